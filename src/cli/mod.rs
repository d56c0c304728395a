//! Arguments to calls. No semantics.

mod arguments;
mod check;
mod info;
mod manual;
mod output;
mod progress;
mod script;

use std::fs::File;
use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use filedescriptor::{FileDescriptor, StdioDescriptor};
use serde_json::json;

use crate::debugger::{Debugger, OnDisk};
use crate::source::{Format, Input, Source, translate};
use crate::text::{Error, counted, escape, files};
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
    if action.is_some() {
        files::finish_writes_before_signals();
    }
    match action {
        None => {
            let warnings = &mut Vec::new();
            let debugger =
                file.as_deref().map(|file| open_debugger(file, &question, warnings)).transpose()?;
            if file.as_deref().is_some_and(files::is_standard_input) {
                take_keys_from_terminal();
            }
            crate::tui::run(debugger, std::mem::take(warnings), ascii)
        }
        Some(Action::Run(arguments)) => script::run(arguments),
        Some(Action::Check(arguments)) => check::run(arguments),
        Some(Action::Info(arguments)) => info::run(arguments),
        Some(Action::Replay { trace, model, json, question, output }) => {
            let output = Output::new(output, [Some(&trace), model.as_ref()])?;
            let recording = open_trace(&trace, model.as_deref(), &question)?;
            output.spare_inputs(&recording.source.input.files)?;
            replay(recording, json, &output)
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
            let input = open_input(&arguments.file, &arguments.question)?;
            output.spare_inputs(&input.files)?;
            let advise = format_advice(&input, &arguments.question);
            let printer = translate(input, arguments.wanted()).map_err(advise)?;
            output.write(printer).map(|()| 0)
        }
        Some(Action::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "dcps", &mut script);
            Output::default().write(|out| out.write_all(&script)).map(|()| 0)
        }
        Some(Action::Man) => Output::default().write(manual::write).map(|()| 0),
    }
}

/// Standard input held the model, so the terminal takes its place. With no terminal, the screen
/// says that it needs one.
fn take_keys_from_terminal() {
    if !std::io::stdin().is_terminal()
        && let Ok(terminal) = File::options().read(true).write(true).open("/dev/tty")
    {
        let _ = FileDescriptor::redirect_stdio(&terminal, StdioDescriptor::Stdin);
    }
}

fn read(path: &Path, read_as: Option<&str>, warnings: &mut Vec<String>) -> Result<Opened, Error> {
    let mut read = || Opened::read_as(path, read_as, warnings);
    if files::is_standard_input(path) && std::io::stdin().is_terminal() {
        warn(&"reading the model from the keyboard; Ctrl-D ends it");
        return read();
    }
    progress::during(&format!("reading {}", files::input_name(path)), None, read)
}

/// Adds to the errors in a text that it was taken for `.dcps`, if nothing said that it is.
fn format_advice(input: &Input, question: &Question) -> impl Fn(Error) -> Error + use<> {
    let is_guess = input.format == Format::Dcps
        && question.read_as.is_none()
        && !input.name.to_lowercase().contains(".dcps");
    move |error| {
        if is_guess && !error.located().is_empty() {
            return error.help("this was read as a .dcps file; `--as FORMAT` names another format");
        }
        error
    }
}

fn load(input: Input, question: &Question) -> Result<Source, Error> {
    let advise = format_advice(&input, question);
    Source::new(input).map_err(advise)
}

/// The model in a file, or in a trace, with the options of the command line.
fn open_input(path: &Path, question: &Question) -> Result<Input, Error> {
    let mut warnings = Vec::new();
    let opened = read(path, question.read_as.as_deref(), &mut warnings);
    warnings.iter().for_each(warn);
    Ok(question.apply(opened?.into_input()))
}

fn open_source(path: &Path, question: &Question) -> Result<Source, Error> {
    load(open_input(path, question)?, question)
        .inspect(|source| source.warnings().iter().for_each(warn))
}

fn open_debugger(
    path: &Path,
    question: &Question,
    warnings: &mut Vec<String>,
) -> Result<Debugger, Error> {
    let on_disk = OnDisk::now(path);
    match read(path, question.read_as.as_deref(), warnings)? {
        Opened::Model(input) => {
            let on_disk = on_disk.map(|file| file.with_files_of(&input));
            let source = load(question.apply(input), question)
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
    if files::is_standard_input(path) && model.is_some_and(files::is_standard_input) {
        return Err(Error::new("the trace and the model cannot both come from standard input")
            .help("put one of them in a file"));
    }
    // `--as` speaks of the model, if there is one.
    let read_as = question.read_as.as_deref();
    let Opened::Trace(file) = read(path, read_as.filter(|_| model.is_none()), &mut warnings)?
    else {
        return Err(Error::new(format!("{} is a model, not a trace", files::input_name(path)))
            .help("`dcps check FILE --witness run.ron` writes a trace"));
    };
    let mut input = file.input();
    if let Some(model) = model {
        let other = read(model, read_as, &mut warnings)?.into_input();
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
