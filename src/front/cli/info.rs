//! `dcps info`.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::arguments::Info;
use super::open::open_rules;
use super::output::Output;
use crate::base::budget::Budget;
use crate::base::text::{Error, counted, escape};
use crate::engine::table::{Property, bounded, locally_terminating};
use crate::lang::c::{Gap, GapKind};
use crate::lang::{Level, Source, unmodelled};
use crate::session::rules::{Interpreted, Rules};
use crate::system::table::{Bound, Model};

const LEVELS: [(&str, Level); 3] =
    [("kill-DCPS", Level::KillDcps), ("DCPS", Level::Dcps), ("with inheritance", Level::Inherit)];

struct Facts {
    /// Each level's name and size, from the top down.
    sizes: Vec<(&'static str, String)>,
    locally_terminating: Property,
    bounded: Property,
    /// For a C program, all that a run could stop at.
    unmodelled: Option<Vec<Gap>>,
}

pub fn run(Info { file, timeout, memory, json, settings, output }: Info) -> Result<u8, Error> {
    let output = Output::new(output, [Some(&file)])?;
    let budget = || Budget::new(Some(timeout), memory);
    let rules = open_rules(&file, &settings, &budget())?;
    output.spare_inputs(&settings.files_read(rules.input()))?;
    let mut facts = match &rules {
        Rules::Table(source) => of_table(source, &budget),
        Rules::Interpreter(program) => match Source::within(program.input.clone(), &budget()) {
            Ok(source) => of_table(&source, &budget),
            Err(error) => of_program(program, &error),
        },
    };
    facts.unmodelled = unmodelled(rules.input())?;
    output.write(|out| if json { writeln!(out, "{}", facts.json()) } else { facts.print(out) })?;
    Ok(0)
}

/// Each thing that is worked out gets a `budget` of its own.
fn of_table(source: &Source, budget: &dyn Fn() -> Budget) -> Facts {
    let terminating = locally_terminating(&source.start(), &budget());
    Facts {
        sizes: sizes(source, &budget()),
        locally_terminating: terminating.unwrap_or_else(Property::from),
        bounded: boundedness(source, budget),
        unmodelled: None,
    }
}

/// For a program that has no table, for this reason.
fn of_program(program: &Interpreted, no_table: &Error) -> Facts {
    let files = program.program.files();
    let lines = files.iter().map(|file| file.text.lines().count()).sum();
    let globals = program.program.globals(&program.start()).len();
    let parts = [(files.len(), "file"), (lines, "line"), (globals, "global")];
    let size = parts.map(|(count, noun)| counted(count, noun)).join(", ");
    let unknown = || Property::NotEstablished("that is worked out on a table of rules".to_owned());
    Facts {
        sizes: vec![
            ("program", format!("{size}, K = {}", program.bound)),
            (LEVELS[0].0, no_table.summary()),
        ],
        locally_terminating: unknown(),
        bounded: unknown(),
        unmodelled: None,
    }
}

fn sizes(source: &Source, budget: &Budget) -> Vec<(&'static str, String)> {
    let mut sizes = source.layer.as_ref().map(|layer| layer.sizes()).unwrap_or_default();
    let loaded = source.input.options.level;
    for (name, level) in LEVELS {
        // Without kill rules, the first reduction has nothing to do.
        let is_unchanged = level == Level::Dcps && loaded < level && !source.model.has_kills();
        if level == loaded || is_unchanged {
            sizes.push((name, size(&source.model)));
            continue;
        }
        let mut input = source.input.clone();
        input.options.level = level;
        sizes.push(match Source::within(input, budget) {
            Ok(other) => (name, size(&other.model)),
            Err(error) => (name, error.summary()),
        });
    }
    sizes
}

fn size(model: &Model) -> String {
    let states = counted(model.states.len(), "state");
    let symbols = counted(model.symbols.len(), "symbol");
    let rules = counted(model.rules.len(), "rule");
    format!("{states}, {symbols}, {rules}, K = {}", model.bound)
}

/// Asks the layer above the threads first.
fn boundedness(source: &Source, budget: &dyn Fn() -> Budget) -> Property {
    let above = source.layer.as_ref().and_then(|layer| layer.bounded(&budget()));
    // With K = 0 the threads do less than the layer above, so its examples may not be theirs.
    let is_faithful = |property: &Property| {
        matches!(property, Property::Yes(_)) || source.model.bound != Bound::Finite(0)
    };
    match above.filter(is_faithful) {
        Some(property) => property,
        None => bounded(&source.start(), &budget()).unwrap_or_else(Property::from),
    }
}

/// The answer, and its reason.
fn spell(property: &Property) -> (&'static str, &str) {
    match property {
        Property::Yes(reason) => ("yes", reason),
        Property::No(reason) => ("no", reason),
        Property::NotEstablished(reason) => ("not established", reason),
    }
}

impl Facts {
    fn json(&self) -> Value {
        let level = |(level, size): &(&str, String)| json!({"level": level, "size": size});
        let property = |property: &Property| {
            let (answer, reason) = spell(property);
            json!({"answer": answer, "reason": reason})
        };
        let mut facts = json!({
            "levels": self.sizes.iter().map(level).collect::<Vec<_>>(),
            "locally_terminating": property(&self.locally_terminating),
            "bounded": property(&self.bounded),
        });
        if let Some(gaps) = &self.unmodelled {
            let gap = |Gap { kind, name, file, line }: &Gap| json!({"name": name, "kind": spell_gap(*kind).0, "file": file, "line": line});
            facts["not_modelled"] = gaps.iter().map(gap).collect();
        }
        facts
    }

    fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        for (level, size) in &self.sizes {
            writeln!(out, "{:<21}{size}", format!("{level}:"))?;
        }
        for (heading, property) in
            [("locally terminating:", &self.locally_terminating), ("bounded:", &self.bounded)]
        {
            let (answer, reason) = spell(property);
            writeln!(out, "{heading:<21}{answer}: {}", escape(reason))?;
        }
        self.unmodelled.iter().try_for_each(|gaps| print_gaps(gaps, out))
    }
}

/// Its name in JSON, and the heading of its list.
fn spell_gap(kind: GapKind) -> (&'static str, &'static str) {
    match kind {
        GapKind::SystemFunction => {
            ("system", "the system's functions, which you may define yourself")
        }
        GapKind::MissingFunction => ("missing", "functions whose source is missing"),
        GapKind::Variable => ("variable", "variables that no source defines"),
        GapKind::Construct => ("construct", "constructs"),
    }
}

fn print_gaps(gaps: &[Gap], out: &mut dyn Write) -> io::Result<()> {
    let summary = match gaps.len() {
        0 => "no function or construct that the program uses".to_owned(),
        count => format!("{}; a run that arrives at one stops there", counted(count, "thing")),
    };
    writeln!(out, "{:<21}{summary}", "not modelled:")?;
    for group in gaps.chunk_by(|a, b| a.kind == b.kind) {
        writeln!(out, "  {}:", spell_gap(group[0].kind).1)?;
        let width = group.iter().map(|gap| gap.name.chars().count()).max().unwrap_or(0);
        for Gap { name, file, line, .. } in group {
            writeln!(out, "    {:<width$}  {}:{line}", escape(name), escape(file))?;
        }
    }
    Ok(())
}
