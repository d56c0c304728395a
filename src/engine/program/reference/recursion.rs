//! Sets the table of a recursive C program against its interpreter.
//!
//! Each program is compiled twice. With a limit on its depth, the plain search knows every verdict,
//! and the table must give the same. Without one it has those runs and more.

use super::graph::Graph;
use super::random_c::{PRELUDE, load};
use super::script::Script;
use super::{seeds, truth};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::engine::program::Answer;
use crate::engine::table::Engine;
use crate::engine::tabulate::prove;
use crate::system::program::World;
use crate::system::table::Bound;
use crate::testing::Dice;

/// What a function does. `t` is a local, `d` the depth that is left, and `NEXT` the callee's.
const STATEMENTS: [&str; 16] = [
    "x = (x + 1) % 3;",
    "x = (x + t) % 3;",
    "t = x;",
    "y = t == 1;",
    "t = (t + 1) % 3;",
    "if (t == 2 && x == 1) abort();",
    "if (x == 2) return t;",
    "pthread_mutex_lock(&m); x = t; pthread_mutex_unlock(&m);",
    "if (t == 1) pthread_mutex_lock(&n);",
    "if (t == 2) pthread_exit(0);",
    "if (y && t == 2) exit(0);",
    "{ int own = t; bump(&own); t = own; }",
    "t = pair(t).second;",
    "t = 2 / (2 - same(t));",
    "{ int *cell = malloc(4); *cell = t; t = *cell; free(cell); }",
    "if (t == 2) { int own = 0; shared = &own; y = 0; } else if (shared) t = *shared;",
];

const CALLS: [&str; 6] = [
    "if (DEEPER) t = f(t, NEXT);",
    "if (DEEPER) t = g(t, NEXT);",
    "if (DEEPER) x = (f(x, NEXT) + t) % 3;",
    "if (DEEPER) return g((t + 1) % 3, NEXT);",
    "if (DEEPER) { int own = t; bump(&own); f(0, NEXT); t = own; }",
    "if (DEEPER) { pthread_mutex_lock(&m); g(t, NEXT); pthread_mutex_unlock(&m); }",
];

const HELPERS: &str = "\
_Bool __VERIFIER_nondet_bool(void); int f(int, int), g(int, int);
struct two { long first, second; };
struct two pair(int n) { struct two both = { n, (n + 2) % 3 }; return both; }
int same(int n) { return n; }
void bump(int *n) { *n = (*n + 1) % 3; }
";

fn program(dice: &mut Dice) -> String {
    let mut script = Script::new(dice, &format!("{PRELUDE}{HELPERS}"));
    for name in ["f", "g"] {
        script.line_with("int ?(int t, int d) {", name);
        for place in 0..3 {
            if place == 1 {
                script.one_of(&CALLS);
            } else if !script.one_in(4) {
                script.one_of(&STATEMENTS);
            }
        }
        script.line("return t;");
        script.line("}");
    }
    script.line("void *other(void *unused) { g(1, 0); return 0; }");
    script.line("int main(void) {");
    let has_thread = !script.one_in(3);
    if has_thread {
        script.line("pthread_t child; pthread_create(&child, 0, other, 0);");
    }
    script.line("int t = f(0, DEPTH);");
    if has_thread && script.one_in(2) {
        script.line("pthread_join(child, 0);");
    }
    script.one_of(&["if (t == 2) abort();", "if (t == x + 1) abort();", "pthread_exit(0);"]);
    script.line("}");
    script.text
}

fn start(text: &str, [deeper, next, depth]: [&str; 3], bound: Bound) -> World {
    let text = text.replace("DEEPER", deeper).replace("NEXT", next).replace("DEPTH", depth);
    World::new(load(&text, false).unwrap_or_else(|| panic!("refused:\n{text}")), bound)
}

/// Whether the table finds it, unless it gives up.
fn table_finds(from: &World, question: &Question, text: &str) -> Option<bool> {
    let budget = Budget::endless().for_work(300_000);
    match prove(from, std::slice::from_ref(question), Engine::Auto, &budget) {
        Answer::Found(witness) => {
            let mut end = from.clone();
            assert!(end.run(&witness.moves).is_ok() && truth::judge(question)(&end), "{text}");
            Some(true)
        }
        Answer::Never(_) => Some(false),
        Answer::Unknown(short) if short.limit != Limit::Internal => {
            println!("{question} under K = {}: {short:?}", from.bound());
            None
        }
        answer => panic!("{answer:?}\n{text}"),
    }
}

#[test]
fn the_table_of_a_recursive_c_program_agrees_with_its_interpreter() {
    let reach = Question::Reach("x == 2".to_owned());
    let questions = [Question::Failure, Question::Deadlock, Question::Race, reach];
    // For each question, how often each depth had either verdict.
    let mut decided = [[[0; 2]; 2]; 4];
    let mut asked = 0;
    for seed in seeds(0..40) {
        let dice = &mut Dice::new(seed);
        let bound = Bound::Finite(dice.below(3) as u32);
        let text = program(dice);
        let limited = start(&text, ["d && __VERIFIER_nondet_bool()", "d - 1", "2"], bound);
        let endless = start(&text, ["__VERIFIER_nondet_bool()", "0", "0"], bound);
        let Some(graph) = Graph::of(&limited.clone().into(), 4000) else { continue };
        for (question, decided) in questions.iter().zip(&mut decided) {
            let mut worlds = (0..graph.len()).filter_map(|it| graph[it].at.stepper.world());
            let is_there = worlds.any(|world| truth::judge(question)(world));
            let context = format!("seed {seed}, {question}, K = {bound}\n{text}");
            asked += 2;
            if let Some(found) = table_finds(&limited, question, &context) {
                assert_eq!(found, is_there, "{context}");
                decided[0][usize::from(found)] += 1;
            }
            if let Some(found) = table_finds(&endless, question, &context) {
                assert!(found || !is_there, "{context}");
                decided[1][usize::from(found)] += 1;
            }
        }
    }
    let counts = || decided.iter().flatten().flatten();
    println!("{decided:?} of {asked}");
    assert!(counts().all(|&count| count >= 2), "{decided:?}");
    assert!(10 * counts().sum::<i32>() >= 8 * asked, "{decided:?} of {asked}");
}
