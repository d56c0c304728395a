//! The moments of a program's run: values by name, calls, and what is printed.

use std::collections::BTreeSet;

use encoding_rs::UTF_8;
use serde::Serialize;

use super::moments::{Item, ItemId, Moment, Moments, StepKind, file_and_line, shown_threads};
use crate::base::text::{counted, escape};
use crate::front::export::summary::brief;
use crate::session::story::{Row, Story};
use crate::session::trace::Passage;
use crate::system::narrate;
use crate::system::program::{Address, Datum, Stream, Thread, Variable, World};
use crate::system::table::{Bound, ThreadId};

const MOST_THREADS: usize = 24;
const MOST_CALLS: usize = 8;
const MOST_VARIABLES: usize = 200;
const MOST_BLOCKS: usize = 16;
/// Parts of one variable that are shown, at each level below it.
const MOST_PARTS: [usize; 3] = [40, 12, 6];
/// Parts of all variables together, in one heading or one thread.
const PARTS_IN_ALL: usize = 400;
const VALUE_CHARS: usize = 60;
const TEXT_CHARS: usize = 300;
/// Bytes of output that are kept at its start, and as many at its end.
const OUTPUT_BYTES: usize = 100_000;

pub struct Viewer {
    columns: Vec<ThreadId>,
    /// What the story's rows read and write. An element there is shown however far along it is.
    told: BTreeSet<Address>,
}

/// What some steps printed to one stream, or a notice of what is left out.
#[derive(Serialize)]
pub struct Printed {
    /// The last of those steps.
    step: usize,
    class: &'static str,
    text: String,
}

impl Viewer {
    pub fn new(story: &Story) -> Self {
        let mut told = BTreeSet::new();
        for row in &story.rows {
            if let Row::Step { narration, .. } = row {
                told.extend(narration.changes.iter().take(8).map(|change| change.place.start));
            }
        }
        Viewer { columns: story.threads.iter().map(|thread| thread.0).collect(), told }
    }

    pub fn start(&self, world: &World, moments: &mut Moments) -> Moment {
        Moment {
            step: world.steps(),
            kind: StepKind::Start,
            thread: world.active().id.0,
            active: world.active().id.0,
            at: None,
            text: String::new(),
            note: None,
            marks: Vec::new(),
            warnings: Vec::new(),
            state: self.state(world, moments),
            threads: self.threads(world, moments),
        }
    }

    pub fn after(&self, passage: &Passage, moments: &mut Moments) -> Moment {
        let Passage { before, effects, after, .. } = passage;
        let mut moment = self.start(after, moments);
        moment.thread = effects.as_ref().map_or(before.active().id, |it| it.thread).0;
        let text = match effects {
            Some(effects) => {
                let narration = narrate::narrate(before, after, effects);
                moment.kind =
                    if narration.is_private { StepKind::Private } else { StepKind::Shared };
                moment.at = Some(file_and_line(narration.location));
                narration.as_history()
            }
            None if before.would_preempt() => {
                moment.kind = StepKind::Preemption;
                format!("is preempted by {}", after.active().id)
            }
            None => {
                moment.kind = StepKind::Switch;
                format!("gives way to {}", after.active().id)
            }
        };
        moment.text = brief(&text, TEXT_CHARS);
        moment
    }

    fn state(&self, world: &World, moments: &mut Moments) -> ItemId {
        let globals = world.program().globals(world);
        let heap = world.program().heap(world, MOST_BLOCKS + 1);
        let mut headings = Vec::new();
        if !globals.is_empty() {
            let parts = self.variables(&globals, world, moments);
            headings.push(moments.group("Globals", parts, globals.len()));
        }
        let shared = world.program().shared_locals(world, MOST_BLOCKS);
        if !shared.is_empty() {
            let parts = self.variables(&shared, world, moments);
            headings.push(moments.group("Shared locals", parts, 0));
        }
        if !heap.is_empty() {
            let is_cut = heap.len() > MOST_BLOCKS;
            let name = if is_cut { "Heap, first blocks" } else { "Heap" };
            let parts = self.variables(&heap[..heap.len().min(MOST_BLOCKS)], world, moments);
            headings.push(moments.group(name, parts, 0));
        }
        moments.group("", headings, 0)
    }

    fn threads(&self, world: &World, moments: &mut Moments) -> ItemId {
        let columns = self.columns.iter().copied().filter(|&id| world.thread(id).is_some());
        let all = world.threads().map(|thread| thread.id);
        let shown = shown_threads(world.active().id, columns, all, MOST_THREADS);
        let threads = shown.into_iter().filter_map(|id| world.thread(id));
        let parts = threads.map(|thread| self.thread(thread, world, moments)).collect();
        moments.group("", parts, world.inactive_count() + 1)
    }

    fn thread(&self, thread: &Thread, world: &World, moments: &mut Moments) -> ItemId {
        let mut standing = narrate::about_to(world, thread);
        if world.bound() != Bound::Unbounded && !world.bound().allows(thread.switches) {
            standing = "is out of switches".to_owned();
        }
        let mut item = Item::new(thread.id.to_string(), brief(&standing, TEXT_CHARS));
        let Some(local) = &thread.local else { return moments.add(item) };
        let depth = world.depth(thread);
        let frames = world.program().frames(world, local, 0..MOST_CALLS);
        item.at = world.location(thread).map(file_and_line);
        item.more = depth.saturating_sub(MOST_CALLS);
        for (inner, frame) in frames.iter().enumerate() {
            let parts = self.variables(&frame.variables, world, moments);
            item.parts.push(moments.add(Item {
                more: frame.variables.len() - parts.len(),
                parts,
                at: Some(file_and_line(frame.location)),
                depth: depth.saturating_sub(inner),
                ..Item::new(escape(&frame.function), "")
            }));
        }
        moments.add(item)
    }

    fn variables(&self, all: &[Variable], world: &World, moments: &mut Moments) -> Vec<ItemId> {
        let shown = all.iter().enumerate().filter(|(index, variable)| {
            *index < MOST_VARIABLES || self.told_in(variable).next().is_some()
        });
        let with_parts = all.iter().filter(|variable| variable.part_count() > 0).count();
        let share = PARTS_IN_ALL / with_parts.max(1);
        shown.map(|(_, it)| self.variable(it, 0, &mut share.clone(), world, moments)).collect()
    }

    fn variable(
        &self,
        variable: &Variable,
        level: usize,
        room: &mut usize,
        world: &World,
        moments: &mut Moments,
    ) -> ItemId {
        let value = brief(&variable.show(world, VALUE_CHARS), 2 * VALUE_CHARS);
        let mut item = Item::new(escape(&variable.name), value);
        if let Some((&most, parts)) = MOST_PARTS.get(level).zip(variable.parts.as_ref()) {
            let first = parts.count().min(most).min(*room);
            *room -= first;
            let mut indices: BTreeSet<usize> = (0..first).collect();
            indices.extend(self.told_elements(variable));
            for part in indices.into_iter().filter_map(|index| parts.get(index)) {
                item.parts.push(self.variable(&part, level + 1, room, world, moments));
            }
            item.more = parts.count().saturating_sub(item.parts.len());
        }
        moments.add(item)
    }

    fn told_in(&self, variable: &Variable) -> impl Iterator<Item = Address> {
        let place = variable.place.clone().filter(|place| !place.is_empty()).unwrap_or(0..0);
        self.told.range(place).copied()
    }

    /// The elements of an array that the story speaks of.
    fn told_elements(&self, array: &Variable) -> Vec<usize> {
        let Some(place) = array.place.as_ref().filter(|_| array.datum == Datum::Array) else {
            return Vec::new();
        };
        let size =
            (place.end.saturating_sub(place.start) / array.part_count().max(1) as u64).max(1);
        self.told_in(array).map(|address| ((address - place.start) / size) as usize).collect()
    }
}

/// What the run has printed by its end. Pieces that no moment comes between are joined.
pub fn output(end: &World, moments: &Moments) -> Vec<Printed> {
    let total: usize = end.output().iter().map(|piece| piece.bytes.len()).sum();
    let left_out = OUTPUT_BYTES..total.saturating_sub(OUTPUT_BYTES);
    // A character may be printed a byte at a time.
    let mut decoders = [(); 2].map(|()| UTF_8.new_decoder_without_bom_handling());
    let mut printed: Vec<Printed> = Vec::new();
    let mut add = |step: usize, class: &'static str, text: String| match printed.last_mut() {
        Some(last) if last.step == step && last.class == class => last.text += &text,
        _ => printed.push(Printed { step, class, text }),
    };
    let mut offset = 0;
    for piece in end.output() {
        let shown_at = moments.list.partition_point(|it| it.step < piece.by.step as usize);
        let step = moments.list.get(shown_at).map_or(end.steps(), |moment| moment.step);
        let is_error = piece.stream == Stream::Error;
        let class = if is_error { "error" } else { "plain" };
        let mut decode = |bytes: &[u8]| {
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            let _ = decoders[usize::from(is_error)].decode_to_string(bytes, &mut text, false);
            super::as_block(&text)
        };
        let length = piece.bytes.len();
        let within = |position: usize| position.saturating_sub(offset).min(length);
        let (head, tail) = (within(left_out.start), within(left_out.end));
        if left_out.is_empty() || head == tail {
            add(step, class, decode(&piece.bytes));
        } else {
            if (offset..offset + length).contains(&left_out.start) {
                add(step, class, decode(&piece.bytes[..head]));
                let notice = format!("\n… {} left out …\n", counted(left_out.len(), "byte"));
                add(step, "notice", notice);
            }
            if tail < length {
                add(step, class, decode(&piece.bytes[tail..]));
            }
        }
        offset += length;
    }
    if end.is_output_cut() {
        add(end.steps(), "notice", "\n… the rest was past the limit on output …\n".to_owned());
    }
    printed
}
