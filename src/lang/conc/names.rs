//! The names of global states and of frames, as the table and JSON have them.

use super::code::Compiled;
use super::stack::Call;
use super::value::{Type, Value, Variable, from_word, to_word};
use crate::system::program::Local;

/// The state after a failure.
pub const FAILED: &str = "failed";

/// A frame as a stack symbol: all of it that can still matter.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LiveCall {
    /// The instruction at which it goes on.
    pub at: usize,
    /// The cells of the locals that are live there, in their order.
    pub live: Vec<Value>,
    /// Whether its caller waits for a value.
    pub delivers: bool,
}

/// `x=1`, or `a=[1,2]`.
fn setting(variable: &Variable, values: &[Value]) -> String {
    let shown: Vec<String> = values.iter().map(|&value| variable.kind.show(value)).collect();
    match variable.length {
        Some(_) => format!("{}=[{}]", variable.name, shown.join(",")),
        None => format!("{}={}", variable.name, shown.concat()),
    }
}

/// A name made of parts.
pub fn tuple(parts: &[String]) -> String {
    format!("({})", parts.join(","))
}

impl Compiled {
    /// The symbol of one call.
    fn live_call(&self, call: Call<'_>, delivers: bool) -> LiveCall {
        let at = self.resumes_at(call);
        let cells = self.live_at(at).flat_map(Variable::cells);
        LiveCall { at, live: cells.map(|cell| from_word(call.cells[cell])).collect(), delivers }
    }

    /// A thread's stack, top first.
    pub fn live_calls(&self, stack: &[u64]) -> impl Iterator<Item = LiveCall> {
        let mut calls = self.calls(stack).peekable();
        std::iter::from_fn(move || {
            let call = calls.next()?;
            let receiver = calls.peek().and_then(|&caller| self.receiver(self.resumes_at(caller)));
            Some(self.live_call(call, receiver.is_some()))
        })
    }

    /// A stack of one frame that has this symbol, and holds any value that was just returned to it.
    pub fn stack_of(&self, symbol: &LiveCall, returned: Option<Value>) -> Local {
        let mut stack = Local::new();
        self.push_frame(&mut stack, symbol.at, &[]);
        for (cell, &value) in self.live_at(symbol.at).flat_map(Variable::cells).zip(&symbol.live) {
            stack[cell] = to_word(value);
        }
        if let Some((place, value)) = self.receiver(symbol.at).zip(returned) {
            stack[place.offset] = to_word(value);
        }
        stack
    }

    fn live_at(&self, at: usize) -> impl Iterator<Item = &Variable> {
        let locals = &self.routine_at(at).locals;
        self.instructions[at].live.iter().map(|&local| &locals[local])
    }

    /// The live locals of a symbol, each with the values of its cells.
    pub fn locals_of<'a, 'b>(
        &'a self,
        symbol: &'b LiveCall,
    ) -> impl Iterator<Item = (&'a Variable, &'b [Value])> {
        let mut rest = &symbol.live[..];
        self.live_at(symbol.at).map(move |local| {
            let values;
            (values, rest) = rest.split_at(local.cells().len());
            (local, values)
        })
    }

    /// `x=1` for each live local.
    pub fn local_settings(&self, symbol: &LiveCall) -> Vec<String> {
        self.locals_of(symbol).map(|(local, values)| setting(local, values)).collect()
    }

    /// The parts of a symbol's name.
    pub fn symbol_parts(&self, symbol: &LiveCall) -> Vec<String> {
        let routine = self.routine_at(symbol.at);
        // The line is for people; the index tells apart the instructions of one line.
        let line = self.instructions[symbol.at].location.line;
        let mut parts = vec![routine.name.clone(), format!("{line}.{}", symbol.at - routine.entry)];
        parts.extend(self.local_settings(symbol));
        parts.extend(routine.is_idle_copy.then(|| "idle".to_owned()));
        parts.extend(symbol.delivers.then(|| "awaited".to_owned()));
        parts
    }

    /// The parts of a state's name: the globals, then the values that are being returned.
    pub fn state_parts(
        &self,
        cells: &[Value],
        pending: impl IntoIterator<Item = (usize, Value)>,
    ) -> Vec<String> {
        let globals = self.top.globals.iter().filter(|global| global.kind != Type::Condition);
        let mut parts: Vec<String> =
            globals.map(|global| setting(global, &cells[global.cells()])).collect();
        for (procedure, value) in pending {
            let routine = &self.routines[procedure];
            parts.extend(
                routine.returns.map(|kind| format!("{}()={}", routine.name, kind.show(value))),
            );
        }
        parts
    }
}
