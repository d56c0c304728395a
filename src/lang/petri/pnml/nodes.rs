//! What the labels of one place, transition or arc add up to.

use roxmltree::Node;

use super::labels::{Counter, DECORATIONS, GUARDS, Label, TIMING, is_among, labels, tool_data};
use super::xml::{is, tag};
use crate::base::text::Diagnostic;
use crate::base::text::scan::Parsed;

#[derive(Default)]
pub struct PlaceLabels {
    pub initial: Option<u32>,
    /// ProM's data nets put the final marking on the places.
    pub at_end: Option<u32>,
}

pub fn place(node: Node<'_, '_>, counter: &mut Counter) -> Parsed<PlaceLabels> {
    let mut place = PlaceLabels::default();
    for label in labels(node) {
        if label.is("initialmarking marking") {
            counter.read(&label, &mut place.initial)?;
        } else if label.is("finalmarking") {
            counter.read(&label, &mut place.at_end)?;
        } else if label.is("capacity") {
            let mut capacity = None;
            counter.read(&label, &mut capacity)?;
            if capacity.is_some_and(|capacity| capacity > 0) {
                let why = "more tokens must never disable a transition";
                return Err(label.fault(format!("a capacity cannot be expressed: {why}")));
            }
        } else if label.is("hlinitialmarking") || label.is("type") && label.structure().is_some() {
            return Err(coloured(&label, "place"));
        } else if label.is("type") {
            expect_type(&label, "place", "normal regular discrete channel")?;
        } else if !label.is(DECORATIONS) && !label.is("invariant") {
            // TAPAAL's invariants limit waiting, which a net without intervals never needs.
            return Err(label.unknown("a place"));
        }
    }
    Ok(place)
}

pub enum Priority<'a, 'text> {
    Unstated,
    Stated(u32, Label<'a, 'text>),
    /// PIPE writes a priority on timed transitions too, where it means nothing.
    Timed,
}

/// Checks a transition's labels. Only the whole net shows whether its priority matters.
pub fn transition<'a, 'text>(node: Node<'a, 'text>) -> Parsed<Priority<'a, 'text>> {
    let mut priority = Priority::Unstated;
    let mut is_timed = false;
    let guards_of_tools = tool_data(node).filter(|label| label.is("guard"));
    for label in labels(node).chain(guards_of_tools) {
        if label.is(GUARDS) {
            if !label.says_at_most("true") {
                let what = format!("a guard (`{}`)", label.name);
                let why = "only tokens decide whether a transition can fire";
                return Err(label.fault(format!("{what} cannot be expressed: {why}")));
            }
        } else if label.is("priority") {
            if let Some(text) = label.text()? {
                priority = Priority::Stated(label.number(&text)?, label);
            }
        } else if label.is("timed") {
            is_timed = !label.says_at_most("false");
        } else if label.is("type") {
            expect_type(&label, "transition", "normal regular and immediate timed exponential")?;
        } else if label.is("delay interval") {
            return Err(timed(&label));
        } else if !label.is(DECORATIONS) && !label.is(TIMING) {
            return Err(label.unknown("a transition"));
        }
    }
    Ok(if is_timed { Priority::Timed } else { priority })
}

/// The element names of arcs.
pub const ARCS: &str = "arc inputarc outputarc readarc testarc inhibitorarc resetarc transportarc";
const PLAIN_TYPES: &str = "normal regular ordinary standard timed input output";
const READ_TYPES: &str = "read test biflow both";

pub struct ArcLabels {
    pub weight: u32,
    /// Whether it needs its tokens and leaves them, which makes it an arc each way.
    pub is_read: bool,
}

pub fn arc(node: Node<'_, '_>, counter: &mut Counter) -> Parsed<ArcLabels> {
    let mut is_read = false;
    if !is(node, "arc") {
        let name = tag(node);
        is_read = arc_type(&Label::of(node), &name[..name.len() - "arc".len()])?;
    }
    // Beside a `weight`, TAPAAL's `inscription` attribute is no weight.
    let has_weight = node.has_attribute("weight");
    let mut weight = None;
    for label in labels(node) {
        if label.is("type arctype kind") {
            if let Some(name) = label.text()? {
                is_read |= arc_type(&label, &name)?;
            }
        } else if label.is("inscription") && label.is_attribute() && is_interval(&label) {
            if label.text()?.is_some_and(|text| text.replace(' ', "") != "[0,inf)") {
                return Err(timed(&label));
            }
        } else if label.is("inscription") && label.is_attribute() && has_weight {
            if !label.says_at_most("1") {
                counter.read(&label, &mut weight)?;
            }
        } else if label.is("inscription weight multiplicity") {
            if let Some(part) = label.structure().filter(|part| part.is("inhibitor reset")) {
                return Err(special_arc(&part, part.name));
            }
            counter.read(&label, &mut weight)?;
        } else if label.is("inhibitor reset") {
            if !is_denied(&label) {
                return Err(special_arc(&label, label.name));
            }
        } else if label.is("hlinscription") {
            return Err(coloured(&label, "arc"));
        } else if !label.is(DECORATIONS) && !label.is("source target arcpath probability") {
            return Err(label.unknown("an arc"));
        }
    }
    if let Some(flag) = tool_data(node).find(|it| it.is("inhibitor reset") && !is_denied(it)) {
        return Err(special_arc(&flag, flag.name));
    }
    Ok(ArcLabels { weight: weight.unwrap_or(1), is_read })
}

/// Whether `name` is the type of a read arc. Any other type that is not plain is refused.
fn arc_type(label: &Label<'_, '_>, name: &str) -> Parsed<bool> {
    if is_among(name, PLAIN_TYPES) || is_among(name, READ_TYPES) {
        return Ok(is_among(name, READ_TYPES));
    }
    Err(special_arc(label, name))
}

fn is_interval(label: &Label<'_, '_>) -> bool {
    label.name_text().is_some_and(|text| text.starts_with(['[', '(']))
}

/// Whether a flag says no. An empty one says yes by being there.
fn is_denied(flag: &Label<'_, '_>) -> bool {
    flag.text().is_ok_and(|text| text.is_some_and(|text| is_among(&text, "false 0")))
}

fn expect_type(label: &Label<'_, '_>, owner: &str, plain: &str) -> Parsed<()> {
    match label.text()? {
        Some(name) if !is_among(&name, plain) => {
            Err(label.fault(format!("a {owner} of type `{name}` cannot be expressed")))
        }
        _ => Ok(()),
    }
}

fn special_arc(label: &Label<'_, '_>, name: &str) -> Diagnostic {
    let lowercase = name.to_lowercase();
    let why = if lowercase.contains("inhibit") {
        "threads cannot see that a token is absent"
    } else if lowercase.contains("reset") {
        "it would remove any number of threads at once"
    } else {
        "only plain arcs and read arcs can"
    };
    label.fault(format!("this `{name}` arc cannot be expressed: {why}"))
}

fn coloured(label: &Label<'_, '_>, owner: &str) -> Diagnostic {
    let what = format!("a coloured {owner} (`{}`)", label.name);
    label.fault(format!("{what} cannot be expressed: tokens have one colour here"))
}

fn timed(label: &Label<'_, '_>) -> Diagnostic {
    let what = format!("a time interval (`{}`)", label.name);
    label.fault(format!("{what} cannot be expressed: threads have no clocks"))
}
