//! The tree of runs, as commands name, list and compare it.

use super::breakpoints::missing;
use super::{Debugger, Failure, Report};
use crate::base::text::counted;
use crate::system::table::{Move, Step};

/// Levels of the tree that are indented.
const DEEPEST_INDENT: usize = 12;

impl Debugger {
    pub fn branch_name(&self, id: usize) -> String {
        match self.history().branches()[id].name.as_str() {
            "" => format!("branch {id}"),
            name => format!("branch {id} \"{name}\""),
        }
    }

    pub(super) fn find_branch(&self, name: &str) -> Result<usize, Failure> {
        let branches = self.history().branches();
        let numbered = name.parse().ok().filter(|&id: &usize| id < branches.len());
        let found = numbered.or_else(|| branches.iter().position(|branch| branch.name == name));
        found.ok_or_else(|| {
            let names = branches.iter().map(|branch| branch.name.as_str());
            Failure::bad(missing("branch", name, names.filter(|name| !name.is_empty())))
        })
    }

    pub(super) fn drop_branch(&mut self, branch: usize) -> Result<Report, Failure> {
        if branch == 0 {
            return Err(Failure::refused("branch 0 cannot be dropped: all others grow from it"));
        }
        let dropped = self.recording.history.drop_branch(branch);
        self.recording.divergence = None;
        self.generation += 1;
        self.touch();
        Ok(Report::say(format!("dropped {}", counted(dropped, "branch"))))
    }

    /// The branches, each under its parent, with their ids.
    pub fn tree(&self) -> Vec<(usize, String)> {
        let branches = self.history().branches();
        let mut children = vec![Vec::new(); branches.len()];
        for id in (1..branches.len()).rev() {
            children[branches[id].parent].push(id);
        }
        let mut rows = Vec::new();
        let mut work = vec![(0, 0)];
        while let Some((id, depth)) = work.pop() {
            work.extend(children[id].iter().map(|&child| (child, depth + 1)));
            rows.push((id, self.tree_row(id, depth)));
        }
        rows
    }

    fn tree_row(&self, id: usize, depth: usize) -> String {
        let history = self.history();
        let branch = &history.branches()[id];
        let star = if id == history.current() { '*' } else { ' ' };
        let indent = "  ".repeat(depth.min(DEEPEST_INDENT).saturating_sub(1));
        let elbow = if id == 0 { "" } else { "└ " };
        let size = counted(branch.end(), "step");
        let mut row = format!("{star} {indent}{elbow}{}, {size}", self.branch_name(id));
        if id > 0 {
            let first = match history.step_on(id, branch.fork + 1) {
                None => "ends".to_owned(),
                Some(step) if self.table().is_some() => step.action().to_string(),
                Some(step) => self.spell_step(step),
            };
            row.push_str(&format!(
                ", leaves {} after step {}: {first}",
                branch.parent, branch.fork
            ));
        }
        for (name, at) in history.marks.iter().filter(|(_, at)| at.branch == id) {
            row.push_str(&format!("  '{name} at {}", at.step));
        }
        row
    }

    /// A step of any branch, without its configuration.
    fn spell_step(&self, step: Step) -> String {
        match (self.table(), step.action()) {
            (Some(table), action) => table.spell_move(action),
            (None, Move::Apply(way)) => {
                let way = if way.0 > 0 { format!(", way {}", way.number()) } else { String::new() };
                let mut text = format!("line {}{way}", step.line());
                let lines = self.input().others.is_empty().then(|| self.input().text.lines());
                let index = (step.line() as usize).saturating_sub(1);
                if let Some(line) = lines.and_then(|mut lines| lines.nth(index)) {
                    text.push_str(&format!(": {}", line.trim()));
                }
                text
            }
            (None, action) => action.to_string(),
        }
    }

    /// The rows of a comparison, its heading among them.
    pub fn comparison_length(&self, one: usize, other: usize) -> usize {
        let end = |id: usize| self.history().branches()[id].end();
        1 + end(one).max(end(other)) - self.history().shared_steps(one, other)
    }

    /// Row 0 names the two branches. Each later one has a step number and that step of each.
    pub fn comparison_row(&self, one: usize, other: usize, row: usize) -> [String; 3] {
        if row == 0 {
            return ["step".to_owned(), self.branch_name(one), self.branch_name(other)];
        }
        let number = self.history().shared_steps(one, other) + row;
        let side = |branch: usize| {
            let step = self.history().step_on(branch, number);
            step.map(|step| self.spell_step(step)).unwrap_or_default()
        };
        [number.to_string(), side(one), side(other)]
    }
}
