//! Runs a search on a thread of its own, which is left behind if it is slow to notice a limit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::base::budget::{Budget, Limit};
use crate::base::text::Error;
use crate::engine::program::Answer;
use crate::session::rules::Rules;

/// How long a search that has hit a limit is waited for.
const GRACE: Duration = Duration::from_millis(100);
const STACK_BYTES: usize = 8 << 20;

enum Message {
    Trying(Rules),
    Done(Result<Answer, Error>),
}

/// Returns the file that `search` tried last, and its answer: it tells of each that it turns to.
pub fn run(
    rules: Rules,
    budget: &Budget,
    search: impl FnOnce(&Rules, &Budget, &dyn Fn(Rules)) -> Result<Answer, Error> + Send + 'static,
) -> Result<(Rules, Answer), Error> {
    let (sender, messages) = mpsc::channel();
    let mut tried = rules.clone();
    let share = budget.clone();
    let work = move || {
        // Nobody listens once the search has been left behind.
        let send = |message| drop(sender.send(message));
        let found = search(&rules, &share, &|next| send(Message::Trying(next)));
        send(Message::Done(found));
    };
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work)
        .map_err(|error| Error::new(format!("cannot start the search: {error}")))?;
    let limit = loop {
        let allowed = budget.check(0);
        match (messages.recv_timeout(GRACE), allowed) {
            (Ok(Message::Trying(next)), _) => tried = next,
            (Ok(Message::Done(found)), _) => return Ok((tried, found?)),
            (Err(RecvTimeoutError::Disconnected), _) => break Limit::Internal,
            (Err(RecvTimeoutError::Timeout), Err(limit)) => break limit,
            (Err(RecvTimeoutError::Timeout), Ok(())) => {}
        }
    };
    Ok((tried, Answer::Unknown(limit.into())))
}
