//! How a place in a program is named.

use std::path::Path;

use crate::system::program::{Location, World};

fn file_name(world: &World, location: Location) -> &str {
    let file = world.program().files().get(usize::from(location.file));
    file.map_or("?", |file| file.name.as_str())
}

/// The name of a file, with only the folders that tell it from the program's others.
pub fn short_name(world: &World, file: usize) -> &str {
    let files = world.program().files();
    let Some(name) = files.get(file).map(|file| file.name.as_str()) else { return "?" };
    let is_shared = |end: &str| {
        files.iter().any(|other| other.name != name && Path::new(&other.name).ends_with(end))
    };
    let mut ends = name.rmatch_indices('/').map(|(slash, _)| &name[slash + 1..]);
    ends.find(|end| !is_shared(end)).unwrap_or(name)
}

/// `bank.c:18`.
pub fn file_and_line(world: &World, location: Location) -> String {
    format!("{}:{}", short_name(world, location.file.into()), location.line)
}

/// `line 18` in a language whose programs are one file, and otherwise `bank.c:18`.
pub fn place(world: &World, location: Location) -> String {
    if world.program().is_always_one_file() {
        return format!("line {}", location.line);
    }
    file_and_line(world, location)
}

/// A place in a sentence that has already named `context`.
pub(super) fn place_after(world: &World, location: Location, context: Location) -> String {
    if location.file == context.file {
        return format!("line {}", location.line);
    }
    file_and_line(world, location)
}

/// `path:line:column`, as editors link it.
pub(super) fn link(world: &World, location: Location) -> String {
    format!("{}:{}:{}", file_name(world, location), location.line, location.column.max(1))
}

/// The text of a location's line, without the space around it.
pub fn source_line(world: &World, location: Location) -> &str {
    let file = world.program().files().get(usize::from(location.file));
    let line = file.and_then(|file| file.text.lines().nth(location.line.checked_sub(1)? as usize));
    line.unwrap_or_default().trim()
}

/// The function that a thread is in.
pub(super) fn function_of(
    world: &World,
    thread: &crate::system::program::Thread,
) -> Option<String> {
    let frames = world.program().frames(world, thread.local.as_ref()?, 0..1);
    frames.into_iter().next().map(|frame| frame.function)
}
