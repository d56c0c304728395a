//! What the picker offers: runs that were not saved, and the examples and traces that are built in.

use std::path::PathBuf;

use crate::source::{Format, Input, Source};
use crate::text::Error;
use crate::trace::{Recording, TraceFile};

pub struct Entry {
    pub name: String,
    pub about: String,
    pub content: Content,
}

#[derive(Clone)]
pub enum Content {
    Text(&'static str),
    /// Like a text, but it opens in the editor.
    Template,
    Recovered(PathBuf),
}

const TEMPLATE: &str = "# A rule reads: state | top -> state | pushed symbols [spawn symbol]\nstart idle | main\ntarget done\nbound 1\n\nidle | main -> done | ε\n";

macro_rules! built_in {
    ($($folder:literal $name:literal $about:literal;)*) => {
        [$(($name, $about, include_str!(concat!("../../", $folder, "/", $name)))),*]
    };
}

const BUILT_IN: [(&str, &str, &str); 22] = built_in! {
    "examples" "first.dcps" "Start here: five rules, two threads, one switch";
    "examples" "ping-pong.dcps" "Two threads take turns, until K runs out";
    "examples" "mutex.dcps" "A sound lock, with any number of recursive workers";
    "examples" "kills.dcps" "Kill rules and their victims";
    "examples" "inherit.dcps" "Children inherit their parent's count";
    "examples" "fork-join.dcps" "The paper's construction, with the lock ⊤";
    "sessions" "witness.ron" "fork-join: a run to the target";
    "sessions" "stuck-on-lock.ron" "fork-join: a run that is stuck on ⊤";
    "sessions" "out-of-switches.ron" "ping-pong: a run that uses up its bound";
    "examples" "countdown.cp" "A counter program, run as threads that pass a lock";
    "sessions" "countdown.ron" "Its whole run: } steps by lines, L picks the layer";
    "examples" "two-tokens.tdpn" "The net that fork-join.dcps is made from";
    "examples" "readers.spec" "A Petri net with any number of readers";
    "examples" "lost-update.conc" "Two threads add 1, and one update is lost";
    "sessions" "lost-update.ron" "The schedule that loses it";
    "examples" "bluetooth.conc" "A driver is stopped under a request";
    "sessions" "bluetooth.ron" "The race, up to the failing assertion";
    "examples" "bluetooth-fixed.conc" "The driver, repaired";
    "examples" "peterson.conc" "Peterson's mutual exclusion, safe for every K";
    "examples" "philosophers.conc" "Dining philosophers: D finds the deadlock";
    "sessions" "philosophers.ron" "The deadlock, with its cycle";
    "examples" "walk.conc" "Any recursion, any number of threads, proved safe";
};

pub fn entries(recovered: &[PathBuf]) -> Vec<Entry> {
    let entry = |name: &str, about: &str, content: Content| Entry {
        name: name.to_owned(),
        about: about.to_owned(),
        content,
    };
    let kept = recovered.iter().map(|path| {
        entry(
            &super::recovery::source_name(path),
            "Your unsaved run, recovered",
            Content::Recovered(path.clone()),
        )
    });
    let built_in =
        BUILT_IN.iter().map(|&(name, about, text)| entry(name, about, Content::Text(text)));
    kept.chain(built_in)
        .chain([entry("new.dcps", "Write a model from nothing", Content::Template)])
        .collect()
}

impl Entry {
    pub fn open(&self) -> Result<Recording, Error> {
        let model = |text: &str| {
            Source::new(Input::new(&self.name, Format::of_file(&self.name), text.to_owned()))
                .map(Recording::new)
        };
        match &self.content {
            Content::Text(text) if self.name.ends_with(".ron") => {
                Recording::replay(TraceFile::parse(&self.name, text)?, None)
            }
            Content::Text(text) => model(text),
            Content::Template => model(TEMPLATE),
            Content::Recovered(path) => super::recovery::read(path),
        }
    }
}
