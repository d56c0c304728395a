//! The top row: the file, what is asked, and where the run stands.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Piece, Tone};
use super::scene::Scene;
use super::session::Session;
use crate::base::question::Question;
use crate::base::text::listed;
use crate::session::debugger::Debugger;
use crate::system::program::Ending;
use crate::system::table::{Bound, Status};

const ABOUT: &str = " · a debugger for the interleavings of concurrent programs";

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, session: Option<&Session>, is_playing: bool) {
    let Some(session) = session else {
        let name = [("dcps".to_owned(), Tone::Strong), (ABOUT.to_owned(), Tone::Plain)];
        return canvas.write(area, &name);
    };
    let debugger = session.debugger();
    let history = debugger.history();
    let mut place = format!("step {}/{} · ", history.cursor(), history.len());
    if history.branches().len() > 1 {
        place = format!("branch {} · {place}", history.current());
    }
    let (word, tone) =
        if is_playing { ("playing".to_owned(), Tone::Changed) } else { status(session) };
    let saved = match (debugger.is_unsaved, &debugger.trace_file) {
        (true, _) => " · unsaved",
        (false, Some(_)) => " · saved",
        (false, None) => "",
    };
    let right = [(place, Tone::Plain), (word, tone), (saved.to_owned(), Tone::Faint)];
    let room = canvas.look.width_of(&right).min(area.width.into()) as u16;
    let left = [(file_name(debugger), Tone::Strong), (settings(debugger), Tone::Plain)];
    canvas.write(Rect { width: (area.width - room).saturating_sub(1), ..area }, &left);
    canvas.write(Rect { x: area.right() - room, width: room, ..area }, &right);
}

fn file_name(debugger: &Debugger) -> String {
    let on_disk = debugger.model_file.as_ref().and_then(|file| file.path.file_name());
    let name = on_disk.map_or(debugger.input().file_name().into(), |name| name.to_string_lossy());
    if debugger.is_edited { format!("{name} (edited)") } else { name.into_owned() }
}

/// K, the thread that is followed, and what is asked.
fn settings(debugger: &Debugger) -> String {
    let mut text = String::new();
    match (debugger.recording.rules.bound(), debugger.world()) {
        (Bound::Finite(k), _) => text += &format!(" · K = {k}"),
        (Bound::Unbounded, None) => text += " · K = ∞",
        (Bound::Unbounded, Some(_)) => {}
    }
    if let Some(thread) = debugger.followed {
        text += &format!(" · following {thread}");
    }
    let questions = debugger.questions();
    let Some(run) = debugger.table().filter(|_| questions == [Question::Failure]) else {
        let asked: Vec<String> = questions.iter().map(Question::to_string).collect();
        return format!("{text} · asking: {}", asked.join(", "));
    };
    let model = run.machine().model();
    match listed(model.targets.iter().map(|&state| model.states.show(state)), 2, "or") {
        none if none.is_empty() => format!("{text} · no target"),
        targets => format!("{text} · target {targets}"),
    }
}

fn status(session: &Session) -> Piece {
    let debugger = session.debugger();
    if let Some(fact) = debugger.history().fact() {
        match fact.question {
            Question::Failure | Question::Deadlock | Question::End | Question::PatientEnd => {}
            Question::Reach(_) | Question::Line(..) => return ("REACHED".to_owned(), Tone::Good),
            _ => return (fact.question.kind().to_uppercase(), Tone::Bad),
        }
    }
    let Some(scene) = session.scene() else { return (String::new(), Tone::Plain) };
    let is_deadlock = || match scene {
        Scene::Program(scene) => scene.survey.is_deadlock,
        Scene::Table(_) => debugger.table().is_some_and(|run| run.machine().is_deadlock()),
    };
    let (word, tone) = match (debugger.world().map(|world| world.ending()), scene.status()) {
        (Some(Some(Ending::Exited(status))), _) => {
            return (format!("exited {status}"), Tone::Plain);
        }
        (Some(Some(Ending::Failed(_))), _) => ("FAILED", Tone::Bad),
        (Some(Some(Ending::Unknown(_))), _) => ("UNKNOWN", Tone::Bad),
        (_, None) => ("…", Tone::Faint),
        (_, Some(Status::Target)) if debugger.aims_at_failure() => ("FAILED (target)", Tone::Bad),
        (_, Some(Status::Target)) => ("TARGET", Tone::Good),
        (Some(_), Some(Status::Stuck)) if is_deadlock() => ("DEADLOCK", Tone::Bad),
        (None, Some(Status::Stuck)) if is_deadlock() => ("STUCK: deadlock", Tone::Bad),
        (_, Some(Status::Stuck)) => ("STUCK", Tone::Bad),
        (_, Some(Status::Finished)) => ("finished", Tone::Plain),
        (_, Some(Status::MustSwitch)) => ("must switch", Tone::Plain),
        (_, Some(Status::Running)) => ("running", Tone::Plain),
    };
    (word.to_owned(), tone)
}
