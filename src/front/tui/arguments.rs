//! What may follow the first words of a command, for completion.

use crate::base::question::Question;
use crate::session::debugger::{BREAKPOINT_KINDS, Debugger, TableRun};
use crate::system::program::World;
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

pub fn arguments<'a>(words: &[&str], debugger: &'a Debugger) -> Words<'a> {
    let own = match (debugger.table(), debugger.world()) {
        (Some(run), _) => of_table(words, run),
        (None, Some(world)) => of_program(words, debugger, world),
        (None, None) => None,
    };
    own.unwrap_or_else(|| of_any(words, debugger))
}

fn of_any<'a>(words: &[&str], debugger: &'a Debugger) -> Words<'a> {
    let history = debugger.history();
    let all_threads = || threads(debugger.stepper().thread_ids());
    match words {
        ["follow" | "origin" | "run" | "thread"] | ["break", "thread"] => all_threads(),
        ["backtrace" | "bt"] => Box::new(fixed(&["all"]).chain(all_threads())),
        ["break" | "b"] => fixed(&BREAKPOINT_KINDS),
        ["find" | "ask"] => fixed(&Question::KINDS),
        ["find" | "ask", "livelock" | "starvation"] => fixed(&["weak", "strong"]),
        ["info" | "i"] => fixed(&["threads", "locals", "globals"]),
        ["goto"] => Box::new(history.marks.keys().cloned().chain(fixed(&["start", "end"]))),
        ["unmark"] => Box::new(history.marks.keys().cloned()),
        ["branch" | "drop" | "compare", ..] => {
            Box::new(history.branches().iter().enumerate().map(|(id, branch)| {
                if branch.name.is_empty() { id.to_string() } else { branch.name.clone() }
            }))
        }
        ["hints"] => fixed(&["on", "off"]),
        ["bound"] => fixed(&["unbounded"]),
        ["recover"] => fixed(&["discard"]),
        _ => fixed(&[]),
    }
}

fn of_table<'a>(words: &[&str], run: TableRun<'a>) -> Option<Words<'a>> {
    let machine = run.machine();
    let model = machine.model();
    let layer = run.debugger().layer();
    Some(match words {
        ["apply"] => {
            let rules = machine.matching(machine.active()).iter();
            let labels = rules.clone().filter_map(|rule| model.labels.get(rule));
            let numbers = rules.map(|rule| rule.number().to_string());
            Box::new(names(labels.map(String::as_str)).chain(numbers))
        }
        ["apply", _] => fixed(&["on"]),
        ["apply", _, "on"] => threads(machine.moves().into_iter().filter_map(|action| {
            if let Move::Kill(_, victim) = action { Some(victim) } else { None }
        })),
        ["switch"] => threads(machine.waiting().map(|thread| thread.id)),
        ["break", "state"] | ["target", ..] => names(model.states.iter()),
        ["break", "symbol"] => names(model.symbols.iter()),
        ["break", "rule"] => names(model.labels.values().map(String::as_str)),
        ["break", "change"] | ["watch"] => Box::new(layer?.statements()?.variables().into_iter()),
        ["layer"] => Box::new(fixed(layer?.tiers()).chain(fixed(&["rules"]))),
        _ => return None,
    })
}

fn of_program<'a>(words: &[&str], debugger: &'a Debugger, world: &'a World) -> Option<Words<'a>> {
    let variables = || {
        let locals = debugger.selected_frame().map(|frame| frame.variables).unwrap_or_default();
        locals.into_iter().chain(world.program().globals(world)).map(|variable| variable.name)
    };
    Some(match words {
        ["switch"] => threads(world.waiting().map(|thread| thread.id)),
        ["undisplay"] => Box::new(debugger.recording.displays.iter().cloned()),
        ["origin"] => Box::new(variables().chain(of_any(words, debugger))),
        ["break" | "b"] => fixed(&["line", "function", "when", "change", "thread", "switch"]),
        ["print" | "p" | "display" | "watch", ..]
        | ["break" | "b", "change" | "when", ..]
        | ["break" | "b", .., "if"]
        | ["find" | "ask", "reach", ..] => Box::new(variables()),
        _ => return None,
    })
}
