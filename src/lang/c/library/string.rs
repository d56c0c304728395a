//! `string.h` and `strings.h`.
//!
//! Each function reads no further than it must, so that it neither races nor fails on a byte that
//! the real one would not look at.

use std::ops::Range;

use super::heap::is_out_of_memory;
use super::messages;
use super::owned::{ERRORS, MESSAGE_BYTES};
use super::{Body, Call, Entry, Owned};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Object, Touch};

const NO_LIMIT: u64 = u64::MAX;

pub fn find(name: &str) -> Option<Entry> {
    let body: Body = match name {
        "memcpy" | "memmove" | "mempcpy" | "bcopy" => copy_memory,
        "memset" => |call| {
            let [address, byte, count] = call.words();
            call.fill(address, count, byte as u8).map(|()| address)
        },
        "bzero" | "explicit_bzero" => |call| {
            let [address, count] = call.words();
            call.fill(address, count, 0).map(|()| 0)
        },
        "memcmp" | "bcmp" => compare_memory,
        "memchr" | "memrchr" => find_in_memory,
        "memccpy" => copy_through,
        "memmem" => |call| {
            let [start, count, wanted, length] = call.words();
            let (haystack, needle) = (call.read(start, count)?, call.read(wanted, length)?);
            Ok(position(haystack, needle).map_or(0, |at| start + at))
        },
        "strxfrm" => |call| {
            let bytes = text(call, 1)?;
            if (bytes.len() as u64) < call.word(2) {
                write_string(call, call.word(0), &bytes)?;
            }
            Ok(bytes.len() as u64)
        },
        "strlen" => |call| Ok(text(call, 0)?.len() as u64),
        "strnlen" => |call| Ok(text_within(call, 0, call.word(1))?.len() as u64),
        "strcpy" | "stpcpy" => copy_string,
        "strncpy" | "stpncpy" => copy_padded,
        "strcat" => |call| append(call, NO_LIMIT),
        "strncat" => |call| append(call, call.word(2)),
        "strcmp" | "strcoll" => |call| compare(call, NO_LIMIT, |byte| *byte),
        "strncmp" => |call| compare(call, call.word(2), |byte| *byte),
        "strcasecmp" => |call| compare(call, NO_LIMIT, u8::to_ascii_lowercase),
        "strncasecmp" => |call| compare(call, call.word(2), u8::to_ascii_lowercase),
        "strchr" | "index" | "strchrnul" => find_first,
        "strrchr" | "rindex" => find_last,
        "strstr" | "strcasestr" => find_string,
        "strspn" | "strcspn" | "strpbrk" => measure_span,
        "strtok" => tokenize,
        "strtok_r" | "__strtok_r" => |call| tokenize_from(call, call.word(2)),
        "strsep" => separate,
        "strdup" => |call| duplicate(call, NO_LIMIT),
        "strndup" => |call| duplicate(call, call.word(1)),
        "strerror" => |call| message(call, Owned::ErrorMessages, ERRORS, messages::error),
        "strsignal" => |call| message(call, Owned::SignalMessages, 65, messages::signal),
        "ffs" => return Some(Entry::private(|call| Ok(first_set(call.word(0) & 0xffff_ffff)))),
        "ffsl" | "ffsll" => return Some(Entry::private(|call| Ok(first_set(call.word(0))))),
        _ => return None,
    };
    Some(Entry::shared(body))
}

/// The string that the argument at `index` points to.
pub fn text(call: &mut Call, index: usize) -> Executed<Vec<u8>> {
    text_within(call, index, NO_LIMIT)
}

fn text_within(call: &mut Call, index: usize, most: u64) -> Executed<Vec<u8>> {
    let address = call.word(index);
    call.string_within(address, most)
}

/// Writes `bytes` and a zero.
pub fn write_string(call: &mut Call, address: u64, bytes: &[u8]) -> Executed<()> {
    call.write(address, &[bytes, &[0]].concat())
}

/// The address and value of the first byte from `address` that is zero or that `stops`.
pub fn scan(call: &mut Call, mut address: u64, stops: impl Fn(u8) -> bool) -> Executed<(u64, u8)> {
    loop {
        let byte = call.load(address, 1)? as u8;
        if byte == 0 || stops(byte) {
            return Ok((address, byte));
        }
        address += 1;
    }
}

fn first_set(word: u64) -> u64 {
    if word == 0 { 0 } else { (word.trailing_zeros() + 1).into() }
}

fn copy_memory(call: &mut Call) -> Executed {
    let [first, second, count] = call.words();
    let (to, from) = if call.name == "bcopy" { (second, first) } else { (first, second) };
    if call.name.ends_with("cpy") && to != from {
        refuse_overlap(call, to..to.saturating_add(count), from..from.saturating_add(count))?;
    }
    if to.abs_diff(from) < count {
        call.copy(to, from, count)?;
    } else {
        call.copy_in_pieces(to, from, count)?;
    }
    Ok(if call.name == "mempcpy" { to + count } else { to })
}

fn refuse_overlap(call: &mut Call, to: Range<u64>, from: Range<u64>) -> Executed<()> {
    if to.start >= from.end
        || from.start >= to.end
        || Object::of(to.start) != Object::of(from.start)
    {
        return Ok(());
    }
    call.misuse(format!("`{}` between ranges that overlap", call.name))
}

/// The message for the number that is the first argument, from a table of so many.
fn message(call: &mut Call, table: Owned, count: u64, spell: fn(i32) -> String) -> Executed {
    if (call.int(0) as u64) < count {
        return Ok(call.owned(table) + call.int(0) as u64 * MESSAGE_BYTES);
    }
    // glibc has such a buffer for each thread.
    let buffer = call.owned(Owned::UnknownMessage);
    let bytes = spell(call.int(0)) + "\0";
    call.write_as(buffer, bytes.as_bytes(), Touch::Hidden).map(|()| buffer)
}

fn difference(a: u8, b: u8) -> u64 {
    (i64::from(a) - i64::from(b)) as u64
}

fn compare_memory(call: &mut Call) -> Executed {
    let [a, b, count] = call.words();
    let a = call.read(a, count)?;
    let b = call.read(b, count)?;
    Ok(a.into_iter().zip(b).find(|(a, b)| a != b).map_or(0, |(a, b)| difference(a, b)))
}

fn find_in_memory(call: &mut Call) -> Executed {
    let [start, wanted, count] = call.words();
    let is_backwards = call.name == "memrchr";
    for index in 0..count {
        let address = start.wrapping_add(if is_backwards { count - 1 - index } else { index });
        if call.load(address, 1)? == wanted & 0xff {
            return Ok(address);
        }
    }
    Ok(0)
}

/// `memccpy`.
fn copy_through(call: &mut Call) -> Executed {
    let [to, from, last, count] = call.words();
    for index in 0..count {
        let byte = call.load(from.wrapping_add(index), 1)?;
        call.store(to.wrapping_add(index), 1, byte)?;
        if byte == last & 0xff {
            return Ok(to + index + 1);
        }
    }
    Ok(0)
}

fn copy_string(call: &mut Call) -> Executed {
    let to = call.word(0);
    let bytes = text(call, 1)?;
    let (from, count) = (call.word(1), bytes.len() as u64 + 1);
    if to != from {
        refuse_overlap(call, to..to.saturating_add(count), from..from + count)?;
    }
    write_string(call, to, &bytes)?;
    Ok(if call.name == "stpcpy" { to + bytes.len() as u64 } else { to })
}

fn copy_padded(call: &mut Call) -> Executed {
    let [to, _, count] = call.words();
    let bytes = text_within(call, 1, count)?;
    call.write(to, &bytes)?;
    let end = to + bytes.len() as u64;
    call.fill(end, count - bytes.len() as u64, 0)?;
    Ok(if call.name == "stpncpy" { end } else { to })
}

fn append(call: &mut Call, most: u64) -> Executed {
    let to = call.word(0);
    let (end, _) = scan(call, to, |_| false)?;
    let bytes = text_within(call, 1, most)?;
    write_string(call, end, &bytes)?;
    Ok(to)
}

fn compare(call: &mut Call, most: u64, fold: fn(&u8) -> u8) -> Executed {
    let [a, b] = call.words();
    for index in 0..most {
        let x = fold(&(call.load(a + index, 1)? as u8));
        let y = fold(&(call.load(b + index, 1)? as u8));
        if x != y || x == 0 {
            return Ok(difference(x, y));
        }
    }
    Ok(0)
}

fn find_first(call: &mut Call) -> Executed {
    let [start, wanted] = call.words();
    let (address, byte) = scan(call, start, |byte| byte == wanted as u8)?;
    Ok(if byte == wanted as u8 || call.name == "strchrnul" { address } else { 0 })
}

fn find_last(call: &mut Call) -> Executed {
    let [start, wanted] = call.words();
    let mut bytes = text(call, 0)?;
    bytes.push(0);
    Ok(bytes.iter().rposition(|&byte| byte == wanted as u8).map_or(0, |at| start + at as u64))
}

fn find_string(call: &mut Call) -> Executed {
    let start = call.word(0);
    let mut haystack = text(call, 0)?;
    let mut needle = text(call, 1)?;
    if call.name == "strcasestr" {
        haystack.make_ascii_lowercase();
        needle.make_ascii_lowercase();
    }
    Ok(position(haystack, needle).map_or(0, |at| start + at))
}

fn position(haystack: Vec<u8>, needle: Vec<u8>) -> Option<u64> {
    // As characters, the bytes get the standard library's search in linear time.
    let haystack: String = haystack.into_iter().map(char::from).collect();
    let needle: String = needle.into_iter().map(char::from).collect();
    haystack.find(&needle).map(|at| haystack[..at].chars().count() as u64)
}

/// Which bytes the string at the argument `index` holds.
fn byte_set(call: &mut Call, index: usize) -> Executed<impl Fn(u8) -> bool + use<>> {
    let mut set = [false; 256];
    for byte in text(call, index)? {
        set[usize::from(byte)] = true;
    }
    Ok(move |byte: u8| set[usize::from(byte)])
}

fn measure_span(call: &mut Call) -> Executed {
    let start = call.word(0);
    let is_in_set = byte_set(call, 1)?;
    let stops_inside = call.name != "strspn";
    let (end, byte) = scan(call, start, |byte| is_in_set(byte) == stops_inside)?;
    Ok(match call.name {
        "strpbrk" if byte == 0 => 0,
        "strpbrk" => end,
        _ => end - start,
    })
}

/// Ends the next token with a zero. Gives it, or null, and where the one after it may start.
fn next_token(call: &mut Call, from: u64) -> Executed<(u64, u64)> {
    let is_delimiter = byte_set(call, 1)?;
    let (start, first) = scan(call, from, |byte| !is_delimiter(byte))?;
    if first == 0 {
        return Ok((0, start));
    }
    let (end, delimiter) = scan(call, start, is_delimiter)?;
    if delimiter == 0 {
        return Ok((start, end));
    }
    call.store(end, 1, 0)?;
    Ok((start, end + 1))
}

fn tokenize(call: &mut Call) -> Executed {
    tokenize_from(call, call.owned(Owned::TokenPosition))
}

fn tokenize_from(call: &mut Call, saved: u64) -> Executed {
    let start = call.word(0);
    let from = if start == 0 { call.load(saved, 8)? } else { start };
    let (token, rest) = next_token(call, from)?;
    call.store(saved, 8, rest)?;
    Ok(token)
}

fn separate(call: &mut Call) -> Executed {
    let saved = call.word(0);
    let start = call.load(saved, 8)?;
    if start == 0 {
        return Ok(0);
    }
    let is_delimiter = byte_set(call, 1)?;
    let (end, delimiter) = scan(call, start, is_delimiter)?;
    if delimiter != 0 {
        call.store(end, 1, 0)?;
    }
    call.store(saved, 8, if delimiter == 0 { 0 } else { end + 1 })?;
    Ok(start)
}

fn duplicate(call: &mut Call, most: u64) -> Executed {
    let bytes = text_within(call, 0, most)?;
    if is_out_of_memory(call, 0) { Ok(0) } else { call.allocate_string(&bytes) }
}
