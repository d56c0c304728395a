//! `malloc` and its kin. They succeed, up to the limit on objects, unless a hazard is asked for.

use super::errno::{EINVAL, ENOMEM};
use super::kernel::Kernel;
use super::{Call, Entry};
use crate::lang::c::vm::image::{Header, Purpose, offset_of};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::names::describe_object;
use crate::lang::c::vm::stack::{self, Detail, Record};
use crate::system::program::{Address, Hazard, Note, Object, Touch, WHOLE_WORD};

/// Every object is aligned to this.
const ALIGNMENT: u64 = crate::lang::c::ir::FIRST_BYTE;

/// How many freed blocks the hazard `address-reuse` remembers. It stays assumed if there are more,
/// or large ones.
const MOST_FREED: u64 = 4;

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "malloc" | "valloc" => |call| malloc(call, call.word(0)),
        "calloc" => calloc,
        "realloc" => |call| realloc(call, call.word(1)),
        "reallocarray" => |call| realloc(call, call.word(1).saturating_mul(call.word(2))),
        "aligned_alloc" | "memalign" => |call| aligned(call, call.word(0), call.word(1)),
        "posix_memalign" => posix_memalign,
        "free" => |call| free(call, call.word(0)).map(|()| 0),
        "alloca" => alloca,
        _ => return None,
    }))
}

/// Whether this function takes the lock of glibc's heap.
pub fn locks_heap(name: &str) -> bool {
    (name != "alloca" && find(name).is_some()) || matches!(name, "strdup" | "strndup")
}

/// The lock of the heap is not one that its holder can take again.
fn refuse_reentry(call: &mut Call) -> Executed<()> {
    if !call.linked.has_async_signals {
        return Ok(());
    }
    let mut heights = stack::frames(call.image, call.local).map(|it| it.height(call.local));
    if heights.any(|height| stack::detail(call.local, height, Detail::InHeap).is_some()) {
        let name = call.name;
        return Err(call.fail(format!(
            "a handler calls `{name}`, and its signal has interrupted another call on the heap"
        )));
    }
    Ok(())
}

/// Whether an allocation of this size fails. If so, `errno` says that.
pub fn is_out_of_memory(call: &mut Call, size: u64) -> bool {
    let fails =
        size > i64::MAX as u64 || call.suffers(Hazard::MallocFailure, "to run out of memory");
    if fails {
        call.set_errno(ENOMEM);
    }
    fails
}

/// The size of the chunk that glibc takes for a block.
fn chunk_size(size: u64) -> u64 {
    size.saturating_add(8 + 15).max(32) / 16 * 16
}

pub fn new_block(call: &mut Call, purpose: Purpose, size: u64) -> Executed {
    refuse_reentry(call)?;
    if !call.allows(Hazard::AddressReuse) {
        return call.create(purpose, size);
    }
    let mut freed = freed_blocks(call);
    let fits = |&index: &usize| chunk_size(freed[index].1) == chunk_size(size);
    let fitting: Vec<usize> = (0..freed.len()).filter(fits).collect();
    let way = call.context.choose(fitting.len() as u32 + 1) as usize;
    let Some(way) = way.checked_sub(1) else { return call.create(purpose, size) };
    let (block, _) = freed.remove(fitting[way]);
    keep_freed_blocks(call, &freed);
    call.context.note(Note::Chose("the address of a block that was freed".to_owned()));
    let header = call.image.encode(Header { purpose, size });
    call.context.write(Object::of(block).header(), WHOLE_WORD, header, Touch::Hidden);
    Ok(block)
}

/// Their addresses and sizes, the latest first.
fn freed_blocks(call: &mut Call) -> Vec<(Address, u64)> {
    let entry = |it| (call.kernel(Kernel::FreedBlock(it)), call.kernel(Kernel::FreedSize(it)));
    (0..MOST_FREED).map(entry).take_while(|entry| entry.0 != 0).collect()
}

fn keep_freed_blocks(call: &mut Call, freed: &[(Address, u64)]) {
    for index in 0..MOST_FREED {
        let (block, size) = freed.get(index as usize).copied().unwrap_or_default();
        call.set_kernel(Kernel::FreedBlock(index), block);
        call.set_kernel(Kernel::FreedSize(index), size);
    }
}

fn release(call: &mut Call, block: Address, size: u64) {
    call.destroy(block);
    if call.meets(Hazard::AddressReuse) {
        let mut freed = freed_blocks(call);
        freed.insert(0, (block, size));
        if freed.len() as u64 > MOST_FREED || chunk_size(size) > Object::SMALL_BYTES {
            call.leave_out(Hazard::AddressReuse);
        }
        freed.retain(|&(_, size)| chunk_size(size) <= Object::SMALL_BYTES);
        keep_freed_blocks(call, &freed);
    }
}

fn malloc(call: &mut Call, size: u64) -> Executed {
    if is_out_of_memory(call, size) { Ok(0) } else { call.allocate(size) }
}

fn calloc(call: &mut Call) -> Executed {
    let size = call.word(0).saturating_mul(call.word(1));
    let purpose = Purpose::Heap { element: call.pointee, is_zeroed: true };
    if is_out_of_memory(call, size) { Ok(0) } else { new_block(call, purpose, size) }
}

fn aligned(call: &mut Call, alignment: u64, size: u64) -> Executed {
    if alignment > ALIGNMENT {
        return Err(call.not_modelled(&format!("an alignment of more than {ALIGNMENT} bytes")));
    }
    malloc(call, size)
}

fn posix_memalign(call: &mut Call) -> Executed {
    let [result, alignment, size] = call.words();
    if !alignment.is_power_of_two() || alignment < 8 {
        return Ok(EINVAL as u64);
    }
    let block = aligned(call, alignment, size)?;
    if block == 0 {
        return Ok(ENOMEM as u64);
    }
    call.store(result, 8, block)?;
    Ok(0)
}

/// The block always moves, so that a pointer into the old one is found out.
fn realloc(call: &mut Call, size: u64) -> Executed {
    let old = call.word(0);
    if old == 0 {
        return malloc(call, size);
    }
    let header = block_at(call, old)?;
    let mut new = 0;
    if size > 0 {
        if let Purpose::Heap { element, .. } = header.purpose {
            call.pointee = call.pointee.or(element);
        }
        new = malloc(call, size)?;
        if new == 0 {
            return Ok(0);
        }
        call.copy(new, old, size.min(header.size))?;
    }
    release(call, old, header.size);
    Ok(new)
}

/// It touches none of the block's bytes, so it races with nothing: a later use fails instead.
pub fn free(call: &mut Call, block: Address) -> Executed<()> {
    if block != 0 {
        refuse_reentry(call)?;
        let header = block_at(call, block)?;
        release(call, block, header.size);
    }
    Ok(())
}

/// Fails unless the address is the start of a live block of the heap.
fn block_at(call: &mut Call, address: Address) -> Executed<Header> {
    let name = call.name;
    let object = Object::of(address);
    let header = call.header(object);
    let what = match header {
        Some(header @ Header { purpose: Purpose::Heap { .. }, .. }) => match offset_of(address) {
            0 => return Ok(header),
            offset => format!("a pointer at offset {offset} from the start of its block"),
        },
        None if object.is_allocated() && address as i64 > 0 => {
            let message = format!("`{name}` of memory that was already freed or has ended");
            return Err(call.stale(object, message));
        }
        None if call.image.owned.iter().any(|it| Object::of(it.1) == object) => {
            format!("{}, which the library owns", describe_object(call.image, object, header))
        }
        None if call.image.fixed(object).is_none() => {
            format!("{address:#x}, which points to no object")
        }
        _ => format!("{}, which is not on the heap", describe_object(call.image, object, header)),
    };
    Err(call.fail(format!("`{name}` of {what}")))
}

fn alloca(call: &mut Call) -> Executed {
    frame_block(call, call.word(0))
}

/// A block that lives as long as the innermost frame.
pub fn frame_block(call: &mut Call, size: u64) -> Executed {
    let block = call.create(Purpose::Alloca, size)?;
    let height = call.top().height(call.local);
    stack::set_record(call.local, Record::Alloca, block, height);
    Ok(block)
}
