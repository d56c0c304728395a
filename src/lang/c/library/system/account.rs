//! The system's state in words: the open descriptors, and what a thread waits for.

use rustc_hash::FxHashSet;

use super::System;
use super::blocking::{self, Direction, Wanted};
use super::descriptors::{Class, Description, Descriptor, Target};
use super::epoll::Epoll;
use super::kernel::Snapshot;
use crate::base::text::listed;
use crate::lang::c::ir::{Callee, FunctionId, Instr, Pc};
use crate::lang::c::library::runs_code;
use crate::lang::c::vm::image::Image;
use crate::lang::c::vm::stack;
use crate::system::program::{Datum, Memory, SystemWait, Thread, Variable, World};

/// The functions that can end another thread's wait for a descriptor.
const CLOSING: &str = "close dup2 dup3 fclose freopen shutdown epoll_ctl";
const WRITING: &str = "write writev send eventfd_write dprintf vdprintf fprintf vfprintf fputs \
    fputc putc fwrite fflush";
const READING: &str = "read readv recv eventfd_read fgets fgetc getc getline getdelim fread fscanf \
    vfscanf scanf vscanf getchar gets";
/// These matter only once a standard stream has been redirected.
const PRINTING: &str = "printf vprintf puts putchar perror warn warnx err errx error";

/// Those that are open, but for the standard three as the program was given them.
pub fn descriptors(memory: &Memory, system: &System) -> Vec<Variable> {
    let view = &mut Snapshot(memory, system);
    let count = if system.has_descriptors { Descriptor::COUNT } else { 0 };
    let show = |descriptor: Descriptor| {
        let description = descriptor.description(view).ok()?;
        let target = description.target(view);
        let mut words = target.channel().describe(view);
        if target.0 == Class::File {
            words.push_str(&format!(", at offset {}", description.offset().get(view)));
        }
        let is_news = target != Target(Class::Standard, descriptor.0 as u16);
        is_news.then(|| Variable::plain(format!("fd {}", descriptor.0), Datum::Text(words)))
    };
    (0..count).map(Descriptor).filter_map(show).collect()
}

pub fn wait(
    image: &Image,
    system: &System,
    world: &World,
    thread: &Thread,
    code: u64,
) -> SystemWait {
    let view = &mut Snapshot(world.memory(), system);
    let wanted = Wanted(code).first();
    let held = thread.local.as_ref().and_then(|local| blocking::held_by(local));
    let mut facts = Vec::new();
    let mut sources: Vec<Description> = Vec::new();
    for &(descriptor, _) in &wanted {
        let Some(description) = held.or(descriptor.description(view).ok()) else { continue };
        let channel = description.channel(view).describe(view);
        facts.push(match descriptor.description(view).ok() == Some(description) {
            true => format!("{descriptor} is {channel}"),
            false => format!("{descriptor} has been closed, but the call still waits on {channel}"),
        });
        sources.push(description);
        if description.target(view).0 == Class::Epoll {
            for (descriptor, watched, but) in Epoll(description).watched(view).into_iter().take(4) {
                facts
                    .push(format!("{descriptor} is {}{but}", watched.channel(view).describe(view)));
                sources.push(watched);
            }
        }
    }
    let levels = sources.iter().filter_map(|description| description.channel(view).level());
    let transfers = levels.filter_map(|word| world.memory().last_write(word.address));
    let last_transfer = transfers.max_by_key(|stamp| stamp.step);
    let is_plain = wanted.len() == 1 && sources.len() == 1;
    let is_redirected = [1, 2].into_iter().any(|number| {
        Descriptor(number).description(view).is_ok_and(|it| it.target(view).0 != Class::Standard)
    });
    let printing = if is_redirected { PRINTING } else { "" };
    let (relief, helpful) = match wanted.first() {
        Some((_, Direction::Out)) if is_plain => ("reads or closes", [CLOSING, READING, "", ""]),
        Some((_, Direction::In)) if is_plain => {
            ("writes or closes", [CLOSING, WRITING, printing, ""])
        }
        _ => ("writes, reads or closes", [CLOSING, WRITING, printing, READING]),
    };
    let is_helpful = |name: &str| {
        let name = name.trim_start_matches("__isoc99_").trim_end_matches("_unlocked");
        helpful.iter().any(|list| list.split(' ').any(|known| known == name))
    };
    let can_help = |other: &&Thread| {
        other.id != thread.id
            && other.local.as_ref().is_some_and(|it| may_call(image, it, &is_helpful))
    };
    let mut providers: Vec<_> = world.threads().filter(can_help).map(|other| other.id).collect();
    providers.sort_unstable();
    SystemWait { awaited: awaited(code), facts, last_transfer, providers, relief }
}

fn awaited(code: u64) -> String {
    let wanted = Wanted(code).first();
    let need = |&(descriptor, direction): &(Descriptor, Direction)| match direction {
        Direction::In => format!("input on {descriptor}"),
        Direction::Out => format!("room in {descriptor}"),
    };
    let more = Wanted(code).has_more().then(|| "more".to_owned());
    match listed(wanted.iter().map(need).chain(more), 6, "or") {
        none if none.is_empty() => "on no descriptor at all".to_owned(),
        needs => format!("for {needs}"),
    }
}

/// Whether the thread's code can lead to a call of one of some functions, whatever its values are.
fn may_call(image: &Image, local: &[u64], is_wanted: &dyn Fn(&str) -> bool) -> bool {
    let program = &image.program;
    let frames = stack::frames(image, local);
    let mut pending: Vec<(FunctionId, Pc)> = frames.map(|it| (it.function, it.pc(local))).collect();
    let mut seen = FxHashSet::default();
    // Where the code does not show what runs next, any function may.
    let mut is_open =
        ["atexit", "pthread_key_create", "signal", "sigaction", "__pthread_register_cancel"]
            .iter()
            .any(|name| image.uses(name));
    while let Some((id, pc)) = pending.pop().filter(|_| !is_open) {
        if !seen.insert((id, pc)) {
            continue;
        }
        let instruction = &image.function(id).code[pc as usize];
        if let Instr::Call(call) = instruction {
            match call.callee {
                Callee::Function(inner) => pending.push((inner, 0)),
                Callee::Pointer(_) => is_open = true,
                Callee::External(external) => match &*program.externals[external as usize].name {
                    name if is_wanted(name) => return true,
                    name => {
                        is_open =
                            runs_code(name) && !name.ends_with("exit") || name.ends_with("longjmp")
                    }
                },
            }
        }
        instruction.successors(pc, |next| pending.push((id, next)));
    }
    is_open && program.externals.iter().any(|external| is_wanted(&external.name))
}
