//! Reads a model a line at a time, and carries on after an error.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lex::{Lexeme, Token, tokens};
use super::shapes::{RULE_SHAPE, WrittenRule, fault, names, span_of, state_and_symbol};
use crate::base::limits;
use crate::base::text::scan::Parsed;
use crate::base::text::{Diagnostic, Diagnostics, Span, did_you_mean, thousands};
use crate::system::table::{Bound, Builder, Effect, Rule, RuleId, SymbolId};

const KEYWORDS: [&str; 6] = ["start", "target", "bound", "inherit", "killable", "lock"];
/// The fewest tokens of a rule without its arrow: `a | b c | d`.
const RULE_TOKENS: usize = 6;

struct Parser<'a> {
    builder: Builder,
    rule_spans: Vec<Span>,
    label_lines: FxHashMap<String, u32>,
    /// They are looked up at the end, because a rule may mention one later.
    targets: Vec<Token<'a>>,
    start_line: Option<u32>,
    bound_line: Option<u32>,
    /// Words on lines that had errors. They may have been meant as states, or as `start`.
    unread: FxHashSet<&'a str>,
}

/// Reports all of a file's errors at once.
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
        let read = tokens(line, base).and_then(|tokens| parser.line(&tokens));
        if errors.take(read).is_none() && !errors.is_full() {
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

/// Refuses a declaration that was given before. `line` remembers where.
fn once(line: &mut Option<u32>, now: u32, keyword: &Token<'_>) -> Parsed<()> {
    let Some(first) = line.replace(now) else { return Ok(()) };
    Err(fault(keyword, format!("`{}` was already given on line {first}", keyword.text)))
}

impl<'a> Parser<'a> {
    fn line(&mut self, tokens: &[Token<'a>]) -> Parsed<()> {
        let Some((first, rest)) = tokens.split_first() else { return Ok(()) };
        if let Some(arrow) = tokens.iter().position(|token| token.kind == Lexeme::Arrow) {
            return self.rule(&WrittenRule::read(tokens, arrow)?, span_of(tokens));
        }
        let keyword = if first.kind == Lexeme::Bare { &*first.text } else { "" };
        let begins_like_rule =
            rest.first().is_some_and(|second| matches!(second.kind, Lexeme::Bar | Lexeme::Colon));
        if begins_like_rule && (!KEYWORDS.contains(&keyword) || tokens.len() >= RULE_TOKENS) {
            return Err(
                Diagnostic::new(span_of(tokens), "this rule has no `->`").advise(RULE_SHAPE)
            );
        }
        match keyword {
            "start" => self.start(first, rest)?,
            "target" => self.targets.extend_from_slice(names(rest)?),
            "bound" => self.bound(first, rest)?,
            "inherit" if rest.is_empty() => self.builder.inherit = true,
            "inherit" => {
                return Err(Diagnostic::new(span_of(rest), "`inherit` stands alone on its line"));
            }
            "killable" => {
                let symbols = self.symbols(names(rest)?);
                self.builder.killable.extend(symbols);
            }
            "lock" => {
                let symbols = self.symbols(names(rest)?);
                self.builder.locks.extend(symbols);
            }
            _ => {
                let help = did_you_mean(&first.text, KEYWORDS).unwrap_or_else(|| {
                    format!("{RULE_SHAPE}; other lines begin with {}", KEYWORDS.join(", "))
                });
                return Err(
                    fault(first, "this line is neither a rule nor a declaration").help(help)
                );
            }
        }
        Ok(())
    }

    fn symbols(&mut self, names: &[Token<'_>]) -> Vec<SymbolId> {
        names.iter().map(|name| self.builder.symbols.intern(&name.text)).collect()
    }

    fn start(&mut self, keyword: &Token<'_>, rest: &[Token<'_>]) -> Parsed<()> {
        once(&mut self.start_line, self.builder.line, keyword)?;
        let [state, symbol] = state_and_symbol(rest, keyword, "write `start state | symbol`")?;
        let state = self.builder.states.intern(&state.text);
        let symbol = self.builder.symbols.intern(&symbol.text);
        self.builder.start = (state, symbol);
        Ok(())
    }

    fn bound(&mut self, keyword: &Token<'_>, rest: &[Token<'_>]) -> Parsed<()> {
        once(&mut self.bound_line, self.builder.line, keyword)?;
        let value = if let [value] = rest { &*value.text } else { "" };
        let span = if rest.is_empty() { keyword.span.clone() } else { span_of(rest) };
        self.builder.bound = value.parse().map_err(|cause: String| {
            Diagnostic::new(span, cause).help(did_you_mean(value, ["unbounded"]))
        })?;
        Ok(())
    }

    fn rule(&mut self, rule: &WrittenRule<'_>, span: Span) -> Parsed<()> {
        let from = self.builder.states.intern(&rule.from.text);
        let top = self.builder.symbols.intern(&rule.top.text);
        let to = self.builder.states.intern(&rule.to.text);
        let push = self.symbols(rule.pushed);
        let effect = rule.effect.map_or(Effect::None, |effect| {
            let symbol = self.builder.symbols.intern(&effect.symbol.text);
            if effect.is_spawn() { Effect::Spawn(symbol) } else { Effect::Kill(symbol) }
        });
        let id = self.builder.rule(from, top, to, &push, effect);
        self.rule_spans.push(span);
        rule.label.map_or(Ok(()), |label| self.label(id, label))
    }

    fn label(&mut self, id: RuleId, label: &Token<'_>) -> Parsed<()> {
        let text = &*label.text;
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            let message = "a label cannot be a number: rules are already numbered in order";
            return Err(fault(label, message));
        }
        if let Some(first) = self.label_lines.get(text) {
            let message = format!("the label `{text}` is already taken, on line {first}");
            return Err(fault(label, message));
        }
        self.label_lines.insert(text.to_owned(), self.builder.line);
        self.builder.labels.insert(id, text.to_owned());
        Ok(())
    }

    /// What can only be checked once every line has been read.
    fn check_whole(&mut self, errors: &mut Diagnostics) {
        let may_be_start = |word: &&str| did_you_mean(word, ["start"]).is_some();
        if self.start_line.is_none() && !self.unread.iter().any(may_be_start) {
            let missing = Diagnostic::new(0..0, "the model has no `start` line");
            errors.push(missing.advise("add `start state | symbol`"));
        }
        let Builder { states, targets, .. } = &mut self.builder;
        for Token { text, span, .. } in &self.targets {
            match states.find(text) {
                Some(state) => targets.push(state),
                None if self.unread.contains(&**text) => {}
                None => errors.unknown(span.clone(), "state", text, states.iter()),
            }
        }
        let killable: FxHashSet<SymbolId> = self.builder.killable.iter().copied().collect();
        for (rule, span) in self.builder.rules.iter().zip(&self.rule_spans) {
            let message = match rule.victim() {
                Some(victim) => self.fault_of_kill(rule, victim, &killable),
                None => self.fault_of_push(rule, &killable),
            };
            if let Some(message) = message {
                errors.error(span.clone(), message);
            }
        }
    }

    fn fault_of_kill(
        &self,
        rule: &Rule,
        victim: SymbolId,
        killable: &FxHashSet<SymbolId>,
    ) -> Option<String> {
        if self.builder.inherit {
            return Some("kill rules and `inherit` do not combine".to_owned());
        }
        if let Some(&symbol) = [rule.top, victim].iter().find(|symbol| !killable.contains(symbol)) {
            let symbol = self.builder.symbols.show(symbol);
            return Some(format!("a kill rule needs killable symbols: add `killable {symbol}`"));
        }
        if rule.push.is_empty() || rule.push[..] == [rule.top] {
            return None;
        }
        let top = self.builder.symbols.show(rule.top);
        Some(format!("a kill rule keeps or pops its own symbol, `{top}`"))
    }

    /// A killable symbol must always stand alone on its stack.
    fn fault_of_push(&self, rule: &Rule, killable: &FxHashSet<SymbolId>) -> Option<String> {
        let pushed = rule.push.iter().copied().find(|symbol| killable.contains(symbol));
        if !killable.contains(&rule.top) {
            return Some(format!(
                "`{}` is killable, so it must stand alone: \
                 spawn it, or let it replace another killable symbol",
                self.builder.symbols.show(pushed?)
            ));
        }
        if rule.push.is_empty() || (rule.push.len() == 1 && pushed.is_some()) {
            return None;
        }
        let top = self.builder.symbols.show(rule.top);
        Some(format!("`{top}` is killable, so a rule on it pushes nothing or one killable symbol"))
    }
}
