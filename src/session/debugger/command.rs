//! Reads one line of the command language.

use std::path::PathBuf;

use super::breakpoints::Breakpoint;
use super::program::Radix;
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
    /// To a later line of this call, or to a place that the walk knows.
    Until,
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
    Locks,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Apply(String, Option<ThreadId>),
    Switch(ThreadId),
    Flush(ThreadId),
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
    BreakOnce(Breakpoint),
    Breakpoints,
    /// These three take the numbers of breakpoints, or none for all.
    Delete(Vec<usize>),
    Disable(Vec<usize>),
    Enable(Vec<usize>),
    Until(Option<Breakpoint>),
    Follow(Option<ThreadId>),
    Origin(ThreadId, Option<usize>),
    OriginOf(String),
    Print,
    Evaluate(String, Option<Radix>),
    TypeOf(String),
    Help(Option<Verb>),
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
    Legend(Option<String>),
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

/// Where a `#` outside quotes begins a comment.
#[derive(Clone, Copy)]
enum Comments {
    Anywhere,
    /// Anywhere but in the name of a block of the heap, such as `node#2`.
    OutsideNames,
    AfterSpace,
}

impl Comments {
    fn after(spec: &Spec) -> Self {
        use Verb::*;
        match spec.verb {
            _ if spec.takes_file() => Comments::AfterSpace,
            Note | Name => Comments::AfterSpace,
            Print | Ptype | Display | Undisplay | Origin => Comments::OutsideNames,
            Break | Tbreak | Watch | Rwatch | Awatch | Until => Comments::OutsideNames,
            _ => Comments::Anywhere,
        }
    }

    fn begins_between(self, before: char, after: &str) -> bool {
        let ends_name = before.is_alphanumeric() || before == '_';
        match self {
            Comments::Anywhere => true,
            Comments::OutsideNames => {
                !ends_name || !after.starts_with(|c: char| c.is_ascii_digit())
            }
            Comments::AfterSpace => before.is_whitespace(),
        }
    }
}

fn without_comment(text: &str, comments: Comments) -> &str {
    let (mut quoted, mut previous) = (false, ' ');
    let end = text.char_indices().find(|&(at, c)| {
        let before = std::mem::replace(&mut previous, c);
        quoted ^= c == '"' && before != '\\';
        c == '#' && !quoted && comments.begins_between(before, &text[at + 1..])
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

/// A file as a command names it.
pub fn file_path(text: &str) -> Option<PathBuf> {
    let home = text
        .strip_prefix("~/")
        .zip(std::env::var_os("HOME"))
        .map(|(rest, home)| PathBuf::from(home).join(rest));
    home.or((!text.is_empty()).then(|| unquoted(text).into()))
}

fn command(word: &str) -> Result<&'static Spec, String> {
    Spec::find(word).ok_or_else(|| {
        let near = did_you_mean(word, COMMANDS.iter().map(|spec| spec.name));
        let near = near.map(|near| format!("; {near}")).unwrap_or_default();
        format!("there is no command `{word}`{near}")
    })
}

/// `None` for a blank line or a comment.
pub fn parse_line(line: &str) -> Result<Option<Command>, String> {
    let (mut word, _) = first_word(without_comment(line, Comments::Anywhere));
    if word.is_empty() {
        return Ok(None);
    }
    // A format follows its command without a space, as in `p/x`.
    if let Some((name, _)) = word.split_once('/')
        && Spec::find(name).is_some_and(|spec| matches!(spec.verb, Verb::Print | Verb::Display))
    {
        word = name;
    }
    let may_force = |spec: &&Spec| matches!(spec.verb, Verb::Save | Verb::Write | Verb::Quit);
    let forced = word.strip_suffix('!').and_then(Spec::find).filter(may_force);
    let spec = forced.map_or_else(|| command(word), Ok)?;
    let after_word = line.split_once(word).map_or("", |(_, rest)| rest);
    let rest = without_comment(after_word, Comments::after(spec));
    let parsed = match (spec.arguments.is_empty(), rest.is_empty()) {
        (true, false) => Err("it takes no argument".to_owned()),
        (false, true) if spec.needs_argument() => Err("an argument is missing".to_owned()),
        _ => parse(spec.verb, rest, forced.is_some()),
    };
    parsed.map(Some).map_err(|cause| format!("{cause}; usage: `{}`", spec.usage()))
}

/// Those of breakpoints, with gdb's word before them or without.
fn numbers(text: &str) -> Result<Vec<usize>, String> {
    text.split_whitespace().skip_while(|&word| word == "breakpoints").map(number).collect()
}

fn info(subject: &str) -> Result<Command, String> {
    let subjects = [
        ("threads", Command::Info(Subject::Threads)),
        ("locals", Command::Info(Subject::Locals)),
        ("args", Command::Info(Subject::Locals)),
        ("globals", Command::Info(Subject::Globals)),
        ("locks", Command::Info(Subject::Locks)),
        ("breakpoints", Command::Breakpoints),
        ("watchpoints", Command::Breakpoints),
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
        Verb::Flush => Command::Flush(thread(rest)?),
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
        Verb::Tbreak => Command::BreakOnce(rest.parse()?),
        Verb::Delete => Command::Delete(numbers(rest)?),
        Verb::Disable => Command::Disable(numbers(rest)?),
        Verb::Enable => Command::Enable(numbers(rest)?),
        Verb::Until => Command::Until(optional(rest, str::parse)?),
        Verb::Follow => Command::Follow(if rest == "off" { None } else { Some(thread(rest)?) }),
        Verb::Origin => match thread(first) {
            Ok(thread) => Command::Origin(thread, optional(second, number)?),
            Err(_) => Command::OriginOf(rest.to_owned()),
        },
        Verb::Run => walk(Motion::Run(thread(rest)?)),
        Verb::Watch => Command::Break(Breakpoint::Change(rest.to_owned())),
        Verb::Rwatch => Command::Break(Breakpoint::Read(rest.to_owned())),
        Verb::Awatch => Command::Break(Breakpoint::Access(rest.to_owned())),
        Verb::Print => match first.strip_prefix('/') {
            None if rest.is_empty() => Command::Print,
            None => Command::Evaluate(rest.to_owned(), None),
            Some(_) if second.is_empty() => return Err("an expression is missing".to_owned()),
            Some(letter) => Command::Evaluate(second.to_owned(), Some(letter.parse()?)),
        },
        Verb::Ptype => Command::TypeOf(rest.to_owned()),
        Verb::Help => Command::Help(optional(first, command)?.map(|spec| spec.verb)),
        Verb::Display if rest.starts_with('/') => {
            return Err("only `print` takes a format".to_owned());
        }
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
        Verb::Legend => Command::Legend((!rest.is_empty()).then(|| name(rest))),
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
        Verb::Save => Command::Save { path: file_path(rest), force },
        Verb::Write => Command::Write { path: file_path(rest), force },
        Verb::Quit => Command::Quit { force },
        Verb::Screen(control) => Command::Screen(control, rest.to_owned()),
    })
}
