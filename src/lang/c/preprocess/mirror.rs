//! A temporary copy of the user's files, decoded and with unsaved edits, for `cc` to read.
//!
//! The copy keeps each file's absolute path below its root, so includes resolve as they would.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use tempfile::TempDir;

use super::flags::Flag;
use super::headers::{self, Header};
use super::search::Search;
use super::{NamedText, Reader};
use crate::base::limits;
use crate::base::text::Error;
use crate::lang::c::compiler::{self, Marker};

pub struct Mirror {
    root: TempDir,
    /// By normal path.
    files: IndexMap<PathBuf, NamedText>,
    has_include_next: bool,
}

/// The folders below the root: for the user's files, and for our headers.
const COPIES: &str = "files";
const SUBSTITUTES: &str = "include";

/// The absolute path with no `.` or `..`. It cannot lead above the root.
pub fn normal(path: &Path) -> PathBuf {
    let mut result = PathBuf::from("/");
    for component in std::path::absolute(path).unwrap_or_default().components() {
        match component {
            Component::Normal(name) => result.push(name),
            Component::ParentDir => drop(result.pop()),
            _ => {}
        }
    }
    result
}

pub fn same_path(a: &Path, b: &Path) -> bool {
    normal(a) == normal(b)
}

pub fn folder_of(path: &str) -> &Path {
    Path::new(path).parent().unwrap_or(Path::new(""))
}

fn cannot_copy(error: io::Error) -> Error {
    Error::new(format!("cannot make a temporary copy of the sources: {error}"))
        .help("set TMPDIR to a folder that can be written")
}

impl Mirror {
    pub fn new<'a>(substitutes: impl Iterator<Item = &'a Header>) -> Result<Mirror, Error> {
        let root = tempfile::Builder::new().prefix("dcps-").tempdir().map_err(cannot_copy)?;
        let mirror = Mirror { root, files: IndexMap::new(), has_include_next: false };
        for header in substitutes {
            let text = format!("#pragma GCC system_header\n{}", header.text);
            write(&mirror.substitutes().join(header.name), &text)?;
        }
        Ok(mirror)
    }

    /// Copies a file, unless it is there already. Gives its index.
    pub fn add(&mut self, file: NamedText) -> Result<usize, Error> {
        let key = normal(Path::new(&file.path));
        if let Some(index) = self.files.get_index_of(&key) {
            return Ok(index);
        }
        if self.files.len() >= limits::C_FILES {
            let limit = limits::C_FILES;
            return Err(Error::new(format!("the program has more than {limit} files")));
        }
        // `__FILE__` and messages then name the original.
        let text = format!("#line 1 {}\n{}\n", quote(&file.path), with_plain_spaces(&file.text));
        write(&self.copy_of(&key), &text)?;
        Ok(self.files.insert_full(key, file).0)
    }

    /// Copies a unit, and each header that its flags and `#include` lines could mean.
    pub(super) fn add_unit(
        &mut self,
        unit: &NamedText,
        flags: &[Flag],
        reader: &mut Reader,
    ) -> Result<(), Error> {
        let search = Search::of(flags);
        let mut reached = IndexSet::from([self.add(unit.clone())?]);
        let forced = flags.iter().filter(|flag| flag.names_header());
        let mut wanted: Vec<PathBuf> = forced
            .filter_map(|flag| {
                forced_places(Path::new(&flag.value), &search).find(|it| reader.has(it))
            })
            .collect();
        let mut next = 0;
        while let Some(&index) = reached.get_index(next) {
            let file = &self.files[index];
            for directive in file.text.lines().filter_map(Directive::of) {
                let beside = directive.is_quoted.then(|| folder_of(&file.path));
                let folders = beside.into_iter().chain(search.folders(directive.is_quoted));
                let found = folders.map(|it| it.join(directive.name)).filter(|it| reader.has(it));
                wanted.extend(found.take(if directive.is_next { usize::MAX } else { 1 }));
                self.has_include_next |= directive.is_next;
            }
            for path in wanted.drain(..) {
                reached.insert(self.add_header(&path, reader)?);
            }
            next += 1;
        }
        Ok(())
    }

    fn add_header(&mut self, path: &Path, reader: &mut Reader) -> Result<usize, Error> {
        if let Some(index) = self.files.get_index_of(&normal(path)) {
            return Ok(index);
        }
        // It is an error only if the line is not under a false `#if`.
        let text = reader.read(path).unwrap_or_else(|e| format!("#error {}\n", e.summary()));
        self.add(NamedText { path: path.display().to_string(), text })
    }

    /// The copy of the header that `-include` means by `name`, if it is the user's.
    pub fn forced_header(&self, name: &Path, search: &Search) -> Option<PathBuf> {
        let found = forced_places(name, search).find(|it| self.files.contains_key(&normal(it)))?;
        Some(self.copy_of(&found))
    }

    pub fn has_include_next(&self) -> bool {
        self.has_include_next
    }

    /// The folder of our own headers.
    pub fn substitutes(&self) -> PathBuf {
        self.root.path().join(SUBSTITUTES)
    }

    pub fn copy_of(&self, path: &Path) -> PathBuf {
        let mut copy = self.root.path().join(COPIES);
        copy.extend(normal(path).components().skip(1));
        copy
    }

    pub fn text_of(&self, path: &str) -> Option<&str> {
        self.files.get(&normal(Path::new(path))).map(|file| file.text.as_str())
    }

    /// The name to show for `path`, if it is in the mirror.
    pub fn original(&self, path: &str) -> Option<String> {
        let inside = Path::new(path).strip_prefix(self.root.path()).ok()?;
        if let Ok(header) = inside.strip_prefix(SUBSTITUTES) {
            return Some(format!("{}{}", headers::FOLDER, header.display()));
        }
        let original = Path::new("/").join(inside.strip_prefix(COPIES).ok()?);
        Some(self.files.get(&normal(&original))?.path.clone())
    }

    /// `output` with the originals' paths in its line markers, so that it is the same on each run.
    /// The system's headers are marked as such, whichever option led to them.
    pub fn restore_names(&self, output: &str, search: &Search) -> String {
        let mut text = String::with_capacity(output.len());
        for line in output.split_inclusive('\n') {
            let marker = line.starts_with('#').then(|| compiler::marker(line)).flatten();
            let (Some(Marker { path: Some(path), system, .. }), Some(open), Some(close)) =
                (marker, line.find('"'), line.rfind('"'))
            else {
                text.push_str(line);
                continue;
            };
            let path = self.original(&path).unwrap_or(path);
            let is_system = path.starts_with(headers::FOLDER) || search.is_system(&path);
            let mark = if is_system && !system { " 3\n" } else { "\n" };
            text.extend([&line[..open], &quote(&path), line[close + 1..].trim_end(), mark]);
        }
        text
    }
}

fn write(path: &Path, text: &str) -> Result<(), Error> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(cannot_copy)?;
    fs::write(path, text).map_err(cannot_copy)
}

/// Where `-include` looks: in the working folder, and then as a name in quotes does.
fn forced_places(name: &Path, search: &Search) -> impl Iterator<Item = PathBuf> {
    std::iter::once(Path::new("")).chain(search.folders(true)).map(move |folder| folder.join(name))
}

fn quote(path: &str) -> String {
    let escaped = path.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace('\r', "\\r"))
}

/// An `#include` or `#include_next` line that spells its name out.
struct Directive<'a> {
    name: &'a str,
    is_quoted: bool,
    is_next: bool,
}

impl Directive<'_> {
    fn of(line: &str) -> Option<Directive<'_>> {
        let rest = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?;
        let is_next = rest.starts_with("_next");
        let operand = rest.trim_start_matches("_next").trim_start();
        let is_quoted = operand.starts_with('"');
        let (open, close) = if is_quoted { ('"', '"') } else { ('<', '>') };
        let (name, _) = operand.strip_prefix(open)?.split_once(close)?;
        Some(Directive { name, is_quoted, is_next })
    }
}

/// No-break spaces and their kin become plain ones, except inside literals.
pub fn with_plain_spaces(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = compiler::comment_or_literal(rest).unwrap_or(first.len_utf8());
        if !first.is_ascii() && compiler::is_space(first) {
            plain.push(' ');
        } else {
            plain.push_str(&rest[..length]);
        }
        rest = &rest[length..];
    }
    plain
}
