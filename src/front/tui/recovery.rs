//! Keeps what is unsaved in the user's state folder, and brings it back.

use std::fs::{self, DirBuilder, Permissions};
use std::hash::BuildHasher;
use std::io;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustc_hash::FxBuildHasher;

use crate::base::text::files::{self, Writing};
use crate::base::text::{Error, counted, escape};
use crate::session::debugger::Debugger;
use crate::session::trace::{Opened, Recording};

/// The state folder, which need not exist yet.
pub fn folder() -> Option<PathBuf> {
    let variable =
        |name: &str| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")));
    Some(base?.join("dcps"))
}

/// Makes the state folder, for its owner's eyes only.
fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let mode = folder.metadata()?.permissions().mode();
    if mode & 0o077 != 0 {
        fs::set_permissions(folder, Permissions::from_mode(mode & 0o700))?;
    }
    Ok(())
}

/// The runs that are kept, newest first.
pub fn list(folder: Option<&Path>) -> Vec<PathBuf> {
    let Some(Ok(entries)) = folder.map(Path::read_dir) else { return Vec::new() };
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| !source_name(path).is_empty());
    paths.sort_by(|a, b| b.cmp(a));
    paths
}

/// The parts of the name `unsaved-TIME-PROCESS.PLACE-SOURCE.ron`. The place may be missing.
fn name_parts(path: &Path) -> Option<[&str; 3]> {
    let inner = path.file_name()?.to_str()?.strip_prefix("unsaved-")?.strip_suffix(".ron")?;
    let (time, rest) = inner.split_once('-')?;
    let (process, source) = rest.split_once('-')?;
    Some([time, process.split_once('.').map_or("", |(_, place)| place), source])
}

/// The name of a kept run's source.
pub fn source_name(path: &Path) -> String {
    name_parts(path).map(|[.., source]| source.to_owned()).unwrap_or_default()
}

/// A number for the file that was opened, which tells it from others of its name. An example that
/// is built in has none.
fn place_of(debugger: &Debugger) -> String {
    let file = debugger.model_file.as_ref().or(debugger.trace_file.as_ref());
    let path = file.and_then(|file| file.path.canonicalize().ok());
    path.map(|path| format!("{:x}", FxBuildHasher.hash_one(path))).unwrap_or_default()
}

fn since_1970() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// How long ago a run was kept: "5 minutes ago".
pub fn age(path: &Path) -> String {
    let kept_at = name_parts(path).and_then(|[time, ..]| time.parse().ok()).unwrap_or(0);
    let seconds = since_1970().saturating_sub(Duration::from_millis(kept_at)).as_secs() as usize;
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let (size, unit) = units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((1, "second"));
    format!("{} ago", counted(seconds / size, unit))
}

/// A source's name may come from someone else's trace, so only harmless characters reach a path.
pub fn harmless(name: &str) -> String {
    let replace = |c: char| if c.is_alphanumeric() || "-.".contains(c) { c } else { '_' };
    let safe: String = name.chars().take(50).map(replace).collect();
    match safe.trim_start_matches(['.', '-']) {
        "" => "run".to_owned(),
        name => name.to_owned(),
    }
}

/// Reads and replays a kept run.
pub fn read(path: &Path) -> Result<Recording, Error> {
    match Opened::read(path, &mut Vec::new())? {
        Opened::Trace(file) => Recording::replay(*file, None),
        Opened::Model(_) => Err(Error::new(format!("{} is not a trace", path.display()))),
    }
}

/// What the user is told at the end about the run that is kept at `path`.
fn farewell(path: &Path, state_folder: Option<&Path>) -> String {
    let name = path.display().to_string();
    let name = escape(&name);
    if list(state_folder).iter().any(|offered| offered == path) {
        return format!("The unsaved run is kept in {name}, and offered at the next start.");
    }
    format!(
        "There is no state folder to write to, so the unsaved run is in {name}\n\
         Open that file with dcps, or move it somewhere safe: dcps will not look for it."
    )
}

/// Writes to the first place that takes it: over this session's earlier copy, in the state folder,
/// or among the temporary files.
fn keep(
    debugger: &Debugger,
    earlier: Option<&Path>,
    state_folder: Option<&Path>,
) -> Result<PathBuf, Error> {
    let file = debugger.recording.to_file();
    let write = |path: &Path| Writing::private().write(path, |out| file.write(out));
    let time = since_1970().as_millis();
    let ending = format!("-{}.ron", harmless(debugger.input().file_name()));
    let name = format!("unsaved-{time}-{}.{}{ending}", std::process::id(), place_of(debugger));
    let state_folder = state_folder.filter(|folder| make_private(folder).is_ok());
    let usual = state_folder.map(|folder| folder.join(name));
    for path in [earlier, usual.as_deref()].into_iter().flatten() {
        if write(path).is_ok() {
            return Ok(path.to_owned());
        }
    }
    // Others write there too, so the name must be one that they cannot guess.
    let failure = |error: io::Error| files::failure("keep", "the unsaved run", &error);
    let start = format!("unsaved-{time}-");
    let spare = tempfile::Builder::new().prefix(&start).suffix(&ending).tempfile();
    let spare = spare.map_err(failure)?.into_temp_path();
    write(&spare)?;
    spare.keep().map_err(|failed| failure(failed.error))
}

/// The runs that earlier sessions kept, and this session's own copy.
pub struct Recovery {
    folder: Option<PathBuf>,
    on_offer: Vec<PathBuf>,
    own: Option<PathBuf>,
}

impl Recovery {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Recovery { on_offer: list(folder.as_deref()), folder, own: None }
    }

    /// Newest first.
    pub fn on_offer(&self) -> &[PathBuf] {
        &self.on_offer
    }

    /// The newest kept run of the file that is open. With none open, the newest of all.
    pub fn offered(&self, open: Option<&Debugger>) -> Option<&PathBuf> {
        let Some(debugger) = open else { return self.on_offer.first() };
        let (name, here) = (harmless(debugger.input().file_name()), place_of(debugger));
        let is_its_own =
            |[_, place, source]: [&str; 3]| source == name && (place.is_empty() || place == here);
        self.on_offer.iter().find(|path| name_parts(path).is_some_and(is_its_own))
    }

    /// Writes the unsaved run, or with nothing to keep removes this session's earlier copy.
    pub fn keep(&mut self, debugger: Option<&Debugger>) -> Result<Option<PathBuf>, Error> {
        let Some(debugger) = debugger.filter(|debugger| debugger.is_unsaved) else {
            self.own.take().map(fs::remove_file);
            return Ok(None);
        };
        self.own = Some(keep(debugger, self.own.as_deref(), self.folder.as_deref())?);
        Ok(self.own.clone())
    }

    pub fn farewell(&self, path: &Path) -> String {
        farewell(path, self.folder.as_deref())
    }

    /// Puts the run that was open on offer, if it is unsaved, and tells whether it was. The kept
    /// run at `recovered` becomes this session's own.
    pub fn exchange(
        &mut self,
        open: Option<&Debugger>,
        recovered: Option<PathBuf>,
    ) -> Result<bool, Error> {
        let displaced = self.keep(open)?;
        self.on_offer.retain(|known| Some(known) != recovered.as_ref());
        self.on_offer.splice(..0, displaced.clone());
        self.own = recovered;
        Ok(displaced.is_some())
    }

    pub fn discard(&mut self, path: &Path) -> Result<(), Error> {
        let failure = |error| files::failure("remove", &files::input_name(path), &error);
        fs::remove_file(path).map_err(failure)?;
        self.on_offer.retain(|known| known != path);
        Ok(())
    }
}
