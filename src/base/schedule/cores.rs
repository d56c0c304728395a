//! Lets no more engines run at once than there are jobs, and shares the cores out by weight.
//!
//! Each engine has a thread, which holds a core or waits for one. It offers its core whenever it
//! looks at its budget, and whoever has had least for its weight goes next (stride scheduling).

use std::cell::RefCell;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

struct Cores {
    slice: Duration,
    queue: Mutex<Queue>,
    changed: Condvar,
}

struct Queue {
    /// Below zero while engines that have been stopped are on their way out.
    free: isize,
    /// The passes of the threads that wait for a core.
    waiting: Vec<Duration>,
    /// The threads that wait for others to have had their head start.
    held: usize,
    /// The latest pass at which a core was taken.
    now: Duration,
}

/// A thread's claim on the cores.
#[derive(Clone)]
pub struct Seat {
    cores: Arc<Cores>,
    /// Its part of all the time, up to 1.
    weight: f64,
    /// The time that it has had, divided by its weight.
    pass: Duration,
    used: Duration,
    since: Instant,
}

thread_local! {
    static SEAT: RefCell<Option<Seat>> = const { RefCell::new(None) };
}

impl Cores {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(&self, queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    /// The seat of this thread, or else one that stands for all of `jobs` new cores.
    pub fn current(jobs: usize, slice: Duration) -> Seat {
        SEAT.with_borrow(Clone::clone).unwrap_or_else(|| {
            let free = isize::try_from(jobs).unwrap_or(isize::MAX);
            let queue = Queue { free, waiting: Vec::new(), held: 0, now: Duration::ZERO };
            let cores =
                Arc::new(Cores { slice, queue: Mutex::new(queue), changed: Condvar::new() });
            let zero = Duration::ZERO;
            Seat { cores, weight: 1.0, pass: zero, used: zero, since: Instant::now() }
        })
    }

    /// A seat for another thread, with a percentage of this one's weight.
    pub fn part(&self, percent: usize) -> Seat {
        let weight = self.weight * percent.max(1) as f64 / 100.0;
        Seat { weight, used: Duration::ZERO, ..self.clone() }
    }

    /// Waits until `may_start` holds, which is asked again as the other threads go on.
    pub fn hold_until(&self, may_start: impl Fn() -> bool) {
        let mut queue = self.cores.lock();
        queue.held += 1;
        while !may_start() {
            queue = self.cores.wait(queue);
        }
        queue.held -= 1;
    }

    /// Runs `work` on a core, and returns the time that it had one.
    pub fn occupy(mut self, is_stopped: &dyn Fn() -> bool, work: impl FnOnce()) -> Duration {
        /// Gives the core back even if the engine panics.
        struct Occupation<'a>(&'a mut Duration);

        impl Drop for Occupation<'_> {
            fn drop(&mut self) {
                if let Some(mut seat) = SEAT.take() {
                    seat.release();
                    *self.0 = seat.used;
                }
            }
        }

        self.acquire(is_stopped);
        SEAT.set(Some(self));
        let mut used = Duration::ZERO;
        let occupation = Occupation(&mut used);
        work();
        drop(occupation);
        used
    }

    /// Makes the threads that wait look at their budgets again.
    pub fn wake_all(&self) {
        let _queue = self.cores.lock();
        self.cores.changed.notify_all();
    }

    fn charge(&mut self, time: Duration) {
        self.used += time;
        self.pass += time.div_f64(self.weight);
    }

    fn charge_slice(&mut self) {
        let began = std::mem::replace(&mut self.since, Instant::now());
        self.charge(self.since - began);
    }

    /// An engine that has been stopped does not wait, so that it cannot hold up an answer.
    fn acquire(&mut self, is_stopped: &dyn Fn() -> bool) {
        let mut queue = self.cores.lock();
        // Time that it did not want earlier is not owed to it.
        self.pass = self.pass.max(queue.now);
        queue.waiting.push(self.pass);
        let is_next = |queue: &Queue| queue.waiting.iter().all(|&other| other >= self.pass);
        while !(queue.free > 0 && is_next(&queue) || is_stopped()) {
            queue = self.cores.wait(queue);
        }
        if is_next(&queue) {
            queue.now = queue.now.max(self.pass);
        }
        if let Some(own) = queue.waiting.iter().position(|&other| other == self.pass) {
            queue.waiting.swap_remove(own);
        }
        queue.free -= 1;
        if queue.free > 0 && !queue.waiting.is_empty() {
            self.cores.changed.notify_all();
        }
        self.since = Instant::now();
    }

    fn release(&mut self) {
        self.charge_slice();
        self.cores.lock().free += 1;
        self.cores.changed.notify_all();
    }

    fn offer(&mut self, is_stopped: &dyn Fn() -> bool) {
        self.charge_slice();
        let queue = self.cores.lock();
        let is_wanted = queue.waiting.iter().any(|&other| other < self.pass);
        if queue.held > 0 {
            self.cores.changed.notify_all();
        }
        drop(queue);
        if is_wanted {
            self.release();
            self.acquire(is_stopped);
        }
    }
}

/// Hands this thread's core on, if its slice is over and another has had less.
pub fn offer_core(is_stopped: &dyn Fn() -> bool) {
    SEAT.with_borrow_mut(|seat| match seat {
        Some(seat) if seat.since.elapsed() >= seat.cores.slice => seat.offer(is_stopped),
        _ => {}
    });
}

/// Multiplies the weight of this thread's engine, which has learnt that it is likelier to answer.
pub fn reweigh(factor: f64) {
    SEAT.with_borrow_mut(|seat| seat.iter_mut().for_each(|seat| seat.weight *= factor));
}

/// Gives up this thread's core while it waits for other threads. `wait` returns the time that they
/// have had on its behalf.
pub fn without_core(is_stopped: &dyn Fn() -> bool, wait: impl FnOnce() -> Duration) {
    let Some(mut seat) = SEAT.take() else {
        wait();
        return;
    };
    seat.release();
    seat.charge(wait());
    seat.acquire(is_stopped);
    SEAT.set(Some(seat));
}
