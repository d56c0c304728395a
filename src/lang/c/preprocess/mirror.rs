//! A temporary copy of the user's files, decoded and with unsaved edits, for `cc` to read.
//!
//! The copy keeps each file's absolute path below its root, so includes resolve as they would.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use indexmap::IndexMap;
use tempfile::TempDir;

use super::{NamedText, Reader, is_preprocessed};
use crate::base::limits;
use crate::base::text::Error;
use crate::lang::c::compiler;

pub struct Mirror {
    root: TempDir,
    /// By normal path.
    files: IndexMap<PathBuf, NamedText>,
    include_dirs: Vec<PathBuf>,
}

/// The absolute path with no `.` or `..`. It cannot lead above the root.
fn normal(path: &Path) -> PathBuf {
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

fn folder_of(path: &str) -> &Path {
    Path::new(path).parent().unwrap_or(Path::new(""))
}

fn cannot_copy(error: io::Error) -> Error {
    Error::new(format!("cannot make a temporary copy of the sources: {error}"))
        .help("set TMPDIR to a folder that can be written")
}

impl Mirror {
    /// Copies the named files, and each header that their `#include` lines could mean.
    pub(super) fn of(
        named: &[NamedText],
        include_dirs: &[PathBuf],
        reader: &mut Reader,
    ) -> Result<Mirror, Error> {
        let root = tempfile::Builder::new().prefix("dcps-").tempdir().map_err(cannot_copy)?;
        let mut mirror = Mirror { root, files: IndexMap::new(), include_dirs: include_dirs.into() };
        for file in named.iter().filter(|file| !is_preprocessed(&file.path)) {
            mirror.files.insert(normal(Path::new(&file.path)), file.clone());
        }
        let mut next = 0;
        while let Some((_, file)) = mirror.files.get_index(next) {
            let file = file.clone();
            mirror.write(&file).map_err(cannot_copy)?;
            mirror.add_includes(&file, reader)?;
            next += 1;
        }
        Ok(mirror)
    }

    fn add_includes(&mut self, file: &NamedText, reader: &mut Reader) -> Result<(), Error> {
        for (name, quoted) in file.text.lines().filter_map(included_name) {
            let beside = quoted.then(|| folder_of(&file.path));
            let folders = beside.into_iter().chain(self.include_dirs.iter().map(PathBuf::as_path));
            let mut candidates = folders.map(|folder| folder.join(name));
            let Some(path) = candidates.find(|path| path.is_file() || reader.edit(path).is_some())
            else {
                continue;
            };
            if self.files.contains_key(&normal(&path)) {
                continue;
            }
            if self.files.len() >= limits::C_FILES {
                let limit = limits::C_FILES;
                return Err(Error::new(format!("the program has more than {limit} files")));
            }
            // It is an error only if the line is not under a false `#if`.
            let text = reader.read(&path).unwrap_or_else(|e| format!("#error {}\n", e.summary()));
            self.files.insert(normal(&path), NamedText { path: path.display().to_string(), text });
        }
        Ok(())
    }

    fn write(&self, file: &NamedText) -> io::Result<()> {
        let copy = self.copy_of(Path::new(&file.path));
        fs::create_dir_all(copy.parent().unwrap_or(self.root.path()))?;
        // `__FILE__` and messages then name the original.
        let text = format!("#line 1 {}\n{}\n", quote(&file.path), with_plain_spaces(&file.text));
        fs::write(copy, text)
    }

    pub fn copy_of(&self, path: &Path) -> PathBuf {
        let mut copy = self.root.path().to_owned();
        copy.extend(normal(path).components().skip(1));
        copy
    }

    pub fn text_of(&self, path: &str) -> Option<&str> {
        self.files.get(&normal(Path::new(path))).map(|file| file.text.as_str())
    }

    /// The options that tell `cc` where headers are. The real folders come after their copies, for
    /// a header whose name a macro computes.
    pub fn search_options(&self, unit: &str) -> Vec<PathBuf> {
        let mut options = Vec::new();
        for folder in &self.include_dirs {
            options.extend(["-I".into(), self.copy_of(folder)]);
        }
        for folder in &self.include_dirs {
            options.extend(["-I".into(), Path::new(".").join(folder)]);
        }
        options.extend(["-idirafter".into(), Path::new(".").join(folder_of(unit)).join(".")]);
        options
    }

    /// Whether `cc` found this header by the last of those options, and so calls it the system's.
    pub fn is_beside_unit(path: &str) -> bool {
        path.contains("/./")
    }

    /// The path of the original, if `path` is a copy's.
    pub fn original(&self, path: &str) -> Option<&str> {
        let inside = Path::new(path).strip_prefix(self.root.path()).ok()?;
        let file = self.files.get(&normal(&Path::new("/").join(inside)))?;
        Some(&file.path)
    }

    /// `output` with the originals' paths in its line markers, so that it is the same on each run.
    pub fn restore_names(&self, output: &str) -> String {
        let mut text = String::with_capacity(output.len());
        for line in output.split_inclusive('\n') {
            let marker = line.starts_with('#').then(|| compiler::marker(line)).flatten();
            let original = marker.and_then(|marker| self.original(&marker.path?));
            match (original, line.find('"'), line.rfind('"')) {
                (Some(path), Some(open), Some(close)) => {
                    text.extend([&line[..open], &quote(path), &line[close + 1..]]);
                }
                _ => text.push_str(line),
            }
        }
        text
    }
}

fn quote(path: &str) -> String {
    let escaped = path.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace('\r', "\\r"))
}

/// The name in an `#include` line, and whether it is in quotes.
fn included_name(line: &str) -> Option<(&str, bool)> {
    let directive = line.trim_start().strip_prefix('#')?.trim_start();
    let operand = directive.strip_prefix("include")?.trim_start();
    match operand.strip_prefix('"') {
        Some(rest) => Some((rest.split_once('"')?.0, true)),
        None => Some((operand.strip_prefix('<')?.split_once('>')?.0, false)),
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
