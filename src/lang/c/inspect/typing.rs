//! A type as `ptype` shows it.

use crate::lang::c::types::{Field, Type, TypeId, Types};
use crate::lang::c::vm::names::Special;

/// A type without its typedef. Of a struct or an enum, or a pointer to one, it has the members.
pub fn describe(types: &Types, ty: TypeId) -> String {
    if Special::of(types, ty).is_some() {
        return types.spell(ty);
    }
    let name = types.spell(without_typedef(types, ty));
    let heading = name.trim_end_matches(" {…}");
    match *types.kind(ty) {
        Type::Record(id) if types.record(id).complete => {
            let fields = types.record(id).fields.iter();
            let lines: String = fields.map(|it| format!("    {};\n", member(types, it))).collect();
            format!("{heading} {{\n{lines}}}")
        }
        Type::Enum(id) => {
            let constants = types.enumeration(id).constants.iter();
            let each: Vec<String> = constants.map(|(name, it)| format!("{name} = {it}")).collect();
            format!("{heading} {{{}}}", each.join(", "))
        }
        Type::Pointer(target) if types.record_of(target).is_some() => {
            format!("{} *", describe(types, target))
        }
        _ => name,
    }
}

fn without_typedef(types: &Types, mut ty: TypeId) -> TypeId {
    while let Type::Typedef { target, .. } = types.written(ty) {
        ty = *target;
    }
    ty
}

/// `int slot[2]`, `struct node *next` or `unsigned ready : 1`.
fn member(types: &Types, field: &Field) -> String {
    let spelt = types.spell(field.ty);
    let name = field.name.as_deref().unwrap_or_default();
    let (before, after) = spelt.split_at(spelt.find([')', '[']).unwrap_or(spelt.len()));
    let gap = if before.ends_with('*') || name.is_empty() { "" } else { " " };
    let width = field.bits.map(|bits| format!(" : {}", bits.width)).unwrap_or_default();
    format!("{before}{gap}{name}{after}{width}")
}
