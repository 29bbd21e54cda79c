//! Structural EM for continuous variables and latent classes: gaps are drawn from their exact posterior.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Constraints, Dag, Imputing, Rows};
use crate::learning::mixed::{Fitting, Records};
use crate::learning::{Dataset, Learning};
use crate::support::{Budget, Result, random_stream, schedule};

/// The steps of EM, under each graph on the way.
const STEPS_FOR_EACH_GRAPH: usize = 5;
const STEPS_FOR_FIRST_CLASSES: usize = 40;

pub(crate) struct PosteriorImputation<'a> {
    dataset: &'a Dataset,
    learning: &'a Learning,
    pub records: Records,
    pub completed: Records,
    random: Xoshiro256PlusPlus,
}

impl<'a> PosteriorImputation<'a> {
    /// A latent class starts as the only parent of all the variables that it may have for children.
    pub fn new(
        dataset: &'a Dataset,
        constraints: &Constraints,
        learning: &'a Learning,
        seed: u64,
        budget: &Budget,
    ) -> Result<Self> {
        let records = Records::of_dataset(dataset);
        let mut random = random_stream(seed, &[]);
        let mut completed = records.roughly_completed(&dataset.network, &mut random);
        if !dataset.latent.is_empty() {
            let mut parents = vec![Vec::new(); constraints.len()];
            for child in (0..parents.len()).filter(|child| !dataset.latent.contains(child)) {
                parents[child]
                    .extend(dataset.latent.iter().filter(|&&class| constraints.allows(class as u16, child as u16)));
            }
            let network = dataset.with_arcs(&parents, &[])?;
            let brief = learning.clone().max_iterations(learning.max_iterations.min(STEPS_FOR_FIRST_CLASSES));
            let fitting = Fitting::new(&network, &records, &brief);
            let fitted = fitting.fit_from_scratch(false, seed, &budget.time_share(schedule::one_of(2)))?;
            fitting.impute(&fitted.network, &mut completed, &mut random, budget)?;
        }
        Ok(Self { dataset, learning, records, completed, random })
    }
}

impl Imputing for PosteriorImputation<'_> {
    fn rows(&self) -> Rows {
        Rows::of_records(self.dataset, &self.records, &self.completed)
    }

    fn draw_again(&mut self, graph: &Dag, budget: &Budget) -> Result<()> {
        let network = self.dataset.with_arcs(&graph.parents(), &[])?;
        let fitting = Fitting::new(&network, &self.records, self.learning);
        let fitted = fitting.fit_from_imputation(&self.completed, STEPS_FOR_EACH_GRAPH, budget)?;
        fitting.impute(&fitted.network, &mut self.completed, &mut self.random, budget)
    }
}
