//! `semaphore.h`. The value of a semaphore is its count.

use super::errno::{EAGAIN, EEXIST, EINVAL, ENAMETOOLONG, ENOENT, EOVERFLOW};
use super::pthread::Patience;
use super::pthread::lifetime::Primitive::Semaphore;
use super::time::REALTIME;
use super::{Call, Entry, State};
use crate::lang::c::vm::image::{PROCESS, Purpose};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Awaited, Note, Object, Touch};

const MOST: u64 = i32::MAX as u64;
/// With its zero.
const LONGEST_NAME: usize = 252;

/// A named semaphore is a `sem_t` that also says how often it is open, the address of the next named
/// one, and its name.
const OPENINGS: u64 = 8;
const NEXT: u64 = 32;
pub const NAME: u64 = 40;

pub fn find(name: &str) -> Option<Entry> {
    let timed = |body| Entry::shared(body).cancellable().interruptible();
    Some(match name {
        "sem_init" => Entry::shared(init),
        "sem_destroy" => {
            Entry::shared(|call| count(call).and_then(|_| Semaphore.end(call, call.word(0))))
        }
        "sem_close" => Entry::shared(close),
        "sem_wait" => {
            Entry::waiting(|call| wait(call, Patience::Endless)).cancellable().restartable()
        }
        "sem_trywait" => {
            Entry::shared(|call| if take(call)? { Ok(0) } else { call.refuse(EAGAIN) })
        }
        "sem_timedwait" => timed(|call| wait(call, Patience::Until(REALTIME, call.word(1)))),
        "sem_clockwait" => timed(|call| wait(call, Patience::by_clock(call, 1))),
        "sem_post" => Entry::shared(post),
        "sem_getvalue" => Entry::shared(get_value).polling(),
        "sem_open" => Entry::shared(open),
        "sem_unlink" => Entry::shared(unlink),
        _ => return None,
    })
}

fn count(call: &mut Call) -> Executed {
    Semaphore.value(call, call.word(0))
}

fn set_count(call: &mut Call, count: u64) -> Executed {
    call.set_control(call.word(0), count)?;
    Ok(0)
}

fn init(call: &mut Call) -> Executed {
    let count = u64::from(call.word(2) as u32);
    if count > MOST {
        call.refuse(EINVAL)
    } else {
        Semaphore.begin(call, call.word(0), count).map(|()| 0)
    }
}

fn close(call: &mut Call) -> Executed {
    let semaphore = call.word(0);
    count(call)?;
    let header = call.header(Object::of(semaphore));
    if header.is_none_or(|header| header.purpose != Purpose::NamedSemaphore) {
        return call.refuse(EINVAL);
    }
    let rest = call.control(semaphore + OPENINGS)?.saturating_sub(1);
    call.set_control(semaphore + OPENINGS, rest)?;
    if rest == 0 { Semaphore.end(call, semaphore) } else { Ok(0) }
}

fn reopen(call: &mut Call, semaphore: Address, count: u64) -> Executed {
    let openings = call.control(semaphore + OPENINGS)?;
    call.set_control(semaphore + OPENINGS, openings + 1)?;
    Semaphore.begin(call, semaphore, count).map(|()| semaphore)
}

fn take(call: &mut Call) -> Executed<bool> {
    let count = count(call)?;
    if count > 0 {
        set_count(call, count - 1)?;
    }
    Ok(count > 0)
}

/// Far from its limit, a semaphore can be counted up and down in any order.
fn note_count(call: &mut Call, count: u64, is_up: bool) {
    if count < MOST / 2 {
        let semaphore = call.word(0);
        call.context.note(Note::Counts(semaphore, is_up));
    }
}

fn wait(call: &mut Call, patience: Patience) -> Executed {
    if !patience.is_valid(call)? {
        return call.refuse(EINVAL);
    }
    let count = count(call)?;
    if matches!(patience, Patience::Endless) && !call.linked.is_interruptible {
        note_count(call, count, false);
    }
    if count > 0 {
        return set_count(call, count - 1);
    }
    let error = patience.run_out(call, Awaited::Semaphore(call.word(0)))?;
    call.refuse(error as i32)
}

fn post(call: &mut Call) -> Executed {
    let count = count(call)?;
    note_count(call, count, true);
    if count >= MOST { call.refuse(EOVERFLOW) } else { set_count(call, count + 1) }
}

fn get_value(call: &mut Call) -> Executed {
    let count = count(call)?;
    let result = call.word(1);
    call.store(result, 4, count)?;
    Ok(0)
}

/// The name that is the first argument, without the slashes before it, and with its zero.
fn name(call: &mut Call) -> Executed<Vec<u8>> {
    let address = call.word(0);
    let spelt = call.string(address)?;
    Ok(spelt.into_iter().skip_while(|&byte| byte == b'/').chain([0]).collect())
}

fn next(call: &mut Call, after: Address) -> Executed {
    if Object::of(after) == PROCESS {
        return Ok(call.state(State::NamedSemaphores));
    }
    call.load_as(after + NEXT, 8, Touch::Hidden)
}

/// The semaphore of this name, and the one before it in the list.
fn look_up(call: &mut Call, name: &[u8]) -> Executed<Option<(Address, Address)>> {
    let mut before = PROCESS.header();
    loop {
        let semaphore = next(call, before)?;
        let Some(header) = call.header(Object::of(semaphore)) else { return Ok(None) };
        let mut own = vec![0; header.size.saturating_sub(NAME) as usize];
        call.read_as(semaphore + NAME, &mut own, Touch::Hidden)?;
        if own == name {
            return Ok(Some((before, semaphore)));
        }
        before = semaphore;
    }
}

fn open(call: &mut Call) -> Executed {
    const CREATE: u64 = 0o100;
    const EXCLUSIVE: u64 = 0o200;
    let [_, flags, _, count] = call.words();
    let count = u64::from(count as u32);
    let name = name(call)?;
    let error = match look_up(call, &name)? {
        Some(_) if flags & CREATE != 0 && flags & EXCLUSIVE != 0 => EEXIST,
        Some((_, semaphore)) => {
            let count = call.control(semaphore)?;
            return reopen(call, semaphore, count);
        }
        None if name.len() > LONGEST_NAME => ENAMETOOLONG,
        None if name == [0] || name.contains(&b'/') => EINVAL,
        None if flags & CREATE == 0 => ENOENT,
        None if count > MOST => EINVAL,
        None => {
            let semaphore = call.create(Purpose::NamedSemaphore, NAME + name.len() as u64)?;
            let first = call.state(State::NamedSemaphores);
            call.store_as(semaphore + NEXT, 8, first, Touch::Hidden)?;
            call.write_as(semaphore + NAME, &name, Touch::Hidden)?;
            call.set_state(State::NamedSemaphores, semaphore);
            return reopen(call, semaphore, count);
        }
    };
    call.set_errno(error);
    Ok(0)
}

/// The semaphore itself stays, for those who have opened it.
fn unlink(call: &mut Call) -> Executed {
    let name = name(call)?;
    let Some((before, semaphore)) = look_up(call, &name)? else { return call.refuse(ENOENT) };
    let after = next(call, semaphore)?;
    if Object::of(before) == PROCESS {
        call.set_state(State::NamedSemaphores, after);
    } else {
        call.store_as(before + NEXT, 8, after, Touch::Hidden)?;
    }
    Ok(0)
}
