//! Thread-specific data. A key is a number, which is never given out twice.

use crate::lang::c::library::errno::{EAGAIN, EINVAL};
use crate::lang::c::library::{Call, Entry, State};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};

/// In place of the destructor of a live key that has none. That of any other key is zero.
const NO_DESTRUCTOR: u64 = 1;
/// `PTHREAD_DESTRUCTOR_ITERATIONS`.
const ROUNDS: u64 = 4;
/// `PTHREAD_KEYS_MAX`.
const MOST_ALIVE: u16 = 1024;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_key_create" => Entry::shared(create),
        "pthread_key_delete" => Entry::shared(delete),
        "pthread_setspecific" => Entry::shared(set),
        "pthread_getspecific" => Entry::shared(get),
        _ => return None,
    })
}

pub fn create(call: &mut Call) -> Executed {
    let [result, destructor] = call.words();
    let count = call.state(State::Keys);
    let Ok(key) = u16::try_from(count) else {
        return Err(call.at_limit("the program makes more than the limit of 65,536 keys"));
    };
    let is_alive = |key: &u16| call.state(State::KeyDestructor(*key)) != 0;
    if key >= MOST_ALIVE && (0..key).filter(is_alive).count() >= MOST_ALIVE.into() {
        return Ok(EAGAIN as u64);
    }
    call.store(result, 4, count)?;
    call.set_state(State::Keys, count + 1);
    call.set_state(State::KeyDestructor(key), destructor.max(NO_DESTRUCTOR));
    Ok(0)
}

/// The key that is the first argument, if it is alive.
fn live_key(call: &mut Call) -> Option<u16> {
    let key = u16::try_from(call.int(0)).ok()?;
    (call.state(State::KeyDestructor(key)) != 0).then_some(key)
}

fn delete(call: &mut Call) -> Executed {
    let Some(key) = live_key(call) else { return Ok(EINVAL as u64) };
    call.set_state(State::KeyDestructor(key), 0);
    Ok(0)
}

pub fn set(call: &mut Call) -> Executed {
    let Some(key) = live_key(call) else { return Ok(EINVAL as u64) };
    match call.word(1) {
        0 => stack::remove_record(call.local, Record::Specific, key.into()),
        value => stack::set_record(call.local, Record::Specific, key.into(), value),
    }
    Ok(0)
}

fn get(call: &mut Call) -> Executed {
    Ok(live_key(call).map_or(0, |key| stack::record(call.local, Record::Specific, key.into())))
}

/// Calls the destructors of a thread that ends, in rounds by the order of the keys. It is called
/// anew after each that takes steps of its own.
pub fn run_destructors(call: &mut Call) -> Executed<()> {
    loop {
        let calls_so_far = |key: u64| stack::record(call.local, Record::Ending, 1 + key);
        let values = stack::records(call.local, Record::Specific);
        let next = values.map(|(key, value)| (calls_so_far(key), key, value)).min();
        let Some((round, key, value)) = next else { return Ok(()) };
        stack::remove_record(call.local, Record::Specific, key);
        let destructor = call.state(State::KeyDestructor(key as u16));
        if destructor > NO_DESTRUCTOR && round < ROUNDS {
            stack::set_record(call.local, Record::Ending, 1 + key, round + 1);
            call.set_phase(call.phase().max(1));
            call.call_back(destructor, value)?;
        }
    }
}
