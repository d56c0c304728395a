//! Runs in place against the stepper.

use std::path::Path;

use super::world::FlatWorld;
use crate::base::budget::Budget;
use crate::base::coverage::Coverage;
use crate::base::question::Question;
use crate::engine::program::goals::Goals;
use crate::engine::program::reference::{random_c, random_conc};
use crate::engine::program::space::Origin;
use crate::engine::program::{Request, Searcher, Witness};
use crate::lang::{Format, Input};
use crate::session::rules::Rules;
use crate::system::program::{MemoryModel, Stop, World};
use crate::system::table::{Bound, Move, RuleId, ThreadId};
use crate::testing::Dice;

/// Boundaries of every kind, and each case that the fast path leaves to the step.
const BOUNDARIES: &str = "
void *malloc(unsigned long); void free(void *); int abs(int);
struct bits { int low : 3, high : 9; long wide; } packed, copy;
struct __attribute__((packed)) odd { char first; long across; } odd;
const short squares[40] = {0, 1, -4, 9};
int shared[40], *escaped, big = 2147483600; _Thread_local int own;
static inline int twice(int n) { return 2 * n; }
void nothing(void) {}
void add(long *sum, long n) { *sum += n; }
int pick(int i) {
    if (shared[i] < 300)
        return i + shared[0] + shared[1];
    return 100 / (i - 1 + (i < 2) * 9); }
int with_object(int n) { int *at = &n; return *at + shared[n % 40]; }
int sum_of(int count, ...) { __builtin_va_list list; __builtin_va_start(list, count); return __builtin_va_arg(list, int); }
int fib(int n) { return n < 2 ? n + shared[0] : fib(n - 1) + fib(n - 2); }
int (*pointer)(int) = twice;
int main(void) {
    long total = 0; int unwritten[4], late;
    for (int round = 0; round < 6; round++) {
        for (int i = 1; i < 40; i++) shared[i] = (shared[i] + shared[i - 1] + squares[i]) % 1009;
        for (int i = 0; i < 30; i++) { add(&total, i); nothing(); shared[1]++; shared[2]--; }
        shared[3] = twice(shared[4]) +
            twice(shared[5]
                + squares[2]); shared[6] = with_object(round) + sum_of(1, round) + pointer(abs(round));
        int private = 0;
        for (int i = 0; i < 90 * round; i++) private += twice(i) + squares[i % 40];
        unwritten[round % 2] = private; if (round > 2) late = unwritten[round % 4];
        packed.high += late; copy = packed; odd.across += ++own; big += 20;
        unsigned char *block = malloc(50);
        for (int i = 0; i < 50; i++)
            switch (i % 3) { case 0: block[i] = -i; break; default: block[i] = block[i - 1] >> 1; }
        { int inner = block[7]; escaped = &inner; *escaped += fib(6); }
        free(block);
        for (int i = 0; i < 38; i++) { if (shared[i] % 3 == 0) continue; if (i == 30 + round) break; shared[i + 1] += pick(i); }
        for (int i = 0; i < 25; i++) { add(&total, twice(i)); if (total & 4) own++; else big -= pick(i); }
        do total--; while (total % 5);
    }
    return *escaped;
}";

/// Takes random stretches and ways in both, and returns the steps that were taken in stretches.
fn keep_in_step(mut world: World, dice: &mut Dice, rounds: usize, name: &str) -> u32 {
    let program = world.program().clone();
    let mut flat = FlatWorld::new(&Origin::of(&world), true);
    let mut in_stretches = 0;
    for _ in 0..rounds {
        let live: Vec<ThreadId> = flat.live().collect();
        let Some(id) = dice.one_of(&live).filter(|_| world.ending().is_none()) else { break };
        if id != world.active().id {
            world.switch(id).unwrap();
        }
        if flat.has_stores(id) && dice.below(2) == 0 {
            flat.flush(&*program, id);
            world.flush(id).unwrap();
            continue;
        }
        let most = 1 << dice.below(9);
        let is_awake = flat.thread(id).sleep.is_none();
        let steps = if is_awake { flat.take_plain_steps(&*program, id, most) } else { 0 };
        assert!(steps <= most, "{name}");
        in_stretches += steps;
        let mut accesses = Vec::new();
        for step in 0..steps {
            let effects = world.step(Move::Apply(RuleId(0))).unwrap().unwrap();
            let plain = effects.accesses.into_iter().filter(|it| !it.touch.is_internal());
            accesses
                .extend(plain.map(|it| (step, it.word, it.mask, it.location, it.new.is_some())));
        }
        if steps > 0 {
            let plain = flat.journal.entries.iter().filter(|it| !it.touch.is_internal());
            let entries = plain.map(|it| (it.step, it.word, it.mask, it.location, it.is_write));
            assert_eq!(entries.collect::<Vec<_>>(), accesses, "{name}");
        } else {
            let wanted = dice.below(3) as u32;
            let drafted = match flat.draft_way(&*program, id, wanted, None) {
                Err(blockage) => match blockage.due.filter(|&due| flat.lets_time_reach(due)) {
                    Some(due) => flat.draft_way(&*program, id, wanted, Some(due)).ok(),
                    None => None,
                },
                Ok(way) => Some(way),
            };
            let last_way = (world.way_count(3) as u32).checked_sub(1);
            assert_eq!(drafted, last_way.map(|last| last.min(wanted)), "{name}");
            let Some(way) = drafted else { continue };
            flat.commit();
            world.step(Move::Apply(RuleId(way))).unwrap();
        }
        assert_eq!(matches!(flat.draft.stop, Stop::Fails(_)), world.failure().is_some(), "{name}");
        if world.ending().is_none() {
            assert_alike(&flat, &world, name);
        }
    }
    in_stretches
}

fn assert_alike(flat: &FlatWorld, world: &World, name: &str) {
    let step = world.steps();
    let live = world.threads().filter(|thread| thread.local.is_some());
    assert_eq!(live.count(), flat.live().count(), "{name}, step {step}");
    for id in flat.live() {
        let (mine, theirs) = (flat.thread(id), world.thread(id).unwrap());
        assert_eq!(Some(&mine.local), theirs.local.as_deref(), "{name}, step {step}");
        assert_eq!(mine.sleep, theirs.sleep, "{name}, step {step}");
    }
    for (word, value) in world.memory().words().take(500) {
        assert_eq!(flat.memory.get(word), value, "{name}, step {step}");
    }
}

#[test]
fn a_stretch_has_the_steppers_boundaries() {
    let program = random_c::load(BOUNDARIES, false).unwrap();
    for seed in 0..8 {
        let world = World::new(program.clone(), Bound::Unbounded);
        assert!(keep_in_step(world, &mut Dice::new(seed), 10_000, "boundaries") > 4000);
    }
}

#[test]
fn random_programs_step_in_place_as_in_the_stepper() {
    let mut in_stretches = 0;
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let c = random_c::load(&random_c::program(&mut dice), seed % 4 == 0);
        let conc = random_conc::load(&random_conc::program(&mut dice), seed % 4 == 0);
        for program in [c, conc] {
            let world = World::new(program.unwrap(), Bound::Unbounded);
            in_stretches += keep_in_step(world, &mut dice, 150, &format!("seed {seed}"));
        }
    }
    assert!(in_stretches > 1000, "{in_stretches}");
}

/// They use most of the library: signals, files, time and weak memory among it.
#[test]
fn the_cases_step_in_place_as_in_the_stepper() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let folders = ["c", "c-runs", "c-faults", "trust", "system", "weak"].map(|it| cases.join(it));
    let files = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten();
    let mut compared = 0;
    for path in
        files.map(|it| it.unwrap().path()).filter(|it| it.extension().is_some_and(|it| it == "c"))
    {
        let name = path.to_str().unwrap();
        let mut input = Input::new(name, Format::C, std::fs::read_to_string(&path).unwrap());
        input.options.semantics.is_timed = name.contains("time");
        input.options.semantics.memory = (compared % 5 == 0).then_some(MemoryModel::Tso);
        let Ok(Rules::Interpreter(program)) = Rules::load(input) else { continue };
        for seed in 0..2 {
            keep_in_step(program.start(), &mut Dice::new(seed), 400, name);
        }
        compared += 1;
    }
    assert!(compared > 50, "{compared}");
}

fn large(file: &str, defines: &[&str], is_timed: bool) -> World {
    let path = format!("{}/tests/cases/c-large/{file}", env!("CARGO_MANIFEST_DIR"));
    let mut input = Input::new(&path, Format::C, std::fs::read_to_string(&path).unwrap());
    input.options.defines = defines.iter().map(|it| it.to_string()).collect();
    input.options.semantics.is_timed = is_timed;
    Rules::load(input).unwrap().interpreted().unwrap().start()
}

/// What whole runs alone find within so much work, and what they cover.
fn hunt(world: &World, work: u64) -> (Option<Witness>, Coverage) {
    let request = Request::of(vec![Question::Failure, Question::Deadlock, Question::Race]);
    let searcher = Searcher::new(world.program().clone());
    let goals = Goals::of(&**world.program(), &request.questions).unwrap();
    let budget = Budget::endless().for_work(work);
    let inquiry = searcher.inquiry(world, goals, &request, &budget).unwrap();
    let found = inquiry.make_whole_runs(&budget, || true).found.pop();
    (found.map(|it| it.witness), budget.coverage().unwrap())
}

#[test]
fn rare_late_faults_are_found_with_few_preemptions() {
    use Question::{Deadlock, Failure, Race};
    let cases: [(&str, &str, &[&[Question]]); 2] = [
        ("busy-pool.c", "JOBS=60", &[&[Deadlock], &[Deadlock], &[Failure, Race]]),
        ("ledger.c", "SIZE=80", &[&[Failure], &[Race], &[Deadlock], &[Failure]]),
    ];
    for (file, size, faults) in cases {
        for (fault, kinds) in (1..).zip(faults) {
            let world = large(file, &[size, &format!("FAULT={fault}")], false);
            let witness = hunt(&world, 4_000_000).0.unwrap_or_else(|| panic!("{file} {fault}"));
            assert!(kinds.contains(&witness.question), "{file} {fault}: {:?}", witness.question);
            assert!(witness.preemptions <= 5, "{file} {fault}: {}", witness.preemptions);
        }
        let (found, coverage) = hunt(&large(file, &[size, "FAULT=0"], false), 60_000);
        assert!(found.is_none() && coverage.runs >= 5, "{file}: {coverage:?}");
        assert!(coverage.lines < coverage.of_lines, "{file}: {coverage:?}");
    }
}

#[test]
fn a_crowd_runs_without_a_preemption() {
    let witness = hunt(&large("crowd.c", &["BUG=1", "N=1000"], false), 100_000).0.unwrap();
    assert_eq!((witness.question, witness.preemptions), (Question::Failure, 0));
}

#[test]
fn threads_that_spin_poll_or_sleep_let_the_others_go_on() {
    for is_timed in [false, true] {
        let (found, coverage) = hunt(&large("waits.c", &["FAULT=0"], is_timed), 60_000);
        assert!(found.is_none() && coverage.runs >= 3, "{coverage:?}");
        assert!(hunt(&large("waits.c", &["FAULT=1"], is_timed), 500_000).0.is_some());
    }
}
