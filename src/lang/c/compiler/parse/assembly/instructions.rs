//! What each instruction does.
//!
//! A load acquires and a store releases, which is what x86 promises. A locked instruction is a
//! `seq_cst` access between two fences, since it also orders the `mov`s around it. Without `lock`, a
//! read-modify-write is two plain accesses.

use super::Modelled;
use super::registers::{Flag, Place, Translation, WORD, unsigned};
use super::template::{Argument, Instruction, RAX, RBX, RCX, RDX, RSP};
use crate::lang::c::arith::{Operator, UnaryOp};
use crate::lang::c::compiler::parse::Expr;
use crate::lang::c::compiler::parse::atomics::{
    ACQUIRE, RELEASE, SEQ_CST, constant_order, fence, operator_of,
};
use crate::lang::c::compiler::tree::{Atomic, AtomicAction, ExprKind, Modify};
use crate::lang::c::ir::UpdateOp;
use crate::lang::c::types::{Qualifiers, TypeId};

/// The mnemonics that take a suffix for their width.
const SIZED: &str = "mov movabs lea xchg xadd cmpxchg add sub and or xor cmp test inc dec neg not \
    bt bts btr btc shl sal shr sar bsf bsr bswap";
/// Those that may have a `lock`.
const LOCKABLE: &str = "xchg xadd cmpxchg cmpxchg8b cmpxchg16b add sub and or xor inc dec neg not \
    bts btr btc";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn bytes_of(suffix: &str) -> Option<u32> {
    ["b", "w", "l", "q"].iter().position(|known| *known == suffix).map(|index| 1 << index)
}

/// `xaddl` as `xadd` and 4.
fn without_suffix(mnemonic: &str) -> (&str, Option<u32>) {
    let parts = mnemonic.split_at_checked(mnemonic.len().saturating_sub(1));
    match parts.map(|(stem, suffix)| (stem, bytes_of(suffix))) {
        Some((stem, Some(bytes))) if is_among(SIZED, stem) && !is_among(SIZED, mnemonic) => {
            (stem, Some(bytes))
        }
        _ => (mnemonic, None),
    }
}

/// What an instruction changes.
struct Destination {
    place: Place,
    bytes: u32,
    is_locked: bool,
}

impl Translation<'_, '_, '_> {
    pub fn instruction(&mut self, instruction: &Instruction) -> Modelled<()> {
        let Instruction { is_locked, mnemonic, arguments } = instruction;
        let (stem, suffix) = without_suffix(mnemonic);
        let unknown = || format!("`{}`", mnemonic.escape_debug());
        if *is_locked && !is_among(LOCKABLE, stem) {
            return Err(format!("`lock` before {}", unknown()));
        }
        match (stem, &arguments[..]) {
            ("nop" | "pause", []) => {}
            ("mfence", []) => self.fence(SEQ_CST),
            ("lfence", []) => self.fence(ACQUIRE),
            ("sfence", []) => self.fence(RELEASE),
            ("rdtsc" | "rdtscp", []) => self.read_time_stamp(stem == "rdtscp"),
            (_, [_]) if stem.starts_with("prefetch") => {}
            ("add" | "or", [Argument::Immediate(0), Argument::Indirect { base, .. }])
                if *is_locked && matches!(**base, Argument::Register { number: RSP, .. }) =>
            {
                self.fence(SEQ_CST);
                self.flags.clear();
            }
            ("cmpxchg8b", [to]) => self.compare_exchange_pair(to, 4, *is_locked)?,
            ("cmpxchg16b", [to]) => self.compare_exchange_pair(to, 8, *is_locked)?,
            (_, [to]) if stem.starts_with("set") => {
                let value = self.condition(&stem["set".len()..])?;
                let to = self.place(to)?;
                self.store(&to, 1, &value)?;
            }
            (_, [from, to]) if stem.starts_with("movz") || stem.starts_with("movs") => {
                self.extend(stem, from, to)?.ok_or_else(unknown)?;
            }
            (_, [before @ .., last]) if is_among(SIZED, stem) && before.len() < 2 => {
                let width = arguments.iter().rev().find_map(|argument| self.width(argument));
                let bytes = suffix.or(width).ok_or_else(|| format!("{} of no width", unknown()))?;
                let to = Destination { place: self.place(last)?, bytes, is_locked: *is_locked };
                let known = match before {
                    [from] if from == last && matches!(stem, "xor" | "sub") => {
                        self.clear(stem, to)?
                    }
                    [from] => self.place(from).and_then(|from| self.binary(stem, from, to))?,
                    _ => self.unary(stem, to)?,
                };
                known.ok_or_else(|| format!("this form of {}", unknown()))?;
            }
            _ => return Err(unknown()),
        }
        Ok(())
    }

    fn unary(&mut self, stem: &str, to: Destination) -> Modelled<Option<()>> {
        let one = self.number(1);
        match stem {
            "inc" | "dec" => {
                let carry = self.flags.remove(&Flag::Carry);
                self.arithmetic(if stem == "inc" { "add" } else { "sub" }, &one, &to)?;
                self.flags.remove(&Flag::Carry);
                self.flags.extend(carry.map(|carry| (Flag::Carry, carry)));
            }
            "not" => drop(self.update(&to, UpdateOp::Xor, &self.number(-1))?),
            "neg" => {
                let old = self.negate(&to)?;
                self.set_flags(Operator::Sub, &self.number(0), &old, to.bytes);
            }
            "bswap" => {
                let old = Box::new(self.load(&to.place, to.bytes)?);
                let swapped = Expr::new(ExprKind::Unary(UnaryOp::SwapBytes, old), WORD, one.at);
                let value = self.with(Operator::Shr, &swapped, (64 - 8 * to.bytes).into());
                self.store(&to.place, to.bytes, &value)?;
            }
            "shl" | "sal" | "shr" | "sar" => return self.binary(stem, Place::Value(one), to),
            _ => return Ok(None),
        }
        Ok(Some(()))
    }

    /// `xor %eax, %eax` needs no value in its register.
    fn clear(&mut self, stem: &str, to: Destination) -> Modelled<Option<()>> {
        let Place::Register(number) = to.place else { return Ok(None) };
        let zero = self.number(0);
        self.write_register(number, to.bytes, &zero);
        self.arithmetic(stem, &zero, &to).map(|_| Some(()))
    }

    fn binary(&mut self, stem: &str, from: Place, to: Destination) -> Modelled<Option<()>> {
        let bytes = to.bytes;
        match (stem, &from) {
            ("lea", Place::Memory(address)) => {
                return self.store(&to.place, bytes, address).map(Some);
            }
            ("xchg", Place::Memory(_)) if matches!(to.place, Place::Register(_)) => {
                return self.binary(stem, to.place, Destination { place: from, ..to });
            }
            _ => {}
        }
        let value = self.load(&from, bytes)?;
        match stem {
            "mov" | "movabs" => self.store(&to.place, bytes, &value)?,
            "xchg" => {
                let to = Destination { is_locked: true, ..to };
                let old = self.update(&to, UpdateOp::Exchange, &value)?;
                self.store(&from, bytes, &old)?;
            }
            "xadd" => {
                let old = self.arithmetic("add", &value, &to)?;
                self.store(&from, bytes, &old)?;
            }
            "cmpxchg" => {
                let expected = self.register(RAX, bytes)?;
                let old = self.compare_exchange(&to, &expected, &value)?;
                self.set_flags(Operator::Sub, &expected, &old, bytes);
                self.write_register(RAX, bytes, &old);
            }
            "add" | "sub" | "and" | "or" | "xor" => drop(self.arithmetic(stem, &value, &to)?),
            "cmp" | "test" => {
                let old = self.load(&to.place, bytes)?;
                let operator = if stem == "cmp" { Operator::Sub } else { Operator::And };
                self.set_flags(operator, &old, &value, bytes);
            }
            "bt" | "bts" | "btr" | "btc" => {
                self.test_bit(stem, &value, matches!(from, Place::Value(_)), to)?;
            }
            "shl" | "sal" | "shr" | "sar" if matches!(to.place, Place::Register(_)) => {
                self.shift(stem, &value, &to)?;
            }
            "bsf" | "bsr" => self.scan_bits(stem, &value, &to)?,
            _ => return Ok(None),
        }
        Ok(Some(()))
    }

    /// `movzbl` and its kin.
    fn extend(&mut self, stem: &str, from: &Argument, to: &Argument) -> Modelled<Option<()>> {
        let width = |at: usize| stem.get(at..=at).and_then(bytes_of);
        let (Some(narrow), Some(wide), 6) = (width(4), width(5), stem.len()) else {
            return Ok(None);
        };
        let (from, to) = (self.place(from)?, self.place(to)?);
        let value = self.load(&from, narrow)?;
        let value = if stem.starts_with("movs") { self.signed(&value, narrow) } else { value };
        self.store(&to, wide, &self.parser.convert(value, WORD)).map(Some)
    }

    /// The value with its sign, as a `long`.
    fn signed(&self, value: &Expr, bytes: u32) -> Expr {
        let types = [TypeId::SIGNED_CHAR, TypeId::SHORT, TypeId::INT, TypeId::LONG];
        let narrow = self.parser.convert(value.clone(), types[bytes.ilog2() as usize]);
        self.parser.convert(narrow, TypeId::LONG)
    }

    /// An arithmetic shift to the right.
    fn shifted_with_sign(&self, value: &Expr, bytes: u32, count: &Expr) -> Expr {
        let count = self.parser.convert(count.clone(), TypeId::LONG);
        self.parser.convert(self.apply(Operator::Shr, &self.signed(value, bytes), &count), WORD)
    }

    fn shift(&mut self, stem: &str, count: &Expr, to: &Destination) -> Modelled<()> {
        let count = self.with(Operator::And, count, if to.bytes == 8 { 63 } else { 31 });
        let old = self.load(&to.place, to.bytes)?;
        let new = match stem {
            "sar" => self.shifted_with_sign(&old, to.bytes, &count),
            "shr" => self.apply(Operator::Shr, &old, &count),
            _ => self.apply(Operator::Shl, &old, &count),
        };
        self.flags.clear();
        self.store(&to.place, to.bytes, &new)
    }

    /// With no bit set, the destination stays as it is.
    fn scan_bits(&mut self, stem: &str, value: &Expr, to: &Destination) -> Modelled<()> {
        let count = |op| Expr::new(ExprKind::Unary(op, Box::new(value.clone())), WORD, value.at);
        let index = match stem {
            "bsf" => count(UnaryOp::TrailingZeros),
            _ => self.with(Operator::Xor, &count(UnaryOp::LeadingZeros), 63),
        };
        let old = self.load(&to.place, to.bytes).unwrap_or_else(|_| self.number(0));
        self.flags.clear();
        self.flags.insert(Flag::Zero, self.with(Operator::Equal, value, 0));
        self.store(&to.place, to.bytes, &self.either(value, index, old))
    }

    fn either(&self, condition: &Expr, then: Expr, otherwise: Expr) -> Expr {
        let ty = then.ty;
        let parts = Box::new([condition.clone(), then, otherwise]);
        Expr::new(ExprKind::Conditional(parts), ty, self.keyword.at)
    }

    /// An index in a register may lead beyond the word in memory.
    fn test_bit(
        &mut self,
        stem: &str,
        index: &Expr,
        is_immediate: bool,
        mut to: Destination,
    ) -> Modelled<()> {
        let bits = 8 * to.bytes;
        if let (Place::Memory(address), false) = (&to.place, is_immediate) {
            let words = self.shifted_with_sign(index, to.bytes, &self.number(bits.ilog2().into()));
            let offset = self.with(Operator::Mul, &words, to.bytes.into());
            to.place = Place::Memory(self.apply(Operator::Add, address, &offset));
        }
        let index = self.with(Operator::And, index, (bits - 1).into());
        let bit = self.apply(Operator::Shl, &self.number(1), &index);
        let old = match stem {
            "bts" => self.update(&to, UpdateOp::Or, &bit)?,
            "btr" => self.update(&to, UpdateOp::And, &self.with(Operator::Xor, &bit, -1))?,
            "btc" => self.update(&to, UpdateOp::Xor, &bit)?,
            _ => self.load(&to.place, to.bytes)?,
        };
        let was_set = self.with(Operator::NotEqual, &self.apply(Operator::And, &old, &bit), 0);
        self.flags.retain(|&flag, _| flag == Flag::Zero);
        self.flags.insert(Flag::Carry, was_set);
        Ok(())
    }

    /// Gives the old value.
    fn arithmetic(&mut self, stem: &str, value: &Expr, to: &Destination) -> Modelled<Expr> {
        let op = match stem {
            "add" => UpdateOp::Add,
            "sub" => UpdateOp::Sub,
            "and" => UpdateOp::And,
            "or" => UpdateOp::Or,
            _ => UpdateOp::Xor,
        };
        let old = self.update(to, op, value)?;
        self.set_flags(operator_of(op), &old, value, to.bytes);
        Ok(old)
    }

    /// The flags are expressions of values that never change, so only one that is used costs time.
    fn set_flags(&mut self, operator: Operator, a: &Expr, b: &Expr, bytes: u32) {
        let result = self.cut(&self.apply(operator, a, b), bytes);
        let top = |value: &Expr| self.with(Operator::Shr, value, (8 * bytes - 1).into());
        let differ = |a: &Expr, b: &Expr| self.apply(Operator::Xor, a, b);
        let flips = |also: Expr| top(&self.apply(Operator::And, &differ(a, &result), &also));
        let (carry, overflow) = match operator {
            Operator::Add => (self.apply(Operator::Less, &result, a), flips(differ(b, &result))),
            Operator::Sub => (self.apply(Operator::Less, a, b), flips(differ(a, b))),
            _ => (self.number(0), self.number(0)),
        };
        let flags = [
            (Flag::Carry, carry),
            (Flag::Overflow, overflow),
            (Flag::Sign, top(&result)),
            (Flag::Zero, self.with(Operator::Equal, &result, 0)),
        ];
        self.flags.extend(flags);
    }

    fn read_time_stamp(&mut self, tells_processor: bool) {
        let now = self.call("__time_stamp");
        self.write_register(RAX, 4, &now);
        self.write_register(RDX, 4, &self.with(Operator::Shr, &now, 32));
        if tells_processor {
            self.set_register(RCX, self.number(0));
        }
    }

    /// Compares with `rdx:rax`, and stores `rcx:rbx`, of so many bytes each.
    fn compare_exchange_pair(&mut self, to: &Argument, half: u32, is_locked: bool) -> Modelled<()> {
        let to = Destination { place: self.place(to)?, bytes: 2 * half, is_locked };
        let wide = |value: Expr| self.parser.convert(value, unsigned(to.bytes));
        let shift = wide(self.number((8 * half).into()));
        let pair = |high: usize, low: usize| -> Modelled<Expr> {
            let high = self.apply(Operator::Shl, &wide(self.register(high, half)?), &shift);
            Ok(self.apply(Operator::Or, &high, &wide(self.register(low, half)?)))
        };
        let (expected, desired) = (pair(RDX, RAX)?, pair(RCX, RBX)?);
        let old = self.compare_exchange(&to, &expected, &desired)?;
        self.flags.insert(Flag::Zero, self.apply(Operator::Equal, &old, &expected));
        let high = self.parser.convert(self.apply(Operator::Shr, &old, &shift), WORD);
        self.write_register(RDX, half, &high);
        self.write_register(RAX, half, &self.parser.convert(old, WORD));
        Ok(())
    }

    /// Gives the old value, in the type of `expected`.
    fn compare_exchange(
        &mut self,
        to: &Destination,
        expected: &Expr,
        desired: &Expr,
    ) -> Modelled<Expr> {
        let Place::Memory(address) = &to.place else {
            return Err("a compare-and-exchange of a register".to_owned());
        };
        if !to.is_locked {
            let object = self.object(address, unsigned(to.bytes));
            let old = self.kept(self.parser.convert(object.clone(), expected.ty));
            let is_equal = self.apply(Operator::Equal, &old, expected);
            self.assign(object, self.either(&is_equal, desired.clone(), old.clone()));
            return Ok(old);
        }
        let old = self.parser.temporary(unsigned(to.bytes), self.keyword.at);
        let action = AtomicAction::CompareExchange { old, weak: false };
        let attempt = self.atomic(action, address, to.bytes, &[expected, desired], &[SEQ_CST; 2]);
        self.between_fences(attempt);
        Ok(self.parser.convert(self.parser.variable(old, self.keyword.at), expected.ty))
    }

    /// Gives the old value.
    fn update(&mut self, to: &Destination, op: UpdateOp, value: &Expr) -> Modelled<Expr> {
        if let (Place::Memory(address), true) = (&to.place, to.is_locked) {
            let old =
                self.atomic(AtomicAction::Update(op), address, to.bytes, &[value], &[SEQ_CST]);
            return Ok(self.between_fences(old));
        }
        self.change(to, |this, old| match op {
            UpdateOp::Exchange => value.clone(),
            _ => this.apply(operator_of(op), old, value),
        })
    }

    fn negate(&mut self, to: &Destination) -> Modelled<Expr> {
        let negated = |this: &Self, old: &Expr| this.apply(Operator::Sub, &this.number(0), old);
        let (Place::Memory(address), true) = (&to.place, to.is_locked) else {
            return self.change(to, negated);
        };
        let (ty, at) = (unsigned(to.bytes), self.keyword.at);
        let qualifiers = Qualifiers { atomic: true, ..Qualifiers::default() };
        let atomic = self.parser.tree.types.qualified(ty, qualifiers);
        let old = self.parser.convert(Expr::new(ExprKind::Old, ty, at), WORD);
        let modify = Modify {
            target: self.object(address, atomic),
            operand: self.number(0),
            update: self.parser.convert(negated(self, &old), ty),
            yields_old: true,
            at_once: None,
        };
        Ok(self.between_fences(Expr::new(ExprKind::Modify(Box::new(modify)), ty, at)))
    }

    /// A read-modify-write that is not atomic. It gives the old value.
    fn change(&mut self, to: &Destination, new: impl Fn(&Self, &Expr) -> Expr) -> Modelled<Expr> {
        let Place::Memory(address) = &to.place else {
            let old = self.load(&to.place, to.bytes)?;
            self.store(&to.place, to.bytes, &new(self, &old))?;
            return Ok(old);
        };
        let object = self.object(address, unsigned(to.bytes));
        let old = self.kept(self.parser.convert(object.clone(), WORD));
        self.assign(object, new(self, &old));
        Ok(old)
    }

    fn load(&mut self, place: &Place, bytes: u32) -> Modelled<Expr> {
        match place {
            Place::Register(number) => self.register(*number, bytes),
            Place::Value(value) => Ok(self.cut(value, bytes)),
            Place::Memory(address) => {
                let value = self.atomic(AtomicAction::Load, address, bytes, &[], &[ACQUIRE]);
                Ok(self.kept(self.parser.convert(value, WORD)))
            }
        }
    }

    fn store(&mut self, place: &Place, bytes: u32, value: &Expr) -> Modelled<()> {
        match place {
            Place::Register(number) => self.write_register(*number, bytes, value),
            Place::Value(_) => return Err("a constant as a destination".to_owned()),
            Place::Memory(address) => {
                let store = self.atomic(AtomicAction::Store, address, bytes, &[value], &[RELEASE]);
                self.code.push(store);
            }
        }
        Ok(())
    }

    fn object(&mut self, address: &Expr, ty: TypeId) -> Expr {
        let pointer = self.parser.tree.types.pointer_to(ty);
        let pointer = self.parser.convert(address.clone(), pointer);
        Expr::new(ExprKind::Deref(Box::new(pointer)), ty, self.keyword.at)
    }

    fn assign(&mut self, object: Expr, value: Expr) {
        let value = self.parser.convert(value, object.ty);
        self.code.push(self.parser.store(object, value));
    }

    fn atomic(
        &self,
        action: AtomicAction,
        address: &Expr,
        bytes: u32,
        values: &[&Expr],
        orders: &[i64],
    ) -> Expr {
        let ty = unsigned(bytes);
        let values = values.iter().map(|&value| self.parser.convert(value.clone(), ty));
        let operands = std::iter::once(address.clone()).chain(values).collect();
        let orders = orders.iter().map(|&order| constant_order(order, self.keyword)).collect();
        let atomic = Box::new(Atomic { action, operands, orders });
        Expr::new(ExprKind::Atomic(atomic), action.result(ty), self.keyword.at)
    }

    fn between_fences(&mut self, access: Expr) -> Expr {
        self.fence(SEQ_CST);
        let result = self.kept(self.parser.convert(access, WORD));
        self.fence(SEQ_CST);
        result
    }

    fn fence(&mut self, order: i64) {
        self.code.push(fence(vec![constant_order(order, self.keyword)], self.keyword));
    }
}
