//! The registers and flags of one `asm` statement, as temporaries, and its operands among them.
//!
//! Every value here is an `unsigned long` with no bits beyond its width.

use rustc_hash::FxHashMap;

use super::template::{Argument, NAMED_REGISTERS, RAX, RBX, RCX, RDI, RDX, RSI};
use super::{Modelled, Operand};
use crate::lang::c::arith::Operator;
use crate::lang::c::compiler::parse::{Expr, Parser, Token};
use crate::lang::c::compiler::tree::{ExprKind, Stmt};
use crate::lang::c::types::TypeId;

pub const WORD: TypeId = TypeId::UNSIGNED_LONG;

/// What an instruction reads or writes.
#[derive(Clone)]
pub enum Place {
    /// One with a name, or after those the one that the compiler picks for an operand.
    Register(usize),
    Memory(Expr),
    Value(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Flag {
    Carry,
    Zero,
    Sign,
    Overflow,
}

/// Where an output is taken from when the instructions are over.
enum Source {
    Register(usize),
    Condition(String),
}

pub struct Translation<'p, 'a, 't> {
    pub parser: &'p mut Parser<'a, 't>,
    pub keyword: Token<'p>,
    pub code: Vec<Expr>,
    /// Each operand, with its bytes if it has a width that an instruction can take.
    operands: Vec<(Option<Place>, Option<u32>)>,
    outputs: Vec<(Expr, Source)>,
    /// Those that have a value.
    registers: FxHashMap<usize, Expr>,
    pub flags: FxHashMap<Flag, Expr>,
}

pub fn unsigned(bytes: u32) -> TypeId {
    match bytes {
        1 => TypeId::UNSIGNED_CHAR,
        2 => TypeId::UNSIGNED_SHORT,
        4 => TypeId::UNSIGNED,
        16 => TypeId::UNSIGNED_INT128,
        _ => WORD,
    }
}

impl<'p, 'a, 't> Translation<'p, 'a, 't> {
    pub fn new(
        parser: &'p mut Parser<'a, 't>,
        keyword: Token<'p>,
        outputs: Vec<Operand>,
        inputs: Vec<Operand>,
    ) -> Modelled<Self> {
        let mut translation = Translation {
            parser,
            keyword,
            code: Vec::new(),
            operands: Vec::new(),
            outputs: Vec::new(),
            registers: FxHashMap::default(),
            flags: FxHashMap::default(),
        };
        for operand in outputs.into_iter().chain(inputs) {
            let size = translation.parser.tree.types.size(operand.value.ty);
            let bytes = size.filter(|size| matches!(size, 1 | 2 | 4 | 8)).map(|size| size as u32);
            let refusal = format!("this operand for `\"{}\"`", operand.constraint.escape_debug());
            let place = translation.bind(operand).ok_or(refusal)?;
            translation.operands.push((place, bytes));
        }
        Ok(translation)
    }

    /// Evaluates an operand. A flag has no place.
    fn bind(&mut self, Operand { constraint, value, .. }: Operand) -> Option<Option<Place>> {
        let is_output = constraint.starts_with(['=', '+']);
        let letters = constraint.trim_start_matches(['=', '+', '&', '%']);
        if is_output && !value.is_lvalue() {
            return None;
        }
        if let Some(condition) = letters.strip_prefix("@cc") {
            let target = self.target(value)?;
            self.outputs.push((target, Source::Condition(condition.to_owned())));
            return Some(None);
        }
        let may_be_register = letters.contains(|letter| "rqQRlgXabcdSD".contains(letter));
        // Given the choice, gcc works on what a pointer leads to where that lies.
        let stays = is_output && !matches!(value.root().kind, ExprKind::Variable(_));
        if letters.contains(['m', 'o', 'g']) && (stays || !may_be_register) {
            let address = self.parser.address_of(value, self.keyword).ok()?;
            return Some(Some(Place::Memory(self.kept(self.parser.convert(address, WORD)))));
        }
        let number = match letters {
            "a" => RAX,
            "b" => RBX,
            "c" => RCX,
            "d" => RDX,
            "S" => RSI,
            "D" => RDI,
            _ if may_be_register || letters.contains(|letter| "inIJKLMNeZ".contains(letter)) => {
                NAMED_REGISTERS + self.operands.len()
            }
            _ => match self.operands.get(letters.parse::<usize>().ok()?)? {
                (Some(Place::Register(number)), _) => *number,
                _ => return None,
            },
        };
        let value = if is_output { self.target(value)? } else { self.parser.decay(value) };
        if !self.is_word(value.ty) {
            return None;
        }
        if !constraint.starts_with('=') {
            self.set_register(number, self.parser.convert(value.clone(), WORD));
        } else if !self.registers.contains_key(&number) {
            self.set_register(number, self.number(0));
        }
        if is_output {
            self.outputs.push((value, Source::Register(number)));
        }
        Some(Some(Place::Register(number)))
    }

    fn is_word(&self, ty: TypeId) -> bool {
        let is_small = self.parser.tree.types.size(ty).is_some_and(|size| size <= 8);
        is_small && (self.parser.is_integer(ty) || self.parser.is_pointer(ty))
    }

    /// An output, in a form that can be evaluated twice.
    fn target(&mut self, lvalue: Expr) -> Option<Expr> {
        if !self.is_word(lvalue.ty) {
            return None;
        }
        if let ExprKind::Variable(_) = lvalue.kind {
            return Some(lvalue);
        }
        let address = self.parser.address_of(lvalue, self.keyword).ok()?;
        let address = self.kept(address);
        self.parser.dereference(address, self.keyword).ok()
    }

    /// Stores the outputs, and gives the whole statement.
    pub fn finish(mut self) -> Modelled<Expr> {
        for (target, source) in std::mem::take(&mut self.outputs) {
            let bytes = self.parser.tree.types.size(target.ty).unwrap_or(8) as u32;
            let value = match source {
                Source::Register(number) => self.register(number, bytes)?,
                Source::Condition(name) => self.condition(&name)?,
            };
            let value = self.parser.convert(value, self.parser.unqualified(target.ty));
            self.code.push(self.parser.store(target, value));
        }
        let body = self.code.into_iter().map(Stmt::Evaluate).collect();
        Ok(Expr::new(ExprKind::Block(body, None), TypeId::VOID, self.keyword.at))
    }

    pub fn number(&self, value: i64) -> Expr {
        Expr::integer(value, WORD, self.keyword.at)
    }

    pub fn apply(&self, operator: Operator, a: &Expr, b: &Expr) -> Expr {
        let result = self.parser.operate(operator, a.clone(), b.clone(), self.keyword.at);
        if operator.compares() { self.parser.convert(result, WORD) } else { result }
    }

    pub fn with(&self, operator: Operator, a: &Expr, b: i64) -> Expr {
        self.apply(operator, a, &self.number(b))
    }

    /// The low bytes.
    pub fn cut(&self, value: &Expr, bytes: u32) -> Expr {
        self.with(Operator::And, value, (u64::MAX >> (64 - 8 * bytes)) as i64)
    }

    /// Evaluates it now.
    pub fn kept(&mut self, value: Expr) -> Expr {
        self.parser.once(value, &mut self.code)
    }

    pub fn register(&self, number: usize, bytes: u32) -> Modelled<Expr> {
        let value = self.registers.get(&number).ok_or("a register that nothing has set")?;
        Ok(self.cut(value, bytes))
    }

    pub fn set_register(&mut self, number: usize, value: Expr) {
        let value = self.kept(value);
        self.registers.insert(number, value);
    }

    /// A write of four bytes clears the rest of its register, and a smaller one keeps it.
    pub fn write_register(&mut self, number: usize, bytes: u32, value: &Expr) {
        let mut value = self.cut(value, bytes);
        if let (Some(old), 1 | 2) = (self.registers.get(&number), bytes) {
            let rest = self.with(Operator::And, old, -1 << (8 * bytes));
            value = self.apply(Operator::Or, &rest, &value);
        }
        self.set_register(number, value);
    }

    /// The width that an argument gives to an instruction without a suffix.
    pub fn width(&self, argument: &Argument) -> Option<u32> {
        match *argument {
            Argument::Register { bytes, .. } => Some(bytes),
            Argument::Operand { index, bytes } => match self.operands.get(index)? {
                (Some(Place::Register(_)), own) => bytes.or(*own).or(Some(8)),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn place(&mut self, argument: &Argument) -> Modelled<Place> {
        Ok(match *argument {
            Argument::Register { number, .. } => Place::Register(number),
            Argument::Immediate(value) => Place::Value(self.number(value)),
            Argument::Operand { index, .. } => {
                self.operands[index].0.clone().ok_or("a flag as an argument")?
            }
            Argument::Indirect { ref base, offset } => {
                let Place::Register(base) = self.place(base)? else {
                    return Err("an address that is not in a register".to_owned());
                };
                Place::Memory(self.with(Operator::Add, &self.register(base, 8)?, offset))
            }
            Argument::ThreadPointer => Place::Value(self.call("__thread_pointer")),
        })
    }

    /// The result of a function of the compiler's own unit.
    pub fn call(&mut self, name: &str) -> Expr {
        let result = self.parser.call_own(name, self.keyword);
        self.kept(self.parser.convert(result, WORD))
    }

    pub fn flag(&self, flag: Flag) -> Modelled<Expr> {
        Ok(self.flags.get(&flag).ok_or("a flag that no instruction has set")?.clone())
    }

    /// 1 or 0, for the end of a mnemonic like `setnz`.
    pub fn condition(&self, name: &str) -> Modelled<Expr> {
        let either = |a: Expr, b: Expr| self.apply(Operator::Or, &a, &b);
        let is_less = || -> Modelled<Expr> {
            Ok(self.apply(Operator::Xor, &self.flag(Flag::Sign)?, &self.flag(Flag::Overflow)?))
        };
        let (name, is_negated) = name.strip_prefix('n').map_or((name, false), |rest| (rest, true));
        let value = match name {
            "z" | "e" => self.flag(Flag::Zero)?,
            "s" => self.flag(Flag::Sign)?,
            "o" => self.flag(Flag::Overflow)?,
            "c" | "b" | "ae" => self.flag(Flag::Carry)?,
            "be" | "a" => either(self.flag(Flag::Carry)?, self.flag(Flag::Zero)?),
            "l" | "ge" => is_less()?,
            "le" | "g" => either(is_less()?, self.flag(Flag::Zero)?),
            _ => return Err(format!("the condition `{}`", name.escape_debug())),
        };
        let is_opposite = matches!(name, "ae" | "a" | "ge" | "g");
        Ok(self.with(Operator::Xor, &value, (is_negated != is_opposite).into()))
    }
}
