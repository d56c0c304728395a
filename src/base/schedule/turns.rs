//! Gives several questions ever longer turns, so that a hard one does not hold up an easy one.

use crate::base::budget::Budget;

/// What a question's turn came to.
pub enum TurnEnd<T> {
    /// This answers all the questions.
    Decisive(T),
    /// A longer turn would tell no more.
    Settled,
    OutOfTime,
}

/// Calls `ask` with the index of a question and its turn, until one is decisive, all are settled
/// or the budget ends. The first turns have this much work, and the last open question has all.
pub fn in_turns<T>(
    budget: &Budget,
    questions: usize,
    first_turn: u64,
    mut ask: impl FnMut(usize, &Budget) -> TurnEnd<T>,
) -> Option<T> {
    let mut open: Vec<usize> = (0..questions).collect();
    let mut work = first_turn;
    while !open.is_empty() {
        let round = std::mem::take(&mut open);
        for &question in &round {
            let is_last = open.is_empty() && round.last() == Some(&question);
            let turn = if is_last { budget.clone() } else { budget.for_work(work) };
            match ask(question, &turn) {
                TurnEnd::Decisive(answer) => return Some(answer),
                TurnEnd::OutOfTime if !is_last && !budget.is_over() => open.push(question),
                TurnEnd::OutOfTime | TurnEnd::Settled => {}
            }
        }
        work = work.saturating_mul(budget.tuning().turn_growth);
    }
    None
}
