//! Weak memory: what a load may read, written once above [`Cells`].
//!
//! Memory itself always holds the newest value of each word. What else a model has to know is one
//! value, [`Weak`], which a back end keeps beside its cells without looking into it. Each model has
//! an adapter, which stands between a step and the back end and turns accesses into [`Operation`]s.

mod mend;
mod operation;
mod ordering;
mod packing;
mod rc11;
mod tso;
mod world;

pub use mend::{Mend, Strengthening};
pub use operation::{Answer, Host, Insight, Lag, Omission, Operation, Reply, Store, Usage};
pub use ordering::{Atomic, Consistency, Features, Intent, Order, Ordering, Span};
pub use rc11::OlderValue;
pub use tso::take_flush;
pub use world::LateRace;

use super::threads::step_on;
use super::{Address, Cells, Fault, Interpreter, Local, Location, Object, Stop};
use crate::base::limits;
use packing::Packed;
use rc11::Views;
use tso::Buffers;

/// All that a memory model keeps of a run. It knows threads by their names.
#[derive(Clone, Debug, Default)]
pub enum Weak {
    #[default]
    Sequential,
    Rc11(Views),
    Tso(Buffers),
}

impl Weak {
    /// That of the first configuration.
    pub fn new(consistency: Consistency) -> Self {
        match consistency {
            Consistency::Sequential => Weak::Sequential,
            Consistency::Rc11(features) => Weak::Rc11(Views::new(features)),
            Consistency::Tso => Weak::Tso(Buffers::default()),
        }
    }

    pub fn apply(&mut self, thread: Object, operation: &Operation, host: &mut impl Host) -> Reply {
        match self {
            Weak::Sequential => Reply::default(),
            Weak::Rc11(views) => views.apply(thread, operation, host),
            Weak::Tso(buffers) => buffers.apply(thread, operation, host),
        }
    }

    /// Drops all that no later step depends on, and gives the rest as bytes. Runs that differ only
    /// in the order of independent steps, or in the rounds of a spin loop, give the same.
    pub fn pack(&mut self, bytes: &mut Vec<u8>) {
        match self {
            Weak::Sequential => {}
            Weak::Rc11(views) => {
                views.compact();
                views.pack(bytes);
            }
            Weak::Tso(buffers) => buffers.pack(bytes),
        }
    }

    /// The inverse of [`Weak::pack`].
    pub fn unpack(consistency: Consistency, mut bytes: &[u8]) -> Self {
        match consistency {
            _ if bytes.is_empty() => Weak::Sequential,
            Consistency::Sequential => Weak::Sequential,
            Consistency::Rc11(_) => Weak::Rc11(Views::unpack(&mut bytes)),
            Consistency::Tso => Weak::Tso(Buffers::unpack(&mut bytes)),
        }
    }

    /// Whether a thread that is alone may step as under sequential consistency, and leave it as it is.
    pub fn spares_lone_thread(&self) -> bool {
        match self {
            Weak::Sequential => true,
            Weak::Rc11(views) => views.clone().is_blank(),
            Weak::Tso(_) => false,
        }
    }

    /// Visits each word that it holds which may be an address, and so keep a name in use.
    pub fn each_address(&self, mut visit: impl FnMut(Address)) {
        match self {
            Weak::Sequential => {}
            Weak::Rc11(views) => views.each_address(&mut visit),
            Weak::Tso(buffers) => buffers.each_address(&mut visit),
        }
    }

    /// A thread's stores that have not reached memory, oldest first.
    pub fn buffer(&self, thread: Object) -> impl Iterator<Item = (Store, Option<super::Stamp>)> {
        let buffers = if let Weak::Tso(buffers) = self { Some(buffers) } else { None };
        buffers.into_iter().flat_map(move |buffers| buffers.of(thread))
    }

    /// The values that are no longer the newest and that some thread can still read.
    pub fn older_values(&self) -> Vec<OlderValue> {
        if let Weak::Rc11(views) = self { views.older_values() } else { Vec::new() }
    }
}

/// Takes a step under the program's memory model.
#[inline]
pub(super) fn step(program: &dyn Interpreter, local: &mut Local, cells: &mut impl Cells) -> Stop {
    match program.memory() {
        Consistency::Sequential => step_on(program, local, cells),
        Consistency::Rc11(_) => rc11::step(program, local, cells),
        Consistency::Tso => tso::step(program, local, cells),
    }
}

/// How a step ends whose back end keeps no [`Weak`].
fn not_followed(location: Location) -> Stop {
    Stop::Unknown(Fault::new(location, "this engine follows only sequentially consistent memory"))
}

/// Whether a word is about an allocated object, as its header is, and lies outside its contents.
fn is_header(word: Address) -> bool {
    const MARGIN: u64 = 4096;
    let object = Object::of(word);
    let is_small = object.small_owner().is_some();
    let contents =
        MARGIN..MARGIN + if is_small { Object::SMALL_BYTES } else { limits::OBJECT_BYTES };
    object.is_allocated() && !contents.contains(&(word - object.header()))
}
