//! BFC's thread transition systems. The shared state is the global state, and a local state is a stack symbol.

use rustc_hash::FxHashMap;

use super::shared_state::SharedState;
use super::{Input, Lowered, Refused};
use crate::model::{Builder, Effect, RuleId, SymbolId};
use crate::text::scan::{Parsed, Scanner};
use crate::text::{Diagnostic, Diagnostics};

/// `s|l1,l2/l3`: a shared state, single threads, and local states with any number of threads.
struct Threads {
    shared: u32,
    single: Vec<u32>,
    any: Vec<u32>,
}

/// The numbers of shared and of local states.
#[derive(Clone, Copy)]
struct Ranges(u32, u32);

impl Ranges {
    fn number(scanner: &mut Scanner<'_>, kind: &str, count: u32) -> Parsed<u32> {
        let span = scanner.peek().span();
        match scanner.number(kind)? {
            number if number < count => Ok(number),
            number => Err(Diagnostic::new(
                span,
                format!("{number} is not {kind}: the first line declares {count}, counted from 0"),
            )),
        }
    }

    fn shared(self, scanner: &mut Scanner<'_>) -> Parsed<u32> {
        Self::number(scanner, "a shared state", self.0)
    }

    fn local(self, scanner: &mut Scanner<'_>) -> Parsed<u32> {
        Self::number(scanner, "a local state", self.1)
    }

    fn threads(self, scanner: &mut Scanner<'_>) -> Parsed<Threads> {
        let shared = self.shared(scanner)?;
        if !scanner.at("|") && !scanner.at("/") {
            return Err(scanner.expected("`|` or `/`"));
        }
        let mut list = |sign: &str| {
            let mut locals = Vec::new();
            while scanner.eat(if locals.is_empty() { sign } else { "," })
                && !scanner.is_done()
                && !scanner.at("/")
            {
                locals.push(self.local(scanner)?);
            }
            Ok(locals)
        };
        Ok(Threads { shared, single: list("|")?, any: list("/")? })
    }

    fn target(self, scanner: &mut Scanner<'_>) -> Parsed<Threads> {
        let start = scanner.peek().start;
        match self.threads(scanner)? {
            target if target.any.is_empty() => Ok(target),
            _ => Err(Diagnostic::new(
                scanner.since(start),
                "a target lists its threads after `|`, as in `1|2,2`",
            )),
        }
    }
}

struct Reader {
    system: SharedState,
    locals: FxHashMap<u32, SymbolId>,
}

fn spell(builder: &Builder, id: RuleId) -> String {
    let (rule, states, symbols) = (&builder.rules[id.index()], &builder.states, &builder.symbols);
    let (arrow, local) = rule.spawned().map_or(("->", rule.push[0]), |child| ("+>", child));
    format!(
        "{} {} {arrow} {} {}",
        states.name(rule.from),
        symbols.name(rule.top),
        states.name(rule.to),
        symbols.name(local)
    )
}

pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let mut lines = Scanner::lines(&input.text);
    let (_, mut header) = lines.next().unwrap_or((1, Scanner::new("")));
    let ranges = Ranges(
        header.number("the number of shared states")?,
        header.number("the number of local states")?,
    );
    header.expect_end()?;
    let mut reader = Reader { system: SharedState::new(spell), locals: FxHashMap::default() };
    let (mut errors, mut own_targets) = (Diagnostics::default(), Vec::new());
    for (line, mut scanner) in lines {
        reader.system.builder.line = line;
        let read = match scanner.peek_second().text {
            "|" => ranges.target(&mut scanner).map(|target| own_targets.push(target)),
            _ => reader.transition(&mut scanner, ranges),
        };
        errors.take(read.and_then(|()| scanner.expect_end()));
    }
    errors.or(())?;
    reader.system.builder.line = 0;
    let init = input
        .read_setting(("--init", input.options.init.as_slice()), "", |scanner| {
            ranges.threads(scanner)
        })?
        .pop();
    reader.set_up(init.unwrap_or(Threads { shared: 0, single: Vec::new(), any: vec![0] }));
    let given = input.read_setting(("--target", &input.options.targets), "prop", |scanner| {
        ranges.target(scanner)
    })?;
    for target in if given.is_empty() { own_targets } else { given } {
        let written: Vec<String> = target.single.iter().map(u32::to_string).collect();
        let symbols: Vec<SymbolId> =
            target.single.iter().map(|&local| reader.local(local)).collect();
        reader.system.target(
            format!("{}|{}", target.shared, written.join(",")),
            target.shared,
            &symbols,
        );
    }
    Ok(reader.system.finish()?)
}

impl Reader {
    fn local(&mut self, number: u32) -> SymbolId {
        *self.locals.entry(number).or_insert_with(|| {
            let symbol = self.system.builder.symbols.fresh(number.to_string());
            self.system.meanings.insert(symbol, format!("local state {number}"));
            symbol
        })
    }

    fn transition(&mut self, scanner: &mut Scanner<'_>, ranges: Ranges) -> Parsed<()> {
        let mut ahead = scanner.clone();
        ahead.skip_to(&["~>"]);
        if !ahead.is_done() {
            return Err(Diagnostic::new(
                ahead.peek().span(),
                "a broadcast (`~>`) cannot be expressed: it moves all threads at once",
            ));
        }
        let (from, top) = (ranges.shared(scanner)?, ranges.local(scanner)?);
        let spawns = scanner.eat("+>");
        if !spawns && !scanner.eat("->") {
            return Err(scanner.expected("`->` or `+>`"));
        }
        let (to, next) = (ranges.shared(scanner)?, ranges.local(scanner)?);
        let (from, to, top, next) =
            (self.system.state(from), self.system.state(to), self.local(top), self.local(next));
        let (stays, effect) =
            if spawns { (top, Effect::Spawn(next)) } else { (next, Effect::None) };
        self.system.builder.rule(from, top, to, &[stays], effect);
        Ok(())
    }

    /// A first thread spawns the initial ones, and ends.
    fn set_up(&mut self, init: Threads) {
        let (boot, main) =
            (self.system.builder.states.fresh("init"), self.system.builder.symbols.fresh("init"));
        self.system.builder.start = (boot, main);
        for local in init.any {
            let step = (main, vec![main], Some(self.local(local)));
            self.system.sequence(
                format!("add a thread in local state {local}"),
                boot,
                &[step],
                boot,
            );
        }
        let spawns = init.single.iter().map(|&local| (main, vec![main], Some(self.local(local))));
        let steps: Vec<_> = spawns.chain([(main, Vec::new(), None)]).collect();
        let shared = self.system.state(init.shared);
        self.system.sequence(
            format!("start in shared state {}", init.shared),
            boot,
            &steps,
            shared,
        );
    }
}
