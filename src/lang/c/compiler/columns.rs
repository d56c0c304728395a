//! Finds each token's column in the source. The preprocessor keeps lines, but it drops comments and
//! spaces and expands macros, so the tokens of each line are matched with the source's.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::lex::Token;
use super::scan::{Lexeme, Scanner, TokenKind};
use crate::base::limits;
use crate::lang::c::ir::{FileId, SourceFile};

/// The largest table that matching one line may fill. Beyond it, all goes to the first macro.
const CELLS: usize = 1 << 14;

pub fn align(tokens: &mut [Token], files: &[SourceFile]) {
    let mut scanned: FxHashMap<FileId, Vec<Lexeme>> = FxHashMap::default();
    for line in tokens.chunk_by_mut(|a, b| (a.at.file, a.at.line) == (b.at.file, b.at.line)) {
        let at = line[0].at;
        let Some(text) = &files[at.file as usize].text else { continue };
        let source = scanned.entry(at.file).or_insert_with(|| Scanner::new(text).collect());
        let first = source.partition_point(|lexeme| lexeme.line < at.line);
        let after = source.partition_point(|lexeme| lexeme.line <= at.line);
        align_line(line, &source[first..after]);
    }
}

fn place(token: &mut Token, lexeme: &Lexeme) {
    token.at.column = lexeme.column;
    token.width = lexeme.width;
}

fn align_line(tokens: &mut [Token], source: &[Lexeme]) {
    let same = |(token, lexeme): &(&Token, &Lexeme)| token.text == lexeme.text;
    let prefix = tokens.iter().zip(source).take_while(same).count();
    let ends = tokens[prefix..].iter().rev().zip(source[prefix..].iter().rev());
    // The name of a macro stays in the middle, even if its expansion ends as its call does.
    let suffix = ends.take_while(same).count().min((source.len() - prefix).saturating_sub(1));
    for (token, lexeme) in tokens.iter_mut().zip(source).take(prefix) {
        place(token, lexeme);
    }
    for (token, lexeme) in tokens.iter_mut().rev().zip(source.iter().rev()).take(suffix) {
        place(token, lexeme);
    }
    let middle = prefix..tokens.len() - suffix;
    align_expansions(&mut tokens[middle], &source[prefix..source.len() - suffix]);
}

/// `source` starts with the name of a macro. Tokens that match none of it go to the last such name.
fn align_expansions(tokens: &mut [Token], source: &[Lexeme]) {
    let Some(first) = source.first() else { return };
    if tokens.len() * source.len() > CELLS {
        tokens.iter_mut().for_each(|token| place(token, first));
        return;
    }
    let matches = common_subsequence(tokens, source);
    let is_expanded = |index: usize| {
        let is_name = source.get(index).is_some_and(|lexeme| lexeme.kind == TokenKind::Identifier);
        is_name && !matches.contains(&Some(index))
    };
    let mut name = 0;
    for (token, &matched) in tokens.iter_mut().zip(&matches) {
        place(token, &source[matched.unwrap_or(name)]);
        if let Some(index) = matched.filter(|index| is_expanded(index + 1)) {
            name = index + 1;
        }
    }
}

/// For each token, the lexeme that it is. Late tokens are preferred, as a macro that repeats its
/// argument usually evaluates it last. The first token is always the macro's own.
fn common_subsequence(tokens: &[Token], source: &[Lexeme]) -> Vec<Option<usize>> {
    let same = |i: usize, j: usize| i > 0 && !tokens[i].system && tokens[i].text == source[j].text;
    let width = source.len() + 1;
    let mut longest = vec![0u16; (tokens.len() + 1) * width];
    for i in 0..tokens.len() {
        for j in 0..source.len() {
            longest[(i + 1) * width + j + 1] = match same(i, j) {
                true => longest[i * width + j] + 1,
                false => longest[i * width + j + 1].max(longest[(i + 1) * width + j]),
            };
        }
    }
    let mut matches = vec![None; tokens.len()];
    let mut i = tokens.len();
    let mut j = source.len();
    while i > 0 && j > 0 {
        if same(i - 1, j - 1) {
            matches[i - 1] = Some(j - 1);
            i -= 1;
            j -= 1;
        } else if longest[(i - 1) * width + j] > longest[i * width + j - 1] {
            i -= 1;
        } else {
            j -= 1;
        }
    }
    matches
}

/// Makes a text to show for each of the `absent` files, from its tokens, at their own lines.
pub fn lay_out(tokens: &mut [Token], absent: &[FileId]) -> Vec<(FileId, String)> {
    /// A line's text and its length in characters.
    type Line = (String, u32);
    let mut files: BTreeMap<FileId, BTreeMap<u32, Line>> = BTreeMap::new();
    let mut previous_end = None;
    for token in tokens.iter_mut().filter(|token| absent.binary_search(&token.at.file).is_ok()) {
        let lines = files.entry(token.at.file).or_default();
        let (text, length) = lines.entry(token.at.line).or_default();
        let gap = match text.is_empty() {
            true => (token.at.column - 1).min(40),
            false => u32::from(previous_end != Some(token.at)),
        };
        previous_end = Some(token.end());
        text.extend(std::iter::repeat_n(' ', gap as usize));
        text.extend(token.text.chars().filter(|&character| character != '\n'));
        token.at.column = *length + gap + 1;
        token.width = token.text.chars().count() as u32;
        *length += gap + token.width;
    }
    let mut lines_left = limits::C_SOURCE_BYTES;
    let mut texts = Vec::new();
    for (file, lines) in files {
        let mut text = String::new();
        let mut current = 1;
        for (number, (line, _)) in lines {
            let skipped = ((number - current) as usize).min(lines_left);
            lines_left -= skipped;
            text.extend(std::iter::repeat_n('\n', skipped));
            text.push_str(&line);
            current = number;
        }
        texts.push((file, text + "\n"));
    }
    texts
}
