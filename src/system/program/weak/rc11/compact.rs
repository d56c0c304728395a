//! Forgets what no later step can tell, so that a spin loop or a ring has finitely many states.

use std::borrow::Cow;

use super::facts::{Fact, Facts, View};
use super::races::Accesses;
use super::seq_cst::{self, Link};
use super::{History, Message, Viewer, Views};
use crate::system::program::weak::Span;

/// The facts that are given out between two compactions of a small state.
pub const SPARE_FACTS: Fact = 32;

/// A large state gets one more spare fact for so many of its accesses and stores.
const ITEMS_PER_SPARE_FACT: usize = 16;

/// The new number of each fact that is kept.
struct Numbering {
    numbers: Vec<Option<Fact>>,
    count: Fact,
    /// For each fact, the views that have it.
    holders: Vec<Facts>,
    /// The facts of accesses that have a number, in the order of their holders.
    classes: Vec<Fact>,
}

impl Numbering {
    fn next(&mut self, fact: Fact) -> Fact {
        self.numbers[fact as usize] = Some(self.count);
        self.count += 1;
        self.count - 1
    }

    fn holders(&self, fact: Fact) -> &Facts {
        &self.holders[fact as usize]
    }

    /// Accesses that the same views have stay so for ever, and share a fact.
    fn of_access(&mut self, fact: Fact) -> Fact {
        if let Some(number) = self.numbers[fact as usize] {
            return number;
        }
        match self.classes.binary_search_by(|&it| self.holders(it).cmp(self.holders(fact))) {
            Ok(index) => {
                self.numbers[fact as usize] = self.numbers[self.classes[index] as usize];
                self.numbers[fact as usize].unwrap_or_default()
            }
            Err(index) => {
                self.classes.insert(index, fact);
                self.next(fact)
            }
        }
    }
}

impl Views {
    pub(super) fn each_view(&mut self, mut visit: impl FnMut(&mut View)) {
        for viewer in &mut self.threads {
            visit(&mut viewer.now);
            visit(&mut viewer.unacquired);
            visit(&mut viewer.at_fence);
        }
        for history in &mut self.histories {
            history.stores.iter_mut().for_each(|store| visit(&mut store.view));
        }
        self.released.iter_mut().for_each(|released| visit(&mut released.view));
    }

    /// What a thread will know when it next accesses anything. `None` if that is no less than
    /// another thread knows, which it waits to join.
    pub(super) fn to_be_known<'a>(&self, viewer: &'a Viewer) -> Option<Cow<'a, Facts>> {
        let mut known = Cow::Borrowed(&viewer.now.known);
        let Some(other) = viewer.joins else { return Some(known) };
        if let Some(ended) = self.released.iter().find(|it| it.address == other.header()) {
            known.to_mut().add(&ended.view.known);
        }
        self.position(other).is_none().then_some(known)
    }

    /// What every thread that can still access anything will know by then.
    pub(super) fn common_facts(&self) -> Facts {
        let mut all = self.threads.iter().filter_map(|viewer| self.to_be_known(viewer));
        let mut common = all.next().map(Cow::into_owned).unwrap_or_default();
        all.for_each(|known| common.intersect(&known));
        common
    }

    /// Changes the outcome of no operation, nor the order of its ways.
    pub fn compact(&mut self) {
        let common = self.common_facts();
        let facts = self.next_fact as usize;
        let mut numbering = Numbering {
            numbers: vec![None; facts],
            count: 0,
            holders: vec![Facts::default(); facts],
            classes: Vec::new(),
        };
        self.number_stores(&common, &mut numbering);
        if self.has_seq_cst() {
            let number =
                |target: Fact| Some(numbering.numbers[target as usize / 2]? * 2 + target % 2);
            self.each_target_set(|set| set.renumber(number));
        }
        self.threads.iter_mut().for_each(|viewer| viewer.compact(self.features.acquire_fences));
        let mut holder = 0;
        self.each_view(|view| {
            view.known.each(|fact| numbering.holders[fact as usize].insert(holder));
            holder += 1;
        });
        let accesses = self.number_accesses(&common, &mut numbering);
        for history in &mut self.histories {
            history.number_links(&common, &mut numbering);
        }
        let number = |fact: Fact| numbering.numbers[fact as usize];
        self.each_view(|view| view.known.renumber(number));
        self.histories.retain_mut(History::is_needed);
        self.released.retain(|released| !released.view.is_empty());
        self.next_fact = numbering.count;
        let items = accesses + self.histories.len();
        self.spare_facts = SPARE_FACTS + numbering.count + (items / ITEMS_PER_SPARE_FACT) as Fact;
    }

    /// Drops the stores that are behind every view, and numbers the others in order.
    fn number_stores(&mut self, common: &Facts, numbering: &mut Numbering) {
        for history in &mut self.histories {
            if let Some(floor) = history.floor(common) {
                history.stores.drain(..floor);
                history.has_lost_gap = false;
                history.stores[0].fact = None;
            }
            history.stores[0].is_update = false;
            history.stores[0].follows_repeats = false;
            // Whoever acquires a store has read it, so its view need not say so.
            let mut own = Facts::default();
            history.stores.iter().filter_map(|it| it.fact).for_each(|fact| own.insert(fact));
            for store in &mut history.stores {
                if store.view.known.meets(&own) {
                    store.view.known.renumber(|fact| (!own.has(fact)).then_some(fact));
                }
                store.fact = store.fact.map(|fact| numbering.next(fact));
            }
        }
    }

    /// Drops the accesses that every thread is ordered after, and returns how many are left.
    fn number_accesses(&mut self, common: &Facts, numbering: &mut Numbering) -> usize {
        let mut all = std::mem::take(&mut self.accesses).into_vec();
        all.retain(|past| !common.has(past.fact));
        let holders = |fact: Fact| numbering.holders(fact);
        all.sort_by(|a, b| {
            a.key().cmp(&b.key()).then_with(|| holders(a.fact).cmp(holders(b.fact)))
        });
        all.iter_mut().for_each(|past| past.fact = numbering.of_access(past.fact));
        all.dedup_by_key(|past| (past.key(), past.fact));
        let count = all.len();
        self.accesses = Accesses::of(all);
        count
    }

    /// Takes out each store that the one after it can stand in for. That is so if it has the same
    /// value and view and nothing can go between them, or a third such store leaves a gap.
    pub(super) fn merge_equal_stores(&mut self, span: Span) {
        let candidates = |views: &Views| {
            let location = views.overlapping(span).next();
            location.map_or(Vec::new(), |location| views.histories[location].equal_rows())
        };
        if candidates(self).is_empty() {
            return;
        }
        self.compact();
        while let Some(merged) = candidates(self).into_iter().find_map(|it| self.merged(span, it)) {
            *self = merged;
            self.compact();
        }
    }

    /// The state without the first store of a row, if all of the row are alike.
    fn merged(&self, span: Span, row: std::ops::Range<usize>) -> Option<Views> {
        let location = self.overlapping(span).next()?;
        let stores = &self.histories[location].stores[row.clone()];
        if !self.has_seq_cst() && !are_alike(stores) {
            return None;
        }
        let mut merged = self.clone();
        if self.has_seq_cst() {
            let mut trial = self.clone();
            trial.share_targets(stores);
            trial.compact();
            are_alike(trial.histories.get(location)?.stores.get(row.clone())?).then_some(())?;
            merged.share_targets(&stores[..2]);
        }
        let stores = &mut merged.histories[location].stores;
        if row.len() == 3 {
            stores[row.end - 1].follows_repeats = true;
        }
        let Message { fact, is_update, follows_repeats, .. } = stores.remove(row.start);
        let kept = &mut stores[row.start];
        (kept.fact, kept.is_update, kept.follows_repeats) = (fact, is_update, follows_repeats);
        Some(merged)
    }

    /// Makes the targets of some stores those of the first.
    fn share_targets(&mut self, stores: &[Message]) {
        let number = |target: Fact| match stores.iter().any(|it| it.fact == Some(target / 2)) {
            true => stores[0].fact.map(|first| seq_cst::write_target(first) + target % 2),
            false => Some(target),
        };
        self.each_target_set(|set| set.renumber(number));
    }
}

fn are_alike(stores: &[Message]) -> bool {
    let for_readers = |it: &Message| it.sources.as_ref().map(|it| it.for_readers.clone());
    stores.windows(2).all(|pair| {
        pair[0].view == pair[1].view
            && for_readers(&pair[0]).unwrap_or_default()
                == for_readers(&pair[1]).unwrap_or_default()
    })
}

impl Viewer {
    fn compact(&mut self, has_acquire_fences: bool) {
        self.epoch = None;
        if has_acquire_fences {
            self.unacquired.add(&self.now);
        }
        let distant = self.now.precedents.as_ref().map(|it| &it.distant);
        if distant.map_or(self.precedents.is_empty(), |it| *it == self.precedents) {
            self.last_address = seq_cst::ELSEWHERE;
        }
    }
}

impl History {
    /// The rows of stores with one value whose first may be merged into the second.
    fn equal_rows(&self) -> Vec<std::ops::Range<usize>> {
        let row_from = |first: usize| match &self.stores[first..] {
            [one, two, ..] if one.value != two.value => None,
            [_, two, ..] if two.is_update => Some(first..first + 2),
            [_, two, three, ..] if two.value == three.value && !three.is_update => {
                Some(first..first + 3)
            }
            _ => None,
        };
        (0..self.stores.len()).filter_map(row_from).collect()
    }

    /// Keeps the links that add something to those which are known wherever they are.
    fn number_links(&mut self, common: &Facts, numbering: &mut Numbering) {
        let mut links = std::mem::take(&mut self.links);
        let holders = |link: &Link| (!common.has(link.fact)).then(|| numbering.holders(link.fact));
        links.sort_by(|one, other| holders(one).cmp(&holders(other)));
        links.dedup_by(|later, earlier| {
            let is_same = holders(later) == holders(earlier);
            if is_same {
                earlier.precedents.add(&later.precedents);
            }
            is_same
        });
        for link in &links {
            let mut implied = Facts::default();
            for other in links.iter().filter(|other| other.fact != link.fact) {
                let is_known_too = match (holders(link), holders(other)) {
                    (Some(mine), Some(theirs)) => mine.is_within(theirs),
                    (_, theirs) => theirs.is_none(),
                };
                if is_known_too {
                    implied.add(&other.precedents);
                }
            }
            if !link.precedents.is_within(&implied) {
                self.links.push(link.clone());
            }
        }
        self.links.iter_mut().for_each(|link| link.fact = numbering.of_access(link.fact));
    }

    fn is_needed(&mut self) -> bool {
        let [only] = &self.stores[..] else { return true };
        !only.view.is_empty() || only.sources.is_some() || !self.links.is_empty()
    }
}
