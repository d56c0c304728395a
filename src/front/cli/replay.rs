//! `dcps replay`.

use serde_json::json;

use super::output::{Output, warn};
use crate::base::question::Question;
use crate::base::text::{Error, counted, escape};
use crate::session::trace::Recording;
use crate::system::narrate;
use crate::system::stepper::Stepper;
use crate::system::table::{Reason, Status};

pub fn run(mut recording: Recording, as_json: bool, output: &Output) -> Result<u8, Error> {
    let divergence = recording.divergence.as_ref();
    let is_cut_short = divergence.is_some_and(|stop| stop.cuts_current);
    if !is_cut_short {
        recording.history.go_to(recording.history.len());
    }
    let history = &recording.history;
    let cause = divergence.map(|stop| match is_cut_short {
        true => stop.to_string(),
        false => format!("on a side branch, {stop}"),
    });
    if let Some(cause) = &cause {
        warn(&Error::new(cause));
    }
    let stepper = history.stepper();
    let state = stepper.state_name();
    let status = stepper.status().key();
    let mut report = json!({
        "steps": stepper.steps(),
        "diverged_at": divergence.map(|stop| stop.after.step + 1),
        "state": state,
        "status": status,
        "cause": cause,
    });
    if as_json {
        report["kind"] = kind(&recording).into();
        report["preemptions"] = preemptions(&recording).into();
    }
    if let Some(loop_from) = history.fact().and_then(|fact| fact.loop_from) {
        report["loop_from"] = loop_from.into();
    }
    let steps = counted(stepper.steps(), "step");
    output.write(|out| match stepper.world() {
        _ if as_json => writeln!(out, "{report}"),
        None => writeln!(out, "replayed {steps}: state {}, {status}", escape(&state)),
        Some(world) => {
            writeln!(out, "replayed {steps}: {status}")?;
            let headline = narrate::headline(world, history.fact());
            headline.iter().try_for_each(|headline| writeln!(out, "{}", escape(headline)))
        }
    })?;
    Ok(divergence.is_some().into())
}

/// The question that the run up to the cursor answers, as `check` names it.
fn kind(recording: &Recording) -> Option<&'static str> {
    let history = &recording.history;
    let asked = [recording.rules.default_questions(), recording.questions.clone()].concat();
    let stepper = history.stepper();
    let (is_deadlock, has_race) = match stepper {
        Stepper::Table(machine) => (machine.is_deadlock(), false),
        Stepper::Program(world) => {
            let has_race = || world.race_among(&stepper.thread_ids()).is_some();
            (world.is_deadlock(), asked.contains(&Question::Race) && has_race())
        }
    };
    let question = match history.fact() {
        Some(fact) => &fact.question,
        None if stepper.status() == Status::Target => &Question::Failure,
        None if is_deadlock => &Question::Deadlock,
        None if has_race => &Question::Race,
        None => return None,
    };
    Some(question.kind())
}

/// The switches, up to the cursor, away from a thread that could have taken a step.
fn preemptions(recording: &Recording) -> usize {
    let moves = recording.history.moves(recording.history.cursor());
    let mut stepper = recording.rules.start();
    let mut count = 0;
    for stretch in moves.chunk_by(|_, next| !next.is_switch()) {
        let can_move = match &stepper {
            Stepper::Table(machine) => machine.why().reason(machine.active()) == Reason::CanMove,
            Stepper::Program(world) => world.would_preempt(),
        };
        count += usize::from(stretch[0].is_switch() && can_move);
        if stepper.run(stretch).is_err() {
            break;
        }
    }
    count
}
