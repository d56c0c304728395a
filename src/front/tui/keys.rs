//! Keys by the names that the table of commands gives them.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::session::debugger::{COMMANDS, Spec, Verb};

pub fn name(key: KeyEvent) -> String {
    match key.code {
        KeyCode::Char(c) if key.modifiers.contains(KeyModifiers::CONTROL) => match c {
            'j' | 'm' => "Enter".to_owned(),
            c => format!("Ctrl-{}", c.to_ascii_uppercase()),
        },
        KeyCode::Char(' ') => "Space".to_owned(),
        KeyCode::Char(c) => c.to_string(),
        KeyCode::PageUp => "PgUp".to_owned(),
        KeyCode::PageDown => "PgDn".to_owned(),
        KeyCode::BackTab => "Shift-Tab".to_owned(),
        other => format!("{other:?}"),
    }
}

/// The command that a key with this name gives.
pub fn command(key: &str) -> Option<&'static Spec> {
    COMMANDS.iter().find(|spec| spec.keys.contains(&key))
}

/// The first key of a command, with its word for the footer.
pub fn hint(verb: Verb) -> Option<(&'static str, &'static str)> {
    let spec = COMMANDS.iter().find(|spec| spec.verb == verb)?;
    Some((spec.keys.first()?, spec.brief))
}

/// A command's keys, as the help shows them.
pub fn spell(spec: &Spec) -> String {
    let arrow = |key: &&'static str| match *key {
        "Left" => "←",
        "Right" => "→",
        "Up" => "↑",
        "Down" => "↓",
        key => key,
    };
    match spec.keys {
        [first, _, _, .., last] => format!("{first}-{last}"),
        keys => keys.iter().map(arrow).collect::<Vec<_>>().join(" "),
    }
}
