//! Turns a preprocessed unit into tokens that know their place in the user's sources.

use rustc_hash::FxHashMap;

use super::columns;
use super::literal;
use super::scan::{Scanner, TokenKind};
use crate::base::limits;
use crate::lang::c::ir::{FileId, Location, SourceFile};

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub at: Location,
    /// Its characters in the source: for what a macro made, those of the macro's name.
    pub width: u32,
    /// It comes from a system header, or from a macro of one.
    pub system: bool,
    /// The alignment that `#pragma pack` allows here, or 0.
    pub pack: u8,
}

impl Token<'_> {
    /// The place just after it.
    pub fn end(&self) -> Location {
        Location { column: self.at.column + self.width, ..self.at }
    }
}

/// A line like `# 12 "bank.c" 2`.
pub struct Marker {
    pub line: u32,
    pub path: Option<String>,
    pub enters: bool,
    pub system: bool,
}

pub fn marker(directive: &str) -> Option<Marker> {
    let rest = directive.strip_prefix('#')?.trim_start();
    let mut parts = Scanner::new(rest.strip_prefix("line").unwrap_or(rest));
    let line = parts.next()?.text.parse().ok()?;
    let path = parts.next().filter(|part| part.kind == TokenKind::String);
    let path = path.map(|path| String::from_utf8_lossy(&literal::bytes(path.text)).into_owned());
    let flags: Vec<&str> = parts.map(|part| part.text).collect();
    Some(Marker { line, path, enters: flags.contains(&"1"), system: flags.contains(&"3") })
}

/// The files that tokens come from.
#[derive(Default)]
pub struct Files {
    pub list: Vec<SourceFile>,
    by_path: FxHashMap<String, FileId>,
}

impl Files {
    pub fn add(&mut self, path: &str, text: Option<&str>) -> FileId {
        let id = self.list.len() as FileId;
        self.list.push(SourceFile { path: path.to_owned(), text: text.map(Into::into) });
        self.by_path.insert(path.to_owned(), id);
        id
    }
}

/// Follows the line markers and pragmas of one unit.
struct Position<'f> {
    files: &'f mut Files,
    file: FileId,
    /// What to add to a line of the unit to get the line of `file`.
    shift: i64,
    system: bool,
    pack: u8,
    pushed_packs: Vec<u8>,
    /// The user's files that markers name, but whose text is not at hand.
    absent: Vec<FileId>,
}

impl Position<'_> {
    fn follow(&mut self, marker: Marker, line: u32) {
        if marker.line <= limits::C_LINES {
            self.shift = i64::from(marker.line) - i64::from(line) - 1;
        }
        let Some(path) = marker.path else { return };
        self.system = marker.system;
        self.file = self.files.by_path.get(&path).copied().unwrap_or_else(|| {
            let id = self.files.add(&path, None);
            if !marker.system && !path.starts_with("/usr/") {
                self.absent.push(id);
            }
            id
        });
    }

    /// Whether a directive may stand in preprocessed text.
    fn obey(&mut self, directive: &str) -> bool {
        let words: Vec<&str> = Scanner::new(&directive[1..]).map(|word| word.text).collect();
        if let ["pragma", "pack", "(", arguments @ .., ")"] = &words[..] {
            match arguments.first() {
                Some(&"push") => self.pushed_packs.push(self.pack),
                Some(&"pop") => self.pack = self.pushed_packs.pop().unwrap_or(0),
                _ => self.pack = 0,
            }
            let number = arguments.iter().find_map(|word| word.parse::<u8>().ok());
            self.pack = number.filter(|number| number.is_power_of_two()).unwrap_or(self.pack);
        }
        matches!(words.first(), None | Some(&("pragma" | "ident" | "define" | "undef")))
    }
}

/// The tokens of `text`, ending with one of kind `End`. Until a marker, they are in `path`.
pub fn tokens<'a>(path: &str, text: &'a str, files: &mut Files) -> Vec<Token<'a>> {
    let file = files.by_path.get(path).copied().unwrap_or_else(|| files.add(path, None));
    let mut position = Position {
        files,
        file,
        shift: 0,
        system: false,
        pack: 0,
        pushed_packs: Vec::new(),
        absent: Vec::new(),
    };
    let mut tokens = Vec::with_capacity(text.len() / 5);
    for lexeme in Scanner::new(text) {
        if lexeme.kind == TokenKind::Directive {
            if let Some(marker) = marker(lexeme.text) {
                position.follow(marker, lexeme.line);
                continue;
            }
            if position.obey(lexeme.text) {
                continue;
            }
        }
        let line = (i64::from(lexeme.line) + position.shift).max(1) as u32;
        tokens.push(Token {
            kind: lexeme.kind,
            text: lexeme.text,
            at: Location { file: position.file, line, column: lexeme.column },
            width: lexeme.width,
            system: position.system,
            pack: position.pack,
        });
    }
    let Position { files, absent, .. } = position;
    columns::align(&mut tokens, &files.list);
    for (id, text) in columns::lay_out(&mut tokens, &absent) {
        let file = &mut files.list[id as usize];
        file.text = Some(text.into());
        // Another unit may hold other parts of it.
        files.by_path.remove(&file.path);
    }
    let at = tokens.last().map_or(Location { file, line: 1, column: 1 }, Token::end);
    tokens.push(Token { kind: TokenKind::End, text: "", at, width: 1, system: false, pack: 0 });
    tokens
}
