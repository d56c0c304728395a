//! Writing the trace and the source, never silently over something else.

use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::{Debugger, Failure, Job, Report};
use crate::base::budget::Budget;
use crate::base::text::files::{self, Writing};
use crate::base::text::{Error, counted, listed};
use crate::lang::Input;
use crate::session::trace::{Opened, TraceFile, is_trace};

/// How often a save looks whether it has been cancelled.
const WATCH_TIME: Duration = Duration::from_millis(20);

/// What changes when a file is written, or when its name comes to mean another file.
#[derive(Clone, Debug, PartialEq)]
struct Stamp {
    modified: SystemTime,
    length: u64,
    inode: u64,
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        let modified = metadata.modified().ok()?;
        Some(Stamp { modified, length: metadata.len(), inode: metadata.ino() })
    }
}

/// A file as it was when it was last read or written.
#[derive(Clone, Debug)]
pub struct OnDisk {
    pub path: PathBuf,
    stamp: Option<Stamp>,
    /// For a model: the other files that it was read from.
    others: Vec<(PathBuf, Option<Stamp>)>,
}

impl OnDisk {
    /// Call it before reading, so that a change during the read shows. `None` for a stream, which
    /// can be neither read again nor saved to again.
    pub fn now(path: &Path) -> Option<Self> {
        let file = OnDisk { path: path.to_owned(), stamp: Stamp::of(path), others: Vec::new() };
        (!files::is_stream(path)).then_some(file)
    }

    /// Notes the other files that `input` was read from.
    pub fn with_files_of(self, input: &Input) -> Self {
        let others = input.files.iter().filter(|path| **path != self.path);
        let others = others.map(|path| (path.clone(), Stamp::of(path))).collect();
        OnDisk { others, ..self }
    }

    /// This file, then the others that it was read with.
    pub fn paths(&self) -> Vec<PathBuf> {
        let others = self.others.iter().map(|(path, _)| path.clone());
        std::iter::once(self.path.clone()).chain(others).collect()
    }

    /// The first of [`Self::paths`] that is not as it was.
    pub fn changed_path(&self) -> Option<&Path> {
        if self.has_changed() {
            return Some(&self.path);
        }
        let changed = self.others.iter().find(|(path, stamp)| Stamp::of(path) != *stamp);
        changed.map(|(path, _)| path.as_path())
    }

    /// Reads the model as it is now, in the format and with the options of `old`.
    pub fn read_again(&self, old: &Input) -> Result<(Input, Option<OnDisk>), Error> {
        let on_disk = OnDisk::now(&self.path);
        let opened = Opened::read_as(&self.path, Some(old.format.extension()), &mut Vec::new())?;
        let input = Input { options: old.options.clone(), ..opened.into_input() };
        let on_disk = on_disk.map(|file| file.with_files_of(&input));
        Ok((input, on_disk))
    }

    fn has_changed(&self) -> bool {
        Stamp::of(&self.path) != self.stamp
    }

    fn is(&self, path: &Path) -> bool {
        files::is_same_file(&self.path, path)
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

/// A copy of the trace and where it goes. Any thread may write it.
struct Save {
    path: PathBuf,
    file: TraceFile,
    steps: usize,
    replaces: bool,
}

impl Save {
    fn write(&self, writing: &Writing) -> Result<(), Error> {
        writing.write(&self.path, |out| self.file.write(out))
    }

    /// The budget cancels the writing, and counts its bytes.
    fn write_within(&self, budget: &Budget) -> Result<(), Error> {
        let writing = Writing::default();
        let (running, ended) = std::sync::mpsc::channel::<()>();
        let watched = writing.clone();
        let budget = budget.only_cancellable();
        let watch = move || {
            let mut counted = 0;
            while ended.recv_timeout(WATCH_TIME) == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                let written = watched.bytes_written();
                budget.count(written.saturating_sub(std::mem::replace(&mut counted, written)));
                if budget.check(0).is_err() {
                    watched.cancel();
                }
            }
        };
        // Without that thread the save only cannot be cancelled.
        let _ = std::thread::Builder::new().spawn(watch);
        let written = self.write(&writing);
        drop(running);
        written
    }
}

impl Debugger {
    /// Saves to `path`, or to the trace's own file. `force` allows replacing anything.
    pub fn save(&mut self, path: Option<PathBuf>, force: bool) -> Result<Report, Failure> {
        let save = self.prepare_save(path, force)?;
        save.write(&Writing::default())?;
        self.is_unsaved = false;
        Ok(self.finish_save(&save))
    }

    pub(super) fn save_job(&self, path: Option<PathBuf>, force: bool) -> Result<Job, Failure> {
        let save = self.prepare_save(path, force)?;
        let revision = self.revision;
        let write = move |budget: &Budget| save.write_within(budget).map(|()| save);
        Ok(Job::new("saving", write, move |debugger, written| {
            let save = written?;
            debugger.is_unsaved &= debugger.revision != revision;
            Ok(debugger.finish_save(&save))
        }))
    }

    /// The part of [`Self::save`] before the writing.
    fn prepare_save(&self, path: Option<PathBuf>, force: bool) -> Result<Save, Failure> {
        let own = self.trace_file.as_ref();
        let Some(path) = path.or_else(|| Some(own?.path.clone())) else {
            return Err(Error::new("this trace has no file yet: say `save FILE`").into());
        };
        self.refuse_streams_on_screen(&path)?;
        let obstacle = obstacle(&path, own);
        if let Some(cause) = obstacle.filter(|_| !force) {
            if !is_trace(&path) {
                return Err(Failure::WouldReplace(path, "is not a trace".to_owned()));
            }
            if self.is_careful || own.is_some_and(|own| own.is(&path)) {
                return Err(Failure::WouldReplace(path, cause.to_owned()));
            }
        }
        let file = self.recording.to_file();
        Ok(Save { path, file, steps: self.history().len(), replaces: obstacle.is_some() })
    }

    /// The part after the writing. Only the caller knows whether the run has changed meanwhile, so
    /// `is_unsaved` is left to it.
    fn finish_save(&mut self, save: &Save) -> Report {
        self.trace_file = OnDisk::now(&save.path).or(self.trace_file.take());
        let steps = counted(save.steps, "step");
        let replacing = if save.replaces { ", replacing what was there" } else { "" };
        Report::say(format!("saved {steps} to {}{replacing}", output_name(&save.path)))
    }

    /// Writes the source to `path`, or to its own file. `force` allows replacing anything.
    pub fn write_source(&mut self, path: Option<PathBuf>, force: bool) -> Result<Report, Failure> {
        if path.is_none() && self.model_file.is_some() {
            let written = self.write_others(force)?;
            if !written.is_empty() && self.edited_files.is_empty() {
                self.is_edited = false;
                return Ok(Report::say(format!("wrote {}", listed(written, 4, "and"))));
            }
        }
        let own = self.model_file.as_ref();
        let Some(path) = path.or_else(|| Some(own?.path.clone())) else {
            return Err(Error::new("this source has no file of its own: say `write FILE`").into());
        };
        self.refuse_streams_on_screen(&path)?;
        if let Some(cause) = obstacle(&path, own).filter(|_| !force) {
            return Err(Failure::WouldReplace(path, cause.to_owned()));
        }
        let companions = self.missing_companions(&path)?;
        for (path, text) in &companions {
            let folder = path.parent().unwrap_or(path);
            let failure = |error| files::failure("make", &folder.display().to_string(), &error);
            std::fs::create_dir_all(folder).map_err(failure)?;
            files::write_atomically(path, |out| out.write_all(text.as_bytes()))?;
        }
        files::write_atomically(&path, |out| out.write_all(self.input().text.as_bytes()))?;
        let beside = companions.iter().map(|(path, _)| output_name(path));
        let written = listed([output_name(&path)].into_iter().chain(beside), 4, "and");
        if own.is_none() && !files::is_stream(&path) {
            self.edited_files.clear();
        }
        let own = self.model_file.as_ref();
        if let Some(mut file) = OnDisk::now(&path) {
            if let Some(own) = own.filter(|own| own.path == path) {
                file.others = own.others.clone();
            }
            self.model_file = Some(file);
        }
        // With no run yet, the edit was all that there was to lose.
        self.is_unsaved &=
            self.history().len() > 0 || self.recording.has_earlier() || !self.is_edited;
        let name = self.input().name.clone();
        self.edited_files.retain(|edited| *edited != name);
        self.is_edited = !self.edited_files.is_empty();
        Ok(Report::say(format!("wrote {written}")))
    }

    /// The other sources and the side files that only a trace holds, each with its place beside
    /// `path`. Those that are there already are left out, and no other file is replaced.
    fn missing_companions(&self, path: &Path) -> Result<Vec<(PathBuf, String)>, Failure> {
        let input = self.input();
        if self.model_file.is_some() || files::is_stream(path) {
            return Ok(Vec::new());
        }
        let old_folder = Path::new(&input.name).parent().unwrap_or(Path::new(""));
        let others = input.others.iter().filter_map(|other| {
            // A trace may be someone else's, so its names lead only to what lies below `path`.
            let is_below = |name: &&Path| name.components().all(is_plain_name);
            let name = Path::new(&other.name);
            let below = name.strip_prefix(old_folder).ok().filter(is_below);
            let own = below.or(name.file_name().map(Path::new).filter(is_below))?;
            Some((path.with_file_name(own), other.text.clone()))
        });
        let sides = input.sides.iter().filter(|it| it.0.chars().all(char::is_alphanumeric));
        let sides = sides.map(|(extension, text)| (path.with_extension(extension), text.clone()));
        let mut missing: Vec<(PathBuf, String)> = others.chain(sides).collect();
        missing.retain(|(path, text)| !std::fs::read(path).is_ok_and(|it| it == text.as_bytes()));
        match missing.iter().find(|(path, _)| files::has_content(path)) {
            Some((path, _)) => Err(Failure::bad(format!(
                "the trace has another {} than the one that is there; write to a new folder",
                path.display()
            ))),
            None => Ok(missing),
        }
    }

    /// Writes each edited source but the first to the file that it was read from.
    fn write_others(&mut self, force: bool) -> Result<Vec<String>, Failure> {
        let Some(own) = &mut self.model_file else { return Ok(Vec::new()) };
        let mut written = Vec::new();
        for other in &self.recording.rules.input().others {
            let is_its_file = |(path, _): &&mut (PathBuf, _)| path == Path::new(&other.name);
            let Some((path, stamp)) = own.others.iter_mut().find(is_its_file) else { continue };
            if !self.edited_files.contains(&other.name) {
                continue;
            }
            if !force && files::has_content(path) && Stamp::of(path) != *stamp {
                return Err(Failure::WouldReplace(path.clone(), "has changed on disk".to_owned()));
            }
            files::write_atomically(path, |out| out.write_all(other.text.as_bytes()))?;
            *stamp = Stamp::of(path);
            self.edited_files.retain(|edited| *edited != other.name);
            written.push(other.name.clone());
        }
        Ok(written)
    }

    /// What is written to the screen's terminal is gone at the next drawing.
    fn refuse_streams_on_screen(&self, path: &Path) -> Result<(), Error> {
        let terminals = ["/dev/stdout", "/dev/tty"].map(Path::new);
        let is_screen = files::is_dash(path)
            || terminals.iter().any(|terminal| files::is_same_file(terminal, path));
        if self.is_careful && is_screen {
            return Err(Error::new(format!("{} is this screen: name a file", output_name(path))));
        }
        Ok(())
    }
}

fn is_plain_name(part: Component<'_>) -> bool {
    matches!(part, Component::Normal(name) if !name.as_encoded_bytes().starts_with(b"."))
}

fn output_name(path: &Path) -> String {
    if files::is_dash(path) { "standard output".to_owned() } else { path.display().to_string() }
}
