//! What cases say about each variable of a mixed network, and the parameters that follow (the M step).

use super::Records;
use crate::factor::normalise_rows;
use crate::learning::GAP;
use crate::learning::kept::Kept;
use crate::learning::moments::{COLLINEAR, LeastSquares, Moments, rounding_variance};
use crate::learning::observations::{Tables, zeros};
use crate::network::{LinearGaussian, Network, StateId, VarId};

/// A regression with fewer cases than this for each of its parameters borrows from the variable's other regressions,
/// up to so many pseudo-cases for each unit of the prior.
const ENOUGH_CASES: f64 = 5.0;
const MOST_BORROWED: f64 = 3.0;
/// A row with less weight than this was not seen.
const UNSEEN: f64 = 1e-9;

pub(crate) struct Statistics {
    pub(in crate::learning) counts: Tables,
    /// By variable and by the joint state of its discrete parents: those of its continuous parents and then itself.
    pub(super) moments: Vec<Vec<Moments>>,
    point: Vec<f64>,
}

impl Statistics {
    pub fn new(network: &Network) -> Self {
        let empty = |gaussian: &LinearGaussian| vec![Moments::new(gaussian.width() - 1); gaussian.height()];
        let moments =
            network.variables().iter().map(|variable| variable.gaussian().map_or(Vec::new(), empty)).collect();
        Self { counts: zeros(network), moments, point: Vec::new() }
    }

    /// Each family counts in the rows that show all of it.
    pub fn of_complete(network: &Network, records: &Records) -> Self {
        let mut statistics = Self::new(network);
        for (row, &weight) in records.weights.iter().enumerate() {
            let (world, values) = records.row(row);
            for id in network.ids() {
                statistics.add_if_known(network, id, world, values, weight);
            }
        }
        statistics
    }

    #[inline]
    pub fn add_if_known(&mut self, network: &Network, id: VarId, world: &[StateId], values: &[f64], weight: f64) {
        if network[id].parents().iter().chain([&id]).all(|member| world[member.0].0 != GAP) {
            self.add(network, id, world, values, weight);
        }
    }

    /// Where most rows are imputed, goes by the `available` ones. A few labelled rows then say what each state means.
    pub(super) fn prefer(&mut self, available: Self) {
        for (counts, known) in self.counts.iter_mut().zip(available.counts) {
            let [all, shown] = [&*counts, &known].map(|table| table.iter().sum::<f64>());
            if 2.0 * shown < all && shown >= 2.0 * known.len() as f64 {
                *counts = known;
            }
        }
        for (moments, known) in self.moments.iter_mut().flatten().zip(available.moments.into_iter().flatten()) {
            if 2.0 * known.weight < moments.weight && known.weight > 2.0 * known.size() as f64 {
                *moments = known;
            } else if known.weight > 0.0 && known.size() == 1 {
                moments.mean = known.mean;
            }
        }
    }

    /// Adds one variable's family.
    #[inline]
    pub fn add(&mut self, network: &Network, id: VarId, world: &[StateId], values: &[f64], weight: f64) {
        let Some(gaussian) = network[id].gaussian() else {
            self.counts[id.0][network.entry_at(id, world)] += weight;
            return;
        };
        self.point.clear();
        self.point.extend(gaussian.continuous.iter().chain([&id]).map(|member| values[member.0]));
        self.moments[id.0][network.row_at(&gaussian.discrete, world)].add(&mut self.point, weight);
    }

    /// After `add` with their means, adds the covariances of the members that are not known.
    pub fn add_covariance(
        &mut self,
        network: &Network,
        id: VarId,
        world: &[StateId],
        weight: f64,
        covariance: impl Fn(VarId, VarId) -> f64,
    ) {
        let Some(gaussian) = network[id].gaussian() else { return };
        let moments = &mut self.moments[id.0][network.row_at(&gaussian.discrete, world)];
        let (members, size) = (gaussian.continuous.iter().chain([&id]), moments.size());
        for (row, &one) in members.clone().enumerate().filter(|&(_, &one)| covariance(one, one) > 0.0) {
            for (column, &other) in members.clone().take(row + 1).enumerate() {
                moments.scatter[row * size + column] += weight * covariance(one, other);
            }
        }
    }

    pub fn counts_of(&mut self, id: VarId) -> &mut [f64] {
        &mut self.counts[id.0]
    }

    /// For one regression, the means of its family and the square of their covariances, which may be empty.
    #[inline]
    pub fn add_moments(&mut self, id: VarId, row: usize, weight: f64, means: &mut [f64], covariances: &[f64]) {
        if weight > 0.0 {
            let moments = &mut self.moments[id.0][row];
            moments.add(means, weight);
            for (sum, covariance) in moments.scatter.iter_mut().zip(covariances) {
                *sum += weight * covariance;
            }
        }
    }

    pub fn join(&mut self, other: &Self) {
        for (sum, count) in self.counts.iter_mut().flatten().zip(other.counts.iter().flatten()) {
            *sum += count;
        }
        for (moments, added) in self.moments.iter_mut().flatten().zip(other.moments.iter().flatten()) {
            moments.join(added);
        }
    }

    /// The rows of tables and the regressions whose discrete parents' states no case shows.
    pub fn unseen(&self, network: &Network) -> Vec<(VarId, usize)> {
        let mut unseen = Vec::new();
        for id in network.ids().filter(|&id| !network[id].is_decision()) {
            let of_table =
                self.counts[id.0].chunks(network[id].states().len().max(1)).map(|row| row.iter().sum::<f64>());
            let weights = of_table.chain(self.moments[id.0].iter().map(|moments| moments.weight));
            unseen.extend(weights.enumerate().filter(|&(_, weight)| weight < UNSEEN).map(|(row, _)| (id, row)));
        }
        unseen
    }
}

/// Pseudo-cases for a continuous variable. They have shared slopes and a typical variance, and leave each regression
/// its own mean.
struct Borrowed {
    /// The scatter of one pseudo-case.
    shared: Moments,
    /// How many each regression gets.
    cases: Vec<f64>,
    least_variance: f64,
}

fn joined(rows: &[Moments]) -> Moments {
    let mut total = Moments::new(rows[0].size());
    for row in rows {
        total.join(row);
    }
    total
}

impl Borrowed {
    fn new(rows: &[Moments], prior: f64, least_cases: f64, least_variance: f64) -> Self {
        let size = rows[0].size();
        let freedom: f64 = rows.iter().map(|row| (row.weight - 1.0).max(0.0)).sum();
        let mut shared = Moments::new(size);
        if freedom > size as f64 {
            for row in rows {
                shared.add_scatter(row, 1.0 / freedom);
            }
        } else {
            let total = joined(rows);
            shared.add_scatter(&total, 1.0 / total.weight);
        }
        // The geometric mean, so that one wide regression does not widen all the others.
        let telling = rows.iter().filter(|row| row.weight > size as f64 + 1.0);
        let log_variance =
            |row: &Moments| (row.least_squares().residual / (row.weight - size as f64)).max(least_variance).ln();
        let weight: f64 = telling.clone().map(|row| row.weight).sum();
        let typical = (telling.map(|row| row.weight * log_variance(row)).sum::<f64>() / weight).exp();
        let mut scaled = Moments::new(size);
        scaled.add_scatter(&shared, 1.0_f64.min(typical / shared.least_squares().residual));
        let lack = |row: &Moments| (1.0 - row.weight / (ENOUGH_CASES * (size + 1) as f64)).max(0.0);
        let borrowed = |row| if rows.len() > 1 { prior * (MOST_BORROWED * lack(row)).max(least_cases) } else { 0.0 };
        Self { shared: scaled, cases: rows.iter().map(borrowed).collect(), least_variance }
    }

    /// Fits what is not `kept` of one row of a `LinearGaussian`.
    fn fit_rest(&self, moments: &Moments, borrowed: f64, row: &mut [f64], kept: &[bool]) {
        let mut with_prior = moments.clone();
        with_prior.add_scatter(&self.shared, borrowed);
        let (line, sd) = row.split_at_mut(moments.size());
        sd[0] = (with_prior.fit_rest(line, kept) / (moments.weight + borrowed)).max(self.least_variance).sqrt();
    }

    /// One row of a `LinearGaussian`. Only the biased variance maximises the objective of EM.
    fn regression(&self, moments: &Moments, borrowed: f64, is_unbiased: bool) -> Vec<f64> {
        let mut with_prior = moments.clone();
        with_prior.add_scatter(&self.shared, borrowed);
        let LeastSquares { slopes, rank, residual } = with_prior.least_squares();
        let cases = moments.weight;
        let fitted = if is_unbiased { (1.0 + rank as f64 * cases / (cases + borrowed)).min(cases) } else { 0.0 };
        let freedom = cases + borrowed - fitted;
        let variance = if freedom > UNSEEN { residual / freedom } else { self.shared.least_squares().residual };
        let of_rounding = COLLINEAR * with_prior.scatter[with_prior.scatter.len() - 1] / (cases + borrowed);
        let explained: f64 = slopes.iter().zip(&moments.mean).map(|(slope, mean)| slope * mean).sum();
        let intercept = moments.mean[slopes.len()] - explained;
        [vec![intercept], slopes, vec![variance.max(self.least_variance).max(of_rounding).sqrt()]].concat()
    }
}

/// It stays the same throughout a run of EM, whose objective therefore never falls.
pub(crate) struct Prior {
    /// The equivalent sample size of each table's Dirichlet prior.
    size: f64,
    /// By variable, for the continuous ones.
    borrowed: Vec<Option<Borrowed>>,
    kept: Kept,
}

impl Prior {
    /// `start` has the statistics of a first imputation of `records`, in which `column` finds a variable.
    pub fn new(
        network: &Network,
        start: &Statistics,
        records: &Records,
        column: impl Fn(VarId) -> VarId,
        size: f64,
        kept: &Kept,
    ) -> Self {
        let mut borrowed: Vec<Option<Borrowed>> = network.ids().map(|_| None).collect();
        for (id, gaussian) in
            network.gaussians().filter(|(id, _)| start.moments[id.0].iter().any(|row| row.weight > 0.0))
        {
            // A latent class could otherwise shrink to a few cases with no variance.
            let has_latent_parent =
                gaussian.discrete.iter().any(|&parent| records.known(column(parent)).next().is_none());
            let least_variance = rounding_variance(records.column(column(id)));
            borrowed[id.0] = Some(Borrowed::new(&start.moments[id.0], size, has_latent_parent.into(), least_variance));
        }
        Self { size, borrowed, kept: kept.clone() }
    }

    /// Sets the parameters of `ids` to the most probable ones. With `is_unbiased`, which is not for EM, the variances allow
    /// for what was fitted, and a regression that no case shows becomes that of all cases together.
    pub fn maximise(&self, network: &mut Network, ids: &[VarId], statistics: &Statistics, is_unbiased: bool) {
        for &id in ids.iter().filter(|&&id| !self.kept.is_whole(id)) {
            let Some(borrowed) = &self.borrowed[id.0] else {
                let counts = &statistics.counts[id.0];
                let mut entries: Vec<f64> =
                    counts.iter().map(|count| count + self.size / counts.len() as f64).collect();
                self.kept.clear(id, &mut entries);
                if !self.kept.of(id).is_empty() {
                    // A row without cases or a prior would otherwise become even, and lose its zeros.
                    entries.iter_mut().zip(network[id].entries()).for_each(|(entry, old)| *entry += UNSEEN * old);
                }
                normalise_rows(&mut entries, network[id].states().len());
                network.set_entries(id, &entries);
                continue;
            };
            let rows = &statistics.moments[id.0];
            let total = rows.iter().any(|row| row.weight < UNSEEN).then(|| joined(rows));
            let mut entries = Vec::new();
            for (row, &cases) in rows.iter().zip(&borrowed.cases) {
                entries.extend(match total.as_ref().filter(|_| row.weight < UNSEEN) {
                    Some(total) if is_unbiased || cases == 0.0 => borrowed.regression(total, 0.0, is_unbiased),
                    Some(total) => {
                        borrowed.regression(&Moments { mean: total.mean.clone(), ..row.clone() }, cases, false)
                    }
                    None => borrowed.regression(row, cases, is_unbiased),
                });
            }
            let (kept, width) = (self.kept.of(id), rows[0].size() + 1);
            let present = network[id].gaussian().map_or(&[][..], |gaussian| &gaussian.entries);
            for (place, kept) in kept.chunks(width).enumerate().filter(|(_, kept)| kept.contains(&true)) {
                let row = &mut entries[place * width..][..width];
                row.copy_from_slice(&present[place * width..][..width]);
                if rows[place].weight >= UNSEEN {
                    borrowed.fit_rest(&rows[place], borrowed.cases[place], row, kept);
                }
            }
            network.set_regressions(id, entries);
        }
    }

    /// Its logarithm at the parameters of `ids`, up to a constant.
    pub fn log_density(&self, network: &Network, ids: &[VarId]) -> f64 {
        let mut sum = 0.0;
        for &id in ids.iter().filter(|&&id| !self.kept.is_whole(id)) {
            let (Some(borrowed), Some(gaussian)) = (&self.borrowed[id.0], network[id].gaussian()) else {
                let entries = network[id].entries();
                let mut logs: Vec<f64> = entries.iter().map(|entry| entry.max(f64::MIN_POSITIVE).ln()).collect();
                self.kept.clear(id, &mut logs);
                sum += self.size / entries.len() as f64 * logs.iter().sum::<f64>();
                continue;
            };
            for (row, &cases) in gaussian.rows().zip(&borrowed.cases).filter(|(_, cases)| **cases > 0.0) {
                sum -= cases * (row.sd.ln() + borrowed.shared.residual(row.slopes) / row.sd.powi(2) / 2.0);
            }
        }
        sum
    }
}
