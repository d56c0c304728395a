//! gcc's `__builtin_` functions. One that is not here is the library's function of that name.

use super::atomics::{SEQ_CST, constant_order, fence};
use super::compatible::compatible_unqualified;
use super::{Checked, Expr, Mode, Parser, Problem, Token};
use crate::base::text::counted;
use crate::lang::c::arith::{Operator, UnaryOp};
use crate::lang::c::compiler::constant;
use crate::lang::c::compiler::tree::ExprKind;
use crate::lang::c::library::Rules;
use crate::lang::c::types::TypeId;

impl<'a> Parser<'a, '_> {
    /// Reads the call of `name` from its `(`, if `name` is built in.
    pub(super) fn builtin(&mut self, name: Token<'a>) -> Checked<Option<Expr>> {
        if name.text == "assert" && self.mode != Mode::Query && !self.has_own_assert() {
            return self.bare_assertion(name).map(Some);
        }
        let start = self.next;
        self.expect("(")?;
        let value = match name.text.strip_prefix("__builtin_") {
            Some(rest) => self.general_builtin(rest, name)?,
            None => self.atomic_builtin(name)?,
        };
        if value.is_none() {
            self.next = start;
        }
        Ok(value)
    }

    fn has_own_assert(&mut self) -> bool {
        let declares =
            |pair: &[Token]| pair[1].text == "assert" && matches!(pair[0].text, "void" | "int");
        *self.has_own_assert.get_or_insert_with(|| self.tokens.windows(2).any(declares))
    }

    /// The arguments, as values, if there are exactly `N`.
    pub(super) fn operands<const N: usize>(&mut self, name: Token) -> Checked<[Expr; N]> {
        let given = self.arguments()?;
        self.exactly(given, name)
    }

    pub(super) fn exactly<const N: usize>(
        &mut self,
        given: Vec<Expr>,
        name: Token,
    ) -> Checked<[Expr; N]> {
        let values: Checked<Vec<Expr>> = given.into_iter().map(|value| self.value(value)).collect();
        values?.try_into().map_err(|given: Vec<Expr>| {
            let wanted = counted(N, "argument");
            Problem::on(name, format!("`{}` takes {wanted}, not {}", name.text, given.len()))
        })
    }

    fn general_builtin(&mut self, rest: &str, name: Token<'a>) -> Checked<Option<Expr>> {
        let at = name.at;
        let nothing =
            |parser: &Self| parser.convert(Expr::integer(0, TypeId::INT, at), TypeId::VOID);
        let runs_assembly = Rules::of(self.tree.semantics).runs_assembly;
        Ok(Some(match rest {
            "va_start" | "va_arg" | "va_copy" => self.variadic_builtin(rest, name)?,
            "offsetof" => self.offset_of(name)?,
            "types_compatible_p" => {
                let a = self.type_name()?;
                self.expect(",")?;
                let b = self.type_name()?;
                self.expect(")")?;
                Expr::integer(
                    compatible_unqualified(&self.tree.types, a, b).into(),
                    TypeId::INT,
                    at,
                )
            }
            "choose_expr" => {
                let is_first = self.integer_constant()? != 0;
                self.expect(",")?;
                let first = self.assignment()?;
                self.expect(",")?;
                let second = self.assignment()?;
                self.expect(")")?;
                if is_first { first } else { second }
            }
            "constant_p" => {
                let [value] = self.operands(name)?;
                Expr::integer(
                    constant::number(&self.tree.types, &value).is_some().into(),
                    TypeId::INT,
                    at,
                )
            }
            "expect" | "expect_with_probability" | "assume_aligned" => {
                let first = self.arguments()?.into_iter().take(1).collect();
                let [value] = self.exactly(first, name)?;
                let ty = if rest == "assume_aligned" { TypeId::VOID_POINTER } else { TypeId::LONG };
                self.cast(value, ty, name)?
            }
            "thread_pointer" | "ia32_rdtsc" if runs_assembly => {
                let [] = self.operands(name)?;
                let own = if rest == "ia32_rdtsc" { "__time_stamp" } else { "__thread_pointer" };
                self.call_own(own, name)
            }
            "ia32_mfence" if runs_assembly => {
                let [] = self.operands(name)?;
                fence(vec![constant_order(SEQ_CST, name)], name)
            }
            "va_end" | "prefetch" | "ia32_pause" | "ia32_mfence" | "ia32_lfence"
            | "ia32_sfence" => {
                let evaluated = self.arguments()?.into_iter().take(usize::from(rest == "prefetch"));
                self.sequence(evaluated.collect(), nothing(self))
            }
            "object_size" | "dynamic_object_size" => {
                let [_, kind] = self.operands(name)?;
                let unknown = if self.integer_value(&kind) < Some(2) { -1 } else { 0 };
                Expr::integer(unknown, TypeId::UNSIGNED_LONG, at)
            }
            "unreachable" | "trap" => {
                let [] = self.operands(name)?;
                let cause = match rest {
                    "trap" => "the program called `__builtin_trap`",
                    _ => "the program reached `__builtin_unreachable`",
                };
                Expr::new(ExprKind::Trap(cause), TypeId::VOID, at)
            }
            _ if rest.ends_with("_overflow") => return self.checked_arithmetic(rest, name),
            _ => match self.bit_builtin(rest, name)? {
                None => return self.floating_builtin(rest, name),
                Some(value) => value,
            },
        }))
    }

    /// The pointer at the start of a `va_list`.
    fn next_argument(&mut self, name: Token) -> Checked<Expr> {
        let list = self.assignment()?;
        let list = self.dereference(list, name)?;
        self.expect(",")?;
        let tag = self.tree.types.record_of(list.ty).and_then(|record| record.tag.as_deref());
        if tag != Some("__va_list_tag") {
            return Err(Problem::new(list.at, "this is not a `va_list`"));
        }
        let kind = ExprKind::Member { record: Box::new(list), offset: 0, bits: None };
        Ok(Expr::new(kind, TypeId::VOID_POINTER, name.at))
    }

    fn variadic_builtin(&mut self, rest: &str, name: Token) -> Checked<Expr> {
        let next = self.next_argument(name)?;
        if rest == "va_arg" {
            let ty = self.type_name()?;
            self.expect(")")?;
            let size = self.tree.types.size(ty).filter(|&size| size < 1 << 32);
            let size = size.ok_or_else(|| Problem::on(name, "no argument can have this type"))?;
            let step = Expr::integer(size.next_multiple_of(8) as i64, TypeId::LONG, name.at);
            let mut address = self.modify(next, "+", step, name)?;
            if let ExprKind::Modify(modify) = &mut address.kind {
                modify.yields_old = true;
            }
            let argument = Expr::new(ExprKind::Deref(Box::new(address)), ty, name.at);
            return self.cast(argument, ty, name);
        }
        let [source] = self.operands(name)?;
        let start = if rest == "va_copy" {
            let list = Box::new(self.dereference(source, name)?);
            ExprKind::Member { record: list, offset: 0, bits: None }
        } else if self.body.variadic {
            ExprKind::Variadic
        } else {
            return Err(Problem::on(name, "`va_start` needs a function with `...`"));
        };
        let started = self.store(next, Expr::new(start, TypeId::VOID_POINTER, name.at));
        Ok(self.convert(started, TypeId::VOID))
    }

    fn offset_of(&mut self, name: Token) -> Checked<Expr> {
        let ty = self.type_name()?;
        let comma = self.expect(",")?;
        let null = Expr::integer(0, self.tree.types.pointer_to(ty), name.at);
        let mut place = self.dereference(null, name)?;
        loop {
            let member = self.identifier()?;
            place = self.select(place, comma, member)?;
            while self.eat("[") {
                let index = self.expression()?;
                let close = self.expect("]")?;
                place = super::expression::within_depth(self.subscript(place, index, close)?)?;
            }
            place = super::expression::within_depth(place)?;
            if !self.eat(".") {
                break;
            }
        }
        self.expect(")")?;
        let address = self.address_of(place, name)?;
        Ok(self.convert(address, TypeId::UNSIGNED_LONG))
    }

    /// `__builtin_add_overflow` and its kin: the result is worked out in 128 bits.
    fn checked_arithmetic(&mut self, rest: &str, name: Token) -> Checked<Option<Expr>> {
        let operators = [("add", Operator::Add), ("sub", Operator::Sub), ("mul", Operator::Mul)];
        let Some((_, operator)) = operators.into_iter().find(|(word, _)| rest.contains(word))
        else {
            return Ok(None);
        };
        let [a, b, pointer] = self.operands(name)?;
        let target = self.dereference(pointer, name)?;
        let is_word = |ty| self.tree.types.integer(ty).is_some_and(|integer| integer.bytes <= 8);
        if !is_word(a.ty) || !is_word(b.ty) || !is_word(target.ty) {
            let what = format!("`{}` on such types", name.text);
            return Ok(Some(self.unsupported(&what, TypeId::BOOL, name.at)));
        }
        // `sadd`, `umull` and so on convert their operands first.
        let is_typed = rest.len() > "add_overflow".len();
        let widen = |value: Expr| {
            let value =
                if is_typed { self.convert(value, self.unqualified(target.ty)) } else { value };
            self.convert(value, TypeId::UNSIGNED_INT128)
        };
        let exact = self.operate(operator, widen(a), widen(b), name.at);
        let mut before = Vec::new();
        let exact = self.once(exact, &mut before);
        let stored = self.assign(target, exact.clone(), name)?;
        let stored = self.convert(stored, TypeId::UNSIGNED_INT128);
        let differs = self.operate(Operator::NotEqual, stored, exact, name.at);
        Ok(Some(self.sequence(before, self.convert(differs, TypeId::BOOL))))
    }

    fn bit_builtin(&mut self, rest: &str, name: Token) -> Checked<Option<Expr>> {
        let stem = rest.trim_end_matches('l');
        let (op, ty) = match stem {
            "bswap16" => (UnaryOp::SwapBytes, TypeId::UNSIGNED_SHORT),
            "bswap32" => (UnaryOp::SwapBytes, TypeId::UNSIGNED),
            "bswap64" => (UnaryOp::SwapBytes, TypeId::UNSIGNED_LONG),
            "popcount" | "parity" => (UnaryOp::CountOnes, TypeId::UNSIGNED),
            "clz" => (UnaryOp::LeadingZeros, TypeId::UNSIGNED),
            "ctz" | "ffs" => (UnaryOp::TrailingZeros, TypeId::UNSIGNED),
            _ => return Ok(None),
        };
        let ty = if stem == rest { ty } else { TypeId::UNSIGNED_LONG };
        let unused = 64 - 8 * self.tree.types.size(ty).unwrap_or(8) as i64;
        let [value] = self.operands(name)?;
        let value = self.assigned(value, ty)?;
        let word = self.convert(value, TypeId::UNSIGNED_LONG);
        let result = Expr::new(ExprKind::Unary(op, Box::new(word)), TypeId::UNSIGNED_LONG, name.at);
        let with = |operator, value: Expr, number| {
            self.operate(
                operator,
                value,
                Expr::integer(number, TypeId::UNSIGNED_LONG, name.at),
                name.at,
            )
        };
        let result = match stem {
            "popcount" | "ctz" => result,
            "parity" => with(Operator::And, result, 1),
            "clz" => with(Operator::Sub, result, unused),
            // Zero has 64 trailing zeros, and must give 0.
            "ffs" => with(Operator::Rem, with(Operator::Add, result, 1), 65),
            _ => return Ok(Some(self.convert(with(Operator::Shr, result, unused), ty))),
        };
        Ok(Some(self.convert(result, TypeId::INT)))
    }

    /// What the macros of `math.h` expand to.
    fn floating_builtin(&mut self, rest: &str, name: Token) -> Checked<Option<Expr>> {
        let double = |value: f64| {
            Expr::new(ExprKind::Constant(value.to_bits().into()), TypeId::DOUBLE, name.at)
        };
        for (stem, value) in
            [("huge_val", f64::INFINITY), ("inf", f64::INFINITY), ("nan", f64::NAN)]
        {
            let ty = match rest.strip_prefix(stem) {
                Some("") => TypeId::DOUBLE,
                Some("f") => TypeId::FLOAT,
                Some("l") => TypeId::LONG_DOUBLE,
                _ => continue,
            };
            self.arguments()?;
            return Ok(Some(self.convert(double(value), ty)));
        }
        let comparison = match rest {
            "isgreater" => ">",
            "isgreaterequal" => ">=",
            "isless" => "<",
            "islessequal" => "<=",
            "isnan" | "isinf" | "isinf_sign" | "isfinite" | "isnormal" | "signbit"
            | "fpclassify" | "isunordered" | "islessgreater" => {
                return self.classify(rest, name).map(Some);
            }
            _ => return Ok(None),
        };
        let [a, b] = self.operands(name)?;
        self.binary(comparison, a, b, name).map(Some)
    }

    /// Calls the function of the compiler's own unit that does the same for a `long double`.
    fn classify(&mut self, rest: &str, name: Token) -> Checked<Expr> {
        let mut arguments = self.arguments()?;
        if matches!(rest, "isnormal" | "fpclassify") {
            let least_normal: u128 =
                match arguments.last().map(|last| self.tree.types.bare(last.ty)) {
                    Some(TypeId::FLOAT) => 16_383 - 126,
                    Some(TypeId::DOUBLE) => 16_383 - 1022,
                    _ => 1,
                };
            let bits = least_normal << 64 | 1 << 63;
            arguments.push(Expr::new(ExprKind::Constant(bits), TypeId::LONG_DOUBLE, name.at));
        }
        let function = self.library_function(&format!("__float_{rest}"), name.at);
        self.call(function, arguments, name)
    }
}
