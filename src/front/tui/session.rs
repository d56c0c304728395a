//! An open file: its debugger, and all that is worked out from that for the screen.

use std::cell::OnceCell;
use std::sync::mpsc::Sender;
use std::time::Instant;

use super::adviser::Adviser;
use super::background::{Task, Worker};
use super::events::Event;
use super::scene::{Scene, Survey};
use crate::base::budget::Budget;
use crate::base::text::Remark;
use crate::session::debugger::{Debugger, Lost, Selection, Verdict};
use crate::session::decide::Caveats;
use crate::session::story::{Doom, Story};
use crate::system::narrate;
use crate::system::table::{Status, ThreadId};

/// All that the whole explanation of a program says beside its remarks.
pub struct Account {
    pub story: Option<Story>,
    pub threads: Vec<Remark>,
}

pub struct Session {
    debugger: Debugger,
    /// It is worked out only when it is needed, so that a burst of keys costs one.
    scene: OnceCell<Option<Scene>>,
    revision: u64,
    adviser: Adviser,
    /// Completes the survey, and writes the account.
    worker: Worker,
    surveying: Option<Task<Survey>>,
    account: Option<Account>,
    /// With the doomed step that the account was told of.
    accounting: Option<(Option<usize>, Task<Account>)>,
}

impl Session {
    pub fn new(debugger: Debugger, events: &Sender<Event>) -> Self {
        Session {
            debugger: Debugger { is_careful: true, ..debugger },
            scene: OnceCell::new(),
            revision: 0,
            adviser: Adviser::new(events),
            worker: Worker::new(events),
            surveying: None,
            account: None,
            accounting: None,
        }
    }

    pub fn debugger(&self) -> &Debugger {
        &self.debugger
    }

    /// Lets `act` change the debugger. If the screen has to change with it, all that was worked out
    /// is dropped.
    pub fn change<T>(&mut self, act: impl FnOnce(&mut Debugger) -> T) -> T {
        let essence = |it: &Debugger| {
            let run = (it.generation, it.revision, it.history().current(), it.history().cursor());
            (run, it.tier, it.shows_rules, it.shows_hints, it.followed)
        };
        let before = essence(&self.debugger);
        let result = act(&mut self.debugger);
        if essence(&self.debugger) != before {
            self.scene.take();
            self.revision += 1;
            self.adviser.restart();
            self.surveying = None;
            self.account = None;
            self.accounting = None;
        }
        result
    }

    /// Rises whenever the scene changes.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn scene(&self) -> Option<&Scene> {
        self.scene.get_or_init(|| Scene::new(&self.debugger)).as_ref()
    }

    /// The thread whose stack is shown: the one selected, or else followed, or else active.
    pub fn shown_thread(&self) -> ThreadId {
        let stepper = self.debugger.stepper();
        let here = self.debugger.history().position();
        let selected = self.debugger.selected.filter(|(at, _)| *at == here);
        let chosen = selected.map(|(_, selection)| selection.thread).or(self.debugger.followed);
        chosen.filter(|&id| stepper.counters(id).is_some()).unwrap_or(stepper.active())
    }

    /// Its selected call, where 0 is the innermost.
    pub fn shown_frame(&self) -> usize {
        self.debugger.selection().frame
    }

    /// Shows another stack or call of a program, until the next step.
    pub fn show(&mut self, thread: ThreadId, frame: usize) {
        if self.debugger.world().is_some() {
            self.debugger.select(Selection { thread, frame });
        }
    }

    /// Goes back to the active thread.
    pub fn show_active(&mut self) {
        self.debugger.selected = None;
    }

    /// Whether the run cannot go on here, or shows what was looked for.
    pub fn is_dead_end(&self) -> bool {
        let status = self.scene().and_then(Scene::status);
        matches!(status, Some(Status::Stuck | Status::Target)) || self.debugger.fact().is_some()
    }

    pub fn shows_marks(&self) -> bool {
        self.debugger.shows_hints && self.debugger.has_question()
    }

    pub fn is_advising(&self) -> bool {
        self.adviser.is_busy()
    }

    /// By the index of an offer.
    pub fn verdict(&self, offer: usize) -> Option<Verdict> {
        self.adviser.verdict(offer)
    }

    /// What the proofs behind the marks on moves leave out, if a mark rests on one.
    pub fn mark_caveats(&self) -> Option<Caveats> {
        self.debugger.caveats().filter(|_| self.adviser.has_proof())
    }

    pub fn lost(&self) -> Option<&Lost> {
        self.adviser.lost.as_ref()
    }

    /// What keeps a model's target away, once that is lost.
    pub fn why_not(&self) -> Vec<Remark> {
        let sentences = self.adviser.why_not.iter().flat_map(|why_not| &why_not.sentences);
        sentences.cloned().map(Remark::from).collect()
    }

    /// Keeps what the command `lost` has found, until the next step.
    pub fn note_lost(&mut self, lost: Lost) {
        self.adviser.lost = Some(lost);
    }

    pub fn doom(&self) -> Option<&Doom> {
        self.adviser.doomed(&self.debugger).map(|doomed| &doomed.doom)
    }

    /// Keeps what a command has found out about the doom of the current run.
    pub fn note_doom(&mut self, doom: Doom) {
        let remarks = doom.remarks(self.debugger.history());
        self.adviser.note_doom(&self.debugger, doom, remarks);
    }

    /// The explanation, with what the searches have added to it.
    pub fn remarks(&self) -> Vec<Remark> {
        let mut remarks = match self.scene() {
            Some(Scene::Table(scene)) => scene.remarks.clone(),
            Some(Scene::Program(scene)) => {
                [&self.debugger.preamble()[..], &scene.survey.remarks].concat()
            }
            None => Vec::new(),
        };
        if let Some(lost) = self.lost() {
            let step = lost.at.filter(|&step| step > 0);
            let text = self.debugger.describe_lost(lost) + &self.debugger.brief_caveats(lost);
            remarks.push(Remark { text, step });
        }
        if let Some(doomed) = self.adviser.doomed(&self.debugger)
            && self.debugger.history().cursor() >= doomed.doom.step
            && (doomed.doom.step > 0 || self.is_dead_end())
        {
            remarks.extend_from_slice(&doomed.remarks);
        }
        remarks
    }

    /// What † on a mark stands for.
    pub fn mark_footnote(&self) -> Option<Remark> {
        let caveats = self.mark_caveats().filter(|caveats| !caveats.assumes.is_empty())?;
        Some(format!("† {}", caveats.sentences(self.debugger.rules())).into())
    }

    pub fn account(&self) -> Option<&Account> {
        self.account.as_ref()
    }

    fn is_surveyed(&self) -> bool {
        !matches!(self.scene(), Some(Scene::Program(scene)) if !scene.survey.is_whole)
    }

    /// When there is next something to start.
    pub fn next_wake(&self) -> Option<Instant> {
        match (self.is_surveyed(), &self.surveying) {
            (true, _) => self.adviser.due(),
            (false, None) => Some(Instant::now()),
            (false, Some(_)) => None,
        }
    }

    /// Starts what is due, and takes in answers. Returns whether there is anything new to show.
    pub fn tick(&mut self, wants_account: bool) -> bool {
        let mut is_news = self.complete_survey();
        if self.is_surveyed()
            && self.adviser.due().is_some_and(|due| due <= Instant::now())
            && let Some(Some(scene)) = self.scene.get()
        {
            self.adviser.start(&self.debugger, scene);
            is_news |= !self.adviser.is_busy();
        }
        is_news |= self.adviser.collect(&self.debugger);
        if wants_account && self.is_surveyed() {
            is_news |= self.write_account();
        }
        is_news
    }

    fn complete_survey(&mut self) -> bool {
        let Some(Some(Scene::Program(scene))) = self.scene.get_mut() else { return false };
        if scene.survey.is_whole {
            return false;
        }
        let task = self.surveying.get_or_insert_with(|| {
            let world = scene.world.clone();
            let before = scene.before.clone();
            let fact = self.debugger.fact().cloned();
            self.worker.start(Budget::endless(), move |budget, send| {
                send(Survey::whole(&world, before.as_ref(), fact.as_ref(), budget));
            })
        });
        let Some(survey) = task.answer() else { return false };
        scene.survey = survey;
        self.revision += 1;
        true
    }

    /// It is written again once the doomed step is known.
    fn write_account(&mut self) -> bool {
        let Some(world) = self.debugger.world() else { return false };
        let doomed_at = self.doom().map(|doom| doom.step);
        if self.accounting.as_ref().is_none_or(|(told, _)| *told != doomed_at) {
            let world = world.clone();
            let history = self.debugger.history().clone();
            let doom = self.doom().cloned();
            let weakness = self.debugger.weakness_search();
            let task = self.worker.start(Budget::endless(), move |budget, send| {
                let story = Story::of(&history, history.cursor(), doom.as_ref());
                let threads = narrate::explain_threads(&world, world.threads());
                send(Account { story: story.clone(), threads: threads.clone() });
                let remarks = weakness(budget);
                if !remarks.is_empty() {
                    send(Account { story: story.map(|it| it.ending_with(remarks)), threads });
                }
            });
            self.accounting = Some((doomed_at, task));
        }
        let account = self.accounting.as_mut().and_then(|(_, task)| task.answer());
        let is_news = account.is_some();
        self.account = account.or(self.account.take());
        is_news
    }
}
