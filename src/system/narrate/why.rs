//! Why a program's run stands where it does, and what is wrong there.

use super::places::{function_of, link, place, place_after, source_line};
use super::waits::{cycle, explain_threads, manner_of_holding};
use super::weak;
use crate::base::question::Question;
use crate::base::text::{Remark, counted, listed};
use crate::system::program::{
    Access, Ending, Fault, Location, Race, Stamp, Standing, Thread, Touch, World,
};
use crate::system::table::{Bound, Reason, Status, ThreadId};

/// Threads and calls that one sentence names, and the members of a cycle that are spelled out.
const MOST_NAMED: usize = 4;
const MOST_IN_CYCLE: usize = 12;
/// In a run that can go on, a cycle is looked for among no more threads than this.
const MOST_LOOKED_AT: usize = 200;

/// What a search has established about a configuration, and that cannot be read off it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub question: Question,
    /// For a lasso: the step after which the configuration was the same as now.
    pub loop_from: Option<usize>,
    /// The two that race, those that hang, or the one that starves.
    pub threads: Vec<ThreadId>,
}

/// What is wrong in a configuration.
pub struct Diagnosis {
    pub location: Location,
    pub kind: &'static str,
    pub message: String,
    pub remarks: Vec<Remark>,
}

/// `file:line:column: kind: message`, if something is wrong or was found here.
pub fn headline(world: &World, fact: Option<&Fact>) -> Option<String> {
    let Diagnosis { location, kind, message, .. } = diagnose(world, fact)?;
    Some(format!("{}: {kind}: {message}", link(world, location)))
}

/// The status, and for a run that cannot simply go on, its causes. The first remark sums up.
pub fn why(world: &World, fact: Option<&Fact>) -> Vec<Remark> {
    let mut remarks = match diagnose(world, fact) {
        Some(diagnosis) => diagnosis.remarks,
        None => status(world),
    };
    for (location, what, step) in world.warnings().take(MOST_NAMED) {
        let text = format!("Warning: {what} at {}, step {step}.", place(world, location));
        remarks.push(Remark { text, step: Some(step) });
    }
    remarks
}

pub fn diagnose(world: &World, fact: Option<&Fact>) -> Option<Diagnosis> {
    if let Some(diagnosis) = fact.and_then(|fact| found(world, fact)) {
        return Some(diagnosis);
    }
    match world.ending() {
        Some(Ending::Failed(fault)) => Some(failure(world, fault)),
        Some(Ending::Unknown(fault)) => Some(unknown(world, fault)),
        Some(Ending::Exited(_)) => None,
        None => world.is_deadlock().then(|| deadlock(world)),
    }
}

fn found(world: &World, fact: &Fact) -> Option<Diagnosis> {
    let threads: Vec<&Thread> = fact.threads.iter().filter_map(|&id| world.thread(id)).collect();
    match &fact.question {
        Question::Race => match world.imminent_race(&fact.threads) {
            Some(found) => Some(race(world, found)),
            None => world.late_race(&fact.threads).map(|found| weak::late_race(world, found)),
        },
        Question::Hang => hang(world, &threads),
        Question::Livelock(_) | Question::Starvation(_) => lasso(world, fact, &threads),
        Question::Reach(condition) => {
            let last = world.active().last_step.map(|stamp| stamp.location);
            let location = last.or(world.location(world.active()))?;
            let message = format!("`{condition}` holds");
            let remarks = vec![format!("{message} here.").into()];
            Some(Diagnosis { location, kind: "reach", message, remarks })
        }
        Question::Line(name, line) => {
            let file = world.program().file_named(name.as_deref())?;
            let is_there = |thread: &&Thread| world.is_on_line(thread, file, *line);
            let thread = threads.into_iter().chain(world.threads()).find(is_there)?;
            let location = Location { file, line: *line, ..world.location(thread)? };
            let message = format!("the next step of {} is on this line", thread.id);
            let text = format!("{} stands at {}.", thread.id, place(world, location));
            Some(Diagnosis { location, kind: "line", message, remarks: vec![text.into()] })
        }
        Question::Failure | Question::Deadlock | Question::End | Question::PatientEnd => None,
    }
}

/// The thread whose step ended the run. Switches may have followed.
fn last_to_step(world: &World) -> Option<(ThreadId, usize)> {
    let stamps = world.threads().filter_map(|thread| thread.last_step);
    stamps.max_by_key(|stamp| stamp.step).map(|stamp| (stamp.thread, stamp.step as usize))
}

fn failure(world: &World, fault: &Fault) -> Diagnosis {
    let Fault { location, message, details, stale } = fault;
    let at = place(world, *location);
    let mut remarks: Vec<Remark> = vec![match last_to_step(world) {
        Some((thread, step)) => {
            Remark { text: format!("Failure in {thread} at {at}: {message}."), step: Some(step) }
        }
        None => format!("Failure at {at}, before any step: {message}.").into(),
    }];
    let line = source_line(world, *location);
    if !line.is_empty() && !message.contains('`') {
        remarks.push(format!("The line is `{line}`.").into());
    }
    remarks.extend(details.iter().cloned().map(Remark::from));
    if let Some(object) = *stale
        && let Some(stamp) = world.ended_by(object)
    {
        let what = match world.thread_of(object) {
            Some(thread) => format!("joined or detached {thread}"),
            None => "freed that memory".to_owned(),
        };
        let at = place_after(world, stamp.location, *location);
        let text = format!("{} {what} at {at}, step {}.", stamp.thread, stamp.step);
        remarks.push(Remark { text, step: Some(stamp.step as usize) });
    }
    Diagnosis { location: *location, kind: "failure", message: message.clone(), remarks }
}

fn unknown(world: &World, fault: &Fault) -> Diagnosis {
    let text = format!(
        "The run stops at {}: {}. What would follow is unknown.",
        place(world, fault.location),
        fault.message
    );
    let message = fault.message.clone();
    Diagnosis { location: fault.location, kind: "unknown", message, remarks: vec![text.into()] }
}

fn spell_cycle(members: &[ThreadId]) -> String {
    let shown = members.iter().take(MOST_IN_CYCLE).map(ThreadId::to_string);
    let mut names: Vec<String> = shown.collect();
    if members.len() > MOST_IN_CYCLE {
        names.push(format!("{} more", members.len() - MOST_IN_CYCLE));
    }
    names.extend(members.first().map(ThreadId::to_string));
    names.join(" → ")
}

/// The cycle among waiting threads, if there is one, and what each waits for. With the place that
/// matters most: in the cycle, or else of the thread that began to wait last.
fn waiting(world: &World, threads: &[&Thread]) -> (Option<String>, Location, Vec<Remark>) {
    let live = threads.iter().copied().filter(|thread| thread.local.is_some());
    let Some((members, location)) = cycle(world, threads) else {
        let rank = |it: &&Thread| (!world.is_idle(it), it.id != ThreadId(0), it.since);
        let latest = live.clone().max_by_key(rank);
        let location = latest.and_then(|thread| world.location(thread)).unwrap_or_default();
        return (None, location, explain_threads(world, live));
    };
    let (inside, outside): (Vec<&Thread>, Vec<&Thread>) =
        live.partition(|thread| members.contains(&thread.id));
    let cycle = spell_cycle(&members);
    let mut remarks: Vec<Remark> = vec![format!("Threads wait in a cycle: {cycle}.").into()];
    remarks.extend(explain_threads(world, inside));
    remarks.extend(explain_threads(world, outside));
    (Some(cycle), location, remarks)
}

fn deadlock(world: &World) -> Diagnosis {
    let (cycle, location, waits) = waiting(world, &world.threads().collect::<Vec<&Thread>>());
    let message = match cycle {
        Some(cycle) => format!("threads wait in a cycle: {cycle}"),
        None => "no thread can move, and one is locked".to_owned(),
    };
    let mut remarks: Vec<Remark> = vec!["Deadlock: no thread can move.".to_owned().into()];
    remarks.extend(waits);
    Diagnosis { location, kind: "deadlock", message, remarks }
}

fn never_again(threads: &[ThreadId]) -> String {
    let names = listed(threads, MOST_NAMED, "and");
    let takes = if threads.len() == 1 { "takes" } else { "take" };
    format!("{names} never {takes} another step, whatever is scheduled")
}

/// What can be said of a hang or a livelock at this step without knowing what the threads are.
pub fn of_endless(fact: &Fact, step: usize) -> Option<Remark> {
    match (&fact.question, fact.loop_from) {
        (Question::Hang, _) => Some(format!("Hang: {}.", never_again(&fact.threads)).into()),
        (Question::Livelock(fairness), Some(loop_from)) => {
            let length = counted(step.checked_sub(loop_from)?, "step");
            let text = format!(
                "Livelock: the last {length} can repeat for ever, which is {fairness}ly fair."
            );
            Some(Remark { text, step: Some(loop_from) })
        }
        _ => None,
    }
}

fn hang(world: &World, threads: &[&Thread]) -> Option<Diagnosis> {
    if threads.is_empty() {
        return None;
    }
    let message = never_again(&threads.iter().map(|thread| thread.id).collect::<Vec<ThreadId>>());
    let (_, location, waits) = waiting(world, threads);
    let mut remarks: Vec<Remark> = vec![format!("Hang: {message}.").into()];
    remarks.extend(waits);
    Some(Diagnosis { location, kind: "hang", message, remarks })
}

fn lasso(world: &World, fact: &Fact, threads: &[&Thread]) -> Option<Diagnosis> {
    let loop_from = fact.loop_from?;
    let fairness = fact.question.fairness()?;
    let length = counted(world.steps().checked_sub(loop_from)?, "step");
    let repeats = Remark {
        text: format!(
            "This configuration is the one after step {loop_from}, so the last {length} can \
             repeat for ever, and that is {fairness}ly fair to every thread."
        ),
        step: Some(loop_from),
    };
    let starving = threads.first().filter(|_| matches!(fact.question, Question::Starvation(_)));
    let Some(&thread) = starving else {
        let message = format!("the last {length} can repeat for ever without progress");
        let location =
            world.location(world.active()).or(world.active().last_step.map(|it| it.location));
        let remarks = vec![
            "Livelock: the run can go on for ever without progress.".to_owned().into(),
            repeats,
        ];
        return Some(Diagnosis { location: location?, kind: "livelock", message, remarks });
    };
    let block = world.program().eventually(thread.local.as_ref()?);
    let location = block.or(world.location(thread))?;
    let id = thread.id;
    let message = match block {
        Some(_) => format!("{id} can stay in this `eventually` block for ever"),
        None => format!("{id} can wait here for ever"),
    };
    let at = place(world, location);
    let summary = match block {
        Some(_) => format!("Starvation: {id} never leaves the `eventually` block at {at}."),
        None => format!("Starvation: {id} never gets past {at}."),
    };
    let how = match thread.last_step.filter(|stamp| stamp.step as usize > loop_from) {
        Some(Stamp { location, .. }) => format!(
            "{id} does take steps, but each round brings it back past {}, `{}`.",
            place(world, location),
            source_line(world, location).trim_end_matches(['{', ';', ' '])
        ),
        None => {
            format!("{id} takes no step in the loop: at some point of each round it cannot move.")
        }
    };
    let mut remarks = vec![summary.into(), repeats, how.into()];
    if matches!(world.standing(thread), Standing::Waits(_)) {
        remarks.extend(explain_threads(world, [thread]));
    }
    Some(Diagnosis { location, kind: "starvation", message, remarks })
}

/// What the user calls the bytes that two accesses both touch.
pub(super) fn raced_for(world: &World, [(_, one), (_, other)]: Race) -> String {
    let common = Access { mask: one.mask & other.mask, new: None, ..one };
    let changes = world.program().changes(world, world, &[common]);
    match changes.first() {
        Some(change) => change.name.clone(),
        None => world.program().name_at(world, one.word),
    }
}

fn race(world: &World, race: Race) -> Diagnosis {
    let [(first, one), (second, other)] = race;
    let name = raced_for(world, race);
    let verb = |access: Access| if access.new.is_some() { "write" } else { "read" };
    let message = format!(
        "{first} can {} `{name}` here while {second} {}s it at {}",
        verb(one),
        verb(other),
        place_after(world, other.location, one.location)
    );
    let mut remarks: Vec<Remark> =
        vec![format!("Data race on `{name}`: {first} and {second} could each go next.").into()];
    for (id, access) in [(first, one), (second, other)] {
        let held = world.locks_held(id).into_iter();
        let held = held.map(|(lock, _)| {
            format!(
                "`{}`{}",
                world.program().name_at(world, lock),
                manner_of_holding(world, id, lock)
            )
        });
        let held = match listed(held, MOST_NAMED, "and") {
            none if none.is_empty() => "no lock".to_owned(),
            locks => locks,
        };
        let manner = if access.touch == Touch::Synchronised { " atomically" } else { "" };
        let calls = world.thread(id).map(|thread| calls(world, thread)).unwrap_or_default();
        let (verb, at) = (verb(access), place(world, access.location));
        remarks.push(format!("{id} {verb}s it{manner} at {at}{calls}, holding {held}.").into());
    }
    Diagnosis { location: one.location, kind: "race", message, remarks }
}

/// ", in put, called from worker:20".
fn calls(world: &World, thread: &Thread) -> String {
    let (Some(local), Some(function)) = (&thread.local, function_of(world, thread)) else {
        return String::new();
    };
    let mut text = format!(", in {function}");
    for caller in world.program().frames(world, local, 1..MOST_NAMED + 1) {
        text.push_str(&format!(", called from {}:{}", caller.function, caller.location.line));
    }
    text
}

/// For a configuration in which nothing is known to be wrong.
fn status(world: &World) -> Vec<Remark> {
    let active = world.active();
    let id = active.id;
    let status = world.status();
    let summary = match (status, world.ending()) {
        (_, Some(Ending::Exited(code))) => format!("The program has exited with status {code}."),
        (Status::Finished, _) if world.threads().any(|thread| thread.local.is_some()) => {
            "Every thread has finished or is idle, which is a proper end.".to_owned()
        }
        (Status::Finished, _) => "Every thread has finished.".to_owned(),
        (Status::MustSwitch, _) => {
            let able = world.waiting().filter(|thread| world.reason(thread) == Reason::CanMove);
            let able = listed(able.map(|thread| thread.id).take(MOST_NAMED), MOST_NAMED, "or");
            let cannot = if active.local.is_none() { "has finished" } else { "cannot move" };
            format!("{id} {cannot}. Switch to {able} to go on.")
        }
        (Status::Stuck, _) => stuck(world),
        _ => format!("{id} can move."),
    };
    let mut remarks: Vec<Remark> = vec![summary.into()];
    if status == Status::Stuck {
        remarks.extend(waiting(world, &world.threads().collect::<Vec<&Thread>>()).2);
    } else if world.inactive_count() < MOST_LOOKED_AT {
        let waits = |thread: &&Thread| matches!(world.standing(thread), Standing::Waits(_));
        remarks.extend(waiting(world, &world.threads().filter(waits).collect::<Vec<_>>()).2);
    } else if status == Status::MustSwitch && active.local.is_some() {
        remarks.extend(explain_threads(world, [active]));
    }
    remarks
}

fn stuck(world: &World) -> String {
    let able = world.inactive().filter(|thread| world.standing(thread) == Standing::CanMove);
    match (able.map(|thread| thread.switches).min(), world.bound()) {
        (Some(needed), Bound::Finite(k)) => {
            format!("Stuck: the bound K = {k} is used up. With K = {needed} the run could go on.")
        }
        _ if world.waiting().count() < world.inactive_count() => {
            "Stuck: no thread can move, and a larger K would not help here.".to_owned()
        }
        _ => "Stuck: no thread can move. The bound is not to blame.".to_owned(),
    }
}
