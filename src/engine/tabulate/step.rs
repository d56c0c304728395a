//! What a step does to one state and one symbol, found by running the interpreter on them.

use rustc_hash::FxHashMap;

use super::blame::MANY_OBJECTS;
use super::objects::{self, mirror, name_in, private_index, private_name};
use super::state::{Links, Phase, Returned, State, Symbol, key_of};
use super::{Fidelity, NoTable, Pair, ProgramTable, Purpose, Remarks, Steps};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::system::program::{Access, Address, Cells, Choices, Event, Fault, Group, Handle};
use crate::system::program::{Isolation, Local, Location, Note, Object, Remains, Rouse, Sleep};
use crate::system::program::{Sightings, Sleepers, Slot, Stop, Touch, WORD, Wait, Wake, Words};
use crate::system::program::{bits_of, handle, take_step, wake_sleepers, with_bytes};

/// Private steps that a rule of a proof takes after its first.
const MOST_PRIVATE_STEPS: u8 = 64;
/// Ways that are tried between two looks at the budget.
const WAYS_A_LOOK: usize = 16;

/// One way that a step can go.
pub(super) struct Way {
    pub state: State,
    /// What replaces the symbol, top first.
    pub push: Vec<Symbol>,
    pub child: Option<Symbol>,
    pub steps: Steps,
    pub remarks: Remarks,
}

/// All that a thread can do in a state.
#[derive(Default)]
pub(super) struct Outcome {
    /// In the interpreter's order.
    pub ways: Vec<Way>,
    /// What it waits for. If it has ways too, it may or may not really be waiting.
    pub wait: Option<Wait>,
    pub is_idle: bool,
    pub line: u32,
    pub sightings: Sightings,
    pub accesses: Vec<Access>,
}

/// A step under way, with the first answer to some choices settled.
struct Step<'a> {
    table: &'a ProgramTable,
    choices: &'a mut Choices,
    /// Whether the interpreter sees every name [mirrored](mirror).
    is_mirrored: bool,
    /// With the objects of the symbol.
    state: State,
    links: Links,
    sleep: Option<Sleep>,
    location: Location,
    wakes: Vec<(Address, Wake)>,
    woken: Vec<u32>,
    children: Vec<(Local, Option<Object>)>,
    next_private: u64,
    /// Whether the next reading of a handle is to detach it.
    is_detaching: bool,
    /// What the thread is told next, if it asks for a name that the table does not follow.
    guessed_name: Option<Object>,
    has_own_handle: bool,
    has_other_handle: bool,
    seen: Observations,
}

/// What a step has shown of itself, however it ends.
#[derive(Default)]
struct Observations {
    notes: Vec<Note>,
    accesses: Vec<Access>,
    /// Whether it has asked for or changed anything outside its thread.
    is_shared: bool,
    meets_names: bool,
    /// Whether some answer was a guess at what other threads have done.
    has_guessed: bool,
    has_guessed_result: bool,
    /// Whether it was taken in a sleep that nothing is bound to end.
    is_spurious: Option<Wait>,
    obstacle: Option<Fault>,
}

impl ProgramTable {
    /// What the thread of a pair waits for, if it has no way to go on.
    pub fn wait_of(&self, pair: Pair) -> Option<Wait> {
        let outcome = self.outcome(pair, &Budget::endless()).ok()?;
        outcome.wait.filter(|_| outcome.ways.is_empty())
    }

    pub(super) fn outcome(&self, (state, top): Pair, budget: &Budget) -> Result<Outcome, NoTable> {
        let (state, symbol) = (&self.states[state.index()], &self.symbols[top.index()]);
        let mut outcome = Outcome::default();
        if !self.can_meet(state, symbol) {
            return Ok(outcome);
        }
        if !state.unborn.is_empty() {
            let mut state = state.clone();
            let child = Some(state.unborn.remove(0));
            let (steps, remarks) = (Steps { way: None, private: 0 }, Remarks::default());
            outcome.ways.push(Way { state, push: vec![symbol.clone()], child, steps, remarks });
            return Ok(outcome);
        }
        let local = self.frames().join(&symbol.frame, None);
        let location = self.from.program().location(&local);
        outcome.line = location.line;
        outcome.is_idle = self.from.program().is_idle(&local);
        let mut choices = Choices::default();
        let mut counts: FxHashMap<Option<Vec<u32>>, u32> = FxHashMap::default();
        let mut bytes = self.bytes();
        for tried in 0..limits::WAYS {
            if (self.known.len() + tried).is_multiple_of(WAYS_A_LOOK) {
                budget.spend(WAYS_A_LOOK as u64);
                budget.check(bytes)?;
            }
            let (way, mut seen) = self.checked_way(state, symbol, location, &mut choices);
            if seen.has_guessed && self.fidelity == Fidelity::Independent {
                return Err(NoTable::ThreadsWait);
            } else if let Some(fault) = seen.obstacle {
                return Err(NoTable::Obstacle(location, fault));
            }
            match way {
                Ok(mut way) => {
                    let is_apart = way.remarks.fault.is_some() && !state.sleepers.0.is_empty();
                    let woken = (!is_apart).then(|| way.remarks.woken.clone());
                    let count = counts.entry(woken).or_default();
                    way.steps.way = way.steps.way.map(|_| *count);
                    *count += 1;
                    bytes += 2 * size_of::<Way>() + way.state.bytes() + way.remarks.bytes();
                    bytes += way.push.iter().chain(&way.child).map(Symbol::bytes).sum::<usize>();
                    outcome.ways.push(way);
                    outcome.wait = outcome.wait.or(seen.is_spurious);
                    outcome.accesses.append(&mut seen.accesses);
                }
                Err(wait) => {
                    outcome.wait = outcome.wait.or(Some(wait));
                    seen.notes.retain(|note| matches!(note, Note::Meets(..)));
                }
            }
            seen.notes.iter().for_each(|note| outcome.sightings.take_down(note));
            if !choices.advance() {
                let is_unsure = self.fidelity == Fidelity::Rough || symbol.links.sleeper.is_some();
                outcome.wait.take_if(|_| !outcome.ways.is_empty() && !is_unsure);
                return Ok(outcome);
            }
        }
        Err(NoTable::TooManyRules)
    }

    /// One way of a step, which has to be the same whatever its objects are called.
    fn checked_way(
        &self,
        state: &State,
        symbol: &Symbol,
        location: Location,
        choices: &mut Choices,
    ) -> (Result<Way, Wait>, Observations) {
        let take = |choices: &mut Choices, is_mirrored| {
            Step::new(self, state, symbol, location, choices, is_mirrored).take(state, symbol)
        };
        let (way, mut seen) = take(choices, false);
        if seen.obstacle.is_none() && (seen.meets_names || seen.has_guessed_result) {
            choices.rewind();
            let is_same = match (&way, take(choices, true).0) {
                (Ok(one), Ok(other)) => {
                    (&one.state, &one.push, &one.child) == (&other.state, &other.push, &other.child)
                }
                (one, other) => one.is_err() && other.is_err(),
            };
            let message = match seen.has_guessed_result {
                true => "the result of one of any number of threads is used",
                false => "an address is taken apart, computed with or put in order",
            };
            seen.obstacle = (!is_same).then(|| Fault::new(location, message));
        }
        (way, seen)
    }
}

impl<'a> Step<'a> {
    fn new(
        table: &'a ProgramTable,
        state: &State,
        symbol: &Symbol,
        location: Location,
        choices: &'a mut Choices,
        is_mirrored: bool,
    ) -> Self {
        let mut step = Step {
            table,
            choices,
            is_mirrored,
            state: state.clone(),
            links: symbol.links,
            sleep: None,
            location,
            wakes: Vec::new(),
            woken: Vec::new(),
            children: Vec::new(),
            next_private: 0,
            is_detaching: false,
            guessed_name: None,
            has_own_handle: false,
            has_other_handle: false,
            seen: Observations::default(),
        };
        step.state.open(symbol);
        if let Some(returned) = step.state.returned.take() {
            step.links.handle = returned.handle;
        }
        if let Some(place) = step.links.sleeper {
            step.sleep = step.state.sleepers.get(place).copied().flatten();
        } else if let Some(sleep) = step.links.sleep.take() {
            step.sleep = step.guess().then_some(sleep);
        }
        step.seen.is_shared = step.sleep.is_some();
        let objects = symbol.objects.0.iter().flat_map(|&(address, value)| [address, value]);
        let links = step.links.handle.map(Object::header).into_iter();
        let links = links.chain(symbol.links.sleep.or(step.sleep).map(|sleep| sleep.on));
        objects.chain(links).for_each(|word| step.meet(word));
        step
    }

    /// Takes the step of `symbol` in `before`.
    fn take(mut self, before: &State, symbol: &Symbol) -> (Result<Way, Wait>, Observations) {
        let table = self.table;
        let frame = self.pass_all(&symbol.frame);
        let returned = before.returned.as_ref().map(|it| self.pass_all(&it.words));
        let mut local = table.frames().join(&frame, returned.as_deref());
        let stop = match returned {
            Some(_) => table.frames().resume(&mut local, &mut self),
            None => take_step(&**table.from.program(), &mut local, &mut self),
        };
        if returned.is_some() && self.seen.accesses.iter().any(|access| access.new.is_some()) {
            self.refuse("shared memory is written in the middle of a return");
        }
        if let Some(sleep) = self.sleep.filter(|sleep| sleep.rouse == Rouse::Spuriously) {
            self.seen.is_spurious = Some(sleep.wait(self.location));
        }
        let way = match stop {
            Stop::Waits(wait) => Err(wait),
            Stop::Fails(fault) => Ok(self.last_way(before, symbol, Phase::Failed, Some(fault))),
            Stop::Exits(_) => Ok(self.last_way(before, symbol, Phase::Exited, None)),
            Stop::Unknown(fault) => {
                self.seen.obstacle.get_or_insert(fault);
                Ok(self.last_way(before, symbol, Phase::Exited, None))
            }
            Stop::Continues | Stop::Sleeps(_) | Stop::Ends(_) => {
                let remains = table.frames().remains(&frame, local, &stop);
                Ok(self.way(remains, &stop))
            }
        };
        (way, self.seen)
    }

    /// The way of a step that ends the run.
    fn last_way(&mut self, before: &State, top: &Symbol, end: Phase, fault: Option<Fault>) -> Way {
        let words = std::mem::take(&mut self.state.words);
        let last_words = Some(words).filter(|words| *words != before.words);
        let remarks = Remarks { fault, last_words, ..self.remarks() };
        let steps = Steps { way: Some(0), private: 0 };
        Way { state: State::over(end), push: vec![top.clone()], child: None, steps, remarks }
    }

    fn remarks(&mut self) -> Remarks {
        let is_listing = matches!(self.table.purpose, Purpose::Listing(_));
        let is_kept =
            |note: &&Note| is_listing && matches!(note, Note::Chose(_) | Note::Acquires(_));
        let notes = self.seen.notes.iter().filter(is_kept).cloned().collect();
        Remarks { notes, woken: std::mem::take(&mut self.woken), ..Remarks::default() }
    }

    /// The way of a step after which the run goes on.
    fn way(&mut self, mut remains: Remains, stop: &Stop) -> Way {
        self.sleep = match *stop {
            Stop::Sleeps(sleep) => Some(Sleep { on: self.pass(sleep.on), ..sleep }),
            _ => None,
        };
        let (wakes, sleep) = (std::mem::take(&mut self.wakes), self.sleep);
        wake_sleepers(self, &wakes, sleep);
        let is_shared =
            self.seen.is_shared || sleep.is_some() || matches!(remains, Remains::Unwinds(_));
        let private = match &mut remains {
            Remains::Frames(frames) if sleep.is_none() => self.go_on_privately(&mut frames[0]),
            _ => 0,
        };
        let mut push = self.symbols_of(remains);
        let pushed = push.len();
        for (local, handle) in std::mem::take(&mut self.children) {
            let frame = self.pass_all(&self.table.frames().split(&local).concat());
            let links = self.table.links_of_new_thread(&mut self.state, &frame, self.links.counter);
            push.push(Symbol { links: Links { handle, ..links }, ..Symbol::plain(frame) });
        }
        if self.seen.meets_names && self.state.settle(&mut push).is_none() {
            self.refuse(MANY_OBJECTS);
        }
        let mut children = push.split_off(pushed).into_iter();
        if self.has_own_handle && self.is_own_handle_known_to(children.as_slice()) {
            self.refuse("one of any number of threads gives its own handle away");
        }
        let child = children.next();
        self.state.unborn = children.collect();
        let steps = Steps { way: is_shared.then_some(0), private };
        Way { state: std::mem::take(&mut self.state), push, child, steps, remarks: self.remarks() }
    }

    /// What replaces the symbol. What it hands to its caller goes into the state.
    fn symbols_of(&mut self, remains: Remains) -> Vec<Symbol> {
        let Links { sleeper, sleep, counter, handle, .. } = self.links;
        let (words, handle) = match remains {
            Remains::Frames(frames) => {
                let plain = Links { counter, ..Links::default() };
                let symbol = |frame| Symbol { links: plain, ..Symbol::plain(self.pass_all(frame)) };
                let mut symbols: Vec<Symbol> =
                    frames.iter().map(Vec::as_slice).map(symbol).collect();
                if let Some(own) = symbols.last_mut() {
                    own.links = Links { sleeper: None, sleep: None, handle: None, ..self.links };
                }
                symbols[0].links = Links { sleeper, sleep, handle, ..symbols[0].links };
                return symbols;
            }
            Remains::Returned(words) => (Some(words), handle),
            Remains::Unwinds(words) => (Some(words), None),
            Remains::Nothing => (None, None),
        };
        let returned = words.map(|words| Returned { words: self.pass_all(&words), handle });
        self.state.returned = returned.map(Box::new);
        self.state.leave_counters(self.links);
        Vec::new()
    }

    /// For a proof, takes the steps that ask nothing of other threads and neither call nor return.
    fn go_on_privately(&mut self, frame: &mut Words) -> u8 {
        let Purpose::Proof { lines, .. } = &self.table.purpose else { return 0 };
        let (program, frames) = (self.table.from.program(), self.table.frames());
        for taken in 0..MOST_PRIVATE_STEPS {
            let mut local = frames.join(frame, None);
            let mut isolation = Isolation::default();
            if lines.iter().any(|&(file, line)| program.is_on_line(&local, file, line))
                || take_step(&**program, &mut local, &mut isolation) != Stop::Continues
                || isolation.is_broken
                || isolation.notes.iter().any(|note| matches!(note, Note::Samples(..)))
            {
                return taken;
            }
            match frames.remains(frame, local, &Stop::Continues) {
                Remains::Frames(mut next) if next.len() == 1 => *frame = next.remove(0),
                _ => return taken,
            }
            self.seen.notes.append(&mut isolation.notes);
        }
        MOST_PRIVATE_STEPS
    }

    fn is_own_handle_known_to(&self, children: &[Symbol]) -> bool {
        let patches = children.iter().map(|child| &child.objects).chain([&self.state.words]);
        let stored = patches.flat_map(|patch| &patch.0).map(|word| word.1);
        let mut words = stored.chain(children.iter().flat_map(|child| child.frame.iter().copied()));
        words.any(|word| Object::of(word) == objects::own_handle())
    }

    fn refuse(&mut self, message: &str) {
        self.seen.obstacle.get_or_insert_with(|| Fault::new(self.location, message));
    }

    /// Either answer to a question about other threads. The first lets the thread go on.
    fn guess(&mut self) -> bool {
        self.seen.has_guessed = true;
        self.choices.choose(2) == 1
    }

    /// Takes down that the step has to do with a word, as the table has it.
    fn meet(&mut self, word: u64) {
        self.seen.meets_names |= name_in(word).is_some();
        self.next_private = self.next_private.max(private_index(word).map_or(0, |it| it + 1));
    }

    /// A word on its way from the table to the interpreter, or back.
    fn pass(&mut self, word: u64) -> u64 {
        let object = Object::of(word);
        if object.is_allocated() {
            let passed = if self.is_mirrored { mirror(word) } else { word };
            let is_own = [word, passed].contains(&objects::own_handle().header());
            self.meet(word);
            self.meet(passed);
            self.has_own_handle |= is_own;
            self.has_other_handle |= !is_own && object.header() == word;
            if self.has_own_handle && self.has_other_handle {
                self.refuse("one of any number of threads tells its own handle from another");
            }
            return passed;
        }
        word
    }

    fn pass_all(&mut self, words: &[u64]) -> Words {
        words.iter().map(|&word| self.pass(word)).collect()
    }

    /// The same for an address that is used, and is no value.
    fn pass_address(&mut self, address: Address) -> Address {
        let passed = if self.is_mirrored { mirror(address) } else { address };
        self.meet(address);
        self.meet(passed);
        passed
    }

    fn pass_name(&mut self, name: Object) -> Object {
        Object::of(self.pass_address(name.header()))
    }

    fn word(&self, key: Address) -> u64 {
        self.state.words.word(self.table.from.memory(), key)
    }

    fn take_down(&mut self, word: Address, mask: u8, touch: Touch, new: Option<u64>) {
        self.seen.is_shared = true;
        // What others put there went under the name that they know the thread by.
        if Object::of(word) == objects::own_handle() && word.is_multiple_of(WORD) {
            self.refuse("one of any number of threads looks for what was sent to it");
        }
        let is_wanted = matches!(self.table.purpose, Purpose::Proof { looks_for_races: true, .. });
        if is_wanted && touch != Touch::Hidden && private_index(word).is_none() {
            let location = self.location;
            self.seen.accesses.push(Access { word, mask, touch, location, old: 0, new });
        }
    }

    /// The status of a handle whose thread the table does not follow.
    fn guessed_status(&mut self, name: Object, kept: u64) -> u64 {
        // The own handle's slot says whether some thread has detached itself: any may be that one.
        let is_own = name == objects::own_handle();
        let may_be_detached = is_own || self.word(key_of(Slot::Handle(objects::own_handle()))) != 0;
        let is_detaching = std::mem::take(&mut self.is_detaching);
        if !is_own && kept != handle::RUNNING {
            kept
        } else if may_be_detached && self.guess() {
            handle::INVALID
        } else if is_detaching {
            handle::RUNNING
        } else if is_own || self.guess() {
            // Any thread that is still running may be this very one.
            self.guessed_name = (is_own || self.guess()).then_some(name);
            handle::RUNNING
        } else {
            self.seen.has_guessed_result = true;
            handle::ENDED
        }
    }
}

impl Sleepers for Step<'_> {
    type Thread = u32;

    fn asleep_on(&self, on: Address) -> Vec<u32> {
        let sleepers = self.state.sleepers.iter();
        sleepers.filter(|(_, sleep)| sleep.is_some_and(|it| it.on == on)).map(|it| it.0).collect()
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.choices.choose(count).min(count - 1)
    }

    fn wake(&mut self, _on: Address, woken: Vec<u32>) {
        for place in woken {
            self.state.sleepers.0[place as usize] = Some(None);
            self.woken.extend(Some(place).filter(|&place| self.links.sleeper != Some(place)));
        }
    }

    fn put_back(&mut self) {
        if let Some(place) = self.links.sleeper.take() {
            self.state.sleepers.free(place);
        }
        if self.table.fidelity == Fidelity::Exact {
            self.links.sleeper = self.sleep.map(|sleep| self.state.sleepers.take(Some(sleep)));
        } else {
            self.links.sleep = self.sleep;
        }
    }
}

impl Cells for Step<'_> {
    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        let key = self.pass_address(key_of(slot));
        self.take_down(key, mask, touch, None);
        let kept = self.word(key);
        match slot {
            Slot::Handle(_) if self.table.fidelity != Fidelity::Exact => {
                self.guessed_status(Object::of(key), kept)
            }
            // No guess is right, so the step must come to the same end with either.
            Slot::Result(_) if self.seen.has_guessed_result => {
                if self.is_mirrored {
                    u64::MAX
                } else {
                    0
                }
            }
            _ => self.pass(kept) & bits_of(mask),
        }
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        let key = self.pass_address(key_of(slot));
        let old = self.pass_address(self.word(key));
        let mut new = self.pass(with_bytes(old, mask, value));
        if key == key_of(Slot::Handle(objects::own_handle())) {
            new = 1;
        }
        self.take_down(key, mask, touch, Some(0));
        self.state.words.set(self.table.from.memory(), key, new);
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.seen.is_shared = true;
        Sleepers::pick(self, count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        self.seen.is_shared = true;
        let Some(name) = private_name(self.next_private) else {
            self.refuse(MANY_OBJECTS);
            return None;
        };
        Some(self.pass_name(name))
    }

    fn clear(&mut self, object: Object) {
        self.seen.is_shared = true;
        let object = self.pass_name(object);
        let words = &mut self.state.words;
        let dropped: Vec<(Address, u64)> = words.0.drain(words.span_of(object)).collect();
        if name_in(object.header()).is_none() {
            let below = self.table.from.memory();
            let older = below.words().filter(|word| Object::of(word.0) == object);
            older.for_each(|(word, _)| words.set(below, word, 0));
        }
        dropped.into_iter().for_each(|word| self.meet(word.1));
    }

    fn add_thread(&mut self, local: Local, wanted: Handle) -> Option<Object> {
        self.seen.is_shared = true;
        let name = if wanted == Handle::None { None } else { Some(self.fresh_name()?) };
        let known = name.filter(|_| self.table.fidelity == Fidelity::Exact);
        let known = known.map(|name| self.pass_name(name));
        self.children.push((local, known));
        name
    }

    fn name(&mut self) -> Option<Object> {
        self.links.handle.or(self.guessed_name.take()).map(|name| self.pass_name(name))
    }

    fn sleep(&self) -> Option<Sleep> {
        let on = |on| if self.is_mirrored { mirror(on) } else { on };
        self.sleep.map(|sleep| Sleep { on: on(sleep.on), ..sleep })
    }

    fn is_empty(&mut self, group: Group) -> bool {
        self.seen.is_shared = true;
        match (group, self.table.fidelity) {
            (Group::Children, Fidelity::Exact) => {
                let counter = self.links.counter.and_then(|place| self.state.counters.get(place));
                counter.is_none_or(|counter| counter.children == 0)
            }
            (Group::Sleepers(on), Fidelity::Exact) => {
                let on = self.pass_address(on);
                self.asleep_on(on).into_iter().all(|place| self.links.sleeper == Some(place))
            }
            // A thread that sleeps makes such a table give up.
            (Group::Sleepers(_), Fidelity::Independent) => true,
            _ => !self.guess(),
        }
    }

    fn tell(&mut self, event: Event<'_>) {
        self.seen.is_shared |= !matches!(event, Event::At(_) | Event::Works(_) | Event::Notes(_));
        match event {
            Event::At(location) => self.location = location,
            Event::Wakes(on, wake) => {
                let on = self.pass_address(on);
                self.wakes.push((on, wake));
            }
            Event::Detaches(_) => self.is_detaching = true,
            Event::AsksHandle if self.table.fidelity != Fidelity::Exact => {
                self.guessed_name = Some(objects::own_handle());
                self.seen.has_guessed = true;
                if self.table.from.steps() > 0 {
                    self.refuse("a thread asks for its handle, which others may know already");
                }
            }
            Event::Notes(Note::Samples(location, _)) => {
                self.location = location;
                self.refuse("only some of the possible values are tried");
            }
            Event::Notes(Note::Due(_)) => self.refuse("a step waits for all others under --timed"),
            Event::Notes(note) => self.seen.notes.push(note),
            Event::AsksHandle | Event::Allocates(_) | Event::Joins(_) => {}
            Event::Prints(..) | Event::Works(_) => {}
        }
    }
}
