//! Petri nets from MIST and PNML files. A token is a thread with one symbol on its stack.

mod guide;
mod layer;
mod lowering;
mod pnml;
mod spec;
mod write;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use layer::boundedness;

use super::{Format, Input, Lowered, Refused};
use crate::base::limits;
use crate::base::text::{Error, did_you_mean, thousands};
use crate::engine::net::{Marking, Net, OMEGA, Place};

/// A net with its names.
#[derive(Default)]
pub struct Petri {
    pub net: Net,
    pub places: Vec<Label>,
    pub transitions: Vec<Label>,
}

/// How a place or a transition is called, and where.
#[derive(Clone, Default)]
pub struct Label {
    pub id: String,
    /// What the user sees. Unlike the id, it need not be unique.
    pub name: String,
    pub line: u32,
}

impl Label {
    /// For a format in which the name is the id.
    pub fn new(name: &str, line: usize) -> Self {
        Label { id: name.to_owned(), name: name.to_owned(), line: line as u32 }
    }
}

/// The net of a `.spec` or PNML file. Targets among the options replace the file's own.
pub fn read(input: &Input) -> Result<Petri, Refused> {
    let given = &input.options.targets;
    let mut petri = match input.format {
        Format::Spec => spec::parse(&input.text)?,
        _ => pnml::parse(&input.text, given.is_empty())?,
    };
    if !given.is_empty() {
        let targets = given.iter().map(|target| petri.target(target));
        petri.net.targets = targets.collect::<Result<_, _>>()?;
    }
    Ok(petri)
}

/// The net as threads, with the layer that shows them as a net.
pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let (builder, tokens) = lowering::Tokens::new(read(input)?)?;
    Ok(Lowered { builder, layer: Some(Arc::new(tokens)) })
}

/// Reads `p>=2,q>=1`, with `find` for each name. A name may itself hold commas and spaces.
fn read_target(text: &str, find: impl Fn(&str) -> Result<Place, Error>) -> Result<Marking, Error> {
    let malformed = || {
        let limit = thousands(limits::NUMBER);
        let form = "a target says what to cover, as in `p>=2,q>=1`";
        Error::new(format!("cannot read the target `{text}`"))
            .help(format!("{form}, with numbers up to {limit}"))
    };
    let mut needs: BTreeMap<Place, u32> = BTreeMap::new();
    let mut rest = text.trim();
    while !rest.is_empty() || needs.is_empty() {
        let (name, after) = rest.split_once(">=").ok_or_else(malformed)?;
        let (count, later) = after.split_once(',').unwrap_or((after, ""));
        let count = count.trim().parse().ok().filter(|&count| count <= limits::NUMBER);
        let count: u32 = count.ok_or_else(malformed)?;
        let need = needs.entry(find(name.trim())?).or_default();
        *need = count.max(*need);
        rest = later.trim();
    }
    Ok(needs.into_iter().collect())
}

impl Petri {
    /// A target as a user writes it.
    fn target(&self, text: &str) -> Result<Marking, Error> {
        read_target(text, |word| self.place(word))
    }

    /// A target as `dcps translate` writes it, in which names play no part.
    fn target_by_ids(&self, text: &str) -> Result<Marking, Error> {
        read_target(text, |id| self.place_with_id(id).ok_or_else(|| self.no_place(id)))
    }

    fn place_with_id(&self, id: &str) -> Option<Place> {
        self.places.iter().position(|place| place.id == id).map(|index| index as Place)
    }

    /// The one place that `word` is the id or the name of. `id:WORD` can only mean an id.
    fn place(&self, word: &str) -> Result<Place, Error> {
        let by_id = self.place_with_id(word);
        let others: Vec<(Place, &Label)> = (0..)
            .zip(&self.places)
            .filter(|(_, place)| place.name == word && place.id != word)
            .collect();
        match (by_id, &others[..]) {
            (Some(place), []) | (None, &[(place, _)]) => Ok(place),
            (None, []) => {
                let marked = word.strip_prefix("id:").and_then(|id| self.place_with_id(id));
                marked.ok_or_else(|| self.no_place(word))
            }
            (None, [(_, first), ..]) => {
                Err(Error::new(format!("several places are named `{word}`"))
                    .help(format!("use an id, as in `id:{}>=1`", first.id)))
            }
            (Some(place), [(_, other), ..]) => {
                let line = self.places[place as usize].line;
                let first = format!("`id:{word}` for the place on line {line}");
                let second = format!("`id:{}` for the one on line {}", other.id, other.line);
                Err(Error::new(format!("`{word}` is one place's id and another's name"))
                    .help(format!("in the target, write {first}, or {second}")))
            }
        }
    }

    fn no_place(&self, word: &str) -> Error {
        let error = Error::new(format!("the net has no place `{word}` for the target"));
        let known = self.places.iter().flat_map(|place| [&*place.id, &*place.name]);
        match did_you_mean(word, known) {
            Some(near) => error.help(near),
            None => error,
        }
    }

    /// `p + 2 q`
    fn spell(&self, marking: &Marking) -> String {
        let term = |(place, count): (Place, u32)| match (count, &self.places[place as usize].name) {
            (1, name) => name.clone(),
            (OMEGA, name) => format!("any number of {name}"),
            (_, name) => format!("{count} {name}"),
        };
        if marking.is_empty() {
            "nothing".to_owned()
        } else {
            marking.iter().map(term).collect::<Vec<_>>().join(" + ")
        }
    }
}
