//! Gives object numbers to the symbols that a program uses, and works out their initial bytes.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constant::{self, Statics};
use super::operation::Shape;
use super::problem::{Checked, Problem};
use super::reach::is_of_system;
use super::tree::{Content, Expr, ExprKind, Initializer, ItemValue, Node, Symbol, SymbolId, Tree};
use crate::base::limits;
use crate::lang::c::ir::{self, Assertion, External, Format, Global, GlobalId, Origin, Static};
use crate::lang::c::types::{Bits, Type};

/// How long a chain of aliases, or of constants that need later ones, may be.
const CHAIN: usize = 8;

#[derive(Clone)]
pub enum Placement {
    Object {
        number: u32,
        what: Static,
    },
    ThreadLocal(GlobalId),
    /// A run that uses it stops. This says at what.
    Missing(String),
}

pub struct Linker<'t> {
    tree: &'t Tree,
    files: &'t [ir::SourceFile],
    pub placed: FxHashMap<SymbolId, Placement>,
    pub statics: Vec<Static>,
    pub globals: Vec<Global>,
    pub externals: Vec<External>,
    pub assertions: Vec<Assertion>,
    /// By function: its symbol and its object number.
    pub functions: Vec<(SymbolId, u32)>,
    /// By global.
    initializers: Vec<Option<&'t Initializer>>,
    pending: VecDeque<GlobalId>,
    in_progress: FxHashSet<GlobalId>,
    initial_bytes: u64,
}

impl<'t> Linker<'t> {
    pub fn new(tree: &'t Tree, files: &'t [ir::SourceFile]) -> Self {
        Linker {
            tree,
            files,
            placed: FxHashMap::default(),
            statics: Vec::new(),
            globals: Vec::new(),
            externals: Vec::new(),
            assertions: Vec::new(),
            functions: Vec::new(),
            initializers: Vec::new(),
            pending: VecDeque::new(),
            in_progress: FxHashSet::default(),
            initial_bytes: 0,
        }
    }

    pub fn place(&mut self, mut id: SymbolId) -> Placement {
        for _ in 0..CHAIN {
            if let Content::Alias(target) = self.tree.symbol(id).content {
                id = target;
            }
        }
        if let Some(placement) = self.placed.get(&id) {
            return placement.clone();
        }
        let symbol = self.tree.symbol(id);
        let is_function = matches!(self.tree.types.kind(symbol.ty), Type::Function(_));
        let number = self.statics.len() as u32 + 1;
        let placement = match &symbol.content {
            Content::Data(initializer) => self.place_global(symbol, Some(initializer)),
            Content::Tentative => self.place_global(symbol, None),
            Content::Function(_) => {
                self.functions.push((id, number));
                self.number(Static::Function(self.functions.len() as u32 - 1))
            }
            Content::Undefined if is_function => {
                let is_of_system = is_of_system(symbol, self.files);
                self.externals.push(External { name: symbol.name.clone(), is_of_system });
                self.number(Static::External(self.externals.len() as u32 - 1))
            }
            Content::Undefined | Content::Alias(_) => {
                Placement::Missing(format!("the undefined variable `{}`", symbol.name))
            }
        };
        self.placed.insert(id, placement.clone());
        placement
    }

    fn number(&mut self, what: Static) -> Placement {
        self.statics.push(what);
        Placement::Object { number: self.statics.len() as u32, what }
    }

    fn place_global(&mut self, symbol: &Symbol, initializer: Option<&'t Initializer>) -> Placement {
        let types = &self.tree.types;
        let Some(size) = types.size(symbol.ty) else {
            return Placement::Missing(format!("`{}`, whose type is incomplete,", symbol.name));
        };
        let size = size.max(initializer.map_or(0, |initializer| initializer.extent));
        if size > limits::OBJECT_BYTES {
            let limit = limits::OBJECT_BYTES >> 20;
            return Placement::Missing(format!(
                "`{}`, an object over the limit of {limit} MiB,",
                symbol.name
            ));
        }
        if let Some(what) = initializer.and_then(first_unsupported) {
            return Placement::Missing(what);
        }
        let origin = match symbol.owner.map(|owner| self.place(owner)) {
            Some(Placement::Object { what: Static::Function(owner), .. }) => {
                Origin::StaticLocal(owner)
            }
            _ => symbol.origin,
        };
        let id = self.globals.len() as GlobalId;
        let placement = self.number(Static::Global(id));
        let qualifiers = types.qualifiers(symbol.ty);
        self.globals.push(Global {
            name: symbol.name.clone(),
            ty: symbol.ty,
            object: self.statics.len() as u32,
            size,
            initial: Vec::new(),
            read_only: qualifiers.constant && !qualifiers.volatile && !symbol.thread_local,
            thread_local: symbol.thread_local,
            origin,
            location: symbol.at,
        });
        self.initializers.push(initializer);
        self.pending.push_back(id);
        if symbol.thread_local { Placement::ThreadLocal(id) } else { placement }
    }

    /// Works out the bytes of every global that is placed, which may place more.
    pub fn initialise_all(&mut self) -> Checked<()> {
        while let Some(id) = self.pending.pop_front() {
            self.initialise(id)?;
        }
        Ok(())
    }

    fn initialise(&mut self, id: GlobalId) -> Checked<()> {
        let Some(initializer) = self.initializers[id as usize] else { return Ok(()) };
        let global = &self.globals[id as usize];
        self.initial_bytes += initializer.extent;
        if self.initial_bytes > limits::C_INITIAL_BYTES {
            let limit = limits::C_INITIAL_BYTES >> 20;
            let message = format!("the initialised data is larger than the limit of {limit} MiB");
            return Err(Problem::new(global.location, message));
        }
        let mut bytes = Vec::new();
        self.in_progress.insert(id);
        let filled = self.fill(&mut bytes, 0, initializer);
        self.in_progress.remove(&id);
        filled?;
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        bytes.truncate(self.globals[id as usize].size as usize);
        self.globals[id as usize].initial = bytes;
        self.initializers[id as usize] = None;
        Ok(())
    }

    fn fill(&mut self, bytes: &mut Vec<u8>, base: u64, initializer: &Initializer) -> Checked<()> {
        for item in &initializer.items {
            let offset = base + item.offset;
            match &item.value {
                ItemValue::Bytes(data) => {
                    window(bytes, offset, data.len() as u64).copy_from_slice(data)
                }
                ItemValue::Zero(size) => window(bytes, offset, *size).fill(0),
                ItemValue::Expr(value, bits) => self.fill_value(bytes, offset, value, *bits)?,
            }
        }
        Ok(())
    }

    fn fill_value(
        &mut self,
        bytes: &mut Vec<u8>,
        offset: u64,
        value: &Expr,
        bits: Option<Bits>,
    ) -> Checked<()> {
        let types = &self.tree.types;
        let shape = Shape::of(types, value.ty);
        let not_constant =
            || Problem::new(value.at, "a global or `static` variable must start with a constant");
        match (&value.kind, shape) {
            (ExprKind::Compound(_, inner), _)
                if bits.is_none() && inner.extent <= shape.bytes() =>
            {
                window(bytes, offset, shape.bytes()).fill(0);
                self.fill(bytes, offset, inner)?;
            }
            (ExprKind::Convert(inner), Shape::Block(_)) => {
                self.fill_value(bytes, offset, inner, bits)?
            }
            (_, Shape::Block(size)) => {
                let address = constant::address(types, self, value);
                let data = address.and_then(|address| self.constant_bytes(address, size));
                window(bytes, offset, size).copy_from_slice(&data.ok_or_else(not_constant)?);
            }
            _ => {
                let mut number = constant::evaluate(types, self, value).ok_or_else(not_constant)?;
                let size = bits.map_or(shape.bytes(), |bits| Format::Bits(bits).bytes().into());
                let target = window(bytes, offset, size);
                if let Some(bits) = bits {
                    number = bits.insert(little_endian(target), number as u64);
                }
                target.copy_from_slice(&number.to_le_bytes()[..size as usize]);
            }
        }
        Ok(())
    }

    /// gcc lets an initialiser read a `const` object or a literal.
    fn constant_bytes(&mut self, address: u64, size: u64) -> Option<Vec<u8>> {
        let index = usize::try_from((address >> ir::OFFSET_BITS).checked_sub(1)?).ok()?;
        let Static::Global(id) = *self.statics.get(index)? else { return None };
        if self.in_progress.contains(&id) || self.in_progress.len() > CHAIN {
            return None;
        }
        self.initialise(id).ok()?;
        let global = &self.globals[id as usize];
        let start = address.checked_sub(ir::address_of(global.object))?;
        let is_constant = global.read_only || global.origin == Origin::Literal;
        if !is_constant || start.checked_add(size)? > global.size {
            return None;
        }
        let byte = |at: u64| global.initial.get(at as usize).copied().unwrap_or(0);
        Some((start..start + size).map(byte).collect())
    }
}

impl Statics for Linker<'_> {
    fn address(&mut self, symbol: SymbolId) -> Option<u64> {
        match self.place(symbol) {
            Placement::Object { number, .. } => Some(ir::address_of(number)),
            Placement::ThreadLocal(_) | Placement::Missing(_) => None,
        }
    }

    fn read(&mut self, address: u64, shape: Shape) -> Option<u128> {
        match shape {
            Shape::Scalar(scalar) => {
                let raw = little_endian(&self.constant_bytes(address, shape.bytes())?);
                Some(scalar.extend(raw as u64).into())
            }
            Shape::Wide(_) => Some(little_endian(&self.constant_bytes(address, 16)?)),
            Shape::Void | Shape::Block(_) => None,
        }
    }
}

/// `size` bytes from `offset`, which `bytes` grows to hold.
fn window(bytes: &mut Vec<u8>, offset: u64, size: u64) -> &mut [u8] {
    let end = (offset + size) as usize;
    bytes.resize(bytes.len().max(end), 0);
    &mut bytes[offset as usize..end]
}

fn little_endian(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

fn first_unsupported(initializer: &Initializer) -> Option<String> {
    let mut found = None;
    for value in initializer.expressions() {
        value.walk(&mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Unsupported(what), .. }) = node {
                found.get_or_insert_with(|| what.clone());
            }
        });
    }
    found
}
