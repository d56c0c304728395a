//! The one stepper. The screen, scripts, replay and every witness go through [`Stepper::step`].
//!
//! Its rules come from a table or from an interpreter. For a table `Move::Apply` names a rule, and
//! for a program the way that the active thread's next step goes.

use crate::base::limits;
use crate::base::text::{counted, thousands};
use crate::system::narrate;
use crate::system::program::weak::Consistency;
use crate::system::program::{Refusal, World};
use crate::system::table::{Config, Machine, Move, Reason, RuleId, Status, Step, ThreadId};

/// A thread's private words up to which trying a step on a copy costs nothing that matters.
const CHEAP_TO_COPY: usize = 512;

/// A system at one configuration.
#[derive(Clone)]
pub enum Stepper {
    Table(Machine),
    Program(Box<World>),
}

/// A configuration to come back to. It means something only to the stepper that made it.
#[derive(Clone)]
pub enum Snapshot {
    Table(Config),
    Program(Box<World>),
}

/// What is the same about the threads of every system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counters {
    pub id: ThreadId,
    pub switches: u32,
    /// The step that last switched it out, or else the one that spawned it.
    pub since: u32,
    /// Symbols or calls on its stack.
    pub depth: usize,
}

impl Snapshot {
    pub fn steps(&self) -> usize {
        match self {
            Snapshot::Table(config) => config.steps(),
            Snapshot::Program(world) => world.steps(),
        }
    }
}

impl From<World> for Stepper {
    fn from(world: World) -> Self {
        Stepper::Program(Box::new(world))
    }
}

impl Stepper {
    pub fn machine(&self) -> Option<&Machine> {
        if let Stepper::Table(machine) = self { Some(machine) } else { None }
    }

    pub fn world(&self) -> Option<&World> {
        if let Stepper::Program(world) = self { Some(world) } else { None }
    }

    /// Takes a move, or changes nothing and says why not.
    pub fn step(&mut self, action: Move) -> Result<Step, String> {
        let world = match self {
            Stepper::Table(machine) => {
                return machine.step(action).map_err(|refusal| refusal.explain(machine));
            }
            Stepper::Program(world) => world,
        };
        let taken = match action {
            Move::Kill(..) => Err(Refusal::NoKills),
            Move::Flush(id) => world.step(action).map(|_| Step::flush(id)),
            Move::Switch(id) => {
                let since = world.thread(id).map_or(0, |thread| thread.since);
                world.switch(id).map(|()| Step::switch(id, since))
            }
            Move::Apply(way) => world.attempt(way.0).map(|attempt| {
                **world = attempt.after;
                Step::way(way, attempt.effects.location.line, attempt.is_plain)
            }),
        };
        taken.map_err(|refusal| explain(refusal, world))
    }

    /// Takes a step of a thread with a deep stack without copying that stack first. `None` if
    /// [`Self::step`] is as good. After `Some(None)` the stepper is spoilt, and must be restored.
    pub fn step_in_place(&mut self, action: Move) -> Option<Option<Step>> {
        let Stepper::Program(world) = self else { return None };
        if action != Move::Apply(RuleId(0)) || world.weight() <= CHEAP_TO_COPY {
            return None;
        }
        let effects = world.step_plainly().ok();
        Some(effects.map(|effects| Step::way(RuleId(0), effects.location.line, true)))
    }

    /// Takes moves until one is refused.
    pub fn run(&mut self, moves: &[Move]) -> Result<(), String> {
        match self {
            Stepper::Table(machine) => machine.run(moves).map_err(|it| it.explain(machine)),
            Stepper::Program(world) => world.run(moves).map_err(|it| explain(it, world)),
        }
    }

    /// Takes again steps that [`Self::step`] gave, from this very configuration on.
    pub fn redo(&mut self, steps: &[Step]) {
        match self {
            Stepper::Table(machine) => steps.iter().for_each(|&step| machine.redo(step)),
            Stepper::Program(world) => steps.iter().for_each(|&step| redo(world, step)),
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        match self {
            Stepper::Table(machine) => Snapshot::Table(machine.config().clone()),
            Stepper::Program(world) => Snapshot::Program(world.clone()),
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        match (self, snapshot) {
            (Stepper::Table(machine), Snapshot::Table(config)) => machine.restore(config),
            (Stepper::Program(world), Snapshot::Program(earlier)) => world.clone_from(earlier),
            _ => {}
        }
    }

    /// A copy of this configuration that is cheap to hand to a search.
    pub fn detach(&self) -> Stepper {
        match self {
            Stepper::Table(machine) => Stepper::Table(machine.detach()),
            Stepper::Program(_) => self.clone(),
        }
    }

    /// The number of steps that led here.
    pub fn steps(&self) -> usize {
        match self {
            Stepper::Table(machine) => machine.steps(),
            Stepper::Program(world) => world.steps(),
        }
    }

    pub fn active(&self) -> ThreadId {
        match self {
            Stepper::Table(machine) => machine.active().id,
            Stepper::Program(world) => world.active().id,
        }
    }

    /// The id that the next spawned thread gets.
    pub fn next_thread(&self) -> ThreadId {
        match self {
            Stepper::Table(machine) => machine.next_thread(),
            Stepper::Program(world) => world.next_thread(),
        }
    }

    /// The active thread, then the others in order of id.
    pub fn thread_ids(&self) -> Vec<ThreadId> {
        match self {
            Stepper::Table(machine) => machine.threads().map(|thread| thread.id).collect(),
            Stepper::Program(world) => world.threads().map(|thread| thread.id).collect(),
        }
    }

    pub fn counters(&self, id: ThreadId) -> Option<Counters> {
        let (switches, since, depth) = match self {
            Stepper::Table(machine) => {
                let thread = machine.thread(id)?;
                (thread.switches, thread.since, machine.depth(thread))
            }
            Stepper::Program(world) => {
                let thread = world.thread(id)?;
                (thread.switches, thread.since, world.depth(thread))
            }
        };
        Some(Counters { id, switches, since, depth })
    }

    /// Every thread with the first reason that fits it, in order of id.
    pub fn reasons(&self) -> Vec<(ThreadId, Reason)> {
        let mut reasons: Vec<(ThreadId, Reason)> = match self {
            Stepper::Table(machine) => {
                let why = machine.why();
                machine.threads().map(|thread| (thread.id, why.reason(thread))).collect()
            }
            Stepper::Program(world) => {
                world.threads().map(|thread| (thread.id, world.reason(thread))).collect()
            }
        };
        reasons.sort_unstable();
        reasons
    }

    pub fn status(&self) -> Status {
        match self {
            Stepper::Table(machine) => machine.status(),
            Stepper::Program(world) => world.status(),
        }
    }

    /// Every legal move: those of the active thread, then the switches.
    pub fn moves(&self) -> Vec<Move> {
        match self {
            Stepper::Table(machine) => machine.moves(),
            Stepper::Program(world) => world.moves(),
        }
    }

    /// The first `most` moves of the active thread.
    pub fn own_moves(&self, most: usize) -> Vec<Move> {
        match self {
            Stepper::Table(machine) => {
                let mut moves = Vec::new();
                for &rule in machine.matching(machine.active()) {
                    match machine.model()[rule].victim() {
                        None => moves.push(Move::Apply(rule)),
                        Some(symbol) => {
                            let victims = machine.victims(symbol).take(most);
                            moves.extend(victims.map(|victim| Move::Kill(rule, victim.id)));
                        }
                    }
                    if moves.len() >= most {
                        break;
                    }
                }
                moves.truncate(most);
                moves
            }
            Stepper::Program(world) => {
                (0..world.way_count(most) as u32).map(|way| Move::Apply(RuleId(way))).collect()
            }
        }
    }

    /// The name of the global state.
    pub fn state_name(&self) -> String {
        match self {
            Stepper::Table(machine) => machine.model().states.name(machine.state()).to_owned(),
            Stepper::Program(world) => world.program().state_name(world),
        }
    }

    /// The names of the first `most` symbols of a thread's stack, top first.
    pub fn stack_names(&self, id: ThreadId, most: usize) -> Vec<String> {
        match self {
            Stepper::Table(machine) => {
                let symbols = machine.thread(id).into_iter().flat_map(|it| machine.stack(it));
                symbols.take(most).map(|it| machine.model().symbols.name(it).to_owned()).collect()
            }
            Stepper::Program(world) => {
                let local = world.thread(id).and_then(|thread| thread.local.as_ref());
                let mut names = local.map(|it| world.program().symbols(it)).unwrap_or_default();
                names.truncate(most);
                names
            }
        }
    }
}

/// Takes again a step that was taken in this very configuration, and so cannot be refused.
pub fn redo(world: &mut World, step: Step) {
    let _ = match step.action() {
        Move::Apply(_) if step.is_plain_way() => world.step_plainly().map(drop),
        action => world.step(action).map(drop),
    };
}

fn explain(refusal: Refusal, world: &World) -> String {
    let active = world.active();
    let id = active.id;
    match refusal {
        Refusal::RunIsOver if world.failure().is_some() => "the run has failed".to_owned(),
        Refusal::RunIsOver => "the run is over".to_owned(),
        Refusal::ThreadHasEnded => format!("{id} has finished"),
        Refusal::Waits(wait) => {
            let at = narrate::place(world, wait.location);
            format!("{id} waits at {at} {}", narrate::awaited(world, active, wait))
        }
        Refusal::NoSuchWay(count) => {
            format!("the next step of {id} can go only {}", counted(count as usize, "way"))
        }
        Refusal::NoSuchThread(other) if other < world.next_thread() => {
            format!("{other} is gone: it has finished")
        }
        Refusal::NoSuchThread(other) => format!("there is no {other}: it has not been spawned"),
        Refusal::IsActive(_) => format!("{id} is the active thread"),
        Refusal::OutOfSwitches(other) => {
            let count = world.thread(other).map_or(0, |thread| thread.switches);
            format!("{other} is out of switches: its count is {count}, and K = {}", world.bound())
        }
        Refusal::NoKills => "a program has no kill rules, so a move takes no victim".to_owned(),
        Refusal::NothingToFlush(other) if world.program().memory() == Consistency::Tso => {
            format!("{other} has no store in its buffer")
        }
        Refusal::NothingToFlush(_) => {
            "threads have store buffers only with `--memory-model tso`".to_owned()
        }
        Refusal::RunTooLong => {
            format!("the run is at the limit of {} steps", thousands(limits::STEPS))
        }
    }
}
