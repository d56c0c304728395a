//! Tests through the real binary, with and without a pseudo-terminal.

mod addresses;
mod bad_input;
#[path = "../support/browser.rs"]
mod browser;
mod building;
mod c;
mod c_language;
mod cases;
mod ci;
mod commands;
mod debugging;
mod deciding;
mod exports;
mod files;
#[path = "../../.fuzz/src/lib.rs"]
#[allow(dead_code, reason = "the other targets use the rest")]
mod fuzz_targets;
mod gdb;
mod hosts;
mod imports;
mod language;
mod large;
mod layers;
mod manual;
mod mutation;
mod page;
mod paper;
mod pictures;
#[path = "../support/pty.rs"]
mod pty;
mod released;
mod replacing;
mod screen;
mod screen_comfort;
mod screen_programs;
mod searching;
mod streams;
mod support;
mod system;
mod terminal;
mod textbook;
mod told;
mod verdicts;
mod weak;
