//! Reads PNML, as the common editors write it.

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::{Label, Petri};
use crate::limits;
use crate::net::{Marking, Place, Transition};
use crate::text::scan::{Parsed, check_name, too_deep};
use crate::text::{Diagnostic, Diagnostics, LineIndex, Span, thousands};

#[derive(Clone, Copy)]
enum Object<'a> {
    Place(Place),
    Transition(usize),
    Reference(&'a str),
}

struct Reader<'a, 'text> {
    lines: LineIndex,
    petri: Petri,
    objects: FxHashMap<&'a str, Object<'a>>,
    initial: Vec<(Place, u32)>,
    arcs: Vec<Node<'a, 'text>>,
    colours: Vec<String>,
    errors: Diagnostics,
}

/// The net, and the targets that `dcps translate` left in it.
pub fn parse(text: &str) -> Result<(Petri, Vec<String>), Diagnostics> {
    check_markup(text)?;
    let lines = LineIndex::new(text);
    let read = |text| {
        Document::parse_with_options(
            text,
            ParsingOptions { allow_dtd: true, ..ParsingOptions::default() },
        )
    };
    let mut mended = String::new();
    let parsed = read(text).or_else(|_| {
        mended = mend(text);
        read(&mended)
    });
    let document = parsed.map_err(|error| {
        use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
        let line = lines.span_of(error.pos().row as usize, text);
        let column = text[line.clone()]
            .char_indices()
            .nth(error.pos().col.saturating_sub(1) as usize)
            .map_or(0, |c| c.0);
        let at = if matches!(error, UnclosedRootNode | UnexpectedEndOfStream) {
            text.trim_end().len()
        } else {
            line.start + column
        };
        Diagnostic::new(at..at, format!("this is not well-formed XML: {error}"))
    })?;
    let root = document.root_element();
    let mut nets = children(root, "net");
    let net = nets
        .next()
        .filter(|_| is(root, "pnml"))
        .ok_or_else(|| fault(root, "expected a `pnml` element that holds a `net`"))?;
    let mut reader = Reader {
        lines,
        petri: Petri::default(),
        objects: FxHashMap::default(),
        initial: Vec::new(),
        arcs: Vec::new(),
        colours: Vec::new(),
        errors: Diagnostics::default(),
    };
    if let Some(second) = nets.next() {
        reader.errors.push(fault(
            second,
            "a second net cannot be expressed: put each net in a file of its own",
        ));
    }
    reader.container(net, false);
    reader.connect();
    let ours = children(net, "toolspecific").filter(|node| node.attribute("tool") == Some("dcps"));
    let targets = ours
        .flat_map(|node| children(node, "target"))
        .filter_map(|node| Some(node.text()?.to_owned()))
        .collect();
    reader.errors.or((reader.petri, targets))
}

/// Undoes what editors and mail do to XML, keeping every offset: no-break spaces in tags, and a declaration that is
/// respaced or no longer first. The text is already decoded, so the declaration can go.
fn mend(text: &str) -> String {
    let mut text = text.replace('\u{a0}', "  ");
    if let Some(start) = text.find("<?xml").filter(|&start| text[..start].trim().is_empty())
        && let Some(length) = text[start..].find("?>")
    {
        let span = start..start + length + 2;
        let blank: String =
            text[span.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
        text.replace_range(span, &blank);
    }
    text
}

/// Refuses what would make the XML parser recurse too deep or expand without end.
fn check_markup(text: &str) -> Parsed<()> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(found) = text[at..].find('<') {
        let (start, rest) = (at + found, &text[at + found..]);
        if rest.starts_with("<!ENTITY") {
            return Err(Diagnostic::new(
                start..start + 8,
                "entities cannot be declared: the limit on entity expansion is 0",
            ));
        }
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "")]
            .into_iter()
            .find(|pair| rest.starts_with(pair.0));
        if let Some((open, close)) = skipped {
            at = start
                + open.len()
                + rest[open.len()..].find(close).unwrap_or(rest.len() - open.len());
            continue;
        }
        let mut quote = None;
        let end = rest.bytes().position(|byte| {
            quote = match quote {
                None if byte == b'"' || byte == b'\'' => Some(byte),
                open => open.filter(|&open| open != byte),
            };
            quote.is_none() && byte == b'>'
        });
        let tag = &rest[..end.unwrap_or(rest.len())];
        depth = if tag.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!tag.ends_with('/'))
        };
        if depth > limits::NESTING {
            return Err(too_deep(start..start + 1));
        }
        at = start + tag.len();
    }
    Ok(())
}

fn is(node: Node<'_, '_>, name: &str) -> bool {
    node.is_element() && node.tag_name().name().eq_ignore_ascii_case(name)
}

fn children<'a, 'text>(
    node: Node<'a, 'text>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'text>> {
    node.children().filter(move |&child| is(child, name))
}

fn span(node: Node<'_, '_>) -> Span {
    node.range().start..node.range().start + 1 + node.tag_name().name().len()
}

fn fault(node: Node<'_, '_>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(span(node), message)
}

/// What a label says: in `text`, in `value`, or directly.
fn content(label: Node<'_, '_>) -> String {
    let holder =
        label.descendants().find(|&node| is(node, "text") || is(node, "value")).unwrap_or(label);
    let text: String =
        holder.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
    label.attribute("value").unwrap_or(text.trim()).to_owned()
}

impl<'a, 'text> Reader<'a, 'text> {
    /// A net or a page. A net inside a page is one of WoPeD's subprocesses, and shares places with its parent.
    fn container(&mut self, container: Node<'a, 'text>, is_nested: bool) {
        for node in container.children().filter(Node::is_element) {
            let read = match node.tag_name().name() {
                "place" => self.place(node, is_nested),
                "transition" => self.transition(node),
                "referencePlace" | "referenceTransition" => self
                    .declare(node, Object::Reference(node.attribute("ref").unwrap_or_default()))
                    .map(drop),
                "arc" => {
                    self.arcs.push(node);
                    Ok(())
                }
                "inhibitorArc" => Err(fault(node, refusal("inhibitor"))),
                "resetArc" => Err(fault(node, refusal("reset"))),
                "transportArc" | "inputArc" | "outputArc" | "readArc" => {
                    Err(fault(node, refusal(node.tag_name().name())))
                }
                _ => Ok(()),
            };
            self.errors.take(read);
        }
        // Inner levels come last, so that a shared place has its outer marking.
        for node in container.children().filter(|&node| is(node, "page") || is(node, "net")) {
            self.container(node, is_nested || is(node, "net"));
        }
    }

    fn declare(&mut self, node: Node<'a, 'text>, object: Object<'a>) -> Parsed<Label> {
        let id = node.attribute("id").ok_or_else(|| fault(node, "this element has no `id`"))?;
        if self.objects.insert(id, object).is_some() {
            return Err(fault(node, format!("the id `{id}` is already taken")));
        }
        let name = children(node, "name")
            .next()
            .map(content)
            .or(node.attribute("name").map(str::to_owned));
        let name = name.filter(|name| !name.is_empty()).unwrap_or_else(|| id.to_owned());
        check_name(id, span(node)).and(check_name(&name, span(node)))?;
        Ok(Label { id: id.to_owned(), name, line: self.lines.line_of(node.range().start) as u32 })
    }

    fn place(&mut self, node: Node<'a, 'text>, is_nested: bool) -> Parsed<()> {
        if is_nested
            && matches!(
                self.objects.get(node.attribute("id").unwrap_or_default()),
                Some(Object::Place(_))
            )
        {
            return Ok(());
        }
        let place = self.petri.places.len() as Place;
        let label = self.declare(node, Object::Place(place))?;
        self.petri.places.push(label);
        if let Some(label) = node.children().find(|&child| {
            is(child, "hlinitialMarking") || is(child, "type") && child.has_children()
        }) {
            return Err(fault(
                label,
                "a coloured place cannot be expressed: tokens have one colour here",
            ));
        }
        if self.amount(node, "capacity", 0)? != 0 {
            let label = children(node, "capacity").next().unwrap_or(node);
            return Err(fault(
                label,
                "a capacity cannot be expressed: more tokens must never disable a transition",
            ));
        }
        let tokens = self.amount(node, "initialMarking", 0)?;
        self.initial.push((place, tokens));
        Ok(())
    }

    fn transition(&mut self, node: Node<'a, 'text>) -> Parsed<()> {
        let label = self.declare(node, Object::Transition(self.petri.transitions.len()))?;
        self.petri.transitions.push(label);
        Ok(())
    }

    /// The number in a label or an attribute: `2`, or PIPE's `Default,2`.
    fn amount(&mut self, node: Node<'_, '_>, name: &'static str, default: u32) -> Parsed<u32> {
        let label = children(node, name).next();
        let text =
            label.map(content).or(node.attribute(name).map(str::to_owned)).unwrap_or_default();
        let (blamed, parts) =
            (label.unwrap_or(node), text.split(',').map(str::trim).collect::<Vec<_>>());
        let number = |digits: &str| {
            let message = format!(
                "expected a whole number up to the limit of {}, found `{text}`",
                thousands(limits::NUMBER)
            );
            digits
                .parse()
                .ok()
                .filter(|&number| number <= limits::NUMBER)
                .ok_or_else(|| fault(blamed, message))
        };
        match parts[..] {
            [""] => return Ok(default),
            [only] => return number(only),
            _ if parts.len() % 2 == 1 || parts[0].parse::<u32>().is_ok() => return number(&text),
            _ => {}
        }
        let mut total = 0;
        for pair in parts.chunks(2) {
            let count: u32 = number(pair[1])?;
            if count > 0 && !self.colours.iter().any(|colour| colour == pair[0]) {
                self.colours.push(pair[0].to_owned());
                if self.colours.len() > 1 {
                    return Err(fault(
                        blamed,
                        format!(
                            "several colours cannot be expressed: `{}` and `{}`",
                            self.colours[0], pair[0]
                        ),
                    ));
                }
            }
            total = count.max(total);
        }
        Ok(total)
    }

    fn end(&self, arc: Node<'a, 'text>, attribute: &str) -> Parsed<Object<'a>> {
        let mut id = arc
            .attribute(attribute)
            .ok_or_else(|| fault(arc, format!("this arc has no `{attribute}`")))?;
        for _ in 0..limits::NESTING {
            match self.objects.get(id) {
                Some(&Object::Reference(other)) => id = other,
                Some(&object) => return Ok(object),
                None => return Err(fault(arc, format!("there is no place or transition `{id}`"))),
            }
        }
        Err(too_deep(span(arc)))
    }

    /// The transition, whether the arc leads into it, the place and the weight.
    fn arc(&mut self, arc: Node<'a, 'text>) -> Parsed<(usize, bool, Place, u32)> {
        let labels = arc
            .children()
            .filter(|&child| is(child, "type") || is(child, "arctype"))
            .map(|label| (label, content(label)));
        for (node, kind) in labels.chain(arc.attribute("type").map(|kind| (arc, kind.to_owned()))) {
            if !["", "normal", "regular"].contains(&kind.to_lowercase().as_str()) {
                return Err(fault(node, refusal(&kind)));
            }
        }
        if let Some(label) = children(arc, "hlinscription").next() {
            return Err(fault(
                label,
                "a coloured arc cannot be expressed: tokens have one colour here",
            ));
        }
        let weight = self
            .amount(arc, "weight", 1)
            .and_then(|weight| self.amount(arc, "inscription", weight))?;
        match (self.end(arc, "source")?, self.end(arc, "target")?) {
            (Object::Place(place), Object::Transition(transition)) => {
                Ok((transition, true, place, weight))
            }
            (Object::Transition(transition), Object::Place(place)) => {
                Ok((transition, false, place, weight))
            }
            _ => Err(fault(arc, "an arc must join a place and a transition")),
        }
    }

    fn connect(&mut self) {
        let mut ends: Vec<[Vec<(Place, u32)>; 2]> = vec![Default::default(); self.objects.len()];
        for arc in std::mem::take(&mut self.arcs) {
            let read = self.arc(arc);
            if let Some((transition, is_input, place, weight)) = self.errors.take(read) {
                ends[transition][usize::from(is_input)].push((place, weight));
            }
        }
        let net = &mut self.petri.net;
        net.places = self.petri.places.len();
        net.initial = self.initial.iter().copied().collect();
        let transition = |[post, pre]: [Vec<(Place, u32)>; 2]| Transition {
            pre: Marking::from_iter(pre),
            post: Marking::from_iter(post),
        };
        net.transitions =
            ends.into_iter().take(self.petri.transitions.len()).map(transition).collect();
    }
}

fn refusal(kind: &str) -> String {
    format!(
        "this `{kind}` arc cannot be expressed: only plain arcs can, since threads cannot see that a token is absent"
    )
}
