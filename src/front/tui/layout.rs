//! Shares the screen out among panes by what they have to show. Neighbours share a border, so their
//! boxes overlap by one cell.

use ratatui::layout::Rect;

/// Rows with which a list is no longer cramped, and with which a window on a long text is not.
const PLENTY: usize = 12;
const WINDOW: usize = 15;

/// Which pane stands where.
pub enum Plan<Id> {
    Pane(Id),
    /// From the top down.
    Stack(Vec<Plan<Id>>),
    /// The left part, its percentage of the width, and the right part.
    Beside(Box<Plan<Id>>, u16, Box<Plan<Id>>),
}

/// The rows that a pane asks for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// With fewer, it hides some.
    pub needed: usize,
    /// So many of those come before any pane gets more.
    pub first: usize,
    /// With the values opened that fit in a few rows, and with all of them.
    pub comfortable: usize,
    pub wished: usize,
    /// Whether it is a window on something long, as the source and the history are.
    pub is_window: bool,
}

impl<Id: Copy> Plan<Id> {
    pub fn stack(panes: impl IntoIterator<Item = Id>) -> Self {
        Plan::Stack(panes.into_iter().map(Plan::Pane).collect())
    }

    pub fn beside(self, percent: u16, right: Self) -> Self {
        Plan::Beside(Box::new(self), percent, Box::new(right))
    }

    /// The box of each pane. `demand` is told the width of that box.
    pub fn arrange(
        &self,
        body: Rect,
        mut demand: impl FnMut(Id, u16) -> Demand,
    ) -> Vec<(Id, Rect)> {
        let mut boxes = Vec::new();
        self.place(body, &mut std::iter::repeat(1), &mut boxes);
        let demands: Vec<Demand> = boxes.iter().map(|&(id, area)| demand(id, area.width)).collect();
        let rows = self.share(&demands, usize::from(body.height).saturating_sub(2));
        boxes.clear();
        self.place(body, &mut rows.into_iter(), &mut boxes);
        boxes
    }

    /// The rows of each pane, given out in rounds from what matters most to what is merely left.
    fn share(&self, demands: &[Demand], room: usize) -> Vec<usize> {
        let raise = |rows: &mut [usize], most: fn(&Demand) -> usize| {
            self.raise(rows, &demands.iter().map(most).collect::<Vec<usize>>(), room);
        };
        let mut rows = vec![1; demands.len()];
        raise(&mut rows, |it| it.needed.min(it.first));
        raise(&mut rows, |it| if it.is_window { 0 } else { it.needed.min(PLENTY) });
        raise(&mut rows, |it| it.needed.min(WINDOW));
        // A value opens whole or not at all, so part of the room for it would stay empty.
        for (at, demand) in demands.iter().enumerate().filter(|(_, it)| it.comfortable > it.needed)
        {
            let cramped = rows[at];
            rows[at] = demand.comfortable.max(cramped);
            if self.height(&mut rows.iter().copied()) > room {
                rows[at] = cramped;
            }
        }
        raise(&mut rows, |it| it.needed);
        raise(&mut rows, |it| it.wished);
        raise(&mut rows, |_| usize::MAX);
        rows
    }

    /// Gives each pane up to `most` rows, the lowest panes first. So while there is room to spare,
    /// sizes stay as they are from step to step.
    fn raise(&self, rows: &mut [usize], most: &[usize], room: usize) {
        for level in 2..=room {
            for at in 0..rows.len() {
                if rows[at] + 1 == level && level <= most[at] {
                    rows[at] += 1;
                    if self.height(&mut rows.iter().copied()) > room {
                        rows[at] -= 1;
                    }
                }
            }
        }
    }

    /// The rows inside the outer border, given those of each pane.
    fn height(&self, rows: &mut dyn Iterator<Item = usize>) -> usize {
        match self {
            Plan::Pane(_) => rows.next().unwrap_or(1),
            Plan::Stack(parts) => {
                parts.iter().map(|part| part.height(rows) + 1).sum::<usize>().saturating_sub(1)
            }
            Plan::Beside(left, _, right) => left.height(rows).max(right.height(rows)),
        }
    }

    /// Lays the panes out from the top of `area`, and returns the rows inside the outer border.
    fn place(
        &self,
        area: Rect,
        rows: &mut dyn Iterator<Item = usize>,
        boxes: &mut Vec<(Id, Rect)>,
    ) -> u16 {
        match self {
            Plan::Pane(id) => {
                let rows = rows.next().unwrap_or(1) as u16;
                boxes.push((*id, Rect { height: rows + 2, ..area }));
                rows
            }
            Plan::Stack(parts) => {
                let mut y = area.y;
                for part in parts {
                    y += part.place(Rect { y, ..area }, rows, boxes) + 1;
                }
                (y - area.y).saturating_sub(1)
            }
            Plan::Beside(left, percent, right) => {
                let step = (u32::from(area.width) * u32::from(*percent) / 100) as u16;
                let left_area = Rect { width: step + 1, ..area };
                let right_area = Rect { x: area.x + step, width: area.width - step, ..area };
                left.place(left_area, rows, boxes).max(right.place(right_area, rows, boxes))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Dice;

    #[test]
    fn no_pane_hides_a_row_while_one_above_or_below_it_has_an_empty_one() {
        let plan = Plan::stack([0, 1, 2, 3]).beside(50, Plan::stack([4, 5]));
        let mut dice = Dice::new(1);
        for _ in 0..500 {
            let body = Rect::new(0, 1, 100, 12 + dice.below(50) as u16);
            let mut roll = |_| {
                let needed = 1 + dice.below(25);
                let wished = needed + dice.below(3) * 5;
                let is_window = dice.below(3) == 0;
                Demand { needed, first: dice.below(6), comfortable: needed, wished, is_window }
            };
            let demands: Vec<Demand> = (0..6).map(&mut roll).collect();
            let boxes = plan.arrange(body, |id, _| demands[id]);
            let rows = |id: usize| usize::from(boxes[id].1.height) - 2;
            for mut column in [0..4, 4..6] {
                assert_eq!(boxes[column.end - 1].1.bottom(), body.bottom());
                let hides = column.clone().any(|id| rows(id) < demands[id].needed);
                let wastes = column.any(|id| rows(id) > demands[id].needed);
                assert!(!(hides && wastes), "{demands:?} {boxes:?}");
            }
        }
    }
}
