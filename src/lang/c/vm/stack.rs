//! How a thread's private state lies in its words.
//!
//! First come the [`Field`]s, then the [`Record`]s, then the frames from the outermost. A frame is
//! its registers, its shadow, a word with its function and phase, and a word with its `pc`. Nothing
//! says which thread it is, so equal threads have equal words.

use std::ops::Range;

use super::image::Image;
use crate::lang::c::ir::{FunctionId, Pc};
use crate::system::program::{Local, Location};

#[derive(Clone, Copy, Debug)]
pub enum Field {
    /// Steps since the thread's last shared access. It saturates.
    PrivateSteps,
    /// How many atomic sections it is in.
    AtomicDepth,
    Errno,
    /// A digest of the thread as it last slept, until it does something that has an effect.
    LastSleep,
    /// Its frames, but for those of system functions.
    UserFrames,
    /// Whether a return from its outermost frame ends the program.
    IsMain,
    Records,
}

const FIELDS: usize = Field::Records as usize + 1;
const RECORD_WORDS: usize = 3;
const TRAILER_WORDS: usize = 2;

/// What a thread remembers, as a key and a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Record {
    /// A lock that it holds alone, and how many times.
    Lock,
    /// A read-write lock that it holds for reading, and how many times.
    ReadLock,
    /// A key of `pthread_key_create`, and its value.
    Specific,
    /// A thread-local variable, and the address of this thread's copy.
    ThreadLocal,
    /// The address of a block of `alloca`, and the [`Frame::height`] of its frame.
    Alloca,
    /// The address of a cleanup handler's buffer, and the frame and instruction that pushed it.
    Cleanup,
    /// As it ends: under 0 its result, and under 1 + a key the calls of that key's destructor.
    Ending,
    /// Under 0 and 1 the words of its name, once it has set one.
    Name,
    /// Under 0 its niceness.
    Niceness,
    /// Under 0 what `gettid` has given it.
    ThreadId,
    /// Under 0 its state of cancellation, and under 1 its type.
    CancelMode,
    /// Where a table has cut the stack: see [`crate::lang::c::frames::Cut`].
    Cut,
    /// Under 0, what its clock shows, where each thread has one.
    OwnClock,
    /// Under 0, how often it has read the clock without waiting or having an effect.
    Readings,
    /// Under 0, the signals that it blocks.
    SignalMask,
    /// Under 0, the steps that it has taken while a signal was on its way to it.
    Lateness,
    /// It has sent itself a signal.
    HasRaised,
    /// The address and size of its stack for handlers.
    SignalStack,
    /// The address and size of the stack that its creator gave it. With no address, only the size.
    GivenStack,
    /// Under the [`Frame::height`] of a frame, the object that lives as long as `setjmp`'s frame.
    JumpToken,
    /// Something about the unfinished instruction of a frame. See [`Detail`].
    Unfinished,
}

/// What is kept about an instruction that takes several steps, until it is over.
#[derive(Clone, Copy, Debug)]
pub enum Detail {
    /// Whether the call has begun to wait, or has been interrupted.
    Blocked,
    /// The address that it sleeps on.
    Asleep,
    /// Its place among the sleepers that are away in a signal's handler.
    Away,
    /// Its place among the countdowns of `--timed`.
    Countdown,
    /// The signal mask from before the call.
    OuterMask,
    /// The signal whose handler runs above the frame, and the phase and the mask from before it.
    Signal,
    PhaseBeforeSignal,
    MaskBeforeSignal,
    /// That signal may have come in the middle of a call on the heap.
    InHeap,
    /// The handle that is yet to be stored.
    NewThread,
    /// How much of a torn copy is done, and what it needs of its first step.
    Copied,
    CopySource,
    /// The open file description that it keeps alive as it waits.
    Reference,
    /// The bytes that it has read or written. A call that has this is never restarted.
    Transferred,
    /// The bytes that it is to leave in a stream's buffer.
    Draining,
    /// The futex among whose sleepers it is counted.
    Futex,
}

impl Detail {
    const BITS: u32 = 5;

    fn key(self, height: u64) -> u64 {
        height << Self::BITS | self as u64
    }
}

/// Where a frame lies. It is spoilt when a record is added or removed.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub function: FunctionId,
    pub base: usize,
    /// Where its shadow starts.
    pub shadow: usize,
    pub end: usize,
}

impl Frame {
    #[inline]
    pub fn registers(self) -> Range<usize> {
        self.base..self.shadow
    }

    #[inline]
    pub fn shadow_words(self) -> Range<usize> {
        self.shadow..self.end - TRAILER_WORDS
    }

    /// Its next instruction, or for a caller the call.
    #[inline]
    pub fn pc(self, local: &[u64]) -> Pc {
        local[self.end - 1] as Pc
    }

    #[inline]
    pub fn set_pc(self, local: &mut [u64], pc: Pc) {
        local[self.end - 1] = pc.into();
    }

    /// How far the instruction at `pc` has come, if it takes several steps. While it is not zero, a
    /// function that returns to this frame was called by the library, and the instruction goes on.
    #[inline]
    pub fn phase(self, local: &[u64]) -> u8 {
        (local[self.end - 2] >> 32) as u8
    }

    pub fn set_phase(self, local: &mut [u64], phase: u8) {
        local[self.end - 2] = u64::from(phase) << 32 | u64::from(self.function);
    }

    /// The words of the frames below it, which tells it from every other frame of its thread.
    #[inline]
    pub fn height(self, local: &[u64]) -> u64 {
        (self.base - frames_start(local)) as u64
    }
}

/// A thread with no frame yet.
pub fn empty() -> Local {
    vec![0; FIELDS]
}

#[inline]
pub fn field(local: &[u64], field: Field) -> u64 {
    local[field as usize]
}

#[inline]
pub fn set_field(local: &mut [u64], field: Field, value: u64) {
    local[field as usize] = value;
}

#[inline]
pub fn frames_start(local: &[u64]) -> usize {
    FIELDS + RECORD_WORDS * field(local, Field::Records) as usize
}

/// The keys and values of one kind of record, oldest first.
pub fn records(local: &[u64], kind: Record) -> impl DoubleEndedIterator<Item = (u64, u64)> {
    let all = local[FIELDS..frames_start(local)].chunks(RECORD_WORDS);
    all.filter(move |record| record[0] == kind as u64).map(|record| (record[1], record[2]))
}

/// The value under a key, or zero.
pub fn record(local: &[u64], kind: Record, key: u64) -> u64 {
    records(local, kind).find(|record| record.0 == key).map_or(0, |record| record.1)
}

fn position(local: &[u64], kind: Record, key: u64) -> Option<usize> {
    let mut starts = (FIELDS..frames_start(local)).step_by(RECORD_WORDS);
    starts.find(|&start| local[start] == kind as u64 && local[start + 1] == key)
}

pub fn set_record(local: &mut Local, kind: Record, key: u64, value: u64) {
    if let Some(start) = position(local, kind, key) {
        local[start + 2] = value;
        return;
    }
    let end = frames_start(local);
    local.splice(end..end, [kind as u64, key, value]);
    local[Field::Records as usize] += 1;
}

pub fn remove_record(local: &mut Local, kind: Record, key: u64) {
    if let Some(start) = position(local, kind, key) {
        local.drain(start..start + RECORD_WORDS);
        local[Field::Records as usize] -= 1;
    }
}

/// Sets a record, of which zero is the absence.
pub fn keep_record(local: &mut Local, kind: Record, key: u64, value: u64) {
    match value {
        0 => remove_record(local, kind, key),
        _ => set_record(local, kind, key, value),
    }
}

pub fn detail(local: &[u64], height: u64, detail: Detail) -> Option<u64> {
    position(local, Record::Unfinished, detail.key(height)).map(|start| local[start + 2])
}

/// That of the innermost frame which has one.
pub fn innermost_detail(local: &[u64], wanted: Detail) -> Option<u64> {
    let all = records(local, Record::Unfinished);
    all.filter(|it| it.0 == wanted.key(it.0 >> Detail::BITS)).max().map(|it| it.1)
}

pub fn set_detail(local: &mut Local, height: u64, detail: Detail, value: u64) {
    set_record(local, Record::Unfinished, detail.key(height), value);
}

pub fn take_detail(local: &mut Local, height: u64, wanted: Detail) -> Option<u64> {
    let value = detail(local, height, wanted);
    remove_record(local, Record::Unfinished, wanted.key(height));
    value
}

pub fn clear_details(local: &mut Local, height: u64) {
    let keys = records(local, Record::Unfinished).map(|record| record.0);
    for key in keys.filter(|key| key >> Detail::BITS == height).collect::<Vec<u64>>() {
        remove_record(local, Record::Unfinished, key);
    }
}

#[inline(always)]
fn frame_ending_at(image: &Image, local: &[u64], end: usize) -> Frame {
    let function = local[end - 2] as FunctionId;
    let shadow = end - TRAILER_WORDS - image.shapes[function as usize].shadow_words;
    Frame { function, base: shadow - image.function(function).words as usize, shadow, end }
}

/// The innermost frame. A thread always has one.
#[inline]
pub fn top(image: &Image, local: &[u64]) -> Frame {
    frame_ending_at(image, local, local.len())
}

#[inline(always)]
pub fn caller(image: &Image, local: &[u64], frame: Frame) -> Option<Frame> {
    (frame.base > frames_start(local)).then(|| frame_ending_at(image, local, frame.base))
}

/// From the innermost.
pub fn frames<'a>(image: &'a Image, local: &'a [u64]) -> impl Iterator<Item = Frame> + 'a {
    std::iter::successors(Some(top(image, local)), |&frame| caller(image, local, frame))
}

/// The frames that a person is shown: those of their own functions, or else the innermost.
pub fn user_frames<'a>(image: &'a Image, local: &'a [u64]) -> impl Iterator<Item = Frame> + 'a {
    let has_none = field(local, Field::UserFrames) == 0;
    let shown = move |frame: &Frame| has_none || !image.function(frame.function).system;
    frames(image, local).filter(shown).take(depth(local))
}

/// How many frames a person is shown.
pub fn depth(local: &[u64]) -> usize {
    field(local, Field::UserFrames).max(1) as usize
}

/// Where a frame stands. A system function has no place in the sources, and stands at `main`.
#[inline]
pub fn frame_location(image: &Image, local: &[u64], frame: Frame) -> Location {
    let function = image.function(frame.function);
    if !function.system {
        return image.location(function.locations[frame.pc(local) as usize]);
    }
    let main = image.program.functions.iter().find(|function| &*function.name == "main");
    main.map(|main| image.location(main.location)).unwrap_or_default()
}

/// The first of [`user_frames`].
#[inline]
pub fn shown_frame(image: &Image, local: &[u64]) -> Frame {
    let top = top(image, local);
    if !image.function(top.function).system {
        return top;
    }
    user_frames(image, local).next().unwrap_or(top)
}

/// Where the thread stands in the user's own code.
#[inline]
pub fn location(image: &Image, local: &[u64]) -> Location {
    frame_location(image, local, shown_frame(image, local))
}

/// Starts a call, with the first of `arguments` as its parameters.
#[inline(always)]
pub fn push(image: &Image, local: &mut Local, id: FunctionId, arguments: &[u64]) -> Frame {
    let function = image.function(id);
    let shape = &image.shapes[id as usize];
    let base = local.len();
    let shadow = base + function.words as usize;
    let end = shadow + shape.shadow_words + TRAILER_WORDS;
    local.resize(end, 0);
    let given = arguments.len().min(function.parameter_words as usize);
    local[base..base + given].copy_from_slice(&arguments[..given]);
    local[end - 2] = id.into();
    local[Field::UserFrames as usize] += u64::from(!function.system);
    local[Field::AtomicDepth as usize] += u64::from(shape.is_atomic);
    Frame { function: id, base, shadow, end }
}

/// Drops the innermost frame, which has a caller.
#[inline(always)]
pub fn pop(image: &Image, local: &mut Local, frame: Frame) {
    local.truncate(frame.base);
    local[Field::UserFrames as usize] -= u64::from(!image.function(frame.function).system);
    if image.shapes[frame.function as usize].is_atomic {
        let depth = field(local, Field::AtomicDepth);
        set_field(local, Field::AtomicDepth, depth.saturating_sub(1));
    }
}
