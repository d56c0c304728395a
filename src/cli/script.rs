//! `dcps run`.

use super::arguments::Run;
use super::output::{Output, warn};
use super::{BAD_INPUT, open_debugger};
use crate::budget::Budget;
use crate::debugger::{Command, Failure, Report, parse_line};
use crate::limits;
use crate::text::{Diagnostics, Error, decode, files};

const REFUSED: u8 = 1;

/// Each command with its line. Nothing runs unless all can be read.
fn parse(name: &str, text: &str) -> Result<Vec<(usize, Command)>, Error> {
    let (mut errors, mut commands, mut start) = (Diagnostics::default(), Vec::new(), 0);
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let span = start..start + line.trim_end().len();
        match parse_line(line) {
            Ok(Some(Command::Screen(name, _))) => {
                errors.error(span, format!("`{name}` needs the screen"))
            }
            Ok(command) => commands.extend(command.map(|command| (number, command))),
            Err(cause) => errors.error(span, cause),
        }
        start += line.len();
    }
    errors.or(commands).map_err(|errors| errors.render(name, text))
}

pub fn run(Run { file, script, json, timeout, question, output }: Run) -> Result<u8, Error> {
    let output = Output::new(output, [Some(&file), Some(&script)])?;
    let mut warnings = Vec::new();
    let mut debugger = open_debugger(&file, &question, &mut warnings)?;
    let is_piped = script.as_os_str() == "-";
    let name = if is_piped { "<stdin>".to_owned() } else { script.display().to_string() };
    let bytes = if is_piped {
        files::read_stream(&name, std::io::stdin(), limits::TRACE_BYTES)
    } else {
        files::read(&script, limits::TRACE_BYTES)
    };
    let script = decode(&name, bytes?)?;
    warnings.extend(script.warning);
    warnings.extend(
        debugger
            .recording
            .divergence
            .iter()
            .map(|stop| crate::text::escape(&format!("warning: {stop}")).into_owned()),
    );
    warnings.iter().for_each(warn);
    let commands = parse(&name, &script.text)?;
    let mut status = 0;
    output.write(|out| {
        for (line, command) in
            commands.into_iter().take_while(|(_, command)| !matches!(command, Command::Quit { .. }))
        {
            let is_save = matches!(command, Command::Save { .. });
            let (code, cause) = match debugger.complete(command, &Budget::lasting(timeout)) {
                Ok(report) => {
                    match json.then(|| report.json(&debugger)).flatten() {
                        Some(value) => writeln!(out, "{value}")?,
                        None if matches!(report, Report::Say(_)) && (is_save || !json) => {
                            report.lines(&debugger).iter().for_each(warn)
                        }
                        None if json => {}
                        None => report
                            .lines(&debugger)
                            .iter()
                            .try_for_each(|line| writeln!(out, "{line}"))?,
                    }
                    out.flush()?;
                    continue;
                }
                Err(Failure::Refused(cause)) => (REFUSED, cause),
                Err(failure) => (BAD_INPUT, Error::from(failure).summary()),
            };
            warn(&Error::new(format!("{name}:{line}: {cause}")));
            status = code;
            break;
        }
        Ok(())
    })?;
    Ok(status)
}
