//! Petri nets from MIST and PNML files. A token is a thread with one symbol on its stack.

mod layer;
mod lowering;
mod pnml;
mod spec;
mod write;

use std::sync::Arc;

pub use layer::boundedness;

use super::{Format, Input, Lowered, Refused};
use crate::limits;
use crate::net::{Marking, Net, OMEGA, Place};
use crate::text::{Error, did_you_mean, thousands};

/// A net with its names.
#[derive(Default)]
pub struct Petri {
    pub net: Net,
    pub places: Vec<Label>,
    pub transitions: Vec<Label>,
}

#[derive(Clone, Default)]
pub struct Label {
    pub id: String,
    /// What the user sees. Unlike the id, it need not be unique.
    pub name: String,
    pub line: u32,
}

impl Label {
    pub fn new(name: &str, line: usize) -> Self {
        Label { id: name.to_owned(), name: name.to_owned(), line: line as u32 }
    }
}

pub fn read(input: &Input) -> Result<Petri, Refused> {
    let (mut petri, mut targets) = match input.format {
        Format::Spec => (spec::parse(&input.text)?, Vec::new()),
        _ => pnml::parse(&input.text)?,
    };
    if !input.options.targets.is_empty() {
        targets = input.options.targets.clone();
    }
    if !targets.is_empty() {
        petri.net.targets =
            targets.iter().map(|target| petri.target(target)).collect::<Result<_, _>>()?;
    }
    Ok(petri)
}

pub fn lower(input: &Input) -> Result<Lowered, Refused> {
    let (builder, tokens) = lowering::Tokens::new(read(input)?)?;
    Ok(Lowered { builder, layer: Some(Arc::new(tokens)) })
}

impl Petri {
    /// Reads `p>=2,q>=1`. A name may itself hold commas and spaces.
    fn target(&self, text: &str) -> Result<Marking, Error> {
        let malformed = || {
            Error::new(format!("cannot read the target `{text}`")).help(format!(
                "a target says what to cover, as in `p>=2,q>=1`, with numbers up to {}",
                thousands(limits::NUMBER)
            ))
        };
        let mut needs: std::collections::BTreeMap<Place, u32> = Default::default();
        let mut rest = text.trim();
        while !rest.is_empty() || needs.is_empty() {
            let (name, after) = rest.split_once(">=").ok_or_else(malformed)?;
            let (count, later) = after.split_once(',').unwrap_or((after, ""));
            let count: u32 = count
                .trim()
                .parse()
                .ok()
                .filter(|&count| count <= limits::NUMBER)
                .ok_or_else(malformed)?;
            let need: &mut u32 = needs.entry(self.place(name.trim())?).or_default();
            *need = count.max(*need);
            rest = later.trim();
        }
        Ok(needs.into_iter().collect())
    }

    fn place(&self, name: &str) -> Result<Place, Error> {
        let by_id = self.places.iter().position(|place| place.id == name);
        let named: Vec<usize> =
            (0..self.places.len()).filter(|&at| self.places[at].name == name).collect();
        match (by_id, &named[..]) {
            (Some(place), _) | (None, &[place]) => Ok(place as Place),
            (None, []) => {
                let near = did_you_mean(
                    name,
                    self.places.iter().flat_map(|place| [&*place.id, &*place.name]),
                );
                Err(near.into_iter().fold(
                    Error::new(format!("the net has no place `{name}` for the target")),
                    Error::help,
                ))
            }
            (None, [first, ..]) => Err(Error::new(format!("several places are named `{name}`"))
                .help(format!("use an id, such as `{}`", self.places[*first].id))),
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
