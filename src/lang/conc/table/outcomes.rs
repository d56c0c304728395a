//! What a step does to one state and one frame, found by running the interpreter on them.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::Table;
use super::state::{Bed, Fidelity, Frame, State, Ties};
use crate::lang::conc::code::Action;
use crate::lang::conc::step::step;
use crate::lang::conc::value::{Value, address_of, cell_at, from_word, to_word};
use crate::system::program::{
    Address, Awaited, Context, Fault, Handle, Joined, Local, Location, Note,
};
use crate::system::program::{Object, Stop, Stream, Touch, Wait, Wake};

/// What is kept of a way beside its rule.
#[derive(Default)]
pub struct Remarks {
    /// How each `*` went.
    pub choices: Vec<String>,
    /// The cells of the locks that it takes.
    pub acquired: Vec<usize>,
    pub fault: Option<Fault>,
    /// The globals that a failing step leaves, if it has changed them.
    pub failed_cells: Option<Vec<Value>>,
}

/// An access that may race.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Use {
    cell: usize,
    is_write: bool,
    is_plain: bool,
}

impl Use {
    /// The accesses that race with it.
    pub fn rivals(self) -> impl Iterator<Item = Use> {
        let kinds = [(false, false), (false, true), (true, false), (true, true)].into_iter();
        let all = kinds.map(move |(is_write, is_plain)| Use { is_write, is_plain, ..self });
        all.filter(move |it| (self.is_write || it.is_write) && (self.is_plain || it.is_plain))
    }
}

/// What a way does that its rule does not show.
#[derive(Default)]
pub struct Contacts {
    uses: SmallVec<[Use; 4]>,
    pub assertions: SmallVec<[Location; 1]>,
}

/// One way that a step can go.
pub struct Outcome {
    pub state: State,
    /// What replaces the frame, top first.
    pub frames: SmallVec<[Frame; 2]>,
    pub child: Option<Frame>,
    pub remarks: Remarks,
    pub contacts: Contacts,
}

pub enum Outcomes {
    /// In the interpreter's order. There is none for a pair that makes no sense.
    Ways(Vec<Outcome>),
    Waits(Wait),
    /// The step arrives at a limit of the interpreter.
    Unknown(Fault),
}

/// The context of a step that has only a state around it.
struct Sandbox<'a> {
    state: State,
    family: Option<u32>,
    /// The answer to each choice, with how many there were.
    answers: &'a mut Vec<(u32, u32)>,
    answered: usize,
    wakes: Vec<(usize, Wake)>,
    child: Option<Local>,
    remarks: Remarks,
    contacts: Contacts,
}

impl Remarks {
    pub fn is_empty(&self) -> bool {
        self.choices.is_empty() && self.acquired.is_empty() && self.fault.is_none()
    }
}

/// Goes on to the next combination of answers, if there is one.
fn advance(answers: &mut Vec<(u32, u32)>) -> bool {
    while let Some((answer, count)) = answers.pop() {
        if answer + 1 < count {
            answers.push((answer + 1, count));
            return true;
        }
    }
    false
}

impl Table {
    /// Whether a thread with this frame on top may have a rule in this state.
    pub(super) fn can_meet(&self, state: &State, frame: &Frame) -> bool {
        let callee = match self.program.instructions[frame.symbol.at].action {
            Action::Receive(callee, _) => Some(callee),
            _ => None,
        };
        let Ties { bed, family, parent, .. } = frame.ties;
        let is_counted = |place| state.families.get(place).is_some_and(|it| it.children > 0);
        !state.has_failed
            && state.pending.map(|(procedure, _)| procedure) == callee
            && bed.is_none_or(|place| state.beds.get(place).is_some())
            && family.is_none_or(|place| state.families.get(place).is_some())
            && parent.is_none_or(is_counted)
    }

    pub(super) fn outcomes(&self, state: &State, frame: &Frame) -> Outcomes {
        let program = &self.program;
        if !self.can_meet(state, frame) {
            return Outcomes::Ways(Vec::new());
        }
        let asleep = match frame.ties.bed.and_then(|place| state.beds.get(place)) {
            Some(&Bed::Asleep(cell)) => {
                let location = program.instructions[frame.symbol.at].location;
                Some(Wait { awaited: Awaited::Signal(address_of(cell)), location })
            }
            _ => None,
        };
        if let Some(wait) = asleep.filter(|_| !program.wakes_spuriously) {
            return Outcomes::Waits(wait);
        }
        let mut answers = Vec::new();
        let mut ways = Vec::new();
        loop {
            let mut stack = program.stack_of(&frame.symbol, state.pending.map(|(_, value)| value));
            let mut sandbox = Sandbox {
                state: State { pending: None, ..state.clone() },
                family: frame.ties.family,
                answers: &mut answers,
                answered: 0,
                wakes: Vec::new(),
                child: None,
                remarks: Remarks::default(),
                contacts: Contacts::default(),
            };
            match step(program, &mut stack, &mut sandbox) {
                // A step that waits has not chosen yet.
                Stop::Waits(wait) => return Outcomes::Waits(asleep.unwrap_or(wait)),
                Stop::Unknown(fault) => return Outcomes::Unknown(fault),
                Stop::Fails(fault) => ways.push(sandbox.failure(state, frame, fault)),
                stop => ways.push(self.outcome(sandbox, frame, &stack, &stop)),
            }
            if !advance(&mut answers) {
                return Outcomes::Ways(ways);
            }
        }
    }

    /// Each access that any way of a step makes, once.
    pub(super) fn uses(&self, state: &State, frame: &Frame) -> BTreeSet<Use> {
        match self.outcomes(state, frame) {
            Outcomes::Ways(ways) => ways.into_iter().flat_map(|way| way.contacts.uses).collect(),
            Outcomes::Waits(_) | Outcomes::Unknown(_) => BTreeSet::new(),
        }
    }

    /// The outcome of a step that has left `stack` in place of a frame.
    fn outcome(
        &self,
        mut sandbox: Sandbox<'_>,
        old: &Frame,
        stack: &Local,
        stop: &Stop,
    ) -> Outcome {
        let program = &self.program;
        sandbox.wake_sleepers();
        let Sandbox { mut state, child, remarks, contacts, .. } = sandbox;
        let mut ties = old.ties;
        if let Some(place) = ties.bed.take() {
            state.beds.free(place);
        }
        let mut frames = SmallVec::new();
        if let Stop::Ends(result) = *stop {
            let procedure = program.instructions[old.symbol.at].procedure;
            state.pending = old.symbol.delivers.then_some((procedure, from_word(result)));
            leave_families(&mut state, ties);
            return Outcome { state, frames, child: None, remarks, contacts };
        }
        if let Stop::Sleeps(sleep) = stop
            && self.fidelity == Fidelity::Exact
        {
            ties.bed = Some(state.beds.take(Bed::Asleep(cell_at(sleep.on))));
        }
        let callee_ties = Ties { family: ties.family, ..Ties::default() };
        frames.extend(
            program.symbols(stack).into_iter().map(|symbol| Frame { symbol, ties: callee_ties }),
        );
        if let Some(own) = frames.last_mut() {
            own.symbol.delivers = old.symbol.delivers;
            own.ties = ties;
        }
        let child = child.and_then(|stack| program.symbols(&stack).pop()).map(|symbol| {
            let procedure = program.instructions[symbol.at].procedure;
            Frame { symbol, ties: self.ties_of_new_thread(&mut state, procedure, ties.family) }
        });
        Outcome { state, frames, child, remarks, contacts }
    }
}

/// What the return of a frame does to the counts. A family is free once all of it has ended.
fn leave_families(state: &mut State, ties: Ties) {
    let own = ties.family.filter(|_| ties.heads_family);
    if let Some(family) = own.and_then(|place| state.families.get_mut(place)) {
        family.has_parent_ended = true;
    }
    if let Some(family) = ties.parent.and_then(|place| state.families.get_mut(place)) {
        family.children -= 1;
    }
    for place in own.into_iter().chain(ties.parent) {
        if state.families.get(place).is_some_and(|it| it.has_parent_ended && it.children == 0) {
            state.families.free(place);
        }
    }
}

impl Sandbox<'_> {
    fn failure(self, before: &State, frame: &Frame, fault: Fault) -> Outcome {
        let failed_cells = Some(self.state.cells).filter(|cells| *cells != before.cells);
        Outcome {
            state: State::failed(),
            frames: [frame.clone()].into_iter().collect(),
            child: None,
            remarks: Remarks { fault: Some(fault), failed_cells, ..self.remarks },
            contacts: self.contacts,
        }
    }

    fn touch(&mut self, word: Address, is_write: bool, touch: Touch) {
        if touch != Touch::Hidden {
            let is_plain = touch == Touch::Plain;
            self.contacts.uses.push(Use { cell: cell_at(word), is_write, is_plain });
        }
    }

    fn wake_sleepers(&mut self) {
        for (cell, wake) in std::mem::take(&mut self.wakes) {
            let asleep = self.state.beds.iter().filter(|(_, bed)| **bed == Bed::Asleep(cell));
            let mut places: Vec<u32> = asleep.map(|(place, _)| place).collect();
            if wake == Wake::One && !places.is_empty() {
                places = vec![places[self.choose(places.len() as u32) as usize]];
            }
            for place in places {
                if let Some(bed) = self.state.beds.get_mut(place) {
                    *bed = Bed::Woken;
                }
            }
        }
    }
}

/// `.conc` has no heap, no handles and no output, so its steps never ask about those.
impl Context for Sandbox<'_> {
    fn at(&mut self, _location: Location) {}

    fn read(&mut self, word: Address, _mask: u8, touch: Touch) -> u64 {
        self.touch(word, false, touch);
        to_word(self.state.cells[cell_at(word)])
    }

    fn write(&mut self, word: Address, _mask: u8, value: u64, touch: Touch) {
        self.touch(word, true, touch);
        self.state.cells[cell_at(word)] = from_word(value);
    }

    fn is_written(&mut self, _word: Address, _mask: u8) -> bool {
        true
    }

    fn allocate(&mut self, _header: u64) -> Option<Object> {
        None
    }

    fn free(&mut self, _object: Object) {}

    fn choose(&mut self, count: u32) -> u32 {
        if self.answered == self.answers.len() {
            self.answers.push((0, count));
        }
        self.answered += 1;
        self.answers[self.answered - 1].0
    }

    fn spawn(&mut self, local: Local, _handle: Handle) -> Option<Object> {
        self.child = Some(local);
        None
    }

    fn own_handle(&mut self) -> Object {
        Object::default()
    }

    fn join(&mut self, _handle: Object) -> Joined {
        Joined::Invalid
    }

    fn detach(&mut self, _handle: Object) -> bool {
        false
    }

    fn children_have_ended(&mut self) -> bool {
        let family = self.family.and_then(|place| self.state.families.get(place));
        family.is_none_or(|family| family.children == 0)
    }

    fn wake(&mut self, on: Address, wake: Wake) {
        self.wakes.push((cell_at(on), wake));
    }

    fn has_sleepers(&mut self, _on: Address) -> bool {
        false
    }

    fn worked(&mut self, _statements: u32) {}

    fn is_asleep(&mut self) -> bool {
        false
    }

    fn print(&mut self, _stream: Stream, _bytes: &[u8]) {}

    fn note(&mut self, note: Note) {
        match note {
            Note::Chose(choice) => self.remarks.choices.push(choice),
            Note::Asserts(location) => self.contacts.assertions.push(location),
            Note::Acquires(lock) => self.remarks.acquired.push(cell_at(lock)),
            _ => {}
        }
    }
}
