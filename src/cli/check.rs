//! `dcps check`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::Check;
use super::output::{Output, warn};
use super::{open_source, progress};
use crate::budget::{Budget, Limit};
use crate::check::{Finding, Goal, Query};
use crate::debugger::{Debugger, Failure};
use crate::limits;
use crate::model::{Bound, Move};
use crate::source::Source;
use crate::text::{Error, counted, escape, files, thousands};
use crate::trace::{Recording, is_trace};

/// Lines of a witness that are printed.
const MOST_LINES: usize = 60;
/// How long a search that has hit a limit is waited for.
const GRACE: Duration = Duration::from_millis(100);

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
    source.require_target(goal)?;
    let query = Query { goal, shortest: arguments.shortest, engine: arguments.engine.into() };
    // The first Ctrl-C ends the search with a report. A second one ends the program.
    let _ = signal_hook::flag::register_conditional_shutdown(
        signal_hook::consts::SIGINT,
        130,
        budget.cancel_flag(),
    );
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, budget.cancel_flag());
    let began = Instant::now();
    let (source, found) = progress::during("checking", Some(&budget), || {
        search(source, query, arguments.min_bound, &budget)
    })?;
    let (verdict, status) = match &found {
        Ok(Finding::Never { .. }) => ("unreachable", 0),
        Ok(_) => ("reachable", 1),
        Err(_) => ("unknown", 3),
    };
    let bound = source.input.options.bound.unwrap_or(source.model.bound);
    let reason = reason(&found, &arguments, &source, &budget);
    let mut report = json!({"verdict": verdict, "reason": reason, "explored": budget.explored(), "seconds": began.elapsed().as_secs_f64()});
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

type Found = Result<Finding, Limit>;

/// Searches on another thread, which is left behind if it is slow to notice a limit. Returns the source last tried.
fn search(
    source: Arc<Source>,
    query: Query,
    wants_least: bool,
    budget: &Budget,
) -> Result<(Arc<Source>, Found), Error> {
    let (tried, (sender, answer)) =
        (Arc::new(Mutex::new(source.clone())), std::sync::mpsc::channel());
    let (noted, share) = (tried.clone(), budget.clone());
    let work = move || {
        let note = |source: &Arc<Source>| {
            noted.lock().into_iter().for_each(|mut last| *last = source.clone())
        };
        let found = if wants_least {
            least_bound(&source, query, &share, note)
        } else {
            Ok(source.check(&source.start(), query, &share))
        };
        sender.send(found).ok()
    };
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(work)
        .map_err(|error| Error::new(format!("cannot start the search: {error}")))?;
    let found = loop {
        let is_over = budget.check(0);
        match (answer.recv_timeout(GRACE), is_over) {
            (Ok(found), _) => break found?,
            (Err(RecvTimeoutError::Disconnected), _) => {
                return Err(Error::new("the search has failed, which is a bug"));
            }
            (Err(_), Err(limit)) => break Err(limit),
            (Err(_), Ok(())) => {}
        }
    };
    let source = tried.lock().unwrap_or_else(PoisonError::into_inner).clone();
    Ok((source, found))
}

/// Tries K = 0, 1, 2, … and tells `note` of each.
fn least_bound(
    source: &Source,
    query: Query,
    budget: &Budget,
    note: impl Fn(&Arc<Source>),
) -> Result<Found, Error> {
    let unbounded = source.with_bound(Bound::Unbounded)?;
    let (mut may_be_hopeless, mut k) = (true, 0);
    loop {
        let began = Instant::now();
        let candidate = Arc::new(source.with_bound(Bound::Finite(k))?);
        note(&candidate);
        let found =
            budget.check(0).and_then(|()| candidate.check(&candidate.start(), query, budget));
        if !matches!(found, Ok(Finding::Never { for_every_bound: false, .. })) {
            return Ok(found);
        }
        // Counting up never ends if no K is enough, so the question without a bound gets a turn as well.
        if may_be_hopeless && !(query.goal == Goal::Deadlock && candidate.model.has_kills()) {
            let turn = budget.at_most(began.elapsed() + Duration::from_millis(20) * (k + 1));
            match unbounded.check(&unbounded.start(), Query { shortest: false, ..query }, &turn) {
                Ok(Finding::Never { how, .. }) => return Ok(Ok(Finding::never(how, true))),
                other => may_be_hopeless = other.is_err(),
            }
        }
        k += 1;
    }
}

fn reason(found: &Found, arguments: &Check, source: &Source, budget: &Budget) -> String {
    let bound = source.input.options.bound.unwrap_or(source.model.bound);
    let pushes = source.model.rules.iter().any(|rule| rule.push.len() == 2);
    let what = if arguments.deadlock { "a deadlock" } else { "a target" };
    let k = match bound {
        Bound::Finite(k) if arguments.min_bound => {
            format!("at K = {k}, the least bound that allows it,")
        }
        Bound::Finite(k) => format!("at K = {k}"),
        Bound::Unbounded => "with no bound".to_owned(),
    };
    match found {
        Ok(Finding::Run { moves, shortest }) => {
            format!(
                "{k} {what} is reached in {}{}",
                counted(moves.len(), "step"),
                if *shortest { ", the fewest possible" } else { "" }
            )
        }
        Ok(Finding::TooLong { estimate }) => format!("{k} {what} is reached, in {estimate}"),
        Ok(Finding::Never { how, for_every_bound: true }) => {
            format!("{how}. This holds for every K.")
        }
        Ok(Finding::Never { how, .. }) => {
            format!("{how}. This holds {k}.").replace("holds at K", "holds for K")
        }
        Err(Limit::Internal) => format!("{}. Please report it.", Limit::Internal),
        Err(limit) => {
            let size = match limit {
                Limit::Time => arguments
                    .timeout
                    .map(|time| format!(" (--timeout {})", time.as_secs_f64()))
                    .unwrap_or_default(),
                Limit::Memory => format!(" (--memory {} MiB)", arguments.memory),
                _ => String::new(),
            };
            let below = if arguments.min_bound {
                format!(" No K below {bound} is enough.")
            } else {
                String::new()
            };
            let hard = match (bound, arguments.deadlock) {
                (_, true) => {
                    " Where configurations are infinitely many, a deadlock cannot always be ruled out."
                }
                (Bound::Unbounded, _) if pushes => {
                    " With recursion and no bound the question is undecidable; a finite --bound is always decided."
                }
                _ => "",
            };
            format!(
                "{limit}{size} after visiting {} configurations and markings.{below}{hard}",
                thousands(budget.explored())
            )
        }
    }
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
