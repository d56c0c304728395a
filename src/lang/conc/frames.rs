//! A thread as a stack of frames, for a table. A frame is the words of a [`LiveCall`], and a result
//! is its procedure and its value.

use super::code::{Action, Compiled};
use super::names::LiveCall;
use super::value::{Value, from_word, to_word};
use super::{Conc, growth, stack, step};
use crate::system::program::{Context, Frames, Local, Remains, Stop, TableOdds, Words};

impl LiveCall {
    pub fn words(&self) -> Words {
        let head = [self.at as u64, self.delivers.into()];
        head.into_iter().chain(self.live.iter().copied().map(to_word)).collect()
    }

    pub fn of(frame: &[u64]) -> Self {
        let live = frame[2..].iter().copied().map(from_word).collect();
        LiveCall { at: position(frame), live, delivers: frame[1] != 0 }
    }
}

pub fn position(frame: &[u64]) -> usize {
    frame[0] as usize
}

pub fn result_words((procedure, value): (usize, Value)) -> Words {
    vec![procedure as u64, to_word(value)]
}

pub fn result_of(words: &[u64]) -> (usize, Value) {
    (words[0] as usize, from_word(words[1]))
}

/// For each procedure, whether it or something that it calls has a `join`.
pub fn find_joiners(program: &Compiled) -> Vec<bool> {
    let mut callers = vec![Vec::new(); program.routines.len()];
    let mut work = Vec::new();
    for instruction in &program.instructions {
        match instruction.action {
            Action::Call(callee, _) => callers[callee].push(instruction.procedure),
            Action::Join => work.push(instruction.procedure),
            _ => {}
        }
    }
    let mut joins = vec![false; program.routines.len()];
    while let Some(procedure) = work.pop() {
        if !std::mem::replace(&mut joins[procedure], true) {
            work.extend(&callers[procedure]);
        }
    }
    joins
}

impl Frames for Conc {
    fn split(&self, local: &Local) -> Vec<Words> {
        let mut stack = local.clone();
        if self.program.pending(&stack).is_some() {
            self.program.take_result(&mut stack);
        }
        self.program.live_calls(&stack).map(|call| call.words()).collect()
    }

    fn join(&self, frame: &[u64], returned: Option<&[u64]>) -> Local {
        self.program.stack_of(&LiveCall::of(frame), returned.map(|words| result_of(words).1))
    }

    fn remains(&self, frame: &[u64], local: Local, stop: &Stop) -> Remains {
        let delivers = frame[1] != 0;
        match *stop {
            Stop::Ends(value) if delivers => {
                let procedure = self.program.instructions[stack::position(&local)].procedure;
                Remains::Returned(result_words((procedure, from_word(value))))
            }
            Stop::Ends(_) => Remains::Nothing,
            _ => {
                let mut calls: Vec<LiveCall> = self.program.live_calls(&local).collect();
                calls.last_mut().into_iter().for_each(|own| own.delivers = delivers);
                Remains::Frames(calls.iter().map(LiveCall::words).collect())
            }
        }
    }

    fn awaits_result(&self, frame: &[u64]) -> bool {
        self.program.receiver(position(frame)).is_some()
    }

    fn can_take(&self, frame: &[u64], returned: &[u64]) -> bool {
        let action = &self.program.instructions[position(frame)].action;
        matches!(action, Action::Receive(callee, _) if *callee == result_of(returned).0)
    }

    fn resume(&self, local: &mut Local, context: &mut dyn Context) -> Stop {
        step::step(&self.program, local, context)
    }

    fn may_await_children(&self, first: &[u64]) -> bool {
        self.joiners[self.program.instructions[position(first)].procedure]
    }

    fn has_handles(&self) -> bool {
        false
    }

    fn can_grow_without_end(&self) -> bool {
        growth::can_grow_without_end(&self.program)
    }

    /// In the core language all data has ranges.
    fn table_odds(&self) -> TableOdds {
        match (self.program.is_extended, self.can_grow_without_end()) {
            (false, true) => TableOdds::Likely,
            (true, false) => TableOdds::Remote,
            _ => TableOdds::Possible,
        }
    }
}
