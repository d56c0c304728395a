//! From files to [`Sources`]: everything that the compiler needs, and that a trace keeps.
//!
//! This is the only part of the compiler that reads files or runs a program.

mod cc;
mod mirror;

use std::path::{Path, PathBuf};

use super::compiler::{self, Marker};
use crate::base::limits;
use crate::base::text::{self, Error, files};
use mirror::Mirror;

/// A text, under the path that the user or an `#include` gave.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedText {
    pub path: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    /// The preprocessed text of each file that was named. Its line markers name `files`.
    pub units: Vec<NamedText>,
    /// The named files in their order, then their own headers. System headers are left out.
    pub files: Vec<NamedText>,
}

/// What to preprocess.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// `.c` and `.i` files.
    pub files: Vec<PathBuf>,
    pub include_dirs: Vec<PathBuf>,
    /// Each is `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Texts to use in place of what is on the disk. Such a file need not exist.
    pub edits: Vec<NamedText>,
}

const CPP_EXTENSIONS: [&str; 10] =
    ["cpp", "cc", "cxx", "c++", "C", "CPP", "hpp", "hh", "hxx", "ii"];

/// Whether the file's name says that it is C++.
pub fn is_cpp(path: &Path) -> bool {
    path.extension().is_some_and(|extension| CPP_EXTENSIONS.iter().any(|cpp| extension == *cpp))
}

/// Gives the sources, and a warning for each file whose encoding had to be guessed.
pub fn preprocess(inputs: &Inputs) -> Result<(Sources, Vec<String>), Error> {
    let mut reader = Reader { edits: &inputs.edits, warnings: Vec::new() };
    let mut sources = Sources::default();
    for path in &inputs.files {
        let name = path.display().to_string();
        if is_cpp(path) {
            return Err(Error::new(format!("{name} is C++, and dcps reads only C"))
                .help("if it is plain C, give it a name that ends in `.c`"));
        }
        if sources.files.iter().any(|file| mirror::same_path(Path::new(&file.path), path)) {
            return Err(Error::new(format!("{name} is named twice")));
        }
        sources.files.push(NamedText { path: name, text: reader.read(path)? });
    }
    let named = sources.files.clone();
    let mut mirror = None;
    for file in &named {
        let text = if is_preprocessed(&file.path) {
            add_marked_files(&mut sources, file, &mut reader);
            mirror::with_plain_spaces(&file.text)
        } else {
            let mirror = match &mut mirror {
                Some(mirror) => mirror,
                None => mirror.insert(Mirror::of(&named, &inputs.include_dirs, &mut reader)?),
            };
            let output = cc::run(mirror, file, &inputs.defines)?;
            let text = mirror.restore_names(&output);
            add_headers(&mut sources, &text, mirror, &mut reader);
            text
        };
        sources.units.push(NamedText { path: file.path.clone(), text });
    }
    // A header under a false `#if` is read too, but is no part of the program.
    let used = reader.warnings.into_iter().filter(|(path, _)| sources.has(path));
    let warnings = used.map(|(_, warning)| warning).collect();
    Ok((sources, warnings))
}

fn is_preprocessed(path: &str) -> bool {
    path.ends_with(".i")
}

impl Sources {
    fn has(&self, path: &str) -> bool {
        self.files.iter().any(|file| file.path == path)
    }
}

struct Reader<'a> {
    edits: &'a [NamedText],
    /// With the path that each is about.
    warnings: Vec<(String, String)>,
}

impl Reader<'_> {
    fn edit(&self, path: &Path) -> Option<&NamedText> {
        self.edits.iter().find(|edit| mirror::same_path(Path::new(&edit.path), path))
    }

    fn read(&mut self, path: &Path) -> Result<String, Error> {
        let name = path.display().to_string();
        let bytes = match self.edit(path) {
            Some(edit) => edit.text.clone().into_bytes(),
            None => files::read(path, limits::C_SOURCE_BYTES)?,
        };
        let decoded = text::decode(&name, bytes)?;
        self.warnings.extend(decoded.warning.map(|warning| (name, warning)));
        Ok(decoded.text)
    }
}

fn markers(text: &str) -> impl Iterator<Item = Marker> {
    text.lines().filter(|line| line.starts_with('#')).filter_map(compiler::marker)
}

/// Keeps the text of each header of the user's that `unit` entered.
fn add_headers(sources: &mut Sources, unit: &str, mirror: &Mirror, reader: &mut Reader) {
    for marker in markers(unit).filter(|marker| marker.enters) {
        let is_own = |path: &String| !marker.system || Mirror::is_beside_unit(path);
        let Some(path) = marker.path.filter(|path| is_own(path) && !sources.has(path)) else {
            continue;
        };
        let text = match mirror.text_of(&path) {
            Some(text) => Some(text.to_owned()),
            None if Path::new(&path).is_file() => reader.read(Path::new(&path)).ok(),
            None => None,
        };
        sources.files.extend(text.map(|text| NamedText { path, text }));
    }
}

/// Keeps the sources that a `.i` file was made from, if they are still there and no newer.
fn add_marked_files(sources: &mut Sources, unit: &NamedText, reader: &mut Reader) {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let made = modified(Path::new(&unit.path));
    let mut seen = rustc_hash::FxHashSet::default();
    for marker in markers(&unit.text) {
        let Some(name) = marker.path.filter(|name| seen.insert(name.clone())) else { continue };
        let path = Path::new(&name);
        let is_source = name.ends_with(".c") || name.ends_with(".h");
        let is_wanted = is_source && !marker.system && !sources.has(&name);
        if is_wanted
            && sources.files.len() < limits::C_FILES
            && path.is_file()
            && modified(path) <= made
        {
            let text = reader.read(path).ok();
            sources.files.extend(text.map(|text| NamedText { path: name, text }));
        }
    }
}
