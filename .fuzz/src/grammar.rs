//! Writes a text by a grammar, with bytes as its choices.

/// What each of some characters stands for: one of a list of words, which may hold those again.
pub type Grammar = &'static [(char, &'static str)];

const DEPTH: usize = 5;

pub struct Writer<'a> {
    grammar: Grammar,
    choices: std::slice::Iter<'a, u8>,
    pub text: String,
}

impl<'a> Writer<'a> {
    pub fn new(grammar: Grammar, choices: &'a [u8]) -> Self {
        Writer { grammar, choices: choices.iter(), text: String::new() }
    }

    pub fn write(&mut self, template: &str) {
        self.expand(template, 0);
    }

    /// The first of the words, once the bytes or the depth have run out.
    fn choose(&mut self, words: &'static str, depth: usize) -> &'static str {
        let words: Vec<&str> = words.split_whitespace().collect();
        let choice = if depth < DEPTH && words.len() > 1 { self.choices.next() } else { None };
        words[usize::from(choice.copied().unwrap_or(0)) % words.len()]
    }

    /// A `~` is a space.
    fn expand(&mut self, template: &str, depth: usize) {
        for character in template.chars() {
            match self.grammar.iter().find(|rule| rule.0 == character) {
                Some(&(_, words)) => {
                    let word = self.choose(words, depth);
                    self.expand(word, depth + usize::from(word != words));
                }
                None => self.text.push(if character == '~' { ' ' } else { character }),
            }
        }
    }
}
