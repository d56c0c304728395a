//! Variables with their values, as the debugger shows them.

use std::sync::Arc;

use super::code::Compiled;
use super::stack::Call;
use super::value::{self, Type, Value, address_of, cell_at, from_word};
use crate::system::program::{Address, Datum, Memory, Parts, Variable};

/// Where the cells of a variable are.
#[derive(Clone)]
pub enum Home {
    Globals(Memory),
    Frame(Arc<[u64]>),
}

/// The elements of an array.
struct Elements {
    array: value::Variable,
    home: Home,
}

impl Parts for Elements {
    fn count(&self) -> usize {
        self.array.cells().len()
    }

    fn get(&self, index: usize) -> Option<Variable> {
        let name = format!("[{index}]");
        (index < self.count()).then(|| self.home.element(&self.array, index, name))
    }
}

fn datum(kind: Type, value: Value, address: Address) -> Datum {
    match kind {
        Type::Bool => Datum::Bool(value != 0),
        Type::Int(..) => Datum::Integer(value.into()),
        Type::Lock => Datum::Lock(address),
        Type::Semaphore => Datum::Semaphore(value.into()),
        Type::Condition => Datum::Sleepers(address),
    }
}

/// The value in a cell of the globals.
pub fn global_value(memory: &Memory, cell: usize) -> Value {
    from_word(memory.word(address_of(cell)))
}

impl Home {
    /// One element, or a variable that is no array, under a name.
    pub fn element(&self, variable: &value::Variable, element: usize, name: String) -> Variable {
        let cell = variable.offset + element;
        let address = address_of(cell);
        let (value, place) = match self {
            Home::Globals(memory) => {
                (global_value(memory, cell), Some(address..address_of(cell + 1)))
            }
            Home::Frame(cells) => (from_word(cells[cell]), None),
        };
        Variable { name, datum: datum(variable.kind, value, address), place, parts: None }
    }

    pub fn whole(&self, variable: &value::Variable) -> Variable {
        let name = variable.name.clone();
        if variable.length.is_none() {
            return self.element(variable, 0, name);
        }
        let cells = variable.cells();
        let is_shared = matches!(self, Home::Globals(_));
        Variable {
            name,
            datum: Datum::Array,
            place: is_shared.then(|| address_of(cells.start)..address_of(cells.end)),
            parts: Some(Arc::new(Elements { array: variable.clone(), home: self.clone() })),
        }
    }
}

impl Compiled {
    /// The value of each cell of the globals.
    pub fn cells_in(&self, memory: &Memory) -> Vec<Value> {
        let mut cells = vec![0; self.initial.len()];
        for (address, word) in memory.words() {
            if let Some(cell) = cells.get_mut(cell_at(address)) {
                *cell = from_word(word);
            }
        }
        cells
    }

    /// The locals that a call can name, in the order of the source, then any value that a callee
    /// has returned and that is not yet stored.
    pub fn shown_locals(&self, call: Call<'_>) -> Vec<Variable> {
        let locals = &self.routine_at(call.at).locals;
        let home = Home::Frame(call.cells.into());
        let mut names = rustc_hash::FxHashSet::default();
        let visible = self.in_scope(call.at).filter(|&local| names.insert(&locals[local].name));
        let mut shown: Vec<Variable> = visible.map(|local| home.whole(&locals[local])).collect();
        shown.reverse();
        let receiver = self.receiver(call.at).or_else(|| self.receiver(call.at.checked_sub(1)?));
        shown.extend(receiver.map(|place| home.whole(self.variable(call.at, place.slot))));
        shown
    }
}
