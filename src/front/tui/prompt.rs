//! The `:` and `/` line, with its history and completion.

use std::path::PathBuf;

use crossterm::event::KeyEvent;

use super::arguments::arguments;
use super::textarea::Field;
use crate::session::debugger::{COMMANDS, Command, Debugger, Spec, parse_line};
use crate::system::table::quoted;

const MOST_COMPLETIONS: usize = 200;
/// Entries of a folder that are looked at, so that a huge one holds no key up.
const MOST_ENTRIES: usize = 5000;

pub struct Prompt {
    pub is_filter: bool,
    pub field: Field,
    /// How far back in the history the line is from, and what was typed before that.
    recalled: Option<(usize, String)>,
    /// Set while Tab goes round.
    cycle: Option<Cycle>,
}

struct Cycle {
    /// The line before the word that is being completed.
    before: String,
    words: Vec<String>,
    shown: usize,
}

impl Prompt {
    pub fn new(is_filter: bool, text: &str) -> Self {
        Prompt { is_filter, field: Field::line(text), recalled: None, cycle: None }
    }

    pub fn edit(&mut self, key: KeyEvent) {
        self.field.key(key);
        self.cycle = None;
    }

    /// Steps through `history`. Stepping past its newest line brings back what was typed.
    pub fn recall(&mut self, history: &[String], older: bool) {
        let (back, typed) = self.recalled.take().unwrap_or_else(|| (0, self.field.text()));
        let back = if older { (back + 1).min(history.len()) } else { back.saturating_sub(1) };
        self.field = Field::line(history.get(history.len() - back).unwrap_or(&typed));
        self.recalled = Some((back, typed));
        self.cycle = None;
    }

    /// Completes the last word. If it can become several things, each call shows the next.
    pub fn complete(&mut self, debugger: Option<&Debugger>, forwards: bool) {
        let cycle = match self.cycle.take() {
            Some(cycle) => {
                let count = cycle.words.len();
                let step = if forwards { 1 } else { count - 1 };
                Cycle { shown: (cycle.shown + step) % count, ..cycle }
            }
            None => {
                let (before, words) = completions(&self.field.text(), debugger);
                Cycle { before, words, shown: 0 }
            }
        };
        let Some(word) = cycle.words.get(cycle.shown) else { return };
        let mut line = format!("{}{word}", cycle.before);
        if cycle.words.len() > 1 {
            self.cycle = Some(cycle);
        } else if file_argument(&line).is_none() {
            line.push(' ');
        }
        self.field = Field::line(&line);
    }

    /// What can be typed next, and the usage of the command so far.
    pub fn advice(&self, debugger: Option<&Debugger>) -> (Vec<String>, Option<&'static Spec>) {
        let text = self.field.text();
        let words = match &self.cycle {
            Some(cycle) => cycle.words[cycle.shown..].to_vec(),
            None => completions(&text, debugger).1,
        };
        (words, text.split_once(' ').and_then(|(name, _)| Spec::find(name.trim_end_matches('!'))))
    }
}

/// The line up to its last word, and what that word may become.
fn completions(line: &str, debugger: Option<&Debugger>) -> (String, Vec<String>) {
    if let Some(typed) = file_argument(line) {
        return (line[..line.len() - typed.len()].to_owned(), paths(typed));
    }
    let (before, word) = line.split_at(start_of_last_word(line));
    let words: Vec<&str> = before.split_whitespace().collect();
    let options: Box<dyn Iterator<Item = String>> = match (&words[..], debugger) {
        ([], _) => Box::new(COMMANDS.iter().map(|spec| spec.name.to_owned())),
        ([name, rest @ ..], Some(debugger)) if let Some(spec) = Spec::find(name) => {
            arguments(spec.verb, rest, debugger)
        }
        _ => Box::new(std::iter::empty()),
    };
    // A name in quotes is found without typing the quote.
    let fits = |option: &String| {
        option.starts_with(word) || option.trim_start_matches('"').starts_with(word)
    };
    (before.to_owned(), options.filter(fits).take(MOST_COMPLETIONS).collect())
}

/// A space within quotes ends no word.
fn start_of_last_word(line: &str) -> usize {
    let mut start = 0;
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (at, c) in line.char_indices() {
        match c {
            '"' if !is_escaped => is_quoted = !is_quoted,
            ' ' if !is_quoted => start = at + 1,
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    start
}

/// The name typed so far after a command that takes a file. It is the whole rest of the line.
fn file_argument(line: &str) -> Option<&str> {
    let (command, rest) = line.trim_start().split_once(' ')?;
    Spec::find(command.trim_end_matches('!'))?.takes_file().then(|| rest.trim_start())
}

/// The file that a command would take `argument` for.
fn path_meant(argument: &str) -> Option<PathBuf> {
    match parse_line(&format!("save {argument}")) {
        Ok(Some(Command::Save { path, .. })) => path,
        _ => None,
    }
}

/// The files and folders whose names go on from `typed`, each as a command needs it spelled.
fn paths(typed: &str) -> Vec<String> {
    let plain = match typed.strip_prefix('"') {
        Some(open) => {
            let closed = format!("\"{}\"", open.strip_suffix('"').unwrap_or(open));
            path_meant(&closed).unwrap_or_default().to_string_lossy().into_owned()
        }
        None => typed.to_owned(),
    };
    let (folder, start) = plain.split_at(plain.rfind('/').map_or(0, |slash| slash + 1));
    let place = match (folder.strip_prefix("~/"), std::env::var_os("HOME")) {
        (Some(rest), Some(home)) => PathBuf::from(home).join(rest),
        _ => PathBuf::from(folder),
    };
    let Ok(entries) = PathBuf::from(".").join(&place).read_dir() else { return Vec::new() };
    let mut names: Vec<String> = entries
        .flatten()
        .take(MOST_ENTRIES)
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| name.starts_with(start) && !(start.is_empty() && name.starts_with('.')))
        .collect();
    names.sort();
    names.truncate(MOST_COMPLETIONS);
    let spell = |name: String| {
        let path = place.join(&name);
        let slash = if path.is_dir() { "/" } else { "" };
        let bare = format!("{folder}{name}{slash}");
        if !bare.contains(char::is_control) && path_meant(&bare).as_ref() == Some(&path) {
            return bare;
        }
        quoted(&format!("{}{slash}", path.display())).into_owned()
    };
    names.into_iter().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn completed(line: &str, tabs: usize) -> String {
        let mut prompt = Prompt::new(false, line);
        for _ in 0..tabs {
            prompt.complete(None, true);
        }
        prompt.field.text()
    }

    #[test]
    fn file_names_are_completed_whole_and_mean_their_files() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().display();
        std::fs::create_dir(folder.path().join("my runs")).unwrap();
        for name in ["first try.ron", "first  two.ron", "no #3.ron", ".hidden"] {
            std::fs::write(folder.path().join("my runs").join(name), "").unwrap();
        }
        for (typed, tabs, expected) in [
            ("my r", 1, "my runs/"),
            ("my ", 2, "my runs/first  two.ron"),
            ("my ", 3, "my runs/first try.ron"),
            ("my runs/first t", 2, "my runs/first try.ron"),
            ("my runs/no", 2, "my runs/no #3.ron"),
            ("my runs/.", 1, "my runs/.hidden"),
        ] {
            for start in ["save ", "write!  ", "save \""] {
                let line = completed(&format!("{start}{root}/{typed}"), tabs);
                let meant = path_meant(file_argument(&line).unwrap());
                assert_eq!(meant, Some(folder.path().join(expected)), "{line}");
            }
        }
        assert_eq!(completed("sav", 1), "save ");
    }

    #[test]
    fn a_quoted_name_is_one_word() {
        assert_eq!(start_of_last_word(r#"target "a b" "c \" d"#), 13);
    }
}
