//! `semaphore.h`. A semaphore's first four bytes are its count.

use super::errno::{EAGAIN, EEXIST, EINVAL, ENOENT, EOVERFLOW, ETIMEDOUT};
use super::{Call, Entry, State, time};
use crate::lang::c::vm::image::{PROCESS, Purpose};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Awaited, Object, Touch};

const MOST: u64 = i32::MAX as u64;

/// A named semaphore is a `sem_t`, the address of the next named one, and its name.
const NEXT: u64 = 32;
pub const NAME: u64 = 40;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "sem_init" => Entry::shared(init),
        "sem_destroy" | "sem_close" => Entry::shared(|call| call.control(call.word(0)).map(|_| 0)),
        "sem_wait" => Entry::waiting(wait),
        "sem_trywait" => {
            Entry::shared(|call| if take(call)? { Ok(0) } else { call.refuse(EAGAIN) })
        }
        "sem_timedwait" => Entry::shared(|call| wait_until(call, call.word(1))),
        "sem_clockwait" => Entry::shared(|call| wait_until(call, call.word(2))),
        "sem_post" => Entry::shared(post),
        "sem_getvalue" => Entry::shared(get_value),
        "sem_open" => Entry::shared(open),
        "sem_unlink" => Entry::shared(unlink),
        _ => return None,
    })
}

fn count(call: &mut Call) -> Executed {
    call.control(call.word(0))
}

fn set_count(call: &mut Call, count: u64) -> Executed {
    call.set_control(call.word(0), count)?;
    Ok(0)
}

fn init(call: &mut Call) -> Executed {
    let count = u64::from(call.word(2) as u32);
    if count > MOST { call.refuse(EINVAL) } else { set_count(call, count) }
}

fn take(call: &mut Call) -> Executed<bool> {
    let count = count(call)?;
    if count > 0 {
        set_count(call, count - 1)?;
    }
    Ok(count > 0)
}

fn wait(call: &mut Call) -> Executed {
    if take(call)? { Ok(0) } else { Err(call.wait_for(Awaited::Semaphore(call.word(0)))) }
}

/// To wait for a while is to take this step later, so it never waits.
fn wait_until(call: &mut Call, deadline: Address) -> Executed {
    if !time::is_valid_deadline(call, deadline)? {
        return call.refuse(EINVAL);
    }
    if take(call)? {
        return Ok(0);
    }
    time::sleep_until(call, deadline)?;
    call.refuse(ETIMEDOUT)
}

fn post(call: &mut Call) -> Executed {
    let count = count(call)?;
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
        Some((_, semaphore)) => return Ok(semaphore),
        None if name == [0] || name.contains(&b'/') => EINVAL,
        None if flags & CREATE == 0 => ENOENT,
        None if count > MOST => EINVAL,
        None => {
            let semaphore = call.create(Purpose::NamedSemaphore, NAME + name.len() as u64)?;
            let first = call.state(State::NamedSemaphores);
            call.set_control(semaphore, count)?;
            call.store_as(semaphore + NEXT, 8, first, Touch::Hidden)?;
            call.write_as(semaphore + NAME, &name, Touch::Hidden)?;
            call.set_state(State::NamedSemaphores, semaphore);
            return Ok(semaphore);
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
