//! The list of moves, and the preview of the selected one.

use super::threads::{brief, spell_thread};
use crate::base::text::{listed, thousands};
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::marks;
use crate::front::tui::rows::{Row, Rows};
use crate::front::tui::scene::Offer;
use crate::session::debugger::{Candidate, TableRun};
use crate::system::table::{Move, Reason, RuleId, SymbolId, ThreadId};

const MOST_EFFECTS: usize = 8;

pub struct Moves;

impl Content for Moves {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let session = context.session?;
        let (run, scene) = context.table()?;
        if scene.offers.is_empty() {
            return Some(Rows::none(title(run), "no move"));
        }
        let mut rows = Rows::each(title(run), scene.offers.len(), move |index| {
            marks::finish(offer_row(run, &scene.offers[index]), session, &scene.offers, index)
        });
        let effect = context.selected_move.map(|candidate| preview(run, candidate));
        rows.footnote = effect.map(|effect| Row::new(format!("↳ {effect}"), Tone::Faint));
        Some(rows)
    }

    /// The move that the run goes on with.
    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (run, scene) = context.table().filter(|_| is_new)?;
        let Some(next) = run.history().action(run.history().cursor() + 1) else { return Some(0) };
        let is_program = run.shown_layer().is_some_and(|layer| layer.is_program());
        let begins_so = |offer: &Offer| match &offer.candidate {
            Candidate::Plain(action) => *action == next,
            above => {
                is_program
                    && run
                        .oracle
                        .carry_out(run.stepper(), above)
                        .is_some_and(|it| it.starts_with(&[next]))
            }
        };
        scene.offers.iter().position(begins_so).or(Some(0))
    }
}

fn title(run: TableRun<'_>) -> String {
    let Some(layer) = run.layer() else { return "Moves".to_owned() };
    let tier = layer.tiers()[run.tier];
    match (run.shown_layer(), layer.tiers().len()) {
        (None, _) => format!("Moves · r {tier}"),
        (Some(_), 1) => format!("Moves of the {tier} · r rules"),
        (Some(_), _) => format!("Moves of the {tier} · r rules · L layer"),
    }
}

fn offer_row(run: TableRun<'_>, offer: &Offer) -> Row {
    let mut row = match &offer.candidate {
        Candidate::Plain(action @ Move::Switch(id)) => {
            let thread = run.machine().thread(*id);
            let stack = thread.map(|thread| spell_thread(run, thread)).unwrap_or_default();
            let with = if run.shown_layer().is_some() { "" } else { "with " };
            let tone = if offer.is_allowed() { Tone::Strong } else { Tone::Faint };
            Row::new(format!("{:<9}", action.to_string()), tone)
                .and(format!(" {with}{stack}"), Tone::Faint)
        }
        Candidate::Plain(action @ (Move::Apply(rule) | Move::Kill(rule, _))) => {
            Row::new(format!("{:<9} ", action.to_string()), Tone::Strong)
                .and(run.source().rule_as_written(*rule), Tone::Plain)
        }
        above => Row::new(run.spell_candidate(above), Tone::Plain),
    };
    if offer.alike > 1 {
        row = row.and(format!("  ×{} equal", thousands(offer.alike)), Tone::Faint);
    }
    match offer.reason {
        None | Some(Reason::CanMove | Reason::OutOfSwitches) => row,
        Some(reason) => row.right(brief(run, reason).0 + "  ", Tone::Faint),
    }
}

/// What a move would change.
fn preview(run: TableRun<'_>, candidate: &Candidate) -> String {
    match candidate {
        Candidate::Plain(Move::Switch(id)) => preview_switch(run, *id),
        Candidate::Plain(Move::Apply(rule) | Move::Kill(rule, _)) if run.guide().is_some() => {
            run.layer().and_then(|layer| layer.narrate(*rule)).unwrap_or_default()
        }
        Candidate::Plain(Move::Apply(rule)) => preview_rule(run, *rule, None),
        Candidate::Plain(Move::Kill(rule, victim)) => preview_rule(run, *rule, Some(*victim)),
        _ if run.layer().is_some_and(|layer| layer.is_program()) => {
            preview_statement(run, candidate).unwrap_or_default()
        }
        _ => "Enter takes it whole; then { goes back, and → follows it step by step".to_owned(),
    }
}

fn preview_switch(run: TableRun<'_>, id: ThreadId) -> String {
    let machine = run.machine();
    if let Err(refusal) = machine.allows(Move::Switch(id)) {
        return refusal.explain(machine);
    }
    let active = machine.active();
    let count = active.switches.saturating_add(1);
    let leaving = match active.top() {
        None => "is gone".to_owned(),
        Some(_) if machine.model().bound.allows(count) => format!("waits with count {count}"),
        Some(_) => format!("leaves with count {count} and can never come back"),
    };
    format!("{id} becomes active; {} {leaving}", active.id)
}

fn preview_rule(run: TableRun<'_>, id: RuleId, victim: Option<ThreadId>) -> String {
    let machine = run.machine();
    let model = machine.model();
    let rule = &model[id];
    let show = |&symbol: &SymbolId| model.symbols.show(symbol);
    let mut effects: Vec<String> = Vec::new();
    if rule.to != rule.from {
        effects.push(format!("state → {}", model.states.show(rule.to)));
    }
    match &rule.push[..] {
        [] if machine.depth(machine.active()) == 1 => {
            effects.push(format!("{} finishes", machine.active().id));
        }
        [] => effects.push(format!("pops {}", show(&rule.top))),
        [same] if *same == rule.top => {}
        pushed => {
            let names: Vec<_> = pushed.iter().map(show).collect();
            effects.push(format!("top → {}", names.join(" ")));
        }
    }
    if let Some(child) = rule.spawned() {
        effects.push(format!("spawns {} with {}", machine.next_thread(), show(&child)));
    }
    if let Some(victim) = victim {
        effects.push(format!("kills {victim}"));
    }
    if effects.is_empty() {
        effects.push("changes nothing".to_owned());
    }
    let line = if rule.line > 0 { format!("line {}: ", rule.line) } else { String::new() };
    format!("{line}{}", effects.join(", "))
}

fn preview_statement(run: TableRun<'_>, candidate: &Candidate) -> Option<String> {
    let machine = run.machine();
    let layer = run.layer()?;
    let statements = layer.statements()?;
    let moves = run.oracle.carry_out(run.stepper(), candidate)?;
    let rule = &machine.model()[moves.last()?.rule()?];
    // A switch of the program ends in a rule of the reduction beneath it.
    if statements.line_of(rule.top).is_none() {
        return layer.narrate(moves.last()?.rule()?);
    }
    let top = rule.push.first().copied();
    let stays = statements.line_of(rule.top) == top.and_then(|top| statements.line_of(top));
    if machine.model().is_target(rule.to) && stays {
        return Some("it fails".to_owned());
    }
    let before = statements.variables_in(machine.state());
    let mut effects = statements.variables_in(rule.to);
    effects.retain(|variable| !before.contains(variable));
    if let Some(child) = rule.spawned().and_then(|child| layer.describe_symbol(child)) {
        effects.push(format!("spawns {} in {child}", machine.next_thread()));
    }
    effects.push(match top.and_then(|top| layer.describe_symbol(top)) {
        Some(next) => format!("goes on at {next}"),
        None => "returns".to_owned(),
    });
    Some(listed(effects, MOST_EFFECTS, "and"))
}
