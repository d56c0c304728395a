//! What each construct does, step by step.

use serde_json::json;

use super::{every_world, open, run, start, step, try_open};
use crate::system::program::{Awaited, Conventions, Ending, Note, Standing, Touch, World};
use crate::system::table::{Bound, Move, Reason, RuleId, ThreadId};

/// The world after `main` has run as far as it can.
fn after(text: &str) -> World {
    let mut world = start(text);
    run(&mut world, 0);
    world
}

/// The line and the message of the failure that `main` runs into.
fn failure(text: &str) -> (u32, String) {
    let world = after(text);
    let fault = world.failure().unwrap_or_else(|| panic!("no failure:\n{text}"));
    (fault.location.line, fault.message.clone())
}

fn can_fail(world: &World) -> bool {
    every_world(world, 5000).unwrap().iter().any(|world| world.failure().is_some())
}

/// What the active thread waits for, and on which line.
fn wait_of(world: &World) -> (Awaited, u32) {
    let Standing::Waits(wait) = world.standing(world.active()) else { panic!("it does not wait") };
    (wait.awaited, wait.location.line)
}

/// Each access of a step that a race could be about: the name, whether it is a write, and how.
fn touches(world: &mut World) -> Vec<(String, bool, Touch)> {
    let accesses = step(world).accesses.into_iter().filter(|it| it.touch != Touch::Hidden);
    accesses
        .map(|it| (world.program().name_at(world, it.word), it.new.is_some(), it.touch))
        .collect()
}

#[test]
fn arithmetic_is_that_of_c() {
    let fails = |body: &str| {
        can_fail(&start(&format!("global z: int[0, 1] = 0; proc main() {{ {body} }}")))
    };
    assert!(!fails("assert -7 / 2 == -3 && -7 % 2 == -1 && 1 + 2 * 3 == 7;"));
    assert!(!fails("assert 1 < 2 == true && 8 - 2 - 1 == 5;"));
    assert!(!fails("assert z == 0 || 1 / z == 1;"));
    assert!(fails("assume 1 / z == 1;"));
    assert!(fails("z = 2;"));
    assert!(fails("var dead: int[0, 1] = z - 1;"));
}

#[test]
fn a_plain_int_has_32_bits() {
    let head = "global x: int = 2147483647; global y: int = -2147483648;";
    let world = after(&format!("{head} proc main() {{ x = x * x / x + y; y += 1; }}"));
    assert_eq!(world.globals_json(), json!({"x": -1, "y": -2147483647}));
    assert!(failure(&format!("{head} proc main() {{ x += 1; }}")).1.contains("overflows"));
    assert!(failure(&format!("{head} proc main() {{ y -= 1; }}")).1.contains("-2147483649"));
    let world = after(&format!("{head} proc main() {{ assert x * x * x * x * x > 0; }}"));
    assert!(matches!(world.ending(), Some(Ending::Unknown(_))));
}

#[test]
fn constants_stand_wherever_a_number_may_and_can_be_overridden() {
    let text = "bound N; global a[M]: int[-N, M] = M; const N = 1, ON = true; const M = N + 1;
                proc main() { if ON { a[N] = -N; } }";
    let ending = |defines: &[(&str, &str)]| {
        let conc = try_open(text, defines, false).unwrap();
        let mut world = World::new(conc.clone(), conc.bound());
        run(&mut world, 0);
        (conc.bound(), world.globals_json())
    };
    assert_eq!(ending(&[]), (Bound::Finite(1), json!({"a": [2, -1]})));
    assert_eq!(ending(&[("N", "2")]), (Bound::Finite(2), json!({"a": [3, 3, -2]})));
    assert_eq!(ending(&[("ON", "false")]).1, json!({"a": [2, 2]}));
}

#[test]
fn arrays_are_global_or_local_and_an_index_is_checked() {
    let world = after(
        "global a[3]: int = [1, 2, 3];
         proc main() { var b[2]: int = [a[2], 7]; var c[2]: int = 5;
             b[1] += c[1]; a[a[0]] = b[0] + b[1]; }",
    );
    assert_eq!(world.globals_json(), json!({"a": [1, 15, 3]}));
    for index in ["2", "-1"] {
        let (line, message) =
            failure(&format!("lock l[2];\nproc main() {{ acquire l[{index}]; }}"));
        assert!(
            line == 2 && message.contains(&format!("the index {index}, outside l")),
            "{message}"
        );
    }
    let world = start("proc main() { var b[3]: bool = *; assert b[0]; }");
    assert_eq!(world.way_count(100), 8);
}

#[test]
fn a_for_reads_its_ends_once_and_can_be_left_or_cut_short() {
    let world = after(
        "global n: int = 6; global sum: int = 0; global rounds: int = 0;
         proc main() {
             for i in 1..n { n = 0; if i == 2 { continue; } if i == 5 { break; } sum += i; }
             for i in 3..3 { assert false; }
             atomic { for i in 0..3 { for j in i..3 { rounds += 1; } } }
             while true { atomic { rounds += 10; if rounds > 20 { break; } } }
         }",
    );
    assert!(world.has_ended_normally());
    assert_eq!(world.globals_json(), json!({"n": 0, "sum": 8, "rounds": 26}));
}

#[test]
fn the_new_words_are_still_names() {
    let conc = open(
        "global wait: int[0, 3] = 0; global for: bool = false; lock condition;
         proc await(up: bool) { for = up; }
         proc join() { var break: int[0, 1] = 1; wait = break; }
         proc main() { await(true); join(); acquire condition; }",
    );
    assert!(conc.may_have_numbering());
    let mut world = World::new(conc, Bound::Unbounded);
    run(&mut world, 0);
    assert_eq!(world.globals_json(), json!({"wait": 1, "for": true}));
    let world =
        after("global up[1]: int = 0; proc main() { up[0] += 1; await (up[0] == 2) || false; }");
    assert_eq!(wait_of(&world).0, Awaited::Condition);
}

#[test]
fn whatever_is_beyond_the_core_language_is_numbered_by_ways() {
    let extras = [
        "const N = 1;",
        "global x: int = 0;",
        "global x[1]: bool = true;",
        "global x: int[0, 1 + 1] = 0;",
        "semaphore s = 1;",
        "invariant true;",
        "proc p() { progress; }",
        "proc p(x: int[0, 1]) { x += 1; }",
    ];
    for extra in extras {
        assert!(!open(&format!("{extra} proc main() {{ }}")).may_have_numbering(), "{extra}");
    }
}

#[test]
fn a_thread_is_locked_at_all_but_assume_also_inside_atomic() {
    let waits = |body: &str| {
        let world = after(&format!("lock m, n; semaphore s = 0;\nproc main() {{ {body} }}"));
        (wait_of(&world), world.reason(world.active()) == Reason::Locked, world)
    };
    assert!(matches!(waits("await false;"), ((Awaited::Condition, 2), true, _)));
    assert!(matches!(waits("up s; down s;\ndown s;"), ((Awaited::Semaphore(_), 3), true, _)));
    assert!(matches!(waits("atomic { acquire m;\nassume false; }"), ((_, 3), false, _)));
    assert!(matches!(waits("atomic { if * { assume false; }\ndown s; }"), ((_, 3), true, _)));
    let ((Awaited::Lock(lock), 3), true, world) =
        waits("acquire n; atomic { acquire m;\nacquire n; }")
    else {
        panic!("it does not wait for a lock on line 3")
    };
    assert_eq!(world.program().name_at(&world, lock), "n");
}

const SLEEPERS: &str = "lock m[2]; condition c; global which: int = 1;
    proc sleeper() { acquire m[1]; wait c, m[which]; release m[1]; }
    proc main() { signal c; spawn sleeper(); spawn sleeper(); which = 0; signal c; broadcast c; }";

#[test]
fn a_signal_wakes_any_one_sleeper_and_a_broadcast_all() {
    let mut world = start(SLEEPERS);
    (0..3).for_each(|_| drop(step(&mut world)));
    run(&mut world, 1);
    run(&mut world, 2);
    assert!(matches!(wait_of(&world).0, Awaited::Signal(_)));
    world.switch(ThreadId(0)).unwrap();
    step(&mut world);
    assert_eq!(world.way_count(9), 2);
    let effects = world.step(Move::Apply(RuleId(1))).unwrap().unwrap();
    assert_eq!(effects.signals[0].woken, [ThreadId(2)]);
    assert_eq!(step(&mut world).signals[0].woken, [ThreadId(1)]);
    // Each takes the lock that it released, though `which` has changed.
    (0..3).for_each(|thread| run(&mut world, thread));
    assert!(world.has_ended_normally());
}

#[test]
fn a_wait_needs_its_lock_and_ends_by_itself_only_if_asked_to() {
    let head = "lock m; condition c;\nproc main()";
    assert!(failure(&format!("{head} {{ wait c, m; }}")).1.contains("releases a free lock"));
    let text = format!("{head} {{ acquire m; wait c, m; assert false; }}");
    let world = |spurious| World::new(try_open(&text, &[], spurious).unwrap(), Bound::Unbounded);
    assert!(!can_fail(&world(false)));
    assert!(can_fail(&world(true)));
}

#[test]
fn a_join_waits_for_children_but_not_for_theirs() {
    let mut world = after(
        "proc stuck() { await false; } proc child() { spawn stuck(); }
         proc hire() { spawn child(); } proc main() { hire(); join; }",
    );
    assert_eq!(wait_of(&world).0, Awaited::Children);
    run(&mut world, 1);
    run(&mut world, 0);
    assert_eq!(world.standing(world.active()), Standing::Ended);
}

#[test]
fn an_invariant_fails_at_its_own_line_between_steps_only() {
    let head =
        "global x: int = 0; global y: int = 0; semaphore s = 0;\ninvariant x == y && s < 2;\n";
    let program = |body: &str| format!("{head}proc main() {{ {body} }}");
    assert!(after(&program("atomic { x = 1; y = 1; } up s;")).has_ended_normally());
    assert_eq!(failure(&program("x = 1;")), (2, "invariant `x == y && s < 2` fails".to_owned()));
    assert_eq!(failure(&program("up s; up s;")).0, 2);
    assert!(start("invariant false; proc main() { }").failure().is_some());
}

#[test]
fn only_a_step_that_writes_what_an_invariant_mentions_reads_it() {
    let mut world =
        start("global a[2]: int = 0; invariant a[0] < 5; proc main() { a[1] = 1; a[0] = 1; }");
    assert_eq!(step(&mut world).accesses.len(), 1);
    assert_eq!(step(&mut world).accesses.len(), 2);
}

#[test]
fn a_step_touches_only_what_it_evaluates() {
    let mut world = start(
        "global x: bool = true; global y: bool = true; lock m; semaphore s = 1; invariant y;
         proc main() { y = x || y; await x; atomic { x = y; } acquire m; assert s == 1; }",
    );
    let touch = |name: &str, writes, touch| (name.to_owned(), writes, touch);
    let synchronised = |name, writes| touch(name, writes, Touch::Synchronised);
    let plain = |name, writes| touch(name, writes, Touch::Plain);
    assert_eq!(touches(&mut world), [plain("x", false), plain("y", true)]);
    assert_eq!(touches(&mut world), [synchronised("x", false)]);
    assert_eq!(touches(&mut world), [synchronised("y", false), synchronised("x", true)]);
    assert_eq!(touches(&mut world), []);
    assert_eq!(touches(&mut world), []);
}

#[test]
fn paths_through_an_atomic_that_meet_are_one_way_with_all_their_accesses() {
    let tests = "if * { skip; } ".repeat(40);
    let mut world = start(&format!(
        "global x: int = 0;
         proc main() {{ atomic {{ {tests} if * {{ }} else {{ x = 0; assert true; }} }} }}"
    ));
    assert_eq!(world.way_count(9), 1);
    assert!(step(&mut world.clone()).notes.iter().any(|note| matches!(note, Note::Asserts(_))));
    assert_eq!(touches(&mut world), [("x".to_owned(), true, Touch::Synchronised)]);
    let world = start("proc main() { atomic { if * { progress; } } }");
    let ways = world.ways(ThreadId(0), 9);
    assert_eq!(
        ways.iter().map(|way| way.effects.makes_progress()).collect::<Vec<_>>(),
        [false, true]
    );
}

#[test]
fn a_failing_atomic_is_undone_and_its_failure_tells_the_values() {
    let world = after(
        "global x: int = 0; lock m;
         proc main() { var done: bool = true;
         atomic { acquire m; x = 2;
         assert x == 2 && !done; } }",
    );
    let fault = world.failure().unwrap();
    assert_eq!((fault.location.line, &*fault.message), (4, "assertion `x == 2 && !done` fails"));
    assert_eq!(
        fault.details,
        ["Here x = 2 and done = true.", "The part that is false is `!done`."]
    );
    assert_eq!(world.location(world.active()).unwrap().line, 3);
    assert_eq!(world.memory().words().count(), 0);
    assert!(world.locks_held(ThreadId(0)).is_empty());
}

#[test]
fn an_endless_atomic_stops_at_a_limit() {
    let world = after("proc main() { atomic { for i in 0..2000000000 { } } }");
    assert!(matches!(world.ending(), Some(Ending::Unknown(it)) if it.message.contains("limit")));
}

#[test]
fn a_call_made_in_eventually_is_inside_it() {
    let mut world =
        start("proc f() { eventually { skip; } }\nproc main() { skip;\neventually { f(); } f(); }");
    let mut lines = Vec::new();
    while let Some(local) = &world.active().local {
        lines.push(world.program().eventually(local).map_or(0, |block| block.line));
        step(&mut world);
    }
    assert_eq!(lines, [0, 3, 3, 3, 0, 1, 0, 0]);
}

#[test]
fn another_thread_can_move_before_a_returned_value_is_taken() {
    let mut world = start(
        "global x: int[0, 3] = 0; proc f() -> int[0, 3] { return 2; } proc t() { x = 1; }
         proc main() { spawn t(); x = f(); }",
    );
    (0..3).for_each(|_| drop(step(&mut world)));
    run(&mut world, 1);
    assert_eq!(world.program().state_name(&world), "(x=1,f()=2)");
    run(&mut world, 0);
    assert_eq!(world.globals_json(), json!({"x": 2}));
}

#[test]
fn recursion_goes_a_million_deep() {
    let mut world = start("proc main() { main(); }");
    (0..1_000_000).for_each(|_| drop(world.step_plainly().unwrap()));
    assert_eq!(world.depth(world.active()), 1_000_001);
}
