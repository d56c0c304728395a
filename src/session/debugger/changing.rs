//! The jobs that change the rules under a run: `bound`, `target`, `revert`, and edits.

use super::{Debugger, Failure, Job, OnDisk, Report};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::lang::{Input, read_name};
use crate::session::rules::Rules;
use crate::system::table::Bound;

fn cancelled() -> Error {
    Error::new("the change was cancelled")
}

impl Debugger {
    /// Loads other rules and replays the runs on them. `then` is told what `load` gave beside them,
    /// once they are in place. If `load` gives no rules, nothing changes.
    fn change<T: Send + 'static>(
        &self,
        doing: &'static str,
        load: impl FnOnce() -> Result<(Option<Rules>, T), Error> + Send + 'static,
        then: impl FnOnce(&mut Debugger, T) + Send + 'static,
    ) -> Job {
        let carried = self.recording.carried();
        let revision = self.revision;
        let work = move |budget: &Budget| {
            let (rules, extra) = load()?;
            let budget = budget.only_cancellable();
            let recording = rules.map(|rules| carried.onto(rules, &budget)).transpose();
            Ok((recording.map_err(|_| cancelled())?, extra))
        };
        Job::new(doing, work, move |debugger, loaded: Result<_, Error>| {
            let (recording, extra) = loaded?;
            let Some(mut recording) = recording else {
                then(debugger, extra);
                return Ok(Report::Nothing);
            };
            if debugger.revision != revision {
                // The user has added to the run meanwhile, and that must not be lost.
                let again = debugger.recording.carried().onto(recording.rules, &Budget::endless());
                recording = again.map_err(|_| cancelled())?;
            }
            debugger.replace(recording);
            debugger.is_unsaved |= debugger.history().len() > 0 || debugger.recording.has_earlier();
            then(debugger, extra);
            Ok(Report::say(debugger.how_far_it_fits()))
        })
    }

    fn how_far_it_fits(&self) -> String {
        match &self.recording.divergence {
            Some(divergence) => format!("{divergence}. `revert` brings the old run back"),
            None if self.history().len() == 0 => "the change is applied".to_owned(),
            None => "the whole run still fits".to_owned(),
        }
    }

    pub(super) fn bound_job(&self, bound: Bound) -> Job {
        let rules = self.rules().clone();
        self.change(
            "changing the bound",
            move || Ok((Some(rules.with_bound(bound)?), ())),
            |_, ()| {},
        )
    }

    pub(super) fn target_job(&self, text: String) -> Job {
        let mut input = self.input().clone();
        input.options.targets = if input.format.has_own_targets() || read_name(&text).is_some() {
            vec![text]
        } else {
            text.split_whitespace().map(str::to_owned).collect()
        };
        self.change("changing the target", move || Ok((Some(Rules::load(input)?), ())), |_, ()| {})
    }

    /// Applies an edit to a source, which [`Input::source`] numbers. It writes no file.
    pub fn edit_job(&self, file: usize, text: String) -> Job {
        let name = self.input().source(file).map(|(name, _)| name.to_owned());
        let input = self.input().with_text(file, text);
        let load = move || Ok((Some(Rules::load(input)?), name));
        self.change("applying the edit", load, |debugger, name| {
            debugger.recording.draft = None;
            debugger.edited_files.retain(|edited| Some(edited) != name.as_ref());
            debugger.edited_files.extend(name);
            debugger.is_edited = true;
            debugger.touch();
        })
    }

    /// Replays the runs on the files as they now are. It reports nothing if they say the same.
    pub fn reload_job(&self) -> Option<Job> {
        let on_disk = self.model_file.clone()?;
        let old: Input = self.input().clone();
        let load = move || {
            let (input, _) = on_disk.read_again(&old)?;
            let stamped = OnDisk::now(&on_disk.path).map(|file| file.with_files_of(&old));
            let rules = Rules::load(input)?;
            let stamped = match stamped {
                Some(file) if rules.input().files != old.files => {
                    Some(file.with_files_of(rules.input()))
                }
                same => same,
            };
            Ok(((*rules.input() != old).then_some(rules), stamped))
        };
        Some(self.change("reloading", load, |debugger, stamped| debugger.model_file = stamped))
    }

    pub(super) fn revert_job(&self) -> Result<Job, Failure> {
        if !self.recording.has_earlier() {
            return Err(Failure::refused("no change has cut the run"));
        }
        let carried = self.recording.carried();
        let revision = self.revision;
        let work = move |budget: &Budget| carried.revert(&budget.only_cancellable());
        Ok(Job::new("bringing the earlier run back", work, move |debugger, earlier| {
            if debugger.revision != revision {
                return Err(Failure::refused("the run changed meanwhile; say `revert` again"));
            }
            debugger.replace(earlier?);
            debugger.touch();
            Ok(Report::say("the earlier source and its run are back; `revert` again undoes this"))
        }))
    }
}
