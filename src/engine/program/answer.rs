//! What is asked of a search of a program, and what it answers.

use super::space::Options;
use crate::base::budget::Limit;
use crate::base::question::Question;
use crate::system::narrate::Fact;
use crate::system::program::{
    Activity, Ending, Fault, HazardsMet, Location, Omissions, Stream, World,
};
use crate::system::table::{Move, ThreadId};

/// What a witness must have as few of as can be. Otherwise it only has few preemptions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Least {
    Steps,
    Preemptions,
}

/// Which reductions may be used. None changes an answer; tests set each on against off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reductions {
    pub transactions: bool,
    pub symmetry: bool,
    pub partial_order: bool,
    pub name_reuse: bool,
    pub dead_values: bool,
    pub hunters: bool,
}

impl Reductions {
    pub const ALL: Self = Self {
        transactions: true,
        symmetry: true,
        partial_order: true,
        name_reuse: true,
        dead_values: true,
        hunters: true,
    };

    /// A space with these options, without the reductions of equal states that are turned off.
    pub(in crate::engine) fn restrict(self, options: Options) -> Options {
        Options { keeps_names: !self.name_reuse, keeps_dead_values: !self.dead_values, ..options }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    /// The answer is the first of these that is found.
    pub questions: Vec<Question>,
    /// Go on after the first, and report one run for each kind and line.
    pub all: bool,
    pub least: Option<Least>,
    /// False where only the verdict matters, as for the marks on moves, so that any run will do.
    pub is_for_reading: bool,
    /// Whether a livelock counts only where the run can no longer end, though others do.
    pub is_only_trap: bool,
    pub reductions: Reductions,
}

impl Request {
    pub fn of(questions: Vec<Question>) -> Self {
        let reductions = Reductions::ALL;
        Request {
            questions,
            all: false,
            least: None,
            is_for_reading: true,
            is_only_trap: false,
            reductions,
        }
    }
}

/// A run that shows the thing asked for. It has been replayed by the stepper.
#[derive(Clone, Debug)]
pub struct Witness {
    pub question: Question,
    /// From the configuration that the search began at. For a question that ignores K, they may
    /// need a world without a bound.
    pub moves: Vec<Move>,
    /// For a lasso: after this many of the moves the configuration is the same as after all.
    pub loop_from: Option<usize>,
    /// The failure, both accesses of a race, or where the threads below stand.
    pub locations: Vec<Location>,
    /// The two that race, those that hang, or the one that starves.
    pub threads: Vec<ThreadId>,
    pub preemptions: usize,
    /// What it is known to have the fewest of.
    pub least: Option<Least>,
}

impl Witness {
    /// What it establishes about its last configuration, if it is taken after step `began`.
    pub fn fact(&self, began: usize) -> Fact {
        Fact {
            question: self.question.clone(),
            loop_from: self.loop_from.map(|moves| began + moves),
            threads: self.threads.clone(),
        }
    }
}

/// Why nothing, or nothing more, can be found.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// A clause, such as "a search visited all 312 configurations that matter".
    pub how: String,
    pub for_every_bound: bool,
    /// The assertions that no run arrives at, where the proof shows it.
    pub never_reached: Vec<Location>,
    /// What a real system may do on some run, and the proof leaves out.
    pub hazards_met: HazardsMet,
    /// What the memory model allows on some run, and the proof leaves out.
    pub omissions: Omissions,
    /// Whether the program has only one run that matters.
    pub is_one_run: bool,
    /// Whether it shows that no run has a data race.
    pub is_race_free: bool,
    /// What the runs did at all, where the proof shows it.
    pub activity: Option<Activity>,
    /// An `assume` at which a thread is left when no thread can move, if one was seen.
    pub stuck_at_assume: Option<Location>,
}

impl Proof {
    /// Takes in a proof about the same runs and another question. It keeps its own account.
    pub fn add(&mut self, other: Proof) {
        self.for_every_bound &= other.for_every_bound;
        if other.never_reached.len() > self.never_reached.len() {
            self.never_reached = other.never_reached;
        }
        self.hazards_met.extend(other.hazards_met);
        self.omissions.extend(other.omissions);
        self.activity = self.activity.take().or(other.activity);
        self.stuck_at_assume = self.stuck_at_assume.or(other.stuck_at_assume);
    }
}

/// Why a search could not cover every run.
#[derive(Clone, Debug)]
pub struct Shortfall {
    pub limit: Limit,
    /// For [`Limit::Model`]: what a run arrived at, and where.
    pub cause: Option<Fault>,
    /// What it did cover, such as "no fault with up to 3 preemptions".
    pub covered: Option<String>,
    /// What stood in the way of a proof by table, where one was called for.
    pub obstacle: Option<Box<Fault>>,
}

impl From<Limit> for Shortfall {
    fn from(limit: Limit) -> Self {
        Shortfall { limit, cause: None, covered: None, obstacle: None }
    }
}

#[derive(Clone, Debug)]
pub enum Answer {
    Found(Box<Witness>),
    /// For [`Request::all`]: at least one witness, and whether there can be no other kind or line.
    FoundAll(Vec<Witness>, Result<Proof, Shortfall>),
    /// It can happen, by a run too long to write down: about this many steps.
    TooLong(String),
    Never(Proof),
    Unknown(Shortfall),
}

impl Answer {
    pub fn witnesses(&self) -> &[Witness] {
        match self {
            Answer::Found(witness) => std::slice::from_ref(witness),
            Answer::FoundAll(witnesses, _) => witnesses,
            _ => &[],
        }
    }
}

/// The ways that a program can end normally.
#[derive(Clone, Default)]
pub struct Outcomes {
    /// One run for each. Runs that exit differ in standard output or status, and the others in
    /// their globals, locks aside.
    pub runs: Vec<Vec<Move>>,
    /// How each of them ends.
    pub ends: Vec<End>,
    pub shortfall: Option<Shortfall>,
    /// What the search has seen, if it came to its end.
    pub proof: Option<Proof>,
}

/// What a run that ends normally leaves behind.
#[derive(Clone)]
pub struct End {
    /// The status, if it exits.
    pub status: Option<i32>,
    pub output: Vec<u8>,
    /// Whether more was printed than is kept.
    pub is_output_cut: bool,
    /// Its last configuration, if it does not exit.
    pub world: Option<World>,
}

impl End {
    pub(super) fn of(world: World) -> Self {
        let status = match world.ending() {
            Some(&Ending::Exited(status)) => Some(status),
            _ => None,
        };
        End {
            status,
            output: world.printed_to(Stream::Output),
            is_output_cut: world.is_output_cut(),
            world: status.is_none().then_some(world),
        }
    }
}
