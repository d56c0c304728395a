//! Transducer-defined Petri nets.
//!
//! A place is a word, and all have one length. There is a transition for each tuple of words that
//! one of three transducers accepts.

use std::fmt;
use std::io::{self, Write};

use super::commands::{Index, NameTable};
use super::transducer::{Letter, Track, Transducer, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionType {
    /// One token becomes one.
    Move,
    /// One becomes two.
    Fork,
    /// Two become one.
    Join,
}

/// What a word of a tuple is to its transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Pop1,
    Pop2,
    Push1,
    Push2,
}

impl Slot {
    pub const ALL: [Slot; 4] = [Slot::Pop1, Slot::Pop2, Slot::Push1, Slot::Push2];

    /// What it is called in a sentence.
    pub fn in_words(self) -> &'static str {
        ["input 1", "input 2", "output 1", "output 2"][self as usize]
    }
}

/// The paper's name, as it stands in states and symbols.
impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["pop1", "pop2", "push1", "push2"][*self as usize])
    }
}

impl TransitionType {
    pub const ALL: [Self; 3] = [Self::Move, Self::Fork, Self::Join];

    /// Its keyword in a file.
    pub fn name(self) -> &'static str {
        ["move", "fork", "join"][self as usize]
    }

    /// The words of a tuple: those that are read, then those that are guessed.
    pub fn slots(self) -> &'static [Slot] {
        match self {
            Self::Move => &[Slot::Pop1, Slot::Push1],
            Self::Fork => &[Slot::Pop1, Slot::Push1, Slot::Push2],
            Self::Join => &[Slot::Pop1, Slot::Pop2, Slot::Push1],
        }
    }

    /// The slot of the word at index `track` of a tuple.
    pub fn slot(self, track: usize) -> Slot {
        self.slots()[track]
    }

    /// What a sentence calls the word at index `track` of a tuple.
    pub fn word_name(self, track: usize) -> &'static str {
        match (self, self.slot(track)) {
            (Self::Join, Slot::Pop1) => "the first input",
            (Self::Fork, Slot::Push1) => "the first output",
            (_, Slot::Pop1) => "the input",
            (_, Slot::Pop2) => "the second input",
            (_, Slot::Push1) => "the output",
            (_, Slot::Push2) => "the second output",
        }
    }

    /// How many tokens it takes.
    pub fn inputs(self) -> usize {
        if self == Self::Join { 2 } else { 1 }
    }
}

/// A transition of the explicit net.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Firing {
    pub kind: TransitionType,
    /// One for each of the type's slots.
    pub words: Vec<Word>,
}

impl Firing {
    pub fn inputs(&self) -> &[Word] {
        &self.words[..self.kind.inputs()]
    }

    pub fn outputs(&self) -> &[Word] {
        &self.words[self.kind.inputs()..]
    }

    /// `join 01 + 10 → 11`, with each word spelled by `name`.
    pub fn describe(&self, name: impl Fn(&[Letter]) -> String) -> String {
        Self::spell(self.kind, self.words.iter().map(|word| name(word)).collect())
    }

    /// The same, from the name of each word.
    pub fn spell(kind: TransitionType, places: Vec<String>) -> String {
        let (inputs, outputs) = places.split_at(kind.inputs());
        format!("{} {} → {}", kind.name(), inputs.join(" + "), outputs.join(" + "))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tdpn {
    pub alphabet: NameTable,
    /// The place of the one initial token, and the final place, which is to be covered.
    pub init: Word,
    pub last: Word,
    /// By [`TransitionType`].
    pub transducers: [Transducer; 3],
    pub lines: Lines,
}

/// Where the parts of a net stand in its text. One that was generated has no text.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    pub init: usize,
    pub last: usize,
    /// By [`TransitionType`]: the line of its keyword, and that of each edge.
    pub transducers: [(usize, Vec<usize>); 3],
}

impl Tdpn {
    /// The number of letters in each place.
    pub fn length(&self) -> usize {
        self.init.len()
    }

    pub fn transducer(&self, kind: TransitionType) -> &Transducer {
        &self.transducers[kind as usize]
    }

    /// The explicit net has no more transitions than this.
    pub fn most_transitions(&self) -> u128 {
        let runs = self.transducers.iter().map(|transducer| transducer.count_runs(self.length()));
        runs.fold(0, u128::saturating_add)
    }

    /// The edges of a run that accepts a transition's words, if it is one of the net.
    pub fn run_for(&self, firing: &Firing) -> Option<Vec<usize>> {
        let transducer = self.transducer(firing.kind);
        let tracks: Vec<Track<'_>> = firing.words.iter().map(|word| Track::Is(word)).collect();
        transducer.run(transducer.leaving(transducer.start), 0, self.length(), &tracks)
    }

    /// What one letter of a word is called.
    pub fn unit(&self) -> &'static str {
        if self.alphabet.len() <= 2 { "bit" } else { "letter" }
    }

    /// An edge as a file has it: `p -> q : 0 1`.
    pub fn spell_edge(&self, kind: TransitionType, edge: usize) -> String {
        let transducer = self.transducer(kind);
        let edge = &transducer.edges[edge];
        let [from, to] = [edge.from, edge.to].map(|state| transducer.states.name(Index(state)));
        format!("{from} -> {to} : {}", self.spaced(&edge.letters[..kind.slots().len()]))
    }

    pub fn letter(&self, letter: Letter) -> &str {
        self.alphabet.name(Index(letter as usize))
    }

    /// Letters side by side, or with dots between if some are long. An unknown one is `?`.
    pub fn spell(&self, letters: impl IntoIterator<Item = Option<Letter>>) -> String {
        let are_short = self.alphabet.iter().all(|letter| letter.chars().count() == 1);
        let name = |letter: Option<Letter>| letter.map_or("?", |letter| self.letter(letter));
        let names: Vec<&str> = letters.into_iter().map(name).collect();
        names.join(if are_short { "" } else { "." })
    }

    /// Spells a word that is wholly known.
    pub fn word(&self, word: &[Letter]) -> String {
        self.spell(word.iter().copied().map(Some))
    }

    pub fn spaced(&self, letters: &[Letter]) -> String {
        letters.iter().map(|&letter| self.letter(letter)).collect::<Vec<_>>().join(" ")
    }

    /// Writes it as a `.tdpn` file.
    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "alphabet {}", self.alphabet.iter().collect::<Vec<_>>().join(" "))?;
        writeln!(out, "init {}", self.spaced(&self.init))?;
        writeln!(out, "final {}", self.spaced(&self.last))?;
        for kind in TransitionType::ALL {
            if !self.transducer(kind).edges.is_empty() {
                self.print_transducer(kind, out)?;
            }
        }
        Ok(())
    }

    fn print_transducer(&self, kind: TransitionType, out: &mut dyn Write) -> io::Result<()> {
        let transducer = self.transducer(kind);
        let name = |state: usize| transducer.states.name(Index(state));
        writeln!(out, "\n{} {{", kind.name())?;
        writeln!(out, "  start {}", name(transducer.start))?;
        write!(out, "  accept")?;
        for &state in &transducer.accepting {
            write!(out, " {}", name(state))?;
        }
        writeln!(out)?;
        for edge in 0..transducer.edges.len() {
            writeln!(out, "  {}", self.spell_edge(kind, edge))?;
        }
        writeln!(out, "}}")
    }
}
