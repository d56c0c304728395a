//! Where results and diagnostics go.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::arguments::Destination;
use crate::base::text::files::{self, Writing};
use crate::base::text::{Error, escape};

/// Prints to standard error. That being closed is no reason to stop.
pub fn warn(message: &impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// Standard output, or what `-o` names.
pub struct Output(PathBuf);

impl Default for Output {
    fn default() -> Self {
        Output("-".into())
    }
}

impl Output {
    /// Refuses to write over any of the files that the command line names.
    pub fn new<'a>(
        destination: Destination,
        named: impl IntoIterator<Item = Option<&'a PathBuf>>,
    ) -> Result<Self, Error> {
        let output = destination.output.map(Output).unwrap_or_default();
        for path in named.into_iter().flatten() {
            // Standard input may come from a file.
            output.spare(if files::is_dash(path) { Path::new("/dev/stdin") } else { path })?;
        }
        Ok(output)
    }

    /// Refuses to write over `path`, which the command reads or is going to write.
    pub fn spare(&self, path: &Path) -> Result<(), Error> {
        if files::is_stream(&self.0) || !files::is_same_file(&self.0, path) {
            return Ok(());
        }
        let name = self.0.display();
        Err(Error::new(format!("the output would replace {name}, which this command uses"))
            .help("choose another name for it"))
    }

    /// Refuses to write over any of the files that a model was read from.
    pub fn spare_inputs(&self, inputs: &[PathBuf]) -> Result<(), Error> {
        inputs.iter().filter(|path| path.exists()).try_for_each(|path| self.spare(path))
    }

    /// A closed pipe ends the writing quietly.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let replaces = files::has_content(&self.0);
        Writing::until_pipe_closes().write(&self.0, write)?;
        if replaces {
            warn(&escape(&format!("note: replaced {}", self.0.display())));
        }
        Ok(())
    }
}
