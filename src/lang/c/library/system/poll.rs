//! `poll` and `select`.

use super::blocking::{self, Direction, Timeout};
use super::descriptors::{Descriptor, ERROR, HUNG_UP, READABLE, WRITABLE};
use super::{Tried, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBADF, EINVAL};
use crate::system::program::Address;

const URGENT: u32 = 0x2;
const INVALID: u32 = 0x20;
const SECOND: u64 = 1_000_000_000;

/// A `struct timespec`, or with a unit of 1,000 nanoseconds a `struct timeval`. Null is never.
pub fn timeout_at(call: &mut Call, address: Address, unit: u64) -> Tried<Timeout> {
    if address == 0 {
        return Ok(Timeout::Never);
    }
    let (seconds, parts) = (call.load(address, 8)?, call.load(address.wrapping_add(8), 8)?);
    // `select` carries microseconds over into seconds.
    if (seconds as i64) < 0 || (parts as i64) < 0 || (unit == 1 && parts >= SECOND) {
        return refused(EINVAL);
    }
    let length = seconds.saturating_mul(SECOND).saturating_add(parts.saturating_mul(unit));
    Ok(Timeout::Nanoseconds(length))
}

fn readiness(call: &mut Call, descriptor: Descriptor, wanted: u32) -> Tried<u32> {
    let ready = match descriptor.description(call) {
        Ok(description) => description.channel(call).readiness(call, wanted),
        Err(_) if blocking::has_begun(call) => {
            Err("closing a descriptor that another thread polls")
        }
        Err(_) => Ok(INVALID),
    };
    Ok(ready.map_err(|what| call.not_modelled(what))?)
}

pub fn poll(call: &mut Call, timeout: Timeout) -> Tried {
    let [entries, count] = call.words();
    if count > Descriptor::COUNT as u64 {
        return refused(EINVAL);
    }
    let mut wanted = Vec::new();
    let mut answers = Vec::new();
    for entry in (0..count).map(|index| entries.wrapping_add(8 * index)) {
        let descriptor = Descriptor(call.load(entry, 4)? as i32);
        let mut answer = 0;
        if descriptor.0 >= 0 {
            let events = call.load(entry + 4, 2)? as u32;
            answer = readiness(call, descriptor, events)? & (events | ERROR | HUNG_UP | INVALID);
            let is_output = events & WRITABLE != 0 && events & READABLE == 0;
            wanted.push((descriptor, if is_output { Direction::Out } else { Direction::In }));
        }
        answers.push((entry, descriptor, answer));
    }
    let ready: Vec<Descriptor> = answers.iter().filter(|it| it.2 != 0).map(|it| it.1).collect();
    if ready.is_empty() {
        blocking::wait(call, &wanted, None, timeout)?;
    }
    for (entry, _, answer) in answers {
        call.store(entry + 6, 2, answer.into())?;
    }
    Ok(blocking::tell_ready(call, ready))
}

pub fn select(call: &mut Call, timeout: Timeout) -> Tried {
    const SETS: [(u32, Direction); 3] = [
        (READABLE | HUNG_UP | ERROR, Direction::In),
        (WRITABLE | ERROR, Direction::Out),
        (URGENT, Direction::In),
    ];
    if call.int(0) < 0 {
        return refused(EINVAL);
    }
    let count = call.int(0).min(Descriptor::COUNT) as usize;
    let mut wanted = Vec::new();
    let mut ready = Vec::new();
    let mut answers = Vec::new();
    for (set, (events, direction)) in call.words::<4>()[1..].iter().copied().zip(SETS) {
        let asked = call.read(set, if set == 0 { 0 } else { 8 * count.div_ceil(64) as u64 })?;
        let mut answer = vec![0; asked.len()];
        let is_asked =
            |bit: &usize| asked.get(bit / 8).is_some_and(|byte| byte >> (bit % 8) & 1 != 0);
        for bit in (0..count).filter(is_asked) {
            let descriptor = Descriptor(bit as i32);
            wanted.push((descriptor, direction));
            match readiness(call, descriptor, events)? {
                INVALID => return refused(EBADF),
                found if found & events == 0 => {}
                _ => {
                    answer[bit / 8] |= 1 << (bit % 8);
                    ready.push(descriptor);
                }
            }
        }
        answers.push((set, answer));
    }
    if ready.is_empty() {
        blocking::wait(call, &wanted, None, timeout)?;
        // Linux leaves in it the time that is left.
        if call.name == "select" {
            let time = call.word(4);
            call.write(time, &[0; 16])?;
        }
    }
    for (set, answer) in answers {
        call.write(set, &answer)?;
    }
    Ok(blocking::tell_ready(call, ready))
}
