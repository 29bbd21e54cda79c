//! Findings about continuous variables, as factors over discrete ones.

use super::gaussian::{self, Conditional, Density, FAR, Group, MOST_JOINT_STATES};
use super::{Problem, Witness, find_witness};
use crate::evidence::Evidence;
use crate::factor::{Factor, Scope, Var, table_size};
use crate::network::StateId;
use crate::support::{Budget, Error, Result, Status, random_stream, unless_impossible};

/// In ln. A table whose entries are further apart than this is cut down to those that matter.
const WIDEST_RANGE: f64 = 1200.0;

struct Table {
    /// In ascending order.
    scope: Scope,
    densities: Vec<Density>,
}

impl Table {
    fn largest(&self) -> Density {
        self.densities.iter().copied().fold(Density::ZERO, Density::max)
    }

    /// Between its largest entry and its smallest that is not 0, in ln.
    fn range(&self) -> f64 {
        let largest = self.largest();
        let positive = self.densities.iter().filter(|density| !density.is_zero());
        positive.map(|density| -density.log_beside(largest)).fold(0.0, f64::max)
    }

    /// Returns `None` if that would be too large.
    fn times(&self, other: &Self, cards: &[usize]) -> Option<Self> {
        let mut scope: Scope = self.scope.iter().chain(&other.scope).copied().collect();
        scope.sort_unstable();
        scope.dedup();
        let size = table_size(&scope, cards);
        let [ours, theirs, both] =
            [&self.scope, &other.scope, &scope].map(|scope| Factor { scope: scope.clone(), values: Vec::new() });
        let mut states = vec![StateId(0); cards.len()];
        let product = |index| {
            for (var, state) in both.states_at(cards, index) {
                states[var] = StateId::new(state);
            }
            self.densities[ours.index(cards, &states)].times(other.densities[theirs.index(cards, &states)])
        };
        (size <= MOST_JOINT_STATES).then(|| Self { scope, densities: (0..size as usize).map(product).collect() })
    }
}

/// Bounds how far apart a factor's positive entries are, in ln. None of them exceeds 1.
fn log_range(factor: &Factor) -> f64 {
    -factor.values.iter().copied().filter(|&value| value > 0.0).fold(1.0, f64::min).ln()
}

impl Problem {
    /// `place` has each network variable's place here. Fails with a work limit for a group that is not tractable, unless
    /// the evidence leaves those to a sampler.
    pub(super) fn add_densities(&mut self, evidence: &Evidence, place: &[Var], budget: &Budget) -> Result<()> {
        let mut wide: Vec<Table> = Vec::new();
        for table in self.density_tables(evidence, place, budget)? {
            if table.range() <= WIDEST_RANGE {
                self.add_within(&table, table.largest(), WIDEST_RANGE)?;
                continue;
            }
            // What is negligible in one wide table may be made up for by another, so they are judged together.
            match wide.last().and_then(|last| last.times(&table, &self.cards)) {
                Some(product) => *wide.last_mut().expect("it was multiplied") = product,
                None => wide.push(table),
            }
        }
        for table in wide {
            // The other factors can make up for no more than their own ranges.
            let range = WIDEST_RANGE + self.factors.iter().map(log_range).sum::<f64>().min(FAR);
            self.add_within(&table, self.largest_possible(&table, budget)?, range)?;
        }
        Ok(())
    }

    /// One for each distinct scope.
    fn density_tables(&self, evidence: &Evidence, place: &[Var], budget: &Budget) -> Result<Vec<Table>> {
        let network = evidence.network;
        let mut groups = Group::all(evidence, &[]);
        let count = groups.len();
        groups.retain(|group| group.is_tractable(evidence, budget));
        if groups.len() < count && !evidence.is_relaxed {
            return Err(Error::Stopped(Status::WorkLimit));
        }
        let values = gaussian::values(evidence);
        let mut conditional = Conditional::new(&groups, budget)?;
        let mut world = vec![StateId(0); network.size()];
        let mut pacer = budget.pacer();
        let mut tables = std::collections::BTreeMap::new();
        for group in &groups {
            let mut layout = Factor::default();
            for &id in &group.scope {
                world[id.0] = self.states[place[id.0]][0];
                layout.scope.extend(Some(place[id.0]).filter(|&var| self.cards[var] > 1));
            }
            layout.scope.sort_unstable();
            let size = table_size(&layout.scope, &self.cards) as usize;
            let densities = tables.entry(layout.scope.clone()).or_insert_with(|| vec![Density::default(); size]);
            for (index, density) in densities.iter_mut().enumerate() {
                for (var, state) in layout.states_at(&self.cards, index) {
                    world[self.sources[var].0] = self.states[var][state];
                }
                pacer.advance(20 * (group.latent.len() + 1).pow(2))?;
                *density = density.times(conditional.likelihood(group, network, &world, &values));
            }
        }
        Ok(tables.into_iter().map(|(scope, densities)| Table { scope, densities }).collect())
    }

    /// The largest entry that no zero of another table rules out.
    fn largest_possible(&self, table: &Table, budget: &Budget) -> Result<Density> {
        if !self.has_zeros() {
            return Ok(table.largest());
        }
        let layout = Factor { scope: table.scope.clone(), values: Vec::new() };
        let mut order: Vec<usize> =
            (0..table.densities.len()).filter(|&index| !table.densities[index].is_zero()).collect();
        order.sort_by(|&a, &b| table.densities[b].partial_cmp(&table.densities[a]).expect("no density is NaN"));
        for index in order {
            budget.check()?;
            let states =
                layout.states_at(&self.cards, index).into_iter().map(|(var, state)| (var, StateId::new(state)));
            if let Some(part) = unless_impossible(self.given(states))?
                && !matches!(find_witness(&part, &mut random_stream(0, &[]), budget)?, Witness::Impossible)
            {
                return Ok(table.densities[index]);
            }
        }
        Err(Error::impossible())
    }

    /// Adds the entries from `largest` down to `range` below it.
    fn add_within(&mut self, table: &Table, largest: Density, range: f64) -> Result<()> {
        let kept = |density: &Density| {
            Some(density.log_beside(largest)).filter(|log| (-range..=0.0).contains(log)).unwrap_or(f64::NEG_INFINITY)
        };
        self.add_logarithms(Factor { scope: table.scope.clone(), values: table.densities.iter().map(kept).collect() })?;
        self.log_scale += largest.log;
        Ok(())
    }

    /// Takes out a scale so large that adding it to a log mass would round that away. Returns 0 for any other.
    pub(crate) fn take_far_scale(&mut self) -> f64 {
        if self.log_scale.abs() < FAR { 0.0 } else { std::mem::take(&mut self.log_scale) }
    }
}
