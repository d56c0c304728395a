//! The list of breakpoints: `break`, `tbreak`, `delete`, `disable`, `enable` and `breakpoints`.

use super::breakpoints::Stop;
use super::triggers::Trigger;
use super::{Breakpoint, Debugger, Failure, Report};

impl Debugger {
    /// Each breakpoint that can be read, with its number.
    fn stops(&self) -> impl Iterator<Item = (usize, Stop)> {
        let numbered = (1..).zip(&self.recording.breakpoints);
        numbered.filter_map(|(number, text)| Some((number, text.parse().ok()?)))
    }

    /// The enabled breakpoints that mean something under the current rules.
    pub(super) fn triggers(&self) -> Vec<(Stop, Trigger)> {
        let resolve = |stop: Stop| {
            let trigger = Trigger::of(&stop.breakpoint, self.rules()).ok()?;
            Some((stop, trigger))
        };
        self.stops().map(|(_, stop)| stop).filter(|it| it.is_enabled).filter_map(resolve).collect()
    }

    /// The breakpoints that stand at a line.
    pub fn breakpoint_lines(&self) -> Vec<BreakpointLine> {
        let placed = |(number, Stop { breakpoint, is_enabled, .. }): (usize, Stop)| {
            let (file, line) = match breakpoint {
                Breakpoint::Line { line, .. } if self.table().is_some() => (0, line),
                Breakpoint::Line { .. } | Breakpoint::Function { .. } => {
                    let at = Trigger::of(&breakpoint, self.rules()).ok()?.location()?;
                    (at.file.into(), at.line)
                }
                _ => return None,
            };
            Some(BreakpointLine { number, file, line: line as usize, is_enabled })
        };
        self.stops().filter_map(placed).collect()
    }

    pub(super) fn list_breakpoints(&self) -> Report {
        let numbered = self.recording.breakpoints.iter().zip(1..);
        let lines: Vec<String> =
            numbered.map(|(text, number)| format!("{number:>3}  {text}")).collect();
        if lines.is_empty() { Report::say("there is no breakpoint") } else { Report::Lines(lines) }
    }

    pub(super) fn add_breakpoint(
        &mut self,
        breakpoint: Breakpoint,
        is_temporary: bool,
    ) -> Result<Report, Failure> {
        Trigger::of(&breakpoint, self.rules()).map_err(Failure::bad)?;
        if let Breakpoint::Read(name) | Breakpoint::Access(name) = &breakpoint
            && self.value_of(name).is_ok_and(|value| value.place.is_none())
        {
            return Err(Failure::bad(format!(
                "`{name}` is not in shared memory, so its reads are not seen; `watch` sees its \
                 changes"
            )));
        }
        let stop = Stop { breakpoint, is_enabled: true, is_temporary };
        let disabled = Stop { is_enabled: false, ..stop.clone() };
        self.forget_breakpoint(&disabled);
        self.forget_breakpoint(&stop);
        self.recording.breakpoints.push(stop.to_string());
        Ok(Report::say(format!("breakpoint {}: {stop}", self.recording.breakpoints.len())))
    }

    pub(super) fn forget_breakpoint(&mut self, stop: &Stop) {
        let text = stop.to_string();
        self.recording.breakpoints.retain(|known| *known != text);
        self.revision += 1;
    }

    /// Whether each breakpoint is among these. No number means all.
    fn chosen_breakpoints(&self, numbers: &[usize]) -> Result<Vec<bool>, Failure> {
        let all = 1..=self.recording.breakpoints.len();
        if let Some(number) = numbers.iter().find(|number| !all.contains(number)) {
            return Err(Failure::bad(format!("there is no breakpoint {number}")));
        }
        Ok(all.map(|number| numbers.is_empty() || numbers.contains(&number)).collect())
    }

    pub(super) fn delete_breakpoints(&mut self, numbers: &[usize]) -> Result<Report, Failure> {
        let mut chosen = self.chosen_breakpoints(numbers)?.into_iter();
        self.recording.breakpoints.retain(|_| chosen.next() != Some(true));
        self.revision += 1;
        Ok(Report::Nothing)
    }

    pub(super) fn enable_breakpoints(
        &mut self,
        numbers: &[usize],
        is_enabled: bool,
    ) -> Result<Report, Failure> {
        let chosen = self.chosen_breakpoints(numbers)?;
        for (text, is_chosen) in self.recording.breakpoints.iter_mut().zip(chosen) {
            if let (Ok(stop), true) = (text.parse::<Stop>(), is_chosen) {
                *text = Stop { is_enabled, ..stop }.to_string();
            }
        }
        self.revision += 1;
        Ok(Report::Nothing)
    }
}

pub struct BreakpointLine {
    pub number: usize,
    pub file: usize,
    pub line: usize,
    pub is_enabled: bool,
}
