//! `dcps outcomes`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::arguments::Outcomes;
use super::open::open_rules;
use super::output::{Output, warn};
use super::progress;
use crate::base::budget::Limit;
use crate::base::text::{Error, counted, escape, files};
use crate::engine::program::End;
use crate::session::debugger::Debugger;
use crate::session::decide::{self, Caveats};
use crate::session::rules::{Interpreted, Rules};
use crate::session::trace::Recording;
use crate::system::table::Move;

const INCOMPLETE: u8 = 3;
/// Bytes that one value may take in a line of text.
const VALUE_WIDTH: usize = 200;

/// One way to end.
struct Outcome {
    moves: Vec<Move>,
    json: Value,
    text: String,
    is_output_cut: bool,
}

pub fn run(arguments: Outcomes) -> Result<u8, Error> {
    let budget = arguments.effort.budget();
    let output = Output::new(arguments.output.clone(), [Some(&arguments.file)])?;
    let rules = open_rules(&arguments.file, &arguments.settings, &budget)?;
    output.spare_inputs(&arguments.settings.files_read(rules.input()))?;
    let Some(program) = rules.interpreted() else {
        return Err(Error::new(format!("{} has no outcomes to list", rules.input().file_name()))
            .help("that is for .conc and C programs, without `--level` and `--target`"));
    };
    progress::cancel_on_interrupt(&budget);
    let reductions = arguments.effort.reductions();
    let found = progress::during("searching", Some(&budget), || {
        program.searcher.outcomes(&program.start(), reductions, &budget)
    });
    let runs = found.runs.into_iter().zip(found.ends);
    let mut outcomes: Vec<Outcome> =
        runs.map(|(moves, end)| outcome(program, moves, end)).collect();
    outcomes
        .sort_by(|one, other| (one.text.len(), &one.text).cmp(&(other.text.len(), &other.text)));
    let mut cut = found
        .shortfall
        .as_ref()
        .map(|short| (short.limit, decide::shortfall(&rules, short, arguments.effort.allowance())));
    outcomes.dedup_by(|one, other| one.json == other.json);
    if outcomes.iter().any(|outcome| outcome.is_output_cut) {
        let limit = crate::base::limits::OUTPUT_BYTES >> 20;
        cut =
            cut.or(Some((Limit::Size, format!("a run prints more than the limit of {limit} MiB"))));
    }
    if let Some(folder) = &arguments.witnesses {
        save_all(&rules, &mut outcomes, folder, &output)?;
    }
    let caveats = cut.is_none().then(|| Caveats::of(&rules, &found.proof.unwrap_or_default()));
    output.write(|out| {
        if !arguments.json {
            return print(&rules, &outcomes, cut.as_ref(), caveats.as_ref(), out);
        }
        let mut report = report(&outcomes, cut.as_ref());
        caveats.iter().for_each(|caveats| caveats.describe(&mut report, &rules));
        writeln!(out, "{report}")
    })?;
    Ok(if cut.is_some() { INCOMPLETE } else { 0 })
}

fn outcome(program: &Interpreted, moves: Vec<Move>, end: End) -> Outcome {
    let End { status, output, is_output_cut, world } = end;
    let Some(world) = world.filter(|_| !program.program.is_process()) else {
        let printed = String::from_utf8_lossy(&output);
        let status = status.unwrap_or(0);
        let json = json!({"output": printed, "exit": status});
        let text = format!("exit {status}, output {printed:?}");
        return Outcome { moves, json, text, is_output_cut };
    };
    let globals = program.program.globals(&world).into_iter().filter(|it| !it.is_synchronisation());
    let settings = globals.map(|it| format!("{} = {}", it.name, it.show(&world, VALUE_WIDTH)));
    let mut text = settings.collect::<Vec<String>>().join(", ");
    if text.is_empty() {
        text.push_str("(no globals)");
    }
    Outcome { moves, json: json!({"globals": world.globals_json()}), text, is_output_cut }
}

/// Saves `outcome-1.ron` and on. A file of that name that is no trace is never replaced.
fn save_all(
    rules: &Rules,
    outcomes: &mut [Outcome],
    folder: &Path,
    output: &Output,
) -> Result<(), Error> {
    let name = folder.display().to_string();
    std::fs::create_dir_all(folder).map_err(|error| files::failure("create", &name, &error))?;
    for (outcome, number) in outcomes.iter_mut().zip(1..) {
        let path: PathBuf = folder.join(format!("outcome-{number}.ron"));
        output.spare(&path)?;
        if files::has_content(&path) {
            warn(&escape(&format!("note: replacing {}", path.display())));
        }
        let mut debugger = Debugger::new(Recording::new(rules.clone()));
        debugger.take(&outcome.moves)?;
        debugger.save(Some(path.clone()), false)?;
        outcome.json["witness"] = path.display().to_string().into();
        outcome.text.push_str(&format!("  ({})", path.display()));
    }
    Ok(())
}

fn report(outcomes: &[Outcome], cut: Option<&(Limit, String)>) -> Value {
    let listed: Value = outcomes.iter().map(|outcome| outcome.json.clone()).collect();
    let mut report = json!({"complete": cut.is_none(), "outcomes": listed});
    if let Some((limit, reason)) = cut {
        report["limit"] = limit.key().into();
        report["reason"] = reason.as_str().into();
    }
    report
}

fn print(
    rules: &Rules,
    outcomes: &[Outcome],
    cut: Option<&(Limit, String)>,
    caveats: Option<&Caveats>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let count = counted(outcomes.len(), "outcome");
    let bound = caveats.and_then(Caveats::finite_bound);
    let bound = bound.map(|k| format!(" at K = {k}")).unwrap_or_default();
    match cut {
        Some((_, reason)) => {
            writeln!(out, "{count} so far; there may be more, as {}", escape(reason))?
        }
        None if outcomes.is_empty() => writeln!(out, "no run ends normally{bound}")?,
        None => writeln!(out, "{count}, and there is no other{bound}")?,
    }
    outcomes.iter().try_for_each(|outcome| writeln!(out, "  {}", escape(&outcome.text)))?;
    let mut clauses = caveats.iter().flat_map(|caveats| caveats.clauses(rules));
    clauses.try_for_each(|clause| writeln!(out, "assumes: {}", escape(&clause)))
}
