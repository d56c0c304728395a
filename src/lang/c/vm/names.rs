//! What the source calls an object, or a part of one, as far as types alone tell.

use super::image::{Fixed, Header, Image, Purpose, offset_of};
use crate::lang::c::ir::Origin;
use crate::lang::c::types::{Length, Type, TypeId, Types};
use crate::system::program::{Address, Object};

/// The library's types whose members mean nothing to a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Lock,
    Semaphore,
    Sleepers,
    Thread,
    Once,
    Attributes,
}

impl Special {
    pub fn of(types: &Types, mut ty: TypeId) -> Option<Special> {
        loop {
            match types.written(ty) {
                Type::Typedef { name, target, .. } => match Special::named(name) {
                    Some(special) => return Some(special),
                    None => ty = *target,
                },
                Type::Qualified(inner, _) => ty = *inner,
                _ => return None,
            }
        }
    }

    fn named(name: &str) -> Option<Special> {
        Some(match name {
            "pthread_mutex_t" | "pthread_rwlock_t" | "pthread_spinlock_t" | "mtx_t" => Self::Lock,
            "sem_t" => Self::Semaphore,
            "pthread_cond_t" | "pthread_barrier_t" | "cnd_t" => Self::Sleepers,
            "pthread_t" | "thrd_t" => Self::Thread,
            "pthread_once_t" | "once_flag" => Self::Once,
            _ if name.starts_with("pthread_") && name.ends_with("attr_t") => Self::Attributes,
            _ => return None,
        })
    }
}

/// The name and type of the variable that an object is, if it is one.
pub fn variable(image: &Image, object: Object, header: Option<Header>) -> Option<(&str, TypeId)> {
    let (name, ty) = match (header.map(|header| header.purpose), image.fixed(object)) {
        (Some(Purpose::Local(function, index)), _) => {
            let local = image.function(function).locals.get(index as usize)?;
            (&local.name, local.ty)
        }
        (Some(Purpose::ThreadLocal(id)), _) => {
            let global = &image.program.globals[id as usize];
            (&global.name, global.ty)
        }
        (None, Some(Fixed::Global(global))) => (&global.name, global.ty),
        _ => return None,
    };
    (!name.is_empty()).then_some((name, ty))
}

/// An object in a sentence: "`table`", or "a block of the heap".
pub fn describe_object(image: &Image, object: Object, header: Option<Header>) -> String {
    let fixed = image.fixed(object);
    if let Some(Fixed::Global(global)) = fixed
        && let Origin::Stream(_) = global.origin
    {
        return "a `FILE`".to_owned();
    }
    if let Some((name, _)) = variable(image, object, header) {
        return format!("`{name}`");
    }
    let phrase = match (header.map(|header| header.purpose), fixed) {
        (Some(Purpose::Heap { .. }), _) => "a block of the heap",
        (Some(Purpose::Arguments), _) => "the arguments of a variadic call",
        (Some(Purpose::Alloca), _) => "a block of `alloca`",
        (Some(Purpose::Stream), _) => "a `FILE`",
        (Some(Purpose::Directory), _) => "a `DIR`",
        (Some(Purpose::Mapping), _) => "a mapping",
        (Some(Purpose::NamedSemaphore), _) => "a named semaphore",
        (Some(_), _) => "an unnamed object",
        (_, Some(Fixed::Code(name))) => return format!("the function `{name}`"),
        (_, Some(Fixed::ArgumentList { .. })) => "`argv`",
        (_, Some(Fixed::Argument { index, .. })) => return format!("the string `argv[{index}]`"),
        (_, Some(Fixed::Global(_))) => "a literal",
        (_, None) => "`errno`",
    };
    phrase.to_owned()
}

/// One element or member.
#[derive(Clone, Debug)]
pub struct Part {
    /// `[2]`, `.balance`, or nothing for an anonymous member.
    pub suffix: String,
    pub ty: TypeId,
    pub offset: u64,
}

/// The element or member of a value that holds the byte at `offset`. `None` for a value that has
/// no parts, for padding and for bit-fields. Of a union it prefers a member of `size` bytes.
pub fn part_at(types: &Types, ty: TypeId, offset: u64, size: u64) -> Option<Part> {
    if Special::of(types, ty).is_some() {
        return None;
    }
    if let Type::Array(element, length) = *types.kind(ty) {
        let step = types.size(element).filter(|&step| step > 0)?;
        let index = offset / step;
        let is_past = matches!(length, Length::Fixed(length) if length > 0 && index >= length);
        let part = Part { suffix: format!("[{index}]"), ty: element, offset: index * step };
        return (!is_past).then_some(part);
    }
    let fields = types.record_of(ty)?.fields.iter().filter(|field| {
        let length = types.size(field.ty).filter(|&length| length > 0).unwrap_or(u64::MAX);
        field.bits.is_none() && field.offset <= offset && offset - field.offset < length
    });
    let field = fields.min_by_key(|field| {
        (std::cmp::Reverse(field.offset), types.size(field.ty) != Some(size))
    })?;
    let suffix = field.name.as_ref().map(|name| format!(".{name}")).unwrap_or_default();
    Some(Part { suffix, ty: field.ty, offset: field.offset })
}

/// Goes down to the byte at `offset`, until `is_wanted` holds of a part that starts there.
pub fn path_to(types: &Types, ty: TypeId, offset: u64, is_wanted: impl Fn(TypeId) -> bool) -> Part {
    let mut path = Part { suffix: String::new(), ty, offset: 0 };
    while path.offset != offset || !is_wanted(path.ty) {
        let Some(part) = part_at(types, path.ty, offset - path.offset, 0) else { break };
        path.suffix.push_str(&part.suffix);
        path.ty = part.ty;
        path.offset += part.offset;
    }
    path
}

/// The innermost part of a variable at an address, such as `savings.lock`.
pub fn name_in_variable(image: &Image, address: Address, header: Option<Header>) -> Option<String> {
    let (name, ty) = variable(image, Object::of(address), header)?;
    let offset = u64::try_from(offset_of(address)).ok()?;
    Some(format!("{name}{}", path_to(&image.program.types, ty, offset, |_| false).suffix))
}
