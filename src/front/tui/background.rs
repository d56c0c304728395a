//! Whatever may be slow runs on a thread of its own, so that no key waits for it.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::events::Event;
use crate::base::budget::Budget;

/// As much as the main thread has, since sources are compiled here too.
const STACK_BYTES: usize = 8 << 20;
const LOW_PRIORITY: i32 = 10;

type Work = Box<dyn FnOnce() + Send>;

/// Work under way, with its answers. Dropping it cancels the work, and no late answer is ever seen.
pub struct Task<T> {
    budget: Budget,
    answers: Receiver<T>,
    is_over: bool,
}

impl<T: Send + 'static> Task<T> {
    fn new(
        events: Sender<Event>,
        budget: Budget,
        work: impl FnOnce(&Budget, &dyn Fn(T)) + Send + 'static,
    ) -> (Self, Work) {
        let (sender, answers) = channel();
        let task = Task { budget: budget.clone(), answers, is_over: false };
        let run = move || {
            work(&budget, &|answer| {
                let _ = sender.send(answer);
                let _ = events.send(Event::Answered);
            });
            drop(sender);
            let _ = events.send(Event::Answered);
        };
        (task, Box::new(run))
    }

    /// Starts work that the user waits for, at once.
    pub fn spawn(
        events: &Sender<Event>,
        budget: Budget,
        work: impl FnOnce(&Budget) -> T + Send + 'static,
    ) -> Self {
        let (task, run) = Self::new(events.clone(), budget, |budget, send| send(work(budget)));
        let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run);
        task
    }

    /// The next answer, if there is one within `patience`.
    pub fn answer_within(&mut self, patience: Duration) -> Option<T> {
        let answer = self.answers.recv_timeout(patience);
        self.is_over |= matches!(answer, Err(RecvTimeoutError::Disconnected));
        answer.ok()
    }

    pub fn answer(&mut self) -> Option<T> {
        self.answer_within(Duration::ZERO)
    }

    /// Whether the last answer has been taken.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.budget.cancel();
    }
}

/// Lets the screen's thread go first. Only on Linux does it apply to one thread and its children.
pub fn yield_to_the_screen() {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(LOW_PRIORITY);
    }
}

/// A thread for work that every key asks for anew. It skips all but the latest request.
pub struct Worker {
    requests: Sender<Work>,
    events: Sender<Event>,
}

impl Worker {
    pub fn new(events: &Sender<Event>) -> Self {
        let (requests, queue) = channel::<Work>();
        let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            yield_to_the_screen();
            while let Ok(first) = queue.recv() {
                queue.try_iter().last().unwrap_or(first)();
            }
        });
        Worker { requests, events: events.clone() }
    }

    /// `work` may send any number of answers.
    pub fn start<T: Send + 'static>(
        &self,
        budget: Budget,
        work: impl FnOnce(&Budget, &dyn Fn(T)) + Send + 'static,
    ) -> Task<T> {
        let (task, run) = Task::new(self.events.clone(), budget, work);
        let _ = self.requests.send(run);
        task
    }
}
