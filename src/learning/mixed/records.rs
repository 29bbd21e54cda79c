//! Rows of states and numbers, with gaps.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Cases, Naming, WarningSummary, weights};
use crate::learning::{Dataset, GAP};
use crate::network::{Finding, Measurement, Network, StateId, VarId};
use crate::support::Warning;
use crate::support::{Budget, Error, InputError, Result, draw};

/// A standard deviation is at least 1e-100, and that of a regression may be far smaller than the column's own.
const MIN_SPAN: f64 = 1e-85;

pub(super) fn out_of_scale(variable: &str, reason: &str) -> Error {
    InputError::new(format!("`{variable}` cannot be learned as a number, since {reason}; give it in another unit"))
        .into()
}

/// One row after another, with a cell and a value for each variable. A gap is `GAP` in the cell, whatever the kind.
#[derive(Clone)]
pub(crate) struct Records {
    pub width: usize,
    pub cells: Vec<StateId>,
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Records {
    pub fn new(width: usize) -> Self {
        Self { width, cells: Vec::new(), values: Vec::new(), weights: Vec::new() }
    }

    pub fn of_dataset(dataset: &Dataset) -> Self {
        let mut records = Self::new(dataset.cells.len());
        for (row, &weight) in dataset.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            records.cells.extend(dataset.cells.iter().map(|column| StateId(column[row])));
            records.values.extend(dataset.values.iter().map(|column| column.get(row).copied().unwrap_or(f64::NAN)));
            records.weights.push(weight);
        }
        records
    }

    /// Also returns the warnings. A row that cannot be read is an error, since leaving it out would bend every table.
    pub fn read(cases: &Cases, network: &Network, budget: &Budget) -> Result<(Self, Vec<Warning>)> {
        let (mut reader, columns) = CaseReader::of(cases, Naming::plain(network, Vec::new()))?;
        let mut records = Self::new(network.size());
        let mut remarks = WarningSummary::default();
        let mut number = 0;
        while let Some((line, case)) = reader.next_case()? {
            budget.check_cancelled()?;
            number += 1;
            let mut evidence = Evidence::new(network);
            let (passed, read) = columns.read(&case, &mut evidence);
            let weight = read.and_then(|()| weights::among(&passed, cases, columns.notation));
            weight.and_then(|weight| records.push(&evidence, weight)).map_err(|error| cases.locate(error, line))?;
            for doubt in &evidence.warnings {
                remarks.note(number, doubt);
            }
        }
        if records.cells.iter().all(|cell| cell.0 == GAP) {
            return Err(cases.refusal("no case says anything about the network's variables"));
        }
        let about_columns = columns.about_counted_rows(cases, &columns.names().collect::<Vec<_>>());
        let warnings = [reader.all_warnings(), about_columns.map_err(|error| cases.refusal(error.cause))?].concat();
        Ok((records, [warnings, remarks.of_rows()].concat()))
    }

    pub fn push(&mut self, evidence: &Evidence, weight: f64) -> Result<(), InputError> {
        if weight == 0.0 {
            return Ok(());
        }
        for (id, variable) in evidence.network.ids().zip(evidence.network.variables()) {
            let (cell, value) = match (evidence.findings.get(&id), evidence.measurements.get(&id)) {
                (Some(&Finding::State(state)), _) => (state, f64::NAN),
                (_, Some(&Measurement::Exact(value))) => (StateId(0), value),
                (None, None) if !variable.is_decision() => (StateId(GAP), f64::NAN),
                _ => return Err(InputError::new(format!("`{}` needs one plain value to learn from", variable.name()))),
            };
            self.cells.push(cell);
            self.values.push(value);
        }
        self.weights.push(weight);
        Ok(())
    }

    pub(super) fn part(&self, rows: std::ops::Range<usize>) -> Self {
        let cells = rows.start * self.width..rows.end * self.width;
        Self {
            width: self.width,
            cells: self.cells[cells.clone()].to_vec(),
            values: self.values[cells].to_vec(),
            weights: self.weights[rows].to_vec(),
        }
    }

    /// With the last variables left out, or with more that are gaps throughout.
    pub(super) fn with_width(&self, width: usize) -> Self {
        let mut records = Self { weights: self.weights.clone(), ..Self::new(width) };
        for (cells, values) in (0..self.len()).map(|row| self.row(row)) {
            records.cells.extend(cells.iter().copied().chain(std::iter::repeat(StateId(GAP))).take(width));
            records.values.extend(values.iter().copied().chain(std::iter::repeat(f64::NAN)).take(width));
        }
        records
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn cases(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn has_gaps(&self) -> bool {
        self.cells.contains(&StateId(GAP))
    }

    #[inline]
    pub fn row(&self, row: usize) -> (&[StateId], &[f64]) {
        (&self.cells[row * self.width..][..self.width], &self.values[row * self.width..][..self.width])
    }

    pub fn row_mut(&mut self, row: usize) -> (&mut [StateId], &mut [f64]) {
        (&mut self.cells[row * self.width..][..self.width], &mut self.values[row * self.width..][..self.width])
    }

    pub fn evidence<'n>(&self, row: usize, network: &'n Network) -> Evidence<'n> {
        let mut evidence = Evidence::new(network);
        let (cells, values) = self.row(row);
        for id in network.ids().filter(|id| cells[id.0].0 != GAP) {
            if network[id].is_continuous() {
                evidence.measurements.insert(id, Measurement::Exact(values[id.0]));
            } else {
                evidence.findings.insert(id, Finding::State(cells[id.0]));
            }
        }
        evidence
    }

    /// The rows in which a variable is known.
    pub fn known(&self, id: VarId) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(move |row| self.cells[row * self.width + id.0].0 != GAP)
    }

    /// The known values of a continuous variable.
    pub fn column(&self, id: VarId) -> impl Iterator<Item = f64> + Clone {
        self.known(id).map(move |row| self.values[row * self.width + id.0])
    }

    /// Fails for a column whose variance a network cannot hold.
    pub fn check_scales(&self, network: &Network, column: impl Fn(VarId) -> VarId) -> Result<()> {
        for (id, _) in network.gaussians() {
            let values = self.column(column(id));
            let span = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
            if span > 0.0 && span < MIN_SPAN {
                return Err(out_of_scale(network[id].name(), &format!("its values differ by only {span:.1e}")));
            }
        }
        Ok(())
    }

    /// A first imputation. Each gap gets a random cell of its own column (hot deck), and a latent class gets clusters.
    pub fn roughly_completed(&self, network: &Network, random: &mut Xoshiro256PlusPlus) -> Self {
        let mut completed = self.clone();
        let mut latent = Vec::new();
        for id in network.ids() {
            let known: Vec<usize> = self.known(id).collect();
            if known.is_empty() && !network[id].is_continuous() {
                latent.push(id);
            }
            for row in (0..self.len()).filter(|row| self.cells[row * self.width + id.0].0 == GAP) {
                let donor = (!known.is_empty()).then(|| self.row(known[random.random_range(0..known.len())]));
                let (cells, values) = completed.row_mut(row);
                (cells[id.0], values[id.0]) =
                    donor.map_or((StateId(0), random.random()), |donor| (donor.0[id.0], donor.1[id.0]));
            }
        }
        for id in latent {
            for (row, cluster) in
                completed.clusters(network, network[id].states().len(), random).into_iter().enumerate()
            {
                completed.row_mut(row).0[id.0] = StateId::new(cluster);
            }
        }
        completed
    }

    /// Each row's nearest of `count` rows, which are chosen far apart as in k-means++.
    fn clusters(&self, network: &Network, count: usize, random: &mut Xoshiro256PlusPlus) -> Vec<usize> {
        let mut variances = vec![None; self.width];
        for (id, _) in network.gaussians() {
            let mean = self.column(id).sum::<f64>() / self.len() as f64;
            let variance = self.column(id).map(|value| (value - mean).powi(2)).sum::<f64>() / self.len() as f64;
            variances[id.0] = Some(variance.max(f64::MIN_POSITIVE));
        }
        let distance = |one: usize, other: usize| -> f64 {
            let ((cells, values), (other_cells, other_values)) = (self.row(one), self.row(other));
            let term = |place: usize| match variances[place] {
                Some(variance) => (values[place] - other_values[place]).powi(2) / variance,
                None => f64::from(cells[place] != other_cells[place]),
            };
            (0..self.width).map(term).sum()
        };
        let mut nearest = vec![(0, f64::MAX); self.len()];
        let mut chances = self.weights.clone();
        for cluster in 0..count {
            let centre = draw(&chances, chances.iter().sum(), random);
            for (row, nearest) in nearest.iter_mut().enumerate() {
                let distance = distance(row, centre);
                if distance < nearest.1 {
                    *nearest = (cluster, distance);
                }
                // The root keeps outliers from being chosen too often.
                chances[row] = self.weights[row] * nearest.1.sqrt();
            }
        }
        nearest.into_iter().map(|(cluster, _)| cluster).collect()
    }
}
