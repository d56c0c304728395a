//! The `:` and `/` line, with its history and completion.

use crossterm::event::KeyEvent;

use super::textarea::Field;
use crate::debugger::{BREAKPOINT_KINDS, COMMANDS, Debugger, Spec};
use crate::model::{Move, quoted};

const MOST_COMPLETIONS: usize = 200;

pub struct Prompt {
    pub is_filter: bool,
    pub field: Field,
    /// How far back in the history the line is from, and what was typed before that.
    recalled: Option<(usize, String)>,
    /// While Tab goes round: the line before the word, the words, and the one shown.
    cycle: Option<(String, Vec<String>, usize)>,
}

impl Prompt {
    pub fn new(is_filter: bool, text: &str) -> Self {
        Prompt { is_filter, field: Field::line(text), recalled: None, cycle: None }
    }

    pub fn edit(&mut self, key: KeyEvent) {
        self.field.key(key);
        self.cycle = None;
    }

    pub fn recall(&mut self, history: &[String], older: bool) {
        let (back, typed) = self.recalled.take().unwrap_or_else(|| (0, self.field.text()));
        let back = if older { (back + 1).min(history.len()) } else { back.saturating_sub(1) };
        self.field = Field::line(history.get(history.len() - back).unwrap_or(&typed));
        (self.recalled, self.cycle) = (Some((back, typed)), None);
    }

    pub fn complete(&mut self, debugger: Option<&Debugger>, forwards: bool) {
        let (before, words, at) = match self.cycle.take() {
            Some((before, words, at)) => {
                let next = (at + if forwards { 1 } else { words.len() - 1 }) % words.len();
                (before, words, next)
            }
            None => {
                let (before, words) = completions(&self.field.text(), debugger);
                (before, words, 0)
            }
        };
        match &words[..] {
            [] => {}
            [only] => {
                self.field = Field::line(&format!(
                    "{before}{only}{}",
                    if only.ends_with('/') { "" } else { " " }
                ))
            }
            _ => {
                self.field = Field::line(&format!("{before}{}", words[at]));
                self.cycle = Some((before, words, at));
            }
        }
    }

    /// What can be typed next, and the usage of the command so far.
    pub fn advice(&self, debugger: Option<&Debugger>) -> (Vec<String>, Option<&'static Spec>) {
        let text = self.field.text();
        let words = match &self.cycle {
            Some((_, words, at)) => words[*at..].to_vec(),
            None => completions(&text, debugger).1,
        };
        (words, text.split_once(' ').and_then(|(name, _)| Spec::find(name.trim_end_matches('!'))))
    }
}

/// The line up to its last word, and what that word may become.
fn completions(line: &str, debugger: Option<&Debugger>) -> (String, Vec<String>) {
    let (before, word) = line.split_at(line.rfind(' ').map_or(0, |space| space + 1));
    let words: Vec<&str> = before.split_whitespace().collect();
    let options: Box<dyn Iterator<Item = String>> = match (&words[..], debugger) {
        ([], _) => Box::new(COMMANDS.iter().map(|spec| spec.name.to_owned())),
        (["save" | "write" | "save!" | "write!"], _) => Box::new(paths(word).into_iter()),
        (_, Some(debugger)) => arguments(&words, debugger),
        (_, None) => Box::new(std::iter::empty()),
    };
    (
        before.to_owned(),
        options.filter(|option| option.starts_with(word)).take(MOST_COMPLETIONS).collect(),
    )
}

fn paths(word: &str) -> Vec<String> {
    let folder = &word[..word.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = std::fs::read_dir(if folder.is_empty() { "." } else { folder })
        .into_iter()
        .flatten()
        .flatten()
        .take(5000);
    let name = |entry: std::fs::DirEntry| {
        format!(
            "{folder}{}{}",
            entry.file_name().to_string_lossy(),
            if entry.path().is_dir() { "/" } else { "" }
        )
    };
    let mut names: Vec<String> =
        entries.map(name).filter(|name| !name[folder.len()..].starts_with('.')).collect();
    names.sort();
    names
}

fn arguments<'a>(words: &[&str], debugger: &'a Debugger) -> Box<dyn Iterator<Item = String> + 'a> {
    let (machine, history) = (debugger.machine(), debugger.history());
    let model = machine.model();
    let fixed =
        |options: &'static [&'static str]| options.iter().map(|option| (*option).to_owned());
    let names = |names: Box<dyn Iterator<Item = &'a str> + 'a>| {
        Box::new(names.map(|name| quoted(name).into_owned()))
    };
    match words {
        ["apply"] => {
            let rules = machine.matching(machine.active()).iter();
            let labels = rules
                .clone()
                .filter_map(|rule| model.labels.get(rule))
                .map(|label| quoted(label).into_owned());
            Box::new(labels.chain(rules.map(|rule| rule.number().to_string())))
        }
        ["apply", _] => Box::new(fixed(&["on"])),
        ["apply", _, "on"] => Box::new(machine.moves().into_iter().filter_map(|action| {
            if let Move::Kill(_, victim) = action { Some(victim.to_string()) } else { None }
        })),
        ["switch"] => Box::new(machine.waiting().map(|thread| thread.id.to_string())),
        ["follow" | "origin"] | ["break", "thread"] => {
            Box::new(machine.threads().map(|thread| thread.id.to_string()))
        }
        ["break"] => Box::new(fixed(&BREAKPOINT_KINDS)),
        ["break", "state"] | ["target", ..] => names(Box::new(model.states.iter())),
        ["break", "symbol"] => names(Box::new(model.symbols.iter())),
        ["break", "rule"] => names(Box::new(model.labels.values().map(String::as_str))),
        ["break", "change"] => Box::new(
            debugger
                .layer()
                .and_then(|layer| Some(layer.statements()?.variables()))
                .unwrap_or_default()
                .into_iter(),
        ),
        ["goto"] => Box::new(history.marks.keys().cloned().chain(fixed(&["start", "end"]))),
        ["unmark"] => Box::new(history.marks.keys().cloned()),
        ["branch" | "drop" | "compare", ..] => {
            Box::new(history.branches().iter().enumerate().map(|(id, branch)| {
                if branch.name.is_empty() { id.to_string() } else { branch.name.clone() }
            }))
        }
        ["layer"] => Box::new(
            debugger
                .layer()
                .map_or(&[][..], |layer| layer.tiers())
                .iter()
                .map(|tier| (*tier).to_owned())
                .chain(fixed(&["rules"])),
        ),
        ["hints"] => Box::new(fixed(&["on", "off"])),
        ["bound"] => Box::new(fixed(&["unbounded"])),
        ["recover"] => Box::new(fixed(&["discard"])),
        _ => Box::new(std::iter::empty()),
    }
}
