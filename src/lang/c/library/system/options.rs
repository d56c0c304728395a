//! `getopt_long` and its kin, with glibc's reordering of the words and its messages.
//!
//! The compiler's unit calls `__next_option(count, words, letters, names, index, is_long_only,
//! variables)`. The variables are the addresses of `optind`, `optarg`, `opterr`, `optopt` and a
//! [`Scan`].

use super::reports::print_error;
use crate::lang::c::library::Call;
use crate::lang::c::library::string::text;
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, WORD};

const END: u64 = u64::MAX;
const UNKNOWN: u64 = b'?' as u64;
const NO_VALUE: u64 = 0;
const NEEDS_VALUE: u64 = 1;

/// A `struct option`.
struct Named {
    index: u64,
    name: Vec<u8>,
    takes: u64,
    flag: Address,
    value: u64,
}

/// What is kept between calls: the operands that were passed over, and the rest of a word.
#[derive(Default)]
struct Scan {
    first_operand: usize,
    after_operands: usize,
    rest: Address,
}

struct Reader<'c, 'm, 'a> {
    call: &'c mut Call<'m, 'a>,
    words: Vec<Address>,
    letters: Vec<u8>,
    scan: Scan,
    next: usize,
    value: Address,
    /// The letter that was wrong, and what to say of it.
    complaint: Option<(u64, String)>,
}

pub fn next(call: &mut Call) -> Executed {
    let variables = call.word(6);
    let mut places = [0; 5];
    for (index, place) in (0..).zip(&mut places) {
        *place = call.load(variables.wrapping_add(WORD * index), 8)?;
    }
    let [optind, optarg, opterr, optopt, kept] = places;
    let (count, list) = (call.int(0).max(0) as u64, call.word(1));
    let words = (0..count).map(|index| call.load(list.wrapping_add(WORD * index), 8));
    let before = words.collect::<Executed<Vec<Address>>>()?;
    let next = call.load(optind, 4)? as usize;
    let scan = match next {
        0 => Scan::default(),
        _ => Scan {
            first_operand: call.load(kept, 4)? as usize,
            after_operands: call.load(kept + 4, 4)? as usize,
            rest: call.load(kept + 8, 8)?,
        },
    };
    let (letters, next) = (text(call, 2)?, next.max(1));
    if next > before.len() {
        return Ok(END);
    }
    let words = before.clone();
    let mut reader = Reader { call, words, letters, scan, next, value: 0, complaint: None };
    let result = reader.option()?;
    let is_quiet = reader.is_quiet();
    let Reader { words, scan, next, value, complaint, .. } = reader;
    for (index, &word) in words.iter().enumerate().filter(|(at, word)| before[*at] != **word) {
        call.store(list + WORD * index as u64, 8, word)?;
    }
    call.store(kept, 8, (scan.after_operands << 32 | scan.first_operand) as u64)?;
    call.store(kept + 8, 8, scan.rest)?;
    call.store(optind, 4, next as u64)?;
    call.store(optarg, 8, value)?;
    if let Some((letter, message)) = complaint {
        call.store(optopt, 4, letter)?;
        if !is_quiet && call.load(opterr, 4)? != 0 {
            let line = [call.string(words[0])?, format!(": {message}\n").into_bytes()].concat();
            print_error(call, &line)?;
        }
    }
    Ok(result)
}

impl Reader<'_, '_, '_> {
    /// Without the sign that says what to do with operands.
    fn known_letters(&self) -> &[u8] {
        &self.letters[usize::from(matches!(self.letters.first(), Some(b'+' | b'-')))..]
    }

    fn is_quiet(&self) -> bool {
        self.known_letters().starts_with(b":")
    }

    fn word(&mut self) -> Executed<Option<Vec<u8>>> {
        self.words.get(self.next).map(|&word| self.call.string(word)).transpose()
    }

    fn is_at_operand(&mut self) -> Executed<bool> {
        Ok(self.word()?.is_some_and(|word| word.len() < 2 || word[0] != b'-'))
    }

    /// Moves the operands that were passed over behind the options that have followed them.
    fn reorder(&mut self) {
        let Scan { first_operand, after_operands, .. } = self.scan;
        let after = after_operands.min(self.next);
        let first = first_operand.min(after);
        self.words[first..self.next].rotate_left(after - first);
        self.scan.first_operand = self.next - (after - first);
        self.scan.after_operands = self.next;
    }

    fn option(&mut self) -> Executed {
        if self.scan.rest != 0
            && self.next < self.words.len()
            && self.call.load(self.scan.rest, 1)? != 0
        {
            return self.letter();
        }
        self.scan.rest = 0;
        self.reorder();
        if !matches!(self.letters.first(), Some(b'+' | b'-')) {
            while self.is_at_operand()? {
                self.next += 1;
            }
            self.scan.after_operands = self.next;
        }
        let word = self.word()?;
        let Some(word) = word.clone().filter(|word| word != b"--") else {
            self.next += usize::from(word.is_some());
            self.reorder();
            self.next = std::mem::take(&mut self.scan).first_operand;
            return Ok(END);
        };
        if self.is_at_operand()? {
            if self.letters.starts_with(b"+") {
                return Ok(END);
            }
            self.value = self.take_word();
            return Ok(1);
        }
        let dashes = if word[1] == b'-' { 2 } else { 1 };
        let is_letter = self.known_letters().contains(&word[1]);
        let may_be_name = dashes == 2 || self.call.int(5) != 0 && (word.len() > 2 || !is_letter);
        if may_be_name && self.call.word(3) != 0 {
            let name = word[dashes..].split(|&byte| byte == b'=').next().unwrap_or_default();
            let candidates = self.candidates(name)?;
            if dashes == 2 || !is_letter || !candidates.is_empty() {
                return self.named(&word, dashes, dashes + name.len(), &candidates);
            }
        }
        self.scan.rest = self.words[self.next] + 1;
        self.letter()
    }

    fn take_word(&mut self) -> Address {
        self.next += 1;
        self.words[self.next - 1]
    }

    fn complain(&mut self, letter: u64, message: String) -> Executed {
        self.complaint = Some((letter, message));
        Ok(UNKNOWN)
    }

    /// Takes the next word as the value of an option, and gives `None`. Or else gives the result.
    fn take_value(&mut self, letter: u64, message: String) -> Option<u64> {
        if self.next < self.words.len() {
            self.value = self.take_word();
            return None;
        }
        self.complaint = Some((letter, message));
        Some(if self.is_quiet() { b':'.into() } else { UNKNOWN })
    }

    fn letter(&mut self) -> Executed {
        let letter = self.call.load(self.scan.rest, 1)? as u8;
        let (code, shown) = (letter as i8 as u64, char::from(letter));
        self.scan.rest += 1;
        let is_last = self.call.load(self.scan.rest, 1)? == 0;
        let letters = self.known_letters();
        let known = letters.iter().position(|&it| it == letter && !b":;".contains(&it));
        let colons = known.map(|at| letters[at + 1..].iter().take_while(|&&it| it == b':').count());
        if is_last || colons > Some(0) {
            self.value = if is_last { 0 } else { self.scan.rest };
            self.scan.rest = 0;
            self.next += 1;
        }
        match colons {
            None => self.complain(code, format!("invalid option -- '{shown}'")),
            Some(1) if is_last => {
                let message = format!("option requires an argument -- '{shown}'");
                Ok(self.take_value(code, message).unwrap_or(code))
            }
            Some(_) => Ok(code),
        }
    }

    /// The option of this name, or else those that begin so and differ from the first.
    fn candidates(&mut self, start: &[u8]) -> Executed<Vec<Named>> {
        let mut found: Vec<Named> = Vec::new();
        for index in 0.. {
            let entry = self.call.word(3).wrapping_add(32 * index);
            let name = match self.call.load(entry, 8)? {
                0 => break,
                name => self.call.string(name)?,
            };
            let (takes, flag) = (self.call.load(entry + 8, 4)?, self.call.load(entry + 16, 8)?);
            let option = Named { index, name, takes, flag, value: self.call.load(entry + 24, 4)? };
            if option.name == start {
                return Ok(vec![option]);
            }
            let is_same = |it: &Named| (it.takes, it.flag, it.value) == (takes, flag, option.value);
            let is_new = self.call.int(5) != 0 || !found.first().is_some_and(is_same);
            if option.name.starts_with(start) && is_new {
                found.push(option);
            }
        }
        Ok(found)
    }

    /// The name lies between the dashes of `word` and `end`.
    fn named(&mut self, word: &[u8], dashes: usize, end: usize, candidates: &[Named]) -> Executed {
        let address = self.take_word();
        let typed = String::from_utf8_lossy(word);
        let spell =
            |it: &Named| format!("'{}{}'", &typed[..dashes], String::from_utf8_lossy(&it.name));
        let option = match candidates {
            [only] => only,
            [] => return self.complain(0, format!("unrecognized option '{typed}'")),
            several => {
                let names = several.iter().map(spell).collect::<Vec<String>>().join(" ");
                let message = format!("option '{typed}' is ambiguous; possibilities: {names}");
                return self.complain(0, message);
            }
        };
        if end < word.len() {
            if option.takes == NO_VALUE {
                let message = format!("option {} doesn't allow an argument", spell(option));
                return self.complain(option.value, message);
            }
            self.value = address + end as u64 + 1;
        } else if option.takes == NEEDS_VALUE {
            let message = format!("option {} requires an argument", spell(option));
            if let Some(result) = self.take_value(option.value, message) {
                return Ok(result);
            }
        }
        self.call.store_if_wanted(self.call.word(4), 4, option.index)?;
        self.call.store_if_wanted(option.flag, 4, option.value)?;
        Ok(if option.flag == 0 { option.value } else { 0 })
    }
}
