//! The inactive threads, grouped, with what each waits for or is about to do.

use super::values::in_a_line;
use crate::base::text::{counted, thousands};
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::front::tui::scene::Group;
use crate::system::program::World;
use crate::system::table::{Reason, ThreadId};

/// With more groups than this, each keeps to one row.
const MOST_WRAPPED: usize = 32;

#[derive(Default)]
pub struct Inactive {
    /// A member of the group that is opened to its ids.
    opened: Option<ThreadId>,
}

impl Content for Inactive {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (_, scene) = context.program()?;
        let count = scene.world.inactive_count();
        let title = format!("Inactive threads · {}", thousands(count));
        if count == 0 {
            return Some(Rows::none(title, "none"));
        }
        let groups = &scene.survey.groups;
        let is_opened = |group: &Group| {
            group.members.len() > 1 && self.opened.is_some_and(|id| group.members.contains(&id))
        };
        let opened = groups.iter().position(is_opened);
        let columns = Columns::of(context, &groups[..groups.len().min(MOST_WRAPPED)]);
        let unseen = count - groups.iter().map(|group| group.members.len()).sum::<usize>();
        if opened.is_none() && unseen == 0 && groups.len() <= MOST_WRAPPED {
            for world in [Some(&scene.world), None] {
                let rows: Vec<Row> =
                    groups.iter().flat_map(|it| columns.wrapped(it, world)).collect();
                if rows.len() <= context.height {
                    return Some(Rows::of(title, rows));
                }
            }
        }
        let members = opened.map_or(&[][..], |at| &groups[at].members);
        let after_opened = opened.map_or(usize::MAX, |at| at + 1);
        let len = groups.len() + members.len() + usize::from(unseen > 0);
        Some(Rows::each(title, len, move |index| {
            if let Some(&id) = index.checked_sub(after_opened).and_then(|at| members.get(at)) {
                return Row::new(format!("  {id}"), Tone::Thread(id)).about(Subject::Thread(id));
            }
            let at = if index < after_opened { index } else { index - members.len() };
            match groups.get(at) {
                Some(group) => {
                    columns.lead(group, Some(at) == opened).and_telling(doing(group), tone(group))
                }
                None => {
                    Row::new(format!("looking at {}…", counted(unseen, "more thread")), Tone::Faint)
                }
            }
        }))
    }

    fn toggle(&mut self, _: Context<'_>, subject: &Subject) {
        self.opened = match *subject {
            Subject::Group(id) if self.opened != Some(id) => Some(id),
            _ => None,
        };
    }
}

fn name(group: &Group, is_open: bool) -> String {
    let handle = if is_open { '▾' } else { '▸' };
    match group.members[..] {
        [only] => only.to_string(),
        _ => format!("{}{handle} ×{}", group.members[0], thousands(group.members.len())),
    }
}

fn place(group: &Group) -> String {
    format!("{}:{}", group.function, group.location.line)
}

fn doing(group: &Group) -> String {
    match group.reason {
        Reason::OutOfSwitches => format!("out of switches; {}", group.doing),
        _ => group.doing.clone(),
    }
}

fn tone(group: &Group) -> Tone {
    match group.reason {
        Reason::CanMove => Tone::Plain,
        Reason::OutOfSwitches => Tone::Bad,
        _ => Tone::Faint,
    }
}

#[derive(Clone, Copy)]
struct Columns<'a> {
    context: Context<'a>,
    name: usize,
    place: usize,
}

impl<'a> Columns<'a> {
    fn of(context: Context<'a>, groups: &[Group]) -> Self {
        let widest = |text: fn(&Group) -> String| {
            groups.iter().map(|group| context.look.width(&text(group))).max().unwrap_or(0)
        };
        Columns { context, name: widest(|group| name(group, false)), place: widest(place) }
    }

    /// A group's row up to what it is doing.
    fn lead(self, group: &Group, is_open: bool) -> Row {
        let look = self.context.look;
        let pad = |text: String, width: usize| look.fit(&text, width.max(look.width(&text)) + 1);
        let first = group.members[0];
        let is_single = group.members.len() == 1;
        Row::new(pad(name(group, is_open), self.name), Tone::Thread(first))
            .and(pad(place(group), self.place.min(self.context.width / 3)), Tone::Strong)
            .about(if is_single { Subject::Thread(first) } else { Subject::Group(first) })
    }

    /// As many rows as it takes to say it all. Given the world, a single thread shows its locals.
    fn wrapped(self, group: &Group, world: Option<&World>) -> Vec<Row> {
        let look = self.context.look;
        let lead = self.lead(group, false);
        let indent = look.width_of(&lead.left);
        let width = self.context.width.saturating_sub(indent).max(1);
        let below = Row::new(" ".repeat(indent), Tone::Plain).about(lead.subject.clone());
        let mut lines = look.wrap(&doing(group), width).into_iter();
        let mut rows = vec![lead.and(lines.next().unwrap_or_default(), tone(group))];
        rows.extend(lines.map(|line| below.clone().and(line, tone(group))));
        if let Some(world) = world.filter(|_| group.members.len() == 1 && !group.locals.is_empty())
        {
            rows.push(
                below.and(in_a_line(group.locals.iter().cloned(), world, width), Tone::Faint),
            );
        }
        rows
    }
}
