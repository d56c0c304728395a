//! Takes many [plain](super::plain) steps in one go, on memory that is changed in place.
//!
//! The steps are counted by the same [`Pace`] as any others, so a run keeps its boundaries.

use super::bytecode::{Bytecode, Kind, Op};
use super::fast_path::{self, Course};
use super::image::{ERRNO, Header, Image, Purpose, offset_of};
use super::machine::Executed;
use super::memory::is_handle;
use super::pace::{Action, PRIVATE_STEPS, Pace};
use super::plain::Plainness;
use super::stack::{self, Field, Frame};
use super::step::Step;
use crate::lang::c::ir::Pc;
use crate::system::program::{Address, Entry, Hazard, InPlace, Local, Location, Note};
use crate::system::program::{Object, Touch, WORD};

pub fn is_at_plain_step(image: &Image, bytecode: &Bytecode, local: &Local) -> bool {
    if !bytecode.has_plain_steps || stack::field(local, Field::AtomicDepth) > 0 {
        return false;
    }
    let frame = stack::top(image, local);
    let op = &bytecode.of(image, frame.function)[frame.pc(local) as usize];
    op.plainness >= least_plainness(local, frame)
        && stack::field(local, Field::PrivateSteps) < PRIVATE_STEPS
}

#[inline(always)]
fn least_plainness(local: &Local, frame: Frame) -> Plainness {
    if frame.height(local) == 0 { Plainness::Always } else { Plainness::InInnerFrames }
}

impl Step<'_> {
    /// Takes this step, which is plain, and then others up to `most`. Gives their number, and what
    /// came of the last.
    pub fn take_stretch(&mut self, bytecode: &Bytecode, most: u32) -> (u32, Executed<()>) {
        let image = self.machine.image;
        let mut taken = 0;
        loop {
            let frame = self.machine.top();
            let local = &mut *self.machine.local;
            let Some(place) = self.machine.context.flat_memory() else { return (1, self.take()) };
            let mut stretch = Stretch {
                image,
                shared_sizes: &bytecode.shared_sizes,
                has_ignored_races: !image.launch.ignored_races.is_empty(),
                place,
                pace: self.pace,
                private_steps: stack::field(local, Field::PrivateSteps),
                least_plainness: least_plainness(local, frame),
                taken,
                most,
                is_main: stack::field(local, Field::IsMain) != 0,
                has_stored: false,
                raw_zero: None,
                is_over: false,
            };
            let pc = frame.pc(local);
            let first = &bytecode.of(image, frame.function)[pc as usize];
            if first.kind == Kind::Statement {
                stretch.count_line(first);
                frame.set_pc(local, pc + 1);
            }
            fast_path::run(image, bytecode, local, &mut stretch);
            stack::set_field(local, Field::PrivateSteps, stretch.private_steps);
            if stretch.has_stored {
                stack::set_field(local, Field::LastSleep, 0);
            }
            let Stretch { pace, raw_zero, is_over, .. } = stretch;
            let entered = stretch.place.journal.entries.len();
            taken = stretch.taken;
            if let Some(location) = raw_zero {
                self.machine.context.note(Note::Meets(Hazard::UnwrittenMemory, location));
            }
            if is_over {
                return (taken, Ok(()));
            }
            self.pace = pace;
            let outcome = self.finish();
            if let Some(place) = self.machine.context.flat_memory() {
                place.journal.entries[entered..].iter_mut().for_each(|entry| entry.step = taken);
            }
            taken += 1;
            if outcome.is_err()
                || taken == most
                || !is_at_plain_step(image, bytecode, self.machine.local)
            {
                return (taken, outcome);
            }
            self.begin_next();
        }
    }
}

struct Stretch<'a> {
    image: &'a Image,
    shared_sizes: &'a [u64],
    has_ignored_races: bool,
    place: InPlace<'a>,
    pace: Pace,
    private_steps: u64,
    /// What a step of the innermost frame has to be.
    least_plainness: Plainness,
    /// The steps before the one under way.
    taken: u32,
    most: u32,
    is_main: bool,
    has_stored: bool,
    /// The first place at which it has read a zero that may never have been written.
    raw_zero: Option<Location>,
    /// Whether it has stopped between two steps.
    is_over: bool,
}

impl Stretch<'_> {
    /// Ends the step before an instruction, and returns whether the next one is taken too.
    #[inline(always)]
    fn goes_past_boundary(&mut self, op: &Op, pc: Pc) -> bool {
        self.taken += 1;
        self.private_steps = self.pace.private_steps_after(self.private_steps);
        if self.taken == self.most
            || op.plainness < self.least_plainness
            || self.private_steps >= PRIVATE_STEPS
        {
            self.is_over = true;
            return false;
        }
        self.pace = Pace::new(0, op.place(), pc);
        true
    }

    #[inline(always)]
    fn count_line(&mut self, op: &Op) {
        self.place.journal.lines.count(op.location.file, op.location.line);
    }

    /// Where an access lies, if it is an ordinary one within one word of a live object.
    #[inline(always)]
    fn locate(&mut self, op: &Op, address: Address) -> Option<Target> {
        let object = Object::of(address);
        let bytes = u64::from(op.element.bits / 8);
        let first = address % WORD;
        let (size, header) = match self.shared_sizes.get(object.0 as usize) {
            Some(&size) => (size, None),
            None if object.is_allocated() => {
                let header = self.image.decode(self.place.memory.block(object)?.header);
                header.filter(is_ordinary).map(|header| (header.size, Some(header)))?
            }
            None => return None,
        };
        let offset = u64::try_from(offset_of(address)).ok()?;
        let is_ordinary =
            offset + bytes <= size && first + bytes <= WORD && !self.has_ignored_races;
        let mask = (((1 << bytes) - 1) << first) as u8;
        is_ordinary.then_some(Target {
            word: address - first,
            mask,
            shift: 8 * first as u32,
            header,
        })
    }

    /// Makes an access the action of this step or of the next, unless the stretch ends before it.
    #[inline(always)]
    fn act(&mut self, op: &Op, pc: Pc) -> Option<()> {
        let may_act = self.pace.allows(Action::Other) || self.goes_past_boundary(op, pc);
        may_act.then(|| self.pace.action = Some(Action::Other))
    }

    #[inline(always)]
    fn enter_in_journal(&mut self, op: &Op, target: &Target, change: Option<u64>) {
        self.place.journal.entries.push(Entry {
            word: target.word,
            change: change.unwrap_or(0),
            location: op.location,
            step: self.taken,
            mask: target.mask,
            is_write: change.is_some(),
            touch: Touch::Plain,
        });
    }
}

/// Some bytes of a word, above `shift` bits.
struct Target {
    word: Address,
    mask: u8,
    shift: u32,
    header: Option<Header>,
}

/// Whether the bytes of an object are no more than memory.
#[inline(always)]
fn is_ordinary(header: &Header) -> bool {
    use Purpose::{Alloca, Arguments, Heap, Local, ThreadLocal};
    matches!(header.purpose, Heap { .. } | Local(..) | ThreadLocal(_) | Arguments | Alloca)
}

impl Course for Stretch<'_> {
    const ENTERS_SYSTEM: bool = false;

    #[inline(always)]
    fn at_statement(&mut self, op: &Op, pc: Pc) -> bool {
        if self.pace.fuel > 0 && self.pace.passes_statement(pc, op.place()) {
            self.pace.fuel -= 1;
        } else if !self.goes_past_boundary(op, pc) {
            return false;
        }
        self.count_line(op);
        true
    }

    #[inline(always)]
    fn at_call(&mut self, op: &Op, pc: Pc) -> bool {
        self.pace.passes_call() || self.goes_past_boundary(op, pc)
    }

    #[inline(always)]
    fn at_return(&mut self, op: &Op, pc: Pc) -> bool {
        self.pace.passes_return(Some(op.place())) || self.goes_past_boundary(op, pc)
    }

    #[inline(always)]
    fn enter(&mut self, local: &Local, frame: Frame, is_return: bool) {
        self.pace.has_returned |= is_return;
        self.pace.has_called |= !is_return;
        self.least_plainness = least_plainness(local, frame);
    }

    #[inline(always)]
    fn load(&mut self, op: &Op, pc: Pc, address: Address) -> Option<u64> {
        let target = self.locate(op, address)?;
        let value = op.element.extract(self.place.memory.get(target.word), target.shift);
        if !self.is_main && is_handle(value) {
            return None;
        }
        self.act(op, pc)?;
        if value == 0 && target.header.is_some_and(Header::is_raw) {
            let first = self.raw_zero.get_or_insert(op.location);
            *first = op.location.min(*first);
        }
        if self.place.journal.keeps_reads {
            self.enter_in_journal(op, &target, None);
        }
        Some(value)
    }

    #[inline(always)]
    fn store(&mut self, op: &Op, pc: Pc, address: Address, value: u64) -> Option<()> {
        let target = self.locate(op, address).filter(|_| value != ERRNO)?;
        let has_shadow =
            |header: Header| header.is_raw() && self.image.may_hold_lock(header.purpose);
        if op.element.insert(0, 0, value) == 0 && target.header.is_some_and(has_shadow) {
            return None;
        }
        self.act(op, pc)?;
        let word = self.place.memory.word_mut(target.word);
        let old = std::mem::replace(word, op.element.insert(*word, target.shift, value));
        let change = word.wrapping_sub(old);
        self.enter_in_journal(op, &target, Some(change));
        self.has_stored = true;
        Some(())
    }
}
