//! The step that made a fault certain, in words.

use crate::base::text::Remark;
use crate::session::decide::Caveats;
use crate::session::trace::{History, Passage};
use crate::system::narrate::{self, Narration};
use crate::system::program::{Effects, World};
use crate::system::table::Move;

/// Steps of a rescue that are looked through for the one that matters.
const MOST_LOOKED_AT: usize = 1500;

/// The step from which on no run ends normally, and a run that does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Doom {
    pub step: usize,
    /// The moves that take the place of that step and all after it.
    pub rescue: Vec<Move>,
    /// Whether it counts only the runs that let every thread go on, since an exit could still come
    /// before the fault.
    pub is_patient: bool,
    pub caveats: Caveats,
}

impl Doom {
    /// What holds from the step on: "no run ends normally".
    pub fn claim(&self) -> String {
        let bound = self.caveats.finite_bound().map(|k| format!(" at K = {k}"));
        let runs = if self.is_patient { "run that lets every thread go on" } else { "run" };
        format!("no {runs} ends normally{}", bound.unwrap_or_default())
    }

    /// The step that doomed the current run, and what a run that passes does in its place.
    pub fn remarks(&self, history: &History) -> Vec<Remark> {
        let claim = self.claim();
        let assumed = self.caveats.assumed_in_brief();
        let Some(before) = self.step.checked_sub(1) else {
            return vec![format!("Even from the start, {claim}.{assumed}").into()];
        };
        let Some(passage) = history.passages(before).next() else { return Vec::new() };
        let deed = match &passage.effects {
            Some(effects) => {
                tell(&passage.before, &narrate::narrate(&passage.before, &passage.after, effects))
            }
            None => format!("{} is switched out once too often", passage.before.active().id),
        };
        let text = format!("From step {} on, {claim}: {deed}.{assumed}", self.step);
        let mut remarks = vec![Remark { text, step: Some(self.step) }];
        if let Some(instead) = self.instead(&passage) {
            remarks.push(format!("In a run that passes, this comes first: {instead}.").into());
        }
        remarks
    }

    /// What the rescue does before the doomed step's thread moves: the first step that touches the
    /// same memory, or else the first that shows at all.
    fn instead(&self, doomed: &Passage) -> Option<String> {
        let conflicts = |effects: &Effects| {
            let mut accesses = doomed.effects.iter().flat_map(|effects| &effects.accesses);
            accesses.any(|one| effects.accesses.iter().any(|it| one.conflicts_with(it)))
        };
        let thread = doomed.effects.as_ref().map_or(doomed.before.active().id, |it| it.thread);
        let mut world = doomed.before.clone();
        let mut first_shown = None;
        for &action in self.rescue.iter().take(MOST_LOOKED_AT) {
            let before = world.clone();
            let Some(effects) = world.step(action).ok()? else { continue };
            if effects.thread == thread && first_shown.is_some() {
                break;
            }
            let narration = narrate::narrate(&before, &world, &effects);
            if effects.thread != thread && conflicts(&effects) && !narration.is_private {
                return Some(tell(&before, &narration));
            }
            if !narration.is_private && first_shown.is_none() {
                first_shown = Some(tell(&before, &narration));
            }
        }
        first_shown
    }
}

fn tell(world: &World, narration: &Narration) -> String {
    let place = narrate::place(world, narration.location);
    format!("{}, at {place}, {}", narration.thread, narration.as_offer())
}
