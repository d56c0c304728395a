//! Calls, implicit declarations, and the recognition of `assert`.

use std::sync::Arc;

use super::{Binding, Checked, Expr, Parser, Problem, Token};
use crate::base::text::counted;
use crate::lang::c::compiler::scan::Scanner;
use crate::lang::c::compiler::tree::{Content, ExprKind, ItemValue};
use crate::lang::c::ir::{Assertion, Location};
use crate::lang::c::types::{Signature, Type, TypeId};

impl<'a> Parser<'a, '_> {
    pub(super) fn signature(&self, ty: TypeId) -> Option<Arc<Signature>> {
        match self.tree.types.kind(ty) {
            Type::Function(signature) => Some(signature.clone()),
            _ => None,
        }
    }

    /// As in gcc, a well-known function gets its real type, and any other `int ()`.
    pub(super) fn declare_implicitly(&mut self, name: Token<'a>) -> Expr {
        let function = self.library_function(name.text.trim_start_matches("__builtin_"), name.at);
        if let ExprKind::Symbol(id) = function.kind {
            self.scopes[0].names.insert(name.text, Binding::Implicit(id, function.ty));
        }
        function
    }

    /// A call of a function of the compiler's own unit that takes nothing and gives a word.
    pub(super) fn call_own(&mut self, name: &str, token: Token) -> Expr {
        let function = self.library_function(name, token.at);
        let call = self.call(function, Vec::new(), token);
        call.unwrap_or_else(|_| self.unsupported(&format!("`{name}`"), TypeId::LONG, token.at))
    }

    pub(super) fn library_function(&mut self, name: &str, at: Location) -> Expr {
        let known = match self.runtime.names.get(name) {
            Some(Binding::Symbol(_, ty)) => Some(*ty).filter(|&ty| self.signature(ty).is_some()),
            _ => None,
        };
        let declared = match self.scopes[0].names.get(name) {
            Some(Binding::Symbol(_, ty)) => Some(*ty).filter(|&ty| self.signature(ty).is_some()),
            _ => None,
        };
        let ty = known.or(declared).unwrap_or_else(|| {
            let parameters = Vec::new();
            let open =
                Signature { result: TypeId::INT, parameters, variadic: false, prototyped: false };
            self.tree.types.intern(Type::Function(Arc::new(open)))
        });
        Expr::new(ExprKind::Symbol(self.linked_symbol(name, ty, at)), ty, at)
    }

    pub(super) fn call(&mut self, callee: Expr, given: Vec<Expr>, token: Token) -> Checked<Expr> {
        let callee = self.value(callee)?;
        let Some(signature) = self.tree.types.pointee(callee.ty).and_then(|ty| self.signature(ty))
        else {
            return Err(Problem::on(
                token,
                format!("`{}` is not a function", self.spell(callee.ty)),
            ));
        };
        let wanted = signature.parameters.len();
        let is_open = signature.variadic || !signature.prototyped;
        if given.len() < wanted || given.len() > wanted && !is_open {
            let name =
                self.callee_name(&callee).map_or("this function".into(), |n| format!("`{n}`"));
            let least = if is_open { "at least " } else { "" };
            let wanted = counted(wanted, "argument");
            let message = format!("{name} takes {least}{wanted}, not {}", given.len());
            return Err(Problem::new(callee.at, message));
        }
        if self.tree.types.size(signature.result).is_none() {
            let message =
                format!("this returns the incomplete type `{}`", self.spell(signature.result));
            return Err(Problem::new(callee.at, message));
        }
        let mut arguments = Vec::new();
        for (index, argument) in given.into_iter().enumerate() {
            let argument = self.value(argument)?;
            arguments.push(match signature.parameters.get(index) {
                // glibc takes socket addresses as transparent unions.
                Some(&ty) if self.is_union_of(ty, argument.ty) => self.object_holding(ty, argument),
                Some(&ty) => self.assigned(argument, ty)?,
                None if self.tree.types.bare(argument.ty) == TypeId::FLOAT => {
                    self.convert(argument, TypeId::DOUBLE)
                }
                None => self.promote(argument),
            });
        }
        let at = callee.at;
        Ok(Expr::new(ExprKind::Call { callee: Box::new(callee), arguments }, signature.result, at))
    }

    fn callee_name(&self, callee: &Expr) -> Option<&str> {
        let ExprKind::Address(function) = &callee.kind else { return None };
        let ExprKind::Symbol(id) = function.kind else { return None };
        Some(&self.tree.symbol(id).name)
    }

    /// The condition's text, if `failure` is a call like `__assert_fail("x > 0", …)`.
    pub(super) fn asserted_text(&self, failure: &Expr) -> Option<String> {
        let ExprKind::Call { callee, arguments } = &failure.kind else { return None };
        self.callee_name(callee).filter(|&name| name == "__assert_fail")?;
        let mut text = arguments.first()?;
        while let ExprKind::Convert(inner) | ExprKind::Address(inner) = &text.kind {
            text = inner;
        }
        let ExprKind::Symbol(id) = text.kind else { return None };
        let Content::Data(data) = &self.tree.symbol(id).content else { return None };
        let ItemValue::Bytes(bytes) = &data.items.first()?.value else { return None };
        Some(String::from_utf8_lossy(bytes.strip_suffix(&[0])?).into_owned())
    }

    pub(super) fn assertion(&self, condition: Expr, failure: Expr) -> Expr {
        assertion(condition, self.asserted_text(&failure).unwrap_or_default(), failure.at)
    }

    /// `assert(…)` with no header and no definition: such programs mean the usual thing.
    pub(super) fn bare_assertion(&mut self, name: Token) -> Checked<Expr> {
        self.expect("(")?;
        let start = self.next;
        let condition = self.expression()?;
        let mut text = String::new();
        for index in start..self.next {
            let is_apart = index > start && self.tokens[index - 1].end() != self.tokens[index].at;
            text.extend([if is_apart { " " } else { "" }, self.tokens[index].text]);
        }
        self.expect(")")?;
        Ok(assertion(self.condition(condition)?, text, name.at))
    }
}

fn assertion(condition: Expr, text: String, location: Location) -> Expr {
    let mut parts = conjuncts(&text);
    let mut operands = 1;
    let mut left = &condition;
    // The macro itself may put the whole in brackets.
    while let (ExprKind::And(first, _), true) = (&left.kind, operands == 1 || !left.parenthesised) {
        left = first;
        operands += 1;
    }
    // If the counts differ, a macro holds an `&&`, and the text cannot be told apart.
    if operands != parts.len() || operands == 1 {
        parts.clear();
    }
    let mut conditions = Vec::new();
    let mut rest = condition;
    while conditions.len() + 1 < parts.len() {
        let ExprKind::And(first, last) = rest.kind else { break };
        conditions.push(*last);
        rest = *first;
    }
    conditions.push(rest);
    conditions.reverse();
    let kind = ExprKind::Assert(Box::new(Assertion { location, text, parts }), conditions);
    Expr::new(kind, TypeId::VOID, location)
}

/// `text`, split at each `&&` that is outside brackets.
fn conjuncts(text: &str) -> Vec<String> {
    let characters: Vec<char> = text.chars().collect();
    let mut parts = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for lexeme in Scanner::new(text).take_while(|lexeme| lexeme.line == 1) {
        match lexeme.text {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            "&&" if depth == 0 => {
                let at = lexeme.column as usize - 1;
                parts.push(&characters[start..at]);
                start = at + 2;
            }
            _ => {}
        }
    }
    parts.push(&characters[start..]);
    parts.into_iter().map(|part| String::from_iter(part).trim().to_owned()).collect()
}
