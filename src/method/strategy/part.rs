//! Some utilities of a diagram, with the tables that bear on them and on what its decisions look at.

use rustc_hash::FxHashSet;

use crate::evidence::Evidence;
use crate::factor::{Effort, Expected, Factor, Order, Plan, Route, Scope, Valuation, Var, policy_table, table_size};
use crate::method::Prepared;
use crate::network::{StateId, Utility, VarId};
use crate::prune::{self, Problem, States};
use crate::support::{Budget, Error, Result, Shortage};

/// For each entry of a decision's own table: its masses, utilities and choices, and their copies.
const BYTES_PER_OPTION: f64 = 32.0;
/// In table entries. No search for a better order brings more than this within reach.
const HOPELESS_WORK: f64 = 1e12;

/// A choice for each joint state of what a decision looks at, counted among the states that the findings leave.
#[derive(Clone)]
pub(crate) struct Policy {
    /// The decision, and then what it looks at, the latest first.
    pub family: Vec<VarId>,
    pub states: Vec<States>,
    pub choices: Vec<StateId>,
    /// By option and then by row: the chance of both in any scale, and the expected utility given both.
    pub masses: Vec<f64>,
    pub utilities: Vec<f64>,
}

pub(super) struct Part {
    problem: Problem,
    /// Any policies, the problem's own tables, and the utilities.
    tables: Vec<Factor>,
    first_utility: usize,
    /// The scopes of the policies: each decision, and what it looks at.
    scopes: Vec<Scope>,
    decisions: FxHashSet<Var>,
    plan: Plan,
    pub route: Route,
}

impl Part {
    /// With `stages`, the order lets the pass up choose. Otherwise the policies over these families will be given.
    pub fn new(
        evidence: &Evidence,
        utilities: &[Utility],
        families: &[Vec<VarId>],
        stages: Option<&dyn Fn(VarId) -> u32>,
        budget: &Budget,
    ) -> Result<Self> {
        let kept: Vec<VarId> =
            utilities.iter().map(|utility| &utility.parents).chain(families).flatten().copied().collect();
        let mut problem = Prepared::new(prune::for_cases(evidence, None, &kept, budget)?, budget)?.tabulated()?.clone();
        let places = problem.places(evidence.network);
        let scope = |family: &Vec<VarId>| family.iter().filter_map(|id| places[id.0]).collect();
        let mut scopes: Vec<Scope> = families.iter().map(scope).collect();
        let unfilled =
            scopes.iter().filter(|_| stages.is_none()).map(|scope| Factor { scope: scope.clone(), values: Vec::new() });
        let mut tables: Vec<Factor> = unfilled.chain(std::mem::take(&mut problem.factors)).collect();
        let first_utility = tables.len();
        tables.extend(
            utilities
                .iter()
                .map(|utility| problem.factor_of(evidence.network, &places, &utility.parents, &utility.values)),
        );

        let by_variable: Vec<u32> =
            stages.iter().flat_map(|stage| problem.sources.iter().map(|&id| stage(id))).collect();
        let cards = &problem.cards;
        let mut order = Order::in_stages(cards, &tables, &by_variable, Effort::Quick, budget)?;
        if stages.is_some() && order.is_improvable() && order.work < HOPELESS_WORK {
            order = Order::in_stages(cards, &tables, &by_variable, Effort::Thorough, budget)?;
        }
        let plan = Plan::exact(cards, &tables, &order, budget)?.ok_or(Error::OutOfMemory(Shortage::Table))?;
        let decisions: FxHashSet<Var> = scopes.iter().filter_map(|scope| scope.first().copied()).collect();
        let mut options = 0.0;
        if stages.is_some() {
            scopes = plan.scopes_of(|var| decisions.contains(&var));
            options = scopes.iter().map(|scope| table_size(scope, cards)).sum();
        }
        let route = Route::new(cards, &tables, &plan, scopes.clone());
        budget.admit(route.waiting_bytes + route.passing_bytes + BYTES_PER_OPTION * options)?;
        Ok(Self { problem, tables, first_utility, scopes, decisions, plan, route })
    }

    fn policy(&self, scope: &[Var], choices: Vec<StateId>, Valuation { mass, utility }: Valuation) -> Policy {
        Policy {
            family: scope.iter().map(|&var| self.problem.sources[var]).collect(),
            states: scope.iter().map(|&var| self.problem.states[var].clone()).collect(),
            choices,
            utilities: utility.map_or_else(|| vec![0.0; mass.values.len()], |utility| utility.values),
            masses: mass.values,
        }
    }

    /// Terms that cancel leave their rounding, where the sum should be 0.
    fn without_noise(&self, total: f64) -> f64 {
        let values = self.tables[self.first_utility..].iter().flat_map(|table| &table.values);
        let least = values.map(|value| value.abs()).filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
        if total.abs() < 1e-14 * least { 0.0 } else { total }
    }

    fn pass_up<'a>(&'a self, is_free: impl Fn(Var) -> bool, budget: &'a Budget) -> Result<Expected<'a>> {
        let tables = (&self.tables[..], self.first_utility);
        Expected::new(&self.problem.cards, tables, (&self.plan, &self.route), is_free, budget)
    }

    /// The best expected utility, and if they are wanted the policies that earn it.
    pub fn choose(&self, wants_policies: bool, budget: &Budget) -> Result<(f64, Vec<Policy>)> {
        let is_free = |var| self.decisions.contains(&var);
        let mut pass = self.pass_up(is_free, budget)?;
        let total = self.without_noise(pass.total);
        if !wants_policies {
            return Ok((total, Vec::new()));
        }
        let choices = std::mem::take(&mut pass.chosen).into_iter().rev();
        let found = self.scopes.iter().zip(choices).zip(pass.valuations()?);
        Ok((total, found.map(|((scope, choices), valuation)| self.policy(scope, choices, valuation)).collect()))
    }

    /// What these choices earn of this part's utilities, and the policies with the figures for their options.
    pub fn evaluate(&mut self, choices: &[Vec<StateId>], budget: &Budget) -> Result<(f64, Vec<Policy>)> {
        let cards = &self.problem.cards;
        let (tables, utilities) = self.tables.split_at_mut(self.first_utility);
        for ((table, scope), choices) in tables.iter_mut().zip(&self.scopes).zip(choices) {
            *table = policy_table(scope, cards, choices, utilities);
        }
        let pass = self.pass_up(|_| false, budget)?;
        let total = self.without_noise(pass.total);
        let found = self.scopes.iter().zip(choices).zip(pass.valuations()?);
        Ok((total, found.map(|((scope, choices), valuation)| self.policy(scope, choices.clone(), valuation)).collect()))
    }

    /// The joint states of what each decision looks at.
    pub fn heights(&self) -> Vec<usize> {
        self.scopes.iter().map(|scope| scope[1..].iter().map(|&var| self.problem.cards[var]).product()).collect()
    }
}
