//! Numbers for what a program has printed. Equal texts have one number, however they came about.

use super::interner::Interner;

const BLOCK: usize = 32;

/// The text of all the full blocks before it, and a last block that is not empty.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Text {
    before: u32,
    bytes: [u8; BLOCK],
    length: u8,
}

/// The empty text is 0.
#[derive(Default)]
pub struct Texts(Interner<Text>);

impl Texts {
    pub fn append(&mut self, mut number: u32, mut bytes: &[u8]) -> u32 {
        while !bytes.is_empty() {
            let last = number.checked_sub(1).map(|index| *self.0.get(index));
            let with_room = last.filter(|text| usize::from(text.length) < BLOCK);
            let mut text = with_room.unwrap_or(Text { before: number, ..Text::default() });
            let room = &mut text.bytes[usize::from(text.length)..];
            let (first, rest) = bytes.split_at(room.len().min(bytes.len()));
            room[..first.len()].copy_from_slice(first);
            text.length += first.len() as u8;
            number = self.0.intern(text) + 1;
            bytes = rest;
        }
        number
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_has_one_number_wherever_it_was_cut() {
        let text: Vec<u8> = (0..100).collect();
        let mut texts = Texts::default();
        let whole = texts.append(0, &text);
        for cut in 0..text.len() {
            let first = texts.append(0, &text[..cut]);
            assert_ne!(first, whole);
            assert_eq!(texts.append(first, &text[cut..]), whole);
        }
    }
}
