//! Gives a regular file new content.
//!
//! The content is first written where it has no name, so that nothing is left if the program ends.
//! Then it is renamed over the old file, which is atomic. Where that is not allowed, or would lose
//! the old file's owner, attributes or hard links, it is copied into the old file instead.

use std::collections::BTreeMap;
use std::fs::{File, Permissions};
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{AtFlags, CWD, XattrFlags};

use super::interrupt::uninterrupted;

const DRAFT_PREFIX: &str = ".dcps-";

/// `target` is absolute and no link.
pub fn replace(
    target: &Path,
    is_private: bool,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let replacement = Replacement {
        target,
        folder: target.parent().unwrap_or(target),
        old: open_old(target)?,
        mode: if is_private { 0o600 } else { 0o666 },
    };
    let mut content = Vec::new();
    match replacement.nameless_draft() {
        Ok(mut draft) => {
            fill(&mut draft)?;
            draft.sync_all()?;
            if uninterrupted(|| replacement.link_and_rename(&draft)).is_ok() {
                return Ok(());
            }
            draft.rewind()?;
            draft.read_to_end(&mut content)?;
        }
        Err(error) if replacement.old.is_none() && is_forbidden(&error) => return Err(error),
        Err(_) => fill(&mut content)?,
    }
    uninterrupted(|| match (replacement.write_and_rename(&content), &replacement.old) {
        (Err(_), Some(old)) => overwrite(old, &content),
        (result, _) => result,
    })
}

fn is_forbidden(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem)
}

/// Opening the file for writing asks the system whether this user may.
fn open_old(target: &Path) -> io::Result<Option<File>> {
    let open = |reads: bool| File::options().read(reads).write(true).open(target);
    match target.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        // The system would let root, but whoever protected the file meant root too.
        Ok(old) if old.permissions().readonly() => Err(io::Error::other("the file is read-only")),
        _ => open(true).or_else(|_| open(false)).map(Some),
    }
}

struct Replacement<'a> {
    target: &'a Path,
    folder: &'a Path,
    old: Option<File>,
    /// For a new file, before the umask.
    mode: u32,
}

impl Replacement<'_> {
    #[cfg(target_os = "linux")]
    fn nameless_draft(&self) -> io::Result<File> {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let draft = File::from(rustix::fs::open(self.folder, flags, Mode::from(self.mode))?);
        self.make_like_old(&draft)?;
        Ok(draft)
    }

    #[cfg(not(target_os = "linux"))]
    fn nameless_draft(&self) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn link_and_rename(&self, draft: &File) -> io::Result<()> {
        let handle = format!("/proc/self/fd/{}", draft.as_raw_fd());
        let link = |name: &Path| {
            Ok(rustix::fs::linkat(CWD, handle.as_str(), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
        };
        let named = tempfile::Builder::new().prefix(DRAFT_PREFIX).make_in(self.folder, link)?;
        named.persist(self.target).map_err(|failed| failed.error)
    }

    /// For file systems that have no nameless files.
    fn write_and_rename(&self, content: &[u8]) -> io::Result<()> {
        let mut draft = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .permissions(Permissions::from_mode(self.mode))
            .tempfile_in(self.folder)?;
        self.make_like_old(draft.as_file())?;
        draft.as_file_mut().write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(self.target).map(drop).map_err(|failed| failed.error)
    }

    /// Fails if `draft` cannot take the old file's place unnoticed.
    fn make_like_old(&self, draft: &File) -> io::Result<()> {
        let Some(old) = &self.old else { return Ok(()) };
        let wanted = old.metadata()?;
        if wanted.nlink() > 1 {
            return Err(io::Error::other("the file has other names"));
        }
        let fresh = draft.metadata()?;
        if (fresh.uid(), fresh.gid()) != (wanted.uid(), wanted.gid()) {
            fchown(draft, Some(wanted.uid()), Some(wanted.gid()))?;
        }
        let mut inherited = attributes(draft)?;
        for (name, value) in attributes(old)? {
            if inherited.remove(&name).as_ref() != Some(&value) {
                rustix::fs::fsetxattr(draft, name, &value, XattrFlags::empty())?;
            }
        }
        for name in inherited.into_keys() {
            rustix::fs::fremovexattr(draft, name)?;
        }
        draft.set_permissions(wanted.permissions())
    }
}

/// A file's extended attributes, among which is its access control list.
fn attributes(file: &File) -> io::Result<BTreeMap<Vec<u8>, Vec<u8>>> {
    let mut buffer = vec![0_u8; 1 << 16];
    // Not every file system has them.
    let length = rustix::fs::flistxattr(file, &mut buffer[..]).unwrap_or(0);
    let names = buffer[..length].to_vec();
    let mut attributes = BTreeMap::new();
    for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let length = rustix::fs::fgetxattr(file, name, &mut buffer[..])?;
        attributes.insert(name.to_vec(), buffer[..length].to_vec());
    }
    Ok(attributes)
}

/// Writes in place. The file grows first, so that a full disk shows before anything old is
/// touched, and after a failure the old bytes are put back.
fn overwrite(file: &File, content: &[u8]) -> io::Result<()> {
    let old_length = file.metadata()?.len();
    let (head, tail) = content.split_at(content.len().min(old_length as usize));
    let mut old_head = vec![0; head.len()];
    let can_restore = file.read_exact_at(&mut old_head, 0).is_ok();
    let written = file
        .write_all_at(tail, old_length)
        .and_then(|()| file.sync_data())
        .and_then(|()| file.write_all_at(head, 0))
        .and_then(|()| file.sync_data());
    if written.is_err() {
        let _ = file.set_len(old_length);
        if can_restore {
            let _ = file.write_all_at(&old_head, 0);
        }
        return written;
    }
    file.set_len(content.len() as u64)?;
    file.sync_all()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn both_kinds_of_draft_take_over_mode_and_attributes() {
        for is_nameless in [true, false] {
            let folder = tempfile::tempdir().unwrap();
            let target = folder.path().join("file");
            fs::write(&target, "old").unwrap();
            fs::set_permissions(&target, Permissions::from_mode(0o604)).unwrap();
            let old = File::open(&target).unwrap();
            // Where the file system has no attributes, the rest is still checked.
            let _ = rustix::fs::fsetxattr(&old, "user.note", b"kept", XattrFlags::empty());
            if is_nameless {
                replace(&target, false, |out| out.write_all(b"new")).unwrap();
            } else {
                let old = open_old(&target).unwrap();
                let folder = folder.path();
                let replacement = Replacement { target: &target, folder, old, mode: 0o666 };
                replacement.write_and_rename(b"new").unwrap();
            }
            let new = File::open(&target).unwrap();
            assert_eq!(attributes(&new).unwrap(), attributes(&old).unwrap());
            assert_eq!(new.metadata().unwrap().mode() & 0o777, 0o604);
            assert_eq!([old, new].map(|file| io::read_to_string(file).unwrap()), ["old", "new"]);
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}
