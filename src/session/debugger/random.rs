//! Seeded random scheduling.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::system::program::World;
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Move, Reason, RuleId, ThreadId};

/// While a buffer has stores, one is flushed once in this many steps.
const STEPS_A_FLUSH: usize = 3;
/// A thread that can move is switched out once in this many steps.
const STEPS_A_CONTEXT: usize = 6;
/// Ways of one step that are chosen among.
const MOST_WAYS: usize = 1024;

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Dice(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.0.next_u64() % count.max(1) as u64) as usize
    }

    pub fn one_of<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        items.get(self.below(items.len())).copied()
    }

    /// A step, or a switch to a thread that can then take one.
    pub fn pick_for(&mut self, stepper: &Stepper) -> Option<Move> {
        match stepper {
            Stepper::Table(machine) => self.pick(machine),
            Stepper::Program(world) => {
                let flushes: Vec<Move> = world.flushable().into_iter().map(Move::Flush).collect();
                let step = if !flushes.is_empty() && self.below(STEPS_A_FLUSH) == 0 {
                    None
                } else if self.below(STEPS_A_CONTEXT) == 0 {
                    self.switch_in(world).or_else(|| self.way(world))
                } else {
                    self.way(world).or_else(|| self.switch_in(world))
                };
                step.or_else(|| self.one_of(&flushes))
            }
        }
    }

    fn way(&mut self, world: &World) -> Option<Move> {
        match world.way_count(MOST_WAYS) {
            0 => None,
            count => Some(Move::Apply(RuleId(self.below(count) as u32))),
        }
    }

    /// The first thread that can move, from a random one on.
    fn switch_in(&mut self, world: &World) -> Option<Move> {
        let first = self.below(world.inactive_count());
        let mut threads = world.inactive().skip(first).chain(world.inactive().take(first));
        threads.find(|thread| world.reason(thread) == Reason::CanMove).map(|it| Move::Switch(it.id))
    }

    /// A rule, or a switch to a thread that can then apply one.
    pub fn pick(&mut self, machine: &Machine) -> Option<Move> {
        match self.below(STEPS_A_CONTEXT) {
            0 => self.guess_switch(machine).or_else(|| self.rule(machine)),
            _ => self.rule(machine).or_else(|| self.guess_switch(machine)),
        }
        .or_else(|| {
            let why = machine.why();
            let able = machine.waiting().filter(|thread| why.reason(thread) == Reason::CanMove);
            self.one_of(&able.map(|thread| Move::Switch(thread.id)).collect::<Vec<_>>())
        })
    }

    fn rule(&mut self, machine: &Machine) -> Option<Move> {
        let rules = machine.matching(machine.active());
        let first = self.below(rules.len());
        rules[first..].iter().chain(&rules[..first]).find_map(|&rule| {
            match machine.model()[rule].victim() {
                None => Some(Move::Apply(rule)),
                Some(symbol) => self.one_of(
                    &machine
                        .victims(symbol)
                        .map(|victim| Move::Kill(rule, victim.id))
                        .collect::<Vec<_>>(),
                ),
            }
        })
    }

    /// Tries a few ids, which saves looking at every thread when there are many.
    fn guess_switch(&mut self, machine: &Machine) -> Option<Move> {
        let why = machine.why();
        let mut ids =
            std::iter::repeat_with(|| ThreadId(self.below(machine.next_thread().index()) as u32))
                .take(16);
        let can_move = |id: &ThreadId| {
            *id != machine.active().id
                && machine.thread(*id).is_some_and(|t| why.reason(t) == Reason::CanMove)
        };
        ids.find(can_move).map(Move::Switch)
    }
}
