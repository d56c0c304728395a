//! Asks the engines everything about one system, and holds their answers against the whole graph.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Edge, Graph, Seated};
use super::truth;
use crate::base::budget::{Budget, Limit};
use crate::base::question::{Fairness, Question};
use crate::base::schedule::Tuning;
use crate::engine::endless::{of_table, without_bound};
use crate::engine::program::{Answer, Least, Proof, Reductions, Request, Searcher, Witness};
use crate::engine::table::Engine;
use crate::engine::tabulate;
use crate::system::program::{Note, World};
use crate::system::stepper::Stepper;
use crate::system::table::Bound;
use crate::testing::Dice;

/// A system with more configurations is passed over.
const MOST_CONFIGURATIONS: usize = 2500;

/// Far more than any search of so few configurations needs.
const SEARCH_WORK: u64 = 50_000_000;
/// A table may be infinite.
const TABLE_WORK: u64 = 20_000;

/// With the tuning shrunk, small systems take the paths of large ones, on several cores.
pub fn budget(is_shrunk: bool) -> Budget {
    let tuning = if is_shrunk { &Tuning::SHRUNK } else { &Tuning::USUAL };
    Budget::endless().with_jobs(3).tuned(tuning).for_work(SEARCH_WORK)
}

/// For each question, how often it was unreachable and how often reachable.
pub type Tally = BTreeMap<String, [usize; 2]>;

/// The row of a tally for the questions of all kinds that a program's table has decided.
pub const BY_A_TABLE: &str = "by a table";

pub struct Mismatch {
    /// The same for mismatches that are likely to have one cause.
    pub topic: String,
    pub detail: String,
}

type Check = Result<(), String>;

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// All that is wrong, or with `only` what is wrong on that topic.
pub fn mismatches(
    start: &Stepper,
    seed: u64,
    only: Option<&str>,
    tally: &mut Tally,
) -> Vec<Mismatch> {
    let mut dice = Dice::new(!seed);
    let mut start = start.clone();
    let lead_in = if dice.below(3) == 0 { dice.below(16) } else { 0 };
    for _ in 0..lead_in {
        let moves = if dice.below(3) == 0 { start.moves() } else { start.own_moves(8) };
        let mut next = start.clone();
        let is_taken = dice.one_of(&moves).is_some_and(|action| next.step(action).is_ok());
        if is_taken && next.world().is_none_or(|world| world.ending().is_none()) {
            start = next;
        }
    }
    let Some(free) = Graph::of(&without_bound(&start), MOST_CONFIGURATIONS) else {
        return Vec::new();
    };
    let is_bounded = start.world().is_some_and(|world| world.bound() != Bound::Unbounded);
    let bounded = if is_bounded { Graph::of(&start, 2 * MOST_CONFIGURATIONS) } else { None };
    if is_bounded && bounded.is_none() {
        return Vec::new();
    }
    let searcher = start.world().map(|world| Searcher::new(world.program().clone()));
    let hanging = truth::hanging(&free);
    let graph = bounded.as_ref().unwrap_or(&free);
    let case = Case { start: &start, searcher, graph, free: &free, hanging };
    let mut found = Vec::new();
    let mut check = |topic: String, run: &mut dyn FnMut() -> Check| {
        if only.is_none_or(|only| only == topic)
            && let Err(complaint) = run()
        {
            let bound = start.world().map(World::bound);
            let detail = format!("{complaint} (K {bound:?}, from step {})", start.steps());
            found.push(Mismatch { topic, detail });
        }
    };
    for question in case.questions(&mut dice) {
        let name = question.fairness().map_or(question.kind().to_owned(), |_| question.to_string());
        let some = Reductions {
            transactions: dice.below(2) == 0,
            symmetry: dice.below(2) == 0,
            partial_order: dice.below(2) == 0,
            hunters: dice.below(2) == 0,
            // Without the others, a finite graph may have infinitely many states.
            ..Reductions::ALL
        };
        let provers = Reductions { hunters: false, ..Reductions::ALL };
        let usual = Request::of(vec![question.clone()]);
        let requests = [
            ("", usual.clone()),
            (
                "some reductions",
                Request { reductions: some, is_for_reading: false, ..usual.clone() },
            ),
            ("shrunk", Request { reductions: provers, is_for_reading: false, ..usual.clone() }),
            ("least steps", Request { least: Some(Least::Steps), ..usual.clone() }),
            ("least preemptions", Request { least: Some(Least::Preemptions), ..usual }),
        ];
        let goals = std::cell::LazyCell::new(|| case.goals(&question));
        for (manner, request) in requests {
            check(format!("{name} {manner}"), &mut || {
                let is_shrunk = manner == "shrunk" || (!manner.is_empty() && seed % 2 == 1);
                case.compare(&request, is_shrunk, &goals)
                    .map_err(|it| format!("{it}, for {request:?}"))
            });
        }
        if only.is_none() {
            tally.entry(name.clone()).or_default()[usize::from(!goals.is_empty())] += 1;
        }
        check(format!("{name} by a table"), &mut || {
            if case.compare_table(&question, &goals)? {
                tally.entry(BY_A_TABLE.to_owned()).or_default()[usize::from(!goals.is_empty())] +=
                    1;
            }
            Ok(())
        });
    }
    if let (Some(world), Some(searcher)) = (start.world(), &case.searcher) {
        check("all".to_owned(), &mut || case.compare_all(seed % 2 == 1));
        check("outcomes".to_owned(), &mut || case.compare_outcomes(world, searcher, seed % 2 == 1));
    }
    found
}

struct Case<'a> {
    start: &'a Stepper,
    searcher: Option<Searcher>,
    /// The graph under the system's K, and the one without a bound.
    graph: &'a Graph,
    free: &'a Graph,
    hanging: Vec<BTreeSet<usize>>,
}

impl Case<'_> {
    fn questions(&self, dice: &mut Dice) -> Vec<Question> {
        let fairnesses = [Fairness::Weak, Fairness::Strong];
        let mut questions = vec![Question::Hang];
        questions.extend(fairnesses.map(Question::Livelock));
        let Some(world) = self.start.world() else { return questions };
        questions.extend(fairnesses.map(Question::Starvation));
        questions.extend([Question::Failure, Question::Deadlock, Question::Race, Question::End]);
        let program = world.program();
        let condition =
            ["x == 1", "x == 2", "x != y", "x == 1 && y == 0", "a[1] == 1"][dice.below(5)];
        questions
            .extend(program.condition(condition).ok().map(|_| Question::Reach(condition.into())));
        let line = 10 + dice.below(30) as u32;
        let line = (line..line + 30).find(|&line| program.has_step_on(0, line));
        questions.extend(line.map(|line| Question::Line(None, line)));
        questions
    }

    fn graph_for(&self, question: &Question) -> &Graph {
        if question.ignores_bound() { self.free } else { self.graph }
    }

    fn worlds(&self) -> impl Iterator<Item = &World> {
        (0..self.graph.len()).filter_map(|index| self.graph[index].at.stepper.world())
    }

    /// The nodes that a witness can end at. For a lasso, only whether there is any means anything.
    fn goals(&self, question: &Question) -> Vec<usize> {
        if question.fairness().is_some() {
            return if truth::has_lasso(self.free, question) { vec![0] } else { Vec::new() };
        }
        if *question == Question::Hang {
            return (0..self.free.len()).filter(|&index| !self.hanging[index].is_empty()).collect();
        }
        let is_met = truth::judge(question);
        let goals = self.worlds().enumerate().filter(|(_, world)| is_met(world));
        goals.map(|(index, _)| index).collect()
    }

    fn ask(&self, request: &Request, is_shrunk: bool) -> Answer {
        match (self.start, &self.searcher) {
            (Stepper::Table(machine), _) => {
                of_table(machine, &request.questions[0], request, &budget(is_shrunk))
            }
            (Stepper::Program(world), searcher) => {
                // A searcher of its own knows no proof yet, and has its lessons still to learn.
                let fresh = is_shrunk.then(|| Searcher::new(world.program().clone()));
                fresh.as_ref().or(searcher.as_ref()).unwrap().ask(
                    world,
                    request,
                    &budget(is_shrunk),
                )
            }
        }
    }

    fn compare(&self, request: &Request, is_shrunk: bool, goals: &[usize]) -> Check {
        let question = &request.questions[0];
        let witness = match self.ask(request, is_shrunk) {
            Answer::Found(witness) if !goals.is_empty() => witness,
            Answer::Never(proof) if goals.is_empty() => return self.check_proof(question, &proof),
            answer => return Err(format!("WRONG VERDICT {answer:?}")),
        };
        self.check_witness(&witness)?;
        let Some(least) = request.least.filter(|_| witness.loop_from.is_none()) else {
            return Ok(());
        };
        let distances = truth::distances(self.graph_for(question), least);
        let fewest = goals.iter().map(|&goal| distances[goal]).min();
        let has = if least == Least::Steps { witness.moves.len() } else { witness.preemptions };
        require(Some(has) == fewest && witness.least == Some(least), || {
            format!("{fewest:?} are enough: {witness:?}")
        })
    }

    /// Checks what a proof says beside its verdict.
    fn check_proof(&self, question: &Question, proof: &Proof) -> Check {
        let edges = (0..self.graph.len()).flat_map(|index| &self.graph[index].edges);
        let mut notes = edges.flat_map(|edge| &edge.effects).flat_map(|it| &it.notes);
        let listed: Vec<Note> = proof.never_reached.iter().copied().map(Note::Asserts).collect();
        let is_reached = notes.any(|note| listed.contains(note));
        require(!is_reached, || format!("an assertion is reached: {proof:?}"))?;
        let mut free = (0..self.free.len()).filter_map(|it| self.free[it].at.stepper.world());
        let is_overstated = proof.for_every_bound && free.any(truth::judge(question));
        require(!is_overstated, || "the proof fails for a larger K".to_owned())
    }

    /// A proof for any number of threads may give up, but must not be wrong. Says if it decided.
    fn compare_table(&self, question: &Question, goals: &[usize]) -> Result<bool, String> {
        let Some(world) = self.start.world() else { return Ok(false) };
        match tabulate::prove(
            world,
            std::slice::from_ref(question),
            Engine::Auto,
            &budget(false).for_work(TABLE_WORK),
        ) {
            Answer::Found(witness) => self.check_witness(&witness).map(|()| true),
            Answer::Never(proof) if goals.is_empty() => {
                self.check_proof(question, &proof).map(|()| true)
            }
            Answer::Unknown(it) if it.limit != Limit::Internal => Ok(false),
            answer => Err(format!("{answer:?}")),
        }
    }

    fn check_witness(&self, witness: &Witness) -> Check {
        let graph = self.graph_for(&witness.question);
        let path = graph.follow(&witness.moves).ok_or(format!("no run: {witness:?}"))?;
        let (end, at) = path.last().map_or((0, &graph[0].at), |(edge, at)| (edge.to, at));
        let preemptions = path.iter().filter(|(edge, _)| edge.is_preemption).count();
        require(preemptions == witness.preemptions, || format!("miscounted: {witness:?}"))?;
        let seats: BTreeSet<usize> =
            witness.threads.iter().filter_map(|&id| at.seat_of(id)).collect();
        let is_right = match (&witness.question, at.stepper.world()) {
            (Question::Hang, _) => !seats.is_empty() && seats == self.hanging[end],
            (Question::Livelock(_) | Question::Starvation(_), _) => is_lasso(graph, &path, witness),
            (question, world) => truth::judge(question)(world.unwrap()),
        };
        require(is_right, || format!("it does not show the thing: {witness:?}"))
    }

    fn compare_all(&self, is_shrunk: bool) -> Check {
        let questions = vec![Question::Failure, Question::Hang, Question::Race];
        let mut expected: BTreeSet<(&str, u32)> = BTreeSet::new();
        for world in self.worlds() {
            expected.extend(world.failure().map(|fault| ("failure", fault.location.line)));
            expected.extend(truth::judge(&Question::Race)(world).then_some(("race", 0)));
        }
        for (index, seats) in self.hanging.iter().enumerate() {
            let at = &self.free[index].at;
            let world = at.stepper.world().unwrap();
            let threads = seats.iter().filter_map(|&seat| world.thread(at.seats[seat]?));
            expected.extend(threads.filter_map(|it| Some(("hang", world.location(it)?.line))));
        }
        let witnesses = match self.ask(&Request { all: true, ..Request::of(questions) }, is_shrunk)
        {
            Answer::FoundAll(witnesses, Ok(_)) => witnesses,
            Answer::Never(_) => Vec::new(),
            answer => return Err(format!("{answer:?}")),
        };
        witnesses.iter().try_for_each(|witness| self.check_witness(witness))?;
        let line =
            |it: &Witness| if it.question == Question::Race { 0 } else { it.locations[0].line };
        let found = witnesses.iter().map(|it| (it.question.kind(), line(it))).collect();
        require(expected == found, || format!("expected {expected:?}, found {found:?}"))
    }

    fn compare_outcomes(&self, world: &World, searcher: &Searcher, is_shrunk: bool) -> Check {
        let expected: BTreeSet<String> = self.worlds().filter_map(truth::outcome).collect();
        let outcomes = searcher.outcomes(world, Reductions::ALL, &budget(is_shrunk));
        let mut found: Vec<Option<String>> = Vec::new();
        for run in &outcomes.runs {
            let mut end = world.clone();
            found.push(end.run(run).ok().and_then(|()| truth::outcome(&end)));
        }
        found.sort();
        let is_same = found.iter().map(Option::as_ref).eq(expected.iter().map(Some));
        require(is_same && outcomes.shortfall.is_none(), || {
            format!("expected {expected:?}, found {found:?}, {:?}", outcomes.shortfall)
        })
    }
}

/// Whether the loop closes, is fair, and is what the question asks for.
fn is_lasso(graph: &Graph, path: &[(Edge, Seated)], witness: &Witness) -> bool {
    let Some(loop_from) = witness.loop_from.filter(|&from| from < path.len()) else { return false };
    let before = path[..loop_from].last();
    let (mut from, first) = before.map_or((0, &graph[0].at), |(edge, at)| (edge.to, at));
    let starving = witness.threads.first().and_then(|&id| first.seat_of(id));
    let round: Vec<&Edge> = path[loop_from..].iter().map(|(edge, _)| edge).collect();
    for edge in &round {
        if !truth::may_repeat(graph, &witness.question, starving.unwrap_or(0), from, edge) {
            return false;
        }
        from = edge.to;
    }
    let mut neglected = truth::neglected(graph, &round, witness.question.fairness().unwrap());
    // A thread that is spawned in one round has its turn in the next.
    neglected.retain(|&seat| first.seats[seat].is_some());
    neglected.is_empty()
        && starving.is_some() == matches!(witness.question, Question::Starvation(_))
        && round.iter().any(|edge| !edge.movers.is_empty())
        && essence(first) == essence(&path[path.len() - 1].1)
}

/// A configuration without thread ids, switch counts and dead locals.
fn essence(at: &Seated) -> Vec<String> {
    let thread = |id| match &at.stepper {
        Stepper::Table(_) => format!("{:?}", at.stepper.stack_names(id, usize::MAX)),
        Stepper::Program(world) => {
            let thread = world.thread(id).unwrap();
            let mut local = thread.local.as_deref().cloned();
            local.iter_mut().for_each(|local| world.program().forget_dead(local));
            format!("{local:?} {:?}", thread.sleep)
        }
    };
    let mut parts: Vec<String> = at.stepper.thread_ids().into_iter().map(thread).collect();
    parts[1..].sort();
    parts.push(match &at.stepper {
        Stepper::Table(_) => at.stepper.state_name(),
        Stepper::Program(world) => format!("{:?}", world.memory().words().collect::<Vec<_>>()),
    });
    parts
}
