//! `malloc` and its kin. They succeed, up to the limit on objects.

use super::errno::EINVAL;
use super::{Call, Entry};
use crate::lang::c::vm::image::{Header, Purpose, offset_of};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::names::describe_object;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Object};

/// Every object is aligned to this.
const ALIGNMENT: u64 = crate::lang::c::ir::FIRST_BYTE;

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "malloc" | "valloc" => |call| call.allocate(call.word(0)),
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

fn calloc(call: &mut Call) -> Executed {
    let [count, size] = call.words();
    let purpose = Purpose::Heap { element: call.pointee, is_zeroed: true };
    call.create(purpose, count.saturating_mul(size))
}

fn aligned(call: &mut Call, alignment: u64, size: u64) -> Executed {
    if alignment > ALIGNMENT {
        return Err(call.not_modelled(&format!("an alignment of more than {ALIGNMENT} bytes")));
    }
    call.allocate(size)
}

fn posix_memalign(call: &mut Call) -> Executed {
    let [result, alignment, size] = call.words();
    if !alignment.is_power_of_two() || alignment < 8 {
        return Ok(EINVAL as u64);
    }
    let block = aligned(call, alignment, size)?;
    call.store(result, 8, block)?;
    Ok(0)
}

/// The block always moves, so that a pointer into the old one is always found out.
fn realloc(call: &mut Call, size: u64) -> Executed {
    let old = call.word(0);
    if old == 0 {
        return call.allocate(size);
    }
    let header = block_at(call, old)?;
    let mut new = 0;
    if size > 0 {
        if let Purpose::Heap { element, .. } = header.purpose {
            call.pointee = call.pointee.or(element);
        }
        new = call.allocate(size)?;
        call.copy(new, old, size.min(header.size))?;
    }
    call.destroy(old);
    Ok(new)
}

/// It touches none of the block's bytes, so it races with nothing: a later use fails instead.
pub fn free(call: &mut Call, block: Address) -> Executed<()> {
    if block != 0 {
        block_at(call, block)?;
        call.destroy(block);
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
        None if call.image.fixed(object).is_none() => {
            format!("{address:#x}, which points to no object")
        }
        _ => format!("{}, which is not on the heap", describe_object(call.image, object, header)),
    };
    Err(call.fail(format!("`{name}` of {what}")))
}

fn alloca(call: &mut Call) -> Executed {
    let size = call.word(0);
    let block = call.create(Purpose::Alloca, size)?;
    let height = call.top().height(call.local);
    stack::set_record(call.local, Record::Alloca, block, height);
    Ok(block)
}
