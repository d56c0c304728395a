//! Which panes a screen of some size shows, and where.

use ratatui::layout::Rect;

use super::pane::PaneId::{self, *};
use crate::front::tui::layout::Plan;
use crate::front::tui::scene::{ProgramScene, Scene};
use crate::front::tui::session::Session;

/// From this width on, the source and the history both have a place.
const WIDE: u16 = 120;
/// A narrow screen with so many rows has room for the history.
const TALL: u16 = 32;

/// The rows that a pane gets before any other gets more than its own.
pub fn first_rows(pane: PaneId, is_dead_end: bool) -> usize {
    match pane {
        Why if is_dead_end => 8,
        Source if is_dead_end => 5,
        Stack if is_dead_end => 2,
        Source | History => 7,
        State | Moves | Layers => 4,
        Stack | Inactive => 3,
        _ => 2,
    }
}

/// Whether a pane is a window on something that is usually far longer.
pub fn is_window(pane: PaneId) -> bool {
    matches!(pane, Source | History | Output)
}

pub fn plan(session: &Session, body: Rect) -> Option<Plan<PaneId>> {
    Some(match session.scene()? {
        Scene::Program(scene) => of_program(body, scene),
        Scene::Table(scene) => {
            let has_layer = session.debugger().table()?.layer().is_some();
            let above = if scene.view.state.is_empty() { Layers } else { Source };
            of_table(body, has_layer.then_some(above))
        }
    })
}

fn of_program(body: Rect, scene: &ProgramScene) -> Plan<PaneId> {
    let has_output = !scene.world.output().is_empty();
    let source = Plan::stack([Source].into_iter().chain(has_output.then_some(Output)));
    let pair = |left, right| Plan::Pane(left).beside(50, Plan::Pane(right));
    if body.width >= WIDE {
        let has_moves = !scene.survey.is_whole || !scene.survey.offers.is_empty();
        // Each pane stands beside one of about its size, so that few rows are left empty.
        return Plan::Stack(vec![
            pair(State, Stack),
            source.beside(50, Plan::Pane(History)),
            pair(Inactive, Switches),
            Plan::Pane(Moves).beside(if has_moves { 50 } else { 38 }, Plan::Pane(Why)),
        ]);
    }
    let mut bands = vec![
        Plan::stack([State, Stack]).beside(42, source),
        Plan::Pane(Inactive).beside(65, Plan::Pane(Switches)),
        Plan::stack([Moves, Why]),
    ];
    if body.height >= TALL {
        bands.push(Plan::Pane(History));
    }
    Plan::Stack(bands)
}

/// `above` is the pane that shows the file's own terms, if it has any.
fn of_table(body: Rect, above: Option<PaneId>) -> Plan<PaneId> {
    let is_wide = body.width >= WIDE;
    let configuration = match above.filter(|_| !is_wide) {
        Some(Layers) => {
            Plan::stack([State, Stack, Layers]).beside(50, Plan::stack([Inactive, Switches]))
        }
        Some(above) => {
            Plan::stack([State, Stack, Inactive, Switches]).beside(48, Plan::Pane(above))
        }
        None => Plan::stack([State, Stack]).beside(37, Plan::stack([Inactive, Switches])),
    };
    let mut bands = vec![configuration, Plan::stack([Moves, Why])];
    if is_wide {
        let layers = above.filter(|&above| above == Layers);
        return Plan::Stack(bands)
            .beside(62, Plan::stack(layers.into_iter().chain([Source, History])));
    }
    if body.height >= TALL {
        bands.push(Plan::Pane(History));
    }
    Plan::Stack(bands)
}
