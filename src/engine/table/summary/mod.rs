//! Thread summaries: complete for a finite K, with unbounded recursion and unbounded spawning.
//!
//! A thread that can grow its stack is replaced by its *plans*: for each sequence of contexts, the
//! most threads that it can spawn in each. A waiting thread is then a token on what it has done of
//! its plan, and the question is coverability. Sequences are added on demand, only where the other
//! threads can bring the next context about.
//!
//! Each module uses only those before it: [`contexts`], [`grammar`], [`closure`], [`mod@derive`],
//! [`life`], [`plan_net`], [`witness`].

mod closure;
mod contexts;
mod derive;
mod grammar;
mod life;
mod plan_net;
mod witness;

use std::time::{Duration, Instant};

use super::finding::{Finding, Goal};
use super::thread_net::{Counts, Shape, ThreadNet};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Cover, Pairs, cover};
use crate::system::table::{Bound, Machine, Model};
use life::Lives;
use plan_net::PlanNet;

/// While contexts are missing, the search for a run gets this much more than the net took to build.
const SHORT_TURN: Duration = Duration::from_millis(20);

/// Decides whether a target can be reached. With no bound it fails with [`Limit::Engine`].
pub fn run(start: &Machine, budget: &Budget) -> Result<Finding, Limit> {
    let model: &Model = start.model();
    if model.bound == Bound::Unbounded {
        return Err(Limit::Engine);
    }
    let flat = flat_symbols(model);
    let shape = Shape {
        goal: Goal::Target,
        counts: Counts::Kept,
        depth: usize::MAX,
        beneath: None,
        only: Some(&flat),
    };
    let mut lives = Lives::default();
    loop {
        let began = Instant::now();
        let plans = PlanNet::new(ThreadNet::new(start, shape, budget)?, &mut lives, model, budget)?;
        let net = &plans.threads.net;
        let budget = &budget.less(plans.threads.bytes() + lives.bytes());
        let pairs = Pairs::new(net, budget)?;
        let is_complete = !plans.demand_contexts(&pairs, &mut lives, model);
        let may_reach = pairs.allows(&net.targets[0]);
        drop(pairs);
        // Until no context is missing, only a run is an answer.
        let answer = if !may_reach {
            Ok(Cover::Never("the target can never be marked"))
        } else if is_complete {
            cover(net, budget)
        } else {
            cover(net, &budget.at_most(began.elapsed() + SHORT_TURN))
        };
        match answer {
            Ok(Cover::Run(firing)) => {
                return witness::moves(start, plans, &lives, &firing, budget).map(Finding::run);
            }
            Ok(Cover::Never(why)) if is_complete => {
                let how = format!("summaries of each thread's contexts form a net, in which {why}");
                return Ok(Finding::never(how, false));
            }
            Err(limit) if is_complete || limit == Limit::Internal => return Err(limit),
            Ok(Cover::Never(_)) | Err(_) => {}
        }
    }
}

/// For each symbol, whether a thread that is only that symbol never holds a second one. Such
/// threads need no summary. The killable ones are among them.
fn flat_symbols(model: &Model) -> Vec<bool> {
    // For each symbol, those that a rule replaces with it.
    let mut replaced = vec![Vec::new(); model.symbols.len()];
    let mut growing = Vec::new();
    for rule in &model.rules {
        match rule.push[..] {
            [_, _] => growing.push(rule.top),
            [next] => replaced[next.index()].push(rule.top),
            _ => {}
        }
    }
    let mut flat = vec![true; model.symbols.len()];
    while let Some(symbol) = growing.pop() {
        flat[symbol.index()] = false;
        growing.append(&mut replaced[symbol.index()]);
    }
    flat
}
