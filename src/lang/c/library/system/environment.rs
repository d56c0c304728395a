//! The environment. It is ordinary memory behind `environ`, so a change races with a reading.

use super::{Tried, refused};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::string::text;
use crate::system::program::{Address, WORD};

/// Where `environ` is. The compiler gives one to each program that could come here.
fn environ(call: &Call) -> Tried<Address> {
    Ok(call
        .linked
        .system
        .environ
        .ok_or_else(|| call.not_modelled("this use of the environment"))?)
}

/// Each entry's place in the array, and its string.
fn entries(call: &mut Call) -> Tried<Vec<(Address, Address)>> {
    let environ = environ(call)?;
    let mut place = call.load(environ, 8)?;
    let mut entries = Vec::new();
    while place != 0 {
        match call.load(place, 8)? {
            0 => break,
            string => entries.push((place, string)),
        }
        place += WORD;
    }
    Ok(entries)
}

fn is_named(call: &mut Call, string: Address, name: &[u8]) -> Tried<bool> {
    Ok(call.string_within(string, name.len() as u64 + 1)?.strip_suffix(b"=") == Some(name))
}

fn look_up(call: &mut Call, name: &[u8]) -> Tried<Option<(Address, Address)>> {
    for entry in entries(call)? {
        if is_named(call, entry.1, name)? {
            return Ok(Some(entry));
        }
    }
    Ok(None)
}

pub fn get(call: &mut Call) -> Tried {
    let name = text(call, 0)?;
    Ok(look_up(call, &name)?.map_or(0, |(_, string)| string + name.len() as u64 + 1))
}

fn valid_name(call: &mut Call) -> Tried<Vec<u8>> {
    let name = if call.word(0) == 0 { Vec::new() } else { text(call, 0)? };
    if name.is_empty() || name.contains(&b'=') { refused(EINVAL) } else { Ok(name) }
}

pub fn set(call: &mut Call) -> Tried {
    let name = valid_name(call)?;
    let string = [&name[..], b"=", &text(call, 1)?].concat();
    if let Some((_, old)) = look_up(call, &name)?
        && (call.int(2) == 0 || call.string(old)? == string)
    {
        return Ok(0);
    }
    let string = call.allocate_string(&string)?;
    put_string(call, &name, string)
}

pub fn put(call: &mut Call) -> Tried {
    let string = text(call, 0)?;
    match string.iter().position(|&byte| byte == b'=') {
        Some(end) => put_string(call, &string[..end], call.word(0)),
        None => unset(call),
    }
}

/// As in glibc, a new name makes a new array, and no old string is freed.
fn put_string(call: &mut Call, name: &[u8], string: Address) -> Tried {
    if let Some((place, _)) = look_up(call, name)? {
        call.store(place, 8, string)?;
        return Ok(0);
    }
    let strings = entries(call)?.into_iter().map(|entry| entry.1).chain([string, 0]);
    let bytes: Vec<u8> = strings.flat_map(u64::to_le_bytes).collect();
    let array = call.allocate(bytes.len() as u64)?;
    call.write(array, &bytes)?;
    point_to(call, array)
}

pub fn unset(call: &mut Call) -> Tried {
    let name = valid_name(call)?;
    while let Some((first, _)) = look_up(call, &name)? {
        let later = entries(call)?.into_iter().filter(|entry| entry.0 > first);
        let bytes: Vec<u8> = later.map(|it| it.1).chain([0]).flat_map(u64::to_le_bytes).collect();
        call.write(first, &bytes)?;
    }
    Ok(0)
}

pub fn point_to(call: &mut Call, array: Address) -> Tried {
    let environ = environ(call)?;
    call.store(environ, 8, array)?;
    Ok(0)
}
