//! The marks on moves: whether what is asked for can still happen after each.

use crate::base::question::Question;
use crate::base::text::thousands;
use crate::front::tui::canvas::{Piece, Tone};
use crate::front::tui::rows::{Row, Subject};
use crate::front::tui::scene::Offer;
use crate::front::tui::session::Session;
use crate::session::debugger::{Candidate, Debugger, Verdict};

/// Adds to the row of an offer all that does not depend on the kind of system.
pub fn finish(mut row: Row, session: &Session, offers: &[Offer], index: usize) -> Row {
    let offer = &offers[index];
    let history = session.debugger().history();
    if history.action(history.cursor() + 1).map(Candidate::Plain).as_ref() == Some(&offer.candidate)
    {
        row = row.right("next ", Tone::Changed);
    }
    if !offer.is_allowed() {
        row = row.right("not allowed: out of switches", Tone::Bad);
    } else if session.shows_marks() {
        row.right.push(mark(session, index));
    }
    row.about(Subject::Move(offer.candidate.clone()))
}

fn mark(session: &Session, offer: usize) -> Piece {
    let Words { can, cannot, is_wanted } = words(session.debugger());
    let (yes, no) = if is_wanted { (Tone::Good, Tone::Bad) } else { (Tone::Bad, Tone::Good) };
    match session.verdict(offer) {
        Some(Verdict::Reachable(Some(steps), is_least)) => {
            let at_most = if is_least { "" } else { "≤" };
            (format!("✓ {can} in {at_most}{}", thousands(steps)), yes)
        }
        Some(Verdict::Reachable(None, _)) => (format!("✓ {can} later"), yes),
        Some(Verdict::Unreachable) => {
            let caveats = session.mark_caveats().unwrap_or_default();
            let bound = caveats.finite_bound().map(|k| format!(" at K = {k}")).unwrap_or_default();
            let dagger = if caveats.assumes.is_empty() { "" } else { "†" };
            (format!("✗ {cannot}{bound}{dagger}"), no)
        }
        _ if session.is_advising() => ("? searching".to_owned(), Tone::Faint),
        _ => ("? not known".to_owned(), Tone::Faint),
    }
}

struct Words {
    can: &'static str,
    cannot: &'static str,
    /// Whether the user hopes to get there, as with a target, or fears it, as with a fault.
    is_wanted: bool,
}

fn words(debugger: &Debugger) -> Words {
    let fault = |can, cannot| Words { can, cannot, is_wanted: false };
    let aim = |can, cannot| Words { can, cannot, is_wanted: true };
    match debugger.questions() {
        [Question::Failure] if debugger.aims_at_failure() => fault("can fail", "cannot fail"),
        [Question::Failure] => aim("target", "target lost"),
        [Question::Deadlock] => fault("can deadlock", "cannot deadlock"),
        [Question::Race] => fault("can race", "cannot race"),
        [Question::Hang] => fault("can hang", "cannot hang"),
        [Question::Livelock(_)] => fault("can livelock", "no livelock"),
        [Question::Starvation(_)] => fault("can starve", "none starves"),
        [Question::Reach(_)] => aim("can hold", "cannot hold"),
        [Question::Line(..)] => aim("gets there", "never there"),
        [Question::End | Question::PatientEnd] => aim("can end", "cannot end"),
        _ => fault("fault", "no fault"),
    }
}
