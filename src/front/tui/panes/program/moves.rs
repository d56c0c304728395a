//! The moves of a program, each saying what it will do.

use crate::base::text::thousands;
use crate::front::tui::canvas::Tone;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::marks;
use crate::front::tui::rows::{Row, Rows};
use crate::front::tui::scene::{Offer, ProgramScene, Survey, Way};
use crate::session::debugger::{Candidate, Debugger};
use crate::system::narrate::{self, Narration};
use crate::system::program::{Ending, World};
use crate::system::table::{Move, Reason, ThreadId};

pub struct Moves;

impl Content for Moves {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (session, scene) = context.program()?;
        let survey = &scene.survey;
        if survey.offers.is_empty() {
            return Some(Rows::none("Moves", no_move(scene)));
        }
        let debugger = session.debugger();
        let mut title = if debugger.shows_rules { "Moves · r program" } else { "Moves" }.to_owned();
        if survey.has_more_ways {
            title += &format!(" · the first {} ways", thousands(survey.ways.len()));
        }
        if let Some(assumed) = session.mark_caveats().and_then(|caveats| caveats.in_brief()) {
            title += &format!(" · † assumes {assumed}");
        }
        let mut rows = Rows::each(title, survey.offers.len(), move |index| {
            let offer = &survey.offers[index];
            let row = rule_row(debugger, offer).unwrap_or_else(|| offer_row(survey, offer));
            marks::finish(row, session, &survey.offers, index)
        });
        let effect = match context.selected_move {
            Some(Candidate::Plain(Move::Switch(id))) => Some(preview_switch(scene, *id)),
            Some(Candidate::Plain(Move::Apply(way))) => {
                survey.ways.get(way.index()).map(|way| preview_way(&scene.world, way))
            }
            _ => None,
        };
        rows.footnote = effect.map(|effect| Row::new(format!("↳ {effect}"), Tone::Faint));
        Some(rows)
    }

    /// The move that the run goes on with.
    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (session, scene) = context.program().filter(|_| is_new)?;
        let history = session.debugger().history();
        let next = history.action(history.cursor() + 1).map(Candidate::Plain);
        let is_next = |offer: &Offer| Some(&offer.candidate) == next.as_ref();
        scene.survey.offers.iter().position(is_next).or(Some(0))
    }
}

fn no_move(scene: &ProgramScene) -> &'static str {
    match scene.world.ending() {
        Some(Ending::Failed(_)) => "none: the run has failed. ← steps back",
        Some(Ending::Exited(_)) => "none: the program exited. ← steps back",
        Some(Ending::Unknown(_)) => "none that dcps can follow. ← steps back",
        None if scene.world.has_ended_normally() => "none: all have finished. ← steps back",
        None if scene.survey.is_whole => "none: no thread can move. ← steps back",
        None => "looking at the threads…",
    }
}

/// For a user who has asked for the rules: the way as `apply` names it, and its rule.
fn rule_row(debugger: &Debugger, offer: &Offer) -> Option<Row> {
    let Candidate::Plain(way @ Move::Apply(_)) = offer.candidate else { return None };
    let numbers = debugger.shows_rules.then(|| debugger.rules().known_numbers())??;
    let action = numbers.outward(debugger.stepper(), way);
    let row = Row::new(format!("{:<9} ", action.to_string()), Tone::Strong);
    Some(row.and(numbers.rule_text(action)?, Tone::Plain))
}

fn offer_row(survey: &Survey, offer: &Offer) -> Row {
    let row = match offer.candidate {
        Candidate::Plain(Move::Apply(way)) => survey.ways.get(way.index()).map(way_row),
        Candidate::Plain(Move::Switch(id)) => Some(switch_row(survey, offer, id)),
        Candidate::Plain(Move::Flush(id)) => {
            survey.flushes.iter().find(|it| it.thread == id).map(|it| told_row(it, Tone::Plain))
        }
        _ => None,
    };
    row.unwrap_or_default()
}

fn way_row(Way { narration, failure }: &Way) -> Row {
    told_row(narration, if failure.is_some() { Tone::Bad } else { Tone::Plain })
}

fn told_row(narration: &Narration, tone: Tone) -> Row {
    Row::new(narration.thread.to_string(), Tone::Thread(narration.thread))
        .and_telling(format!(" {}", narration.as_offer()), tone)
}

fn switch_row(survey: &Survey, offer: &Offer, id: ThreadId) -> Row {
    let can_move = offer.reason == Some(Reason::CanMove);
    let tone = if can_move { Tone::Plain } else { Tone::Faint };
    let mut row = Row::new("switch ", tone)
        .and(id.to_string(), if can_move { Tone::Thread(id) } else { tone });
    if offer.alike > 1 {
        row = row.and(format!(" (of {} alike)", thousands(offer.alike)), Tone::Faint);
    }
    match survey.group_of(id) {
        Some(group) => row.and_telling(format!(": {}", group.doing), tone),
        None => row,
    }
}

fn preview_way(world: &World, Way { narration, failure }: &Way) -> String {
    let place = narrate::place(world, narration.location);
    format!(
        "{place}: {}",
        failure.as_deref().or(narration.why_stale()).unwrap_or(&narration.statement)
    )
}

fn preview_switch(scene: &ProgramScene, id: ThreadId) -> String {
    let world = &scene.world;
    let active = world.active();
    if world.thread(id).is_some_and(|thread| !world.bound().allows(thread.switches)) {
        return format!("{id} has used the switches that K = {} allows", world.bound());
    }
    let leaving = match &active.local {
        None => "has finished",
        Some(_) if !world.bound().allows(active.switches.saturating_add(1)) => {
            "uses its last switch and can never come back"
        }
        Some(_) if scene.survey.ways.is_empty() => "goes on waiting",
        Some(_) => "is preempted",
    };
    format!("{id} becomes active; {} {leaving}", active.id)
}
