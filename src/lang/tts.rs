//! BFC's thread transition systems. The shared state is the global state, and a local state is a
//! stack symbol.

use rustc_hash::FxHashMap;

use super::shared_state::SharedState;
use super::{Input, Lowered, Refused};
use crate::base::text::scan::{Parsed, Scanner};
use crate::base::text::{Diagnostic, Diagnostics};
use crate::system::table::{Builder, Effect, RuleId, SymbolId};

/// `s|l1,l2/l3`: a shared state, single threads, and local states with any number of threads.
struct Threads {
    shared: u32,
    single: Vec<u32>,
    any: Vec<u32>,
}

/// The numbers of shared and of local states.
#[derive(Clone, Copy)]
struct Ranges {
    shared: u32,
    local: u32,
}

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
        Self::number(scanner, "a shared state", self.shared)
    }

    fn local(self, scanner: &mut Scanner<'_>) -> Parsed<u32> {
        Self::number(scanner, "a local state", self.local)
    }

    fn threads(self, scanner: &mut Scanner<'_>) -> Parsed<Threads> {
        let shared = self.shared(scanner)?;
        if !scanner.at("|") && !scanner.at("/") {
            return Err(scanner.expected("`|` or `/`"));
        }
        let single = self.locals_after("|", scanner)?;
        let any = self.locals_after("/", scanner)?;
        Ok(Threads { shared, single, any })
    }

    /// The list that `sign` opens, if it comes next.
    fn locals_after(self, sign: &str, scanner: &mut Scanner<'_>) -> Parsed<Vec<u32>> {
        let mut locals = Vec::new();
        let mut has_more = scanner.eat(sign);
        while has_more && !scanner.is_done() && !scanner.at("/") {
            locals.push(self.local(scanner)?);
            has_more = scanner.eat(",");
        }
        Ok(locals)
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

/// A rule in the file's notation.
fn spell(builder: &Builder, id: RuleId) -> String {
    let rule = &builder.rules[id.index()];
    let (arrow, next) = rule.spawned().map_or(("->", rule.push[0]), |child| ("+>", child));
    let [from, to] = [rule.from, rule.to].map(|state| builder.states.name(state));
    let [top, next] = [rule.top, next].map(|symbol| builder.symbols.name(symbol));
    format!("{from} {top} {arrow} {to} {next}")
}

/// The system as threads: the file's rules in their order, then the set-up, then the targets.
pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let mut lines = Scanner::lines(&input.text);
    let (_, mut header) = lines.next().unwrap_or((1, Scanner::new("")));
    let ranges = Ranges {
        shared: header.number("the number of shared states")?,
        local: header.number("the number of local states")?,
    };
    header.expect_end()?;
    let mut reader = Reader { system: SharedState::new(spell), locals: FxHashMap::default() };
    let mut errors = Diagnostics::default();
    let mut own_targets = Vec::new();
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

    let option = ("--init", input.options.init.as_slice());
    let init = input.read_setting(option, "", |scanner| ranges.threads(scanner))?.pop();
    reader.set_up(init.unwrap_or(Threads { shared: 0, single: Vec::new(), any: vec![0] }));

    let option = ("--target", input.options.targets.as_slice());
    let given = input.read_setting(option, "prop", |scanner| ranges.target(scanner))?;
    for target in if given.is_empty() { own_targets } else { given } {
        reader.target(&target);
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
            let message = "a broadcast (`~>`) cannot be expressed: it moves all threads at once";
            return Err(Diagnostic::new(ahead.peek().span(), message));
        }
        let from = self.system.state(ranges.shared(scanner)?);
        let top = self.local(ranges.local(scanner)?);
        let spawns = scanner.eat("+>");
        if !spawns && !scanner.eat("->") {
            return Err(scanner.expected("`->` or `+>`"));
        }
        let to = self.system.state(ranges.shared(scanner)?);
        let next = self.local(ranges.local(scanner)?);
        if spawns {
            self.system.builder.rule(from, top, to, &[top], Effect::Spawn(next));
        } else {
            self.system.builder.rule(from, top, to, &[next], Effect::None);
        }
        Ok(())
    }

    /// A first thread spawns the initial ones, and ends.
    fn set_up(&mut self, init: Threads) {
        let boot = self.system.builder.states.fresh("init");
        let main = self.system.builder.symbols.fresh("init");
        self.system.builder.start = (boot, main);
        for local in init.any {
            let step = (main, vec![main], Some(self.local(local)));
            let purpose = format!("add a thread in local state {local}");
            self.system.sequence(purpose, boot, &[step], boot);
        }
        let spawns = init.single.iter().map(|&local| (main, vec![main], Some(self.local(local))));
        let steps: Vec<_> = spawns.chain([(main, Vec::new(), None)]).collect();
        let shared = self.system.state(init.shared);
        let purpose = format!("start in shared state {}", init.shared);
        self.system.sequence(purpose, boot, &steps, shared);
    }

    fn target(&mut self, Threads { shared, single, .. }: &Threads) {
        let written: Vec<String> = single.iter().map(u32::to_string).collect();
        let symbols: Vec<SymbolId> = single.iter().map(|&local| self.local(local)).collect();
        self.system.target(format!("{shared}|{}", written.join(",")), *shared, &symbols, &symbols);
    }
}
