//! Seeded random runs, for the faults that lie too deep or among too many threads for a search.
//!
//! Each run gives the threads priorities and moves the highest that can move. The styles differ in
//! when priorities change, and take turns in the same way for every program.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::goals::{Goals, Pending};
use super::meter::Meter;
use super::space::{Halt, Leaf, Space, State, Transition, Walk};
use crate::budget::Limit;

/// The transitions that most runs are cut off at. Every second has twice as many, and so on.
const SHORTEST_RUN: u64 = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// Whoever has moved least goes next, which makes threads hold one lock and want another.
    InStep,
    /// A thread's priority drops at a few random points (PCT: Burckhardt and others, 2010).
    FewChanges(u64),
    /// A transition draws anew when one that conflicts with it is taken (POS: Yuan and others, 2018).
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

pub struct Hunter {
    pub space: Space,
    random: ChaCha8Rng,
    runs: u64,
    /// The transitions of the latest run, by which the next places its changes of priority.
    length: u64,
}

/// One run under way.
struct Run {
    style: Style,
    /// Whether a thread that is about to spawn goes before all others.
    spawns_first: bool,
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
    pub fn new(space: Space) -> Self {
        Hunter { space, random: ChaCha8Rng::seed_from_u64(0), runs: 0, length: 64 }
    }

    /// Takes runs until the goals are done or the meter stops it.
    pub fn hunt(&mut self, goals: &mut Goals, meter: &mut Meter<'_>) -> Result<(), Limit> {
        while !goals.is_done() {
            match self.run(goals, meter) {
                Ok(()) => self.runs += 1,
                Err(Halt::Learnt) => self.space.restart(),
                Err(Halt::Limit(limit)) => {
                    self.runs += 1;
                    return Err(limit);
                }
            }
        }
        Ok(())
    }

    fn below(&mut self, count: u64) -> u64 {
        self.random.next_u64() % count.max(1)
    }

    fn draw(&mut self) -> i64 {
        i64::from(self.random.next_u32())
    }

    fn run(&mut self, goals: &mut Goals, meter: &mut Meter<'_>) -> Result<(), Halt> {
        let round = self.runs / STYLES.len() as u64;
        let mut run = Run {
            style: STYLES[self.runs as usize % STYLES.len()],
            spawns_first: round == 0 || self.below(3) > 0,
            walk: Walk::new(&mut self.space),
            priorities: Vec::new(),
            lowest: 0,
            pending: Pending::new(),
            landmark: State::default(),
        };
        let most = SHORTEST_RUN << (round + 1).trailing_zeros().min(12);
        let mut taken = 0;
        while taken < most {
            self.survey(&mut run)?;
            while let Some(mark) = goals.sight(&mut self.space, &run.walk.state, &run.pending)? {
                goals.record(&mut self.space, run.walk.clone(), mark, None, &[])?;
                if goals.is_done() {
                    return Ok(());
                }
            }
            meter.charge(&self.space, 3 + run.pending.len(), || 0)?;
            run.pending.retain(|it| self.space.leaf(it.1.leaf).has_successor());
            // An endless spawner must not take the whole run.
            run.spawns_first &= taken < most / 8;
            let Some((position, transition)) = self.pick(&mut run) else { break };
            taken += 1;
            self.take(&mut run, position, transition, taken);
        }
        self.length = taken;
        Ok(())
    }

    fn survey(&mut self, run: &mut Run) -> Result<(), Halt> {
        let state = &run.walk.state;
        run.pending.clear();
        for position in 0..state.threads.len() {
            self.space.each_transition(state, position, |it| run.pending.push((position, it)))?;
        }
        while run.priorities.len() < state.threads.len() {
            run.priorities.push(self.draw());
        }
        self.space.check_quiet(state, &run.pending)
    }

    fn pick(&mut self, run: &mut Run) -> Option<(usize, Transition)> {
        let salt = self.random.next_u64() | 1;
        let rank = |&&(position, transition): &&(usize, Transition)| {
            let leaf = self.space.leaf(transition.leaf);
            let line = if run.style == Style::ByLine { line_hash(leaf, salt) } else { 0 };
            (run.spawns_first && !leaf.spawned.is_empty(), line, run.priorities[position])
        };
        let position = run.pending.iter().max_by_key(rank)?.0;
        let first = run.pending.partition_point(|it| it.0 < position);
        let count = run.pending.partition_point(|it| it.0 <= position) - first;
        Some(run.pending[first + self.below(count as u64) as usize])
    }

    fn take(&mut self, run: &mut Run, position: usize, transition: Transition, taken: u64) {
        let is_demoted = match run.style {
            Style::InStep => true,
            Style::FewChanges(changes) => self.below(self.length) < changes,
            _ => false,
        };
        match run.style {
            Style::ByConflict => self.redraw_conflicting(run, position, transition),
            Style::Sticky(odds) if self.below(odds) == 0 => run.priorities[position] = self.draw(),
            _ => {}
        }
        let id = run.walk.ids[position];
        run.walk.take(&mut self.space, position, transition);
        if run.walk.position(id).is_none() {
            run.priorities.remove(position);
        } else if is_demoted || run.walk.state == run.landmark {
            run.lowest -= 1;
            run.priorities[position] = run.lowest;
        }
        if taken % 16 == 0 {
            run.landmark.clone_from(&run.walk.state);
        }
    }

    fn redraw_conflicting(&mut self, run: &mut Run, position: usize, transition: Transition) {
        let signature = self.space.leaf(transition.leaf).signature;
        for &(other, theirs) in &run.pending {
            if other == position || self.space.leaf(theirs.leaf).signature.may_conflict(signature) {
                run.priorities[other] = self.draw();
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
