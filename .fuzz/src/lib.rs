//! What every fuzz target does with an input that is accepted.

pub mod assembly;
pub mod c;
mod grammar;
pub mod system;

use dcps::{Model, Run};

/// Takes a few moves and asks for every report. None of it may panic, and a legal move must be
/// taken.
pub fn exercise(mut run: Run) {
    for turn in 0..12 {
        let moves = run.moves();
        if let Some(&next) = moves.get(turn % moves.len().max(1)) {
            run.step(next).expect("a listed move is legal");
        }
    }
    for command in ["print", "why", "branches", "back 3", "moves", "take 1"] {
        let _ = run.execute(command);
    }
}

pub fn source(name: &str, bytes: &[u8]) {
    if let Ok(model) = Model::parse(name, bytes) {
        exercise(Run::new(&model));
    }
}
