//! `dcps info`.

use serde_json::json;

use super::arguments::Info;
use super::open_source;
use super::output::Output;
use crate::budget::Budget;
use crate::check::{Property, bounded, locally_terminating};
use crate::model::Bound;
use crate::source::{Level, Source};
use crate::text::{Error, counted, escape};

pub fn run(Info { file, timeout, json, question, output }: Info) -> Result<u8, Error> {
    let output = Output::new(output, [Some(&file)])?;
    let source = open_source(&file, &question)?;
    output.spare_inputs(&source.input.files)?;
    let mut sizes: Vec<(&str, String)> =
        source.layer.as_ref().map(|layer| layer.sizes()).unwrap_or_default();
    for (name, level) in [
        ("kill-DCPS", Level::KillDcps),
        ("DCPS", Level::Dcps),
        ("with inheritance", Level::Inherit),
    ] {
        let mut input = source.input.clone();
        input.options.level = level;
        let size = Source::new(input).map_or_else(
            |error| error.summary(),
            |Source { model, .. }| {
                let parts = [
                    (model.states.len(), "state"),
                    (model.symbols.len(), "symbol"),
                    (model.rules.len(), "rule"),
                ];
                format!(
                    "{}, K = {}",
                    parts.map(|(count, noun)| counted(count, noun)).join(", "),
                    model.bound
                )
            },
        );
        sizes.push((name, size));
    }
    let (start, budget) = (source.start(), || Budget::lasting(timeout));
    // With K = 0 the threads do less than the layer above, so its examples may not be theirs.
    let is_faithful = |property: &Property| {
        matches!(property, Property::Yes(_)) || source.model.bound != Bound::Finite(0)
    };
    let above =
        source.layer.as_ref().and_then(|layer| layer.bounded(&budget())).filter(is_faithful);
    let properties = [
        ("locally terminating", locally_terminating(&start, &budget())),
        ("bounded", above.map_or_else(|| bounded(&start, &budget()), Ok)),
    ]
    .map(|(name, property)| match property.unwrap_or_else(Property::from) {
        Property::Yes(why) => (name, "yes", why),
        Property::No(why) => (name, "no", why),
        Property::NotEstablished(why) => (name, "not established", why),
    });
    output.write(|out| {
        if json {
            let mut report = json!({"levels": sizes.iter().map(|(level, size)| json!({"level": level, "size": size})).collect::<Vec<_>>()});
            properties.iter().for_each(|(name, answer, why)| report[name.replace(' ', "_")] = json!({"answer": answer, "reason": why}));
            return writeln!(out, "{report}");
        }
        sizes.iter().try_for_each(|(level, size)| writeln!(out, "{:<21}{size}", format!("{level}:")))?;
        properties.iter().try_for_each(|(name, answer, why)| writeln!(out, "{:<21}{answer}: {}", format!("{name}:"), escape(why)))
    })?;
    Ok(0)
}
