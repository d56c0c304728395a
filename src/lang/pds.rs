//! CUBA's concurrent pushdown systems: a fixed set of recursive threads.
//!
//! Each thread has its own copy of the symbols and a bottom marker, so that an empty stack can be
//! seen. A thread that shows what the target asks of it may stop there for good, which spares it a
//! switch for being checked.

use super::shared_state::SharedState;
use super::{Input, Lowered, Refused};
use crate::base::limits;
use crate::base::text::scan::{Parsed, Scanner};
use crate::base::text::{Diagnostic, Diagnostics, Error, counted};
use crate::system::table::{Builder, Effect, RuleId, StateId, SymbolId, TooManyRules};

/// `s|w1,w2`
struct Configuration {
    shared: u32,
    /// For each thread its symbols, with the top last.
    stacks: Vec<Vec<u32>>,
}

fn configuration(scanner: &mut Scanner<'_>, threads: usize) -> Parsed<Configuration> {
    let start = scanner.peek().start;
    let shared = scanner.number("a shared state")?;
    scanner.expect("|")?;
    let mut stacks = Vec::new();
    while stacks.is_empty() || scanner.eat(",") {
        let mut stack = Vec::new();
        if !scanner.eat("-") {
            while stack.is_empty() || scanner.eat(".") {
                stack.push(scanner.number("a symbol or `-`")?);
            }
        }
        stacks.push(stack);
    }
    if stacks.len() != threads {
        let listed = counted(stacks.len(), "thread");
        let message = format!("this lists {listed}, but the model has {threads}");
        return Err(Diagnostic::new(scanner.since(start), message));
    }
    Ok(Configuration { shared, stacks })
}

/// A symbol as the file writes it, where `None` is the empty stack.
fn written(symbol: Option<u32>) -> String {
    symbol.map_or("-".to_owned(), |number| number.to_string())
}

/// A rule in the file's notation, after the name of its thread.
fn spell(builder: &Builder, id: RuleId) -> String {
    let rule = &builder.rules[id.index()];
    let parts = |symbol: SymbolId| builder.symbols.name(symbol).split_once('.').unwrap_or_default();
    let (thread, top) = parts(rule.top);
    let mut pushed: Vec<&str> = rule.push.iter().map(|&symbol| parts(symbol).1).collect();
    pushed.retain(|&symbol| symbol != "-");
    let pushed = if pushed.is_empty() { "-".to_owned() } else { pushed.join(" ") };
    let [from, to] = [rule.from, rule.to].map(|state| builder.states.name(state));
    format!("{thread}: {from} {top} -> {to} {pushed}")
}

struct Reader {
    system: SharedState,
    /// How many have been opened. The last is the one whose rules are being read.
    threads: usize,
}

/// The system as threads: the file's rules in their order, then the set-up, then the targets.
pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let mut lines = Scanner::lines(&input.text);
    let (_, mut header) = lines.next().unwrap_or((1, Scanner::new("")));
    header.number("the number of shared states")?;
    header.expect_end()?;
    let mut reader = Reader { system: SharedState::new(spell), threads: 0 };
    let mut errors = Diagnostics::default();
    for (line, mut scanner) in lines {
        reader.system.builder.line = line;
        errors.take(reader.line(&mut scanner).and_then(|()| scanner.expect_end()));
    }
    errors.or(())?;
    reader.system.builder.line = 0;

    let threads = reader.threads;
    reader.set_up(initial_configuration(input, threads)?);
    let option = ("--target", input.options.targets.as_slice());
    let targets = input.read_setting(option, "spec", |scanner| configuration(scanner, threads))?;
    TooManyRules::check((reader.system.own_states().len() * threads * targets.len()) as u128)?;
    for target in targets {
        reader.target(&target);
    }
    Ok(reader.system.finish()?)
}

fn initial_configuration(input: &Input, threads: usize) -> Result<Configuration, Error> {
    let has_one = std::cell::Cell::new(false);
    let read = |scanner: &mut Scanner<'_>| {
        if has_one.replace(true) {
            let message = "this is a second initial configuration, and a model has only one";
            return Err(Diagnostic::new(scanner.peek().span(), message));
        }
        configuration(scanner, threads)
    };
    let found = input.read_setting(("--init", input.options.init.as_slice()), "init", read)?.pop();
    found.ok_or_else(|| {
        Error::new(format!("{} has no initial configuration", input.name))
            .help("give one as in `--init '0|1,9'`, or in an .init file beside the model")
    })
}

impl Reader {
    /// A symbol of a thread, counted from 1; `None` is its bottom marker.
    fn symbol(&mut self, thread: usize, number: Option<u32>) -> SymbolId {
        let symbol = self.system.builder.symbols.intern(&format!("P{thread}.{}", written(number)));
        self.system.meanings.entry(symbol).or_insert_with(|| match number {
            Some(number) => format!("P{thread} at {number}"),
            None => format!("bottom of P{thread}"),
        });
        symbol
    }

    fn line(&mut self, scanner: &mut Scanner<'_>) -> Parsed<()> {
        if scanner.eat("PDA") {
            self.threads += 1;
            scanner.number("the lowest symbol")?;
            scanner.number("the highest symbol")?;
            return Ok(());
        }
        if self.threads == 0 {
            return Err(scanner.expected("`PDA`, which opens a thread's rules"));
        }
        let from = scanner.number("a shared state or `PDA`")?;
        let top = if scanner.eat("-") { None } else { Some(scanner.number("a symbol")?) };
        scanner.expect("->")?;
        let to = scanner.number("a shared state")?;
        let mut pushed = Vec::new();
        if !scanner.eat("-") {
            pushed.push(scanner.number("a symbol or `-`")?);
            if !scanner.is_done() {
                pushed.push(scanner.number("a symbol")?);
            }
        }
        self.rule(from, top, to, &pushed);
        Ok(())
    }

    fn rule(&mut self, from: u32, top: Option<u32>, to: u32, pushed: &[u32]) {
        let thread = self.threads;
        let [source, destination] = [from, to].map(|number| self.system.state(number));
        let read = self.symbol(thread, top);
        let mut push: Vec<SymbolId> =
            pushed.iter().map(|&number| self.symbol(thread, Some(number))).collect();
        if top.is_none() {
            // A rule for the empty stack keeps the bottom marker.
            push.push(read);
        }
        if let [upper, lower, bottom] = push[..] {
            // A rule pushes at most two symbols, so this takes two rules, as one move.
            let purpose = format!("P{thread}: {from} - -> {to} {} {}", pushed[0], pushed[1]);
            let steps = [(bottom, vec![lower, bottom], None), (lower, vec![upper, lower], None)];
            self.system.sequence(purpose, source, &steps, destination);
            if let Some(second) = self.system.builder.rules.last_mut() {
                second.line = 0;
            }
        } else {
            self.system.builder.rule(source, read, destination, &push, Effect::None);
        }
    }

    /// A first thread spawns the others, and ends.
    fn set_up(&mut self, Configuration { shared, stacks }: Configuration) {
        let shared = self.system.state(shared);
        let states = self.system.own_states();
        let boot = self.system.builder.states.fresh("init");
        let main = self.system.builder.symbols.fresh("init");
        self.system.builder.start = (boot, main);
        let mut steps = Vec::new();
        for (stack, thread) in stacks.iter().zip(1..) {
            steps.push((main, vec![main], Some(self.loader(thread, stack, &states))));
        }
        steps.push((main, Vec::new(), None));
        self.system.sequence("start the threads".to_owned(), boot, &steps, shared);
    }

    /// The symbol from which a thread builds `stack` when it first runs. It can do so in any of
    /// `states`, so that this costs it no switch.
    fn loader(&mut self, thread: usize, stack: &[u32], states: &[StateId]) -> SymbolId {
        let mut word = vec![self.symbol(thread, None)];
        word.extend(stack.iter().map(|&number| self.symbol(thread, Some(number))));
        // `seed` stands for the part of the word that is still to be built, from the bottom up.
        let mut seed = word[word.len() - 1];
        for (at, &below) in word.iter().enumerate().rev().skip(1) {
            if self.system.builder.rules.len() > limits::RULES {
                // The model is going to be refused.
                break;
            }
            let earlier = self.system.builder.symbols.fresh(format!("P{thread}.start{at}"));
            self.system.meanings.insert(earlier, format!("P{thread}, not started"));
            for &state in states {
                let purpose = format!("P{thread}: load its initial stack");
                self.system.sequence(purpose, state, &[(earlier, vec![seed, below], None)], state);
            }
            seed = earlier;
        }
        seed
    }

    /// As in CUBA, only the top of each of a target's stacks counts.
    fn target(&mut self, Configuration { shared, stacks }: &Configuration) {
        let tops: Vec<Option<u32>> = stacks.iter().map(|stack| stack.last().copied()).collect();
        let proofs: Vec<SymbolId> =
            tops.iter().zip(1..).map(|(&top, thread)| self.proof(thread, top)).collect();
        let symbols: Vec<SymbolId> =
            tops.iter().zip(1..).map(|(&top, thread)| self.symbol(thread, top)).collect();
        let tops: Vec<String> = tops.into_iter().map(written).collect();
        self.system.target(format!("{shared}|{}", tops.join(",")), *shared, &symbols, &proofs);
    }

    /// The symbol that a thread spawns when it stops with `top` on its stack.
    fn proof(&mut self, thread: usize, top: Option<u32>) -> SymbolId {
        let top = self.symbol(thread, top);
        let symbols = &mut self.system.builder.symbols;
        let name = format!("{}.seen", symbols.name(top));
        if let Some(known) = symbols.find(&name) {
            return known;
        }
        let proof = symbols.intern(&name);
        let stopped = symbols.intern("stopped");
        self.system.meanings.insert(proof, format!("{}, stopped", self.system.meanings[&top]));
        for state in self.system.own_states() {
            let purpose = format!("P{thread}: stop here, as the target asks");
            self.system.sequence(purpose, state, &[(top, vec![stopped], Some(proof))], state);
        }
        proof
    }
}
