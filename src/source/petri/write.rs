//! Writes PNML.

use std::io::{self, Write};

use super::{Label, Petri};
use crate::net::{Marking, OMEGA, Transition};
use crate::source::translate::Printer;
use crate::text::escape;

/// XML cannot hold most control characters at all, so they are spelled out first.
fn xml(text: &str) -> String {
    let text = escape(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Petri {
    pub fn into_printer(mut self) -> Printer {
        // PNML has no "any number", so such a place gets a transition that fills it.
        for (place, _) in self.net.initial.iter().filter(|entry| entry.1 == OMEGA) {
            self.net
                .transitions
                .push(Transition { pre: Marking::default(), post: Marking::of([place]) });
            self.transitions
                .push(Label::new(&format!("supply {}", self.places[place as usize].name), 0));
        }
        Box::new(move |out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">"#)?;
        writeln!(out, r#"  <net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">"#)?;
        for target in self.net.targets.iter().filter(|_| !self.places.is_empty()) {
            let needs: Vec<String> =
                target.iter().map(|(place, count)| format!("place-{place}&gt;={count}")).collect();
            let needs = if needs.is_empty() { "place-0&gt;=0".to_owned() } else { needs.join(",") };
            writeln!(
                out,
                r#"    <toolspecific tool="dcps" version="1"><target>{needs}</target></toolspecific>"#
            )?;
        }
        writeln!(out, r#"    <page id="page">"#)?;
        for (place, label) in (0..).zip(&self.places) {
            let marking = match self.net.initial.get(place) {
                0 | OMEGA => String::new(),
                count => format!("<initialMarking><text>{count}</text></initialMarking>"),
            };
            writeln!(
                out,
                r#"      <place id="place-{place}"><name><text>{}</text></name>{marking}</place>"#,
                xml(&label.name)
            )?;
        }
        for (index, label) in self.transitions.iter().enumerate() {
            writeln!(
                out,
                r#"      <transition id="transition-{index}"><name><text>{}</text></name></transition>"#,
                xml(&label.name)
            )?;
        }
        for (index, transition) in self.net.transitions.iter().enumerate() {
            let node = format!("transition-{index}");
            let inputs = transition
                .pre
                .iter()
                .map(|(place, weight)| (format!("place-{place}"), node.clone(), weight));
            let outputs = transition
                .post
                .iter()
                .map(|(place, weight)| (node.clone(), format!("place-{place}"), weight));
            for (number, (source, target, weight)) in inputs.chain(outputs).enumerate() {
                let weight = if weight > 1 {
                    format!("<inscription><text>{weight}</text></inscription>")
                } else {
                    String::new()
                };
                writeln!(
                    out,
                    r#"      <arc id="arc-{index}-{number}" source="{source}" target="{target}">{weight}</arc>"#
                )?;
            }
        }
        writeln!(out, "    </page>\n  </net>\n</pnml>")
    }
}
