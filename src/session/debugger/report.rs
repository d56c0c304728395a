//! What commands have to say, as text and as JSON.

use serde_json::{Value, json};

use super::{Debugger, Lost, Prognosis, Report, Verdict};
use crate::base::text::{counted, escape, listed};
use crate::session::decide::{Caveats, describe_why_not};
use crate::session::story::Story;
use crate::system::narrate;
use crate::system::table::{Move, ThreadId};

/// Columns that a story is laid out for where there is no screen to measure.
const STORY_WIDTH: usize = 100;

impl Report {
    /// `None` for the commands that print nothing with `--json`.
    pub fn json(&self, debugger: &Debugger) -> Option<Value> {
        let step_of = |key: &str, step: Option<usize>, is_certain: bool| {
            let mut object = json!({key: step});
            if !is_certain {
                object["certain"] = false.into();
            }
            object
        };
        let mut object = match self {
            Report::Print => configuration(debugger),
            Report::Value(_, _, value) => json!({"value": value}),
            Report::Why(why_not) => {
                let stepper = debugger.stepper();
                let reasons = stepper.reasons().into_iter();
                let threads =
                    reasons.map(|(id, reason)| json!({"id": id.0, "reason": reason.key()}));
                let threads: Value = threads.collect();
                let mut object = json!({"status": stepper.status().key(), "threads": threads});
                why_not.iter().for_each(|why_not| describe_why_not(&mut object, why_not));
                object
            }
            Report::Hints(hints) => {
                let hint = |(action, verdict): &(Move, Verdict)| {
                    let command = action.to_string();
                    json!({"move": command, "verdict": verdict.key()})
                };
                json!({"hints": hints.iter().map(hint).collect::<Value>()})
            }
            Report::Lost(lost) => step_of("lost_at", lost.at, lost.is_certain),
            Report::Doomed(Prognosis::Open(_)) => step_of("doomed_at", None, true),
            Report::Doomed(Prognosis::Unknown) => step_of("doomed_at", None, false),
            Report::Doomed(found @ (Prognosis::Doomed(doom) | Prognosis::DoomedBy(doom))) => {
                let is_certain = matches!(found, Prognosis::Doomed(_));
                let mut object = step_of("doomed_at", Some(doom.step), is_certain);
                if doom.is_patient {
                    object["patient"] = true.into();
                }
                object
            }
            _ => return None,
        };
        if let Some(caveats) = self.caveats(debugger) {
            caveats.describe(&mut object, debugger.rules());
        }
        Some(object)
    }

    /// What it leaves out, if it rests on a proof that leaves out anything.
    fn caveats(&self, debugger: &Debugger) -> Option<Caveats> {
        let caveats = match self {
            Report::Hints(hints) if hints.iter().any(|it| it.1 == Verdict::Unreachable) => {
                debugger.caveats()
            }
            Report::Lost(Lost { at: Some(_), .. }) => debugger.caveats(),
            Report::Doomed(Prognosis::Doomed(doom) | Prognosis::DoomedBy(doom)) => {
                Some(doom.caveats.clone())
            }
            _ => None,
        };
        caveats.filter(|caveats| *caveats != Caveats::default())
    }

    /// Escaped for the terminal.
    pub fn lines(&self, debugger: &Debugger) -> Vec<String> {
        let mut lines = match self {
            Report::Nothing => Vec::new(),
            Report::Say(text) => vec![text.clone()],
            Report::Lines(lines) | Report::Legend(lines) => lines.clone(),
            Report::Print => match debugger.table() {
                Some(table) => table.print(),
                None => debugger.print_program(),
            },
            Report::Value(expression, text, _) => vec![format!("{expression} = {text}")],
            Report::Why(why_not) => {
                let mut remarks = debugger.explain();
                let mut threads = debugger.explain_threads();
                threads.retain(|remark| !remarks.contains(remark));
                remarks.extend(threads);
                let sentences = why_not.iter().flat_map(|why_not| why_not.sentences.clone());
                remarks.into_iter().map(|remark| remark.text).chain(sentences).collect()
            }
            Report::Hints(hints) if hints.is_empty() => vec!["there is no move".to_owned()],
            Report::Hints(hints) => {
                let line = |(action, verdict): &(Move, Verdict)| {
                    format!("{:<18} {}", action.to_string(), debugger.describe_verdict(*verdict))
                };
                hints.iter().map(line).collect()
            }
            Report::Lost(lost) => vec![debugger.describe_lost(lost)],
            Report::Doomed(doomed) => vec![describe_prognosis(doomed)],
            Report::Story(doom, weakness) => {
                let story =
                    Story::of(debugger.history(), debugger.history().cursor(), doom.as_ref());
                let story = story.map(|story| story.ending_with(weakness.clone()));
                let story = story.or_else(|| Some(debugger.table()?.story(0)));
                story.map(|story| story.lines(STORY_WIDTH)).unwrap_or_default()
            }
            Report::Branches => debugger.tree().into_iter().map(|(_, line)| line).collect(),
            Report::Compare(one, other) => {
                let line = |row: usize| {
                    let [step, left, right] = debugger.comparison_row(*one, *other, row);
                    format!("{step:>6}  {left:<48}  {right}").trim_end().to_owned()
                };
                (0..debugger.comparison_length(*one, *other)).map(line).collect()
            }
        };
        if let Some(caveats) = self.caveats(debugger) {
            lines.push(caveats.sentences(debugger.rules()));
        }
        lines.iter().map(|line| escape(line).into_owned()).collect()
    }
}

fn configuration(debugger: &Debugger) -> Value {
    let stepper = debugger.stepper();
    let thread = |id: ThreadId| {
        let switches = stepper.counters(id).map_or(0, |counters| counters.switches);
        json!({"id": id.0, "stack": stepper.stack_names(id, usize::MAX), "switches": switches})
    };
    let numbers = debugger.rules().numbers();
    let moves = stepper.moves().into_iter().map(|it| numbers.outward(stepper, it).to_string());
    let mut object = json!({
        "step": stepper.steps(),
        "state": stepper.state_name(),
        "active": thread(stepper.active()),
        "inactive": stepper.thread_ids().into_iter().skip(1).map(thread).collect::<Value>(),
        "moves": moves.collect::<Value>(),
    });
    if let Some(world) = stepper.world() {
        object["globals"] = world.globals_json();
        if world.program().is_process() {
            let output = world.printed_to(crate::system::program::Stream::Output);
            object["output"] = String::from_utf8_lossy(&output).into();
        }
    }
    object
}

fn describe_prognosis(prognosis: &Prognosis) -> String {
    match prognosis {
        Prognosis::Open(_) => "The run can still end normally.".to_owned(),
        Prognosis::Unknown => {
            "The search could not tell whether the run can end normally.".to_owned()
        }
        Prognosis::Doomed(doom) if doom.step == 0 => {
            format!("Even from the start, {}.", doom.claim())
        }
        Prognosis::Doomed(doom) => {
            format!("From step {} on, {}. `rescue` adds one that does.", doom.step, doom.claim())
        }
        Prognosis::DoomedBy(doom) => format!(
            "From step {} on, {}; the search could not tell about earlier steps.",
            doom.step,
            doom.claim()
        ),
    }
}

impl Prognosis {
    /// With its caveats in a few words.
    pub fn describe_briefly(&self) -> String {
        match self {
            Prognosis::Doomed(doom) | Prognosis::DoomedBy(doom) => {
                describe_prognosis(self) + &doom.caveats.assumed_in_brief()
            }
            Prognosis::Open(_) | Prognosis::Unknown => describe_prognosis(self),
        }
    }
}

impl Debugger {
    /// Whether the question is a rule model's target.
    fn asks_for_target(&self) -> bool {
        self.table().is_some() && self.recording.questions.is_empty()
    }

    /// What the proofs about the current question leave out. A model's K is part of the model.
    pub fn caveats(&self) -> Option<Caveats> {
        self.oracle.caveats().filter(|_| self.input().format.is_program())
    }

    pub fn describe_verdict(&self, verdict: Verdict) -> String {
        let kinds = listed(self.questions().iter().map(|question| question.kind()), 4, "or");
        let what = if self.asks_for_target() { "target" } else { &kinds };
        match verdict {
            Verdict::Reachable(Some(steps), true) => {
                format!("{what} in {}", counted(steps, "step"))
            }
            Verdict::Reachable(Some(steps), false) => {
                format!("{what} within {}", counted(steps, "step"))
            }
            Verdict::Reachable(None, _) => format!("{what} reachable"),
            Verdict::Unreachable if self.asks_for_target() => "target lost".to_owned(),
            Verdict::Unreachable => format!("no {what}"),
            Verdict::Unknown => "not known".to_owned(),
        }
    }

    /// Sentences to follow a claim that something is lost, each after a space.
    pub fn brief_caveats(&self, lost: &Lost) -> String {
        let caveats = self.caveats().filter(|_| lost.at.is_some()).unwrap_or_default();
        let bound = caveats.finite_bound().map(|_| format!(" {}", caveats.extent()));
        bound.unwrap_or_default() + &caveats.assumed_in_brief()
    }

    /// `lost` is of the current run.
    pub fn describe_lost(&self, lost: &Lost) -> String {
        let noun = if self.asks_for_target() {
            "a target".to_owned()
        } else {
            self.noun(self.questions())
        };
        let subject = match self.asks_for_target() {
            true => "The target".to_owned(),
            false => format!("The last way to {noun}"),
        };
        match (lost.at, lost.is_certain) {
            (None, true) => format!("There is still a way to {noun}."),
            (None, false) => {
                format!("The search could not tell in time whether there is still a way to {noun}.")
            }
            (Some(0), _) => format!("No run reaches {noun}, even from the start."),
            (Some(step), true) => {
                let instead =
                    lost.keeping.iter().filter_map(|&it| self.spell_alternative(step, it));
                match listed(instead, 3, "or") {
                    none if none.is_empty() => format!("{subject} was lost at step {step}."),
                    moves => {
                        format!("{subject} was lost at step {step}. {moves} would have kept it.")
                    }
                }
            }
            (Some(step), false) => format!(
                "{subject} was lost by step {step}; the search could not tell about earlier steps."
            ),
        }
    }

    /// A move in place of a step of the current run.
    fn spell_alternative(&self, step: usize, action: Move) -> Option<String> {
        let (Move::Apply(way), Some(before)) = (action, self.history().world_at(step - 1)) else {
            return Some(format!("`{action}`"));
        };
        let attempt = before.attempt(way.0).ok()?;
        let narration = narrate::narrate(&before, &attempt.after, &attempt.effects);
        Some(format!("{}'s going on to {}", narration.thread, narration.as_infinitive()))
    }
}
