//! What the debugger is shown.

use super::{run, start, step};
use crate::system::program::{Scope, World};

const PROGRAM: &str = "const N = 2; global a[N]: int = [4, 5]; semaphore s = 1; lock m[N];
    proc f(n: int[0, 9]) -> int[0, 9] { var dead: bool = true;
        if true { var n: int = 7; acquire m[1]; await false; }
        return n; }
    proc main() { var r: int = f(3); }";

fn print(world: &World, frame: usize, text: &str) -> Result<String, String> {
    let scope = Scope { world, local: world.active().local.as_deref(), frame };
    Ok(world.program().expression(text)?.evaluate(scope)?.show(world, 80))
}

#[test]
fn a_frame_shows_what_is_in_scope_and_a_symbol_what_is_live() {
    let mut world = start(PROGRAM);
    run(&mut world, 0);
    let program = world.program();
    let local = world.active().local.as_deref().unwrap();
    let mut shown = Vec::new();
    for frame in program.frames(&world, local, 0..9) {
        shown.push(format!("{}:{}", frame.function, frame.location.line));
        let variables = frame.variables.iter();
        shown.extend(variables.map(|it| format!("{}={}", it.name, it.show(&world, 80))));
    }
    assert_eq!(shown, ["f:3", "dead=true", "n=7", "main:5"]);
    assert_eq!(program.symbols(local), ["(f,3.4,n=3,awaited)", "(main,5.1)"]);
    assert_eq!(program.state_name(&world), "(a=[4,5],s=1,m=[free,held])");
    let mut cleared = local.clone();
    program.forget_dead(&mut cleared);
    assert_ne!(&cleared, local);
    assert_eq!(program.symbols(&cleared), program.symbols(local));
}

#[test]
fn an_expression_is_evaluated_in_its_frame() {
    let mut world = start(PROGRAM);
    run(&mut world, 0);
    assert_eq!(print(&world, 0, "a[N - 1] * n + s").unwrap(), "36");
    assert_eq!(print(&world, 0, "dead && N == 2").unwrap(), "true");
    assert_eq!(print(&world, 1, "a").unwrap(), "[4, 5]");
    assert_eq!(print(&world, 1, "m[1]").unwrap(), "held by T0");
    assert!(print(&world, 1, "n").unwrap_err().contains("a local of `f`"));
    assert!(print(&world, 0, "a[n]").unwrap_err().contains("the index 7"));
    assert!(print(&world, 0, "daed").unwrap_err().contains("`dead`?"));
}

#[test]
fn a_condition_speaks_of_the_globals() {
    let world = start(PROGRAM);
    let holds = |text| {
        let condition = world.program().condition(text)?;
        Ok::<_, String>(condition.holds(&mut |word| world.memory().word(word)))
    };
    assert_eq!(holds("a[1] == 5 && s == N - 1"), Ok(true));
    assert_eq!(holds("a[2] != 5"), Ok(false));
    for (text, words) in
        [("dead", "only globals"), ("s", "a bool"), ("s = 1", "`==`"), ("s <", "value")]
    {
        assert!(holds(text).unwrap_err().contains(words), "{text}");
    }
}

#[test]
fn changes_tell_data_and_semaphores_but_not_locks() {
    let before = start(
        "global a[2]: int = 3; semaphore s = 1; lock m;
         proc main() { atomic {\nacquire m; down s;\na[1] += a[0]; } }",
    );
    let mut after = before.clone();
    let effects = step(&mut after);
    let program = before.program();
    let changes = program.changes(&before, &after, &effects.accesses);
    let told: Vec<_> = changes.iter().map(|it| (&*it.name, &*it.old, it.new.as_deref())).collect();
    assert_eq!(told, [("s", "1", Some("0")), ("a[1]", "3", Some("6")), ("a[0]", "3", None)]);
    let local = before.active().local.as_deref().unwrap();
    assert!((2..=4).all(|line| program.is_on_line(local, 0, line) && program.has_step_on(0, line)));
    assert!(!program.has_step_on(0, 1));
}
