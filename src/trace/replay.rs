//! A source with its history: made from a trace by replaying every step, and turned back into one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::file::{TraceFile, describe_input, split};
use super::schema::{self, Annotation, Step, Trace};
use super::{History, Position};
use crate::model::{Machine, Move, RuleId, ThreadId};
use crate::source::{Input, Source};
use crate::text::Error;

/// The first step of a branch that could not be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    /// The position just before it.
    pub after: Position,
    pub action: Move,
    pub cause: String,
    /// Whether the branch that was current is one that it cut.
    pub cuts_current: bool,
}

impl std::fmt::Display for Divergence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "step {} (`{}`) cannot be taken: {}",
            self.after.step + 1,
            self.action,
            self.cause
        )
    }
}

/// All that a trace holds.
pub struct Recording {
    pub source: Arc<Source>,
    pub history: History,
    pub breakpoints: Vec<String>,
    pub draft: Option<String>,
    /// Where the last replay stopped: on the current branch if it did there, or else on another.
    pub divergence: Option<Divergence>,
    /// Whole runs that did not fit, oldest first.
    earlier: Vec<Trace>,
}

fn encode(action: Move) -> Step {
    match action {
        Move::Apply(rule) => Step::Apply(rule.number()),
        Move::Kill(rule, victim) => Step::Kill(rule.number(), victim.0),
        Move::Switch(thread) => Step::Switch(thread.0),
    }
}

fn decode(step: Step) -> Move {
    match step {
        Step::Apply(rule) => Move::Apply(RuleId::from_number(rule)),
        Step::Kill(rule, victim) => Move::Kill(RuleId::from_number(rule), ThreadId(victim)),
        Step::Switch(thread) => Move::Switch(ThreadId(thread)),
    }
}

/// Finds the rule of a new source that says what a rule of the old one said.
struct Matcher<'a> {
    old: &'a Source,
    new: &'a Source,
    same: FxHashMap<RuleId, Option<RuleId>>,
}

impl Matcher<'_> {
    fn translate(&mut self, machine: &Machine, action: Move) -> Result<Move, String> {
        let Some(id) = action.rule() else { return Ok(action) };
        if id.index() >= self.old.model.rules.len() {
            return Err(format!("the trace's own model has no rule {}", id.number()));
        }
        let signature =
            |source: &Source, rule: RuleId| source.layer.as_ref()?.statements()?.signature(rule);
        if let Some(said) = signature(self.old, id) {
            let offered = machine.matching(machine.active());
            if let Some(&same) =
                offered.iter().find(|&&rule| signature(self.new, rule).as_ref() == Some(&said))
            {
                return Ok(action.with_rule(same));
            }
            let narrate = |source: &Source, rule| {
                Some(
                    source
                        .layer
                        .as_ref()?
                        .narrate(rule)?
                        .split_whitespace()
                        .collect::<Vec<_>>()
                        .join(" "),
                )
            };
            let instead = offered
                .first()
                .and_then(|&rule| narrate(self.new, rule))
                .map_or("cannot move".to_owned(), |text| format!("is at `{text}`"));
            return Err(format!(
                "it was `{}`, but {} now {instead}",
                narrate(self.old, id).unwrap_or(said),
                machine.active().id
            ));
        }
        match *self.same.entry(id).or_insert_with(|| self.new.model.same_rule(&self.old.model, id))
        {
            Some(same) => Ok(action.with_rule(same)),
            None => {
                Err(format!("the model no longer has the rule `{}`", self.old.model.rule_text(id)))
            }
        }
    }
}

impl Recording {
    pub fn new(source: impl Into<Arc<Source>>) -> Self {
        let source: Arc<Source> = source.into();
        let history = History::new(source.start());
        Recording {
            source,
            history,
            breakpoints: Vec::new(),
            draft: None,
            divergence: None,
            earlier: Vec::new(),
        }
    }

    /// Replays a trace on its own source, or on `other`.
    pub fn replay(file: TraceFile, other: Option<Input>) -> Result<Self, Error> {
        let own = file.input();
        let other = other.filter(|other| *other != own).map(Source::new).transpose()?;
        let own = Source::new(own)
            .map_err(|error| error.help("this is the source that is stored in the trace"))?;
        Ok(match other {
            Some(other) => Self::rebuild(file.0, Some(&own), other),
            None => Self::rebuild(file.0, None, own),
        })
    }

    /// The same runs on another source, as far as they fit. If some do not, the old recording is kept inside.
    pub fn rebase(&self, source: Source) -> Self {
        Self::rebuild(self.to_file().0, Some(&self.source), source)
    }

    pub fn has_earlier(&self) -> bool {
        !self.earlier.is_empty()
    }

    /// The latest recording that was kept, which in turn keeps this one.
    pub fn revert(&self) -> Option<Result<Self, Error>> {
        let mut current = self.to_file().0;
        let mut earlier = std::mem::take(&mut current.earlier);
        let restored = earlier.pop()?;
        earlier.insert(0, current);
        Some(Self::replay(TraceFile(Trace { earlier, ..restored }), None))
    }

    fn rebuild(mut trace: Trace, old: Option<&Source>, source: Source) -> Self {
        let mut recording = Recording::new(source);
        let (history, new) = (&mut recording.history, &*recording.source);
        let mut matcher = old.map(|old| Matcher { old, new, same: FxHashMap::default() });
        // For each branch of the trace: its id here, or why and where its beginning was lost.
        let mut ids: Vec<Result<usize, Divergence>> = Vec::new();
        let mut stops: Vec<Option<Divergence>> = Vec::new();
        for branch in &trace.branches {
            if let Some(fork) = branch.fork {
                let lost = stops[fork.branch]
                    .clone()
                    .filter(|stop| ids[fork.branch].is_err() || stop.after.step < fork.step);
                if let Some(stop) = lost {
                    ids.push(Err(stop.clone()));
                    stops.push(Some(stop));
                    continue;
                }
                history.visit(ids[fork.branch].clone().unwrap_or_default(), fork.step);
                history.fork();
            }
            history.rename(history.current(), &branch.name);
            ids.push(Ok(history.current()));
            stops.push(branch.steps.iter().map(|&step| decode(step)).find_map(|action| {
                let translated = matcher
                    .as_mut()
                    .map_or(Ok(action), |matcher| matcher.translate(history.machine(), action));
                let taken = translated.and_then(|action| {
                    history.append(action).map_err(|refusal| refusal.explain(history.machine()))
                });
                taken.err().map(|cause| Divergence {
                    after: history.position(),
                    action,
                    cause,
                    cuts_current: false,
                })
            }));
        }
        let mut place = |annotation: &Annotation| {
            let branch = *ids[annotation.branch]
                .as_ref()
                .ok()
                .filter(|&&id| annotation.step <= history.branches()[id].end())?;
            history.visit(branch, 0);
            Some((history.position_of(annotation.step), annotation.text.clone()))
        };
        let marks = trace
            .marks
            .iter()
            .filter_map(&mut place)
            .map(|(position, name)| (name, position))
            .collect();
        (history.notes, history.marks) = (trace.notes.iter().filter_map(place).collect(), marks);
        match (&ids[trace.cursor.branch], &stops[trace.cursor.branch]) {
            (Ok(branch), stop) => history
                .visit(*branch, stop.as_ref().map_or(trace.cursor.step, |stop| stop.after.step)),
            (Err(stop), _) => history.seek(stop.after),
        }
        recording.divergence = stops
            .swap_remove(trace.cursor.branch)
            .map(|stop| Divergence { cuts_current: true, ..stop })
            .or(stops.into_iter().flatten().next());
        recording.breakpoints = trace.breakpoints.clone();
        recording.draft = trace.draft.take().map(|lines| lines.join("\n"));
        recording.earlier = std::mem::take(&mut trace.earlier);
        if recording.divergence.is_some() && !recording.earlier.contains(&trace) {
            recording.earlier.push(trace);
        }
        recording
    }

    pub fn to_file(&self) -> TraceFile {
        let history = &self.history;
        let (source, options) = describe_input(&self.source.input);
        let annotate = |at: &Position, text: &String| Annotation {
            branch: at.branch,
            step: at.step,
            text: text.clone(),
        };
        let branches = history.branches().iter().enumerate().map(|(id, branch)| schema::Branch {
            name: branch.name.clone(),
            fork: (id > 0).then_some(schema::Position { branch: branch.parent, step: branch.fork }),
            steps: branch.steps.iter().map(|step| encode(step.action())).collect(),
        });
        TraceFile(Trace {
            version: schema::VERSION,
            source,
            options,
            cursor: schema::Position { branch: history.current(), step: history.cursor() },
            marks: history.marks.iter().map(|(name, at)| annotate(at, name)).collect(),
            notes: history.notes.iter().map(|(at, note)| annotate(at, note)).collect(),
            breakpoints: self.breakpoints.clone(),
            draft: self.draft.as_deref().map(split),
            branches: branches.collect(),
            earlier: self.earlier.clone(),
        })
    }
}
