//! How the threads of BFC's and CUBA's systems explain themselves.

use super::SharedState;
use crate::base::budget::Budget;
use crate::base::text::listed;
use crate::lower::{
    Choices, Drawing, Guide, Legend, Listing, Node, Past, RuleStream, Title, WhyNot,
};
use crate::system::table::{Bound, Machine, RuleId, StateId, SymbolId, Thread};

impl SharedState {
    /// The first rule of the move that a rule belongs to.
    fn move_of(&self, rule: RuleId) -> RuleId {
        let is_first = |&id: &u32| !self.passing.contains(&self.builder.rules[id as usize].from);
        RuleId((0..=rule.0).rev().find(is_first).unwrap_or(0))
    }

    pub(super) fn sentence(&self, id: RuleId) -> String {
        let rule = &self.builder.rules[id.index()];
        let meaning = |symbol: SymbolId| match self.meanings.get(&symbol) {
            Some(meaning) => meaning.clone(),
            None => self.builder.symbols.show(symbol).into_owned(),
        };
        let mut deeds = Vec::new();
        match rule.push[..] {
            [] => deeds.push(format!("leaves {}", meaning(rule.top))),
            [same] if same == rule.top => {}
            [next] => deeds.push(format!("goes from {} to {}", meaning(rule.top), meaning(next))),
            [next, below, ..] => {
                deeds.push(format!("goes to {}, above {}", meaning(next), meaning(below)))
            }
        }
        deeds.extend(rule.spawned().map(|child| format!("spawns a thread: {}", meaning(child))));
        if let Some(number) = self.numbers.get(&rule.to).filter(|_| rule.to != rule.from) {
            deeds.push(format!("sets the shared state to {number}"));
        }
        let deeds =
            if deeds.is_empty() { "changes nothing".into() } else { listed(deeds, 3, "and") };
        match self.describe(self.move_of(id)) {
            Some(whole) => format!("{deeds} ({whole})"),
            None => deeds,
        }
    }
}

impl Guide for SharedState {
    fn state_legend(&self, state: StateId) -> Option<Legend> {
        if let Some(number) = self.numbers.get(&state) {
            return Some(Legend::new(format!("shared state {number}"), "It is the file's own."));
        }
        if state == self.builder.start.0 {
            return Some(Legend::new("setting up", "A first thread spawns the initial ones."));
        }
        let Some(next) = self.builder.rules.iter().position(|rule| rule.from == state) else {
            return Some(Legend::new("the target", "All that a target asks for was there."));
        };
        let whole = self.describe(self.move_of(RuleId(next as u32)))?;
        let meaning = "A rule sees one thread, so this move takes several rules in a row.";
        let legend = Legend::new(format!("within: {whole}"), meaning);
        Some(legend.part("step", "a state within a move; its number only tells it from the others"))
    }

    fn symbol_legend(&self, symbol: SymbolId) -> Option<Legend> {
        Some(match self.meanings.get(&symbol) {
            Some(meaning) => Legend::new(meaning, "What a thread with this on top stands for."),
            None if symbol == self.builder.start.1 => {
                Legend::new("the first thread", "It spawns the initial threads, and ends.")
            }
            None => Legend::new("never moves", "A thread with this on top takes no more part."),
        })
    }

    fn depths(&self) -> usize {
        1
    }

    fn closes(&self, rule: RuleId, _: RuleStream<'_>) -> Option<usize> {
        self.ends_move(rule).then_some(0)
    }

    fn title(&self, _: usize, rules: RuleStream<'_>) -> Title {
        let Some(first) = rules.next().map(|rule| self.move_of(rule)) else {
            return Title::default();
        };
        let line = self.builder.rules[first.index()].line as usize;
        Title { text: self.describe(first).unwrap_or_default(), line }
    }

    fn holdings(&self, _: usize, _: &Machine) -> Option<String> {
        None
    }

    fn listing(&self, _: usize) -> Option<&Listing> {
        None
    }

    fn position(&self, _: usize, _: &Machine, _: Past<'_>) -> Option<(usize, String)> {
        None
    }

    fn drawing(&self) -> Option<Drawing> {
        let states = self.own_states();
        let mut drawing = Drawing::default();
        drawing.caption.push("the shared states, and the transitions between them".to_owned());
        for &state in &states {
            let is_target = self.wanted.iter().any(|target| target.state == Some(state));
            let is_start = self
                .builder
                .rules
                .iter()
                .any(|rule| rule.to == state && rule.top == self.builder.start.1);
            let node = Node::named(self.builder.states.name(state));
            drawing.nodes.push(Node { is_start, is_target, ..node });
        }
        let node = |state: StateId| states.binary_search(&state).ok();
        for (index, rule) in self.builder.rules.iter().enumerate().filter(|(_, it)| it.line > 0) {
            let rest = &self.builder.rules[index..];
            let last = rest.iter().find(|rule| !self.passing.contains(&rule.to))?;
            let label = self.describe(RuleId(index as u32))?;
            drawing.edges.push((node(rule.from)?, node(last.to)?, label));
        }
        Some(drawing)
    }

    /// With a bound, the rules that confirm a target may be what runs out of switches.
    fn why_not(&self, machine: &Machine, budget: &Budget) -> Option<WhyNot> {
        let mut tops = machine.threads().filter_map(Thread::top);
        let is_confirming =
            self.passing.contains(&machine.state()) || tops.any(|top| self.vouchers.contains(&top));
        if machine.model().bound != Bound::Unbounded || is_confirming {
            return None;
        }
        let name = |rule: RuleId| {
            let Title { text, line } = self.title(0, &mut std::iter::once(rule));
            if line > 0 {
                format!("`{text}` on line {line}")
            } else {
                format!("the move to {text}")
            }
        };
        Some(WhyNot::of_patterns(machine, &self.wanted, &name, budget))
    }
}
