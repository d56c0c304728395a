//! Finds the move of a changed source that says what a move of the old one said.

use rustc_hash::FxHashMap;

use crate::lang::Source;
use crate::system::narrate;
use crate::system::program::weak::Insight;
use crate::system::program::{Attempt, Location, Note, World};
use crate::system::table::{Machine, Move, RuleId};

/// Ways of one step that are looked through for the one with the same choices.
const MOST_WAYS: usize = 1 << 16;

/// Matches the rules of two tables.
pub struct RuleMatcher<'a> {
    old: &'a Source,
    new: &'a Source,
    same: FxHashMap<RuleId, Option<RuleId>>,
}

impl<'a> RuleMatcher<'a> {
    pub fn new(old: &'a Source, new: &'a Source) -> Self {
        RuleMatcher { old, new, same: FxHashMap::default() }
    }

    /// `machine` runs the new table.
    pub fn translate(&mut self, machine: &Machine, action: Move) -> Result<Move, String> {
        let Some(id) = action.rule() else { return Ok(action) };
        if id.index() >= self.old.model.rules.len() {
            return Err(format!("the trace's own model has no rule {}", id.number()));
        }
        if let Some(said) = signature(self.old, id) {
            return self.same_statement(machine, id, said).map(|same| action.with_rule(same));
        }
        let find = || self.new.model.same_rule(&self.old.model, id);
        match *self.same.entry(id).or_insert_with(find) {
            Some(same) => Ok(action.with_rule(same)),
            None => {
                Err(format!("the model no longer has the rule `{}`", self.old.model.rule_text(id)))
            }
        }
    }

    fn same_statement(
        &self,
        machine: &Machine,
        id: RuleId,
        said: String,
    ) -> Result<RuleId, String> {
        let offered = machine.matching(machine.active());
        let says_so = |&&rule: &&RuleId| signature(self.new, rule).as_ref() == Some(&said);
        if let Some(&same) = offered.iter().find(says_so) {
            return Ok(same);
        }
        let instead = match offered.first().and_then(|&rule| narration(self.new, rule)) {
            Some(text) => format!("is at `{text}`"),
            None => "cannot move".to_owned(),
        };
        let was = narration(self.old, id).unwrap_or(said);
        Err(format!("it was `{was}`, but {} now {instead}", machine.active().id))
    }
}

fn signature(source: &Source, rule: RuleId) -> Option<String> {
    source.layer.as_ref()?.statements()?.signature(rule)
}

fn narration(source: &Source, rule: RuleId) -> Option<String> {
    let text = source.layer.as_ref()?.narrate(rule)?;
    Some(text.split_whitespace().collect::<Vec<&str>>().join(" "))
}

/// The function that the active thread is in, and its next statement.
fn standing_at(world: &World) -> Option<(String, String)> {
    let local = world.active().local.as_ref()?;
    let frame = world.program().frames(world, local, 0..1).into_iter().next()?;
    Some((frame.function, world.program().statement(local)))
}

/// Whether the active threads of two C programs stand between the same two lines. A `.conc` step
/// has to say what it said, as a rule does.
fn is_edited_in_place(old: &World, new: &World) -> bool {
    let neighbours = |world: &World| {
        let at = world.location(world.active())?;
        let file = world.program().files().get(usize::from(at.file))?;
        let line = |line: u32| narrate::source_line(world, Location { line, ..at }).to_owned();
        let lines = [at.line.saturating_sub(1), at.line.saturating_add(1)].map(line);
        world.program().splits_lines().then_some((lines, file.text.lines().count()))
    };
    matches!((neighbours(old), neighbours(new)), (Some(old), Some(new)) if old == new)
}

/// What tells the ways of one step apart, whatever their numbers.
fn choices(attempt: &Attempt) -> Vec<String> {
    let chosen = attempt.effects.notes.iter().filter_map(|note| match note {
        Note::Chose(choice) => Some(choice.clone()),
        _ => None,
    });
    let woken = attempt.effects.signals.iter().flat_map(|signal| &signal.woken);
    let missed = attempt.effects.insights.iter().filter_map(|insight| match *insight {
        Insight::Reads { is_stale: true, value, .. } => Some(format!("stale {value}")),
        Insight::Writes { before: Some(later), .. } => Some(format!("before {}", later.thread)),
        _ => None,
    });
    chosen.chain(woken.map(ToString::to_string)).chain(missed).collect()
}

/// The way of the active thread of `new` that is `way` of the same statement in `old`.
pub fn same_way(old: &World, way: RuleId, new: &World) -> Result<RuleId, String> {
    let id = new.active().id;
    let Some((function, statement)) = standing_at(old) else { return Ok(way) };
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let was = match old.location(old.active()) {
        Some(location) => format!("`{statement}` at {}", narrate::place(old, location)),
        None => format!("`{statement}`"),
    };
    match standing_at(new) {
        None => return Err(format!("it was {was}, but {id} has now finished")),
        Some(now) if now.0 == function && squeezed(&now.1) == squeezed(&statement) => {}
        Some(now) if now.0 == function && is_edited_in_place(old, new) => {}
        Some(now) => return Err(format!("it was {was}, but {id} now is at `{}`", now.1)),
    }
    let Ok(taken) = old.attempt(way.0) else { return Ok(way) };
    let wanted = choices(&taken);
    if new.attempt(way.0).is_ok_and(|same| choices(&same) == wanted) {
        return Ok(way);
    }
    let offered = new.ways(id, MOST_WAYS);
    match offered.iter().position(|attempt| choices(attempt) == wanted) {
        Some(found) => Ok(RuleId(found as u32)),
        // With no way at all, the stepper says best what the thread waits for.
        None if offered.len() <= 1 && way.0 == 0 => Ok(way),
        None => Err(format!("it was {was}, which can no longer go that way")),
    }
}
