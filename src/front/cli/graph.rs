//! `dcps graph`.

use super::arguments;
use super::open::open_rules;
use super::output::{Output, warn};
use super::progress;
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::front::export::{Graph, Structure};
use crate::session::decide::Allowance;

/// As for `check` and `outcomes`, when a limit leaves the answer open.
const INCOMPLETE: u8 = 3;

pub fn run(arguments: arguments::Graph) -> Result<u8, Error> {
    let arguments::Graph { file, structure, max_nodes, timeout, memory, settings, output } =
        arguments;
    let allowance = Allowance { timeout: Some(timeout), memory_mib: memory };
    let budget = Budget::new(Some(timeout), memory);
    let output = Output::new(output, [Some(&file)])?;
    let rules = open_rules(&file, &settings, &budget)?;
    output.spare_inputs(&settings.files_read(rules.input()))?;
    if structure {
        return draw_structure(&Structure::of(&rules, max_nodes as usize)?, &output);
    }
    progress::cancel_on_interrupt(&budget);
    let explore = || Graph::of(&rules, max_nodes as usize, allowance, &budget);
    let graph = progress::during("exploring", Some(&budget), explore);
    output.write(|out| graph.write_dot(out))?;
    let Some(shortfall) = graph.shortfall() else { return Ok(0) };
    warn(&format!("warning: {shortfall}"));
    if graph.wants_more_nodes() {
        warn(&"help: `--max-nodes N` raises the limit; `dcps check` takes far larger systems");
    }
    Ok(INCOMPLETE)
}

fn draw_structure(structure: &Structure, output: &Output) -> Result<u8, Error> {
    output.write(|out| structure.write_dot(out))?;
    let Some(shortfall) = structure.shortfall() else { return Ok(0) };
    warn(&format!("warning: {shortfall}"));
    warn(&"help: `--max-nodes N` raises the limit");
    Ok(INCOMPLETE)
}
