//! The signals of Linux, by number and by name.

use std::fmt;
use std::str::FromStr;

/// From 1.
const NAMES: [&str; 31] = [
    "HUP", "INT", "QUIT", "ILL", "TRAP", "ABRT", "BUS", "FPE", "KILL", "USR1", "SEGV", "USR2",
    "PIPE", "ALRM", "TERM", "STKFLT", "CHLD", "CONT", "STOP", "TSTP", "TTIN", "TTOU", "URG",
    "XCPU", "XFSZ", "VTALRM", "PROF", "WINCH", "IO", "PWR", "SYS",
];

/// From 1 to 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalNumber(u8);

impl SignalNumber {
    pub const KILL: Self = Self(9);
    pub const PIPE: Self = Self(13);
    pub const ALARM: Self = Self(14);
    pub const STOP: Self = Self(19);
    /// The two before it are glibc's own.
    pub const FIRST_REAL_TIME: Self = Self(34);
    pub const LAST: Self = Self(64);

    pub fn new(number: i64) -> Option<Self> {
        (1..=64).contains(&number).then_some(Self(number as u8))
    }

    pub fn get(self) -> u64 {
        self.0.into()
    }

    /// Whether it is queued as often as it is sent.
    pub fn is_real_time(self) -> bool {
        usize::from(self.0) > NAMES.len()
    }
}

impl fmt::Display for SignalNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (NAMES.get(usize::from(self.0) - 1), self.0.checked_sub(Self::FIRST_REAL_TIME.0)) {
            (Some(name), _) => write!(f, "SIG{name}"),
            (None, Some(0)) => f.write_str("SIGRTMIN"),
            (None, Some(later)) => write!(f, "SIGRTMIN+{later}"),
            (None, None) => write!(f, "SIG{}", self.0),
        }
    }
}

/// Only one that a program can catch.
impl FromStr for SignalNumber {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let upper = text.to_ascii_uppercase();
        let stem = upper.strip_prefix("SIG").unwrap_or(&upper);
        let is_meant = |it: &Self| it.to_string()[3..] == *stem || it.0.to_string() == stem;
        match SignalSet::USABLE.iter().find(is_meant) {
            Some(signal) if SignalSet::CATCHABLE.contains(signal) => Ok(signal),
            Some(signal) => Err(format!("no program can catch {signal}")),
            None => Err(format!("there is no signal `{text}`; names are like SIGINT or TERM")),
        }
    }
}

/// As in the first word of a `sigset_t`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SignalSet(pub u64);

impl SignalSet {
    /// All but glibc's own.
    pub const USABLE: Self = Self(!(3 << 31));
    pub const CATCHABLE: Self =
        Self::USABLE.without(Self::of(SignalNumber::KILL)).without(Self::of(SignalNumber::STOP));

    pub const fn of(signal: SignalNumber) -> Self {
        Self(1 << (signal.0 - 1))
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn contains(self, signal: SignalNumber) -> bool {
        !self.among(Self::of(signal)).is_empty()
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// From the lowest.
    pub fn iter(self) -> impl Iterator<Item = SignalNumber> {
        let highest = 64 - self.0.leading_zeros() as u8;
        (1..=highest).map(SignalNumber).filter(move |&signal| self.contains(signal))
    }
}

impl FromIterator<SignalNumber> for SignalSet {
    fn from_iter<I: IntoIterator<Item = SignalNumber>>(signals: I) -> Self {
        signals.into_iter().map(Self::of).fold(Self::default(), Self::with)
    }
}
