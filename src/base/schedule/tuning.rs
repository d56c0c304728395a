//! Every number by which engines are scheduled, with its reason. None can change a verdict.
//!
//! *Work* is what a budget counts: a unit is about one configuration of a small program, or a
//! microsecond. *Effort* is what one search of a program counts, in units about a tenth as large.

use std::time::Duration;

/// The terms on which an engine enters a race.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Its percentage of the memory.
    pub memory: usize,
    /// Its percentage of the cores, while there are fewer of those than engines.
    pub time: usize,
    /// The work that the others do before it starts, unless one of them gives up sooner.
    pub after: u64,
}

impl Entry {
    /// One of `count` engines that each may use all the memory, because they count it together.
    pub const fn one_of(count: usize) -> Self {
        Entry { memory: 100, time: 100_usize.div_ceil(count), after: 0 }
    }

    /// With this percentage of the memory and of the cores.
    pub const fn with(percent: usize) -> Self {
        Entry { memory: percent, time: percent, after: 0 }
    }

    const fn time(self, time: usize) -> Self {
        Entry { time, ..self }
    }

    const fn after(self, after: u64) -> Self {
        Entry { after, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Tuning {
    /// How long an engine keeps a core that another waits for: long beside the cost of a switch,
    /// short beside what a person notices.
    pub slice: Duration,

    /// The work of each question's first turn, for a table. Most are settled in it.
    pub first_table_turn: u64,
    /// The same for a program, whose search begins afresh in each turn and so needs longer ones.
    pub first_program_turn: u64,
    /// The factor by which turns grow, so that all earlier ones cost a third of the last.
    pub turn_growth: u64,

    /// The forward search of a table, where a deadlock is asked. It finds every run.
    pub deadlock_search: Entry,
    /// The proof beside it, which is small where it applies at all.
    pub deadlock_proof: Entry,
    /// The forward search of a table with no bound.
    pub unbounded_search: Entry,
    /// The proof beside it, which alone can end if configurations are infinitely many.
    pub unbounded_proof: Entry,
    /// The same proof under a finite K. It holds for every K, so it gets a head start.
    pub proof_for_every_bound: Entry,
    /// The forward search under a finite K, which stores the most.
    pub bounded_search: Entry,
    /// Each of the two proofs for that K alone.
    pub bounded_proof: Entry,

    /// The search of a program and the proof from its table, where data is finite and threads or
    /// calls are not. The search cannot end there, so the table goes first.
    pub table_is_likely: [Entry; 2],
    /// The same where either may win. The search goes first, as its runs are better to read.
    pub table_is_possible: [Entry; 2],
    /// The same where threads and calls are bounded, so that the table hardly ever wins.
    pub table_is_remote: [Entry; 2],
    /// The work that the search gets to better a run that a table has found.
    pub second_opinion: u64,
    /// A program's table that follows its sleepers and joins, and the one that does not. The first
    /// can show a run, and the second can end with any number of them.
    pub exact_and_rough_table: [Entry; 2],
    /// All engines, and summaries once more, on the table of a recursive program under a finite K.
    /// Only summaries are sure to end there. They start late, after any quick proof for every K.
    pub recursive_table: [Entry; 2],

    /// The effort of each search that runs alone at first, so that a small question pays for no
    /// thread and always gets the same run.
    pub quick_effort: u64,
    /// The search that proves for every K, if K is not finite.
    pub prover: Entry,
    /// That search and the one within K, if K is finite. Either may be far the smaller.
    pub each_bounded_prover: Entry,
    /// The hunters. They get every core once the provers are out of memory. What is left of the
    /// memory is for what no search counts.
    pub hunters: Entry,
    /// Whole runs in place. They add little to the hunters while runs are short.
    pub whole_runs: Entry,
    /// The steps of a run that no search which stores states will get to the end of.
    pub long_run: u32,
    /// The factor by which whole runs then gain in weight, which gives them a core of their own.
    pub long_run_weight: f64,
    /// The work of the one run that says what an answer covers, if its engines have made none. It
    /// comes after the limit, so it has to be too short to notice.
    pub sample_work: u64,
    /// The effort of each hunter's first turn: a few hundred runs of a small program.
    pub first_hunt: u64,
    /// The factor by which their turns grow.
    pub hunt_growth: u64,

    /// The states that the prover takes depth first, on one core. That soon shows it the ends of
    /// runs, and most of what it has to learn.
    pub depth_first_states: usize,
    /// The states in a batch after that: enough that locks cost nothing and that many loads from
    /// the visited set are under way at once, and few enough for their successors to stay cached.
    pub batch_states: usize,
    /// The states up to which a lesson makes the prover begin again, which takes a millisecond or
    /// two and leaves nothing behind of its wrong guess.
    pub restart_states: usize,
    /// The states after which stubborn sets are dropped, if they have left out next to nothing.
    pub stubborn_trial: usize,
}

impl Tuning {
    pub const USUAL: Tuning = Tuning {
        slice: Duration::from_millis(2),
        first_table_turn: 50_000,
        first_program_turn: 1_000_000,
        turn_growth: 4,
        deadlock_search: Entry::with(75).time(50),
        deadlock_proof: Entry::with(25).time(50),
        unbounded_search: Entry::with(40).time(50),
        unbounded_proof: Entry::with(60).time(50),
        proof_for_every_bound: Entry::with(20),
        bounded_search: Entry::with(40).time(20).after(5_000),
        bounded_proof: Entry::with(20).after(5_000),
        table_is_likely: [Entry::with(60).time(50).after(20_000), Entry::with(40).time(50)],
        table_is_possible: [Entry::with(80), Entry::with(20).after(20_000)],
        table_is_remote: [Entry::with(90).time(97), Entry::with(10).time(3).after(2_000_000)],
        second_opinion: 1_000_000,
        exact_and_rough_table: [Entry::with(60), Entry::with(40)],
        recursive_table: [Entry::with(50).time(30), Entry::with(50).time(70).after(5_000)],
        quick_effort: 150_000,
        prover: Entry::with(68).time(85),
        each_bounded_prover: Entry::with(34).time(42),
        hunters: Entry::with(10).time(12),
        whole_runs: Entry::with(10).time(3),
        long_run: 20_000,
        long_run_weight: 100.0,
        sample_work: 50_000,
        first_hunt: 200_000,
        hunt_growth: 3,
        depth_first_states: 2048,
        batch_states: 256,
        restart_states: 8192,
        stubborn_trial: 16_384,
    };

    /// Makes small programs take the paths that only large ones usually do.
    #[cfg(test)]
    pub const SHRUNK: Tuning = Tuning {
        slice: Duration::from_micros(200),
        first_table_turn: 50,
        first_program_turn: 200,
        quick_effort: 20,
        long_run: 20,
        first_hunt: 100,
        depth_first_states: 4,
        batch_states: 2,
        restart_states: 0,
        stubborn_trial: 256,
        ..Tuning::USUAL
    };
}
