//! `dcps check`.

use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::arguments::Check;
use super::open::open_rules;
use super::output::{Output, warn};
use super::progress;
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::{Error, escape, files, thousands};
use crate::engine::program::{Answer, Least, Witness};
use crate::session::debugger::{Debugger, Failure, TableRun};
use crate::session::decide::{self, Conclusion, Inquiry, describe_place};
use crate::session::rules::Rules;
use crate::session::story::Story;
use crate::session::trace::{Recording, is_trace};
use crate::system::program::Location;
use crate::system::table::{Bound, Move};

/// Lines of a table's witness that are printed, from its start and from its end.
const FIRST_LINES: usize = 20;
const LAST_LINES: usize = 40;
/// How long the step that doomed a run is looked for.
const DOOM_TIME: Duration = Duration::from_secs(1);
/// Columns of a story, where there is no terminal to measure.
const PLAIN_WIDTH: usize = 100;

pub fn run(arguments: Check) -> Result<u8, Error> {
    let budget = Budget::new(arguments.effort.timeout, arguments.effort.memory);
    let named = [Some(&arguments.file), arguments.witness.as_ref()];
    let output = Output::new(arguments.output.clone(), named)?;
    let rules = open_rules(&arguments.file, &arguments.settings)?;
    output.spare_inputs(&arguments.settings.files_read(rules.input()))?;
    if let Some(path) = arguments.witness.as_deref() {
        check_destination(path, &arguments.file)?;
    }
    let inquiry = arguments.asking.inquiry(&rules, &arguments.effort);
    let allowance = arguments.effort.allowance();
    progress::cancel_on_interrupt(&budget);
    let began = Instant::now();
    let conclusion = progress::during("checking", Some(&budget), || {
        decide::conclude(rules, &inquiry, allowance, &budget)
    })?;
    let (verdict, status) = match &conclusion.answer {
        Answer::Never(_) => ("unreachable", 0),
        Answer::Unknown(_) => ("unknown", 3),
        _ => ("reachable", 1),
    };
    let mut report = json!({
        "verdict": verdict,
        "reason": conclusion.reason,
        "explored": budget.explored(),
        "seconds": began.elapsed().as_secs_f64(),
    });
    describe(&mut report, &conclusion, &inquiry);
    let mut debugger = Debugger::new(Recording::new(conclusion.rules.clone()));
    debugger.set_questions(inquiry.request.questions.clone());
    let mut ends = Vec::new();
    let mut saved = Ok(());
    if arguments.witness.is_some() || !arguments.json {
        ends = record(&mut debugger, conclusion.answer.witnesses())?;
        saved = save(&mut debugger, &conclusion.answer, arguments.witness.as_deref());
    }
    output.write(|out| {
        if arguments.json {
            return writeln!(out, "{report}");
        }
        writeln!(out, "{verdict}: {}", escape(&conclusion.reason))?;
        for clause in conclusion.caveats.iter().flat_map(|it| it.clauses(&conclusion.rules)) {
            writeln!(out, "assumes: {}", escape(&clause))?;
        }
        for note in &conclusion.notes {
            writeln!(out, "note: {}", escape(note))?;
        }
        for (index, (branch, step)) in ends.into_iter().enumerate() {
            debugger.recording.history.visit(branch, step);
            // Several races may end in one configuration.
            debugger.note_witness(&conclusion.answer.witnesses()[index], 0);
            if index > 0 {
                writeln!(out)?;
            }
            match debugger.table() {
                Some(table) => print_witness(table, out)?,
                None => print_story(&debugger, out)?,
            }
        }
        Ok(())
    })?;
    Ok(saved.map(|()| status)?)
}

/// Adds to the JSON all that depends on the answer.
fn describe(report: &mut Value, conclusion: &Conclusion, inquiry: &Inquiry) {
    let Conclusion { rules, answer, notes, .. } = conclusion;
    let lines = |locations: &[Location]| locations.iter().map(|at| at.line).collect::<Value>();
    match answer {
        Answer::Found(witness) => describe_witness(report, rules, witness),
        Answer::FoundAll(witnesses, rest) => {
            let finding = |witness: &Witness| {
                let mut finding = json!({});
                describe_witness(&mut finding, rules, witness);
                finding
            };
            report["complete"] = rest.is_ok().into();
            report["findings"] = witnesses.iter().map(finding).collect();
        }
        Answer::Never(proof) if rules.table().is_none() => {
            report["never_reached"] = lines(&proof.never_reached);
            if !proof.never_reached.is_empty() {
                let files = proof.never_reached.iter().map(|&at| rules.file_of(at));
                report["never_reached_files"] = files.collect();
            }
        }
        Answer::Unknown(shortfall) => {
            report["limit"] = shortfall.limit.key().into();
            describe_place(report, rules, shortfall.cause.as_ref().map(|it| it.location));
            if let Some(covered) = &shortfall.covered {
                report["covered"] = covered.as_str().into();
            }
        }
        Answer::Never(_) | Answer::TooLong(_) => {}
    }
    if inquiry.request.all && !matches!(answer, Answer::FoundAll(..)) {
        report["complete"] = matches!(answer, Answer::Never(_)).into();
        report["findings"] = json!([]);
    }
    let is_reachable = !matches!(answer, Answer::Never(_) | Answer::Unknown(_));
    if let (true, Bound::Finite(k)) = (inquiry.least_bound && is_reachable, conclusion.bound) {
        report["min_bound"] = k.into();
    }
    if let Some(caveats) = &conclusion.caveats {
        caveats.describe(report, rules);
    }
    if !notes.is_empty() {
        report["notes"] = notes.iter().map(String::as_str).collect();
    }
}

fn describe_witness(report: &mut Value, rules: &Rules, witness: &Witness) {
    report["kind"] = witness.question.kind().into();
    let mut locations = witness.locations.clone();
    if witness.question == Question::Race {
        locations.sort_by_key(|at| at.line);
        report["lines"] = locations.iter().map(|at| at.line).collect();
        report["files"] = locations.iter().map(|&at| rules.file_of(at)).collect();
        report["file"] = report["files"][0].clone();
    } else {
        describe_place(report, rules, locations.first().copied());
    }
    let program = rules.interpreted();
    report["steps"] = witness.moves.len().into();
    if program.is_some() {
        report["preemptions"] = witness.preemptions.into();
    }
    if let Some(loop_from) = witness.loop_from {
        report["loop_from"] = loop_from.into();
    }
    if !witness.threads.is_empty() {
        report["threads"] = witness.threads.iter().map(|thread| thread.0).collect();
    }
    if witness.least == Some(Least::Preemptions) {
        report["fewest_preemptions"] = true.into();
    }
}

/// Makes each witness a branch, and stays at the end of the first. Returns where each ends.
fn record(debugger: &mut Debugger, witnesses: &[Witness]) -> Result<Vec<(usize, usize)>, Error> {
    let mut ends = Vec::new();
    for witness in witnesses {
        debugger.recording.history.go_to(0);
        debugger.take_witness(witness)?;
        let history = &mut debugger.recording.history;
        if witnesses.len() > 1 {
            history.end_here();
            let line = witness.locations.first().map(|at| format!(" at line {}", at.line));
            let name = format!("{}{}", witness.question.kind(), line.unwrap_or_default());
            history.rename(history.current(), &name);
        }
        ends.push((history.current(), history.cursor()));
    }
    if let Some(&(branch, step)) = ends.first() {
        debugger.recording.history.visit(branch, step);
    }
    Ok(ends)
}

/// Fails before a long search, not after it.
fn check_destination(path: &Path, input: &Path) -> Result<(), Error> {
    if files::has_content(path) && (!is_trace(path) || files::is_same_file(input, path)) {
        let path = path.display();
        return Err(Error::new(format!(
            "the witness would replace {path}, which is something else"
        ))
        .help("choose another name"));
    }
    Ok(())
}

fn save(debugger: &mut Debugger, answer: &Answer, path: Option<&Path>) -> Result<(), Failure> {
    match (path, answer) {
        (Some(_), Answer::TooLong(estimate)) => {
            let limit = thousands(limits::STEPS);
            warn(&format!(
                "warning: no witness was written: it takes {estimate}, and the limit is {limit}"
            ));
        }
        (Some(path), Answer::Found(_) | Answer::FoundAll(..)) => {
            debugger.save(Some(path.to_owned()), false)?.lines(debugger).iter().for_each(warn);
        }
        _ => {}
    }
    Ok(())
}

fn print_story(debugger: &Debugger, out: &mut dyn Write) -> io::Result<()> {
    let history = debugger.history();
    let doom = debugger.doom(&Budget::lasting(DOOM_TIME));
    let terminal = io::IsTerminal::is_terminal(&io::stdout()).then(crossterm::terminal::size);
    let width = terminal.and_then(Result::ok).map_or(PLAIN_WIDTH, |(columns, _)| columns.into());
    let story = Story::of(history, history.cursor(), doom.as_ref());
    story.iter().flat_map(|story| story.lines(width)).try_for_each(|line| writeln!(out, "{line}"))
}

/// The run in the file's own terms, if it has any; and how it ends.
fn print_witness(run: TableRun<'_>, out: &mut dyn Write) -> io::Result<()> {
    let history = run.history();
    let layer = run.layer();
    let line = |step: usize| {
        let action: Move = history.action(step)?;
        let text = match layer {
            Some(layer) => layer.narrate(action.rule()?)?,
            None => run.spell_move(action),
        };
        let mut thread = String::new();
        if layer.is_none_or(|layer| layer.is_program()) {
            thread = format!("{:<4}", history.context_at(step - 1).0.to_string());
        }
        Some(format!("{step:>6}  {thread}{}", escape(&text)))
    };
    let mut lines = (1..=history.cursor()).filter_map(line);
    let mut shown: Vec<String> = lines.by_ref().take(FIRST_LINES).collect();
    let last: Vec<String> = lines.by_ref().rev().take(LAST_LINES).collect();
    if lines.next().is_some() {
        shown.push("     …  (--witness FILE saves the whole run)".to_owned());
    }
    shown.extend(last.into_iter().rev());
    let says_target = run.machine().at_target() && run.fact().is_none();
    let ending = run.explain().into_iter().skip(usize::from(says_target));
    shown.extend(ending.map(|remark| escape(&remark.text).into_owned()));
    shown.iter().try_for_each(|line| writeln!(out, "{line}"))
}
