//! The types of a program, with gcc's sizes and layout on x86-64 Linux.
//!
//! A type is an index into one table. Typedef names and qualifiers are wrappers in the table, so
//! that `pthread_mutex_t` can be shown by name; [`Types::kind`] looks through them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

/// An identifier. It is cheap to clone.
pub type Name = Arc<str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

impl TypeId {
    pub const VOID: TypeId = TypeId(0);
    pub const BOOL: TypeId = TypeId(1);
    pub const CHAR: TypeId = TypeId(2);
    pub const SIGNED_CHAR: TypeId = TypeId(3);
    pub const UNSIGNED_CHAR: TypeId = TypeId(4);
    pub const SHORT: TypeId = TypeId(5);
    pub const UNSIGNED_SHORT: TypeId = TypeId(6);
    pub const INT: TypeId = TypeId(7);
    pub const UNSIGNED: TypeId = TypeId(8);
    pub const LONG: TypeId = TypeId(9);
    pub const UNSIGNED_LONG: TypeId = TypeId(10);
    pub const LONG_LONG: TypeId = TypeId(11);
    pub const UNSIGNED_LONG_LONG: TypeId = TypeId(12);
    pub const INT128: TypeId = TypeId(13);
    pub const UNSIGNED_INT128: TypeId = TypeId(14);
    pub const FLOAT: TypeId = TypeId(15);
    pub const DOUBLE: TypeId = TypeId(16);
    pub const LONG_DOUBLE: TypeId = TypeId(17);
    pub const VOID_POINTER: TypeId = TypeId(18);
}

/// An integer type. `_Bool` is one too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    pub name: &'static str,
    pub bytes: u8,
    pub signed: bool,
}

/// In the order of [`TypeId`]'s constants.
const INTEGERS: [(&str, u8, bool); 14] = [
    ("_Bool", 1, false),
    ("char", 1, true),
    ("signed char", 1, true),
    ("unsigned char", 1, false),
    ("short", 2, true),
    ("unsigned short", 2, false),
    ("int", 4, true),
    ("unsigned int", 4, false),
    ("long", 8, true),
    ("unsigned long", 8, false),
    ("long long", 8, true),
    ("unsigned long long", 8, false),
    ("__int128", 16, true),
    ("unsigned __int128", 16, false),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers {
    pub constant: bool,
    pub volatile: bool,
    pub atomic: bool,
}

impl Qualifiers {
    pub fn union(self, other: Qualifiers) -> Qualifiers {
        Qualifiers {
            constant: self.constant || other.constant,
            volatile: self.volatile || other.volatile,
            atomic: self.atomic || other.atomic,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    /// `int a[]`.
    Unknown,
    /// Known only as the program runs. The number means something to the compiler alone.
    Variable(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: TypeId,
    pub parameters: Vec<TypeId>,
    pub variadic: bool,
    /// False for `int f()`, which says nothing of its parameters.
    pub prototyped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RecordId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EnumId(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Integer(Integer),
    Float,
    Double,
    /// The x87's 80 bits, in 16 bytes.
    LongDouble,
    /// A type that can be declared, but whose arithmetic is not modelled: `_Complex`, a vector.
    Opaque {
        name: &'static str,
        size: u64,
        align: u64,
    },
    Pointer(TypeId),
    Array(TypeId, Length),
    Function(Arc<Signature>),
    Record(RecordId),
    Enum(EnumId),
    /// `align` is set by `__attribute__((aligned))`. [`Types::kind`] never gives this.
    Typedef {
        name: Name,
        target: TypeId,
        align: Option<u64>,
    },
    /// [`Types::kind`] never gives this.
    Qualified(TypeId, Qualifiers),
}

/// A struct or a union.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub tag: Option<Name>,
    pub is_union: bool,
    pub complete: bool,
    /// Unnamed bit-fields are left out.
    pub fields: Vec<Field>,
    pub size: u64,
    pub align: u64,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// An anonymous struct or union has none.
    pub name: Option<Name>,
    pub ty: TypeId,
    /// In bytes. For a bit-field, of the byte that holds its lowest bit.
    pub offset: u64,
    pub bits: Option<Bits>,
}

/// A bit-field: `width` bits, from bit `shift` (0 to 7) of its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    pub shift: u8,
    pub width: u8,
    pub signed: bool,
    /// The bytes on either side of its own that hold adjacent bit-fields, which C takes for one
    /// location with it.
    pub before: u8,
    pub after: u8,
}

#[derive(Clone, Debug)]
pub struct Enum {
    pub tag: Option<Name>,
    pub complete: bool,
    /// The integer type that holds it.
    pub underlying: TypeId,
    pub constants: Vec<(Name, i64)>,
}

#[derive(Clone, Debug)]
struct Entry {
    written: Type,
    /// The same type with no typedef or qualifier on top.
    bare: TypeId,
    qualifiers: Qualifiers,
    depth: u32,
}

#[derive(Clone, Debug)]
pub struct Types {
    entries: Vec<Entry>,
    known: FxHashMap<Type, TypeId>,
    records: Vec<Record>,
    /// How deep each record's fields nest.
    record_depths: Vec<u32>,
    enums: Vec<Enum>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Types {
            entries: Vec::new(),
            known: FxHashMap::default(),
            records: Vec::new(),
            record_depths: Vec::new(),
            enums: Vec::new(),
        };
        types.intern(Type::Void);
        for (name, bytes, signed) in INTEGERS {
            types.intern(Type::Integer(Integer { name, bytes, signed }));
        }
        for ty in [Type::Float, Type::Double, Type::LongDouble, Type::Pointer(TypeId::VOID)] {
            types.intern(ty);
        }
        types
    }
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        if let Some(&id) = self.known.get(&ty) {
            return id;
        }
        let id = TypeId(self.entries.len() as u32);
        let (bare, qualifiers) = match ty {
            Type::Typedef { target, .. } => (self.bare(target), self.qualifiers(target)),
            Type::Qualified(inner, own) => (self.bare(inner), self.qualifiers(inner).union(own)),
            Type::Array(element, _) => (id, self.qualifiers(element)),
            _ => (id, Qualifiers::default()),
        };
        let depth = match &ty {
            Type::Typedef { target: inner, .. }
            | Type::Qualified(inner, _)
            | Type::Array(inner, _)
            | Type::Pointer(inner) => self.depth(*inner) + 1,
            Type::Function(signature) => {
                let parts = signature.parameters.iter().chain([&signature.result]);
                parts.map(|&part| self.depth(part)).max().unwrap_or(0) + 1
            }
            _ => 0,
        };
        self.entries.push(Entry { written: ty.clone(), bare, qualifiers, depth });
        self.known.insert(ty, id);
        id
    }

    pub fn pointer_to(&mut self, target: TypeId) -> TypeId {
        self.intern(Type::Pointer(target))
    }

    pub fn array_of(&mut self, element: TypeId, length: u64) -> TypeId {
        self.intern(Type::Array(element, Length::Fixed(length)))
    }

    pub fn qualified(&mut self, ty: TypeId, qualifiers: Qualifiers) -> TypeId {
        if self.qualifiers(ty).union(qualifiers) == self.qualifiers(ty) {
            return ty;
        }
        self.intern(Type::Qualified(ty, qualifiers))
    }

    /// A new struct or union, incomplete as yet.
    pub fn add_record(&mut self, tag: Option<Name>, is_union: bool) -> TypeId {
        self.records.push(Record { tag, is_union, align: 1, ..Record::default() });
        self.record_depths.push(0);
        self.intern(Type::Record(RecordId(self.records.len() as u32 - 1)))
    }

    pub fn complete_record(&mut self, id: RecordId, fields: Vec<Field>, size: u64, align: u64) {
        let deepest = fields.iter().map(|field| self.depth(field.ty)).max();
        self.record_depths[id.0 as usize] = deepest.unwrap_or(0) + 1;
        let record = &mut self.records[id.0 as usize];
        record.complete = true;
        record.fields = fields;
        record.size = size;
        record.align = align;
    }

    /// A new enumeration, with no constants as yet.
    pub fn add_enum(&mut self, tag: Option<Name>) -> TypeId {
        let underlying = TypeId::UNSIGNED;
        self.enums.push(Enum { tag, complete: false, underlying, constants: Vec::new() });
        self.intern(Type::Enum(EnumId(self.enums.len() as u32 - 1)))
    }

    pub fn record(&self, id: RecordId) -> &Record {
        &self.records[id.0 as usize]
    }

    pub fn enumeration(&self, id: EnumId) -> &Enum {
        &self.enums[id.0 as usize]
    }

    pub fn enumeration_mut(&mut self, id: EnumId) -> &mut Enum {
        &mut self.enums[id.0 as usize]
    }

    /// Every type in the table, the oldest first.
    pub fn all(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.entries.len() as u32).map(TypeId)
    }

    /// The type as it was written: this may be a typedef or a qualified type.
    pub fn written(&self, ty: TypeId) -> &Type {
        &self.entries[ty.0 as usize].written
    }

    /// The type with no typedef or qualifier on top.
    pub fn bare(&self, ty: TypeId) -> TypeId {
        self.entries[ty.0 as usize].bare
    }

    /// What the type is, under its typedefs and qualifiers.
    pub fn kind(&self, ty: TypeId) -> &Type {
        self.written(self.bare(ty))
    }

    /// An array has those of its elements.
    pub fn qualifiers(&self, ty: TypeId) -> Qualifiers {
        self.entries[ty.0 as usize].qualifiers
    }

    /// How deep the type nests. The compiler refuses deep ones, so code may recurse on types.
    pub fn depth(&self, ty: TypeId) -> u32 {
        let own = self.entries[ty.0 as usize].depth;
        match self.kind(ty) {
            Type::Record(id) => own.max(self.record_depths[id.0 as usize]),
            _ => own,
        }
    }

    /// Whether `ty` is the typedef `name`, perhaps under further typedefs and qualifiers.
    pub fn is_named(&self, mut ty: TypeId, name: &str) -> bool {
        loop {
            match self.written(ty) {
                Type::Typedef { name: own, .. } if &**own == name => return true,
                Type::Typedef { target: inner, .. } | Type::Qualified(inner, _) => ty = *inner,
                _ => return false,
            }
        }
    }

    /// The integer type that `ty` is or, for an enumeration, is held in.
    pub fn integer(&self, ty: TypeId) -> Option<Integer> {
        match self.kind(ty) {
            Type::Integer(integer) => Some(*integer),
            Type::Enum(id) => self.integer(self.enumeration(*id).underlying),
            _ => None,
        }
    }

    pub fn pointee(&self, ty: TypeId) -> Option<TypeId> {
        match self.kind(ty) {
            Type::Pointer(target) => Some(*target),
            _ => None,
        }
    }

    pub fn record_of(&self, ty: TypeId) -> Option<&Record> {
        match self.kind(ty) {
            Type::Record(id) => Some(self.record(*id)),
            _ => None,
        }
    }

    /// `None` for an incomplete type and for an array of variable length. As in gcc, `void` and
    /// functions have size 1.
    pub fn size(&self, ty: TypeId) -> Option<u64> {
        Some(match self.kind(ty) {
            Type::Integer(integer) => integer.bytes.into(),
            Type::Float => 4,
            Type::Double | Type::Pointer(_) => 8,
            Type::LongDouble => 16,
            Type::Opaque { size, .. } => *size,
            Type::Array(element, Length::Fixed(length)) => {
                self.size(*element)?.checked_mul(*length)?
            }
            Type::Array(..) => return None,
            Type::Record(id) => Some(self.record(*id)).filter(|record| record.complete)?.size,
            Type::Enum(id) => self.size(self.enumeration(*id).underlying)?,
            Type::Void | Type::Function(_) | Type::Typedef { .. } | Type::Qualified(..) => 1,
        })
    }

    pub fn align(&self, ty: TypeId) -> u64 {
        match self.written(ty) {
            Type::Typedef { align: Some(align), .. } | Type::Opaque { align, .. } => *align,
            Type::Qualified(inner, Qualifiers { atomic: true, .. }) => match self.size(*inner) {
                Some(size @ (2 | 4 | 8 | 16)) => size.max(self.align(*inner)),
                _ => self.align(*inner),
            },
            Type::Typedef { target: inner, .. }
            | Type::Qualified(inner, _)
            | Type::Array(inner, _) => self.align(*inner),
            Type::Record(id) => self.record(*id).align,
            _ => self.size(ty).unwrap_or(1),
        }
    }

    /// The type as C writes it: `struct node *`, `int[3]`, `void *(*)(void *)`.
    pub fn spell(&self, ty: TypeId) -> String {
        self.spell_around(ty, String::new())
    }

    fn spell_around(&self, ty: TypeId, inner: String) -> String {
        let tagged = |keyword: &str, tag: &Option<Name>| {
            format!("{keyword} {}", tag.as_deref().unwrap_or("{…}"))
        };
        let bracketed =
            || if inner.starts_with('*') { format!("({inner})") } else { inner.clone() };
        let base = match self.written(ty) {
            Type::Void => "void".to_owned(),
            Type::Integer(Integer { name, .. }) | Type::Opaque { name, .. } => (*name).to_owned(),
            Type::Float => "float".to_owned(),
            Type::Double => "double".to_owned(),
            Type::LongDouble => "long double".to_owned(),
            Type::Typedef { name, .. } => name.to_string(),
            Type::Enum(id) => tagged("enum", &self.enumeration(*id).tag),
            Type::Record(id) => {
                let record = self.record(*id);
                tagged(if record.is_union { "union" } else { "struct" }, &record.tag)
            }
            Type::Pointer(target) => return self.spell_around(*target, format!("*{inner}")),
            Type::Array(element, length) => {
                let length = match length {
                    Length::Fixed(length) => length.to_string(),
                    Length::Unknown | Length::Variable(_) => String::new(),
                };
                return self.spell_around(*element, format!("{}[{length}]", bracketed()));
            }
            Type::Function(signature) => {
                let list = self.spell_parameters(signature);
                return self.spell_around(signature.result, format!("{}({list})", bracketed()));
            }
            Type::Qualified(target, qualifiers) => {
                let words = [
                    (qualifiers.constant, "const "),
                    (qualifiers.volatile, "volatile "),
                    (qualifiers.atomic, "_Atomic "),
                ];
                let words: String = words.iter().filter(|word| word.0).map(|word| word.1).collect();
                if let Type::Pointer(_) = self.written(*target) {
                    let inner = format!("{words}{inner}");
                    return self.spell_around(*target, inner.trim_end().to_owned());
                }
                return words + &self.spell_around(*target, inner);
            }
        };
        let gap = if inner.is_empty() || inner.starts_with('[') { "" } else { " " };
        format!("{base}{gap}{inner}")
    }

    fn spell_parameters(&self, signature: &Signature) -> String {
        let mut parts: Vec<String> =
            signature.parameters.iter().map(|&ty| self.spell(ty)).collect();
        if signature.variadic {
            parts.push("...".to_owned());
        }
        if parts.is_empty() && signature.prototyped {
            parts.push("void".to_owned());
        }
        parts.join(", ")
    }
}
