//! The least K at which something that is asked for can happen.
//!
//! Counting up never ends if no K is enough. So after each K that is not, a proof for every K gets
//! a turn as well.

use std::time::{Duration, Instant};

use super::asking::{ask, joined};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::Error;
use crate::engine::program::{Answer, Proof, Request};
use crate::engine::table::Engine;
use crate::session::rules::Rules;
use crate::system::table::Bound;

/// What each further K adds to the turn of the proof.
const TURN: Duration = Duration::from_millis(20);

/// What is known about all bounds at once.
enum Outlook {
    /// No K is enough, for this reason.
    Hopeless(Proof),
    /// Some K is enough, so counting up will end.
    Certain,
    /// A longer turn may tell.
    Open,
    /// No engine can tell, however long it runs.
    Unprovable,
}

/// Tries K = 0, 1, 2, …, and tells `now_trying` of each.
pub fn find(
    rules: &Rules,
    request: &Request,
    engine: Engine,
    budget: &Budget,
    now_trying: &dyn Fn(Rules),
) -> Result<Answer, Error> {
    let unbounded = rules.with_bound(Bound::Unbounded)?;
    let mut outlook = Outlook::Open;
    for k in 0..=limits::NUMBER {
        let began = Instant::now();
        let candidate = rules.with_bound(Bound::Finite(k))?;
        now_trying(candidate.clone());
        if matches!(outlook, Outlook::Unprovable) && k > limits::BLIND_BOUNDS {
            break;
        }
        if let Err(limit) = budget.check(0) {
            return Ok(Answer::Unknown(limit.into()));
        }
        let answer = ask(&candidate, &candidate.start(), request, engine, budget);
        if !matches!(answer, Answer::Never(Proof { for_every_bound: false, .. })) {
            return Ok(answer);
        }
        if matches!(outlook, Outlook::Open) {
            let turn = budget.at_most(began.elapsed() + TURN * (k + 1));
            outlook = match look_ahead(&unbounded, request, &turn) {
                Ok(Outlook::Hopeless(proof)) => {
                    return Ok(Answer::Never(Proof { for_every_bound: true, ..proof }));
                }
                Ok(outlook) => outlook,
                Err(Limit::Internal) => return Ok(Answer::Unknown(Limit::Internal.into())),
                Err(_) => Outlook::Open,
            };
        }
    }
    Ok(Answer::Unknown(Limit::Engine.into()))
}

/// Asks with no bound. The engine that was chosen for each K may be unable to, so any may answer.
fn look_ahead(unbounded: &Rules, request: &Request, turn: &Budget) -> Result<Outlook, Limit> {
    let start = unbounded.start();
    let any_run = Request { all: false, least: None, is_for_reading: false, ..request.clone() };
    let proof = match ask(unbounded, &start, &any_run, Engine::Auto, turn) {
        Answer::Never(proof) => proof,
        Answer::Unknown(shortfall) => return Err(shortfall.limit),
        _ => return Ok(Outlook::Certain),
    };
    // A run at any K is a run with no bound. Only a deadlock with kills can need the bound itself:
    // a victim may be out of reach because of it.
    let has_kills = unbounded.table().is_some_and(|source| source.model.has_kills());
    if proof.for_every_bound || !has_kills || !request.questions.contains(&Question::Deadlock) {
        return Ok(Outlook::Hopeless(proof));
    }
    let deadlock = Request { questions: vec![Question::Deadlock], ..any_run };
    match ask(unbounded, &start, &deadlock, Engine::Cut, turn) {
        Answer::Never(cut) if cut.for_every_bound => {
            let of_other_questions = (request.questions.len() > 1).then_some(proof);
            Ok(Outlook::Hopeless(joined(of_other_questions.into_iter().chain([cut]).collect())))
        }
        Answer::Unknown(shortfall) if shortfall.limit != Limit::Engine => Err(shortfall.limit),
        _ => Ok(Outlook::Unprovable),
    }
}
