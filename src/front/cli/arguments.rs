//! The command line, as clap sees it.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::asking::{Asking, Effort, seconds};
use super::settings::Settings;
use crate::base::limits;
use crate::front::export::Export;
use crate::lang::{Level, Output};
use crate::lower::promela::Caps;

/// A debugger of interleavings: C with POSIX threads, .conc programs, and pushdown rule models
///
/// Schedule threads by hand, step backwards, find the run that fails, and ask why a run is stuck.
/// Every command takes .c, .i, .conc, .dcps, .cp, .rnp, .tdpn, .spec, .pnml, .tts and .pds files,
/// and .ron traces. Bad input or usage is status 2.
#[derive(Parser)]
#[command(name = "dcps", version, args_conflicts_with_subcommands = true)]
#[command(after_help = "Examples:\n  \
        dcps                        pick a built-in example\n  \
        dcps bank.c                 debug a C program\n  \
        dcps model.dcps --bound 2   debug a model\n  \
        dcps run.ron                replay a trace")]
pub struct Arguments {
    #[command(subcommand)]
    pub action: Option<Action>,
    /// A model or a trace to open in the debugger; without one, the built-in examples are offered
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
    /// Draw with ASCII only
    #[arg(long)]
    pub ascii: bool,
}

#[derive(Subcommand)]
pub enum Action {
    /// Run debugger commands without a screen (status 1 if a move is refused)
    #[command(after_help = "Examples:\n  \
        dcps run model.dcps --script steps.txt\n  \
        printf 'solve\\nprint\\n' | dcps run model.dcps --script - --json")]
    Run(Run),
    /// Check every step of a trace (status 1 if one cannot be taken)
    #[command(after_help = "Examples:\n  \
        dcps replay run.ron\n  \
        dcps replay run.ron --model edited.dcps --json")]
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
        settings: Settings,
        #[command(flatten)]
        output: Destination,
    },
    /// Decide whether something can happen (status 0 unreachable, 1 reachable, 3 unknown)
    #[command(after_help = "Examples:\n  \
        dcps check bank.c --witness run.ron\n  \
        dcps check main.c queue.c -I include -D N=3 -- 2 4\n  \
        dcps check dekker.conc --starvation --fair strong\n  \
        dcps check net.pnml --target 'p>=2,q>=1' --timeout 5")]
    Check(Check),
    /// List every way that a program can end normally (status 3 if a limit cut the list short)
    #[command(after_help = "Examples:\n  \
        dcps outcomes counter.c\n  \
        dcps outcomes counter.conc -D N=3 --witnesses runs")]
    Outcomes(Outcomes),
    /// Write a trace's current branch as a page or a chart, or for other programs
    #[command(after_help = "Examples:\n  \
        dcps export run.ron --format html -o run.html\n  \
        dcps export run.ron --format script\n  \
        dcps export run.ron --format perfetto -o run.json")]
    Export {
        /// A .ron trace
        trace: PathBuf,
        /// What to write
        #[arg(long)]
        format: Format,
        /// The first step to write
        #[arg(long, value_name = "STEP")]
        from: Option<usize>,
        /// The last step to write
        #[arg(long, value_name = "STEP")]
        to: Option<usize>,
        #[command(flatten)]
        settings: Settings,
        #[command(flatten)]
        output: Destination,
    },
    /// Write a small system's configurations for Graphviz (status 3 if a limit cut the graph)
    #[command(after_help = "Examples:\n  \
        dcps graph model.dcps | dot -Tsvg -o model.svg\n  \
        dcps graph bank.c --max-nodes 5000 -o bank.dot")]
    Graph(Graph),
    /// Print a model at a lower level, or as Promela
    #[command(after_help = "Examples:\n  \
        dcps translate count.cp --to kill-dcps\n  \
        dcps translate model.dcps --to promela --max-threads 8 -o model.pml")]
    Translate(Translate),
    /// Give a file's size at each level, and whether it is locally terminating and bounded
    #[command(after_help = "Example:\n  \
        dcps info count.cp")]
    Info(Info),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  \
        dcps completions bash > ~/.local/share/bash-completion/completions/dcps")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  \
        dcps man | man -l -")]
    Man,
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
    /// Print only `print`, `why`, `hints`, `lost` and `doomed`, as one JSON object each
    #[arg(long)]
    pub json: bool,
    /// Seconds for each command that searches
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "10")]
    pub timeout: Duration,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub output: Destination,
}

#[derive(Args)]
pub struct Check {
    /// A program, a model, or a trace whose model to check
    pub file: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
    /// Save the witness as a trace
    #[arg(long, value_name = "OUT.ron")]
    pub witness: Option<PathBuf>,
    /// If a model's target is unreachable, name the facts that keep it away
    #[arg(long)]
    pub explain: bool,
    /// Also write the verdict as SARIF 2.1.0, for code scanning
    #[arg(long, value_name = "FILE")]
    pub sarif: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub output: Destination,
    #[command(flatten)]
    pub asking: Asking,
    #[command(flatten)]
    pub effort: Effort,
}

#[derive(Args)]
pub struct Outcomes {
    /// A program, or a trace whose program to run
    pub file: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
    /// Save a run for each outcome in this folder
    #[arg(long, value_name = "DIR")]
    pub witnesses: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub output: Destination,
    #[command(flatten)]
    pub effort: Effort,
}

#[derive(Args)]
pub struct Graph {
    /// A program, a model, or a trace whose model to draw
    pub file: PathBuf,
    /// Draw the file itself: its rules, its net, its transducers or its commands
    #[arg(long)]
    pub structure: bool,
    /// The most nodes to draw; past that the graph is cut, and says so
    #[arg(long, value_name = "N", default_value_t = limits::GRAPH_NODES)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::MOST_GRAPH_NODES)))]
    pub max_nodes: u32,
    /// Cut the graph after this many seconds
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "60")]
    pub timeout: Duration,
    /// Cut the graph when it takes this many MiB
    #[arg(long, value_name = "MIB", default_value_t = limits::SEARCH_MEMORY_MIB)]
    pub memory: usize,
    #[command(flatten)]
    pub settings: Settings,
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
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=250))]
    max_threads: u8,
    /// For Promela: the cap on the depth of each stack
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=10_000))]
    max_depth: u16,
    /// Give up listing a program's rules after this many seconds
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Give up when they take this many MiB
    #[arg(long, value_name = "MIB", default_value_t = limits::SEARCH_MEMORY_MIB)]
    pub memory: usize,
    #[command(flatten)]
    pub settings: Settings,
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
    /// Seconds for listing a program's rules, and for each of the two properties
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "3")]
    pub timeout: Duration,
    /// MiB for each of those
    #[arg(long, value_name = "MIB", default_value_t = limits::SEARCH_MEMORY_MIB)]
    pub memory: usize,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub output: Destination,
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
    /// One page that tells the run and steps through it, for a browser
    Html,
    /// A sequence chart, for Mermaid
    Mermaid,
    /// The run in the paper's notation, with a chart of its contexts, for pdflatex
    Latex,
}

impl From<Format> for Export {
    fn from(format: Format) -> Self {
        match format {
            Format::Script => Export::Script,
            Format::Jsonl => Export::Jsonl,
            Format::Perfetto => Export::Perfetto,
            Format::Itf => Export::Itf,
            Format::Html => Export::Html,
            Format::Mermaid => Export::Mermaid,
            Format::Latex => Export::Latex,
        }
    }
}
