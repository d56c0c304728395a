//! The inactive threads, as the multiset that they are.

use crate::base::text::thousands;
use crate::front::tui::canvas::{Piece, Tone};
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::switches::count_against;
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::session::debugger::TableRun;
use crate::system::table::{Group, Reason, Thread, ThreadId};

const MOST_SYMBOLS: usize = 12;

/// A reason in a word or two.
pub fn brief(run: TableRun<'_>, reason: Reason) -> Piece {
    let is_program = run.shown_layer().is_some_and(|layer| layer.is_program());
    let (text, tone) = match reason {
        Reason::CanMove => ("can move", Tone::Good),
        Reason::OutOfSwitches => ("out of switches", Tone::Bad),
        Reason::Locked => ("locked", Tone::Bad),
        Reason::NoRule if is_program => ("waits", Tone::Faint),
        Reason::NoRule => ("no rule", Tone::Faint),
        Reason::NoVictim => ("no victim", Tone::Faint),
        Reason::Finished => ("finished", Tone::Faint),
    };
    (text.to_owned(), tone)
}

/// A thread as the layer above sees it, or its stack.
pub fn spell_thread(run: TableRun<'_>, thread: &Thread) -> String {
    let meaning = run.shown_layer().and_then(|layer| layer.describe_thread(run.machine(), thread));
    meaning.unwrap_or_else(|| run.spell_stack(thread, MOST_SYMBOLS))
}

/// The thread that the last step spawned or switched out.
fn newest(run: TableRun<'_>) -> Option<&Thread> {
    let machine = run.machine();
    let id = match run.history().action(machine.steps())?.rule() {
        Some(rule) => {
            machine.model()[rule].spawned().map(|_| ThreadId(machine.next_thread().0 - 1))
        }
        None => Some(run.history().context_at(machine.steps() - 1).0),
    };
    machine.thread(id?)
}

#[derive(Default)]
pub struct Inactive {
    /// A member of the group that is opened to its ids.
    opened: Option<ThreadId>,
}

impl Content for Inactive {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (run, scene) = context.table()?;
        let machine = run.machine();
        let groups = &scene.groups;
        let title = format!("Inactive threads · {}", thousands(machine.inactive_count()));
        if groups.is_empty() {
            return Some(Rows::none(title, "none"));
        }
        let opened = self.opened.and_then(|id| machine.thread(id)).and_then(|member| {
            groups.iter().position(|group| group.count > 1 && group.contains(member))
        });
        let members: Vec<&Thread> = match opened {
            Some(at) => machine.inactive().filter(|thread| groups[at].contains(thread)).collect(),
            None => Vec::new(),
        };
        let after_opened = opened.map_or(usize::MAX, |at| at + 1);
        let why = machine.why();
        Some(Rows::each(title, groups.len() + members.len(), move |index| {
            if let Some(member) = index.checked_sub(after_opened).and_then(|at| members.get(at)) {
                let row = Row::new(format!("     {}", member.id), Tone::Thread(member.id));
                return row.about(Subject::Thread(member.id));
            }
            let at = if index < after_opened { index } else { index - members.len() };
            let reason = why.reason(&groups[at].first);
            group_row(run, &groups[at], reason, Some(at) == opened, context)
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (run, scene) = context.table().filter(|_| is_new && self.opened.is_none())?;
        let newest = newest(run)?;
        scene
            .groups
            .iter()
            .position(|group| group.contains(newest))
            .filter(|&at| at >= context.height)
    }

    fn toggle(&mut self, _: Context<'_>, subject: &Subject) {
        self.opened = match *subject {
            Subject::Group(id) if self.opened != Some(id) => Some(id),
            _ => None,
        };
    }
}

fn group_row(
    run: TableRun<'_>,
    group: &Group,
    reason: Reason,
    is_open: bool,
    context: Context<'_>,
) -> Row {
    let first = &group.first;
    let (handle, subject) = match (group.count, is_open) {
        (1, _) => ("", Subject::Thread(first.id)),
        (_, true) => ("▾", Subject::Group(first.id)),
        (_, false) => ("▸", Subject::Group(first.id)),
    };
    let id_width = run.machine().next_thread().to_string().len() + 1;
    let mut row = Row::new(format!("×{} ", thousands(group.count)), Tone::Faint)
        .and(format!("{:<id_width$} ", format!("{}{handle}", first.id)), Tone::Thread(first.id));
    row = match newest(run).is_some_and(|thread| group.contains(thread)) {
        true => row.and(format!("{} *", spell_thread(run, first)), Tone::Changed),
        false => row.and(spell_thread(run, first), Tone::Plain),
    };
    // The count always stays. The reason is cut before the thread is, unless it is bad news.
    let count = count_against(first.switches, run.machine().model().bound);
    let taken = context.look.width_of(&row.left) + context.look.width(&count) + 1;
    let room = context.width.saturating_sub(taken);
    let (words, tone) = brief(run, reason);
    let words = match reason {
        // Beneath a layer, nearly every thread has no rule.
        Reason::NoRule if run.guide().is_some() && !run.shows_rules => String::new(),
        _ if words.len() < room => format!(" {words}"),
        Reason::OutOfSwitches => " spent".to_owned(),
        Reason::Locked if run.shown_layer().is_none() => format!(" {words}"),
        _ => String::new(),
    };
    let stack = format!("  {}", run.spell_stack(first, MOST_SYMBOLS));
    let is_described = run.guide().is_some() && stack.trim() != spell_thread(run, first);
    if is_described
        && run.machine().depth(first) > 1
        && context.look.width(&stack) + words.len() < room
    {
        row = row.and(stack, Tone::Faint);
    }
    row.right(count, Tone::Faint).right(words, tone).about(subject)
}
