//! A source with its options, to and from the form that a trace keeps it in.

use super::schema;
use crate::lang::c::Flag;
use crate::lang::{Format, Input, Level, Options};
use crate::system::program::{Edition, Hazard, Semantics, SourceFile};
use crate::system::table::Bound;

pub(super) fn split(text: &str) -> Vec<String> {
    text.split('\n').map(str::to_owned).collect()
}

pub(super) fn read_input(source: &schema::Source, options: &schema::Options) -> Input {
    let file =
        |file: &schema::File| SourceFile { name: file.name.clone(), text: file.lines.join("\n") };
    let sides = source.sides.iter().map(|(extension, lines)| (extension.clone(), lines.join("\n")));
    Input {
        name: source.name.clone(),
        format: Format::from_extension(&source.format).unwrap_or(Format::Dcps),
        text: source.lines.join("\n"),
        sides: sides.collect(),
        others: source.files.iter().map(file).collect(),
        preprocessed: source.preprocessed.iter().map(file).collect(),
        options: read_options(options.clone()),
        files: Vec::new(),
    }
}

pub(super) fn read_semantics(options: &schema::Options) -> Result<Semantics, String> {
    let named = options.hazards.iter().map(|name| name.parse());
    let spurious = options.spurious.then_some(Ok(Hazard::SpuriousWakeup));
    Ok(Semantics {
        memory: options.memory_model.as_deref().map(str::parse).transpose()?,
        hazards: named.chain(spurious).collect::<Result<_, _>>()?,
        is_timed: options.timed,
        outside_signals: options
            .signals
            .iter()
            .map(|name| name.parse())
            .collect::<Result<_, _>>()?,
        volatile_is_atomic: options.volatile_is_atomic,
        expected_status: options.expect_exit,
        edition: if options.rules_of_version_2 { Edition::Second } else { Edition::Current },
    })
}

pub(super) fn read_flags(flags: &[String]) -> Result<Vec<Flag>, String> {
    flags.iter().map(|flag| flag.parse()).collect()
}

fn write_flags(flags: &[Flag]) -> Vec<String> {
    flags.iter().map(Flag::to_string).collect()
}

/// The options are those of a trace that has been checked.
fn read_options(options: schema::Options) -> Options {
    Options {
        semantics: read_semantics(&options).unwrap_or_default(),
        bound: options.bound.map(|bound| match bound {
            schema::Bound::Finite(k) => Bound::Finite(k),
            schema::Bound::Unbounded => Bound::Unbounded,
        }),
        targets: options.targets,
        init: options.init,
        level: match options.level {
            schema::Level::KillDcps => Level::KillDcps,
            schema::Level::Dcps => Level::Dcps,
            schema::Level::Inherit => Level::Inherit,
        },
        defines: options.defines,
        includes: options.includes,
        flags: read_flags(&options.flags).unwrap_or_default(),
        own_flags: (options.own_flags.into_iter())
            .map(|(file, flags)| (file, read_flags(&flags).unwrap_or_default()))
            .collect(),
        units: options.units,
        arguments: options.arguments,
        ignored_races: options.ignore_race,
        standard_input: options.input.map(read_bytes).unwrap_or_default(),
        environment: options.environment,
        copies: options.files.into_iter().map(|(path, it)| (path, it.map(read_bytes))).collect(),
    }
}

fn read_bytes(kept: schema::Input) -> Vec<u8> {
    match kept {
        schema::Input::Lines(lines) => lines.join("\n").into_bytes(),
        schema::Input::Bytes(bytes) => bytes,
    }
}

fn write_bytes(bytes: Vec<u8>) -> schema::Input {
    match String::from_utf8(bytes) {
        Ok(text) => schema::Input::Lines(split(&text)),
        Err(error) => schema::Input::Bytes(error.into_bytes()),
    }
}

pub(super) fn write_source(input: &Input) -> schema::Source {
    let file =
        |file: &SourceFile| schema::File { name: file.name.clone(), lines: split(&file.text) };
    let sides = input.sides.iter().map(|(extension, text)| (extension.clone(), split(text)));
    // Preprocessed text refers to a C file by the very name that it was given.
    let name = if input.format.is_preprocessed() { &input.name } else { input.file_name() };
    schema::Source {
        name: name.to_owned(),
        format: input.format.extension().to_owned(),
        lines: split(&input.text),
        sides: sides.collect(),
        files: input.others.iter().map(file).collect(),
        preprocessed: input.preprocessed.iter().map(file).collect(),
    }
}

pub(super) fn write_options(options: Options) -> schema::Options {
    let semantics = options.semantics;
    let other_hazards = semantics.hazards.iter().filter(|&it| it != Hazard::SpuriousWakeup);
    schema::Options {
        bound: options.bound.map(|bound| match bound {
            Bound::Finite(k) => schema::Bound::Finite(k),
            Bound::Unbounded => schema::Bound::Unbounded,
        }),
        targets: options.targets,
        init: options.init,
        level: match options.level {
            Level::KillDcps => schema::Level::KillDcps,
            Level::Dcps => schema::Level::Dcps,
            Level::Inherit => schema::Level::Inherit,
        },
        defines: options.defines,
        includes: options.includes,
        flags: write_flags(&options.flags),
        own_flags: options.own_flags.into_iter().map(|it| (it.0, write_flags(&it.1))).collect(),
        units: options.units,
        arguments: options.arguments,
        input: Some(options.standard_input).filter(|bytes| !bytes.is_empty()).map(write_bytes),
        environment: options.environment,
        files: options.copies.into_iter().map(|(path, it)| (path, it.map(write_bytes))).collect(),
        volatile_is_atomic: semantics.volatile_is_atomic,
        spurious: semantics.allows(Hazard::SpuriousWakeup),
        hazards: other_hazards.map(|hazard| hazard.to_string()).collect(),
        memory_model: semantics.memory.map(|model| model.to_string()),
        timed: semantics.is_timed,
        signals: semantics.outside_signals.iter().map(|signal| signal.to_string()).collect(),
        expect_exit: semantics.expected_status,
        ignore_race: options.ignored_races,
        rules_of_version_2: semantics.edition == Edition::Second,
    }
}
