//! Tells the memory model the orders of a program's atomics.

use smallvec::smallvec;

use super::compute::{Bytes, number_of, value};
use super::machine::Machine;
use super::stack::Frame;
use super::step::Step;
use crate::lang::c::ir::{self, CompareExchange, ExternalId, Format, Instr, Operand, Order};
use crate::system::program::weak::{Atomic, Consistency, Intent, Ordering, Span};
use crate::system::program::{Context, Object};

/// A larger atomic is kept under a lock, as libatomic does, and so always has its newest value.
const LOCK_FREE_BYTES: u32 = 16;

impl Machine<'_> {
    /// Announces an instruction's access if it is atomic, unless it is a compare-and-exchange.
    pub(super) fn announce(&mut self, instruction: &Instr, frame: Frame) {
        let (address, format, order, intent) = match *instruction {
            Instr::Load { address, format, atomic: Some(order), .. } => {
                (address, format, order, Intent::Load)
            }
            Instr::Store { address, format, atomic: Some(order), .. } => {
                (address, format, order, Intent::Store)
            }
            Instr::Update { address, format, order, .. } => {
                (address, format, order, Intent::Update)
            }
            Instr::Store { format: Format::Bits(_), .. } => {
                return self.context.order(Ordering::Unordered(true));
            }
            _ => return,
        };
        self.announce_access(frame, address, format, order, intent);
    }

    /// Makes hidden accesses that synchronise with nothing.
    #[inline]
    pub(super) fn unordered<T>(&mut self, access: impl FnOnce(&mut dyn Context) -> T) -> T {
        if self.image.consistency.is_sequential() {
            return access(self.context);
        }
        self.context.order(Ordering::Unordered(true));
        let result = access(self.context);
        self.context.order(Ordering::Unordered(false));
        result
    }

    /// To initialise a lock is not to release it.
    pub(super) fn announce_call(&mut self, name: &str) {
        if matches!(self.image.consistency, Consistency::Rc11(_)) && name.ends_with("_init") {
            self.context.order(Ordering::Unordered(true));
        }
    }

    pub(super) fn announce_exchange(&mut self, frame: Frame, it: &CompareExchange, fails: bool) {
        let zeros: Bytes = smallvec![0; it.format.bytes() as usize];
        let expected = number_of(&self.laid_over(frame, it.expected, it.format, &zeros));
        let (order, intent) = match fails {
            true => (it.failure, Intent::LoadOf(expected)),
            false => (it.order, Intent::CompareExchange { expected, failure: it.failure }),
        };
        self.announce_access(frame, it.address, it.format, order, intent);
    }

    fn announce_access(
        &mut self,
        frame: Frame,
        address: Operand,
        format: Format,
        order: Order,
        intent: Intent,
    ) {
        let address = value(&self.local[frame.registers()], address);
        let span = Span { address, bytes: format.bytes() };
        if span.bytes <= LOCK_FREE_BYTES {
            self.context.order(Ordering::Atomic(Atomic { span, order, intent }));
        }
    }
}

impl Step<'_> {
    /// The step ends just before this call. If that is a join, the thread needs no stale values.
    pub(super) fn announce_join(&mut self, frame: Frame, call: &ir::Call, id: ExternalId) {
        let image = self.machine.image;
        if let Consistency::Rc11(_) = image.consistency
            && ["pthread_join", "thrd_join"].contains(&&*image.program.externals[id as usize].name)
            && let Some(handle) = call.arguments.first()
        {
            let handle = value(&self.machine.local[frame.registers()], handle.value);
            self.machine.context.order(Ordering::WillJoin(Object::of(handle)));
        }
    }
}
