//! Commands that go along the run until something holds. They work in slices, so that they can be interrupted.

use super::breakpoints::{Breakpoint, Trigger};
use super::random::Dice;
use super::{Candidate, Debugger, Failure, Outcome, Report};
use crate::model::{Move, Status, ThreadId};
use crate::text::counted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Step,
    Over,
    Out,
    Continue,
    Switch,
    /// A move of the layer above.
    Move,
}

/// Steps in one slice.
const SLICE: usize = 4096;
/// Steps that one command adds to the run, at most, while the thread has only one move.
const MOST_ADDED: usize = 1_000_000;

pub struct Walk(Course);

enum Course {
    Along(Search),
    Random { left: usize, taken: usize, dice: Box<Dice> },
}

struct Search {
    motion: Motion,
    backwards: bool,
    thread: ThreadId,
    depth: usize,
    triggers: Vec<(Breakpoint, Trigger)>,
    was_stuck: bool,
    added: usize,
    /// Going backwards: the first step that has been looked at.
    seen_from: usize,
}

impl Walk {
    pub(super) fn along(
        debugger: &Debugger,
        motion: Motion,
        backwards: bool,
    ) -> Result<Self, Failure> {
        if motion == Motion::Move && debugger.layer().is_none() {
            return Err(Failure::Refused("this model has no layer above its rules".to_owned()));
        }
        let stops_at_breakpoints = matches!(motion, Motion::Over | Motion::Out | Motion::Continue);
        let breakpoints = debugger
            .recording
            .breakpoints
            .iter()
            .filter(|_| stops_at_breakpoints)
            .filter_map(|text| text.parse::<Breakpoint>().ok());
        let triggers = breakpoints
            .filter_map(|breakpoint| {
                Some((breakpoint.clone(), breakpoint.resolve(debugger.source()).ok()?))
            })
            .collect();
        let machine = debugger.machine();
        let thread =
            debugger.followed.and_then(|id| machine.thread(id)).unwrap_or(machine.active());
        let (depth, was_stuck) = (machine.depth(thread), machine.status() == Status::Stuck);
        Ok(Walk(Course::Along(Search {
            motion,
            backwards,
            thread: thread.id,
            depth,
            triggers,
            was_stuck,
            added: 0,
            seen_from: machine.steps(),
        })))
    }

    pub(super) fn random(steps: usize, seed: u64) -> Self {
        Walk(Course::Random { left: steps, taken: 0, dice: Box::new(Dice::new(seed)) })
    }

    /// Does a slice of the work. Returns the report once it is all done.
    pub fn advance(&mut self, debugger: &mut Debugger) -> Option<Report> {
        match &mut self.0 {
            Course::Along(search) if search.backwards => search.back(debugger),
            Course::Along(search) => (0..SLICE).find_map(|_| search.forward(debugger)),
            Course::Random { left, taken, dice } => (0..SLICE / 16).find_map(|_| {
                let action = (*left > 0).then(|| dice.pick(debugger.machine())).flatten();
                if action.is_none_or(|action| debugger.take(&[action]).is_err()) {
                    let early = if *left > 0 { ", and then no thread could move" } else { "" };
                    return Some(Report::say(format!(
                        "took {}{early}",
                        counted(*taken, "random step")
                    )));
                }
                (*left, *taken) = (*left - 1, *taken + 1);
                None
            }),
        }
    }
}

impl Debugger {
    /// A motion at the end of the run, whose first move is the given one.
    pub fn walk_through(&mut self, motion: Motion, first: &Candidate) -> Result<Outcome, Failure> {
        let mut walk = Walk::along(self, motion, false)?;
        self.take_candidate(first)?;
        let is_switch = self.history().action(self.history().cursor()).is_some_and(Move::is_switch);
        let stop = match &mut walk.0 {
            Course::Along(search)
                if !is_switch && self.shown_layer().is_none_or(|layer| layer.is_program()) =>
            {
                search.added = 1;
                search.stop_here(self)
            }
            _ => Some(Report::Nothing),
        };
        Ok(stop.map_or(Outcome::Walk(walk), Outcome::Done))
    }
}

impl Search {
    fn forward(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let cursor = debugger.history().cursor();
        if cursor < debugger.history().len() {
            debugger.recording.history.go_to(cursor + 1);
        } else if let Some(report) = self.extend(debugger) {
            return Some(report);
        }
        self.stop_here(debugger)
    }

    /// At the end of the run, `step`, `next` and `finish` go on while the thread has only one move.
    fn extend(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let machine = debugger.machine();
        let may_extend = matches!(self.motion, Motion::Step | Motion::Over | Motion::Out)
            && self.added < MOST_ADDED;
        let is_wanted =
            machine.active().id == self.thread && !(machine.at_target() && self.added > 0);
        let only = match machine.matching(machine.active()) {
            [rule] if may_extend && is_wanted => machine.complete(Move::Apply(*rule)),
            [_, _, ..] if may_extend && is_wanted => {
                return Some(Report::say(format!("{} has several moves: choose one", self.thread)));
            }
            _ => return Some(Report::say("at the end of the run")),
        };
        self.added += 1;
        debugger.take(&[only]).err().map(|_| Report::say("at the end of the run"))
    }

    /// Replays the stretch since the last snapshot, and goes to the last place in it at which to stop.
    fn back(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let last = self.seen_from.saturating_sub(1);
        let first = debugger.history().landing(last.saturating_sub(1));
        debugger.recording.history.go_to(first);
        self.was_stuck = self.is_stuck(debugger);
        let mut found = None;
        for step in first + 1..=last {
            debugger.recording.history.go_to(step);
            found = self.stop_here(debugger).map(|report| (step, report)).or(found);
        }
        let (step, report) = found.map_or(
            (first, (first == 0).then(|| Report::say("at the start of the run"))),
            |(step, report)| (step, Some(report)),
        );
        debugger.recording.history.go_to(step);
        self.seen_from = first + 1;
        report
    }

    fn is_stuck(&self, debugger: &Debugger) -> bool {
        // A rule within the next two steps shows that some thread can move, without asking them all.
        let history = debugger.history();
        self.triggers.iter().any(|(_, trigger)| matches!(trigger, Trigger::Stuck))
            && (1..=2)
                .all(|ahead| history.action(history.cursor() + ahead).is_none_or(Move::is_switch))
            && history.machine().status() == Status::Stuck
    }

    fn stop_here(&mut self, debugger: &Debugger) -> Option<Report> {
        let machine = debugger.machine();
        let action = debugger.history().action(machine.steps())?;
        let is_stuck = self.is_stuck(debugger);
        let gets_stuck = is_stuck && !std::mem::replace(&mut self.was_stuck, is_stuck);
        self.was_stuck = is_stuck;
        let is_followed = debugger.followed.is_none_or(|thread| thread == machine.active().id);
        let is_hit = |(breakpoint, trigger): &&(Breakpoint, Trigger)| match trigger {
            Trigger::Stuck => gets_stuck,
            _ => trigger.is_hit(machine, action, breakpoint.is_position()),
        };
        if let Some((breakpoint, _)) = self.triggers.iter().find(is_hit) {
            return Some(Report::say(format!("breakpoint: {breakpoint}")));
        }
        let program = debugger.shown_layer().filter(|layer| layer.is_program());
        let is_whole =
            || program.zip(action.rule()).is_none_or(|(layer, rule)| layer.ends_move(rule));
        let depth = (machine.active().id == self.thread).then(|| machine.depth(machine.active()));
        let stops = match self.motion {
            Motion::Continue => false,
            Motion::Step => is_followed && is_whole(),
            Motion::Over => depth.is_some_and(|depth| depth <= self.depth) && is_whole(),
            Motion::Out => depth.is_some_and(|depth| depth < self.depth.max(1)) && is_whole(),
            Motion::Switch => action.is_switch() && is_followed,
            Motion::Move => debugger.layer().zip(action.rule()).is_some_and(|(layer, rule)| {
                layer.ends_move(rule) && layer.is_between_moves(debugger.tier, machine)
            }),
        };
        stops.then(Report::default)
    }
}
