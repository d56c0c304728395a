//! Reads one line of the command language.

use std::path::PathBuf;

use super::breakpoints::Breakpoint;
use super::table::{COMMANDS, Spec};
use super::words::{first_word, name, number, thread};
use crate::base::question::Question;
use crate::base::text::did_you_mean;
use crate::lang::read_name;
use crate::system::table::{Bound, ThreadId};

/// Shorter names, as gdb has them.
const ALIASES: [(&str, &str); 11] = [
    ("b", "break"),
    ("bt", "backtrace"),
    ("c", "continue"),
    ("i", "info"),
    ("l", "list"),
    ("n", "next"),
    ("p", "print"),
    ("q", "quit"),
    ("rc", "reverse-continue"),
    ("s", "step"),
    ("where", "backtrace"),
];

/// How far a walk along the run goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Step,
    Over,
    Out,
    Continue,
    Switch,
    /// A move of the layer above.
    Move,
    /// For as long as this thread has exactly one move.
    Run(ThreadId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    Selected,
    One(ThreadId),
    All,
}

/// What `info` lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Threads,
    Locals,
    Globals,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Apply(String, Option<ThreadId>),
    Switch(ThreadId),
    Moves,
    Take(usize),
    Layer(Option<String>),
    Rules,
    Random(usize, u64),
    Back(usize),
    Forward(usize),
    Goto(String),
    Walk {
        motion: Motion,
        backwards: bool,
    },
    Break(Breakpoint),
    Breakpoints,
    Delete(Option<usize>),
    Follow(Option<ThreadId>),
    Origin(ThreadId, Option<usize>),
    OriginOf(String),
    Print,
    Evaluate(String),
    Display(String),
    Undisplay(String),
    Backtrace(Threads),
    Thread(Option<ThreadId>),
    Frame(Option<usize>),
    Up(usize),
    Down(usize),
    Info(Subject),
    List(String),
    Why,
    Hints(Option<bool>),
    Solve,
    Find(Vec<Question>),
    /// With no question, it only says which is asked.
    Ask(Vec<Question>),
    Doomed,
    Rescue,
    Story,
    Lost,
    Minimize,
    Branches,
    Branch(String),
    Name(String),
    Drop(String),
    Compare(String, Option<String>),
    Mark(String),
    Unmark(String),
    Note(String),
    Bound(Bound),
    Target(String),
    Revert,
    Save {
        path: Option<PathBuf>,
        force: bool,
    },
    Write {
        path: Option<PathBuf>,
        force: bool,
    },
    Quit {
        force: bool,
    },
    /// One that only the screen understands, with its argument.
    Screen(&'static str, String),
}

/// `text` up to a `#` that is outside quotes and, unless `anywhere`, begins a word.
fn without_comment(text: &str, anywhere: bool) -> &str {
    let (mut quoted, mut previous) = (false, ' ');
    let end = text.char_indices().find(|&(_, c)| {
        let before = std::mem::replace(&mut previous, c);
        quoted ^= c == '"' && before != '\\';
        c == '#' && !quoted && (anywhere || before.is_whitespace())
    });
    text[..end.map_or(text.len(), |found| found.0)]
        .trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

fn unquoted(text: &str) -> String {
    if text.starts_with('"') { name(text) } else { text.to_owned() }
}

fn optional<'a, T>(
    text: &'a str,
    parse: impl FnOnce(&'a str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    (!text.is_empty()).then(|| parse(text)).transpose()
}

fn path(text: &str) -> Option<PathBuf> {
    let home = text
        .strip_prefix("~/")
        .zip(std::env::var_os("HOME"))
        .map(|(rest, home)| PathBuf::from(home).join(rest));
    home.or((!text.is_empty()).then(|| unquoted(text).into()))
}

/// `None` for a blank line or a comment.
pub fn parse_line(line: &str) -> Result<Option<Command>, String> {
    let takes_text =
        ["save", "write", "note", "name"].iter().any(|word| line.trim_start().starts_with(word));
    let (word, rest) = first_word(without_comment(line, !takes_text));
    if word.is_empty() {
        return Ok(None);
    }
    let bare = word.strip_suffix('!').filter(|bare| ["save", "write", "quit", "q"].contains(bare));
    let name = bare.unwrap_or(word);
    let alias = ALIASES.iter().find(|alias| alias.0 == name);
    let Some(spec) = Spec::find(alias.map_or(name, |alias| alias.1)) else {
        let near = did_you_mean(word, COMMANDS.iter().map(|spec| spec.name))
            .map(|near| format!("; {near}"));
        return Err(format!("there is no command `{word}`{}", near.unwrap_or_default()));
    };
    let parsed = match (spec.arguments.is_empty(), rest.is_empty()) {
        (true, false) => Err("it takes no argument".to_owned()),
        (false, true) if spec.needs_argument() => Err("an argument is missing".to_owned()),
        _ => parse(spec, rest, bare.is_some()),
    };
    parsed.map(Some).map_err(|cause| format!("{cause}; usage: `{}`", spec.usage()))
}

fn info(subject: &str) -> Result<Command, String> {
    let subjects = [
        ("threads", Command::Info(Subject::Threads)),
        ("locals", Command::Info(Subject::Locals)),
        ("args", Command::Info(Subject::Locals)),
        ("globals", Command::Info(Subject::Globals)),
        ("breakpoints", Command::Breakpoints),
        ("display", Command::Display(String::new())),
    ];
    let found = subjects.into_iter().find(|(name, _)| name.starts_with(subject));
    found.map(|(_, command)| command).ok_or(format!("there is no `info {subject}`"))
}

fn parse(spec: &'static Spec, rest: &str, force: bool) -> Result<Command, String> {
    let (first, second) = first_word(rest);
    let backwards = spec.name.starts_with("reverse-") || spec.name.starts_with("previous-");
    let walk = |motion: Motion| Command::Walk { motion, backwards };
    Ok(match spec.name {
        "apply" => match rest
            .rsplit_once(char::is_whitespace)
            .and_then(|(before, last)| Some((before.trim_end().strip_suffix("on")?, last)))
        {
            Some((rule, victim)) if rule.ends_with(char::is_whitespace) && !rest.ends_with('"') => {
                Command::Apply(name(rule.trim()), Some(thread(victim)?))
            }
            _ => Command::Apply(
                read_name(rest).ok_or(format!("expected one rule, found `{rest}`"))?,
                None,
            ),
        },
        "switch" => Command::Switch(thread(rest)?),
        "moves" => Command::Moves,
        "take" => Command::Take(number(rest)?),
        "layer" => Command::Layer((!rest.is_empty()).then(|| rest.to_owned())),
        "rules" => Command::Rules,
        "random" => Command::Random(number(first)?, optional(second, number)?.unwrap_or(0)),
        "back" => Command::Back(optional(rest, number)?.unwrap_or(1)),
        "forward" => Command::Forward(optional(rest, number)?.unwrap_or(1)),
        "start" | "end" => Command::Goto(spec.name.to_owned()),
        "goto" => Command::Goto(unquoted(rest)),
        "step" | "reverse-step" => walk(Motion::Step),
        "next" | "reverse-next" => walk(Motion::Over),
        "finish" | "reverse-finish" => walk(Motion::Out),
        "continue" | "reverse-continue" => walk(Motion::Continue),
        "next-switch" | "previous-switch" => walk(Motion::Switch),
        "next-move" | "previous-move" => walk(Motion::Move),
        "break" => Command::Break(rest.parse()?),
        "breakpoints" => Command::Breakpoints,
        "delete" => Command::Delete(optional(rest, number)?),
        "follow" => Command::Follow(if rest == "off" { None } else { Some(thread(rest)?) }),
        "origin" => match thread(first) {
            Ok(thread) => Command::Origin(thread, optional(second, number)?),
            Err(_) => Command::OriginOf(rest.to_owned()),
        },
        "run" => walk(Motion::Run(thread(rest)?)),
        "watch" => Command::Break(Breakpoint::Change(rest.to_owned())),
        "print" if rest.is_empty() => Command::Print,
        "print" => Command::Evaluate(rest.to_owned()),
        "display" => Command::Display(rest.to_owned()),
        "undisplay" => Command::Undisplay(rest.to_owned()),
        "backtrace" => Command::Backtrace(match rest {
            "" | "full" => Threads::Selected,
            "all" => Threads::All,
            _ => Threads::One(thread(rest)?),
        }),
        "thread" if rest == "apply all bt" => Command::Backtrace(Threads::All),
        "thread" => Command::Thread(optional(rest, thread)?),
        "frame" => Command::Frame(optional(rest, number)?),
        "up" => Command::Up(optional(rest, number)?.unwrap_or(1)),
        "down" => Command::Down(optional(rest, number)?.unwrap_or(1)),
        "info" => info(rest)?,
        "list" => Command::List(rest.to_owned()),
        "find" => Command::Find(Question::several(rest)?),
        "ask" => Command::Ask(optional(rest, Question::several)?.unwrap_or_default()),
        "doomed" => Command::Doomed,
        "rescue" => Command::Rescue,
        "story" => Command::Story,
        "why" => Command::Why,
        "hints" if ["", "on", "off"].contains(&rest) => {
            Command::Hints((!rest.is_empty()).then_some(rest == "on"))
        }
        "hints" => return Err(format!("expected `on` or `off`, found `{rest}`")),
        "solve" => Command::Solve,
        "deadlock" => Command::Find(vec![Question::Deadlock]),
        "lost" => Command::Lost,
        "minimize" => Command::Minimize,
        "branches" => Command::Branches,
        "branch" => Command::Branch(unquoted(rest)),
        "name" => Command::Name(unquoted(rest)),
        "drop" => Command::Drop(unquoted(rest)),
        "compare" => {
            Command::Compare(first.to_owned(), (!second.is_empty()).then(|| second.to_owned()))
        }
        "mark" if rest.parse::<usize>().is_ok() || ["start", "end"].contains(&rest) => {
            return Err(format!("`goto {rest}` already means a step"));
        }
        "mark" => Command::Mark(unquoted(rest)),
        "unmark" => Command::Unmark(unquoted(rest)),
        "note" => Command::Note(unquoted(rest)),
        "bound" => Command::Bound(rest.parse()?),
        "target" => Command::Target(rest.to_owned()),
        "revert" => Command::Revert,
        "save" => Command::Save { path: path(rest), force },
        "write" => Command::Write { path: path(rest), force },
        "quit" => Command::Quit { force },
        name => Command::Screen(name, rest.to_owned()),
    })
}
