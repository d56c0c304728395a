//! Carries transitions of the net, and commands of the RNP, down to the threads.

use rustc_hash::FxHashMap;

use super::commands::Op;
use super::levels::Chain;
use super::progress::RnpPosition;
use super::tdpn::Firing;
use crate::base::budget::Budget;
use crate::lower::driver::StackDriver;

/// Each method returns `None` if the threads cannot follow.
pub struct Carrier<'a> {
    chain: &'a Chain,
    pub driver: StackDriver,
    /// The transducer's run for each transition that has been fired.
    runs: FxHashMap<Firing, Vec<usize>>,
}

impl<'a> Carrier<'a> {
    pub fn new(chain: &'a Chain, driver: StackDriver) -> Self {
        Carrier { chain, driver, runs: FxHashMap::default() }
    }

    /// Fires a transition, or completes it if it is under way.
    pub fn fire(&mut self, firing: &Firing) -> Option<()> {
        if !self.runs.contains_key(firing) {
            self.runs.insert(firing.clone(), self.chain.levels.tdpn.run_for(firing)?);
        }
        self.chain.threads.fire(&mut self.driver, firing, &self.runs[firing])
    }

    /// Goes on to the target, with a token that is on the final place.
    pub fn finish(&mut self) -> Option<()> {
        self.chain.threads.finish(&mut self.driver, &self.chain.levels.tdpn.last)
    }

    /// Executes up to `most` commands of the RNP, guessing by `picks`. After `halt` it finishes.
    pub fn execute(&mut self, picks: &[bool], most: usize, budget: &Budget) -> Option<()> {
        let (rnp, addresses) = self.chain.levels.rnp.as_ref()?;
        let tokens = self.chain.tokens(self.driver.machine());
        let RnpPosition { mut config, mut is_returning } = self.chain.rnp_position(&tokens)?;
        let mut picks = picks.iter();
        for _ in 0..most {
            budget.check(0).ok()?;
            let op = rnp.op(&config);
            let second = matches!(op, Op::Either(..)) && *picks.next()?;
            if !is_returning {
                self.fire(&addresses.execute(rnp, &config, second))?;
            }
            is_returning = false;
            match op {
                Op::Halt => return self.finish(),
                Op::Return => self.fire(&addresses.come_back(rnp, &config)?)?,
                _ => {}
            }
            rnp.step(&mut config, second).ok()?;
        }
        Some(())
    }
}
