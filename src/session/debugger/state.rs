//! What the debugger knows: the recording, what is selected in it, and the files behind it.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Candidate, DoomOracle, Failure, OnDisk, Oracle, TableRun};
use crate::base::question::Question;
use crate::engine::program::Witness;
use crate::lang::Input;
use crate::lower::Layer;
use crate::session::rules::Rules;
use crate::session::trace::{History, Position, Recording};
use crate::system::narrate::Fact;
use crate::system::program::World;
use crate::system::stepper::Stepper;
use crate::system::table::{Move, ThreadId};

/// The thread and the call that `print` and `list` speak of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selection {
    pub thread: ThreadId,
    /// 0 is the innermost call.
    pub frame: usize,
}

pub struct Debugger {
    pub recording: Recording,
    /// The tier that moves and `{` `}` go by, and whether the list of moves shows the rules
    /// instead.
    pub tier: usize,
    pub shows_rules: bool,
    pub shows_hints: bool,
    pub followed: Option<ThreadId>,
    /// The model's file and the trace's. Only the user ever names them.
    pub model_file: Option<OnDisk>,
    pub trace_file: Option<OnDisk>,
    pub is_unsaved: bool,
    /// Whether a source has been edited here and not yet written.
    pub is_edited: bool,
    /// The names of those sources.
    pub edited_files: Vec<String>,
    /// Whether to ask before replacing a trace other than `trace_file`.
    pub is_careful: bool,
    /// Answers the current questions.
    pub oracle: Arc<Oracle>,
    pub doom_oracle: Arc<DoomOracle>,
    /// Rises whenever positions from before lose their meaning.
    pub generation: u64,
    /// Rises whenever something changes that a trace would hold.
    pub revision: u64,
    /// It lasts until the cursor moves.
    pub selected: Option<(Position, Selection)>,
}

impl Debugger {
    pub fn new(recording: Recording) -> Self {
        Debugger {
            oracle: Arc::new(Oracle::new(recording.rules.clone(), questions_of(&recording))),
            doom_oracle: Arc::new(DoomOracle::new(&recording.rules)),
            recording,
            tier: 0,
            shows_rules: false,
            shows_hints: true,
            followed: None,
            model_file: None,
            trace_file: None,
            is_unsaved: false,
            is_edited: false,
            edited_files: Vec::new(),
            is_careful: false,
            generation: 0,
            revision: 0,
            selected: None,
        }
    }

    pub fn rules(&self) -> &Rules {
        &self.recording.rules
    }

    pub fn input(&self) -> &Input {
        self.rules().input()
    }

    /// The name of the first source: that of its file, if it has been written to a new one.
    pub fn source_name(&self) -> Cow<'_, str> {
        let on_disk = self.model_file.as_ref().and_then(|file| file.path.file_name());
        on_disk.map_or(self.input().file_name().into(), |name| name.to_string_lossy())
    }

    pub fn history(&self) -> &History {
        &self.recording.history
    }

    /// The configuration at the cursor.
    pub fn stepper(&self) -> &Stepper {
        self.history().stepper()
    }

    /// That configuration, if the rules are a program's.
    pub fn world(&self) -> Option<&World> {
        self.stepper().world()
    }

    /// The debugger with its table and machine, if the rules are a table.
    pub fn table(&self) -> Option<TableRun<'_>> {
        Some(TableRun::new(self, self.rules().table()?, self.stepper().machine()?))
    }

    pub fn layer(&self) -> Option<&dyn Layer> {
        self.rules().table()?.layer.as_deref()
    }

    /// The layer whose moves are on offer, unless those are the rules.
    pub fn shown_layer(&self) -> Option<&dyn Layer> {
        self.layer().filter(|_| !self.shows_rules)
    }

    /// What `solve`, `hints`, `lost` and the marks on moves speak of.
    pub fn questions(&self) -> &[Question] {
        self.oracle.questions()
    }

    /// Whether those can be asked: a rule model may have no target.
    pub fn has_question(&self) -> bool {
        let has_no_target = self.rules().table().is_some_and(|it| it.model.targets.is_empty());
        !has_no_target || !self.questions().contains(&Question::Failure)
    }

    /// What a search has found at the cursor.
    pub fn fact(&self) -> Option<&Fact> {
        self.history().fact()
    }

    /// Whether the target is a program's failure.
    pub fn aims_at_failure(&self) -> bool {
        self.input().format.is_program() && self.input().options.targets.is_empty()
    }

    pub fn selection(&self) -> Selection {
        match self.selected {
            Some((position, selection)) if position == self.history().position() => selection,
            _ => Selection { thread: self.stepper().active(), frame: 0 },
        }
    }

    pub fn select(&mut self, selection: Selection) {
        self.selected = Some((self.history().position(), selection));
    }

    /// Notes a change that is lost unless the trace is saved.
    pub fn touch(&mut self) {
        self.is_unsaved = true;
        self.revision += 1;
    }

    /// Takes moves at the cursor, up to the first that is refused.
    pub fn take(&mut self, moves: &[Move]) -> Result<(), Failure> {
        let size = |history: &History| (history.branches().len(), history.len());
        for &action in moves {
            let history = &mut self.recording.history;
            let before = size(history);
            let branch = history.current();
            history.take(action).map_err(Failure::Refused)?;
            let after = size(history);
            if after.0 > before.0 || history.current() == branch && after != before {
                self.touch();
            }
        }
        Ok(())
    }

    pub fn take_candidate(&mut self, candidate: &Candidate) -> Result<(), Failure> {
        let moves = self.oracle.carry_out(self.stepper(), candidate);
        let cannot = || Failure::refused("the threads cannot carry that move out from here");
        self.take(&moves.ok_or_else(cannot)?)
    }

    /// Takes a witness from the cursor, and keeps at its end what it shows.
    pub fn take_witness(&mut self, witness: &Witness) -> Result<(), Failure> {
        let began = self.history().cursor();
        self.take(&witness.moves)?;
        self.note_witness(witness, began);
        Ok(())
    }

    /// Keeps what a witness shows at the cursor, where it ends. It began after step `began`.
    pub fn note_witness(&mut self, witness: &Witness, began: usize) {
        let question = &witness.question;
        if !question.is_end() && !matches!(question, Question::Failure | Question::Deadlock) {
            let history = &mut self.recording.history;
            history.facts.insert(history.position(), witness.fact(began));
            self.touch();
        }
    }

    /// Makes these the current questions. They have passed [`Rules::check_question`].
    pub fn set_questions(&mut self, questions: Vec<Question>) {
        self.oracle = Arc::new(Oracle::new(self.rules().clone(), questions.clone()));
        let is_default = questions == self.rules().default_questions();
        self.recording.questions = if is_default { Vec::new() } else { questions };
        self.revision += 1;
    }

    /// Puts another recording in place of this one.
    pub fn replace(&mut self, recording: Recording) {
        let fresh = Debugger::new(recording);
        self.recording = fresh.recording;
        self.oracle = fresh.oracle;
        self.doom_oracle = fresh.doom_oracle;
        self.selected = None;
        self.tier = self.tier.min(self.layer().map_or(0, |layer| layer.tiers().len() - 1));
        self.generation += 1;
        self.revision += 1;
    }
}

fn questions_of(recording: &Recording) -> Vec<Question> {
    if recording.questions.is_empty() {
        return recording.rules.default_questions();
    }
    recording.questions.clone()
}
