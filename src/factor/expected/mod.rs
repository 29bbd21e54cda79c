//! Elimination with a probability part and a utility part (Jensen, Jensen and Dittmer, 1994).
//!
//! The pass up gives the expected utility, and may choose for decisions on its way. The pass down gives each option's.

mod policy;
mod route;
mod valuation;

use smallvec::SmallVec;

pub(crate) use policy::{best_choices, policy_table};
pub(crate) use route::Route;
pub(crate) use valuation::Valuation;

use super::kernel::Kernel;
use super::pair::{Algebra, contract};
use super::plan::Input;
use super::pool::Pool;
use super::{Factor, Plan, Scope, Var, table_size};
use crate::network::StateId;
use crate::support::{Budget, Result};
use valuation::{divide, peak};

type Tables<'a> = SmallVec<[&'a Factor; 8]>;

/// What meets in the buckets.
struct Inputs<'a> {
    plan: &'a Plan,
    /// The probabilities, and from `first_utility` on the utilities.
    tables: &'a [Factor],
    first_utility: usize,
    /// By bucket: its message, and the policy that was chosen in it.
    messages: Vec<Valuation>,
    policies: Vec<Option<Factor>>,
}

impl Inputs<'_> {
    /// The masses and the utilities of one bucket, without the message of the child that is `left_out`.
    fn of(&self, index: usize, left_out: Option<usize>) -> (Tables<'_>, Tables<'_>) {
        let mut masses: Tables = self.policies[index].iter().collect();
        let mut utilities = Tables::new();
        for input in &self.plan.buckets[index].inputs {
            match *input {
                Input::Factor(table) if table < self.first_utility => masses.push(&self.tables[table]),
                Input::Factor(table) => utilities.push(&self.tables[table]),
                Input::Message(child) if Some(child) == left_out => {}
                Input::Message(child) => {
                    masses.push(&self.messages[child].mass);
                    utilities.extend(&self.messages[child].utility);
                }
            }
        }
        (masses, utilities)
    }
}

/// Returns the variables of `scope` that one of the tables has.
fn used_by(tables: &[&Factor], scope: &[Var]) -> Scope {
    scope.iter().copied().filter(|var| tables.iter().any(|table| table.scope.contains(var))).collect()
}

/// Two tables at a time, which is several times as fast as the kernel where one is large and the other small.
struct Contractions<'a> {
    cards: &'a [usize],
    pool: Pool,
    budget: &'a Budget,
}

impl Contractions<'_> {
    /// The product, summed onto those of `scope` that it has. Tables of the same layouts give the same layout.
    fn onto(&mut self, tables: [&Factor; 2], scope: &[Var]) -> Result<Factor> {
        let kept = used_by(&tables, scope);
        let values = self.pool.take(table_size(&kept, self.cards) as usize);
        contract(tables, &kept, Algebra::SumProduct, values, self.cards, self.budget)
    }

    fn add(&mut self, mut sum: Factor, added: Factor, kernel: &mut Kernel) -> Result<Factor> {
        let mut scope: Scope = added.scope.iter().copied().filter(|var| !sum.scope.contains(var)).collect();
        if !scope.is_empty() {
            scope.extend_from_slice(&sum.scope);
            let mut values = self.pool.take(table_size(&scope, self.cards) as usize);
            for copy in values.chunks_exact_mut(sum.values.len()) {
                copy.copy_from_slice(&sum.values);
            }
            self.pool.give_back(std::mem::replace(&mut sum, Factor { scope, values }));
        }
        kernel.add_into(&mut sum, &[&added])?;
        self.pool.give_back(added);
        Ok(sum)
    }
}

pub(crate) struct Expected<'a> {
    cards: &'a [usize],
    route: &'a Route,
    inputs: Inputs<'a>,
    kernel: Kernel<'a>,
    contractions: Contractions<'a>,
    /// For each decision that was chosen for, its choice in each row of its bucket.
    pub chosen: Vec<Vec<StateId>>,
    pub total: f64,
}

impl<'a> Expected<'a> {
    /// The pass up, which makes the best choices for those variables that `is_free`.
    pub fn new(
        cards: &'a [usize],
        (tables, first_utility): (&'a [Factor], usize),
        (plan, route): (&'a Plan, &'a Route),
        is_free: impl Fn(Var) -> bool,
        budget: &'a Budget,
    ) -> Result<Self> {
        let constants = tables[first_utility..].iter().filter(|table| table.scope.is_empty());
        let pool =
            Pool::new(route.waiting_bytes + route.passing_bytes, (budget.memory as f64 + route.waiting_bytes) / 2.0);
        let mut pass = Self {
            cards,
            route,
            inputs: Inputs { plan, tables, first_utility, messages: Vec::new(), policies: Vec::new() },
            kernel: Kernel::new(cards, budget),
            contractions: Contractions { cards, pool, budget },
            chosen: Vec::new(),
            total: constants.fold(0.0, |total, table| total + table.values[0]),
        };
        for (index, bucket) in plan.buckets.iter().enumerate() {
            pass.inputs.policies.push(None);
            if is_free(bucket.var()) {
                pass.choose(index)?;
            }
            let message = pass.message_up(index)?;
            if let Some(utility) = message.utility.as_ref().filter(|_| bucket.separator().is_empty()) {
                pass.total += utility.values[0];
            }
            pass.inputs.messages.push(message);
            for child in bucket.children().filter(|&child| !route.is_kept[child]) {
                std::mem::take(&mut pass.inputs.messages[child]).give_back_to(&mut pass.contractions.pool);
            }
        }
        Ok(pass)
    }

    fn choose(&mut self, index: usize) -> Result<()> {
        let scope = &self.inputs.plan.buckets[index].scope;
        let whole = self.onto(index, None, &[scope])?.remove(0);
        let pool = &mut self.contractions.pool;
        let utilities = whole.utility.unwrap_or_else(|| pool.zeros(scope, self.cards));
        let choices = best_choices(&utilities.values, self.cards[scope[0]]);
        pool.give_back(whole.mass);
        pool.give_back(utilities);
        let utilities = &self.inputs.tables[self.inputs.first_utility..];
        self.inputs.policies[index] = Some(policy_table(scope, self.cards, &choices, utilities));
        self.chosen.push(choices);
        Ok(())
    }

    /// All that meets in a bucket, summed onto some scopes.
    fn onto(&mut self, index: usize, from_above: Option<&Valuation>, scopes: &[&[Var]]) -> Result<Vec<Valuation>> {
        let (mut masses, mut utilities) = self.inputs.of(index, None);
        if let Some(message) = from_above {
            masses.push(&message.mass);
            utilities.extend(&message.utility);
        }
        let scope = &self.inputs.plan.buckets[index].scope;
        let [totals, weighted] = self.kernel.weigh(scope, &masses, &utilities, scopes, &mut self.contractions.pool)?;
        let mut valuations = Vec::new();
        for (total, weighted) in totals.into_iter().zip(weighted) {
            if utilities.is_empty() {
                self.contractions.pool.give_back(weighted);
                valuations.push(Valuation::new(total, None)?);
            } else {
                valuations.push(Valuation::new(total, Some(weighted))?);
            }
        }
        Ok(valuations)
    }

    /// One that is kept has both its parts over the whole separator, so that it can be divided out again.
    fn message_up(&mut self, index: usize) -> Result<Valuation> {
        let is_kept = self.route.is_kept[index];
        let averaged = if is_kept { None } else { self.average_utilities(index)? };
        let mut message = match averaged {
            Some(message) => message,
            None => self.onto(index, None, &[self.inputs.plan.buckets[index].separator()])?.remove(0),
        };
        if !is_kept {
            message.drop_constant_mass(&mut self.contractions.pool);
        }
        Ok(message)
    }

    /// The message up, where a bucket's masses are over fewer joint states than its separator.
    fn average_utilities(&mut self, index: usize) -> Result<Option<Valuation>> {
        let bucket = &self.inputs.plan.buckets[index];
        let (masses, utilities) = self.inputs.of(index, None);
        let Some(largest) = (0..utilities.len()).max_by_key(|&place| utilities[place].values.len()) else {
            return Ok(None);
        };
        let mut scope = used_by(&masses, bucket.separator());
        scope.insert(0, bucket.var());
        if table_size(&scope, self.cards) > table_size(bucket.separator(), self.cards) {
            return Ok(None);
        }
        let mut sums = self.kernel.sum_product(&scope, &masses, &[&scope, &scope[1..]])?;
        let mut conditional = sums.remove(0);
        let mass = sums.remove(0);
        for of_state in conditional.values.chunks_mut(mass.values.len()) {
            divide(of_state, &mass.values);
        }
        let mut utility = self.contractions.onto([&conditional, utilities[largest]], bucket.separator())?;
        for (_, other) in utilities.iter().enumerate().filter(|&(place, _)| place != largest) {
            let average = self.contractions.onto([&conditional, other], bucket.separator())?;
            utility = self.contractions.add(utility, average, &mut self.kernel)?;
        }
        Ok(Some(Valuation { utility: Some(utility), ..Valuation::new(mass, None)? }))
    }

    /// The pass down, which gives the valuation of each scope of the route.
    pub fn valuations(mut self) -> Result<Vec<Valuation>> {
        let Route { scopes, wanted, is_visited, way_down, .. } = self.route;
        let buckets = &self.inputs.plan.buckets;
        let mut found = vec![Valuation::default(); scopes.len()];
        for index in (0..buckets.len()).rev().filter(|&index| is_visited[index]) {
            // By now each message up has been replaced by the one down, unless that has already gone further.
            let mut from_above = std::mem::take(&mut self.inputs.messages[index]);
            if from_above.mass.values.is_empty() {
                continue;
            }
            if buckets[index].separator().is_empty() {
                let constant = from_above.utility.map_or(0.0, |utility| utility.values[0]);
                from_above.utility = Some(Factor::filled(&[], self.cards, self.total - constant));
            }
            if way_down[index].is_some() {
                self.follow_way_down(index, from_above)?;
                continue;
            }
            let children: Vec<usize> = buckets[index].children().filter(|&child| is_visited[child]).collect();
            let mut onto: Vec<&[Var]> = children.iter().map(|&child| buckets[child].separator()).collect();
            onto.extend(wanted[index].iter().map(|&place| &scopes[place][..]));
            let mut valuations = self.onto(index, Some(&from_above), &onto)?.into_iter();
            self.inputs.policies[index] = None;
            from_above.give_back_to(&mut self.contractions.pool);
            for (child, whole) in children.into_iter().zip(valuations.by_ref()) {
                let from_below = std::mem::take(&mut self.inputs.messages[child]);
                self.inputs.messages[child] = whole.without(&from_below)?;
                from_below.give_back_to(&mut self.contractions.pool);
            }
            for (&place, valuation) in wanted[index].iter().zip(valuations) {
                found[place] = valuation;
            }
        }
        Ok(found)
    }

    /// Takes a message through buckets that have one way down. On the way it is a mass and the utility times that mass,
    /// which needs no division (the expectation semiring).
    fn follow_way_down(&mut self, mut index: usize, from_above: Valuation) -> Result<()> {
        let Self { route, inputs, kernel, contractions, .. } = self;
        let buckets = &inputs.plan.buckets;
        let mut multiply =
            |scope: &[Var], masses: &[&Factor], utilities: &[&Factor], pool: &mut Pool| -> Result<[Factor; 2]> {
                let scope = used_by(&[masses, utilities].concat(), scope);
                Ok(kernel.weigh(&scope, masses, utilities, &[&scope], pool)?.map(|mut tables| tables.remove(0)))
            };
        let utility_above: Vec<&Factor> = from_above.utility.iter().collect();
        let [mut mass, mut weighted] =
            multiply(buckets[index].separator(), &[&from_above.mass], &utility_above, &mut contractions.pool)?;
        from_above.give_back_to(&mut contractions.pool);
        while let Some(child) = route.way_down[index] {
            let (masses, utilities) = inputs.of(index, Some(child));
            let scale = Factor::filled(&[], &[], peak(&mass)?.recip());
            let [local_mass, local_weighted] = multiply(
                &buckets[index].scope,
                &[&[&scale], &masses[..]].concat(),
                &utilities,
                &mut contractions.pool,
            )?;
            let separator = buckets[child].separator();
            let mut next_weighted = contractions.onto([&weighted, &local_mass], separator)?;
            contractions.pool.give_back(weighted);
            if !utilities.is_empty() {
                let added = contractions.onto([&mass, &local_weighted], separator)?;
                for (sum, added) in next_weighted.values.iter_mut().zip(&added.values) {
                    *sum += added;
                }
                contractions.pool.give_back(added);
            }
            let next_mass = contractions.onto([&mass, &local_mass], separator)?;
            for used in [mass, local_mass, local_weighted] {
                contractions.pool.give_back(used);
            }
            (mass, weighted, index) = (next_mass, next_weighted, child);
        }
        inputs.messages[index] = Valuation::new(mass, Some(weighted))?;
        Ok(())
    }
}
