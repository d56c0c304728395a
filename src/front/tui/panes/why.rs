//! Why the run stands where it does: in brief, and whole.

use super::content::{Content, Context};
use crate::base::text::Remark;
use crate::front::tui::canvas::Tone;
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::front::tui::session::Session;
use crate::session::debugger::GOES_ON;
use crate::session::story::Story;
use crate::system::narrate;

/// Past this many sentences each keeps to one row, so that the list is never built whole.
const MOST_WRAPPED: usize = 100;

/// The step that Why names last, and where `o` goes for it: just before it, if it is the current
/// one.
pub fn named_step(session: &Session) -> Option<(usize, usize)> {
    let step = session.remarks().iter().rev().find_map(|remark| remark.step)?;
    Some((step, step.min(session.debugger().history().cursor().checked_sub(1)?)))
}

pub struct Why;

impl Content for Why {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let session = context.session?;
        let mut remarks = session.remarks();
        if remarks.is_empty() {
            return Some(Rows::none("Why", "looking at the threads…"));
        }
        match context.table().and_then(|(run, _)| run.last_step()) {
            Some(sentence) if session.is_dead_end() => remarks.push(sentence.into()),
            Some(sentence) => {
                remarks.retain(|remark| remark.text != GOES_ON);
                remarks.insert(0, sentence.into());
            }
            None if session.is_dead_end() => {}
            None => remarks.extend(last_step(context).map(Remark::from)),
        }
        if session.lost().is_some_and(|lost| lost.at == Some(0)) {
            remarks.extend(session.why_not());
        }
        let mut title = "Why".to_owned();
        if session.is_dead_end() {
            title += " · w tells it all";
        }
        match named_step(session) {
            Some((named, step)) if step < named => {
                title += &format!(" · o goes back before step {named}")
            }
            Some((named, _)) => title += &format!(" · o goes to step {named}"),
            None => {}
        }
        remarks.truncate(MOST_WRAPPED);
        Some(Rows::of(title, context.paragraphs(&remarks)))
    }

    fn follow(&mut self, _: Context<'_>, is_new: bool) -> Option<usize> {
        is_new.then_some(0)
    }
}

fn last_step(context: Context<'_>) -> Option<String> {
    let history = context.session?.debugger().history();
    let step = history.cursor();
    if let Some((run, _)) = context.table() {
        return Some(format!("Step {step} was: {}", run.spell_move(history.action(step)?)));
    }
    let (_, scene) = context.program()?;
    let told = narrate::narrate(scene.before.as_ref()?, &scene.world, scene.effects.as_ref()?);
    let place = narrate::place(&scene.world, told.location);
    Some(format!("Step {step} was: {} {} at {place}.", told.thread, told.as_offer()))
}

/// The explanation, the story of the run, and every thread.
#[derive(Default)]
pub struct Explanation {
    /// Of a table. Those of a program come with its account.
    threads: Vec<Remark>,
    story: Option<Story>,
}

impl Content for Explanation {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let session = context.session?;
        let mut remarks = session.remarks();
        remarks.extend(session.mark_footnote());
        let threads = session.account().map_or(&self.threads, |account| &account.threads);
        let story = session.account().map_or(&self.story, |account| &account.story).as_ref();
        let mut rows = Vec::new();
        if let Some(headline) = story.and_then(|story| story.headline.as_ref()) {
            let lines = context.look.wrap(headline, context.width);
            rows.extend(lines.into_iter().map(|line| Row::new(line, Tone::Bad)));
            rows.push(Row::default());
        }
        remarks.truncate(MOST_WRAPPED);
        rows.extend(context.paragraphs(&remarks));
        let why_not = context.paragraphs(&session.why_not());
        if !why_not.is_empty() {
            rows.extend([Row::default(), Row::new("Why the target is out of reach", Tone::Strong)]);
            rows.extend(why_not);
        }
        let table = story.map(|story| story.table(context.width)).unwrap_or_default();
        if !table.is_empty() {
            rows.extend([Row::default(), Row::new("How the run came here", Tone::Strong)]);
        }
        for (step, line) in table {
            let is_doomed = step.is_some() && step == story.and_then(|story| story.doomed_at);
            let row = Row::new(line, if is_doomed { Tone::Bad } else { Tone::Plain });
            rows.push(row.about(step.map_or(Subject::Nothing, Subject::Step)));
        }
        if context.program().is_some() && session.account().is_none() {
            rows.extend([Row::default(), Row::new("going through the run…", Tone::Faint)]);
        }
        let unsaid: Vec<&Remark> = threads.iter().filter(|it| !remarks.contains(it)).collect();
        if !unsaid.is_empty() {
            let heading =
                if unsaid.len() < threads.len() { "The other threads" } else { "Every thread" };
            rows.extend([Row::default(), Row::new(heading, Tone::Strong)]);
        }
        let wrapped = unsaid.len().min(MOST_WRAPPED);
        for remark in &unsaid[..wrapped] {
            rows.extend(context.paragraphs(std::slice::from_ref(remark)));
        }
        Some(Rows::each("Why", rows.len() + unsaid.len() - wrapped, move |index| {
            rows.get(index).cloned().unwrap_or_else(|| {
                let Remark { text, step } = unsaid[wrapped + index - rows.len()];
                Row::new(text, Tone::Plain).about(step.map_or(Subject::Nothing, Subject::Step))
            })
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        if is_new {
            self.threads =
                context.table().map(|(run, _)| run.explain_threads()).unwrap_or_default();
            self.story = context.table().map(|(run, _)| run.story(0));
        }
        None
    }
}
