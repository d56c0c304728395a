//! One round of a loop as straight code, with its steps counted in advance.
//!
//! From a boundary on, the [`Pace`] along one path depends on nothing but the code, as long as each
//! access is a shared one. So a round needs no pace as it runs. Where it leaves that path, it says
//! what the pace would have been. Small callees are written into it.

use super::bytecode::{Bytecode, Kind, Op};
use super::image::Image;
use super::pace::{Action, Pace};
use super::plain::Plainness;
use crate::lang::c::ir::{FunctionId, Instr, Operand, Pc, Reg};
use crate::system::program::Location;

/// Instructions that are looked at in the search for a path, and that the path may have. Two rounds
/// have too few steps to coalesce.
const MOST_TRIED: u32 = 600;
const MOST_ON_PATH: u32 = 96;
const MOST_CALLEE_WORDS: u32 = u32::BITS;

#[derive(Debug, Default)]
pub struct Circuit {
    pub ops: Vec<Op>,
    /// For each op, its instruction and the thread before it. The last is that of a whole round.
    pub code: Vec<Instr>,
    pub positions: Vec<Position>,
    /// The statements of a round, of which the loop's first comes last.
    pub statements: Vec<Location>,
    /// The steps of a round, and how many of its last ones make no shared action.
    pub steps: u32,
    pub private_steps: u64,
    /// The least of its steps in the loop's own frame.
    pub plainness: Plainness,
    /// The words after that frame that its callees need.
    pub callee_words: usize,
}

/// Where a thread is, some way into a round.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// In the loop's frame: the next instruction, or the call that is under way.
    pub pc: Pc,
    pub callee: Option<Callee>,
    pub pace: Pace,
    /// The steps that are over, and the statements that have been begun.
    pub steps: u32,
    pub statements: usize,
    /// The last of those steps that made no shared action. Unless one has, those before count too.
    pub private_steps: u64,
    pub has_acted: bool,
    length: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Callee {
    pub function: FunctionId,
    pub pc: Pc,
    /// A bit for each register that this call has written. The others are zero.
    pub written: u32,
}

struct Builder<'a> {
    image: &'a Image,
    bytecode: &'a Bytecode,
    function: FunctionId,
    head: Pc,
    /// Where a callee's registers start.
    frame_words: Reg,
    circuit: Circuit,
    tried: u32,
}

impl Circuit {
    /// For the loop whose first statement has just been begun by a step of its own. `None` if no
    /// path round it is plain and makes a shared access.
    pub fn of(
        image: &Image,
        bytecode: &Bytecode,
        function: FunctionId,
        head: Pc,
        frame_words: usize,
    ) -> Option<Circuit> {
        let first = &bytecode.of(image, function)[head as usize];
        let circuit = Circuit { plainness: first.plainness, ..Circuit::default() };
        let frame_words = frame_words.try_into().ok()?;
        let mut builder =
            Builder { image, bytecode, function, head, frame_words, circuit, tried: 0 };
        builder.follow(Position {
            pc: head + 1,
            callee: None,
            pace: Pace::new(0, first.place(), head),
            steps: 0,
            statements: 0,
            private_steps: 0,
            has_acted: false,
            length: 0,
        })?;
        Some(builder.circuit)
    }
}

impl Position {
    fn next(&mut self) -> &mut Pc {
        self.callee.as_mut().map_or(&mut self.pc, |callee| &mut callee.pc)
    }

    fn at(mut self, pc: Pc) -> Position {
        *self.next() = pc;
        self
    }
}

impl Builder<'_> {
    /// Adds a path from here back to the head.
    fn follow(&mut self, mut at: Position) -> Option<()> {
        loop {
            self.tried += 1;
            at.length += 1;
            if self.tried > MOST_TRIED || at.length > MOST_ON_PATH {
                return None;
            }
            let function = at.callee.map_or(self.function, |callee| callee.function);
            let pc = *at.next();
            let op = self.bytecode.of(self.image, function)[pc as usize];
            let instruction = &self.image.function(function).code[pc as usize];
            let before = at;
            match (op.kind, instruction) {
                (Kind::Statement, _) => {
                    if !at.pace.passes_statement(pc, op.place()) {
                        self.end_step(&mut at, &op)?;
                    }
                    self.circuit.statements.push(op.location);
                    at.statements += 1;
                    if at.callee.is_none() && pc == self.head {
                        return self.close(before, at);
                    }
                }
                (Kind::Jump, _) => {
                    at = self.jump(at, op.to)?;
                    continue;
                }
                (Kind::Call, _) => {
                    at = self.call(at, &op, instruction)?;
                    continue;
                }
                (Kind::Return, _) => at = self.leave(at, &op)?,
                (Kind::Slow, _) => return None,
                (
                    Kind::Private,
                    Instr::Move { .. } | Instr::MoveWords { .. } | Instr::Clear { .. },
                )
                | (
                    Kind::Private,
                    Instr::Unary { .. } | Instr::Binary { .. } | Instr::Offset { .. },
                ) if at.callee.is_none() => self.emit(op, instruction, before),
                (Kind::Private, _) => return None,
                (_, Instr::Branch { .. }) => return self.branch(at, op),
                (Kind::Load | Kind::Store, _) => {
                    if !at.pace.allows(Action::Other) {
                        self.end_step(&mut at, &op)?;
                    }
                    at.pace.action = Some(Action::Other);
                    self.emit(Op { step: at.steps, ..op }, instruction, before);
                }
                _ => self.emit(op, instruction, before),
            }
            if let Some(callee) = &mut at.callee {
                instruction.overwrites(|words| words.for_each(|word| callee.written |= 1 << word));
            }
            *at.next() += 1;
        }
    }

    fn end_step(&mut self, at: &mut Position, op: &Op) -> Option<()> {
        if at.callee.is_none() {
            self.circuit.plainness = self.circuit.plainness.min(op.plainness);
        }
        at.steps += 1;
        at.has_acted |= at.pace.action.is_some();
        at.private_steps = at.pace.private_steps_after(at.private_steps);
        at.pace = Pace::new(0, op.place(), *at.next());
        (op.plainness != Plainness::Never).then_some(())
    }

    fn close(&mut self, before: Position, after: Position) -> Option<()> {
        self.emit_own(Op { kind: Kind::Round, ..Op::default() }, before);
        self.circuit.steps = after.steps;
        self.circuit.private_steps = after.private_steps;
        (after.has_acted && after.steps > before.steps).then_some(())
    }

    /// A jump back to anywhere but the head is another loop's.
    fn jump(&self, mut at: Position, target: Pc) -> Option<Position> {
        let is_onward = target > *at.next() || (at.callee.is_none() && target == self.head);
        is_onward.then(|| at.at(target))
    }

    /// The jump is tried first: what an `if` skips is more often skipped than not.
    fn branch(&mut self, mut at: Position, op: Op) -> Option<()> {
        let (length, plainness) = (self.circuit.ops.len(), self.circuit.plainness);
        let onward = *at.next() + 1;
        for (test, followed, left) in [(op, op.to, onward), (op.negated(), onward, op.to)] {
            self.circuit.ops.truncate(length);
            self.circuit.code.truncate(length);
            self.circuit.positions.truncate(length);
            self.circuit.statements.truncate(at.statements);
            self.circuit.plainness = plainness;
            let test = self.placed(test, at);
            self.emit_own(Op { to: length as u32 + 2, ..test }, at);
            self.emit_own(Op::default(), at.at(left));
            if self.jump(at, followed).and_then(|next| self.follow(next)).is_some() {
                return Some(());
            }
        }
        None
    }

    fn call(&mut self, mut at: Position, op: &Op, instruction: &Instr) -> Option<Position> {
        let Instr::Call(call) = instruction else { return None };
        let callee = self.image.function(op.to);
        let has_shadow = self.image.shapes[op.to as usize].shadow_words > 0;
        let has_arrays =
            callee.code.iter().any(|it| matches!(it, Instr::Get { .. } | Instr::Put { .. }));
        if at.callee.is_some() || has_shadow || has_arrays || callee.words > MOST_CALLEE_WORDS {
            return None;
        }
        if !at.pace.passes_call() {
            self.end_step(&mut at, op)?;
        }
        let mut written = 0;
        for word in 0..callee.words {
            let is_dead = callee.dead(0).iter().any(|dead| dead.contains(&word));
            let argument = call.arguments.get(word as usize).map(|argument| argument.value);
            if let Some(value) = argument.or((!is_dead).then_some(Operand::Const(0))) {
                self.emit_own(Op::new(Kind::Move, self.frame_words + word, &[value])?, at);
                written |= 1 << word;
            }
        }
        self.circuit.callee_words = self.circuit.callee_words.max(callee.words as usize);
        at.pace.has_called = true;
        Some(Position { callee: Some(Callee { function: op.to, pc: 0, written }), ..at })
    }

    fn leave(&mut self, mut at: Position, op: &Op) -> Option<Position> {
        at.callee?;
        let Instr::Call(call) = &self.image.function(self.function).code[at.pc as usize] else {
            return None;
        };
        if !at.pace.passes_return(Some(op.place())) {
            self.end_step(&mut at, op)?;
        }
        match &call.result {
            Some(words) if words.len() != 1 => return None,
            Some(words) => {
                let result = self.placed(*op, at);
                self.emit_own(Op { kind: Kind::Move, to: words.start, ..result }, at);
            }
            None => {}
        }
        at.pace.has_returned = true;
        Some(Position { callee: None, ..at })
    }

    /// With a callee's registers where its frame would be.
    fn placed(&self, op: Op, at: Position) -> Op {
        let offset = if at.callee.is_some() { self.frame_words } else { 0 };
        Op { operands: op.operands.map(|register| register + offset), to: op.to + offset, ..op }
    }

    fn emit(&mut self, op: Op, instruction: &Instr, before: Position) {
        self.circuit.ops.push(self.placed(op, before));
        self.circuit.code.push(instruction.clone());
        self.circuit.positions.push(before);
    }

    /// An op that stands for no one instruction, and has its registers in place.
    fn emit_own(&mut self, op: Op, before: Position) {
        self.circuit.ops.push(op);
        self.circuit.code.push(Instr::Jump { target: 0 });
        self.circuit.positions.push(before);
    }
}
