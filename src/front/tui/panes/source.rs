//! The source, with where each thread stands and the breakpoints.

use std::collections::BTreeMap;

use super::content::{Content, Context};
use crate::base::text::counted;
use crate::front::tui::canvas::{Piece, Tone};
use crate::front::tui::highlight::{Highlighter, Language};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::front::tui::scene::ProgramScene;
use crate::lang::Format;
use crate::session::debugger::{Candidate, Debugger};
use crate::system::narrate;
use crate::system::program::Location;
use crate::system::table::{Move, ThreadId};

/// In a narrower pane, indentation is halved.
const ROOMY: usize = 72;
const MOST_NAMED: usize = 3;
const HANGING_INDENT: usize = 2;

/// A line of one of the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    file: usize,
    line: usize,
}

impl From<Location> for Place {
    fn from(location: Location) -> Self {
        Place { file: location.file.into(), line: location.line as usize }
    }
}

/// What stands at a line.
enum Occupant {
    Thread(ThreadId),
    /// Something of a layer above the rules, by its name.
    Named(String),
}

impl Occupant {
    fn piece(&self) -> Piece {
        match self {
            Occupant::Thread(id) => (id.to_string(), Tone::Thread(*id)),
            Occupant::Named(name) => (name.clone(), Tone::Strong),
        }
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
    /// Who stands at each line, and the thread that was shown when that was worked out.
    standing: BTreeMap<Place, Vec<Occupant>>,
    shown: ThreadId,
    /// The lines that have a breakpoint, and whether one of each is enabled.
    breakpoints: BTreeMap<Place, bool>,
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
            Format::C | Format::PreprocessedC => Language::C,
            _ => Language::Model,
        };
        let text = file_of(debugger, self.file).map_or("", |(_, text)| text);
        self.highlighter = Some((wanted.0, wanted.1, Highlighter::new(language, text)));
    }
}

impl Content for Source {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let debugger = context.session?.debugger();
        let (_, text) = file_of(debugger, self.file)?;
        let (.., highlighter) = self.highlighter.as_ref()?;
        let current = self.followed.map(|(_, place)| place);
        let failed = context.program().and_then(|(_, it)| it.fault_location()).map(Place::from);
        let gutter = match debugger.world() {
            Some(world) => ThreadId(world.next_thread().0 - 1).to_string().len(),
            None => self.standing.values().map(|here| here[0].piece().0.len()).max().unwrap_or(0),
        };
        let digits = highlighter.line_count().to_string().len();
        let name = match debugger.world().filter(|world| world.program().files().len() > 1) {
            Some(world) => narrate::short_name(world, self.file).into(),
            None => debugger.source_name(),
        };
        let title = format!("Source · {name}");
        let rows = Rows::each(title, highlighter.line_count(), move |index| {
            let place = Place { file: self.file, line: index + 1 };
            let here = self.standing.get(&place).map_or(&[][..], Vec::as_slice);
            let (first, first_tone) =
                here.first().map_or((String::new(), Tone::Plain), Occupant::piece);
            let (pointer, tone) = match Some(place) {
                place if place == failed => ('✗', Tone::Bad),
                place if place == current => ('▶', Tone::Changed),
                _ => (' ', Tone::Faint),
            };
            let mut row = Row::new(format!("{first:>gutter$}"), first_tone)
                .and(format!("{pointer}{:>digits$}", place.line), tone)
                .and(stop_sign(self.breakpoints.get(&place).copied()), Tone::Bad);
            let code = highlighter.line(text, place.line, context.width < ROOMY);
            let indent = code.first().map_or(0, |(text, _)| text.len() - text.trim_start().len());
            row.hanging = context.look.width_of(&row.left) + indent + HANGING_INDENT;
            for (text, own_tone) in code {
                let is_stressed = pointer != ' ' && own_tone == Tone::Plain;
                row = row.and(text, if is_stressed { Tone::Strong } else { own_tone });
            }
            match here {
                [] | [_] => {}
                [_, others @ ..] if others.len() <= MOST_NAMED => {
                    for (name, tone) in others.iter().map(Occupant::piece) {
                        row = row.right(format!("+{name}"), tone);
                    }
                }
                [_, others @ ..] => {
                    row = row.right(format!("+{}", counted(others.len(), "thread")), Tone::Strong)
                }
            }
            row.about(Subject::Line { file: place.file, line: place.line })
        });
        Some(Rows { wraps: true, ..rows })
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let session = context.session?;
        let debugger = session.debugger();
        if std::mem::replace(&mut self.shown, session.shown_thread()) != self.shown || is_new {
            self.standing = standing(context);
            self.breakpoints.clear();
            for it in debugger.breakpoint_lines() {
                let place = Place { file: it.file, line: it.line };
                *self.breakpoints.entry(place).or_default() |= it.is_enabled;
            }
        }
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

fn stop_sign(is_enabled: Option<bool>) -> &'static str {
    match is_enabled {
        Some(true) => "●",
        Some(false) => "○",
        None => " ",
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

/// Who stands at each line. On its line, the thread whose stack is shown comes first.
fn standing(context: Context<'_>) -> BTreeMap<Place, Vec<Occupant>> {
    let mut lines: BTreeMap<Place, Vec<Occupant>> = BTreeMap::new();
    if let Some((_, scene)) = context.table() {
        for (line, name) in &scene.view.positions {
            let place = Place { file: 0, line: *line };
            lines.entry(place).or_default().push(Occupant::Named(name.clone()));
        }
    }
    if let Some((session, scene)) = context.program() {
        let world = &scene.world;
        let shown = session.shown_thread();
        let others = world.threads().filter(|thread| thread.id != shown);
        for thread in world.thread(shown).into_iter().chain(others) {
            if let Some(location) = world.location(thread) {
                lines.entry(location.into()).or_default().push(Occupant::Thread(thread.id));
            }
        }
    }
    lines
}
