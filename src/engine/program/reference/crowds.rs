//! A proof for any number of threads must hold for three.

use std::sync::Arc;

use super::graph::Graph;
use super::{random_c, seeds, truth};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::Answer;
use crate::engine::table::Engine;
use crate::engine::tabulate;
use crate::system::program::{Program, World};
use crate::system::table::Bound;
use crate::testing::Dice;

/// `threads` writes a program without its `main`. That is `main`, with each of `heads` for its `?`:
/// a loop without end, and one of three rounds.
fn compare(
    usual: u64,
    threads: impl Fn(&mut Dice) -> String,
    main: &str,
    heads: [&str; 2],
    load: fn(&str, bool) -> Option<Arc<dyn Program>>,
) {
    let mut proofs = 0;
    let mut runs = 0;
    for seed in seeds(0..usual) {
        let text = threads(&mut Dice::new(seed)) + main;
        let [any, three] = heads.map(|head| {
            World::new(load(&text.replace('?', head), seed % 4 == 0).unwrap(), Bound::Unbounded)
        });
        let graph = std::cell::LazyCell::new(|| Graph::of(&three.into(), 3000));
        let reach = Question::Reach("x == 2".to_owned());
        for question in [Question::Failure, Question::Deadlock, Question::Race, reach] {
            let is_met = truth::judge(&question);
            let is_right = match tabulate::prove(
                &any,
                std::slice::from_ref(&question),
                Engine::Auto,
                &Budget::endless().for_work(40_000),
            ) {
                Answer::Never(_) => {
                    let Some(graph) = &*graph else { continue };
                    proofs += 1;
                    !(0..graph.len()).filter_map(|it| graph[it].at.stepper.world()).any(is_met)
                }
                Answer::Found(witness) => {
                    runs += 1;
                    let mut end = any.clone();
                    end.run(&witness.moves).is_ok() && is_met(&end)
                }
                answer => matches!(answer, Answer::Unknown(it) if it.limit != Limit::Internal),
            };
            assert!(is_right, "seed {seed}, {question}:\n{text}");
        }
    }
    println!("{proofs} proofs, {runs} runs");
    assert!(proofs >= usual / 5 && runs >= usual / 10, "{proofs} proofs, {runs} runs");
}

fn before(text: String, main: &str) -> String {
    text.split(main).next().unwrap().to_owned()
}

#[test]
fn any_number_of_c_threads() {
    let main = "int main(void) { sem_init(&s, 0, 1); pthread_barrier_init(&gate, 0, 2);
        ? pthread_create(&handles[0], 0, first, 0); pthread_exit(0); }";
    let heads = ["while (__VERIFIER_nondet_bool())", "for (int i = 0; i < 3; i++)"];
    let threads = |dice: &mut Dice| before(random_c::program(dice), "int main");
    compare(40, threads, main, heads, random_c::load);
}
