//! The two reductions between kinds of DCPS, and how the layers above show through them.
//!
//! Both keep which states can be reached, and nothing more: their own rules add dead ends.

mod guide;
mod inherit;
mod inherit_legend;
mod inherit_rules;
mod kills;
mod simulation;
mod through;

use std::sync::Arc;

use crate::lower::Layer;
use crate::system::table::{Model, TooManyRules};
use through::Through;

/// How far down the reductions a file is debugged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    KillDcps,
    Dcps,
    Inherit,
}

/// A model, and what lies above it.
pub type Layered = (Arc<Model>, Option<Arc<dyn Layer>>);

/// Applies the reductions that `level` asks for and the model still needs.
pub fn lower(
    mut model: Arc<Model>,
    mut layer: Option<Arc<dyn Layer>>,
    level: Level,
) -> Result<Layered, TooManyRules> {
    if level >= Level::Dcps && model.has_kills() {
        let (lower, reduction) = kills::eliminate(model)?;
        model = Arc::new(lower);
        layer = Some(Arc::new(Through::new(layer, reduction)));
    }
    if level == Level::Inherit && !model.inherit {
        let (lower, reduction) = inherit::introduce(model)?;
        model = Arc::new(lower);
        layer = Some(Arc::new(Through::new(layer, reduction)));
    }
    Ok((model, layer))
}
