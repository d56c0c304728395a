//! The source, with where each thread stands and the breakpoints.

use std::collections::BTreeMap;

use super::content::{Content, Context};
use crate::debugger::{Candidate, Debugger};
use crate::model::{Move, ThreadId};
use crate::program::Location;
use crate::source::Format;
use crate::text::listed;
use crate::tui::canvas::{Piece, Tone};
use crate::tui::highlight::{Highlighter, Language};
use crate::tui::rows::{Row, Rows, Subject};
use crate::tui::scene::ProgramScene;

/// In a narrower pane, indentation is halved.
const ROOMY: usize = 72;
const MOST_NAMED: usize = 3;

/// A line of one of the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Place {
    file: usize,
    line: usize,
}

impl From<Location> for Place {
    fn from(location: Location) -> Self {
        Place { file: location.file.into(), line: location.line as usize }
    }
}

/// The name and the text of a file, as a program's locations number them.
pub fn file_of(debugger: &Debugger, file: usize) -> Option<(&str, &str)> {
    match debugger.world() {
        Some(world) => world.program().files().get(file).map(|it| (&*it.name, &*it.text)),
        None => debugger.input().source(file),
    }
}

#[derive(Default)]
pub struct Source {
    /// The file in view, which need not be that of the current line.
    file: usize,
    /// The step, and the line that was last brought into view for it.
    followed: Option<(usize, Place)>,
    /// With the generation of the debugger and the file that it is for.
    highlighter: Option<(u64, usize, Highlighter)>,
}

impl Source {
    fn prepare(&mut self, debugger: &Debugger) {
        if file_of(debugger, self.file).is_none() {
            self.file = 0;
        }
        let wanted = (debugger.generation, self.file);
        if self.highlighter.as_ref().is_some_and(|it| (it.0, it.1) == wanted) {
            return;
        }
        let language = match debugger.input().format {
            Format::Conc => Language::Conc,
            format if format.is_c() => Language::C,
            _ => Language::Model,
        };
        let text = file_of(debugger, self.file).map_or("", |(_, text)| text);
        self.highlighter = Some((wanted.0, wanted.1, Highlighter::new(language, text)));
    }
}

impl Content for Source {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let debugger = context.session?.debugger();
        let (name, text) = file_of(debugger, self.file)?;
        let (.., highlighter) = self.highlighter.as_ref()?;
        let file = self.file;
        let current = current_place(context).filter(|place| place.file == file);
        let failed = context.program().and_then(|(_, scene)| scene.fault_location());
        let standing = standing(context, file);
        let breakpoints = debugger.breakpoint_lines();
        let gutter = match debugger.world() {
            Some(world) => ThreadId(world.next_thread().0 - 1).to_string().len(),
            None => standing.values().map(|names| names[0].0.len()).max().unwrap_or(0),
        };
        let digits = highlighter.line_count().to_string().len();
        let title = format!("Source · {}", name.rsplit('/').next().unwrap_or(name));
        Some(Rows::each(title, highlighter.line_count(), move |index| {
            let line = index + 1;
            let here = standing.get(&line).map_or(&[][..], Vec::as_slice);
            let (first, first_tone) = here.first().map_or(("", Tone::Plain), |it| (&it.0, it.1));
            let (pointer, tone) = match Some(Place { file, line }) {
                place if place == failed.map(Place::from) => ('✗', Tone::Bad),
                place if place == current => ('▶', Tone::Changed),
                _ => (' ', Tone::Faint),
            };
            let has_breakpoint = breakpoints.iter().any(|&(_, at, on)| (at, on) == (file, line));
            let mut row = Row::new(format!("{first:>gutter$}"), first_tone)
                .and(format!("{pointer}{line:>digits$}"), tone)
                .and(if has_breakpoint { "●" } else { " " }, Tone::Bad);
            for (text, own_tone) in highlighter.line(text, line, context.width < ROOMY) {
                let is_stressed = pointer != ' ' && own_tone == Tone::Plain;
                row = row.and(text, if is_stressed { Tone::Strong } else { own_tone });
            }
            if here.len() > 1 {
                let others = listed(here[1..].iter().map(|it| &it.0), MOST_NAMED, "and");
                row = row.right(format!("+{others}"), here[1].1);
            }
            row.about(Subject::Line { file, line })
        }))
    }

    fn follow(&mut self, context: Context<'_>, _: bool) -> Option<usize> {
        let debugger = context.session?.debugger();
        let now = current_place(context).map(|place| (debugger.history().cursor(), place));
        let moved = now.filter(|_| now != self.followed).map(|(_, place)| place);
        let moved = moved.filter(|place| file_of(debugger, place.file).is_some());
        self.followed = now;
        self.file = moved.map_or(self.file, |place| place.file);
        self.prepare(debugger);
        moved?.line.checked_sub(1)
    }

    /// Goes on to the program's next file.
    fn toggle(&mut self, context: Context<'_>, _: &Subject) {
        if let Some(session) = context.session {
            self.file += 1;
            self.prepare(session.debugger());
        }
    }
}

/// The line that matters most just now.
fn current_place(context: Context<'_>) -> Option<Place> {
    if let Some((session, scene)) = context.program() {
        let location = program_place(scene, session.shown_thread(), session.shown_frame(), context);
        return location.map(Place::from);
    }
    let (run, scene) = context.table()?;
    let line = match (scene.view.positions.first(), context.selected_move) {
        (Some((line, _)), _) => *line,
        (None, Some(Candidate::Plain(action))) => {
            run.machine().model()[action.rule()?].line as usize
        }
        _ => return None,
    };
    (line > 0).then_some(Place { file: 0, line })
}

/// A call that the user has chosen, or else where the run has failed, or where the selected move
/// would go on.
fn program_place(
    scene: &ProgramScene,
    shown: ThreadId,
    frame: usize,
    context: Context<'_>,
) -> Option<Location> {
    let world = &scene.world;
    if shown != world.active().id || frame > 0 {
        let local = world.thread(shown)?.local.as_ref()?;
        return world
            .program()
            .frames(world, local, frame..frame + 1)
            .first()
            .map(|it| it.location);
    }
    let thread = match context.selected_move {
        Some(Candidate::Plain(Move::Switch(id))) => world.thread(*id)?,
        _ => world.active(),
    };
    let last_step = thread.last_step.map(|stamp| stamp.location);
    scene.fault_location().or(world.location(thread)).or(last_step)
}

/// Who stands at each line of a file. On its line, the thread whose stack is shown comes first.
fn standing(context: Context<'_>, file: usize) -> BTreeMap<usize, Vec<Piece>> {
    let mut lines: BTreeMap<usize, Vec<Piece>> = BTreeMap::new();
    if let Some((_, scene)) = context.table() {
        for (line, name) in &scene.view.positions {
            lines.entry(*line).or_default().push((name.clone(), Tone::Strong));
        }
    }
    if let Some((session, scene)) = context.program() {
        let world = &scene.world;
        let shown = session.shown_thread();
        let others = world.threads().filter(|thread| thread.id != shown);
        for thread in world.thread(shown).into_iter().chain(others) {
            let place = world.location(thread).map(Place::from).filter(|it| it.file == file);
            if let Some(place) = place {
                let name = (thread.id.to_string(), Tone::Thread(thread.id));
                lines.entry(place.line).or_default().push(name);
            }
        }
    }
    lines
}
