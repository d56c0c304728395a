//! From a run of a table to a run of its program.
//!
//! The two agree on the steps that other threads can notice. They may cut a thread's private work
//! into different steps, so the program takes private steps early, which changes nothing else.

use std::ops::ControlFlow;

use super::{FAILED, ProgramTable};
use crate::base::question::Question;
use crate::engine::program::Witness;
use crate::system::program::{Attempt, Isolation, Local, Stop, World, take_step};
use crate::system::table::{Machine, Move, RuleId, SymbolId, ThreadId};

/// A run of the program, as far as it has come.
pub(super) struct Carried<'a> {
    pub world: World,
    pub moves: Vec<Move>,
    /// A line that the run stays at once it is there.
    line: Option<&'a Question>,
    preemptions: usize,
}

impl Carried<'_> {
    fn take(&mut self, action: Move) -> Option<()> {
        if self.line.is_none_or(|line| self.world.evidence(line).is_none()) {
            self.preemptions += usize::from(action.is_switch() && self.world.would_preempt());
            self.world.step(action).ok()?;
            self.moves.push(action);
        }
        Some(())
    }

    fn is_private(&self) -> bool {
        let active = self.world.active();
        let Some(local) = active.local.as_deref() else { return false };
        let mut isolation = Isolation::default();
        self.world.ending().is_none()
            && active.sleep.is_none()
            && take_step(&**self.world.program(), &mut Local::clone(local), &mut isolation)
                == Stop::Continues
            && !isolation.is_broken
    }

    fn take_private(&mut self, most: usize) -> Option<()> {
        for _ in 0..most {
            if !self.is_private() {
                break;
            }
            self.take(Move::Apply(RuleId(0)))?;
        }
        Some(())
    }
}

/// A witness with no moves, if a configuration shows what is asked for.
pub(super) fn at_once(world: &World, question: &Question) -> Option<Witness> {
    let (threads, locations) = world.evidence(question)?.into_iter().unzip();
    Some(Witness {
        question: question.clone(),
        moves: Vec::new(),
        loop_from: None,
        locations,
        threads,
        preemptions: 0,
        least: None,
    })
}

impl ProgramTable {
    /// The witness that a run of a draft stands for, if the stepper takes it to what is asked for.
    pub(super) fn witness(
        &self,
        start: Machine,
        moves: &[Move],
        question: &Question,
    ) -> Option<Witness> {
        let is_own = |action: &Move| action.rule().is_some_and(|it| it.index() < self.rules.len());
        let moves = &moves[..moves.iter().rposition(is_own).map_or(0, |last| last + 1)];
        let line = Some(question).filter(|it| matches!(it, Question::Line(..)));
        let Carried { world, moves, preemptions, .. } = self.carry(start, moves, line)?;
        Some(Witness { moves, preemptions, ..at_once(&world, question)? })
    }

    /// `None` if the table or the stepper refuses a move.
    pub(super) fn carry<'a>(
        &self,
        mut machine: Machine,
        moves: &[Move],
        line: Option<&'a Question>,
    ) -> Option<Carried<'a>> {
        let mut run = Carried { world: self.from.clone(), moves: Vec::new(), line, preemptions: 0 };
        // Whether the program has taken the step that the next rule may be the rest of.
        let mut is_ahead = false;
        for &action in moves {
            match action {
                Move::Apply(id) if id.index() < self.rules.len() => {
                    let (rule, steps) = (&self.rules[id.index()], self.steps[id.index()]);
                    let from = &self.states[rule.from.index()];
                    is_ahead &= from.returned.is_some() || !from.unborn.is_empty();
                    let ends = rule.push.is_empty() && machine.depth(machine.active()) == 1;
                    if let Some(way) = steps.way.or(ends.then_some(0)).filter(|_| !is_ahead) {
                        run.take_private(1)?;
                        if line.is_some_and(|line| run.world.evidence(line).is_some()) {
                            break;
                        }
                        run.take(Move::Apply(self.way_of(id, way, &machine, &run.world)?))?;
                        is_ahead = true;
                    }
                    run.take_private(usize::from(steps.private) + 2)?;
                }
                Move::Apply(_) => {}
                _ => run.take(action)?,
            }
            machine.step(action).ok()?;
        }
        Some(run)
    }

    /// The ways of a step are in the same order in both, but for the choice of a sleeper: the table
    /// goes by places, and the world by ids.
    fn way_of(&self, id: RuleId, way: u32, machine: &Machine, world: &World) -> Option<RuleId> {
        let rule = &self.rules[id.index()];
        if self.states[rule.from.index()].sleepers.0.is_empty() {
            return Some(RuleId(way));
        }
        let places = self.remarks.get(&id).map_or(&[][..], |remarks| &remarks.woken);
        let place_of = |top: SymbolId| self.symbols.get_index(top.index())?.links.sleeper;
        let woken = machine.inactive().filter(|thread| {
            thread.top().and_then(place_of).is_some_and(|place| places.contains(&place))
        });
        let wanted = (rule.to != FAILED).then(|| woken.map(|thread| thread.id).collect());
        let (mut number, mut to_skip, mut found) = (0, way, None);
        let visit = |attempt: Attempt| {
            if woken_in(&attempt) == wanted {
                if to_skip == 0 {
                    found = Some(RuleId(number));
                    return ControlFlow::Break(());
                }
                to_skip -= 1;
            }
            number += 1;
            ControlFlow::Continue(())
        };
        world.each_way(visit).ok()?;
        found
    }
}

/// The other threads that a way wakes, in order of id. `None` if it fails.
fn woken_in(Attempt { after, effects, .. }: &Attempt) -> Option<Vec<ThreadId>> {
    let woken = effects.signals.iter().flat_map(|signal| signal.woken.iter().copied());
    let mut woken: Vec<ThreadId> = woken.filter(|&id| id != effects.thread).collect();
    woken.sort_unstable();
    after.failure().is_none().then_some(woken)
}
