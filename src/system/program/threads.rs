//! What it means to spawn, end, join, sleep and wake, for every back end.

use super::InPlace;
use super::cells::{Cells, Event, Group, Slot, handle};
use super::weak::{self, Ordering};
use super::{Address, Context, Handle, Interpreter, Joined, Local, Location, Note, Object, Rouse};
use super::{Sleep, Stop, Stream, Touch, WHOLE_WORD, WORD, Wake};

/// Takes one step of a thread. What is left to the back end is to keep `local` and the sleep that
/// the step may end in, and then to call [`wake_sleepers`].
#[inline]
pub fn take_step(program: &dyn Interpreter, local: &mut Local, cells: &mut impl Cells) -> Stop {
    weak::step(program, local, cells)
}

/// The same with no memory model between the step and these cells.
#[inline]
pub fn step_on(program: &dyn Interpreter, local: &mut Local, cells: &mut impl Cells) -> Stop {
    let sleep = cells.sleep();
    if let Some(sleep) = sleep.filter(|sleep| !sleep.rouse.lets_it_step()) {
        return Stop::Waits(sleep.wait(program.location(local)));
    }
    match program.step(local, cells) {
        Stop::Waits(wait) => {
            let still_asleep = sleep.filter(|sleep| sleep.rouse == Rouse::Spuriously);
            Stop::Waits(still_asleep.map_or(wait, |sleep| sleep.wait(wait.location)))
        }
        Stop::Ends(result) => {
            leave_result(cells, result);
            if cells.name() == Some(Object::MAIN_THREAD) {
                cells.note(Note::Status(0));
            }
            Stop::Ends(result)
        }
        Stop::Exits(status) => {
            cells.note(Note::Status(status));
            Stop::Exits(status)
        }
        stop => stop,
    }
}

/// The threads of a configuration, as far as waking them goes.
pub trait Sleepers {
    type Thread: Copy;

    /// Those that sleep on an address, in the order in which the ways of a step count them.
    fn asleep_on(&self, on: Address) -> Vec<Self::Thread>;

    /// Any number below `count`, which is at least 1.
    fn pick(&mut self, count: u32) -> u32;

    /// A signal has come for these threads, which may be none.
    fn wake(&mut self, on: Address, woken: Vec<Self::Thread>);

    /// The thread that took the step goes on, and is asleep from now on if it fell asleep.
    fn put_back(&mut self);
}

/// Delivers the signals of a step that is over, which never wake its own thread, and then opens
/// the barrier that it has fallen asleep at, if it was the last to arrive.
pub fn wake_sleepers(threads: &mut impl Sleepers, wakes: &[(Address, Wake)], sleep: Option<Sleep>) {
    for &(on, wake) in wakes {
        let mut woken = threads.asleep_on(on);
        if wake == Wake::One && !woken.is_empty() {
            woken = vec![woken[threads.pick(woken.len() as u32) as usize]];
        }
        threads.wake(on, woken);
    }
    threads.put_back();
    if let Some(Sleep { on, rouse: Rouse::WhenGathered(count) }) = sleep {
        let gathered = threads.asleep_on(on);
        if gathered.len() >= count as usize {
            threads.wake(on, gathered);
        }
    }
}

fn get(cells: &mut impl Cells, slot: Slot) -> u64 {
    cells.load(slot, WHOLE_WORD, Touch::Hidden)
}

fn set(cells: &mut impl Cells, slot: Slot, value: u64) {
    cells.store(slot, WHOLE_WORD, value, Touch::Hidden);
}

fn leave_result(cells: &mut impl Cells, result: u64) {
    if let Some(name) = cells.name()
        && get(cells, Slot::Handle(name)) == handle::RUNNING
    {
        set(cells, Slot::Handle(name), handle::ENDED);
        set(cells, Slot::Result(name), result);
    }
}

fn use_up(cells: &mut impl Cells, name: Object) {
    set(cells, Slot::Result(name), 0);
    set(cells, Slot::Handle(name), handle::INVALID);
}

fn bring_to_life(cells: &mut impl Cells, object: Object, header: u64) -> Object {
    cells.tell(Event::Allocates(object));
    set(cells, Slot::Word(object.header()), header);
    object
}

/// A thread's large names go round in a circle. The first is never given out, and keeps the count.
/// While all are taken it gets wide ones, from the end that its count of names comes to last.
fn large_name(cells: &mut impl Cells, thread: u32) -> Option<Object> {
    let count = Slot::Word(Object::large(thread, 0).header() + WORD);
    let latest = get(cells, count);
    let mut is_free = |name: Object| get(cells, Slot::Word(name.header())) == 0;
    let serials = (latest + 1..Object::LARGE_SERIALS).chain(1..=latest);
    let Some(serial) = serials.into_iter().find(|&it| is_free(Object::large(thread, it))) else {
        let wide = |serial| Object::allocated(thread, Object::FIRST_WIDE_SERIAL + serial);
        return (0..Object::SERIALS - 1).rev().map(wide).find(|&name| is_free(name));
    };
    set(cells, count, serial);
    Some(Object::large(thread, serial))
}

impl<C: Cells> Context for C {
    fn at(&mut self, location: Location) {
        self.tell(Event::At(location));
    }

    fn read(&mut self, word: Address, mask: u8, touch: Touch) -> u64 {
        self.load(Slot::Word(word), mask, touch)
    }

    fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch) {
        self.store(Slot::Word(word), mask, value, touch);
    }

    fn order(&mut self, ordering: Ordering) {
        self.take_ordering(ordering);
    }

    fn is_written(&mut self, word: Address, mask: u8) -> bool {
        self.has_value(word, mask)
    }

    fn flat_memory(&mut self) -> Option<InPlace<'_>> {
        self.in_place()
    }

    fn allocate(&mut self, header: u64) -> Option<Object> {
        let object = self.fresh_name()?;
        Some(bring_to_life(self, object, header))
    }

    fn allocate_large(&mut self, header: u64) -> Option<Object> {
        let name = self.fresh_name()?;
        let object = match name.small_owner() {
            Some(thread) => large_name(self, thread)?,
            None => name,
        };
        Some(bring_to_life(self, object, header))
    }

    fn free(&mut self, object: Object) {
        self.clear(object);
    }

    fn choose(&mut self, count: u32) -> u32 {
        if count <= 1 { 0 } else { self.pick(count) }
    }

    fn spawn(&mut self, local: Local, wanted: Handle) -> Option<Object> {
        self.note(Note::Spawns);
        let name = self.add_thread(local, wanted)?;
        if wanted == Handle::Joinable {
            set(self, Slot::Handle(name), handle::RUNNING);
        }
        Some(name)
    }

    fn own_handle(&mut self) -> Object {
        self.tell(Event::AsksHandle);
        self.name().unwrap_or_default()
    }

    fn join(&mut self, name: Object) -> Joined {
        match get(self, Slot::Handle(name)) {
            handle::RUNNING if self.name() == Some(name) => Joined::Own,
            handle::RUNNING => Joined::Running,
            handle::ENDED => {
                let result = get(self, Slot::Result(name));
                self.tell(Event::Joins(name));
                use_up(self, name);
                Joined::Ended(result)
            }
            _ => Joined::Invalid,
        }
    }

    fn detach(&mut self, name: Object) -> bool {
        self.tell(Event::Detaches(name));
        let is_valid = get(self, Slot::Handle(name)) != handle::INVALID;
        if is_valid {
            use_up(self, name);
        }
        is_valid
    }

    fn children_have_ended(&mut self) -> bool {
        self.is_empty(Group::Children)
    }

    fn has_sleepers(&mut self, on: Address) -> bool {
        !self.is_empty(Group::Sleepers(on))
    }

    fn wake(&mut self, on: Address, wake: Wake) {
        self.tell(Event::Wakes(on, wake));
    }

    fn is_asleep(&mut self) -> bool {
        self.sleep().is_some()
    }

    fn print(&mut self, stream: Stream, bytes: &[u8]) {
        self.tell(Event::Prints(stream, bytes));
    }

    fn note(&mut self, note: Note) {
        self.tell(Event::Notes(note));
    }

    fn worked(&mut self, statements: u32) {
        self.tell(Event::Works(statements));
    }
}
