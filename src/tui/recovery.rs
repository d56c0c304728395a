//! Keeps what is unsaved in the user's state folder, and brings it back.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::app::App;
use crate::debugger::Debugger;
use crate::text::{Error, counted, files};
use crate::trace::{Opened, Recording};

pub fn folder() -> Option<PathBuf> {
    let variable =
        |name: &str| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(
        variable("XDG_STATE_HOME")
            .or_else(|| Some(variable("HOME")?.join(".local/state")))?
            .join("dcps"),
    )
}

/// The runs that are kept, newest first.
pub fn list(folder: Option<&Path>) -> Vec<PathBuf> {
    let entries = folder.and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| !source_name(path).is_empty()).collect();
    paths.sort_by(|a, b| b.cmp(a));
    paths
}

/// A file is called `unsaved-TIME-PROCESS-SOURCE.ron`.
pub fn source_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let inner = name.strip_prefix("unsaved-").and_then(|rest| rest.strip_suffix(".ron"));
    inner.and_then(|inner| inner.splitn(3, '-').nth(2)).unwrap_or_default().to_owned()
}

/// A source's name may come from someone else's trace, so only harmless characters of it reach a path.
pub fn harmless(name: &str) -> String {
    let safe = name
        .chars()
        .take(50)
        .map(|c| if c.is_alphanumeric() || "-.".contains(c) { c } else { '_' });
    Some(safe.collect::<String>().trim_start_matches(['.', '-']).to_owned())
        .filter(|name| !name.is_empty())
        .unwrap_or("run".to_owned())
}

pub fn read(path: &Path) -> Result<Recording, Error> {
    match Opened::read(path, &mut Vec::new())? {
        Opened::Trace(file) => Recording::replay(*file, None),
        Opened::Model(_) => Err(Error::new(format!("{} is not a trace", path.display()))),
    }
}

impl App {
    pub fn has_unsaved(&self) -> bool {
        self.debugger.as_ref().is_some_and(|debugger| debugger.is_unsaved)
    }

    /// Writes the unsaved run, or with nothing to keep removes this session's earlier copy.
    pub fn keep_unsaved(&mut self, is_wanted: bool) -> Result<Option<PathBuf>, Error> {
        self.store_draft();
        let Some(debugger) =
            self.debugger.as_ref().filter(|debugger| is_wanted && debugger.is_unsaved)
        else {
            self.kept.take().map(std::fs::remove_file);
            return Ok(None);
        };
        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let name = format!(
            "unsaved-{time}-{}-{}.ron",
            std::process::id(),
            harmless(debugger.source().input.file_name())
        );
        let file = debugger.recording.to_file();
        let write = |path: PathBuf| {
            let _ = path.parent().map(std::fs::create_dir_all);
            files::write_atomically(&path, |out| file.write(out)).map(|()| path)
        };
        let usual =
            self.kept.clone().or(self.state_folder.as_ref().map(|folder| folder.join(&name)));
        let path = usual
            .and_then(|path| write(path).ok())
            .map_or_else(|| write(std::env::temp_dir().join(&name)), Ok)?;
        self.kept = Some(path.clone());
        Ok(Some(path))
    }

    /// The newest kept run of the source that is open, or else of any.
    pub fn offered(&self) -> Option<&PathBuf> {
        let own =
            self.debugger.as_ref().map(|debugger| harmless(debugger.source().input.file_name()));
        self.recovered.iter().find(|path| Some(source_name(path)) == own).or(self.recovered.first())
    }

    pub fn recover(&mut self, path: Option<PathBuf>, discards: bool) -> Result<(), Error> {
        let path =
            path.or(self.offered().cloned()).ok_or_else(|| Error::new("no unsaved run is kept"))?;
        if discards {
            std::fs::remove_file(&path).map_err(|error| {
                Error::new(format!("cannot remove {}: {error}", path.display()))
            })?;
            self.say("discarded the unsaved run");
        } else {
            let recording = read(&path)?;
            // The run that is open makes way, and is kept in its turn.
            let displaced = self.keep_unsaved(true)?;
            self.recovered.extend(displaced);
            let is_same = |old: &Debugger| {
                old.source().input.text == recording.source.input.text && !old.is_edited
            };
            let model_file = self.debugger.take().filter(is_same).and_then(|old| old.model_file);
            let draft = if recording.draft.is_some() {
                "; e shows the edit that was under way"
            } else {
                ""
            };
            let message = format!(
                "recovered {}, not yet saved{draft}",
                counted(recording.history.len(), "step")
            );
            self.open(Debugger { model_file, is_unsaved: true, ..Debugger::new(recording) });
            self.kept = Some(path.clone());
            self.say(message);
        }
        self.recovered.retain(|known| *known != path);
        self.entries = super::builtin::entries(&self.recovered);
        Ok(())
    }
}
