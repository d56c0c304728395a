//! Commands that go along the run until something holds. They work in slices, so that they can be
//! interrupted.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::breakpoints::Stop;
use super::random::Dice;
use super::triggers::{Arrival, Trigger, changes, is_same_visit};
use super::{Breakpoint, Candidate, Debugger, Failure, Motion, Remainder, Report};
use crate::base::text::{counted, thousands};
use crate::system::narrate;
use crate::system::program::{Expression, Location, World};
use crate::system::table::{Move, Status, ThreadId};

/// A slice ends after this long. A table's steps are so quick that the clock is read less often.
const SLICE: Duration = Duration::from_millis(2);
const TABLE_STEPS_A_LOOK: usize = 256;
/// Steps that one command adds to the run, at most, while the thread has only one move.
const MOST_ADDED: usize = 1_000_000;
/// Nor does it go on adding them for longer than this.
const LONGEST_ADDING: Duration = Duration::from_secs(10);

pub struct Walk(Box<Course>);

enum Course {
    Along(Along),
    Random { left: usize, taken: usize, dice: Dice },
}

struct Along {
    motion: Motion,
    backwards: bool,
    thread: ThreadId,
    /// Whether the user named that thread, so that the walk may switch to it.
    is_named: bool,
    depth: usize,
    triggers: Vec<(Stop, Trigger)>,
    /// The breakpoint that was last seen to be hit, and the step.
    last_hit: Option<(Stop, usize)>,
    /// For `until`: the place to go to, or else the line to get past.
    goal: Option<Trigger>,
    began_at: Option<Location>,
    /// For `origin`: the local whose last change is looked for, by its name.
    traced: Option<(String, Arc<dyn Expression>)>,
    was_stuck: bool,
    added: usize,
    began: Instant,
    /// Going backwards: the first step that has been looked at.
    seen_from: usize,
}

impl Along {
    fn new(debugger: &Debugger, motion: Motion, backwards: bool) -> Self {
        let stepper = debugger.stepper();
        let mut triggers = Vec::new();
        if !matches!(motion, Motion::Step | Motion::Switch | Motion::Move) {
            triggers = debugger.triggers();
        }
        let selected = Some(debugger.selection().thread).filter(|&id| id != stepper.active());
        let named = if let Motion::Run(id) = motion { Some(id) } else { selected };
        let followed = debugger.followed.filter(|&id| stepper.counters(id).is_some());
        let thread = named.or(followed).unwrap_or(stepper.active());
        let depth = stepper.counters(thread).map_or(0, |counters| counters.depth);
        let watches_stuck = triggers.iter().any(|(_, trigger)| matches!(trigger, Trigger::Stuck));
        Along {
            motion,
            backwards,
            thread,
            is_named: named.is_some(),
            depth: depth.saturating_sub(debugger.selection().frame),
            triggers,
            last_hit: None,
            goal: None,
            began_at: None,
            traced: None,
            was_stuck: watches_stuck && stepper.status() == Status::Stuck,
            added: 0,
            began: Instant::now(),
            seen_from: stepper.steps(),
        }
    }
}

impl Walk {
    pub(super) fn along(
        debugger: &Debugger,
        motion: Motion,
        backwards: bool,
    ) -> Result<Self, Failure> {
        if motion == Motion::Move && debugger.layer().is_none() && debugger.world().is_none() {
            return Err(Failure::refused("this model has no layer above its rules"));
        }
        Ok(Walk(Box::new(Course::Along(Along::new(debugger, motion, backwards)))))
    }

    pub(super) fn until(debugger: &Debugger, place: Option<Breakpoint>) -> Result<Self, Failure> {
        let mut along = Along::new(debugger, Motion::Until, false);
        match place {
            Some(place) => {
                along.goal = Some(Trigger::of(&place, debugger.rules()).map_err(Failure::bad)?)
            }
            None => _ = debugger.require_world("until")?,
        }
        along.began_at = debugger.selected_frame().map(|frame| frame.location);
        Ok(Walk(Box::new(Course::Along(along))))
    }

    /// Goes back to the step of the selected thread that last changed a local, this one included.
    pub(super) fn to_last_change(
        debugger: &Debugger,
        name: String,
        local: Arc<dyn Expression>,
    ) -> Self {
        let mut along = Along::new(debugger, Motion::Continue, true);
        along.triggers.clear();
        along.traced = Some((name, local));
        along.seen_from += 1;
        Walk(Box::new(Course::Along(along)))
    }

    pub(super) fn random(steps: usize, seed: u64) -> Self {
        Walk(Box::new(Course::Random { left: steps, taken: 0, dice: Dice::new(seed) }))
    }

    /// Does a slice of the work. Returns the report once it is all done.
    pub fn advance(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let began = Instant::now();
        let stride = if debugger.world().is_some() { 1 } else { TABLE_STEPS_A_LOOK };
        loop {
            let report = match &mut *self.0 {
                Course::Along(along) if along.backwards => along.back(debugger),
                Course::Along(along) => (0..stride).find_map(|_| along.forward(debugger)),
                Course::Random { left, taken, dice } => {
                    (0..stride).find_map(|_| take_random(debugger, dice, left, taken))
                }
            };
            if let (Some(_), Course::Along(along)) = (&report, &*self.0) {
                along.use_up_breakpoint(debugger);
            }
            if report.is_some() || began.elapsed() >= SLICE {
                return report;
            }
        }
    }
}

fn take_random(
    debugger: &mut Debugger,
    dice: &mut Dice,
    left: &mut usize,
    taken: &mut usize,
) -> Option<Report> {
    let action = (*left > 0).then(|| dice.pick_for(debugger.stepper())).flatten();
    if action.is_none_or(|action| debugger.take(&[action]).is_err()) {
        let early = if *left > 0 { ", and then no thread could move" } else { "" };
        return Some(Report::say(format!("took {}{early}", counted(*taken, "random step"))));
    }
    *left -= 1;
    *taken += 1;
    None
}

impl Debugger {
    /// A motion at the end of the run, whose first move is the given one.
    pub fn walk_through(
        &mut self,
        motion: Motion,
        first: &Candidate,
    ) -> Result<Remainder, Failure> {
        let mut along = Along::new(self, motion, false);
        let before = self.world().cloned();
        self.take_candidate(first)?;
        let is_switch = self.history().action(self.history().cursor()).is_some_and(Move::is_switch);
        if is_switch || self.shown_layer().is_some_and(|layer| !layer.is_program()) {
            return Ok(Remainder::Done(Report::Nothing));
        }
        along.added = 1;
        Ok(match along.stop_here(self, before.as_ref()) {
            Some(report) => {
                along.use_up_breakpoint(self);
                Remainder::Done(report)
            }
            None => Remainder::Walk(Walk(Box::new(Course::Along(along)))),
        })
    }

    /// Whether the last step completed a statement: a returned value may still have to be taken.
    pub(super) fn is_between_statements(&self) -> bool {
        if let (Some(program), Some(world)) = (self.rules().interpreted(), self.world()) {
            return self.shows_rules || !program.is_taking_result(world);
        }
        let layer = self.shown_layer().filter(|layer| layer.is_program());
        let rule = self.history().action(self.history().cursor()).and_then(Move::rule);
        layer.zip(rule).is_none_or(|(layer, rule)| layer.ends_move(rule))
    }
}

impl Along {
    /// The configuration at the cursor, if what comes next needs to be compared with it.
    fn remember(&self, debugger: &Debugger) -> Option<World> {
        let compares_lines = self.motion == Motion::Over && debugger.rules().splits_lines();
        let compares = compares_lines
            || self.motion == Motion::Until
            || !self.triggers.is_empty()
            || self.traced.is_some();
        debugger.world().filter(|_| compares).cloned()
    }

    fn forward(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let before = self.remember(debugger);
        let cursor = debugger.history().cursor();
        if cursor < debugger.history().len() && !matches!(self.motion, Motion::Run(_)) {
            debugger.recording.history.go_to(cursor + 1);
        } else if let Some(report) = self.extend(debugger) {
            return Some(report);
        }
        self.stop_here(debugger, before.as_ref())
    }

    /// `step`, `next`, `finish` and `run` add steps while the thread has only one move.
    fn extend(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let at_the_end = || Some(Report::say("at the end of the run"));
        if matches!(self.motion, Motion::Continue | Motion::Switch | Motion::Move) {
            return at_the_end();
        }
        let stepper = debugger.stepper();
        let thread = self.thread;
        if self.added >= MOST_ADDED || self.began.elapsed() > LONGEST_ADDING {
            return Some(Report::say(format!(
                "{thread} is still going after {} steps",
                thousands(self.added)
            )));
        }
        if self.added > 0 && stepper.machine().is_some_and(|machine| machine.at_target()) {
            return Some(Report::say("a target is reached"));
        }
        let only = match stepper.own_moves(2)[..] {
            _ if stepper.active() != thread && self.is_named => Move::Switch(thread),
            _ if stepper.active() != thread => return at_the_end(),
            [only] => only,
            [] => return Some(Report::Say(cannot_go_on(debugger))),
            _ => return Some(Report::say(format!("{thread} has several moves: choose one"))),
        };
        self.added += 1;
        debugger
            .take(&[only])
            .err()
            .map(|failure| Report::Say(crate::base::text::Error::from(failure).summary()))
    }

    /// Replays the stretch since the last snapshot, and goes to the last place in it to stop at.
    fn back(&mut self, debugger: &mut Debugger) -> Option<Report> {
        let Some(last) = self.seen_from.checked_sub(1) else {
            return Some(Report::say("at the start of the run"));
        };
        let first = debugger.history().landing(last.saturating_sub(1));
        debugger.recording.history.go_to(first);
        self.was_stuck = self.is_stuck(debugger);
        let mut found = None;
        if first == 0 {
            let hit =
                self.hit(Arrival { action: None, before: None, now: debugger.stepper() }, false);
            found = Some((0, hit.unwrap_or(Report::say("at the start of the run"))));
        }
        for step in first + 1..=last {
            let before = self.remember(debugger);
            debugger.recording.history.go_to(step);
            if let Some(report) = self.stop_here(debugger, before.as_ref()) {
                found = Some((step, report));
            }
        }
        self.seen_from = first + 1;
        let (step, report) = found.unzip();
        debugger.recording.history.go_to(step.unwrap_or(first));
        report
    }

    fn is_stuck(&self, debugger: &Debugger) -> bool {
        // A rule within the next two steps shows that some thread can move, without asking them
        // all.
        let history = debugger.history();
        let is_idle =
            |ahead: usize| history.action(history.cursor() + ahead).is_none_or(Move::is_switch);
        self.triggers.iter().any(|(_, trigger)| matches!(trigger, Trigger::Stuck))
            && (1..=2).all(is_idle)
            && history.stepper().status() == Status::Stuck
    }

    /// Deletes a temporary breakpoint that the walk has ended at.
    fn use_up_breakpoint(&self, debugger: &mut Debugger) {
        if let Some((stop, step)) = &self.last_hit
            && stop.is_temporary
            && *step == debugger.history().cursor()
        {
            debugger.forget_breakpoint(stop);
        }
    }

    /// Whether `until` has arrived, in its own thread and `depth` calls deep.
    fn has_arrived(&self, arrival: Arrival<'_>, depth: usize) -> bool {
        let here = arrival.now.world().and_then(|world| world.location(world.active()));
        match (&self.goal, self.began_at.zip(here)) {
            _ if depth < self.depth.max(1) => true,
            (Some(goal), _) => goal.is_hit(arrival),
            (None, Some((from, to))) => depth == self.depth && to.line > from.line,
            (None, None) => false,
        }
    }

    fn hit(&mut self, arrival: Arrival<'_>, gets_stuck: bool) -> Option<Report> {
        let is_hit = |(_, trigger): &&(Stop, Trigger)| match trigger {
            Trigger::Stuck => gets_stuck,
            _ => trigger.is_hit(arrival),
        };
        let (stop, _) = self.triggers.iter().find(is_hit)?;
        self.last_hit = Some((stop.clone(), arrival.now.steps()));
        Some(Report::say(format!("breakpoint: {stop}")))
    }

    fn stop_here(&mut self, debugger: &Debugger, before: Option<&World>) -> Option<Report> {
        let now = debugger.stepper();
        let action = debugger.history().action(now.steps())?;
        let is_stuck = self.is_stuck(debugger);
        let gets_stuck = is_stuck && !self.was_stuck;
        self.was_stuck = is_stuck;
        // A thread that is switched to, to be stepped, does not stop where it already stood.
        if action.is_switch() && self.is_named && self.added == 1 {
            return None;
        }
        let arrival = Arrival { action: Some(action), before, now };
        if let Some(report) = self.hit(arrival, gets_stuck) {
            return Some(report);
        }
        let is_own = now.active() == self.thread;
        let depth = now.counters(self.thread).map(|counters| counters.depth).filter(|_| is_own);
        let stepped = before.zip(now.world()).filter(|_| !action.is_switch());
        if let (Some((name, local)), Some((before, after))) = (&self.traced, stepped) {
            let is_call = before.depth(before.active()) < self.depth;
            let is_written =
                depth == Some(self.depth) && (is_call || changes(&**local, before, after));
            return is_written.then(|| Report::say(format!("step {} set `{name}`", now.steps())));
        }
        let is_followed = debugger.followed.is_none_or(|thread| thread == now.active());
        let is_whole = || debugger.is_between_statements();
        let is_new_line = || {
            !debugger.rules().splits_lines()
                || !stepped.is_some_and(|(from, to)| is_same_visit(from, to))
        };
        let stops = match self.motion {
            Motion::Continue | Motion::Run(_) => false,
            Motion::Step if self.is_named => is_own && !action.is_switch() && is_whole(),
            Motion::Step => is_followed && is_whole(),
            Motion::Over => depth.is_some_and(|it| it <= self.depth) && is_whole() && is_new_line(),
            Motion::Out => depth.is_some_and(|it| it < self.depth.max(1)) && is_whole(),
            Motion::Until => {
                !action.is_switch() && depth.is_some_and(|it| self.has_arrived(arrival, it))
            }
            Motion::Switch => action.is_switch() && is_followed,
            Motion::Move => match (debugger.layer(), action.rule(), now.machine()) {
                (Some(layer), Some(rule), Some(machine)) => {
                    layer.ends_move(rule) && layer.is_between_moves(debugger.tier, machine)
                }
                (_, rule, _) => rule.is_some() && is_whole(),
            },
        };
        stops.then(Report::default)
    }
}

/// Why the active thread has no move.
fn cannot_go_on(debugger: &Debugger) -> String {
    let Some(world) = debugger.world() else { return "at the end of the run".to_owned() };
    let remarks = match world.ending() {
        Some(_) => narrate::why(world, None),
        None => narrate::explain_threads(world, [world.active()]),
    };
    remarks.into_iter().next().map(|remark| remark.text).unwrap_or_default()
}
