//! From files to [`Sources`]: everything that the compiler needs, and that a trace keeps.
//!
//! This is the only part of the compiler that reads files or runs a program.

mod cc;
mod database;
mod flags;
mod headers;
mod host;
mod mirror;
mod search;
mod target;

use std::path::{Path, PathBuf};

use super::compiler::{self, Marker};
use crate::base::limits;
use crate::base::text::{self, Error, files};
pub use database::Database;
pub use flags::{Flag, Kind as FlagKind};
pub use headers::declares as is_library_function;
use host::Host;
use mirror::Mirror;
use search::Search;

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
    /// `.c` and `.i` files, each with its flags.
    pub files: Vec<(PathBuf, Vec<Flag>)>,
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
    for (path, _) in &inputs.files {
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
    // A signal must not leave the mirror behind.
    files::uninterrupted(|| add_units(&mut sources, inputs, &mut reader))?;
    // A header under a false `#if` is read too, but is no part of the program.
    let used = reader.warnings.into_iter().filter(|(path, _)| sources.has(path));
    let warnings = used.map(|(_, warning)| warning).collect();
    Ok((sources, warnings))
}

/// Preprocesses the files that `sources` holds, which are those of `inputs`.
fn add_units(sources: &mut Sources, inputs: &Inputs, reader: &mut Reader) -> Result<(), Error> {
    let named = sources.files.clone();
    let mut shared = None;
    for (file, (_, flags)) in named.iter().zip(&inputs.files) {
        let path = file.path.clone();
        if is_preprocessed(&path) {
            target::check(file)?;
            add_marked_files(sources, file, reader);
            sources.units.push(NamedText { path, text: mirror::with_plain_spaces(&file.text) });
            continue;
        }
        let host = Host::get()?;
        let mirror = match &mut shared {
            Some(mirror) => mirror,
            None => shared.insert(mirror_of(&named, host)?),
        };
        mirror.add_unit(file, flags, reader)?;
        let arguments = search::arguments(&path, flags, mirror, host);
        let output = cc::preprocess(mirror, &path, &arguments)?;
        let unit = NamedText { path, text: mirror.restore_names(&output, &Search::of(flags)) };
        check_headers(&unit, host)?;
        add_headers(sources, &unit.text, mirror, reader)?;
        sources.units.push(unit);
    }
    Ok(())
}

/// The named files come first, so that they keep their names if another includes them.
fn mirror_of(named: &[NamedText], host: &Host) -> Result<Mirror, Error> {
    let mut mirror = Mirror::new(host.substitutes())?;
    for file in named.iter().filter(|file| !is_preprocessed(&file.path)) {
        mirror.add(file.clone())?;
    }
    Ok(mirror)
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

    fn has(&self, path: &Path) -> bool {
        path.is_file() || self.edit(path).is_some()
    }

    fn read(&mut self, path: &Path) -> Result<String, Error> {
        let name = path.display().to_string();
        let bytes = match self.edit(path) {
            Some(edit) => edit.text.clone().into_bytes(),
            None => files::read(path, limits::C_SOURCE_BYTES)?,
        };
        files::check_size(&name, bytes.len(), limits::C_SOURCE_BYTES)?;
        let decoded = text::decode(&name, bytes)?;
        self.warnings.extend(decoded.warning.map(|warning| (name, warning)));
        Ok(decoded.text)
    }
}

fn markers(text: &str) -> impl Iterator<Item = Marker> {
    text.lines().filter(|line| line.starts_with('#')).filter_map(compiler::marker)
}

/// Keeps the text of each header of the user's that `unit` entered.
fn add_headers(
    sources: &mut Sources,
    unit: &str,
    mirror: &Mirror,
    reader: &mut Reader,
) -> Result<(), Error> {
    for marker in markers(unit).filter(|marker| marker.enters) {
        let is_own = |path: &String| !marker.system || search::is_own(path);
        let Some(path) = marker.path.filter(|path| is_own(path) && !sources.has(path)) else {
            continue;
        };
        let text = match mirror.text_of(&path) {
            Some(text) => Some(text.to_owned()),
            None if Path::new(&path).is_file() => Some(reader.read(Path::new(&path))?),
            None => None,
        };
        sources.files.extend(text.map(|text| NamedText { path, text }));
    }
    Ok(())
}

/// Refuses a unit that has read a part of another target's C library, naming the header that did.
fn check_headers(unit: &NamedText, host: &Host) -> Result<(), Error> {
    let mut outermost = None;
    let mut is_in_host_header = false;
    for marker in markers(&unit.text) {
        let Some(path) = marker.path else { continue };
        if marker.enters && !is_in_host_header {
            outermost = Some(path.clone());
        }
        is_in_host_header = host.last_folders().iter().any(|it| Path::new(&path).starts_with(it));
        if host.is_foreign(&path) {
            let header = outermost.unwrap_or(path);
            return Err(Error::new(format!(
                "{} needs {header}, which is not for x86-64 Linux with glibc, and dcps has no \
                 header in its place",
                unit.path
            ))
            .help("leave it out, or open a `.i` file that was made on such a machine"));
        }
    }
    Ok(())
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
