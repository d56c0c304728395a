//! The command `legend`: what generated states and symbols mean.

use crate::base::text::listed;
use crate::lower::{Guide, Legend};
use crate::session::debugger::breakpoints::missing;
use crate::session::debugger::{Debugger, Failure, Report, TableRun};
use crate::system::table::{StateId, SymbolId, Thread};

/// Symbols of the configuration that are explained, and how deep they are looked for in a stack.
const MOST_SYMBOLS: usize = 12;
const DEEPEST: usize = 64;
/// Names that are looked into for a part.
const MOST_TRIED: usize = 1000;

impl Debugger {
    pub(in crate::session::debugger) fn legend(
        &self,
        name: Option<&str>,
    ) -> Result<Report, Failure> {
        lines(self.table().ok_or_else(no_legend)?, name).map(Report::Legend)
    }
}

/// Of the state and the symbol that have this name, or with none of all that the configuration
/// shows. An empty line parts one from the next.
fn lines(run: TableRun<'_>, name: Option<&str>) -> Result<Vec<String>, Failure> {
    let model = run.machine().model();
    let guide = run.guide().ok_or_else(no_legend)?;
    let (state, symbols) = match name {
        Some(name) => match (model.states.find(name), model.symbols.find(name)) {
            (None, None) => with_part(run, guide, name),
            (state, symbol) => (state, Vec::from_iter(symbol)),
        },
        None => (Some(run.machine().state()), symbols_in_view(run)),
    };
    if let (Some(name), None, []) = (name, state, &symbols[..]) {
        let known = model.states.iter().chain(model.symbols.iter());
        return Err(Failure::bad(missing("state or symbol", name, known)));
    }
    let mut entries: Vec<Vec<String>> = Vec::from_iter(state.map(|it| of_state(run, guide, it)));
    let mut meanings: Vec<String> = Vec::new();
    for symbol in symbols {
        let mut legend = guide.symbol_legend(symbol);
        // Symbols of one kind differ only in their parts.
        match &mut legend {
            Some(legend) if meanings.contains(&legend.meaning) => {
                *legend = Legend {
                    parts: std::mem::take(&mut legend.parts),
                    ..Legend::new(&legend.gist, "")
                };
            }
            Some(legend) => meanings.push(legend.meaning.clone()),
            None => {}
        }
        entries.push(entry(format!("symbol {}", model.symbols.show(symbol)), legend));
    }
    Ok(entries.join(&String::new()))
}

/// A state or else a symbol of whose name `name` is a part, such as `pop1`. The current state is
/// the first choice.
fn with_part(run: TableRun<'_>, guide: &dyn Guide, name: &str) -> (Option<StateId>, Vec<SymbolId>) {
    let model = run.machine().model();
    let has_it = |legend: Option<Legend>| {
        legend.is_some_and(|it| it.parts.iter().any(|part| part.0 == name))
    };
    let states = [run.machine().state()].into_iter().chain(model.states.ids());
    let mut states =
        states.filter(|&state| model.states.name(state).contains(name)).take(MOST_TRIED);
    if let Some(state) = states.find(|&state| has_it(guide.state_legend(state))) {
        return (Some(state), Vec::new());
    }
    let symbols = model.symbols.ids().filter(|&symbol| model.symbols.name(symbol).contains(name));
    (
        None,
        Vec::from_iter(
            symbols.take(MOST_TRIED).find(|&symbol| has_it(guide.symbol_legend(symbol))),
        ),
    )
}

fn no_legend() -> Failure {
    Failure::refused("this file's names are its own: only a generated model has a legend")
}

fn of_state(run: TableRun<'_>, guide: &dyn Guide, state: StateId) -> Vec<String> {
    entry(format!("state {}", run.machine().model().states.show(state)), guide.state_legend(state))
}

/// The locks, which are the least plain, and then the active thread's symbols and the others'.
fn symbols_in_view(run: TableRun<'_>) -> Vec<SymbolId> {
    let machine = run.machine();
    let model = machine.model();
    let groups = machine.groups();
    let others = groups.iter().map(|group| &group.first);
    let stack = |thread: &Thread| machine.stack(thread).take(DEEPEST).collect::<Vec<SymbolId>>();
    let on_stacks = [machine.active()].into_iter().chain(others).flat_map(stack);
    let mut symbols = Vec::new();
    for symbol in model.locks.iter().copied().chain(on_stacks) {
        if symbols.len() == MOST_SYMBOLS {
            break;
        }
        if !symbols.contains(&symbol) {
            symbols.push(symbol);
        }
    }
    symbols
}

fn entry(heading: String, legend: Option<Legend>) -> Vec<String> {
    let Some(Legend { gist, meaning, parts, sections }) = legend else {
        return vec![format!("{heading}: a name of the file's own")];
    };
    let mut lines = vec![format!("{heading} · {gist}")];
    if !meaning.is_empty() {
        lines.push(format!("  {meaning}"));
    }
    lines.extend(parts.into_iter().map(|(part, meaning)| format!("  {part:<7} {meaning}")));
    if !sections.is_empty() {
        lines.push(format!("  In the paper: {}.", listed(sections, usize::MAX, "and")));
    } else if !meaning.is_empty() {
        lines.push("  The paper does not have this construction.".to_owned());
    }
    lines
}
