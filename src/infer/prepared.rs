//! A pruned problem with what the methods share: its rules as a table, its order, its exact sums.

use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::factor::{Order, Plan, Sums, Wanted, sum_out};
use crate::limits::Budget;
use crate::prune::Problem;
use crate::ranking::{Engine, Request, Side, rules_table};
use crate::status::Status;
use crate::units::format_size;

pub(super) struct Prepared {
    pub problem: Problem,
    with_rules_table: Option<Problem>,
    order: OnceLock<Order>,
    plan: OnceLock<Option<Plan>>,
}

impl Prepared {
    pub fn new(problem: Problem, budget: &Budget) -> Result<Self> {
        let with_rules_table = if problem.rules.is_some() { rules_table(&problem, budget)? } else { None };
        Ok(Self { problem, with_rules_table, order: OnceLock::new(), plan: OnceLock::new() })
    }

    /// The problem as tables alone, unless its rules do not fit one.
    pub fn tabulated(&self) -> Result<&Problem> {
        let problem = self.relaxed();
        if problem.rules.is_none() { Ok(problem) } else { Err(Error::Stopped(Status::Unsupported)) }
    }

    /// Tables whose mass is at least the problem's: they leave out rules that do not fit one.
    pub fn relaxed(&self) -> &Problem {
        self.with_rules_table.as_ref().unwrap_or(&self.problem)
    }

    pub fn order(&self, budget: &Budget) -> &Order {
        self.order.get_or_init(|| self.relaxed().order(budget))
    }

    pub fn exact_plan(&self, budget: &Budget) -> Option<&Plan> {
        let Problem { cards, factors, .. } = self.relaxed();
        self.plan.get_or_init(|| Plan::exact(cards, factors, self.order(budget), budget)).as_ref()
    }

    pub fn memory_need(&self, budget: &Budget) -> String {
        let allowed = format_size(budget.memory as f64);
        match self.exact_plan(budget) {
            Some(plan) => format!("exact inference needs {} and may use {allowed}", format_size(plan.bytes_passing())),
            None => "exact inference needs larger tables than the limits allow".to_owned(),
        }
    }

    pub fn exact(&self, wanted: Wanted, budget: &Budget) -> Result<Sums> {
        let Problem { cards, factors, .. } = self.tabulated()?;
        budget.check()?;
        sum_out(cards, factors, self.exact_plan(budget).ok_or(Error::Stopped(Status::MemoryLimit))?, wanted, budget)
    }

    /// The mass of each of the query's states, as logarithms without the problem's scale.
    pub fn exact_masses(&self, budget: &Budget) -> Result<Vec<f64>> {
        let Sums { log_total, log_marginals } = self.exact(Wanted::Last, budget)?;
        Ok(self.problem.query.iter().flat_map(|&query| &log_marginals[query]).map(|log| log + log_total).collect())
    }

    pub fn request<'a>(
        &'a self,
        sides: &'a [Side],
        k: usize,
        keep: usize,
        engine: Engine,
        budget: &Budget,
    ) -> Request<'a> {
        Request {
            problem: &self.problem,
            tabulated: self.tabulated().ok(),
            order: self.order(budget),
            sides,
            k,
            keep,
            engine,
        }
    }
}
