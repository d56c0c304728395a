//! Takes many [plain](super::plain) steps in one go, on memory that is changed in place.
//!
//! The steps are counted by the same [`Pace`] as any others, so a run keeps its boundaries.

use super::bytecode::{Bytecode, Kind, Op};
use super::circuit::{Circuit, Position};
use super::fast_path::{self, Course};
use super::image::Image;
use super::machine::Executed;
use super::pace::{Action, PRIVATE_STEPS, Pace};
use super::plain::Plainness;
use super::stack::{self, Field, Frame};
use super::step::Step;
use super::windows::Windows;
use crate::lang::c::ir::Pc;
use crate::system::program::{Address, Hazard, Local, Note};

/// After a circuit that was left at once, so many heads of loops are passed without trying one.
const HEADS_PASSED: u32 = 24;

pub fn is_at_plain_step(image: &Image, bytecode: &Bytecode, local: &Local) -> bool {
    if !bytecode.has_plain_steps || stack::field(local, Field::AtomicDepth) > 0 {
        return false;
    }
    let frame = stack::top(image, local);
    let op = &bytecode.of(image, frame.function)[frame.pc(local) as usize];
    op.plainness >= least_plainness(local, frame)
        && stack::field(local, Field::PrivateSteps) < PRIVATE_STEPS
}

#[inline(always)]
fn least_plainness(local: &Local, frame: Frame) -> Plainness {
    if frame.height(local) == 0 { Plainness::Always } else { Plainness::InInnerFrames }
}

impl Step<'_> {
    /// Takes this step, which is plain, and then others up to `most`. Gives their number, and what
    /// came of the last.
    pub fn take_stretch(&mut self, bytecode: &Bytecode, most: u32) -> (u32, Executed<()>) {
        let image = self.machine.image;
        let mut taken = 0;
        loop {
            let frame = self.machine.top();
            let local = &mut *self.machine.local;
            let Some(place) = self.machine.context.flat_memory() else { return (1, self.take()) };
            let is_main = stack::field(local, Field::IsMain) != 0;
            let mut stretch = Stretch {
                windows: Windows::new(image, &bytecode.shared_sizes, place, is_main),
                pace: self.pace,
                private_steps: stack::field(local, Field::PrivateSteps),
                least_plainness: least_plainness(local, frame),
                taken,
                most,
                heads_to_pass: 0,
                pause: Pause::WithinStep,
            };
            stretch.run(image, bytecode, local);
            let Stretch { pace, pause, windows, .. } = stretch;
            let (entered, raw_zero) = (windows.place.journal.entries.len(), windows.raw_zero);
            taken = stretch.taken;
            if let Some(location) = raw_zero {
                self.machine.context.note(Note::Meets(Hazard::UnwrittenMemory, location));
            }
            if pause == Pause::BetweenSteps {
                return (taken, Ok(()));
            }
            self.pace = pace;
            let outcome = self.finish();
            if let Some(place) = self.machine.context.flat_memory() {
                place.journal.entries[entered..].iter_mut().for_each(|entry| entry.step = taken);
            }
            taken += 1;
            if outcome.is_err()
                || taken == most
                || !is_at_plain_step(image, bytecode, self.machine.local)
            {
                return (taken, outcome);
            }
            self.begin_next();
        }
    }
}

/// Where the fast path has stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pause {
    WithinStep,
    BetweenSteps,
    /// At the first statement of a loop, which a step has just begun.
    AtLoop,
}

struct Stretch<'a> {
    windows: Windows<'a>,
    /// Its fuel is not counted, as no plain step can run out.
    pace: Pace,
    private_steps: u64,
    /// What a step of the innermost frame has to be.
    least_plainness: Plainness,
    /// The steps before the one under way.
    taken: u32,
    most: u32,
    heads_to_pass: u32,
    pause: Pause,
}

impl Stretch<'_> {
    /// From the beginning of a step, for as long as the fast path can.
    fn run(&mut self, image: &Image, bytecode: &Bytecode, local: &mut Local) {
        let frame = stack::top(image, local);
        let pc = frame.pc(local);
        let first = &bytecode.of(image, frame.function)[pc as usize];
        if first.kind == Kind::Statement {
            self.count_line(first);
            frame.set_pc(local, pc + 1);
        }
        fast_path::run(image, bytecode, local, self);
        while self.pause == Pause::AtLoop {
            self.pause = Pause::WithinStep;
            self.go_round(image, bytecode, local);
            fast_path::run(image, bytecode, local, self);
        }
        stack::set_field(local, Field::PrivateSteps, self.private_steps);
        if self.windows.has_stored {
            stack::set_field(local, Field::LastSleep, 0);
        }
    }

    /// Takes as many rounds of a loop as its circuit can.
    fn go_round(&mut self, image: &Image, bytecode: &Bytecode, local: &mut Local) {
        let frame = stack::top(image, local);
        let head = frame.pc(local);
        frame.set_pc(local, head + 1);
        self.heads_to_pass = HEADS_PASSED;
        let Some(circuit) = bytecode.circuit(image, frame, head).filter(|circuit| {
            circuit.plainness >= self.least_plainness
                && self.taken + circuit.steps < self.most
                && self.private_steps + u64::from(circuit.steps) < PRIVATE_STEPS
                && fast_path::has_room_for_call(local, circuit.callee_words)
        }) else {
            return;
        };
        local.resize(frame.end + circuit.callee_words, 0);
        let mut rounds = Rounds {
            windows: &mut self.windows,
            taken: self.taken,
            steps: circuit.steps,
            last_start: self.most - circuit.steps - 1,
        };
        let left_at = fast_path::run_circuit(
            image,
            circuit,
            &mut local[frame.base..],
            frame.shadow - frame.base,
            &mut rounds,
        );
        let rounds = (rounds.taken - self.taken) / circuit.steps;
        let position = &circuit.positions[left_at];
        self.count_rounds(circuit, rounds, position);
        frame.set_pc(local, position.pc);
        let registers: smallvec::SmallVec<[u64; 32]> = local.drain(frame.end..).collect();
        if let Some(callee) = position.callee {
            let inner = stack::push(image, local, callee.function, &[]);
            inner.set_pc(local, callee.pc);
            for word in (0..registers.len()).filter(|word| callee.written >> word & 1 != 0) {
                local[inner.base + word] = registers[word];
            }
            self.least_plainness = Plainness::InInnerFrames;
        }
    }

    fn count_rounds(&mut self, circuit: &Circuit, rounds: u32, left_at: &Position) {
        if rounds > 0 {
            self.private_steps = circuit.private_steps;
        }
        if rounds > 1 {
            self.heads_to_pass = 0;
        }
        self.private_steps =
            left_at.private_steps + if left_at.has_acted { 0 } else { self.private_steps };
        self.taken += rounds * circuit.steps + left_at.steps;
        self.pace = left_at.pace;
        for (index, at) in circuit.statements.iter().enumerate() {
            let times = rounds + u32::from(index < left_at.statements);
            self.windows.place.journal.lines.add(at.file, at.line, times.into());
        }
    }

    /// Ends the step before an instruction, and returns whether the next one is taken too.
    #[inline(always)]
    fn goes_past_boundary(&mut self, op: &Op, pc: Pc) -> bool {
        self.taken += 1;
        self.private_steps = self.pace.private_steps_after(self.private_steps);
        if self.taken == self.most
            || op.plainness < self.least_plainness
            || self.private_steps >= PRIVATE_STEPS
        {
            self.pause = Pause::BetweenSteps;
            return false;
        }
        self.pace = Pace::new(0, op.place(), pc);
        true
    }

    #[inline(always)]
    fn count_line(&mut self, op: &Op) {
        self.windows.place.journal.lines.count(op.location.file, op.location.line);
    }

    /// Makes an access the action of this step or of the next, unless the stretch ends before it.
    #[inline(always)]
    fn act(&mut self, op: &Op, pc: Pc) -> Option<()> {
        let may_act = self.pace.allows(Action::Other) || self.goes_past_boundary(op, pc);
        may_act.then(|| self.pace.action = Some(Action::Other))
    }
}

impl Course for Stretch<'_> {
    #[inline(always)]
    fn at_statement(&mut self, op: &Op, pc: Pc) -> bool {
        let is_boundary = !self.pace.passes_statement(pc, op.place());
        if is_boundary && !self.goes_past_boundary(op, pc) {
            return false;
        }
        self.count_line(op);
        if is_boundary && op.begins_loop() {
            let Some(fewer) = self.heads_to_pass.checked_sub(1) else {
                self.pause = Pause::AtLoop;
                return false;
            };
            self.heads_to_pass = fewer;
        }
        true
    }

    #[inline(always)]
    fn at_call(&mut self, op: &Op, pc: Pc) -> bool {
        self.pace.passes_call() || self.goes_past_boundary(op, pc)
    }

    #[inline(always)]
    fn at_return(&mut self, op: &Op, pc: Pc) -> bool {
        self.pace.passes_return(Some(op.place())) || self.goes_past_boundary(op, pc)
    }

    #[inline(always)]
    fn enter(&mut self, local: &Local, frame: Frame, is_return: bool) {
        self.pace.has_returned |= is_return;
        self.pace.has_called |= !is_return;
        self.least_plainness = least_plainness(local, frame);
    }

    #[inline(always)]
    fn load(&mut self, op: &Op, pc: Pc, address: Address) -> Option<u64> {
        let seen = self.windows.look(op, address)?;
        self.act(op, pc)?;
        Some(self.windows.load(op, seen, self.taken))
    }

    #[inline(always)]
    fn store(&mut self, op: &Op, pc: Pc, address: Address, value: u64) -> Option<()> {
        let target = self.windows.aim(op, address, value)?;
        self.act(op, pc)?;
        self.windows.store(op, target, value, self.taken);
        Some(())
    }
}

/// The rounds of a circuit.
struct Rounds<'a, 'b> {
    windows: &'a mut Windows<'b>,
    /// The steps before this round, those of each, and the most before the last.
    taken: u32,
    steps: u32,
    last_start: u32,
}

impl Course for Rounds<'_, '_> {
    /// A circuit has counted every load as a shared action.
    const READS_CONSTANTS: bool = false;

    #[inline(always)]
    fn at_end_of_round(&mut self) -> bool {
        let has_room = self.taken + self.steps <= self.last_start;
        self.taken += if has_room { self.steps } else { 0 };
        has_room
    }

    #[inline(always)]
    fn load(&mut self, op: &Op, _pc: Pc, address: Address) -> Option<u64> {
        let seen = self.windows.look(op, address)?;
        Some(self.windows.load(op, seen, self.taken + op.step))
    }

    #[inline(always)]
    fn store(&mut self, op: &Op, _pc: Pc, address: Address, value: u64) -> Option<()> {
        let target = self.windows.aim(op, address, value)?;
        self.windows.store(op, target, value, self.taken + op.step);
        Some(())
    }
}
