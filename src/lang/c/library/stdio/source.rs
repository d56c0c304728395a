//! A stream as one call reads it: it looks ahead as far as it must, and then consumes.

use super::stream::{AT_END, HAS_ERROR, PUT_BACK, Stream};
use crate::base::limits;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::EAGAIN;
use crate::lang::c::library::system::blocking::Direction;
use crate::lang::c::library::system::descriptors::{Class, Description, Target};
use crate::lang::c::library::system::{Tried, Trouble, transfer};

/// The first look, in bytes. Each further one is as long as all before it.
const FIRST_LOOK: u64 = 128;

pub struct Source {
    stream: Stream,
    description: Description,
    /// What it has looked at so far.
    pub seen: Vec<u8>,
    put_back: usize,
    /// It is the program's own standard input, which needs no buffer.
    is_direct: bool,
    has_worked: bool,
    has_failed: bool,
}

impl Source {
    pub fn of(call: &mut Call, stream: Stream) -> Tried<Source> {
        let description = stream.description_for(call, Direction::In)?;
        let has_buffers = call.linked.system.has_descriptors;
        let has_worked = stream.holds_output(call);
        stream.flush(call)?;
        let marks = stream.marks().get(call);
        let seen = Vec::from_iter((marks & PUT_BACK != 0).then_some(marks as u8));
        let is_direct = description.target(call) == Target(Class::Standard, 0)
            && !(has_buffers && stream.buffer().len(call) > 0);
        let put_back = seen.len();
        Ok(Source { stream, description, seen, put_back, is_direct, has_worked, has_failed: false })
    }

    /// Whether looking further could make it wait.
    pub fn may_wait(&self, call: &mut Call) -> bool {
        matches!(self.description.target(call).0, Class::Pipe | Class::Socket | Class::Event)
    }

    /// Sees at least one more byte, unless it is at the end. The call is sure to want `needed`.
    pub fn look_further(&mut self, call: &mut Call, needed: u64, most: u64) -> Tried<bool> {
        let skipped = self.seen.len() - self.put_back;
        if skipped as u64 > limits::C_FILE_BYTES {
            let limit = limits::C_FILE_BYTES >> 20;
            let message = format!("`{}` reads more than the limit of {limit} MiB", call.name);
            return Err(call.at_limit(message).into());
        }
        let most = most.min(FIRST_LOOK.max(needed).max(skipped as u64));
        if self.is_direct {
            self.seen.extend(call.input().iter().skip(skipped).take(most as usize));
        } else {
            if self.stream.buffer().len(call) == skipped as u64 {
                self.refill(call, needed)?;
            }
            self.seen.extend(self.stream.buffer().peek(call, skipped as u64, most));
        }
        Ok(self.seen.len() > skipped + self.put_back)
    }

    fn refill(&mut self, call: &mut Call, needed: u64) -> Tried<()> {
        if self.stream.marks().get(call) & AT_END != 0 {
            return Ok(());
        }
        let size = self.stream.size().get(call);
        let most = size.max(needed - needed % size);
        match Stream::enter_system(call).and_then(|()| self.description.read(call, most)) {
            Ok(bytes) => {
                let descriptor = self.stream.descriptor(call);
                transfer::tell(
                    call,
                    self.description,
                    descriptor,
                    Direction::In,
                    bytes.len() as u64,
                );
                self.stream.buffer().push(call, &bytes);
                self.has_worked = true;
            }
            Err(Trouble::Errno(EAGAIN)) if self.description.blocks(call) => {
                return Err(self.stream.block(call, Direction::In, self.has_worked));
            }
            Err(Trouble::Errno(code)) => {
                call.set_errno(code);
                self.stream.set(call, HAS_ERROR, true);
                self.has_failed = true;
            }
            Err(halt) => return Err(halt),
        }
        Ok(())
    }

    /// Takes the first `count` bytes that it has seen out of the stream.
    pub fn consume(&self, call: &mut Call, count: usize, met_end: bool) {
        self.stream.marks().change(call, |marks| {
            let marks = if count > 0 && self.put_back > 0 { 0 } else { marks };
            if met_end && !self.has_failed { marks | AT_END } else { marks }
        });
        let count = count.saturating_sub(self.put_back);
        match self.is_direct {
            true => call.consume_input(count),
            false => self.stream.buffer().skip(call, count as u64),
        }
    }

    /// Up to `most` bytes, ending early after `delimiter`.
    pub fn take(mut self, call: &mut Call, most: u64, delimiter: Option<u8>) -> Tried<Vec<u8>> {
        let mut searched = 0;
        let (count, met_end) = loop {
            let within = most.min(self.seen.len() as u64) as usize;
            if let Some(at) =
                self.seen[searched..within].iter().position(|&it| Some(it) == delimiter)
            {
                break (searched + at + 1, false);
            }
            searched = within;
            let missing = most - within as u64;
            let needed = if delimiter.is_some() { 1 } else { missing };
            if missing == 0 || !self.look_further(call, needed, missing)? {
                break (within, missing > 0);
            }
        };
        self.consume(call, count, met_end);
        self.seen.truncate(count);
        Ok(self.seen)
    }
}
