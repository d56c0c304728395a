//! What may follow the first words of a command, for completion.

use crate::base::question::Question;
use crate::session::debugger::Verb::{self, *};
use crate::session::debugger::{BREAKPOINT_KINDS, COMMANDS, Control, Debugger, TableRun};
use crate::system::table::{Move, ThreadId, quoted};

type Words<'a> = Box<dyn Iterator<Item = String> + 'a>;

fn fixed<'a>(words: &'a [&'a str]) -> Words<'a> {
    Box::new(words.iter().map(|word| (*word).to_owned()))
}

fn names<'a>(names: impl Iterator<Item = &'a str> + 'a) -> Words<'a> {
    Box::new(names.map(|name| quoted(name).into_owned()))
}

fn threads<'a>(ids: impl IntoIterator<Item = ThreadId> + 'a) -> Words<'a> {
    Box::new(ids.into_iter().map(|id| id.to_string()))
}

pub fn arguments<'a>(verb: Verb, words: &[&str], debugger: &'a Debugger) -> Words<'a> {
    let own = debugger.table().and_then(|run| of_table(verb, words, run));
    own.or_else(|| of_program(verb, words, debugger))
        .unwrap_or_else(|| of_any(verb, words, debugger))
}

fn of_any<'a>(verb: Verb, words: &[&str], debugger: &'a Debugger) -> Words<'a> {
    let history = debugger.history();
    let all_threads = || threads(debugger.stepper().thread_ids());
    match (verb, words) {
        (Follow | Origin | Run | Thread, []) | (Break, ["thread"]) => all_threads(),
        (Backtrace, []) => Box::new(fixed(&["all"]).chain(all_threads())),
        (Break | Tbreak, []) => fixed(&BREAKPOINT_KINDS),
        (Help, []) => Box::new(COMMANDS.iter().map(|spec| spec.name.to_owned())),
        (Find | Ask, []) => fixed(&Question::KINDS),
        (Find | Ask, ["livelock" | "starvation"]) => fixed(&["weak", "strong"]),
        (Info, []) => fixed(&["threads", "locals", "globals", "locks", "breakpoints"]),
        (Goto, []) => Box::new(history.marks.keys().cloned().chain(fixed(&["start", "end"]))),
        (Unmark, []) => Box::new(history.marks.keys().cloned()),
        (Branch | Drop | Compare, _) => {
            Box::new(history.branches().iter().enumerate().map(|(id, branch)| {
                if branch.name.is_empty() { id.to_string() } else { branch.name.clone() }
            }))
        }
        (Hints, []) => fixed(&["on", "off"]),
        (Bound, []) => fixed(&["unbounded"]),
        (Screen(Control::Recover), []) => fixed(&["discard"]),
        _ => fixed(&[]),
    }
}

fn of_table<'a>(verb: Verb, words: &[&str], run: TableRun<'a>) -> Option<Words<'a>> {
    let machine = run.machine();
    let model = machine.model();
    let layer = run.debugger().layer();
    Some(match (verb, words) {
        (Apply, []) => {
            let rules = machine.matching(machine.active()).iter();
            let labels = rules.clone().filter_map(|rule| model.labels.get(rule));
            let numbers = rules.map(|rule| rule.number().to_string());
            Box::new(names(labels.map(String::as_str)).chain(numbers))
        }
        (Apply, [_]) => fixed(&["on"]),
        (Apply, [_, "on"]) => threads(machine.moves().into_iter().filter_map(|action| {
            if let Move::Kill(_, victim) = action { Some(victim) } else { None }
        })),
        (Switch, []) => threads(machine.waiting().map(|thread| thread.id)),
        (Break, ["state"]) | (Target, _) => names(model.states.iter()),
        (Break, ["symbol"]) => names(model.symbols.iter()),
        (Legend, _) => names(model.symbols.iter().chain(model.states.iter())),
        (Break, ["rule"]) => names(model.labels.values().map(String::as_str)),
        (Break, ["change"]) | (Watch, []) => Box::new(layer?.statements()?.variables().into_iter()),
        (Layer, []) => Box::new(fixed(layer?.tiers()).chain(fixed(&["rules"]))),
        _ => return None,
    })
}

fn of_program<'a>(verb: Verb, words: &[&str], debugger: &'a Debugger) -> Option<Words<'a>> {
    let world = debugger.world()?;
    let variables = || {
        let locals = debugger.selected_frame().map(|frame| frame.variables).unwrap_or_default();
        locals.into_iter().chain(world.program().globals(world)).map(|variable| variable.name)
    };
    Some(match (verb, words) {
        (Switch, []) => threads(world.waiting().map(|thread| thread.id)),
        (Flush, []) => threads(world.flushable()),
        (Undisplay, []) => Box::new(debugger.recording.displays.iter().cloned()),
        (Origin, []) => Box::new(variables().chain(of_any(verb, words, debugger))),
        (Break | Tbreak, []) => {
            fixed(&["line", "function", "when", "change", "read", "access", "thread", "switch"])
        }
        (Print | Display | Ptype | Watch | Rwatch | Awatch, _)
        | (Break, ["change" | "read" | "access" | "when", ..])
        | (Break, [.., "if"])
        | (Find | Ask, ["reach", ..]) => Box::new(variables()),
        _ => return None,
    })
}
