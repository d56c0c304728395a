//! A file itself for Graphviz: its rules, its net, its transducers or its commands.

use std::io::{self, Write};

use indexmap::IndexMap;

use super::dot::{CAREFUL_LAYOUT, HURRY, escaped, label};
use super::{LINE_CHARS, MOST_LINES};
use crate::base::text::{Error, counted, thousands};
use crate::front::export::summary::brief;
use crate::lower::{Drawing, Node};
use crate::session::rules::Rules;
use crate::system::table::{Effect, Model, RuleId};

pub struct Structure {
    drawing: Drawing,
    /// Nodes that there was no room for.
    left_out: usize,
}

impl Structure {
    pub fn of(rules: &Rules, most_nodes: usize) -> Result<Self, Error> {
        let name = rules.input().file_name();
        let source = rules.table().ok_or_else(|| {
            Error::new(format!(
                "{name} is a program, which has no rules, net or transducers to draw"
            ))
            .help("leave out --structure to draw its configurations")
        })?;
        let own = source.layer.as_ref().and_then(|layer| layer.guide()?.drawing());
        let mut drawing = own.unwrap_or_else(|| of_rules(&source.model));
        drawing.caption[0] = format!("{name}: {}", drawing.caption[0]);
        let left_out = drawing.nodes.len().saturating_sub(most_nodes);
        drawing.nodes.truncate(most_nodes);
        drawing.edges.retain(|&(from, to, _)| from.max(to) < most_nodes);
        let mut structure = Structure { drawing, left_out };
        let warning = structure.shortfall().map(|shortfall| format!("INCOMPLETE: {shortfall}"));
        structure.drawing.caption.extend(warning);
        Ok(structure)
    }

    pub fn shortfall(&self) -> Option<String> {
        let drawn = self.drawing.nodes.len();
        let all = counted(drawn + self.left_out, "node");
        (self.left_out > 0).then(|| format!("only {} of {all} are drawn", thousands(drawn)))
    }

    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let Drawing { caption, frames, nodes, edges } = &self.drawing;
        let font = "fontname=\"monospace\", fontsize=10";
        writeln!(out, "digraph structure {{")?;
        writeln!(out, "  graph [label={}, labelloc=t, labeljust=l, {font}];", text(caption))?;
        writeln!(out, "  node [{font}];\n  edge [color=gray40, {font}];")?;
        if nodes.len().max(edges.len()) > CAREFUL_LAYOUT {
            writeln!(out, "  graph [{HURRY}];")?;
        }
        for (frame, name) in frames.iter().enumerate() {
            let name = text(std::slice::from_ref(name));
            writeln!(out, "  subgraph cluster{frame} {{ label={name}; color=gray70; }}")?;
        }
        for (id, node) in nodes.iter().enumerate() {
            let statements = statements(id, node);
            match node.frame {
                Some(frame) => writeln!(out, "  subgraph cluster{frame} {{ {statements} }}")?,
                None => writeln!(out, "  {statements}")?,
            }
        }
        let mut parallel: IndexMap<(usize, usize), Vec<String>> = IndexMap::new();
        for (from, to, text) in edges {
            let lines = parallel.entry((*from, *to)).or_default();
            lines.extend((!text.is_empty()).then(|| format!(" {text} ")));
        }
        for ((from, to), lines) in parallel {
            writeln!(out, "  n{from} -> n{to} [label={}];", text(&lines))?;
        }
        writeln!(out, "}}")
    }
}

/// The node, and the arrow that points at it if it is a start.
fn statements(id: usize, node: &Node) -> String {
    let shape = if node.is_action { "box, height=0.25" } else { "ellipse" };
    let borders = 1 + usize::from(node.is_target);
    let lines: Vec<String> = node.lines.iter().map(|it| escaped(&brief(it, LINE_CHARS))).collect();
    let label = lines.join("\\n");
    let mut statements =
        format!("n{id} [label=\"{label}\", shape={shape}, peripheries={borders}];");
    if node.is_start {
        statements += &format!(" start{id} [shape=point]; start{id} -> n{id};");
    }
    statements
}

fn text(lines: &[String]) -> String {
    let mut shown: Vec<String> =
        lines.iter().take(MOST_LINES).map(|it| brief(it, LINE_CHARS)).collect();
    if lines.len() > MOST_LINES {
        shown.push(format!(" … and {} more", thousands(lines.len() - MOST_LINES)));
    }
    label(&shown)
}

/// The global states, with each rule on the edge between its two.
fn of_rules(model: &Model) -> Drawing {
    let (state, symbol) = model.start;
    let sizes = [counted(model.states.len(), "state"), counted(model.rules.len(), "rule")];
    let caption = vec![
        format!("{}, K = {}", sizes.join(", "), model.bound),
        format!("the first thread is {}; a target has a double line", model.symbols.show(symbol)),
    ];
    let node = |id| Node {
        is_start: id == state,
        is_target: model.is_target(id),
        ..Node::named(model.states.show(id))
    };
    let edge = |id: RuleId| (model[id].from.index(), model[id].to.index(), on_edge(model, id));
    let nodes = model.states.ids().map(node).collect();
    Drawing { caption, frames: Vec::new(), nodes, edges: model.rule_ids().map(edge).collect() }
}

/// A rule without its states: `hire: main → main spawn worker`.
fn on_edge(model: &Model, id: RuleId) -> String {
    let rule = &model[id];
    let name = model.labels.get(&id).cloned().unwrap_or_else(|| id.number().to_string());
    let pushed: Vec<_> = rule.push.iter().map(|&symbol| model.symbols.show(symbol)).collect();
    let pushed = if pushed.is_empty() { "ε".to_owned() } else { pushed.join(" ") };
    let effect = match rule.effect {
        Effect::None => String::new(),
        Effect::Spawn(child) => format!(" spawn {}", model.symbols.show(child)),
        Effect::Kill(victim) => format!(" kill {}", model.symbols.show(victim)),
    };
    format!("{name}: {} → {pushed}{effect}", model.symbols.show(rule.top))
}
