//! Short seeded random runs, for the faults that lie among too many threads for a search.
//!
//! Each run gives the threads priorities and moves the highest that can move. The styles differ in
//! when priorities change, and take turns in the same way for every program.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::goals::{Goals, Pending};
use super::meter::Meter;
use super::space::{Halt, Leaf, Space, State, Transition, Walk};
use crate::base::budget::Limit;

/// The transitions that a run is cut off at. Longer ones are made [in place](super::whole).
const SHORT_RUN: u64 = 4096;
/// A thread that takes this many steps in one transition lets the others go first.
const LONG_TRANSITION: u32 = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// Whoever has moved least goes next, which makes threads hold one lock and want another.
    InStep,
    /// A thread's priority drops at a few random points (PCT: Burckhardt and others, 2010).
    FewChanges(u64),
    /// A transition draws anew when a conflicting one is taken (POS: Yuan and others, 2018).
    ByConflict,
    /// A thread draws anew after each of its transitions with one chance in this many.
    Sticky(u64),
    /// Each line at which threads stand is as likely as any other, however many stand there.
    ByLine,
}

const STYLES: [Style; 8] = [
    Style::InStep,
    Style::ByConflict,
    Style::ByLine,
    Style::FewChanges(1),
    Style::Sticky(4),
    Style::FewChanges(2),
    Style::ByLine,
    Style::FewChanges(4),
];

/// What is kept from one hunt to the next.
pub struct Hunter {
    random: ChaCha8Rng,
    runs: u64,
    /// The transitions of the latest run, by which the next places its changes of priority.
    length: u64,
}

/// One run under way.
struct Run<'a> {
    space: &'a mut Space,
    random: &'a mut ChaCha8Rng,
    style: Style,
    /// Whether a thread that is about to spawn goes before all others.
    spawns_first: bool,
    expected_length: u64,
    taken: u64,
    walk: Walk,
    /// By position.
    priorities: Vec<i64>,
    /// Below every priority so far.
    lowest: i64,
    pending: Pending,
    /// A recent state, to notice that the run goes round in a circle.
    landmark: State,
}

impl Hunter {
    pub fn new(seed: u64) -> Self {
        let random = ChaCha8Rng::seed_from_u64(seed);
        Hunter { random, runs: 0, length: 64 }
    }

    /// Takes runs until the goals are done or the meter stops it.
    pub fn hunt(
        &mut self,
        space: &mut Space,
        goals: &mut Goals,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        while !goals.is_done() {
            let mut run = self.begin(space);
            let result = run.go_on(goals, meter);
            let taken = run.taken;
            if result == Err(Halt::Learnt) {
                space.restart();
                continue;
            }
            self.runs += 1;
            self.length = taken;
            if let Err(Halt::Limit(limit)) = result {
                return Err(limit);
            }
        }
        Ok(())
    }

    fn begin<'a>(&'a mut self, space: &'a mut Space) -> Run<'a> {
        let is_first_round = self.runs < STYLES.len() as u64;
        Run {
            style: STYLES[self.runs as usize % STYLES.len()],
            spawns_first: is_first_round || !self.random.next_u32().is_multiple_of(3),
            expected_length: self.length,
            taken: 0,
            walk: Walk::new(space),
            priorities: Vec::new(),
            lowest: 0,
            pending: Pending::new(),
            landmark: State::default(),
            random: &mut self.random,
            space,
        }
    }
}

impl Run<'_> {
    fn below(&mut self, count: u64) -> u64 {
        self.random.next_u64() % count.max(1)
    }

    fn draw(&mut self, position: usize) {
        self.priorities[position] = i64::from(self.random.next_u32());
    }

    fn go_on(&mut self, goals: &mut Goals, meter: &mut Meter<'_>) -> Result<(), Halt> {
        while self.taken < SHORT_RUN {
            self.survey()?;
            while let Some(mark) = goals.sight(self.space, &self.walk.state, &self.pending)? {
                goals.record(self.space, self.walk.clone(), mark, None, &[])?;
                if goals.is_done() {
                    return Ok(());
                }
            }
            meter
                .charge(self.space, 3 + self.pending.len(), || size_of_val(&self.walk.turns[..]))?;
            self.pending.retain(|it| self.space.leaf(it.1.leaf).has_successor());
            // An endless spawner must not take the whole run.
            self.spawns_first &= self.taken < SHORT_RUN / 8;
            let Some((position, transition)) = self.pick() else {
                meter.budget.cover(|coverage| coverage.runs += u64::from(goals.gap.is_none()));
                break;
            };
            self.take(position, transition);
        }
        Ok(())
    }

    fn survey(&mut self) -> Result<(), Halt> {
        let threads = self.walk.state.threads.len();
        for position in self.priorities.len()..threads {
            self.priorities.push(0);
            self.draw(position);
        }
        self.pending.clear();
        for position in 0..threads {
            let keep = |transition| self.pending.push((position, transition));
            self.space.each_transition(&self.walk.state, position, keep)?;
        }
        self.space.check_quiet(&self.walk.state, &self.pending)
    }

    fn pick(&mut self) -> Option<(usize, Transition)> {
        let salt = self.random.next_u64() | 1;
        let rank = |&&(position, transition): &&(usize, Transition)| {
            let leaf = self.space.leaf(transition.leaf);
            let is_by_line = self.style == Style::ByLine && leaf.work < LONG_TRANSITION;
            let line = if is_by_line { line_hash(leaf, salt) } else { 0 };
            (self.spawns_first && !leaf.spawned.is_empty(), line, self.priorities[position])
        };
        let position = self.pending.iter().max_by_key(rank)?.0;
        let first = self.pending.partition_point(|it| it.0 < position);
        let count = self.pending.partition_point(|it| it.0 <= position) - first;
        let way = first + self.below(count as u64) as usize;
        Some(self.pending[way])
    }

    fn take(&mut self, position: usize, transition: Transition) {
        let mut is_demoted = self.space.leaf(transition.leaf).work >= LONG_TRANSITION;
        match self.style {
            Style::InStep => is_demoted = true,
            Style::FewChanges(changes) => is_demoted |= self.below(self.expected_length) < changes,
            Style::ByConflict => self.redraw_conflicting(position, transition),
            Style::Sticky(odds) => {
                if self.below(odds) == 0 {
                    self.draw(position);
                }
            }
            Style::ByLine => {}
        }
        let id = self.walk.ids[position];
        self.walk.take(self.space, position, transition);
        self.taken += 1;
        if self.walk.position(id).is_none() {
            self.priorities.remove(position);
        } else if is_demoted || self.walk.state == self.landmark {
            self.lowest -= 1;
            self.priorities[position] = self.lowest;
        }
        if self.taken.is_multiple_of(16) {
            self.landmark.clone_from(&self.walk.state);
        }
    }

    fn redraw_conflicting(&mut self, position: usize, transition: Transition) {
        let signature = self.space.leaf(transition.leaf).signature;
        for index in 0..self.pending.len() {
            let (other, theirs) = self.pending[index];
            if other == position || self.space.leaf(theirs.leaf).signature.may_conflict(signature) {
                self.draw(other);
            }
        }
    }
}

fn line_hash(leaf: &Leaf, salt: u64) -> u64 {
    let main = leaf.footprint.iter().find(|it| !it.is_quiet);
    let line = main.map_or(0, |it| u64::from(it.location.line));
    let mixed = (line + 1).wrapping_mul(salt);
    (mixed ^ (mixed >> 32)).wrapping_mul(salt)
}
