//! RNP → TDPN. A place's address is its number and then its depth, both in binary, so no depth is ever unfolded.

use rustc_hash::FxHashMap;

use super::commands::Op;
use super::rnp::{Config, Rnp};
use super::tdpn::{Firing, Tdpn, TransitionType};
use super::transducer::{Edge, Letter, Transducer, Word};
use crate::model::TooManyRules;

/// A place of the net, apart from its depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Spot {
    Command(usize),
    Counter(usize),
    /// The call at this command is under way.
    Calls(usize),
    Returns(usize),
    Halt,
}

/// How the depths of a transition's places are related. Only the second place is ever one deeper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Depths {
    Equal,
    Deeper,
    /// Deeper, and still less than the greatest depth. The paper omits this test and the next.
    DeeperBelowMax,
    DeeperAtMax,
}

type Shape = (TransitionType, Vec<Spot>, Depths);

pub struct Addresses {
    /// Sorted.
    spots: Vec<Spot>,
    /// The procedure of each command that returns.
    returns_from: FxHashMap<usize, usize>,
    spot_bits: usize,
    depth_bits: usize,
}

fn bits(number: u64, width: usize) -> impl Iterator<Item = Letter> {
    (0..width).rev().map(move |bit| (number >> bit & 1) as Letter)
}

impl Addresses {
    pub fn new(rnp: &Rnp) -> Self {
        let commands = &rnp.code.commands;
        let calls = (0..commands.len())
            .filter(|&at| matches!(commands[at].op, Op::Call(_)))
            .map(Spot::Calls);
        let spots: Vec<Spot> = (0..commands.len())
            .map(Spot::Command)
            .chain((0..rnp.code.counters.len()).map(Spot::Counter))
            .chain(calls)
            .chain((0..rnp.procedures.len()).map(Spot::Returns))
            .chain([Spot::Halt])
            .collect();
        let bodies = rnp.procedures.iter().enumerate().flat_map(|(index, bodies)| {
            bodies.iter().cloned().flatten().map(move |at| (at, index))
        });
        let width = |largest: u64| (u64::BITS - largest.leading_zeros()) as usize;
        let returns_from = bodies.filter(|&(at, _)| commands[at].op == Op::Return).collect();
        Addresses {
            spot_bits: width(spots.len() as u64 - 1),
            depth_bits: width(rnp.depth),
            spots,
            returns_from,
        }
    }

    pub fn address(&self, spot: Spot, depth: u64) -> Word {
        let number = self.spots.binary_search(&spot).unwrap_or_default();
        bits(number as u64, self.spot_bits).chain(bits(depth, self.depth_bits)).collect()
    }

    pub fn decode(&self, word: &[Letter]) -> Option<(Spot, u64)> {
        let number =
            |bits: &[Letter]| bits.iter().fold(0u64, |number, &bit| number << 1 | u64::from(bit));
        let (spot, depth) = word.split_at_checked(self.spot_bits)?;
        Some((*self.spots.get(number(spot) as usize)?, number(depth)))
    }

    /// The transitions for a command. A call has three: into either body, and back.
    fn shapes(&self, rnp: &Rnp, at: usize) -> Vec<Shape> {
        let (here, next) = (Spot::Command(at), Spot::Command(at + 1));
        let go = |to: Spot| (TransitionType::Move, vec![here, to], Depths::Equal);
        match rnp.code.commands[at].op {
            Op::Inc(counter) => {
                vec![(
                    TransitionType::Fork,
                    vec![here, next, Spot::Counter(counter)],
                    Depths::Equal,
                )]
            }
            Op::Dec(counter) => {
                vec![(
                    TransitionType::Join,
                    vec![here, Spot::Counter(counter), next],
                    Depths::Equal,
                )]
            }
            Op::Goto(to) => vec![go(Spot::Command(to))],
            Op::Either(one, other) => vec![go(Spot::Command(one)), go(Spot::Command(other))],
            Op::Return => self
                .returns_from
                .get(&at)
                .map(|&procedure| go(Spot::Returns(procedure)))
                .into_iter()
                .collect(),
            Op::Halt | Op::IfZero { .. } => vec![go(Spot::Halt)],
            Op::Call(procedure) => {
                let enter = |body: usize| {
                    vec![
                        here,
                        Spot::Command(rnp.procedures[procedure][body].start),
                        Spot::Calls(at),
                    ]
                };
                vec![
                    (TransitionType::Fork, enter(0), Depths::DeeperBelowMax),
                    (TransitionType::Fork, enter(1), Depths::DeeperAtMax),
                    (
                        TransitionType::Join,
                        vec![Spot::Calls(at), Spot::Returns(procedure), next],
                        Depths::Deeper,
                    ),
                ]
            }
        }
    }

    fn firing(&self, (kind, spots, depths): Shape, depth: u64) -> Firing {
        let deeper = |track: usize| u64::from(track == 1 && depths != Depths::Equal);
        Firing {
            kind,
            words: spots
                .into_iter()
                .enumerate()
                .map(|(track, spot)| self.address(spot, depth + deeper(track)))
                .collect(),
        }
    }

    /// The transition that executes the current command. For `return` it is the first of two.
    pub fn execute(&self, rnp: &Rnp, config: &Config, second: bool) -> Firing {
        let depth = config.calls.len() as u64;
        let which = match rnp.op(config) {
            Op::Call(_) => depth + 1 == rnp.depth,
            Op::Either(..) => second,
            _ => false,
        };
        self.firing(self.shapes(rnp, config.at).swap_remove(which.into()), depth)
    }

    /// The second transition of a `return`, which ends the innermost call.
    pub fn come_back(&self, rnp: &Rnp, config: &Config) -> Option<Firing> {
        let shape = self.shapes(rnp, *config.calls.last()? as usize).pop()?;
        Some(self.firing(shape, config.calls.len() as u64 - 1))
    }

    pub fn tdpn(&self, rnp: &Rnp) -> Result<Tdpn, TooManyRules> {
        TooManyRules::check((rnp.code.commands.len() * self.spot_bits) as u128)?;
        let (init, last) =
            (self.address(Spot::Command(rnp.main.start), 0), self.address(Spot::Halt, 0));
        let mut tdpn = Tdpn { init, last, ..Tdpn::default() };
        tdpn.alphabet.intern("0");
        tdpn.alphabet.intern("1");
        let shapes: Vec<Shape> =
            (0..rnp.code.commands.len()).flat_map(|at| self.shapes(rnp, at)).collect();
        for (kind, transducer) in TransitionType::ALL.into_iter().zip(&mut tdpn.transducers) {
            let mut writer = Writer {
                transducer,
                max: bits(rnp.depth, self.depth_bits).collect(),
                kind,
                edges: FxHashMap::default(),
            };
            writer.transducer.state("t0");
            for (_, spots, depths) in shapes.iter().filter(|shape| shape.0 == kind) {
                let words: Vec<Word> = spots.iter().map(|&spot| self.address(spot, 0)).collect();
                let letters = |position: usize| {
                    [0, 1, 2].map(|track| words.get(track).map_or(0, |word| word[position]))
                };
                writer.accept((0..self.spot_bits).map(letters), *depths);
            }
        }
        Ok(tdpn)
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

struct Writer<'a> {
    transducer: &'a mut Transducer,
    kind: TransitionType,
    max: Word,
    /// Edges of the trie of place numbers, by state, letters and (on the last level) what follows.
    edges: FxHashMap<(usize, [Letter; 3], Option<Depths>), usize>,
}

impl Writer<'_> {
    /// Adds a path for one tuple of place numbers, which leads on to the comparison of their depths.
    fn accept(&mut self, letters: impl ExactSizeIterator<Item = [Letter; 3]>, depths: Depths) {
        let (length, mut from) = (letters.len(), 0);
        for (position, letters) in letters.enumerate() {
            let then = (position + 1 == length).then_some(depths);
            from = self.edges.get(&(from, letters, then)).copied().unwrap_or_else(|| {
                let tight = matches!(depths, Depths::DeeperBelowMax | Depths::DeeperAtMax);
                let to = match then {
                    Some(depths) => {
                        self.compare(Comparison { depths, position: 0, carried: false, tight })
                    }
                    None => self.transducer.state(&format!("t{}", self.transducer.states.len())),
                };
                self.transducer.add(Edge { from, to, letters });
                self.edges.insert((from, letters, then), to);
                to
            });
        }
    }

    /// T_eq and T_inc. The recursion is as deep as a depth has bits.
    fn compare(&mut self, now: Comparison) -> usize {
        let Comparison { depths, position, carried, tight } = now;
        let name = ["eq", "inc", "below", "max"][depths as usize];
        let known = self.transducer.states.len();
        let from = self.transducer.state(&format!(
            "{name}{position}{}{}",
            if carried { "c" } else { "" },
            if tight { "t" } else { "" }
        ));
        if from < known {
            return from;
        }
        let Some(&limit) = self.max.get(position) else {
            if depths == Depths::Equal || (carried && tight == (depths == Depths::DeeperAtMax)) {
                self.transducer.accepting.insert(from);
            }
            return from;
        };
        let pairs: &[(Letter, Letter)] = match (depths, carried) {
            (Depths::Equal, _) => &[(0, 0), (1, 1)],
            (_, false) => &[(0, 0), (1, 1), (0, 1)],
            (_, true) => &[(1, 0)],
        };
        for &(shallow, deep) in pairs {
            let next = Comparison {
                depths,
                position: position + 1,
                carried: carried || shallow < deep,
                tight: tight && deep == limit,
            };
            if !(tight && deep > limit) && (next.tight || depths != Depths::DeeperAtMax) {
                let to = self.compare(next);
                self.transducer.add(Edge {
                    from,
                    to,
                    letters: [
                        shallow,
                        deep,
                        if self.kind == TransitionType::Move { 0 } else { shallow },
                    ],
                });
            }
        }
        from
    }
}
