//! The obstacles that keep a target away, in the names of the rules or of the net.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::base::budget::Budget;
use crate::base::text::{counted, listed, thousands};
use crate::engine::net::{
    Block, Coverable, Ground, Invariant, Marking, Net, Obstacle, Place, Proviso, Way, obstacles,
};
use crate::engine::table::{Pattern, Tops};
use crate::system::table::{Bound, Machine, Model, RuleId, Status, SymbolId};

/// Items of one list in a sentence, and terms of a sum.
const MOST_LISTED: usize = 4;
const MOST_TERMS: usize = 12;
/// Of obstacles that do not close the argument, only so many are worth a sentence.
const MOST_WHILE_OPEN: usize = 8;

/// Why a target cannot be reached, starting from the target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WhyNot {
    pub sentences: Vec<String>,
    pub never: Vec<Never>,
    /// What the proof needs beyond those facts.
    pub rests_on: BTreeSet<Support>,
}

/// Something that no run brings about.
#[derive(Clone, Debug, PartialEq)]
pub enum Never {
    /// A [`Pattern`], by its names.
    Threads { state: Option<String>, tops: Vec<String> },
    /// At least so many tokens on each of these places.
    Tokens(Vec<(String, u32)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Support {
    Bound,
    Stacks,
    Search,
    Standstill,
}

impl Support {
    /// Its name in JSON.
    pub fn key(self) -> &'static str {
        ["bound", "stacks", "search", "standstill"][self as usize]
    }

    fn clause(self) -> &'static str {
        match self {
            Support::Bound => "the bound K",
            Support::Stacks => "what lies deeper in the stacks",
            Support::Search => "a search whose findings are not all spelled out here",
            Support::Standstill => "this: no thread can move any more",
        }
    }
}

/// How one kind of system calls its things.
trait Terms {
    /// What a step is, as in "no rule".
    fn step_noun(&self) -> &str;

    fn step(&self, index: u32) -> String;

    fn marking(&self, marking: &Marking) -> String;

    fn never(&self, marking: &Marking) -> Never;

    /// Whether a target is called by a name of its own, so that it needs no introduction.
    fn is_named(&self, target: &Marking) -> bool;

    fn invariant(&self, invariant: &Invariant) -> String;

    /// Why a way is not taken though what it needs does happen, and what that rests on.
    fn proviso(&self, way: &Way) -> (String, Vec<Support>);
}

impl WhyNot {
    /// One sentence, for what a search has found that is no fact about threads or tokens.
    pub fn because(sentence: String) -> Self {
        WhyNot { sentences: vec![sentence], never: Vec::new(), rests_on: [Support::Search].into() }
    }

    /// No run from `start` may reach a target state.
    pub fn of_rules(start: &Machine, budget: &Budget) -> Self {
        let in_state = |&state| Pattern { state: Some(state), tops: Vec::new() };
        let targets: Vec<Pattern> = start.model().targets.iter().map(in_state).collect();
        let model = start.model();
        Self::of_patterns(start, &targets, &|id| name_rule(model, id), budget)
    }

    /// No run from `start` may bring any of `targets` about. `rule` names a rule.
    pub fn of_patterns(
        start: &Machine,
        targets: &[Pattern],
        rule: &dyn Fn(RuleId) -> String,
        budget: &Budget,
    ) -> Self {
        let model = start.model();
        let targets: Vec<Marking> = targets.iter().map(|it| it.marking(model)).collect();
        let (system, terms) = (Tops::new(start), RuleTerms { model, rule });
        if matches!(start.status(), Status::Stuck | Status::Finished) {
            return tell_standstill(&system, &targets, &terms, budget);
        }
        let mut why_not = tell(&system, &targets, &terms, budget);
        let has_spent = start.waiting().count() < start.inactive_count();
        if model.bound != Bound::Unbounded && (has_spent || !why_not.rests_on.is_empty()) {
            why_not.sentences.push("Threads that are out of switches are not counted.".to_owned());
        }
        why_not
    }

    /// No run of `net` may cover a target.
    pub fn of_net(net: &Net, names: &NetNames<'_>, budget: &Budget) -> Self {
        tell(net, &net.targets, names, budget)
    }
}

fn tell(system: &dyn Coverable, targets: &[Marking], terms: &dyn Terms, budget: &Budget) -> WhyNot {
    // A name says nothing of threads, so its reader begins with just what its rules ask for.
    let are_named = targets.iter().all(|target| terms.is_named(target));
    let obstacles = obstacles(system, targets, are_named, budget);
    let mut teller = Teller { terms, obstacles: &obstacles, told: WhyNot::default() };
    let mut first_few = None;
    for (at, obstacle) in obstacles.iter().enumerate() {
        teller.obstacle(obstacle, at < targets.len());
        if at + 1 == MOST_WHILE_OPEN && at + 1 < obstacles.len() {
            first_few = Some(teller.told.sentences.len());
        }
    }
    let Teller { mut told, .. } = teller;
    if let Some(kept) = first_few.filter(|_| told.rests_on.contains(&Support::Search)) {
        told.sentences.truncate(kept);
        let more = counted(obstacles.len() - MOST_WHILE_OPEN, "more such fact");
        told.sentences.push(format!("The JSON has {more}."));
    }
    let needs_another =
        |it: &Obstacle| matches!(&it.ground, Ground::Ways(ways) if !ways.is_empty());
    if !told.rests_on.is_empty() {
        let supports =
            listed(told.rests_on.iter().map(|it| format!("on {}", it.clause())), 3, "and");
        told.sentences.push(format!("Beyond these facts, the proof rests {supports}."));
    } else if obstacles[targets.len()..].iter().any(needs_another) {
        let closing = "None of these holds to begin with, and none can be the first to come about.";
        told.sentences.push(closing.to_owned());
    }
    told
}

/// Where nothing can happen any more, only what the target needs is worth saying.
fn tell_standstill(
    system: &dyn Coverable,
    targets: &[Marking],
    terms: &dyn Terms,
    budget: &Budget,
) -> WhyNot {
    let obstacles = obstacles(system, targets, true, &budget.at_most(Duration::ZERO));
    let mut teller = Teller { terms, obstacles: &obstacles, told: WhyNot::default() };
    let (of_targets, needed) = obstacles.split_at(targets.len());
    of_targets.iter().for_each(|obstacle| teller.obstacle(obstacle, true));
    let Teller { mut told, .. } = teller;
    told.never.extend(needed.iter().map(|obstacle| terms.never(&obstacle.marking)));
    told.rests_on = [Support::Standstill].into();
    told.sentences.push(format!("The proof rests on {}.", Support::Standstill.clause()));
    told
}

struct Teller<'a> {
    terms: &'a dyn Terms,
    obstacles: &'a [Obstacle],
    told: WhyNot,
}

impl Teller<'_> {
    fn obstacle(&mut self, Obstacle { marking, ground }: &Obstacle, is_target: bool) {
        let what = self.terms.marking(marking);
        let is_named = is_target && self.terms.is_named(marking);
        let (needs, mut rest) = match ground {
            Ground::Ways(ways) => self.ways(ways),
            _ => (String::new(), Vec::new()),
        };
        let why = match ground {
            Ground::Ways(_) if is_named && !needs.is_empty() => {
                let verdict = if rest.is_empty() { " That never happens." } else { "" };
                rest.insert(0, format!("{what} needs {needs}.{verdict}"));
                return self.told.sentences.extend(rest);
            }
            Ground::Ways(ways) if ways.is_empty() => {
                format!(": no {} can be the first to bring that about", self.terms.step_noun())
            }
            Ground::Ways(_) if needs.is_empty() => String::new(),
            Ground::Ways(_) => format!(": that would need {needs}"),
            Ground::Includes(at) => {
                format!(": not even {}", self.terms.marking(&self.obstacles[*at].marking))
            }
            Ground::Invariant(invariant) => {
                let least = thousands(invariant.weigh(marking));
                format!(": {}, but that would make it {least}", self.terms.invariant(invariant))
            }
            Ground::Unknown => {
                self.told.rests_on.insert(Support::Search);
                String::new()
            }
        };
        self.told.sentences.push(match is_target {
            true => format!("The target needs {what}. That never happens{why}."),
            false => format!("Never {what}{why}."),
        });
        self.told.sentences.extend(rest);
        self.told.never.push(self.terms.never(marking));
    }

    /// The obstacles that the ways need, as one phrase, and sentences about the other ways.
    fn ways(&mut self, ways: &[(Way, Block)]) -> (String, Vec<String>) {
        let mut needed: Vec<(usize, Vec<u32>)> = Vec::new();
        let mut unknown = Vec::new();
        let mut sentences = Vec::new();
        for (way, block) in ways {
            match *block {
                Block::Obstacle(at) => match needed.iter_mut().find(|it| it.0 == at) {
                    Some((_, steps)) if steps.contains(&way.by) => {}
                    Some((_, steps)) => steps.push(way.by),
                    None => needed.push((at, vec![way.by])),
                },
                Block::Proviso => {
                    let (but, supports) = self.terms.proviso(way);
                    let (step, needs) = (self.terms.step(way.by), self.terms.marking(&way.needs));
                    sentences.push(format!("It could come by {step} from {needs}, but {but}."));
                    self.told.rests_on.extend(supports);
                }
                Block::Unknown => unknown.push(way.by),
            }
        }
        let steps = |steps: &[u32]| listed(steps.iter().map(|&it| self.terms.step(it)), 2, "or");
        if sentences.len() > MOST_LISTED {
            let more = counted(sentences.len() - MOST_LISTED, "more way");
            sentences.truncate(MOST_LISTED);
            sentences.push(format!("The like holds of {more}."));
        }
        if !unknown.is_empty() {
            unknown.dedup();
            sentences.push(format!("A search rules out that it comes by {}.", steps(&unknown)));
            self.told.rests_on.insert(Support::Search);
        }
        let need = |(at, by): &(usize, Vec<u32>)| {
            format!("{} (for {})", self.terms.marking(&self.obstacles[*at].marking), steps(by))
        };
        let mut phrases: Vec<String> = needed.iter().take(MOST_LISTED).map(need).collect();
        if needed.len() > MOST_LISTED {
            phrases.push(format!("{} more of the kind", needed.len() - MOST_LISTED));
        }
        let mut phrase = phrases.join("; or ");
        if !phrase.is_empty() && !sentences.is_empty() {
            phrase += "; or else what follows";
        }
        (phrase, sentences)
    }
}

/// `a thread at `x``, `2 tokens on `p``.
fn so_many(count: u32, noun: &str, whereabouts: String) -> String {
    match count {
        1 => format!("a {noun} {whereabouts}"),
        _ => format!("{} {whereabouts}", counted(count as usize, noun)),
    }
}

/// By its label or its number, with its line.
fn name_rule(model: &Model, id: RuleId) -> String {
    let name = model.labels.get(&id).map_or(id.number().to_string(), |label| format!("`{label}`"));
    match model[id].line {
        0 => format!("rule {name}"),
        line => format!("rule {name} on line {line}"),
    }
}

struct RuleTerms<'a> {
    model: &'a Model,
    rule: &'a dyn Fn(RuleId) -> String,
}

impl Terms for RuleTerms<'_> {
    fn step_noun(&self) -> &str {
        "rule"
    }

    fn step(&self, index: u32) -> String {
        (self.rule)(RuleId(index))
    }

    fn marking(&self, marking: &Marking) -> String {
        let Pattern { state, tops } = Pattern::of(marking, self.model);
        let equal = |same: &[SymbolId]| {
            let at = format!("at `{}`", self.model.symbols.show(same[0]));
            so_many(same.len() as u32, "thread", at)
        };
        let threads = listed(tops.chunk_by(|a, b| a == b).map(equal), usize::MAX, "and");
        match state.map(|state| self.model.states.show(state)) {
            Some(state) if tops.is_empty() => format!("`{state}`"),
            Some(state) => format!("`{state}` with {threads}"),
            None => threads,
        }
    }

    fn never(&self, marking: &Marking) -> Never {
        let Pattern { state, tops } = Pattern::of(marking, self.model);
        Never::Threads {
            state: state.map(|state| self.model.states.name(state).to_owned()),
            tops: tops.iter().map(|&top| self.model.symbols.name(top).to_owned()).collect(),
        }
    }

    fn is_named(&self, target: &Marking) -> bool {
        Pattern::of(target, self.model).tops.is_empty()
    }

    fn invariant(&self, _: &Invariant) -> String {
        String::new()
    }

    fn proviso(&self, way: &Way) -> (String, Vec<Support>) {
        let bound = self.model.bound;
        let spent = format!("at K = {bound} one of the threads is then out of switches");
        if way.proviso != Proviso::Beneath {
            return (spent, vec![Support::Bound]);
        }
        let top = self.model.symbols.show(self.model[RuleId(way.by)].top);
        let hidden = format!("the symbol that it needs is then not the one beneath `{top}`");
        match bound {
            Bound::Unbounded => (hidden, vec![Support::Stacks]),
            Bound::Finite(_) => {
                (format!("{hidden}, or {spent}"), vec![Support::Stacks, Support::Bound])
            }
        }
    }
}

/// What a net calls its places and its transitions.
pub struct NetNames<'a> {
    pub place: &'a dyn Fn(Place) -> String,
    pub transition: &'a dyn Fn(u32) -> String,
    /// False if transitions that can never fire have been left out.
    pub is_whole: bool,
}

impl Terms for NetNames<'_> {
    fn step_noun(&self) -> &str {
        if self.is_whole { "transition" } else { "transition that ever fires" }
    }

    fn step(&self, index: u32) -> String {
        (self.transition)(index)
    }

    fn marking(&self, marking: &Marking) -> String {
        if marking.entries().len() > 1 && marking.iter().all(|(_, count)| count == 1) {
            let places = marking.places().map(|place| format!("`{}`", (self.place)(place)));
            return format!("tokens on {} together", listed(places, MOST_TERMS, "and"));
        }
        let tokens =
            |(place, count)| so_many(count, "token", format!("on `{}`", (self.place)(place)));
        listed(marking.iter().map(tokens), MOST_TERMS, "and")
    }

    fn never(&self, marking: &Marking) -> Never {
        Never::Tokens(marking.iter().map(|(place, count)| ((self.place)(place), count)).collect())
    }

    fn is_named(&self, _: &Marking) -> bool {
        false
    }

    fn invariant(&self, Invariant { weights, ceiling }: &Invariant) -> String {
        let term = |&(place, weight): &(Place, u64)| match weight {
            1 => format!("`{}`", (self.place)(place)),
            _ => format!("{weight} × `{}`", (self.place)(place)),
        };
        let mut terms: Vec<String> = weights.iter().take(MOST_TERMS).map(term).collect();
        if weights.len() > MOST_TERMS {
            terms.push(format!("… ({} in all)", counted(weights.len(), "place")));
        }
        let (sum, ceiling, step) = (terms.join(" + "), thousands(ceiling), self.step_noun());
        format!("the count of {sum} is {ceiling} to begin with and no {step} raises it")
    }

    fn proviso(&self, _: &Way) -> (String, Vec<Support>) {
        (String::new(), Vec::new())
    }
}
