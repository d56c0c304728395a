//! `stdlib.h`, apart from the heap and the end of the process. `qsort` comes with the compiler.

use super::ctype::is_space;
use super::errno::{EINVAL, ERANGE};
use super::numbers::{self, Precision, Reading};
use super::string::scan;
use super::{Body, Call, Entry, Owned, State};
use crate::lang::c::arith::OVERFLOWING_DIVISION;
use crate::lang::c::vm::machine::Executed;

pub fn find(name: &str) -> Option<Entry> {
    pure(name).map(Entry::private).or_else(|| shared(name).map(Entry::shared))
}

fn pure(name: &str) -> Option<Body> {
    Some(match name {
        "abs" => |call| Ok(call.int(0).wrapping_abs() as u64),
        "labs" | "llabs" | "imaxabs" => |call| Ok((call.word(0) as i64).wrapping_abs() as u64),
        "div" => |call| {
            let (quotient, remainder) =
                divide(call, call.int(0).into(), call.int(1).into(), i32::MIN.into())?;
            Ok(remainder << 32 | quotient & 0xffff_ffff)
        },
        "ldiv" | "lldiv" | "imaxdiv" => |call| {
            let (quotient, remainder) =
                divide(call, call.word(0) as i64, call.word(1) as i64, i64::MIN)?;
            call.high_result = remainder;
            Ok(quotient)
        },
        _ => return None,
    })
}

fn shared(name: &str) -> Option<Body> {
    Some(match name {
        "atoi" | "atol" | "atoll" => |call| read_integer(call, 0, 10, true),
        "strtol" | "strtoll" | "strtoimax" | "__isoc23_strtol" | "__isoc23_strtoll" => {
            |call| read_integer(call, call.word(1), call.int(2), true)
        }
        "strtoul" | "strtoull" | "strtoumax" | "__isoc23_strtoul" | "__isoc23_strtoull" => {
            |call| read_integer(call, call.word(1), call.int(2), false)
        }
        "atof" => |call| read_floating(call, 0, Precision::Double),
        "strtof" => |call| read_floating(call, call.word(1), Precision::Single),
        "strtod" => |call| read_floating(call, call.word(1), Precision::Double),
        "strtold" => |call| read_floating(call, call.word(1), Precision::Extended),
        "rand" | "random" => random,
        "srand" | "srandom" => |call| {
            seed_random(call, call.word(0) as u32);
            Ok(0)
        },
        "rand_r" => random_reentrant,
        "srand48" => |call| {
            let seed = (call.word(0) & 0xffff_ffff) << 16 | 0x330e;
            call.store(call.owned(Owned::Congruential), 6, seed).map(|()| 0)
        },
        "drand48" => |call| congruential(call).map(fraction),
        "lrand48" => |call| Ok(congruential(call)? >> 17),
        "mrand48" => |call| Ok((congruential(call)? >> 16) as i32 as u64),
        "jrand48" => |call| Ok((congruential_at(call, call.word(0))? >> 16) as i32 as u64),
        "erand48" => |call| congruential_at(call, call.word(0)).map(fraction),
        "nrand48" => |call| Ok(congruential_at(call, call.word(0))? >> 17),
        _ => return None,
    })
}

fn divide(call: &Call, a: i64, b: i64, least: i64) -> Executed<(u64, u64)> {
    if (a, b) == (least, -1) {
        call.misuse(OVERFLOWING_DIVISION)?;
    }
    if b == 0 {
        return Err(call.fail("division by zero"));
    }
    Ok((a.wrapping_div(b) as u64, a.wrapping_rem(b) as u64))
}

/// Reads the number in the first argument, and stores where it ends at `end`, unless that is null.
fn read_number<T: Default>(
    call: &mut Call,
    end: u64,
    read: impl Fn(&[u8]) -> Option<Reading<T>>,
) -> Executed<T> {
    let text = call.word(0);
    let (start, _) = scan(call, text, |byte| !is_space(byte))?;
    let (after, _) =
        scan(call, start, |byte| !byte.is_ascii_alphanumeric() && !b"+-.()_".contains(&byte))?;
    let reading = read(&call.read(start, after - start)?);
    if end != 0 {
        call.store(end, 8, reading.as_ref().map_or(text, |reading| start + reading.length as u64))?;
    }
    let Some(reading) = reading else { return Ok(T::default()) };
    if reading.is_out_of_range {
        call.set_errno(ERANGE);
    }
    Ok(reading.value)
}

fn read_integer(call: &mut Call, end: u64, radix: i32, signed: bool) -> Executed {
    if radix != 0 && !(2..=36).contains(&radix) {
        call.set_errno(EINVAL);
        return Ok(0);
    }
    read_number(call, end, |text| numbers::integer(text, radix as u32, signed))
}

fn read_floating(call: &mut Call, end: u64, precision: Precision) -> Executed {
    let bits = read_number(call, end, |text| numbers::floating(text, precision))?;
    call.high_result = (bits >> 64) as u64;
    Ok(bits as u64)
}

/// glibc's generator adds the numbers 3 and 31 places back, which are kept in a ring.
const RING: u8 = 31;
const LAG: u8 = 3;
/// One more than the place in the ring of the oldest number, or 0 before the first seed.
const CURSOR: State = State::Random(RING);

fn seed_random(call: &mut Call, seed: u32) {
    let mut ring = [seed.max(1); RING as usize];
    for index in 1..ring.len() {
        ring[index] = (16_807 * i64::from(ring[index - 1] as i32)).rem_euclid(0x7fff_ffff) as u32;
    }
    for round in 0..10 * ring.len() {
        let front = (round + usize::from(LAG)) % ring.len();
        ring[front] = ring[front].wrapping_add(ring[round % ring.len()]);
    }
    for (index, number) in (0..).zip(ring) {
        call.set_state(State::Random(index), number.into());
    }
    call.set_state(CURSOR, 1);
}

fn random(call: &mut Call) -> Executed {
    let cursor = call.state(CURSOR);
    if cursor == 0 {
        seed_random(call, 1);
    }
    let rear = cursor.saturating_sub(1) as u8;
    let front = State::Random((rear + LAG) % RING);
    let sum = (call.state(front) + call.state(State::Random(rear))) & 0xffff_ffff;
    call.set_state(front, sum);
    call.set_state(CURSOR, u64::from((rear + 1) % RING + 1));
    Ok(sum >> 1)
}

fn random_reentrant(call: &mut Call) -> Executed {
    let address = call.word(0);
    let mut seed = call.load(address, 4)? as u32;
    let mut result = 0;
    for bits in [11, 10, 10] {
        seed = seed.wrapping_mul(1_103_515_245).wrapping_add(12_345);
        result = result << bits | (seed >> 16) & ((1 << bits) - 1);
    }
    call.store(address, 4, seed.into())?;
    Ok(result.into())
}

fn next_48(state: u64) -> u64 {
    state.wrapping_mul(0x5_deec_e66d).wrapping_add(0xb) & ((1 << 48) - 1)
}

fn fraction(state: u64) -> u64 {
    (state as f64 / (1u64 << 48) as f64).to_bits()
}

fn congruential(call: &mut Call) -> Executed {
    congruential_at(call, call.owned(Owned::Congruential))
}

/// The next number, with the state in three `short`s.
fn congruential_at(call: &mut Call, address: u64) -> Executed {
    let state = next_48(call.load(address, 6)?);
    call.store(address, 6, state)?;
    Ok(state)
}
