//! The ways that an `atomic` block with a `*` in it can go.
//!
//! Paths through the block that meet in the same state are one way, so forty tests of `*` need not
//! make 2⁴⁰. The ways are numbered as a breadth-first search finds them. Rule numbers rest on
//! that order.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::code::{Action, Compiled};
use super::execute::{Cause, Flow, Halt, Shared, execute};
use super::fault::{at_limit, too_many_ways};
use super::formula::Undefined;
use super::value::Value;
use crate::base::limits;
use crate::system::program::{Awaited, Location, Note, Stop, Touch, Wait, Wake};

/// Words that the points of one block may take together.
const MOST_WORDS: usize = 64 << 20;

/// What an instruction does that leaves no mark on the state, but that some question asks about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Contact {
    Reads(usize),
    Writes(usize),
    Asserts,
}

/// What the block asks of the configuration that it begins in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Probe {
    Cell(usize),
    ChildrenHaveEnded,
}

/// The answers that a configuration has given, in the order in which they were first needed.
type Seen = IndexMap<Probe, Value, FxBuildHasher>;

/// A thread in the middle of the block.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Point {
    at: usize,
    /// Dead locals are zero.
    cells: SmallVec<[u64; 2]>,
    /// The globals that have changed, in order of their cells.
    changed: SmallVec<[(usize, Value); 2]>,
    wakes: Vec<(usize, Wake)>,
    has_progressed: bool,
}

/// How a point was reached: from which one, and by which answer to a `*`.
#[derive(Clone, Copy)]
struct Arrival {
    from: usize,
    answer: Option<u32>,
}

/// The ways of one block from one configuration.
#[derive(Default)]
pub struct Ways {
    /// For each point, its first arrival. The first point's has no meaning.
    arrivals: Vec<Arrival>,
    /// The points at which a way ends, after the block or at a failure.
    ends: Vec<usize>,
    /// For some ways, what the paths that were merged into them do, and at which instruction.
    merged: FxHashMap<usize, Vec<(usize, Contact)>>,
    wait: Option<Wait>,
    limit: Option<Stop>,
}

/// The latest search, because a step is taken once for each of its ways.
struct Latest {
    program: Weak<Compiled>,
    start: Point,
    seen: Seen,
    ways: Rc<Ways>,
}

thread_local! {
    static LATEST: RefCell<Option<Latest>> = const { RefCell::new(None) };
}

pub fn too_long(location: Location) -> Stop {
    at_limit(location, "an `atomic` block runs", limits::BLOCK_STATEMENTS, "statements")
}

/// Finds the ways of the block at `head`. It only reads, and hides that from races. What it reads
/// is the same whether or not it has just answered the same question.
pub fn explore(
    program: &Arc<Compiled>,
    head: usize,
    cells: &[u64],
    shared: &mut impl Shared,
) -> Rc<Ways> {
    let mut start = Point { at: head, cells: SmallVec::from_slice(cells), ..Point::default() };
    program.keep_live(head, &mut start.cells);
    let mut base = Base { shared, seen: Seen::default(), rounds: 0 };
    if let Some(latest) = LATEST.take()
        && std::ptr::eq(latest.program.as_ptr(), Arc::as_ptr(program))
        && latest.start == start
        && latest.seen.iter().all(|(&probe, &value)| base.ask(probe) == value)
    {
        let ways = latest.ways.clone();
        LATEST.set(Some(latest));
        return ways;
    }
    let ways = Rc::new(Search::run(program, start.clone(), &mut base));
    let program = Arc::downgrade(program);
    LATEST.set(Some(Latest { program, start, seen: base.seen, ways: ways.clone() }));
    ways
}

impl Ways {
    /// How the step ends if it has no way to go.
    pub fn obstacle(&self) -> Option<Stop> {
        let wait = self.wait.filter(|_| self.ends.is_empty());
        self.limit.clone().or(wait.map(Stop::Waits))
    }

    pub fn count(&self) -> u32 {
        self.ends.len() as u32
    }

    /// The answers to each `*` that take a way, last first.
    pub fn answers(&self, way: usize) -> Vec<u32> {
        let mut answers = Vec::new();
        let mut point = self.ends.get(way).copied().unwrap_or(0);
        while point > 0 {
            answers.extend(self.arrivals[point].answer);
            point = self.arrivals[point].from;
        }
        answers
    }

    pub fn merged_contacts(&self, way: usize) -> &[(usize, Contact)] {
        self.merged.get(&way).map_or(&[], Vec::as_slice)
    }
}

/// The configuration that the block begins in. Each question is put to it once.
struct Base<'a, S> {
    shared: &'a mut S,
    seen: Seen,
    /// Those of the quantifiers on all paths together.
    rounds: usize,
}

impl<S: Shared> Base<'_, S> {
    fn ask(&mut self, probe: Probe) -> Value {
        *self.seen.entry(probe).or_insert_with(|| match probe {
            Probe::Cell(cell) => self.shared.read(cell, Touch::Hidden),
            Probe::ChildrenHaveEnded => self.shared.children_have_ended().into(),
        })
    }
}

/// One instruction, tried on a copy of a point.
struct Trial<'a, 'b, S> {
    base: &'a mut Base<'b, S>,
    point: Point,
    answer: u32,
    /// How many answers there are, if the instruction asked.
    answer_count: Option<u32>,
    contacts: SmallVec<[Contact; 1]>,
}

impl<S: Shared> Shared for Trial<'_, '_, S> {
    fn read(&mut self, cell: usize, touch: Touch) -> Value {
        self.contacts.extend((touch != Touch::Hidden).then_some(Contact::Reads(cell)));
        match self.point.changed.binary_search_by_key(&cell, |change| change.0) {
            Ok(position) => self.point.changed[position].1,
            Err(_) => self.base.ask(Probe::Cell(cell)),
        }
    }

    fn write(&mut self, cell: usize, value: Value, touch: Touch) {
        self.contacts.extend((touch != Touch::Hidden).then_some(Contact::Writes(cell)));
        let changed = &mut self.point.changed;
        changed.retain(|change| change.0 != cell);
        if value != self.base.ask(Probe::Cell(cell)) {
            changed.insert(changed.partition_point(|change| change.0 < cell), (cell, value));
        }
    }

    fn choose(&mut self, count: u32) -> u32 {
        self.answer_count = Some(count);
        self.answer
    }

    fn wake(&mut self, cell: usize, wake: Wake) {
        self.point.wakes.push((cell, wake));
    }

    fn children_have_ended(&mut self) -> bool {
        self.base.ask(Probe::ChildrenHaveEnded) != 0
    }

    fn rounds(&mut self) -> &mut usize {
        &mut self.base.rounds
    }

    fn note(&mut self, note: Note) {
        match note {
            Note::Progress => self.point.has_progressed = true,
            Note::Asserts(_) => self.contacts.push(Contact::Asserts),
            _ => {}
        }
    }
}

/// A step of the search from one point to another.
struct Edge {
    from: usize,
    to: usize,
    is_first_arrival: bool,
    contacts: SmallVec<[Contact; 1]>,
}

struct Search<'a> {
    program: &'a Compiled,
    points: IndexMap<Point, Arrival, FxBuildHasher>,
    edges: Vec<Edge>,
    words: usize,
    ways: Ways,
}

impl<'a> Search<'a> {
    fn run(program: &'a Compiled, start: Point, base: &mut Base<'_, impl Shared>) -> Ways {
        let points = [(start, Arrival { from: 0, answer: None })].into_iter().collect();
        let mut search =
            Search { program, points, edges: Vec::new(), words: 0, ways: Ways::default() };
        let mut next = 0;
        while let Some((point, _)) = search.points.get_index(next) {
            if next > 0 && !program.instructions[point.at].is_inner {
                search.ways.ends.push(next);
            } else if let Err(limit) = search.expand(next, point.clone(), base) {
                return Ways { limit: Some(limit), ..Ways::default() };
            }
            next += 1;
        }
        search.ways.arrivals = search.points.values().copied().collect();
        search.find_merged_contacts();
        search.ways
    }

    fn expand(
        &mut self,
        from: usize,
        point: Point,
        base: &mut Base<'_, impl Shared>,
    ) -> Result<(), Stop> {
        let instruction = &self.program.instructions[point.at];
        for answer in 0.. {
            let contacts = SmallVec::new();
            let mut trial =
                Trial { base, point: point.clone(), answer, answer_count: None, contacts };
            let mut cells = std::mem::take(&mut trial.point.cells);
            let which = match execute(self.program, point.at, &mut cells, &mut trial) {
                Ok(Flow::Next(which)) => which,
                Ok(_) => 0,
                Err(halt) => return self.halt(from, instruction.location, halt),
            };
            let at = instruction.next[which];
            self.program.keep_live(at, &mut cells);
            let arrival = Arrival { from, answer: trial.answer_count.map(|_| answer) };
            self.arrive(Point { at, cells, ..trial.point }, arrival, trial.contacts);
            let is_assigning = matches!(instruction.action, Action::Assign(..));
            let is_choosing = is_assigning && trial.answer_count.is_some();
            if is_choosing && self.points.len() > limits::WAYS + 1 || self.words > MOST_WORDS {
                return Err(too_many_ways(instruction.location));
            }
            if answer + 1 >= trial.answer_count.unwrap_or(1) {
                break;
            }
        }
        Ok(())
    }

    fn arrive(&mut self, point: Point, arrival: Arrival, contacts: SmallVec<[Contact; 1]>) {
        self.words += 20 + point.cells.len() + 2 * (point.changed.len() + point.wakes.len());
        let known = self.points.len();
        let entry = self.points.entry(point);
        let to = entry.index();
        entry.or_insert(arrival);
        self.edges.push(Edge { from: arrival.from, to, is_first_arrival: to == known, contacts });
    }

    fn halt(&mut self, point: usize, location: Location, halt: Halt) -> Result<(), Stop> {
        match halt {
            Halt::Fails(Cause::TooManyWays) => return Err(too_many_ways(location)),
            Halt::Fails(Cause::Undefined(Undefined::TooManyRounds)) => {
                let what = "the quantifiers of a step take";
                return Err(at_limit(location, what, limits::QUANTIFIER_ROUNDS, "rounds"));
            }
            Halt::Fails(_) => self.ways.ends.push(point),
            // A thread is locked if a lock holds up any of its paths.
            Halt::Waits(awaited) => {
                let is_locked = |awaited| awaited != Awaited::Assumption;
                let known = self.ways.wait;
                if known.is_none_or(|known| is_locked(awaited) && !is_locked(known.awaited)) {
                    self.ways.wait = Some(Wait { awaited, location });
                }
            }
        }
        Ok(())
    }

    /// Gives what is done off every way's own path to a way that it leads to.
    fn find_merged_contacts(&mut self) {
        if self.edges.iter().all(|edge| edge.is_first_arrival) {
            return;
        }
        let mut sources = vec![Vec::new(); self.points.len()];
        for edge in &self.edges {
            sources[edge.to].push(edge.from);
        }
        let mut leads_to = vec![None; self.points.len()];
        let mut is_on_a_path = vec![false; self.points.len()];
        for (way, &end) in self.ways.ends.iter().enumerate() {
            let mut work = vec![end];
            while let Some(point) = work.pop() {
                if leads_to[point].is_none() {
                    leads_to[point] = Some(way);
                    work.extend(&sources[point]);
                }
            }
            let mut point = end;
            while !std::mem::replace(&mut is_on_a_path[point], true) {
                point = self.ways.arrivals[point].from;
            }
        }
        for edge in &self.edges {
            let is_taken = edge.is_first_arrival && is_on_a_path[edge.to];
            let Some(way) = leads_to[edge.to].filter(|_| !is_taken) else { continue };
            let Some((point, _)) = self.points.get_index(edge.from) else { continue };
            for &contact in &edge.contacts {
                self.ways.merged.entry(way).or_default().push((point.at, contact));
            }
        }
        for contacts in self.ways.merged.values_mut() {
            contacts.sort_unstable();
            contacts.dedup();
        }
    }
}
