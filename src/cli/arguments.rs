//! The command line, as clap sees it.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::check::Engine;
use crate::limits;
use crate::model::Bound;
use crate::source::{Caps, Input, Level, Output};
use crate::trace::Export;

/// A debugger for dynamic networks of concurrent pushdown systems
///
/// Schedule rules and context switches by hand, replay a trace, and ask why a run is stuck. Every
/// command takes .dcps, .conc, .cp, .rnp, .tdpn, .spec, .pnml, .tts and .pds files, and .ron
/// traces. `-` is standard input. Bad input or usage is status 2.
#[derive(Parser)]
#[command(name = "dcps", version, args_conflicts_with_subcommands = true)]
#[command(
    after_help = "Examples:\n  dcps                        pick a built-in example\n  dcps model.dcps --bound 2   debug a model\n  dcps run.ron                replay a trace"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub action: Option<Action>,
    /// A model or a trace to open in the debugger; without one, the built-in examples are offered
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub question: Question,
    /// Draw with ASCII only
    #[arg(long)]
    pub ascii: bool,
}

#[derive(Subcommand)]
pub enum Action {
    /// Run debugger commands without a screen (status 1 if a move is refused)
    #[command(
        after_help = "Examples:\n  dcps run model.dcps --script steps.txt\n  printf 'solve\\nprint\\n' | dcps run model.dcps --script - --json"
    )]
    Run(Run),
    /// Check every step of a trace (status 1 if one cannot be taken)
    #[command(
        after_help = "Examples:\n  dcps replay run.ron\n  dcps replay run.ron --model edited.dcps --json"
    )]
    Replay {
        /// A .ron trace
        trace: PathBuf,
        /// Replay against this model instead, matching rules by what they say
        #[arg(long, value_name = "FILE")]
        model: Option<PathBuf>,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        question: Question,
        #[command(flatten)]
        output: Destination,
    },
    /// Decide reachability (status 0 unreachable, 1 reachable, 3 unknown)
    #[command(
        after_help = "Examples:\n  dcps check model.dcps --witness run.ron\n  dcps check philosophers.conc --deadlock\n  dcps check net.pnml --target 'p>=2,q>=1' --timeout 5"
    )]
    Check(Check),
    /// Write a trace's current branch for other programs
    #[command(
        after_help = "Examples:\n  dcps export run.ron --format script\n  dcps export run.ron --format perfetto -o run.json"
    )]
    Export {
        /// A .ron trace
        trace: PathBuf,
        /// What to write
        #[arg(long)]
        format: Format,
        #[command(flatten)]
        question: Question,
        #[command(flatten)]
        output: Destination,
    },
    /// Print a model at a lower level, or as Promela
    #[command(
        after_help = "Examples:\n  dcps translate count.cp --to kill-dcps\n  dcps translate model.dcps --to promela --max-threads 8 -o model.pml"
    )]
    Translate(Translate),
    /// Give a file's size at each level, and whether it is locally terminating and bounded
    #[command(after_help = "Example:\n  dcps info count.cp")]
    Info(Info),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  dcps completions bash > ~/.local/share/bash-completion/completions/dcps"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  dcps man | man -l -")]
    Man,
}

#[derive(Args)]
pub struct Question {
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
}

impl Question {
    pub fn apply(&self, mut input: Input) -> Input {
        let options = &mut input.options;
        options.bound = self.bound.or(options.bound);
        options.init = self.init.clone().or(options.init.take());
        options.level = self.level.map_or(options.level, |level| match level {
            LevelName::KillDcps => Level::KillDcps,
            LevelName::Dcps => Level::Dcps,
            LevelName::Inherit => Level::Inherit,
        });
        if !self.targets.is_empty() {
            options.targets = self.targets.clone();
        }
        input
    }
}

#[derive(Args, Clone)]
pub struct Destination {
    /// Write the result here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    /// A model, or a trace to go on from
    pub file: PathBuf,
    /// The commands, one a line; `-` is standard input
    #[arg(long, value_name = "FILE")]
    pub script: PathBuf,
    /// Print only `print`, `why`, `hints` and `lost`, as one JSON object each
    #[arg(long)]
    pub json: bool,
    /// Seconds for each command that searches
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "10")]
    pub timeout: Duration,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub output: Destination,
}

#[derive(Args)]
pub struct Check {
    /// A model, or a trace whose model to check
    pub file: PathBuf,
    /// Give up after this many seconds [default: never]
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Give up when the searches hold this many MiB
    #[arg(long, value_name = "MIB", default_value_t = limits::SEARCH_MEMORY_MIB)]
    pub memory: usize,
    /// Find a witness with the fewest steps
    #[arg(long)]
    pub shortest: bool,
    /// Ask for a deadlock instead of a target
    #[arg(long)]
    pub deadlock: bool,
    /// Find the least K at which the answer is `reachable`
    #[arg(long, conflicts_with = "bound")]
    pub min_bound: bool,
    /// Save the witness as a trace
    #[arg(long, value_name = "OUT.ron")]
    pub witness: Option<PathBuf>,
    /// Use one engine only
    #[arg(long, default_value = "auto")]
    pub engine: EngineName,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub output: Destination,
}

#[derive(Args)]
pub struct Translate {
    /// A model, or a trace whose model to translate
    pub file: PathBuf,
    /// What to print; `net` is PNML
    #[arg(long)]
    to: To,
    /// For Promela: the cap on live threads
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u8).range(1..=250))]
    max_threads: u8,
    /// For Promela: the cap on the depth of each stack
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(2..=10_000))]
    max_depth: u16,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub output: Destination,
}

impl Translate {
    pub fn wanted(&self) -> Output {
        match self.to {
            To::Rnp => Output::Rnp,
            To::Tdpn => Output::Tdpn,
            To::Net => Output::Net,
            To::KillDcps => Output::Model(Level::KillDcps),
            To::Dcps => Output::Model(Level::Dcps),
            To::Inherit => Output::Model(Level::Inherit),
            To::Promela => {
                Output::Promela(Caps { threads: self.max_threads, depth: self.max_depth })
            }
        }
    }
}

#[derive(Args)]
pub struct Info {
    /// A model, or a trace whose model to describe
    pub file: PathBuf,
    /// Seconds for each of the two properties
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "3")]
    pub timeout: Duration,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub output: Destination,
}

#[derive(Clone, Copy, ValueEnum)]
enum LevelName {
    KillDcps,
    Dcps,
    Inherit,
}

#[derive(Clone, Copy, ValueEnum)]
enum To {
    Rnp,
    Tdpn,
    Net,
    KillDcps,
    Dcps,
    Inherit,
    Promela,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// One `apply` or `switch` a line
    Script,
    /// One JSON object a step
    Jsonl,
    /// Chrome trace JSON, for Perfetto
    Perfetto,
    /// The Informal Trace Format of Quint and Apalache
    Itf,
}

impl From<Format> for Export {
    fn from(format: Format) -> Self {
        match format {
            Format::Script => Export::Script,
            Format::Jsonl => Export::Jsonl,
            Format::Perfetto => Export::Perfetto,
            Format::Itf => Export::Itf,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    /// The file's own level first, then all engines side by side
    Auto,
    /// Forward search over configurations
    Search,
    /// Coverability, with stacks cut where they must be
    Cut,
    /// Thread summaries, for a finite K
    Summary,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Auto => Engine::Auto,
            EngineName::Search => Engine::Search,
            EngineName::Cut => Engine::Cut,
            EngineName::Summary => Engine::Summary,
        }
    }
}

fn formats() -> PossibleValuesParser {
    PossibleValuesParser::new(crate::source::Format::extensions().chain(["ron"]))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
