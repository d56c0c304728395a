//! `compile_commands.json`: the flags that a build gives each source. Nothing in it is run.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::flags::Flag;
use super::mirror::normal;
use crate::base::limits;
use crate::base::text::{Diagnostic, Diagnostics, Error, LineIndex, decode, files};

const FILE_NAME: &str = "compile_commands.json";
const FORM: &str = "it should be a list of objects, each with `directory`, `file`, and `command` \
    or `arguments`";

pub struct Database {
    path: PathBuf,
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object for one source")]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

impl Database {
    /// `path`, or the database in that folder.
    pub fn file_at(path: &Path) -> PathBuf {
        if path.is_dir() { path.join(FILE_NAME) } else { path.to_owned() }
    }

    pub fn open(path: &Path) -> Result<Database, Error> {
        let path = Database::file_at(path);
        let bytes = files::read(&path, limits::SOURCE_BYTES)?;
        Database::parse(path, bytes)
    }

    /// The one that was read from `path`.
    pub fn parse(path: PathBuf, bytes: Vec<u8>) -> Result<Database, Error> {
        let name = files::input_name(&path);
        let text = decode(&name, bytes)?.text;
        // Mail and web pages turn indentation into no-break spaces.
        let mut entries: Vec<Entry> = serde_json::from_str(&text)
            .or_else(|error| serde_json::from_str(&text.replace('\u{a0}', " ")).map_err(|_| error))
            .map_err(|error| Diagnostics::from(fault(&text, &error)).render(&name, &text))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        for entry in &mut entries {
            entry.directory = folder.join(&entry.directory);
            entry.file = entry.directory.join(&entry.file);
        }
        Ok(Database { path, entries })
    }

    pub fn name(&self) -> String {
        files::input_name(&self.path)
    }

    /// Each C source once.
    pub fn sources(&self) -> Vec<String> {
        let files = self.entries.iter().map(|entry| &entry.file);
        let c_files = files.filter(|file| file.extension().is_some_and(|it| it == "c"));
        let unique: indexmap::IndexSet<String> = c_files.map(|file| shortest(file)).collect();
        unique.into_iter().collect()
    }

    /// The flags that matter in the first entry for `source`.
    pub fn flags_of(&self, source: &str) -> Result<Vec<Flag>, Error> {
        let wanted = real(Path::new(source));
        let names = [wanted.file_name(), Path::new(source).file_name()];
        let namesakes = || self.entries.iter().filter(|it| names.contains(&it.file.file_name()));
        let Some(entry) = namesakes().find(|entry| real(&entry.file) == wanted) else {
            let error = Error::new(format!("{} has no entry for {source}", self.name()));
            return Err(error.help(match namesakes().next() {
                Some(other) => format!("it has one for {}", normal(&other.file).display()),
                None => "add the file to the build, or give its flags by hand".to_owned(),
            }));
        };
        let refuse =
            |cause| Error::new(format!("{}, in the entry for {source}: {cause}", self.name()));
        entry.flags().map_err(refuse)
    }
}

impl Entry {
    fn flags(&self) -> Result<Vec<Flag>, String> {
        let words = match (&self.arguments, &self.command) {
            (Some(arguments), _) => arguments.clone(),
            (None, Some(command)) => split(command)?,
            (None, None) => return Err("there is neither `command` nor `arguments`".to_owned()),
        };
        let compiler = words.first().ok_or("the command is empty")?.to_lowercase();
        let program = compiler.rsplit(['/', '\\']).next().unwrap_or_default();
        if matches!(program.trim_end_matches(".exe"), "cl" | "clang-cl") {
            return Err(format!(
                "`{program}` does not take gcc's flags, which are all that dcps reads"
            ));
        }
        let mut expanded = Vec::new();
        for word in words.into_iter().skip(1) {
            match word.strip_prefix('@') {
                Some(file) => expanded.extend(self.words_in(file)?),
                None => expanded.push(word),
            }
        }
        // Each only passes the next word on.
        expanded.retain(|word| word != "-Xclang" && word != "-Xpreprocessor");
        let flags = Flag::read_all(expanded.into_iter())?;
        Ok(flags.into_iter().filter(Flag::matters).map(|flag| self.seen_from_here(flag)).collect())
    }

    /// The words of a response file.
    fn words_in(&self, file: &str) -> Result<Vec<String>, String> {
        let path = self.directory.join(file);
        if !path.is_file() {
            return Err(format!("there is no file {} for `@{file}`", shortest(&path)));
        }
        let read = files::read(&path, limits::SOURCE_BYTES).and_then(|bytes| decode(file, bytes));
        let words = split(&read.map_err(|error| error.summary())?.text)?;
        match words.iter().find(|word| word.starts_with('@')) {
            Some(inner) => Err(format!("dcps does not read `{inner}` inside `@{file}`")),
            None => Ok(words),
        }
    }

    /// The flag with its path made independent of the entry's folder.
    fn seen_from_here(&self, flag: Flag) -> Flag {
        let path = self.directory.join(&flag.value);
        match flag.names_folder() || flag.names_header() && path.is_file() {
            true => Flag { value: shortest(&path), ..flag },
            false => flag,
        }
    }
}

fn split(command: &str) -> Result<Vec<String>, String> {
    shell_words::split(command).map_err(|_| "a quote in the command is not closed".to_owned())
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| normal(path))
}

/// Relative to the working folder, if it is inside that.
fn shortest(path: &Path) -> String {
    let path = real(path);
    match path.strip_prefix(real(Path::new("."))) {
        Ok(inside) if inside.as_os_str().is_empty() => ".".to_owned(),
        Ok(inside) => inside.display().to_string(),
        Err(_) => path.display().to_string(),
    }
}

fn fault(text: &str, error: &serde_json::Error) -> Diagnostic {
    let lines = LineIndex::new(text);
    let line = lines.span_of(error.line().clamp(1, lines.count()), text);
    let at = if error.is_eof() { line.end } else { line.start + error.column().saturating_sub(1) };
    let message = error.to_string();
    let cause = match message.rsplit_once(" at line ") {
        _ if error.is_eof() => "it ends too early",
        Some((cause, _)) => cause,
        None => &message,
    };
    let message = format!("this is not a compilation database: {cause}");
    Diagnostic::new(at..at + 1, message).advise(FORM)
}
