//! The table of descriptors, the open file descriptions that they lead to, and what those share.

use super::inodes::Inode;
use super::kernel::{SLOTS, Table, View, Word};
use super::{Tried, device, epoll, event, file, memory_file, pipe, refused, socket};
use crate::base::limits;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::{EBADF, EINVAL, EMFILE};

pub const O_RDONLY: u64 = 0;
pub const O_WRONLY: u64 = 1;
pub const O_RDWR: u64 = 2;
pub const O_ACCMODE: u64 = 3;
pub const O_CREAT: u64 = 0o100;
pub const O_EXCL: u64 = 0o200;
pub const O_TRUNC: u64 = 0o1000;
pub const O_APPEND: u64 = 0o2000;
pub const O_NONBLOCK: u64 = 0o4000;
pub const O_DIRECTORY: u64 = 0o200000;
pub const O_CLOEXEC: u64 = 0o2000000;

/// The bits of readiness, which `poll` and `epoll` share.
pub const READABLE: u32 = 0x1 | 0x40;
pub const WRITABLE: u32 = 0x4 | 0x100;
pub const ERROR: u32 = 0x8;
pub const HUNG_UP: u32 = 0x10;
pub const PEER_IS_DONE: u32 = 0x2000;

/// What a descriptor leads to. A transfer that would have to wait is refused with `EAGAIN`.
pub trait Channel {
    /// Whether it is ready for each of the things in `wanted`, and whether it has an error or has
    /// been hung up. Other bits may be set too.
    fn readiness(&self, _view: &mut dyn View, _wanted: u32) -> Result<u32, &'static str> {
        Ok(READABLE | WRITABLE)
    }

    /// Up to `most` bytes, which is not zero. None mean the end.
    fn read(&self, _call: &mut Call, _offset: u64, _most: u64) -> Tried<Vec<u8>> {
        refused(EINVAL)
    }

    /// Gives how many of the bytes it took.
    fn write(&self, _call: &mut Call, _offset: u64, _bytes: &[u8]) -> Tried {
        refused(EINVAL)
    }

    /// Its length, if it has offsets.
    fn size(&self, _view: &mut dyn View) -> Option<u64> {
        None
    }

    /// Its description has lost its last reference.
    fn close(&self, _call: &mut Call) {}

    /// For people, such as "pipe 1's read end, holding 2 bytes".
    fn describe(&self, view: &mut dyn View) -> String;

    /// The word that every transfer changes, if a thread can wait here.
    fn level(&self) -> Option<Word> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Standard input, output or error, as the program was given it.
    Standard,
    Device,
    File,
    Pipe,
    Socket,
    Event,
    Epoll,
    MemoryFile,
}

/// A channel by its class, and by a number that the class gives a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target(pub Class, pub u16);

impl Target {
    fn encode(self) -> u64 {
        (self.0 as u64) << 16 | u64::from(self.1)
    }

    fn decode(word: u64) -> Target {
        use Class::{Device, Epoll, Event, File, MemoryFile, Pipe, Socket, Standard};
        let classes = [Standard, Device, File, Pipe, Socket, Event, Epoll, MemoryFile];
        Target(classes[(word >> 16) as usize % classes.len()], word as u16)
    }

    pub fn channel(self) -> Box<dyn Channel> {
        let Target(class, number) = self;
        match class {
            Class::Standard => Box::new(device::Standard(number)),
            Class::Device => Box::new(device::Device::numbered(number)),
            Class::File => Box::new(file::File(Inode(number))),
            Class::Pipe => Box::new(pipe::PipeEnd(pipe::End(number))),
            Class::Socket => Box::new(socket::Socket(pipe::End(number))),
            Class::Event => Box::new(event::Event(Description(number))),
            Class::Epoll => Box::new(epoll::Epoll(Description(number))),
            Class::MemoryFile => Box::new(memory_file::MemoryFile(Description(number))),
        }
    }
}

/// What `open` makes, and `dup` shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Description(pub u16);

impl Description {
    const WORDS: u64 = 8;
    /// Words that its channel may use.
    pub const OWN_WORDS: u64 = 4;

    /// Those of the standard streams start with these values.
    fn word(self, index: u64, of_standard: u64) -> Word {
        let word = Table::Descriptions.word(u64::from(self.0) * Description::WORDS + index);
        word.at_first(if self.0 < 3 { of_standard } else { 0 })
    }

    fn references(self) -> Word {
        self.word(0, 1)
    }

    fn target_word(self) -> Word {
        self.word(1, Target(Class::Standard, self.0).encode())
    }

    pub fn flags(self) -> Word {
        self.word(2, if self.0 == 0 { O_RDONLY } else { O_WRONLY })
    }

    pub fn offset(self) -> Word {
        self.word(3, 0)
    }

    pub fn own(self, index: u64) -> Word {
        self.word(Description::WORDS - Description::OWN_WORDS + index, 0)
    }

    pub fn target(self, view: &mut dyn View) -> Target {
        Target::decode(self.target_word().get(view))
    }

    pub fn channel(self, view: &mut dyn View) -> Box<dyn Channel> {
        self.target(view).channel()
    }

    /// A new one, with no reference yet.
    pub fn create(
        call: &mut Call,
        flags: u64,
        target: impl Fn(u16) -> Target,
    ) -> Tried<Description> {
        let free = (3..SLOTS).map(Description).find(|it| it.references().get(call) == 0);
        let Some(description) = free else { return refused(EMFILE) };
        description.target_word().set(call, target(description.0).encode());
        description.flags().set(call, flags & (O_ACCMODE | O_APPEND | O_NONBLOCK));
        Ok(description)
    }

    pub fn retain(self, call: &mut Call) {
        self.references().change(call, |count| count + 1);
    }

    pub fn release(self, call: &mut Call) {
        if self.references().change(call, |count| count.saturating_sub(1)) == 0 {
            epoll::forget(call, self);
            self.channel(call).close(call);
            (1..Description::WORDS).for_each(|index| self.word(index, 0).set(call, 0));
        }
    }

    pub fn can_read(self, view: &mut dyn View) -> bool {
        matches!(self.flags().get(view) & O_ACCMODE, O_RDONLY | O_RDWR)
    }

    pub fn can_write(self, view: &mut dyn View) -> bool {
        matches!(self.flags().get(view) & O_ACCMODE, O_WRONLY | O_RDWR)
    }

    pub fn blocks(self, view: &mut dyn View) -> bool {
        self.flags().get(view) & O_NONBLOCK == 0
    }

    /// Reads at its offset, and moves that on.
    pub fn read(self, call: &mut Call, most: u64) -> Tried<Vec<u8>> {
        if !self.can_read(call) {
            return refused(EBADF);
        }
        if most == 0 {
            return Ok(Vec::new());
        }
        let (channel, offset) = (self.channel(call), self.offset().get(call));
        let bytes = channel.read(call, offset, most.min(limits::C_FILE_BYTES))?;
        if channel.size(call).is_some() {
            self.offset().set(call, offset + bytes.len() as u64);
        }
        Ok(bytes)
    }

    /// Writes at its offset or at the end, and moves the offset on.
    pub fn write(self, call: &mut Call, bytes: &[u8]) -> Tried {
        let offset = self.offset().get(call);
        let (count, end) = self.write_at(call, offset, bytes)?;
        if let Some(end) = end {
            self.offset().set(call, end);
        }
        Ok(count)
    }

    /// Gives the count, and the offset after the bytes if there are offsets.
    pub fn write_at(self, call: &mut Call, offset: u64, bytes: &[u8]) -> Tried<(u64, Option<u64>)> {
        if !self.can_write(call) {
            return refused(EBADF);
        }
        let channel = self.channel(call);
        let appends = self.flags().get(call) & O_APPEND != 0;
        let start = channel.size(call).map(|size| if appends { size } else { offset });
        let count = channel.write(call, start.unwrap_or(0), bytes)?;
        Ok((count, start.map(|start| start + count)))
    }
}

/// A number that the program holds. It may be closed, or out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor(pub i32);

impl Descriptor {
    pub const COUNT: i32 = limits::C_DESCRIPTORS as i32;
    const CLOSES_ON_EXEC: u64 = 1 << 16;

    /// The argument at `index`.
    pub fn given(call: &Call, index: usize) -> Descriptor {
        Descriptor(call.int(index))
    }

    /// One more than the number of its description, with its own flag.
    fn word(self) -> Tried<Word> {
        if !(0..Descriptor::COUNT).contains(&self.0) {
            return refused(EBADF);
        }
        let number = self.0 as u64;
        Ok(Table::Descriptors.word(number).at_first(if number < 3 { number + 1 } else { 0 }))
    }

    pub fn description(self, view: &mut dyn View) -> Tried<Description> {
        match (self.word()?.get(view) as u16).checked_sub(1) {
            Some(number) => Ok(Description(number)),
            None => refused(EBADF),
        }
    }

    /// The lowest `N` that are free, from `least` on.
    pub fn free<const N: usize>(call: &mut Call, least: i32) -> Tried<[Descriptor; N]> {
        let all = (least..Descriptor::COUNT).map(Descriptor);
        let free: Vec<Descriptor> =
            all.filter(|it| it.description(call).is_err()).take(N).collect();
        free.try_into().or_else(|_| refused(EMFILE))
    }

    /// Makes it lead to a description, in place of any other. Of `flags` it takes `O_CLOEXEC`.
    pub fn point_to(self, call: &mut Call, description: Description, flags: u64) -> Tried {
        let word = self.word()?;
        let old = self.description(call);
        description.retain(call);
        word.set(call, u64::from(description.0) + 1);
        self.set_closes_on_exec(call, flags & O_CLOEXEC != 0)?;
        if let Ok(old) = old {
            old.release(call);
        }
        Ok(self.0 as u64)
    }

    /// Gives it a new description.
    pub fn open(
        self,
        call: &mut Call,
        flags: u64,
        target: impl Fn(u16) -> Target,
    ) -> Tried<Description> {
        let description = Description::create(call, flags, target)?;
        self.point_to(call, description, flags)?;
        Ok(description)
    }

    pub fn close(self, call: &mut Call) -> Tried {
        let description = self.description(call)?;
        self.word()?.set(call, 0);
        description.release(call);
        call.tell("close", self.to_string());
        Ok(0)
    }

    pub fn closes_on_exec(self, call: &mut Call) -> Tried<bool> {
        Ok(self.word()?.get(call) & Descriptor::CLOSES_ON_EXEC != 0)
    }

    pub fn set_closes_on_exec(self, call: &mut Call, closes: bool) -> Tried {
        let flag = if closes { Descriptor::CLOSES_ON_EXEC } else { 0 };
        self.word()?.change(call, |word| word & !Descriptor::CLOSES_ON_EXEC | flag);
        Ok(0)
    }
}

impl std::fmt::Display for Descriptor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "descriptor {}", self.0)
    }
}
