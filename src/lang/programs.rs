//! From an input to a program that an interpreter runs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Input, conc};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::lang::c::{self, NamedText};
use crate::system::program::{Program, SourceFile};

/// The program of an input whose format is one of programs, and any warnings.
pub fn load_program(
    input: &mut Input,
    budget: &Budget,
) -> Result<(Arc<dyn Program>, Vec<String>), Error> {
    if input.format.is_c() {
        return load_c(input);
    }
    let conc = conc::load(input, budget).map_err(|refused| refused.into_error(input))?;
    Ok((conc, Vec::new()))
}

/// All that a run of a loaded input could stop at, if its language has anything of the kind.
pub fn unmodelled(input: &Input) -> Result<Option<Vec<c::Gap>>, Error> {
    input.format.is_c().then(|| c::unmodelled(&c_sources(input))).transpose()
}

/// Adds to the input all that the preprocessor read and wrote, and gives any warnings. An input
/// that has that already, as a trace's does, needs no file and no compiler.
fn load_c(input: &mut Input) -> Result<(Arc<dyn Program>, Vec<String>), Error> {
    let mut warnings = Vec::new();
    if input.preprocessed.is_empty() {
        warnings = preprocess(input)?;
    }
    c::copies::check(&input.options.copies)?;
    let command = Path::new(&input.name).file_stem().unwrap_or_default().to_string_lossy();
    let arguments = std::iter::once(format!("./{command}")).chain(input.options.arguments.clone());
    let launch = c::Launch {
        arguments: arguments.map(String::into_bytes).collect(),
        environment: input.options.environment.iter().map(|it| it.as_bytes().to_vec()).collect(),
        copies: input.options.copies.clone(),
        input: input.options.standard_input.clone(),
        ignored_races: input
            .options
            .ignored_races
            .iter()
            .map(|it| it.parse())
            .collect::<Result<_, _>>()?,
        semantics: input.options.semantics,
    };
    let compiled = c::compile(&c_sources(input), &launch)?;
    for (what, race) in input.options.ignored_races.iter().zip(&launch.ignored_races) {
        if !race.is_in(&compiled) {
            warnings.push(format!("`--ignore-race {what}` matches nothing in this program"));
        }
    }
    Ok((c::load(compiled, launch), warnings))
}

/// What the compiler gets of an input that has been preprocessed.
fn c_sources(input: &Input) -> c::Sources {
    c::Sources { units: input.preprocessed.iter().map(named).collect(), files: texts(input) }
}

fn named(file: &SourceFile) -> NamedText {
    NamedText { path: file.name.clone(), text: file.text.clone() }
}

/// Every source that the input holds, the first one first.
fn texts(input: &Input) -> Vec<NamedText> {
    let first = NamedText { path: input.name.clone(), text: input.text.clone() };
    std::iter::once(first).chain(input.others.iter().map(named)).collect()
}

/// The texts that the input holds are used in place of their files.
fn preprocess(input: &mut Input) -> Result<Vec<String>, Error> {
    let (sources, warnings) =
        c::preprocess(&c::Inputs { files: input.units(), edits: texts(input) })?;
    let kept = |NamedText { path, text }: NamedText| SourceFile { name: path, text };
    input.preprocessed = sources.units.into_iter().map(kept).collect();
    input.others = sources.files.into_iter().skip(1).map(kept).collect();
    if !input.files.is_empty() {
        input.files.truncate(1);
        input.files.extend(input.others.iter().map(|other| PathBuf::from(&other.name)));
    }
    Ok(warnings)
}

pub(super) fn has_no_table(input: &Input) -> Error {
    Error::new(format!("{} is a C program, whose rules are not listed in advance", input.name))
        .help("`dcps translate` lists them if the program is small")
}
