//! `setjmp.h`, and the cleanup handlers that glibc builds on it.
//!
//! A `jmp_buf` holds the address of a *token*: an object that lives as long as the frame which
//! called `setjmp`. So a jump into a call that has returned, or into another thread, is found out.

use super::{Call, Entry, blocking, heap, pthread, signal};
use crate::lang::c::ir::{Home, Instr, Pc};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::stack::{self, Frame, Record};
use crate::system::program::{Address, Object, Touch};

/// Where a `jmp_buf` has its token, its instruction, whether it has a signal mask, and that mask.
const TOKEN: u64 = 0;
const INSTRUCTION: u64 = 8;
const HAS_MASK: u64 = 64;
const MASK: u64 = 72;

/// A cleanup handler's record has its frame's height in so many bits, and above them a `pc`.
const HEIGHT_BITS: u32 = 24;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "_setjmp" => Entry::shared(|call| save(call, false)),
        "setjmp" => Entry::shared(|call| save(call, true)),
        "sigsetjmp" => Entry::shared(|call| save(call, call.int(1) != 0)),
        "longjmp" | "_longjmp" | "siglongjmp" => Entry::shared(jump),
        // `pthread_cleanup_push` expands to it too, and takes no step of its own.
        "__sigsetjmp" | "__sigsetjmp_cancel" => Entry::private(|call| match is_for_cleanup(call) {
            true => push_cleanup(call),
            false => save(call, call.int(1) != 0),
        }),
        "__pthread_register_cancel" => Entry::private(|_| Ok(0)),
        "__pthread_unregister_cancel" => Entry::private(|call| {
            let buffer = call.word(0);
            stack::remove_record(call.local, Record::Cleanup, buffer);
            Ok(0)
        }),
        _ => return None,
    })
}

fn is_for_cleanup(call: &Call) -> bool {
    let frame = call.top();
    call.image.function(frame.function).locals.iter().any(|local| {
        matches!(local.home, Home::Object(it) if call.local[frame.base + it as usize] == call.word(0))
            && call.image.program.types.is_named(local.ty, "__pthread_unwind_buf_t")
    })
}

fn token_of(local: &[u64], height: u64) -> Option<Address> {
    let token = stack::record(local, Record::JumpToken, height);
    stack::records(local, Record::Alloca).any(|block| block == (token, height)).then_some(token)
}

/// Whether a call may come back to this frame somewhere else than it left.
pub fn is_jump_target(local: &[u64], frame: Frame) -> bool {
    let height = frame.height(local);
    stack::records(local, Record::Cleanup).any(|(_, place)| height_of(place) == height)
        || token_of(local, height).is_some()
}

fn save(call: &mut Call, keeps_mask: bool) -> Executed {
    if !call.linked.has_jumps {
        return Ok(0);
    }
    let (buffer, height) = (call.word(0), call.height());
    let token = match token_of(call.local, height) {
        Some(token) => token,
        None => heap::frame_block(call, 0)?,
    };
    stack::set_record(call.local, Record::JumpToken, height, token);
    let pc = call.top().pc(call.local).into();
    let mask = signal::mask(call.local).0;
    for (offset, value) in
        [(TOKEN, token), (INSTRUCTION, pc), (HAS_MASK, keeps_mask.into()), (MASK, mask)]
    {
        call.store_as(buffer.wrapping_add(offset), 8, value, Touch::Hidden)?;
    }
    Ok(0)
}

fn jump(call: &mut Call) -> Executed {
    let buffer = call.word(0);
    let mut load = |offset: u64| call.load_as(buffer.wrapping_add(offset), 8, Touch::Hidden);
    let (token, pc, has_mask, mask) =
        (load(TOKEN)?, load(INSTRUCTION)?, load(HAS_MASK)?, load(MASK)?);
    let Some((_, height)) = stack::records(call.local, Record::Alloca).find(|it| it.0 == token)
    else {
        let wrong = match call.header(Object::of(token)) {
            Some(_) => "into another thread",
            None if Object::of(token).is_allocated() => "into a call that has returned",
            None => "with a buffer that `setjmp` has not filled",
        };
        return Err(call.fail(format!("`{}` {wrong}", call.name)));
    };
    let result = if call.int(1) == 0 { 1 } else { call.int(1) as u64 };
    land(call, height, pc as Pc, result)?;
    if has_mask != 0 {
        signal::restore_mask(call, mask);
    }
    call.tell("jump", format!("back to line {}", call.location().line));
    Err(Halt::Moved)
}

/// Leaves every call above a frame, and makes the `setjmp` at `pc` there return again.
fn land(call: &mut Call, height: u64, pc: Pc, result: u64) -> Executed<()> {
    loop {
        pthread::abandon_once(call, call.top())?;
        let own = call.height();
        blocking::finish(call, own);
        if own <= height {
            break;
        }
        call.end_innermost_objects();
        let frame = call.top();
        stack::pop(call.image, call.machine.local, frame);
    }
    let frame = call.top();
    let Some(Instr::Call(setjmp)) = call.image.function(frame.function).code.get(pc as usize)
    else {
        return Err(call.fail(format!("`{}` with a buffer that has been overwritten", call.name)));
    };
    for register in setjmp.result.clone().unwrap_or_default() {
        call.local[frame.base + register as usize] = result;
    }
    frame.set_phase(call.local, 0);
    frame.set_pc(call.local, pc + 1);
    Ok(())
}

/// The thread is ending, and will come back to none of its frames.
pub fn abandon_every_call(call: &mut Call) -> Executed<()> {
    let frames: Vec<Frame> = stack::frames(call.image, call.local).collect();
    let heights: Vec<u64> = frames.iter().map(|frame| frame.height(call.local)).collect();
    for frame in frames {
        pthread::abandon_once(call, frame)?;
    }
    for height in heights {
        blocking::finish(call, height);
    }
    Ok(())
}

fn push_cleanup(call: &mut Call) -> Executed {
    let buffer = call.word(0);
    let place = u64::from(call.top().pc(call.local)) << HEIGHT_BITS | call.height();
    stack::set_record(call.local, Record::Cleanup, buffer, place);
    Ok(0)
}

fn height_of(place: u64) -> u64 {
    place & ((1 << HEIGHT_BITS) - 1)
}

/// Goes to the latest cleanup handler, and returns whether there was one.
pub fn to_cleanup_handler(call: &mut Call) -> Executed<bool> {
    let Some((buffer, place)) = stack::records(call.local, Record::Cleanup).next_back() else {
        return Ok(false);
    };
    // The buffer is a local of the handler's frame, so it is alive only while that frame is.
    if call.header(Object::of(buffer)).is_none() {
        return Err(
            call.fail("a `pthread_cleanup_push` was left without its `pthread_cleanup_pop`")
        );
    }
    stack::remove_record(call.local, Record::Cleanup, buffer);
    land(call, height_of(place), (place >> HEIGHT_BITS) as Pc, 1).map(|()| true)
}
