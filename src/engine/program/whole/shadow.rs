//! The last few accesses to each word of memory, as ThreadSanitizer keeps them.

use rustc_hash::FxHashMap;

use super::plan::Moment;
use crate::system::program::{Address, Location, Object, Touch, WORD};

const KEPT: usize = 3;
const PAGE_WORDS: usize = 4;
/// Beyond so many pages, of 32 MiB in all, every access is forgotten.
const MOST_PAGES: usize = (32 << 20) / size_of::<Page>();

/// An access. With no bytes in its mask it is none.
#[derive(Clone, Copy, Debug)]
pub struct Trace {
    pub moment: Moment,
    pub location: Location,
    /// A bit for each lock that its thread held. Several locks share one.
    pub locks: u8,
    pub mask: u8,
    pub is_write: bool,
    pub touch: Touch,
}

pub type Traces = [Trace; KEPT];

#[derive(Clone)]
struct Page {
    words: [Traces; PAGE_WORDS],
    number: u64,
    /// The page of the same object that was made before it.
    previous: Option<u32>,
}

#[derive(Clone, Default)]
pub struct Shadow {
    pages: Vec<Page>,
    unused: Vec<u32>,
    indices: FxHashMap<u64, u32>,
    latest_of: FxHashMap<Object, u32>,
    /// The number and the index of the page that was used last.
    recent: Option<(u64, u32)>,
}

impl Trace {
    /// Whether the two touch a byte that one of them writes, from different threads.
    #[inline]
    pub fn conflicts_with(&self, other: &Trace) -> bool {
        self.moment.thread != other.moment.thread
            && self.mask & other.mask != 0
            && (self.is_write || other.is_write)
    }

    /// Keeps this access in place of the one that says least.
    #[inline]
    pub fn enter(self, traces: &mut Traces) {
        let worth = |old: &Trace| {
            let is_own = old.moment.thread == self.moment.thread;
            let is_covered = old.mask & !self.mask == 0 && (self.is_write || !old.is_write);
            let class = match () {
                () if is_own && is_covered && old.mask != 0 => 0,
                () if old.mask == 0 => 1,
                () if is_own && old.is_write == self.is_write => 2,
                () if old.is_write && !self.is_write => 4,
                () => 3,
            };
            class << 32 | u64::from(old.moment.time)
        };
        if let Some(least) = traces.iter_mut().min_by_key(|old| worth(old)) {
            *least = self;
        }
    }
}

impl Shadow {
    #[inline]
    pub fn of(&mut self, word: Address) -> &mut Traces {
        let number = word / WORD / PAGE_WORDS as u64;
        let index = match self.recent {
            Some((recent, index)) if recent == number => index,
            _ => match self.indices.get(&number) {
                Some(&index) => index,
                None => self.add_page(Object::of(word), number),
            },
        };
        self.recent = Some((number, index));
        &mut self.pages[index as usize].words[(word / WORD) as usize % PAGE_WORDS]
    }

    fn add_page(&mut self, object: Object, number: u64) -> u32 {
        if self.indices.len() >= MOST_PAGES {
            self.pages.clear();
            self.unused.clear();
            self.indices.clear();
            self.latest_of.clear();
        }
        let none = Trace {
            moment: Moment::default(),
            location: Location::default(),
            locks: 0,
            mask: 0,
            is_write: false,
            touch: Touch::Hidden,
        };
        let index = self.unused.pop().unwrap_or(self.pages.len() as u32);
        let previous = self.latest_of.insert(object, index);
        let page = Page { words: [[none; KEPT]; PAGE_WORDS], number, previous };
        match self.pages.get_mut(index as usize) {
            Some(unused) => *unused = page,
            None => self.pages.push(page),
        }
        self.indices.insert(number, index);
        index
    }

    /// Forgets the accesses to an object, and shows each to `visit`.
    pub fn forget(&mut self, object: Object, mut visit: impl FnMut(&Trace)) {
        let mut next = self.latest_of.remove(&object);
        while let Some(index) = next {
            let page = &self.pages[index as usize];
            page.words.iter().flatten().filter(|trace| trace.mask != 0).for_each(&mut visit);
            self.indices.remove(&page.number);
            self.unused.push(index);
            self.recent = None;
            next = page.previous;
        }
    }

    pub fn bytes(&self) -> usize {
        self.pages.len() * (size_of::<Page>() + 48)
    }
}
