//! Reads a model a line at a time, and carries on after an error.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lex::{Lexeme, Token, tokens};
use crate::limits;
use crate::model::{Bound, Builder, Effect, Rule, SymbolId, quoted};
use crate::text::scan::Parsed;
use crate::text::{Diagnostic, Diagnostics, Span, did_you_mean, thousands};

const KEYWORDS: [&str; 6] = ["start", "target", "bound", "inherit", "killable", "lock"];
const RULE_SHAPE: &str = "a rule reads `state | top -> state | pushed symbols`";

struct Parser<'a> {
    builder: Builder,
    rule_spans: Vec<Span>,
    label_lines: FxHashMap<String, u32>,
    targets: Vec<Token<'a>>,
    start_line: Option<u32>,
    bound_line: Option<u32>,
    /// Words on lines that had errors. They may have been meant as states, or as `start`.
    unread: FxHashSet<&'a str>,
}

pub fn parse(text: &str) -> Result<Builder, Diagnostics> {
    let mut errors = Diagnostics::default();
    let mut parser = Parser {
        builder: Builder::new(Bound::Finite(1)),
        rule_spans: Vec::new(),
        label_lines: FxHashMap::default(),
        targets: Vec::new(),
        start_line: None,
        bound_line: None,
        unread: FxHashSet::default(),
    };
    let mut base = 0;
    for line in text.split_inclusive('\n') {
        parser.builder.line += 1;
        if errors.take(tokens(line, base).and_then(|tokens| parser.line(&tokens))).is_none()
            && !errors.is_full()
        {
            parser.unread.extend(line.split(|c: char| c.is_whitespace() || "|>".contains(c)));
        }
        if parser.builder.rules.len() > limits::RULES {
            let message =
                format!("the model is past the limit of {} rules", thousands(limits::RULES));
            return Err(Diagnostic::new(base..base + line.len(), message).into());
        }
        base += line.len();
    }
    parser.check_whole(&mut errors);
    parser.builder.line = 0;
    errors.or(parser.builder)
}

fn span_of(tokens: &[Token<'_>]) -> Span {
    tokens.first().map_or(0, |first| first.span.start)
        ..tokens.last().map_or(0, |last| last.span.end)
}

fn names<'t, 'a>(tokens: &'t [Token<'a>]) -> Parsed<&'t [Token<'a>]> {
    match tokens.iter().find(|token| !token.is_name()) {
        Some(sign) => Err(Diagnostic::new(
            sign.span.clone(),
            format!("expected a name, found `{}`", sign.text),
        )),
        None => Ok(tokens),
    }
}

/// Splits `state | …`. `near` is blamed if there is nothing at all.
fn state_and_rest<'t, 'a>(
    tokens: &'t [Token<'a>],
    near: &Token<'a>,
    shape: &str,
) -> Parsed<(&'t Token<'a>, &'t [Token<'a>])> {
    let fault = match tokens {
        [state, bar, rest @ ..] if state.is_name() && bar.kind == Lexeme::Bar => {
            return Ok((state, rest));
        }
        [state, next, ..] if state.is_name() => {
            Diagnostic::new(next.span.clone(), "expected `|` after the state")
        }
        [state] if state.is_name() => {
            Diagnostic::new(state.span.clone(), "expected `|` after this state")
        }
        _ => Diagnostic::new(tokens.first().unwrap_or(near).span.clone(), "expected a state here"),
    };
    Err(fault.advise(shape))
}

fn state_and_symbol<'t, 'a>(
    tokens: &'t [Token<'a>],
    near: &Token<'a>,
    shape: &str,
) -> Parsed<[&'t Token<'a>; 2]> {
    let (state, rest) = state_and_rest(tokens, near, shape)?;
    match names(rest)? {
        [symbol] => Ok([state, symbol]),
        [] => {
            Err(Diagnostic::new(span_of(tokens), "expected a stack symbol after the `|`")
                .advise(shape))
        }
        _ => {
            Err(Diagnostic::new(span_of(rest), "only one stack symbol can stand here")
                .advise(shape))
        }
    }
}

fn once(line: &mut Option<u32>, now: u32, keyword: &Token<'_>) -> Parsed<()> {
    match line.replace(now) {
        Some(first) => Err(Diagnostic::new(
            keyword.span.clone(),
            format!("`{}` was already given on line {first}", keyword.text),
        )),
        None => Ok(()),
    }
}

impl<'a> Parser<'a> {
    fn line(&mut self, tokens: &[Token<'a>]) -> Parsed<()> {
        let Some((first, rest)) = tokens.split_first() else { return Ok(()) };
        if let Some(arrow) = tokens.iter().position(|token| token.kind == Lexeme::Arrow) {
            return self.rule(tokens, arrow);
        }
        let heads_rule =
            rest.first().is_some_and(|second| matches!(second.kind, Lexeme::Bar | Lexeme::Colon));
        let line = self.builder.line;
        let mut symbols = || {
            names(rest).map(|names| {
                names.iter().map(|name| self.builder.symbols.intern(&name.text)).collect::<Vec<_>>()
            })
        };
        match if first.kind == Lexeme::Bare { &*first.text } else { "" } {
            keyword if heads_rule && !(KEYWORDS.contains(&keyword) && tokens.len() < 6) => {
                return Err(
                    Diagnostic::new(span_of(tokens), "this rule has no `->`").advise(RULE_SHAPE)
                );
            }
            "start" => {
                once(&mut self.start_line, line, first)?;
                let [state, symbol] =
                    state_and_symbol(rest, first, "write `start state | symbol`")?;
                self.builder.start = (
                    self.builder.states.intern(&state.text),
                    self.builder.symbols.intern(&symbol.text),
                );
            }
            "target" => self.targets.extend_from_slice(names(rest)?),
            "bound" => {
                once(&mut self.bound_line, line, first)?;
                let value = if let [value] = rest { &*value.text } else { "" };
                let span = span_of(if rest.is_empty() { tokens } else { rest });
                let fault = |cause: String| {
                    Diagnostic::new(span, cause).help(did_you_mean(value, ["unbounded"]))
                };
                self.builder.bound = value.parse().map_err(fault)?;
            }
            "inherit" if rest.is_empty() => self.builder.inherit = true,
            "inherit" => {
                return Err(Diagnostic::new(span_of(rest), "`inherit` stands alone on its line"));
            }
            "killable" => symbols().map(|symbols| self.builder.killable.extend(symbols))?,
            "lock" => symbols().map(|symbols| self.builder.locks.extend(symbols))?,
            _ => {
                let near = did_you_mean(&first.text, KEYWORDS);
                let help = near.unwrap_or_else(|| {
                    format!("{RULE_SHAPE}; other lines begin with {}", KEYWORDS.join(", "))
                });
                return Err(Diagnostic::new(
                    first.span.clone(),
                    "this line is neither a rule nor a declaration",
                )
                .help(help));
            }
        }
        Ok(())
    }

    fn rule(&mut self, tokens: &[Token<'a>], arrow: usize) -> Parsed<()> {
        let (label, left) = match &tokens[..arrow] {
            [label, colon, left @ ..] if label.is_name() && colon.kind == Lexeme::Colon => {
                (Some(label), left)
            }
            left => (None, left),
        };
        let [from, top] = state_and_symbol(left, &tokens[arrow], RULE_SHAPE)?;
        let (to, right) = state_and_rest(&tokens[arrow + 1..], &tokens[arrow], RULE_SHAPE)?;
        let is_spawn = |token: &Token<'_>| token.kind == Lexeme::Spawn || token.is_word("spawn");
        let is_effect = |token: &Token<'_>| {
            is_spawn(token) || token.kind == Lexeme::Kill || token.is_word("kill")
        };
        let (pushed, effect) = match right {
            [pushed @ .., keyword, symbol] if is_effect(keyword) && symbol.is_name() => {
                (pushed, Some((keyword, symbol)))
            }
            _ => (right, None),
        };
        let pushed =
            if matches!(pushed, [only] if only.kind == Lexeme::Epsilon) { &[] } else { pushed };
        let is_malformed = pushed.len() > 2 || !pushed.iter().all(Token::is_name);
        if let Some(keyword) = pushed.iter().find(|token| is_effect(token)).filter(|_| is_malformed)
        {
            let message = format!(
                "`{}` takes exactly one symbol, and comes once, at the end of the rule",
                keyword.text
            );
            return Err(Diagnostic::new(keyword.span.clone(), message));
        }
        let near_keyword = pushed
            .iter()
            .rev()
            .nth(1)
            .and_then(|word| Some((word, did_you_mean(&word.text, ["spawn", "kill"])?)));
        if let Some((word, help)) = near_keyword.filter(|_| is_malformed && effect.is_none()) {
            return Err(Diagnostic::new(
                word.span.clone(),
                "this is not a keyword, so the rule pushes too much",
            )
            .help(help));
        }
        if let Some(epsilon) = pushed.iter().find(|token| token.kind == Lexeme::Epsilon) {
            return Err(Diagnostic::new(
                epsilon.span.clone(),
                "`ε` means that nothing is pushed, so it stands alone",
            ));
        }
        if names(pushed)?.len() > 2 {
            return Err(too_long([from, top, to], pushed, effect));
        }
        let Builder { states, symbols, .. } = &mut self.builder;
        let (from, top, to) =
            (states.intern(&from.text), symbols.intern(&top.text), states.intern(&to.text));
        let push: Vec<SymbolId> =
            pushed.iter().map(|symbol| symbols.intern(&symbol.text)).collect();
        let effect = effect.map_or(Effect::None, |(keyword, symbol)| {
            (if is_spawn(keyword) { Effect::Spawn } else { Effect::Kill })(
                symbols.intern(&symbol.text),
            )
        });
        let id = self.builder.rule(from, top, to, &push, effect);
        self.rule_spans.push(span_of(tokens));
        let Some(Token { text, span, .. }) = label else { return Ok(()) };
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Diagnostic::new(
                span.clone(),
                "a label cannot be a number: rules are already numbered in order",
            ));
        }
        if let Some(first) = self.label_lines.get(&**text) {
            return Err(Diagnostic::new(
                span.clone(),
                format!("the label `{text}` is already taken, on line {first}"),
            ));
        }
        self.label_lines.insert(text.to_string(), self.builder.line);
        self.builder.labels.insert(id, text.to_string());
        Ok(())
    }

    fn check_whole(&mut self, errors: &mut Diagnostics) {
        if self.start_line.is_none()
            && !self.unread.iter().any(|word| did_you_mean(word, ["start"]).is_some())
        {
            errors.push(
                Diagnostic::new(0..0, "the model has no `start` line")
                    .advise("add `start state | symbol`"),
            );
        }
        for target in &self.targets {
            match self.builder.states.find(&target.text) {
                Some(state) => self.builder.targets.push(state),
                None if self.unread.contains(&*target.text) => {}
                None => errors.unknown(
                    target.span.clone(),
                    "state",
                    &target.text,
                    self.builder.states.iter(),
                ),
            }
        }
        let killable: FxHashSet<SymbolId> = self.builder.killable.iter().copied().collect();
        for (rule, span) in self.builder.rules.iter().zip(&self.rule_spans) {
            if let Some(message) = self.kill_fault(rule, &killable) {
                errors.error(span.clone(), message);
            }
        }
    }

    /// A killable symbol must always stand alone on its stack.
    fn kill_fault(&self, rule: &Rule, killable: &FxHashSet<SymbolId>) -> Option<String> {
        let show = |symbol: SymbolId| self.builder.symbols.show(symbol);
        if let Some(victim) = rule.victim() {
            let undeclared =
                [rule.top, victim].into_iter().find(|symbol| !killable.contains(symbol));
            return match undeclared {
                _ if self.builder.inherit => {
                    Some("kill rules and `inherit` do not combine".to_owned())
                }
                Some(symbol) => Some(format!(
                    "a kill rule needs killable symbols: add `killable {}`",
                    show(symbol)
                )),
                None if rule.push.is_empty() || rule.push[..] == [rule.top] => None,
                None => {
                    Some(format!("a kill rule keeps or pops its own symbol, `{}`", show(rule.top)))
                }
            };
        }
        let pushed = rule.push.iter().copied().find(|symbol| killable.contains(symbol));
        match (killable.contains(&rule.top), pushed) {
            (true, _) if rule.push.len() > usize::from(pushed.is_some()) => Some(format!(
                "`{}` is killable, so a rule on it pushes nothing or one killable symbol",
                show(rule.top)
            )),
            (false, Some(symbol)) => Some(format!(
                "`{}` is killable, so it must stand alone: spawn it, or let it replace another killable symbol",
                show(symbol)
            )),
            _ => None,
        }
    }
}

fn too_long(
    [from, top, to]: [&Token<'_>; 3],
    pushed: &[Token<'_>],
    effect: Option<(&Token<'_>, &Token<'_>)>,
) -> Diagnostic {
    let show = |token: &Token<'_>| quoted(&token.text).into_owned();
    let stage = |number: usize| {
        if number == 1 { show(top) } else { quoted(&format!("{}{number}", top.text)).into_owned() }
    };
    let (from, to, count) = (show(from), show(to), pushed.len());
    let effect = effect
        .map(|(keyword, symbol)| format!(" {} {}", keyword.text, show(symbol)))
        .unwrap_or_default();
    let early = |n: usize| {
        format!("`{from} | {} -> {from} | {} {}`", stage(n), stage(n + 1), show(&pushed[count - n]))
    };
    let mut rules: Vec<String> = (1..count - 1).take(3).map(early).collect();
    rules.extend((count > 5).then(|| "…".to_owned()));
    rules.push(format!(
        "`{from} | {} -> {to} | {} {}{effect}`",
        stage(count - 1),
        show(&pushed[0]),
        show(&pushed[1])
    ));
    Diagnostic::new(
        span_of(pushed),
        format!("a rule can push at most two symbols, and this one pushes {count}"),
    )
    .help(format!("split it, with a new symbol for each step: {}", rules.join(", ")))
}
