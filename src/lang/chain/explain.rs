//! The dead ends of the construction, in the terms of the net.

use super::commands::Op;
use super::levels::Chain;
use super::progress::Completion;
use super::tdpn::TransitionType;
use super::threads::{Role, Stage};
use crate::base::text::{Remark, listed};
use crate::lower::Past;
use crate::system::table::{Machine, Thread};

/// What has gone wrong with the simulation, if anything has.
pub fn remarks(chain: &Chain, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
    let stage = chain.threads.stage(machine);
    let dead_end = match (stage, stage.kind()) {
        (Stage::Check(matched), _) => wrong_token(chain, machine, matched),
        (Stage::Main, _) => dead_marking(chain, machine),
        (_, Some(kind)) => hopeless_transition(chain, machine, kind, past),
        (_, None) => None,
    };
    let mut remarks = Vec::new();
    remarks.extend(interrupted_token(chain, machine));
    remarks.extend(lost_tokens(chain, machine).map(Remark::from));
    remarks.extend(dead_end.map(Remark::from));
    remarks
}

/// A token that was switched out while it was unlocked.
fn interrupted_token(chain: &Chain, machine: &Machine) -> Option<Remark> {
    let open = chain.unlocked(machine)?;
    if open.id == machine.active().id || chain.role_of(open) == Some(Role::Guesser) {
        return None;
    }
    let state = match chain.threads.stage(machine) {
        Stage::Guess { .. } | Stage::TopLock { .. } => "half guessed",
        _ => "half read",
    };
    let outlook = if machine.model().bound.allows(open.switches) {
        "Nothing else can move until it is back"
    } else {
        "It cannot come back"
    };
    // A configuration that was lifted through a reduction does not know its steps.
    let step = (open.since > 0).then_some(open.since as usize);
    let switch = step.map_or("A switch".to_owned(), |step| format!("The switch at step {step}"));
    Some(Remark {
        text: format!("{switch} left a token {state}, in {}. {outlook}.", open.id),
        step,
    })
}

fn lost_tokens(chain: &Chain, machine: &Machine) -> Option<String> {
    let is_lost = |thread: &&Thread| {
        !machine.model().bound.allows(thread.switches) && chain.role_of(thread) == Some(Role::Lock)
    };
    let lost = machine.inactive().filter(is_lost);
    let places = listed(lost.map(|thread| chain.place(&chain.letters(machine, thread))), 3, "and");
    (!places.is_empty()).then(|| format!("A token is lost to the bound, on {places}."))
}

/// `matched` letters of the token were those of the final place.
fn wrong_token(chain: &Chain, machine: &Machine, matched: usize) -> Option<String> {
    let rest = chain.letters(machine, chain.unlocked(machine)?);
    let is_wrong = rest != chain.levels.tdpn.last[matched..];
    is_wrong.then(|| "The token being checked is not on the final place.".to_owned())
}

fn dead_marking(chain: &Chain, machine: &Machine) -> Option<String> {
    let tokens = chain.tokens(machine);
    // The places of a completion are marked, but a join may need two tokens from one.
    let is_enabled = |Completion { firing, .. }: &Completion| match firing.inputs() {
        [one, other] if one == other => tokens.iter().filter(|token| *token == one).count() > 1,
        _ => true,
    };
    let (completions, are_all) = chain.some_completions(machine);
    if !are_all || completions.iter().any(is_enabled) || tokens.contains(&chain.levels.tdpn.last) {
        return None;
    }
    let mut cause = String::new();
    if let Some((rnp, _)) = &chain.levels.rnp
        && let Some(config) = chain.settled_config(machine)
        && let Op::Dec(_) = rnp.op(&config)
    {
        cause = format!(": the RNP's `{}` finds a zero", rnp.code.spell(config.at));
    }
    Some(format!("No transition of the net is enabled{cause}."))
}

fn hopeless_transition(
    chain: &Chain,
    machine: &Machine,
    kind: TransitionType,
    past: Past<'_>,
) -> Option<String> {
    let (completions, are_all) = chain.some_completions(machine);
    if !are_all || !completions.is_empty() {
        return None;
    }
    let name = kind.name();
    let first_output = &chain.words_so_far(machine, kind, past)[kind.inputs()];
    let fault = if matches!(chain.threads.stage(machine), Stage::Verify { .. }) {
        format!("The guessed word is not a {name} of the transducer along the edges chosen")
    } else if first_output.iter().any(Option::is_some) {
        format!("The guessed word is not a {name} of the transducer")
    } else {
        format!("No {name} of the transducer takes these tokens")
    };
    Some(format!("{fault}: {}.", chain.spell_so_far(machine, kind, past)))
}
