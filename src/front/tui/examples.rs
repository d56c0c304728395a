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
    pub about: String,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum Origin {
    Text(&'static str),
    /// Like a text, but it opens in the editor.
    Template(&'static str),
    Recovered(PathBuf),
    /// The user names a file.
    Asked,
}

/// So many kept runs stand at the top. More would push the examples off the first screen.
const MOST_KEPT_FIRST: usize = 2;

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
            about: $about.to_owned(),
            origin: Origin::Text(include_str!(concat!("../../../", stringify!($folder), "/", $name))),
        }),*),*]
    };
}

fn built_in() -> Vec<Entry> {
    built_in! {
        "The paper's model: threads with stacks, and a bound K on their switches" {
            sessions "stuck-on-lock.ron" "" "A run that is stuck on the lock ⊤";
            examples "fork-join.dcps" "" "Its model: schedule it yourself";
            sessions "witness.ron" "" "A run of it to the target";
            examples "two-tokens.tdpn" "" "The net that it is made from";
            examples "first.dcps" "" "Five rules, two threads, one switch";
            examples "countdown.cp" "" "A counter program, run as threads";
            sessions "countdown.ron" "" "Its run: } steps by lines, L by layers";
        }
        "C programs: the same debugger on your own code" {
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
        "Weak memory: pick the stale value by hand" {
            examples "publish.c" "failure" "The flag is seen, and the parcel is not";
            sessions "publish.ron" "" "The stale read, and its repair";
            examples "ticket-lock.c" "race" "A stale turn lets a second thread in";
            sessions "peterson-x86.ron" "" "Store buffers break Peterson's algorithm";
        }
        "More rule models" {
            examples "ping-pong.dcps" "" "Two threads take turns, until K runs out";
            sessions "out-of-switches.ron" "" "ping-pong: a run that uses up its bound";
            examples "mutex.dcps" "" "A sound lock, with any number of workers";
            examples "kills.dcps" "" "Kill rules and their victims";
            examples "inherit.dcps" "" "Children inherit their parent's count";
            examples "readers.spec" "" "A Petri net with any number of readers";
        }
        "Mutual exclusion" {
            examples "lost-update.conc" "failure" "Two threads add 1; one update is lost";
            sessions "lost-update.ron" "" "The schedule that loses the update";
            examples "bluetooth.conc" "failure" "A driver is stopped under a request";
            sessions "bluetooth.ron" "" "The race, up to the failing assertion";
            examples "bluetooth-fixed.conc" "failure" "The driver, repaired";
            examples "look-first.conc" "failure" "Both look before either raises a flag";
            examples "peterson.conc" "failure" "Peterson's algorithm: no run fails";
            examples "dekker.conc" "starvation" "Dekker's algorithm: nobody starves";
            examples "hyman.conc" "failure" "Published, and both threads get in";
            examples "after-you.conc" "livelock" "Both threads step back for ever";
            sessions "after-you.ron" "" "The loop that repeats";
            examples "philosophers.conc" "deadlock" "Each holds one fork and wants another";
            sessions "philosophers.ron" "" "All three wait, in a cycle";
            examples "walk.conc" "failure" "Any recursion, any threads, and safe";
        }
        "Semaphores" {
            examples "producer-consumer.conc" "deadlock" "It waits for room, holding the mutex";
            examples "car-park.conc" "failure" "Safe for any number of cars";
            examples "sleeping-barber.conc" "deadlock" "To sleep in `idle` is a proper end";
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
    }
}

/// In the picker's order. Those of one topic stand together.
pub fn entries(recovered: &[PathBuf]) -> Vec<Entry> {
    let entry = |topic, name: &str, about: &str, origin| Entry {
        topic,
        name: name.to_owned(),
        question: None,
        about: about.to_owned(),
        origin,
    };
    let kept = |topic, path: &PathBuf| {
        let about = format!("Your unsaved run, kept {}", recovery::age(path));
        entry(topic, &recovery::source_name(path), &about, Origin::Recovered(path.clone()))
    };
    let own = |name, about, origin| entry("Your own", name, about, origin);
    let (newest, older) = recovered.split_at(recovered.len().min(MOST_KEPT_FIRST));
    let mut entries: Vec<Entry> = newest.iter().map(|it| kept("Kept from last time", it)).collect();
    entries.extend(built_in());
    entries.push(own("a file…", "Open a model, a program or a trace", Origin::Asked));
    entries.push(own("new.conc", "Write a program from nothing", Origin::Template(NEW_PROGRAM)));
    entries.push(own("new.dcps", "Write a model from nothing", Origin::Template(NEW_MODEL)));
    entries.extend(older.iter().map(|it| kept("Kept from earlier", it)));
    entries
}

impl Entry {
    pub fn open(&self) -> Result<Debugger, Error> {
        let recording = match &self.origin {
            Origin::Recovered(path) => recovery::read(path)?,
            Origin::Asked => return Err(Error::new("`open FILE` names the file")),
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
