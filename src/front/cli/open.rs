//! From the files and options of a command line to rules, a recording or a debugger.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Parser;

use super::arguments::Arguments;
use super::output::warn;
use super::progress;
use super::settings::Settings;
use crate::base::budget::Budget;
use crate::base::text::{Error, files};
use crate::front::tui::Loader;
use crate::lang::{Format, Input};
use crate::session::debugger::{Debugger, OnDisk};
use crate::session::rules::Rules;
use crate::session::trace::{Opened, Recording};

fn read(path: &Path, read_as: Option<&str>, warnings: &mut Vec<String>) -> Result<Opened, Error> {
    let mut read = || Opened::read_as(path, read_as, warnings);
    if files::is_standard_input(path) && std::io::stdin().is_terminal() {
        warn(&"reading the model from the keyboard; Ctrl-D ends it");
        return read();
    }
    progress::during(&format!("reading {}", files::input_name(path)), None, read)
}

/// Adds to the errors in a text that it was taken for `.dcps`, if nothing said that it is.
pub fn format_advice(input: &Input, settings: &Settings) -> impl Fn(Error) -> Error + use<> {
    let is_guess = input.format == Format::Dcps
        && settings.read_as.is_none()
        && !input.name.to_lowercase().contains(".dcps");
    move |error| {
        if is_guess && !error.located().is_empty() {
            return error.help("this was read as a .dcps file; `--as FORMAT` names another format");
        }
        error
    }
}

fn load(input: Input, settings: &Settings, budget: &Budget) -> Result<Rules, Error> {
    let advise = format_advice(&input, settings);
    Rules::load_within(input, budget).map_err(advise)
}

/// The model in a file, or in a trace, with the options of the command line.
pub fn open_input(path: &Path, settings: &Settings) -> Result<Input, Error> {
    let mut warnings = Vec::new();
    let opened = read(path, settings.read_as.as_deref(), &mut warnings);
    warnings.iter().for_each(warn);
    settings.apply(opened?.into_input())
}

pub fn open_rules(path: &Path, settings: &Settings, budget: &Budget) -> Result<Rules, Error> {
    load(open_input(path, settings)?, settings, budget)
        .inspect(|rules| rules.warnings().iter().for_each(warn))
}

pub fn open_debugger(
    path: &Path,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Debugger, Error> {
    let on_disk = OnDisk::now(path);
    let opened = read(path, settings.read_as.as_deref(), warnings)?;
    let load = || debugger_of(opened, on_disk, settings, &Budget::endless(), warnings);
    progress::during("loading", None, load).inspect_err(|_| warnings.iter().for_each(warn))
}

/// What the screen needs to open a file by itself. It writes nothing to the terminal.
pub fn loader(path: PathBuf, settings: Settings) -> Loader {
    Box::new(move |budget, warnings| {
        let on_disk = OnDisk::now(&path);
        let opened = Opened::read_as(&path, settings.read_as.as_deref(), warnings)?;
        debugger_of(opened, on_disk, &settings, budget, warnings)
    })
}

/// A file that is named on the screen takes none of the command line's options.
pub fn opener(path: PathBuf) -> Loader {
    loader(path, Arguments::parse_from(["dcps"]).settings)
}

fn debugger_of(
    opened: Opened,
    on_disk: Option<OnDisk>,
    settings: &Settings,
    budget: &Budget,
    warnings: &mut Vec<String>,
) -> Result<Debugger, Error> {
    match opened {
        Opened::Model(input) => {
            let rules = load(settings.apply(*input)?, settings, budget)?;
            warnings.extend(rules.warnings());
            let on_disk = on_disk.map(|file| file.with_files_of(rules.input()));
            Ok(Debugger { model_file: on_disk, ..Debugger::new(Recording::new(rules)) })
        }
        Opened::Trace(file) => {
            let input = settings.apply(file.input())?;
            let recording = Recording::replay_within(*file, Some(input), budget)?;
            Ok(Debugger { trace_file: on_disk, ..Debugger::new(recording) })
        }
    }
}

pub fn open_trace(
    path: &Path,
    model: Option<&Path>,
    settings: &Settings,
) -> Result<Recording, Error> {
    let mut warnings = Vec::new();
    if files::is_standard_input(path) && model.is_some_and(files::is_standard_input) {
        return Err(Error::new("the trace and the model cannot both come from standard input")
            .help("put one of them in a file"));
    }
    // `--as` speaks of the model, if there is one.
    let read_as = settings.read_as.as_deref();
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
    let input = settings.apply(input)?;
    progress::during("replaying", None, || Recording::replay(*file, Some(input)))
}
