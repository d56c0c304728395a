//! What commands have to say, as text and as JSON.

use serde_json::{Value, json};

use super::{Candidate, Debugger, Lost, Verdict};
use crate::model::{Move, Thread};
use crate::text::{counted, escape};

/// Symbols of one stack that `print` spells out as text.
const MOST_SYMBOLS: usize = 40;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Report {
    #[default]
    Nothing,
    Say(String),
    Lines(Vec<String>),
    Print,
    Why,
    Hints(Vec<(Move, Verdict)>),
    Lost(Lost),
    Branches,
    Compare(usize, usize),
}

impl Report {
    pub fn say(text: impl Into<String>) -> Self {
        Report::Say(text.into())
    }

    /// `None` for the commands that print nothing with `--json`.
    pub fn json(&self, debugger: &Debugger) -> Option<Value> {
        let machine = debugger.machine();
        let model = machine.model();
        Some(match self {
            Report::Print => {
                let thread = |thread: &Thread| {
                    let stack: Vec<&str> =
                        machine.stack(thread).map(|symbol| model.symbols.name(symbol)).collect();
                    json!({"id": thread.id.0, "stack": stack, "switches": thread.switches})
                };
                json!({
                    "step": machine.steps(),
                    "state": model.states.name(machine.state()),
                    "active": thread(machine.active()),
                    "inactive": machine.inactive().map(thread).collect::<Vec<_>>(),
                    "moves": machine.moves().iter().map(Move::to_string).collect::<Vec<_>>(),
                })
            }
            Report::Why => {
                let why = machine.why();
                let mut threads: Vec<&Thread> = machine.threads().collect();
                threads.sort_by_key(|thread| thread.id);
                let threads: Vec<Value> = threads
                    .into_iter()
                    .map(|t| json!({"id": t.id.0, "reason": why.reason(t).key()}))
                    .collect();
                json!({"status": machine.status().key(), "threads": threads})
            }
            Report::Hints(hints) => {
                let hint = |(action, verdict): &(Move, Verdict)| json!({"move": action.to_string(), "verdict": verdict.key()});
                json!({"hints": hints.iter().map(hint).collect::<Vec<_>>()})
            }
            Report::Lost(Lost { at, is_certain: true, .. }) => json!({"lost_at": at}),
            Report::Lost(Lost { at, .. }) => json!({"lost_at": at, "certain": false}),
            _ => return None,
        })
    }

    /// Escaped for the terminal.
    pub fn lines(&self, debugger: &Debugger) -> Vec<String> {
        let lines = match self {
            Report::Nothing => Vec::new(),
            Report::Say(text) => vec![text.clone()],
            Report::Lines(lines) => lines.clone(),
            Report::Print => debugger.print(),
            Report::Why => {
                let mut remarks = debugger.explain();
                let threads = debugger.explain_threads().into_iter();
                let unsaid: Vec<_> = threads.filter(|remark| !remarks.contains(remark)).collect();
                remarks.extend(unsaid);
                remarks.into_iter().map(|remark| remark.text).collect()
            }
            Report::Hints(hints) if hints.is_empty() => vec!["there is no move".to_owned()],
            Report::Hints(hints) => hints
                .iter()
                .map(|(action, verdict)| {
                    format!("{:<18} {}", action.to_string(), verdict.describe())
                })
                .collect(),
            Report::Lost(lost) => vec![lost.describe()],
            Report::Branches => debugger.tree().into_iter().map(|(_, line)| line).collect(),
            Report::Compare(one, other) => {
                let rows = (0..debugger.comparison_length(*one, *other))
                    .map(|row| debugger.comparison_row(*one, *other, row));
                rows.map(|[step, left, right]| {
                    format!("{step:>6}  {left:<48}  {right}").trim_end().to_owned()
                })
                .collect()
            }
        };
        lines.iter().map(|line| escape(line).into_owned()).collect()
    }
}

impl Verdict {
    pub fn describe(self) -> String {
        match self {
            Verdict::Reachable(Some(steps), true) => {
                format!("target in {}", counted(steps, "step"))
            }
            Verdict::Reachable(Some(steps), false) => {
                format!("target within {}", counted(steps, "step"))
            }
            Verdict::Reachable(None, _) => "target reachable".to_owned(),
            Verdict::Unreachable => "target lost".to_owned(),
            Verdict::Unknown => "not known".to_owned(),
        }
    }
}

impl Debugger {
    /// A thread's symbols, top first, up to `most`.
    pub fn spell_stack(&self, thread: &Thread, most: usize) -> String {
        let (machine, depth) = (self.machine(), self.machine().depth(thread));
        let symbols: Vec<_> = machine
            .stack(thread)
            .take(most)
            .map(|symbol| machine.model().symbols.show(symbol))
            .collect();
        match depth {
            0 => "ε".to_owned(),
            _ if depth > most => format!("{} … ({})", symbols.join(" "), counted(depth, "symbol")),
            _ => symbols.join(" "),
        }
    }

    /// A move with what it says: in the terms of the layer that is shown, where it has some.
    pub fn spell_move(&self, action: Move) -> String {
        let Some(rule) = action.rule() else { return action.to_string() };
        let victim = if let Move::Kill(_, victim) = action {
            format!(" on {victim}")
        } else {
            String::new()
        };
        let narrated = self.shown_layer().and_then(|layer| layer.narrate(rule));
        narrated.unwrap_or_else(|| {
            format!("rule {}{victim}  {}", rule.number(), self.source().rule_as_written(rule))
        })
    }

    /// The moves of the layer that is shown; for a program, with the switches.
    pub fn candidates(&self) -> Vec<Candidate> {
        let machine = self.machine();
        let Some(layer) = self.shown_layer() else {
            return machine.moves().into_iter().map(Candidate::Plain).collect();
        };
        let switches = machine
            .waiting()
            .filter(|_| layer.keeps_switches())
            .map(|thread| Candidate::Plain(Move::Switch(thread.id)));
        layer
            .choices(self.tier, machine)
            .into_iter()
            .map(|choice| Candidate::Above(self.tier, choice))
            .chain(switches)
            .collect()
    }

    pub fn spell_candidate(&self, candidate: &Candidate) -> String {
        match candidate {
            Candidate::Plain(action) => self.spell_move(*action),
            Candidate::Above(tier, choice) => self
                .layer()
                .map(|layer| layer.label(*tier, self.machine(), choice))
                .unwrap_or_default(),
        }
    }

    fn print(&self) -> Vec<String> {
        let machine = self.machine();
        let (model, history) = (machine.model(), self.history());
        let thread = |role: &str, thread: &Thread| {
            let meaning = self
                .layer()
                .and_then(|layer| layer.describe_thread(machine, thread))
                .map(|text| format!("  ({text})"));
            let (stack, switches) = (
                self.spell_stack(thread, MOST_SYMBOLS),
                counted(thread.switches as usize, "switch"),
            );
            format!(
                "  {role:<9}{}  {stack}  [{switches}]{}",
                thread.id,
                meaning.unwrap_or_default()
            )
        };
        let mut lines = vec![format!(
            "step {}: state {}, {}",
            machine.steps(),
            model.states.show(machine.state()),
            machine.status().key()
        )];
        if let Some(view) = self.layer().map(|layer| layer.view(machine, &|| history.taken_back()))
        {
            lines.extend(view.state.iter().map(|line| format!("  {line}")));
            lines.extend(
                view.sections
                    .iter()
                    .map(|(title, parts)| format!("  {title}: {}", parts.join("; "))),
            );
        }
        lines.push(thread("active", machine.active()));
        lines.extend(machine.inactive().map(|inactive| thread("inactive", inactive)));
        lines.extend(machine.moves().into_iter().map(|action| match action.rule() {
            Some(rule) => format!("  move     {action}  # {}", self.source().rule_as_written(rule)),
            None => format!("  move     {action}"),
        }));
        lines
    }

    pub fn branch_name(&self, id: usize) -> String {
        match self.history().branches()[id].name.as_str() {
            "" => format!("branch {id}"),
            name => format!("branch {id} \"{name}\""),
        }
    }

    /// The branches, each under its parent, with their ids.
    pub fn tree(&self) -> Vec<(usize, String)> {
        let (history, branches) = (self.history(), self.history().branches());
        let mut children = vec![Vec::new(); branches.len()];
        (1..branches.len()).rev().for_each(|id| children[branches[id].parent].push(id));
        let (mut work, mut rows) = (vec![(0, 0)], Vec::new());
        while let Some((id, depth)) = work.pop() {
            work.extend(children[id].iter().map(|&child| (child, depth + 1)));
            let (branch, indent) =
                (&branches[id], "  ".repeat(usize::min(depth, 12).saturating_sub(1)));
            let first = history
                .action_on(id, branch.fork + 1)
                .map_or("ends".to_owned(), |action| action.to_string());
            let start = if id == 0 {
                String::new()
            } else {
                format!(", leaves {} after step {}: {first}", branch.parent, branch.fork)
            };
            let marks = history
                .marks
                .iter()
                .filter(|(_, at)| at.branch == id)
                .map(|(name, at)| format!("  '{name} at {}", at.step));
            let (star, elbow) =
                (if id == history.current() { '*' } else { ' ' }, if id == 0 { "" } else { "└ " });
            let (name, size) = (self.branch_name(id), counted(branch.end(), "step"));
            rows.push((
                id,
                format!("{star} {indent}{elbow}{name}, {size}{start}{}", marks.collect::<String>()),
            ));
        }
        rows
    }

    pub fn comparison_length(&self, one: usize, other: usize) -> usize {
        let end = |id: usize| self.history().branches()[id].end();
        1 + end(one).max(end(other)) - self.history().shared_steps(one, other)
    }

    /// Row 0 names the two branches. Each later one has a step number and that step of each.
    pub fn comparison_row(&self, one: usize, other: usize, row: usize) -> [String; 3] {
        if row == 0 {
            return ["step".to_owned(), self.branch_name(one), self.branch_name(other)];
        }
        let step = self.history().shared_steps(one, other) + row;
        let side = |branch: usize| {
            self.history()
                .action_on(branch, step)
                .map(|action| self.spell_move(action))
                .unwrap_or_default()
        };
        [step.to_string(), side(one), side(other)]
    }
}
