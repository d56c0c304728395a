//! Whether one configuration is such as a question asks for.

use super::{Location, Standing, World};
use crate::base::question::Question;
use crate::system::table::ThreadId;

/// The threads that show the thing asked for, each with where it does.
pub type Evidence = Vec<(ThreadId, Location)>;

impl World {
    /// `None` unless the configuration shows it. None shows a hang or an endless run.
    pub fn evidence(&self, question: &Question) -> Option<Evidence> {
        match question {
            Question::Failure => Some(vec![(self.active.id, self.failure()?.location)]),
            Question::Deadlock => self.is_deadlock().then(|| self.held_up()),
            Question::Race => {
                let everyone: Vec<ThreadId> = self.threads().map(|thread| thread.id).collect();
                let race = self.race_among(&everyone)?;
                Some(race.map(|(thread, access)| (thread, access.location)).into())
            }
            Question::Reach(text) => {
                let condition = self.program.condition(text).ok()?;
                condition.holds(&mut |word| self.memory.word(word)).then(Vec::new)
            }
            Question::Line(name, line) => {
                let file = self.program.file_named(name.as_deref())?;
                let thread = self.threads().find(|it| self.is_on_line(it, file, *line))?;
                Some(vec![(thread.id, self.location(thread)?)])
            }
            Question::End | Question::PatientEnd => self.has_ended_normally().then(Vec::new),
            Question::Hang | Question::Livelock(_) | Question::Starvation(_) => None,
        }
    }

    /// The threads that wait and are not idle, in order of id.
    fn held_up(&self) -> Evidence {
        let mut places = Vec::new();
        for thread in self.threads().filter(|thread| !self.is_idle(thread)) {
            if let Standing::Waits(wait) = self.standing(thread) {
                places.push((thread.id, wait.location));
            }
        }
        places.sort_unstable();
        places
    }
}
