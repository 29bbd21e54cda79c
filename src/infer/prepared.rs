//! A pruned problem with what the methods share: its rules as a table, its order, its exact sums.

use std::sync::OnceLock;

use crate::error::{Error, Result, Shortage};
use crate::factor::{MiniBuckets, Order, Plan, Sums, Wanted, sum_out};
use crate::limits::Budget;
use crate::prune::Problem;
use crate::ranking::{Engine, Request, Side, rules_table};
use crate::status::Status;

/// In table entries.
const SMALL_WORK: f64 = 3e5;
const QUICK_WORK: f64 = 3e8;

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

    pub fn order(&self, budget: &Budget) -> Result<&Order> {
        if let Some(order) = self.order.get() {
            return Ok(order);
        }
        let order = self.relaxed().order(budget)?;
        Ok(self.order.get_or_init(|| order))
    }

    pub fn exact_plan(&self, budget: &Budget) -> Result<Option<&Plan>> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan.as_ref());
        }
        let Problem { cards, factors, .. } = self.relaxed();
        let plan = Plan::exact(cards, factors, self.order(budget)?, budget)?;
        Ok(self.plan.get_or_init(|| plan).as_ref())
    }

    /// Weighted mini-buckets that are quick to make, whatever the problem.
    pub fn small_tables(&self, rounds: usize, budget: &Budget) -> Result<MiniBuckets<'_>> {
        let Problem { cards, factors, .. } = self.relaxed();
        let fits = |plan: &Plan| plan.work <= SMALL_WORK && plan.bytes_iterating() <= budget.memory as f64;
        let limit = SMALL_WORK.min(budget.table_entries as f64);
        let (plan, _) = Plan::largest(cards, factors, self.order(budget)?, limit, budget, fits)?;
        MiniBuckets::sum(cards, factors, plan, rounds, budget)
    }

    pub fn exact(&self, wanted: Wanted, budget: &Budget) -> Result<Sums> {
        let Problem { cards, factors, .. } = self.tabulated()?;
        budget.check()?;
        let plan = self.exact_plan(budget)?.ok_or(Error::OutOfMemory(Shortage::Table))?;
        sum_out(cards, factors, plan, wanted, budget)
    }

    /// The exact masses, if they cost no more than an approximation would.
    pub fn quick_exact_masses(&self, budget: &Budget) -> Result<Vec<f64>> {
        match self.exact_plan(budget)? {
            Some(plan) if plan.work <= QUICK_WORK => self.exact_masses(budget),
            _ => Err(Error::Stopped(Status::WorkLimit)),
        }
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
    ) -> Result<Request<'a>> {
        Ok(Request {
            problem: &self.problem,
            tabulated: self.tabulated().ok(),
            order: self.order(budget)?,
            sides,
            k,
            keep,
            engine,
        })
    }
}
