//! What a proof takes for granted, though a real system does not promise it.

use super::weak::Omission;
use super::{Hazard, Location};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Premise {
    /// This hazard does not happen.
    Without(Hazard),
    SequentialConsistency,
    /// That of RC11.
    NoLoadFromFuture,
    StoreBuffers,
    /// The runs that a memory model allows, and that are left out for this reason, do not matter.
    Omitting(Omission),
    /// A signal is not held up for long, and no handler runs in the middle of a library call.
    PromptSignals,
    /// There is no file but those of `--file` and those that the program makes.
    OnlyGivenFiles,
    /// That of `--timed`.
    Timed,
    /// That of `--volatile-is-atomic`.
    VolatileIsAtomic,
    /// The races that this `--ignore-race` leaves out are harmless. With where they are, in words.
    IgnoredRaces(String),
}

impl Premise {
    /// Its name in JSON and in the library.
    pub fn name(&self) -> &'static str {
        match self {
            Premise::Without(hazard) => hazard.name(),
            Premise::SequentialConsistency => "sequential-consistency",
            Premise::NoLoadFromFuture => "no-load-buffering",
            Premise::StoreBuffers => "tso",
            Premise::Omitting(omission) => omission.name(),
            Premise::PromptSignals => "prompt-signals",
            Premise::OnlyGivenFiles => "only-given-files",
            Premise::Timed => "timed",
            Premise::VolatileIsAtomic => "volatile-is-atomic",
            Premise::IgnoredRaces(_) => "ignore-race",
        }
    }

    /// What follows "it assumes that".
    pub fn clause(&self) -> String {
        match self {
            Premise::IgnoredRaces(which) => return format!("data races {which} do no harm"),
            Premise::Omitting(omission) => return omission.clause(),
            Premise::StoreBuffers => "the code runs on x86-64 just as it is written",
            Premise::NoLoadFromFuture => "no load reads from the future, as in RC11",
            Premise::Without(hazard) => absence_of(*hazard),
            Premise::SequentialConsistency => "memory is sequentially consistent",
            Premise::PromptSignals => {
                "a signal arrives within a few steps, and never in the middle of a library call"
            }
            Premise::OnlyGivenFiles => "no file exists at the start but those of `--file`",
            Premise::VolatileIsAtomic => {
                "`volatile` accesses are acquiring loads and releasing stores"
            }
            Premise::Timed => {
                "computing takes no time, so a sleep lets every other thread go first"
            }
        }
        .to_owned()
    }
}

fn absence_of(hazard: Hazard) -> &'static str {
    match hazard {
        Hazard::SpuriousWakeup => "a wait never ends by itself",
        Hazard::WeakCas => "a weak compare-and-exchange fails only with a reason",
        Hazard::UnwrittenMemory => "memory that was never written holds zero",
        Hazard::AddressReuse => "no address or thread id is given out twice",
        Hazard::LateHandle => "a thread starts only after its handle is stored",
        Hazard::TornCopy => "no switch falls in the middle of a copy",
        Hazard::AnyTime => "the clock's readings make no difference beyond those that were tried",
        Hazard::MallocFailure => "an allocation never fails",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Assumption {
    pub premise: Premise,
    /// A place where it matters, unless it does everywhere.
    pub location: Option<Location>,
}

impl Assumption {
    pub fn at(premise: Premise, location: Location) -> Self {
        Assumption { premise, location: Some(location) }
    }

    pub fn hazard(&self) -> Option<Hazard> {
        if let Premise::Without(hazard) = self.premise { Some(hazard) } else { None }
    }
}

impl From<Premise> for Assumption {
    fn from(premise: Premise) -> Self {
        Assumption { premise, location: None }
    }
}
