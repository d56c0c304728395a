//! The four panes of a configuration, and the layers above it.

use super::{Context, Row, Rows, Subject};
use crate::model::{Bound, Thread, ThreadId};
use crate::text::{listed, thousands};
use crate::tui::canvas::Tone;

/// The largest K that is drawn as dots.
const MOST_DOTS: u32 = 5;

pub fn state(context: Context<'_>) -> Rows<'_> {
    let Context { debugger, scene, look, width, .. } = context;
    let (machine, model) = (debugger.machine(), debugger.machine().model());
    let last = context.last_move().and_then(|action| action.rule());
    if let Some(layer) = debugger.shown_layer().filter(|_| !scene.view.state.is_empty()) {
        // As many variables on a row as fit.
        let mut rows: Vec<Row> = Vec::new();
        for line in &scene.view.state {
            let is_changed = last.is_some_and(|rule| {
                let name = line.split([' ', ':']).next().unwrap_or(line);
                layer.statements().is_some_and(|statements| statements.changes(rule, name))
            });
            let (text, tone) = if is_changed {
                (format!("{line}*"), Tone::Changed)
            } else {
                (format!("{line} "), Tone::Plain)
            };
            match rows.pop_if(|row| look.width(&row.text()) + 1 + look.width(&text) <= width) {
                Some(row) => rows.push(row.and(format!(" {text}"), tone)),
                None => rows.push(Row::new(text, tone)),
            }
        }
        return Rows::of("Global state", rows);
    }
    let before = last.map(|rule| model[rule].from).filter(|&from| from != machine.state());
    let name = format!(
        "{}{}",
        model.states.show(machine.state()),
        if before.is_some() { " *" } else { "" }
    );
    let mut rows: Vec<Row> = look
        .wrap(&name, width)
        .into_iter()
        .map(|line| Row::new(line, if before.is_some() { Tone::Changed } else { Tone::Strong }))
        .collect();
    rows.push(
        match listed(
            model.awaited_in(machine.state()).map(|symbol| model.symbols.show(symbol)),
            8,
            "or",
        ) {
            _ if machine.at_target() => Row::new("a target", Tone::Good),
            none if none.is_empty() => Row::new("no rule leaves it", Tone::Faint),
            symbols => Row::new("waits for ", Tone::Faint).and(symbols, Tone::Plain),
        },
    );
    rows.extend(
        before.map(|from| Row::new(format!("was {}", model.states.show(from)), Tone::Faint)),
    );
    Rows::of("Global state", rows)
}

pub fn stack(context: Context<'_>) -> Rows<'_> {
    let (debugger, machine) = (context.debugger, context.debugger.machine());
    let (model, thread) = (
        machine.model(),
        debugger.followed.and_then(|id| machine.thread(id)).unwrap_or(machine.active()),
    );
    let (depth, is_active) = (machine.depth(thread), thread.id == machine.active().id);
    let deep = if depth > 4 { format!(" · {}", thousands(depth)) } else { String::new() };
    let title =
        format!("{} stack · {}{deep}", if is_active { "Active" } else { "Followed" }, thread.id);
    if depth == 0 {
        return Rows::of(title, vec![Row::new("empty: it has finished", Tone::Faint)]);
    }
    let pushed = context
        .last_move()
        .and_then(|action| action.rule())
        .filter(|_| is_active)
        .map_or(0, |rule| model[rule].push.len());
    let row = move |(at, symbol)| {
        let meaning = debugger.shown_layer().and_then(|layer| layer.describe_symbol(symbol));
        let name = meaning.unwrap_or_else(|| model.symbols.show(symbol).into_owned());
        let row = if at < pushed {
            Row::new(name, Tone::Changed).and(" *", Tone::Changed)
        } else {
            Row::new(name, Tone::Plain)
        };
        (if model.is_lock(symbol) { row.right("lock", Tone::Faint) } else { row })
            .about(Subject::Symbol(thread.id, at))
    };
    Rows {
        title,
        len: depth,
        get: Box::new(move |range| {
            machine.stack(thread).enumerate().skip(range.start).take(range.len()).map(row).collect()
        }),
    }
}

fn count_against(thread: &Thread, bound: Bound) -> String {
    if let Bound::Finite(k) = bound {
        format!("{}/{k}", thread.switches)
    } else {
        format!("{}/∞", thread.switches)
    }
}

pub fn inactive(context: Context<'_>) -> Rows<'_> {
    let (machine, groups) = (context.debugger.machine(), &context.scene.groups);
    let title = format!("Inactive threads · {}", thousands(machine.inactive_count()));
    if groups.is_empty() {
        return Rows::of(title, vec![Row::new("none", Tone::Faint)]);
    }
    let opened = context.opened.and_then(|id| {
        groups.iter().position(|group| {
            group.count > 1 && machine.thread(id).is_some_and(|t| group.contains(t))
        })
    });
    let members: Vec<&Thread> = opened
        .map(|at| machine.inactive().filter(|thread| groups[at].contains(thread)).collect())
        .unwrap_or_default();
    let (why, after_opened) = (machine.why(), opened.map_or(usize::MAX, |at| at + 1));
    let newest = context.last_move().and_then(|action| match action.rule() {
        Some(rule) => machine.model()[rule]
            .spawned()
            .and_then(|_| machine.thread(ThreadId(machine.next_thread().0 - 1))),
        None => machine.thread(context.debugger.history().context_at(machine.steps() - 1).0),
    });
    Rows::each(title, groups.len() + members.len(), move |index| {
        if let Some(member) = index.checked_sub(after_opened).and_then(|at| members.get(at)) {
            return Row::new(format!("     {}", member.id), Tone::Plain)
                .about(Subject::Thread(member.id));
        }
        let at = if index < after_opened { index } else { index - members.len() };
        let (group, first) = (&groups[at], &groups[at].first);
        let is_changed = newest.is_some_and(|thread| group.contains(thread));
        let (handle, subject) = match group.count {
            1 => ("", Subject::Thread(first.id)),
            _ => (if Some(at) == opened { "▾" } else { "▸" }, Subject::Group(first.id)),
        };
        let (reason, tone) = context.brief(why.reason(first));
        let count = if context.width > 40 {
            format!("{} ", count_against(first, machine.model().bound))
        } else {
            String::new()
        };
        Row::new(format!("×{} ", thousands(group.count)), Tone::Faint)
            .and(format!("{:<4}", format!("{}{handle} ", first.id)), Tone::Strong)
            .and(
                context.spell_thread(first) + if is_changed { " *" } else { "" },
                if is_changed { Tone::Changed } else { Tone::Plain },
            )
            .right(count, Tone::Faint)
            .right(
                if context.width > 40 {
                    reason
                } else {
                    reason.replace("out of switches", "spent")
                },
                tone,
            )
            .about(subject)
    })
}

/// Each thread against K, and a timeline of the latest steps.
pub fn switches(context: Context<'_>) -> Rows<'_> {
    let (history, machine) = (context.debugger.history(), context.debugger.machine());
    let (bound, cursor) = (machine.model().bound, history.cursor());
    let columns = context.width.saturating_sub(if context.width > 40 { 26 } else { 22 }).min(60);
    let ran: Vec<_> = (cursor.saturating_sub(columns) + 1..=cursor)
        .map(|step| history.context_at(step).0)
        .collect();
    let row = move |thread: &Thread| {
        let dots = match bound {
            Bound::Finite(k) if k <= MOST_DOTS => (0..=k)
                .map(|dot| if dot < thread.switches { '●' } else { '○' })
                .chain([' '])
                .collect(),
            _ => String::new(),
        };
        let (note, tone) = match bound {
            _ if !bound.allows(thread.switches) => ("spent", Tone::Bad),
            _ if thread.id != machine.active().id => ("", Tone::Plain),
            Bound::Finite(k) if thread.switches == k && context.width > 40 => {
                ("last context", Tone::Strong)
            }
            _ => ("active", Tone::Strong),
        };
        let lane: String = (0..columns)
            .map(|at| ran.get(at).map_or(' ', |&id| if id == thread.id { '━' } else { '·' }))
            .collect();
        Row::new(format!("{:<4}", format!("{} ", thread.id)), Tone::Strong)
            .and(format!("{dots}{} ", count_against(thread, bound)), Tone::Plain)
            .and(note, tone)
            .right(lane, if thread.id == machine.active().id { Tone::Plain } else { Tone::Faint })
            .about(Subject::Thread(thread.id))
    };
    Rows {
        title: format!("Context switches · {}", thousands(history.switch_count(cursor))),
        len: machine.inactive_count() + 1,
        get: Box::new(move |range| {
            machine.threads().skip(range.start).take(range.len()).map(&row).collect()
        }),
    }
}

pub fn layers(context: Context<'_>) -> Rows<'_> {
    let sections = &context.scene.view.sections;
    let mut rows = Vec::new();
    for (title, lines) in sections {
        let heading = if sections.len() > 1 {
            format!("{:<6}", title.replace("counter program", "prog"))
        } else {
            String::new()
        };
        let room = context.width.saturating_sub(heading.len());
        let wrapped = lines.iter().flat_map(|line| {
            if line.len() <= room { vec![line.clone()] } else { context.look.wrap(line, room) }
        });
        for (at, line) in wrapped.filter(|line| !line.is_empty()).enumerate() {
            rows.push(
                Row::new(
                    if at == 0 { heading.clone() } else { " ".repeat(heading.len()) },
                    Tone::Strong,
                )
                .and(line, Tone::Plain),
            );
        }
    }
    match &sections[..] {
        [] => Rows::of("Layers", vec![Row::new("nothing above the threads", Tone::Faint)]),
        [(only, _)] => Rows::of(format!("The {only}"), rows),
        _ => Rows::of("Layers", rows),
    }
}
