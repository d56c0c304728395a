//! Why a move was refused, in words.

use super::ids::{RuleId, SymbolId};
use super::machine::Machine;
use super::moves::Refusal;
use crate::base::limits;
use crate::base::text::{listed, thousands};

impl Refusal {
    /// In words, for the machine that refused.
    pub fn explain(self, machine: &Machine) -> String {
        let model = machine.model();
        match self {
            Refusal::NoBuffers => "a model of rules has no store buffers".to_owned(),
            Refusal::NoSuchRule(id) => {
                let rules = thousands(model.rules.len());
                format!("there is no rule {}: the model has {rules}", id.number())
            }
            Refusal::WrongState(id) => {
                let needed = model.states.show(model[id].from);
                let now = model.states.show(machine.state());
                format!("rule {} needs the state {needed}, but the state is {now}", id.number())
            }
            Refusal::WrongTop(id) => {
                let active = machine.active();
                let needed = model.symbols.show(model[id].top);
                let has = match active.top() {
                    Some(top) => model.symbols.show(top),
                    None => "an empty stack".into(),
                };
                format!("rule {} needs {needed} on top, but {} has {has}", id.number(), active.id)
            }
            Refusal::NeedsVictim(id) => ask_for_victim(machine, id),
            Refusal::KillsNobody(id) => {
                format!("rule {} is not a kill rule, so it takes no victim", id.number())
            }
            Refusal::WrongVictim(id, victim) => format!(
                "rule {} kills a thread whose stack is exactly {}, and {victim} is not",
                id.number(),
                model.symbols.show(victim_of(machine, id))
            ),
            Refusal::NoSuchThread(id) if id < machine.next_thread() => {
                format!("{id} is gone: it finished or was killed")
            }
            Refusal::NoSuchThread(id) => format!("there is no {id}: it has not been spawned"),
            Refusal::IsActive(id) => format!("{id} is the active thread"),
            Refusal::OutOfSwitches(id) => {
                let count = machine.thread(id).map_or(0, |thread| thread.switches);
                format!("{id} is out of switches: its count is {count}, and K = {}", model.bound)
            }
            Refusal::RunTooLong => {
                format!("the run is at the limit of {} steps", thousands(limits::STEPS))
            }
        }
    }
}

/// The symbol that a kill rule kills.
fn victim_of(machine: &Machine, id: RuleId) -> SymbolId {
    let rule = &machine.model()[id];
    rule.victim().unwrap_or(rule.top)
}

fn ask_for_victim(machine: &Machine, id: RuleId) -> String {
    let number = id.number();
    let symbol = victim_of(machine, id);
    let victims = listed(machine.victims(symbol).map(|victim| victim.id), 4, "or");
    if victims.is_empty() {
        return format!(
            "rule {number} has no victim: no inactive thread within the bound is exactly {}",
            machine.model().symbols.show(symbol)
        );
    }
    format!("rule {number} can kill {victims}; name the victim, as in `apply {number} on T…`")
}
