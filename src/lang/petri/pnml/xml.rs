//! XML with limits and located errors, and small questions about its elements.

use roxmltree::{Document, Node, ParsingOptions};

use crate::base::limits;
use crate::base::text::scan::{Parsed, too_deep};
use crate::base::text::{Diagnostic, LineIndex, Span};

/// Parses `text`. If it needs mending first, the document borrows from `mended` instead.
pub fn parse<'text>(text: &'text str, mended: &'text mut String) -> Parsed<Document<'text>> {
    check_markup(text)?;
    let options = || ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    if let Ok(document) = Document::parse_with_options(text, options()) {
        return Ok(document);
    }
    *mended = mend(text);
    let mended = &*mended;
    Document::parse_with_options(mended, options()).map_err(|error| {
        let at = offset_of(&error, mended);
        Diagnostic::new(at..at, format!("this is not well-formed XML: {error}"))
    })
}

fn offset_of(error: &roxmltree::Error, text: &str) -> usize {
    use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
    if matches!(error, UnclosedRootNode | UnexpectedEndOfStream) {
        return text.trim_end().len();
    }
    let line = LineIndex::new(text).span_of(error.pos().row as usize, text);
    let column = error.pos().col.saturating_sub(1) as usize;
    line.start + text[line].char_indices().nth(column).map_or(0, |(offset, _)| offset)
}

/// Undoes what editors and mail do to XML, keeping every offset: no-break spaces in tags, and a
/// declaration that is respaced or no longer first. The text is decoded, so the declaration can go.
fn mend(text: &str) -> String {
    let mut text = text.replace('\u{a0}', "  ");
    if let Some(start) = text.find("<?xml").filter(|&start| text[..start].trim().is_empty())
        && let Some(length) = text[start..].find("?>")
    {
        let span = start..start + length + 2;
        let blank = |byte: u8| if byte == b'\n' { '\n' } else { ' ' };
        let blanks: String = text[span.clone()].bytes().map(blank).collect();
        text.replace_range(span, &blanks);
    }
    text
}

/// Refuses what would make the XML parser recurse too deep or expand without end.
fn check_markup(text: &str) -> Parsed<()> {
    const NOT_ELEMENTS: [(&str, &str); 4] =
        [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "")];
    let mut depth = 0_usize;
    let mut at = 0;
    while let Some(found) = text[at..].find('<') {
        let start = at + found;
        let rest = &text[start..];
        if rest.starts_with("<!ENTITY") {
            let message = "entities cannot be declared: the limit on entity expansion is 0";
            return Err(Diagnostic::new(start..start + "<!ENTITY".len(), message));
        }
        if let Some((open, close)) = NOT_ELEMENTS.iter().find(|(open, _)| rest.starts_with(open)) {
            let inside = &rest[open.len()..];
            at = start + open.len() + inside.find(close).unwrap_or(inside.len());
            continue;
        }
        let tag = first_tag(rest);
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') {
            depth += 1;
        }
        if depth > limits::NESTING {
            return Err(too_deep(start..start + 1));
        }
        at = start + tag.len();
    }
    Ok(())
}

/// `text` up to the first `>` outside quotes.
fn first_tag(text: &str) -> &str {
    let mut quote = None;
    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return &text[..at],
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    text
}

/// An element's name without its namespace.
pub fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

/// Editors disagree on capitals, so names are compared without them.
pub fn is(node: Node<'_, '_>, name: &str) -> bool {
    node.is_element() && tag(node).eq_ignore_ascii_case(name)
}

pub fn elements<'a, 'text>(node: Node<'a, 'text>) -> impl Iterator<Item = Node<'a, 'text>> {
    node.children().filter(Node::is_element)
}

pub fn children<'a, 'text>(
    node: Node<'a, 'text>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'text>> {
    node.children().filter(move |&child| is(child, name))
}

/// The text that lies directly in an element, trimmed.
pub fn own_text(node: Node<'_, '_>) -> String {
    let text: String = node.children().filter(Node::is_text).filter_map(|n| n.text()).collect();
    text.trim().to_owned()
}

/// The `<` and the name that open an element.
pub fn span(node: Node<'_, '_>) -> Span {
    let start = node.range().start;
    start..start + 1 + tag(node).len()
}

pub fn fault(node: Node<'_, '_>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(span(node), message)
}
