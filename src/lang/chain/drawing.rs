//! A file of the chain as a graph: a net's transducers, or the flow of a program.

use std::ops::Range;

use super::commands::{Code, Op};
use super::levels::Levels;
use super::tdpn::{Tdpn, TransitionType};
use crate::base::text::listed;
use crate::lower::{Drawing, Node};

pub fn of(levels: &Levels) -> Drawing {
    let mut drawing = Drawing::default();
    match (&levels.counter, &levels.rnp) {
        (Some((program, _)), _) => {
            drawing.caption.push(format!("a counter program, bound {}", program.ceiling));
            add_commands(&mut drawing, &program.code, 0);
        }
        (None, Some((rnp, _))) => {
            drawing.caption.push(format!("a recursive net program, depth {}", rnp.depth));
            add_commands(&mut drawing, &rnp.code, rnp.main.start);
            frame(&mut drawing, "main".to_owned(), &rnp.main);
            for (name, bodies) in rnp.code.procedures.iter().zip(&rnp.procedures) {
                frame(&mut drawing, format!("proc {name}"), &bodies.below_max);
                frame(&mut drawing, format!("proc {name}, at max"), &bodies.at_max);
            }
        }
        (None, None) => add_transducers(&mut drawing, &levels.tdpn),
    }
    drawing
}

/// A command's node has the command's index.
fn add_commands(drawing: &mut Drawing, code: &Code, first: usize) {
    for (at, command) in code.commands.iter().enumerate() {
        let (text, successors) = match command.op {
            Op::IfZero { counter, then, otherwise } => {
                (format!("{} = 0?", code.counter(counter)), vec![(then, "yes"), (otherwise, "no")])
            }
            Op::Either(one, other) => ("guess".to_owned(), vec![(one, ""), (other, "")]),
            Op::Goto(to) => (code.spell(at), vec![(to, "")]),
            Op::Halt | Op::Return => (code.spell(at), Vec::new()),
            Op::Inc(_) | Op::Dec(_) | Op::Call(_) => (code.spell(at), vec![(at + 1, "")]),
        };
        let label = command.label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default();
        drawing.nodes.push(Node {
            is_action: true,
            is_start: at == first,
            is_target: command.op == Op::Halt,
            ..Node::named(label + &text)
        });
        drawing.edges.extend(successors.into_iter().map(|(to, text)| (at, to, text.to_owned())));
    }
}

fn frame(drawing: &mut Drawing, name: String, commands: &Range<usize>) {
    for node in &mut drawing.nodes[commands.clone()] {
        node.frame = Some(drawing.frames.len());
    }
    drawing.frames.push(name);
}

fn add_transducers(drawing: &mut Drawing, tdpn: &Tdpn) {
    let (init, last) = (tdpn.word(&tdpn.init), tdpn.word(&tdpn.last));
    drawing
        .caption
        .push(format!("a net's transducers: one token starts on {init}, to cover {last}"));
    drawing.caption.push("an edge has one letter of each word; a double line accepts".to_owned());
    for kind in TransitionType::ALL {
        let transducer = tdpn.transducer(kind);
        if transducer.edges.is_empty() {
            continue;
        }
        let first = drawing.nodes.len();
        for (state, name) in transducer.states.iter().enumerate() {
            drawing.nodes.push(Node {
                is_start: state == transducer.start,
                is_target: transducer.accepting.contains(&state),
                frame: Some(drawing.frames.len()),
                ..Node::named(name)
            });
        }
        let words = listed(kind.slots().iter().map(|slot| slot.in_words()), 3, "and");
        drawing.frames.push(format!("{}: {words}", kind.name()));
        for (index, edge) in transducer.edges.iter().enumerate() {
            let letters = tdpn.spaced(&edge.letters[..kind.slots().len()]);
            drawing.edges.push((
                first + edge.from,
                first + edge.to,
                format!("δ{index}: {letters}"),
            ));
        }
    }
}
