//! What the searches of a program have covered so far, and what makes the program large.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// Runs that were followed to their end.
    pub runs: u64,
    /// Lines that some run has been on, and those that have a statement.
    pub lines: usize,
    pub of_lines: usize,
    pub bulk: Bulk,
    /// The first place at which a run could not go on, with the cause.
    pub obstacle: Option<String>,
}

/// What makes a program large, as seen in one of its runs. Places are spelt for people.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bulk {
    pub steps: u64,
    /// Whether the run was still going on after those.
    pub is_unfinished: bool,
    pub threads: usize,
    /// The loops with the most rounds, most first.
    pub loops: Vec<String>,
    /// Where it depends on what time it is.
    pub clock: Option<String>,
    /// The step with the most ways, and their number.
    pub choice: Option<(String, u32)>,
}
