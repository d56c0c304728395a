//! Carries out a command.

use super::breakpoints::{find_rule, missing};
use super::{Candidate, Command, Debugger, Failure, Outcome, Report, Walk};
use crate::budget::Budget;
use crate::check::Goal;
use crate::model::{Move, Refusal, ThreadId};
use crate::source::{Options, Source};
use crate::text::{Error, counted};

fn bad(message: String) -> Failure {
    Failure::Bad(Error::new(message))
}

impl Debugger {
    pub fn execute(&mut self, command: Command) -> Result<Outcome, Failure> {
        if matches!(command, Command::Hints(None) | Command::Solve | Command::Lost) {
            self.require_target(Goal::Target)?;
        }
        Ok(match command {
            Command::Walk { motion, backwards } => {
                Outcome::Walk(Walk::along(self, motion, backwards)?)
            }
            Command::Random(steps, seed) => Outcome::Walk(Walk::random(steps, seed)),
            Command::Hints(None) => Outcome::Search(self.hints_job()),
            Command::Lost => Outcome::Search(self.lost_job()),
            Command::Solve => Outcome::Search(self.solve_job(Goal::Target)),
            Command::Deadlock => {
                crate::decide::require_level(self.source(), Goal::Deadlock)?;
                Outcome::Search(self.solve_job(Goal::Deadlock))
            }
            Command::Minimize => Outcome::Search(self.minimize_job()),
            command => Outcome::Done(self.execute_at_once(command)?),
        })
    }

    /// Carries a command out to its end, on this thread.
    pub fn complete(&mut self, command: Command, budget: &Budget) -> Result<Report, Failure> {
        match self.execute(command)? {
            Outcome::Done(report) => Ok(report),
            Outcome::Search(job) => (job.run)(budget)(self),
            Outcome::Walk(mut walk) => Ok(std::iter::repeat_with(|| walk.advance(self))
                .flatten()
                .next()
                .unwrap_or_default()),
        }
    }

    fn execute_at_once(&mut self, command: Command) -> Result<Report, Failure> {
        let (cursor, here) = (self.history().cursor(), self.history().position());
        let history = &mut self.recording.history;
        match command {
            Command::Apply(rule, victim) => {
                let rule = find_rule(history.machine().model(), &rule).map_err(Failure::Refused)?;
                self.take(&[victim
                    .map_or(self.machine().complete(Move::Apply(rule)), |victim| {
                        Move::Kill(rule, victim)
                    })])?;
            }
            Command::Switch(thread) => self.take(&[Move::Switch(thread)])?,
            Command::Moves => {
                let line = |(index, candidate): (usize, &Candidate)| {
                    format!("{:>3}  {}", index + 1, self.spell_candidate(candidate))
                };
                return Ok(Report::Lines(self.candidates().iter().enumerate().map(line).collect()));
            }
            Command::Take(number) => {
                let candidates = self.candidates();
                let absent = || {
                    Failure::Refused(format!(
                        "there is no move {number}: `moves` lists {}",
                        candidates.len()
                    ))
                };
                self.take_candidate(candidates.get(number.wrapping_sub(1)).ok_or_else(absent)?)?;
            }
            Command::Layer(name) => return self.choose_layer(name.as_deref()),
            Command::Rules if self.shows_rules => {
                return self
                    .layer()
                    .map(|layer| layer.tiers()[self.tier])
                    .map_or(Ok(Report::Nothing), |tier| self.choose_layer(Some(tier)));
            }
            Command::Rules => return self.choose_layer(Some("rules")),
            Command::Back(steps) => history.go_to(cursor.saturating_sub(steps)),
            Command::Forward(steps) => history.go_to(cursor.saturating_add(steps)),
            Command::Goto(place) => self.go_to(&place)?,
            Command::Follow(thread) => self.followed = thread,
            Command::Origin(thread, depth) => return self.go_to_origin(thread, depth),
            Command::Hints(shown) => self.shows_hints = shown.unwrap_or(true),
            Command::Print => return Ok(Report::Print),
            Command::Why => return Ok(Report::Why),
            Command::Breakpoints => {
                let lines: Vec<String> = self
                    .recording
                    .breakpoints
                    .iter()
                    .zip(1..)
                    .map(|(text, number)| format!("{number:>3}  {text}"))
                    .collect();
                return Ok(if lines.is_empty() {
                    Report::say("there is no breakpoint")
                } else {
                    Report::Lines(lines)
                });
            }
            Command::Break(breakpoint) => {
                breakpoint.resolve(self.source()).map_err(bad)?;
                let (text, breakpoints) = (breakpoint.to_string(), &mut self.recording.breakpoints);
                breakpoints.retain(|known| *known != text);
                breakpoints.push(text);
                return Ok(Report::say(format!("breakpoint {}: {breakpoint}", breakpoints.len())));
            }
            Command::Delete(None) => self.recording.breakpoints.clear(),
            Command::Delete(Some(number))
                if (1..=self.recording.breakpoints.len()).contains(&number) =>
            {
                drop(self.recording.breakpoints.remove(number - 1))
            }
            Command::Delete(Some(number)) => {
                return Err(bad(format!("there is no breakpoint {number}")));
            }
            Command::Branches => return Ok(Report::Branches),
            Command::Branch(name) => self
                .find_branch(&name)
                .map(|branch| self.recording.history.visit(branch, usize::MAX))?,
            Command::Compare(one, other) => {
                let other =
                    other.map_or(Ok(self.history().current()), |other| self.find_branch(&other))?;
                return Ok(Report::Compare(self.find_branch(&one)?, other));
            }
            Command::Drop(name) => return self.drop_branch(self.find_branch(&name)?),
            Command::Name(name) => {
                history.rename(history.current(), &name);
                self.is_unsaved = true;
            }
            Command::Mark(name) => {
                history.marks.insert(name, here);
                self.is_unsaved = true;
            }
            Command::Unmark(name) => {
                history.marks.remove(&name).ok_or_else(|| {
                    bad(missing("mark", &name, history.marks.keys().map(String::as_str)))
                })?;
                self.is_unsaved = true;
            }
            Command::Note(text) => {
                if text.is_empty() {
                    history.notes.remove(&here)
                } else {
                    history.notes.insert(here, text)
                };
                self.is_unsaved = true;
            }
            Command::Bound(bound) => {
                return self.change_options(|options| options.bound = Some(bound));
            }
            Command::Target(text) => {
                let is_one = self.source().input.format.has_own_targets()
                    || crate::source::read_name(&text).is_some();
                let targets = if is_one {
                    vec![text]
                } else {
                    text.split_whitespace().map(str::to_owned).collect()
                };
                return self.change_options(|options| options.targets = targets);
            }
            Command::Revert => {
                let earlier = self
                    .recording
                    .revert()
                    .ok_or_else(|| Failure::Refused("no change has cut the run".to_owned()))??;
                self.replace(earlier);
                self.is_unsaved = true;
                return Ok(Report::say(
                    "the earlier source and its run are back; `revert` again undoes this",
                ));
            }
            Command::Save { path, force } => return self.save(path, force),
            Command::Write { path, force } => return self.write_source(path, force),
            Command::Screen(name, _) => return Err(bad(format!("`{name}` needs the screen"))),
            Command::Quit { .. }
            | Command::Walk { .. }
            | Command::Random(..)
            | Command::Lost
            | Command::Solve
            | Command::Deadlock
            | Command::Minimize => {}
        }
        Ok(Report::Nothing)
    }

    pub fn take_candidate(&mut self, candidate: &Candidate) -> Result<(), Failure> {
        let moves = self.oracle.carry_out(self.machine(), candidate);
        self.take(&moves.ok_or_else(|| {
            Failure::Refused("the threads cannot carry that move out from here".to_owned())
        })?)
    }

    fn go_to(&mut self, place: &str) -> Result<(), Failure> {
        let history = &mut self.recording.history;
        match (place, place.parse::<usize>()) {
            ("start", _) => history.go_to(0),
            ("end", _) => history.go_to(history.len()),
            (_, Ok(step)) if step <= history.len() => history.go_to(step),
            (_, Ok(step)) => {
                return Err(Failure::Refused(format!(
                    "there is no step {step}: the run has {}",
                    counted(history.len(), "step")
                )));
            }
            _ => history.seek(*history.marks.get(place).ok_or_else(|| {
                bad(missing("step or mark", place, history.marks.keys().map(String::as_str)))
            })?),
        }
        Ok(())
    }

    fn go_to_origin(&mut self, id: ThreadId, depth: Option<usize>) -> Result<Report, Failure> {
        let (history, machine) = (self.history(), self.machine());
        let thread = machine
            .thread(id)
            .ok_or_else(|| Failure::Refused(Refusal::NoSuchThread(id).explain(machine)))?;
        let (step, what) = match depth.map(|depth| (depth, machine.stack(thread).nth(depth))) {
            None => (history.birth(thread), id.to_string()),
            Some((depth, Some(symbol))) => (
                history.origin(thread, depth),
                format!("{} on {id}", machine.model().symbols.show(symbol)),
            ),
            Some((_, None)) => {
                return Err(Failure::Refused(format!(
                    "{id} has only {}",
                    counted(machine.depth(thread), "symbol")
                )));
            }
        };
        self.recording.history.go_to(step);
        Ok(Report::say(if step == 0 {
            format!("{what} was there from the start")
        } else {
            format!("step {step} made {what}")
        }))
    }

    fn choose_layer(&mut self, name: Option<&str>) -> Result<Report, Failure> {
        let tiers = self
            .layer()
            .ok_or_else(|| Failure::Refused("this model has no layer above its rules".to_owned()))?
            .tiers();
        let names: Vec<&str> = tiers.iter().copied().chain(["rules"]).collect();
        let chosen = match name {
            None if self.shows_rules => 0,
            None => self.tier + 1,
            Some(name) => {
                let found = names
                    .iter()
                    .position(|tier| tier.to_lowercase().starts_with(&name.to_lowercase()));
                found.ok_or_else(|| {
                    bad(format!("there is no layer `{name}`; this file has: {}", names.join(", ")))
                })?
            }
        };
        let report = Report::say(format!("moves go by: {}", names[chosen]));
        self.shows_rules = chosen == tiers.len();
        self.tier = if self.shows_rules { self.tier } else { chosen };
        Ok(report)
    }

    fn find_branch(&self, name: &str) -> Result<usize, Failure> {
        let branches = self.history().branches();
        let numbered = name.parse().ok().filter(|&id: &usize| id < branches.len());
        let found = numbered.or_else(|| branches.iter().position(|branch| branch.name == name));
        found.ok_or_else(|| {
            bad(missing(
                "branch",
                name,
                branches.iter().map(|branch| branch.name.as_str()).filter(|name| !name.is_empty()),
            ))
        })
    }

    fn drop_branch(&mut self, branch: usize) -> Result<Report, Failure> {
        if branch == 0 {
            return Err(Failure::Refused(
                "branch 0 cannot be dropped: all others grow from it".to_owned(),
            ));
        }
        let dropped = self.recording.history.drop_branch(branch);
        (self.is_unsaved, self.recording.divergence) = (true, None);
        self.generation += 1;
        Ok(Report::say(format!("dropped {}", counted(dropped, "branch"))))
    }

    fn change_options(&mut self, change: impl FnOnce(&mut Options)) -> Result<Report, Failure> {
        let mut input = self.source().input.clone();
        change(&mut input.options);
        Ok(Report::say(self.change_source(Source::new(input)?)))
    }
}
