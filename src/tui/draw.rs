//! Draws the header, the panes and the footer.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};

use super::app::App;
use super::canvas::{Canvas, Piece, Tone};
use super::layout::{self, LEAST_HEIGHT, LEAST_WIDTH, Needs};
use super::panes::{Pane, preview};
use crate::debugger::{COMMANDS, Debugger};
use crate::model::{Bound, Status};
use crate::text::{counted, listed, thousands};

fn line(area: Rect, row: u16) -> Rect {
    Rect { y: area.y + row, height: 1, ..area }
}

pub fn draw(app: &mut App, frame: &mut Frame<'_>) {
    let screen = frame.area();
    let mut canvas = Canvas { buffer: frame.buffer_mut(), look: app.look };
    app.is_filtering = false;
    if screen.width < LEAST_WIDTH || screen.height < LEAST_HEIGHT {
        app.areas.clear();
        let text = format!(
            "Too small: dcps needs {LEAST_WIDTH}×{LEAST_HEIGHT}, and this terminal is {}×{}.",
            screen.width, screen.height
        );
        let text = app.question.as_ref().map_or(text, |question| question.text.clone());
        for (text, row) in
            app.look.wrap(&text, screen.width.into()).into_iter().zip(0..screen.height)
        {
            canvas.write(line(screen, row), &[(text, Tone::Plain)]);
        }
        return;
    }
    app.prepare();
    let body = Rect { y: 1, height: screen.height - 2, ..screen };
    header(app, &mut canvas, line(screen, 0).inner(Margin::new(1, 0)));
    let mut cursor = None;
    if app.editor.is_some() {
        cursor = editor(app, &mut canvas, body);
    } else {
        let boxes = arrange(app, body);
        canvas.borders(boxes.iter().map(|pane| pane.1));
        app.areas =
            boxes.iter().map(|&(pane, area)| (pane, area.inner(Margin::new(1, 1)))).collect();
        boxes.into_iter().for_each(|(which, area)| pane(app, &mut canvas, which, area));
    }
    if let Some(position) = footer(app, &mut canvas, screen).or(cursor) {
        frame.set_cursor_position(position);
    }
}

fn arrange(app: &App, body: Rect) -> Vec<(Pane, Rect)> {
    let (Some(debugger), None, false) = (&app.debugger, app.overlay, app.is_zoomed) else {
        return vec![(app.focused(), body)];
    };
    let width = usize::from(layout::main_column(body).width);
    let rows = |pane: Pane, width: usize| app.rows(pane, width).len.min(1000) as u16;
    let is_program = app.scene.as_ref().is_some_and(|scene| !scene.view.state.is_empty());
    let needs = Needs {
        above: debugger.layer().map(|_| if is_program { Pane::Source } else { Pane::Layers }),
        state_rows: if is_program { rows(Pane::State, width / 3) } else { 3 },
        move_rows: rows(Pane::Moves, width) + 1,
        why_rows: rows(Pane::Why, width - 5),
    };
    let boxes = layout::arrange(body, &needs);
    // A pane that has no room of its own gets the whole screen while it has the focus.
    if boxes.iter().any(|pane| pane.0 == app.focus) { boxes } else { vec![(app.focus, body)] }
}

fn pane(app: &mut App, canvas: &mut Canvas<'_>, which: Pane, area: Rect) {
    let (inner, is_focused) = (area.inner(Margin::new(1, 1)), app.focused() == which);
    let effect = app
        .debugger
        .as_ref()
        .zip(app.selected_move())
        .filter(|_| which == Pane::Moves && inner.height > 1)
        .map(|(debugger, candidate)| preview(debugger, candidate));
    let height = inner.height - u16::from(effect.is_some());
    let number = Pane::NUMBERED
        .iter()
        .position(|&pane| pane == which)
        .map(|at| format!("{} ", at + 1))
        .unwrap_or_default();
    let is_filtering = app.with_rows(which, |list, rows| {
        let (is_filtering, window) = (list.update(rows), list.window(rows, height.into()));
        let filter = if list.filter.is_empty() {
            String::new()
        } else {
            format!(" /{}{}", list.filter, if is_filtering { "…" } else { "" })
        };
        let title = if is_focused {
            format!("[{number}{}{filter}]", rows.title)
        } else {
            format!(" {number}{}{filter} ", rows.title)
        };
        let more = match (window.len() < list.len(rows), is_focused) {
            (false, _) => String::new(),
            (true, true) => {
                format!(" {}/{} ", thousands(list.selected + 1), thousands(list.len(rows)))
            }
            (true, false) => format!(" +{} ", thousands(list.len(rows) - window.len())),
        };
        canvas.row(
            line(area, 0).inner(Margin::new(1, 0)),
            &[(title, if is_focused { Tone::Changed } else { Tone::Strong })],
            &[(more, Tone::Faint)],
        );
        for ((row, index), y) in list.rows(rows, window.clone()).into_iter().zip(window).zip(0..) {
            let (area, is_selected) =
                (line(inner, y), index == list.selected && (is_focused || which == Pane::Moves));
            canvas.write(area, &[(if is_selected { ">" } else { " " }.to_owned(), Tone::Strong)]);
            let indent = if is_focused || which == Pane::Moves { 2 } else { 1 };
            canvas.row(
                Rect { x: area.x + indent, width: area.width.saturating_sub(indent + 1), ..area },
                &row.left,
                &row.right,
            );
            if is_selected && is_focused {
                canvas.highlight(area);
            }
        }
        is_filtering
    });
    app.is_filtering |= is_filtering;
    if let Some(effect) = effect {
        canvas.write(line(inner, height), &[(format!("  ↳ {effect}"), Tone::Faint)]);
    }
}

fn status(app: &App, debugger: &Debugger) -> Piece {
    let (word, tone) = match app.scene.as_ref().map(|scene| scene.status) {
        _ if app.next_play.is_some() => ("playing", Tone::Changed),
        Some(Status::Target) if debugger.aims_at_failure() => ("FAILED (target)", Tone::Bad),
        Some(Status::Target) => ("TARGET", Tone::Good),
        Some(Status::Stuck) if debugger.machine().is_deadlock() => ("STUCK: deadlock", Tone::Bad),
        Some(Status::Stuck) => ("STUCK", Tone::Bad),
        Some(Status::Finished) => ("finished", Tone::Plain),
        Some(Status::MustSwitch) => ("must switch", Tone::Plain),
        _ => ("running", Tone::Plain),
    };
    (word.to_owned(), tone)
}

fn header(app: &App, canvas: &mut Canvas<'_>, area: Rect) {
    let Some(debugger) = &app.debugger else {
        let about = " · a debugger for dynamic networks of concurrent pushdown systems";
        return canvas.row(
            area,
            &[("dcps".to_owned(), Tone::Strong), (about.to_owned(), Tone::Plain)],
            &[],
        );
    };
    let (model, history) = (debugger.machine().model(), debugger.history());
    let bound = if let Bound::Finite(k) = model.bound { k.to_string() } else { "∞".to_owned() };
    let targets = listed(model.targets.iter().map(|&state| model.states.show(state)), 2, "or");
    let on_disk = debugger.model_file.as_ref().and_then(|file| file.path.file_name());
    let name = on_disk
        .map_or(debugger.source().input.file_name().into(), |name| name.to_string_lossy())
        .into_owned();
    let edited = if debugger.is_edited { " (edited)" } else { "" };
    let followed = debugger.followed.map(|id| format!(" · following {id}")).unwrap_or_default();
    let about = format!(
        "{edited} · K = {bound}{followed} · {}",
        if targets.is_empty() { "no target".to_owned() } else { format!("target {targets}") }
    );
    let branch = if history.branches().len() > 1 {
        format!("branch {} · ", history.current())
    } else {
        String::new()
    };
    let saved = match (debugger.is_unsaved, &debugger.trace_file) {
        (true, _) => " · unsaved",
        (false, Some(_)) => " · saved",
        (false, None) => "",
    };
    let right = [
        (format!("{branch}step {}/{} · ", history.cursor(), history.len()), Tone::Plain),
        status(app, debugger),
        (saved.to_owned(), Tone::Faint),
    ];
    let room =
        right.iter().map(|piece| canvas.look.width(&piece.0) as u16).sum::<u16>().min(area.width);
    canvas.write(
        Rect { width: (area.width - room).saturating_sub(1), ..area },
        &[(name, Tone::Strong), (about, Tone::Plain)],
    );
    canvas.write(Rect { x: area.right() - room, width: room, ..area }, &right);
}

/// Rows for the errors under the editor.
const ERROR_ROWS: u16 = 4;

fn editor(app: &App, canvas: &mut Canvas<'_>, body: Rect) -> Option<(u16, u16)> {
    let editor = app.editor.as_ref()?;
    let text = Rect { height: body.height - ERROR_ROWS - 1, ..body };
    let below = Rect { y: text.bottom() - 1, height: ERROR_ROWS + 2, ..body };
    canvas.borders([text, below].into_iter());
    let errors = editor.errors.as_deref().unwrap_or_default();
    let verdict = match editor.errors {
        None => (" checking ".to_owned(), Tone::Faint),
        Some(_) if errors.is_empty() => (" no errors ".to_owned(), Tone::Good),
        Some(_) => (format!(" {} ", counted(errors.len(), "error")), Tone::Bad),
    };
    canvas.write(
        line(text, 0).inner(Margin::new(1, 0)),
        &[("[Edit the source]".to_owned(), Tone::Changed)],
    );
    canvas.write(line(below, 0).inner(Margin::new(1, 0)), &[verdict]);
    let (look, inner) = (canvas.look, below.inner(Margin::new(2, 1)));
    let located = |(line, message): &(usize, String)| {
        if *line > 0 { format!("line {line}: {message}") } else { message.clone() }
    };
    for (text, row) in errors
        .iter()
        .flat_map(|error| look.wrap(&located(error), inner.width.into()))
        .zip(0..inner.height)
    {
        canvas.write(line(inner, row), &[(text, Tone::Bad)]);
    }
    editor.field.draw(text.inner(Margin::new(1, 1)), canvas.buffer)
}

/// The keys that matter most just now.
fn key_hints(app: &App) -> Vec<(&'static str, &'static str)> {
    let enter = match app.focused() {
        _ if app.editor.is_some() => {
            return vec![
                ("Ctrl-S", "apply and write"),
                ("Ctrl-T", "only apply"),
                ("Esc", "set aside"),
                ("Ctrl-G", "discard"),
            ];
        }
        Pane::Picker => {
            return vec![
                ("Enter", "open"),
                ("j/k", "move"),
                ("/", "filter"),
                ("?", "help"),
                ("q", "quit"),
            ];
        }
        Pane::Tree => {
            return vec![
                ("Enter", "go"),
                ("c", "compare with current"),
                ("n", "name"),
                ("d", "drop"),
                ("Esc", "close"),
            ];
        }
        Pane::Help | Pane::Output => {
            return vec![("j/k", "scroll"), ("/", "filter"), ("Esc", "close")];
        }
        Pane::Explanation | Pane::Comparison(..) => {
            return vec![
                ("Enter", "go to the step"),
                ("j/k", "move"),
                ("/", "filter"),
                ("Esc", "close"),
            ];
        }
        Pane::Moves => "take",
        Pane::Inactive | Pane::Switches => "switch",
        Pane::Stack => "origin",
        Pane::Source => "break",
        Pane::State | Pane::Layers | Pane::Why | Pane::History => "go",
    };
    let table = COMMANDS
        .iter()
        .filter(|spec| !spec.brief.is_empty())
        .filter_map(|spec| Some((*spec.keys.first()?, spec.brief)));
    let mut hints: Vec<_> = [("Enter", enter), ("←/→", "step")].into_iter().chain(table).collect();
    hints.sort_by_key(|hint| hint.0 == "q");
    hints
}

/// Text that needs more than its row grows upwards, over the panes.
fn write_up(canvas: &mut Canvas<'_>, row: Rect, (text, tone): &Piece) {
    for (text, up) in
        canvas.look.wrap(text, usize::from(row.width) - 2).into_iter().take(4).rev().zip(0..)
    {
        let row = Rect { y: row.y - up, ..row };
        canvas.clear(row);
        canvas.write(row, &[(format!(" {text}"), *tone)]);
    }
}

/// Returns the prompt's cursor.
fn footer(app: &App, canvas: &mut Canvas<'_>, screen: Rect) -> Option<(u16, u16)> {
    let last = line(screen, screen.height - 1);
    let progress = app.background.search.running().map(|budget| {
        format!("{}: {} visited. Esc cancels.", app.searching, thousands(budget.explored()))
    });
    let progress = progress
        .or(app.walk.as_ref().map(|_| "running. Esc interrupts.".to_owned()))
        .map(|text| (text, Tone::Changed));
    if let Some(question) = &app.question {
        write_up(canvas, last, &(question.text.clone(), Tone::Changed));
    } else if let Some(prompt) = &app.prompt {
        if !prompt.is_filter {
            let (words, spec) = prompt.advice(app.debugger.as_ref());
            let advice = match (spec, app.default_trace_name()) {
                (Some(spec), Some(name)) if spec.name == "save" => {
                    format!("Type a file name, or press Enter for {name}")
                }
                (Some(spec), _) if words.is_empty() => format!("{}: {}", spec.usage(), spec.help),
                _ => canvas.look.fit(&words.join("  "), usize::from(screen.width) - 2),
            };
            write_up(
                canvas,
                line(screen, last.y - 1),
                &app.message.clone().unwrap_or((advice.trim_end().to_owned(), Tone::Faint)),
            );
        }
        canvas.write(last, &[(if prompt.is_filter { "/" } else { ":" }.to_owned(), Tone::Strong)]);
        return prompt.field.draw(Rect { x: 1, width: last.width - 1, ..last }, canvas.buffer);
    } else if let Some(message) = app.message.as_ref().or(progress.as_ref()) {
        write_up(canvas, last, message);
    } else {
        let mut hints = key_hints(app);
        let width = |hints: &[(&str, &str)]| {
            hints.iter().map(|(key, brief)| app.look.width(key) + brief.len() + 3).sum::<usize>()
        };
        while hints.len() > 4 && width(&hints) > usize::from(last.width) + 1 {
            hints.remove(hints.len() - 4);
        }
        let pieces = hints.into_iter().enumerate().flat_map(|(at, (key, brief))| {
            [
                (format!("{}{key}", if at == 0 { " " } else { "  " }), Tone::Strong),
                (format!(" {brief}"), Tone::Plain),
            ]
        });
        canvas.write(last, &pieces.collect::<Vec<_>>());
    }
    None
}
