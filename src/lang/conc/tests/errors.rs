//! Each way in which a program is refused.

use super::{open, try_open};

/// The program is refused at its second line, for one cause, with these words and some advice.
#[track_caller]
fn refuses(text: &str, words: &str) {
    let error = try_open(text, &[], false).err().unwrap_or_else(|| panic!("it opens: {text}"));
    let lines: Vec<usize> = error.located().iter().map(|found| found.0).collect();
    let message = error.to_string();
    assert!(lines == [2] && message.contains(words) && message.contains("help: "), "{message}");
}

#[test]
fn a_bad_declaration_gets_its_line_its_cause_and_advice() {
    let cases = [
        ("global a[true]: int = 0;", "the size of an array must be a number"),
        ("global a[x]: int = 0;", "must be a constant, and `x` is a variable"),
        ("global a[0]: int = 0;", "cannot have 0 elements"),
        ("global a[100001]: int = 0;", "limit of 100,000"),
        ("global a[2]: int = [1, 2, 3];", "has 2 elements, and this list has 3"),
        ("global a[2]: int = {1, 2};", "square brackets"),
        ("global a[2][2]: int = 0;", "one dimension"),
        ("global a: int[2] = 0;", "follows its name"),
        ("global a: int = [1];", "takes no list"),
        ("global a: int;", "needs a first value"),
        ("global a: int[2, 1] = 1;", "this range is empty"),
        ("global a: int[0, 1] = 2;", "not in int[0, 1]"),
        ("global b: bool = 1 / 0 == 0;", "divides by zero"),
        ("const N = 65536 * 65536;", "too large"),
        ("const N: int = 1;", "no type"),
        ("semaphore s;", "needs a first count"),
        ("semaphore s = -1;", "cannot start at -1"),
        ("invariant x;", "expected a bool"),
        ("var y: int = 0;", "`global`"),
        ("proc f(a[2]: int) { }", "cannot be an array"),
    ];
    for (item, words) in cases {
        refuses(&format!("global x: int = 0;\n{item}\nproc main() {{ }}"), words);
    }
    let arrays: String = (0..10).map(|n| format!("global a{n}[100000]: int = 0; ")).collect();
    refuses(&format!("{arrays}\nlock l[1]; proc main() {{ }}"), "limit of 1,000,000");
}

#[test]
fn a_bad_statement_gets_its_line_its_cause_and_advice() {
    let cases = [
        ("a[true] = 1;", "an index must be a number"),
        ("x[0] = 1;", "`x` is not an array"),
        ("x = a;", "`a` is an array"),
        ("a[0] = [1];", "only be the first value"),
        ("x = *;", "needs `bool` or a range"),
        ("N = 1;", "is a constant"),
        ("x++;", "`x += 1;`"),
        ("int y = 0;", "`var x: int"),
        ("if x = 1 { }", "`==`"),
        ("for i in 0..2 { i = 1; }", "counts a `for`"),
        ("for i in 0..=2 { }", "left out"),
        ("for (i = 0; i < 2; i++) { }", "`for i in 0..N"),
        ("break;", "in no loop"),
        ("wait m, m;", "`m` is a lock, not a condition"),
        ("wait c, s;", "`s` is a semaphore, not a lock"),
        ("wait c;", "`wait c, m;`"),
        ("wait(c, m);", "takes no brackets"),
        ("signal s;", "not a condition"),
        ("down x;", "`x` is not a semaphore"),
        ("s = 1;", "cannot be assigned"),
        ("assert m;", "no value to read"),
        ("atomic { wait c, m; }", "cannot hold a `wait`"),
        ("atomic { while true { } }", "cannot hold a loop"),
        ("awiat x == 1;", "`await`?"),
        ("invariant x == 0;", "top level"),
        ("var y: int[0, 500000] = *; x = y;", "`y` (500,001 values)"),
        ("var y[30]: bool = *; assert y[0];", "limit of 500,000 ways"),
        ("atomic { var y: int[1, 999] = *; var z: int[1, 999] = *; x = y + z; }", "`z` (999"),
    ];
    let head = "const N = 1; global x: int = 0; global a[2]: int = 0; lock m; semaphore s = 1;";
    for (statement, words) in cases {
        refuses(&format!("{head} condition c; proc main() {{\n{statement}\n}}"), words);
    }
}

#[test]
fn a_bad_definition_is_refused_with_the_constants_that_exist() {
    let refusal = |name, value| {
        let text = "const SIZE = 2; global a[SIZE]: int = 0; proc main() { }";
        try_open(text, &[(name, value)], false).err().unwrap().to_string()
    };
    assert!(refusal("SIZ", "1").contains("no constant `SIZ`\nhelp: did you mean `SIZE`?"));
    assert!(refusal("N", "1").contains("it has `SIZE`"));
    assert!(refusal("SIZE", "many").contains("`many` is no value"));
    assert!(refusal("SIZE", "true").contains("-D gives it a bool"));
    assert!(refusal("SIZE", "-1").contains("cannot have -1 elements"));
}

#[test]
fn syntax_name_and_type_errors_come_together() {
    let text = "global count: int[0, 2] = 0;\nproc main() {\n  cuont = 1;\n  count = true\n  \
                asert count == 1;\n  f(1);\n  if count { skip; }\n}\n";
    let error = try_open(text, &[], false).err().unwrap();
    assert_eq!(error.located().iter().map(|found| found.0).collect::<Vec<_>>(), [3, 4, 4, 5, 6, 7]);
    assert!(["`count`?", "`assert`?"].iter().all(|it| error.to_string().contains(it)), "{error}");
}

#[test]
fn a_break_lets_a_run_past_an_endless_loop() {
    open("proc f() -> bool { while true { if * { return true; } } } proc main() { }");
    refuses("proc f() -> bool { while true { break; }\n} proc main() { }", "without returning");
}

#[test]
fn the_core_language_allows_a_wide_choice_that_is_dead_or_never_made() {
    open("proc main() { var dead: int[0, 1000000000] = *; }");
    open("global n: int[0, 1000000000] = 0; proc main() { if n == 1 { n = *; } }");
}
