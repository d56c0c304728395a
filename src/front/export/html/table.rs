//! The moments of a rule model's run: rules, the state and the stacks.

use super::moments::{Item, ItemId, Moment, Moments, StepKind, shown_threads};
use crate::front::export::summary::brief;
use crate::lower::View;
use crate::session::debugger::TableRun;
use crate::system::table::{Move, Thread};

const MOST_THREADS: usize = 40;
const MOST_SYMBOLS: usize = 24;
const MOST_LINES: usize = 60;
const TEXT_CHARS: usize = 300;

/// The step that led to the cursor, and the configuration there.
pub fn moment(run: TableRun<'_>, moments: &mut Moments) -> Moment {
    let history = run.history();
    let machine = run.machine();
    let step = machine.steps();
    let view = run.layer().map(|layer| layer.view(machine, &|| history.taken_back()));
    let view = view.unwrap_or_default();
    let mut moment = Moment {
        step,
        kind: StepKind::Start,
        thread: machine.active().id.0,
        active: machine.active().id.0,
        at: None,
        text: String::new(),
        note: None,
        marks: Vec::new(),
        warnings: Vec::new(),
        state: state(run, &view, moments),
        threads: threads(run, moments),
    };
    let Some(action) = step.checked_sub(1).and_then(|_| history.action(step)) else {
        return moment;
    };
    let Some(rule) = action.rule() else {
        moment.kind = StepKind::Switch;
        moment.thread = history.context_at(step - 1).0.0;
        moment.text = format!("gives way to {}", machine.active().id);
        return moment;
    };
    let narrated = run.layer().map(|layer| layer.narrate(rule));
    moment.kind = if run.guide().is_some() { StepKind::Private } else { StepKind::Shared };
    let mut text = narrated.flatten().unwrap_or_else(|| run.source().rule_as_written(rule));
    if let Move::Kill(_, victim) = action {
        text += &format!(", on {victim}");
    }
    moment.text = brief(&text, TEXT_CHARS);
    let own_line = Some(machine.model()[rule].line).filter(|&line| line > 0);
    let line = own_line.or(view.positions.first().map(|position| position.0 as u32));
    moment.at = line.map(|line| (0, line));
    moment
}

fn state(run: TableRun<'_>, view: &View, moments: &mut Moments) -> ItemId {
    let machine = run.machine();
    let name = brief(&machine.model().states.show(machine.state()), TEXT_CHARS);
    let state = moments.add(Item::new("state", name));
    let mut headings = vec![moments.group("Global state", vec![state], 0)];
    let sections = view.sections.iter().map(|(title, lines)| (*title, lines));
    for (title, lines) in [("variables", &view.state)].into_iter().chain(sections) {
        let shown = lines.iter().take(MOST_LINES);
        let parts: Vec<ItemId> =
            shown.map(|line| moments.add(Item::new(brief(line.trim(), TEXT_CHARS), ""))).collect();
        if !parts.is_empty() {
            headings.push(moments.group(title, parts, lines.len()));
        }
    }
    moments.group("", headings, 0)
}

fn threads(run: TableRun<'_>, moments: &mut Moments) -> ItemId {
    let machine = run.machine();
    // The youngest are the likeliest to matter where threads are tokens.
    let youngest = machine.inactive().rev().map(|thread| thread.id);
    let oldest = machine.inactive().take(MOST_THREADS / 2).map(|thread| thread.id);
    let shown = shown_threads(machine.active().id, oldest, youngest, MOST_THREADS);
    let threads = shown.into_iter().filter_map(|id| machine.thread(id));
    let parts = threads.map(|it| thread(run, it, moments)).collect();
    moments.group("", parts, machine.inactive_count() + 1)
}

fn thread(run: TableRun<'_>, thread: &Thread, moments: &mut Moments) -> ItemId {
    let machine = run.machine();
    let meaning = run.layer().and_then(|layer| layer.describe_thread(machine, thread));
    let bound = machine.model().bound;
    let mut switches = thread.switches.to_string();
    if !bound.allows(thread.switches) {
        switches += &format!(", past K = {bound}");
    }
    let stack = brief(&run.spell_stack(thread, MOST_SYMBOLS), TEXT_CHARS);
    let parts =
        vec![moments.add(Item::new("stack", stack)), moments.add(Item::new("switches", switches))];
    let meaning = brief(&meaning.unwrap_or_default(), TEXT_CHARS);
    moments.add(Item { parts, ..Item::new(thread.id.to_string(), meaning) })
}
