//! Structs, unions and enumerations, and their layout in the System V ABI.

use rustc_hash::FxHashSet;

use super::attributes::{Attributes, integer_of_size};
use super::declarator::LARGEST_TYPE;
use super::{Binding, Checked, Parser, Problem, Token, TokenKind};
use crate::lang::c::types::{Bits, Field, Length, Type, TypeId, Types};

/// A member as it is declared, before it has a place.
struct Member<'a> {
    name: Option<Token<'a>>,
    ty: TypeId,
    width: Option<u8>,
    attributes: Attributes,
}

impl<'a> Parser<'a, '_> {
    /// Reads up to the body, if there is one, and gives the type that the tag stands for.
    fn tagged_type(&mut self, attributes: &mut Attributes) -> Checked<TypeId> {
        let keyword = self.advance().text;
        self.attributes(attributes)?;
        let tag = (self.peek().kind == TokenKind::Identifier).then(|| self.advance());
        if tag.is_none() && !self.sees("{") {
            return Err(self.expected("a name or `{`"));
        }
        let declares = self.sees("{") || self.sees(";");
        let visible = self.scopes.iter().rev().take(if declares { 1 } else { usize::MAX });
        let known = tag.and_then(|tag| visible.into_iter().find_map(|s| s.tags.get(tag.text)));
        if let (Some(tag), Some(&ty)) = (tag, known) {
            let types = &self.tree.types;
            let (declared, complete) = match (types.kind(ty), types.record_of(ty)) {
                (Type::Enum(id), _) => ("enum", types.enumeration(*id).complete),
                (_, Some(record)) if record.is_union => ("union", record.complete),
                (_, record) => ("struct", record.is_some_and(|record| record.complete)),
            };
            if declared != keyword {
                return Err(Problem::on(tag, format!("this tag belongs to `{}`", self.spell(ty))));
            }
            if complete && self.sees("{") {
                return Err(Problem::on(tag, format!("`{}` is defined twice", self.spell(ty))));
            }
            return Ok(ty);
        }
        let name = tag.map(|tag| tag.text.into());
        let ty = match keyword {
            "enum" => self.tree.types.add_enum(name),
            _ => self.tree.types.add_record(name, keyword == "union"),
        };
        if let Some(tag) = tag {
            self.scope().tags.insert(tag.text, ty);
        }
        Ok(ty)
    }

    pub(super) fn enum_specifier(&mut self) -> Checked<TypeId> {
        let mut attributes = Attributes::default();
        let ty = self.tagged_type(&mut attributes)?;
        let Type::Enum(id) = *self.tree.types.kind(ty) else { return Ok(ty) };
        if !self.eat("{") {
            return Ok(ty);
        }
        let mut constants = Vec::new();
        let mut value = 0i128;
        let mut least = 0;
        let mut most = 0;
        loop {
            let name = self.identifier()?;
            self.skip_attributes()?;
            if self.eat("=") {
                value = self.integer_constant()?;
            }
            let own_type =
                if i32::try_from(value).is_ok() { TypeId::INT } else { fitting(value, value, 4) };
            self.bind_new(name, Binding::Constant(value as i64, own_type))?;
            constants.push((name.text.into(), value as i64));
            least = least.min(value);
            most = most.max(value);
            value = value.saturating_add(1);
            if !self.eat(",") || self.sees("}") {
                break;
            }
        }
        self.expect("}")?;
        self.attributes(&mut attributes)?;
        let enumeration = self.tree.types.enumeration_mut(id);
        enumeration.underlying = fitting(least, most, if attributes.packed { 1 } else { 4 });
        enumeration.constants = constants;
        enumeration.complete = true;
        Ok(ty)
    }

    pub(super) fn record_specifier(&mut self) -> Checked<TypeId> {
        let keyword = self.peek();
        let mut attributes = Attributes::default();
        let ty = self.tagged_type(&mut attributes)?;
        let Type::Record(id) = *self.tree.types.kind(ty) else { return Ok(ty) };
        if !self.eat("{") {
            return Ok(ty);
        }
        let mut members = Vec::new();
        while !self.sees("}") {
            self.member_declaration(&mut members)?;
        }
        let pack = self.advance().pack;
        self.attributes(&mut attributes)?;
        self.check_members(&members)?;
        let types = &mut self.tree.types;
        if types.record(id).complete {
            return Err(Problem::on(keyword, "this type is defined again inside itself"));
        }
        let mut layout = Layout::new(types.record(id).is_union, &attributes, pack);
        members.iter().for_each(|member| layout.add(types, member));
        let size = layout.end.div_ceil(8).next_multiple_of(layout.align.into());
        if size > LARGEST_TYPE.into() {
            return Err(Problem::on(keyword, "this type is too large"));
        }
        types.complete_record(id, layout.fields, size as u64, layout.align);
        self.check_type_depth(ty, keyword)?;
        Ok(ty)
    }

    fn member_declaration(&mut self, members: &mut Vec<Member<'a>>) -> Checked<()> {
        while self.eat("__extension__") {}
        if self.eat(";") || self.static_assertion()? {
            return Ok(());
        }
        if !self.sees_specifier() {
            self.refuse_unknown_type()?;
            return Err(self.expected("a member or `}`"));
        }
        let specifiers = self.specifiers()?;
        if self.eat(";") {
            let is_anonymous =
                self.tree.types.record_of(specifiers.ty).is_some_and(|r| r.tag.is_none());
            if is_anonymous
                && !matches!(self.tree.types.written(specifiers.ty), Type::Typedef { .. })
            {
                let attributes = specifiers.attributes;
                members.push(Member { name: None, ty: specifiers.ty, width: None, attributes });
            }
            return Ok(());
        }
        loop {
            let mut declarator = self.declarator(&specifiers)?;
            if declarator.name.is_none() && !self.sees(":") {
                return Err(self.expected("a name"));
            }
            let width = if self.eat(":") { Some(self.bit_width(declarator.ty)?) } else { None };
            self.attributes(&mut declarator.attributes)?;
            let (name, ty, attributes) = (declarator.name, declarator.ty, declarator.attributes);
            if let (Some(name), Some(0)) = (name, width) {
                return Err(Problem::on(name, "a bit-field with a name needs at least one bit"));
            }
            members.push(Member { name, ty, width, attributes });
            if !self.eat(",") {
                break;
            }
        }
        // gcc only warns if the last one is missing.
        if !self.sees("}") {
            self.expect(";")?;
        }
        Ok(())
    }

    fn bit_width(&mut self, ty: TypeId) -> Checked<u8> {
        let token = self.peek();
        let width = self.integer_constant()?;
        let Some(integer) = self.tree.types.integer(ty) else {
            return Err(Problem::on(token, "a bit-field must have an integer type"));
        };
        if integer.bytes > 8 {
            return Err(Problem::on(token, "dcps does not model a bit-field of `__int128`"));
        }
        let most = if self.tree.types.bare(ty) == TypeId::BOOL { 1 } else { integer.bytes * 8 };
        let fitting = u8::try_from(width).ok().filter(|&width| width <= most);
        fitting.ok_or_else(|| Problem::on(token, format!("this width must be from 0 to {most}")))
    }

    fn check_members(&self, members: &[Member]) -> Checked<()> {
        let types = &self.tree.types;
        let mut names = FxHashSet::default();
        for (index, member) in members.iter().enumerate() {
            let Some(name) = member.name else { continue };
            if !names.insert(name.text) {
                return Err(Problem::on(name, format!("there are two members `{}`", name.text)));
            }
            let is_flexible = matches!(types.kind(member.ty), Type::Array(_, Length::Unknown));
            let cause = if self.has_variable_length(member.ty) {
                "dcps does not model a member of variable length".to_owned()
            } else if is_flexible && index + 1 < members.len() {
                "only the last member can be an array with no length".to_owned()
            } else if !is_flexible && !self.is_complete(member.ty) {
                format!("this member has the incomplete type `{}`", self.spell(member.ty))
            } else {
                continue;
            };
            return Err(Problem::on(name, cause));
        }
        Ok(())
    }
}

/// The smallest integer type, of at least `bytes`, for an enumeration with this range.
fn fitting(least: i128, most: i128, mut bytes: u8) -> TypeId {
    let signed = least < 0;
    while bytes < 8 {
        let limit = 1i128 << (bytes * 8 - u8::from(signed));
        if -limit <= least && most < limit {
            break;
        }
        bytes *= 2;
    }
    integer_of_size(bytes, signed)
}

/// The fields so far. Positions are in bits.
struct Layout {
    is_union: bool,
    packed: bool,
    /// The cap of `#pragma pack`, if there is one.
    cap: Option<u64>,
    fields: Vec<Field>,
    /// The first of the adjacent bit-fields that `fields` ends with.
    first_adjacent: usize,
    end: u128,
    align: u64,
}

impl Layout {
    fn new(is_union: bool, attributes: &Attributes, pack: u8) -> Layout {
        Layout {
            is_union,
            packed: attributes.packed,
            cap: (pack != 0).then_some(pack.into()),
            fields: Vec::new(),
            first_adjacent: 0,
            end: 0,
            align: attributes.aligned.unwrap_or(1),
        }
    }

    fn add(&mut self, types: &Types, member: &Member) {
        let natural = types.align(member.ty);
        let size = u128::from(types.size(member.ty).unwrap_or(0)) * 8;
        let packed = self.packed || member.attributes.packed;
        let wanted = member.attributes.aligned.unwrap_or(1).max(if packed { 1 } else { natural });
        let align = wanted.min(self.cap.unwrap_or(u64::MAX));
        let after = if self.is_union { 0 } else { self.end };
        let aligned = |bytes: u64| after.next_multiple_of(u128::from(bytes) * 8);
        let start = match member.width.map(u128::from) {
            None => aligned(align),
            Some(0) => aligned(natural),
            Some(_) if member.attributes.aligned.is_some() => aligned(align),
            Some(_) if packed || self.cap.is_some() => after,
            Some(width) if after % (u128::from(natural) * 8) + width > size => aligned(natural),
            Some(_) => after,
        };
        self.end = self.end.max(start + member.width.map_or(size, u128::from));
        if self.is_union || member.width.is_none_or(|width| width == 0) {
            self.first_adjacent = self.fields.len() + usize::from(member.width.is_none());
        }
        if member.name.is_none() && member.width.is_some() {
            return;
        }
        self.align = self.align.max(align);
        let signed = types.integer(member.ty).is_some_and(|integer| integer.signed);
        self.fields.push(Field {
            name: member.name.map(|name| name.text.into()),
            ty: member.ty,
            offset: (start / 8) as u64,
            bits: member.width.map(|width| Bits {
                shift: (start % 8) as u8,
                width,
                signed,
                before: 0,
                after: 0,
            }),
        });
        self.join_bit_fields();
    }

    /// Tells the latest adjacent bit-fields how far they reach together.
    fn join_bit_fields(&mut self) {
        let adjacent = &mut self.fields[self.first_adjacent..];
        let Some(start) = adjacent.first().map(|first| first.offset) else { return };
        let end = self.end.div_ceil(8) as u64;
        let at_most_a_byte = |count: u64| u8::try_from(count).unwrap_or(u8::MAX);
        // Those that are further back than a byte can say have been told already.
        for field in adjacent.iter_mut().rev().take(8 * 256) {
            let Some(bits) = &mut field.bits else { continue };
            let own = (u64::from(bits.shift) + u64::from(bits.width)).div_ceil(8);
            bits.before = at_most_a_byte(field.offset - start);
            bits.after = at_most_a_byte(end.saturating_sub(field.offset + own));
        }
    }
}

/// The indices of the fields that lead to the member `name`, through anonymous ones.
pub fn path_to_member(types: &Types, ty: TypeId, name: &str) -> Option<Vec<usize>> {
    for (index, field) in types.record_of(ty)?.fields.iter().enumerate() {
        let rest = match &field.name {
            Some(own) => (&**own == name).then(Vec::new),
            None => path_to_member(types, field.ty, name),
        };
        if let Some(mut path) = rest {
            path.insert(0, index);
            return Some(path);
        }
    }
    None
}
