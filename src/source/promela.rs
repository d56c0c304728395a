//! A model as Promela, for Spin.
//!
//! Each thread is a process with a slot in one array. A switch and the rule after it are one `d_step`, and every
//! unused cell is zero, so that Spin stores no state twice and none in between.

use std::io::{self, Write};

use crate::model::{Bound, Effect, Model, Names};

/// Spin needs a finite state vector. Passing a cap fails an assertion that names it.
#[derive(Clone, Copy, Debug)]
pub struct Caps {
    pub threads: u8,
    pub depth: u16,
}

/// A C identifier that is unique by its number and readable by its letters. No other part of a name is written.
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

fn type_for(largest: usize) -> &'static str {
    match largest {
        0..=255 => "byte",
        256..=32_767 => "short",
        _ => "int",
    }
}

pub fn print(model: &Model, caps: Caps, out: &mut dyn Write) -> io::Result<()> {
    let state = |id| identifier('G', &model.states, id);
    let symbol = |id| identifier('S', &model.symbols, id);
    let Caps { threads, depth } = caps;
    writeln!(
        out,
        "/* Verify with: spin -a FILE && cc -O2 -DSAFETY -o pan pan.c && ./pan -m1000000"
    )?;
    writeln!(
        out,
        " * A failure of `target_reached` is a run to a target. A failure of `thread_cap_passed` or"
    )?;
    writeln!(
        out,
        " * `depth_cap_passed` means that a cap below is too low, and nothing is proved. */\n"
    )?;
    writeln!(
        out,
        "#define THREADS {threads} /* cap on live threads */\n#define DEPTH {depth} /* cap on each stack */\n"
    )?;
    model.states.ids().try_for_each(|id| writeln!(out, "#define {} {}", state(id), id.0 + 1))?;
    model.symbols.ids().try_for_each(|id| writeln!(out, "#define {} {}", symbol(id), id.0 + 1))?;
    write_threads(model, &state(model.start.0), out)?;
    writeln!(out, "proctype thread(byte me) {{\nend:\n  do")?;
    for id in model.rule_ids() {
        let rule = &model[id];
        let mut guard = format!("state == {} && TOP == {}", state(rule.from), symbol(rule.top));
        let mut body = vec!["enter()".to_owned()];
        body.push(match rule.push[..] {
            [top, second] => format!("push({}, {})", symbol(top), symbol(second)),
            [top] => format!("TOP = {}", symbol(top)),
            _ => "pop()".to_owned(),
        });
        body.extend(rule.spawned().map(|child| format!("spawn({})", symbol(child))));
        body.extend(rule.push.is_empty().then(|| "FINISH".to_owned()));
        body.push(format!("state = {}", state(rule.to)));
        body.extend(model.is_target(rule.to).then(|| "reach_target()".to_owned()));
        let Effect::Kill(victim) = rule.effect else {
            writeln!(
                out,
                "  :: d_step {{ {guard} -> {} }} /* rule {} */",
                body.join("; "),
                id.number()
            )?;
            continue;
        };
        guard = format!("{guard} && VICTIM(@, {})", symbol(victim));
        body.insert(1, "kill(@)".to_owned());
        for slot in (0..threads).map(|slot| slot.to_string()) {
            let option = format!("{guard} -> {}", body.join("; ")).replace('@', &slot);
            writeln!(out, "  :: d_step {{ {option} }} /* rule {} */", id.number())?;
        }
    }
    if model.rules.is_empty() {
        writeln!(out, "  :: false")?;
    }
    let at_start = if model.is_target(model.start.0) { "\n    reach_target();" } else { "" };
    writeln!(
        out,
        "  od\n}}\n\ninit {{\n  atomic {{\n    slot[0].stack[0] = {};{at_start}",
        symbol(model.start.1)
    )?;
    writeln!(out, "    for (i : 0 .. THREADS - 1) {{ run thread(i) }}\n    i = 0\n  }}\n}}")
}

/// The data of the threads, and the operations on it.
fn write_threads(model: &Model, start: &str, out: &mut dyn Write) -> io::Result<()> {
    let (states, symbols) = (type_for(model.states.len()), type_for(model.symbols.len()));
    let (count, enter, reset, alive, spawn) = match model.bound {
        Bound::Unbounded => (String::new(), "skip", "", "", "place(s)"),
        Bound::Finite(k) => (
            format!("; {} switches", type_for(k as usize + 1)),
            "if\n  :: running != me && running != THREADS ->\n     slot[running].switches++;\n     \
             if :: slot[running].switches > K -> clear(running) :: else fi\n  :: else\n  fi;\n  running = me",
            "; slot[me].switches = 0",
            " && (v != running || slot[v].switches < K)",
            match model.inherit {
                true => {
                    "if :: slot[me].switches < K -> place(s); slot[i].switches = slot[me].switches + 1 :: else fi"
                }
                false => "place(s)",
            },
        ),
    };
    let (k, forget, finish) = match model.bound {
        Bound::Finite(k) => (
            format!("#define K {k}\n"),
            "; slot[t].switches = 0",
            "\n#define FINISH if :: TOP == 0 -> slot[me].switches = 0; running = THREADS :: else fi",
        ),
        Bound::Unbounded => (String::new(), "", "\n#define FINISH skip"),
    };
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
#define VICTIM(v, s) (v != me && slot[v].stack[0] == s{alive}){finish}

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
