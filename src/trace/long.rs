//! Reads the longest list of steps on two cores, if the file is laid out as dcps writes it.
//!
//! ron still reads everything. On anything unexpected this gives up, and the plain reading reports the fault.

use serde::Deserialize;

use super::schema::{Step, Trace};

/// A shorter list is not worth a thread.
const LEAST_BYTES: usize = 1 << 16;
const OPENING: &str = "\n\t\t\tsteps: [\n";
/// Stands in for the list while the rest is read. There is no rule 0.
const STAND_IN: Step = Step::Apply(0);

pub fn read(text: &str, read_whole: impl Fn(&str) -> Option<Trace>) -> Option<Trace> {
    let list_at = |(at, _): (usize, &str)| {
        Some(at + OPENING.len()..at + OPENING.len() + text[at + OPENING.len()..].find(']')?)
    };
    let list = text
        .match_indices(OPENING)
        .filter_map(list_at)
        .max_by_key(|list| list.len())
        .filter(|list| list.len() >= LEAST_BYTES)?;
    let mut trace = read_whole(&format!("{}Apply(0){}", &text[..list.start], &text[list.end..]))?;
    let mut holders = trace.branches.iter_mut().filter(|branch| branch.steps == [STAND_IN]);
    let (Some(branch), None) = (holders.next(), holders.next()) else { return None };

    let lines = &text[list];
    let middle = lines.floor_char_boundary(lines.len() / 2);
    let (first, second) = lines.split_at(middle + lines[middle..].find('\n')? + 1);
    let count = |lines: &str| lines.bytes().filter(|&byte| byte == b'\n').count();
    let in_first = count(first);
    branch.steps = vec![STAND_IN; in_first + count(second)];
    let (early, late) = branch.steps.split_at_mut(in_first);
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, || fill(late, second)).ok()?;
        fill(early, first).and(other.join().ok()?)
    })?;
    Some(trace)
}

/// Reads exactly one step, with its comma, for each slot.
fn fill(slots: &mut [Step], mut text: &str) -> Option<()> {
    for slot in slots {
        let mut reader = ron::Deserializer::from_str(text.trim_ascii_start()).ok()?;
        *slot = Step::deserialize(&mut reader).ok()?;
        text = text[text.len() - reader.remainder().len()..].strip_prefix(',')?;
    }
    text.trim_ascii().is_empty().then_some(())
}
