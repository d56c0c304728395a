//! Checked reads and writes of memory, and the lives of objects.

use super::image::{ERRNO, Fixed, Header, Image, Purpose, offset_of, start_of, word_of};
use super::machine::{Executed, Halt, Machine};
use super::names;
use super::stack::Field;
use crate::base::limits;
use crate::base::text::{counted, thousands};
use crate::system::program::{Address, Fault, Hazard, Object, Stop, Touch, WHOLE_WORD, WORD};

pub const NEVER_WRITTEN: &str = "a read of memory that was never written";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
}

/// Where the bytes of a valid access are.
#[derive(Clone, Copy)]
enum Region<'a> {
    /// With its object's header, if they have no value until they are written.
    Shared {
        raw: Option<Header>,
    },
    /// The object's bytes from the address on. Those that are missing are zero.
    Constant(&'a [u8]),
    Errno,
}

/// Whether no other thread can change what is at an address, or see it change.
#[inline]
pub fn is_private(image: &Image, address: Address) -> bool {
    let object = Object::of(address);
    if object.is_allocated() {
        return false;
    }
    match image.fixed(object) {
        Some(Fixed::Global(global)) => global.read_only,
        _ => object == Object::of(ERRNO),
    }
}

/// Whether a value may be a `pthread_t`.
#[inline]
pub(super) fn is_handle(value: u64) -> bool {
    let object = Object::of(value);
    object.header() == value && object.small_owner().is_some()
}

/// The words that a range touches: for each its address, the first byte in it, and how many.
#[inline]
pub(super) fn pieces(
    mut address: Address,
    mut left: usize,
) -> impl Iterator<Item = (Address, usize, usize)> {
    std::iter::from_fn(move || {
        let first = (address % WORD) as usize;
        let count = left.min(WORD as usize - first);
        let word = address - first as u64;
        address += count as u64;
        left -= count;
        (count > 0).then_some((word, first, count))
    })
}

pub(super) fn mask(first: usize, count: usize) -> u8 {
    (((1u16 << count) - 1) << first) as u8
}

impl<'a> Machine<'a> {
    /// How an ordinary access counts: in an atomic section it is synchronised.
    pub fn plain(&self) -> Touch {
        if self.field(Field::AtomicDepth) > 0 { Touch::Synchronised } else { Touch::Plain }
    }

    /// The header of an object that was made as the program ran, if it is alive.
    pub fn header(&mut self, object: Object) -> Option<Header> {
        if !object.is_allocated() {
            return None;
        }
        self.image.decode(self.context.read(object.header(), WHOLE_WORD, Touch::Hidden))
    }

    /// Fails unless the range can be used so. It touches none of its bytes.
    pub fn check(&mut self, address: Address, count: u64, usage: Use) -> Executed<()> {
        self.region(address, count, usage).map(drop)
    }

    fn region(&mut self, address: Address, count: u64, usage: Use) -> Executed<Region<'a>> {
        let object = Object::of(address);
        let offset = offset_of(address);
        let header = self.header(object);
        let (size, region) = match (header, self.image.fixed(object)) {
            (Some(header), _) => {
                (header.size, Region::Shared { raw: header.is_raw().then_some(header) })
            }
            (_, Some(Fixed::Global(global))) if global.read_only => {
                let rest = global.initial.get(offset as usize..).unwrap_or_default();
                (global.size, Region::Constant(rest))
            }
            (_, Some(fixed)) => (fixed.size(), Region::Shared { raw: None }),
            _ if address == ERRNO => (4, Region::Errno),
            _ => return Err(self.bad_pointer(address, usage)),
        };
        if offset < 0 || count.saturating_add(offset as u64) > size {
            let object = names::describe_object(self.image, object, header);
            return Err(self.outside(&object, size, offset, count, usage));
        }
        if usage == Use::Write && matches!(region, Region::Constant(_)) {
            let object = names::describe_object(self.image, object, header);
            return Err(self.fail(format!("a write to {object}, which is read-only")));
        }
        if header.is_some_and(|header| header.purpose == Purpose::Mapping) {
            self.check_pages(address, count.min(limits::STEP_ACCESSES * WORD), usage)?;
        }
        self.accesses += count.div_ceil(WORD);
        if self.accesses > limits::STEP_ACCESSES {
            let limit = thousands(limits::STEP_ACCESSES as usize);
            return Err(self.at_limit(format!(
                "one step makes more than the limit of {limit} reads and writes, of up to 8 bytes"
            )));
        }
        Ok(region)
    }

    #[cold]
    fn bad_pointer(&self, address: Address, usage: Use) -> Halt {
        let access = if usage == Use::Read { "a read" } else { "a write" };
        let object = Object::of(address);
        if address.wrapping_add(1 << 16) < 1 << 17 {
            return self.fail(format!("{access} through a null pointer"));
        }
        if !object.is_allocated() || (address as i64) < 0 {
            return self.fail(format!("{access} through {address:#x}, which points to no object"));
        }
        self.stale(object, format!("{access} through a freed or dangling pointer"))
    }

    /// A failure that is due to an object or a handle which is no more.
    pub fn stale(&self, object: Object, message: impl Into<String>) -> Halt {
        Stop::Fails(Fault { stale: Some(object), ..Fault::new(self.location(), message) }).into()
    }

    /// The failure of an access to `count` bytes at `offset` in an object of `size` bytes.
    #[cold]
    pub fn outside(&self, object: &str, size: u64, offset: i64, count: u64, usage: Use) -> Halt {
        let (access, verb) = match usage {
            Use::Read => ("a read", "reads"),
            Use::Write => ("a write", "writes"),
        };
        let mut fault = Fault::new(self.location(), format!("{access} outside {object}"));
        // Such a pointer no longer says how far it was moved.
        let is_small = size <= Object::SMALL_BYTES;
        let reach = if is_small { Object::first_allocated().reach() } else { limits::OBJECT_BYTES };
        let place = if offset.unsigned_abs() > reach {
            "far outside it".to_owned()
        } else {
            format!("at offset {offset}")
        };
        let size = counted(size as usize, "byte");
        let count = counted(count as usize, "byte");
        fault.details.push(format!("The object has {size}, and this {verb} {count} {place}."));
        Stop::Fails(fault).into()
    }

    /// Reads a number of one to eight bytes, with no sign, and warns if it was never written.
    pub fn load_as(&mut self, address: Address, count: u32, touch: Touch) -> Executed {
        let count = count as usize;
        let raw = match self.region(address, count as u64, Use::Read)? {
            Region::Shared { raw } => raw.filter(|_| !touch.is_internal()),
            Region::Constant(rest) => return Ok(word_of(&rest[..count.min(rest.len())])),
            Region::Errno => return Ok(self.field(Field::Errno)),
        };
        let mut number = 0;
        let mut done = 0;
        for (word, first, count) in pieces(address, count) {
            let touch = self.unless_ignored(word, mask(first, count), touch);
            let part = self.context.read(word, mask(first, count), touch);
            if raw.is_some() && part == 0 && !self.context.is_written(word, mask(first, count)) {
                self.warn(NEVER_WRITTEN);
            }
            number |= part >> (8 * first) << (8 * done);
            done += count;
        }
        if let Some(raw) = raw.filter(|_| number == 0) {
            self.doubt_zero(raw, address, count)?;
        }
        self.notice_handle(number);
        Ok(number)
    }

    /// What a thread other than the first reads as a handle may really not have been stored yet.
    #[inline]
    fn notice_handle(&mut self, value: u64) {
        if is_handle(value) && self.field(Field::IsMain) == 0 {
            self.meets(Hazard::LateHandle);
        }
    }

    /// Writes the low `count` bytes of a number.
    pub fn store_as(&mut self, at: Address, count: u32, value: u64, touch: Touch) -> Executed<()> {
        let first = (at % WORD) as usize;
        let count = count as usize;
        if first + count > WORD as usize || at == ERRNO {
            return self.write_as(at, &value.to_le_bytes()[..count], touch);
        }
        let region = self.region(at, count as u64, Use::Write)?;
        self.refuse_errno_address(value)?;
        let part = (value & u64::MAX >> (64 - 8 * count)) << (8 * first);
        let word = at - first as u64;
        let touch = self.unless_ignored(word, mask(first, count), touch);
        self.context.write(word, mask(first, count), part, touch);
        if let Region::Shared { raw: Some(raw) } = region {
            self.note_written(raw, word, mask(first, count), part);
        }
        Ok(())
    }

    /// Fills `bytes`, which must be at most as many as a step may read.
    pub fn read_as(&mut self, address: Address, bytes: &mut [u8], touch: Touch) -> Executed<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let region = self.region(address, bytes.len() as u64, Use::Read)?;
        self.read_region(region, address, bytes, touch);
        Ok(())
    }

    /// The same, but the program makes no such access.
    pub fn read_aside(&mut self, address: Address, bytes: &mut [u8]) -> Executed<()> {
        self.read_as(address, bytes, Touch::Hidden)
    }

    fn read_region(&mut self, region: Region, address: Address, bytes: &mut [u8], touch: Touch) {
        let errno = self.field(Field::Errno).to_le_bytes();
        let known = match region {
            Region::Constant(rest) => rest,
            Region::Errno => &errno,
            Region::Shared { .. } => {
                let mut done = 0;
                for (word, first, count) in pieces(address, bytes.len()) {
                    let touch = self.unless_ignored(word, mask(first, count), touch);
                    let part = self.context.read(word, mask(first, count), touch);
                    self.notice_handle(part);
                    bytes[done..done + count]
                        .copy_from_slice(&part.to_le_bytes()[first..first + count]);
                    done += count;
                }
                return;
            }
        };
        let count = known.len().min(bytes.len());
        bytes[..count].copy_from_slice(&known[..count]);
        bytes[count..].fill(0);
    }

    pub fn write_as(&mut self, address: Address, bytes: &[u8], touch: Touch) -> Executed<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let region = self.region(address, bytes.len() as u64, Use::Write)?;
        if let Region::Errno = region {
            self.set_field(Field::Errno, word_of(bytes));
            return Ok(());
        }
        let mut done = 0;
        for (word, first, count) in pieces(address, bytes.len()) {
            let part = word_of(&bytes[done..done + count]) << (8 * first);
            self.refuse_errno_address(part)?;
            let touch = self.unless_ignored(word, mask(first, count), touch);
            self.context.write(word, mask(first, count), part, touch);
            if let Region::Shared { raw: Some(raw) } = region {
                self.note_written(raw, word, mask(first, count), part);
            }
            done += count;
        }
        Ok(())
    }

    /// The address of `errno` is the same in all threads, so it must not pass between them.
    pub fn refuse_errno_address(&self, value: u64) -> Executed<()> {
        if value == ERRNO {
            return Err(self.not_modelled("sharing the address of `errno`"));
        }
        Ok(())
    }

    /// An ordinary read of a number of one to eight bytes. It is not extended by its sign.
    pub fn load(&mut self, address: Address, count: u32) -> Executed {
        self.load_as(address, count, self.plain())
    }

    /// An ordinary write of the low `count` bytes of a number.
    pub fn store(&mut self, address: Address, count: u32, value: u64) -> Executed<()> {
        self.store_as(address, count, value, self.plain())
    }

    /// An ordinary read of any number of bytes. With none, the address may be anything.
    pub fn read(&mut self, address: Address, count: u64) -> Executed<Vec<u8>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let region = self.region(address, count, Use::Read)?;
        let mut bytes = vec![0; count as usize];
        self.read_region(region, address, &mut bytes, self.plain());
        Ok(bytes)
    }

    /// An ordinary write. With no bytes, the address may be anything.
    pub fn write(&mut self, address: Address, bytes: &[u8]) -> Executed<()> {
        self.write_as(address, bytes, self.plain())
    }

    /// `memset`.
    pub fn fill(&mut self, address: Address, count: u64, byte: u8) -> Executed<()> {
        if count == 0 {
            return Ok(());
        }
        self.check(address, count, Use::Write)?;
        self.accesses -= count.div_ceil(WORD);
        self.write(address, &vec![byte; count as usize])
    }

    /// `memmove`.
    pub fn copy(&mut self, to: Address, from: Address, count: u64) -> Executed<()> {
        let bytes = self.read(from, count)?;
        let shadow = self.shadow_bytes(from, count);
        self.write(to, &bytes)?;
        if let Some(shadow) = shadow {
            self.set_shadow_bytes(to, &shadow);
        }
        Ok(())
    }

    /// The string at an address, without its zero.
    pub fn string(&mut self, address: Address) -> Executed<Vec<u8>> {
        self.string_within(address, u64::MAX)
    }

    /// The same, but it reads no more than `most` bytes, which need not hold a zero.
    pub fn string_within(&mut self, address: Address, most: u64) -> Executed<Vec<u8>> {
        let mut bytes = Vec::new();
        for index in 0..most {
            match self.load(address.wrapping_add(index), 1)? {
                0 => break,
                byte => bytes.push(byte as u8),
            }
        }
        Ok(bytes)
    }

    /// Makes an object, and gives the address of its first byte.
    pub fn create(&mut self, purpose: Purpose, size: u64) -> Executed {
        if size > limits::OBJECT_BYTES {
            let size = thousands(size as usize);
            let limit = limits::OBJECT_BYTES >> 20;
            let message = format!("an object of {size} bytes is over the limit of {limit} MiB");
            return Err(self.at_limit(message));
        }
        let header = self.image.encode(Header { purpose, size });
        let object = match size {
            ..=Object::SMALL_BYTES => self.context.allocate(header),
            _ => self.context.allocate_large(header),
        };
        match object {
            Some(object) => Ok(start_of(object)),
            None => Err(self.out_of_names()),
        }
    }

    pub fn out_of_names(&self) -> Halt {
        let limit = thousands(Object::SERIALS as usize);
        self.at_limit(format!("a thread has made more than the limit of {limit} live objects"))
    }

    /// Ends the life of the object that [`Machine::create`] gave.
    pub fn destroy(&mut self, address: Address) {
        self.context.free(Object::of(address));
    }
}
