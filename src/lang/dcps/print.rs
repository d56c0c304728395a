//! Writes a model so that it reads back as itself.

use std::io::{self, Write};

use crate::system::table::{Model, SymbolId};

/// Rules keep their order, and so their numbers.
pub fn print(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let states = &model.states;
    let symbols = &model.symbols;
    let spell = |listed: &[SymbolId]| {
        listed.iter().map(|&symbol| symbols.show(symbol)).collect::<Vec<_>>().join(" ")
    };
    writeln!(out, "start {} | {}", states.show(model.start.0), symbols.show(model.start.1))?;
    if !model.targets.is_empty() {
        let targets: Vec<_> = model.targets.iter().map(|&state| states.show(state)).collect();
        writeln!(out, "target {}", targets.join(" "))?;
    }
    writeln!(out, "bound {}", model.bound)?;
    if model.inherit {
        writeln!(out, "inherit")?;
    }
    for (keyword, listed) in [("killable", &model.killable), ("lock", &model.locks)] {
        if !listed.is_empty() {
            writeln!(out, "{keyword} {}", spell(listed))?;
        }
    }
    writeln!(out)?;
    model.rule_ids().try_for_each(|id| writeln!(out, "{}", model.labelled_rule_text(id)))
}
