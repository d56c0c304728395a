//! A source text with all that is needed to load it again: its format, its options and its side
//! files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::base::limits;
use crate::base::text::scan::{Parsed, Scanner};
use crate::base::text::{Diagnostics, Error, decode, files};
use crate::lang::c::copies::Copies;
use crate::lang::c::{Flag, FlagKind};
use crate::lower::reduction::Level;
use crate::system::program::Hazard::SpuriousWakeup;
use crate::system::program::{MemoryModel, Semantics, SourceFile};
use crate::system::table::Bound;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Dcps,
    Counter,
    Rnp,
    Tdpn,
    Spec,
    Pnml,
    Tts,
    Pds,
    Conc,
    C,
    /// C that has been through the preprocessor.
    PreprocessedC,
}

const EXTENSIONS: [(&str, Format); 12] = [
    ("dcps", Format::Dcps),
    ("cp", Format::Counter),
    ("rnp", Format::Rnp),
    ("tdpn", Format::Tdpn),
    ("spec", Format::Spec),
    ("pnml", Format::Pnml),
    ("xml", Format::Pnml),
    ("tts", Format::Tts),
    ("pds", Format::Pds),
    ("conc", Format::Conc),
    ("c", Format::C),
    ("i", Format::PreprocessedC),
];

impl Format {
    pub fn from_extension(extension: &str) -> Option<Self> {
        EXTENSIONS.iter().find(|known| known.0.eq_ignore_ascii_case(extension)).map(|known| known.1)
    }

    /// By the name's extension, even under an editor's added `.txt`. Anything else is `.dcps`.
    pub fn of_file(name: &str) -> Self {
        if crate::lang::c::is_cpp(Path::new(name)) {
            // The C front end tells it what it is.
            return Format::C;
        }
        name.trim_end_matches(".txt")
            .rsplit_once('.')
            .and_then(|(_, last)| Self::from_extension(last))
            .unwrap_or(Format::Dcps)
    }

    /// Every extension that names a format.
    pub fn extensions() -> impl Iterator<Item = &'static str> {
        EXTENSIONS.iter().map(|known| known.0)
    }

    pub fn extension(self) -> &'static str {
        EXTENSIONS.iter().find(|known| known.1 == self).map_or("dcps", |known| known.0)
    }

    pub(super) fn is_c(self) -> bool {
        matches!(self, Format::C | Format::PreprocessedC)
    }

    /// Whether it goes through the preprocessor, and may be one of several files.
    pub fn is_preprocessed(self) -> bool {
        self.is_c()
    }

    /// Whether its meaning is an interpreter.
    pub fn is_program(self) -> bool {
        self == Format::Conc || self.is_c()
    }

    /// Whether it can be opened as a table of rules, for `--target` and `--level`.
    pub fn has_table(self) -> bool {
        !self.is_c()
    }

    /// Whether targets are given in the format's own notation, not as states.
    pub fn has_own_targets(self) -> bool {
        matches!(self, Format::Spec | Format::Pnml | Format::Tts | Format::Pds)
    }

    fn side_extensions(self) -> &'static [&'static str] {
        match self {
            Format::Tts => &["prop"],
            Format::Pds => &["init", "spec"],
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub bound: Option<Bound>,
    pub targets: Vec<String>,
    pub init: Option<String>,
    pub level: Level,
    /// Each `NAME` or `NAME=VALUE` of `-D`.
    pub defines: Vec<String>,
    /// The folders of `-I`.
    pub includes: Vec<String>,
    /// gcc's other flags, for every C file.
    pub flags: Vec<Flag>,
    /// What `compile_commands.json` gives each C file, by its name. They come before all others.
    pub own_flags: BTreeMap<String, Vec<Flag>>,
    /// The C files after the first.
    pub units: Vec<String>,
    /// `argv[1]` and on.
    pub arguments: Vec<String>,
    pub standard_input: Vec<u8>,
    /// Each `NAME=VALUE` of `--env`.
    pub environment: Vec<String>,
    pub copies: Copies,
    /// Each `WHAT` of `--ignore-race`.
    pub ignored_races: Vec<String>,
    pub semantics: Semantics,
}

impl Options {
    /// The name and the value of each `-D`. As in C, a name alone is 1.
    pub fn definitions(&self) -> Vec<(String, String)> {
        let split = |define: &String| {
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            (name.trim().to_owned(), value.trim().to_owned())
        };
        self.defines.iter().map(split).collect()
    }

    /// The flags that decide what the preprocessor makes of the C file with this name.
    pub fn flags_for(&self, file: &str) -> Vec<Flag> {
        let flag = |kind| move |value: &String| Flag { kind, value: value.clone() };
        let own = self.own_flags.get(file).into_iter().flatten().cloned();
        own.chain(self.defines.iter().map(flag(FlagKind::Define)))
            .chain(self.includes.iter().map(flag(FlagKind::Folder)))
            .chain(self.flags.iter().filter(|flag| flag.matters()).cloned())
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    /// For messages only. It is never opened.
    pub name: String,
    pub format: Format,
    pub text: String,
    /// The text of each side file, by extension.
    pub sides: BTreeMap<String, String>,
    /// The other sources of a C program, and its own headers.
    pub others: Vec<SourceFile>,
    /// Each unit of a C program after the preprocessor. Empty until that has run on these texts.
    pub preprocessed: Vec<SourceFile>,
    pub options: Options,
    /// The files that it was read from, the model first, and the side files that were looked for.
    /// These are watched and never written over. A model from a trace or a stream has none.
    pub files: Vec<PathBuf>,
}

impl Input {
    pub fn new(name: &str, format: Format, text: String) -> Self {
        Input {
            name: name.to_owned(),
            format,
            text,
            sides: BTreeMap::new(),
            others: Vec::new(),
            preprocessed: Vec::new(),
            options: Options::default(),
            files: Vec::new(),
        }
    }

    /// The model `text`, which was read from `path`, with the side files that lie beside it.
    pub fn beside(path: &Path, format: Format, text: String) -> Result<Self, Error> {
        let name = files::input_name(path);
        files::check_size(&name, text.len(), limits::SOURCE_BYTES)?;
        let mut input = Input::new(&name, format, text);
        if !files::is_stream(path) {
            input.files.push(path.to_owned());
        }
        for &extension in format.side_extensions() {
            let side = path.with_extension(extension);
            if files::is_dash(path) || side == path {
                continue;
            }
            if side.is_file() {
                let bytes = files::read(&side, limits::SOURCE_BYTES)?;
                let text = decode(&files::input_name(&side), bytes)?.text;
                input.sides.insert(extension.to_owned(), text);
            }
            input.files.push(side);
        }
        Ok(input)
    }

    /// Refuses an option that means nothing for this format.
    pub fn check_options(&self) -> Result<(), Error> {
        let Options { targets, init, level, defines, semantics, .. } = &self.options;
        let Options { includes, units, arguments, standard_input, .. } = &self.options;
        let (format, programs, c) = (self.format, ".conc and C programs", "C programs");
        let flag = self.options.flags.first().map(|flag| format!("`{flag}`"));
        let options = [
            (
                init.is_some(),
                "--init",
                matches!(format, Format::Tts | Format::Pds),
                ".tts and .pds files",
            ),
            (!defines.is_empty(), "-D", format.is_program(), programs),
            (semantics.allows(SpuriousWakeup), "--spurious", format.is_program(), programs),
            (
                semantics.hazards.iter().any(|it| it != SpuriousWakeup),
                "that hazard",
                format.is_c(),
                c,
            ),
            (semantics.is_timed, "--timed", format.is_c(), c),
            (!semantics.outside_signals.is_empty(), "--signal", format.is_c(), c),
            (semantics.expected_status.is_some(), "--expect-exit", format.is_c(), c),
            (!self.options.ignored_races.is_empty(), "--ignore-race", format.is_c(), c),
            (semantics.memory.is_some(), "--memory-model", format.is_program(), programs),
            (semantics.memory == Some(MemoryModel::Rc11), "--memory-model c11", format.is_c(), c),
            (!includes.is_empty(), "-I", format.is_c(), c),
            (flag.is_some(), flag.as_deref().unwrap_or_default(), format.is_c(), c),
            (!units.is_empty(), "a second file", format.is_c(), c),
            (!arguments.is_empty(), "what follows `--`", format.is_c(), c),
            (!standard_input.is_empty(), "--stdin", format.is_c(), c),
            (!self.options.environment.is_empty(), "--env", format.is_c(), c),
            (!self.options.copies.is_empty(), "--file", format.is_c(), c),
            (semantics.volatile_is_atomic, "--volatile-is-atomic", format.is_c(), c),
            (
                !targets.is_empty(),
                "--target",
                !format.is_c(),
                "models; for C, ask --reach or --line",
            ),
            (*level != Level::KillDcps, "--level", !format.is_c(), "models and .conc programs"),
        ];
        match options.into_iter().find(|&(is_given, _, applies, _)| is_given && !applies) {
            Some((_, option, _, to)) => Err(Error::new(format!("{option} applies only to {to}"))),
            None => Ok(()),
        }
    }

    /// The name and the text of a source: 0 is the first, and 1 the first of [`Self::others`].
    pub fn source(&self, file: usize) -> Option<(&str, &str)> {
        match file.checked_sub(1) {
            None => Some((&self.name, &self.text)),
            Some(other) => self.others.get(other).map(|it| (it.name.as_str(), it.text.as_str())),
        }
    }

    /// The number that [`Self::source`] gives to the file with this name.
    pub fn source_named(&self, name: &str) -> Option<usize> {
        (0..=self.others.len()).find(|&file| self.source(file).is_some_and(|it| it.0 == name))
    }

    /// This input with another text for one of its sources.
    pub fn with_text(&self, file: usize, text: String) -> Input {
        let mut input = Input { preprocessed: Vec::new(), ..self.clone() };
        match file.checked_sub(1).and_then(|other| input.others.get_mut(other)) {
            Some(other) => other.text = text,
            None => input.text = text,
        }
        input
    }

    /// The files of a C program that are compiled, each with its flags.
    pub fn units(&self) -> Vec<(PathBuf, Vec<Flag>)> {
        let names = std::iter::once(&self.name).chain(&self.options.units);
        names.map(|name| (name.into(), self.options.flags_for(name))).collect()
    }

    /// The name without its folders.
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or(&self.name)
    }

    /// Reads each of `values`, given for `flag`; if there are none, each line of the side file with
    /// `extension`.
    pub(super) fn read_setting<T>(
        &self,
        (flag, values): (&str, &[String]),
        extension: &str,
        parse: impl Fn(&mut Scanner<'_>) -> Parsed<T>,
    ) -> Result<Vec<T>, Error> {
        let read = |name: &str, text: &str, mut scanner: Scanner<'_>| {
            let value = parse(&mut scanner).and_then(|value| scanner.expect_end().map(|()| value));
            value.map_err(|fault| Diagnostics::from(fault).render(name, text))
        };
        match self.sides.get(extension).filter(|_| values.is_empty()) {
            None => values.iter().map(|value| read(flag, value, Scanner::new(value))).collect(),
            Some(text) => {
                let name = Path::new(&self.name).with_extension(extension).display().to_string();
                Scanner::lines(text).map(|(_, scanner)| read(&name, text, scanner)).collect()
            }
        }
    }
}
