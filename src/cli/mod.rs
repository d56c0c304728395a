//! Arguments to calls. No semantics.

mod arguments;
mod check;
mod info;
mod output;
mod progress;
mod script;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use serde_json::json;

use crate::debugger::{Debugger, OnDisk};
use crate::source::{Input, Source, translate};
use crate::text::{Error, counted, escape};
use crate::trace::{Opened, Recording, export};
use arguments::{Action, Arguments, Question};
use output::{Output, warn};

const BAD_INPUT: u8 = 2;

/// The `dcps` command.
pub fn main() -> ExitCode {
    // Caught, a file size limit makes a write fail instead of killing the program.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    ExitCode::from(run(Arguments::parse()).unwrap_or_else(|error| {
        warn(&error);
        BAD_INPUT
    }))
}

fn run(arguments: Arguments) -> Result<u8, Error> {
    let Arguments { action, file, question, ascii } = arguments;
    match action {
        None => {
            let warnings = &mut Vec::new();
            let debugger =
                file.as_deref().map(|file| open_debugger(file, &question, warnings)).transpose()?;
            crate::tui::run(debugger, std::mem::take(warnings), ascii)
        }
        Some(Action::Run(arguments)) => script::run(arguments),
        Some(Action::Check(arguments)) => check::run(arguments),
        Some(Action::Info(arguments)) => info::run(arguments),
        Some(Action::Replay { trace, model, json, question, output }) => {
            let output = Output::new(output, [Some(&trace), model.as_ref()])?;
            replay(open_trace(&trace, model.as_deref(), &question)?, json, &output)
        }
        Some(Action::Export { trace, format, question, output }) => {
            let output = Output::new(output, [Some(&trace)])?;
            let recording = open_trace(&trace, None, &question)?;
            if let Some(divergence) = &recording.divergence {
                return Err(Error::new(format!("{}: {divergence}", trace.display()))
                    .help("open it in the debugger, and save what fits"));
            }
            output.write(|out| export(&recording, format.into(), out)).map(|()| 0)
        }
        Some(Action::Translate(arguments)) => {
            let output = Output::new(arguments.output.clone(), [Some(&arguments.file)])?;
            let printer =
                translate(open_input(&arguments.file, &arguments.question)?, arguments.wanted())?;
            output.write(printer).map(|()| 0)
        }
        Some(Action::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "dcps", &mut script);
            Output::default().write(|out| out.write_all(&script)).map(|()| 0)
        }
        Some(Action::Man) => Output::default().write(manual).map(|()| 0),
    }
}

/// One page: the debugger, then each command with its options and examples.
fn manual(out: &mut dyn Write) -> std::io::Result<()> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    clap_mangen::Man::new(command.clone()).render(out)?;
    for subcommand in command.get_subcommands() {
        let (page, mut body) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
        page.render_synopsis_section(&mut body)?;
        page.render_options_section(&mut body)?;
        page.render_extra_section(&mut body)?;
        writeln!(out, ".SH \"DCPS {}\"", subcommand.get_name().to_uppercase())?;
        out.write_all(
            String::from_utf8_lossy(&body)
                .replace(".SH EXTRA", ".PP")
                .replace(".SH ", ".SS ")
                .as_bytes(),
        )?;
    }
    Ok(())
}

fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Opened, Error> {
    progress::during(&format!("reading {}", path.display()), None, || Opened::read(path, warnings))
}

/// The model in a file, or in a trace, with the options of the command line.
fn open_input(path: &Path, question: &Question) -> Result<Input, Error> {
    let mut warnings = Vec::new();
    let opened = read(path, &mut warnings);
    warnings.iter().for_each(warn);
    Ok(question.apply(opened?.into_input()))
}

fn open_source(path: &Path, question: &Question) -> Result<Source, Error> {
    Source::new(open_input(path, question)?)
        .inspect(|source| source.warnings().iter().for_each(warn))
}

fn open_debugger(
    path: &Path,
    question: &Question,
    warnings: &mut Vec<String>,
) -> Result<Debugger, Error> {
    let on_disk = Some(OnDisk::now(path));
    match read(path, warnings)? {
        Opened::Model(input) => {
            let source = Source::new(question.apply(input))
                .inspect_err(|_| warnings.iter().for_each(warn))?;
            warnings.extend(source.warnings());
            Ok(Debugger { model_file: on_disk, ..Debugger::new(Recording::new(source)) })
        }
        Opened::Trace(file) => {
            let input = question.apply(file.input());
            let recording =
                progress::during("replaying", None, || Recording::replay(*file, Some(input)))?;
            Ok(Debugger { trace_file: on_disk, ..Debugger::new(recording) })
        }
    }
}

fn open_trace(path: &Path, model: Option<&Path>, question: &Question) -> Result<Recording, Error> {
    let mut warnings = Vec::new();
    let Opened::Trace(file) = read(path, &mut warnings)? else {
        return Err(Error::new(format!("{} is a model, not a trace", path.display()))
            .help("`dcps check FILE --witness run.ron` writes a trace"));
    };
    let mut input = file.input();
    if let Some(model) = model {
        let other = read(model, &mut warnings)?.into_input();
        input = Input {
            options: if other.format == input.format {
                input.options
            } else {
                other.options.clone()
            },
            ..other
        };
    }
    warnings.iter().for_each(warn);
    progress::during("replaying", None, || Recording::replay(*file, Some(question.apply(input))))
}

fn replay(mut recording: Recording, as_json: bool, output: &Output) -> Result<u8, Error> {
    let history = &mut recording.history;

    let is_cut_short = recording.divergence.as_ref().is_some_and(|stop| stop.cuts_current);
    history.go_to(if is_cut_short { history.cursor() } else { history.len() });
    let (machine, divergence) = (history.machine(), recording.divergence.as_ref());
    let (state, status) = (machine.model().states.name(machine.state()), machine.status().key());
    let cause = divergence.map(|stop| {
        if is_cut_short { stop.to_string() } else { format!("on a side branch, {stop}") }
    });
    cause.iter().for_each(|cause| warn(&Error::new(cause)));
    let diverged_at = divergence.map(|stop| stop.after.step + 1);
    output.write(|out| match as_json {
        true => writeln!(out, "{}", json!({"steps": machine.steps(), "diverged_at": diverged_at, "state": state, "status": status, "cause": cause})),
        false => writeln!(out, "replayed {}: state {}, {status}", counted(machine.steps(), "step"), escape(state)),
    })?;
    Ok(divergence.is_some().into())
}
