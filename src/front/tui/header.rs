//! The top row: the file, what is asked, and where the run stands.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Piece, Tone};
use super::scene::Scene;
use super::session::Session;
use crate::base::question::Question;
use crate::base::text::{counted, listed};
use crate::lang::{Format, Input};
use crate::session::debugger::Debugger;
use crate::system::program::{Ending, MemoryModel, Semantics};
use crate::system::table::{Bound, Status};

const ABOUT: &str = " · a debugger for threads with stacks: the paper's model, and C";
const SHORTEST_NAME: usize = 12;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Brevity {
    /// The options are spelt as they are typed.
    Full,
    /// They have only their values.
    Short,
    /// Of several questions, only the first is named.
    Terse,
    /// Several hazards are only counted.
    Tersest,
}

const BREVITIES: [Brevity; 4] = [Brevity::Full, Brevity::Short, Brevity::Terse, Brevity::Tersest];

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, session: Option<&Session>, is_playing: bool) {
    let Some(session) = session else {
        let name = [("dcps".to_owned(), Tone::Strong), (ABOUT.to_owned(), Tone::Plain)];
        return canvas.write(area, &name);
    };
    let debugger = session.debugger();
    let history = debugger.history();
    let place = format!("step {}/{} · ", history.cursor(), history.len());
    let (word, tone) =
        if is_playing { ("playing".to_owned(), Tone::Changed) } else { status(session) };
    let saved = match (debugger.is_unsaved, &debugger.trace_file) {
        (true, _) => " · unsaved",
        (false, Some(_)) => " · saved",
        (false, None) => "",
    };
    let mut right = vec![(place, Tone::Plain), (word, tone), (saved.to_owned(), Tone::Faint)];
    let name = file_name(debugger);
    let branch = format!("branch {} · ", history.current());
    let least =
        [&name, &settings(debugger, Brevity::Terse), &branch].map(|it| canvas.look.width(it));
    let has_room = least.iter().sum::<usize>() + canvas.look.width_of(&right) < area.width.into();
    if history.branches().len() > 1 && has_room {
        right.insert(0, (branch, Tone::Plain));
    }
    let room = canvas.look.width_of(&right).min(area.width.into()) as u16;
    let left_area = Rect { width: (area.width - room).saturating_sub(1), ..area };
    let spare = usize::from(left_area.width).saturating_sub(canvas.look.width(&name));
    let mut wordings = BREVITIES.into_iter().map(|brevity| settings(debugger, brevity));
    let fitting = wordings.find(|text| canvas.look.width(text) <= spare);
    let settings = fitting.unwrap_or_else(|| settings(debugger, Brevity::Tersest));
    // What a run depends on matters more than the end of a long name.
    let name_room = usize::from(left_area.width).saturating_sub(canvas.look.width(&settings));
    let name = canvas.look.fit(&name, canvas.look.width(&name).min(name_room.max(SHORTEST_NAME)));
    canvas.write(left_area, &[(name, Tone::Strong), (settings, Tone::Plain)]);
    canvas.write(Rect { x: area.right() - room, width: room, ..area }, &right);
}

fn file_name(debugger: &Debugger) -> String {
    let name = debugger.source_name();
    if debugger.is_edited { format!("{name} (edited)") } else { name.into_owned() }
}

/// The memory model, the hazards and the clock, where they are not the default.
fn semantics(input: &Input, brevity: Brevity) -> Vec<String> {
    let usual = match input.format {
        Format::Conc => MemoryModel::SequentiallyConsistent,
        _ => MemoryModel::Rc11,
    };
    let given = input.options.semantics;
    let semantics = Semantics { memory: given.memory.filter(|&model| model != usual), ..given };
    if brevity == Brevity::Full {
        return semantics.flags();
    }
    let mut hazards: Vec<String> = semantics.hazards.iter().map(|it| it.to_string()).collect();
    if brevity == Brevity::Tersest && hazards.len() > 1 {
        hazards = vec![counted(hazards.len(), "hazard")];
    }
    let memory = semantics.memory.map(|model| model.to_string());
    let timed = semantics.is_timed.then(|| "timed".to_owned());
    memory.into_iter().chain(hazards).chain(timed).collect()
}

/// K, what else the runs depend on, the thread that is followed, and what is asked.
fn settings(debugger: &Debugger, brevity: Brevity) -> String {
    let mut text = String::new();
    match (debugger.recording.rules.bound(), debugger.world()) {
        (Bound::Finite(k), _) => text += &format!(" · K = {k}"),
        (Bound::Unbounded, None) => text += " · K = ∞",
        (Bound::Unbounded, Some(_)) => {}
    }
    let options = semantics(debugger.input(), brevity);
    if !options.is_empty() {
        text += &format!(" · {}", options.join(if brevity == Brevity::Full { " " } else { ", " }));
    }
    if let Some(thread) = debugger.followed {
        text += &format!(" · following {thread}");
    }
    let questions = debugger.questions();
    let Some(run) = debugger.table().filter(|_| questions == [Question::Failure]) else {
        let asked: Vec<String> = questions.iter().map(Question::to_string).collect();
        let verb = if brevity == Brevity::Tersest { "" } else { "asking: " };
        return match &asked[..] {
            [first, rest @ ..] if brevity >= Brevity::Terse && !rest.is_empty() => {
                format!("{text} · {verb}{first} +{}", rest.len())
            }
            _ => format!("{text} · {verb}{}", asked.join(", ")),
        };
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
