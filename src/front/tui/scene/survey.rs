//! What each thread of a program could do next. Finding out means trying its step, which takes
//! long when there are thousands of threads. So a quick survey comes first.

use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::offer::{MOST_SINGLE, Offer};
use crate::base::budget::Budget;
use crate::base::question::Question;
use crate::base::text::{Remark, listed};
use crate::session::debugger::Candidate;
use crate::system::narrate::{self, Fact, Narration};
use crate::system::program::{Address, Awaited, Location, Standing, Thread, Variable, Wait, World};
use crate::system::table::{Move, Reason, RuleId, Status, ThreadId};

/// A quick survey takes this long, but looks at this many threads in any case.
const QUICK_TIME: Duration = Duration::from_millis(3);
const LEAST_THREADS: usize = 5;
/// The ways of one step that are offered, by a quick survey and by a whole one.
const QUICK_WAYS: usize = 32;
const MOST_WAYS: usize = 4096;

/// One way that the active thread's step can go.
pub struct Way {
    pub narration: Narration,
    /// Why it fails, if it does.
    pub failure: Option<String>,
}

/// Inactive threads that stand at one place, and of which the same can be said.
pub struct Group {
    pub members: Vec<ThreadId>,
    pub location: Location,
    pub function: String,
    /// Those of the first member's innermost call.
    pub locals: Vec<Variable>,
    /// "about to write 1 to count", or "waits for T1 to end".
    pub doing: String,
    pub reason: Reason,
}

#[derive(Default)]
pub struct Survey {
    /// Whether nothing was left out for lack of time.
    pub is_whole: bool,
    pub status: Option<Status>,
    pub is_deadlock: bool,
    pub ways: Vec<Way>,
    pub has_more_ways: bool,
    /// For each thread that has stores in its buffer, the flush of the oldest.
    pub flushes: Vec<Narration>,
    pub groups: Vec<Group>,
    pub offers: Vec<Offer>,
    pub remarks: Vec<Remark>,
    /// What a deadlock or a race is about.
    pub contested: Vec<Address>,
}

impl Survey {
    /// As much as can be had without holding a key up.
    pub fn quick(world: &World, before: Option<&World>, fact: Option<&Fact>) -> Self {
        let began = Instant::now();
        let has_time = |seen: usize| seen < LEAST_THREADS || began.elapsed() < QUICK_TIME;
        let mut survey = Self::of_threads(world, before, QUICK_WAYS, has_time);
        survey.is_whole &= !survey.has_more_ways && began.elapsed() < QUICK_TIME;
        if survey.is_whole {
            survey.explain(world, fact);
        }
        survey
    }

    /// `before` is the configuration before the last step. It is whole unless it is cancelled.
    pub fn whole(
        world: &World,
        before: Option<&World>,
        fact: Option<&Fact>,
        budget: &Budget,
    ) -> Self {
        let mut survey = Self::of_threads(world, before, MOST_WAYS, |_| budget.check(0).is_ok());
        if survey.is_whole {
            survey.explain(world, fact);
        }
        survey
    }

    fn of_threads(
        world: &World,
        before: Option<&World>,
        most_ways: usize,
        has_time: impl Fn(usize) -> bool,
    ) -> Self {
        let mut survey = Survey { is_whole: true, ..Survey::default() };
        survey.try_ways(world, most_ways);
        let flushable = world.flushable().into_iter().take(most_ways);
        survey.flushes = flushable.filter_map(|id| narrate::next_flush(world, id)).collect();
        let mut groups: IndexMap<(Location, String, &str), Group> = IndexMap::new();
        for (seen, thread) in world.inactive().enumerate() {
            if !has_time(seen) {
                survey.is_whole = false;
                break;
            }
            let Some(group) = look_at(world, before, thread) else { continue };
            let key = (group.location, group.doing.clone(), group.reason.key());
            groups.entry(key).or_insert(group).members.push(thread.id);
        }
        survey.groups = groups.into_values().collect();
        survey.offer(world);
        if !survey.ways.is_empty() {
            survey.status = Some(Status::Running);
        }
        survey
    }

    fn try_ways(&mut self, world: &World, most: usize) {
        let mut attempts = world.ways(world.active().id, most + 1);
        self.has_more_ways = attempts.len() > most;
        attempts.truncate(most);
        for attempt in attempts {
            self.ways.push(Way {
                narration: narrate::narrate(world, &attempt.after, &attempt.effects),
                failure: attempt.after.failure().map(|fault| fault.message.clone()),
            });
        }
    }

    /// Where no thread can move, a switch would only look like a way on.
    fn offer(&mut self, world: &World) {
        let can_move = |group: &Group| group.reason == Reason::CanMove;
        let has_moves = !self.ways.is_empty() || !self.flushes.is_empty();
        let is_dead_end = self.is_whole && !has_moves && !self.groups.iter().any(can_move);
        if world.ending().is_some() || is_dead_end {
            return;
        }
        for way in 0..self.ways.len() as u32 {
            self.offers.push(Offer::of(Candidate::Plain(Move::Apply(RuleId(way)))));
        }
        let flushes = self.flushes.iter().map(|flush| Candidate::Plain(Move::Flush(flush.thread)));
        self.offers.extend(flushes.map(Offer::of));
        let mut switches: Vec<(ThreadId, usize, Reason)> = Vec::new();
        for Group { members, reason, .. } in &self.groups {
            if world.inactive_count() <= MOST_SINGLE {
                switches.extend(members.iter().map(|&thread| (thread, 1, *reason)));
            } else {
                switches.push((members[0], members.len(), *reason));
            }
        }
        switches.sort_by_key(|(thread, ..)| *thread);
        for (thread, alike, reason) in switches {
            self.offers.push(Offer::switch(thread, alike, reason));
        }
        self.offers.sort_by_key(Offer::rank);
    }

    fn explain(&mut self, world: &World, fact: Option<&Fact>) {
        let status = *self.status.get_or_insert_with(|| world.status());
        self.remarks = narrate::why(world, fact);
        if status == Status::Stuck {
            self.is_deadlock = world.is_deadlock();
            self.contested.extend(world.threads().filter_map(|it| awaited_address(world, it)));
            self.contested.sort_unstable();
            self.contested.dedup();
        }
        let racers = fact.filter(|fact| fact.question == Question::Race);
        if let Some([(_, access), _]) = racers.and_then(|fact| world.race_among(&fact.threads)) {
            self.contested.push(access.word + u64::from(access.mask.trailing_zeros()));
        }
    }

    /// The group of an inactive thread, if the survey got as far as that.
    pub fn group_of(&self, thread: ThreadId) -> Option<&Group> {
        self.groups.iter().find(|group| group.members.binary_search(&thread).is_ok())
    }
}

fn awaited_address(world: &World, thread: &Thread) -> Option<Address> {
    let Standing::Waits(wait) = world.standing(thread) else { return None };
    match wait.awaited {
        Awaited::Lock(address)
        | Awaited::Semaphore(address)
        | Awaited::Signal(address)
        | Awaited::Barrier(address) => Some(address),
        _ => None,
    }
}

/// A group for a thread, as yet without members.
fn look_at(world: &World, before: Option<&World>, thread: &Thread) -> Option<Group> {
    let frame = world.program().frames(world, thread.local.as_ref()?, 0..1).into_iter().next()?;
    let (doing, reason) = match world.standing(thread) {
        Standing::CanMove => (narrate::about_to(world, thread), Reason::CanMove),
        Standing::Waits(wait) => (waiting(world, thread, wait), Reason::Locked),
        Standing::Ended | Standing::RunIsOver => (cut_off(before, thread.id), Reason::NoRule),
    };
    let doing = match narrate::buffer(world, thread) {
        Some(stores) => format!("{doing}; buffer: {stores}"),
        None => doing,
    };
    let is_spent = !world.bound().allows(thread.switches);
    Some(Group {
        members: Vec::new(),
        location: frame.location,
        function: frame.function,
        locals: frame.variables,
        doing,
        reason: if is_spent { Reason::OutOfSwitches } else { reason },
    })
}

fn waiting(world: &World, thread: &Thread, wait: Wait) -> String {
    let text = format!("waits {}", narrate::awaited(world, thread, wait));
    let Awaited::Lock(lock) = wait.awaited else { return text };
    let mut holders: Vec<ThreadId> = world.holders(lock).iter().map(|it| it.thread).collect();
    holders.dedup();
    if holders.is_empty() {
        return text;
    }
    format!("{text}, held by {}", listed(holders, 2, "and"))
}

/// What a thread stood before when the run ended.
fn cut_off(before: Option<&World>, id: ThreadId) -> String {
    let Some((world, thread)) = before.and_then(|world| Some((world, world.thread(id)?))) else {
        return String::new();
    };
    match world.standing(thread) {
        Standing::CanMove => format!("was {}", narrate::about_to(world, thread)),
        Standing::Waits(wait) => format!("was waiting {}", narrate::awaited(world, thread, wait)),
        Standing::Ended | Standing::RunIsOver => String::new(),
    }
}
