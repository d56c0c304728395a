//! The engines that answer a question about a program, in the order in which they get to work.
//!
//! The proof from its table races the search. The search gives each question its turns. In a turn,
//! short searches run alone, and then the provers and the hunters side by side.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::answer::{Answer, Least, Request};
use super::hunter::Hunter;
use super::inquiry::Inquiry;
use super::meter::{ANY_EFFORT, GAVE_UP, Meter};
use super::report::Report;
use super::space::Space;
use super::{Searcher, cheapest, prover};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Question;
use crate::base::schedule::{Entrant, TurnEnd, in_turns, side_by_side};
use crate::engine::endless;
use crate::system::program::{TableOdds, World};
use crate::system::table::Bound;

/// An answer, by the engine that gave it.
enum By {
    Search(Answer),
    Table(Answer),
}

impl Searcher {
    /// Races the search against the proofs that a table allows, which also settle infinite systems.
    pub fn ask_beside_table(
        &self,
        from: &World,
        request: &Request,
        by_table: &(dyn Fn(&Budget) -> Answer + Sync),
        budget: &Budget,
    ) -> Answer {
        if request.questions.iter().any(|it| it.ignores_bound() || it.is_end()) {
            return self.ask(from, request, budget);
        }
        let tuning = budget.tuning();
        let [search, table] = match from.program().table_odds() {
            TableOdds::Likely => tuning.table_is_likely,
            TableOdds::Possible => tuning.table_is_possible,
            TableOdds::Remote => tuning.table_is_remote,
        };
        let entrants: Vec<Entrant<'_, By>> = vec![
            (search, Box::new(|share| By::Search(self.ask(from, request, share)))),
            (table, Box::new(|share| By::Table(by_table(share)))),
        ];
        let is_final = |by: &By| match by {
            By::Search(Answer::Unknown(it)) | By::Table(Answer::Unknown(it)) => {
                it.limit == Limit::Internal
            }
            By::Search(_) | By::Table(Answer::Never(_)) => true,
            // Only the search finds the least run, or one of each kind.
            By::Table(_) => request.least.is_none() && !request.all,
        };
        let mut answers = match side_by_side(budget, entrants, is_final) {
            Ok(answers) => answers,
            Err(limit) => return Answer::Unknown(limit.into()),
        };
        let searched = || answers.iter().position(|by| matches!(by, By::Search(_)));
        let Some(best) = answers.iter().position(is_final).or_else(searched) else {
            return Answer::Unknown(budget.check(0).err().unwrap_or(Limit::Engine).into());
        };
        match answers.swap_remove(best) {
            By::Search(Answer::Unknown(mut shortfall)) => {
                if let Some(By::Table(Answer::Unknown(of_table))) = answers.pop() {
                    shortfall.obstacle = of_table.obstacle;
                }
                Answer::Unknown(shortfall)
            }
            By::Table(found @ (Answer::Found(_) | Answer::TooLong(_)))
                if request.is_for_reading =>
            {
                match self.ask(from, request, &budget.for_work(tuning.second_opinion)) {
                    better @ Answer::Found(_) => better,
                    _ => found,
                }
            }
            By::Search(answer) | By::Table(answer) => answer,
        }
    }

    /// One search answers all the questions that a finite run shows, and each other question needs
    /// its own.
    pub(super) fn ask_in_turns(&self, from: &World, request: &Request, budget: &Budget) -> Answer {
        let has_finite = !request.questions.iter().all(Question::ignores_bound);
        let endless = request.questions.iter().filter(|it| it.ignores_bound()).map(Some);
        let parts: Vec<Option<&Question>> =
            has_finite.then_some(None).into_iter().chain(endless).collect();
        let mut answers = vec![Answer::Unknown(Limit::Time.into()); parts.len()];
        let first_turn = budget.tuning().first_program_turn;
        let found = in_turns(budget, parts.len(), first_turn, |index, turn| {
            let answer = match parts[index] {
                None => self.ask_finite(from, request, turn, budget),
                Some(question) => endless::ask(from, question, request, turn),
            };
            if matches!(answer, Answer::Found(_)) && !request.all {
                return TurnEnd::Decisive(answer);
            }
            let end = if answer.is_out_of_time() { TurnEnd::OutOfTime } else { TurnEnd::Settled };
            answers[index].update(answer);
            end
        });
        let joined = || answers.into_iter().reduce(|all, next| all.and(next, request.all));
        found.or_else(joined).unwrap_or(Answer::Unknown(Limit::Engine.into()))
    }
}

impl Inquiry<'_> {
    pub fn search(&self, budget: &Budget) -> Report {
        let quick = budget.tuning().quick_effort;
        let mut space = self.space(self.prover_options());
        let (mut report, is_paused) = match self.prove(&mut space, budget, quick) {
            Some(report) => (report, false),
            None => (GAVE_UP.into(), true),
        };
        if !self.is_final(&report) && self.bound() != Bound::Unbounded {
            report.merge(self.search_in_order(Least::Preemptions, budget, quick));
        }
        if !self.is_final(&report) {
            report.merge(self.search_side_by_side(is_paused.then_some(space), budget));
        }
        report
    }

    fn is_final(&self, report: &Report) -> bool {
        report.is_final(self.goals.wants_all)
    }

    /// Runs the searches that can prove, with the hunters beside them, until one has the answer.
    fn search_side_by_side(&self, paused: Option<Space>, budget: &Budget) -> Report {
        let tuning = budget.tuning();
        let is_bounded = self.bound() != Bound::Unbounded;
        let provers = usize::from(paused.is_some()) + usize::from(is_bounded);
        let entry = if provers > 1 { tuning.each_bounded_prover } else { tuning.prover };
        let at_work = AtomicUsize::new(provers);
        let is_hunting = AtomicBool::new(true);
        let retire = |report: Report| {
            at_work.fetch_sub(1, Relaxed);
            report
        };
        let mut entrants: Vec<Entrant<'_, Report>> = Vec::new();
        if let Some(space) = paused {
            entrants.push((entry, Box::new(|it| retire(self.prove_at_length(space, it)))));
        }
        if is_bounded {
            let within_bound = |it: &_| self.search_in_order(Least::Preemptions, it, ANY_EFFORT);
            entrants.push((entry, Box::new(move |it| retire(within_bound(it)))));
        }
        if self.request.reductions.hunters {
            let hunt = |share: &Budget| {
                let report = self.hunt(share, &at_work);
                is_hunting.store(false, Relaxed);
                report
            };
            let goes_on = || is_hunting.load(Relaxed);
            entrants.push((tuning.hunters, Box::new(hunt)));
            entrants
                .push((tuning.whole_runs, Box::new(move |it| self.make_whole_runs(it, goes_on))));
        }
        let reports = side_by_side(budget, entrants, |report| self.is_final(report));
        let mut merged = Report::from(GAVE_UP);
        reports
            .unwrap_or_else(|limit| vec![limit.into()])
            .into_iter()
            .for_each(|it| merged.merge(it));
        merged
    }

    /// Searches with no bound on switches, in a finer space each time that a run is no real one.
    /// `None` if the effort is spent.
    fn prove(&self, space: &mut Space, budget: &Budget, effort: u64) -> Option<Report> {
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let result = prover::explore(space, &mut goals, self.request.reductions, &mut meter);
            if result == Err(GAVE_UP) {
                self.learn_from(space);
                return None;
            }
            if let Ok(report) = self.report(space, goals, result, Bound::Unbounded, budget) {
                return Some(report);
            }
            match self.finer(space) {
                Ok(finer) => *space = finer,
                Err(limit) => return Some(limit.into()),
            }
        }
    }

    fn prove_at_length(&self, mut space: Space, budget: &Budget) -> Report {
        let mut report = Report::from(GAVE_UP);
        if self.request.reductions.hunters {
            // Random runs also show most transactions early, which spares the prover new starts.
            let effort = budget.tuning().quick_effort;
            report = self.hunt_at_random(&mut Hunter::new(1), &mut space, budget, effort);
        }
        if !self.is_final(&report) {
            report.merge(self.prove(&mut space, budget, ANY_EFFORT).unwrap_or(GAVE_UP.into()));
        }
        report
    }

    /// Searches within K, cheapest first.
    fn search_in_order(&self, least: Least, budget: &Budget, effort: u64) -> Report {
        let mut space = self.space(self.ordered_options(&self.goals));
        loop {
            let mut goals = self.goals.clone();
            let mut meter = Meter::new(budget, effort);
            let progress = cheapest::explore(&mut space, &mut goals, self.plan(least), &mut meter);
            let is_whole = goals.gap.is_none() && self.origin.samples.is_none();
            let report = self.report(&space, goals, progress.result, self.bound(), budget);
            if let Ok(report) = report {
                return Report { floor: if is_whole { progress.floor } else { 0 }, ..report };
            }
            match self.finer(&space) {
                Ok(finer) => space = finer,
                Err(limit) => return limit.into(),
            }
        }
    }

    /// Its findings. That it met a limit says nothing.
    fn hunt_at_random(
        &self,
        hunter: &mut Hunter,
        space: &mut Space,
        budget: &Budget,
        effort: u64,
    ) -> Report {
        let mut goals = self.goals.clone();
        space.room = budget.memory();
        let _ = hunter.hunt(space, &mut goals, &mut Meter::new(budget, effort));
        self.report(space, goals, Err(GAVE_UP), Bound::Unbounded, budget).unwrap_or(GAVE_UP.into())
    }

    /// Lets the hunters take ever longer turns, while a prover is at work or one of those that
    /// search in order has memory left.
    fn hunt(&self, budget: &Budget, provers: &AtomicUsize) -> Report {
        let mut report = Report::from(GAVE_UP);
        let mut hunter = Hunter::new(0);
        let mut orders = vec![Least::Preemptions, Least::Steps];
        let mut effort = budget.tuning().first_hunt;
        while !self.is_final(&report) && (!orders.is_empty() || provers.load(Relaxed) > 0) {
            if let Err(limit) = budget.check(0) {
                report.merge(limit.into());
                break;
            }
            let mut space = self.space(self.options(&self.goals));
            report.merge(self.hunt_at_random(&mut hunter, &mut space, budget, effort));
            drop(space);
            for least in std::mem::take(&mut orders) {
                if self.is_final(&report) {
                    break;
                }
                let share = if least == Least::Steps { effort / 2 } else { effort };
                let turn = self.search_in_order(least, budget, share);
                if turn.limit() == Some(GAVE_UP) {
                    orders.push(least);
                }
                report.merge(turn);
            }
            if !orders.is_empty() {
                effort = effort.saturating_mul(budget.tuning().hunt_growth);
            }
        }
        report
    }
}
