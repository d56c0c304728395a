//! The global state, the active stack, and the layers above them.

use crate::base::text::{listed, thousands};
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::session::debugger::TableRun;
use crate::system::table::{RuleId, SymbolId};

const MOST_AWAITED: usize = 8;
const HINTED: &str = "Global state · E explains";
/// A deeper stack has its depth in the title.
const SHALLOW: usize = 4;

/// The rule of the step that led here, unless that was a switch.
fn last_rule(run: TableRun<'_>) -> Option<RuleId> {
    run.history().action(run.history().cursor())?.rule()
}

pub struct State;

impl Content for State {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, scene) = context.table()?;
        let has_variables = run.shown_layer().is_some() && !scene.view.state.is_empty();
        let rows = if has_variables {
            variables(context, run, &scene.view.state)
        } else {
            named_state(context, run)
        };
        let has_legend = !has_variables && run.guide().is_some();
        let has_hint = has_legend && context.width > HINTED.len();
        Some(Rows::of(if has_hint { HINTED } else { "Global state" }, rows))
    }
}

/// As many on a row as fit. If they do not all fit, those that changed come first.
fn variables(context: Context<'_>, run: TableRun<'_>, lines: &[String]) -> Vec<Row> {
    let statements = run.shown_layer().and_then(|layer| layer.statements());
    let is_changed = |line: &str| {
        let name = line.split([' ', ':']).next().unwrap_or(line);
        statements.zip(last_rule(run)).is_some_and(|(it, rule)| it.changes(rule, name))
    };
    let pack = |lines: &[&String]| {
        let mut rows: Vec<Row> = Vec::new();
        for line in lines {
            let (text, tone) = match is_changed(line) {
                true => (format!("{line}*"), Tone::Changed),
                false => (format!("{line} "), Tone::Plain),
            };
            let room = context.width.saturating_sub(context.look.width(&text));
            match rows.pop_if(|row| context.look.width_of(&row.left) < room) {
                Some(row) => rows.push(row.and(format!(" {text}"), tone)),
                None => rows.push(Row::new(text, tone)),
            }
        }
        rows
    };
    let mut lines: Vec<&String> = lines.iter().collect();
    let rows = pack(&lines);
    if rows.len() <= context.height {
        return rows;
    }
    lines.sort_by_key(|line| !is_changed(line));
    pack(&lines)
}

fn named_state(context: Context<'_>, run: TableRun<'_>) -> Vec<Row> {
    let machine = run.machine();
    let model = machine.model();
    let state = machine.state();
    let before = last_rule(run).map(|rule| model[rule].from).filter(|&from| from != state);
    let (mark, tone) = if before.is_some() { (" *", Tone::Changed) } else { ("", Tone::Strong) };
    let name = format!("{}{mark}", model.states.show(state));
    let lines = context.look.wrap(&name, context.width);
    let mut rows: Vec<Row> = lines.into_iter().map(|line| Row::new(line, tone)).collect();
    let legend = run.guide().and_then(|guide| guide.state_legend(state));
    // Layers says the same of a state that no reduction has made.
    if let Some(legend) = legend.as_ref().filter(|_| run.source().is_reduced()) {
        let lines = context.look.wrap(&legend.gist, context.width);
        rows.extend(lines.into_iter().map(|line| Row::new(line, Tone::Plain)));
    }
    let awaited = model.awaited_in(state).map(|symbol| model.symbols.show(symbol));
    rows.push(match listed(awaited, MOST_AWAITED, "or") {
        _ if machine.at_target() => Row::new("a target", Tone::Good),
        none if none.is_empty() => Row::new("no rule leaves it", Tone::Faint),
        symbols => Row::new("waits for ", Tone::Faint).and(symbols, Tone::Plain),
    });
    let part = |(part, meaning)| {
        context.look.wrap_hanging(&format!("{part}: {meaning}"), context.width, 2)
    };
    let parts =
        legend.map(|legend| legend.parts.into_iter().flat_map(part).collect::<Vec<String>>());
    match (parts, before) {
        (Some(parts), _) if rows.len() + parts.len() <= context.height => {
            rows.extend(parts.into_iter().map(|line| Row::new(line, Tone::Faint)));
        }
        (None, Some(before)) => {
            rows.push(Row::new(format!("was {}", model.states.show(before)), Tone::Faint));
        }
        _ => {}
    }
    rows
}

pub struct Stack;

impl Content for Stack {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, _) = context.table()?;
        let machine = run.machine();
        let model = machine.model();
        let thread = machine.thread(context.session?.shown_thread())?;
        let depth = machine.depth(thread);
        let is_active = thread.id == machine.active().id;
        let mut title = match (is_active, run.followed == Some(thread.id)) {
            (true, _) => format!("Active stack · {}", thread.id),
            (false, true) => format!("Followed stack · {}", thread.id),
            (false, false) => format!("Stack of {}", thread.id),
        };
        if depth > SHALLOW {
            title += &format!(" · {}", thousands(depth));
        }
        if depth == 0 {
            return Some(Rows::none(title, "empty: it has finished"));
        }
        let pushed = last_rule(run).filter(|_| is_active).map_or(0, |rule| model[rule].push.len());
        let row = move |(at, symbol): (usize, SymbolId)| {
            let meaning = run.shown_layer().and_then(|layer| layer.describe_symbol(symbol));
            let name = meaning.unwrap_or_else(|| model.symbols.show(symbol).into_owned());
            let row = match at < pushed {
                true => Row::new(name, Tone::Changed).and(" *", Tone::Changed),
                false => Row::new(name, Tone::Plain),
            };
            let plain = if model.is_lock(symbol) { "lock" } else { "" };
            let legend = run.guide().and_then(|guide| guide.symbol_legend(symbol));
            let room = context.width.saturating_sub(context.look.width_of(&row.left));
            let gist = legend.map(|it| it.gist).filter(|gist| context.look.width(gist) < room);
            let note = gist.unwrap_or_else(|| plain.to_owned());
            row.right(note, Tone::Faint).about(Subject::Symbol(thread.id, at))
        };
        Some(Rows::ranges(title, depth, move |range| {
            machine.stack(thread).enumerate().skip(range.start).take(range.len()).map(row).collect()
        }))
    }

    fn follow(&mut self, _: Context<'_>, is_new: bool) -> Option<usize> {
        is_new.then_some(0)
    }
}

pub struct Layers;

impl Content for Layers {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, scene) = context.table()?;
        let sections = &scene.view.sections;
        let (title, indent) = match &sections[..] {
            [] => return Some(Rows::none("Layers", "nothing above the threads")),
            [(only, _)] => (format!("The {only}"), 0),
            _ => ("Layers · L picks one · 8 source".to_owned(), 6),
        };
        let room = context.width.saturating_sub(indent);
        let mut rows = Vec::new();
        // The chosen layer comes first, then what lies below it, and then what lies above.
        let chosen =
            run.shown_layer().map(|layer| layer.tiers()[run.tier]).filter(|&it| it != "net");
        let first = sections.iter().position(|(name, _)| *name == chosen.unwrap_or("stage"));
        let (above, below) = sections.split_at(first.unwrap_or(0));
        for (name, lines) in below.iter().chain(above) {
            let mut heading = match *name {
                _ if indent == 0 => "",
                "counter program" => "prog",
                "kill-DCPS" => "kDCPS",
                "system" => "sys",
                name => name,
            };
            for line in lines.iter().flat_map(|line| context.look.wrap(line, room)) {
                let heading = std::mem::take(&mut heading);
                rows.push(
                    Row::new(format!("{heading:<indent$}"), Tone::Strong).and(line, Tone::Plain),
                );
            }
        }
        Some(Rows::of(title, rows))
    }
}
