//! What editors write on places, transitions and arcs.
//!
//! A label is a child element or an attribute. Each one is read, or is known to leave the firing
//! rule alone, or is refused: a label that is skipped unknown may be the one that decides.

use roxmltree::Node;

use super::xml::{elements, is, own_text, span, tag};
use crate::base::limits;
use crate::base::text::scan::Parsed;
use crate::base::text::{Diagnostic, Span, thousands};

/// Labels for the eye and for other tools, on any element. A `*` stands for any ending.
pub const DECORATIONS: &str = "id name graphics toolspecific label labels text description \
    documentation comment* note* annotation* author position* offset* nameoffset* markingoffset* \
    display* x y width height angle orientation rotation color colour fill visible uuid tagged \
    placeholder";

/// How fast or how likely a transition is, who fires it, and what data it touches.
pub const TIMING: &str = "rate timed infiniteserver servers distribution firingmode \
    weight value a b mean stddev shape scale logmean logstddev probability cost duration urgent \
    player controllable invisible silent readvariable writevariable";

pub const GUARDS: &str = "condition conditions guard guards guardexpression precondition";

/// Whether `name` is among the words of `list`.
pub fn is_among(name: &str, list: &str) -> bool {
    list.split(' ').any(|word| match word.strip_suffix('*') {
        Some(start) => name.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start)),
        None => name.eq_ignore_ascii_case(word),
    })
}

#[derive(Clone)]
pub struct Label<'a, 'text> {
    pub name: &'a str,
    span: Span,
    form: Form<'a, 'text>,
}

#[derive(Clone, Copy)]
enum Form<'a, 'text> {
    Attribute(&'a str),
    Element(Node<'a, 'text>),
}

/// The labels of an element. Attributes in a namespace, such as `xml:lang`, are not about the net.
pub fn labels<'a, 'text>(node: Node<'a, 'text>) -> impl Iterator<Item = Label<'a, 'text>> {
    let attributes = node.attributes().filter(|attribute| attribute.namespace().is_none());
    let attributes = attributes.map(|attribute| Label {
        name: attribute.name(),
        span: attribute.range(),
        form: Form::Attribute(attribute.value()),
    });
    attributes.chain(elements(node).map(Label::of))
}

impl<'a, 'text> Label<'a, 'text> {
    pub fn of(node: Node<'a, 'text>) -> Self {
        Label { name: tag(node), span: span(node), form: Form::Element(node) }
    }

    pub fn is(&self, list: &str) -> bool {
        is_among(self.name, list)
    }

    pub fn is_attribute(&self) -> bool {
        matches!(self.form, Form::Attribute(_))
    }

    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span.clone(), message)
    }

    /// The refusal of a label that is not known on `owner`.
    pub fn unknown(&self, owner: &str) -> Diagnostic {
        self.fault(format!("`{}` on {owner} is not understood", self.name))
            .advise("if it does not affect which transitions can fire, remove it")
    }

    /// Each thing that the label says: directly, as `value="…"`, or in a `text` or `value` child.
    fn sayings(&self) -> Vec<String> {
        let mut sayings = Vec::new();
        match self.form {
            Form::Attribute(value) => sayings.push(value.trim().to_owned()),
            Form::Element(node) => {
                sayings.extend(node.attribute("value").map(|value| value.trim().to_owned()));
                sayings.extend(elements(node).filter(|&child| holds_text(child)).map(own_text));
                sayings.push(own_text(node));
            }
        }
        sayings.retain(|saying| !saying.is_empty());
        sayings.dedup();
        sayings
    }

    /// What a name says. No verdict rests on the rest of its structure.
    pub fn name_text(&self) -> Option<String> {
        self.sayings().into_iter().next()
    }

    /// The one thing that the label says, if any. A label with any other structure is refused.
    pub fn text(&self) -> Parsed<Option<String>> {
        if let Some(part) = self.structure() {
            return Err(part
                .fault(format!("`{}` within `{}` is not understood", part.name, self.name))
                .advise("only a plain value can be read, as in `<text>2</text>`"));
        }
        match &self.sayings()[..] {
            [first, second, ..] => {
                Err(self.fault(format!("`{}` says both `{first}` and `{second}`", self.name)))
            }
            sayings => Ok(sayings.first().cloned()),
        }
    }

    /// The first part of the label that is neither its text nor a decoration.
    pub fn structure(&self) -> Option<Label<'a, 'text>> {
        let Form::Element(node) = self.form else { return None };
        for part in labels(node) {
            match part.form {
                Form::Element(child) if holds_text(child) => {
                    if let Some(inner) = labels(child).next() {
                        return Some(inner);
                    }
                }
                Form::Attribute(_) if part.is("value idref id x y") => {}
                Form::Element(_) if part.is("graphics toolspecific") => {}
                _ => return Some(part),
            }
        }
        None
    }

    /// Whether it is empty, or says one of the words of `list` and nothing else.
    pub fn says_at_most(&self, list: &str) -> bool {
        self.text().is_ok_and(|text| text.is_none_or(|text| is_among(&text, list)))
    }

    /// Reads `digits`, which are the label's text or a part of it.
    pub fn number(&self, digits: &str) -> Parsed<u32> {
        digits.parse().ok().filter(|&number| number <= limits::NUMBER).ok_or_else(|| {
            let limit = thousands(limits::NUMBER);
            let wanted = format!("a whole number up to the limit of {limit}");
            self.fault(format!("expected {wanted} as `{}`, found `{digits}`", self.name))
        })
    }
}

fn holds_text(node: Node<'_, '_>) -> bool {
    is(node, "text") || is(node, "value")
}

/// The labels within the tool data of `node`, at any depth. No value is ever read from these.
pub fn tool_data<'a, 'text>(node: Node<'a, 'text>) -> impl Iterator<Item = Label<'a, 'text>> {
    let tools = elements(node).filter(|&child| is(child, "toolspecific"));
    tools.flat_map(|tool| tool.descendants()).filter(Node::is_element).flat_map(labels)
}

/// Counts tokens, and remembers the one colour that a net of PIPE's may use.
#[derive(Default)]
pub struct Counter {
    colour: Option<String>,
}

impl Counter {
    /// Sets `count` from a label that says `2`, or PIPE's `Default,2`. An empty one says nothing.
    pub fn read(&mut self, label: &Label<'_, '_>, count: &mut Option<u32>) -> Parsed<()> {
        let Some(text) = label.text()? else { return Ok(()) };
        let number = self.tokens(label, &text)?;
        match count.replace(number) {
            Some(earlier) if earlier != number => Err(label
                .fault(format!("`{}` says {number}, but an earlier label {earlier}", label.name))),
            _ => Ok(()),
        }
    }

    fn tokens(&mut self, label: &Label<'_, '_>, text: &str) -> Parsed<u32> {
        let parts: Vec<&str> = text.split(',').map(str::trim).collect();
        if parts.len() % 2 == 1 || parts[0].parse::<u32>().is_ok() {
            return label.number(text);
        }
        let mut total = 0;
        for pair in parts.chunks(2) {
            let colour = pair[0];
            let count = label.number(pair[1])?;
            if count == 0 {
                continue;
            }
            let first = self.colour.get_or_insert_with(|| colour.to_owned());
            if first != colour {
                let both = format!("`{first}` and `{colour}`");
                return Err(label.fault(format!("several colours cannot be expressed: {both}")));
            }
            if total > 0 {
                return Err(label.fault(format!("the colour `{colour}` is counted twice")));
            }
            total = count;
        }
        Ok(total)
    }
}
