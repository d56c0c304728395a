//! What the picker offers: runs that were not saved, and the examples and traces that are built in.

use std::path::PathBuf;

use super::recovery;
use crate::base::text::Error;
use crate::lang::{Format, Input};
use crate::session::debugger::Debugger;
use crate::session::rules::Rules;
use crate::session::trace::{Recording, TraceFile};

#[derive(Clone)]
pub struct Entry {
    pub topic: &'static str,
    pub name: String,
    /// What it opens asking, as it is typed after `ask`.
    pub question: Option<&'static str>,
    /// What to look for.
    pub about: &'static str,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum Origin {
    Text(&'static str),
    /// Like a text, but it opens in the editor.
    Template(&'static str),
    Recovered(PathBuf),
}

const NEW_PROGRAM: &str = "\
bound unbounded;
global count: int = 0;

proc worker() {
    count += 1;
}

proc main() {
    spawn worker();
    spawn worker();
    join;
    assert count == 2;
}
";

const NEW_MODEL: &str = "\
# A rule reads: state | top -> state | pushed symbols [spawn symbol]
start idle | main
target done
bound 1

idle | main -> done | ε
";

/// Each topic with its files: the folder, the name, the question and what to look for.
macro_rules! built_in {
    ($($topic:literal { $($folder:ident $name:literal $question:literal $about:literal;)* })*) => {
        vec![$($(Entry {
            topic: $topic,
            name: $name.to_owned(),
            question: Some($question).filter(|question| !question.is_empty()),
            about: $about,
            origin: Origin::Text(include_str!(concat!("../../../", stringify!($folder), "/", $name))),
        }),*),*]
    };
}

fn built_in() -> Vec<Entry> {
    built_in! {
        "C programs" {
            examples "bank.c" "deadlock" "Two locks, taken in opposite orders";
            sessions "bank.ron" "" "The deadlock, with its cycle";
            examples "counter.c" "failure" "count++ in two threads loses one";
            sessions "counter.ron" "" "The schedule that loses it";
            sessions "counter-race.ron" "" "The data race behind it";
            examples "wakeup.c" "deadlock" "A signal comes before the wait";
            sessions "wakeup.ron" "" "The lost wake-up";
            examples "cache.c" "failure" "Freed while another thread holds it";
            sessions "cache.ron" "" "The use after free, and who freed it";
        }
        "Mutual exclusion" {
            examples "lost-update.conc" "failure" "Two threads add 1; one update is lost";
            sessions "lost-update.ron" "" "The schedule that loses it";
            examples "bluetooth.conc" "failure" "A driver is stopped under a request";
            sessions "bluetooth.ron" "" "The race, up to the failing assertion";
            examples "bluetooth-fixed.conc" "failure" "The driver, repaired";
            examples "look-first.conc" "failure" "Both look before either raises a flag";
            examples "peterson.conc" "failure" "Peterson's algorithm: no run fails";
            examples "look-first.conc" "failure" "Both look before either raises its flag";
            examples "dekker.conc" "starvation" "Dekker's algorithm: nobody starves";
            examples "hyman.conc" "failure" "Published, and both threads get in";
            examples "after-you.conc" "livelock" "Both threads step back for ever";
            sessions "after-you.ron" "" "The loop that repeats";
            examples "philosophers.conc" "deadlock" "Each holds one fork and wants another";
            sessions "philosophers.ron" "" "The deadlock, with its cycle";
            examples "walk.conc" "failure" "Any recursion, any threads, and safe";
        }
        "Semaphores" {
            examples "producer-consumer.conc" "deadlock" "It waits for room, holding the mutex";
            examples "car-park.conc" "failure" "Safe for any number of cars";
            examples "library.conc" "starvation" "Readers keep the writer out for ever";
        }
        "Conditions" {
            examples "lost-wakeup.conc" "deadlock" "A signal when nobody sleeps yet";
            examples "stolen-job.conc" "failure" "Woken, it does not look again";
            examples "barrier.conc" "hang" "The last to arrive wakes only one";
        }
        "Lock-free" {
            examples "compare-and-swap.conc" "starvation" "One thread can always lose";
            examples "free-list.conc" "failure" "The ABA fault";
            examples "seqlock.conc" "failure" "A reader returns a torn pair";
        }
        "Rule models" {
            examples "first.dcps" "" "Five rules, two threads, one switch";
            examples "ping-pong.dcps" "" "Two threads take turns, until K runs out";
            sessions "out-of-switches.ron" "" "ping-pong: a run that uses up its bound";
            examples "mutex.dcps" "" "A sound lock, with any number of workers";
            examples "kills.dcps" "" "Kill rules and their victims";
            examples "inherit.dcps" "" "Children inherit their parent's count";
            examples "readers.spec" "" "A Petri net with any number of readers";
        }
        "The paper's models" {
            examples "fork-join.dcps" "" "The construction, with the lock ⊤";
            sessions "witness.ron" "" "fork-join: a run to the target";
            sessions "stuck-on-lock.ron" "" "fork-join: a run that is stuck on ⊤";
            examples "two-tokens.tdpn" "" "The net that fork-join.dcps is made from";
            examples "countdown.cp" "" "A counter program, run as threads";
            sessions "countdown.ron" "" "Its run: } steps by lines, L by layers";
        }
    }
}

/// In the picker's order. Those of one topic stand together.
pub fn entries(recovered: &[PathBuf]) -> Vec<Entry> {
    let kept = |path: &PathBuf| Entry {
        topic: "Kept from last time",
        name: recovery::source_name(path),
        question: None,
        about: "Your unsaved run, recovered",
        origin: Origin::Recovered(path.clone()),
    };
    let template = |name: &str, about, text| Entry {
        topic: "Your own",
        name: name.to_owned(),
        question: None,
        about,
        origin: Origin::Template(text),
    };
    let mut entries: Vec<Entry> = recovered.iter().map(kept).collect();
    entries.extend(built_in());
    entries.push(template("new.conc", "Write a program from nothing", NEW_PROGRAM));
    entries.push(template("new.dcps", "Write a model from nothing", NEW_MODEL));
    entries
}

impl Entry {
    pub fn open(&self) -> Result<Debugger, Error> {
        let recording = match &self.origin {
            Origin::Recovered(path) => recovery::read(path)?,
            Origin::Text(text) if self.name.ends_with(".ron") => {
                Recording::replay(TraceFile::parse(&self.name, text)?, None)?
            }
            Origin::Text(text) | Origin::Template(text) => {
                let input = Input::new(&self.name, Format::of_file(&self.name), (*text).to_owned());
                Recording::new(Rules::load(input)?)
            }
        };
        let mut debugger = Debugger::new(recording);
        if let Some(question) = self.question {
            debugger.set_questions(vec![question.parse().map_err(Error::new)?]);
        }
        Ok(debugger)
    }
}
