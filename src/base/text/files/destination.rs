//! What a path leads to: a descriptor, a device or a file.

use std::fs::{self, File};
use std::io;
use std::os::fd::RawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Links that are followed before a path counts as a loop, as in Linux.
pub const MOST_LINKS: usize = 40;

pub enum Destination {
    /// One that this process holds: `-`, `/dev/stdout`, `/dev/fd/3`, or a link to such a name.
    Descriptor(RawFd),
    /// Anything else that is not a regular file.
    Device(PathBuf),
    /// A regular file, or the place for a new one. The path is absolute and holds no link.
    File(PathBuf),
}

impl Destination {
    /// Follows links one at a time, since the last may dangle or stand for a descriptor.
    pub fn of(path: &Path) -> io::Result<Self> {
        if is_dash(path) {
            return Ok(Destination::Descriptor(1));
        }
        let own_descriptors = ["/dev/fd", "/proc/self/fd"].map(|path| fs::canonicalize(path).ok());
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
            let Some(name) = path.file_name().filter(|_| !is_folder) else {
                return Err(io::ErrorKind::IsADirectory.into());
            };
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            let folder = folder.unwrap_or(Path::new(".")).canonicalize()?;
            let entry = folder.join(name);
            if let Some(number) = name.to_str().and_then(|name| name.parse().ok()) {
                if own_descriptors.iter().flatten().any(|own| *own == folder) {
                    return Ok(Destination::Descriptor(number));
                }
                if folder.starts_with("/proc") {
                    return Ok(Destination::Device(entry));
                }
            }
            match entry.read_link() {
                Ok(target) => path = folder.join(target),
                Err(_) if entry.exists() && !entry.is_file() => {
                    return Ok(Destination::Device(entry));
                }
                Err(_) => return Ok(Destination::File(entry)),
            }
        }
        Err(rustix::io::Errno::LOOP.into())
    }
}

/// A second handle on a descriptor. Opening its name instead would not share its position.
pub fn duplicate(number: RawFd) -> io::Result<File> {
    let file = filedescriptor::FileDescriptor::dup(&number).and_then(|copy| copy.as_file());
    file.map_err(|_| rustix::io::Errno::BADF.into())
}

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether reading `path` reads standard input.
pub fn is_standard_input(path: &Path) -> bool {
    is_dash(path) || matches!(Destination::of(path), Ok(Destination::Descriptor(0)))
}

/// Whether `path` is a descriptor, a pipe or a device, which cannot be read again or replaced.
pub fn is_stream(path: &Path) -> bool {
    matches!(Destination::of(path), Ok(Destination::Descriptor(_) | Destination::Device(_)))
}

/// Whether writing to `path` would lose something.
pub fn has_content(path: &Path) -> bool {
    !is_stream(path) && path.metadata().is_ok_and(|old| old.len() > 0)
}

/// Whether two names lead to one file, through links of either kind. It need not exist yet.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    if let (Ok(one), Ok(other)) = (one.metadata(), other.metadata()) {
        return (one.dev(), one.ino()) == (other.dev(), other.ino());
    }
    match (Destination::of(one), Destination::of(other)) {
        (Ok(Destination::File(one)), Ok(Destination::File(other))) => one == other,
        _ => one == other,
    }
}
