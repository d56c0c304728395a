//! What can be asked about a system, as a value that flags, commands, marks and traces all take.

use std::fmt;
use std::str::FromStr;

/// What an endless run owes to each thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Fairness {
    /// A thread that can move at every point from some time on does move.
    #[default]
    Weak,
    /// So does a thread that can move again and again.
    Strong,
}

/// Something that may or may not be able to happen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Question {
    /// A step that fails. For a rule model, a target.
    #[default]
    Failure,
    Deadlock,
    Race,
    Hang,
    Livelock(Fairness),
    Starvation(Fairness),
    /// A configuration in which this condition on the globals holds.
    Reach(String),
    /// A thread whose next step is on this line, of the first file if none is named.
    Line(Option<String>, u32),
    /// A normal end: an exit, or every thread's end. `doomed` and `rescue` ask it.
    End,
    /// A normal end that cuts no thread short: at an exit, every other has ended or waits.
    PatientEnd,
}

impl Question {
    /// The words that begin a question at the prompt.
    pub const KINDS: [&str; 9] =
        ["failure", "deadlock", "race", "hang", "livelock", "starvation", "reach", "line", "end"];

    /// The name of its flag.
    pub fn kind(&self) -> &'static str {
        match self {
            Question::Failure => "failure",
            Question::Deadlock => "deadlock",
            Question::Race => "race",
            Question::Hang => "hang",
            Question::Livelock(_) => "livelock",
            Question::Starvation(_) => "starvation",
            Question::Reach(_) => "reach",
            Question::Line(..) => "line",
            Question::End | Question::PatientEnd => "end",
        }
    }

    pub fn ignores_bound(&self) -> bool {
        matches!(self, Question::Hang | Question::Livelock(_) | Question::Starvation(_))
    }

    pub fn is_end(&self) -> bool {
        matches!(self, Question::End | Question::PatientEnd)
    }

    pub fn fairness(&self) -> Option<Fairness> {
        match self {
            Question::Livelock(fairness) | Question::Starvation(fairness) => Some(*fairness),
            _ => None,
        }
    }

    /// What is asked for, to follow "can there be".
    pub fn noun(&self) -> String {
        match self {
            Question::Failure => "a failure".to_owned(),
            Question::Deadlock => "a deadlock".to_owned(),
            Question::Race => "a data race".to_owned(),
            Question::Hang => "a hang".to_owned(),
            Question::Livelock(fairness) => format!("a livelock under {fairness} fairness"),
            Question::Starvation(fairness) => format!("starvation under {fairness} fairness"),
            Question::Reach(condition) => format!("a configuration where `{condition}` holds"),
            Question::Line(None, line) => format!("a thread at line {line}"),
            Question::Line(Some(file), line) => format!("a thread at {file}:{line}"),
            Question::End => "a normal end".to_owned(),
            Question::PatientEnd => "a normal end that cuts no thread short".to_owned(),
        }
    }

    /// Reads one question, or several that take nothing after them, as in `failure deadlock`.
    pub fn several(text: &str) -> Result<Vec<Self>, String> {
        let text = text.trim().trim_start_matches("--");
        let each: Result<Vec<Self>, String> = text.split_whitespace().map(str::parse).collect();
        match each {
            Ok(questions) if !questions.is_empty() => Ok(questions),
            _ => text.parse().map(|question| vec![question]),
        }
    }

    /// Reads `N` or `FILE:N`.
    pub fn line(text: &str) -> Result<Self, String> {
        let (file, line) = match text.rsplit_once(':') {
            Some((file, line)) => (Some(file.to_owned()), line),
            None => (None, text),
        };
        let number = line.trim().parse();
        let number =
            number.map_err(|_| format!("expected a line as `N` or `FILE:N`, found `{text}`"));
        Ok(Question::Line(file, number?))
    }
}

impl fmt::Display for Fairness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Fairness::Weak { "weak" } else { "strong" })
    }
}

/// As it is typed after `find` or `ask`, and kept in a trace.
impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind())?;
        match self {
            Question::Reach(condition) => write!(f, " {condition}"),
            Question::Line(None, line) => write!(f, " {line}"),
            Question::Line(Some(file), line) => write!(f, " {file}:{line}"),
            Question::PatientEnd => f.write_str(" patient"),
            _ if self.fairness() == Some(Fairness::Strong) => f.write_str(" strong"),
            _ => Ok(()),
        }
    }
}

impl FromStr for Question {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (kind, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let rest = rest.trim();
        let fairness = || match rest.trim_start_matches("--").trim_start_matches("fair").trim() {
            "" | "weak" => Ok(Fairness::Weak),
            "strong" => Ok(Fairness::Strong),
            _ => Err(format!("expected `weak` or `strong`, found `{rest}`")),
        };
        let plain = |question: Question| match rest {
            "" => Ok(question),
            _ => Err(format!("`{kind}` takes nothing after it")),
        };
        match kind {
            "failure" | "target" => plain(Question::Failure),
            "deadlock" => plain(Question::Deadlock),
            "race" => plain(Question::Race),
            "hang" => plain(Question::Hang),
            "end" if rest == "patient" => Ok(Question::PatientEnd),
            "end" => plain(Question::End),
            "livelock" => fairness().map(Question::Livelock),
            "starvation" => fairness().map(Question::Starvation),
            "reach" if rest.is_empty() => Err("`reach` needs a condition".to_owned()),
            "reach" => Ok(Question::Reach(rest.to_owned())),
            "line" => Question::line(rest),
            _ => {
                let near = crate::base::text::did_you_mean(kind, Self::KINDS);
                let advice = near.unwrap_or_else(|| format!("ask for {}", Self::KINDS.join(", ")));
                Err(format!("there is no question `{kind}`; {advice}"))
            }
        }
    }
}
