//! A compiled program as one that can be stepped and searched.

use std::sync::Arc;

use super::frames;
use super::inspect::Assertions;
use super::ir;
use super::library::{self, Linked};
use super::vm::bytecode::Bytecode;
use super::vm::forget::forget_dead;
use super::vm::image::{Image, Launch};
use super::vm::machine::{Executed, Halt, Machine};
use super::vm::stack::{self, Field, Record};
use super::vm::{expected_status, lookahead, step::Step};
use super::vm::{outline, stretch};
use crate::system::program::Outline;
use crate::system::program::weak::Consistency;
use crate::system::program::{
    Address, Context, Interpreter, Local, Location, Program, Start, Stop, WORD,
};

/// Makes a compiled program ready to run.
pub fn load(program: ir::Executable, launch: Launch) -> Arc<dyn Program> {
    let image = Arc::new(Image::new(program, launch));
    let linked = library::link(&image);
    Arc::new(Loaded {
        needs_whole_stacks: frames::needs_whole_stacks(&image),
        is_recursive: frames::is_recursive(&image),
        bytecode: Bytecode::new(&image, &linked),
        linked,
        assertions: Assertions::new(&image),
        image,
    })
}

pub struct Loaded {
    pub image: Arc<Image>,
    pub(super) linked: Linked,
    pub(super) needs_whole_stacks: bool,
    pub(super) is_recursive: bool,
    bytecode: Bytecode,
    assertions: Assertions,
}

impl Loaded {
    /// How a step ends.
    #[inline]
    pub(super) fn stop_of(&self, step: &mut Step, outcome: Executed<()>) -> Stop {
        match outcome {
            Err(Halt::Stop(stop)) => expected_status::judge(&mut step.machine, *stop),
            Err(Halt::Assertion(id, part)) => {
                Stop::Fails(self.assertions.explain(&mut step.machine, id, part))
            }
            Ok(()) | Err(Halt::Enter(..) | Halt::Moved) => Stop::Continues,
        }
    }
}

impl Interpreter for Loaded {
    fn start(&self) -> Start {
        let image = &*self.image;
        let count = image.launch.arguments.len() as u64;
        let empty = image.argv() + count * WORD;
        let environment = image.library_variable("__environment").unwrap_or(empty);
        let mut main = stack::empty();
        stack::set_field(&mut main, Field::IsMain, 1);
        stack::push(image, &mut main, image.program.entry, &[count, image.argv(), environment]);
        Start { memory: image.initial_memory(), main, failure: None }
    }

    fn step(&self, local: &mut Local, context: &mut dyn Context) -> Stop {
        let mut step = Step::new(Machine::new(&self.image, local, context), &self.linked);
        step.bytecode = Some(&self.bytecode);
        let outcome = step.take();
        self.stop_of(&mut step, outcome)
    }

    fn is_at_plain_step(&self, local: &Local) -> bool {
        stretch::is_at_plain_step(&self.image, &self.bytecode, local)
    }

    fn take_plain_steps(
        &self,
        local: &mut Local,
        context: &mut dyn Context,
        most: u32,
    ) -> (u32, Stop) {
        let mut step = Step::new(Machine::new(&self.image, local, context), &self.linked);
        let (steps, outcome) = step.take_stretch(&self.bytecode, most);
        (steps, self.stop_of(&mut step, outcome))
    }

    fn call_path(&self, local: &Local) -> u64 {
        outline::call_path(&self.image, local)
    }

    fn outline(&self) -> Outline {
        outline::of(&self.image)
    }

    fn first_serial(&self) -> u64 {
        self.image.rules.first_serial
    }

    fn memory(&self) -> Consistency {
        self.image.consistency
    }

    fn forget_dead(&self, local: &mut Local) {
        forget_dead(&self.image, &self.linked, local);
    }

    fn location(&self, local: &Local) -> Location {
        stack::location(&self.image, local)
    }

    fn is_on_line(&self, local: &Local, file: u16, line: u32) -> bool {
        lookahead::is_on_line(&self.image, &self.linked, local, (file, line))
    }

    fn depth(&self, local: &Local) -> usize {
        stack::depth(local)
    }

    fn is_at_wait(&self, local: &Local) -> bool {
        lookahead::is_at_wait(&self.image, &self.linked, local)
    }

    fn owns(&self, local: &Local, lock: Address) -> bool {
        [Record::Lock, Record::ReadLock].iter().any(|&kind| stack::record(local, kind, lock) > 0)
    }

    fn has_eventually(&self) -> bool {
        false
    }

    fn eventually(&self, _: &Local) -> Option<Location> {
        None
    }

    fn assertions(&self) -> Vec<Location> {
        let assertions = self.image.program.assertions.iter();
        assertions.map(|assertion| self.image.location(assertion.location)).collect()
    }
}
