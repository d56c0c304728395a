//! `eventfd`: a counter that can be waited for.

use super::descriptors::{Channel, Class, Description, Descriptor, Target};
use super::descriptors::{O_CLOEXEC, O_NONBLOCK, O_RDWR, READABLE, WRITABLE};
use super::kernel::{View, Word};
use super::{Tried, epoll, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, EINVAL};

const EFD_SEMAPHORE: u64 = 1;
const MOST: u64 = u64::MAX - 1;

pub fn open(call: &mut Call) -> Tried {
    let [count, flags] = [0, 1].map(|index| u64::from(call.int(index) as u32));
    if flags & !(EFD_SEMAPHORE | O_NONBLOCK | O_CLOEXEC) != 0 {
        return refused(EINVAL);
    }
    let [descriptor] = Descriptor::free(call, 0)?;
    let own_flags = flags & !EFD_SEMAPHORE | O_RDWR;
    let event = Event(descriptor.open(call, own_flags, |own| Target(Class::Event, own))?);
    event.count().set(call, count);
    event.is_semaphore().set(call, flags & EFD_SEMAPHORE);
    call.tell("open", format!("an eventfd as {descriptor}"));
    Ok(descriptor.0 as u64)
}

pub struct Event(pub Description);

impl Event {
    fn count(&self) -> Word {
        self.0.own(0)
    }

    fn is_semaphore(&self) -> Word {
        self.0.own(1)
    }

    fn set_count(&self, call: &mut Call, count: u64, events: u32) {
        self.count().set(call, count);
        epoll::wake(call, Target(Class::Event, self.0.0), events);
    }
}

impl Channel for Event {
    fn readiness(&self, view: &mut dyn View, _: u32) -> Result<u32, &'static str> {
        Ok(match self.count().get(view) {
            0 => WRITABLE,
            MOST => READABLE,
            _ => READABLE | WRITABLE,
        })
    }

    fn read(&self, call: &mut Call, _: u64, most: u64) -> Tried<Vec<u8>> {
        let count = self.count().get(call);
        if most < 8 || count == 0 {
            return refused(if most < 8 { EINVAL } else { EAGAIN });
        }
        let taken = if self.is_semaphore().get(call) != 0 { 1 } else { count };
        self.set_count(call, count - taken, WRITABLE);
        Ok(taken.to_le_bytes().to_vec())
    }

    fn write(&self, call: &mut Call, _: u64, bytes: &[u8]) -> Tried {
        let added = bytes.first_chunk().map(|bytes| u64::from_le_bytes(*bytes));
        let Some(added) = added.filter(|&added| added <= MOST) else { return refused(EINVAL) };
        let count = self.count().get(call);
        if added > MOST - count {
            return refused(EAGAIN);
        }
        self.set_count(call, count + added, READABLE);
        Ok(8)
    }

    fn describe(&self, view: &mut dyn View) -> String {
        format!("an eventfd whose count is {}", self.count().get(view))
    }

    fn level(&self) -> Option<Word> {
        Some(self.count())
    }
}
