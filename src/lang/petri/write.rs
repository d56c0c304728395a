//! Writes PNML.

use std::io::{self, Write};

use super::{Label, Petri};
use crate::base::text::escape;
use crate::engine::net::{Marking, OMEGA, Transition};
use crate::lang::translate::Printer;

/// XML cannot hold most control characters at all, so they are spelled out first.
fn xml(text: &str) -> String {
    let text = escape(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `<NAME><text>…</text></NAME>`
fn label(name: &str, text: impl ToString) -> String {
    format!("<{name}><text>{}</text></{name}>", xml(&text.to_string()))
}

impl Petri {
    /// Prints the net as PNML, with its targets as tool data.
    pub fn into_printer(mut self) -> Printer {
        // PNML has no "any number", so such a place gets a transition that fills it.
        for (place, _) in self.net.initial.iter().filter(|entry| entry.1 == OMEGA) {
            let supply = Transition { pre: Marking::default(), post: Marking::of([place]) };
            let name = format!("supply {}", self.places[place as usize].name);
            self.net.transitions.push(supply);
            self.transitions.push(Label::new(&name, 0));
        }
        Box::new(move |out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        const GRAMMAR: &str = "http://www.pnml.org/version-2009/grammar";
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<pnml xmlns="{GRAMMAR}/pnml">"#)?;
        writeln!(out, r#"  <net id="net" type="{GRAMMAR}/ptnet">"#)?;
        if !self.places.is_empty() {
            self.net.targets.iter().try_for_each(|target| write_target(target, out))?;
        }
        writeln!(out, r#"    <page id="page">"#)?;
        for (place, Label { name, .. }) in (0..).zip(&self.places) {
            let name = label("name", name);
            let marking = match self.net.initial.get(place) {
                0 | OMEGA => String::new(),
                count => label("initialMarking", count),
            };
            writeln!(out, r#"      <place id="place-{place}">{name}{marking}</place>"#)?;
        }
        for (index, Label { name, .. }) in self.transitions.iter().enumerate() {
            let name = label("name", name);
            writeln!(out, r#"      <transition id="transition-{index}">{name}</transition>"#)?;
        }
        for (index, transition) in self.net.transitions.iter().enumerate() {
            write_arcs(index, transition, out)?;
        }
        writeln!(out, "    </page>\n  </net>\n</pnml>")
    }
}

fn write_target(target: &Marking, out: &mut dyn Write) -> io::Result<()> {
    let need = |(place, count)| format!("place-{place}&gt;={count}");
    let mut needs: Vec<String> = target.iter().map(need).collect();
    if needs.is_empty() {
        needs.push(need((0, 0)));
    }
    let target = format!("<target>{}</target>", needs.join(","));
    writeln!(out, r#"    <toolspecific tool="dcps" version="1">{target}</toolspecific>"#)
}

fn write_arcs(index: usize, transition: &Transition, out: &mut dyn Write) -> io::Result<()> {
    let inputs = transition.pre.iter().map(|(place, weight)| {
        (format!(r#"source="place-{place}" target="transition-{index}""#), weight)
    });
    let outputs = transition.post.iter().map(|(place, weight)| {
        (format!(r#"source="transition-{index}" target="place-{place}""#), weight)
    });
    for (number, (ends, weight)) in inputs.chain(outputs).enumerate() {
        let weight = if weight > 1 { label("inscription", weight) } else { String::new() };
        writeln!(out, r#"      <arc id="arc-{index}-{number}" {ends}>{weight}</arc>"#)?;
    }
    Ok(())
}
