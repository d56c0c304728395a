//! One thread in the course of a step, and the ways in which its work can be cut short.

use super::image::Image;
use super::stack::{self, Detail, Field, Frame};
use crate::lang::c::ir::{AssertionId, FunctionId};
use crate::system::program::{Address, Touch};
use crate::system::program::{Awaited, Context, Fault, Hazard, Local, Location, Note, Stop, Wait};

/// Why an instruction or a library function gives no result.
#[derive(Debug)]
pub enum Halt {
    /// The step is over.
    Stop(Box<Stop>),
    /// This assertion fails, perhaps by that part. Its values are yet to be told.
    Assertion(AssertionId, Option<u32>),
    /// The library calls a function of the program with this argument, and goes on afterwards.
    Enter(FunctionId, u64),
    /// The library has moved the thread to another frame or instruction.
    Moved,
}

pub type Executed<T = u64> = Result<T, Halt>;

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stop(Box::new(stop))
    }
}

pub struct Machine<'a> {
    pub image: &'a Image,
    pub local: &'a mut Local,
    pub context: &'a mut dyn Context,
    /// The accesses of this step so far.
    pub(super) accesses: u64,
}

impl<'a> Machine<'a> {
    pub fn new(image: &'a Image, local: &'a mut Local, context: &'a mut dyn Context) -> Self {
        Machine { image, local, context, accesses: 0 }
    }

    #[inline]
    pub fn top(&self) -> Frame {
        stack::top(self.image, self.local)
    }

    #[inline]
    pub fn field(&self, field: Field) -> u64 {
        stack::field(self.local, field)
    }

    pub fn set_field(&mut self, field: Field, value: u64) {
        stack::set_field(self.local, field, value);
    }

    /// That of the innermost frame.
    pub fn height(&self) -> u64 {
        self.top().height(self.local)
    }

    /// Of the innermost frame's instruction.
    pub fn detail(&self, detail: Detail) -> Option<u64> {
        stack::detail(self.local, self.height(), detail)
    }

    pub fn set_detail(&mut self, detail: Detail, value: u64) {
        let height = self.height();
        stack::set_detail(self.local, height, detail, value);
    }

    pub fn take_detail(&mut self, detail: Detail) -> Option<u64> {
        let height = self.height();
        stack::take_detail(self.local, height, detail)
    }

    /// The user's line that is being run.
    pub fn location(&self) -> Location {
        stack::location(self.image, self.local)
    }

    /// A failure of the program. The message is one line with no full stop.
    pub fn fail(&self, message: impl Into<String>) -> Halt {
        Stop::Fails(Fault::new(self.location(), message)).into()
    }

    /// The program does what is undefined. That is a failure, unless the rules let it pass.
    pub fn misuse(&self, message: impl Into<String>) -> Executed<()> {
        if self.image.rules.finds_misuse { Err(self.fail(message)) } else { Ok(()) }
    }

    /// The run stops at a limit, which the message states.
    pub fn at_limit(&self, message: impl Into<String>) -> Halt {
        Stop::Unknown(Fault::new(self.location(), message)).into()
    }

    /// The run stops at something like "`fork`" or "the conversion `%n`".
    pub fn not_modelled(&self, what: &str) -> Halt {
        self.at_limit(format!("{what} is not modelled"))
    }

    /// The step cannot be taken now.
    pub fn wait_for(&self, awaited: Awaited) -> Halt {
        Stop::Waits(Wait { awaited, location: self.location() }).into()
    }

    pub fn allows(&self, hazard: Hazard) -> bool {
        self.image.launch.semantics.allows(hazard)
    }

    /// Says that a real system may do here what the step leaves out.
    pub fn leave_out(&mut self, hazard: Hazard) {
        let location = self.location();
        self.context.note(Note::Meets(hazard, location));
    }

    /// The step comes to where a hazard may happen. Returns whether that was asked for.
    pub fn meets(&mut self, hazard: Hazard) -> bool {
        if !self.allows(hazard) {
            self.leave_out(hazard);
        }
        self.allows(hazard)
    }

    /// Whether the hazard happens here, on this way of the step.
    pub fn suffers(&mut self, hazard: Hazard, what: &str) -> bool {
        let happens = self.meets(hazard) && self.context.choose(2) == 1;
        if happens {
            self.context.note(Note::Chose(what.to_owned()));
        }
        happens
    }

    /// Reads a word of the model's own, which neither races nor orders threads.
    pub fn peek(&mut self, word: Address, mask: u8) -> u64 {
        self.unordered(|context| context.read(word, mask, Touch::Hidden))
    }

    pub fn poke(&mut self, word: Address, mask: u8, value: u64) {
        self.unordered(|context| context.write(word, mask, value, Touch::Hidden));
    }

    /// Tells the user, if this run is reported, of something like "signed overflow".
    pub fn warn(&mut self, what: &'static str) {
        let location = self.location();
        self.context.note(Note::Warning(location, what));
    }
}
