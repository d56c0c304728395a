//! Runs a search on a thread of its own, which is left behind if it is slow to notice a limit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::budget::{Budget, Limit};
use crate::text::Error;

/// How long a search that has hit a limit is waited for.
const GRACE: Duration = Duration::from_millis(100);
const STACK_BYTES: usize = 8 << 20;

enum Message<Subject, Outcome> {
    Trying(Subject),
    Done(Result<Outcome, Error>),
}

/// Returns what `search` found, and the file that it tried last: it tells of each that it turns to.
pub fn run<Subject: Clone + Send + 'static, Outcome: Send + 'static>(
    source: Subject,
    budget: &Budget,
    search: impl FnOnce(&Subject, &Budget, &dyn Fn(Subject)) -> Result<Outcome, Error> + Send + 'static,
) -> Result<(Subject, Result<Outcome, Limit>), Error> {
    let (sender, messages) = mpsc::channel();
    let mut tried = source.clone();
    let share = budget.clone();
    let work = move || {
        // Nobody listens once the search has been left behind.
        let send = |message| drop(sender.send(message));
        let found = search(&source, &share, &|next| send(Message::Trying(next)));
        send(Message::Done(found));
    };
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work)
        .map_err(|error| Error::new(format!("cannot start the search: {error}")))?;
    loop {
        let allowed = budget.check(0);
        match (messages.recv_timeout(GRACE), allowed) {
            (Ok(Message::Trying(next)), _) => tried = next,
            (Ok(Message::Done(found)), _) => return Ok((tried, Ok(found?))),
            (Err(RecvTimeoutError::Disconnected), _) => return Ok((tried, Err(Limit::Internal))),
            (Err(RecvTimeoutError::Timeout), Err(limit)) => return Ok((tried, Err(limit))),
            (Err(RecvTimeoutError::Timeout), Ok(())) => {}
        }
    }
}
