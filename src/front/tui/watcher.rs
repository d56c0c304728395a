//! Tells when any of a list of files may have changed.
//!
//! Editors replace files, and version control replaces links and whole folders. So what is watched
//! is the way to each file, and the watches are laid again whenever that way changes.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use notify::event::ModifyKind;
use notify::{Config, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::base::text::files::MOST_LINKS;

/// Watches until it is dropped. It uses no time while nothing happens.
pub struct Watcher(Sender<Notice>);

enum Notice {
    Written,
    /// Something on the way to a file was made, removed or renamed.
    Rerouted,
    Stop,
}

impl Watcher {
    /// Calls `on_change`, on another thread and often several times for one change. The files need
    /// not exist. `None` if there are none, or if the system allows no more watches.
    pub fn new(files: &[PathBuf], on_change: impl Fn() + Send + 'static) -> Option<Self> {
        if files.is_empty() {
            return None;
        }
        let working_folder = std::env::current_dir().unwrap_or_default();
        let files: Vec<WatchedFile> = files
            .iter()
            .map(|file| WatchedFile { path: working_folder.join(file), existed: file.exists() })
            .collect();
        let (sender, notices) = channel();
        let mut watches = lay_watches(&files, &sender)?;
        let watcher = Watcher(sender.clone());
        let work = move || {
            for notice in notices {
                match notice {
                    Notice::Stop => break,
                    Notice::Written => {}
                    Notice::Rerouted => {
                        watches = lay_watches(&files, &sender).unwrap_or(watches);
                        // Relative names mean nothing in a folder that has been removed.
                        if std::env::current_dir().is_err() {
                            let _ = std::env::set_current_dir(&working_folder);
                        }
                    }
                }
                on_change();
            }
        };
        std::thread::Builder::new().spawn(work).ok()?;
        Some(watcher)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.0.send(Notice::Stop);
    }
}

struct WatchedFile {
    path: PathBuf,
    existed: bool,
}

/// The ways to the files, as they are at one moment. No folder in these paths is a link.
#[derive(Default, PartialEq)]
struct Routes {
    /// Every folder, link and file that is passed or looked for.
    entries: BTreeSet<PathBuf>,
    /// The folders that hold a link, a file or the gap where something is missing.
    holders: BTreeSet<PathBuf>,
    /// The folders that are passed through. Only renames are watched there, as they may be busy.
    passed: BTreeSet<PathBuf>,
}

impl Routes {
    fn to(files: &[WatchedFile]) -> Self {
        let mut routes = Routes::default();
        for file in files {
            routes.follow(&file.path);
        }
        // Its folder may go next, and a folder that is in use does not report its own removal.
        if files.iter().any(|file| file.existed && !file.path.exists()) {
            routes.holders.append(&mut routes.passed);
        }
        routes.passed = &routes.passed - &routes.holders;
        routes
    }

    fn follow(&mut self, path: &Path) {
        let mut folder = PathBuf::new();
        let mut ahead = path.to_owned();
        let mut links = 0;
        loop {
            let mut components = ahead.components();
            let Some(next) = components.next() else { return };
            let mut rest = components.as_path().to_owned();
            match next {
                Component::CurDir => {}
                Component::ParentDir => drop(folder.pop()),
                Component::RootDir | Component::Prefix(_) => folder.push(next),
                Component::Normal(name) => {
                    let entry = folder.join(name);
                    self.entries.insert(entry.clone());
                    if let Ok(target) = entry.read_link() {
                        self.holders.insert(folder.clone());
                        rest = target.join(rest);
                        links += 1;
                        if links > MOST_LINKS {
                            return;
                        }
                    } else if entry.is_dir() {
                        self.passed.insert(std::mem::replace(&mut folder, entry));
                    } else {
                        self.holders.insert(folder);
                        return;
                    }
                }
            }
            ahead = rest;
        }
    }
}

fn lay_watches(files: &[WatchedFile], sender: &Sender<Notice>) -> Option<[RecommendedWatcher; 2]> {
    let routes = Arc::new(Routes::to(files));
    let watch = |folders: &BTreeSet<PathBuf>, kinds: EventKindMask| {
        let routes = routes.clone();
        let sender = sender.clone();
        let handler = move |event: notify::Result<notify::Event>| {
            if let Some(notice) = event.ok().and_then(|event| notice_of(&event, &routes)) {
                let _ = sender.send(notice);
            }
        };
        let config = Config::default().with_event_kinds(kinds);
        let mut watcher = RecommendedWatcher::new(handler, config).ok()?;
        for folder in folders {
            // A folder that may not be listed cannot be watched. The others still can.
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
        }
        Some(watcher)
    };
    let watches = [
        watch(&routes.holders, EventKindMask::CORE)?,
        watch(&routes.passed, EventKindMask::MODIFY_NAME)?,
    ];
    if Routes::to(files) != *routes {
        let _ = sender.send(Notice::Rerouted);
    }
    Some(watches)
}

fn notice_of(event: &notify::Event, routes: &Routes) -> Option<Notice> {
    if !event.need_rescan() && !event.paths.iter().any(|path| routes.entries.contains(path)) {
        return None;
    }
    match event.kind {
        EventKind::Access(_) => None,
        EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Metadata(_)) => Some(Notice::Written),
        _ => Some(Notice::Rerouted),
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;
    use std::sync::mpsc::Receiver;
    use std::time::Duration;

    use super::*;

    /// Sends what `file` holds at each notice.
    fn watch(files: &[PathBuf], file: &Path) -> (Watcher, Receiver<String>) {
        let (sender, seen) = channel();
        let file = file.to_owned();
        let report = move || drop(sender.send(fs::read_to_string(&file).unwrap_or_default()));
        (Watcher::new(files, report).unwrap(), seen)
    }

    #[track_caller]
    fn expect(seen: &Receiver<String>, text: &str) {
        while seen.recv_timeout(Duration::from_secs(20)).expect("no notice came") != text {}
        // A late notice of this change must not pass for a notice of the next.
        while seen.recv_timeout(Duration::from_millis(100)).is_ok() {}
    }

    #[test]
    fn folders_may_be_removed_or_renamed_and_made_again() {
        let root = tempfile::tempdir().unwrap();
        let file = root.path().join("a/b/model");
        let make = |text: &str| {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(&file, text).unwrap();
        };
        make("first");
        let (_watcher, seen) = watch(std::slice::from_ref(&file), &file);
        fs::remove_dir_all(root.path().join("a")).unwrap();
        expect(&seen, "");
        make("second");
        expect(&seen, "second");
        fs::rename(root.path().join("a"), root.path().join("old")).unwrap();
        make("third");
        expect(&seen, "third");
        make("fourth");
        expect(&seen, "fourth");
    }

    #[test]
    fn a_link_may_be_renamed_over() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        for name in ["one", "two"] {
            fs::create_dir(at(name)).unwrap();
            fs::write(at(name).join("model"), name).unwrap();
        }
        symlink("one/model", at("link")).unwrap();
        let (_watcher, seen) = watch(&[at("link")], &at("link"));
        symlink("one/../two/model", at("new")).unwrap();
        fs::rename(at("new"), at("link")).unwrap();
        expect(&seen, "two");
        fs::write(at("two/model"), "edited").unwrap();
        expect(&seen, "edited");
    }

    #[test]
    fn every_file_is_watched_even_before_it_exists_and_no_other() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        fs::write(at("model"), "").unwrap();
        let (_watcher, seen) = watch(&[at("model"), at("side")], &at("side"));
        fs::write(at("other"), "").unwrap();
        assert!(seen.recv_timeout(Duration::from_millis(100)).is_err());
        fs::write(at("side"), "new").unwrap();
        expect(&seen, "new");
    }
}
