//! Reads the lists of steps in a long trace quickly, however the file is laid out.
//!
//! ron reads all but plain switches, and a step that is spelled like an earlier one only once.
//! On anything unexpected this gives up, and the plain reading reports the fault.

use rustc_hash::FxHashMap;

use super::schema::{Step, Trace};

/// Spellings that are remembered. A larger table would be slower than ron.
const MOST_SPELLINGS: usize = 1 << 16;

/// `read_whole` gets the text with `[Apply(n)]` in place of the n-th list of steps.
pub fn read(text: &str, read_whole: impl Fn(&str) -> Option<Trace>) -> Option<Trace> {
    let (outline, mut lists) = cut_out_lists(text)?;
    let mut trace = read_whole(&outline).or_else(|| read_whole(&outline.replace('\u{a0}', " ")))?;
    let earlier = trace.earlier.iter_mut().flat_map(|run| &mut run.branches);
    let branches: Vec<_> = trace.branches.iter_mut().chain(earlier).collect();
    if branches.len() != lists.len() {
        return None;
    }
    for branch in branches {
        let [Step::Apply(number)] = branch.steps[..] else { return None };
        branch.steps = std::mem::take(lists.get_mut(number as usize)?);
    }
    Some(trace)
}

/// The text without its lists of steps, and those lists in order.
fn cut_out_lists(text: &str) -> Option<(String, Vec<Vec<Step>>)> {
    let mut cursor = Cursor { text, at: 0 };
    let mut spellings = FxHashMap::default();
    let mut outline = String::new();
    let mut lists = Vec::new();
    let mut copied = 0;
    while cursor.peek().is_some() {
        if cursor.token()? == "steps" && cursor.eat(b':') && cursor.eat(b'[') {
            outline.push_str(&text[copied..cursor.at]);
            outline.push_str(&format!("Apply({})]", lists.len()));
            lists.push(read_list(&mut cursor, &mut spellings)?);
            copied = cursor.at;
        }
    }
    outline.push_str(&text[copied..]);
    Some((outline, lists))
}

/// Reads up to and including the `]`.
fn read_list<'a>(
    cursor: &mut Cursor<'a>,
    spellings: &mut FxHashMap<&'a str, Step>,
) -> Option<Vec<Step>> {
    let mut steps = Vec::new();
    while !cursor.eat(b']') {
        let spelling = cursor.item()?;
        if let Some(step) = plain_switch(spelling).or_else(|| spellings.get(spelling).copied()) {
            steps.push(step);
        } else {
            if spellings.len() == MOST_SPELLINGS {
                spellings.clear();
            }
            let step: Step = ron::from_str(spelling).ok()?;
            spellings.insert(spelling, step);
            steps.push(step);
        }
        cursor.eat(b',');
    }
    Some(steps)
}

/// A switch as dcps writes it. With many threads there are too many of these to remember.
fn plain_switch(spelling: &str) -> Option<Step> {
    let digits = spelling.strip_prefix("Switch(")?.strip_suffix(')')?;
    let is_plain = digits.starts_with(|first: char| ('1'..='9').contains(&first));
    digits.parse().ok().filter(|_| is_plain).map(Step::Switch)
}

/// Knows just enough of RON to tell where its tokens end.
struct Cursor<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// Skips spaces and comments, and returns the byte that follows.
    fn peek(&mut self) -> Option<u8> {
        loop {
            self.at += match self.rest() {
                [b' ' | b'\t' | b'\n' | b'\r', ..] => 1,
                // Mail and web pages turn indentation into no-break spaces.
                [0xc2, 0xa0, ..] => 2,
                rest @ [b'/', b'/', ..] => rest.iter().take_while(|&&byte| byte != b'\n').count(),
                rest @ [b'/', b'*', ..] => block_comment_length(rest)?,
                rest => return rest.first().copied(),
            };
        }
    }

    fn eat(&mut self, sign: u8) -> bool {
        let is_next = self.peek() == Some(sign);
        self.at += usize::from(is_next);
        is_next
    }

    /// Takes the word, string or sign that [`Self::peek`] has found.
    fn token(&mut self) -> Option<&'a str> {
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
        let length = match self.rest() {
            rest @ [b'"', ..] => string_length(rest)?,
            [b'r', b'"' | b'#', ..] => raw_string_length(&self.text[self.at..])?,
            rest => rest.iter().take_while(is_in_word).count().max(1),
        };
        let start = self.at;
        self.at += length;
        self.text.get(start..self.at)
    }

    /// Takes an item of a list, without the spaces and comments around it.
    fn item(&mut self) -> Option<&'a str> {
        let start = self.at;
        let mut end = start;
        let mut depth = 0_usize;
        loop {
            match self.peek()? {
                b',' | b']' if depth == 0 => return self.text.get(start..end),
                b'(' | b'[' | b'{' => depth += 1,
                b')' | b']' | b'}' => depth = depth.checked_sub(1)?,
                _ => {}
            }
            self.token()?;
            end = self.at;
        }
    }
}

fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match text.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// Of `r#"…"#`, with any number of `#`.
fn raw_string_length(text: &str) -> Option<usize> {
    let inside = text[1..].trim_start_matches('#');
    let close = format!("\"{}", &text[1..text.len() - inside.len()]);
    let inside = inside.strip_prefix('"')?;
    Some(text.len() - inside.len() + inside.find(&close)? + close.len())
}

/// Such comments nest.
fn block_comment_length(text: &[u8]) -> Option<usize> {
    let mut depth = 1;
    let mut at = 2;
    while depth > 0 {
        match text.get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(text: &str) -> Option<Trace> {
        let implicit = ron::extensions::Extensions::IMPLICIT_SOME;
        ron::Options::default().with_default_extension(implicit).from_str(text).ok()
    }

    /// A trace with `steps` in three of its four branches, and decoys in strings and comments.
    fn trace(steps: &str) -> String {
        let lines = r###"["\" steps: [Apply(9)] \\", r#"" steps: [ "#, "ε"]"###;
        let source = format!("source: (name: \"m\", format: \"dcps\", lines: {lines})");
        let head = format!("version: 1, {source}, cursor: (branch: 0, step: 0)");
        let earlier = format!("earlier: [({head}, branches: [(steps: [Switch(7), {steps}])])]");
        let branches = format!("(steps:[{steps}]), (steps /**/ : []), (steps\n:\n[{steps}],)");
        format!("/* steps: [ /* \" */ */ Trace({head}, {earlier}, branches: [{branches}]) // ]\n")
    }

    #[test]
    fn every_layout_takes_the_quick_way_to_what_ron_reads() {
        for steps in [
            "Apply(1),Kill(2,3),Switch(4),Apply(1)",
            "\n\t\tApply(1),\n\t\tKill(2, 3),\n\t\tApply(0),\n",
            "\r\n  Apply ( 0x1 ) ,\r\n  Kill(\r\n 2,\r\n 3,\r\n ),\r\n",
            "/* ], */ Apply(1) // first, ]\n, Kill(2 /* ) */, 3), // last\n",
        ] {
            let text = trace(steps);
            let expected = plain(&text).expect(steps);
            assert_eq!(read(&text, plain), Some(expected), "{steps}");
        }
        let spaced = trace("Apply(1),\u{a0}Apply(2)");
        assert_eq!(read(&spaced, plain), plain(&trace("Apply(1), Apply(2)")));
    }

    #[test]
    fn nothing_is_read_that_ron_refuses() {
        for steps in ["Apply(1) Apply(2)", "Apply(1),,", ",", "Aply(1)", "Apply(1))", "Kill(1)"] {
            assert_eq!(read(&trace(steps), plain), None, "{steps}");
        }
        let text = trace("Apply(1), Kill(2, 3)");
        for (at, gone) in text.char_indices() {
            let damaged = format!("{}{}", &text[..at], &text[at + gone.len_utf8()..]);
            for text in [&damaged, &text[..at]] {
                assert!(read(text, plain).is_none_or(|it| Some(it) == plain(text)), "{text}");
            }
        }
    }
}
