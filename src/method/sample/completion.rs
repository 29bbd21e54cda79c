//! The continuous variables of a case whose discrete ones are drawn.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::Draws;
use crate::evidence::Evidence;
use crate::network::{StateId, VarId};
use crate::prune::gaussian::{self, Conditional, Density, Group, standard_normal};
use crate::support::{Budget, Result};

/// No weight is more than this above the pilot's largest, in ln, so that sums of squares stay finite.
const LARGEST_LOG_WEIGHT: f64 = 300.0;

pub(crate) struct Completion<'a> {
    evidence: &'a Evidence<'a>,
    pub groups: Vec<Group>,
    /// Those groups of the findings that the discrete draws have taken into account, unless that is all of them.
    included: Option<Vec<Group>>,
    values: Vec<f64>,
}

impl<'a> Completion<'a> {
    /// For draws under the relaxed evidence. The continuous ones among `asked` get a group too.
    pub fn new(evidence: &'a Evidence<'a>, asked: &[VarId], budget: &Budget) -> Result<Self> {
        let mut included = Group::all(evidence, &[]);
        let count = included.len();
        included.retain(|group| group.is_tractable(evidence, budget));
        let groups = Group::all(evidence, asked);
        Conditional::new(&groups, budget)?;
        Ok(Self {
            evidence,
            groups,
            included: (included.len() < count).then_some(included),
            values: gaussian::values(evidence),
        })
    }

    pub fn is_weighted(&self) -> bool {
        self.included.is_some()
    }

    /// Shows `visit` each group's Gaussian in this world, by the group's place. Returns the importance weight.
    pub fn condition(
        &self,
        world: &[StateId],
        conditional: &mut Conditional,
        random: &mut Xoshiro256PlusPlus,
        mut visit: impl FnMut(usize, &mut Conditional, &mut Xoshiro256PlusPlus),
    ) -> Density {
        let network = self.evidence.network;
        let mut weight = Density::default();
        for (place, group) in self.groups.iter().enumerate() {
            weight = weight.times(conditional.condition(group, network, world, &self.values));
            weight = weight.times(conditional.draw_ranges(group, random));
            visit(place, conditional, random);
        }
        let Some(included) = &self.included else { return Density::default() };
        for group in included {
            weight = weight.over(conditional.likelihood(group, network, world, &self.values));
        }
        weight
    }

    /// Draws the values of all continuous variables. Returns each case's weight.
    pub fn fill(&self, draws: &mut Draws, random: &mut Xoshiro256PlusPlus) -> Vec<Density> {
        let network = self.evidence.network;
        let mut conditional = Conditional::default();
        let mut world = vec![StateId(0); network.size()];
        let mut weights = Vec::with_capacity(draws.count());
        for row in 0..draws.count() {
            draws.read_row(row, &mut world);
            let mut values = self.values.clone();
            let draw = |place: usize, conditional: &mut Conditional, random: &mut Xoshiro256PlusPlus| {
                conditional.draw(&self.groups[place], &mut values, random);
            };
            weights.push(self.condition(&world, &mut conditional, random, draw));
            // What no finding depends on is drawn forwards.
            for (id, gaussian) in network.gaussians() {
                if values[id.0].is_nan() {
                    let regression = gaussian.row(network.row_at(&gaussian.discrete, &world));
                    values[id.0] = gaussian.mean(regression, &values) + regression.sd * standard_normal(random);
                }
                draws.set_value(row, id, values[id.0]);
            }
        }
        weights
    }

    /// Multiplies the cases' weights by these, each as a share of `unit`.
    pub fn weigh(draws: &mut Draws, densities: &[Density], unit: Density) {
        let weights = draws.weights.get_or_insert_with(|| vec![1.0; densities.len()]);
        for (weight, &density) in weights.iter_mut().zip(densities) {
            let log = if density.point_masses > unit.point_masses { f64::INFINITY } else { density.log_beside(unit) };
            *weight *= log.min(LARGEST_LOG_WEIGHT).exp();
        }
    }
}
