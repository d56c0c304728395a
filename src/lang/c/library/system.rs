//! The operating system, as its manual pages describe Linux. All of it lives in the run's memory.
//!
//! [`kernel`] says where the state is kept. [`descriptors`] has the table of descriptors, and the
//! trait that files, pipes, sockets, eventfds and epoll instances share. [`blocking`] says how a call
//! waits, [`account`] puts the state into words, and [`calls`] names the functions.

pub mod account;
pub mod blocking;
mod calls;
pub mod control;
pub mod descriptors;
mod device;
mod environment;
mod epoll;
mod event;
mod file;
mod folders;
mod futex;
mod harmless;
mod inodes;
pub mod kernel;
mod mapping;
pub mod memory_file;
mod options;
pub mod paths;
mod pipe;
mod poll;
mod reports;
mod socket;
pub mod transfer;

pub use calls::{changes_environment, find};

use super::{Body, Call, Entry, stdio};
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::mappings::PAGE;
use crate::system::program::Address;
use inodes::Originals;

/// The user and the group that run the program.
const USER: u64 = 1000;

const MAKERS_OF_PIPES: [&str; 4] = ["pipe", "pipe2", "socketpair", "eventfd"];

/// Whether a program with this function has calls that take several steps, and keep details of them.
pub fn lets_calls_wait(name: &str) -> bool {
    MAKERS_OF_PIPES.contains(&name) || name == "syscall" || name.starts_with("epoll_create")
}

/// The system as one program uses it. What the program has no call for costs it nothing.
#[derive(Debug, Default)]
pub struct System {
    /// Whether the table of descriptors, or a file, can change.
    pub has_descriptors: bool,
    has_pipes: bool,
    closes_descriptors: bool,
    has_epoll: bool,
    pub locks_streams: bool,
    /// The address of `environ`, unless the environment is empty and stays so.
    environ: Option<Address>,
    originals: Originals,
}

impl System {
    pub fn of(image: &Image) -> System {
        let names = image.program.externals.iter().map(|external| &*external.name);
        let names: Vec<&str> = names.filter(|name| (image.rules.find)(name).is_some()).collect();
        let uses_any = |wanted: &[&str]| wanted.iter().any(|name| names.contains(name));
        let is_for_files =
            |name: &&str| calls::on_files(name).or(stdio::find_for_files(name)).is_some();
        let has_descriptors = names.iter().any(is_for_files);
        System {
            has_descriptors,
            has_pipes: uses_any(&MAKERS_OF_PIPES),
            closes_descriptors: uses_any(&[
                "close", "dup2", "dup3", "fclose", "freopen", "syscall",
            ]),
            has_epoll: uses_any(&["epoll_ctl"]),
            locks_streams: uses_any(&["flockfile", "ftrylockfile"]),
            environ: image.library_variable("environ"),
            originals: if has_descriptors {
                Originals::of(&image.launch.copies)
            } else {
                Originals::default()
            },
        }
    }

    /// The entry of a function that uses a stream. Such a one sees for itself when it is interrupted.
    pub fn on_stream(&self, body: Body) -> Entry {
        match (self.has_pipes, self.locks_streams) {
            (true, _) => Entry::waiting(body).restartable_with(body),
            (false, true) => Entry::waiting(body),
            (false, false) => Entry::shared(body),
        }
    }
}

/// Why a call gives no result of its own.
pub enum Trouble {
    Errno(i32),
    Halt(Halt),
}

pub type Tried<T = u64> = Result<T, Trouble>;

impl From<Halt> for Trouble {
    fn from(halt: Halt) -> Trouble {
        Trouble::Halt(halt)
    }
}

pub fn refused<T>(errno: i32) -> Tried<T> {
    Err(Trouble::Errno(errno))
}

/// Runs a call. If that is refused, it sets `errno` and gives `failure`.
#[inline]
pub fn answer(call: &mut Call, failure: u64, body: fn(&mut Call) -> Tried) -> Executed {
    match body(call) {
        Ok(result) => Ok(result),
        Err(Trouble::Halt(halt)) => Err(halt),
        Err(Trouble::Errno(code)) => {
            call.set_errno(code);
            Ok(failure)
        }
    }
}

/// The [`Body`](super::Body) of a call that gives -1 if it is refused.
macro_rules! or_minus_one {
    ($body:expr) => {
        |call| $crate::lang::c::library::system::answer(call, u64::MAX, $body)
    };
}

/// The same, for one that gives zero or a null pointer.
macro_rules! or_zero {
    ($body:expr) => {
        |call| $crate::lang::c::library::system::answer(call, 0, $body)
    };
}

pub(super) use {or_minus_one, or_zero};

/// Stops the run at any flag of an `int` that is not among the known ones.
fn only_flags(call: &Call, flags: u64, known: u64) -> Tried<()> {
    match (flags & !known) as u32 {
        0 => Ok(()),
        other => {
            Err(call.not_modelled(&format!("`{}` with the flags {other:#x}", call.name)).into())
        }
    }
}
