//! Carries out a command.

use super::Remainder::{Change, Search};
use super::breakpoints::{find_rule, missing};
use super::{
    Candidate, Command, Debugger, Failure, Job, Motion, Remainder, Report, Spec, Walk, manual,
};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::counted;
use crate::session::trace::History;
use crate::system::table::{Move, RuleId, ThreadId};

impl Debugger {
    /// Does at once what is quick, and leaves the rest to the caller.
    pub fn execute(&mut self, command: Command) -> Result<Remainder, Failure> {
        if self.needs_numbers(&command) && self.rules().known_numbers().is_none() {
            return Ok(Change(self.numbering_job(command)));
        }
        let cursor = self.history().cursor();
        let silent = |(): ()| Report::Nothing;
        Ok(Remainder::Done(match command {
            Command::Walk { motion, backwards } => return self.walk(motion, backwards),
            Command::Until(place) => return Walk::until(self, place).map(Remainder::Walk),
            Command::Random(steps, seed) => return Ok(Remainder::Walk(Walk::random(steps, seed))),
            Command::OriginOf(variable) => return self.go_to_write(variable),
            Command::Hints(None) => return self.asked().map(|_| Search(self.hints_job())),
            Command::Lost => return self.asked().map(|_| Search(self.lost_job())),
            Command::Solve => return Ok(Search(self.find_job(self.asked()?))),
            Command::Find(questions) => return Ok(Search(self.find_job(self.checked(questions)?))),
            Command::Doomed => {
                return self.require_world("doomed").map(|_| Search(self.doomed_job()));
            }
            Command::Rescue => {
                return self.require_world("rescue").map(|_| Search(self.rescue_job()));
            }
            Command::Story => return Ok(Search(self.story_job())),
            Command::Minimize => return Ok(Search(self.minimize_job())),
            Command::Bound(bound) => return Ok(Change(self.bound_job(bound))),
            Command::Target(text) => return Ok(Change(self.target_job(text))),
            Command::Revert => return self.revert_job().map(Change),
            Command::Save { path, force } => {
                return self.save_job(path, force).map(Change);
            }
            Command::Apply(rule, victim) => self.apply(&rule, victim).map(silent)?,
            Command::Flush(thread) => self.take(&[Move::Flush(thread)]).map(silent)?,
            Command::Switch(thread) => self.take(&[Move::Switch(thread)]).map(silent)?,
            Command::Moves => self.list_moves(),
            Command::Take(number) => self.take_numbered(number).map(silent)?,
            Command::Layer(name) => self.choose_layer(name.as_deref())?,
            Command::Rules if self.shows_rules => {
                self.choose_layer(self.tiers().get(self.tier).copied())?
            }
            Command::Rules => self.choose_layer(Some("rules"))?,
            Command::Back(steps) => self.go_to_step(cursor.saturating_sub(steps)),
            Command::Forward(steps) => self.go_to_step(cursor.saturating_add(steps)),
            Command::Goto(place) => self.go_to(&place).map(silent)?,
            Command::Follow(thread) => {
                self.followed = thread;
                Report::Nothing
            }
            Command::Origin(thread, depth) => self.go_to_origin(thread, depth)?,
            Command::Hints(Some(shown)) => {
                self.shows_hints = shown;
                Report::Nothing
            }
            Command::Ask(questions) => self.ask(self.checked(questions)?),
            Command::Print => Report::Print,
            Command::Evaluate(text, radix) => self.print_value(&text, radix)?,
            Command::TypeOf(text) => self.print_type(&text)?,
            Command::Display(text) => self.display(&text)?,
            Command::Undisplay(which) => self.undisplay(&which)?,
            Command::Backtrace(which) => self.backtrace(which)?,
            Command::Thread(id) => self.select_thread(id)?,
            Command::Frame(number) => self.select_frame(|now| number.unwrap_or(now))?,
            Command::Up(calls) => self.select_frame(|now| now.saturating_add(calls))?,
            Command::Down(calls) => self.select_frame(|now| now.saturating_sub(calls))?,
            Command::Info(subject) => self.info(subject)?,
            Command::List(place) => self.list(&place)?,
            Command::Why => Report::Why(None),
            Command::Legend(name) => self.legend(name.as_deref())?,
            Command::Breakpoints => self.list_breakpoints(),
            Command::Break(breakpoint) => self.add_breakpoint(breakpoint, false)?,
            Command::BreakOnce(breakpoint) => self.add_breakpoint(breakpoint, true)?,
            Command::Delete(numbers) => self.delete_breakpoints(&numbers)?,
            Command::Disable(numbers) => self.enable_breakpoints(&numbers, false)?,
            Command::Enable(numbers) => self.enable_breakpoints(&numbers, true)?,
            Command::Help(None) => Report::Lines(manual::overview()),
            Command::Help(Some(verb)) => Report::Lines(Spec::of(verb).manual()),
            Command::Branches => Report::Branches,
            Command::Branch(name) => {
                let branch = self.find_branch(&name)?;
                self.recording.history.visit(branch, usize::MAX);
                Report::Nothing
            }
            Command::Compare(one, other) => {
                let other = other.map(|other| self.find_branch(&other)).transpose()?;
                Report::Compare(self.find_branch(&one)?, other.unwrap_or(self.history().current()))
            }
            Command::Drop(name) => self.drop_branch(self.find_branch(&name)?)?,
            Command::Name(name) => self.annotate(|it| it.rename(it.current(), &name)),
            Command::Mark(name) => self.annotate(|it| it.marks.insert(name, it.position())),
            Command::Unmark(name) if !self.history().marks.contains_key(&name) => {
                let marks = self.history().marks.keys().map(String::as_str);
                return Err(Failure::bad(missing("mark", &name, marks)));
            }
            Command::Unmark(name) => self.annotate(|it| it.marks.remove(&name)),
            Command::Note(text) => self.annotate(|it| match text.is_empty() {
                true => it.notes.remove(&it.position()),
                false => it.notes.insert(it.position(), text),
            }),
            Command::Write { path, force } => self.write_source(path, force)?,
            // Whoever reads the commands ends there.
            Command::Quit { .. } => Report::Nothing,
            Command::Screen(..) => return Err(Failure::bad("that command needs the screen")),
        }))
    }

    /// Carries a command out to its end, on this thread.
    pub fn complete(&mut self, command: Command, budget: &Budget) -> Result<Report, Failure> {
        match self.execute(command)? {
            // The screen answers at once, and adds this when its adviser has found it.
            Remainder::Done(Report::Why(None)) => {
                Ok(Report::Why(self.oracle.why_not(self.stepper(), budget)))
            }
            Remainder::Done(report) => Ok(report),
            Search(job) | Change(job) => (job.run)(budget)(self),
            Remainder::Walk(mut walk) => loop {
                if let Some(report) = walk.advance(self) {
                    return Ok(report);
                }
            },
        }
    }

    fn needs_numbers(&self, command: &Command) -> bool {
        match command {
            Command::Apply(..) | Command::Print => true,
            Command::Break(breakpoint) | Command::BreakOnce(breakpoint) => {
                breakpoint.needs_numbers()
            }
            Command::Moves => self.shows_rules,
            _ => false,
        }
    }

    /// Finds out how a program's steps are numbered, and then carries out a quick command.
    fn numbering_job(&self, command: Command) -> Job {
        let rules = self.rules().clone();
        let work = move |budget: &Budget| rules.numbers_within(budget).map(drop);
        Job::new("numbering the rules", work, move |debugger, numbered| {
            numbered.map_err(|limit| Failure::refused(limit.to_string()))?;
            debugger.complete(command, &Budget::endless())
        })
    }

    fn walk(&mut self, motion: Motion, backwards: bool) -> Result<Remainder, Failure> {
        if let Motion::Run(thread) = motion
            && thread != self.stepper().active()
        {
            self.stepper().detach().step(Move::Switch(thread)).map_err(Failure::Refused)?;
        }
        Walk::along(self, motion, backwards).map(Remainder::Walk)
    }

    fn checked(&self, questions: Vec<Question>) -> Result<Vec<Question>, Failure> {
        self.check_questions(&questions).map(|()| questions)
    }

    fn asked(&self) -> Result<Vec<Question>, Failure> {
        self.checked(self.questions().to_vec())
    }

    fn go_to_step(&mut self, step: usize) -> Report {
        self.recording.history.go_to(step);
        Report::Nothing
    }

    /// Changes a name, a mark or a note.
    fn annotate<T>(&mut self, change: impl FnOnce(&mut History) -> T) -> Report {
        change(&mut self.recording.history);
        self.touch();
        Report::Nothing
    }

    fn apply(&mut self, rule: &str, victim: Option<ThreadId>) -> Result<(), Failure> {
        let rule = match (self.stepper().machine(), rule.parse()) {
            (Some(machine), _) => find_rule(machine.model(), rule),
            (None, Ok(number)) => Ok(RuleId::from_number(number)),
            (None, Err(_)) => {
                Err(format!("there is no rule `{rule}`: a program's moves go by number"))
            }
        };
        let rule = rule.map_err(Failure::Refused)?;
        let action = match (victim, self.stepper().machine()) {
            (Some(victim), _) => Move::Kill(rule, victim),
            (None, Some(machine)) => machine.complete(Move::Apply(rule)),
            (None, None) => {
                let way = self.rules().numbers().inward(self.stepper(), Move::Apply(rule));
                way.map_err(Failure::Refused)?
            }
        };
        self.take(&[action])
    }

    /// The moves of the layer that is shown, or a program's ways and switches.
    pub fn candidates(&self) -> Vec<Candidate> {
        match self.table() {
            Some(table) => table.candidates(),
            None => self.stepper().moves().into_iter().map(Candidate::Plain).collect(),
        }
    }

    fn list_moves(&self) -> Report {
        let line = |(candidate, number): (&Candidate, usize)| {
            let text = match (self.table(), candidate) {
                (Some(table), _) => table.spell_candidate(candidate),
                (None, Candidate::Plain(action)) => self.spell_way(*action),
                (None, Candidate::Above(..)) => String::new(),
            };
            format!("{number:>3}  {text}")
        };
        Report::Lines(self.candidates().iter().zip(1..).map(line).collect())
    }

    fn take_numbered(&mut self, number: usize) -> Result<(), Failure> {
        let candidates = self.candidates();
        let Some(candidate) = candidates.get(number.wrapping_sub(1)) else {
            let count = candidates.len();
            return Err(Failure::refused(format!(
                "there is no move {number}: `moves` lists {count}"
            )));
        };
        self.take_candidate(candidate)?;
        let has_stepped = matches!(candidate, Candidate::Plain(Move::Apply(_)));
        if self.world().is_some() && has_stepped && !self.is_between_statements() {
            self.take(&[Move::Apply(RuleId(0))])?;
        }
        Ok(())
    }

    fn ask(&mut self, questions: Vec<Question>) -> Report {
        if !questions.is_empty() {
            self.set_questions(questions);
        }
        Report::say(format!("asking for {}", self.noun(self.questions())))
    }

    fn go_to(&mut self, place: &str) -> Result<(), Failure> {
        let history = &mut self.recording.history;
        match (place, place.parse::<usize>(), history.marks.get(place)) {
            ("start", ..) => history.go_to(0),
            ("end", ..) => history.go_to(history.len()),
            (_, Ok(step), _) if step <= history.len() => history.go_to(step),
            (_, Ok(step), _) => {
                let length = counted(history.len(), "step");
                return Err(Failure::refused(format!(
                    "there is no step {step}: the run has {length}"
                )));
            }
            (_, Err(_), Some(&mark)) => history.seek(mark),
            (_, Err(_), None) => {
                let marks = history.marks.keys().map(String::as_str);
                return Err(Failure::bad(missing("step or mark", place, marks)));
            }
        }
        Ok(())
    }

    fn go_to_origin(&mut self, id: ThreadId, depth: Option<usize>) -> Result<Report, Failure> {
        let (step, what) = match self.table() {
            Some(table) => table.origin(id, depth)?,
            None => self.origin_in_program(id, depth)?,
        };
        self.recording.history.go_to(step);
        Ok(Report::say(match step {
            0 => format!("{what} was there from the start"),
            _ => format!("step {step} made {what}"),
        }))
    }

    /// The step that spawned a thread, or that last changed the call `depth` below its innermost.
    fn origin_in_program(
        &self,
        id: ThreadId,
        depth: Option<usize>,
    ) -> Result<(usize, String), Failure> {
        let world = self.require_world("origin")?;
        let thread =
            world.thread(id).ok_or_else(|| Failure::refused(format!("there is no {id} here")))?;
        let Some(depth) = depth else { return Ok((thread.born as usize, id.to_string())) };
        let calls = world.depth(thread);
        let Some(height) = calls.checked_sub(depth).filter(|&height| height > 0) else {
            return Err(Failure::refused(format!("{id} has only {}", counted(calls, "call"))));
        };
        let mut made = thread.born as usize;
        for passage in self.history().passages(made).take(world.steps() - made) {
            let before = passage.before.active();
            if passage.effects.is_some()
                && before.id == id
                && passage.before.depth(before) <= height
            {
                made = passage.after.steps();
            }
        }
        Ok((made, format!("call #{depth} of {id} what it is")))
    }

    fn go_to_write(&mut self, name: String) -> Result<Remainder, Failure> {
        let expression = self.require_world("origin VAR")?.program().expression(&name);
        let expression = expression.map_err(Failure::bad)?;
        if let Some(report) = self.go_to_freeing(&name, &*expression) {
            return Ok(Remainder::Done(report));
        }
        Ok(match self.value_of(&name)?.place {
            Some(place) => Remainder::Done(self.go_to_last_write(&name, &place)),
            None => Remainder::Walk(Walk::to_last_change(self, name, expression)),
        })
    }

    /// The names of the levels above the rules.
    fn tiers(&self) -> Vec<&'static str> {
        match (self.layer(), self.world()) {
            (Some(layer), _) => layer.tiers().to_vec(),
            (None, Some(_)) => vec!["program"],
            (None, None) => Vec::new(),
        }
    }

    fn choose_layer(&mut self, name: Option<&str>) -> Result<Report, Failure> {
        let mut names = self.tiers();
        if names.is_empty() {
            return Err(Failure::refused("this model has no layer above its rules"));
        }
        names.push("rules");
        let chosen = match name {
            None if self.shows_rules => 0,
            None => self.tier + 1,
            Some(name) => {
                let is_meant = |tier: &&str| tier.to_lowercase().starts_with(&name.to_lowercase());
                names.iter().position(is_meant).ok_or_else(|| {
                    let all = names.join(", ");
                    Failure::bad(format!("there is no layer `{name}`; this file has: {all}"))
                })?
            }
        };
        self.shows_rules = chosen + 1 == names.len();
        if !self.shows_rules {
            self.tier = chosen;
        }
        Ok(Report::say(format!("moves go by: {}", names[chosen])))
    }
}
