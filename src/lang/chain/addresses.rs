//! RNP → TDPN.
//!
//! The word of a place, its *address*, is the number of its spot and then its depth, both in
//! binary. The transducers compare depths bit by bit, so no depth is ever unfolded.

use rustc_hash::FxHashMap;

use super::commands::Op;
use super::rnp::{Config, Rnp};
use super::tdpn::{Firing, Tdpn, TransitionType};
use super::transducer::{Edge, Letter, Transducer, Word};
use crate::system::table::TooManyRules;

/// A place of the net, apart from its depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Spot {
    /// This command is the next.
    Command(usize),
    /// One unit of this counter.
    Counter(usize),
    /// The call at this command is under way.
    Calls(usize),
    /// This procedure has returned, and its caller has not gone on yet.
    Returns(usize),
    Halt,
}

/// How the depths of a transition's places are related. Only the second is ever one deeper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Depths {
    Equal,
    Deeper,
    /// Deeper, and still less than the greatest depth. The paper omits this test and the next.
    DeeperBelowMax,
    DeeperAtMax,
}

/// A transition of the net at every depth.
struct Shape {
    kind: TransitionType,
    spots: Vec<Spot>,
    depths: Depths,
}

/// The numbering of an RNP's places.
pub struct Addresses {
    /// Sorted.
    spots: Vec<Spot>,
    /// The procedure of each command that returns.
    returns_from: FxHashMap<usize, usize>,
    spot_bits: usize,
    depth_bits: usize,
}

/// A number in binary, the highest bit first.
fn bits(number: u64, width: usize) -> impl Iterator<Item = Letter> {
    (0..width).rev().map(move |bit| (number >> bit & 1) as Letter)
}

fn width_of(largest: u64) -> usize {
    (u64::BITS - largest.leading_zeros()) as usize
}

impl Addresses {
    pub fn new(rnp: &Rnp) -> Self {
        let commands = &rnp.code.commands;
        let calls = (0..commands.len()).filter(|&at| matches!(commands[at].op, Op::Call(_)));
        let mut spots: Vec<Spot> = (0..commands.len()).map(Spot::Command).collect();
        spots.extend((0..rnp.code.counters.len()).map(Spot::Counter));
        spots.extend(calls.map(Spot::Calls));
        spots.extend((0..rnp.procedures.len()).map(Spot::Returns));
        spots.push(Spot::Halt);
        let mut returns_from = FxHashMap::default();
        for (procedure, bodies) in rnp.procedures.iter().enumerate() {
            for at in bodies.below_max.clone().chain(bodies.at_max.clone()) {
                if commands[at].op == Op::Return {
                    returns_from.insert(at, procedure);
                }
            }
        }
        let spot_bits = width_of(spots.len() as u64 - 1);
        Addresses { spots, returns_from, spot_bits, depth_bits: width_of(rnp.depth) }
    }

    fn address(&self, spot: Spot, depth: u64) -> Word {
        let number = self.spots.binary_search(&spot).unwrap_or_default();
        bits(number as u64, self.spot_bits).chain(bits(depth, self.depth_bits)).collect()
    }

    /// The spot and the depth of a word, if it is an address.
    pub fn decode(&self, word: &[Letter]) -> Option<(Spot, u64)> {
        let number =
            |bits: &[Letter]| bits.iter().fold(0u64, |number, &bit| number << 1 | u64::from(bit));
        let (spot, depth) = word.split_at_checked(self.spot_bits)?;
        Some((*self.spots.get(number(spot) as usize)?, number(depth)))
    }

    /// The transitions for a command. A call has three: into either body, and back.
    fn shapes(&self, rnp: &Rnp, at: usize) -> Vec<Shape> {
        use TransitionType::{Fork, Join, Move};
        let here = Spot::Command(at);
        let next = Spot::Command(at + 1);
        let shape = |kind, spots: &[Spot], depths| Shape { kind, spots: spots.to_vec(), depths };
        let go = |to: Spot| shape(Move, &[here, to], Depths::Equal);
        match rnp.code.commands[at].op {
            Op::Inc(x) => vec![shape(Fork, &[here, next, Spot::Counter(x)], Depths::Equal)],
            Op::Dec(x) => vec![shape(Join, &[here, Spot::Counter(x), next], Depths::Equal)],
            Op::Goto(to) => vec![go(Spot::Command(to))],
            Op::Either(one, other) => vec![go(Spot::Command(one)), go(Spot::Command(other))],
            Op::Return => match self.returns_from.get(&at) {
                Some(&procedure) => vec![go(Spot::Returns(procedure))],
                None => Vec::new(),
            },
            Op::Halt | Op::IfZero { .. } => vec![go(Spot::Halt)],
            Op::Call(procedure) => {
                let bodies = &rnp.procedures[procedure];
                let below_max = Spot::Command(bodies.below_max.start);
                let at_max = Spot::Command(bodies.at_max.start);
                let calls = Spot::Calls(at);
                vec![
                    shape(Fork, &[here, below_max, calls], Depths::DeeperBelowMax),
                    shape(Fork, &[here, at_max, calls], Depths::DeeperAtMax),
                    shape(Join, &[calls, Spot::Returns(procedure), next], Depths::Deeper),
                ]
            }
        }
    }

    fn firing(&self, shape: Shape, depth: u64) -> Firing {
        let mut words = Vec::new();
        for (track, spot) in shape.spots.into_iter().enumerate() {
            let is_deeper = track == 1 && shape.depths != Depths::Equal;
            words.push(self.address(spot, depth + u64::from(is_deeper)));
        }
        Firing { kind: shape.kind, words }
    }

    /// The transition that executes the current command. For `return` it is the first of two.
    pub fn execute(&self, rnp: &Rnp, config: &Config, second: bool) -> Firing {
        let depth = config.calls.len() as u64;
        let takes_second_shape = match rnp.op(config) {
            Op::Call(_) => depth + 1 == rnp.depth,
            Op::Either(..) => second,
            _ => false,
        };
        self.firing(self.shapes(rnp, config.at).swap_remove(takes_second_shape.into()), depth)
    }

    /// The second transition of a `return`, which ends the innermost call.
    pub fn come_back(&self, rnp: &Rnp, config: &Config) -> Option<Firing> {
        let shape = self.shapes(rnp, *config.calls.last()? as usize).pop()?;
        Some(self.firing(shape, config.calls.len() as u64 - 1))
    }

    /// The net whose final place can be covered exactly if `rnp` can halt.
    pub fn tdpn(&self, rnp: &Rnp) -> Result<Tdpn, TooManyRules> {
        TooManyRules::check((rnp.code.commands.len() * self.spot_bits) as u128)?;
        let mut tdpn = Tdpn {
            init: self.address(Spot::Command(rnp.main.start), 0),
            last: self.address(Spot::Halt, 0),
            ..Tdpn::default()
        };
        tdpn.alphabet.intern("0");
        tdpn.alphabet.intern("1");
        let shapes: Vec<Shape> =
            (0..rnp.code.commands.len()).flat_map(|at| self.shapes(rnp, at)).collect();
        for (kind, transducer) in TransitionType::ALL.into_iter().zip(&mut tdpn.transducers) {
            transducer.state("t0");
            let max = bits(rnp.depth, self.depth_bits).collect();
            let mut writer = Writer { transducer, kind, max, trie: FxHashMap::default() };
            for shape in shapes.iter().filter(|shape| shape.kind == kind) {
                writer.accept(&self.columns(&shape.spots), shape.depths);
            }
        }
        Ok(tdpn)
    }

    /// For each bit of a spot's number, that bit of each of `spots`.
    fn columns(&self, spots: &[Spot]) -> Vec<[Letter; 3]> {
        let mut columns = vec![[0; 3]; self.spot_bits];
        for (track, &spot) in spots.iter().enumerate() {
            for (column, bit) in columns.iter_mut().zip(self.address(spot, 0)) {
                column[track] = bit;
            }
        }
        columns
    }
}

/// How far a comparison of depths has got, from the highest bit down.
#[derive(Clone, Copy)]
struct Comparison {
    depths: Depths,
    position: usize,
    /// The bit where the two depths part has been read: the rest is ones above zeros.
    carried: bool,
    /// The deeper one has been equal to the greatest depth so far.
    tight: bool,
}

impl Comparison {
    fn new(depths: Depths) -> Self {
        let tight = matches!(depths, Depths::DeeperBelowMax | Depths::DeeperAtMax);
        Comparison { depths, position: 0, carried: false, tight }
    }

    /// The name of its state in the transducer.
    fn name(self) -> String {
        let relation = ["eq", "inc", "below", "max"][self.depths as usize];
        let carried = if self.carried { "c" } else { "" };
        let tight = if self.tight { "t" } else { "" };
        format!("{relation}{}{carried}{tight}", self.position)
    }

    /// Whether the depths are related as they should be, once all bits are read.
    fn is_met(self) -> bool {
        match self.depths {
            Depths::Equal => true,
            Depths::Deeper | Depths::DeeperBelowMax => self.carried && !self.tight,
            Depths::DeeperAtMax => self.carried && self.tight,
        }
    }

    /// The next bits that the shallower and the deeper depth can have.
    fn next_bits(self) -> &'static [(Letter, Letter)] {
        match (self.depths, self.carried) {
            (Depths::Equal, _) => &[(0, 0), (1, 1)],
            (_, false) => &[(0, 0), (1, 1), (0, 1)],
            (_, true) => &[(1, 0)],
        }
    }

    /// After these bits, where the greatest depth has the bit `max`. `None` if they break the test.
    fn after(self, shallow: Letter, deep: Letter, max: Letter) -> Option<Self> {
        let tight = self.tight && deep == max;
        let passes_max = self.tight && deep > max;
        let misses_max = self.depths == Depths::DeeperAtMax && !tight;
        let carried = self.carried || shallow < deep;
        let next = Comparison { position: self.position + 1, carried, tight, ..self };
        (!passes_max && !misses_max).then_some(next)
    }
}

/// Writes one transducer: a trie over the numbers of spots, and then comparisons of depths.
struct Writer<'a> {
    transducer: &'a mut Transducer,
    kind: TransitionType,
    /// The bits of the greatest depth.
    max: Word,
    /// The trie's edges, by state, letters and (on the last level) the comparison that follows.
    trie: FxHashMap<(usize, [Letter; 3], Option<Depths>), usize>,
}

impl Writer<'_> {
    /// Adds a path for one tuple of spots, which leads on to the comparison of their depths.
    fn accept(&mut self, columns: &[[Letter; 3]], depths: Depths) {
        let mut from = 0;
        for (position, &letters) in columns.iter().enumerate() {
            let then = (position + 1 == columns.len()).then_some(depths);
            if let Some(&known) = self.trie.get(&(from, letters, then)) {
                from = known;
                continue;
            }
            let to = match then {
                Some(depths) => self.compare(Comparison::new(depths)),
                None => self.transducer.state(&format!("t{}", self.transducer.states.len())),
            };
            self.transducer.add(Edge { from, to, letters });
            self.trie.insert((from, letters, then), to);
            from = to;
        }
    }

    /// T_eq and T_inc. Returns the state for `now`. The recursion is as deep as a depth has bits.
    fn compare(&mut self, now: Comparison) -> usize {
        let known = self.transducer.states.len();
        let from = self.transducer.state(&now.name());
        if from < known {
            return from;
        }
        let Some(&max) = self.max.get(now.position) else {
            if now.is_met() {
                self.transducer.accepting.insert(from);
            }
            return from;
        };
        for &(shallow, deep) in now.next_bits() {
            if let Some(next) = now.after(shallow, deep, max) {
                let to = self.compare(next);
                let third = if self.kind == TransitionType::Move { 0 } else { shallow };
                self.transducer.add(Edge { from, to, letters: [shallow, deep, third] });
            }
        }
        from
    }
}
