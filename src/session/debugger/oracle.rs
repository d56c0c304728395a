//! Whether the thing asked for can still happen, remembered from one step of a run to the next.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::Retrace;
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::{Answer, Least, Request, Witness};
use crate::engine::table::{Engine, fingerprint};
use crate::lower::Choice;
use crate::session::decide::{self, Caveats};
use crate::session::rules::Rules;
use crate::system::stepper::Stepper;
use crate::system::table::Move;

/// Words' worth of configurations that are remembered, in all and along one witness.
const MOST_REMEMBERED: usize = 8 << 20;
const MOST_ALONG_A_RUN: usize = 200_000;
const FIRST_SLICE: Duration = Duration::from_millis(50);
/// Moves that are tried in place of the one that lost the target, and for how long.
const MOST_ALTERNATIVES: usize = 64;
const ALTERNATIVES_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// In this many steps, if known, and whether no fewer will do.
    Reachable(Option<usize>, bool),
    Unreachable,
    Unknown,
}

impl Verdict {
    /// Its name in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Verdict::Reachable(..) => "reachable",
            Verdict::Unreachable => "unreachable",
            Verdict::Unknown => "unknown",
        }
    }

    /// The same verdict, seen from this many steps earlier.
    fn after(self, steps: usize) -> Self {
        match self {
            Verdict::Reachable(rest, exact) => Verdict::Reachable(rest.map(|it| it + steps), exact),
            other => other,
        }
    }

    fn improves_on(self, known: Verdict) -> bool {
        match (known, self) {
            (Verdict::Reachable(old, false), Verdict::Reachable(new, exact)) => {
                exact || new.is_some() && new < old
            }
            _ => false,
        }
    }
}

/// A move on offer: one of the stepper's, or a choice of a tier above.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Candidate {
    Plain(Move),
    Above(usize, Choice),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lost {
    /// The first step known to leave no way to the thing asked for.
    pub at: Option<usize>,
    pub is_certain: bool,
    /// The moves that would have kept it instead.
    pub keeping: Vec<Move>,
}

#[derive(Default)]
struct Memory {
    verdicts: FxHashMap<Vec<u64>, Verdict>,
    size: usize,
}

/// Any thread may ask it.
pub struct Oracle {
    rules: Rules,
    questions: Vec<Question>,
    memory: Mutex<Memory>,
    /// Those of all its proofs together, once it has one.
    caveats: Mutex<Option<Caveats>>,
}

fn key(stepper: &Stepper) -> Vec<u64> {
    match stepper {
        Stepper::Table(machine) => fingerprint(machine).into_iter().map(u64::from).collect(),
        Stepper::Program(world) => world.fingerprint(),
    }
}

impl Oracle {
    pub fn new(rules: Rules, questions: Vec<Question>) -> Self {
        Oracle { rules, questions, memory: Mutex::default(), caveats: Mutex::default() }
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    pub fn questions(&self) -> &[Question] {
        &self.questions
    }

    /// What every [`Verdict::Unreachable`] that it has given may rest on.
    pub fn caveats(&self) -> Option<Caveats> {
        self.caveats.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the size of what was stored.
    fn remember(&self, stepper: &Stepper, verdict: Verdict) -> usize {
        let key = key(stepper);
        let size = key.len() + 16;
        let mut memory = self.memory();
        if memory.size > MOST_REMEMBERED {
            *memory = Memory::default();
        }
        memory.size += size;
        let known = memory.verdicts.entry(key).or_insert(verdict);
        if verdict.improves_on(*known) {
            *known = verdict;
        }
        size
    }

    /// Every configuration along a witness can get to its end too.
    fn remember_run(&self, start: &Stepper, witness: &Witness) {
        let Witness { moves, least, loop_from, .. } = witness;
        let mut stepper = start.clone();
        let mut stored = 0;
        for taken in 0..=loop_from.unwrap_or(moves.len()) {
            let verdict =
                Verdict::Reachable(Some(moves.len() - taken), *least == Some(Least::Steps));
            stored += self.remember(&stepper, verdict);
            let goes_on = moves.get(taken).is_some_and(|&action| stepper.step(action).is_ok());
            if stored > MOST_ALONG_A_RUN || !goes_on {
                break;
            }
        }
    }

    pub fn ask(&self, stepper: &Stepper, budget: &Budget) -> Result<Verdict, Limit> {
        if let Some(&known) = self.memory().verdicts.get(&key(stepper)) {
            return Ok(known);
        }
        budget.check(0)?;
        let request = Request { is_for_reading: false, ..Request::of(self.questions.clone()) };
        let answer = decide::ask(&self.rules, stepper, &request, Engine::Auto, budget);
        let verdict = match (answer.witnesses().first(), &answer) {
            (Some(witness), _) => {
                self.remember_run(stepper, witness);
                Verdict::Reachable(Some(witness.moves.len()), witness.least == Some(Least::Steps))
            }
            (None, Answer::Unknown(shortfall)) => return Err(shortfall.limit),
            (None, Answer::Never(proof)) => {
                let mut caveats = self.caveats.lock().unwrap_or_else(PoisonError::into_inner);
                caveats.get_or_insert_default().add(Caveats::of(&self.rules, proof));
                Verdict::Unreachable
            }
            (None, _) => Verdict::Reachable(None, false),
        };
        self.remember(stepper, verdict);
        Ok(verdict)
    }

    /// The moves of the stepper that make up a candidate.
    pub fn carry_out(&self, stepper: &Stepper, candidate: &Candidate) -> Option<Vec<Move>> {
        match candidate {
            Candidate::Plain(action) => Some(vec![*action]),
            Candidate::Above(tier, choice) => {
                self.rules.table()?.layer.as_ref()?.carry_out(*tier, stepper.machine()?, choice)
            }
        }
    }

    /// Reports each candidate's verdict as it is found. Each gets a short turn before any gets a
    /// long one.
    pub fn hints(
        &self,
        stepper: &Stepper,
        candidates: &[Candidate],
        budget: &Budget,
        mut found: impl FnMut(usize, Verdict),
    ) {
        let mut groups = alike(stepper, candidates);
        let mut slice = FIRST_SLICE;
        while !groups.is_empty() && budget.check(0).is_ok() {
            let is_lost = self.ask(stepper, &budget.at_most(slice)) == Ok(Verdict::Unreachable);
            groups.retain(|members| {
                let verdict = if is_lost {
                    Ok(Verdict::Unreachable)
                } else {
                    self.after(stepper, &candidates[members[0]], &budget.at_most(slice))
                };
                if let Ok(verdict) = verdict {
                    members.iter().for_each(|&index| found(index, verdict));
                }
                verdict == Err(Limit::Time)
            });
            slice *= 4;
        }
    }

    fn after(
        &self,
        stepper: &Stepper,
        candidate: &Candidate,
        budget: &Budget,
    ) -> Result<Verdict, Limit> {
        budget.check(0)?;
        let moves = self.carry_out(stepper, candidate).ok_or(Limit::Engine)?;
        let mut next = stepper.clone();
        next.run(&moves).map_err(|_| Limit::Size)?;
        Ok(self.ask(&next, budget)?.after(moves.len()))
    }

    /// The first of these moves, from the start, that leaves no way to the thing asked for.
    pub fn lost(&self, run: &Retrace, budget: &Budget) -> Lost {
        let (mut lost, before) = self.bisect(run, budget);
        let Some(before) = before else { return lost };
        let alternatives = before.moves().into_iter().take(MOST_ALTERNATIVES);
        let candidates: Vec<Candidate> = alternatives.map(Candidate::Plain).collect();
        let mut keeping = Vec::new();
        self.hints(&before, &candidates, &budget.at_most(ALTERNATIVES_TIME), |index, verdict| {
            if let (Verdict::Reachable(steps, _), Candidate::Plain(action)) =
                (verdict, &candidates[index])
            {
                keeping.push((steps, *action));
            }
        });
        keeping.sort_by_key(|kept| kept.0);
        lost.is_certain |= !keeping.is_empty();
        lost.keeping = keeping.into_iter().map(|kept| kept.1).collect();
        lost
    }

    /// A run for people to read, if one is found.
    pub fn find(&self, from: &Stepper, budget: &Budget) -> Option<Vec<Move>> {
        let request = Request::of(self.questions.clone());
        let answer = decide::ask(&self.rules, from, &request, Engine::Auto, budget);
        answer.witnesses().first().map(|witness| witness.moves.clone())
    }

    /// What is lost stays lost, so the step is found by bisection. With the configuration before
    /// it. In a long run it first steps back from the end, where questions are cheap.
    pub(super) fn bisect(&self, run: &Retrace, budget: &Budget) -> (Lost, Option<Stepper>) {
        let ask = |stepper: Option<&Stepper>, share: u32| {
            let slice =
                budget.remaining().map_or(budget.clone(), |time| budget.at_most(time / share));
            let verdict = stepper.and_then(|stepper| self.ask(&stepper.detach(), &slice).ok());
            verdict.unwrap_or(Verdict::Unknown)
        };
        let lost =
            |at: Option<usize>, is_certain: bool| Lost { at, is_certain, keeping: Vec::new() };
        let mut low = self.rules.start();
        match ask(run.at(&low, run.moves.len()).as_ref(), 1) {
            Verdict::Unreachable => {}
            other => return (lost(None, other != Verdict::Unknown), None),
        }
        let mut high = run.moves.len();
        let mut low_verdict = Verdict::Unreachable;
        let start = low.clone();
        for earlier in run.kept.iter().rev().skip(1).chain([&start]) {
            (low, low_verdict) = (earlier.clone(), ask(Some(earlier), 3));
            if low_verdict != Verdict::Unreachable {
                break;
            }
            high = earlier.steps();
        }
        if low_verdict == Verdict::Unreachable {
            return (lost(Some(0), true), None);
        }
        while low.steps() + 1 < high {
            let step = low.steps().midpoint(high);
            let Some(middle) = run.at(&low, step) else { break };
            match ask(Some(&middle), 3) {
                Verdict::Unreachable => high = step,
                verdict => (low, low_verdict) = (middle, verdict),
            }
        }
        (lost(Some(high), low_verdict != Verdict::Unknown), Some(low.detach()))
    }
}

/// The candidates' indices, in groups that have the same future because their threads are equal.
fn alike(stepper: &Stepper, candidates: &[Candidate]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut known = FxHashMap::default();
    for (index, candidate) in candidates.iter().enumerate() {
        let involved = match (candidate, stepper.machine()) {
            (Candidate::Plain(action @ (Move::Switch(id) | Move::Kill(_, id))), Some(machine)) => {
                machine.thread(*id).map(|it| (action.rule(), it.top(), it.below, it.switches))
            }
            _ => None,
        };
        let group = involved.map_or(groups.len(), |key| *known.entry(key).or_insert(groups.len()));
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(index);
    }
    groups
}
