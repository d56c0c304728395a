//! The panes that are open, which of them has the focus, and where they stand.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Look};
use super::layout::Demand;
use super::panes::{self, Context, Drawn, Pane, PaneId, plan};
use super::session::Session;

const A_FEW_ROWS: usize = 7;

pub struct Desk {
    look: Look,
    panes: Vec<Pane>,
    /// An index into `panes`.
    focus: usize,
    is_zoomed: bool,
    /// A pane that covers the others until it is closed.
    overlay: Option<Pane>,
    /// The panes that have a place when none is zoomed, and those that were last drawn.
    placed: Vec<PaneId>,
    drawn: Vec<PaneId>,
}

impl Desk {
    /// `panes` is not empty. The focus is on the moves, if they are among them.
    pub fn new(look: Look, panes: Vec<Pane>) -> Self {
        let placed = panes.iter().map(|pane| pane.id).collect();
        let mut desk = Desk {
            look,
            panes,
            focus: 0,
            is_zoomed: false,
            overlay: None,
            placed,
            drawn: Vec::new(),
        };
        desk.focus_on(PaneId::Moves);
        desk
    }

    /// The panes for a session's kind of system.
    pub fn of(look: Look, session: &Session) -> Self {
        let is_program = session.debugger().world().is_some();
        Self::new(look, if is_program { panes::of_program() } else { panes::of_table() })
    }

    /// Whether its panes are those for this session, which a change of target can alter.
    pub fn suits(&self, session: &Session) -> bool {
        self.position(PaneId::Output).is_some() == session.debugger().world().is_some()
    }

    fn position(&self, id: PaneId) -> Option<usize> {
        self.panes.iter().position(|pane| pane.id == id)
    }

    /// What the panes are drawn from. Each sets its own size in it.
    pub fn context<'a>(&mut self, session: Option<&'a Session>) -> Context<'a> {
        let mut context =
            Context { look: self.look, width: 0, height: 0, session, selected_move: None };
        let selected = self.pane(PaneId::Moves).and_then(|moves| moves.selected_index(context));
        let offers = session.and_then(Session::scene).map_or(&[][..], |scene| scene.offers());
        context.selected_move = selected.and_then(|at| offers.get(at)).map(|it| &it.candidate);
        context
    }

    pub fn pane(&mut self, id: PaneId) -> Option<&mut Pane> {
        self.overlay.iter_mut().chain(&mut self.panes).find(|pane| pane.id == id)
    }

    /// The pane that keys go to.
    pub fn focused(&mut self) -> &mut Pane {
        self.overlay.as_mut().unwrap_or(&mut self.panes[self.focus])
    }

    pub fn focused_id(&self) -> PaneId {
        self.overlay.as_ref().unwrap_or(&self.panes[self.focus]).id
    }

    /// Whether the focused pane has a filter or a search.
    pub fn is_searching(&self) -> bool {
        !self.overlay.as_ref().unwrap_or(&self.panes[self.focus]).list().filter().is_empty()
    }

    pub fn focus_on(&mut self, id: PaneId) {
        if let Some(at) = self.position(id) {
            self.focus = at;
            self.overlay = None;
        }
    }

    /// Focuses the pane that has this digit.
    pub fn focus_by_key(&mut self, key: usize) {
        let found = self.panes.iter().find(|pane| pane.id.key() == Some(key));
        self.focus_on(found.map_or(PaneId::Moves, |pane| pane.id));
    }

    /// Goes round the panes that have a place, or all of them while one is zoomed.
    pub fn focus_next(&mut self, forwards: bool) {
        let count = self.panes.len();
        for _ in 0..count {
            self.focus = (self.focus + if forwards { 1 } else { count - 1 }) % count;
            if self.is_zoomed || self.placed.contains(&self.panes[self.focus].id) {
                break;
            }
        }
        self.overlay = None;
    }

    pub fn toggle_zoom(&mut self) {
        self.is_zoomed ^= true;
    }

    pub fn open(&mut self, overlay: Pane) {
        self.overlay = Some(overlay);
    }

    /// Returns whether there was an overlay to close.
    pub fn close(&mut self) -> bool {
        self.overlay.take().is_some()
    }

    /// Takes back one thing: the filter, the overlay, or the zoom and the focus.
    pub fn cancel(&mut self) {
        if self.is_searching() {
            self.focused().set_filter("");
        } else if !self.close() {
            self.is_zoomed = false;
            self.focus_on(PaneId::Moves);
        }
    }

    /// The pane that was last drawn at a cell.
    pub fn pane_at(&mut self, column: u16, row: u16) -> Option<&mut Pane> {
        let mut panes = self.overlay.iter_mut().chain(&mut self.panes);
        panes.find(|pane| self.drawn.contains(&pane.id) && pane.is_at(column, row))
    }

    fn arrange(&mut self, context: Context<'_>, body: Rect) -> Vec<(PaneId, Rect)> {
        if self.overlay.as_mut().is_some_and(|overlay| !overlay.is_valid(context)) {
            self.overlay = None;
        }
        let whole = vec![(self.focused_id(), body)];
        let Some(session) = context.session.filter(|_| self.overlay.is_none() && !self.is_zoomed)
        else {
            return whole;
        };
        let Some(plan) = plan::plan(session, body) else { return whole };
        let boxes = plan.arrange(body, |id, width| {
            let heights = [0, A_FEW_ROWS, body.height.into()];
            let measured = self.pane(id).map(|pane| pane.measure(context, width, heights));
            let [needed, comfortable, wished] = measured.unwrap_or([1; 3]);
            let first = plan::first_rows(id, session.is_dead_end());
            Demand { needed, first, comfortable, wished, is_window: plan::is_window(id) }
        });
        self.placed = boxes.iter().map(|(id, _)| *id).collect();
        // A pane that has no place of its own gets the whole screen while it has the focus.
        if self.placed.contains(&self.focused_id()) { boxes } else { whole }
    }

    pub fn draw(
        &mut self,
        session: Option<&Session>,
        canvas: &mut Canvas<'_>,
        body: Rect,
    ) -> Drawn {
        let context = self.context(session);
        let boxes = self.arrange(context, body);
        canvas.borders(boxes.iter().map(|(_, area)| *area));
        self.drawn = boxes.iter().map(|(id, _)| *id).collect();
        let focused = self.focused_id();
        let mut all = Drawn::default();
        for (id, area) in boxes {
            if let Some(pane) = self.pane(id) {
                let drawn = pane.draw(context, canvas, area, id == focused);
                all.has_more |= drawn.has_more;
                all.cut_row = all.cut_row.or(drawn.cut_row);
            }
        }
        all
    }

    /// Something else has been drawn in place of the panes, so that no click can reach them.
    pub fn hide(&mut self) {
        self.drawn.clear();
    }
}
