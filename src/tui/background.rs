//! Searches run on threads of their own, at a low priority, so that no key waits for them.

use std::sync::mpsc::{Sender, channel};

use super::events::{Event, Ticket};
use crate::budget::Budget;

type Work = Box<dyn FnOnce(&Sender<Event>) + Send>;

/// A thread that does only the latest request. A new one cancels the one before.
pub struct Worker {
    requests: Sender<Work>,
    ticket: Ticket,
    budget: Option<Budget>,
}

impl Worker {
    fn new(events: Sender<Event>) -> Self {
        let (requests, queue) = channel::<Work>();
        // As much stack as the main thread has, since sources are compiled here too.
        let _ = std::thread::Builder::new().stack_size(8 << 20).spawn(move || {
            if cfg!(target_os = "linux") {
                // Only there does this apply to one thread and its children.
                let _ = rustix::process::nice(10);
            }
            while let Ok(first) = queue.recv() {
                queue.try_iter().last().unwrap_or(first)(&events);
            }
        });
        Worker { requests, ticket: 0, budget: None }
    }

    pub fn start(
        &mut self,
        budget: Budget,
        work: impl FnOnce(Ticket, &Budget, &dyn Fn(Event)) + Send + 'static,
    ) {
        self.cancel();
        self.budget = Some(budget.clone());
        let ticket = self.ticket;
        let _ = self
            .requests
            .send(Box::new(move |events| work(ticket, &budget, &|event| drop(events.send(event)))));
    }

    /// Also marks the request as over once it has answered.
    pub fn cancel(&mut self) {
        self.ticket += 1;
        self.budget.take().inspect(Budget::cancel);
    }

    pub fn is_current(&self, ticket: Ticket) -> bool {
        ticket == self.ticket
    }

    /// The budget of the request under way.
    pub fn running(&self) -> Option<&Budget> {
        self.budget.as_ref()
    }
}

pub struct Background {
    pub hints: Worker,
    pub search: Worker,
    pub editor: Worker,
}

impl Background {
    pub fn new(events: &Sender<Event>) -> Self {
        let [hints, search, editor] = [(); 3].map(|()| Worker::new(events.clone()));
        Background { hints, search, editor }
    }

    pub fn cancel_all(&mut self) {
        [&mut self.hints, &mut self.search, &mut self.editor].into_iter().for_each(Worker::cancel);
    }
}
