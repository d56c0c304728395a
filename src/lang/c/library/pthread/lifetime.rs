//! When a lock, a condition, a barrier or a semaphore can be used.
//!
//! The first four bytes of each are its value, and the next four say whether it is initialised.

use crate::lang::c::library::Call;
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::names::name_in_variable;
use crate::system::program::{Address, Object, Touch};

/// Numbers that old bytes are unlikely to hold. Each kind adds its own to `ALIVE`.
const ALIVE: u64 = 0xd1ce_a11e;
const ENDED: u64 = 0xdead_10cc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Mutex,
    Condition,
    ReadWriteLock,
    SpinLock,
    Barrier,
    Semaphore,
}

impl Primitive {
    fn noun(self) -> &'static str {
        match self {
            Primitive::Mutex => "a mutex",
            Primitive::Condition => "a condition",
            Primitive::ReadWriteLock => "a read-write lock",
            Primitive::SpinLock => "a spin lock",
            Primitive::Barrier => "a barrier",
            Primitive::Semaphore => "a semaphore",
        }
    }

    fn alive(self) -> u64 {
        ALIVE + self as u64
    }

    /// Whether zero bytes initialise it.
    fn starts_as_zero(self) -> bool {
        matches!(self, Primitive::Mutex | Primitive::Condition | Primitive::ReadWriteLock)
    }

    fn name(self, call: &mut Call, at: Address) -> Option<String> {
        let header = call.header(Object::of(at));
        name_in_variable(call.image, at, header)
    }

    /// "`pthread_mutex_lock` with `m`, which …", given what is wrong with it.
    pub fn complaint(self, call: &mut Call, at: Address, wrong: &str) -> String {
        match self.name(call, at) {
            Some(name) => format!("`{}` with `{name}`, which {wrong}", call.name),
            None => format!("`{}` with {} that {wrong}", call.name, self.noun()),
        }
    }

    pub fn misuse(self, call: &mut Call, at: Address, wrong: &str) -> Executed<()> {
        let complaint = self.complaint(call, at, wrong);
        call.misuse(complaint)
    }

    /// Its value. It has to be initialised.
    pub fn value(self, call: &mut Call, at: Address) -> Executed {
        let word = call.load_as(at, 8, Touch::Control)?;
        match word >> 32 {
            life if life == self.alive() => {}
            0 if self.starts_as_zero() && (word != 0 || !call.is_unwritten_lock(at)) => {}
            ENDED if self == Primitive::Semaphore => {
                self.misuse(call, at, "was destroyed or closed")?
            }
            ENDED => self.misuse(call, at, "was destroyed")?,
            _ => self.misuse(call, at, "was never initialised")?,
        }
        Ok(word & 0xffff_ffff)
    }

    pub fn begin(self, call: &mut Call, at: Address, value: u64) -> Executed<()> {
        call.store_as(at, 8, self.alive() << 32 | value, Touch::Control)
    }

    pub fn end(self, call: &mut Call, at: Address) -> Executed {
        self.tell_end(call, at);
        call.set_control(at + 4, ENDED).map(|()| 0)
    }

    pub fn tell_end(self, call: &mut Call, at: Address) {
        let name = self.name(call, at).unwrap_or_else(|| self.noun().to_owned());
        call.tell(if call.name == "sem_close" { "close" } else { "destroy" }, name);
    }

    pub fn refuse_sleepers(self, call: &mut Call, at: Address) -> Executed<()> {
        if call.context.has_sleepers(at) {
            self.misuse(call, at, "a thread still sleeps on")?;
        }
        Ok(())
    }
}
