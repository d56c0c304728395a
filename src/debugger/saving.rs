//! Writing the trace and the source, never silently over something else.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{Debugger, Failure, Report};
use crate::text::{Error, counted, files};
use crate::trace::is_trace;

/// A file as it was when it was last read or written.
#[derive(Clone, Debug)]
pub struct OnDisk {
    pub path: PathBuf,
    stamp: Option<(SystemTime, u64)>,
}

impl OnDisk {
    pub fn now(path: &Path) -> Self {
        let stamp = std::fs::metadata(path)
            .ok()
            .and_then(|metadata| Some((metadata.modified().ok()?, metadata.len())));
        OnDisk { path: path.to_owned(), stamp }
    }

    pub fn has_changed(&self) -> bool {
        Self::now(&self.path).stamp != self.stamp
    }

    pub fn is(&self, path: &Path) -> bool {
        self.path == path
            || self
                .path
                .canonicalize()
                .is_ok_and(|own| path.canonicalize().is_ok_and(|other| own == other))
    }
}

/// What stands in the way of writing `path`, unless it is the unchanged file `own`.
fn obstacle(path: &Path, own: Option<&OnDisk>) -> Option<&'static str> {
    if !files::has_content(path) {
        return None;
    }
    match own.filter(|own| own.is(path)) {
        Some(own) => own.has_changed().then_some("has changed on disk"),
        None => Some("already exists"),
    }
}

impl Debugger {
    pub fn save(&mut self, path: Option<PathBuf>, force: bool) -> Result<Report, Failure> {
        let known = self.trace_file.as_ref().map(|file| file.path.clone());
        let path = path
            .or(known)
            .ok_or_else(|| Error::new("this trace has no file yet: say `save FILE`"))?;
        let obstacle = obstacle(&path, self.trace_file.as_ref());
        let is_own = self.trace_file.as_ref().is_some_and(|own| own.is(&path));
        match obstacle.filter(|_| !force) {
            Some(_) if !is_trace(&path) => {
                return Err(Failure::WouldReplace(path, "is not a trace".to_owned()));
            }
            Some(cause) if self.is_careful || is_own => {
                return Err(Failure::WouldReplace(path, cause.to_owned()));
            }
            _ => {}
        }
        let file = self.recording.to_file();
        files::write_atomically(&path, |out| file.write(out))?;
        (self.trace_file, self.is_unsaved) = (Some(OnDisk::now(&path)), false);
        let replacing = if obstacle.is_some() { ", replacing what was there" } else { "" };
        Ok(Report::say(format!(
            "saved {} to {}{replacing}",
            counted(self.history().len(), "step"),
            path.display()
        )))
    }

    pub fn write_source(&mut self, path: Option<PathBuf>, force: bool) -> Result<Report, Failure> {
        let known = self.model_file.as_ref().map(|file| file.path.clone());
        let path = path
            .or(known)
            .ok_or_else(|| Error::new("this source has no file of its own: say `write FILE`"))?;
        if let Some(cause) = obstacle(&path, self.model_file.as_ref()).filter(|_| !force) {
            return Err(Failure::WouldReplace(path, cause.to_owned()));
        }
        files::write_atomically(&path, |out| out.write_all(self.source().input.text.as_bytes()))?;
        self.model_file = Some(OnDisk::now(&path));
        // With no run yet, the edit was all that there was to lose.
        self.is_unsaved &=
            self.history().len() > 0 || self.recording.has_earlier() || !self.is_edited;
        self.is_edited = false;
        Ok(Report::say(format!("wrote {}", path.display())))
    }
}
