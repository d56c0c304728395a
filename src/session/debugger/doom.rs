//! Finds the step after which a run could no longer end normally.
//!
//! An exit ends every thread, so a fault in one of them can often be dodged to the last moment, by
//! letting `main` return first. That points at the crash and rescues nothing. So where the run
//! that passes cuts a thread short, the step is looked for among the runs that cut none.

use super::{Oracle, Retrace};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::session::rules::Rules;
use crate::session::story::Doom;
use crate::system::program::{Ending, Standing, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};

/// Whether a run can still end normally.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Prognosis {
    /// It can, by these further moves.
    Open(Vec<Move>),
    Doomed(Doom),
    /// It cannot from this step on, and the search could not tell about earlier ones.
    DoomedBy(Doom),
    Unknown,
}

impl Prognosis {
    pub fn doom(self) -> Option<Doom> {
        if let Prognosis::Doomed(doom) = self { Some(doom) } else { None }
    }

    /// The steps of a run of `length` that a normal end keeps, and the moves after those.
    pub fn rescue(&self, length: usize) -> Option<(usize, &[Move])> {
        match self {
            Prognosis::Open(rest) => Some((length, rest)),
            Prognosis::Doomed(doom) => Some((doom.step.checked_sub(1)?, &doom.rescue)),
            Prognosis::DoomedBy(_) | Prognosis::Unknown => None,
        }
    }
}

/// Any thread may ask it.
pub struct DoomOracle {
    any_end: Oracle,
    patient_end: Oracle,
}

impl DoomOracle {
    pub fn new(rules: &Rules) -> Self {
        DoomOracle {
            any_end: Oracle::new(rules.clone(), vec![Question::End]),
            patient_end: Oracle::new(rules.clone(), vec![Question::PatientEnd]),
        }
    }

    pub fn prognosis(&self, run: &Retrace, budget: &Budget) -> Prognosis {
        let plain = prognosis(&self.any_end, run, budget);
        let rescue = plain.rescue(run.moves.len());
        let cut_short =
            rescue.and_then(|(kept, rest)| self.cut_short_by(run, kept, rest)).unwrap_or_default();
        if cut_short.is_empty() {
            return plain;
        }
        match prognosis(&self.patient_end, run, budget) {
            // A thread that never rests is always cut short, which matters only if it is at fault.
            Prognosis::Doomed(doom) if doom.step == 0 && !self.fails_in(run, &cut_short) => plain,
            patient @ (Prognosis::Open(_) | Prognosis::Doomed(_)) => patient,
            Prognosis::DoomedBy(_) | Prognosis::Unknown => plain,
        }
    }

    fn world_at(&self, run: &Retrace, step: usize) -> Option<World> {
        run.at(&self.any_end.rules().start(), step)?.world().cloned()
    }

    /// The other threads that could still move, if some steps of a run and then others end with an
    /// exit.
    fn cut_short_by(&self, run: &Retrace, kept: usize, rest: &[Move]) -> Option<Vec<ThreadId>> {
        let (kept, rest) = match rest {
            [] => (kept.checked_sub(1)?, &run.moves[kept - 1..kept]),
            _ => (kept, rest),
        };
        let (&last, earlier) = rest.split_last()?;
        let mut before = self.world_at(run, kept)?;
        before.run(earlier).ok()?;
        let mut after = before.clone();
        after.step(last).ok()?;
        let able = before.inactive().filter(|it| before.standing(it) == Standing::CanMove);
        matches!(after.ending()?, Ending::Exited(_)).then(|| able.map(|it| it.id).collect())
    }

    fn fails_in(&self, run: &Retrace, threads: &[ThreadId]) -> bool {
        let end = self.world_at(run, run.moves.len());
        end.is_some_and(|end| end.failure().is_some() && threads.contains(&end.active().id))
    }
}

fn prognosis(oracle: &Oracle, run: &Retrace, budget: &Budget) -> Prognosis {
    let (lost, before) = oracle.bisect(run, budget);
    let find = |from: Stepper| oracle.find(&from, budget);
    let Some(step) = lost.at else {
        let end = lost.is_certain.then(|| run.at(&oracle.rules().start(), run.moves.len()));
        return end.flatten().and_then(find).map_or(Prognosis::Unknown, Prognosis::Open);
    };
    let doom = Doom {
        step,
        rescue: Vec::new(),
        is_patient: oracle.questions() == [Question::PatientEnd],
        caveats: oracle.caveats().unwrap_or_default(),
    };
    match before.filter(|_| lost.is_certain).and_then(find) {
        Some(rescue) => Prognosis::Doomed(Doom { rescue, ..doom }),
        None if step == 0 => Prognosis::Doomed(doom),
        None => Prognosis::DoomedBy(doom),
    }
}
