//! Elimination with a probability part and a utility part (Jensen, Jensen and Dittmer, 1994).
//!
//! The pass up gives the expected utility, and may choose for decisions on its way. The pass down gives each option's.

use smallvec::SmallVec;

use super::kernel::Kernel;
use super::plan::Input;
use super::{Factor, Plan, Scope, Var, largest};
use crate::network::StateId;
use crate::support::{Budget, Error, Result};

/// A policy takes each other option with so small a chance. That changes no digit of what the policy earns, and gives
/// those options, and all that follows them, an expected utility too.
const TREMBLE: f64 = 1e-30;
/// Options this close, as a share of their size, are equal; the first is then taken.
const TIE: f64 = 1e-12;
/// A table whose largest mass is below this may have lost terms to underflow.
const LEAST_PEAK: f64 = 1e-250;

/// For each joint state of some variables, its mass in any scale, and the expected utility given it.
#[derive(Clone, Default)]
pub(crate) struct Valuation {
    pub mass: Factor,
    /// Nothing, where it is 0 throughout.
    pub utility: Option<Factor>,
}

/// For each row of a table whose slowest variable is a decision with so many options.
pub(crate) fn best_choices(utilities: &[f64], options: usize) -> Vec<StateId> {
    let height = utilities.len() / options;
    let mut choices = vec![StateId(0); height];
    for (row, choice) in choices.iter_mut().enumerate() {
        for option in StateId::all(options).skip(1) {
            let [best, current] = [*choice, option].map(|state| utilities[state.index() * height + row]);
            if current - best > TIE * (current.abs() + best.abs()) {
                *choice = option;
            }
        }
    }
    choices
}

/// `scope` starts with the decision.
pub(crate) fn policy_table(scope: &[Var], cards: &[usize], choices: &[StateId]) -> Factor {
    let mut table = Factor::filled(scope, cards, TREMBLE);
    for (row, choice) in choices.iter().enumerate() {
        table.values[choice.index() * choices.len() + row] = 1.0;
    }
    table
}

impl Valuation {
    fn new(mut mass: Factor, weighted: Option<Factor>) -> Result<Self> {
        let peak = largest(&mass.values);
        if peak < LEAST_PEAK {
            return Err(Error::impossible());
        }
        let mut utility = weighted;
        for (value, &mass) in utility.iter_mut().flat_map(|table| &mut table.values).zip(&mass.values) {
            *value = if mass >= f64::MIN_POSITIVE { *value / mass } else { 0.0 };
        }
        for value in &mut mass.values {
            *value /= peak;
        }
        Ok(Self { mass, utility })
    }

    /// What is left of this when a part of it is taken out.
    fn without(mut self, part: &Self) -> Result<Self> {
        for (mass, &added) in self.mass.values.iter_mut().zip(&part.mass.values) {
            *mass = if added >= f64::MIN_POSITIVE { *mass / added } else { 0.0 };
        }
        if let (Some(whole), Some(part_utility)) = (&mut self.utility, &part.utility) {
            for (whole, added) in whole.values.iter_mut().zip(&part_utility.values) {
                *whole -= added;
            }
        }
        Ok(Self { utility: self.utility, ..Self::new(self.mass, None)? })
    }
}

pub(crate) struct Expected<'a> {
    cards: &'a [usize],
    /// The probabilities, and from `first_utility` on the utilities.
    tables: &'a [Factor],
    first_utility: usize,
    plan: &'a Plan,
    kernel: Kernel<'a>,
    /// By bucket: its message, and the policy that was chosen in it.
    messages: Vec<Valuation>,
    policies: Vec<Option<Factor>>,
    /// Each decision that was chosen for: its scope, which starts with it, and its choice in each row.
    pub chosen: Vec<(Scope, Vec<StateId>)>,
    pub total: f64,
}

impl<'a> Expected<'a> {
    /// The pass up, which makes the best choices for those variables that `is_free`.
    pub fn new(
        cards: &'a [usize],
        (tables, first_utility): (&'a [Factor], usize),
        plan: &'a Plan,
        is_free: impl Fn(Var) -> bool,
        budget: &'a Budget,
    ) -> Result<Self> {
        let (messages, policies, chosen) = Default::default();
        let constants = tables[first_utility..].iter().filter(|table| table.scope.is_empty());
        let total = constants.fold(0.0, |total, table| total + table.values[0]);
        let kernel = Kernel::new(cards, budget);
        let mut pass = Self { cards, tables, first_utility, plan, kernel, messages, policies, chosen, total };
        for (index, bucket) in plan.buckets.iter().enumerate() {
            pass.policies.push(None);
            if is_free(bucket.var()) {
                pass.choose(index)?;
            }
            let message = pass.onto(index, None, &[bucket.separator()])?.remove(0);
            if let Some(utility) = message.utility.as_ref().filter(|_| bucket.separator().is_empty()) {
                pass.total += utility.values[0];
            }
            pass.messages.push(message);
        }
        Ok(pass)
    }

    fn choose(&mut self, index: usize) -> Result<()> {
        let scope = &self.plan.buckets[index].scope;
        let whole = self.onto(index, None, &[scope])?.remove(0);
        let utilities = whole.utility.unwrap_or(Factor::filled(scope, self.cards, 0.0));
        let choices = best_choices(&utilities.values, self.cards[scope[0]]);
        self.policies[index] = Some(policy_table(scope, self.cards, &choices));
        self.chosen.push((scope.clone(), choices));
        Ok(())
    }

    /// All that meets in a bucket, summed onto some scopes.
    fn onto(&mut self, index: usize, from_above: Option<&Valuation>, scopes: &[&[Var]]) -> Result<Vec<Valuation>> {
        let bucket = &self.plan.buckets[index];
        let mut masses: SmallVec<[&Factor; 8]> = self.policies[index].iter().collect();
        let mut utilities: SmallVec<[&Factor; 8]> = SmallVec::new();
        for input in &bucket.inputs {
            match *input {
                Input::Factor(table) if table < self.first_utility => masses.push(&self.tables[table]),
                Input::Factor(table) => utilities.push(&self.tables[table]),
                Input::Message(_) => {}
            }
        }
        for message in bucket.children().map(|child| &self.messages[child]).chain(from_above) {
            masses.push(&message.mass);
            utilities.extend(&message.utility);
        }
        let [totals, weighted] = self.kernel.weigh(&bucket.scope, &masses, &utilities, scopes)?;
        let valuation = |(total, weighted)| Valuation::new(total, (!utilities.is_empty()).then_some(weighted));
        totals.into_iter().zip(weighted).map(valuation).collect()
    }

    /// The pass down. Each scope is that of a table, or of a decision that was chosen for.
    pub fn valuations(mut self, scopes: &[Scope]) -> Result<Vec<Valuation>> {
        let buckets = &self.plan.buckets;
        let wanted = self.plan.buckets_of(scopes);
        let mut is_on_the_way = Vec::with_capacity(buckets.len());
        for (bucket, indices) in buckets.iter().zip(&wanted) {
            is_on_the_way.push(!indices.is_empty() || bucket.children().any(|child| is_on_the_way[child]));
        }
        let mut found = vec![Valuation::default(); scopes.len()];
        for index in (0..wanted.len()).rev().filter(|&index| is_on_the_way[index]) {
            // By now each message up has been replaced by the one down.
            let mut from_above = std::mem::take(&mut self.messages[index]);
            if buckets[index].separator().is_empty() {
                let constant = from_above.utility.map_or(0.0, |utility| utility.values[0]);
                from_above.utility = Some(Factor::filled(&[], self.cards, self.total - constant));
            }
            let children: Vec<usize> = buckets[index].children().filter(|&child| is_on_the_way[child]).collect();
            let mut onto: Vec<&[Var]> = children.iter().map(|&child| buckets[child].separator()).collect();
            onto.extend(wanted[index].iter().map(|&index_wanted| &scopes[index_wanted][..]));
            let mut valuations = self.onto(index, Some(&from_above), &onto)?.into_iter();
            for (child, whole) in children.into_iter().zip(valuations.by_ref()) {
                self.messages[child] = whole.without(&self.messages[child])?;
            }
            for (&index_wanted, valuation) in wanted[index].iter().zip(valuations) {
                found[index_wanted] = valuation;
            }
        }
        Ok(found)
    }
}
