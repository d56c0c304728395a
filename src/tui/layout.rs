//! Where the panes go. Neighbours share a border, so their boxes overlap by one cell.

use ratatui::layout::Rect;

use super::panes::Pane;

pub const LEAST_WIDTH: u16 = 60;
pub const LEAST_HEIGHT: u16 = 18;
/// From this width on, the source and the history stand beside the other panes.
const WIDE: u16 = 120;

pub struct Needs {
    /// The pane that shows the layers above, if there are any.
    pub above: Option<Pane>,
    pub state_rows: u16,
    pub move_rows: u16,
    pub why_rows: u16,
}

/// Cuts a box in two, with `rows` inside the upper one.
fn cut_rows(area: Rect, rows: u16) -> (Rect, Rect) {
    let step = (rows + 1).min(area.height.saturating_sub(2));
    (
        Rect { height: step + 1, ..area },
        Rect { y: area.y + step, height: area.height - step, ..area },
    )
}

fn cut_columns(area: Rect, percent: u16) -> (Rect, Rect) {
    let step = (u32::from(area.width) * u32::from(percent) / 100) as u16;
    (Rect { width: step + 1, ..area }, Rect { x: area.x + step, width: area.width - step, ..area })
}

/// Panes one above the other, as equal as can be.
fn stack(mut area: Rect, panes: &[Pane]) -> Vec<(Pane, Rect)> {
    let place = |(at, &pane): (usize, &Pane)| {
        let left = (panes.len() - at) as u16;
        let (own, rest) = cut_rows(area, area.height.saturating_sub(left + 1).div_ceil(left));
        (pane, if left == 1 { area } else { std::mem::replace(&mut area, rest).intersection(own) })
    };
    panes.iter().enumerate().map(place).collect()
}

/// The box that holds the four panes, the moves and Why.
pub fn main_column(body: Rect) -> Rect {
    if body.width >= WIDE { cut_columns(body, 62).0 } else { body }
}

pub fn arrange(body: Rect, needs: &Needs) -> Vec<(Pane, Rect)> {
    let beside = needs.above.filter(|_| body.width < WIDE);
    let rows = body.height - 4;
    let upper_rows = if beside.is_some() { rows / 2 + 2 } else { rows / 2 };
    let (upper, lower) = cut_rows(main_column(body), upper_rows);
    let mut panes = Vec::new();
    if let Some(pane) = beside {
        let (left, right) = cut_columns(upper, 48);
        panes.extend(stack(left, &[Pane::State, Pane::Stack, Pane::Inactive, Pane::Switches]));
        panes.push((pane, right));
    } else {
        let (left, right) = cut_columns(upper, 37);
        let (state, active) = cut_rows(left, needs.state_rows.clamp(2, (upper_rows / 2).max(2)));
        panes.extend([(Pane::State, state), (Pane::Stack, active)]);
        panes.extend(stack(right, &[Pane::Inactive, Pane::Switches]));
    }
    // The moves get the larger part, unless there are few of them and much to explain.
    let rows = rows - upper_rows;
    let least_moves = needs.move_rows.clamp(2, rows.div_ceil(2));
    let why_rows = needs.why_rows.max(rows / 3).min(rows - least_moves);
    let (moves, why) = cut_rows(lower, rows - why_rows);
    panes.extend([(Pane::Moves, moves), (Pane::Why, why)]);
    if body.width >= WIDE {
        let side = [Pane::Layers, Pane::Source, Pane::History];
        panes.extend(stack(
            cut_columns(body, 62).1,
            &side[usize::from(needs.above != Some(Pane::Layers))..],
        ));
    }
    panes
}
