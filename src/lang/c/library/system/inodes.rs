//! The files and folders, which live in memory. Each has one name, so there are no links.

use std::sync::Arc;

use super::device::Device;
use super::kernel::{Bank, Table, View, Word};
use super::{Tried, refused};
use crate::base::limits;
use crate::base::text::thousands;
use crate::lang::c::copies::Copies;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EACCES, ENAMETOOLONG, ENOENT, ENOTDIR};

pub const TYPE: u64 = 0o170000;
pub const DEVICE: u64 = 0o020000;
pub const FOLDER: u64 = 0o040000;
pub const PLAIN: u64 = 0o100000;
/// The program owns every file.
pub const MAY_READ: u64 = 0o400;
pub const MAY_WRITE: u64 = 0o200;
pub const MAY_ENTER: u64 = 0o100;

/// Where a program starts, and so where a relative path of `--file` begins.
const WORKING_FOLDER: &str = "/home/user/project";
pub const STANDARD_NAMES: [&str; 3] = ["stdin", "stdout", "stderr"];
const NAME_BYTES: usize = 255;

/// The files and folders that are there from the start. The root is the first.
#[derive(Debug, Default)]
pub struct Originals {
    inodes: Vec<Original>,
    working_folder: u16,
}

#[derive(Debug)]
struct Original {
    parent: u16,
    name: Vec<u8>,
    mode: u64,
    content: Arc<[u8]>,
}

impl Originals {
    pub fn of(copies: &Copies) -> Originals {
        let root =
            Original { parent: 0, name: Vec::new(), mode: FOLDER | 0o755, content: [].into() };
        let mut all = Originals { inodes: vec![root], working_folder: 0 };
        all.working_folder = all.add(WORKING_FOLDER);
        all.add("/tmp");
        all.add("/dev/shm");
        for name in Device::NAMES.iter().chain(&STANDARD_NAMES) {
            let device = all.add(&format!("/dev/{name}"));
            all.inodes[usize::from(device)].mode = DEVICE | 0o666;
        }
        for (path, content) in copies {
            let inode = all.add(path);
            if let (Some(content), 1..) = (content, inode) {
                all.inodes[usize::from(inode)].mode = PLAIN | 0o644;
                all.inodes[usize::from(inode)].content = content[..].into();
            }
        }
        all
    }

    /// Adds what is missing of a path, as folders.
    fn add(&mut self, path: &str) -> u16 {
        let mut here = if path.starts_with('/') { 0 } else { self.working_folder };
        for name in path.split('/').filter(|name| !matches!(*name, "" | ".")) {
            let name = name.as_bytes()[..name.len().min(NAME_BYTES)].to_vec();
            let known = self.inodes.iter().position(|it| it.parent == here && it.name == name);
            here = match known {
                _ if name == b".." => self.inodes[usize::from(here)].parent,
                Some(known) => known as u16,
                None if self.inodes.len() == limits::C_INODES => return 0,
                None => {
                    let mode = FOLDER | 0o755;
                    self.inodes.push(Original { parent: here, name, mode, content: [].into() });
                    self.inodes.len() as u16 - 1
                }
            };
        }
        here
    }
}

#[derive(Clone, Copy)]
pub enum Field {
    /// Zero if there is no such inode.
    Mode,
    /// Its folder and the length of its name, or zero once it has no name.
    Entry,
    Size,
    /// Descriptions of it.
    Opens,
    /// Bytes of its original content that have not been cut off.
    Kept,
    /// Bytes from its start in which it may differ from that.
    Changed,
    /// What a shared mapping of it allows, as `PROT_READ` and `PROT_WRITE`.
    Mapped,
}

const NAME: u64 = Field::Mapped as u64 + 1;
const DATA: u64 = NAME + 32;

fn entry(parent: u16, name: &[u8]) -> u64 {
    u64::from(parent) << 16 | name.len() as u64
}

/// The bytes in which `bytes`, at `offset`, differ from `original`, or the other way round.
fn difference(mut bytes: Vec<u8>, original: &[u8], offset: u64) -> Vec<u8> {
    let original = original.get(offset as usize..).unwrap_or_default();
    bytes.iter_mut().zip(original).for_each(|(byte, first)| *byte ^= first);
    bytes
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inode(pub u16);

/// Where a path leads.
pub struct Found {
    pub folder: Inode,
    pub name: Vec<u8>,
    pub inode: Option<Inode>,
}

impl Found {
    pub fn existing(&self) -> Tried<Inode> {
        self.inode.map_or(refused(ENOENT), Ok)
    }
}

impl Inode {
    const ROOT: Inode = Inode(0);

    fn original(self, view: &dyn View) -> Option<&Original> {
        view.system().originals.inodes.get(usize::from(self.0))
    }

    fn word(self, view: &dyn View, field: Field) -> Word {
        let initial = self.original(view).map_or(0, |original| match field {
            Field::Mode => original.mode,
            Field::Entry => entry(original.parent, &original.name),
            Field::Size | Field::Kept => original.content.len() as u64,
            Field::Opens | Field::Changed | Field::Mapped => 0,
        });
        Bank::Inodes.word(self.0, field as u64).at_first(initial)
    }

    pub fn get(self, view: &mut dyn View, field: Field) -> u64 {
        self.word(view, field).get(view)
    }

    pub fn set(self, call: &mut Call, field: Field, value: u64) {
        self.word(call, field).set(call, value);
    }

    pub fn is_folder(self, view: &mut dyn View) -> bool {
        self.get(view, Field::Mode) & TYPE == FOLDER
    }

    pub fn allows(self, view: &mut dyn View, wanted: u64) -> Tried<()> {
        if self.get(view, Field::Mode) & wanted == wanted { Ok(()) } else { refused(EACCES) }
    }

    pub fn has_name(self, view: &mut dyn View) -> bool {
        self == Inode::ROOT || self.get(view, Field::Entry) != 0
    }

    pub fn parent(self, view: &mut dyn View) -> Inode {
        Inode((self.get(view, Field::Entry) >> 16) as u16)
    }

    pub fn name(self, view: &mut dyn View) -> Vec<u8> {
        let length = self.get(view, Field::Entry) & 0xffff;
        let stored = Bank::Inodes.word(self.0, NAME).bytes(view, 0, length);
        difference(stored, self.original(view).map_or(&[], |it| &it.name), 0)
    }

    /// With an empty name, it has none.
    pub fn set_name(self, call: &mut Call, folder: Inode, name: &[u8]) {
        let old_length = self.get(call, Field::Entry) & 0xffff;
        let mut stored =
            difference(name.to_vec(), self.original(call).map_or(&[], |it| &it.name), 0);
        stored.resize(name.len().max(old_length as usize), 0);
        Bank::Inodes.word(self.0, NAME).set_bytes(call, 0, &stored);
        self.set(call, Field::Entry, if name.is_empty() { 0 } else { entry(folder.0, name) });
        self.drop_if_unused(call);
    }

    /// From the root.
    pub fn path(self, view: &mut dyn View) -> Vec<u8> {
        let mut path = Vec::new();
        let mut here = self;
        while here != Inode::ROOT {
            path = [b"/".to_vec(), here.name(view), path].concat();
            here = here.parent(view);
        }
        if path.is_empty() { b"/".to_vec() } else { path }
    }

    /// Its path for people, from the folder in which the program started if it lies there.
    pub fn label(self, view: &mut dyn View) -> String {
        if !self.has_name(view) {
            return "a file without a name".to_owned();
        }
        let path = self.path(view);
        let short = path.strip_prefix(format!("{WORKING_FOLDER}/").as_bytes()).unwrap_or(&path);
        format!("{:?}", String::from_utf8_lossy(short))
    }

    /// One more than the highest inode that is in use.
    fn count(view: &dyn View) -> Word {
        Table::Process.word(0).at_first(view.system().originals.inodes.len() as u64)
    }

    pub fn working_folder(view: &dyn View) -> Word {
        Table::Process.word(1).at_first(view.system().originals.working_folder.into())
    }

    pub fn mask() -> Word {
        Table::Process.word(2).at_first(0o022)
    }

    pub fn children(self, view: &mut dyn View) -> Vec<Inode> {
        let all = (1..Inode::count(view).get(view) as u16).map(Inode);
        all.filter(|inode| inode.has_name(view) && inode.parent(view) == self).collect()
    }

    fn child(self, view: &mut dyn View, name: &[u8]) -> Option<Inode> {
        match name {
            b"." => Some(self),
            b".." => Some(self.parent(view)),
            _ => (1..Inode::count(view).get(view) as u16).map(Inode).find(|inode| {
                inode.get(view, Field::Entry) == entry(self.0, name) && inode.name(view) == name
            }),
        }
    }

    /// Follows a path from this folder.
    pub fn find(self, view: &mut dyn View, path: &[u8]) -> Tried<Found> {
        let start = if path.starts_with(b"/") { Inode::ROOT } else { self };
        let inode = Some(start).filter(|_| !path.is_empty());
        let mut found = Found { folder: start, name: b".".to_vec(), inode };
        found.existing()?;
        for name in path.split(|&byte| byte == b'/').filter(|name| !name.is_empty()) {
            let folder = found.existing()?;
            if !folder.is_folder(view) || name.len() > NAME_BYTES {
                return refused(if name.len() > NAME_BYTES { ENAMETOOLONG } else { ENOTDIR });
            }
            folder.allows(view, MAY_ENTER)?;
            found = Found { folder, name: name.to_vec(), inode: folder.child(view, name) };
        }
        let is_file = found.inode.is_some_and(|inode| !inode.is_folder(view));
        if is_file && path.ends_with(b"/") { refused(ENOTDIR) } else { Ok(found) }
    }

    /// A new one with no name, which must be given one or be opened.
    pub fn create(call: &mut Call, mode: u64) -> Tried<Inode> {
        let first = call.system().originals.inodes.len() as u16;
        let mut all = (first..limits::C_INODES as u16).map(Inode);
        let Some(inode) = all.find(|inode| inode.get(call, Field::Mode) == 0) else {
            let limit = thousands(limits::C_INODES);
            return Err(call
                .at_limit(format!("there are more than the limit of {limit} files"))
                .into());
        };
        let mask = Inode::mask().get(call);
        inode.set(call, Field::Mode, mode & !mask);
        Inode::count(call).change(call, |count| count.max(u64::from(inode.0) + 1));
        Ok(inode)
    }

    pub fn create_at(call: &mut Call, place: &Found, mode: u64) -> Tried<Inode> {
        if !place.folder.has_name(call) {
            return refused(ENOENT);
        }
        place.folder.allows(call, MAY_WRITE)?;
        let inode = Inode::create(call, mode)?;
        inode.set_name(call, place.folder, &place.name);
        Ok(inode)
    }

    pub fn count_open(self, call: &mut Call, change: i64) {
        self.word(call, Field::Opens).change(call, |opens| opens.saturating_add_signed(change));
        self.drop_if_unused(call);
    }

    fn drop_if_unused(self, call: &mut Call) {
        let is_working_folder =
            |call: &mut Call| Inode::working_folder(call).get(call) == u64::from(self.0);
        if !self.has_name(call) && self.get(call, Field::Opens) == 0 && !is_working_folder(call) {
            self.resize(call, 0);
            self.set(call, Field::Mode, 0);
            self.set(call, Field::Mapped, 0);
        }
    }

    fn kept(self, view: &mut dyn View) -> (Arc<[u8]>, usize) {
        let content = self.original(view).map(|it| it.content.clone()).unwrap_or_default();
        (content, self.get(view, Field::Kept) as usize)
    }

    pub fn read(self, view: &mut dyn View, offset: u64, most: u64) -> Vec<u8> {
        let count = self.get(view, Field::Size).saturating_sub(offset).min(most);
        let changed = self.get(view, Field::Changed).saturating_sub(offset).min(count);
        let mut stored = Bank::Inodes.word(self.0, DATA).bytes(view, offset, changed);
        stored.resize(count as usize, 0);
        let (original, kept) = self.kept(view);
        difference(stored, &original[..kept], offset)
    }

    /// The bytes must end within the limit on files.
    pub fn write(self, call: &mut Call, offset: u64, bytes: &[u8]) {
        let (original, kept) = self.kept(call);
        let stored = difference(bytes.to_vec(), &original[..kept], offset);
        Bank::Inodes.word(self.0, DATA).set_bytes(call, offset, &stored);
        for field in [Field::Size, Field::Changed] {
            self.word(call, field).change(call, |old| old.max(offset + bytes.len() as u64));
        }
    }

    pub fn resize(self, call: &mut Call, size: u64) {
        let cut = self.get(call, Field::Changed).saturating_sub(size);
        Bank::Inodes.word(self.0, DATA).set_bytes(call, size, &vec![0; cut as usize]);
        for field in [Field::Kept, Field::Changed] {
            self.word(call, field).change(call, |old| old.min(size));
        }
        self.set(call, Field::Size, size);
    }
}
