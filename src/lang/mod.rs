//! The input languages. Each lowers to a model, and keeps the way back as a [`Layer`]. Knows
//! nothing of screens.

pub mod c;
mod chain;
mod conc;
mod dcps;
mod input;
mod pds;
mod petri;
mod programs;
mod shared_state;
mod translate;
mod tts;

use std::sync::Arc;

pub use crate::lower::reduction::Level;
#[cfg(test)]
pub use conc::random::{Dialect, random_program};
pub use dcps::read_name;
pub use input::{Format, Input, Options};
pub use programs::{load_program, unmodelled};
pub use translate::{Output, translate};

use crate::base::budget::Budget;
use crate::base::text::{Diagnostics, Error, LineIndex, did_you_mean, escape, listed};
use crate::engine::table::Goal;
use crate::lower::{Layer, reduction};
use crate::system::table::{Bound, Builder, Machine, Model, RuleId, dead_rules};

/// A file with its options, lowered to the model that is debugged.
pub struct Source {
    pub input: Input,
    pub lines: LineIndex,
    pub model: Arc<Model>,
    pub layer: Option<Arc<dyn Layer>>,
    /// False when the question was changed to one that the layers above do not know.
    layer_decides: bool,
    is_reduced: bool,
}

/// The parts of a [`Source`] that are made from its input.
struct Built {
    model: Arc<Model>,
    layer: Option<Arc<dyn Layer>>,
    layer_decides: bool,
    is_reduced: bool,
}

/// What a front end makes of a text.
struct Lowered {
    builder: Builder,
    layer: Option<Arc<dyn Layer>>,
}

/// Why a front end refused: faults in the text, or in an option or a side file.
enum Refused {
    Text(Diagnostics),
    Other(Error),
}

impl From<Diagnostics> for Refused {
    fn from(diagnostics: Diagnostics) -> Self {
        Refused::Text(diagnostics)
    }
}

impl From<crate::base::text::Diagnostic> for Refused {
    fn from(diagnostic: crate::base::text::Diagnostic) -> Self {
        Refused::Text(diagnostic.into())
    }
}

impl From<Error> for Refused {
    fn from(error: Error) -> Self {
        Refused::Other(error)
    }
}

impl From<crate::system::table::TooManyRules> for Refused {
    fn from(excess: crate::system::table::TooManyRules) -> Self {
        Refused::Other(Error::new(format!("the model is too large: {excess}")))
    }
}

impl Refused {
    fn into_error(self, input: &Input) -> Error {
        match self {
            Refused::Text(diagnostics) => diagnostics.render(&input.name, &input.text),
            Refused::Other(error) => error,
        }
    }
}

impl Source {
    pub fn new(input: Input) -> Result<Self, Error> {
        Self::within(input, &Budget::endless())
    }

    /// The budget is for listing the rules of a program.
    pub fn within(input: Input, budget: &Budget) -> Result<Self, Error> {
        let Built { model, layer, layer_decides, is_reduced } =
            Self::build(&input, budget).map_err(|refused| refused.into_error(&input))?;
        Ok(Source {
            lines: LineIndex::new(&input.text),
            input,
            model,
            layer,
            layer_decides,
            is_reduced,
        })
    }

    pub fn with_bound(&self, bound: Bound) -> Result<Self, Error> {
        let mut input = self.input.clone();
        input.options.bound = Some(bound);
        Self::new(input)
    }

    fn build(input: &Input, budget: &Budget) -> Result<Built, Refused> {
        let Options { bound, targets, level, .. } = &input.options;
        input.check_options()?;
        let Lowered { mut builder, layer } = match input.format {
            Format::Dcps => Lowered { builder: dcps::parse(&input.text)?, layer: None },
            Format::Counter | Format::Rnp | Format::Tdpn => chain::lower(input)?,
            Format::Spec | Format::Pnml => petri::lower(input)?,
            Format::Tts => tts::lower(input)?,
            Format::C | Format::PreprocessedC => return Err(programs::has_no_table(input).into()),
            Format::Pds => pds::lower(input)?,
            Format::Conc => conc::lower(input, budget)?,
        };
        builder.bound = bound.unwrap_or(builder.bound);
        let retargeted = !targets.is_empty() && !input.format.has_own_targets();
        let own_targets = builder.targets.clone();
        if retargeted {
            let find = |target: &String| {
                let found = builder
                    .states
                    .find(target)
                    .or_else(|| builder.states.find(&read_name(target)?));
                found.ok_or_else(|| {
                    let error = Error::new(format!(
                        "{} has no state `{target}` to be the target",
                        input.name
                    ));
                    did_you_mean(target, builder.states.iter()).into_iter().fold(error, Error::help)
                })
            };
            builder.targets = targets.iter().map(find).collect::<Result<_, _>>()?;
        }
        let layer_decides = builder.targets == own_targets;
        let own = Arc::new(builder.finish());
        let (model, layer) = reduction::lower(own.clone(), layer, *level)?;
        let is_reduced = !Arc::ptr_eq(&own, &model);
        Ok(Built { model, layer, layer_decides, is_reduced })
    }

    pub fn start(&self) -> Machine {
        Machine::new(self.model.clone())
    }

    /// A line of the source, counted from 1.
    pub fn line(&self, number: usize) -> &str {
        &self.input.text[self.lines.span_of(number, &self.input.text)]
    }

    /// A rule as the user wrote it, or as it is printed if it was generated.
    pub fn rule_as_written(&self, id: RuleId) -> String {
        match self.input.format == Format::Dcps && self.layer.is_none() {
            true => dcps::without_comment(self.line(self.model[id].line as usize)),
            false => self.model.labelled_rule_text(id),
        }
    }

    /// Brief notes on what is probably a slip in a hand-written model.
    pub fn warnings(&self) -> Vec<String> {
        if self.input.format != Format::Dcps || self.layer.is_some() {
            return Vec::new();
        }
        let dead = dead_rules(&self.start());
        let lines: Vec<u32> = self
            .model
            .rules
            .iter()
            .zip(dead)
            .filter(|(_, dead)| *dead)
            .map(|(rule, _)| rule.line)
            .collect();
        let Some(first) = lines.first() else { return Vec::new() };
        let which = match lines.len() {
            1 => "this rule can never apply: its state is never entered or its symbol never pushed"
                .to_owned(),
            _ => format!(
                "the rules on lines {} can never apply",
                listed(lines.iter().map(u32::to_string), 5, "and")
            ),
        };
        vec![escape(&format!("warning: {}:{first}: {which}", self.input.name)).into_owned()]
    }

    /// Refuses a question about targets if there is none.
    pub fn require_target(&self, goal: Goal) -> Result<(), Error> {
        if goal == Goal::Deadlock || !self.model.targets.is_empty() {
            return Ok(());
        }
        let advice = match self.input.format {
            Format::Spec | Format::Pnml => "give one as in `--target 'p>=2,q>=1'`",
            Format::Tts => "give one as in `--target '1|2,2'`, or in a .prop file beside the model",
            Format::Pds => "give one as in `--target '1|2,-'`, or in a .spec file beside the model",
            _ => "add a line `target STATE`, or pass `--target STATE`",
        };
        Err(Error::new(format!("{} has no target", self.input.name)).help(advice))
    }

    /// The layers above the threads, unless the target was changed to one that they do not know.
    pub fn deciding_layer(&self) -> Option<&dyn Layer> {
        self.layer.as_deref().filter(|_| self.layer_decides)
    }

    /// Whether the level has put a reduction between the file's own model and this one.
    pub fn is_reduced(&self) -> bool {
        self.is_reduced
    }

    /// The same file without the reductions that its level asks for.
    pub fn at_own_level(&self) -> Result<Self, Error> {
        let mut input = self.input.clone();
        input.options.level = Level::default();
        Self::new(input)
    }
}

#[cfg(test)]
impl Source {
    pub fn of(format: Format, text: &str) -> Source {
        Source::new(Input::new("test", format, text.to_owned()))
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
    }
}
