//! A graph in Graphviz's `dot` language.

use std::io::{self, Write};

use super::{Graph, LINE_CHARS, MOST_LINES, Mark, Node};
use crate::base::text::counted;
use crate::front::export::summary::brief;

/// With more nodes than this Graphviz is told to hurry, or it would take minutes.
pub const CAREFUL_LAYOUT: usize = 300;
pub const HURRY: &str = "nslimit=1, nslimit1=1, mclimit=0.1, splines=line";
const BAD: [Mark; 5] = [Mark::Target, Mark::Failure, Mark::Deadlock, Mark::Race, Mark::NotModelled];

impl Mark {
    fn name(self) -> &'static str {
        match self {
            Mark::Target => "target",
            Mark::Failure => "failure",
            Mark::Deadlock => "deadlock",
            Mark::Race => "race",
            Mark::NotModelled => "not modelled",
            Mark::Stuck => "stuck",
            Mark::Finished => "finished",
        }
    }

    /// Of the border, and of the ground.
    fn colours(self) -> (&'static str, &'static str) {
        match self {
            Mark::Target | Mark::Failure | Mark::Deadlock => ("red", "mistyrose"),
            Mark::Race => ("darkorange", "papayawhip"),
            Mark::NotModelled => ("purple", "lavender"),
            Mark::Stuck => ("gray40", "gray92"),
            Mark::Finished => ("darkgreen", "honeydew"),
        }
    }
}

impl Graph {
    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "digraph configurations {{")?;
        let font = "fontname=\"monospace\", fontsize=10";
        let caption = label(&self.caption());
        writeln!(
            out,
            "  graph [label={caption}, labelloc=t, labeljust=l, fontname=\"monospace\"];"
        )?;
        writeln!(out, "  node [shape=box, style=\"rounded,filled\", fillcolor=white, {font}];")?;
        writeln!(out, "  edge [color=gray40, {font}];")?;
        if self.nodes.len() > CAREFUL_LAYOUT {
            writeln!(out, "  graph [{HURRY}];")?;
        }
        for (id, node) in self.nodes.iter().enumerate() {
            writeln!(out, "  n{id} [{}];", attributes(node, id == 0))?;
        }
        for edge in &self.edges {
            let text = label(&[format!(" {}", brief(&edge.label.text, LINE_CHARS))]);
            let style = if edge.label.is_switch { ", style=dashed" } else { "" };
            writeln!(out, "  n{} -> n{} [label={text}{style}];", edge.from, edge.to)?;
        }
        writeln!(out, "}}")
    }

    fn caption(&self) -> Vec<String> {
        let name = brief(&self.name, LINE_CHARS);
        let nodes = counted(self.nodes.len(), "configuration");
        let edges = counted(self.edges.len(), "move");
        let mut lines = vec![format!("{name}, K = {}: {nodes}, {edges}", self.bound)];
        for mark in BAD {
            let has_it = |node: &&Node| node.marks.iter().any(|own| own.0 == mark);
            let count = self.nodes.iter().filter(has_it).count();
            if count > 0 {
                lines.push(format!("{}: {}", mark.name(), counted(count, "configuration")));
            }
        }
        lines.extend(self.shortfall().map(|shortfall| format!("INCOMPLETE: {shortfall}")));
        lines
    }
}

/// A mark is in words as well as in colour, and is a class for those who style the SVG.
fn attributes(node: &Node, is_start: bool) -> String {
    let mut lines = Vec::new();
    if is_start {
        lines.push("START".to_owned());
    }
    for (mark, detail) in &node.marks {
        let colon = if detail.is_empty() { "" } else { ": " };
        lines.push(format!("{}{colon}{}", mark.name().to_uppercase(), brief(detail, LINE_CHARS)));
    }
    lines.extend(node.lines.iter().take(MOST_LINES).map(|line| brief(line, LINE_CHARS)));
    if node.lines.len() > MOST_LINES {
        lines.push(format!("… and {}", counted(node.lines.len() - MOST_LINES, "more line")));
    }
    if node.is_cut {
        lines.push("CUT: moves from here are missing".to_owned());
    }
    let mut attributes = format!("label={}", label(&lines));
    if let Some((mark, _)) = node.marks.first() {
        let (border, ground) = mark.colours();
        let classes: Vec<String> =
            node.marks.iter().map(|it| it.0.name().replace(' ', "-")).collect();
        attributes += &format!(", class=\"{}\"", classes.join(" "));
        attributes += &format!(", color={border}, fillcolor={ground}");
    }
    if is_start || node.marks.iter().any(|(mark, _)| BAD.contains(mark)) {
        attributes += ", penwidth=2";
    }
    if node.is_cut {
        attributes += ", style=\"rounded,filled,dashed\"";
    }
    attributes
}

/// Lines without control characters, as one string whose lines are flush left.
pub fn label(lines: &[String]) -> String {
    let lines: String = lines.iter().map(|line| escaped(line) + "\\l").collect();
    format!("\"{lines}\"")
}

/// Graphviz reads entities in a label, as well as backslashes.
pub fn escaped(line: &str) -> String {
    line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
