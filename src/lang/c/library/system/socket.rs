//! `socketpair`.
//!
//! How much a socket takes before it blocks depends on the kernel's bookkeeping. So a run stops
//! where Linux may begin to block.

use super::descriptors::{Channel, Class, Descriptor, O_CLOEXEC, O_NONBLOCK, O_RDWR, Target};
use super::descriptors::{ERROR, HUNG_UP, PEER_IS_DONE, READABLE, WRITABLE};
use super::kernel::{View, Word};
use super::pipe::End;
use super::{Tried, epoll, refused};
use crate::base::text::counted;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EAGAIN, ECONNRESET, EINVAL, ENOTSOCK, EPIPE};

const AF_UNIX: i32 = 1;

/// An end's state is its type, and these marks.
const STREAM: u64 = 1;
const DATAGRAM: u64 = 2;
const SEQUENCED: u64 = 5;
const TYPE: u64 = 0xf;
const READS_NO_MORE: u64 = 0x10;
const WRITES_NO_MORE: u64 = 0x20;
const IS_SHUT: u64 = READS_NO_MORE | WRITES_NO_MORE;
/// Its peer was closed before it had read all.
const IS_RESET: u64 = 0x40;

/// Linux's default for what a socket may have sent that is not yet read. A write is charged at
/// most twice its bytes and an overhead, and `poll` reports room only up to a quarter.
const BUDGET: u64 = 212_992;
const OVERHEAD: u64 = 1024;
const _: () = assert!(BUDGET / OVERHEAD < End::PIECES);
const FULL: &str = "a socket that may be full";

pub fn pair(call: &mut Call) -> Tried {
    let flags = call.word(1) & (O_NONBLOCK | O_CLOEXEC);
    let kind = u64::from(call.int(1) as u32) & !flags;
    if call.int(0) != AF_UNIX || ![STREAM, DATAGRAM, SEQUENCED].contains(&kind) {
        return Err(call.not_modelled("`socketpair` of that domain or type").into());
    }
    End::open_pair(call, Class::Socket, kind, [flags | O_RDWR; 2], call.word(3))
}

pub fn shutdown(call: &mut Call) -> Tried {
    let descriptor = Descriptor::given(call, 0);
    let Target(Class::Socket, end) = descriptor.description(call)?.target(call) else {
        return refused(ENOTSOCK);
    };
    let socket = Socket(End(end));
    let (own, of_peer, what) = match call.int(1) {
        0 => (READS_NO_MORE, WRITES_NO_MORE, " for reading"),
        1 => (WRITES_NO_MORE, READS_NO_MORE, " for writing"),
        2 => (IS_SHUT, IS_SHUT, ""),
        _ => return refused(EINVAL),
    };
    mark(call, socket.0, own);
    socket.mark_peer(call, of_peer);
    call.tell("shut", format!("{descriptor} down{what}"));
    Ok(0)
}

fn mark(call: &mut Call, end: End, marks: u64) {
    end.state().change(call, |state| state | marks);
    epoll::wake(call, Target(Class::Socket, end.0), u32::MAX);
}

/// Each of its pieces is one write: its length, and above that how much of it has been read.
pub struct Socket(pub End);

impl Socket {
    const READ: u32 = 32;

    fn unread(piece: u64) -> u64 {
        u64::from(piece as u32) - (piece >> Socket::READ)
    }

    pub fn is_stream(&self, view: &mut dyn View) -> bool {
        self.0.state().get(view) & TYPE == STREAM
    }

    /// A datagram socket learns nothing of its peer.
    fn mark_peer(&self, call: &mut Call, marks: u64) {
        if !matches!(self.0.peer().state().get(call) & TYPE, 0 | DATAGRAM) {
            mark(call, self.0.peer(), marks);
        }
    }

    /// The most that Linux can have charged for what it has sent.
    fn charge(&self, view: &mut dyn View) -> u64 {
        let pieces = self.0.peer().pieces().list(view);
        pieces.into_iter().map(|piece| OVERHEAD + 2 * u64::from(piece as u32)).sum()
    }

    /// What a read would give.
    pub fn peek(&self, call: &mut Call, most: u64) -> Tried<Vec<u8>> {
        let state = self.0.state().get(call);
        let first = self.0.pieces().list(call).first().copied();
        let is_stream = state & TYPE == STREAM;
        if state & IS_RESET != 0 && (first.is_none() || !is_stream) {
            self.0.state().set(call, state & !IS_RESET);
            return refused(ECONNRESET);
        }
        match first {
            None if state & READS_NO_MORE == 0 => refused(EAGAIN),
            Some(message) if !is_stream => Ok(self.0.arrived().peek(call, 0, most.min(message))),
            _ => Ok(self.0.arrived().peek(call, 0, most)),
        }
    }
}

impl Channel for Socket {
    fn readiness(&self, view: &mut dyn View, wanted: u32) -> Result<u32, &'static str> {
        let state = self.0.state().get(view);
        if wanted & WRITABLE != 0 && 4 * self.charge(view) > BUDGET {
            return Err(FULL);
        }
        let cases = [
            (self.0.pieces().get(view) > 0, READABLE),
            (state & READS_NO_MORE != 0, READABLE | PEER_IS_DONE),
            (state & IS_SHUT == IS_SHUT, HUNG_UP),
            (state & IS_RESET != 0, ERROR),
        ];
        Ok(cases.into_iter().filter(|case| case.0).fold(WRITABLE, |all, case| all | case.1))
    }

    fn read(&self, call: &mut Call, _: u64, most: u64) -> Tried<Vec<u8>> {
        let bytes = self.peek(call, most)?;
        let mut pieces = self.0.pieces().list(call);
        let Some(&first) = pieces.first() else { return Ok(bytes) };
        // The rest of a message is lost.
        let mut count = if self.is_stream(call) { bytes.len() as u64 } else { first };
        self.0.arrived().skip(call, count);
        while let Some(piece) = pieces.first_mut() {
            let Some(left) = count.checked_sub(Socket::unread(*piece)) else {
                *piece += count << Socket::READ;
                break;
            };
            pieces.remove(0);
            epoll::wake(call, Target(Class::Socket, self.0.peer().0), WRITABLE);
            count = left;
            if count == 0 {
                break;
            }
        }
        self.0.pieces().set_list(call, &pieces);
        Ok(bytes)
    }

    fn write(&self, call: &mut Call, _: u64, bytes: &[u8]) -> Tried {
        let (peer, length) = (self.0.peer(), bytes.len() as u64);
        let state = self.0.state().get(call);
        let is_refused = state & WRITES_NO_MORE != 0;
        if state & TYPE != STREAM && (is_refused || peer.state().get(call) != state & TYPE) {
            return Err(call.not_modelled("a message on a socket that is closed or shut").into());
        }
        if is_refused {
            return refused(EPIPE);
        }
        if length == 0 && state & TYPE == STREAM {
            return Ok(0);
        }
        if self.charge(call) + OVERHEAD + 2 * length > BUDGET {
            return Err(call.not_modelled(FULL).into());
        }
        let pieces = [peer.pieces().list(call), vec![length]].concat();
        peer.pieces().set_list(call, &pieces);
        peer.arrived().push(call, bytes);
        epoll::wake(call, Target(Class::Socket, peer.0), READABLE);
        Ok(length)
    }

    fn close(&self, call: &mut Call) {
        let reset = if self.0.pieces().get(call) > 0 { IS_RESET } else { 0 };
        self.mark_peer(call, IS_SHUT | reset);
        self.0.close(call);
    }

    fn describe(&self, view: &mut dyn View) -> String {
        let content = counted(self.0.arrived().len(view) as usize, "byte");
        let socket = format!("a socket of pair {}, with {content} to read", self.0.0 / 2 + 1);
        if self.0.peer().is_open(view) { socket } else { format!("{socket} and no peer") }
    }

    fn level(&self) -> Option<Word> {
        Some(self.0.pieces())
    }
}
