//! The options that say how to load a file. Every command takes them.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::output::warn;
use super::progress;
use crate::base::limits;
use crate::base::text::{Error, escape, files};
use crate::lang::c::{Database, Flag, copies, project};
use crate::lang::{Input, Level, Options};
use crate::system::program::{Hazard, MemoryModel, Semantics, SignalNumber};
use crate::system::table::Bound;

#[derive(Args)]
pub struct Settings {
    /// The model's format, where no extension tells it: for `-` (standard input) or a pipe
    #[arg(long = "as", value_name = "FORMAT", value_parser = formats(), ignore_case = true)]
    pub read_as: Option<String>,
    /// How often each thread may be switched out; overrides the file
    #[arg(long, value_name = "K|unbounded")]
    bound: Option<Bound>,
    /// A target, in the file's own notation; overrides the file, and may be repeated
    #[arg(long = "target", value_name = "T")]
    targets: Vec<String>,
    /// The initial configuration of a .tts or .pds file
    #[arg(long, value_name = "CONFIGURATION")]
    init: Option<String>,
    /// How far down the reductions to go [default: kill-dcps]
    #[arg(long)]
    level: Option<LevelName>,
    /// Give a constant of a .conc program another value, or define a C macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// A folder to look for C headers in
    #[arg(short = 'I', value_name = "DIR")]
    includes: Vec<String>,
    /// A flag of gcc's, which may also stand by itself: -U, -include, -isystem, -iquote and -std=
    /// are honoured, and -pthread, -O2, -g, -Wall, -fPIC, -lm and their kin are accepted
    #[arg(long = "cflag", value_name = "FLAG", allow_hyphen_values = true)]
    flags: Vec<Flag>,
    /// Take each C file's flags from this compile_commands.json, or the one in this folder; with no
    /// file named, take its `main` and what that needs
    #[arg(long, value_name = "PATH")]
    compile_commands: Option<PathBuf>,
    /// What a C program reads from standard input [default: nothing]
    #[arg(long, value_name = "FILE")]
    stdin: Option<PathBuf>,
    /// Let a C program see a copy of this file or folder, under the same path; may be repeated
    #[arg(long = "file", value_name = "PATH")]
    copies: Vec<PathBuf>,
    /// Put this in a C program's environment; may be repeated
    #[arg(long = "env", value_name = "NAME=VALUE", value_parser = variable)]
    environment: Vec<String>,
    /// Take `volatile` accesses for acquiring loads and releasing stores, as older code means them
    #[arg(long)]
    volatile_is_atomic: bool,
    /// What a load may read [default: c11 for C, sc for .conc]
    #[arg(long, value_name = "MODEL")]
    #[arg(value_parser = one_of::<MemoryModel>(MemoryModel::ALL.map(MemoryModel::name)))]
    memory_model: Option<MemoryModel>,
    /// Let this happen too, as it may on a real system; may be repeated
    #[arg(long = "hazard", value_name = "NAME")]
    #[arg(value_parser = one_of::<Hazard>(Hazard::ALL.map(Hazard::name)))]
    hazards: Vec<Hazard>,
    /// Computing takes no time: a sleep or a time-out ends only when no other thread can move
    #[arg(long)]
    timed: bool,
    /// This signal may arrive once from outside, at any moment; may be repeated
    #[arg(long = "signal", value_name = "NAME")]
    signals: Vec<SignalNumber>,
    /// The same as `--hazard spurious-wakeup`
    #[arg(long)]
    spurious: bool,
    /// Ending with another status is a failure
    #[arg(long, value_name = "N")]
    expect_exit: Option<u8>,
    /// Leave out the races on a variable or a field, in a function, or at FILE:LINE; may be repeated
    #[arg(long = "ignore-race", value_name = "WHAT")]
    ignored_races: Vec<String>,
    /// The other files of a C program
    #[arg(value_name = "MORE.c")]
    units: Vec<String>,
    /// The arguments of a C program
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<String>,
}

impl Settings {
    /// Whether the program's input comes from a pipe or the keyboard.
    pub fn reads_stream(&self) -> bool {
        self.stdin.as_deref().is_some_and(files::is_stream)
    }

    /// The input with what the command line says in place of what a trace or the file said.
    pub fn apply(&self, mut input: Input) -> Result<Input, Error> {
        let compiled_as = input.units();
        let options = &mut input.options;
        options.bound = self.bound.or(options.bound);
        options.init = self.init.clone().or(options.init.take());
        options.level = self.level.map_or(options.level, |level| match level {
            LevelName::KillDcps => Level::KillDcps,
            LevelName::Dcps => Level::Dcps,
            LevelName::Inherit => Level::Inherit,
        });
        options.semantics = self.semantics(options.semantics);
        if let Some(path) = &self.stdin {
            options.standard_input = files::read(path, limits::SOURCE_BYTES)?;
        }
        for path in &self.copies {
            copies::add(&mut options.copies, path)?;
        }
        for variable in &self.environment {
            options.environment.retain(|old| old.split('=').next() != variable.split('=').next());
            options.environment.push(variable.clone());
        }
        for (given, kept) in [
            (&self.targets, &mut options.targets),
            (&self.includes, &mut options.includes),
            (&self.ignored_races, &mut options.ignored_races),
            (&self.units, &mut options.units),
            (&self.arguments, &mut options.arguments),
        ] {
            if !given.is_empty() {
                kept.clone_from(given);
            }
        }
        self.add_flags(options);
        if let Some(path) = &self.compile_commands {
            take_own_flags(&mut input, path)?;
        }
        if input.units() != compiled_as {
            input.preprocessed.clear();
        }
        Ok(input)
    }

    /// They come after those that a trace has saved.
    fn add_flags(&self, options: &mut Options) {
        let name = |define: &String| define.split('=').next().map(str::to_owned);
        options.defines.retain(|old| self.defines.iter().all(|new| name(new) != name(old)));
        options.defines.extend(self.defines.iter().cloned());
        let is_undone = |old: &Flag| self.defines.iter().any(|new| old.is_undone_by(new));
        options.flags.retain(|old| !self.flags.contains(old) && !is_undone(old));
        options.flags.extend(self.flags.iter().cloned());
    }

    /// The sources of the program that `--compile-commands` describes, if that is given.
    pub fn program_of_build(&self) -> Result<Vec<String>, Error> {
        let Some(path) = &self.compile_commands else { return Ok(Vec::new()) };
        let database = Database::open(path)?;
        let mut options = Options { includes: self.includes.clone(), ..Options::default() };
        self.add_flags(&mut options);
        let choose = || project::choose(&database, &options.flags_for(""));
        let chosen = progress::during("looking for `main`", None, choose)?;
        for (source, error) in &chosen.unread {
            warn(&escape(&format!("warning: {source} is left out: {}", error.summary())));
        }
        let sources = shell_words::join(&chosen.sources);
        warn(&escape(&format!("note: {} gives the program {sources}", database.name())));
        Ok(chosen.sources)
    }

    fn semantics(&self, saved: Semantics) -> Semantics {
        let spurious = self.spurious.then_some(Hazard::SpuriousWakeup);
        let hazards = saved.hazards.iter().chain(self.hazards.iter().copied()).chain(spurious);
        Semantics {
            memory: self.memory_model.or(saved.memory),
            hazards: hazards.collect(),
            volatile_is_atomic: self.volatile_is_atomic || saved.volatile_is_atomic,
            is_timed: self.timed || saved.is_timed,
            expected_status: self.expect_exit.or(saved.expected_status),
            outside_signals: saved.outside_signals.with(self.signals.iter().copied().collect()),
            edition: saved.edition,
        }
    }

    /// Every file that went into an input, none of which may be written over.
    pub fn files_read(&self, input: &Input) -> Vec<PathBuf> {
        let database = self.compile_commands.as_deref().map(Database::file_at);
        let is_given = |path: &PathBuf| self.copies.iter().any(|given| path.starts_with(given));
        let copied = input.options.copies.keys().map(PathBuf::from).filter(is_given);
        input.files.iter().chain(&self.stdin).cloned().chain(database).chain(copied).collect()
    }
}

fn take_own_flags(input: &mut Input, database: &Path) -> Result<(), Error> {
    if !input.format.is_preprocessed() {
        return Err(Error::new("--compile-commands applies only to C programs"));
    }
    let database = Database::open(database)?;
    let names = std::iter::once(&input.name).chain(&input.options.units);
    let own_flags = names.map(|name| Ok((name.clone(), database.flags_of(name)?)));
    input.options.own_flags = own_flags.collect::<Result<_, Error>>()?;
    Ok(())
}

#[derive(Clone, Copy, ValueEnum)]
enum LevelName {
    KillDcps,
    Dcps,
    Inherit,
}

fn variable(text: &str) -> Result<String, &'static str> {
    match text.split_once('=') {
        Some((name, _)) if !name.is_empty() => Ok(text.to_owned()),
        _ => Err("it needs a name, `=` and a value, since nothing is taken from your environment"),
    }
}

fn formats() -> PossibleValuesParser {
    PossibleValuesParser::new(crate::lang::Format::extensions().chain(["ron"]))
}

fn one_of<T>(names: impl IntoIterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}
