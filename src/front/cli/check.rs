//! `dcps check`.

use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::{Check, Destination};
use super::open::open_rules;
use super::output::{Output, warn};
use super::{progress, verdict};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::{Error, counted, escape, files, thousands};
use crate::engine::program::{Answer, Witness};
use crate::front::export;
use crate::lang::Format;
use crate::lower::WhyNot;
use crate::session::debugger::{Debugger, Failure};
use crate::session::decide::{self, Conclusion, Group, Inquiry, Weakness};
use crate::session::story::Story;
use crate::session::trace::{Recording, is_trace};
use crate::system::narrate;

/// How long `--explain` may take, within the timeout.
const EXPLAIN_TIME: Duration = Duration::from_secs(10);
/// How long the step that doomed a run is looked for.
const DOOM_TIME: Duration = Duration::from_secs(1);
/// Columns of a story, where there is no terminal to measure.
const PLAIN_WIDTH: usize = 100;

pub fn run(arguments: Check) -> Result<u8, Error> {
    let budget = arguments.effort.budget();
    let named = [Some(&arguments.file), arguments.witness.as_ref(), arguments.sarif.as_ref()];
    let output = Output::new(arguments.output.clone(), named)?;
    let rules = open_rules(&arguments.file, &arguments.settings, &budget)?;
    output.spare_inputs(&arguments.settings.files_read(rules.input()))?;
    if let Some(path) = arguments.witness.as_deref() {
        check_destination(path, &arguments.file)?;
    }
    let sarif_output = arguments.sarif.clone().map(|path| {
        let read = arguments.settings.files_read(rules.input());
        let used = read.iter().chain([&arguments.file]).chain(&arguments.witness);
        Output::new(Destination { output: Some(path) }, used.map(Some))
    });
    let sarif_output = sarif_output.transpose()?;
    let inquiry = arguments.asking.inquiry(&rules, &arguments.effort);
    let allowance = arguments.effort.allowance();
    progress::cancel_on_interrupt(&budget);
    let began = Instant::now();
    let conclusion = progress::during("checking", Some(&budget), || {
        decide::conclude(rules, &inquiry, allowance, &budget)
    })?;
    let (verdict, status) = verdict::name_and_status(&conclusion.answer);
    let witnesses = conclusion.answer.witnesses();
    let groups = decide::grouped(&conclusion.rules, witnesses);
    let mut report = json!({
        "verdict": verdict,
        "reason": conclusion.reason,
        "explored": budget.explored(),
        "seconds": began.elapsed().as_secs_f64(),
    });
    verdict::describe(&mut report, &conclusion, &inquiry, &groups);
    let why_not = why_not(&arguments, &conclusion, &inquiry, &budget);
    if let Some(why_not) = &why_not {
        decide::describe_why_not(&mut report, why_not);
    }
    if let ([witness], true) = (witnesses, arguments.json)
        && let (rules, asked) = (&conclusion.rules, &inquiry.request.questions)
        && let Some(weakness) = Weakness::of(rules, asked, &witness.question, &budget)
    {
        weakness.describe(&mut report, rules);
    }
    let mut debugger = Debugger::new(Recording::new(conclusion.rules.clone()));
    let asked = &inquiry.request.questions;
    let unasked = witnesses.first().filter(|witness| !asked.contains(&witness.question));
    debugger.set_questions(unasked.map_or(asked.clone(), |it| vec![it.question.clone()]));
    let mut ends = Vec::new();
    let mut saved = Ok(());
    if arguments.witness.is_some() || !arguments.json {
        ends = record(&mut debugger, witnesses)?;
        saved = save(&mut debugger, &conclusion.answer, arguments.witness.as_deref());
    }
    output.write(|out| {
        if arguments.json {
            return writeln!(out, "{report}");
        }
        for line in verdict::lines(&conclusion) {
            writeln!(out, "{}", escape(&line))?;
        }
        for sentence in why_not.iter().flat_map(|it| &it.sentences) {
            writeln!(out, "{}", escape(sentence))?;
        }
        for (number, group) in groups.iter().enumerate() {
            if number > 0 {
                writeln!(out)?;
            }
            print_group(&mut debugger, group, witnesses, &ends, out)?;
        }
        Ok(())
    })?;
    if let Some(output) = sarif_output {
        let sarif = export::sarif(&conclusion, &report)?;
        output.write(|out| writeln!(out, "{sarif:#}"))?;
    }
    Ok(saved.map(|()| status)?)
}

/// The whole story of the first finding, and a line for each other one.
fn print_group(
    debugger: &mut Debugger,
    group: &Group,
    witnesses: &[Witness],
    ends: &[(usize, usize)],
    out: &mut dyn Write,
) -> io::Result<()> {
    for (rank, &index) in group.members.iter().enumerate() {
        let (branch, step) = ends[index];
        debugger.recording.history.visit(branch, step);
        // Several races may end in one configuration.
        debugger.note_witness(&witnesses[index], 0);
        if let (1, Some(cause)) = (rank, &group.cause) {
            let more = counted(group.members.len() - 1, "more finding");
            writeln!(out, "{more} with the same cause, that {}:", escape(&cause.description))?;
        }
        match (debugger.table(), debugger.stepper().world()) {
            (None, Some(world)) if rank > 0 => {
                let headline = narrate::headline(world, Some(&witnesses[index].fact(0)));
                writeln!(out, "{}", escape(&headline.unwrap_or_default()))?;
            }
            _ => print_story(debugger, out)?,
        }
    }
    Ok(())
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
    let story = story.map(|it| it.ending_with(debugger.weakness_search()(&Budget::endless())));
    let story = story.or_else(|| Some(debugger.table()?.story(0)));
    story.iter().flat_map(|story| story.lines(width)).try_for_each(|line| writeln!(out, "{line}"))
}

/// Why a model's target is unreachable. Without `--explain`, only the JSON of a rule model has
/// this, and then only what takes no search: what the target itself needs.
fn why_not(
    arguments: &Check,
    conclusion: &Conclusion,
    inquiry: &Inquiry,
    budget: &Budget,
) -> Option<WhyNot> {
    let is_about_target = inquiry.request.questions.contains(&Question::Failure);
    let source =
        conclusion.rules.table().filter(|it| is_about_target && !it.input.format.is_program());
    if arguments.explain && source.is_none() {
        warn(&"warning: --explain is about the target of a model, so it adds nothing here");
    }
    let source = source.filter(|_| matches!(conclusion.answer, Answer::Never(_)))?;
    let time = match arguments.explain {
        true => EXPLAIN_TIME,
        false if arguments.json && source.input.format == Format::Dcps => Duration::ZERO,
        false => {
            if !arguments.json && io::IsTerminal::is_terminal(&io::stderr()) {
                warn(&"help: `--explain` says what keeps the target away");
            }
            return None;
        }
    };
    let budget = budget.at_most(time);
    progress::during("explaining", Some(&budget), || {
        decide::why_not(source, &source.start(), &budget)
    })
}
