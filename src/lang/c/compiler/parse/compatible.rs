//! When two types are the same in C's eyes.

use crate::lang::c::types::{Length, Signature, Type, TypeId, Types};

pub fn compatible(types: &Types, a: TypeId, b: TypeId) -> bool {
    types.qualifiers(a) == types.qualifiers(b) && compatible_unqualified(types, a, b)
}

/// The same, apart from the outermost qualifiers.
pub fn compatible_unqualified(types: &Types, a: TypeId, b: TypeId) -> bool {
    if types.bare(a) == types.bare(b) {
        return true;
    }
    match (types.kind(a), types.kind(b)) {
        (Type::Enum(_), Type::Integer(_)) | (Type::Integer(_), Type::Enum(_)) => {
            types.integer(a) == types.integer(b)
        }
        (Type::Pointer(a), Type::Pointer(b)) => compatible(types, *a, *b),
        (Type::Array(_, Length::Fixed(a)), Type::Array(_, Length::Fixed(b))) if a != b => false,
        (Type::Array(a, _), Type::Array(b, _)) => compatible_unqualified(types, *a, *b),
        (Type::Function(a), Type::Function(b)) => compatible_functions(types, a, b),
        _ => false,
    }
}

fn compatible_functions(types: &Types, a: &Signature, b: &Signature) -> bool {
    let mut pairs = a.parameters.iter().zip(&b.parameters);
    let same_parameters = a.variadic == b.variadic
        && a.parameters.len() == b.parameters.len()
        && pairs.all(|(&a, &b)| compatible_unqualified(types, a, b));
    let is_open = !a.prototyped || !b.prototyped;
    (is_open || same_parameters) && compatible_unqualified(types, a.result, b.result)
}

/// Of two compatible declarations' types, the one that says more.
pub fn composite(types: &Types, earlier: TypeId, later: TypeId) -> TypeId {
    match types.kind(later) {
        Type::Array(_, Length::Unknown) => earlier,
        Type::Function(signature) if !signature.prototyped => earlier,
        _ => later,
    }
}
