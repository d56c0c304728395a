//! What `help` says.

use super::table::{COMMANDS, Spec, Verb};

const BREAKPOINTS: &str = "\
break line N [if COND]      a thread arrives there; also `b N`, `b FILE:N`
break function F [if COND]  a thread enters a function; also `b F`
break when COND             a step makes a condition true
break change VAR            a step gives it another value; also `watch`
break read VAR              a step reads it, if it is shared; also `rwatch`
break access VAR            a step reads or writes it; also `awatch`
break thread T              a switch to that thread
break switch                any switch
break stuck                 no thread can move
break state G               a rule enters a state
break symbol S              a rule leaves a symbol on top
break rule R                a rule is applied, by its number or label

`continue` and `reverse-continue` stop there along the recorded run; so do `next`, `finish`, \
`until` and `run`, which also add to it. `breakpoints` lists them by number, for `delete`, \
`disable` and `enable`.";

const PRINTING: &str = "\
print/x  hexadecimal    print/d  signed      print/t  binary
print/o  octal          print/u  unsigned    print/c  character

An expression is one of the program's language, in the selected thread and call, with no side \
effects. A block of the heap goes by the name that the screen gives it, as in `node#2.next`.";

const QUESTIONS: &str = "\
failure              a step that fails; for a rule model, a target
deadlock             no thread can move, and one is locked
race                 two threads could each touch a variable; one writes
hang                 some thread never takes a step again
livelock [strong]    an endless fair run without progress
starvation [strong]  an endless fair run in which a thread never gets on
reach COND           a condition on the globals holds
line N               a thread stands at a line
end [patient]        a normal end; a patient one cuts no thread short";

impl Spec {
    /// All about this command.
    pub fn manual(&self) -> Vec<String> {
        let mut lines = vec![self.usage(), format!("{}.", self.help)];
        if !self.aliases.is_empty() {
            lines.push(format!("Also spelt: {}", self.aliases.join(", ")));
        }
        if !self.keys.is_empty() {
            lines.push(format!("On the screen: {}", self.keys.join(" ")));
        }
        let details = match self.verb {
            Verb::Break | Verb::Tbreak => BREAKPOINTS,
            Verb::Print => PRINTING,
            Verb::Find | Verb::Ask => QUESTIONS,
            _ => return lines,
        };
        lines.push(String::new());
        lines.extend(details.lines().map(str::to_owned));
        lines
    }
}

/// A line for each command that a script can use.
pub fn overview() -> Vec<String> {
    let of_scripts = COMMANDS.iter().filter(|spec| !matches!(spec.verb, Verb::Screen(_)));
    of_scripts.map(|spec| format!("{:<28} {}", spec.usage(), spec.help)).collect()
}
