//! The flags that say what `dcps check` is asked, and how hard a search tries.

use std::time::Duration;

use clap::{Args, ValueEnum};

use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::question::{Fairness, Question};
use crate::engine::program::{Least, Reductions, Request};
use crate::engine::table::Engine;
use crate::session::decide::{Allowance, Inquiry, Scrutiny};
use crate::session::rules::Rules;

#[derive(Args)]
#[command(next_help_heading = "Questions [default: --failure; for C, --failure --deadlock --race]")]
pub struct Asking {
    /// A step that fails; for a model, a target
    #[arg(long)]
    failure: bool,
    /// No thread can move, and one is locked
    #[arg(long)]
    deadlock: bool,
    /// Two threads about to touch the same memory, one to write it and one unsynchronised
    #[arg(long)]
    race: bool,
    /// A thread that never moves again, whatever is scheduled
    #[arg(long)]
    hang: bool,
    /// An endless fair run without progress
    #[arg(long)]
    livelock: bool,
    /// An endless fair run in which one thread never gets through
    #[arg(long)]
    starvation: bool,
    /// A configuration in which this condition on the globals holds
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    reach: Vec<String>,
    /// A thread whose next step is on this line
    #[arg(long, value_name = "[FILE:]N", value_parser = Question::line)]
    line: Vec<Question>,
    /// Every failure, hang and race: one run for each kind and line
    #[arg(long)]
    all: bool,
    /// Also ask, outright, all that would only be a warning: the hazards met, hangs and livelock
    #[arg(long)]
    strict: bool,
    /// Try nothing after a proof, and list the hazards that it met as assumed
    #[arg(long, conflicts_with = "strict")]
    no_warnings: bool,
    /// What an endless run owes to each thread
    #[arg(long, default_value = "weak")]
    fair: FairnessName,
    /// Find a witness with the fewest steps
    #[arg(long)]
    shortest: bool,
    /// Find a witness with the fewest preemptions
    #[arg(long, conflicts_with = "shortest")]
    fewest_preemptions: bool,
    /// Find the least K at which the answer is `reachable`
    #[arg(long, conflicts_with = "bound")]
    min_bound: bool,
    /// Use one engine only
    #[arg(long, default_value = "auto", help_heading = "Search")]
    engine: EngineName,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Effort {
    /// Give up after this many seconds [default: never]
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Give up when the searches hold this many MiB
    #[arg(long, value_name = "MIB", default_value_t = limits::SEARCH_MEMORY_MIB)]
    pub memory: usize,
    /// Use this many cores; the verdict is the same [default: all]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=limits::JOBS as i64))]
    jobs: Option<u16>,
    /// Search a program without these reductions; the answer is the same, only slower
    #[arg(long, value_name = "REDUCTION", value_delimiter = ',')]
    without: Vec<ReductionName>,
}

impl Asking {
    pub fn inquiry(&self, rules: &Rules, effort: &Effort) -> Inquiry {
        let fairness = match self.fair {
            FairnessName::Weak => Fairness::Weak,
            FairnessName::Strong => Fairness::Strong,
        };
        let flags = [
            (self.failure || self.all, Question::Failure),
            (self.deadlock, Question::Deadlock),
            (self.race || self.all, Question::Race),
            (self.hang || self.all, Question::Hang),
            (self.livelock, Question::Livelock(fairness)),
            (self.starvation, Question::Starvation(fairness)),
        ];
        let mut questions: Vec<Question> = flags
            .into_iter()
            .filter_map(|(is_given, question)| is_given.then_some(question))
            .collect();
        questions.extend(self.reach.iter().cloned().map(Question::Reach));
        questions.extend(self.line.iter().cloned());
        let is_default = questions.is_empty();
        if is_default {
            questions = rules.default_questions();
        }
        let least = match (self.shortest, self.fewest_preemptions) {
            (true, _) => Some(Least::Steps),
            (_, true) => Some(Least::Preemptions),
            _ => None,
        };
        let request = Request {
            all: self.all,
            least,
            reductions: effort.reductions(),
            ..Request::of(questions)
        };
        let scrutiny = match (self.strict, self.no_warnings) {
            (true, _) => Scrutiny::Strict,
            (_, true) => Scrutiny::None,
            _ => Scrutiny::Brief,
        };
        let engine = self.engine.into();
        Inquiry { request, engine, least_bound: self.min_bound, is_default, scrutiny }
    }
}

impl Effort {
    pub fn budget(&self) -> Budget {
        let budget = Budget::new(self.timeout, self.memory);
        match self.jobs {
            Some(jobs) => budget.with_jobs(usize::from(jobs)),
            None => budget,
        }
    }

    pub fn allowance(&self) -> Allowance {
        Allowance { timeout: self.timeout, memory_mib: self.memory }
    }

    pub fn reductions(&self) -> Reductions {
        let uses = |reduction: ReductionName| !self.without.contains(&reduction);
        Reductions {
            transactions: uses(ReductionName::Transactions),
            symmetry: uses(ReductionName::Symmetry),
            partial_order: uses(ReductionName::PartialOrder),
            name_reuse: uses(ReductionName::NameReuse),
            dead_values: uses(ReductionName::DeadValues),
            hunters: uses(ReductionName::Hunters),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum FairnessName {
    /// A thread that can always move from some time on does move
    Weak,
    /// So does a thread that can move again and again
    Strong,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ReductionName {
    Transactions,
    Symmetry,
    PartialOrder,
    NameReuse,
    DeadValues,
    Hunters,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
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

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
