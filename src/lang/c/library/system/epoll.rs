//! `epoll`.
//!
//! As in Linux, an interest is queued when its channel wakes those who wait for it, and
//! `epoll_wait` asks only the queued ones, in that order. One that is level-triggered is queued
//! again when it is reported.

use super::blocking::{self, Direction, Timeout};
use super::descriptors::{Channel, Class, Description, Descriptor, Target};
use super::descriptors::{ERROR, HUNG_UP, O_CLOEXEC, O_RDWR, READABLE};
use super::kernel::{Table, View};
use super::{Tried, refused};
use crate::base::limits;
use crate::base::text::{counted, listed};
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EEXIST, EINVAL, ENOENT, EPERM};

const EXCLUSIVE: u32 = 1 << 28;
const ONE_SHOT: u32 = 1 << 30;
const EDGE_TRIGGERED: u32 = 1 << 31;
/// `struct epoll_event` is packed: four bytes of events, and eight of data.
const EVENT_BYTES: u64 = 12;

#[derive(Clone, Copy)]
struct Interest {
    epoll: Description,
    descriptor: Descriptor,
    watched: Description,
    is_queued: bool,
    /// Zero once a one-shot interest has been reported.
    events: u32,
    data: u64,
}

impl Interest {
    const WORDS: usize = 3;

    /// Those of all instances.
    fn all(view: &mut dyn View) -> Vec<Interest> {
        if !view.system().has_epoll {
            return Vec::new();
        }
        let decode = |words: &[u64]| Interest {
            epoll: Description(words[0] as u16),
            descriptor: Descriptor((words[0] >> 16) as u16 as i32),
            watched: Description((words[0] >> 32) as u16),
            is_queued: words[0] >> 48 != 0,
            events: words[1] as u32,
            data: words[2],
        };
        Table::Interests.word(0).list(view).chunks_exact(Interest::WORDS).map(decode).collect()
    }

    /// The order of those that are not queued means nothing, so they come first, sorted.
    fn keep(call: &mut Call, mut interests: Vec<Interest>) {
        interests.sort_by_key(|it| match it.is_queued {
            true => (true, it.epoll.0, 0, 0),
            false => (false, it.epoll.0, it.descriptor.0, it.watched.0),
        });
        let encode = |it: Interest| {
            let parts = [it.is_queued.into(), it.watched.0, it.descriptor.0 as u16, it.epoll.0];
            let key = parts.into_iter().fold(0, |key, part| key << 16 | u64::from(part));
            [key, it.events.into(), it.data]
        };
        let words: Vec<u64> = interests.into_iter().flat_map(encode).collect();
        if call.system().has_epoll {
            Table::Interests.word(0).set_list(call, &words);
        }
    }

    fn ready_events(self, view: &mut dyn View) -> Result<u32, &'static str> {
        Ok(self.watched.channel(view).readiness(view, self.events)? & self.events)
    }
}

/// A channel tells that these events may have come about.
pub fn wake(call: &mut Call, target: Target, events: u32) {
    let is_woken = |it: &mut Interest| !it.is_queued && it.events & events != 0;
    let mut interests = Interest::all(call);
    let woken: Vec<Interest> =
        interests.extract_if(.., |it| is_woken(it) && it.watched.target(call) == target).collect();
    if !woken.is_empty() {
        interests.extend(woken.into_iter().map(|it| Interest { is_queued: true, ..it }));
        Interest::keep(call, interests);
    }
}

/// Drops the interests of a description that is closed, and those in it.
pub fn forget(call: &mut Call, closed: Description) {
    let mut interests = Interest::all(call);
    interests.retain(|it| it.epoll != closed && it.watched != closed);
    Interest::keep(call, interests);
}

pub fn create(call: &mut Call, flags: u64) -> Tried {
    if flags as u32 as u64 & !O_CLOEXEC != 0 {
        return refused(EINVAL);
    }
    let [descriptor] = Descriptor::free(call, 0)?;
    descriptor.open(call, flags | O_RDWR, |own| Target(Class::Epoll, own))?;
    call.tell("open", format!("an epoll instance as {descriptor}"));
    Ok(descriptor.0 as u64)
}

pub fn control(call: &mut Call) -> Tried {
    const ADD: i32 = 1;
    const DELETE: i32 = 2;
    const MODIFY: i32 = 3;
    let (own, descriptor) = (Descriptor::given(call, 0), Descriptor::given(call, 2));
    let (epoll, watched) = (own.description(call)?, descriptor.description(call)?);
    match watched.target(call).0 {
        Class::File | Class::Device => return refused(EPERM),
        _ if epoll == watched || epoll.target(call).0 != Class::Epoll => return refused(EINVAL),
        Class::Standard | Class::Epoll => {
            let what = watched.channel(call).describe(call);
            return Err(call.not_modelled(&format!("`epoll_ctl` on {what}")).into());
        }
        _ => {}
    }
    let mut interests = Interest::all(call);
    let key = (epoll, descriptor, watched);
    let known = interests.iter().position(|it| (it.epoll, it.descriptor, it.watched) == key);
    match (call.int(1), known) {
        (ADD, Some(_)) => return refused(EEXIST),
        (DELETE | MODIFY, None) => return refused(ENOENT),
        (DELETE, Some(index)) => {
            interests.remove(index);
            call.tell("take", format!("{descriptor} out of epoll {}", own.0));
        }
        (ADD | MODIFY, _) => {
            let (events, data) = given_event(call)?;
            let mut new = Interest { epoll, descriptor, watched, is_queued: true, events, data };
            match known {
                Some(index) if interests[index].is_queued => interests[index] = new,
                _ => {
                    known.map(|index| interests.remove(index));
                    new.is_queued =
                        new.ready_events(call).map_err(|it| call.not_modelled(it))? != 0;
                    interests.push(new);
                }
            }
            call.tell("let", format!("epoll {} watch {descriptor}", own.0));
        }
        _ => return refused(EINVAL),
    }
    if interests.len() > 4 * limits::C_DESCRIPTORS {
        let limit = 4 * limits::C_DESCRIPTORS;
        return Err(call.at_limit(format!("epoll watches more than the limit of {limit}")).into());
    }
    Interest::keep(call, interests);
    Ok(0)
}

fn given_event(call: &mut Call) -> Tried<(u32, u64)> {
    let event = call.word(3);
    let events = call.load(event, 4)? as u32;
    if events & EXCLUSIVE != 0 {
        return Err(call.not_modelled("`EPOLLEXCLUSIVE`").into());
    }
    // The data is only handed back, and programs often set one half of it.
    let data = crate::lang::c::vm::image::word_of(&call.read(event + 4, 8)?);
    Ok((events | ERROR | HUNG_UP, data))
}

pub fn wait(call: &mut Call) -> Tried {
    let (own, result) = (Descriptor::given(call, 0), call.word(1));
    let epoll = blocking::description(call, own)?;
    let most = usize::try_from(call.int(2)).unwrap_or(0);
    if most == 0 || epoll.target(call).0 != Class::Epoll {
        return refused(EINVAL);
    }
    let mut kept = Vec::new();
    let mut reported: Vec<(Interest, u32)> = Vec::new();
    for mut interest in Interest::all(call) {
        if interest.epoll == epoll && interest.is_queued && reported.len() < most {
            interest.is_queued = false;
            let events = interest.ready_events(call).map_err(|it| call.not_modelled(it))?;
            if events != 0 {
                reported.push((interest, events));
                continue;
            }
        }
        kept.push(interest);
    }
    if reported.is_empty() {
        let timeout = Timeout::of_milliseconds(call.int(3));
        blocking::wait(call, &[(own, Direction::In)], Some(epoll), timeout)?;
    }
    for (index, &(interest, events)) in (0..).zip(&reported) {
        let event = [&events.to_le_bytes()[..], &interest.data.to_le_bytes()].concat();
        call.write(result.wrapping_add(index * EVENT_BYTES), &event)?;
        kept.push(Interest {
            is_queued: interest.events & (ONE_SHOT | EDGE_TRIGGERED) == 0,
            events: if interest.events & ONE_SHOT == 0 { interest.events } else { 0 },
            ..interest
        });
    }
    Interest::keep(call, kept);
    Ok(blocking::tell_ready(call, reported.iter().map(|it| it.0.descriptor).collect()))
}

pub struct Epoll(pub Description);

impl Epoll {
    fn interests(&self, view: &mut dyn View) -> Vec<Interest> {
        Interest::all(view).into_iter().filter(|it| it.epoll == self.0).collect()
    }

    /// What it watches, each with the reason why it would not be reported though it is ready.
    pub fn watched(&self, view: &mut dyn View) -> Vec<(Descriptor, Description, &'static str)> {
        let interests = self.interests(view);
        let mut explain = |it: Interest| match it.events {
            0 => ", but `EPOLLONESHOT` has disarmed it",
            _ if !it.is_queued && it.ready_events(view) != Ok(0) => {
                ", but `EPOLLET` has reported that already"
            }
            _ => "",
        };
        interests.into_iter().map(|it| (it.descriptor, it.watched, explain(it))).collect()
    }
}

impl Channel for Epoll {
    fn readiness(&self, view: &mut dyn View, _: u32) -> Result<u32, &'static str> {
        for interest in self.interests(view) {
            if interest.is_queued && interest.ready_events(view)? != 0 {
                return Ok(READABLE);
            }
        }
        Ok(0)
    }

    fn describe(&self, view: &mut dyn View) -> String {
        let mut numbers: Vec<i32> = self.interests(view).iter().map(|it| it.descriptor.0).collect();
        numbers.sort_unstable();
        match numbers.len() {
            1..=4 => format!("an epoll instance that watches {}", listed(numbers, 4, "and")),
            count => format!("an epoll instance that watches {}", counted(count, "descriptor")),
        }
    }
}
