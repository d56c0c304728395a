//! Stands between a step and its back end, and tells RC11 what the step does.

use smallvec::SmallVec;

use crate::system::program::threads::step_on;
use crate::system::program::weak::{Answer, Atomic, Intent, Lag, Operation, Order, Ordering};
use crate::system::program::weak::{Reply, Span, Store, Usage, is_header, mend, not_followed};
use crate::system::program::{Address, Awaited, Cells, Event, Fault, Group, Handle, Interpreter};
use crate::system::program::{Local, Location, Note, Object, Rouse, Sleep, Slot, Stop, Touch};
use crate::system::program::{Wait, handle};

/// An atomic access under way. It reaches the adapter a word at a time.
struct Announced {
    atomic: Atomic,
    /// Whether it has no choice of store, as in an atomic section.
    is_newest: bool,
    /// What it reads, once that is chosen.
    read: Option<u128>,
    written: u128,
}

struct Adapter<'a, C> {
    cells: &'a mut C,
    location: Location,
    announced: Option<Announced>,
    is_unordered: bool,
    /// What passes the thread's view on. It waits until the step has made all its accesses.
    releases: SmallVec<[Operation; 2]>,
    will_join: Option<Object>,
    /// How the step ends, whatever the interpreter says.
    stop: Option<Stop>,
}

pub fn step(program: &dyn Interpreter, local: &mut Local, cells: &mut impl Cells) -> Stop {
    let mut adapter = Adapter {
        cells,
        location: program.location(local),
        announced: None,
        is_unordered: false,
        releases: SmallVec::new(),
        will_join: None,
        stop: None,
    };
    let stop = step_on(program, local, &mut adapter);
    let last = match stop {
        Stop::Continues => adapter.will_join.map(Operation::WillJoin),
        Stop::Sleeps(Sleep { on, rouse: Rouse::WhenGathered(count), .. }) => {
            Some(Operation::Sleep(on, Some(count)))
        }
        Stop::Sleeps(sleep) => Some(Operation::Sleep(sleep.on, None)),
        Stop::Ends(_) => Some(Operation::End),
        _ => return adapter.stop.unwrap_or(stop),
    };
    for operation in std::mem::take(&mut adapter.releases).into_iter().chain(last) {
        adapter.ask(operation);
    }
    adapter.stop.unwrap_or(stop)
}

impl<C: Cells> Adapter<'_, C> {
    fn note(&mut self, note: Note) {
        self.cells.tell(Event::Notes(note));
    }

    /// Its races are left to the caller.
    fn consult_quietly(&mut self, operation: Operation) -> Reply {
        let Some(reply) = self.cells.consult(operation) else {
            self.stop = Some(not_followed(self.location));
            return Reply::default();
        };
        if let Some(omission) = reply.omission {
            self.note(Note::Omits(omission, self.location));
        }
        reply
    }

    fn ask(&mut self, operation: Operation) -> Answer {
        let reply = self.consult_quietly(operation);
        for earlier in reply.races {
            self.note(Note::Races(earlier, self.location));
        }
        reply.answer
    }

    fn release(&mut self, operation: Operation) {
        if !self.releases.contains(&operation) {
            self.releases.push(operation);
        }
    }

    fn access(&mut self, word: Address, mask: u8, is_write: bool, is_atomic: bool) {
        let usage = Usage { is_write, is_atomic };
        self.ask(Operation::Access { word, mask, usage, at: self.location });
    }

    /// Whether an access is the library's, to something by which it synchronises threads.
    fn synchronises(&self, word: Address, touch: Touch) -> bool {
        touch.is_internal() && !self.is_unordered && !is_header(word)
    }

    fn newest(&mut self, span: Span) -> u128 {
        let part = |(word, mask)| {
            span.value_in(word, self.cells.load(Slot::Word(word), mask, Touch::Hidden))
        };
        span.pieces().map(part).fold(0, |whole, part| whole | part)
    }

    /// The access that some bytes are a part of. One that was not announced is whole.
    fn take_announced(&mut self, word: Address, mask: u8, intent: Intent) -> Announced {
        let span = Span::of_mask(word, mask);
        self.announced.take().filter(|it| it.atomic.span.overlaps(span)).unwrap_or(Announced {
            atomic: Atomic { span, order: Order::AcqRel, intent },
            is_newest: true,
            read: None,
            written: 0,
        })
    }

    fn load_atomic(&mut self, word: Address, mask: u8) -> u64 {
        let mut access = self.take_announced(word, mask, Intent::Load);
        let Announced { atomic, is_newest, .. } = access;
        let value = access.read.unwrap_or_else(|| {
            let newest = self.newest(atomic.span);
            match self.ask(Operation::Load { atomic, newest, is_newest, at: self.location }) {
                Answer::Stale(value, lag) => {
                    self.note(Note::Lags(atomic.span.address, lag));
                    return value;
                }
                Answer::Refused => {
                    let wait = Wait { awaited: Awaited::Assumption, location: self.location };
                    self.stop = Some(Stop::Waits(wait));
                }
                _ => {}
            }
            newest
        });
        access.read = Some(value);
        self.announced = (!is_newest).then_some(access);
        atomic.span.part_in(word, value)
    }

    fn store_atomic(&mut self, word: Address, mask: u8, part: u64) {
        let mut access = self.take_announced(word, mask, Intent::Store);
        let Announced { atomic, is_newest, .. } = access;
        let span = atomic.span;
        access.written |= span.value_in(word, part);
        if span.pieces().last().is_some_and(|last| last.0 != word) {
            return self.announced = Some(access);
        }
        let (value, newest) = (access.written, self.newest(span));
        let operation = Operation::Store { atomic, value, newest, is_newest, at: self.location };
        let is_overtaken = self.ask(operation) == Answer::Overtaken;
        if is_overtaken {
            self.note(Note::Lags(span.address, Lag::StaysBehind));
        }
        for (word, mask) in span.pieces() {
            let value = span.part_in(word, value);
            match is_overtaken {
                true => self.cells.withhold(Store { word, mask, value }, Touch::Synchronised),
                false => self.cells.store(Slot::Word(word), mask, value, Touch::Synchronised),
            }
        }
    }
}

impl<C: Cells> Cells for Adapter<'_, C> {
    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        let newest = self.cells.load(slot, mask, touch);
        let Slot::Word(word) = slot else { return newest };
        if self.synchronises(word, touch) {
            self.ask(Operation::Acquire(Span::of_mask(word, mask)));
        }
        match touch {
            Touch::Synchronised => return self.load_atomic(word, mask),
            Touch::Plain => self.access(word, mask, false, false),
            Touch::Control => self.access(word, mask, false, true),
            Touch::Ignored | Touch::Hidden => {}
        }
        newest
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        match slot {
            Slot::Word(word) => {
                let span = Span::of_mask(word, mask);
                if self.synchronises(word, touch) {
                    self.release(Operation::Release(span.address));
                }
                match touch {
                    Touch::Synchronised => return self.store_atomic(word, mask, value),
                    Touch::Plain => self.access(word, mask, true, false),
                    Touch::Control => self.access(word, mask, true, true),
                    Touch::Ignored => drop(self.ask(Operation::Overwrite(span))),
                    Touch::Hidden => {}
                }
            }
            Slot::Handle(name) if value == handle::ENDED => {
                self.release(Operation::Release(name.header()));
            }
            Slot::Handle(name) if value == handle::INVALID => drop(self.ask(Operation::Free(name))),
            _ => {}
        }
        self.cells.store(slot, mask, value, touch);
    }

    fn has_value(&mut self, word: Address, mask: u8) -> bool {
        self.cells.has_value(word, mask)
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.cells.pick(count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        self.cells.fresh_name()
    }

    fn clear(&mut self, object: Object) {
        let is_of_it = |it: &mut Operation| matches!(*it, Operation::Release(address) if Object::of(address) == object);
        self.releases.retain(|it| !is_of_it(it));
        if let Some(earlier) = self.consult_quietly(Operation::Free(object)).races.first() {
            let message = format!(
                "an object's life ends, and another thread's access to it on line {} is not \
                 ordered before that",
                earlier.line
            );
            self.stop.get_or_insert(Stop::Fails(Fault::new(self.location, message)));
        }
        self.cells.clear(object);
    }

    fn add_thread(&mut self, local: Local, handle: Handle) -> Option<Object> {
        let name = self.cells.add_thread(local, handle)?;
        self.release(Operation::Spawn(name));
        Some(name)
    }

    fn name(&mut self) -> Option<Object> {
        self.cells.name()
    }

    fn sleep(&self) -> Option<Sleep> {
        self.cells.sleep()
    }

    fn is_empty(&mut self, group: Group) -> bool {
        self.cells.is_empty(group)
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(location) => self.location = location,
            Event::Joins(name) => {
                self.ask(Operation::Acquire(Span { address: name.header(), bytes: 1 }));
            }
            Event::Wakes(on, _) => self.release(Operation::Wake(on)),
            _ => {}
        }
        self.cells.tell(event);
    }

    fn take_ordering(&mut self, ordering: Ordering) {
        match ordering {
            Ordering::Atomic(atomic) => {
                let atomic = mend::atomic_at(self.cells.mends(), self.location, atomic);
                self.announced =
                    Some(Announced { atomic, is_newest: false, read: None, written: 0 });
            }
            Ordering::Fence(order) => {
                let order = mend::order_at(self.cells.mends(), self.location, order);
                self.ask(Operation::Fence(order));
            }
            Ordering::Unordered(is_so) => self.is_unordered = is_so,
            Ordering::WillJoin(name) => self.will_join = Some(name),
        }
    }
}
