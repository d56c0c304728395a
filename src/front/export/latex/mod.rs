//! A run in the paper's notation, with a chart of its contexts, as a document for `pdflatex`.

mod chart;
mod text;

use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::summary::{Summary, brief};
use super::{Excerpt, LeftOut};
use crate::base::text::{counted, thousands};
use crate::session::debugger::Debugger;
use crate::system::narrate;
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Move, ThreadId};
use text::latex;

/// Of a longer excerpt, this many steps at each end are written.
const REACH: usize = 1000;
/// What one configuration shows: kinds of inactive threads, symbols of a stack, and characters.
const MOST_GROUPS: usize = 24;
const MOST_SYMBOLS: usize = 16;
const NAME_CHARS: usize = 120;
const TEXT_CHARS: usize = 400;

const PREAMBLE: &str = r"\documentclass[10pt]{article}
\usepackage[utf8]{inputenc}
\usepackage[a4paper, margin=22mm]{geometry}
\usepackage{tikz}
\usetikzlibrary{arrows.meta}
\tikzset{
  context/.style={line width=2.6mm, black!20},
  count/.style={black, inner sep=0pt},
  waiting/.style={densely dotted},
  tick/.style={black!10},
  spawn/.style={-{Circle[open, fill=white, length=1.2mm]}, shorten >=-0.6mm, blue!70!black},
  kill/.style={-{Rays[length=1.8mm]}, shorten >=-0.9mm, red!70!black},
  name of thread/.style={left, minimum width=11mm, font=\scriptsize},
}
\newcommand{\name}[1]{\textsf{#1}}
\newcommand{\codepoint}[1]{\allowbreak{\scriptsize[U+#1]}}
% A step: its number, its arrow, the configuration after it, and what it does.
\newcommand{\step}[4]{\par\smallskip{\leftskip=24mm\noindent
  \llap{\makebox[15mm][r]{\footnotesize #1}\makebox[9mm]{$#2$}}#3\par
  \nopagebreak\noindent{\footnotesize\color{black!65}#4\par}}}
\newcommand{\move}[1]{\par\medskip\goodbreak\noindent\textbf{#1}\par\nopagebreak}
\setlength{\parindent}{0pt}
\raggedright
\begin{document}";

const NOTATION: &str = r"A configuration $\langle g, (w, i), \mathbf{m}\rangle$ has the global
state $g$, the active thread with its stack $w$ (top first) and its count $i$ of switches, and the
multiset $\mathbf{m}$ of inactive threads, in which an exponent counts equal ones. A rule is
$\rightarrow_i$ and a context switch is $\mapsto_i$, where $i$ is the count of the thread that was
active. A thread that has finished is dropped.";

const CHART_KEY: &str = r"A bar is a context, with the count that its thread has where the bar
begins. A dotted line is a thread that waits. A ring is a spawn, and a cross is a kill.
\par\medskip";

/// One step, as the chart and the list show it.
struct Moment {
    step: usize,
    /// The thread that is active after it, and its count.
    thread: ThreadId,
    count: u32,
    child: Option<ThreadId>,
    victim: Option<ThreadId>,
    /// A thread that it has switched out for good, with an empty stack.
    finished: Option<ThreadId>,
    /// Its entry in the list.
    markup: String,
}

pub fn write(
    debugger: &mut Debugger,
    excerpt: Excerpt,
    out: &mut dyn Write,
) -> io::Result<LeftOut> {
    let summary = Summary::of(debugger, excerpt);
    let Excerpt { before, last, .. } = excerpt;
    let windows = match last - before > 2 * REACH {
        true => vec![before + 1..=before + REACH, last - REACH + 1..=last],
        false => vec![before + 1..=last],
    };
    let left_out = LeftOut::between(windows.iter().cloned().flatten());
    let windows: Vec<(String, Vec<Moment>)> =
        windows.into_iter().map(|steps| moments(debugger, steps)).collect();
    let gap = || {
        let [first, last] = [before + REACH + 1, last - REACH].map(thousands);
        let advice = latex("--from and --to choose others");
        format!(r"\move{{Steps {first} to {last} are left out; {advice}.}}")
    };
    writeln!(out, "{PREAMBLE}")?;
    writeln!(out, r"\section*{{{}}}", text(&summary.headline))?;
    let bound = match debugger.rules().bound() {
        Bound::Finite(k) => format!("$K = {k}$"),
        Bound::Unbounded => "with no bound on switches".to_owned(),
    };
    writeln!(out, "{}, {bound}. {NOTATION}", text(&summary.extent))?;
    writeln!(out, "\n\\subsection*{{Contexts}}\n{CHART_KEY}")?;
    for (index, (_, moments)) in windows.iter().enumerate() {
        if index > 0 {
            writeln!(out, "{}", gap())?;
        }
        chart::write(moments, out)?;
    }
    writeln!(out, "\n\\subsection*{{The run}}")?;
    for (index, (start, moments)) in windows.iter().enumerate() {
        if index > 0 {
            writeln!(out, "{}", gap())?;
        }
        writeln!(out, "{start}")?;
        moments.iter().try_for_each(|moment| writeln!(out, "{}", moment.markup))?;
    }
    writeln!(out, "\n\\subsection*{{How it ends}}")?;
    summary.ending.iter().try_for_each(|remark| writeln!(out, "{}\\par", text(&remark.text)))?;
    writeln!(out, r"\end{{document}}")?;
    Ok(left_out)
}

/// A sentence, with the paper's arrow in its rules, and what it has between backticks as names.
fn text(text: &str) -> String {
    let text = brief(text, TEXT_CHARS).replace(" -> ", " ↪ ");
    if !text.matches('`').count().is_multiple_of(2) {
        return latex(&text);
    }
    let piece =
        |(index, piece): (usize, &str)| if index % 2 == 1 { name(piece) } else { latex(piece) };
    text.split('`').enumerate().map(piece).collect()
}

/// The entry for the configuration before some steps, and those steps.
fn moments(debugger: &Debugger, steps: RangeInclusive<usize>) -> (String, Vec<Moment>) {
    let history = debugger.history();
    let before = steps.start() - 1;
    let mut now = history.stepper_at(before);
    let start = format!(r"\step{{{before}}}{{}}{{{}}}{{}}", configuration(&now));
    let mut headings = headings(debugger, steps.clone()).into_iter().peekable();
    let mut passages = history.passages(before);
    let mut moments = Vec::new();
    for (step, taken) in steps.map_while(|step| Some((step, history.step(step)?))) {
        let (leaving, first_child) = (now.active(), now.next_thread());
        let count = |now: &Stepper| now.counters(now.active()).map_or(0, |it| it.switches);
        let arrow = if taken.action().is_switch() { r"\mapsto" } else { r"\rightarrow" };
        let arrow = format!("{arrow}_{{{}}}", count(&now));
        now.redo(&[taken]);
        let mut subject = now.active();
        let deed = match (passages.next(), debugger.table().zip(now.machine())) {
            (_, Some((run, after))) => run.model_run().tell_step(after).unwrap_or_default(),
            (Some(passage), None) => match &passage.effects {
                Some(effects) => {
                    subject = effects.thread;
                    narrate::narrate(&passage.before, &passage.after, effects).as_history()
                }
                None => format!("is switched in for {leaving}"),
            },
            (None, None) => String::new(),
        };
        let mut deed = format!("{subject} {deed}");
        if let Some(note) = history.notes.get(&history.position_of(step)) {
            deed += &format!(". Note: {note}");
        }
        let heading = headings.next_if(|(first, _)| *first == step);
        let heading = heading.map(|(_, title)| format!("\\move{{{}}}\n", text(&title)));
        let entry =
            format!(r"\step{{{step}}}{{{arrow}}}{{{}}}{{{}}}", configuration(&now), text(&deed));
        moments.push(Moment {
            step,
            thread: now.active(),
            count: count(&now),
            child: Some(first_child).filter(|&child| child < now.next_thread()),
            victim: if let Move::Kill(_, victim) = taken.action() { Some(victim) } else { None },
            finished: Some(leaving).filter(|&id| now.counters(id).is_none()),
            markup: heading.unwrap_or_default() + &entry,
        });
    }
    (start, moments)
}

/// The moves of the file's own tier among some steps, each with the first of those that it has.
fn headings(debugger: &Debugger, steps: RangeInclusive<usize>) -> Vec<(usize, String)> {
    let Some((episodes, tier)) = debugger.table().and_then(|run| run.model_run().episodes()) else {
        return Vec::new();
    };
    let heading = |part: std::ops::Range<usize>| {
        let length = debugger.history().len();
        let last = (part.end - 1..length).find(|&step| episodes.ends_at(tier, step));
        let whole = episodes.up_to(tier, last.unwrap_or(length));
        (part.start, episodes.title(tier, whole).text)
    };
    episodes.split(tier, *steps.start()..steps.end() + 1).into_iter().map(heading).collect()
}

fn configuration(stepper: &Stepper) -> String {
    let groups: Vec<(ThreadId, usize)> = match stepper.machine() {
        Some(machine) => machine.groups().iter().map(|it| (it.first.id, it.count)).collect(),
        None => stepper.thread_ids().into_iter().skip(1).map(|id| (id, 1)).collect(),
    };
    let group = |&(id, count): &(ThreadId, usize)| match count {
        1 => thread(stepper, id),
        _ => format!("{}$^{{{count}}}$", thread(stepper, id)),
    };
    let mut inactive: Vec<String> = groups.iter().take(MOST_GROUPS).map(group).collect();
    let hidden: usize = groups.iter().skip(MOST_GROUPS).map(|(_, count)| count).sum();
    if hidden > 0 {
        inactive.push(format!("and {}", counted(hidden, "more thread")));
    }
    let multiset = match inactive.is_empty() {
        true => r"$\emptyset$".to_owned(),
        false => format!("$[${}$]$", inactive.join(",\n  ")),
    };
    let (state, active) = (name(&stepper.state_name()), thread(stepper, stepper.active()));
    format!(r"$\langle${state}, {active}, {multiset}{{}}$\rangle$")
}

/// `(w, i)`.
fn thread(stepper: &Stepper, id: ThreadId) -> String {
    let symbols = stepper.stack_names(id, MOST_SYMBOLS + 1);
    let mut word: Vec<String> = symbols.iter().take(MOST_SYMBOLS).map(|it| name(it)).collect();
    match symbols.len() {
        0 => word.push(r"$\varepsilon$".to_owned()),
        depth if depth > MOST_SYMBOLS => word.push(r"$\ldots$".to_owned()),
        _ => {}
    }
    let count = stepper.counters(id).map_or(0, |counters| counters.switches);
    format!("({},~{count})", word.join(r".\allowbreak{}"))
}

fn name(name: &str) -> String {
    format!(r"\name{{{}}}", latex(&brief(name, NAME_CHARS)))
}
