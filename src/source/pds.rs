//! CUBA's concurrent pushdown systems: a fixed set of recursive threads.
//!
//! Each thread has its own copy of the symbols and a bottom marker, so that an empty stack can be seen. A thread
//! that shows what the target asks of it may stop there for good, which spares it a switch for being checked.

use super::shared_state::SharedState;
use super::{Input, Lowered, Refused};
use crate::model::{Builder, Effect, RuleId, SymbolId, TooManyRules};
use crate::text::scan::{Parsed, Scanner};
use crate::text::{Diagnostic, Diagnostics, Error, counted};

/// `s|w1,w2`: a shared state, and for each thread its symbols with the top last.
type Stacks = (u32, Vec<Vec<u32>>);

fn stacks(scanner: &mut Scanner<'_>, threads: usize, most: usize) -> Parsed<Stacks> {
    let start = scanner.peek().start;
    let shared = scanner.number("a shared state")?;
    scanner.expect("|")?;
    let mut stacks = Vec::new();
    while stacks.is_empty() || scanner.eat(",") {
        let mut stack = Vec::new();
        if !scanner.eat("-") {
            while stack.is_empty() || (stack.len() < most && scanner.eat(".")) {
                stack.push(scanner.number("a symbol or `-`")?);
            }
        }
        stacks.push(stack);
    }
    if stacks.len() != threads {
        let message =
            format!("this lists {}, but the model has {threads}", counted(stacks.len(), "thread"));
        return Err(Diagnostic::new(scanner.since(start), message));
    }
    Ok((shared, stacks))
}

fn spell(builder: &Builder, id: RuleId) -> String {
    let (rule, states) = (&builder.rules[id.index()], &builder.states);
    let parts = |symbol: SymbolId| builder.symbols.name(symbol).split_once('.').unwrap_or_default();
    let pushed: Vec<&str> = rule.push.iter().map(|&symbol| parts(symbol).1).collect();
    let ((thread, top), pushed) =
        (parts(rule.top), if pushed.is_empty() { "-".to_owned() } else { pushed.join(" ") });
    format!("{thread}: {} {top} -> {} {pushed}", states.name(rule.from), states.name(rule.to))
}

struct Reader {
    system: SharedState,
    threads: usize,
}

pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let mut lines = Scanner::lines(&input.text);
    let (_, mut header) = lines.next().unwrap_or((1, Scanner::new("")));
    header.number("the number of shared states").and_then(|_| header.expect_end())?;
    let (mut reader, mut errors) =
        (Reader { system: SharedState::new(spell), threads: 0 }, Diagnostics::default());
    for (line, mut scanner) in lines {
        reader.system.builder.line = line;
        errors.take(reader.line(&mut scanner).and_then(|()| scanner.expect_end()));
    }
    errors.or(())?;
    reader.system.builder.line = 0;
    let threads = reader.threads;
    let init = input.read_setting(("--init", input.options.init.as_slice()), "init", |s| {
        stacks(s, threads, usize::MAX)
    })?;
    let missing = || {
        Error::new(format!("{} has no initial configuration", input.name))
            .help("give one as in `--init '0|1,9'`, or in an .init file beside the model")
    };
    reader.set_up(init.into_iter().next().ok_or_else(missing)?);
    let targets = input.read_setting(("--target", &input.options.targets), "spec", |scanner| {
        stacks(scanner, threads, 1)
    })?;
    TooManyRules::check((reader.system.own_states().len() * threads * targets.len()) as u128)?;
    targets.into_iter().for_each(|target| reader.target(target));
    Ok(reader.system.finish()?)
}

impl Reader {
    /// A symbol of a thread, counted from 1; `None` is its bottom marker.
    fn symbol(&mut self, thread: usize, number: Option<u32>) -> SymbolId {
        let written = number.map_or("-".to_owned(), |number| number.to_string());
        let symbol = self.system.builder.symbols.intern(&format!("P{thread}.{written}"));
        let meaning = || {
            if number.is_some() {
                format!("P{thread} at {written}")
            } else {
                format!("bottom of P{thread}")
            }
        };
        self.system.meanings.entry(symbol).or_insert_with(meaning);
        symbol
    }

    fn line(&mut self, scanner: &mut Scanner<'_>) -> Parsed<()> {
        if scanner.eat("PDA") {
            self.threads += 1;
            return scanner
                .number("the lowest symbol")
                .and(scanner.number("the highest symbol"))
                .map(drop);
        }
        if self.threads == 0 {
            return Err(scanner.expected("`PDA`, which opens a thread's rules"));
        }
        let from = scanner.number("a shared state or `PDA`")?;
        let top = if scanner.eat("-") { None } else { Some(scanner.number("a symbol")?) };
        scanner.expect("->")?;
        let to = scanner.number("a shared state")?;
        let mut pushed: Vec<Option<u32>> = Vec::new();
        if !scanner.eat("-") {
            pushed.push(Some(scanner.number("a symbol or `-`")?));
            if !scanner.is_done() && top.is_some() {
                pushed.push(Some(scanner.number("a symbol")?));
            }
        }
        // A rule for the empty stack keeps the bottom marker.
        pushed.extend(top.is_none().then_some(None));
        let (from, to, top) =
            (self.system.state(from), self.system.state(to), self.symbol(self.threads, top));
        let push: Vec<SymbolId> =
            pushed.into_iter().map(|number| self.symbol(self.threads, number)).collect();
        self.system.builder.rule(from, top, to, &push, Effect::None);
        Ok(())
    }

    /// A first thread spawns the others. Each builds its stack when it first runs, in whatever state, so that this
    /// costs it no switch.
    fn set_up(&mut self, (shared, stacks): Stacks) {
        let shared = self.system.state(shared);
        let states = self.system.own_states();
        let (boot, main) =
            (self.system.builder.states.fresh("init"), self.system.builder.symbols.fresh("init"));
        self.system.builder.start = (boot, main);
        let mut steps = Vec::new();
        for (stack, thread) in stacks.iter().zip(1..) {
            let word: Vec<SymbolId> = [None]
                .into_iter()
                .chain(stack.iter().copied().map(Some))
                .map(|n| self.symbol(thread, n))
                .collect();
            // `seed` stands for the part of the word that is still to be built, from the bottom up.
            let mut seed = word[word.len() - 1];
            for (at, &below) in word.iter().enumerate().rev().skip(1) {
                let earlier = self.system.builder.symbols.fresh(format!("P{thread}.start{at}"));
                self.system.meanings.insert(earlier, format!("P{thread}, not started"));
                for &state in &states {
                    self.system.sequence(
                        format!("P{thread}: load its initial stack"),
                        state,
                        &[(earlier, vec![seed, below], None)],
                        state,
                    );
                }
                seed = earlier;
                if self.system.builder.rules.len() > crate::limits::RULES {
                    return;
                }
            }
            steps.push((main, vec![main], Some(seed)));
        }
        steps.push((main, Vec::new(), None));
        self.system.sequence("start the threads".to_owned(), boot, &steps, shared);
    }

    fn target(&mut self, (shared, tops): Stacks) {
        let mut proofs = Vec::new();
        for (top, thread) in tops.iter().zip(1..) {
            let top = self.symbol(thread, top.first().copied());
            let Builder { symbols, .. } = &mut self.system.builder;
            let (name, known) = (symbols.name(top).to_owned(), symbols.len());
            let (proof, stopped) =
                (symbols.intern(&format!("{name}.seen")), symbols.intern("stopped"));
            proofs.push(proof);
            if proof.index() >= known {
                self.system
                    .meanings
                    .insert(proof, format!("{}, stopped", self.system.meanings[&top]));
                for state in self.system.own_states() {
                    let purpose = format!("P{thread}: stop here, as the target asks");
                    self.system.sequence(
                        purpose,
                        state,
                        &[(top, vec![stopped], Some(proof))],
                        state,
                    );
                }
            }
        }
        let written: Vec<String> =
            tops.iter().map(|top| top.first().map_or("-".to_owned(), u32::to_string)).collect();
        self.system.target(format!("{shared}|{}", written.join(",")), shared, &proofs);
    }
}
