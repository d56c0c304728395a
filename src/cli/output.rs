//! Where results and diagnostics go.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::arguments::Destination;
use crate::debugger::OnDisk;
use crate::text::{Error, escape, files};

/// A closed standard error is no reason to stop.
pub fn warn(message: &impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

#[derive(Default)]
pub struct Output(Option<PathBuf>);

impl Output {
    /// Refuses to write over one of the command's own inputs.
    pub fn new<'a>(
        destination: Destination,
        inputs: impl IntoIterator<Item = Option<&'a PathBuf>>,
    ) -> Result<Self, Error> {
        let path = destination.output.filter(|path| path.as_os_str() != "-");
        match inputs
            .into_iter()
            .flatten()
            .find(|input| path.as_ref().is_some_and(|path| OnDisk::now(input).is(path)))
        {
            Some(input) => Err(Error::new(format!(
                "the output would replace {}, which this command uses",
                input.display()
            ))
            .help("choose another name for -o")),
            None => Ok(Output(path)),
        }
    }

    /// A closed pipe ends the writing quietly.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        if let Some(path) = &self.0 {
            let replaces = files::has_content(path);
            files::write_atomically(path, write)?;
            if replaces {
                warn(&escape(&format!("note: replaced {}", path.display())));
            }
            return Ok(());
        }
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(format!("cannot write the output: {error}")))
            }
            _ => Ok(()),
        }
    }
}
