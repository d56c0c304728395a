//! A C thread as a stack of frames, for a table.
//!
//! A frame is laid out as a thread of its own, and its last word says where it stands in the stack.
//! The fields and records belong to the innermost frame: they go up with a call, and come down with
//! its result. The stack is cut only between two of the user's functions, and not above a frame that
//! a record points to, so a frame may hold several calls.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::ir::{Callee, Instr};
use super::library;
use super::loaded::Loaded;
use super::vm::image::Image;
use super::vm::machine::Machine;
use super::vm::stack::{self, Field, Frame, Record};
use super::vm::step::Step;
use crate::system::program::{
    Context, Frames, Interpreter, Local, Remains, Stop, TableOdds, Words,
};

/// The bits of a frame's last word.
const HAS_CALLER: u64 = 1;
const AWAITS_RESULT: u64 = 2;

/// With any of these, a step may look at frames that are not the innermost.
const WHOLE_STACK: [&str; 5] = ["longjmp", "_longjmp", "siglongjmp", "pthread_cancel", "backtrace"];

/// The keys of [`Record::Cut`], after which come the words of a result.
#[derive(Clone, Copy)]
pub enum Cut {
    /// The outermost frame that is there has a caller.
    HasCaller,
    /// It has returned.
    HasReturned,
    /// The thread has ended in a callee.
    Unwinds,
    Result,
}

impl Cut {
    pub fn holds(self, local: &[u64]) -> bool {
        stack::record(local, Record::Cut, self as u64) != 0
    }

    fn set(self, local: &mut Local) {
        stack::set_record(local, Record::Cut, self as u64, 1);
    }

    /// Returns whether it held.
    fn take(self, local: &mut Local) -> bool {
        let held = self.holds(local);
        stack::remove_record(local, Record::Cut, self as u64);
        held
    }
}

/// Takes down what the outermost frame returns to a caller that is not there.
pub fn keep_result(local: &mut Local, result: &[u64]) {
    Cut::HasReturned.set(local);
    for (key, &word) in (Cut::Result as u64..).zip(result) {
        stack::set_record(local, Record::Cut, key, word);
    }
}

fn take_result(local: &mut Local) -> Words {
    let (keys, words): (Words, Words) =
        stack::records(local, Record::Cut).filter(|it| it.0 >= Cut::Result as u64).unzip();
    keys.into_iter().for_each(|key| stack::remove_record(local, Record::Cut, key));
    words
}

/// Whether a step of the program can need all of its thread's frames.
pub fn needs_whole_stacks(image: &Image) -> bool {
    let uses = |names: &[&str]| names.iter().any(|name| image.uses(name));
    // The locals of every frame end before the destructors of keys run.
    uses(&WHOLE_STACK)
        || library::looks_below_innermost_frame(image)
        || uses(&["pthread_exit", "thrd_exit"])
            && uses(&["pthread_key_create", "tss_create", "pthread_once", "call_once"])
}

/// Whether one of the user's functions can come to call itself by name.
pub fn is_recursive(image: &Image) -> bool {
    let functions = (0..).zip(&image.program.functions).filter(|(_, it)| !it.system);
    let calls = functions.flat_map(|(caller, function)| {
        function.code.iter().filter_map(move |instruction| match instruction {
            Instr::Call(call) => match call.callee {
                Callee::Function(callee) => Some((caller, callee)),
                _ => None,
            },
            _ => None,
        })
    });
    toposort(&DiGraph::<(), ()>::from_edges(calls), None).is_err()
}

impl Loaded {
    /// Takes the innermost frame off a thread, unless that is all of it.
    fn cut(&self, local: &mut Local) -> Option<Words> {
        let image = &*self.image;
        let has_heights = |kind| stack::records(local, kind).next().is_some();
        if self.needs_whole_stacks || [Record::Alloca, Record::Cleanup].into_iter().any(has_heights)
        {
            return None;
        }
        let is_own = |frame: &Frame| !image.function(frame.function).system;
        let is_plain_caller = |frame: Frame| is_own(&frame) && frame.phase(local) == 0;
        let is_called = |frame| stack::caller(image, local, frame).is_some_and(is_plain_caller);
        let callee = stack::frames(image, local).find(|it| is_own(it) && is_called(*it))?;
        let start = stack::frames_start(local);
        let mut top = [&local[..start], &local[callee.base..]].concat();
        let calls = stack::frames(image, &top).filter(is_own).count() as u64;
        let callers = stack::field(local, Field::UserFrames) - calls;
        local.truncate(callee.base);
        local.splice(..start, stack::empty());
        stack::set_field(local, Field::UserFrames, callers);
        stack::set_field(&mut top, Field::UserFrames, calls);
        Some(top)
    }

    /// At most `most` frames, of which the last has a caller if `local` says so.
    fn frames_of(&self, mut local: Local, most: usize) -> Vec<Words> {
        stack::set_field(&mut local, Field::PrivateSteps, 0);
        self.forget_dead(&mut local);
        let outermost = if Cut::HasCaller.take(&mut local) { HAS_CALLER } else { 0 };
        let mut frames: Vec<Words> =
            std::iter::from_fn(|| self.cut(&mut local)).take(most - 1).collect();
        let last = frames.len();
        frames.push(local);
        for (index, frame) in frames.iter_mut().enumerate() {
            let below = if index == last { outermost } else { HAS_CALLER };
            frame.push(below | if index > 0 { AWAITS_RESULT } else { 0 });
        }
        frames
    }
}

fn standing(frame: &[u64]) -> u64 {
    frame.last().copied().unwrap_or(0)
}

impl Frames for Loaded {
    fn split(&self, local: &Local) -> Vec<Words> {
        self.frames_of(local.clone(), usize::MAX)
    }

    fn join(&self, frame: &[u64], returned: Option<&[u64]>) -> Local {
        let (fields, calls) = frame[..frame.len() - 1].split_at(stack::frames_start(frame));
        let mut local = [returned.unwrap_or(fields), calls].concat();
        stack::set_field(&mut local, Field::UserFrames, stack::field(frame, Field::UserFrames));
        if standing(frame) & HAS_CALLER != 0 {
            Cut::HasCaller.set(&mut local);
        }
        local
    }

    fn remains(&self, _frame: &[u64], mut local: Local, stop: &Stop) -> Remains {
        let has_ended = matches!(stop, Stop::Ends(_));
        if has_ended && Cut::HasCaller.holds(&local) {
            let mut words = stack::empty();
            Cut::Unwinds.set(&mut words);
            Remains::Unwinds(words)
        } else if has_ended {
            Remains::Nothing
        } else if Cut::HasReturned.take(&mut local) {
            Cut::HasCaller.take(&mut local);
            local.truncate(stack::frames_start(&local));
            stack::set_field(&mut local, Field::UserFrames, 0);
            stack::set_field(&mut local, Field::PrivateSteps, 0);
            Remains::Returned(local)
        } else {
            Remains::Frames(self.frames_of(local, 2))
        }
    }

    fn awaits_result(&self, frame: &[u64]) -> bool {
        standing(frame) & AWAITS_RESULT != 0
    }

    /// It is the rest of the step in which the callee returned.
    fn resume(&self, local: &mut Local, context: &mut dyn Context) -> Stop {
        let unwinds = Cut::Unwinds.take(local);
        let result = take_result(local);
        let mut step = Step::new(Machine::new(&self.image, local, context), &self.linked);
        if unwinds {
            step.machine.end_all_objects();
            return Stop::Ends(0);
        }
        let outcome = step.go_on_with(&result);
        self.stop_of(&mut step, outcome)
    }

    fn has_handles(&self) -> bool {
        true
    }

    fn table_odds(&self) -> TableOdds {
        if self.is_recursive { TableOdds::Likely } else { TableOdds::Possible }
    }
}
