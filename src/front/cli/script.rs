//! `dcps run`.

use std::io::{self, Write};

use super::BAD_INPUT;
use super::arguments::Run;
use super::open::open_debugger;
use super::output::{Output, warn};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::text::{Diagnostics, Error, decode, escape, files};
use crate::session::debugger::{Command, Debugger, Failure, Report, parse_line};

const REFUSED: u8 = 1;

/// Each command with its line, up to any `quit`. Nothing runs unless all can be read.
fn parse(name: &str, text: &str) -> Result<Vec<(usize, Command)>, Error> {
    let mut errors = Diagnostics::default();
    let mut commands = Vec::new();
    let mut start = 0;
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let span = start..start + line.trim_end().len();
        match parse_line(line) {
            Ok(Some(Command::Screen(..))) => errors.error(span, "this command needs the screen"),
            Ok(command) => commands.extend(command.map(|command| (number, command))),
            Err(cause) => errors.error(span, cause),
        }
        start += line.len();
    }
    let quit = commands.iter().position(|(_, command)| matches!(command, Command::Quit { .. }));
    commands.truncate(quit.unwrap_or(commands.len()));
    errors.or(commands).map_err(|errors| errors.render(name, text))
}

pub fn run(Run { file, script, json, timeout, settings, output }: Run) -> Result<u8, Error> {
    if files::is_standard_input(&file) && files::is_standard_input(&script) {
        return Err(Error::new("the model and the script cannot both come from standard input")
            .help("put one of them in a file"));
    }
    let output = Output::new(output, [Some(&file), Some(&script)])?;
    let mut warnings = Vec::new();
    let mut debugger = open_debugger(&file, &settings, &mut warnings)?;
    output.spare_inputs(&settings.files_read(debugger.input()))?;
    let name = files::input_name(&script);
    let script = decode(&name, files::read(&script, limits::TRACE_BYTES)?)?;
    warnings.extend(script.warning);
    if let Some(divergence) = &debugger.recording.divergence {
        warnings.push(escape(&format!("warning: {divergence}")).into_owned());
    }
    warnings.iter().for_each(warn);
    let commands = parse(&name, &script.text)?;
    for (_, command) in &commands {
        if let Command::Save { path: Some(path), .. } | Command::Write { path: Some(path), .. } =
            command
        {
            output.spare(path)?;
        }
    }
    let mut status = 0;
    output.write(|out| {
        // The script goes on when its output cannot, as it may still have something to save.
        let mut printed = Ok(());
        for (line, command) in commands {
            let is_save = matches!(command, Command::Save { .. });
            match debugger.complete(command, &Budget::lasting(timeout)) {
                Ok(report @ Report::Say(_)) if is_save || !json => {
                    report.lines(&debugger).iter().for_each(warn)
                }
                Ok(report) => printed = printed.and_then(|()| print(&report, &debugger, json, out)),
                Err(failure) => {
                    let cause;
                    (status, cause) = match failure {
                        Failure::Refused(cause) => (REFUSED, cause),
                        failure => (BAD_INPUT, Error::from(failure).summary()),
                    };
                    warn(&Error::new(format!("{name}:{line}: {cause}")));
                    break;
                }
            }
        }
        printed
    })?;
    Ok(status)
}

fn print(report: &Report, debugger: &Debugger, json: bool, out: &mut dyn Write) -> io::Result<()> {
    if !json {
        for line in report.lines(debugger) {
            writeln!(out, "{line}")?;
        }
    } else if let Some(value) = report.json(debugger) {
        writeln!(out, "{value}")?;
    }
    out.flush()
}
