//! What a step does: "writes 1 to count".

use super::places::{function_of, source_line};
use super::waits::awaited;
use super::weak::{self, Recency};
use crate::base::text::{counted, listed};
use crate::system::program::weak::Insight;
use crate::system::program::{
    Attempt, Change, Effects, Ending, Frame, Location, Note, Rouse, Standing,
};
use crate::system::program::{Thread, World};
use crate::system::table::ThreadId;

/// Variables of one step that are named, and the bytes that a value or an output may take.
const MOST_NAMED: usize = 4;
const VALUE_WIDTH: usize = 32;
/// Threads among which one is looked for that a sleeper overtakes.
const MOST_LOOKED_AT: usize = 64;

/// One thing that a step does.
#[derive(Clone, Debug)]
struct Deed {
    /// In the infinitive.
    verb: &'static str,
    object: String,
    /// How it is told afterwards, if that differs: with the old value beside the new one.
    afterwards: Option<String>,
}

impl Deed {
    fn new(verb: &'static str, object: impl Into<String>) -> Self {
        Deed { verb, object: object.into(), afterwards: None }
    }

    fn infinitive(&self) -> String {
        format!("{} {}", self.verb, self.object).trim_end().to_owned()
    }

    fn present(&self) -> String {
        let ending = if self.verb.ends_with(['s', 'o', 'h']) { "es" } else { "s" };
        format!("{}{ending} {}", self.verb, self.object).trim_end().to_owned()
    }
}

/// One step of a program, in its user's terms.
#[derive(Clone, Debug)]
pub struct Narration {
    pub thread: ThreadId,
    /// Where the step began, or where it fails if it does nothing else.
    pub location: Location,
    pub statement: String,
    /// The shared variables that it read or wrote.
    pub changes: Vec<Change>,
    /// Whether no other thread, and nobody who reads the output, could tell that it was taken.
    pub is_private: bool,
    /// If a sleep or a timed wait ends by it: another thread that could move too.
    pub held_up: Option<ThreadId>,
    deeds: Vec<Deed>,
    recency: Option<Recency>,
    /// The names of the blocks that it made.
    allocated: Vec<String>,
}

impl Narration {
    /// As a move that is on offer: "writes 1 to count".
    pub fn as_offer(&self) -> String {
        with_aside(self.deeds_alone(), self.recency.as_ref().map(|it| it.reason.as_str()))
    }

    /// Why it may fall short of the newest store, if it does.
    pub fn why_stale(&self) -> Option<&str> {
        self.recency.as_ref().filter(|it| it.mark == "stale").map(|it| it.reason.as_str())
    }

    /// The same, without a word on how recent its value is.
    pub fn deeds_alone(&self) -> String {
        self.join(Deed::present)
    }

    /// As a line of the history: "count 0 → 1".
    pub fn as_history(&self) -> String {
        let deeds = self.join(|deed| deed.afterwards.clone().unwrap_or_else(|| deed.present()));
        with_aside(deeds, self.recency.as_ref().map(|it| it.mark))
    }

    /// After "about to": "write 1 to count".
    pub fn as_infinitive(&self) -> String {
        // A block is named by the step that makes it, which has no number yet.
        self.allocated.iter().fold(self.join(Deed::infinitive), |text, name| {
            let unborn = format!("a new {}", name.split('#').next().unwrap_or(name));
            text.replace(&format!("&{name}"), &unborn).replace(name, &unborn)
        })
    }

    fn join(&self, phrase: impl Fn(&Deed) -> String) -> String {
        self.deeds.iter().map(phrase).collect::<Vec<String>>().join(", ")
    }
}

fn with_aside(text: String, aside: Option<&str>) -> String {
    match aside {
        None | Some("") => text,
        Some(aside) => format!("{text} ({aside})"),
    }
}

/// A store that leaves its thread's buffer.
fn flush(before: &World, after: &World, effects: &Effects) -> Narration {
    let changes = weak::changes(before, after, effects);
    let store = |Change { name, old, new, .. }: &Change| {
        let new = new.as_deref().unwrap_or_default();
        let afterwards = Some(format!("{name} {old} → {new} reaches memory"));
        Deed { verb: "flush", object: format!("{name} = {new} to memory"), afterwards }
    };
    let store = changes.first().map_or(Deed::new("flush", "a store to freed memory"), store);
    Narration {
        thread: effects.thread,
        location: effects.location,
        statement: source_line(before, effects.location).trim_end_matches(';').to_owned(),
        changes,
        is_private: false,
        held_up: None,
        deeds: [store].into_iter().chain(ending(after, effects)).collect(),
        recency: None,
        allocated: Vec::new(),
    }
}

/// The step that had `effects`, and led from `before` to `after`.
pub fn narrate(before: &World, after: &World, effects: &Effects) -> Narration {
    if effects.is_flush() {
        return flush(before, after, effects);
    }
    let program = before.program();
    let local = before.thread(effects.thread).and_then(|thread| thread.local.as_ref());
    let frame = innermost(before, effects.thread);
    let statement = local.map(|local| program.statement(local)).unwrap_or_default();
    let changes = weak::changes(before, after, effects);
    let mut deeds = choices(before, effects);
    // Where a new thread's handle is kept goes without saying.
    let is_handle =
        |change: &&Change| effects.spawned.iter().any(|it| change.new == Some(it.to_string()));
    deeds.extend(accesses(changes.iter().filter(|change| !is_handle(change))));
    deeds.extend(synchronisation(before, after, effects));
    deeds.extend(heap(before, after, effects));
    deeds.extend(output(effects));
    deeds.extend(ending(after, effects));
    let is_private = deeds.is_empty();
    if after.ending().is_none() && !effects.ended {
        deeds.extend(private_work(before, after, effects, frame.as_ref(), is_private));
    }
    if deeds.is_empty() {
        deeds.push(match frame {
            Some(frame) if is_prologue(before, &frame) => Deed::new("enter", frame.function),
            _ => Deed::new("run", format!("`{statement}`")),
        });
    }
    // A step that begins by returning from a call may fail on its caller's line.
    let failure = after.failure().filter(|_| deeds.len() == 1);
    Narration {
        thread: effects.thread,
        location: failure.map_or(effects.location, |fault| fault.location),
        statement,
        changes,
        is_private,
        held_up: held_up(before, effects),
        deeds,
        recency: weak::recency(effects),
        allocated: effects
            .allocated
            .iter()
            .filter_map(|&it| program.block_name(after, it))
            .collect(),
    }
}

fn held_up(before: &World, effects: &Effects) -> Option<ThreadId> {
    let elapses = effects.notes.contains(&Note::Elapses);
    let mut others = elapses.then(|| before.inactive().take(MOST_LOOKED_AT))?;
    others.find(|thread| before.standing(thread) == Standing::CanMove).map(|thread| thread.id)
}

/// The first `most` ways that a thread's next step could go.
pub fn next_moves(world: &World, thread: ThreadId, most: usize) -> Vec<Narration> {
    let tell = |Attempt { after, effects, .. }: Attempt| narrate(world, &after, &effects);
    world.ways(thread, most).into_iter().map(tell).collect()
}

/// The flush of a thread's oldest store, if it has one.
pub fn next_flush(world: &World, thread: ThreadId) -> Option<Narration> {
    let mut after = world.clone();
    let effects = after.flush(thread).ok()?;
    Some(flush(world, &after, &effects))
}

/// What a thread stands before: "about to write 1 to count", or "waits for T1 to end".
pub fn about_to(world: &World, thread: &Thread) -> String {
    match world.standing(thread) {
        Standing::Ended => "has ended".to_owned(),
        Standing::Waits(wait) => format!("waits {}", awaited(world, thread, wait)),
        Standing::RunIsOver => String::new(),
        Standing::CanMove => match &next_moves(world, thread.id, 2)[..] {
            [only] => format!("about to {}", only.as_infinitive()),
            [first, second] if second.recency.is_some() && first.changes.len() == 1 => {
                format!("about to access {}, in more than one way", first.changes[0].name)
            }
            [first, ..] => format!("about to choose in `{}`", first.statement),
            [] => String::new(),
        },
    }
}

/// Whether a call stands on its function's heading, where it only takes its parameters.
fn is_prologue(world: &World, frame: &Frame) -> bool {
    let first = world.program().function_start(&frame.function);
    first.is_some_and(|first| first.file == frame.location.file && frame.location < first)
}

fn innermost(world: &World, thread: ThreadId) -> Option<Frame> {
    let local = world.thread(thread)?.local.as_ref()?;
    world.program().frames(world, local, 0..1).into_iter().next()
}

fn choices(before: &World, effects: &Effects) -> Vec<Deed> {
    let mut deeds = Vec::new();
    let says_why = effects.notes.iter().any(|note| matches!(note, Note::Does(..)));
    match effects.roused.filter(|_| !says_why).map(|sleep| sleep.rouse) {
        Some(Rouse::ByTimeout) => deeds.push(Deed::new("time", "out")),
        Some(_) => deeds.push(Deed::new("wake", "spuriously")),
        None => {}
    }
    for note in &effects.notes {
        match note {
            Note::Chose(choice) => deeds.push(Deed::new("choose", choice.clone())),
            Note::Does(verb, words, None) => deeds.push(Deed::new(verb, words.clone())),
            Note::Does(verb, words, Some(handle)) => {
                let whom = before.thread_of(*handle).map(|it| it.to_string()).unwrap_or_default();
                deeds.push(Deed::new(verb, format!("{words} {whom}").trim_start()));
            }
            _ => {}
        }
    }
    deeds
}

fn accesses<'a>(changes: impl Iterator<Item = &'a Change>) -> Vec<Deed> {
    let (written, read): (Vec<&Change>, Vec<&Change>) =
        changes.partition(|change| change.new.is_some());
    let is_news = |change: &&Change| written.iter().all(|write| write.name != change.name);
    let values = read.into_iter().filter(is_news).map(|it| format!("{} = {}", it.name, it.old));
    let values = listed(values, MOST_NAMED, "and");
    let mut deeds = Vec::new();
    if !values.is_empty() {
        deeds.push(Deed::new("read", values));
    }
    for Change { name, old, new, .. } in written.iter().take(MOST_NAMED) {
        let new = new.as_deref().unwrap_or_default();
        // Two values that are cut short may differ only in what is left out.
        if new == old && new.contains('…') {
            deeds.push(Deed::new("write", format!("to {name}")));
            continue;
        }
        let afterwards = Some(format!("{name} {old} → {new}"));
        deeds.push(Deed { verb: "write", object: format!("{new} to {name}"), afterwards });
    }
    if written.len() > MOST_NAMED {
        deeds.push(Deed::new("write", format!("{} more", written.len() - MOST_NAMED)));
    }
    deeds
}

fn synchronisation(before: &World, after: &World, effects: &Effects) -> Vec<Deed> {
    let name = |address| before.program().name_at(before, address);
    let mut deeds = Vec::new();
    for note in &effects.notes {
        match note {
            Note::Acquires(lock) => deeds.push(Deed::new("take", name(*lock))),
            Note::Releases(lock) => deeds.push(Deed::new("release", name(*lock))),
            Note::Progress => deeds.push(Deed::new("make", "progress")),
            _ => {}
        }
    }
    for insight in &effects.insights {
        if let Insight::Fence(order, _) = insight {
            deeds.push(Deed::new("pass", format!("a fence ({})", order.name())));
        }
    }
    for &child in &effects.spawned {
        let function = after.thread(child).and_then(|thread| function_of(after, thread));
        let function = function.map(|name| format!(" in {name}")).unwrap_or_default();
        deeds.push(Deed::new("start", format!("{child}{function}")));
    }
    for thread in &effects.joined {
        deeds.push(Deed::new("join", thread.to_string()));
    }
    let barrier = effects.sleep.filter(|sleep| matches!(sleep.rouse, Rouse::WhenGathered(_)));
    match (barrier, effects.sleep) {
        (Some(barrier), _) => deeds.push(Deed::new("arrive", format!("at {}", name(barrier.on)))),
        (None, Some(sleep)) => deeds.push(Deed::new("sleep", format!("on {}", name(sleep.on)))),
        (None, None) => {}
    }
    for signal in &effects.signals {
        let others = signal.woken.iter().filter(|&&thread| thread != effects.thread);
        let woken = listed(others, MOST_NAMED, "and");
        deeds.push(match (woken.is_empty(), barrier) {
            (true, Some(_)) => continue,
            (false, Some(_)) => Deed::new("let", format!("{woken} through")),
            (true, None) => Deed::new("signal", format!("{}, which wakes nobody", name(signal.on))),
            (false, None) => {
                Deed::new("signal", format!("{}, which wakes {woken}", name(signal.on)))
            }
        });
    }
    deeds
}

fn heap(before: &World, after: &World, effects: &Effects) -> Vec<Deed> {
    let program = before.program();
    let made = effects.allocated.iter().filter_map(|&object| program.block_name(after, object));
    let freed = effects.freed.iter().filter_map(|&object| program.block_name(before, object));
    let made = made.map(|name| Deed::new("allocate", name));
    made.chain(freed.map(|name| Deed::new("free", name))).collect()
}

fn output(effects: &Effects) -> Option<Deed> {
    let bytes: Vec<u8> = effects.printed.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    if bytes.is_empty() {
        return None;
    }
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(VALUE_WIDTH)]);
    let more = match bytes.len().saturating_sub(VALUE_WIDTH) {
        0 => String::new(),
        rest => format!(" and {}", counted(rest, "more byte")),
    };
    Some(Deed::new("print", format!("{shown:?}{more}")))
}

fn ending(after: &World, effects: &Effects) -> Option<Deed> {
    match after.ending() {
        Some(Ending::Failed(_)) => Some(Deed::new("fail", "")),
        Some(Ending::Exited(status)) => Some(Deed::new("exit", format!("with status {status}"))),
        Some(Ending::Unknown(fault)) => Some(Deed::new("stop", format!("here: {}", fault.message))),
        None => effects.ended.then(|| Deed::new("end", "")),
    }
}

/// Calls, returns, and the locals that change. Beside other deeds only the locals are told.
fn private_work(
    before: &World,
    after: &World,
    effects: &Effects,
    old: Option<&Frame>,
    is_alone: bool,
) -> Vec<Deed> {
    let depth = |world: &World| world.thread(effects.thread).map_or(0, |it| world.depth(it));
    let (Some(old), Some(new)) = (old, innermost(after, effects.thread)) else { return Vec::new() };
    if depth(after) != depth(before) {
        let deed = if depth(after) > depth(before) {
            Deed::new("call", new.function)
        } else {
            Deed::new("return", format!("to {}", new.function))
        };
        return if is_alone { vec![deed] } else { Vec::new() };
    }
    if !is_alone {
        return Vec::new();
    }
    let mut deeds = Vec::new();
    for variable in &new.variables {
        let value = variable.show(after, VALUE_WIDTH);
        let earlier = old.variables.iter().rfind(|other| other.name == variable.name);
        let earlier = earlier.map(|other| other.show(before, VALUE_WIDTH));
        if earlier.as_ref() != Some(&value) && deeds.len() < MOST_NAMED {
            let name = &variable.name;
            let afterwards = match earlier {
                Some(earlier) => format!("{name} {earlier} → {value}"),
                None => format!("{name} = {value}"),
            };
            let object = format!("{name} to {value}");
            deeds.push(Deed { verb: "set", object, afterwards: Some(afterwards) });
        }
    }
    deeds
}
