//! One notion of a system: where its steps come from, which is a table or an interpreter.

use std::sync::{Arc, OnceLock};

use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::text::{Error, did_you_mean};
use crate::engine::program::Searcher;
use crate::lang::{self, Format, Input, Level, Options, Source};
use crate::system::narrate;
use crate::system::program::weak::Mend;
use crate::system::program::{Hazard, Location, Numbering, Program, Semantics, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Bound, Model, Move, RuleId};

/// A loaded file. Clones are cheap.
#[derive(Clone)]
pub enum Rules {
    Table(Arc<Source>),
    Interpreter(Arc<Interpreted>),
}

/// A program, whose rules are computed when they are needed.
#[derive(Clone)]
pub struct Interpreted {
    pub input: Input,
    pub program: Arc<dyn Program>,
    pub bound: Bound,
    pub searcher: Arc<Searcher>,
    mends: Vec<Mend>,
    warnings: Vec<String>,
    numbers: Arc<OnceLock<Numbers>>,
}

/// How `apply N` counts, in scripts, JSON and the library. Inside, a program's moves are ways.
///
/// The two countings are the same unless the program has a [`Numbering`].
#[derive(Clone, Default)]
pub struct Numbers(Option<Arc<dyn Numbering>>);

impl Numbers {
    pub fn are_of_table(&self) -> bool {
        self.0.is_some()
    }

    /// A legal move of `stepper`, as its user counts it.
    pub fn outward(&self, stepper: &Stepper, action: Move) -> Move {
        match (&self.0, stepper.world(), action) {
            (Some(table), Some(world), Move::Apply(way)) => {
                Move::Apply(RuleId(table.number(world, way.0)))
            }
            _ => action,
        }
    }

    /// The move of `stepper` that its user means.
    pub fn inward(&self, stepper: &Stepper, action: Move) -> Result<Move, String> {
        match (&self.0, stepper.world(), action) {
            (Some(table), Some(world), Move::Apply(rule)) => {
                Ok(Move::Apply(RuleId(table.way(world, rule.0)?)))
            }
            _ => Ok(action),
        }
    }

    pub fn model(&self) -> Option<Arc<Model>> {
        self.0.as_ref()?.model()
    }

    /// What the table's rule says, for a move as its user counts it.
    pub fn rule_text(&self, action: Move) -> Option<String> {
        let model = self.model()?;
        let rule = action.rule().filter(|rule| rule.index() < model.rules.len())?;
        Some(model.rule_text(rule))
    }
}

impl Interpreted {
    pub fn start(&self) -> World {
        let start = World::new(self.program.clone(), self.bound);
        if self.mends.is_empty() { start } else { start.mended(&self.mends) }
    }

    /// Whether K is a finite one that nobody has chosen.
    pub fn has_default_bound(&self) -> bool {
        self.program.is_bound_assumed() && self.input.options.bound.is_none()
    }

    /// Whether the active thread has only a returned value to take, which `step` does not stop at.
    pub fn is_taking_result(&self, world: &World) -> bool {
        let local = world.active().local.as_ref().filter(|_| world.ending().is_none());
        local.is_some_and(|local| self.program.is_taking_result(local))
    }

    /// The file with this name, or this end of a path. With no name, the first.
    pub fn find_file(&self, name: Option<&str>) -> Result<u16, String> {
        self.program.file_named(name).ok_or_else(|| {
            let name = name.unwrap_or_default();
            let names = self.program.files().iter().filter_map(|it| it.name.rsplit('/').next());
            let near = did_you_mean(name, names).map(|near| format!("; {near}"));
            format!("the program has no file `{name}`{}", near.unwrap_or_default())
        })
    }

    /// The file of a line, which has to have a step.
    pub fn find_line(&self, name: Option<&str>, line: u32) -> Result<u16, String> {
        let file = self.find_file(name)?;
        if self.program.has_step_on(file, line) {
            return Ok(file);
        }
        let later = (1..=20).map(|ahead| line.saturating_add(ahead));
        let next = later.into_iter().find(|&later| self.program.has_step_on(file, later));
        let advice = next.map(|next| format!("; the next step is on line {next}"));
        Err(format!("nothing can ever stop at line {line}{}", advice.unwrap_or_default()))
    }
}

impl From<Source> for Rules {
    fn from(source: Source) -> Self {
        Rules::Table(Arc::new(source))
    }
}

impl From<Arc<Source>> for Rules {
    fn from(source: Arc<Source>) -> Self {
        Rules::Table(source)
    }
}

impl Rules {
    pub fn load(input: Input) -> Result<Self, Error> {
        Self::load_within(input, &Budget::endless())
    }

    /// A program gets its interpreter, unless the options ask for its states or a lower level. The
    /// budget is for listing its rules then.
    pub fn load_within(mut input: Input, budget: &Budget) -> Result<Self, Error> {
        input.check_options()?;
        let Options { targets, level, bound, .. } = &input.options;
        let wants_table = !targets.is_empty() || *level != Level::KillDcps;
        if !input.format.is_program() || wants_table && input.format.has_table() {
            return Source::within(input, budget).map(Rules::from);
        }
        let chosen_bound = *bound;
        let (program, warnings) = lang::load_program(&mut input, budget)?;
        Ok(Rules::Interpreter(Arc::new(Interpreted {
            input,
            searcher: Arc::new(Searcher::new(program.clone())),
            bound: chosen_bound.unwrap_or(program.bound()),
            program,
            mends: Vec::new(),
            warnings,
            numbers: Arc::default(),
        })))
    }

    pub fn table(&self) -> Option<&Arc<Source>> {
        if let Rules::Table(source) = self { Some(source) } else { None }
    }

    pub fn interpreted(&self) -> Option<&Interpreted> {
        if let Rules::Interpreter(program) = self { Some(program) } else { None }
    }

    pub fn input(&self) -> &Input {
        match self {
            Rules::Table(source) => &source.input,
            Rules::Interpreter(program) => &program.input,
        }
    }

    pub fn bound(&self) -> Bound {
        match self {
            Rules::Table(source) => source.model.bound,
            Rules::Interpreter(program) => program.bound,
        }
    }

    /// K as the file counts it, which a reduction may have raised.
    pub fn own_bound(&self) -> Bound {
        self.input().options.bound.unwrap_or(self.bound())
    }

    /// The name of the file that a location points into.
    pub fn file_of(&self, at: Location) -> &str {
        let file = self.interpreted().and_then(|it| it.program.files().get(usize::from(at.file)));
        file.map_or(&self.input().name, |file| &file.name)
    }

    /// A location as a sentence names it.
    pub fn place(&self, at: Location) -> String {
        match self.interpreted() {
            Some(program) => narrate::place(&program.start(), at),
            None => format!("line {}", at.line),
        }
    }

    /// The same program, in which these may happen too. It reads no file.
    pub fn with_hazards(&self, hazards: impl IntoIterator<Item = Hazard>) -> Result<Self, Error> {
        let mut input = self.input().clone();
        let before = input.options.semantics;
        input.options.semantics = hazards.into_iter().fold(before, Semantics::with_hazard);
        if input.options.semantics == before { Ok(self.clone()) } else { Rules::load(input) }
    }

    /// The same program, as if it had these orders and fences.
    pub fn mended(&self, mends: &[Mend]) -> Self {
        let Rules::Interpreter(program) = self else { return self.clone() };
        let searcher = Arc::new(Searcher::new(program.program.clone()));
        let mended = Interpreted { searcher, mends: mends.to_vec(), ..Interpreted::clone(program) };
        Rules::Interpreter(Arc::new(mended))
    }

    pub fn with_bound(&self, bound: Bound) -> Result<Self, Error> {
        match self {
            Rules::Table(source) => source.with_bound(bound).map(Rules::from),
            Rules::Interpreter(program) => {
                let mut changed = Interpreted { bound, ..Interpreted::clone(program) };
                changed.input.options.bound = Some(bound);
                Ok(Rules::Interpreter(Arc::new(changed)))
            }
        }
    }

    pub fn start(&self) -> Stepper {
        match self {
            Rules::Table(source) => Stepper::Table(source.start()),
            Rules::Interpreter(program) => program.start().into(),
        }
    }

    /// Whether both are the same program, but perhaps for K.
    pub fn has_same_steps(&self, other: &Rules) -> bool {
        let (Some(one), Some(other)) = (self.interpreted(), other.interpreted()) else {
            return false;
        };
        let essence = |input: &Input| {
            let options = Options { bound: None, ..input.options.clone() };
            (input.format, input.text.clone(), input.preprocessed.clone(), options)
        };
        Arc::ptr_eq(&one.program, &other.program) || essence(&one.input) == essence(&other.input)
    }

    /// Brief notes on what is probably a slip.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Rules::Table(source) => source.warnings(),
            Rules::Interpreter(program) => program.warnings.clone(),
        }
    }

    /// The numbers, if they can be had at once.
    pub fn known_numbers(&self) -> Option<Numbers> {
        match self.interpreted().filter(|it| it.program.may_have_numbering()) {
            Some(program) => program.numbers.get().cloned(),
            None => Some(Numbers::default()),
        }
    }

    /// The numbers. Finding out whether a program fits a table may take a few seconds.
    pub fn numbers(&self) -> Numbers {
        self.numbers_within(&Budget::endless()).unwrap_or_default()
    }

    /// Fails only if the budget is cancelled: what a number means never depends on time.
    pub fn numbers_within(&self, budget: &Budget) -> Result<Numbers, Limit> {
        let (None, Some(program)) = (self.known_numbers(), self.interpreted()) else {
            return Ok(self.known_numbers().unwrap_or_default());
        };
        let numbering = program.program.clone().numbering(budget)?;
        Ok(program.numbers.get_or_init(|| Numbers(numbering)).clone())
    }

    /// What is asked when nobody says.
    pub fn default_questions(&self) -> Vec<Question> {
        self.interpreted().map_or(vec![Question::Failure], |it| it.program.default_questions())
    }

    /// Whether one visit to a line may take several steps.
    pub fn splits_lines(&self) -> bool {
        self.interpreted().is_some_and(|it| it.program.splits_lines())
    }

    /// Refuses a question that this system cannot be asked.
    pub fn check_question(&self, question: &Question) -> Result<(), Error> {
        match (self, question) {
            (Rules::Interpreter(program), Question::Reach(condition)) => {
                program.program.condition(condition).map(drop).map_err(|cause| {
                    Error::new(format!("cannot read the condition `{condition}`: {cause}"))
                        .help("a condition speaks of the globals, as in `x == 2 && !done`")
                })
            }
            (Rules::Interpreter(program), Question::Line(file, line)) => {
                program.find_line(file.as_deref(), *line).map(drop).map_err(Error::new)
            }
            (Rules::Interpreter(_), _) => Ok(()),
            (Rules::Table(source), _) => check_table_question(source, question),
        }
    }
}

fn check_table_question(source: &Source, question: &Question) -> Result<(), Error> {
    let is_endless = matches!(question, Question::Hang | Question::Livelock(_));
    let is_plain_model = source.input.format == Format::Dcps && !source.is_reduced();
    if matches!(question, Question::Failure | Question::Deadlock) || is_endless && is_plain_model {
        return Ok(());
    }
    let advice = match source.input.format {
        format if format.is_program() => "a program can, without `--level` and `--target`",
        Format::Dcps if is_endless => "it can without `--level`",
        Format::Dcps => "a .dcps model can be asked for a target, a deadlock, a hang or a livelock",
        _ => "it can be asked for a target or a deadlock; .conc and C programs take every question",
    };
    let name = source.input.file_name();
    Err(Error::new(format!("{name} cannot be asked `{}`", question.kind())).help(advice))
}
