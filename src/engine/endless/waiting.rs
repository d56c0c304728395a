//! Finds the threads of one configuration that wait for each other.

use crate::system::program::{Awaited, Interpreter, Local, Object};

/// A thread that cannot move, or several equal ones.
pub struct Waiter<'a> {
    /// Which of the caller's it is.
    pub index: usize,
    pub local: &'a Local,
    pub handle: Option<Object>,
    pub awaited: Awaited,
}

/// Those that wait in a cycle, or for a thread that does.
pub fn in_cycle(program: &dyn Interpreter, mut waiters: Vec<Waiter<'_>>) -> Vec<usize> {
    let holds_up = |holder: &Waiter<'_>, waiter: &Waiter<'_>| match waiter.awaited {
        Awaited::Lock(lock) | Awaited::Writer(lock) => program.owns(holder.local, lock),
        Awaited::Thread(handle) => holder.handle == Some(handle),
        _ => false,
    };
    loop {
        let is_held_up = |waiter: &Waiter<'_>| waiters.iter().any(|it| holds_up(it, waiter));
        let stay: Vec<bool> = waiters.iter().map(is_held_up).collect();
        if !stay.contains(&false) {
            return waiters.iter().map(|waiter| waiter.index).collect();
        }
        let mut stay = stay.into_iter();
        waiters.retain(|_| stay.next() == Some(true));
    }
}
