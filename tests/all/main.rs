//! Tests through the real binary, with and without a pseudo-terminal.

mod addresses;
mod bad_input;
#[path = "../support/browser.rs"]
mod browser;
mod c;
mod c_language;
mod cases;
mod ci;
mod commands;
mod debugging;
mod deciding;
mod exports;
mod files;
mod gdb;
mod hosts;
mod imports;
mod language;
mod layers;
mod manual;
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
mod terminal;
mod textbook;
mod told;
mod verdicts;
