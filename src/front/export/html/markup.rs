//! The page's markup.

use std::collections::BTreeSet;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde_json::Value;

use super::as_block;
use super::moments::Moments;
use super::rows::{Row, Rows};
use crate::base::text::{escape, thousands};
use crate::front::export::LeftOut;
use crate::front::export::summary::Summary;
use crate::lang::Input;
use crate::system::table::{Bound, ThreadId};

/// The browser itself then refuses to load anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
    img-src data:";
/// With more threads than this, each row names its thread instead.
const MOST_COLUMNS: usize = 6;
/// Colours that the style sheet has for threads.
const COLOURS: u32 = 8;
/// Of sources with more lines than this in all, only those near the run are kept.
const MOST_LINES: usize = 10_000;
const NEAR: u32 = 20;
const LINE_CHARS: usize = 2000;

pub struct File<'a> {
    pub path: &'a str,
    /// As much of that as tells it from the others.
    pub name: &'a str,
    pub text: &'a str,
}

pub struct Page<'a> {
    pub summary: &'a Summary,
    pub input: &'a Input,
    pub bound: Bound,
    pub rows: &'a Rows,
    pub files: &'a [File<'a>],
    pub moments: &'a Moments,
    pub has_output: bool,
    pub left_out: &'a LeftOut,
    pub data: &'a Value,
}

impl Page<'_> {
    pub fn render(&self) -> Markup {
        // `<` occurs only inside strings, and without it nothing can end the script element.
        let data = self.data.to_string().replace('<', "\\u003c");
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (escape(&self.summary.headline)) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body.finding[self.summary.is_finding] {
                    (self.header())
                    (self.controls())
                    main {
                        div #left { (self.story()) (self.ending()) }
                        div #middle { (self.sources()) (self.output()) }
                        div #right .scripted {
                            section #state {}
                            section { h2 { "Threads" } div #threads {} }
                        }
                    }
                    script #data type="application/json" { (PreEscaped(data)) }
                    script { (PreEscaped(include_str!("page.js"))) }
                }
            }
        }
    }

    fn header(&self) -> Markup {
        let options = &self.input.options;
        let mut facts = vec![self.input.name.clone(), self.summary.extent.clone()];
        if self.bound != Bound::Unbounded {
            facts.push(format!("K = {}", self.bound));
        }
        facts.extend(options.defines.iter().map(|define| format!("-D {define}")));
        facts.extend(options.flags.iter().filter(|flag| flag.matters()).map(ToString::to_string));
        if !options.arguments.is_empty() {
            facts.push(format!("arguments: {}", options.arguments.join(" ")));
        }
        facts.extend(options.semantics.flags());
        facts.extend(self.left_out.describe().map(|text| format!("this page {text}")));
        html! {
            header {
                h1 { (escape(&self.summary.headline)) }
                p { (escape(&facts.join(" · "))) " · written by dcps" }
            }
        }
    }

    fn controls(&self) -> Markup {
        html! {
            nav.scripted aria-label="Steps" {
                button #first title="First step (Home)" { "Start" }
                button #back title="One step back (←)" { "← Back" }
                button #forward title="One step forward (→)" { "Next →" }
                button #last title="Last step (End)" { "End" }
                input #slider type="range" min="0" value="0" aria-label="Step";
                span #position { "step " b #step { "0" } " of " (thousands(self.summary.steps)) }
                p #caption aria-live="polite" {}
            }
        }
    }

    fn story(&self) -> Markup {
        let columns = &self.rows.columns;
        let has_columns = (1..=MOST_COLUMNS).contains(&columns.len());
        let span = if has_columns { columns.len() } else { 1 };
        html! {
            section #story {
                h2 {
                    "Story"
                    small.scripted { "← → step · ↑ ↓ row" }
                    label.scripted { input #every type="checkbox"; " every step" }
                }
                div.scroll {
                    table {
                        thead { tr {
                            th.number { "step" }
                            @if has_columns {
                                @for (thread, function) in columns {
                                    th data-thread=(thread.0) {
                                        (chip(*thread)) " " (escape(function))
                                    }
                                }
                            } @else {
                                th { @if columns.is_empty() { "move" } @else { "thread" } }
                            }
                        } }
                        tbody #rows {
                            @for row in &self.rows.rows { (self.row(row, has_columns, span)) }
                        }
                    }
                }
            }
        }
    }

    fn row(&self, row: &Row, has_columns: bool, span: usize) -> Markup {
        match row {
            Row::Step { step, thread, is_preemption, line, text } => {
                let is_doom = self.summary.doomed_at() == Some(*step);
                let is_in_loop = self.summary.loop_from.is_some_and(|from| *step > from);
                let deed = html! {
                    td { div class={ "deed " (thread.map(colour).unwrap_or_default()) } {
                        @if let Some(thread) = thread.filter(|_| !has_columns) { (chip(thread)) " " }
                        @if !line.is_empty() { span.where { (line) } " " }
                        (text)
                        @if is_doom { strong { "✗ from here on, " (self.summary.doom) } }
                    } }
                };
                html! {
                    tr.preemption[*is_preemption].doom[is_doom].looped[is_in_loop]
                        data-step=(step) {
                        td.number { (thousands(step)) }
                        @if has_columns {
                            @for (column, _) in &self.rows.columns {
                                @if Some(*column) == *thread { (deed) } @else { td {} }
                            }
                        } @else {
                            (deed)
                        }
                    }
                }
            }
            Row::Fold(steps) => {
                let last = steps.end.saturating_sub(1);
                html! {
                    tr.fold data-from=(steps.start) data-to=(last) {
                        td.number {}
                        td colspan=(span) {
                            "… steps " (thousands(steps.start)) " to " (thousands(last)) " …"
                        }
                    }
                }
            }
            Row::Loop => html! {
                tr.loop.looped data-loop=[self.summary.loop_from] {
                    td.number { "↻" }
                    td colspan=(span) { "From here on, this repeats for ever" }
                }
            },
        }
    }

    fn ending(&self) -> Markup {
        html! {
            section #ending {
                h2 { "How it ends" }
                div.scroll {
                    @for remark in &self.summary.ending {
                        p data-goto=[remark.step] { (with_code(&escape(&remark.text))) }
                    }
                }
            }
        }
    }

    fn sources(&self) -> Markup {
        let near = self.lines_near_the_run();
        html! {
            section #source data-format=(self.input.format.extension()) {
                h2 #tabs {
                    @for file in self.files {
                        button title=(escape(file.path)) { (escape(file.name)) }
                    }
                }
                div.scroll {
                    @for (file, number) in self.files.iter().zip(0..) {
                        div.file { (listing(number, file.text, near.as_ref())) }
                    }
                }
            }
        }
    }

    /// `None` if the sources are short enough to be shown whole.
    fn lines_near_the_run(&self) -> Option<BTreeSet<(u16, u32)>> {
        if self.files.iter().map(|file| file.text.lines().count()).sum::<usize>() <= MOST_LINES {
            return None;
        }
        let of_steps = self.moments.list.iter().filter_map(|moment| moment.at);
        let visited: BTreeSet<(u16, u32)> =
            of_steps.chain(self.moments.items.iter().filter_map(|item| item.at)).collect();
        let reach = NEAR.min((MOST_LINES / visited.len().max(1)) as u32 / 2);
        let around = |(file, line): (u16, u32)| {
            (line.saturating_sub(reach)..=line.saturating_add(reach)).map(move |it| (file, it))
        };
        Some(visited.into_iter().flat_map(around).collect())
    }

    fn output(&self) -> Markup {
        html! {
            @if self.has_output {
                section #printed .scripted { h2 { "Output" } pre #output .scroll {} }
            }
        }
    }
}

fn listing(file: u16, text: &str, near: Option<&BTreeSet<(u16, u32)>>) -> Markup {
    let is_kept = |number: u32| near.is_none_or(|near| near.contains(&(file, number)));
    html! {
        @for (line, number) in text.lines().zip(1..) {
            @if is_kept(number) {
                @let end = line.char_indices().nth(LINE_CHARS).map_or(line.len(), |it| it.0);
                div.line data-line=(number) {
                    span.here {}
                    code { (as_block(&line[..end])) @if end < line.len() { "…" } }
                }
            } @else if number == 1 || is_kept(number - 1) {
                div.gap { "… lines far from the run are left out …" }
            }
        }
    }
}

/// A sentence, with what it has between backticks set as code.
fn with_code(text: &str) -> Markup {
    let is_paired = text.matches('`').count().is_multiple_of(2);
    html! {
        @if is_paired {
            @for (index, piece) in text.split('`').enumerate() {
                @if index % 2 == 1 { code { (piece) } } @else { (piece) }
            }
        } @else {
            (text)
        }
    }
}

fn colour(thread: ThreadId) -> String {
    format!("t{}", thread.0 % COLOURS)
}

fn chip(thread: ThreadId) -> Markup {
    html! { span class={ "chip " (colour(thread)) } { (thread) } }
}
