//! The searches that run unasked while the user looks at a configuration: the marks on moves, the
//! step that lost the target, and the step that doomed the run.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::background::{Task, Worker};
use super::events::Event;
use super::scene::Scene;
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::Remark;
use crate::lower::WhyNot;
use crate::session::debugger::{Candidate, Debugger, Lost, Retrace, Verdict};
use crate::session::story::Doom;
use crate::session::trace::Position;
use crate::system::stepper::Stepper;
use crate::system::table::Status;

/// The searches wait this long after a step, so that a held key starts none.
const DELAY: Duration = Duration::from_millis(25);
const TIME: Duration = Duration::from_secs(10);
const MEMORY_MIB: usize = 512;
/// The time to show that a target is lost, before the step that lost it is looked for.
const LOSS_TIME: Duration = Duration::from_secs(1);
/// Moves that get a mark, and the sizes past which copying a configuration or a run would hold a
/// key up.
const MOST_MARKS: usize = 256;
const MOST_SYMBOLS: usize = 50_000;
const MOST_STEPS: usize = 200_000;
/// A program's long run is gone back along from its end, so only the copy counts.
const MOST_DOOMED_STEPS: usize = 2_000_000;

enum Advice {
    /// By the index of an offer.
    Verdict(usize, Verdict),
    Lost(Lost),
    WhyNot(WhyNot),
    Doom(Doom, Vec<Remark>),
}

/// The step that doomed every run through it.
pub struct Doomed {
    generation: u64,
    at: Position,
    pub doom: Doom,
    pub remarks: Vec<Remark>,
}

pub struct Adviser {
    worker: Worker,
    due: Option<Instant>,
    task: Option<Task<Advice>>,
    verdicts: FxHashMap<usize, Verdict>,
    pub lost: Option<Lost>,
    pub why_not: Option<WhyNot>,
    doomed: Option<Doomed>,
}

impl Adviser {
    pub fn new(events: &Sender<Event>) -> Self {
        Adviser {
            worker: Worker::new(events),
            due: Some(Instant::now()),
            task: None,
            verdicts: FxHashMap::default(),
            lost: None,
            why_not: None,
            doomed: None,
        }
    }

    /// Forgets what holds only for the configuration that has been left.
    pub fn restart(&mut self) {
        self.due = Some(Instant::now() + DELAY);
        self.task = None;
        self.verdicts.clear();
        self.lost = None;
        self.why_not = None;
    }

    /// When the searches are to start, unless they have.
    pub fn due(&self) -> Option<Instant> {
        self.due
    }

    pub fn is_busy(&self) -> bool {
        self.due.is_some() || self.task.is_some()
    }

    pub fn verdict(&self, offer: usize) -> Option<Verdict> {
        self.verdicts.get(&offer).copied()
    }

    /// Whether some move is marked as leading nowhere.
    pub fn has_proof(&self) -> bool {
        self.verdicts.values().any(|&verdict| verdict == Verdict::Unreachable)
    }

    /// What is known of the doom of the current run.
    pub fn doomed(&self, debugger: &Debugger) -> Option<&Doomed> {
        let history = debugger.history();
        self.doomed.as_ref().filter(|Doomed { generation, at, .. }| {
            let is_on_run = at.step <= history.len() && history.position_of(at.step) == *at;
            *generation == debugger.generation && is_on_run
        })
    }

    pub fn start(&mut self, debugger: &Debugger, scene: &Scene) {
        self.due = None;
        if !debugger.shows_hints {
            return;
        }
        let is_huge = match debugger.stepper() {
            Stepper::Table(machine) => machine.inactive_count().max(machine.size()) > MOST_SYMBOLS,
            Stepper::Program(_) => false,
        };
        let is_asked = debugger.has_question() && !is_huge;
        let allowed = scene.offers().iter().take_while(|offer| is_asked && offer.is_allowed());
        let candidates: Vec<Candidate> =
            allowed.take(MOST_MARKS).map(|it| it.candidate.clone()).collect();
        let seeks_loss =
            is_asked && debugger.table().is_some() && scene.status() != Some(Status::Target);
        let seeks_doom = is_bad_end(debugger, scene) && self.doomed(debugger).is_none();
        let history = debugger.history();
        let cursor = history.cursor();
        let past = (seeks_loss && cursor <= MOST_STEPS).then(|| Retrace::of(history, cursor));
        let doomed_run =
            (seeks_doom && history.len() <= MOST_DOOMED_STEPS).then(|| history.clone());
        let needs_numbers = debugger.shows_rules && debugger.rules().known_numbers().is_none();
        if candidates.is_empty() && past.is_none() && doomed_run.is_none() {
            return;
        }
        let stepper = debugger.stepper().detach();
        let oracle = debugger.oracle.clone();
        let doom_oracle = debugger.doom_oracle.clone();
        let work = move |budget: &Budget, send: &dyn Fn(Advice)| {
            if needs_numbers {
                let _ = oracle.rules().numbers_within(budget);
            }
            if let Some(run) = doomed_run
                && let Some(doom) = doom_oracle.prognosis(&Retrace::of(&run, cursor), budget).doom()
            {
                let remarks = doom.remarks(&run);
                send(Advice::Doom(doom, remarks));
            }
            oracle.hints(&stepper, &candidates, budget, |at, it| send(Advice::Verdict(at, it)));
            if let Some(past) = past
                && oracle.ask(&stepper, &budget.at_most(LOSS_TIME)) == Ok(Verdict::Unreachable)
            {
                send(Advice::Lost(oracle.lost(&past, budget)));
                oracle.why_not(&stepper, budget).into_iter().map(Advice::WhyNot).for_each(send);
            }
        };
        self.task = Some(self.worker.start(Budget::new(Some(TIME), MEMORY_MIB), work));
    }

    /// Takes in what has been found. Returns whether there is anything new to show.
    pub fn collect(&mut self, debugger: &Debugger) -> bool {
        let mut is_news = false;
        while let Some(advice) = self.task.as_mut().and_then(Task::answer) {
            is_news = true;
            match advice {
                Advice::Verdict(offer, verdict) => _ = self.verdicts.insert(offer, verdict),
                Advice::Lost(lost) => self.lost = Some(lost),
                Advice::WhyNot(why_not) => self.why_not = Some(why_not),
                Advice::Doom(doom, remarks) => self.note_doom(debugger, doom, remarks),
            }
        }
        self.task.take_if(|task| task.is_over()).is_some() || is_news
    }

    /// `doom` is that of the current run.
    pub fn note_doom(&mut self, debugger: &Debugger, doom: Doom, remarks: Vec<Remark>) {
        self.doomed = Some(Doomed {
            generation: debugger.generation,
            at: debugger.history().position_of(doom.step),
            remarks,
            doom,
        });
    }
}

/// Whether a program's run has come to a failure, a deadlock or a hang.
fn is_bad_end(debugger: &Debugger, scene: &Scene) -> bool {
    let Scene::Program(scene) = scene else { return false };
    let hangs = debugger.fact().is_some_and(|fact| fact.question == Question::Hang);
    scene.world.failure().is_some() || scene.survey.is_deadlock || hangs
}
