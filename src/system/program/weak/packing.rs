//! A memory model's state as few bytes, so that a search can keep millions.
//!
//! They are read only by the process that wrote them.

use crate::system::program::{Location, Object};

pub trait Packed {
    fn pack(&self, bytes: &mut Vec<u8>);

    /// Takes its own bytes off the front.
    fn unpack(bytes: &mut &[u8]) -> Self;
}

/// Packs the fields of a struct in turn. Those after a `;` are left out, and come back as defaults.
macro_rules! packed {
    ($name:ident { $($field:ident),* $(; $($rest:ident),*)? }) => {
        impl Packed for $name {
            #[inline]
            fn pack(&self, bytes: &mut Vec<u8>) {
                $(self.$field.pack(bytes);)*
            }

            #[inline]
            fn unpack(bytes: &mut &[u8]) -> Self {
                $name { $($field: Packed::unpack(bytes),)* $($($rest: Default::default(),)*)? }
            }
        }
    };
}

pub(super) use packed;

/// Seven bits to a byte, lowest first.
impl Packed for u64 {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Self {
        let mut number = 0;
        let mut shift = 0;
        while let Some((&byte, rest)) = bytes.split_first() {
            *bytes = rest;
            number |= u64::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                break;
            }
        }
        number
    }
}

macro_rules! packed_as_word {
    ($($number:ty),*) => {$(
        impl Packed for $number {
            #[inline]
            fn pack(&self, bytes: &mut Vec<u8>) {
                (*self as u64).pack(bytes);
            }

            #[inline]
            fn unpack(bytes: &mut &[u8]) -> Self {
                u64::unpack(bytes) as $number
            }
        }
    )*};
}

packed_as_word!(u8, u16, u32, usize);
packed!(Location { file, line, column });

impl Packed for u128 {
    fn pack(&self, bytes: &mut Vec<u8>) {
        (*self as u64).pack(bytes);
        ((*self >> 64) as u64).pack(bytes);
    }

    fn unpack(bytes: &mut &[u8]) -> Self {
        u128::from(u64::unpack(bytes)) | u128::from(u64::unpack(bytes)) << 64
    }
}

impl Packed for bool {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        bytes.push(u8::from(*self));
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Self {
        u64::unpack(bytes) != 0
    }
}

impl Packed for Object {
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.0.pack(bytes);
    }

    fn unpack(bytes: &mut &[u8]) -> Self {
        Object(u64::unpack(bytes))
    }
}

impl<T: Packed> Packed for Option<T> {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.is_some().pack(bytes);
        if let Some(value) = self {
            value.pack(bytes);
        }
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Self {
        bool::unpack(bytes).then(|| T::unpack(bytes))
    }
}

impl<T: Packed> Packed for Box<T> {
    fn pack(&self, bytes: &mut Vec<u8>) {
        T::pack(self, bytes);
    }

    fn unpack(bytes: &mut &[u8]) -> Self {
        Box::new(T::unpack(bytes))
    }
}

impl<T: Packed> Packed for Vec<T> {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        self.len().pack(bytes);
        self.iter().for_each(|item| item.pack(bytes));
    }

    #[inline]
    fn unpack(bytes: &mut &[u8]) -> Self {
        (0..usize::unpack(bytes)).map(|_| T::unpack(bytes)).collect()
    }
}
