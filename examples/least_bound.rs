//! Finds the least K at which a model reaches its target, and prints the run.
//!
//! `cargo run --example least_bound -- examples/ping-pong.dcps`

use std::time::Duration;

use dcps::{Bound, Error, Model, Run, Verdict};

fn main() -> Result<(), Error> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "examples/ping-pong.dcps".to_owned());
    let model = Model::open(path)?;
    for k in 0..=8 {
        let mut run = Run::new(&model.with_bound(Bound::Finite(k))?);
        match run.check(Some(Duration::from_secs(10))) {
            Verdict::Unreachable => println!("K = {k}: unreachable"),
            Verdict::Unknown(limit) => println!("K = {k}: unknown, as {limit}"),
            Verdict::Reachable(moves) => {
                println!("K = {k}: reachable");
                for next in moves.unwrap_or_default() {
                    run.step(next)?;
                    println!("  {:<12} {}", next.to_string(), run.state());
                }
                break;
            }
        }
    }
    Ok(())
}
