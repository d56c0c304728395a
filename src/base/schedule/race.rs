//! Runs engines side by side, each on a thread of its own.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::cores::{Seat, without_core};
use super::tuning::Entry;
use crate::base::budget::{Budget, Limit};

/// As much as the main thread has.
const STACK_BYTES: usize = 8 << 20;

/// An engine with the terms on which it runs.
pub type Entrant<'a, T> = (Entry, Box<dyn FnOnce(&Budget) -> T + Send + 'a>);

/// One of several ways to answer a question.
pub type Contender<'a, T> = Entrant<'a, Result<T, Limit>>;

/// What the engines came to, in the order in which they ended. A result that `is_final` stops the
/// others, and one that has not started by then never does. At least one must start at once.
pub fn side_by_side<T: Send>(
    budget: &Budget,
    entrants: Vec<Entrant<'_, T>>,
    is_final: impl Fn(&T) -> bool + Sync,
) -> Result<Vec<T>, Limit> {
    let racing = budget.share(100);
    let began = budget.work();
    let seat = Seat::current(budget.jobs(), budget.tuning().slice);
    let results = Mutex::new(Vec::new());
    let has_any_ended = AtomicBool::new(false);
    let run = |(entry, engine): Entrant<'_, T>| {
        let seat = seat.part(entry.time);
        seat.hold_until(|| {
            racing.work() - began >= entry.after || has_any_ended.load(Relaxed) || racing.is_over()
        });
        if entry.after > 0 && racing.is_over() {
            return Duration::ZERO;
        }
        seat.occupy(&|| racing.is_over(), || {
            let result = engine(&racing.share(entry.memory));
            let is_last = is_final(&result);
            results.lock().unwrap_or_else(PoisonError::into_inner).push(result);
            if is_last {
                racing.cancel();
            }
            has_any_ended.store(true, Relaxed);
        })
    };
    let mut has_all_threads = true;
    without_core(&|| budget.is_over(), || {
        std::thread::scope(|scope| {
            let start = |entrant| {
                let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
                builder.spawn_scoped(scope, || run(entrant)).ok()
            };
            let threads: Vec<_> = entrants.into_iter().map(start).collect();
            if threads.iter().any(Option::is_none) {
                has_all_threads = false;
                racing.cancel();
                seat.wake_all();
            }
            let times = threads.into_iter().flatten().map(|thread| {
                thread.join().unwrap_or_else(|panic| {
                    racing.cancel();
                    seat.wake_all();
                    resume_unwind(panic)
                })
            });
            times.sum()
        })
    });
    if !has_all_threads {
        return Err(Limit::Memory);
    }
    Ok(results.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// The first answer wins and stops the others.
/// So does [`Limit::Internal`], which another contender's answer must not hide.
pub fn race<T: Send>(budget: &Budget, contenders: Vec<Contender<'_, T>>) -> Result<T, Limit> {
    let is_final = |result: &Result<T, Limit>| matches!(result, Ok(_) | Err(Limit::Internal));
    let mut worst = Limit::Engine;
    for result in side_by_side(budget, contenders, is_final)? {
        match result {
            Ok(_) | Err(Limit::Internal) => return result,
            Err(limit) => worst = worst.max(limit),
        }
    }
    Err(worst)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    const HALF: Entry = Entry::with(50);

    fn until_stopped(budget: &Budget) -> Limit {
        loop {
            if let Err(limit) = budget.check(0) {
                return limit;
            }
        }
    }

    #[test]
    fn an_answer_does_not_hide_an_internal_error() {
        let answers_late = |share: &Budget| {
            until_stopped(share);
            Ok(())
        };
        let contenders: Vec<Contender<'_, ()>> =
            vec![(HALF, Box::new(answers_late)), (HALF, Box::new(|_| Err(Limit::Internal)))];
        assert_eq!(race(&Budget::endless().with_jobs(1), contenders), Err(Limit::Internal));
    }

    #[test]
    fn a_head_start_ends_with_its_work_or_when_the_leader_gives_up() {
        let late = |after| Entry { after, ..HALF };
        let budget = Budget::endless();
        let work_at_start = |share: &Budget| Ok(share.work());
        let leads = |share: &Budget| Err(until_stopped(share));
        let work =
            race(&budget, vec![(HALF, Box::new(leads)), (late(500), Box::new(work_at_start))]);
        assert!(work.unwrap() >= 500);
        let gives_up = |_: &Budget| Err(Limit::Engine);
        let contenders: Vec<Contender<'_, u64>> =
            vec![(HALF, Box::new(gives_up)), (late(u64::MAX), Box::new(work_at_start))];
        assert!(race(&budget, contenders).is_ok());
    }

    #[test]
    fn no_more_engines_run_at_once_than_there_are_jobs_even_in_nested_races() {
        let running = AtomicUsize::new(0);
        let most = AtomicUsize::new(0);
        let engine = |share: &Budget| {
            for _ in 0..20_000 {
                most.fetch_max(running.fetch_add(1, Relaxed) + 1, Relaxed);
                std::hint::black_box((0..50).map(std::hint::black_box).sum::<u32>());
                running.fetch_sub(1, Relaxed);
                share.check(0)?;
            }
            Err::<(), _>(Limit::Engine)
        };
        let nested =
            |it: &Budget| race(it, vec![(HALF, Box::new(engine)), (HALF, Box::new(engine))]);
        let budget = Budget::endless().with_jobs(1);
        let result = race(&budget, vec![(HALF, Box::new(engine)), (HALF, Box::new(nested))]);
        assert_eq!((result, most.into_inner(), budget.work()), (Err(Limit::Engine), 1, 60_000));
    }
}
