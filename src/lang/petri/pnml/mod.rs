//! Reads PNML, as the standard and the common editors write it.

mod labels;
mod nodes;
#[cfg(test)]
mod tests;
mod xml;

use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::{Label, Petri};
use crate::base::limits;
use crate::base::text::scan::{Parsed, check_name, too_deep};
use crate::base::text::{Diagnostics, LineIndex};
use crate::engine::net::{Marking, Place, Transition};
use labels::{Counter, DECORATIONS, is_among, labels};
use nodes::{ARCS, Priority};
use xml::{children, elements, fault, is, span, tag};

/// What may stand beside the net, or among its nodes. It has a meaning only through labels that
/// are refused, or it is another tool's question.
const DECLARATIONS: &str = "declaration declarations variables token tokenclass definition \
    stategroup constant shared-place shared-transition query queries k-bound feature";

#[derive(Clone, Copy)]
enum Object<'a> {
    Place(Place),
    Transition(usize),
    Reference(&'a str),
}

#[derive(Clone, Default)]
struct Arcs {
    inputs: Vec<(Place, u32)>,
    outputs: Vec<(Place, u32)>,
}

struct Reader<'a, 'text> {
    lines: LineIndex,
    petri: Petri,
    objects: FxHashMap<&'a str, Object<'a>>,
    initial: Vec<(Place, u32)>,
    /// The final marking that the places themselves give.
    at_end: Vec<(Place, u32)>,
    priorities: Vec<Priority<'a, 'text>>,
    /// These may name nodes that come later, so they are read last.
    arcs: Vec<Node<'a, 'text>>,
    final_markings: Vec<Node<'a, 'text>>,
    counter: Counter,
    errors: Diagnostics,
}

/// The net, with the file's own targets if `wants_targets`.
pub fn parse(text: &str, wants_targets: bool) -> Result<Petri, Diagnostics> {
    let mut mended = String::new();
    let document = xml::parse(text, &mut mended)?;
    let root = document.root_element();
    let Some(net) = children(root, "net").next().filter(|_| is(root, "pnml")) else {
        return Err(fault(root, "expected a `pnml` element that holds a `net`").into());
    };
    let mut reader = Reader {
        lines: LineIndex::new(text),
        petri: Petri::default(),
        objects: FxHashMap::default(),
        initial: Vec::new(),
        at_end: Vec::new(),
        priorities: Vec::new(),
        arcs: Vec::new(),
        final_markings: Vec::new(),
        counter: Counter::default(),
        errors: Diagnostics::default(),
    };
    for node in elements(root).filter(|&node| node != net) {
        let read = if is(node, "net") {
            let advice = "put each net in a file of its own";
            Err(fault(node, format!("a second net cannot be expressed: {advice}")))
        } else {
            reader.other(node, "the file")
        };
        reader.errors.take(read);
    }
    reader.container(net, false);
    reader.check_priorities();
    reader.connect();
    if wants_targets {
        let targets = reader.targets(net);
        reader.petri.net.targets = reader.errors.take(targets).unwrap_or_default();
    }
    reader.errors.or(reader.petri)
}

fn required<'a>(node: Node<'a, '_>, attribute: &str) -> Parsed<&'a str> {
    let missing = || fault(node, format!("this `{}` has no `{attribute}`", tag(node)));
    node.attribute(attribute).ok_or_else(missing)
}

impl<'a, 'text> Reader<'a, 'text> {
    /// A net or a page. A net inside a page is one of WoPeD's subprocesses, and shares places with
    /// its parent.
    fn container(&mut self, container: Node<'a, 'text>, is_nested: bool) {
        let mut inner = Vec::new();
        for node in elements(container) {
            let mut read = Ok(());
            match tag(node).to_ascii_lowercase().as_str() {
                "place" => read = self.place(node, is_nested),
                "transition" => read = self.transition(node),
                "referenceplace" | "referencetransition" => read = self.reference(node),
                "page" | "net" => inner.push(node),
                name if is_among(name, ARCS) => self.arcs.push(node),
                _ => read = self.other(node, "a net"),
            }
            self.errors.take(read);
        }
        // Inner levels come last, so that a shared place has its outer marking.
        for node in inner {
            self.container(node, is_nested || is(node, "net"));
        }
    }

    /// An element of `owner` that is no node, arc or page.
    fn other(&mut self, node: Node<'a, 'text>, owner: &str) -> Parsed<()> {
        let label = labels::Label::of(node);
        if label.is("finalmarkings") {
            self.final_markings.push(node);
        } else if !label.is(DECORATIONS) && !label.is(DECLARATIONS) {
            return Err(label.unknown(owner));
        }
        Ok(())
    }

    fn declare(&mut self, node: Node<'a, 'text>, object: Object<'a>) -> Parsed<Label> {
        let id = required(node, "id")?;
        let name = children(node, "name").next().map(labels::Label::of);
        let name = match name {
            Some(label) => label.name_text(),
            None => node.attribute("name").filter(|name| !name.is_empty()).map(str::to_owned),
        };
        let name = name.unwrap_or_else(|| id.to_owned());
        check_name(id, span(node))?;
        check_name(&name, span(node))?;
        if self.objects.contains_key(id) {
            return Err(fault(node, format!("the id `{id}` is already taken")));
        }
        self.objects.insert(id, object);
        Ok(Label { id: id.to_owned(), name, line: self.lines.line_of(node.range().start) as u32 })
    }

    fn place(&mut self, node: Node<'a, 'text>, is_nested: bool) -> Parsed<()> {
        let known = node.attribute("id").and_then(|id| self.objects.get(id));
        if is_nested && matches!(known, Some(Object::Place(_))) {
            return nodes::place(node, &mut self.counter).map(drop);
        }
        let place = self.petri.places.len() as Place;
        let label = self.declare(node, Object::Place(place))?;
        self.petri.places.push(label);
        let labels = nodes::place(node, &mut self.counter)?;
        self.initial.extend(labels.initial.map(|tokens| (place, tokens)));
        self.at_end.extend(labels.at_end.map(|tokens| (place, tokens)));
        Ok(())
    }

    fn transition(&mut self, node: Node<'a, 'text>) -> Parsed<()> {
        let label = self.declare(node, Object::Transition(self.petri.transitions.len()))?;
        self.petri.transitions.push(label);
        self.priorities.push(nodes::transition(node)?);
        Ok(())
    }

    fn reference(&mut self, node: Node<'a, 'text>) -> Parsed<()> {
        self.declare(node, Object::Reference(required(node, "ref")?))?;
        match labels(node).find(|label| !label.is(DECORATIONS) && !label.is("ref")) {
            Some(label) => Err(label.unknown("a reference")),
            None => Ok(()),
        }
    }

    /// Editors write one priority on every transition, 0 or 1, which means nothing. A transition
    /// that outranks another would have to see that it cannot fire.
    fn check_priorities(&mut self) {
        let mut lowest = u32::MAX;
        let mut highest = None;
        for priority in &self.priorities {
            match priority {
                Priority::Timed => {}
                Priority::Unstated => lowest = lowest.min(1),
                Priority::Stated(rank, label) => {
                    lowest = lowest.min(*rank);
                    if highest.is_none_or(|(highest, _)| *rank > highest) {
                        highest = Some((*rank, label));
                    }
                }
            }
        }
        if let Some((_, label)) = highest.filter(|&(rank, _)| rank > lowest) {
            let why = "more tokens must never disable a transition";
            self.errors.push(label.fault(format!("a higher priority cannot be expressed: {why}")));
        }
    }

    /// The place or transition that an attribute of `node` names, through any references.
    fn resolve(&self, node: Node<'a, 'text>, attribute: &str) -> Parsed<Object<'a>> {
        let mut id = required(node, attribute)?;
        for _ in 0..limits::NESTING {
            match self.objects.get(id) {
                Some(&Object::Reference(other)) => id = other,
                Some(&object) => return Ok(object),
                None => return Err(fault(node, format!("there is no place or transition `{id}`"))),
            }
        }
        Err(too_deep(span(node)))
    }

    /// Adds an arc to those of its transition.
    fn arc(&mut self, node: Node<'a, 'text>, arcs: &mut [Arcs]) -> Parsed<()> {
        let labels = nodes::arc(node, &mut self.counter)?;
        let ends = (self.resolve(node, "source")?, self.resolve(node, "target")?);
        let (place, transition, is_input) = match ends {
            (Object::Place(place), Object::Transition(transition)) => (place, transition, true),
            (Object::Transition(transition), Object::Place(place)) => (place, transition, false),
            _ => return Err(fault(node, "an arc must join a place and a transition")),
        };
        if is_input || labels.is_read {
            arcs[transition].inputs.push((place, labels.weight));
        }
        if !is_input || labels.is_read {
            arcs[transition].outputs.push((place, labels.weight));
        }
        Ok(())
    }

    fn connect(&mut self) {
        let mut arcs = vec![Arcs::default(); self.petri.transitions.len()];
        for node in std::mem::take(&mut self.arcs) {
            let read = self.arc(node, &mut arcs);
            self.errors.take(read);
        }
        let net = &mut self.petri.net;
        net.places = self.petri.places.len();
        net.initial = self.initial.iter().copied().collect();
        for Arcs { inputs, outputs } in arcs {
            let pre = Marking::from_iter(inputs);
            let post = Marking::from_iter(outputs);
            net.transitions.push(Transition { pre, post });
        }
    }

    /// The targets that `dcps translate` left in the net, or else its final markings.
    fn targets(&mut self, net: Node<'a, 'text>) -> Parsed<Vec<Marking>> {
        let mut targets = Vec::new();
        for tool in children(net, "toolspecific").filter(|it| it.attribute("tool") == Some("dcps"))
        {
            for node in children(tool, "target") {
                let target = self.petri.target_by_ids(&xml::own_text(node));
                targets.push(target.map_err(|error| fault(node, error.summary()))?);
            }
        }
        if !targets.is_empty() {
            return Ok(targets);
        }
        for node in std::mem::take(&mut self.final_markings).into_iter().flat_map(elements) {
            if is(node, "marking") {
                targets.push(self.final_marking(node)?);
            } else if !is_among(tag(node), DECORATIONS) {
                return Err(labels::Label::of(node).unknown("`finalmarkings`"));
            }
        }
        if targets.is_empty() {
            targets.push(self.at_end.iter().copied().collect());
        }
        // Editors write an empty marking when there is none, and every marking would cover it.
        targets.retain(|target| !target.is_empty());
        Ok(targets)
    }

    fn final_marking(&mut self, marking: Node<'a, 'text>) -> Parsed<Marking> {
        let mut tokens = Vec::new();
        for node in elements(marking).filter(|&node| !is_among(tag(node), DECORATIONS)) {
            let label = labels::Label::of(node);
            if !label.is("place") {
                return Err(label.unknown("a final marking"));
            }
            let Object::Place(place) = self.resolve(node, "idref")? else {
                return Err(fault(node, "a final marking must name places"));
            };
            let mut count = None;
            self.counter.read(&label, &mut count)?;
            let missing = || fault(node, "this final marking does not say how many tokens");
            tokens.push((place, count.ok_or_else(missing)?));
        }
        Ok(tokens.into_iter().collect())
    }
}
