//! A run as a sequence chart in Mermaid's language.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::summary::{Summary, brief};
use super::{Excerpt, LeftOut};
use crate::base::text::thousands;
use crate::session::debugger::Debugger;
use crate::session::trace::{History, Passage};
use crate::system::narrate;
use crate::system::program::{Address, Effects, Note, World};
use crate::system::table::{Move, ThreadId};

/// Of a long run, only this many steps at each end are looked at.
const REACH: usize = 5000;
/// Mermaid refuses more than 50,000 characters, and people give up long before. So these many
/// bytes of steps are kept: at the start, on each side of a turning point, and at the end.
const FIRST_BYTES: usize = 6000;
const TURNING_BYTES: usize = 2000;
const LAST_BYTES: usize = 14_000;
const ENDING_BYTES: usize = 5000;
const NOTE_BYTES: usize = 8000;
/// Characters in one label, and in one line of a label.
const LABEL_CHARS: usize = 200;
const LINE_CHARS: usize = 44;
const ENDING_LINE_CHARS: usize = 70;
/// Arrows that one broadcast draws.
const MOST_WOKEN: usize = 8;

/// What one step adds to the chart.
#[derive(Default)]
struct Event {
    step: usize,
    lines: Vec<String>,
    threads: Vec<ThreadId>,
    /// Whether it is the user's note on the step.
    is_note: bool,
}

#[derive(Default)]
struct Chart {
    events: Vec<Event>,
    /// The function or the symbol that each thread begins with.
    roles: BTreeMap<ThreadId, String>,
    /// The thread that last released each lock.
    released_by: FxHashMap<Address, ThreadId>,
}

pub fn write(
    debugger: &mut Debugger,
    excerpt: Excerpt,
    out: &mut dyn Write,
) -> io::Result<LeftOut> {
    let summary = Summary::of(debugger, excerpt);
    let windows = summary.windows(REACH);
    let mut chart = Chart::default();
    for window in &windows {
        let (first, last) = (*window.start(), *window.end());
        if debugger.world().is_some() {
            chart.released_by.clear();
            for passage in debugger.history().passages(first).take(last - first) {
                chart.add_passage(&passage, &summary);
            }
        } else {
            (first..last).for_each(|before| chart.add_rule(debugger, before));
        }
    }
    chart.add_notes(debugger.history(), &summary);
    chart.write(&summary, &windows, out)
}

impl Event {
    fn note(&mut self, thread: ThreadId, text: &str) {
        self.lines.push(format!("Note over {thread}: {}", label(text, LINE_CHARS)));
        self.threads.push(thread);
    }

    fn message(&mut self, from: ThreadId, arrow: &str, to: ThreadId, text: &str) {
        self.lines.push(format!("{from}{arrow}{to}: {}", label(text, LINE_CHARS)));
        self.threads.extend([from, to]);
    }

    fn size(&self) -> usize {
        self.lines.iter().map(|line| line.len() + 9).sum()
    }
}

impl Chart {
    fn add_passage(&mut self, passage: &Passage, summary: &Summary) {
        let Passage { before, effects, after, .. } = passage;
        let thread = before.active().id;
        let mut event = Event { step: after.steps(), ..Event::default() };
        self.learn_role(before, thread);
        let Some(effects) = effects else {
            if before.would_preempt() {
                let about_to = narrate::about_to(before, before.active());
                event.note(thread, &format!("preempted, {about_to}"));
                self.events.push(event);
            }
            return;
        };
        let narration = narrate::narrate(before, after, effects);
        // A flush may be of a thread that is not the active one.
        let thread = effects.thread;
        let is_doom = summary.doomed_at() == Some(event.step);
        // A loop of private steps would otherwise be empty.
        let is_in_loop = summary.loop_from.is_some_and(|from| event.step > from);
        if narration.is_private && !is_doom && !is_in_loop {
            return;
        }
        let place = narrate::place(before, narration.location);
        let text = format!("{place}, {}", narration.as_history());
        self.hand_over(before, effects, &mut event);
        let mut arrows = Vec::new();
        for &child in &effects.spawned {
            self.learn_role(after, child);
            arrows.push((thread, "->>", child, "starts"));
        }
        arrows.extend(effects.joined.iter().map(|&ended| (ended, "-->>", thread, "is joined")));
        let woken = effects.signals.iter().flat_map(|signal| &signal.woken);
        let woken = woken.filter(|&&other| other != thread).take(MOST_WOKEN);
        arrows.extend(woken.map(|&other| (thread, "-)", other, "wakes")));
        if let [(from, arrow, to, _)] = arrows[..] {
            event.message(from, arrow, to, &text);
        } else {
            event.note(thread, &text);
            for (from, arrow, to, verb) in arrows {
                event.message(from, arrow, to, verb);
            }
        }
        if is_doom {
            event.note(thread, &format!("✗ from here on, {}", summary.doom));
        }
        self.events.push(event);
    }

    /// Draws an arrow for each lock that the step takes after another thread has released it.
    fn hand_over(&mut self, before: &World, effects: &Effects, event: &mut Event) {
        for note in &effects.notes {
            match note {
                Note::Releases(lock) => drop(self.released_by.insert(*lock, effects.thread)),
                Note::Acquires(lock) => {
                    let giver = self.released_by.remove(lock);
                    if let Some(giver) = giver.filter(|&giver| giver != effects.thread) {
                        let text =
                            format!("hands over {}", before.program().name_at(before, *lock));
                        event.message(giver, "-->>", effects.thread, &text);
                    }
                }
                _ => {}
            }
        }
    }

    fn learn_role(&mut self, world: &World, id: ThreadId) {
        let outermost = || {
            let thread = world.thread(id)?;
            let depth = world.depth(thread);
            let wanted = depth.checked_sub(1)?..depth;
            world.program().frames(world, thread.local.as_ref()?, wanted).pop()
        };
        self.roles.entry(id).or_insert_with(|| outermost().map_or(String::new(), |it| it.function));
    }

    /// Adds the step of a rule model that follows step `before`.
    fn add_rule(&mut self, debugger: &mut Debugger, before: usize) {
        debugger.recording.history.go_to(before);
        let Some((run, action)) = debugger.table().zip(debugger.history().action(before + 1))
        else {
            return;
        };
        let machine = run.machine();
        let model = machine.model();
        let thread = machine.active().id;
        if before == 0 {
            self.roles.insert(thread, model.symbols.name(model.start.1).to_owned());
        }
        let mut event = Event { step: before + 1, ..Event::default() };
        let text = run.spell_move(action);
        match (action, action.rule().and_then(|rule| model[rule].spawned())) {
            (Move::Switch(next), _) => event.message(thread, "-->>", next, "switch"),
            (Move::Kill(_, victim), _) => event.message(thread, "-x", victim, &text),
            (_, Some(symbol)) => {
                self.roles.insert(machine.next_thread(), model.symbols.name(symbol).to_owned());
                event.message(thread, "->>", machine.next_thread(), &text);
            }
            (_, None) => event.note(thread, &text),
        }
        self.events.push(event);
    }

    fn add_notes(&mut self, history: &History, summary: &Summary) {
        for &step in &summary.annotated {
            let Some(note) = history.notes.get(&history.position_of(step)) else { continue };
            let mut event = Event { step, is_note: true, ..Event::default() };
            event.note(history.context_at(step).0, &format!("Note at step {step}: {note}"));
            self.events.insert(self.events.partition_point(|it| it.step <= step), event);
        }
    }

    /// Which of the events fit.
    fn kept(&self, summary: &Summary) -> Vec<bool> {
        let count = self.events.len();
        let mut kept = vec![false; count];
        let mut keep = |indices: &mut dyn Iterator<Item = usize>, mut room: usize| {
            for index in indices {
                let Some(left) = room.checked_sub(self.events[index].size()) else { break };
                room = left;
                kept[index] = true;
            }
        };
        keep(&mut (0..count), FIRST_BYTES);
        keep(&mut (0..count).rev(), LAST_BYTES);
        keep(&mut (0..count).filter(|&index| self.events[index].is_note), NOTE_BYTES);
        for point in summary.doomed_at().into_iter().chain(summary.loop_from) {
            let index = self.events.partition_point(|event| event.step <= point);
            keep(&mut (index..count), TURNING_BYTES);
            keep(&mut (0..index).rev(), TURNING_BYTES);
        }
        kept
    }

    fn write(
        &self,
        summary: &Summary,
        windows: &[RangeInclusive<usize>],
        out: &mut dyn Write,
    ) -> io::Result<LeftOut> {
        let kept = self.kept(summary);
        let shown = || self.events.iter().zip(&kept).filter(|it| *it.1).map(|it| it.0);
        let mut threads: Vec<ThreadId> = shown().flat_map(|it| it.threads.clone()).collect();
        threads.push(ThreadId(0));
        threads.sort_unstable();
        threads.dedup();
        writeln!(out, "sequenceDiagram")?;
        for thread in &threads {
            let role = self.roles.get(thread).map_or(String::new(), |role| brief(role, 24));
            let title = label(&format!("{thread} {role}"), LINE_CHARS);
            writeln!(out, "    participant {thread} as {title}")?;
        }
        let over_all = match threads[..] {
            [first, .., last] => format!("Note over {first},{last}"),
            _ => "Note over T0".to_owned(),
        };
        let window_of = |step: usize| windows.iter().position(|window| window.contains(&step));
        let mut gaps = Vec::new();
        let mut left_out = |after: usize, before: usize| {
            gaps.push(after + 1..=before - 1);
            let (first, last) = (thousands(after + 1), thousands(before - 1));
            format!("{over_all}: … steps {first} to {last} are left out …")
        };
        let mut loop_from = summary.loop_from;
        let mut indent = "    ";
        let mut told = summary.excerpt.before;
        let mut has_skipped = false;
        for (event, &is_kept) in self.events.iter().zip(&kept) {
            if !is_kept {
                has_skipped = true;
                continue;
            }
            if loop_from.take_if(|from| event.step > *from).is_some() {
                writeln!(out, "    loop for ever")?;
                indent = "        ";
            }
            let is_apart =
                std::mem::take(&mut has_skipped) || window_of(told) != window_of(event.step);
            if is_apart && told + 1 < event.step {
                writeln!(out, "{indent}{}", left_out(told, event.step))?;
            }
            event.lines.iter().try_for_each(|line| writeln!(out, "{indent}{line}"))?;
            told = event.step;
        }
        if window_of(told) != window_of(summary.steps) {
            writeln!(out, "{indent}{}", left_out(told, summary.steps + 1))?;
        }
        if loop_from != summary.loop_from {
            writeln!(out, "    end")?;
        }
        writeln!(out, "    {over_all}: {}", ending(summary))?;
        Ok(LeftOut(gaps))
    }
}

fn ending(summary: &Summary) -> String {
    let mut text = label(&summary.headline, ENDING_LINE_CHARS);
    for remark in &summary.ending {
        if text.len() > ENDING_BYTES {
            return text + "<br/>…";
        }
        text += "<br/>";
        text += &label(&remark.text, ENDING_LINE_CHARS);
    }
    text
}

/// Text that Mermaid shows as it is, in lines of about `width` characters. Whatever could be
/// syntax, markup or one of Mermaid's own placeholders becomes a numbered entity.
fn label(text: &str, width: usize) -> String {
    // After these words Mermaid gives a colon a meaning.
    let has_directive = ["style", "classDef", "wrap"].iter().any(|word| text.contains(word));
    let mut label = String::new();
    let mut column = 0;
    for word in brief(text, LABEL_CHARS).split_whitespace() {
        let length = word.chars().count();
        if column > 0 && column + length >= width {
            label.push_str("<br/>");
            column = 0;
        } else if column > 0 {
            label.push(' ');
        }
        column += length + 1;
        for c in word.chars() {
            if "#;%<>&\"$\\{}@¶ﬂ".contains(c) || c == ':' && has_directive {
                let _ = write!(label, "#{};", u32::from(c));
            } else {
                label.push(c);
            }
        }
    }
    label
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_hold_no_syntax() {
        assert_eq!(label("a;<b>\n%% c", 80), "a#59;#60;b#62;#92;n#37;#37; c");
        assert_eq!(label("one two three", 9), "one two<br/>three");
    }
}
