//! Why the run stands where it does, in sentences that name their steps.

use super::Debugger;
use crate::model::{Bound, Machine, Reason, Status, Thread};
use crate::source::Remark;
use crate::text::{listed, thousands};

/// Threads that the short explanation speaks of one by one.
const MOST_NAMED: usize = 3;

fn at(text: String, step: usize) -> Remark {
    Remark { text, step: Some(step) }
}

/// The least K above the bound at which some thread could move.
fn larger_bound(machine: &Machine) -> Option<u32> {
    let why = machine.why();
    machine.threads().filter_map(|thread| why.bound_to_move(thread)).min()
}

impl Debugger {
    /// The status, and for a run that cannot simply go on, its causes.
    pub fn explain(&self) -> Vec<Remark> {
        let (machine, history) = (self.machine(), self.history());
        let (status, why) = (machine.status(), machine.why());
        let mut remarks: Vec<Remark> = Vec::new();
        if let Some(divergence) =
            self.recording.divergence.as_ref().filter(|stop| stop.after == history.position())
        {
            remarks.push(format!("The replay stopped here: {divergence}. Go on by hand.").into());
        }
        remarks.extend(
            history.notes.get(&history.position()).map(|note| format!("Note: {note}").into()),
        );
        remarks.push(self.headline(status));
        if let Some(layer) = self.layer() {
            remarks.extend(layer.explain(machine, &|| history.taken_back()));
        }
        if status == Status::Stuck || status == Status::MustSwitch {
            let shown =
                |thread: &&Thread| status == Status::Stuck || thread.id == machine.active().id;
            if self.shown_layer().is_none() {
                let blocked = machine
                    .threads()
                    .filter(shown)
                    .filter(|t| matches!(why.reason(t), Reason::Locked | Reason::NoVictim));
                remarks.extend(blocked.take(MOST_NAMED).map(|thread| self.explain_thread(thread)));
                remarks.extend((status == Status::Stuck).then(|| self.explain_state()));
            } else if status == Status::Stuck {
                let spent = machine.inactive().filter(|t| {
                    why.reason(t) == Reason::OutOfSwitches && why.bound_to_move(t).is_some()
                });
                remarks.extend(spent.take(MOST_NAMED).map(|thread| self.explain_thread(thread)));
            }
        }
        remarks
    }

    fn headline(&self, status: Status) -> Remark {
        let machine = self.machine();
        let (model, why, active) = (machine.model(), machine.why(), machine.active().id);
        match status {
            Status::Target if self.aims_at_failure() => "The program has failed, which is the target.".to_owned(),
            Status::Target => format!("The target {} is reached.", model.states.show(machine.state())),
            Status::Running | Status::MustSwitch if self.shown_layer().is_some_and(|layer| !layer.is_program()) => {
                "The threads can go on.".to_owned()
            }
            Status::Running => format!("{active} can move."),
            Status::MustSwitch => {
                let able =
                    machine.inactive().filter(|thread| why.reason(thread) == Reason::CanMove).map(|thread| thread.id);
                let cannot = if machine.active().top().is_none() { "has finished" } else { "cannot move" };
                format!("{active} {cannot}. Switch to {} to go on.", listed(able, 3, "or"))
            }
            Status::Finished => "Every thread has finished.".to_owned(),
            Status::Stuck => match (larger_bound(machine), model.bound) {
                (needed, _) if machine.is_deadlock() => {
                    let victim =
                        needed.map(|k| format!(" With K = {k} a kill would find its victim.")).unwrap_or_default();
                    format!("Deadlock: no thread can move, one is locked, and none is out of switches.{victim}")
                }
                (Some(needed), Bound::Finite(k)) => {
                    format!("Stuck: the bound K = {k} is used up. With K = {needed} the run could go on.")
                }
                _ if machine.waiting().count() < machine.inactive_count() => {
                    "Stuck: no thread can move, and a larger K would not help here.".to_owned()
                }
                _ => "Stuck: no thread can move. The bound is not to blame.".to_owned(),
            },
        }
        .into()
    }

    /// Which symbols the state waits for, and who has one.
    fn explain_state(&self) -> Remark {
        let machine = self.machine();
        let (model, state) = (machine.model(), machine.state());
        let awaited =
            listed(model.awaited_in(state).map(|symbol| model.symbols.show(symbol)), 4, "or");
        if awaited.is_empty() {
            return format!("No rule leaves the state {}.", model.states.show(state)).into();
        }
        let waits = format!("This state waits for {awaited}.");
        let holders = machine.threads().filter(|thread| !machine.matching(thread).is_empty());
        let Some((holder, top)) = holders
            .clone()
            .max_by_key(|thread| thread.since)
            .and_then(|thread| Some((thread, thread.top()?)))
        else {
            return format!("{waits} No thread has that on top.").into();
        };
        let others = match holders.count() {
            1 => String::new(),
            all => format!(" The same holds for {} more.", thousands(all - 1)),
        };
        let has = format!("{waits} {} has {} on top", holder.id, model.symbols.show(top));
        match model.bound.allows(holder.switches) {
            true => format!("{has}, but no victim.{others}").into(),
            false => {
                at(format!("{has}, but {}.{others}", self.how_spent(holder)), holder.since as usize)
            }
        }
    }

    fn how_spent(&self, thread: &Thread) -> String {
        match self.history().action(thread.since as usize).is_some_and(|action| action.is_switch())
        {
            true => format!("used its last switch at step {}", thread.since),
            false => {
                format!("inherited a count past K when it was spawned at step {}", thread.since)
            }
        }
    }

    pub fn explain_thread(&self, thread: &Thread) -> Remark {
        let machine = self.machine();
        let (model, why, id) = (machine.model(), machine.why(), thread.id);
        let Some(top) = thread.top() else {
            return format!("{id} has finished: its stack is empty.").into();
        };
        let (symbol, rules) = (model.symbols.show(top), machine.matching(thread));
        let states = || {
            let states = model.rules_on(top).chunk_by(|&a, &b| model[a].from == model[b].from);
            listed(states.map(|same| model.states.show(model[same[0]].from)), 2, "and")
        };
        match why.reason(thread) {
            Reason::OutOfSwitches => {
                let hope = why
                    .bound_to_move(thread)
                    .map(|k| format!(" With K = {k} it could move."))
                    .unwrap_or_default();
                at(
                    format!("{id} is out of switches: it {}.{hope}", self.how_spent(thread)),
                    thread.since as usize,
                )
            }
            Reason::CanMove => {
                let usable = rules.iter().filter(|&&rule| {
                    why.bound_for_rule(thread, rule).is_some_and(|k| model.bound.allows(k))
                });
                let after = if id == machine.active().id { "" } else { " after a switch to it" };
                format!(
                    "{id} can move{after}, by rule {}.",
                    listed(usable.map(|rule| rule.number()), 4, "or")
                )
                .into()
            }
            Reason::NoVictim => {
                let victims = rules
                    .iter()
                    .filter_map(|&rule| model[rule].victim())
                    .map(|victim| model.symbols.show(victim));
                format!(
                    "{id} has no victim: it can only kill {}, and no inactive thread within the bound is that.",
                    listed(victims, 3, "or")
                )
                .into()
            }
            Reason::Locked => {
                let pushed = self.history().origin(thread, 0);
                let since = if pushed == 0 {
                    "there from the start".to_owned()
                } else {
                    format!("put there at step {pushed}")
                };
                let off = match states() {
                    none if none.is_empty() => "No rule ever takes it off".to_owned(),
                    states => format!("It comes off in {states}"),
                };
                at(
                    format!(
                        "{id} is locked: {symbol} is on top ({since}), and this state has no rule for it. {off}."
                    ),
                    pushed,
                )
            }
            _ => match states() {
                none if none.is_empty() && model.is_killable(top) => {
                    format!("{id} has no rule: {symbol} only waits to be killed.").into()
                }
                none if none.is_empty() => {
                    format!("{id} has no rule: there is none for {symbol} in any state.").into()
                }
                states => {
                    format!("{id} has no rule for {symbol} in this state. It has in {states}.")
                        .into()
                }
            },
        }
    }
}
