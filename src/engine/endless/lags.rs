//! Fairness of memory: no fair run reads one stale store for ever, or goes on storing before one.
//!
//! A loop is shown only if none of its steps stays behind. That leaves out a loop in which a thread
//! stays behind now and then, while the location gets new stores and the thread catches up.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fair::FairComponents;
use super::view::{Vertex, View};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Fairness;
use crate::system::program::Location;

/// A step that stays behind in a loop which may be fair all the same.
pub fn doubtful(
    view: View<'_>,
    fairness: Fairness,
    budget: &Budget,
) -> Result<Option<Location>, Limit> {
    if !view.graph.shapes().any(|shape| shape.stays_behind.is_some()) {
        return Ok(None);
    }
    let view = View { allows_lags: true, ..view };
    let Some(components) = FairComponents::find(view, fairness, budget)? else { return Ok(None) };
    let mut lags = FxHashMap::default();
    let mut stores = FxHashSet::default();
    for vertex in 0..view.vertex_count() as Vertex {
        let Some(component) = components.of(vertex) else { continue };
        view.each_link(vertex, |link| {
            if components.of(link.to) == Some(component) {
                let shape = view.graph.shape(link.edge);
                lags.extend(shape.stays_behind.map(|(word, at)| ((component, word), at)));
                stores.extend(shape.stores_to.map(|word| (component, word)));
            }
        });
    }
    Ok(lags.into_iter().filter(|(key, _)| stores.contains(key)).map(|(_, at)| at).min())
}
