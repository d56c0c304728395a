//! Small pieces of wording, and escaping for the terminal.

use std::borrow::Cow;

/// Characters that a terminal would obey rather than show.
fn is_command(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with control characters spelled out, so that it stays text on one line.
pub fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(is_command) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_command(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    Cow::Owned(escaped)
}

/// `1,234,567`.
pub fn thousands(number: impl ToString) -> String {
    let mut digits = number.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// `1 step`, `2 switches`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", thousands(count))
}

/// `a, b or c`, or past `most` items `a, b and 7 more`.
pub fn listed(
    items: impl IntoIterator<Item = impl ToString>,
    most: usize,
    conjunction: &str,
) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    match (items.count(), shown.split_last()) {
        (0, Some((last, rest))) if !rest.is_empty() => {
            format!("{} {conjunction} {last}", rest.join(", "))
        }
        (0, _) => shown.concat(),
        (more, _) => format!("{} {conjunction} {} more", shown.join(", "), thousands(more)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wording() {
        assert_eq!(
            [12, 123, 1234, 123456, 1234567].map(thousands),
            ["12", "123", "1,234", "123,456", "1,234,567"]
        );
        assert_eq!(counted(2, "switch"), "2 switches");
        assert_eq!(listed(["a", "b", "c"], 3, "or"), "a, b or c");
        assert_eq!(listed(["a", "b", "c"], 1, "and"), "a and 2 more");
        assert_eq!(escape("a\x1b[2J\n⊤"), "a\\u{1b}[2J\\n⊤");
    }
}
