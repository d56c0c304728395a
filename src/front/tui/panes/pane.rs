//! One pane: its content, with its own selection, scrolling and filter.

use ratatui::layout::{Margin, Rect};

use super::content::{Content, Context};
use crate::base::text::thousands;
use crate::front::tui::canvas::{Canvas, Tone, row_of};
use crate::front::tui::list::List;
use crate::front::tui::rows::{Row, Rows, Subject};

/// Columns of a box that are not its rows': two borders, the cursor, and a space on each side.
const TRIM: u16 = 5;
const ROWS_BEFORE_FOOTNOTE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PaneId {
    State,
    Stack,
    Inactive,
    Switches,
    Moves,
    Why,
    History,
    Source,
    Layers,
    Output,
    // The rest cover the whole screen until they are closed.
    Explanation,
    Tree,
    Comparison,
    Text,
    Help,
    Picker,
}

impl PaneId {
    /// The digit that focuses it.
    pub fn key(self) -> Option<usize> {
        Some(match self {
            PaneId::State => 1,
            PaneId::Stack => 2,
            PaneId::Inactive => 3,
            PaneId::Switches => 4,
            PaneId::Moves => 5,
            PaneId::Why => 6,
            PaneId::History => 7,
            PaneId::Source => 8,
            PaneId::Layers | PaneId::Output => 9,
            _ => return None,
        })
    }
}

/// What is left over from drawing.
#[derive(Default)]
pub struct Drawn {
    /// Whether there is more to work out, in another frame.
    pub has_more: bool,
    /// The text of the row under the cursor, if it did not fit.
    pub cut_row: Option<String>,
}

pub struct Pane {
    pub id: PaneId,
    content: Box<dyn Content>,
    list: List,
    /// Its box, as last drawn, and the rows of that box that the list had.
    area: Rect,
    list_area: Rect,
    /// The revision of the session that the content has seen.
    seen: Option<u64>,
}

impl Pane {
    pub fn new(id: PaneId, content: impl Content + 'static) -> Self {
        Pane {
            id,
            content: Box::new(content),
            list: List::default(),
            area: Rect::new(0, 0, 80, 22),
            list_area: Rect::ZERO,
            seen: None,
        }
    }

    pub fn list(&self) -> &List {
        &self.list
    }

    pub fn set_filter(&mut self, filter: &str) {
        self.list.set_filter(filter);
    }

    /// Brings the content up to date, and gives it the size of the box.
    fn prepare<'a>(&mut self, context: Context<'a>) -> Context<'a> {
        let width = self.area.width.saturating_sub(TRIM).into();
        let height = self.area.height.saturating_sub(2).into();
        let context = Context { width, height, ..context };
        let revision = context.session.map(|session| session.revision());
        let is_new = std::mem::replace(&mut self.seen, revision) != revision;
        if is_new {
            self.list.rescan();
        }
        if let Some(row) = self.content.follow(context, is_new) {
            if let Some(rows) =
                self.content.rows(context).filter(|_| !self.list.filter().is_empty())
            {
                self.list.update(&rows);
            }
            self.list.select(row);
        }
        context
    }

    fn with_rows<T>(
        &mut self,
        context: Context<'_>,
        act: impl FnOnce(&mut List, &Rows<'_>) -> T,
    ) -> Option<T> {
        let context = self.prepare(context);
        let rows = self.content.rows(context)?;
        self.list.update(&rows);
        Some(act(&mut self.list, &rows))
    }

    /// Whether it still has a meaning.
    pub fn is_valid(&mut self, context: Context<'_>) -> bool {
        self.with_rows(context, |_, _| ()).is_some()
    }

    /// The rows that it would fill in a box of this width, given each of these heights.
    pub fn measure<const N: usize>(
        &mut self,
        context: Context<'_>,
        width: u16,
        heights: [usize; N],
    ) -> [usize; N] {
        self.area.width = width;
        let context = self.prepare(context);
        let rows = |height| self.content.rows(Context { height, ..context });
        heights.map(|height| rows(height).map_or(1, |rows| rows.height()))
    }

    pub fn move_selection(&mut self, context: Context<'_>, by: isize) {
        self.with_rows(context, |list, rows| {
            list.move_by(by);
            list.update(rows);
        });
    }

    /// The selection, among all rows.
    pub fn selected_index(&mut self, context: Context<'_>) -> Option<usize> {
        self.with_rows(context, |list, _| list.selected_index())?
    }

    pub fn selected_subject(&mut self, context: Context<'_>) -> Subject {
        let row = self.with_rows(context, |list, rows| list.selected_row(rows));
        row.flatten().map(|row| row.subject).unwrap_or_default()
    }

    /// Opens or closes the selected row.
    pub fn toggle(&mut self, context: Context<'_>) {
        let subject = self.selected_subject(context);
        let context = self.prepare(context);
        self.content.toggle(context, &subject);
        self.list.rescan();
    }

    /// Whether a cell lies among its rows or in its title.
    pub fn is_at(&self, column: u16, row: u16) -> bool {
        let Rect { x, y, width, height } = self.area;
        (x + 1..x + width - 1).contains(&column) && (y..y + height - 1).contains(&row)
    }

    /// Selects what is drawn on a row of the screen. Returns whether it was selected already.
    pub fn click(&mut self, row: u16) -> bool {
        row.checked_sub(self.list_area.y).is_some_and(|row| self.list.click(row.into()))
    }

    /// Draws all but the border.
    pub fn draw(
        &mut self,
        context: Context<'_>,
        canvas: &mut Canvas<'_>,
        area: Rect,
        is_focused: bool,
    ) -> Drawn {
        if self.id == PaneId::Source && !self.list_area.is_empty() {
            self.list.follow_top(area.y as isize - self.area.y as isize);
        }
        self.area = area;
        let context = self.prepare(context);
        let Some(rows) = self.content.rows(context) else { return Drawn::default() };
        let is_filtering = self.list.update(&rows);
        // The rows of the list matter more than what stands around them.
        let inner = area.inner(Margin::new(1, 1));
        let has_heading = inner.height > 1 && self.list.filter().is_empty();
        let heading = rows.heading.as_ref().filter(|_| has_heading);
        let has_footnote = usize::from(inner.height) > rows.len.min(ROWS_BEFORE_FOOTNOTE);
        let footnote = rows.footnote.as_ref().filter(|_| has_footnote);
        let above = u16::from(heading.is_some());
        let height = inner.height - above - u16::from(footnote.is_some());
        if inner.width != self.list_area.width {
            self.list.centre(height.into());
        }
        self.list_area = Rect { y: inner.y + above, height, ..inner };
        let window = self.list.window(&rows, height.into());
        // The selected move is previewed wherever the focus is, so that one is always marked.
        let has_cursor = is_focused || self.id == PaneId::Moves;
        let mut drawn = Drawn { has_more: is_filtering, cut_row: None };
        for (at, row) in self.list.rows(&rows, window.clone()).iter().enumerate() {
            let line = row_of(self.list_area, at as u16);
            let fits = draw_row(canvas, line, row, has_cursor);
            drawn.has_more |= row.is_pending;
            if !has_cursor || window.start + at != self.list.selected() {
                continue;
            }
            canvas.write(line, &[(">".to_owned(), Tone::Strong)]);
            if is_focused {
                canvas.highlight(line);
                drawn.cut_row = (!fits).then(|| row.words());
            }
        }
        if let Some(heading) = heading {
            draw_row(canvas, row_of(inner, 0), &heading(window.clone()), has_cursor);
        }
        if let Some(footnote) = footnote {
            draw_row(canvas, row_of(inner, window.len() as u16), footnote, has_cursor);
        }
        let title = self.title(&rows, window.len(), is_focused, is_filtering);
        canvas.row(row_of(area, 0).inner(Margin::new(1, 0)), &title.left, &title.right);
        drawn
    }

    /// With how much is hidden.
    fn title(&self, rows: &Rows<'_>, shown: usize, is_focused: bool, is_filtering: bool) -> Row {
        let mut text = self.id.key().map(|key| format!("{key} ")).unwrap_or_default() + &rows.title;
        if !self.list.filter().is_empty() {
            text += &format!(" /{}{}", self.list.filter(), if is_filtering { "…" } else { "" });
        }
        let title = match is_focused {
            true => Row::new(format!("[{text}]"), Tone::Changed),
            false => Row::new(format!(" {text} "), Tone::Strong),
        };
        let len = self.list.len(rows);
        let count = thousands(len - shown);
        let hidden = match is_focused {
            _ if len == shown => return title,
            true => format!(" {}/{} ", thousands(self.list.selected() + 1), thousands(len)),
            false if text.len() + count.len() + 12 > self.area.width.into() => format!("+{count}"),
            false => format!(" {count} more "),
        };
        title.right(hidden, Tone::Faint)
    }
}

/// Returns whether its left part fits.
fn draw_row(canvas: &mut Canvas<'_>, line: Rect, row: &Row, has_cursor: bool) -> bool {
    let indent = if has_cursor { 2 } else { 1 };
    let area = Rect { x: line.x + indent, width: line.width.saturating_sub(indent + 1), ..line };
    canvas.row(area, &row.left, &row.right)
}
