//! What a program's runs depend on, beside its text and its inputs. A trace saves all of it.

use std::fmt;
use std::str::FromStr;

use super::SignalSet;
use crate::base::text::listed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Semantics {
    /// `None` leaves it to the language.
    pub memory: Option<MemoryModel>,
    pub hazards: Hazards,
    /// Whether computing takes no time, so that a sleep ends only when nothing else can move.
    pub is_timed: bool,
    /// Whether a `volatile` access is an acquiring load or a releasing store.
    pub volatile_is_atomic: bool,
    /// The status with which a run has to end, or else it fails.
    pub expected_status: Option<u8>,
    /// Those that may arrive once from outside.
    pub outside_signals: SignalSet,
    pub edition: Edition,
}

impl Semantics {
    pub fn with_hazard(self, hazard: Hazard) -> Self {
        Semantics { hazards: self.hazards.with(hazard), ..self }
    }

    pub fn allows(self, hazard: Hazard) -> bool {
        self.hazards.contains(hazard)
    }

    /// The options that ask for it, each as it is typed.
    pub fn flags(self) -> Vec<String> {
        let memory = self.memory.map(|model| format!("--memory-model {model}"));
        let hazards = self.hazards.iter().map(Hazard::flag);
        let timed = self.is_timed.then(|| "--timed".to_owned());
        let status = self.expected_status.map(|status| format!("--expect-exit {status}"));
        let volatile = self.volatile_is_atomic.then(|| "--volatile-is-atomic".to_owned());
        let signals = self.outside_signals.iter().map(|signal| format!("--signal {signal}"));
        memory
            .into_iter()
            .chain(hazards)
            .chain(signals)
            .chain(timed)
            .chain(volatile)
            .chain(status)
            .collect()
    }
}

/// The rules of C that a run was recorded under.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Edition {
    /// Those of format version 2. Only replay uses them.
    Second,
    #[default]
    Current,
}

/// What a load may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MemoryModel {
    Rc11,
    Tso,
    SequentiallyConsistent,
}

impl MemoryModel {
    pub const ALL: [MemoryModel; 3] =
        [MemoryModel::Rc11, MemoryModel::Tso, MemoryModel::SequentiallyConsistent];

    pub fn name(self) -> &'static str {
        match self {
            MemoryModel::Rc11 => "c11",
            MemoryModel::Tso => "tso",
            MemoryModel::SequentiallyConsistent => "sc",
        }
    }
}

/// Something that a real system may do, and that a search leaves out unless it is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hazard {
    SpuriousWakeup,
    WeakCas,
    UnwrittenMemory,
    AddressReuse,
    LateHandle,
    TornCopy,
    AnyTime,
    MallocFailure,
}

impl Hazard {
    pub const ALL: [Hazard; 8] = [
        Hazard::SpuriousWakeup,
        Hazard::WeakCas,
        Hazard::UnwrittenMemory,
        Hazard::AddressReuse,
        Hazard::LateHandle,
        Hazard::TornCopy,
        Hazard::AnyTime,
        Hazard::MallocFailure,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Hazard::SpuriousWakeup => "spurious-wakeup",
            Hazard::WeakCas => "weak-cas",
            Hazard::UnwrittenMemory => "unwritten-memory",
            Hazard::AddressReuse => "address-reuse",
            Hazard::LateHandle => "late-handle",
            Hazard::TornCopy => "torn-copy",
            Hazard::AnyTime => "any-time",
            Hazard::MallocFailure => "malloc-failure",
        }
    }

    pub fn flag(self) -> String {
        format!("--hazard {self}")
    }
}

/// A set of hazards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hazards(u16);

impl Hazards {
    pub fn with(self, hazard: Hazard) -> Self {
        Hazards(self.0 | 1 << hazard as u16)
    }

    pub fn contains(self, hazard: Hazard) -> bool {
        self == self.with(hazard)
    }

    pub fn iter(self) -> impl Iterator<Item = Hazard> {
        Hazard::ALL.into_iter().filter(move |&hazard| self.contains(hazard))
    }
}

impl FromIterator<Hazard> for Hazards {
    fn from_iter<I: IntoIterator<Item = Hazard>>(hazards: I) -> Self {
        hazards.into_iter().fold(Hazards::default(), Hazards::with)
    }
}

impl fmt::Display for MemoryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for MemoryModel {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        named("memory model", name, &MemoryModel::ALL)
    }
}

impl FromStr for Hazard {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        named("hazard", name, &Hazard::ALL)
    }
}

fn named<T: Copy + ToString>(kind: &str, name: &str, known: &[T]) -> Result<T, String> {
    known.iter().copied().find(|it| it.to_string() == name).ok_or_else(|| {
        let names = listed(known.iter().map(T::to_string), known.len(), "and");
        format!("there is no {kind} `{name}`, only {names}")
    })
}
