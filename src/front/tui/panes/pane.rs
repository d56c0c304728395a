//! One pane: its content, with its own selection, scrolling and filter.

use std::ops::Range;

use ratatui::layout::{Margin, Rect};

use super::content::{Content, Context};
use crate::base::text::{counted, thousands};
use crate::front::tui::canvas::{Canvas, Tone, row_of};
use crate::front::tui::list::List;
use crate::front::tui::rows::{Row, Rows, Subject};

/// Columns of a box that are not its rows': two borders, the cursor, and a space.
const TRIM: u16 = 4;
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

    /// The space that a row leaves at the right when the cursor is before it. Running text needs
    /// that column more.
    fn right_margin(self) -> u16 {
        u16::from(!matches!(self, PaneId::Why | PaneId::Source))
    }
}

/// What is left over from drawing.
#[derive(Default)]
pub struct Drawn {
    /// Whether there is more to work out, in another frame.
    pub has_more: bool,
    /// The text of the row under the cursor, if it did not fit and a whole line would hold more.
    pub cut_row: Option<String>,
}

pub struct Pane {
    pub id: PaneId,
    content: Box<dyn Content>,
    list: List,
    /// Its box, as last drawn, and the rows of that box that the list had.
    area: Rect,
    list_area: Rect,
    /// The row that was drawn on each line of that.
    drawn_rows: Vec<usize>,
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
            drawn_rows: Vec::new(),
            seen: None,
        }
    }

    pub fn list(&self) -> &List {
        &self.list
    }

    /// A line of the source means little without those around it, so there it is a search.
    pub fn set_filter(&mut self, filter: &str) {
        match self.id {
            PaneId::Source => self.list.search(filter),
            _ => self.list.set_filter(filter),
        }
    }

    /// Returns whether there is a search to go on with.
    pub fn next_match(&mut self, context: Context<'_>, forwards: bool) -> bool {
        self.with_rows(context, |list, _| list.next_match(forwards)) == Some(true)
    }

    /// Brings the content up to date, and gives it the size of the box.
    fn prepare<'a>(&mut self, context: Context<'a>) -> Context<'a> {
        let width = self.area.width.saturating_sub(TRIM + self.id.right_margin()).into();
        let height = self.area.height.saturating_sub(2).into();
        let context = Context { width, height, ..context };
        let revision = context.session.map(|session| session.revision());
        let is_new = std::mem::replace(&mut self.seen, revision) != revision;
        if is_new {
            self.list.rescan();
        }
        if let Some(row) = self.content.follow(context, is_new) {
            if let Some(rows) = self.content.rows(context).filter(|_| self.list.is_filtered()) {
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

    /// Selects what is drawn on a line of the screen, if anything. Tells whether it was selected.
    pub fn click(&mut self, line: u16) -> Option<bool> {
        let row = self.drawn_rows.get(usize::from(line.checked_sub(self.list_area.y)?))?;
        Some(self.list.click(*row))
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
        let has_heading = inner.height > 1 && !self.list.is_filtered();
        let heading = rows.heading.as_ref().filter(|_| has_heading);
        let has_footnote = usize::from(inner.height) > rows.len.min(ROWS_BEFORE_FOOTNOTE);
        let footnote = rows.footnote.as_ref().filter(|_| has_footnote);
        let above = u16::from(heading.is_some());
        let height = inner.height - above - u16::from(footnote.is_some());
        if inner.width != self.list_area.width {
            self.list.centre(height.into());
        }
        self.list_area = Rect { y: inner.y + above, height, ..inner };
        // The selected move is previewed wherever the focus is, so that one is always marked.
        let has_cursor = is_focused || self.id == PaneId::Moves;
        let width = context.width;
        let lines_of = |row: &Row| row.wrapped(context.look, width).len();
        let mut window = self.list.window(&rows, height.into(), lines_of);
        if self.id == PaneId::Why && !is_focused {
            self.end_with_a_sentence(&rows, &mut window, canvas);
        }
        let mut drawn = Drawn { has_more: is_filtering, cut_row: None };
        self.drawn_rows.clear();
        for (mut row, at) in self.list.rows(&rows, window.clone()).into_iter().zip(window.clone()) {
            drawn.has_more |= row.is_pending;
            if !self.list.filter().is_empty() && !self.list.is_filtered() {
                row = row.with_found(self.list.filter());
            }
            let is_selected = has_cursor && at == self.list.selected();
            let mut parts = if rows.wraps { row.wrapped(context.look, width) } else { vec![row] };
            let lines_left = usize::from(height) - self.drawn_rows.len();
            if parts.len() > lines_left && lines_left > 0 {
                parts[lines_left - 1].left.push((" …".to_owned(), Tone::Faint));
            }
            let lines = (self.drawn_rows.len() as u16..height).map(|y| row_of(self.list_area, y));
            for (index, (part, line)) in parts.iter().zip(lines).enumerate() {
                self.drawn_rows.push(at);
                let fits = draw_row(canvas, self.text_area(line, has_cursor), part);
                if is_selected && index == 0 {
                    canvas.write(line, &[(">".to_owned(), Tone::Strong)]);
                }
                if is_selected && is_focused {
                    canvas.highlight(line);
                    let is_cramped =
                        area.width < canvas.buffer.area.width || !part.right.is_empty();
                    drawn.cut_row = (!fits && is_cramped).then(|| part.words());
                }
            }
        }
        if let Some(heading) = heading {
            draw_row(
                canvas,
                self.text_area(row_of(inner, 0), has_cursor),
                &heading(window.clone()),
            );
        }
        if let Some(footnote) = footnote {
            let line = row_of(inner, self.drawn_rows.len() as u16);
            draw_row(canvas, self.text_area(line, has_cursor), footnote);
        }
        let title = self.title(&rows, window.len(), is_focused, is_filtering);
        canvas.row(row_of(area, 0).inner(Margin::new(1, 0)), &title.left, &title.right);
        drawn
    }

    /// Leaves out a last sentence that fits only in part, and says so in its place.
    fn end_with_a_sentence(
        &self,
        rows: &Rows<'_>,
        window: &mut Range<usize>,
        canvas: &mut Canvas<'_>,
    ) {
        let with_next = self.list.rows(rows, window.start..window.end + 1);
        if !with_next.get(window.len()).is_some_and(|next| next.is_continuation) {
            return;
        }
        let last_begins = with_next.iter().rposition(|row| !row.is_continuation);
        if let Some(whole @ 1..) = last_begins {
            window.end = window.start + whole;
            let rest = Row::new("… w tells the rest", Tone::Faint);
            draw_row(canvas, self.text_area(row_of(self.list_area, whole as u16), false), &rest);
        }
    }

    /// A line without its margins, and without the cursor's column if it has one.
    fn text_area(&self, line: Rect, has_cursor: bool) -> Rect {
        let (left, right) = if has_cursor { (2, self.id.right_margin()) } else { (1, 1) };
        Rect { x: line.x + left, width: line.width.saturating_sub(left + right), ..line }
    }

    /// With how much is hidden.
    fn title(&self, rows: &Rows<'_>, shown: usize, is_focused: bool, is_filtering: bool) -> Row {
        let mut text = self.id.key().map(|key| format!("{key} ")).unwrap_or_default() + &rows.title;
        if !self.list.filter().is_empty() {
            text += &format!(" /{}{}", self.list.filter(), if is_filtering { "…" } else { "" });
            text += &match self.list.match_count() {
                _ if self.list.is_filtered() || is_filtering => String::new(),
                (_, 0) => ": not found".to_owned(),
                (Some(at), count) => format!(": {} of {}", thousands(at + 1), thousands(count)),
                (None, count) => format!(": {}", counted(count, "line")),
            };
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
fn draw_row(canvas: &mut Canvas<'_>, area: Rect, row: &Row) -> bool {
    let room = usize::from(canvas.split(area.width, &row.left, &row.right).0);
    let fits = canvas.look.width_of(&row.left) <= room;
    match fits {
        true => canvas.row(area, &row.left, &row.right),
        false => canvas.row(area, &row.keeping_value(canvas.look, room).left, &row.right),
    }
    fits
}
