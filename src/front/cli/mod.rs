//! Arguments to calls. No semantics.

mod arguments;
mod asking;
mod cflags;
mod check;
mod graph;
mod info;
mod manual;
mod open;
mod outcomes;
mod output;
mod progress;
mod replay;
mod script;
mod settings;
mod verdict;

use std::fs::File;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use filedescriptor::{FileDescriptor, StdioDescriptor};

use crate::base::budget::Budget;
use crate::base::text::{Error, files};
use crate::front::export::{Excerpt, LeftOut, export};
use crate::front::tui;
use crate::lang::translate;
use crate::session::debugger::Debugger;
use arguments::{Action, Arguments};
use open::{format_advice, open_debugger, open_input, open_trace};
use output::{Output, warn};
use settings::Settings;

const BAD_INPUT: u8 = 2;

/// The `dcps` command.
pub fn main() -> ExitCode {
    // Caught, a file size limit makes a write fail instead of killing the program.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    files::finish_work_before_signals();
    let words = cflags::prepare(std::env::args_os().collect(), Arguments::command());
    let status = words.and_then(|words| run(Arguments::parse_from(words)));
    files::wind_up();
    ExitCode::from(status.unwrap_or_else(|error| {
        warn(&error);
        BAD_INPUT
    }))
}

fn run(arguments: Arguments) -> Result<u8, Error> {
    let Arguments { action, file, settings, ascii } = arguments;
    match action {
        None => screen(file, settings, ascii),
        Some(Action::Run(arguments)) => script::run(arguments),
        Some(Action::Check(arguments)) => check::run(arguments),
        Some(Action::Outcomes(arguments)) => outcomes::run(arguments),
        Some(Action::Graph(arguments)) => graph::run(arguments),
        Some(Action::Info(arguments)) => info::run(arguments),
        Some(Action::Replay { trace, model, json, settings, output }) => {
            let output = Output::new(output, [Some(&trace), model.as_ref()])?;
            let recording = open_trace(&trace, model.as_deref(), &settings)?;
            output.spare_inputs(&settings.files_read(recording.rules.input()))?;
            replay::run(recording, json, &output)
        }
        Some(Action::Export { trace, format, from, to, settings, output }) => {
            let output = Output::new(output, [Some(&trace)])?;
            let recording = open_trace(&trace, None, &settings)?;
            if let Some(divergence) = &recording.divergence {
                return Err(Error::new(format!("{}: {divergence}", trace.display()))
                    .help("open it in the debugger, and save what fits"));
            }
            output.spare_inputs(&settings.files_read(recording.rules.input()))?;
            let excerpt = Excerpt::new(from, to, recording.history.len())?;
            let mut debugger = Debugger::new(recording);
            let mut left_out = LeftOut::default();
            output.write(|out| {
                export(&mut debugger, format.into(), excerpt, out).map(|gaps| left_out = gaps)
            })?;
            if let Some(text) = left_out.describe() {
                let advice = if excerpt.is_chosen { "a shorter" } else { "a" };
                warn(&format!("note: the export {text}. --from and --to choose {advice} range."));
            }
            Ok(0)
        }
        Some(Action::Translate(arguments)) => {
            let output = Output::new(arguments.output.clone(), [Some(&arguments.file)])?;
            let input = open_input(&arguments.file, &arguments.settings)?;
            output.spare_inputs(&input.files)?;
            let advise = format_advice(&input, &arguments.settings);
            let budget = Budget::new(arguments.timeout, arguments.memory);
            let printer = translate(input, arguments.wanted(), &budget).map_err(advise)?;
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

/// The screen loads the file itself, so that it can come up at once.
fn screen(file: Option<PathBuf>, settings: Settings, ascii: bool) -> Result<u8, Error> {
    let Some(path) = file else { return tui::run(None, open::opener, ascii) };
    let name = files::input_name(&path);
    let reads_stream = files::is_stream(&path) || settings.reads_stream();
    if tui::has_terminal() && !reads_stream {
        return tui::run(Some((name, open::loader(path, settings))), open::opener, ascii);
    }
    // A stream may be the keyboard, and with no terminal a bad file is still reported first.
    let mut warnings = Vec::new();
    let debugger = open_debugger(&path, &settings, &mut warnings)?;
    if files::is_standard_input(&path) || settings.reads_stream() {
        take_keys_from_terminal();
    }
    let loaded: tui::Loader = Box::new(move |_, said| {
        *said = warnings;
        Ok(debugger)
    });
    tui::run(Some((name, loaded)), open::opener, ascii)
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
