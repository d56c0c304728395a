//! What goes on between keys: a walk along the run, the replay, or a job on another thread.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::background::{Task, yield_to_the_screen};
use super::editor::Editor;
use super::events::Event;
use super::session::Session;
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::text::{Error, thousands};
use crate::session::debugger::{Command, Continuation, Debugger, Job, Report, Walk};

/// A walk goes on for this long between two frames.
const WALK_TIME: Duration = Duration::from_millis(4);
const PROGRESS_TIME: Duration = Duration::from_millis(200);
/// Commands that are typed ahead wait this long for a change, so that they see its effect.
const TYPE_AHEAD_TIME: Duration = Duration::from_millis(100);
const MOST_TYPED_AHEAD: usize = 32;
const FIRST_SPEED: u32 = 4;
const MOST_SPEED: u32 = 4096;
const FRAMES_A_SECOND: u32 = 32;
/// The first step of a replay comes after this long.
const PLAY_DELAY: Duration = Duration::from_millis(100);

/// Reads and loads a file. It may add warnings, even if it fails.
pub type Loader = Box<dyn FnOnce(&Budget, &mut Vec<String>) -> Result<Debugger, Error> + Send>;

/// Gives the loader of a file that is named on the screen.
pub type Opener = fn(PathBuf) -> Loader;

/// Why a job was started, and so what follows it.
pub enum Purpose {
    Search,
    /// `bound`, `target`, `revert`, or a command that has to number the rules first.
    Change,
    Save {
        then_quits: bool,
    },
    /// The editor comes back if the edit is refused.
    Edit {
        editor: Box<Editor>,
        writes: bool,
    },
    /// With the file that has changed.
    Reload(PathBuf),
    /// The file of the command line.
    OpenFile,
    /// A file that was named on the screen.
    OpenNamed,
    OpenExample {
        edits: bool,
    },
    Recover(PathBuf),
}

pub enum Finish {
    Continue(Continuation),
    /// With the warnings.
    Open(Box<Result<Debugger, Error>>, Vec<String>),
}

struct Running {
    doing: String,
    purpose: Purpose,
    began: Instant,
    task: Task<Finish>,
}

/// A command that waits for its turn.
struct Waiting {
    command: Command,
    /// Whether it waits until all is quiet, and not only for a moment.
    is_patient: bool,
}

pub struct Activity {
    events: Sender<Event>,
    walk: Option<Walk>,
    /// Steps a second, and while playing the time of the next.
    speed: u32,
    next_play: Option<Instant>,
    job: Option<Running>,
    waiting: VecDeque<Waiting>,
}

impl Activity {
    pub fn new(events: &Sender<Event>) -> Self {
        Activity {
            events: events.clone(),
            walk: None,
            speed: FIRST_SPEED,
            next_play: None,
            job: None,
            waiting: VecDeque::new(),
        }
    }

    /// Stops the cursor from moving by itself.
    pub fn pause(&mut self) {
        self.walk = None;
        self.next_play = None;
    }

    /// Stops everything. Returns whether there was something.
    pub fn stop(&mut self) -> bool {
        let was_busy = self.walk.is_some() || self.is_playing() || self.job.is_some();
        self.pause();
        self.job = None;
        self.waiting.clear();
        was_busy
    }

    pub fn start_walk(&mut self, walk: Walk) {
        self.walk = Some(walk);
    }

    pub fn is_walking(&self) -> bool {
        self.walk.is_some()
    }

    /// Does a slice of the walk. Returns its report once it is over.
    pub fn walk_on(&mut self, session: &mut Session) -> Option<Report> {
        let walk = self.walk.as_mut()?;
        let began = Instant::now();
        let report = session.change(|debugger| {
            loop {
                let report = walk.advance(debugger);
                if report.is_some() || began.elapsed() > WALK_TIME {
                    return report;
                }
            }
        })?;
        self.walk = None;
        Some(report)
    }

    pub fn is_playing(&self) -> bool {
        self.next_play.is_some()
    }

    pub fn play(&mut self) {
        self.next_play = Some(Instant::now() + PLAY_DELAY);
    }

    /// Doubles or halves the speed. Returns the steps a second.
    pub fn change_speed(&mut self, is_faster: bool) -> u32 {
        self.speed = if is_faster { self.speed * 2 } else { self.speed / 2 }.clamp(1, MOST_SPEED);
        self.speed
    }

    /// Plays a frame if one is due.
    pub fn play_on(&mut self, session: &mut Session) {
        if self.next_play.take_if(|due| *due <= Instant::now()).is_none() {
            return;
        }
        let frames = self.speed.min(FRAMES_A_SECOND);
        let steps = (self.speed / frames) as usize;
        let goes_on = session.change(|debugger| {
            let history = &mut debugger.recording.history;
            history.go_to(history.cursor() + steps);
            history.cursor() < history.len()
        });
        self.next_play = goes_on.then(|| Instant::now() + Duration::from_secs(1) / frames);
    }

    fn run(
        &mut self,
        doing: String,
        purpose: Purpose,
        work: impl FnOnce(&Budget) -> Finish + Send + 'static,
    ) {
        let task = Task::spawn(&self.events, Budget::new(None, limits::SEARCH_MEMORY_MIB), work);
        self.job = Some(Running { doing, purpose, began: Instant::now(), task });
    }

    /// It takes the place of any job that is running.
    pub fn start_job(&mut self, job: Job, purpose: Purpose) {
        let is_search = matches!(purpose, Purpose::Search);
        self.run(job.doing.to_owned(), purpose, move |budget| {
            if is_search {
                yield_to_the_screen();
            }
            Finish::Continue((job.run)(budget))
        });
    }

    pub fn start_loading(&mut self, name: &str, load: Loader, purpose: Purpose) {
        self.run(format!("opening {name}"), purpose, |budget| {
            let mut warnings = Vec::new();
            let loaded = load(budget, &mut warnings);
            Finish::Open(Box::new(loaded), warnings)
        });
    }

    /// The end of the job, if it comes within `patience`.
    pub fn finished(&mut self, patience: Duration) -> Option<(Purpose, Finish)> {
        let task = &mut self.job.as_mut()?.task;
        let finish = task.answer_within(patience);
        let job = self.job.take_if(|job| finish.is_some() || job.task.is_over())?;
        Some((job.purpose, finish?))
    }

    pub fn purpose(&self) -> Option<&Purpose> {
        self.job.as_ref().map(|job| &job.purpose)
    }

    /// Whether a job is running that no other may push aside, as one search does another.
    pub fn is_bound(&self) -> bool {
        !matches!(self.purpose(), None | Some(Purpose::Search))
    }

    /// Until when a command that is typed now has to wait for a change.
    fn held_until(&self) -> Option<Instant> {
        let until = self.job.as_ref().filter(|_| self.is_bound())?.began + TYPE_AHEAD_TIME;
        (until > Instant::now()).then_some(until)
    }

    /// Whether a command that is typed now has to take its turn.
    pub fn holds_commands(&self) -> bool {
        self.held_until().is_some() || !self.waiting.is_empty()
    }

    /// Lets a command that was typed wait behind the others. A held key builds no backlog.
    pub fn type_ahead(&mut self, command: Command) {
        if self.waiting.len() < MOST_TYPED_AHEAD {
            self.waiting.push_back(Waiting { command, is_patient: false });
        }
    }

    /// Runs commands one after the other, each when the one before has come to its end.
    pub fn run_script(&mut self, commands: impl Iterator<Item = Command>) {
        self.waiting.extend(commands.map(|command| Waiting { command, is_patient: true }));
    }

    /// Makes a command whose turn has come wait for the end of the job.
    pub fn postpone(&mut self, command: Command) {
        self.waiting.push_front(Waiting { command, is_patient: true });
    }

    /// Forgets the commands that wait, as after an error.
    pub fn drop_postponed(&mut self) {
        self.waiting.clear();
    }

    /// A command whose turn has come.
    pub fn next_postponed(&mut self) -> Option<Command> {
        let is_idle = self.job.is_none() && self.walk.is_none();
        let may_start = self.held_until().is_none();
        self.waiting.pop_front_if(|it| is_idle || may_start && !it.is_patient).map(|it| it.command)
    }

    /// What the footer says of the work under way.
    pub fn progress(&self) -> Option<String> {
        let Some(Running { doing, purpose, began, task }) = &self.job else {
            return self.walk.as_ref().map(|_| "running. Esc interrupts.".to_owned());
        };
        let count = match (task.budget().explored(), purpose) {
            (count, Purpose::Search) => format!("{} visited, ", thousands(count)),
            (0, _) => String::new(),
            (count, Purpose::Save { .. }) => format!("{} bytes, ", thousands(count)),
            (count, _) => format!("{} steps, ", thousands(count)),
        };
        Some(format!("{doing}: {count}{:.1} s. Esc cancels.", began.elapsed().as_secs_f64()))
    }

    /// When there is next something to do, beside the walk.
    pub fn next_wake(&self) -> Option<Instant> {
        let progress = self.job.as_ref().map(|_| Instant::now() + PROGRESS_TIME);
        [progress, self.next_play, self.held_until()].into_iter().flatten().min()
    }
}
