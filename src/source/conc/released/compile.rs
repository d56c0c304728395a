//! Finds the pairs of a global state and a frame that can occur, and writes a rule for each outcome.

use std::collections::BTreeMap;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::execute::{Frame, Shared, TooManyOutcomes};
use super::program::{Action, Program, Slot, Variable};
use super::syntax::Value;
use crate::limits;
use crate::model::{Builder, Effect, Rule, RuleId, StackId, Stacks, StateId, SymbolId};
use crate::text::{Diagnostic, listed, thousands};

/// The exact exploration gives up at these sizes, or when its configurations stop showing new pairs.
const MOST_THREADS: usize = 32;
const MOST_FRAMES: usize = 64;
const SPARE_CONFIGURATIONS: usize = 50_000;
/// Pairs may outnumber rules, since a waiting thread has none.
const PAIRS_A_RULE: usize = 8;

pub struct Compiled {
    pub program: Program,
    pub states: IndexSet<Shared, FxBuildHasher>,
    pub frames: IndexSet<Frame, FxBuildHasher>,
    pub rules: Vec<Rule>,
    /// For the rules that have them: how each `*` went, and what failed.
    pub choices: FxHashMap<RuleId, String>,
    pub failures: FxHashMap<RuleId, String>,
}

struct Compiler {
    compiled: Compiled,
    known: FxHashMap<(StateId, SymbolId), Range<usize>>,
}

pub fn compile(program: Program) -> Result<(Builder, Compiled), Diagnostic> {
    let states = [Shared::Plain(program.initial.clone()), Shared::Failed].into_iter().collect();
    let frames = [program.entry(program.main, &[], false)].into_iter().collect();
    let compiled = Compiled {
        program,
        states,
        frames,
        rules: Vec::new(),
        choices: Default::default(),
        failures: Default::default(),
    };
    let mut compiler = Compiler { compiled, known: FxHashMap::default() };
    if !compiler.explore_exactly()? {
        compiler.pair_all()?;
    }
    Ok((compiler.compiled.build(), compiler.compiled))
}

impl Compiler {
    fn rules_at(&mut self, from: StateId, top: SymbolId) -> Result<Range<usize>, Diagnostic> {
        if let Some(known) = self.known.get(&(from, top)) {
            return Ok(known.clone());
        }
        let Compiled { program, states, frames, rules, choices, failures } = &mut self.compiled;
        let (first, line) = (rules.len(), program.instructions[frames[top.index()].at].line as u32);
        let outcomes = program.outcomes(&states[from.index()], &frames[top.index()]).map_err(
            |TooManyOutcomes(at, slot)| {
                let variable = program.variable(at, slot);
                too_large(vec![(
                    variable,
                    variable.kind.range().end().abs_diff(*variable.kind.range().start()) as usize
                        + 1,
                )])
            },
        )?;
        for outcome in outcomes {
            let id = RuleId(rules.len() as u32);
            let mut symbol = |frame: Frame| SymbolId(frames.insert_full(frame).0 as u32);
            let push = outcome.frames.into_iter().map(&mut symbol).collect();
            let effect = outcome.child.map_or(Effect::None, |child| Effect::Spawn(symbol(child)));
            rules.push(Rule {
                from,
                top,
                to: StateId(states.insert_full(outcome.shared).0 as u32),
                push,
                effect,
                line,
            });
            choices.extend((!outcome.choices.is_empty()).then_some((id, outcome.choices)));
            failures.extend(outcome.failure.map(|failure| (id, failure)));
        }
        let range = first..rules.len();
        self.known.insert((from, top), range.clone());
        if range.end > limits::PROGRAM_RULES
            || self.known.len() > PAIRS_A_RULE * limits::PROGRAM_RULES
        {
            return Err(self.compiled.blame());
        }
        Ok(range)
    }

    /// Runs every schedule, with no bound. Returns whether that came to an end.
    fn explore_exactly(&mut self) -> Result<bool, Diagnostic> {
        let mut stacks = Stacks::default();
        let mut work = vec![(StateId(0), vec![stacks.push(SymbolId(0), StackId::EMPTY)])];
        let mut seen: FxHashSet<(StateId, Vec<StackId>)> = FxHashSet::default();
        while let Some((state, threads)) = work.pop() {
            for (at, &stack) in threads.iter().enumerate() {
                let Some((top, below)) = stacks.pop(stack) else { continue };
                if threads.len() > MOST_THREADS || stacks.depth(stack) > MOST_FRAMES {
                    return Ok(false);
                }
                for index in self.rules_at(state, top)? {
                    let (rule, mut next) = (&self.compiled.rules[index], threads.clone());
                    next[at] =
                        rule.push.iter().rfold(below, |below, &symbol| stacks.push(symbol, below));
                    next.extend(rule.spawned().map(|child| stacks.push(child, StackId::EMPTY)));
                    next.retain(|&stack| stack != StackId::EMPTY);
                    next.sort_unstable();
                    if seen.insert((rule.to, next.clone())) {
                        work.push((rule.to, next));
                    }
                }
            }
            if seen.len() > SPARE_CONFIGURATIONS + 2 * self.compiled.rules.len() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Lets every frame that occurs meet every global state that occurs.
    fn pair_all(&mut self) -> Result<(), Diagnostic> {
        // Returning states meet only receiving frames, and plain states only the others.
        let (mut states, mut frames): ([Vec<StateId>; 2], [Vec<SymbolId>; 2]) = Default::default();
        loop {
            let (state, frame) =
                (states[0].len() + states[1].len(), frames[0].len() + frames[1].len());
            if let Some(shared) = self.compiled.states.get_index(state) {
                let (state, side) =
                    (StateId(state as u32), usize::from(matches!(shared, Shared::Returning(..))));
                states[side].push(state);
                frames[side].iter().try_for_each(|&top| self.rules_at(state, top).map(drop))?;
            } else if let Some(Frame { at, .. }) = self.compiled.frames.get_index(frame) {
                let side = usize::from(matches!(
                    self.compiled.program.instructions[*at].action,
                    Action::Receive { .. }
                ));
                frames[side].push(SymbolId(frame as u32));
                states[side].iter().try_for_each(|&state| {
                    self.rules_at(state, SymbolId(frame as u32)).map(drop)
                })?;
            } else {
                return Ok(());
            }
        }
    }
}

/// Names the variables with most values, each with how many.
fn too_large(mut variables: Vec<(&Variable, usize)>) -> Diagnostic {
    variables.retain(|variable| variable.1 > 1);
    variables.sort_by_key(|variable| std::cmp::Reverse(variable.1));
    let named = variables
        .iter()
        .map(|(variable, values)| format!("`{}` ({} values)", variable.name, thousands(*values)));
    let message = format!(
        "the program needs more than the limit of {} rules",
        thousands(limits::PROGRAM_RULES)
    );
    let help = format!(
        "what makes it large: {}; narrow their ranges, or use fewer at once",
        listed(named, 6, "and")
    );
    Diagnostic::new(variables.first().map_or(0..0, |(variable, _)| variable.span.clone()), message)
        .help((!variables.is_empty()).then_some(help))
}

impl Compiled {
    fn blame(&self) -> Diagnostic {
        let mut values: BTreeMap<usize, (&Variable, FxHashSet<Value>)> = BTreeMap::new();
        let globals = self
            .states
            .iter()
            .flat_map(|state| self.program.globals.iter().zip(state.globals().iter().copied()));
        for (variable, value) in
            globals.chain(self.frames.iter().flat_map(|frame| self.locals(frame)))
        {
            values
                .entry(variable.span.start)
                .or_insert((variable, FxHashSet::default()))
                .1
                .insert(value);
        }
        too_large(values.into_values().map(|(variable, values)| (variable, values.len())).collect())
    }

    pub fn locals<'a>(&'a self, frame: &'a Frame) -> impl Iterator<Item = (&'a Variable, Value)> {
        let live = self.program.instructions[frame.at].live.iter();
        live.map(|&local| self.program.variable(frame.at, Slot::Local(local)))
            .zip(frame.live.iter().copied())
    }

    fn build(&self) -> Builder {
        let program = &self.program;
        let mut builder = Builder::new(program.bound);
        let setting = |(variable, value): (&Variable, Value)| {
            format!("{}={}", variable.name, variable.kind.show(value))
        };
        for state in &self.states {
            let mut parts: Vec<String> =
                program.globals.iter().zip(state.globals().iter().copied()).map(setting).collect();
            if let Shared::Returning(_, procedure, value) = *state {
                let routine = &program.routines[procedure];
                parts.extend(
                    routine.returns.map(|kind| format!("{}()={}", routine.name, kind.show(value))),
                );
            }
            builder.states.fresh(if *state == Shared::Failed {
                "failed".to_owned()
            } else {
                format!("({})", parts.join(","))
            });
        }
        for frame in &self.frames {
            let instruction = &program.instructions[frame.at];
            let routine = &program.routines[instruction.procedure];
            // The line is for people; the index tells apart the instructions of one line.
            let mut parts = vec![
                routine.name.clone(),
                format!("{}.{}", instruction.line, frame.at - routine.entry),
            ];
            parts.extend(
                self.locals(frame).map(setting).chain(frame.delivers.then(|| "awaited".to_owned())),
            );
            let symbol = builder.symbols.fresh(format!("({})", parts.join(",")));
            if program
                .step_at(frame.at)
                .any(|instruction| matches!(instruction.action, Action::Acquire(_)))
            {
                builder.locks.push(symbol);
            }
        }
        builder.rules = self.rules.clone();
        builder.target(StateId(1));
        builder
    }
}

impl Shared {
    pub fn globals(&self) -> &[Value] {
        match self {
            Shared::Plain(globals) | Shared::Returning(globals, ..) => globals,
            Shared::Failed => &[],
        }
    }
}
