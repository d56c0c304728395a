//! A source text with all that is needed to load it again: its format, its options and its side files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::limits;
use crate::model::Bound;
use crate::text::scan::{Parsed, Scanner};
use crate::text::{Diagnostics, Error, decode, files};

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
}

const EXTENSIONS: [(&str, Format); 10] = [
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
];

impl Format {
    pub fn from_extension(extension: &str) -> Option<Self> {
        EXTENSIONS.iter().find(|known| known.0.eq_ignore_ascii_case(extension)).map(|known| known.1)
    }

    /// By the name's extension, even under an editor's added `.txt`. Anything else is `.dcps`.
    pub fn of_file(name: &str) -> Self {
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

/// How far down the reductions a file is debugged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    KillDcps,
    Dcps,
    Inherit,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub bound: Option<Bound>,
    pub targets: Vec<String>,
    pub init: Option<String>,
    pub level: Level,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    /// For messages only. It is never opened.
    pub name: String,
    pub format: Format,
    pub text: String,
    /// The text of each side file, by extension.
    pub sides: BTreeMap<String, String>,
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

    /// The name without its folders.
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or(&self.name)
    }

    /// Reads each of `values`, given for `flag`; if there are none, each line of the side file with `extension`.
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
