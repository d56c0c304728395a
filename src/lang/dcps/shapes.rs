//! The shape of a rule, read off the tokens of its line, with advice for each way to get it wrong.

use super::lex::{Lexeme, Token};
use crate::base::text::scan::Parsed;
use crate::base::text::{Diagnostic, Span, did_you_mean};
use crate::system::table::quoted;

pub const RULE_SHAPE: &str = "a rule reads `state | top -> state | pushed symbols`";

/// `label: from | top -> to | pushed effect`
pub struct WrittenRule<'t> {
    pub label: Option<&'t Token<'t>>,
    pub from: &'t Token<'t>,
    pub top: &'t Token<'t>,
    pub to: &'t Token<'t>,
    pub pushed: &'t [Token<'t>],
    pub effect: Option<WrittenEffect<'t>>,
}

/// `spawn symbol` or `kill symbol`
#[derive(Clone, Copy)]
pub struct WrittenEffect<'t> {
    keyword: &'t Token<'t>,
    pub symbol: &'t Token<'t>,
}

impl WrittenEffect<'_> {
    pub fn is_spawn(self) -> bool {
        is_spawn(self.keyword)
    }
}

fn is_spawn(token: &Token<'_>) -> bool {
    token.kind == Lexeme::Spawn || token.is_word("spawn")
}

fn is_effect(token: &Token<'_>) -> bool {
    is_spawn(token) || token.kind == Lexeme::Kill || token.is_word("kill")
}

/// An error at one token.
pub fn fault(token: &Token<'_>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(token.span.clone(), message)
}

/// From the first token to the last.
pub fn span_of(tokens: &[Token<'_>]) -> Span {
    let start = tokens.first().map_or(0, |first| first.span.start);
    start..tokens.last().map_or(0, |last| last.span.end)
}

/// Passes on tokens only if all are names.
pub fn names<'t, 'a>(tokens: &'t [Token<'a>]) -> Parsed<&'t [Token<'a>]> {
    match tokens.iter().find(|token| !token.is_name()) {
        Some(sign) => Err(fault(sign, format!("expected a name, found `{}`", sign.text))),
        None => Ok(tokens),
    }
}

/// Splits `state | …`. `near` is blamed if there is nothing at all, and `shape` is the advice.
fn state_and_rest<'t>(
    tokens: &'t [Token<'t>],
    near: &Token<'_>,
    shape: &str,
) -> Parsed<(&'t Token<'t>, &'t [Token<'t>])> {
    let error = match tokens {
        [state, bar, rest @ ..] if state.is_name() && bar.kind == Lexeme::Bar => {
            return Ok((state, rest));
        }
        [state, next, ..] if state.is_name() => fault(next, "expected `|` after the state"),
        [state] if state.is_name() => fault(state, "expected `|` after this state"),
        _ => fault(tokens.first().unwrap_or(near), "expected a state here"),
    };
    Err(error.advise(shape))
}

/// Splits `state | symbol`. `near` is blamed if there is nothing at all, and `shape` is the advice.
pub fn state_and_symbol<'t>(
    tokens: &'t [Token<'t>],
    near: &Token<'_>,
    shape: &str,
) -> Parsed<[&'t Token<'t>; 2]> {
    let (state, rest) = state_and_rest(tokens, near, shape)?;
    let error = match names(rest)? {
        [symbol] => return Ok([state, symbol]),
        [] => Diagnostic::new(span_of(tokens), "expected a stack symbol after the `|`"),
        _ => Diagnostic::new(span_of(rest), "only one stack symbol can stand here"),
    };
    Err(error.advise(shape))
}

impl<'t> WrittenRule<'t> {
    /// `arrow` is the index of the first `->` among the tokens.
    pub fn read(tokens: &'t [Token<'t>], arrow: usize) -> Parsed<Self> {
        let (label, left) = match &tokens[..arrow] {
            [label, colon, left @ ..] if label.is_name() && colon.kind == Lexeme::Colon => {
                (Some(label), left)
            }
            left => (None, left),
        };
        let [from, top] = state_and_symbol(left, &tokens[arrow], RULE_SHAPE)?;
        let (to, right) = state_and_rest(&tokens[arrow + 1..], &tokens[arrow], RULE_SHAPE)?;
        let (mut pushed, effect) = match right {
            [pushed @ .., keyword, symbol] if is_effect(keyword) && symbol.is_name() => {
                (pushed, Some(WrittenEffect { keyword, symbol }))
            }
            _ => (right, None),
        };
        if matches!(pushed, [only] if only.kind == Lexeme::Epsilon) {
            pushed = &[];
        }
        let rule = WrittenRule { label, from, top, to, pushed, effect };
        if pushed.len() > 2 || !pushed.iter().all(Token::is_name) {
            return Err(rule.diagnose_pushed());
        }
        Ok(rule)
    }

    /// The likeliest slip behind what a rule seems to push.
    fn diagnose_pushed(&self) -> Diagnostic {
        if let Some(keyword) = self.pushed.iter().find(|token| is_effect(token)) {
            let message = format!(
                "`{}` takes exactly one symbol, and comes once, at the end of the rule",
                keyword.text
            );
            return fault(keyword, message);
        }
        if self.effect.is_none()
            && let [.., word, _] = self.pushed
            && let Some(help) = did_you_mean(&word.text, ["spawn", "kill"])
        {
            return fault(word, "this is not a keyword, so the rule pushes too much").help(help);
        }
        if let Some(epsilon) = self.pushed.iter().find(|token| token.kind == Lexeme::Epsilon) {
            return fault(epsilon, "`ε` means that nothing is pushed, so it stands alone");
        }
        names(self.pushed).err().unwrap_or_else(|| self.too_long())
    }

    /// The error for a rule that pushes three symbols or more, with the rules to write instead.
    fn too_long(&self) -> Diagnostic {
        let show = |token: &Token<'_>| quoted(&token.text).into_owned();
        // The symbol on top before the nth of those rules.
        let top = |n: usize| match n {
            1 => show(self.top),
            _ => quoted(&format!("{}{n}", self.top.text)).into_owned(),
        };
        let from = show(self.from);
        let count = self.pushed.len();
        let mut rules = Vec::new();
        for n in (1..count - 1).take(3) {
            let lowest = show(&self.pushed[count - n]);
            rules.push(format!("`{from} | {} -> {from} | {} {lowest}`", top(n), top(n + 1)));
        }
        if count > 5 {
            rules.push("…".to_owned());
        }
        let mut right = format!("{} {}", show(&self.pushed[0]), show(&self.pushed[1]));
        if let Some(effect) = self.effect {
            right += &format!(" {} {}", effect.keyword.text, show(effect.symbol));
        }
        rules.push(format!("`{from} | {} -> {} | {right}`", top(count - 1), show(self.to)));
        let message = format!("a rule can push at most two symbols, and this one pushes {count}");
        let help = format!("split it, with a new symbol for each step: {}", rules.join(", "));
        Diagnostic::new(span_of(self.pushed), message).help(help)
    }
}
