//! Reads one line of the command language.

use std::path::PathBuf;

use super::breakpoints::Breakpoint;
use super::table::{COMMANDS, Control, Spec, Verb};
use super::words::{first_word, name, number, thread};
use crate::base::question::Question;
use crate::base::text::did_you_mean;
use crate::lang::read_name;
use crate::system::table::{Bound, ThreadId};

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
    Screen(Control, String),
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
    let (word, _) = first_word(without_comment(line, true));
    if word.is_empty() {
        return Ok(None);
    }
    let may_force = |spec: &&Spec| matches!(spec.verb, Verb::Save | Verb::Write | Verb::Quit);
    let forced = word.strip_suffix('!').and_then(Spec::find).filter(may_force);
    let Some(spec) = forced.or(Spec::find(word)) else {
        let near = did_you_mean(word, COMMANDS.iter().map(|spec| spec.name))
            .map(|near| format!("; {near}"));
        return Err(format!("there is no command `{word}`{}", near.unwrap_or_default()));
    };
    let takes_text = matches!(spec.verb, Verb::Save | Verb::Write | Verb::Note | Verb::Name);
    let (_, rest) = first_word(without_comment(line, !takes_text));
    let parsed = match (spec.arguments.is_empty(), rest.is_empty()) {
        (true, false) => Err("it takes no argument".to_owned()),
        (false, true) if spec.needs_argument() => Err("an argument is missing".to_owned()),
        _ => parse(spec.verb, rest, forced.is_some()),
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

fn parse(verb: Verb, rest: &str, force: bool) -> Result<Command, String> {
    let (first, second) = first_word(rest);
    let walk = |motion: Motion| Command::Walk { motion, backwards: false };
    let walk_back = |motion: Motion| Command::Walk { motion, backwards: true };
    Ok(match verb {
        Verb::Apply => match rest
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
        Verb::Switch => Command::Switch(thread(rest)?),
        Verb::Moves => Command::Moves,
        Verb::Take => Command::Take(number(rest)?),
        Verb::Layer => Command::Layer((!rest.is_empty()).then(|| rest.to_owned())),
        Verb::Rules => Command::Rules,
        Verb::Random => Command::Random(number(first)?, optional(second, number)?.unwrap_or(0)),
        Verb::Back => Command::Back(optional(rest, number)?.unwrap_or(1)),
        Verb::Forward => Command::Forward(optional(rest, number)?.unwrap_or(1)),
        Verb::Start => Command::Goto("start".to_owned()),
        Verb::End => Command::Goto("end".to_owned()),
        Verb::Goto => Command::Goto(unquoted(rest)),
        Verb::Step => walk(Motion::Step),
        Verb::ReverseStep => walk_back(Motion::Step),
        Verb::Next => walk(Motion::Over),
        Verb::ReverseNext => walk_back(Motion::Over),
        Verb::Finish => walk(Motion::Out),
        Verb::ReverseFinish => walk_back(Motion::Out),
        Verb::Continue => walk(Motion::Continue),
        Verb::ReverseContinue => walk_back(Motion::Continue),
        Verb::NextSwitch => walk(Motion::Switch),
        Verb::PreviousSwitch => walk_back(Motion::Switch),
        Verb::NextMove => walk(Motion::Move),
        Verb::PreviousMove => walk_back(Motion::Move),
        Verb::Break => Command::Break(rest.parse()?),
        Verb::Breakpoints => Command::Breakpoints,
        Verb::Delete => Command::Delete(optional(rest, number)?),
        Verb::Follow => Command::Follow(if rest == "off" { None } else { Some(thread(rest)?) }),
        Verb::Origin => match thread(first) {
            Ok(thread) => Command::Origin(thread, optional(second, number)?),
            Err(_) => Command::OriginOf(rest.to_owned()),
        },
        Verb::Run => walk(Motion::Run(thread(rest)?)),
        Verb::Watch => Command::Break(Breakpoint::Change(rest.to_owned())),
        Verb::Print if rest.is_empty() => Command::Print,
        Verb::Print => Command::Evaluate(rest.to_owned()),
        Verb::Display => Command::Display(rest.to_owned()),
        Verb::Undisplay => Command::Undisplay(rest.to_owned()),
        Verb::Backtrace => Command::Backtrace(match rest {
            "" | "full" => Threads::Selected,
            "all" => Threads::All,
            _ => Threads::One(thread(rest)?),
        }),
        Verb::Thread if rest == "apply all bt" => Command::Backtrace(Threads::All),
        Verb::Thread => Command::Thread(optional(rest, thread)?),
        Verb::Frame => Command::Frame(optional(rest, number)?),
        Verb::Up => Command::Up(optional(rest, number)?.unwrap_or(1)),
        Verb::Down => Command::Down(optional(rest, number)?.unwrap_or(1)),
        Verb::Info => info(rest)?,
        Verb::List => Command::List(rest.to_owned()),
        Verb::Find => Command::Find(Question::several(rest)?),
        Verb::Ask => Command::Ask(optional(rest, Question::several)?.unwrap_or_default()),
        Verb::Doomed => Command::Doomed,
        Verb::Rescue => Command::Rescue,
        Verb::Story => Command::Story,
        Verb::Why => Command::Why,
        Verb::Hints if ["", "on", "off"].contains(&rest) => {
            Command::Hints((!rest.is_empty()).then_some(rest == "on"))
        }
        Verb::Hints => return Err(format!("expected `on` or `off`, found `{rest}`")),
        Verb::Solve => Command::Solve,
        Verb::Deadlock => Command::Find(vec![Question::Deadlock]),
        Verb::Lost => Command::Lost,
        Verb::Minimize => Command::Minimize,
        Verb::Branches => Command::Branches,
        Verb::Branch => Command::Branch(unquoted(rest)),
        Verb::Name => Command::Name(unquoted(rest)),
        Verb::Drop => Command::Drop(unquoted(rest)),
        Verb::Compare => {
            Command::Compare(first.to_owned(), (!second.is_empty()).then(|| second.to_owned()))
        }
        Verb::Mark if rest.parse::<usize>().is_ok() || ["start", "end"].contains(&rest) => {
            return Err(format!("`goto {rest}` already means a step"));
        }
        Verb::Mark => Command::Mark(unquoted(rest)),
        Verb::Unmark => Command::Unmark(unquoted(rest)),
        Verb::Note => Command::Note(unquoted(rest)),
        Verb::Bound => Command::Bound(rest.parse()?),
        Verb::Target => Command::Target(rest.to_owned()),
        Verb::Revert => Command::Revert,
        Verb::Save => Command::Save { path: path(rest), force },
        Verb::Write => Command::Write { path: path(rest), force },
        Verb::Quit => Command::Quit { force },
        Verb::Screen(control) => Command::Screen(control, rest.to_owned()),
    })
}
