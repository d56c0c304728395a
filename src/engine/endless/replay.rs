//! Checks lassos and hangs on the stepper. It knows nothing of how they were found.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::alike::is_alike;
use crate::base::question::{Fairness, Question};
use crate::engine::program::Witness;
use crate::system::narrate;
use crate::system::program::weak::Lag;
use crate::system::program::{Location, Note, Standing};
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Builder, Move, Reason, ThreadId};

/// Steps of the other threads after a hang, during which it is seen to last.
const STEPS_AFTER_A_HANG: usize = 64;

/// What one round of a loop has done for one thread.
#[derive(Clone, Copy, Default)]
pub struct Debt {
    pub has_moved: bool,
    could_move: bool,
    could_not_move: bool,
}

impl Debt {
    /// Takes down whether the thread could move at one more configuration.
    pub fn note(&mut self, can_move: bool) {
        self.could_move |= can_move;
        self.could_not_move |= !can_move;
    }

    /// Whether the thread is still owed a step.
    pub fn is_open(self, fairness: Fairness) -> bool {
        let is_excused = match fairness {
            Fairness::Weak => self.could_not_move,
            Fairness::Strong => !self.could_move,
        };
        !self.has_moved && !is_excused
    }
}

/// The same configuration with no bound on switches.
pub fn without_bound(start: &Stepper) -> Stepper {
    match start {
        Stepper::Program(world) => world.with_bound(Bound::Unbounded).into(),
        Stepper::Table(machine) if machine.model().bound == Bound::Unbounded => start.detach(),
        Stepper::Table(machine) => {
            let parts = Builder { bound: Bound::Unbounded, ..Builder::clone(machine.model()) };
            Stepper::Table(machine.detach_under(Arc::new(parts.finish())))
        }
    }
}

/// A stepper that counts its preemptions.
struct Run {
    stepper: Stepper,
    preemptions: usize,
}

impl Run {
    /// Takes a move that does not end the run, and says whether it makes progress.
    fn step(&mut self, action: Move) -> Result<bool, String> {
        if action.is_switch() && self.can_move(self.stepper.active()) {
            self.preemptions += 1;
        }
        let mut makes_progress = false;
        if let (Stepper::Program(world), Move::Apply(way)) = (&self.stepper, action)
            && let Ok(attempt) = world.attempt(way.0)
        {
            makes_progress = attempt.effects.makes_progress();
            self.stepper = attempt.after.into();
        } else {
            self.stepper.step(action)?;
        }
        if self.is_over() { Err("the run ends".to_owned()) } else { Ok(makes_progress) }
    }

    fn is_over(&self) -> bool {
        match &self.stepper {
            Stepper::Table(machine) => machine.at_target(),
            Stepper::Program(world) => world.ending().is_some(),
        }
    }

    fn is_unfinished(&self, id: ThreadId) -> bool {
        self.stepper.counters(id).is_some_and(|counters| counters.depth > 0)
    }

    fn can_move(&self, id: ThreadId) -> bool {
        match &self.stepper {
            Stepper::Table(machine) => {
                machine.thread(id).is_some_and(|it| machine.why().reason(it) == Reason::CanMove)
            }
            Stepper::Program(world) => {
                world.thread(id).is_some_and(|it| world.standing(it) == Standing::CanMove)
            }
        }
    }

    /// Whether a thread has a store to flush, which it is owed as it is a step.
    fn has_stores(&self, id: ThreadId) -> bool {
        self.stepper.world().is_some_and(|world| world.flushable().contains(&id))
    }

    fn stays_behind(&self, action: Move) -> bool {
        let (Some(world), Move::Apply(way)) = (self.stepper.world(), action) else { return false };
        let is_behind = |note: &Note| matches!(note, Note::Lags(_, Lag::StaysBehind));
        way.0 > 0 && world.attempt(way.0).is_ok_and(|it| it.effects.notes.iter().any(is_behind))
    }

    fn is_in_idle(&self, id: ThreadId) -> bool {
        self.stepper.world().is_some_and(|world| {
            let local = world.thread(id).and_then(|thread| thread.local.as_ref());
            local.is_some_and(|local| world.program().is_idle(local))
        })
    }

    fn location(&self, id: ThreadId) -> Option<Location> {
        let world = self.stepper.world()?;
        world.location(world.thread(id)?)
    }

    /// The `eventually` block that a thread is in, or in a program without any the wait it is at.
    fn starving_at(&self, id: ThreadId) -> Option<Location> {
        let world = self.stepper.world()?;
        let local = world.thread(id)?.local.as_ref()?;
        let program = world.program();
        if program.has_eventually() {
            return program.eventually(local);
        }
        program.is_at_wait(local).then(|| program.location(local))
    }

    /// Takes all moves, from a configuration at which the run is not over.
    fn along(start: &Stepper, moves: &[Move]) -> Result<Self, String> {
        let mut run = Run { stepper: without_bound(start), preemptions: 0 };
        if run.is_over() {
            return Err("the run is over".to_owned());
        }
        moves.iter().try_for_each(|&action| run.step(action).map(drop))?;
        Ok(run)
    }

    fn witness(&self, question: Question, moves: &[Move], threads: Vec<ThreadId>) -> Witness {
        Witness {
            question,
            moves: moves.to_vec(),
            loop_from: None,
            locations: threads.iter().filter_map(|&id| self.location(id)).collect(),
            threads,
            preemptions: self.preemptions,
            least: None,
        }
    }
}

/// Checks that the moves after the first `loop_from` are a loop that closes, is fair, and is a
/// livelock or starves a thread, as the question asks. K is ignored. The error says what is wrong.
///
/// Each thread must get its due within one round, as in every lasso that dcps finds.
pub fn check_lasso(
    start: &Stepper,
    moves: &[Move],
    loop_from: usize,
    question: &Question,
) -> Result<Witness, String> {
    let fairness = question.fairness().ok_or("the question is not about endless runs")?;
    let (stem, round) = moves.split_at_checked(loop_from).ok_or("the loop begins past the end")?;
    if round.iter().all(|action| action.is_switch()) {
        return Err("no thread takes a step in the loop".to_owned());
    }
    let mut run = Run::along(start, stem)?;
    let first = run.stepper.clone();
    let threads = first.thread_ids();
    let mut debts: BTreeMap<_, _> = threads.iter().map(|&id| (id, Debt::default())).collect();
    let mut staying: Vec<_> = threads.iter().map(|&id| (id, run.starving_at(id))).collect();
    let may_move_and_stay = first.world().is_some_and(|world| world.program().has_eventually());
    let mut always_idle = threads.clone();
    let mut makes_progress = false;
    for &action in round {
        if !action.is_switch() {
            let mover = if let Move::Flush(id) = action { id } else { run.stepper.active() };
            if action == Move::Flush(mover) || !run.has_stores(mover) {
                debts.remove(&mover);
            }
            for (&id, debt) in &mut debts {
                debt.note(run.can_move(id) || run.has_stores(id));
            }
            staying.retain(|&(id, _)| id != mover || may_move_and_stay);
        }
        if run.stays_behind(action) {
            return Err("the loop is not fair: a thread never sees a newer store".to_owned());
        }
        makes_progress |= run.step(action)?;
        staying.retain(|&(id, place)| place.is_some() && run.starving_at(id) == place);
        always_idle.retain(|&id| run.is_in_idle(id));
    }
    if !is_alike(&first, &run.stepper, None) {
        return Err("the loop does not come back to where it began".to_owned());
    }
    debts.retain(|&id, debt| run.is_unfinished(id) && debt.is_open(fairness));
    if let Some(id) = debts.keys().next() {
        return Err(format!("the loop is not {fairness}ly fair: {id} could move, and never does"));
    }
    let mut starving = Vec::new();
    if matches!(question, Question::Starvation(_)) {
        staying.retain(|(id, _)| !always_idle.contains(id));
        staying.retain(|&(id, _)| is_alike(&first, &run.stepper, Some(id)));
        starving.extend(staying.iter().map(|&(id, _)| id).min());
        if starving.is_empty() {
            return Err("no thread starves in the loop".to_owned());
        }
    } else if makes_progress {
        return Err("the loop passes `progress`".to_owned());
    }
    Ok(Witness { loop_from: Some(loop_from), ..run.witness(question.clone(), moves, starving) })
}

/// Checks what one run can show of a hang: the threads are stuck after the moves, and stay so while
/// the others take turns for a while.
pub fn check_hang(
    start: &Stepper,
    moves: &[Move],
    threads: Vec<ThreadId>,
) -> Result<Witness, String> {
    if threads.is_empty() {
        return Err("no thread hangs".to_owned());
    }
    let mut run = Run::along(start, moves)?;
    let witness = run.witness(Question::Hang, moves, threads);
    // Threads that wait for each other hang even if the run can still end.
    let is_cycle = run.stepper.world().is_some_and(|world| {
        let threads: Vec<_> = witness.threads.iter().filter_map(|&id| world.thread(id)).collect();
        narrate::cycle(world, &threads).is_some()
    });
    for _ in 0..STEPS_AFTER_A_HANG {
        let is_stuck =
            |id: ThreadId| run.is_unfinished(id) && !run.can_move(id) && !run.is_in_idle(id);
        if let Some(id) = witness.threads.iter().find(|&&id| !is_stuck(id)) {
            return Err(format!("{id} does not hang"));
        }
        let active = run.stepper.active();
        let mut others = run.stepper.thread_ids();
        others.sort_unstable_by_key(|&id| (id <= active, id));
        let Some(next) = others.into_iter().find(|&id| run.can_move(id)) else { break };
        if next != active {
            run.step(Move::Switch(next))?;
        }
        for action in run.stepper.own_moves(1) {
            match run.step(action) {
                Err(_) if is_cycle && run.is_over() => return Ok(witness),
                taken => taken?,
            };
        }
    }
    Ok(witness)
}
