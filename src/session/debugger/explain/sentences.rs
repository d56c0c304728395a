//! The facts of a rule table in words. It sees names and facts, and never a configuration.

use super::facts::{Holders, Missed, Peers, Removal, RunFact, Spent, StateFact, ThreadFact};
use crate::base::text::{Remark, listed, thousands};
use crate::system::table::{Model, StateId, SymbolId, ThreadId};

/// Threads that one sentence names. The rest it counts.
const MOST_IDS: usize = 8;

pub fn of_run(model: &Model, fact: &RunFact) -> String {
    const DEADLOCK: &str =
        "Deadlock: no thread can move, one is locked, and none is out of switches.";
    match fact {
        RunFact::Target(state) => format!("The target {} is reached.", model.states.show(*state)),
        RunFact::Running(active) => format!("{active} can move."),
        RunFact::MustSwitch { active, has_finished, able } => {
            let cannot = if *has_finished { "has finished" } else { "cannot move" };
            format!("{active} {cannot}. Switch to {} to go on.", listed(able, 3, "or"))
        }
        RunFact::Finished => "Every thread has finished.".to_owned(),
        RunFact::Deadlock { kill_at: None } => DEADLOCK.to_owned(),
        RunFact::Deadlock { kill_at: Some(k) } => {
            format!("{DEADLOCK} With K = {k} a kill would find its victim.")
        }
        RunFact::BoundUsedUp { k, needed } => {
            format!("Stuck: the bound K = {k} is used up. With K = {needed} the run could go on.")
        }
        RunFact::Stuck { has_spent_threads: true } => {
            "Stuck: no thread can move, and a larger K would not help here.".to_owned()
        }
        RunFact::Stuck { has_spent_threads: false } => {
            "Stuck: no thread can move. The bound is not to blame.".to_owned()
        }
    }
}

pub fn of_state(model: &Model, fact: &StateFact) -> Remark {
    if fact.awaited.is_empty() {
        return format!("No rule leaves the state {}.", model.states.show(fact.state)).into();
    }
    let mut text = format!("This state waits for {}.", symbols(model, &fact.awaited, 4));
    if let Some((holders, spent)) = fact.spent {
        text += &held(model, holders, &how_spent(spent), "out of switches");
    }
    if let Some(holders) = fact.without_victim {
        text += &held(model, holders, "no victim", "without a victim");
    }
    if fact.spent.is_none() && fact.without_victim.is_none() {
        text += " No thread has that on top.";
    }
    Remark { text, step: fact.spent.map(|(_, spent)| spent.step()) }
}

/// What stops the latest of the holders, and in a `word` the others.
fn held(model: &Model, holders: Holders, obstacle: &str, word: &str) -> String {
    let top = model.symbols.show(holders.top);
    let latest = format!(" {} has {top} on top, but {obstacle}.", holders.latest);
    match holders.count - 1 {
        0 => latest,
        1 => format!("{latest} 1 more thread that fits is {word}."),
        more => format!("{latest} {} more threads that fit are {word}.", thousands(more)),
    }
}

fn how_spent(spent: Spent) -> String {
    match spent {
        Spent::SwitchedOut(step) => format!("used its last switch at step {step}"),
        Spent::Inherited(step) => {
            format!("inherited a count past K when it was spawned at step {step}")
        }
    }
}

/// The words that differ between a sentence about one thread and one about several.
struct Subject {
    name: String,
    is: &'static str,
    has: &'static str,
    /// Any one of them.
    each: &'static str,
    /// The thread whose steps are named, if there is a choice.
    example: Option<ThreadId>,
}

impl Subject {
    fn of(peers: &Peers) -> Self {
        if let [only] = peers.ids[..] {
            let name = only.to_string();
            return Subject { name, is: "is", has: "has", each: "it", example: None };
        }
        let ids = listed(&peers.ids, MOST_IDS, "and");
        let name = format!("{} threads ({ids})", thousands(peers.ids.len()));
        Subject { name, is: "are", has: "have", each: "each", example: Some(peers.first.id) }
    }
}

/// `fact` is that of the first of the peers.
pub fn of_threads(model: &Model, peers: &Peers, fact: &ThreadFact) -> Remark {
    let Subject { name, is, has, each, example } = Subject::of(peers);
    match fact {
        ThreadFact::Finished => format!("{name} has finished: its stack is empty.").into(),
        ThreadFact::OutOfSwitches { spent, moves_at } => {
            let who = example.map_or("it".to_owned(), |id| id.to_string());
            let mut text = format!("{name} {is} out of switches: {who} {}.", how_spent(*spent));
            if let Some(k) = moves_at {
                text += &format!(" With K = {k} {each} could move.");
            }
            Remark { text, step: Some(spent.step()) }
        }
        ThreadFact::CanMove { rules, after_switch } => {
            let when = match (after_switch, example) {
                (false, _) => "",
                (true, None) => " after a switch to it",
                (true, Some(_)) => ", each after a switch to it",
            };
            let rules = listed(rules.iter().map(|rule| rule.number()), 4, "or");
            format!("{name} can move{when}, by rule {rules}.").into()
        }
        ThreadFact::NoVictim { wanted, missed } => {
            let wanted = symbols(model, wanted, 3);
            let lack = lack_of_victim(*missed);
            format!("{name} {has} no victim: {each} can only kill {wanted}, {lack}.").into()
        }
        ThreadFact::Locked { lock, pushed, removal } => {
            let whose = example.map(|id| format!("for {id}, ")).unwrap_or_default();
            let since = match pushed {
                0 => "there from the start".to_owned(),
                step => format!("put there at step {step}"),
            };
            let text = format!(
                "{name} {is} locked: {} is on top ({whose}{since}), \
                 and this state has no rule for it. {}.",
                model.symbols.show(*lock),
                how_removed(model, removal),
            );
            Remark { text, step: Some(*pushed) }
        }
        ThreadFact::NoRule { top, elsewhere, can_be_killed } => {
            let top = model.symbols.show(*top);
            let rest = if !elsewhere.is_empty() {
                format!(" for {top} in this state. There is one in {}", states(model, elsewhere))
            } else if *can_be_killed {
                format!(": {top} only waits to be killed")
            } else {
                format!(": there is none for {top} in any state")
            };
            format!("{name} {has} no rule{rest}.").into()
        }
    }
}

fn lack_of_victim(missed: Option<Missed>) -> String {
    match missed {
        None => "and no other thread is that".to_owned(),
        Some(Missed::Leaving(id)) => {
            format!("and {id}, which is that, would be out of switches once it is switched out")
        }
        Some(Missed::OutOfSwitches(id)) => format!("and {id}, which is that, is out of switches"),
    }
}

fn how_removed(model: &Model, removal: &Removal) -> String {
    match removal {
        Removal::In(found) => format!("It comes off in {}", states(model, found)),
        Removal::ByKillingIn(found) => {
            format!("Only a rule that needs a victim takes it off, in {}", states(model, found))
        }
        Removal::Never { kept_in, can_be_killed } => {
            let mut text = "No rule ever takes it off".to_owned();
            if !kept_in.is_empty() {
                text += &format!(": in {} it stays on the stack", states(model, kept_in));
            }
            if *can_be_killed {
                text += ". There is a rule that kills such a thread";
            }
            text
        }
    }
}

/// Stands for the threads that a short explanation leaves out.
pub fn of_the_rest(count: usize) -> Remark {
    let threads = if count == 1 { "thread is" } else { "threads are" };
    format!("{} more {threads} held up as well.", thousands(count)).into()
}

fn states(model: &Model, states: &[StateId]) -> String {
    listed(states.iter().map(|&state| model.states.show(state)), 2, "and")
}

fn symbols(model: &Model, symbols: &[SymbolId], most: usize) -> String {
    listed(symbols.iter().map(|&symbol| model.symbols.show(symbol)), most, "or")
}
