//! A run that a search goes back along, with configurations kept near its end if it is long.

use crate::session::trace::History;
use crate::system::stepper::Stepper;
use crate::system::table::Move;

/// A shorter run is simply taken again from its start.
const LONG_RUN: usize = 20_000;
/// How far from the end the last but one is kept. Each before it is four times as far.
const FIRST_DISTANCE: usize = 64;

pub struct Retrace {
    pub moves: Vec<Move>,
    /// Earliest first. The start is not among them.
    pub kept: Vec<Stepper>,
}

impl Retrace {
    /// The current run up to a step.
    pub fn of(history: &History, length: usize) -> Self {
        let distances = std::iter::successors(Some(FIRST_DISTANCE), |distance| Some(4 * distance));
        let distances = std::iter::once(0).chain(distances);
        let steps =
            distances.take_while(|&it| it < length && length > LONG_RUN).map(|it| length - it);
        let mut kept: Vec<Stepper> =
            steps.filter_map(|it| history.world_at(it)).map(Stepper::from).collect();
        kept.reverse();
        Retrace { moves: history.moves(length), kept }
    }

    /// The configuration after a step, from that of an earlier one.
    pub fn at(&self, earlier: &Stepper, step: usize) -> Option<Stepper> {
        let nearer = self.kept.iter().rfind(|it| (earlier.steps()..=step).contains(&it.steps()));
        let mut stepper = nearer.unwrap_or(earlier).clone();
        stepper.run(&self.moves[stepper.steps()..step]).ok().map(|()| stepper)
    }
}
