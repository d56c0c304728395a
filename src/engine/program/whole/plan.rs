//! What fixes a whole run: a style of scheduling, and a few places at which it departs from that.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::program::space::Turn;
use crate::system::program::Address;
use crate::system::table::ThreadId;

/// The steps that a run has taken, from the origin.
pub type Time = u32;

/// Who goes next when the thread that runs cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Oldest,
    Newest,
    LongestWaiting,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub order: Order,
    /// A thread that goes before all others.
    pub favourite: Option<ThreadId>,
    /// One stop in so many is a switch. With 0 the style is *calm*: a thread runs while it can.
    pub switch_odds: u32,
    /// One choice in so many goes a random way, and the others their first. With 0 none does.
    pub choice_odds: u32,
    /// Whether it asks RC11 about each access, where that is the model.
    pub is_weak: bool,
    /// After so many steps the thread that has waited longest gets its turn.
    pub slice: Time,
    /// The work that a thread may do without changing anything before it is taken to spin.
    pub patience: u32,
    pub seed: u64,
}

/// A step, as it was taken in some run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    pub thread: ThreadId,
    /// The steps before it.
    pub time: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// This step. The triggers after it in a plan wait for it.
    At(Moment),
    /// The next stop of this kind.
    Kind(u64),
    /// The next step that takes the second lock while its thread holds the first.
    Nesting(Address, Address),
    /// The stop that comes so many after the latest hold began.
    After(u32),
}

/// Keeps a thread from its step until the others have come to rest. It fires once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hold {
    pub trigger: Trigger,
    /// It ends sooner, after so many stops of the others.
    pub stops: Option<u32>,
}

impl From<Trigger> for Hold {
    fn from(trigger: Trigger) -> Self {
        Hold { trigger, stops: None }
    }
}

/// Switches at random for a while, in a run that is otherwise calm.
#[derive(Clone, Debug)]
pub struct Stir {
    pub times: Range<Time>,
    /// One stop in so many is a switch.
    pub odds: u32,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub style: Style,
    pub holds: Vec<Hold>,
    /// Steps that go this way, whatever the style says.
    pub detours: Vec<(Moment, u32)>,
    pub stir: Option<Stir>,
    /// Turns that are taken from a time on, as far as they can be.
    pub script: Option<(Time, Arc<[Turn]>)>,
    /// Why it is made, and how promising that was.
    pub reason: u64,
    pub cost: u32,
}

impl Plan {
    pub fn of(style: Style) -> Self {
        Plan {
            style,
            holds: Vec::new(),
            detours: Vec::new(),
            stir: None,
            script: None,
            reason: 0,
            cost: 0,
        }
    }

    pub fn departures(&self) -> usize {
        self.holds.len() + self.detours.len()
    }

    /// Whether it runs as its style alone does.
    pub fn is_base(&self) -> bool {
        self.first_departure() == Time::MAX
    }

    /// Up to this time it runs as its style alone does.
    pub fn first_departure(&self) -> Time {
        let hold = self.holds.first().map(|hold| match hold.trigger {
            Trigger::At(moment) => moment.time,
            _ => 0,
        });
        let detours = self.detours.iter().map(|(moment, _)| moment.time);
        let stir = self.stir.as_ref().map(|stir| stir.times.start);
        let script = self.script.as_ref().map(|script| script.0);
        detours.chain(hold).chain(stir).chain(script).min().unwrap_or(Time::MAX)
    }
}

/// A number that looks random and depends on these two alone, so that a run that departs from
/// another draws the same numbers until then.
pub fn mix(one: u64, other: u64) -> u64 {
    let mixed =
        (one ^ other.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 31)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 29)
}

impl Style {
    /// Whether the thing that happens once in `odds` times happens now. Each has its own `salt`.
    pub fn happens(&self, odds: u32, now: Time, salt: u64) -> bool {
        odds != 0 && self.draw(now, salt).is_multiple_of(odds.into())
    }

    pub fn draw(&self, now: Time, salt: u64) -> u64 {
        mix(mix(self.seed, salt), now.into())
    }
}
