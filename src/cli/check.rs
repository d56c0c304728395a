//! `dcps check`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use super::arguments::Check;
use super::output::{Output, warn};
use super::{open_source, progress};
use crate::budget::Budget;
use crate::check::{Finding, Goal, Query};
use crate::debugger::{Debugger, Failure};
use crate::decide::{self, Allowance, Decision, Request};
use crate::limits;
use crate::model::{Bound, Move};
use crate::text::{Error, escape, files, thousands};
use crate::trace::{Recording, is_trace};

/// Lines of a witness that are printed.
const MOST_LINES: usize = 60;

pub fn run(arguments: Check) -> Result<u8, Error> {
    let budget = Budget::new(arguments.timeout, arguments.memory);
    let output =
        Output::new(arguments.output.clone(), [Some(&arguments.file), arguments.witness.as_ref()])?;
    if let Some(path) = arguments.witness.as_deref() {
        check_destination(path, &arguments.file)?;
    }
    let source = Arc::new(open_source(&arguments.file, &arguments.question)?);
    output.spare_inputs(&source.input.files)?;
    let goal = if arguments.deadlock { Goal::Deadlock } else { Goal::Target };
    let query = Query { goal, shortest: arguments.shortest, engine: arguments.engine.into() };
    let request = Request { query, least_bound: arguments.min_bound };
    // The first Ctrl-C ends the search with a report. A second one ends the program.
    let _ = signal_hook::flag::register_conditional_shutdown(
        signal_hook::consts::SIGINT,
        130,
        budget.cancel_flag(),
    );
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, budget.cancel_flag());
    let began = Instant::now();
    let decision =
        progress::during("checking", Some(&budget), || decide::run(source, request, &budget))?;
    let allowance = Allowance {
        timeout: arguments.timeout,
        memory_mib: arguments.memory,
        explored: budget.explored(),
    };
    let reason = decide::reason(&decision, request, allowance);
    let Decision { source, bound, found, .. } = decision;
    let (verdict, status) = match &found {
        Ok(Finding::Never { .. }) => ("unreachable", 0),
        Ok(_) => ("reachable", 1),
        Err(_) => ("unknown", 3),
    };
    let mut report = json!({
        "verdict": verdict,
        "reason": reason,
        "explored": allowance.explored,
        "seconds": began.elapsed().as_secs_f64(),
    });
    if let (true, 1, Bound::Finite(k)) = (arguments.min_bound, status, bound) {
        report["min_bound"] = k.into();
    }
    let mut debugger = Debugger::new(Recording::new(source));
    let mut saved = Ok(());
    match &found {
        Ok(Finding::Run { moves, .. }) => {
            report["steps"] = moves.len().into();
            if arguments.witness.is_some() || !arguments.json {
                saved = debugger
                    .take(moves)
                    .and_then(|()| save(&mut debugger, arguments.witness.as_deref()));
            }
        }
        Ok(Finding::TooLong { estimate }) if arguments.witness.is_some() => {
            warn(&format!(
                "warning: no witness was written: it takes {estimate}, and the limit is {}",
                thousands(limits::STEPS)
            ));
        }
        Err(limit) => report["limit"] = limit.key().into(),
        _ => {}
    }
    output.write(|out| match &found {
        _ if arguments.json => writeln!(out, "{report}"),
        Ok(Finding::Run { moves, .. }) => {
            writeln!(out, "{verdict}: {reason}").and_then(|()| print_witness(&debugger, moves, out))
        }
        _ => writeln!(out, "{verdict}: {}", escape(&reason)),
    })?;
    Ok(saved.map(|()| status)?)
}

/// Fails before a long search, not after it.
fn check_destination(path: &Path, input: &Path) -> Result<(), Error> {
    if files::has_content(path) && (!is_trace(path) || files::is_same_file(input, path)) {
        return Err(Error::new(format!(
            "the witness would replace {}, which is something else",
            path.display()
        ))
        .help("choose another name"));
    }
    Ok(())
}

fn save(debugger: &mut Debugger, path: Option<&Path>) -> Result<(), Failure> {
    if let Some(path) = path {
        debugger.save(Some(path.to_owned()), false)?.lines(debugger).iter().for_each(warn);
    }
    Ok(())
}

/// The run in the file's own terms, if it has any; and how it ends.
fn print_witness(debugger: &Debugger, moves: &[Move], out: &mut dyn Write) -> io::Result<()> {
    let (history, layer) = (debugger.history(), debugger.layer());
    let line = |(action, step): (&Move, usize)| {
        let text = match layer {
            Some(layer) => layer.narrate(action.rule()?)?,
            None => debugger.spell_move(*action),
        };
        let thread = layer
            .is_none_or(|layer| layer.is_program())
            .then(|| format!("{:<4}", history.context_at(step - 1).0.to_string()));
        Some(format!("{step:>6}  {}{}", thread.unwrap_or_default(), escape(&text)))
    };
    let mut lines = moves.iter().zip(1..).filter_map(line);
    lines.by_ref().take(MOST_LINES).try_for_each(|line| writeln!(out, "{line}"))?;
    if lines.next().is_some() {
        writeln!(out, "     …  (--witness FILE saves the whole run)")?;
    }
    let ending = debugger.explain().into_iter().skip(usize::from(debugger.machine().at_target()));
    ending.into_iter().try_for_each(|remark| writeln!(out, "{}", escape(&remark.text)))
}
