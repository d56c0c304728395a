//! The list of moves, and the preview of one.

use super::{Context, Row, Rows, Subject};
use crate::debugger::{Candidate, Debugger, Verdict};
use crate::model::{Move, Reason, RuleId, SymbolId, ThreadId};
use crate::text::{listed, thousands};
use crate::tui::canvas::{Piece, Tone};

fn mark(verdict: Option<Verdict>, context: Context<'_>) -> Piece {
    // A program's target is its failure, which its author does not think of as something to lose.
    let is_program = context.debugger.aims_at_failure();
    let (ahead, lost) =
        if is_program { ("can fail", "cannot fail") } else { ("target", "target lost") };
    match verdict {
        Some(Verdict::Reachable(Some(steps), exact)) => (
            format!("✓ {ahead} in {}{}", if exact { "" } else { "≤" }, thousands(steps)),
            Tone::Good,
        ),
        Some(Verdict::Reachable(None, _)) => (format!("✓ {ahead} later"), Tone::Good),
        Some(Verdict::Unreachable) => (format!("✗ {lost}"), Tone::Bad),
        _ => {
            (if context.is_hinting { "? searching" } else { "? not known" }.to_owned(), Tone::Faint)
        }
    }
}

pub fn moves(context: Context<'_>) -> Rows<'_> {
    let Context { debugger, scene, .. } = context;
    let (machine, history) = (debugger.machine(), debugger.history());
    let title = match (debugger.shown_layer(), debugger.layer()) {
        (Some(layer), _) => format!(
            "Moves of the {} · r rules{}",
            layer.tiers()[debugger.tier],
            if layer.tiers().len() > 1 { " · L layer" } else { "" }
        ),
        (None, Some(layer)) => format!("Moves · r {}", layer.tiers()[debugger.tier]),
        (None, None) => "Moves".to_owned(),
    };
    if scene.offers.is_empty() {
        return Rows::of(title, vec![Row::new("no move", Tone::Faint)]);
    }
    let shows_marks = debugger.shows_hints && !machine.model().targets.is_empty();
    Rows::each(title, scene.offers.len(), move |index| {
        let offer = &scene.offers[index];
        let mut row = match &offer.candidate {
            Candidate::Plain(Move::Switch(id)) => {
                let stack = machine
                    .thread(*id)
                    .map(|thread| context.spell_thread(thread))
                    .unwrap_or_default();
                Row::new(
                    format!("{:<9}", format!("switch {id}")),
                    if offer.reason == Some(Reason::OutOfSwitches) {
                        Tone::Faint
                    } else {
                        Tone::Strong
                    },
                )
                .and(
                    format!(
                        " {}{stack}",
                        if debugger.shown_layer().is_some() { "" } else { "with " }
                    ),
                    Tone::Faint,
                )
            }
            Candidate::Plain(action @ (Move::Apply(rule) | Move::Kill(rule, _))) => {
                Row::new(format!("{:<9} ", action.to_string()), Tone::Strong)
                    .and(debugger.source().rule_as_written(*rule), Tone::Plain)
            }
            above => Row::new(debugger.spell_candidate(above), Tone::Plain),
        };
        if offer.equals > 1 {
            row = row.and(format!("  ×{} equal", thousands(offer.equals)), Tone::Faint);
        }
        if matches!(offer.candidate, Candidate::Plain(action) if history.action(history.cursor() + 1) == Some(action))
        {
            row = row.right("next  ", Tone::Changed);
        }
        match offer.reason {
            Some(Reason::OutOfSwitches) => {
                return row
                    .right("not allowed: out of switches", Tone::Bad)
                    .about(Subject::Move(offer.candidate.clone()));
            }
            Some(reason) if reason != Reason::CanMove => {
                row = row.right(context.brief(reason).0 + "  ", Tone::Faint)
            }
            _ => {}
        }
        row.right.extend(shows_marks.then(|| mark(scene.hints.get(&index).copied(), context)));
        row.about(Subject::Move(offer.candidate.clone()))
    })
}

/// What a move would change.
pub fn preview(debugger: &Debugger, candidate: &Candidate) -> String {
    match (candidate, debugger.layer()) {
        (Candidate::Plain(Move::Switch(id)), _) => preview_switch(debugger, *id),
        (Candidate::Plain(Move::Apply(rule)), _) => preview_rule(debugger, *rule, None),
        (Candidate::Plain(Move::Kill(rule, victim)), _) => {
            preview_rule(debugger, *rule, Some(*victim))
        }
        (_, Some(layer)) if layer.is_program() => {
            preview_statement(debugger, candidate).unwrap_or_default()
        }
        _ => "carried out by the threads; { goes back a whole move, ← one step".to_owned(),
    }
}

fn preview_switch(debugger: &Debugger, id: ThreadId) -> String {
    let (machine, active) = (debugger.machine(), debugger.machine().active());
    if let Err(refusal) = machine.allows(Move::Switch(id)) {
        return refusal.explain(machine);
    }
    let count = active.switches.saturating_add(1);
    let leaving = match active.top() {
        None => "is gone".to_owned(),
        Some(_) if machine.model().bound.allows(count) => format!("waits with count {count}"),
        Some(_) => format!("leaves with count {count} and can never come back"),
    };
    format!("{id} becomes active; {} {leaving}", active.id)
}

fn preview_rule(debugger: &Debugger, id: RuleId, victim: Option<ThreadId>) -> String {
    let (machine, model) = (debugger.machine(), debugger.machine().model());
    let (rule, show) = (&model[id], |&symbol: &SymbolId| model.symbols.show(symbol));
    let mut effects: Vec<String> = Vec::new();
    effects
        .extend((rule.to != rule.from).then(|| format!("state → {}", model.states.show(rule.to))));
    match &rule.push[..] {
        [] if machine.depth(machine.active()) == 1 => {
            effects.push(format!("{} finishes", machine.active().id))
        }
        [] => effects.push(format!("pops {}", show(&rule.top))),
        [same] if *same == rule.top => {}
        pushed => {
            effects.push(format!("top → {}", pushed.iter().map(show).collect::<Vec<_>>().join(" ")))
        }
    }
    effects.extend(
        rule.spawned()
            .map(|child| format!("spawns {} with {}", machine.next_thread(), show(&child))),
    );
    effects.extend(victim.map(|victim| format!("kills {victim}")));
    let line = if rule.line > 0 { format!("line {}: ", rule.line) } else { String::new() };
    format!(
        "{line}{}",
        if effects.is_empty() { "changes nothing".to_owned() } else { effects.join(", ") }
    )
}

fn preview_statement(debugger: &Debugger, candidate: &Candidate) -> Option<String> {
    let (machine, layer) = (debugger.machine(), debugger.layer()?);
    let statements = layer.statements()?;
    let rule = &machine.model()
        [debugger.oracle.carry_out(debugger.stepper(), candidate)?.last()?.rule()?];
    if machine.model().is_target(rule.to)
        && statements.line_of(rule.top)
            == rule.push.first().and_then(|&top| statements.line_of(top))
    {
        return Some("it fails".to_owned());
    }
    let (before, after) =
        (statements.variables_in(machine.state()), statements.variables_in(rule.to));
    let mut effects: Vec<String> =
        after.into_iter().zip(before).filter(|(new, old)| new != old).map(|pair| pair.0).collect();
    effects.extend(
        rule.spawned()
            .and_then(|child| layer.describe_symbol(child))
            .map(|child| format!("spawns {} in {child}", machine.next_thread())),
    );
    effects.push(
        rule.push
            .first()
            .and_then(|&top| layer.describe_symbol(top))
            .map_or("returns".to_owned(), |next| format!("goes on at {next}")),
    );
    Some(listed(effects, 8, "and"))
}
