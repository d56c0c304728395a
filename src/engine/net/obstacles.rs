//! Why a target that has been ruled out cannot be covered: markings that never are, each with its
//! ground, found backwards from the target.
//!
//! Every *obstacle* is proved by itself, so the list is true wherever it is cut off. Each is made
//! as small as it can be, which is what lets a few of them close the argument (Kaiser, Kroening
//! and Wahl widen their targets in the same way).

use super::definition::{Cover, Net};
use super::invariants::{Invariant, excluding};
use super::marking::{Marking, Transition};
use crate::base::budget::{Budget, Limit};

/// Nobody reads more.
const MOST_OBSTACLES: usize = 40;

/// A system whose configurations are seen as markings.
pub trait Coverable {
    /// Every way in which one step can make a configuration cover `marking`.
    fn ways(&self, marking: &Marking) -> Result<Vec<Way>, Limit>;

    /// Whether no run covers `marking`.
    fn is_never(&self, marking: &Marking, budget: &Budget) -> Result<bool, Limit>;

    /// A sum that rules `marking` out at once.
    fn invariant(&self, marking: &Marking, budget: &Budget) -> Option<Invariant>;
}

/// A step that brings a marking about.
#[derive(Clone, Debug)]
pub struct Way {
    /// The index of the transition, or of the rule.
    pub by: u32,
    /// What must be covered before it.
    pub needs: Marking,
    pub proviso: Proviso,
}

/// What else a step needs, that a marking does not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proviso {
    None,
    /// That a switch takes no thread past K.
    Switches,
    /// That a pop uncovers the right symbol.
    Beneath,
}

/// Why a way is never taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// It needs the obstacle with this index.
    Obstacle(usize),
    /// What it needs does happen, but never with its proviso.
    Proviso,
    /// There was no time or no room to find out.
    Unknown,
}

#[derive(Clone, Debug)]
pub enum Ground {
    /// There was no time to look for one.
    Unknown,
    /// It includes the obstacle with this index.
    Includes(usize),
    Invariant(Invariant),
    /// These are all the ways in which it could first come about.
    Ways(Vec<(Way, Block)>),
}

/// A marking that no run covers.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub marking: Marking,
    pub ground: Ground,
}

struct Search<'a> {
    system: &'a dyn Coverable,
    budget: &'a Budget,
    obstacles: Vec<Obstacle>,
    /// Markings that some run covers.
    covered: Vec<Marking>,
}

/// No run may cover any of `targets`. They are the first obstacles, and even with no budget at all
/// they get their ways. With `keeps_needs`, what those need is kept whole, and not made smaller.
pub fn obstacles(
    system: &dyn Coverable,
    targets: &[Marking],
    keeps_needs: bool,
    budget: &Budget,
) -> Vec<Obstacle> {
    let mut search = Search { system, budget, obstacles: Vec::new(), covered: Vec::new() };
    targets.iter().for_each(|target| _ = search.add(target.clone()));
    let mut at = 0;
    while at < search.obstacles.len() {
        let is_target = at < targets.len();
        if (is_target && at < MOST_OBSTACLES) || budget.check(0).is_ok() {
            search.obstacles[at].ground = search.ground(at, is_target && keeps_needs);
        }
        at += 1;
    }
    search.obstacles
}

impl Search<'_> {
    fn add(&mut self, marking: Marking) -> usize {
        self.obstacles.push(Obstacle { marking, ground: Ground::Unknown });
        self.obstacles.len() - 1
    }

    fn has_room(&self) -> bool {
        self.obstacles.len() < MOST_OBSTACLES
    }

    /// A part of the time that is left, so that one hard question does not take it all.
    fn slice(&self) -> Budget {
        let left = self.budget.remaining();
        left.map_or(self.budget.clone(), |time| self.budget.at_most(time / 4))
    }

    fn ground(&mut self, at: usize, keeps_whole: bool) -> Ground {
        let marking = self.obstacles[at].marking.clone();
        let is_smaller = |it: &Obstacle| it.marking != marking && marking.covers(&it.marking);
        if let Some(smaller) = self.obstacles.iter().position(is_smaller) {
            return Ground::Includes(smaller);
        }
        if let Some(invariant) = self.system.invariant(&marking, &self.slice()) {
            return Ground::Invariant(invariant);
        }
        let core = self.shrunk(marking.clone());
        if core != marking && self.has_room() {
            return Ground::Includes(self.add(core));
        }
        let Ok(mut ways) = self.system.ways(&marking) else { return Ground::Unknown };
        ways.retain(|way| !way.needs.covers(&marking));
        ways.sort_by_key(|way| way.needs.total());
        let blocked = |way: Way| {
            let block = self.block(&way, keeps_whole);
            (way, block)
        };
        Ground::Ways(ways.into_iter().map(blocked).collect())
    }

    fn block(&mut self, way: &Way, keeps_whole: bool) -> Block {
        if let Some(known) = self.obstacles.iter().position(|it| way.needs.covers(&it.marking)) {
            return Block::Obstacle(known);
        }
        if !self.has_room() {
            return Block::Unknown;
        }
        let is_never =
            if way.proviso == Proviso::None { Ok(true) } else { self.is_never(&way.needs) };
        match is_never {
            Ok(true) if keeps_whole => Block::Obstacle(self.add(way.needs.clone())),
            Ok(true) => {
                let core = self.shrunk(way.needs.clone());
                Block::Obstacle(self.add(core))
            }
            Ok(false) => Block::Proviso,
            Err(_) => Block::Unknown,
        }
    }

    fn is_never(&mut self, marking: &Marking) -> Result<bool, Limit> {
        if marking.is_empty() || self.covered.iter().any(|covered| covered.covers(marking)) {
            return Ok(false);
        }
        self.budget.check(0)?;
        let is_never = self.system.is_never(marking, &self.slice())?;
        if !is_never {
            self.covered.push(marking.clone());
        }
        Ok(is_never)
    }

    /// An obstacle without every token that it can do without, the lowest places first.
    fn shrunk(&mut self, mut marking: Marking) -> Marking {
        for (place, count) in marking.clone().iter() {
            let (mut low, mut high) = (0, count);
            while low < high {
                let fewer = if low == 0 { 0 } else { low.midpoint(high) };
                let lowered = |(at, tokens)| (at, if at == place { fewer } else { tokens });
                let smaller: Marking = marking.iter().map(lowered).collect();
                if self.is_never(&smaller) == Ok(true) {
                    (marking, high) = (smaller, fewer);
                } else {
                    low = fewer + 1;
                }
            }
        }
        marking
    }
}

impl Coverable for Net {
    fn ways(&self, marking: &Marking) -> Result<Vec<Way>, Limit> {
        let helps = |transition: &Transition| transition.gains().any(|it| marking.get(it) > 0);
        let way = |(by, transition)| {
            Ok(Way { by, needs: marking.before(transition)?, proviso: Proviso::None })
        };
        (0..).zip(&self.transitions).filter(|(_, it)| helps(it)).map(way).collect()
    }

    fn is_never(&self, marking: &Marking, budget: &Budget) -> Result<bool, Limit> {
        let asked = Net { targets: vec![marking.clone()], ..self.clone() };
        Ok(matches!(super::cover(&asked, budget)?, Cover::Never(_)))
    }

    /// A sum that stays at zero only lists places that are never marked. Their ways say more.
    fn invariant(&self, marking: &Marking, budget: &Budget) -> Option<Invariant> {
        budget.check(0).ok()?;
        excluding(self, marking, budget).filter(|invariant| invariant.ceiling > 0)
    }
}
