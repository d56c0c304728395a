//! Rules with their history: made from a trace by replaying every step, and turned back into one.

use std::sync::Arc;

use super::file::TraceFile;
use super::inputs::{split, write_options, write_source};
use super::matching::{RuleMatcher, same_way};
use super::schema::{self, Annotation, Step, Trace};
use super::{History, Position};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::text::Error;
use crate::engine::endless::without_bound;
use crate::lang::{Input, Source};
use crate::session::decide;
use crate::session::rules::Rules;
use crate::system::narrate::Fact;
use crate::system::stepper::Stepper;
use crate::system::table::{self, Move, RuleId, ThreadId};

/// Steps between two looks at the budget.
const STRIDE: usize = 256;

/// The first step of a branch that could not be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    /// The position just before it.
    pub after: Position,
    /// The step, as the trace has it.
    step: String,
    pub cause: String,
    /// Whether the branch that was current is one that it cut.
    pub cuts_current: bool,
}

impl std::fmt::Display for Divergence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "step {} ({}) cannot be taken: {}", self.after.step + 1, self.step, self.cause)
    }
}

/// All that a trace holds.
pub struct Recording {
    pub rules: Rules,
    pub history: History,
    pub breakpoints: Vec<String>,
    /// What is asked. Empty for the format's default.
    pub questions: Vec<Question>,
    /// Expressions that are kept on the screen.
    pub displays: Vec<String>,
    /// An edit that was not applied, and its file as [`Input::source`] numbers them.
    pub draft: Option<String>,
    pub draft_file: usize,
    /// Where the last replay stopped: on the current branch if it did there, or else on another.
    pub divergence: Option<Divergence>,
    /// Whole runs that did not fit, oldest first.
    earlier: Vec<Trace>,
}

/// A copy of a recording's runs, which any thread can replay on other rules.
pub struct Carried {
    trace: Trace,
    rules: Rules,
}

fn encode(step: table::Step, is_program: bool) -> Step {
    match step.action() {
        Move::Apply(way) if is_program => Step::Take(way.number(), step.line()),
        Move::Apply(rule) => Step::Apply(rule.number()),
        Move::Kill(rule, victim) => Step::Kill(rule.number(), victim.0),
        Move::Switch(thread) => Step::Switch(thread.0),
        Move::Flush(thread) => Step::Flush(thread.0),
    }
}

fn as_written(step: Step) -> Move {
    match step {
        Step::Apply(number) | Step::Take(number, _) => Move::Apply(RuleId::from_number(number)),
        Step::Kill(rule, victim) => Move::Kill(RuleId::from_number(rule), ThreadId(victim)),
        Step::Switch(thread) => Move::Switch(ThreadId(thread)),
        Step::Flush(thread) => Move::Flush(ThreadId(thread)),
    }
}

fn describe(step: Step) -> String {
    match step {
        Step::Take(_, line) => format!("at line {line}"),
        _ => format!("`{}`", as_written(step)),
    }
}

/// The move that a step of a trace is under that trace's own rules.
fn decode(step: Step, rules: &Rules, stepper: &Stepper) -> Result<Move, String> {
    let action = as_written(step);
    match (step, stepper.world()) {
        (Step::Take(..), None) => Err("it is a program's step, and these are rules".to_owned()),
        (Step::Take(_, line), Some(world)) => match world.location(world.active()) {
            Some(now) if now.line != line => Err(format!(
                "the replay has drifted: {} is at line {}",
                world.active().id,
                now.line
            )),
            _ => Ok(action),
        },
        (Step::Apply(_), Some(_)) => rules.numbers().inward(stepper, action),
        _ => Ok(action),
    }
}

/// Turns the steps of a trace into moves under the rules that it is replayed on.
struct Translator<'a> {
    old: &'a Rules,
    new: &'a Rules,
    /// The runs of the old rules, if they are a program other than the new one.
    old_runs: Option<History>,
    /// Between the tables, if there are two.
    tables: Option<RuleMatcher<'a>>,
}

impl Translator<'_> {
    /// Follows the new runs to where a branch begins. They have the same branches.
    fn fork(&mut self, parent: usize, step: usize) {
        if let Some(runs) = &mut self.old_runs {
            runs.visit(parent, step);
            runs.fork();
        }
    }

    fn translate(&mut self, step: Step, now: &Stepper) -> Result<Move, String> {
        let Some(old_runs) = &mut self.old_runs else {
            return match (&mut self.tables, now) {
                (Some(tables), Stepper::Table(machine)) => {
                    tables.translate(machine, decode(step, self.old, now)?)
                }
                _ => decode(step, self.new, now),
            };
        };
        let before = old_runs.stepper();
        let action = decode(step, self.old, before)?;
        let translated = match (action, before.world(), now, &mut self.tables) {
            (Move::Apply(way), Some(old), Stepper::Program(new), _) => {
                Move::Apply(same_way(old, way, new)?)
            }
            (Move::Apply(_), _, Stepper::Table(machine), Some(tables)) => {
                tables.translate(machine, self.old.numbers().outward(before, action))?
            }
            (Move::Apply(_), ..) => return Err("the source is no longer a program".to_owned()),
            _ => action,
        };
        old_runs.append(action)?;
        Ok(translated)
    }
}

/// The table whose rule numbers the steps of `old` have, if they go on to another table.
fn table_behind(old: &Rules, new: &Rules) -> Option<Arc<Source>> {
    new.table()?;
    match old.table() {
        Some(table) => Some(table.clone()),
        None if old.numbers().are_of_table() => Source::new(old.input().clone()).ok().map(Arc::new),
        None => None,
    }
}

impl Carried {
    /// The same runs on other rules, as far as they fit. If some do not, the old are kept inside.
    pub fn onto(self, rules: Rules, budget: &Budget) -> Result<Recording, Limit> {
        Recording::rebuild(self.trace, Some(&self.rules), rules, budget)
    }

    /// The latest recording that was kept, which in turn keeps this one.
    pub fn revert(self, budget: &Budget) -> Result<Recording, Error> {
        let mut current = self.trace;
        let mut earlier = std::mem::take(&mut current.earlier);
        let restored = earlier.pop().ok_or_else(|| Error::new("no change has cut the run"))?;
        earlier.insert(0, current);
        Recording::replay_within(TraceFile(Trace { earlier, ..restored }), None, budget)
    }
}

impl Recording {
    pub fn new(rules: impl Into<Rules>) -> Self {
        let rules: Rules = rules.into();
        Recording {
            history: History::new(rules.start()),
            rules,
            breakpoints: Vec::new(),
            questions: Vec::new(),
            displays: Vec::new(),
            draft: None,
            draft_file: 0,
            divergence: None,
            earlier: Vec::new(),
        }
    }

    /// Replays a trace on its own source, or on `other`.
    pub fn replay(file: TraceFile, other: Option<Input>) -> Result<Self, Error> {
        Self::replay_within(file, other, &Budget::endless())
    }

    /// Like [`Self::replay`]. The budget can cancel it, and counts the steps.
    pub fn replay_within(
        file: TraceFile,
        other: Option<Input>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let own = file.input();
        let other = other.filter(|other| *other != own).map(Rules::load).transpose()?;
        let own = Rules::load(own)
            .map_err(|error| error.help("this is the source that is stored in the trace"))?;
        let rebuilt = match other {
            Some(other) => Self::rebuild(file.0, Some(&own), other, budget),
            None => Self::rebuild(file.0, None, own, budget),
        };
        rebuilt.map_err(|_| Error::new("the replay was cancelled"))
    }

    pub fn carried(&self) -> Carried {
        Carried { trace: self.to_file().0, rules: self.rules.clone() }
    }

    pub fn has_earlier(&self) -> bool {
        !self.earlier.is_empty()
    }

    fn rebuild(
        mut trace: Trace,
        old: Option<&Rules>,
        rules: Rules,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let mut recording = Recording::new(rules.clone());
        let old = old.filter(|old| !old.has_same_steps(&rules));
        let old_table = old.and_then(|old| table_behind(old, &rules));
        let old_program = old.filter(|old| old.table().is_none());
        let mut translator = Translator {
            old: old.unwrap_or(&rules),
            new: &rules,
            old_runs: old_program.map(|old| History::new(without_bound(&old.start()))),
            tables: old_table
                .as_ref()
                .zip(rules.table())
                .map(|(old, new)| RuleMatcher::new(old, new)),
        };
        let replayed = recording.replay_branches(&trace, &mut translator, budget)?;
        recording.annotate(&trace, &replayed, old.is_none());
        recording.place_cursor(&trace, replayed);
        let can_be_asked = |question: &Question| rules.check_question(question).is_ok();
        let questions = trace.questions.iter().filter_map(|text| text.parse().ok());
        recording.questions = questions.filter(can_be_asked).collect();
        recording.breakpoints = trace.breakpoints.clone();
        recording.displays = trace.displays.clone();
        recording.draft = trace.draft.take().map(|lines| lines.join("\n"));
        recording.draft_file = std::mem::take(&mut trace.draft_file);
        recording.earlier = std::mem::take(&mut trace.earlier);
        if recording.divergence.is_some() && !recording.earlier.contains(&trace) {
            recording.earlier.push(trace);
        }
        Ok(recording)
    }

    fn replay_branches(
        &mut self,
        trace: &Trace,
        translator: &mut Translator<'_>,
        budget: &Budget,
    ) -> Result<Vec<Replayed>, Limit> {
        let mut replayed: Vec<Replayed> = Vec::new();
        for branch in &trace.branches {
            if let Some(fork) = branch.fork {
                let parent = &replayed[fork.branch];
                let is_before = |stop: &Divergence| stop.after.step < fork.step;
                let Some(id) = parent.id.filter(|_| !parent.stop.as_ref().is_some_and(is_before))
                else {
                    replayed.push(Replayed { id: None, stop: parent.stop.clone() });
                    continue;
                };
                self.history.visit(id, fork.step);
                self.history.fork();
                translator.fork(id, fork.step);
            }
            let id = self.history.current();
            self.history.rename(id, &branch.name);
            let stop = self.replay_steps(&branch.steps, translator, budget)?;
            replayed.push(Replayed { id: Some(id), stop });
        }
        Ok(replayed)
    }

    fn replay_steps(
        &mut self,
        steps: &[Step],
        translator: &mut Translator<'_>,
        budget: &Budget,
    ) -> Result<Option<Divergence>, Limit> {
        for stride in steps.chunks(STRIDE) {
            budget.check(0)?;
            budget.count(stride.len() as u64);
            for &step in stride {
                let action = translator.translate(step, self.history.stepper());
                if let Err(cause) = action.and_then(|action| self.history.append(action)) {
                    let after = self.history.position();
                    return Ok(Some(Divergence {
                        after,
                        step: describe(step),
                        cause,
                        cuts_current: false,
                    }));
                }
            }
        }
        Ok(None)
    }

    /// Puts back the marks, notes and findings whose steps are still there.
    fn annotate(&mut self, trace: &Trace, replayed: &[Replayed], is_same_source: bool) {
        let history = &mut self.history;
        let place = |history: &mut History, branch: usize, step: usize| {
            let id = replayed[branch].id.filter(|&id| step <= history.branches()[id].end())?;
            history.visit(id, 0);
            Some(history.position_of(step))
        };
        for Annotation { branch, step, text } in &trace.marks {
            if let Some(position) = place(history, *branch, *step) {
                history.marks.insert(text.clone(), position);
            }
        }
        for Annotation { branch, step, text } in &trace.notes {
            if let Some(position) = place(history, *branch, *step) {
                history.notes.insert(position, text.clone());
            }
        }
        for finding in &trace.findings {
            let Some(position) = place(history, finding.branch, finding.step) else { continue };
            let Ok(question) = finding.question.parse() else { continue };
            let threads = finding.threads.iter().copied().map(ThreadId).collect();
            let fact = Fact { question, loop_from: finding.loop_from, threads };
            let moves = history.moves(finding.step);
            if decide::still_holds(&self.rules, &moves, &fact, is_same_source) {
                history.facts.insert(position, fact);
            }
        }
    }

    fn place_cursor(&mut self, trace: &Trace, mut replayed: Vec<Replayed>) {
        let Replayed { id, stop } = replayed.remove(trace.cursor.branch);
        match (id, &stop) {
            (Some(branch), None) => self.history.visit(branch, trace.cursor.step),
            (Some(branch), Some(stop)) => self.history.visit(branch, stop.after.step),
            (None, Some(stop)) => self.history.seek(stop.after),
            (None, None) => {}
        }
        let on_current = stop.map(|stop| Divergence { cuts_current: true, ..stop });
        self.divergence = on_current.or(replayed.into_iter().find_map(|branch| branch.stop));
    }

    pub fn to_file(&self) -> TraceFile {
        let history = &self.history;
        let input = self.rules.input();
        let is_program = self.rules.table().is_none();
        let annotate = |at: &Position, text: &String| Annotation {
            branch: at.branch,
            step: at.step,
            text: text.clone(),
        };
        let branches = history.branches().iter().enumerate().map(|(id, branch)| schema::Branch {
            name: branch.name.clone(),
            fork: (id > 0).then_some(schema::Position { branch: branch.parent, step: branch.fork }),
            steps: branch.steps.iter().map(|&step| encode(step, is_program)).collect(),
        });
        let findings = history.facts.iter().map(|(at, fact)| schema::Finding {
            branch: at.branch,
            step: at.step,
            question: fact.question.to_string(),
            loop_from: fact.loop_from,
            threads: fact.threads.iter().map(|thread| thread.0).collect(),
        });
        TraceFile(Trace {
            version: schema::VERSION,
            source: write_source(input),
            options: write_options(input.options.clone()),
            cursor: schema::Position { branch: history.current(), step: history.cursor() },
            marks: history.marks.iter().map(|(name, at)| annotate(at, name)).collect(),
            notes: history.notes.iter().map(|(at, note)| annotate(at, note)).collect(),
            breakpoints: self.breakpoints.clone(),
            questions: self.questions.iter().map(Question::to_string).collect(),
            findings: findings.collect(),
            displays: self.displays.clone(),
            draft: self.draft.as_deref().map(split),
            draft_file: if self.draft.is_some() { self.draft_file } else { 0 },
            branches: branches.collect(),
            earlier: self.earlier.clone(),
        })
    }
}

/// What became of a branch of a trace.
struct Replayed {
    /// Its id in the history, unless the step that it begins at was lost.
    id: Option<usize>,
    stop: Option<Divergence>,
}
