//! MIST's `.spec` format.

use std::collections::BTreeMap;

use super::{Label, Petri};
use crate::base::limits;
use crate::base::text::scan::{Parsed, Scanner, TokenKind};
use crate::base::text::{Diagnostic, Diagnostics, LineIndex, Span, did_you_mean};
use crate::engine::net::{Marking, OMEGA, Place, Transition};

const SECTIONS: [&str; 5] = ["vars", "rules", "init", "target", "invariants"];

struct Parser<'a> {
    scanner: Scanner<'a>,
    places: indexmap::IndexSet<&'a str, rustc_hash::FxBuildHasher>,
}

/// `x >= low`, `x = low` or `x in [low, high]`.
struct Constraint {
    place: Place,
    low: u32,
    high: Option<u32>,
    span: Span,
}

/// The net, with the largest of its initial markings and its own targets.
pub fn parse(text: &str) -> Result<Petri, Diagnostics> {
    let lines = LineIndex::new(text);
    let mut parser = Parser { scanner: Scanner::new(text), places: Default::default() };
    let mut petri = Petri::default();
    let mut errors = Diagnostics::default();
    if !parser.scanner.eat("vars") {
        let advice = "this is read as a MIST net; for CUBA's .spec, open the .pds file beside it";
        return Err(parser.scanner.expected("`vars`").advise(advice).into());
    }
    while !parser.at_section() {
        let name = parser.scanner.name("a variable")?;
        if parser.places.insert(name.text) {
            petri.places.push(Label::new(name.text, lines.line_of(name.start)));
        }
        parser.scanner.eat(",");
    }
    petri.net.places = petri.places.len();
    parser.scanner.expect("rules")?;
    while !parser.at_section() {
        let line = lines.line_of(parser.scanner.peek().start);
        match errors.take(parser.rule()) {
            Some(transition) => petri.net.transitions.push(transition),
            None => {
                parser.scanner.skip_to(&[";", "init"]);
                parser.scanner.eat(";");
            }
        }
        petri.transitions.push(Label::new(&format!("t{}", petri.transitions.len() + 1), line));
    }
    match errors.take(parser.init()) {
        Some(initial) => petri.net.initial = initial,
        None => parser.scanner.skip_to(&["target"]),
    }
    petri.net.targets = errors.take(parser.targets()).unwrap_or_default();
    errors.or(petri)
}

impl Parser<'_> {
    fn at_section(&self) -> bool {
        self.scanner.is_done() || SECTIONS.contains(&self.scanner.peek().text)
    }

    fn place(&mut self) -> Parsed<Place> {
        let name = self.scanner.name("a variable")?;
        self.places.get_index_of(name.text).map(|index| index as Place).ok_or_else(|| {
            let help = did_you_mean(name.text, self.places.iter().copied().take(2000));
            Diagnostic::new(name.span(), format!("`{}` is not listed under `vars`", name.text))
                .help(help)
        })
    }

    fn constraint(&mut self) -> Parsed<Constraint> {
        let start = self.scanner.peek().start;
        let place = self.place()?;
        let scanner = &mut self.scanner;
        let (low, high) = if scanner.eat(">=") {
            (scanner.number("a number")?, None)
        } else if scanner.eat("=") {
            scanner.number("a number").map(|exact| (exact, Some(exact)))?
        } else if scanner.eat("in") {
            scanner.expect("[")?;
            let low = scanner.number("a number")?;
            scanner.expect(",")?;
            let high = scanner.number("a number")?;
            scanner.expect("]")?;
            (low, Some(high))
        } else {
            return Err(scanner.expected("`>=`, `=` or `in`"));
        };
        Ok(Constraint { place, low, high, span: scanner.since(start) })
    }

    /// Constraints joined by commas, which may only ask for tokens. `refuse` names an upper bound.
    fn lower_bounds(
        &mut self,
        refuse: impl Fn(&Constraint) -> &'static str,
    ) -> Parsed<BTreeMap<Place, u32>> {
        let mut bounds = BTreeMap::new();
        loop {
            if !self.scanner.eat("true") {
                let constraint = self.constraint()?;
                if constraint.high.is_some() {
                    return Err(Diagnostic::new(constraint.span.clone(), refuse(&constraint)));
                }
                let bound: &mut u32 = bounds.entry(constraint.place).or_default();
                *bound = constraint.low.max(*bound);
            }
            if !self.scanner.eat(",") {
                return Ok(bounds);
            }
        }
    }

    fn rule(&mut self) -> Parsed<Transition> {
        let mut pre = self.lower_bounds(|constraint| match constraint.high {
            Some(0) => "a zero test cannot be expressed: threads cannot see that a token is absent",
            _ => "an upper bound is a zero test, which cannot be expressed: only `>=` can",
        })?;
        self.scanner.expect("->")?;
        let mut changes: BTreeMap<Place, i64> = BTreeMap::new();
        while !self.scanner.at(";") && !self.at_section() {
            let start = self.scanner.peek().start;
            let (place, change) = self.update()?;
            if changes.insert(place, change).is_some() {
                return Err(Diagnostic::new(
                    self.scanner.since(start),
                    "this variable is updated twice in one rule",
                ));
            }
            let need = pre.entry(place).or_default();
            *need = (*need).max((-change).max(0) as u32);
            if !self.scanner.eat(",") {
                break;
            }
        }
        if !self.scanner.at("init") {
            self.scanner.expect(";")?;
        }
        let after = |(&place, &count): (&Place, &u32)| {
            (place, (i64::from(count) + changes.get(&place).unwrap_or(&0)) as u32)
        };
        Ok(Transition { post: pre.iter().map(after).collect(), pre: pre.into_iter().collect() })
    }

    /// `x' = x + n`: the place, and by how much it changes.
    fn update(&mut self) -> Parsed<(Place, i64)> {
        let start = self.scanner.peek().start;
        let place = self.place()?;
        self.scanner.expect("'")?;
        self.scanner.expect("=")?;
        let mut change = 0_i64;
        let mut sign = 1;
        // How often the variable itself is added, and how many other terms are variables.
        let mut own = 0;
        let mut others = 0;
        loop {
            if self.scanner.peek().kind == TokenKind::Number {
                change += sign * i64::from(self.scanner.number("a number")?);
            } else if self.place()? == place && sign == 1 {
                own += 1;
            } else {
                others += 1;
            }
            sign = if self.scanner.eat("+") {
                1
            } else if self.scanner.eat("-") {
                -1
            } else {
                break;
            };
        }
        let fault = match (own, others) {
            (1, 0) if change.unsigned_abs() <= limits::NUMBER.into() => {
                return Ok((place, change));
            }
            (1, 0) => "this change is past the limit on numbers",
            (0, 0) => "a reset cannot be expressed: it would remove any number of threads at once",
            _ => "a transfer cannot be expressed: it would move any number of threads at once",
        };
        Err(Diagnostic::new(self.scanner.since(start), fault))
    }

    /// The largest marking of the set. More tokens never hurt, so it stands for them all.
    fn init(&mut self) -> Parsed<Marking> {
        self.scanner.expect("init")?;
        let mut ranges = vec![(0, OMEGA); self.places.len()];
        while !self.at_section() {
            if !self.scanner.eat("true") {
                let Constraint { place, low, high, span } = self.constraint()?;
                let range = &mut ranges[place as usize];
                *range = (range.0.max(low), range.1.min(high.unwrap_or(OMEGA)));
                if range.0 > range.1 {
                    return Err(Diagnostic::new(span, "no initial value meets this constraint"));
                }
            }
            self.scanner.eat(",");
        }
        Ok((0..).zip(ranges).map(|(place, (_, high))| (place, high)).collect())
    }

    /// The rest of the file: any targets, and any invariants before or after them.
    fn targets(&mut self) -> Parsed<Vec<Marking>> {
        const EXACT: &str =
            "`=` or `in` asks for an exact marking, which a target cannot express: only `>=` can";
        let mut targets = Vec::new();
        self.skip_invariants();
        if self.scanner.eat("target") {
            while !self.at_section() {
                targets.push(self.lower_bounds(|_| EXACT)?.into_iter().collect());
            }
        }
        self.skip_invariants();
        self.scanner.expect_end()?;
        Ok(targets)
    }

    /// They are hints that MIST does not check either.
    fn skip_invariants(&mut self) {
        while self.scanner.eat("invariants") {
            self.scanner.skip_to(&SECTIONS);
        }
    }
}
