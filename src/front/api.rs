//! The public interface. It is a promise, so it wraps the internal types instead of exposing them.

use std::fmt;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::question::Question;
use crate::base::text::{Error, decode, files};
use crate::engine::endless::without_bound;
use crate::engine::program::{Answer, Request};
use crate::engine::table::Engine;
use crate::lang::{Format, Input};
use crate::session::debugger::{Debugger, parse_line};
use crate::session::decide::{self, Caveats};
use crate::session::rules::Rules;
use crate::session::trace::{Opened, Recording, TraceFile};
use crate::system::program::{self, Hazard};
use crate::system::table::{self, Bound, RuleId, Status, ThreadId};

/// How long a command of [`Run::execute`] may search.
const COMMAND_TIME: Duration = Duration::from_secs(10);

/// A model, loaded from any of the formats that the debugger opens. Clones are cheap.
#[derive(Clone)]
pub struct Model(Rules);

impl Model {
    /// Reads a file, with the side files that lie beside it. From a trace it takes the model.
    ///
    /// ```
    /// let model = dcps::Model::open("examples/first.dcps")?;
    /// assert_eq!(model.bound(), dcps::Bound::Finite(1));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load(Opened::read(path.as_ref(), &mut Vec::new())?.into_input())
    }

    /// Reads a model from memory. The extension of `name` gives the format; no file is opened.
    ///
    /// ```
    /// let text = b"start g | a\ntarget dnoe\ng | a -> done |";
    /// let error = dcps::Model::parse("typo.dcps", text).unwrap_err();
    /// assert!(error.to_string().contains("did you mean `done`?"));
    /// ```
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        files::check_size(name, bytes.len(), limits::SOURCE_BYTES)?;
        Self::load(Input::new(name, Format::of_file(name), decode(name, bytes.to_vec())?.text))
    }

    fn load(input: Input) -> Result<Self, Error> {
        Rules::load(input).map(Model)
    }

    /// How often each thread may be switched out.
    pub fn bound(&self) -> Bound {
        self.0.bound()
    }

    /// The same model with another bound.
    ///
    /// ```
    /// use dcps::{Bound, Model, Run, Verdict};
    ///
    /// let model = Model::open("examples/first.dcps")?.with_bound(Bound::Finite(0))?;
    /// assert_eq!(Run::new(&model).check(None), Verdict::Unreachable);
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn with_bound(&self, bound: Bound) -> Result<Self, Error> {
        // Parsing applies the limit on numbers.
        let bound = bound.to_string().parse().map_err(Error::new)?;
        self.0.with_bound(bound).map(Model)
    }

    /// The same program with a constant of `.conc`, or a C macro, set as `-D` would.
    ///
    /// ```
    /// let model = dcps::Model::parse("n.conc", b"const N = 1; proc main() { assert N < 3; }")?;
    /// let run = dcps::Run::new(&model.with_constant("N", "3")?);
    /// assert!(matches!(run.check(None), dcps::Verdict::Reachable(_)));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn with_constant(&self, name: &str, value: &str) -> Result<Self, Error> {
        let mut input = self.0.input().clone();
        input.options.defines.push(format!("{name}={value}"));
        input.preprocessed.clear();
        Self::load(input)
    }

    /// The same program, in which a thread that waits on a condition may wake by itself.
    pub fn with_spurious_wakeups(&self) -> Result<Self, Error> {
        self.0.with_hazards([Hazard::SpuriousWakeup]).map(Model)
    }

    /// The same program, in which this may happen too, as with `--hazard`.
    ///
    /// ```
    /// use dcps::{Model, Run, Verdict};
    ///
    /// let text = b"lock m; condition c; proc main() { acquire m; wait c, m; assert false; }";
    /// let model = Model::parse("nap.conc", text)?;
    /// let proof = Run::new(&model).ask("failure", None)?;
    /// assert_eq!((proof.verdict, proof.assumes[0].name), (Verdict::Unreachable, "spurious-wakeup"));
    /// let run = Run::new(&model.with_hazard(proof.assumes[0].name)?);
    /// assert!(matches!(run.check(None), Verdict::Reachable(_)));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn with_hazard(&self, name: &str) -> Result<Self, Error> {
        self.0.with_hazards([name.parse().map_err(Error::new)?]).map(Model)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(&self.0.input().name).finish()
    }
}

/// One step. Rules count from 1 and threads from 0. It displays as the debugger command that takes
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Move {
    /// Applies the rule with this number.
    Apply(u32),
    /// Applies the kill rule with this number to this thread.
    Kill(u32, u32),
    /// Switches to this thread.
    Switch(u32),
    /// Writes the oldest store in this thread's buffer to memory, under the model `tso`.
    Flush(u32),
}

impl Move {
    fn outer(action: table::Move) -> Self {
        match action {
            table::Move::Apply(rule) => Move::Apply(rule.number()),
            table::Move::Kill(rule, victim) => Move::Kill(rule.number(), victim.0),
            table::Move::Switch(thread) => Move::Switch(thread.0),
            table::Move::Flush(thread) => Move::Flush(thread.0),
        }
    }

    fn inner(self) -> table::Move {
        match self {
            Move::Apply(rule) => table::Move::Apply(RuleId::from_number(rule)),
            Move::Kill(rule, victim) => {
                table::Move::Kill(RuleId::from_number(rule), ThreadId(victim))
            }
            Move::Switch(thread) => table::Move::Switch(ThreadId(thread)),
            Move::Flush(thread) => table::Move::Flush(ThreadId(thread)),
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner().fmt(f)
    }
}

/// Whether a target can be reached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It can, by these moves. They are left out only if they are past the limit on the length of a
    /// run.
    Reachable(Option<Vec<Move>>),
    /// It is proved that it cannot.
    Unreachable,
    /// This limit ended the search.
    Unknown(Limit),
}

/// The answer to [`Run::ask`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Whether the thing asked for can happen, and by which moves.
    pub verdict: Verdict,
    /// Which of the questions those moves answer.
    pub kind: Option<&'static str>,
    /// In a program: the line of a failure, the two of a race, or those of the threads concerned.
    pub lines: Vec<u32>,
    /// For an endless run: the moves from this index on repeat for ever.
    pub loop_from: Option<usize>,
    /// The file of each of `lines`.
    pub files: Vec<String>,
    /// For [`Verdict::Unreachable`]: the K that it is proved for, or `None` if for every K.
    pub bound: Option<Bound>,
    /// For [`Verdict::Unreachable`]: what the proof takes for granted. No hazard has been tried.
    pub assumes: Vec<Assumption>,
}

/// Something that a proof takes for granted, though a real system does not promise it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    /// As under `assumes` in JSON. That of a hazard is what [`Model::with_hazard`] takes.
    pub name: &'static str,
    /// What is assumed, in words.
    pub message: String,
    /// A file and a line where it matters, unless it does everywhere.
    pub place: Option<(String, u32)>,
}

/// A history of moves on a model, with a cursor. A new move in the past starts a branch and loses
/// nothing.
pub struct Run {
    debugger: Debugger,
    /// The name of the state at the cursor, once it has been asked for.
    state: OnceLock<String>,
}

impl Run {
    /// An empty run, at the model's start.
    pub fn new(model: &Model) -> Self {
        Self::of(Recording::new(model.0.clone()))
    }

    fn of(recording: Recording) -> Self {
        Run { debugger: Debugger::new(recording), state: OnceLock::new() }
    }

    /// The debugger, for what may move its cursor.
    fn moving(&mut self) -> &mut Debugger {
        self.state.take();
        &mut self.debugger
    }

    /// Reads a trace and checks every step of it.
    ///
    /// ```
    /// let run = dcps::Run::open("sessions/stuck-on-lock.ron")?;
    /// assert_eq!((run.position(), run.status()), (27, dcps::Status::Stuck));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load(
            &path.as_ref().display().to_string(),
            files::read(path.as_ref(), limits::TRACE_BYTES)?,
        )
    }

    /// Like [`Run::open`], from memory. `name` is only for messages.
    ///
    /// ```
    /// let error = dcps::Run::parse("cut.ron", b"Trace(version: 1,").unwrap_err();
    /// assert!(error.to_string().contains("cut short"));
    /// ```
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        files::check_size(name, bytes.len(), limits::TRACE_BYTES)?;
        Self::load(name, bytes.to_vec())
    }

    fn load(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let recording =
            Recording::replay(TraceFile::parse(name, &decode(name, bytes)?.text)?, None)?;
        match &recording.divergence {
            Some(divergence) => Err(Error::new(format!("{name}: {divergence}"))),
            None => Ok(Self::of(recording)),
        }
    }

    /// Writes the trace atomically. It replaces another trace, but no other kind of file.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// let path = folder.path().join("copy.ron");
    /// dcps::Run::open("sessions/witness.ron")?.save(&path)?;
    /// assert_eq!(dcps::Run::open(&path)?.length(), 47);
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.debugger.save(Some(path.as_ref().to_owned()), false).map(drop)?)
    }

    /// Every legal move at the cursor.
    pub fn moves(&self) -> Vec<Move> {
        let stepper = self.debugger.stepper();
        let numbers = self.debugger.rules().numbers();
        stepper.moves().into_iter().map(|it| Move::outer(numbers.outward(stepper, it))).collect()
    }

    /// Takes a move at the cursor, or changes nothing and says why not.
    ///
    /// ```
    /// use dcps::{Model, Move, Run};
    ///
    /// let mut run = Run::new(&Model::open("examples/first.dcps")?);
    /// assert_eq!(run.moves(), [Move::Apply(1)]);
    /// run.step(Move::Apply(1))?;
    /// assert_eq!(run.state(), "asked");
    /// assert!(run.step(Move::Switch(7)).unwrap_err().to_string().contains("there is no T7"));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn step(&mut self, next: Move) -> Result<(), Error> {
        let action = self.debugger.rules().numbers().inward(self.debugger.stepper(), next.inner());
        Ok(self.moving().take(&[action.map_err(Error::new)?])?)
    }

    /// Moves the cursor along the current branch, to its end at most.
    ///
    /// ```
    /// let mut run = dcps::Run::open("sessions/witness.ron")?;
    /// run.go_to(usize::MAX);
    /// assert_eq!((run.position(), run.state()), (47, "halt"));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn go_to(&mut self, step: usize) {
        self.moving().recording.history.go_to(step);
    }

    /// The number of steps before the cursor.
    pub fn position(&self) -> usize {
        self.debugger.history().cursor()
    }

    /// The number of steps on the current branch.
    pub fn length(&self) -> usize {
        self.debugger.history().len()
    }

    /// The name of the global state at the cursor.
    pub fn state(&self) -> &str {
        self.state.get_or_init(|| self.debugger.stepper().state_name())
    }

    /// Where the run stands at the cursor.
    pub fn status(&self) -> Status {
        self.debugger.stepper().status()
    }

    /// Decides whether a target can be reached from the cursor, within `timeout` and the default
    /// memory limit. [`Run::ask`] also says what a proof assumes.
    ///
    /// ```
    /// let run = dcps::Run::open("sessions/stuck-on-lock.ron")?;
    /// assert_eq!(run.check(Some(std::time::Duration::from_secs(60))), dcps::Verdict::Unreachable);
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn check(&self, timeout: Option<Duration>) -> Verdict {
        self.decide(vec![Question::Failure], timeout).verdict
    }

    /// Like [`Run::check`], for any question. It is written as after `find` at the prompt:
    /// `failure`, `deadlock`, `race`, `hang`, `livelock`, `starvation strong`, `reach x == 2`,
    /// `line 14`, `end`, or several such as `failure deadlock`.
    ///
    /// `hang`, `livelock` and `starvation` ignore K, so their moves may need a model without one.
    ///
    /// ```
    /// use dcps::{Model, Run, Verdict};
    ///
    /// let spin = b"global go: bool = false; proc main() { while !go { skip; } }";
    /// let run = Run::new(&Model::parse("spin.conc", spin)?);
    /// assert_eq!(run.ask("reach go", None)?.verdict, Verdict::Unreachable);
    /// let finding = run.ask("livelock", None)?;
    /// assert!(finding.loop_from.is_some());
    /// assert_eq!(finding.kind, Some("livelock"));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn ask(&self, question: &str, timeout: Option<Duration>) -> Result<Finding, Error> {
        let questions = Question::several(question).map_err(Error::new)?;
        self.debugger.check_questions(&questions)?;
        Ok(self.decide(questions, timeout))
    }

    fn decide(&self, questions: Vec<Question>, timeout: Option<Duration>) -> Finding {
        let budget = Budget::new(timeout, limits::SEARCH_MEMORY_MIB);
        let rules = self.debugger.rules();
        let from = self.debugger.stepper().detach();
        let answer = decide::ask(rules, &from, &Request::of(questions), Engine::Auto, &budget);
        let witness = answer.witnesses().first();
        let verdict = match (witness, &answer) {
            (Some(witness), _) => Verdict::Reachable(Some(self.counted(&witness.moves))),
            (None, Answer::Never(_)) => Verdict::Unreachable,
            (None, Answer::Unknown(shortfall)) => Verdict::Unknown(shortfall.limit),
            (None, _) => Verdict::Reachable(None),
        };
        let caveats = match &answer {
            Answer::Never(proof) => Caveats::of(rules, proof),
            _ => Caveats::default(),
        };
        let assumption = |it: &program::Assumption| Assumption {
            name: it.premise.name(),
            message: it.premise.clause(),
            place: it.location.map(|at| (rules.file_of(at).to_owned(), at.line)),
        };
        let locations = || witness.iter().flat_map(|it| &it.locations);
        Finding {
            verdict,
            kind: witness.map(|witness| witness.question.kind()),
            lines: locations().map(|at| at.line).collect(),
            files: locations().map(|&at| rules.file_of(at).to_owned()).collect(),
            bound: caveats.only_at,
            assumes: caveats.assumes.iter().map(assumption).collect(),
            loop_from: witness.and_then(|witness| witness.loop_from),
        }
    }

    /// A run from the cursor, as its user counts moves.
    fn counted(&self, moves: &[table::Move]) -> Vec<Move> {
        let numbers = self.debugger.rules().numbers();
        if !numbers.are_of_table() {
            return moves.iter().copied().map(Move::outer).collect();
        }
        let mut stepper = without_bound(self.debugger.stepper());
        let count = |&action: &table::Move| {
            let counted = numbers.outward(&stepper, action);
            stepper.step(action).ok().map(|_| Move::outer(counted))
        };
        moves.iter().map_while(count).collect()
    }

    /// Carries out one line of the debugger's command language, and returns what it has to say, for
    /// people to read.
    ///
    /// ```
    /// let mut run = dcps::Run::open("sessions/stuck-on-lock.ron")?;
    /// assert!(run.execute("why")?.contains("T6 is locked"));
    /// # Ok::<(), dcps::Error>(())
    /// ```
    pub fn execute(&mut self, line: &str) -> Result<String, Error> {
        let Some(command) = parse_line(line).map_err(Error::new)? else { return Ok(String::new()) };
        let report = self.moving().complete(command, &Budget::lasting(COMMAND_TIME))?;
        Ok(report.lines(&self.debugger).join("\n"))
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("position", &self.position())
            .field("state", &self.state())
            .finish_non_exhaustive()
    }
}
