//! The `.ron` format, version 3. These types are the format: changing them needs a new version.
//!
//! Each version only adds to the one before, so the same types read all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub const VERSION: u32 = 3;
pub const OLDEST_VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trace {
    pub version: u32,
    pub source: Source,
    #[serde(default)]
    pub options: Options,
    pub cursor: Position,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<Annotation>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Annotation>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub breakpoints: Vec<String>,
    /// What is asked, as it is typed after `ask`, unless that is the format's default.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub questions: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<Finding>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub displays: Vec<String>,
    /// An edit of the source that was not applied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub draft: Option<Vec<String>>,
    /// The file that the draft is of: 0 is the source, and 1 the first of its `files`.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub draft_file: usize,
    pub branches: Vec<Branch>,
    /// Runs that no longer fit the source, each with the source that it had. They have none of
    /// their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<Trace>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub name: String,
    /// The usual extension of the source's language.
    pub format: String,
    pub lines: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sides: BTreeMap<String, Vec<String>>,
    /// The other sources of a C program, and its own headers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<File>,
    /// Each unit of a C program as the preprocessor left it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub preprocessed: Vec<File>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub name: String,
    pub lines: Vec<String>,
}

/// What a search found at a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Finding {
    pub branch: usize,
    pub step: usize,
    pub question: String,
    /// For a lasso, the step at which its loop begins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loop_from: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub threads: Vec<u32>,
}

/// A program's standard input: its lines if it is UTF-8.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Input {
    Lines(Vec<String>),
    Bytes(Vec<u8>),
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Options {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub init: Option<String>,
    pub level: Level,
    /// Each `NAME` or `NAME=VALUE` of `-D`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub defines: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub includes: Vec<String>,
    /// gcc's other flags, each with its value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<String>,
    /// Those of `compile_commands.json`, by the name of the C file.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub own_flags: BTreeMap<String, Vec<String>>,
    /// The C files after the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub units: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<Input>,
    /// Each `NAME=VALUE` of `--env`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub environment: Vec<String>,
    /// What `--file` has copied, by path. A folder has no content.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, Option<Input>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub volatile_is_atomic: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub spurious: bool,
    /// The other hazards, by their names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hazards: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory_model: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub timed: bool,
    /// Those of `--signal`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub signals: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect_exit: Option<u8>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ignore_race: Vec<String>,
    /// Whether a C program's run follows the rules of version 2, as every one of that version does.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rules_of_version_2: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Bound {
    Finite(u32),
    Unbounded,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Level {
    #[default]
    KillDcps,
    Dcps,
    Inherit,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Position {
    pub branch: usize,
    pub step: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Annotation {
    pub branch: usize,
    pub step: usize,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Branch {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// Where it leaves an earlier branch. Only the first branch has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fork: Option<Position>,
    pub steps: Vec<Step>,
}

/// Rules and ways count from 1, and threads from 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    Apply(u32),
    Kill(u32, u32),
    Switch(u32),
    /// The active thread of a program goes this way, by a step that begins on this line.
    Take(u32, u32),
    /// The oldest store in this thread's buffer reaches memory.
    Flush(u32),
}
