//! Initialisers, with designators and with braces left out, as a flat list of stores.

use super::records::path_to_member;
use super::{Checked, Expr, Parser, Problem, Token, TokenKind};
use crate::base::limits;
use crate::lang::c::compiler::tree::{Content, ExprKind, Initializer, Item, ItemValue};
use crate::lang::c::ir::Origin;
use crate::lang::c::types::{Bits, Length, Type, TypeId, Types};

/// A part of the object that is being initialised.
#[derive(Clone, Copy)]
struct Slot {
    ty: TypeId,
    offset: u64,
    bits: Option<Bits>,
}

/// An aggregate, and the index of the part of it that the next value goes to.
struct Level {
    whole: Slot,
    index: u64,
}

/// A range designator's other elements: so many, each so many bytes after the last.
struct Repeat {
    count: u64,
    stride: u64,
}

struct Collector {
    found: Initializer,
    is_static: bool,
}

impl Level {
    /// `None` once it is full. A scalar in braces is its own only part.
    fn part(&self, types: &Types) -> Option<Slot> {
        let Slot { ty, offset, .. } = self.whole;
        match *types.kind(ty) {
            Type::Array(_, Length::Fixed(length)) if self.index >= length => None,
            Type::Array(element, _) => {
                let distance = self.index.saturating_mul(types.size(element)?);
                Some(Slot { ty: element, offset: offset.saturating_add(distance), bits: None })
            }
            Type::Record(id) => {
                let field = types.record(id).fields.get(usize::try_from(self.index).ok()?)?;
                let offset = offset.saturating_add(field.offset);
                Some(Slot { ty: field.ty, offset, bits: field.bits })
            }
            _ => (self.index == 0).then_some(self.whole),
        }
    }

    fn step(&mut self, types: &Types) {
        let is_union = types.record_of(self.whole.ty).is_some_and(|record| record.is_union);
        self.index = if is_union { u64::MAX } else { self.index.saturating_add(1) };
    }
}

/// The next part to fill, after leaving the inner levels that are full.
fn next_slot(levels: &mut Vec<Level>, types: &Types) -> Option<Slot> {
    loop {
        if let Some(slot) = levels.last()?.part(types) {
            return Some(slot);
        }
        if levels.len() == 1 {
            return None;
        }
        levels.pop();
        levels.last_mut()?.step(types);
    }
}

impl Collector {
    fn add(&mut self, offset: u64, bytes: u64, value: ItemValue) {
        self.found.extent = self.found.extent.max(offset.saturating_add(bytes));
        self.found.items.push(Item { offset, value });
    }

    /// A second initialiser of an aggregate replaces the whole of the first.
    fn forget(&mut self, slot: Slot, types: &Types) {
        let is_aggregate = matches!(types.kind(slot.ty), Type::Array(..) | Type::Record(_));
        if is_aggregate && slot.offset < self.found.extent {
            let size = types.size(slot.ty).unwrap_or(0);
            self.add(slot.offset, size, ItemValue::Zero(size));
        }
    }
}

impl Parser<'_, '_> {
    /// Also gives `ty` with the length that the initialiser implies, if it had none.
    pub(super) fn initializer(
        &mut self,
        ty: TypeId,
        is_static: bool,
    ) -> Checked<(Initializer, TypeId)> {
        let first = self.peek();
        let element = match *self.tree.types.kind(ty) {
            Type::Array(element, Length::Unknown) => Some(element),
            _ => None,
        };
        if self.has_variable_length(element.unwrap_or(ty)) {
            return Err(Problem::on(
                first,
                "an array of variable length cannot have an initialiser",
            ));
        }
        if element.is_none() && !self.is_complete(ty) {
            let message = format!("the incomplete type `{}` cannot be initialised", self.spell(ty));
            return Err(Problem::on(first, message));
        }
        let mut collector = Collector { found: Initializer::default(), is_static };
        let slot = Slot { ty, offset: 0, bits: None };
        let length = if self.sees("{") {
            self.braced(slot, &mut collector)?
        } else {
            let value = self.assignment()?;
            self.fill(slot, value, &mut collector)?
        };
        let Some(element) = element else { return Ok((collector.found, ty)) };
        let completed = self.tree.types.array_of(element, length);
        if self.tree.types.size(completed).is_none() {
            return Err(Problem::on(first, "this array is too large"));
        }
        let qualifiers = self.tree.types.qualifiers(ty);
        Ok((collector.found, self.tree.types.qualified(completed, qualifiers)))
    }

    /// Reads `{ … }`, and gives the number of parts up to the last that it fills.
    fn braced(&mut self, whole: Slot, out: &mut Collector) -> Checked<u64> {
        self.expect("{")?;
        out.forget(whole, &self.tree.types);
        let mut levels = vec![Level { whole, index: 0 }];
        let mut length = 0;
        while !self.sees("}") {
            let repeats = self.designators(&mut levels)?;
            let first_item = out.found.items.len();
            let token = self.peek();
            if self.sees("{") {
                match next_slot(&mut levels, &self.tree.types) {
                    Some(slot) => drop(self.nested(|parser| parser.braced(slot, out))?),
                    None => self.skip_brackets("{", "}")?,
                }
            } else {
                let value = self.assignment()?;
                if length == 0
                    && levels[0].index == 0
                    && self.string_for(whole.ty, &value).is_some()
                {
                    self.eat(",");
                    self.expect("}")?;
                    return self.fill(whole, value, out);
                }
                self.fill_next(&mut levels, value, out)?;
            }
            for repeat in repeats.iter().rev() {
                self.repeat(first_item, repeat, out, token)?;
            }
            length = length.max(levels[0].index.saturating_add(1));
            if let Some(level) = levels.last_mut() {
                level.step(&self.tree.types);
            }
            if !self.eat(",") {
                break;
            }
        }
        self.expect("}")?;
        Ok(length)
    }

    /// Stores `value` in the next part that can take it whole. gcc only warns if there is none.
    fn fill_next(
        &mut self,
        levels: &mut Vec<Level>,
        value: Expr,
        out: &mut Collector,
    ) -> Checked<()> {
        while let Some(slot) = next_slot(levels, &self.tree.types) {
            let types = &self.tree.types;
            let takes_whole = match types.kind(slot.ty) {
                Type::Array(..) => self.string_for(slot.ty, &value).is_some(),
                Type::Record(_) => types.bare(slot.ty) == types.bare(value.ty),
                _ => true,
            };
            if takes_whole {
                self.fill(slot, value, out)?;
                break;
            }
            // An empty aggregate swallows the value, as in gcc.
            if types.size(slot.ty) == Some(0) {
                break;
            }
            levels.push(Level { whole: slot, index: 0 });
        }
        Ok(())
    }

    /// Gives the length of the string, if it is one.
    fn fill(&mut self, slot: Slot, value: Expr, out: &mut Collector) -> Checked<u64> {
        let size = self.tree.types.size(slot.ty);
        if let Some((bytes, unit)) = self.string_for(slot.ty, &value) {
            let kept = bytes[..size.unwrap_or(u64::MAX).min(bytes.len() as u64) as usize].to_vec();
            out.forget(slot, &self.tree.types);
            out.add(slot.offset, kept.len() as u64, ItemValue::Bytes(kept));
            return Ok(bytes.len() as u64 / unit);
        }
        if let Type::Array(..) = self.tree.types.kind(slot.ty) {
            return Err(Problem::new(value.at, "an array's initialiser must be in braces"));
        }
        let value = self.assigned(value, slot.ty)?;
        let bytes = match slot.bits {
            Some(bits) => u64::from(bits.shift + bits.width).div_ceil(8),
            None => size.unwrap_or(0),
        };
        out.add(slot.offset, bytes, ItemValue::Expr(value, slot.bits));
        Ok(1)
    }

    /// If `value` is a string literal that can fill the array `ty`: its bytes and its unit.
    fn string_for(&self, ty: TypeId, value: &Expr) -> Option<(&[u8], u64)> {
        let types = &self.tree.types;
        let ExprKind::Symbol(id) = value.kind else { return None };
        let symbol = self.tree.symbol(id);
        let (Content::Data(data), Origin::Literal) = (&symbol.content, symbol.origin) else {
            return None;
        };
        let (Type::Array(wanted, _), Type::Array(given, _)) =
            (types.kind(ty), types.kind(value.ty))
        else {
            return None;
        };
        let unit = types.integer(*wanted)?.bytes;
        match &data.items[..] {
            [Item { value: ItemValue::Bytes(bytes), .. }]
                if unit == types.integer(*given)?.bytes =>
            {
                Some((bytes, unit.into()))
            }
            _ => None,
        }
    }

    /// Reads `.a[2] =`, if that is next, and leaves `levels` at the part that it names.
    fn designators(&mut self, levels: &mut Vec<Level>) -> Checked<Vec<Repeat>> {
        let mut repeats = Vec::new();
        let is_old_style = self.peek().kind == TokenKind::Identifier && self.ahead(1).text == ":";
        if !is_old_style && !self.sees(".") && !self.sees("[") {
            return Ok(repeats);
        }
        let mut whole = levels[0].whole;
        levels.clear();
        loop {
            let token = self.peek();
            let path = if self.eat("[") {
                vec![self.index_designator(whole.ty, token, &mut repeats)?]
            } else {
                self.eat(".");
                let name = self.identifier()?;
                let path = path_to_member(&self.tree.types, whole.ty, name.text);
                let path = path.ok_or_else(|| self.no_member(whole.ty, name))?;
                path.into_iter().map(|index| index as u64).collect()
            };
            for index in path {
                let level = Level { whole, index };
                let outside = || Problem::on(token, "this index is outside the array");
                whole = level.part(&self.tree.types).ok_or_else(outside)?;
                levels.push(level);
            }
            if is_old_style || !self.sees(".") && !self.sees("[") {
                break;
            }
        }
        self.eat(if is_old_style { ":" } else { "=" });
        Ok(repeats)
    }

    /// Gives the last index of a range: the value goes there, and is then copied to the others.
    fn index_designator(
        &mut self,
        ty: TypeId,
        token: Token,
        repeats: &mut Vec<Repeat>,
    ) -> Checked<u64> {
        let Type::Array(element, _) = *self.tree.types.kind(ty) else {
            return Err(Problem::on(token, format!("`{}` is not an array", self.spell(ty))));
        };
        let first = self.integer_constant()?;
        let last = if self.eat("...") { self.integer_constant()? } else { first };
        self.expect("]")?;
        if first < 0 || last < first || last > i64::MAX.into() {
            return Err(Problem::on(token, "this index is outside the array"));
        }
        if first < last {
            let stride = self.tree.types.size(element).unwrap_or(0);
            repeats.push(Repeat { count: (last - first) as u64, stride });
        }
        Ok(last as u64)
    }

    fn repeat(
        &mut self,
        first: usize,
        repeat: &Repeat,
        out: &mut Collector,
        token: Token,
    ) -> Checked<()> {
        let mut copies = Vec::new();
        let mut cost = 1u64;
        for item in &mut out.found.items[first..] {
            let value = match &mut item.value {
                // The value is evaluated only once.
                ItemValue::Expr(value, bits) if !out.is_static => {
                    let mut first_use = Vec::new();
                    let again = self.once(value.clone(), &mut first_use);
                    *value = first_use.pop().unwrap_or_else(|| again.clone());
                    ItemValue::Expr(again, *bits)
                }
                other => other.clone(),
            };
            match &value {
                ItemValue::Expr(value, _) => value.walk(&mut |_| cost += 1),
                ItemValue::Bytes(bytes) => cost += 1 + bytes.len() as u64 / 64,
                ItemValue::Zero(_) => cost += 1,
            }
            copies.push(Item { offset: item.offset, value });
        }
        self.repeated = self.repeated.saturating_add(repeat.count.saturating_mul(cost) as usize);
        if self.repeated > 2 * limits::C_REPEATED_VALUES {
            let limit = crate::base::text::thousands(limits::C_REPEATED_VALUES);
            return Err(Problem::on(
                token,
                format!("ranges fill more than the limit of {limit} values"),
            ));
        }
        for back in 1..=repeat.count {
            for copy in &copies {
                let offset = copy.offset.saturating_sub(back.saturating_mul(repeat.stride));
                out.found.items.push(Item { offset, value: copy.value.clone() });
            }
        }
        Ok(())
    }
}
