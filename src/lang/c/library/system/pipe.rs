//! Pipes. As in Linux, one is sixteen pages, and a page is free only when all of it has been read.

use super::descriptors::{Channel, Class, Descriptor, Target};
use super::descriptors::{ERROR, HUNG_UP, O_CLOEXEC, O_NONBLOCK, O_WRONLY, READABLE, WRITABLE};
use super::kernel::{Bank, Queue, SLOTS, View, Word};
use super::{PAGE, Tried, epoll, only_flags, refused};
use crate::base::text::counted;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, EMFILE, EPIPE};

const PAGES: usize = 16;
pub const CAPACITY: u64 = PAGES as u64 * PAGE;

/// One of two that lie side by side. What is written at one arrives at the other.
#[derive(Clone, Copy)]
pub struct End(pub u16);

impl End {
    /// The most pieces that can have arrived.
    pub const PIECES: u64 = 300;

    /// Zero if it is closed.
    pub fn state(self) -> Word {
        Bank::Ends.word(self.0, 0)
    }

    /// A list of the pieces in which the bytes have arrived.
    pub fn pieces(self) -> Word {
        self.state().plus(1)
    }

    pub fn arrived(self) -> Queue {
        Queue(self.pieces().plus(1 + End::PIECES))
    }

    pub fn peer(self) -> End {
        End(self.0 ^ 1)
    }

    pub fn is_open(self, view: &mut dyn View) -> bool {
        self.state().get(view) != 0
    }

    pub fn close(self, call: &mut Call) {
        self.state().set(call, 0);
        self.pieces().set_list(call, &[]);
        self.arrived().skip(call, u64::MAX);
    }

    /// Opens two ends with these flags, and stores their descriptors at `result`.
    pub fn open_pair(
        call: &mut Call,
        class: Class,
        state: u64,
        flags: [u64; 2],
        result: u64,
    ) -> Tried {
        let mut firsts = (0..SLOTS).step_by(2).map(End);
        let Some(first) = firsts.find(|end| !end.is_open(call) && !end.peer().is_open(call)) else {
            return refused(EMFILE);
        };
        let descriptors: [Descriptor; 2] = Descriptor::free(call, 0)?;
        for (index, end) in [first, first.peer()].into_iter().enumerate() {
            end.state().set(call, state);
            descriptors[index].open(call, flags[index], |_| Target(class, end.0))?;
            call.store(result.wrapping_add(4 * index as u64), 4, descriptors[index].0 as u64)?;
        }
        call.tell("open", if class == Class::Pipe { "a pipe" } else { "a pair of sockets" });
        Ok(0)
    }
}

pub fn pipe(call: &mut Call, flags: u64) -> Tried {
    only_flags(call, flags, O_NONBLOCK | O_CLOEXEC)?;
    End::open_pair(call, Class::Pipe, 1, [flags, flags | O_WRONLY], call.word(0))
}

/// The even end is for reading. Each of its pieces is a page: the bytes that have been written to
/// it. The first may have been read in part.
pub struct PipeEnd(pub End);

impl PipeEnd {
    fn reader(&self) -> End {
        End(self.0.0 & !1)
    }

    fn is_reader(&self) -> bool {
        self.0.0 == self.reader().0
    }

    fn wake_peer(&self, call: &mut Call, events: u32) {
        epoll::wake(call, Target(Class::Pipe, self.0.peer().0), events);
    }
}

impl Channel for PipeEnd {
    fn readiness(&self, view: &mut dyn View, _: u32) -> Result<u32, &'static str> {
        let pages = self.reader().pieces().get(view) as usize;
        let (is_ready, ready, alone) = match self.is_reader() {
            true => (pages > 0, READABLE, HUNG_UP),
            false => (pages < PAGES, WRITABLE, ERROR),
        };
        let alone = if self.0.peer().is_open(view) { 0 } else { alone };
        Ok(if is_ready { ready | alone } else { alone })
    }

    fn read(&self, call: &mut Call, _: u64, most: u64) -> Tried<Vec<u8>> {
        let end = self.0;
        if end.arrived().len(call) == 0 {
            return if end.peer().is_open(call) { refused(EAGAIN) } else { Ok(Vec::new()) };
        }
        let bytes = end.arrived().take(call, most);
        let left = end.arrived().len(call);
        let mut pages = end.pieces().list(call);
        let was_full = pages.len() == PAGES;
        while !pages.is_empty() && pages[1..].iter().sum::<u64>() >= left {
            pages.remove(0);
        }
        end.pieces().set_list(call, &pages);
        if was_full {
            self.wake_peer(call, WRITABLE);
        }
        Ok(bytes)
    }

    fn write(&self, call: &mut Call, _: u64, bytes: &[u8]) -> Tried {
        let reader = self.reader();
        let length = bytes.len() as u64;
        if length == 0 {
            return Ok(0);
        }
        if !reader.is_open(call) {
            return refused(EPIPE);
        }
        let mut pages = reader.pieces().list(call);
        let mut count = 0;
        if let Some(last) = pages.last_mut().filter(|last| **last + length % PAGE <= PAGE) {
            count = length % PAGE;
            *last += count;
        }
        while count < length && pages.len() < PAGES {
            pages.push(PAGE.min(length - count));
            count = length.min(count + PAGE);
        }
        if count == 0 {
            return refused(EAGAIN);
        }
        reader.pieces().set_list(call, &pages);
        reader.arrived().push(call, &bytes[..count as usize]);
        self.wake_peer(call, READABLE);
        Ok(count)
    }

    fn close(&self, call: &mut Call) {
        self.0.close(call);
        self.wake_peer(call, u32::MAX);
    }

    fn describe(&self, view: &mut dyn View) -> String {
        let (own, other) = if self.is_reader() { ("read", "write") } else { ("write", "read") };
        let content = match self.reader().arrived().len(view) {
            0 => "empty".to_owned(),
            count => format!("holding {}", counted(count as usize, "byte")),
        };
        let end = format!("pipe {}'s {own} end, {content}", self.0.0 / 2 + 1);
        if self.0.peer().is_open(view) { end } else { format!("{end}, with no {other} end") }
    }

    fn level(&self) -> Option<Word> {
        Some(self.reader().arrived().0)
    }
}
