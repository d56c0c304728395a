//! What a search looks for in each state, and what it has found.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::space::{Crowd, Fate, Halt, Leaf, Options, Signature, SoloGoal, Space, State};
use super::space::{FLUSH, ThreadKey, Transition, Turn, Use, Walk};
use crate::base::question::Question;
use crate::system::program::{Address, Awaited, Condition, Fault, Local, Location, Program};
use crate::system::table::ThreadId;

/// A file and a line in it.
pub type Line = (u16, u32);

/// The transitions of a state's threads, each with its position. Of equal threads that stand side
/// by side it has only the first.
pub type Pending = Vec<(usize, Transition)>;

/// Which thing was found. A search reports one run for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mark {
    Failure(Line),
    Deadlock,
    /// The lower line first.
    Race(Line, Line),
    /// By its index among the conditions.
    Reach(usize),
    Line(Line),
    End,
    /// An outcome: a status and the number of a text. It means nothing outside its space.
    Exit(i32, u64),
    /// An outcome: the number of the memory that the last thread leaves.
    Finish(u32),
}

/// A run that shows a mark. It has not been replayed yet.
#[derive(Clone, Debug)]
pub struct Finding {
    pub mark: Mark,
    pub turns: Vec<Turn>,
    /// The two threads that race, each with its access. Only one, if the other's has been made.
    pub racers: Vec<(ThreadId, Location)>,
}

#[derive(Clone, Default)]
pub struct Goals {
    failure: bool,
    deadlock: bool,
    race: bool,
    end: bool,
    /// Whether an exit counts as an end only once no other thread can move.
    is_patient: bool,
    outcomes: bool,
    pub conditions: Vec<(Question, Arc<dyn Condition>)>,
    pub lines: Vec<(Question, Line)>,
    /// Whether the search goes on after the first finding.
    pub wants_all: bool,
    /// The one mark that counts, if the others of its kind do not.
    only: Option<Mark>,
    found: FxHashSet<Mark>,
    pub findings: Vec<Finding>,
    /// What a run arrived at that forbids a proof.
    pub gap: Option<Fault>,
    pub stuck_at_assume: Option<Location>,
}

pub fn line_of(location: Location) -> Line {
    (location.file, location.line)
}

/// What a search has to stop for.
pub enum Sight {
    Mark(Mark),
    /// A run arrives at what forbids a proof.
    Gap(Arc<Fault>),
    StuckAtAssume(Location),
    /// A condition reads these words, which are not watched yet.
    Unwatched(Vec<Address>),
}

/// Fills `pending` for a state, and checks that its quiet steps are quiet.
pub fn survey(space: &mut Space, state: &State, pending: &mut Pending) -> Result<(), Halt> {
    work_out_all(space, state, pending)?;
    space.check_quiet(state, pending)
}

/// Fills `pending` for a state.
pub fn work_out_all(space: &mut Space, state: &State, pending: &mut Pending) -> Result<(), Halt> {
    pending.clear();
    let mut positions = (0..state.threads.len()).filter(|&it| !state.is_repeat(it));
    positions.try_for_each(|at| space.each_transition(state, at, |it| pending.push((at, it))))
}

/// The same from what the space knows already. Returns whether that was enough.
#[inline]
pub fn recall_all(space: &Space, state: &State, pending: &mut Pending) -> bool {
    pending.clear();
    for position in 0..state.threads.len() {
        let keep = |transition| pending.push((position, transition));
        if !state.is_repeat(position) && !space.each_known_transition(state, position, keep) {
            return false;
        }
    }
    true
}

impl Goals {
    /// Passes over the questions about endless runs. `None` if a condition or a file is not valid.
    pub fn of(program: &dyn Program, questions: &[Question]) -> Option<Self> {
        let mut goals = Goals::default();
        for question in questions {
            match question {
                Question::Failure => goals.failure = true,
                Question::Deadlock => goals.deadlock = true,
                Question::Race => goals.race = true,
                Question::End => goals.end = true,
                Question::PatientEnd => (goals.end, goals.is_patient) = (true, true),
                Question::Reach(text) => {
                    goals.conditions.push((question.clone(), program.condition(text).ok()?));
                }
                Question::Line(file, line) => {
                    let file = program.file_named(file.as_deref())?;
                    goals.lines.push((question.clone(), (file, *line)));
                }
                Question::Hang | Question::Livelock(_) | Question::Starvation(_) => {}
            }
        }
        Some(goals)
    }

    pub fn outcomes() -> Self {
        Goals { outcomes: true, wants_all: true, ..Goals::default() }
    }

    /// The goals of a search for another run to a mark. Unless all marks are wanted, any of its
    /// kind will do.
    pub fn narrowed_to(&self, mark: Mark) -> Self {
        let is_exact = self.wants_all || matches!(mark, Mark::Reach(_) | Mark::Line(_));
        Goals {
            failure: matches!(mark, Mark::Failure(_)),
            deadlock: mark == Mark::Deadlock,
            race: matches!(mark, Mark::Race(..)),
            end: mark == Mark::End,
            is_patient: self.is_patient,
            conditions: if let Mark::Reach(_) = mark { self.conditions.clone() } else { vec![] },
            lines: if let Mark::Line(_) = mark { self.lines.clone() } else { vec![] },
            only: is_exact.then_some(mark),
            ..Goals::default()
        }
    }

    /// What a space must keep for these goals.
    pub fn options(&self) -> Options {
        let watched_lines = self.lines.iter().map(|it| it.1).collect();
        Options { watched_lines, keeps_output: self.outcomes, ..Options::default() }
    }

    pub fn has_race(&self) -> bool {
        self.race
    }

    pub fn question(&self, mark: Mark) -> Question {
        match mark {
            Mark::Failure(_) => Question::Failure,
            Mark::Deadlock => Question::Deadlock,
            Mark::Race(..) => Question::Race,
            Mark::Reach(index) => self.conditions[index].0.clone(),
            Mark::Line(line) => match self.lines.iter().find(|it| it.1 == line) {
                Some((question, _)) => question.clone(),
                None => Question::Line(None, line.1),
            },
            Mark::End if self.is_patient => Question::PatientEnd,
            Mark::End | Mark::Exit(..) | Mark::Finish(_) => Question::End,
        }
    }

    pub fn wants(&self, mark: Mark) -> bool {
        let is_asked = match mark {
            Mark::Failure(_) => self.failure,
            Mark::Deadlock => self.deadlock,
            Mark::Race(..) => self.race,
            Mark::End => self.end,
            Mark::Exit(..) | Mark::Finish(_) => self.outcomes,
            Mark::Reach(_) | Mark::Line(_) => true,
        };
        is_asked && self.only.is_none_or(|only| only == mark) && !self.found.contains(&mark)
    }

    /// Stops looking for a mark.
    pub fn give_up(&mut self, mark: Mark) {
        self.found.insert(mark);
    }

    pub fn is_done(&self) -> bool {
        !self.wants_all && !self.findings.is_empty()
    }

    /// Makes ready for a search in a space that has restarted.
    pub fn restart(&mut self) {
        if self.outcomes {
            self.found.clear();
            self.findings.clear();
        }
    }

    /// Whether a lone thread has arrived at a line or a condition, if either is asked.
    pub fn solo_check<'a>(&'a self, program: &'a dyn Program) -> Option<Box<SoloGoal<'a>>> {
        let check = move |local: &Local, word: &mut dyn FnMut(Address) -> u64| {
            self.lines.iter().any(|(_, (file, line))| program.is_on_line(local, *file, *line))
                || self.conditions.iter().any(|(_, condition)| condition.holds(word))
        };
        let is_needed = !self.lines.is_empty() || !self.conditions.is_empty();
        is_needed.then(|| Box::new(check) as Box<SoloGoal<'a>>)
    }

    /// Whether it matters where threads stand or what memory holds, and not only what they can do.
    pub fn looks_at_every_state(&self) -> bool {
        !self.lines.is_empty() || !self.conditions.is_empty() || self.is_patient
    }

    /// `None` if [`Goals::sight`] would neither find nor change anything.
    #[inline]
    pub fn look(
        &self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
    ) -> Option<Sight> {
        let mut endings = pending.iter().filter(|it| !is_plain(space.leaf(it.1.leaf)));
        let in_step = endings.find_map(|it| self.look_at_step(space, state, *it, false));
        in_step.or_else(|| self.look_at_state(space, state, pending, &[]))
    }

    /// A wanted mark that a state shows, or a step from it that ends the run.
    pub fn sight(
        &mut self,
        space: &mut Space,
        state: &State,
        pending: &[(usize, Transition)],
    ) -> Result<Option<Mark>, Halt> {
        for &(position, transition) in pending {
            if !is_plain(space.leaf(transition.leaf))
                && let Some(mark) = self.in_step(space, state, position, transition)?
            {
                return Ok(Some(mark));
            }
        }
        self.in_state(space, state, pending, &[])
    }

    /// A wanted mark that a transition shows by ending the run.
    pub fn in_step(
        &mut self,
        space: &mut Space,
        state: &State,
        position: usize,
        transition: Transition,
    ) -> Result<Option<Mark>, Halt> {
        let exits = matches!(space.leaf(transition.leaf).outcome, Fate::Exits(..));
        let is_hasty = exits && self.is_patient && cuts_short(space, state, position)?;
        self.heed(space, |it, space| {
            it.look_at_step(space, state, (position, transition), is_hasty)
        })
    }

    /// A wanted mark that a state shows. `spent` says which threads are out of switches, if any.
    pub fn in_state(
        &mut self,
        space: &mut Space,
        state: &State,
        pending: &[(usize, Transition)],
        spent: &[bool],
    ) -> Result<Option<Mark>, Halt> {
        self.heed(space, |it, space| it.look_at_state(space, state, pending, spent))
    }

    /// Takes down what there is to see, up to a mark.
    fn heed(
        &mut self,
        space: &mut Space,
        look: impl Fn(&Self, &Space) -> Option<Sight>,
    ) -> Result<Option<Mark>, Halt> {
        loop {
            match look(self, space) {
                None => return Ok(None),
                Some(Sight::Mark(mark)) => return Ok(Some(mark)),
                Some(Sight::Gap(fault)) => self.gap = Some(Fault::clone(&fault)),
                Some(Sight::StuckAtAssume(location)) => self.stuck_at_assume = Some(location),
                Some(Sight::Unwatched(words)) => {
                    space.lessons.watched.extend(words);
                    return Err(Halt::Learnt);
                }
            }
        }
    }

    /// `is_hasty` if it is an exit that does not count as an end.
    fn look_at_step(
        &self,
        space: &Space,
        state: &State,
        (position, transition): (usize, Transition),
        is_hasty: bool,
    ) -> Option<Sight> {
        let leaf = space.leaf(transition.leaf);
        let unknown = if let Fate::Unknown(fault) = &leaf.outcome { Some(fault) } else { None };
        if let Some(fault) = unknown.or(leaf.samples.as_ref()).filter(|_| self.gap.is_none()) {
            return Some(Sight::Gap(fault.clone()));
        }
        let mark = match leaf.outcome {
            Fate::Fails(ref fault) => Mark::Failure(line_of(fault.location)),
            Fate::Exits(status, text) if self.outcomes => Mark::Exit(status, text),
            Fate::Exits(..) => Mark::End,
            _ => return None,
        };
        if self.wants(mark) && !is_hasty {
            return Some(Sight::Mark(mark));
        }
        if self.conditions.is_empty() {
            return None;
        }
        let mut after = State::default();
        space.take(state, position, transition, &mut after);
        self.condition_in(space, &after)
    }

    #[inline]
    fn look_at_state(
        &self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
        spent: &[bool],
    ) -> Option<Sight> {
        if !can_any_move(space, state, pending)
            && let Some(sight) = self.look_at_standstill(space, state, pending, spent)
        {
            return Some(sight);
        }
        if let Some(race) = self.race_in(space, state, pending, spent) {
            return Some(Sight::Mark(race_mark(&race[0].1, &race[1].1)));
        }
        if let Some((.., earlier, own)) = self.late_race_in(space, pending, spent) {
            return Some(Sight::Mark(race_at(earlier, own)));
        }
        for &(_, line) in &self.lines {
            let is_there =
                |&key| space.program.is_on_line(&space.thread(key).local, line.0, line.1);
            if self.wants(Mark::Line(line)) && state.threads.iter().any(is_there) {
                return Some(Sight::Mark(Mark::Line(line)));
            }
        }
        self.condition_in(space, state)
    }

    #[inline]
    fn condition_in(&self, space: &Space, state: &State) -> Option<Sight> {
        let mut wanted =
            self.conditions.iter().enumerate().filter(|it| self.wants(Mark::Reach(it.0)));
        wanted.find_map(|(index, (_, condition))| match space.holds(state, &**condition) {
            Ok(holds) => holds.then_some(Sight::Mark(Mark::Reach(index))),
            Err(words) => Some(Sight::Unwatched(words)),
        })
    }

    /// Where no thread can move, the run has ended if all that are left wait in `idle` blocks.
    fn look_at_standstill(
        &self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
        spent: &[bool],
    ) -> Option<Sight> {
        let wanted = |mark| self.wants(mark).then_some(Sight::Mark(mark));
        if state.threads.iter().all(|&thread| is_idle(space, thread)) {
            let finish = || Mark::Finish(space.memory_number(state));
            return wanted(if self.outcomes { finish() } else { Mark::End });
        }
        let mut is_locked = false;
        // The stepper tells what a thread waits for by its first way.
        for ways in pending.chunk_by(|one, other| one.0 == other.0) {
            match space.leaf(ways[0].1.leaf).outcome {
                _ if is_idle(space, state.threads[ways[0].0]) => {}
                Fate::Waits(wait) if wait.awaited == Awaited::Assumption => {
                    if self.stuck_at_assume.is_none() {
                        return Some(Sight::StuckAtAssume(wait.location));
                    }
                }
                _ => is_locked = true,
            }
        }
        wanted(Mark::Deadlock).filter(|_| is_locked && !spent.contains(&true))
    }

    /// Two positions, each with the transition and the use by which it races with the other.
    #[inline]
    fn race_in(
        &self,
        space: &Space,
        state: &State,
        pending: &[(usize, Transition)],
        spent: &[bool],
    ) -> Option<[((usize, Transition), Use); 2]> {
        if !self.race {
            return None;
        }
        let can_race = |&(position, transition): &(usize, Transition)| {
            !space.leaf(transition.leaf).waits() && spent.get(position) != Some(&true)
        };
        let pending = space.distinct(state, pending);
        let mut earlier = Signature::default();
        let mut seen = 0;
        for ways in pending.chunk_by(|one, other| one.0 == other.0) {
            let position = ways[0].0;
            let has_twin = position + 1 < state.threads.len() && state.is_repeat(position + 1);
            let twin_ways = if has_twin { ways } else { &[] };
            let mut own = Signature::default();
            for &mine in ways.iter().filter(|it| can_race(it)) {
                let leaf = space.leaf(mine.1.leaf);
                own.add(leaf.racing_signature);
                let is_near = leaf.racing_signature.may_conflict(earlier);
                let others = pending[..if is_near { seen } else { 0 }].iter().copied();
                let twins = twin_ways.iter().map(|it| (position + 1, it.1));
                for theirs in others.chain(twins).filter(can_race) {
                    if let Some((one, other)) = self.race_of(leaf, space.leaf(theirs.1.leaf)) {
                        return Some([(mine, one), (theirs, other)]);
                    }
                }
            }
            earlier.add(own);
            seen += ways.len();
        }
        None
    }

    /// A transition that races with an earlier access, with where that was and where its own is.
    #[inline]
    fn late_race_in(
        &self,
        space: &Space,
        pending: &[(usize, Transition)],
        spent: &[bool],
    ) -> Option<(usize, Transition, Location, Location)> {
        let may_be_late = self.race && !space.is_sequential;
        pending.iter().take_while(|_| may_be_late).find_map(|&(position, transition)| {
            let leaf = space.leaf(transition.leaf);
            let &(earlier, own) =
                leaf.weak.races.iter().find(|it| self.wants(race_at(it.0, it.1)))?;
            let can_race = !leaf.waits() && spent.get(position) != Some(&true);
            can_race.then_some((position, transition, earlier, own))
        })
    }

    fn race_of(&self, one: &Leaf, other: &Leaf) -> Option<(Use, Use)> {
        if !one.racing_signature.may_conflict(other.racing_signature) {
            return None;
        }
        let is_wanted = |(a, b): &(&Use, &Use)| a.races_with(b) && self.wants(race_mark(a, b));
        one.conflicts(other).find(is_wanted).map(|(a, b)| (*a, *b))
    }

    /// Keeps a run to a mark that was sighted in the state of a walk. `mover` is the only position
    /// whose step may show it, if there is one.
    pub fn record(
        &mut self,
        space: &mut Space,
        mut walk: Walk,
        mark: Mark,
        mover: Option<usize>,
        spent: &[bool],
    ) -> Result<(), Halt> {
        let state = walk.state.clone();
        let mut pending = Pending::new();
        for position in 0..state.threads.len() {
            space.each_transition(&state, position, |it| pending.push((position, it)))?;
        }
        let mut exact = Goals { only: Some(mark), ..self.narrowed_to(mark) };
        exact.outcomes = self.outcomes;
        let mut racers = Vec::new();
        if let Some(race) = exact.race_in(space, &state, &pending, spent) {
            for ((position, transition), access) in race {
                walk.approach(space, position, transition);
                racers.push((walk.ids[position], access.location));
            }
        } else if let Some((position, way, _, own)) = exact.late_race_in(space, &pending, spent) {
            walk.approach(space, position, way);
            racers.push((walk.ids[position], own));
        } else if mark == Mark::Deadlock {
            for ways in pending.chunk_by(|one, other| one.0 == other.0) {
                walk.approach(space, ways[0].0, ways[0].1);
            }
        } else if exact.in_state(space, &state, &pending, spent)?.is_none() {
            for (position, transition) in pending {
                let may_move = mover.is_none_or(|it| it == position) || transition.way == FLUSH;
                if may_move && exact.in_step(space, &state, position, transition)?.is_some() {
                    walk.take(space, position, transition);
                    break;
                }
            }
        }
        self.found.insert(mark);
        self.findings.push(Finding { mark, turns: walk.turns, racers });
        Ok(())
    }
}

#[inline]
fn can_any_move(space: &Space, state: &State, pending: &[(usize, Transition)]) -> bool {
    let mut leaves = pending.iter().map(|it| space.leaf(it.1.leaf));
    leaves.any(|leaf| is_certain(space, state, leaf) && !leaf.waits())
}

/// Whether an exit by the thread at a position would stop another that can go on.
fn cuts_short(space: &mut Space, state: &State, exiting: usize) -> Result<bool, Halt> {
    let mut others = Pending::new();
    for position in (0..state.threads.len()).filter(|&position| position != exiting) {
        space.each_transition(state, position, |it| others.push((position, it)))?;
    }
    others.retain(|it| !matches!(space.leaf(it.1.leaf).outcome, Fate::Exits(..)));
    Ok(can_any_move(space, state, &others))
}

fn is_idle(space: &Space, thread: ThreadKey) -> bool {
    space.program.is_idle(&space.thread(thread).local)
}

/// Whether a transaction neither ends the run nor stands for more than it tried.
#[inline]
fn is_plain(leaf: &Leaf) -> bool {
    (leaf.has_successor() || leaf.waits()) && leaf.samples.is_none()
}

/// Whether a leaf that does not wait proves that its thread can move. A spurious wake-up does not,
/// nor does a join that may stand for the join of a thread which still runs.
#[inline]
pub fn is_certain(space: &Space, state: &State, leaf: &Leaf) -> bool {
    leaf.is_owed && leaf.joins_pool.is_none_or(|pool| space.size_of(state, Crowd::Pool(pool)) == 0)
}

fn race_mark(one: &Use, other: &Use) -> Mark {
    race_at(one.location, other.location)
}

pub fn race_at(one: Location, other: Location) -> Mark {
    let (first, second) = (line_of(one), line_of(other));
    Mark::Race(first.min(second), first.max(second))
}
