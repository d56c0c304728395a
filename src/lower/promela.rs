//! A model as Promela, for Spin.
//!
//! Each thread is a process with a slot in one array. A switch and the rule after it are one
//! `d_step`, and every unused cell is zero, so that Spin stores no state twice and none in between.

use std::io::{self, Write};

use crate::system::table::{Bound, Effect, Model, Names, RuleId, StateId, SymbolId};

/// Spin needs a finite state vector. Passing a cap fails an assertion that names it.
#[derive(Clone, Copy, Debug)]
pub struct Caps {
    pub threads: u8,
    pub depth: u16,
}

/// A C identifier that is unique by its number and readable by its letters. No other part of a
/// name is written.
fn identifier<Id: From<u32> + Into<usize> + Copy>(
    prefix: char,
    names: &Names<Id>,
    id: Id,
) -> String {
    let words: Vec<&str> = names
        .name(id)
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let mut identifier = format!("{prefix}{}_{}", id.into() + 1, words.join("_"));
    identifier.truncate(48);
    identifier
}

fn state(model: &Model, id: StateId) -> String {
    identifier('G', &model.states, id)
}

fn symbol(model: &Model, id: SymbolId) -> String {
    identifier('S', &model.symbols, id)
}

/// The name and the bytes of the smallest type that holds `largest`.
fn type_for(largest: usize) -> (&'static str, usize) {
    match largest {
        0..=255 => ("byte", 1),
        256..=32_767 => ("short", 2),
        _ => ("int", 4),
    }
}

/// Bytes that are enough for Spin's state vector, which by default has only 1,024.
fn vector_size(model: &Model, caps: Caps) -> usize {
    /// A slot's count of switches, its process, and padding.
    const PER_THREAD: usize = 24;
    /// The other variables, the first process, and Spin's own.
    const FIXED: usize = 128;
    let stack = usize::from(caps.depth) * type_for(model.symbols.len()).1;
    (FIXED + usize::from(caps.threads) * (stack + PER_THREAD)).next_multiple_of(1024)
}

/// Writes a program whose first comment says how to verify it.
pub fn print(model: &Model, caps: Caps, out: &mut dyn Write) -> io::Result<()> {
    let Caps { threads, depth } = caps;
    let compile = format!("cc -O2 -DSAFETY -DVECTORSZ={} -o pan pan.c", vector_size(model, caps));
    write!(
        out,
        "/* Verify with: spin -a FILE && {compile} && ./pan -m1000000
 * A failure of `target_reached` is a run to a target. A failure of `thread_cap_passed` or
 * `depth_cap_passed` means that a cap below is too low, and nothing is proved. */

#define THREADS {threads} /* cap on live threads */
#define DEPTH {depth} /* cap on each stack */

"
    )?;
    for id in model.states.ids() {
        writeln!(out, "#define {} {}", state(model, id), id.0 + 1)?;
    }
    for id in model.symbols.ids() {
        writeln!(out, "#define {} {}", symbol(model, id), id.0 + 1)?;
    }
    write_threads(model, out)?;
    writeln!(out, "proctype thread(byte me) {{\nend:\n  do")?;
    for id in model.rule_ids() {
        write_rule(model, id, threads, out)?;
    }
    if model.rules.is_empty() {
        writeln!(out, "  :: false")?;
    }
    writeln!(out, "  od\n}}\n\ninit {{\n  atomic {{")?;
    writeln!(out, "    slot[0].stack[0] = {};", symbol(model, model.start.1))?;
    if model.is_target(model.start.0) {
        writeln!(out, "    reach_target();")?;
    }
    writeln!(out, "    for (i : 0 .. THREADS - 1) {{ run thread(i) }}\n    i = 0\n  }}\n}}")
}

/// One option of a thread's loop, or for a kill rule one for each slot that its victim may have.
fn write_rule(model: &Model, id: RuleId, threads: u8, out: &mut dyn Write) -> io::Result<()> {
    let rule = &model[id];
    let symbol = |id| symbol(model, id);
    let guard = format!("state == {} && TOP == {}", state(model, rule.from), symbol(rule.top));
    let mut effects = vec![match rule.push[..] {
        [top, second] => format!("push({}, {})", symbol(top), symbol(second)),
        [top] => format!("TOP = {}", symbol(top)),
        _ => "pop()".to_owned(),
    }];
    if let Some(child) = rule.spawned() {
        effects.push(format!("spawn({})", symbol(child)));
    }
    if rule.push.is_empty() {
        effects.push("FINISH".to_owned());
    }
    effects.push(format!("state = {}", state(model, rule.to)));
    if model.is_target(rule.to) {
        effects.push("reach_target()".to_owned());
    }
    let effects = effects.join("; ");
    let mut write_option =
        |option: String| writeln!(out, "  :: d_step {{ {option} }} /* rule {} */", id.number());
    let Effect::Kill(victim) = rule.effect else {
        return write_option(format!("{guard} -> enter(); {effects}"));
    };
    for slot in 0..threads {
        let is_victim = format!("VICTIM({slot}, {})", symbol(victim));
        write_option(format!("{guard} && {is_victim} -> enter(); kill({slot}); {effects}"))?;
    }
    Ok(())
}

/// The pieces of the program that count switches. With no bound, nothing does.
#[derive(Default)]
struct Counting {
    k: String,
    count: String,
    enter: &'static str,
    reset: &'static str,
    forget: &'static str,
    alive: &'static str,
    spawn: &'static str,
    finish: &'static str,
}

impl Counting {
    fn of(model: &Model) -> Self {
        const ENTER: &str = "if
  :: running != me && running != THREADS ->
     slot[running].switches++;
     if :: slot[running].switches > K -> clear(running) :: else fi
  :: else
  fi;
  running = me";
        const INHERIT: &str = "if :: slot[me].switches < K -> place(s); \
            slot[i].switches = slot[me].switches + 1 :: else fi";
        let Bound::Finite(k) = model.bound else {
            return Counting {
                enter: "skip",
                spawn: "place(s)",
                finish: "skip",
                ..Self::default()
            };
        };
        Counting {
            k: format!("#define K {k}\n"),
            count: format!("; {} switches", type_for(k as usize + 1).0),
            enter: ENTER,
            reset: "; slot[me].switches = 0",
            forget: "; slot[t].switches = 0",
            alive: " && (v != running || slot[v].switches < K)",
            spawn: if model.inherit { INHERIT } else { "place(s)" },
            finish: "if :: TOP == 0 -> slot[me].switches = 0; running = THREADS :: else fi",
        }
    }
}

/// The data of the threads, and the operations on it.
fn write_threads(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let Counting { k, count, enter, reset, forget, alive, spawn, finish } = Counting::of(model);
    let (states, _) = type_for(model.states.len());
    let (symbols, _) = type_for(model.symbols.len());
    let start = state(model, model.start.0);
    write!(
        out,
        "{k}
typedef Slot {{ {symbols} stack[DEPTH]{count} }} /* top first; 0 is no symbol */
Slot slot[THREADS];
{states} state = {start};
byte running; /* THREADS if the active thread has finished */
bit target_reached, thread_cap_passed, depth_cap_passed;
hidden int i, j;

#define TOP slot[me].stack[0]
#define VICTIM(v, s) (v != me && slot[v].stack[0] == s{alive})
#define FINISH {finish}

inline reach_target() {{ target_reached = 1; assert(!target_reached) }}
inline clear(t) {{ for (j : 0 .. DEPTH - 1) {{ slot[t].stack[j] = 0 }}{forget} }}
inline kill(v) {{ clear(v){reset} }}
inline enter() {{
  {enter}
}}
inline push(top, second) {{
  depth_cap_passed = (slot[me].stack[DEPTH - 1] != 0); assert(!depth_cap_passed);
  for (j : 1 .. DEPTH - 2) {{ slot[me].stack[DEPTH - j] = slot[me].stack[DEPTH - j - 1] }}
  slot[me].stack[1] = second; TOP = top
}}
inline pop() {{
  for (j : 1 .. DEPTH - 1) {{ slot[me].stack[j - 1] = slot[me].stack[j] }}
  slot[me].stack[DEPTH - 1] = 0
}}
inline place(s) {{
  i = 0;
  do :: i < THREADS && (i == me || slot[i].stack[0] != 0) -> i++ :: else -> break od;
  thread_cap_passed = (i == THREADS); assert(!thread_cap_passed);
  slot[i].stack[0] = s
}}
inline spawn(s) {{ {spawn} }}

"
    )
}
