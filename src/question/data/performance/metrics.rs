//! What scored cases add up to. The sums of separate runs can be joined.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::errors::Errors;
use super::horizons::Horizons;
use super::scoring::{Outcome, Scoring};
use crate::evidence::Evidence;
use crate::factor::place_of_largest;
use crate::formats::cases::{CaseReader, Cases, Columns, Naming, weights};
use crate::method::Options;
use crate::question::Target;
use crate::question::data::rows::RowDriver;
use crate::support::{Error, InputError, Result, Status, Warning};

/// Every figure but the counts of rows is weighted.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Metrics {
    pub(super) query: Option<String>,
    pub(super) variable: Option<String>,
    pub(super) outcomes: Vec<String>,
    pub(super) weight: f64,
    /// By the true outcome, and then by the predicted one.
    pub(super) confusion: Vec<BTreeMap<usize, f64>>,
    /// For each outcome, by the bits of the odds that it was given: where it was false, and where true. Unlike a
    /// probability, the odds keep their digits near certainty.
    pub(super) by_odds: Vec<BTreeMap<u64, [f64; 2]>>,
    pub(super) log_loss: f64,
    pub(super) errors: Errors,
    /// Over the cases that are possible.
    pub(super) log_evidence: f64,
    pub(super) possible_weight: f64,
    pub(super) rows: Rows,
    pub(super) warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) stopped: Option<Status>,
    /// What to call each of the next rows, if they do not come in their own order. A row that counts many cases may then
    /// come once in each fold.
    #[serde(skip)]
    pub(super) row_numbers: Vec<u64>,
    #[serde(skip)]
    pub(super) horizons: Option<Horizons>,
    #[serde(skip)]
    counted_rows: FxHashSet<u64>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Rows {
    pub all: u64,
    pub unlabelled: u64,
    pub bad: u64,
    pub impossible: u64,
    pub unanswered: u64,
    pub estimated: u64,
}

impl Metrics {
    /// It has no cases yet.
    pub fn new(query: Option<&str>, shared: &Evidence) -> Result<Self> {
        let Some(query) = query else { return Ok(Self::default()) };
        let target = Target::parse(shared.network, query)?;
        let outcomes = target.outcome_names(shared.network);
        Ok(Self {
            query: Some(query.to_owned()),
            variable: Some(shared.network[target.variable].name().to_owned()),
            confusion: vec![BTreeMap::new(); outcomes.len()],
            by_odds: vec![BTreeMap::new(); outcomes.len()],
            outcomes,
            ..Self::default()
        })
    }

    /// After a cancellation, it has the cases that were finished.
    pub fn add_cases(&mut self, cases: &Cases, shared: &Evidence, options: &Options) -> Result<()> {
        let network = shared.network;
        let budget = options.start()?;
        let target = self.query.as_ref().map(|query| Target::parse(network, query)).transpose()?;
        let naming = Naming::plain(network, target.iter().map(|query| query.variable).collect());
        let (reader, columns) = CaseReader::of(cases, naming)?;
        let mut warnings = self.check_columns(cases, &columns, target.as_ref())?;
        warnings.extend(reader.opening_warnings.iter().cloned());
        let scoring = Scoring::new(target, cases, &columns, shared, options)?;
        let mut driver = RowDriver::new(reader, &columns, shared);
        let is_fold = !self.row_numbers.is_empty();
        let mut numbers = std::mem::take(&mut self.row_numbers).into_iter().chain(self.rows.all + 1..);
        let add_up = |outcomes: &mut dyn Iterator<Item = &(u64, Outcome)>| {
            for (number, outcome) in outcomes {
                self.add(outcome);
                if !is_fold || self.counted_rows.insert(*number) {
                    self.count(outcome);
                }
            }
            budget.report(|| format!("{} cases", self.rows.all));
            Ok(())
        };
        match driver.run(&scoring, || numbers.next(), add_up, &budget) {
            Err(Error::Stopped(status)) => self.stopped = Some(status),
            outcome => outcome?,
        }
        warnings.extend(driver.file_warnings());
        self.warn([warnings, driver.summary.of_rows()].concat());
        Ok(())
    }

    /// `rows` are the places that the cases had in the whole table.
    pub(crate) fn add_fold(
        &mut self,
        cases: &Cases,
        rows: &[usize],
        shared: &Evidence,
        options: &Options,
    ) -> Result<()> {
        self.row_numbers.extend(rows.iter().map(|&row| row as u64 + 1));
        self.add_cases(cases, shared, options)
    }

    pub(crate) fn stop(&mut self, status: Status) {
        self.stopped = Some(status);
    }

    fn check_columns(&self, cases: &Cases, columns: &Columns, target: Option<&Target>) -> Result<Vec<Warning>> {
        let passed: Vec<&str> = columns.passed().collect();
        let has_label =
            |query: &Target| passed.iter().any(|name| columns.naming.variable(name) == Some(query.variable));
        if !columns.is_json() && target.is_some_and(|target| !has_label(target)) {
            let cause =
                format!("the cases have no column `{}` to compare with", self.variable.as_deref().unwrap_or_default());
            return Err(InputError::new(cause).into());
        }
        if let Some(name) = cases.weight_name(passed.iter().copied()).filter(|_| !columns.is_json()) {
            weights::place(name, passed.iter().copied())?;
        }
        columns
            .about_counted_rows(cases, &columns.names().collect::<Vec<_>>())
            .map_err(|error| cases.refusal(error.cause))
    }

    pub(crate) fn warn(&mut self, warnings: Vec<Warning>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(super) fn count(&mut self, outcome: &Outcome) {
        self.rows.all += 1;
        match outcome {
            Outcome::Scored { is_estimate, .. } => self.rows.estimated += u64::from(*is_estimate),
            Outcome::Unlabelled => self.rows.unlabelled += 1,
            Outcome::Failed("bad_input") => self.rows.bad += 1,
            Outcome::Failed("impossible") => self.rows.impossible += 1,
            Outcome::Failed(_) => self.rows.unanswered += 1,
        }
    }

    pub(super) fn add(&mut self, outcome: &Outcome) {
        let &Outcome::Scored { weight, log_evidence, truth, ref posterior, ref number, .. } = outcome else { return };
        self.weight += weight;
        if log_evidence.is_finite() {
            self.log_evidence += weight * log_evidence;
            self.possible_weight += weight;
        }
        if let Some(number) = number {
            self.errors.add(number, weight);
        }
        if posterior.is_empty() || weight == 0.0 {
            return;
        }
        *self.confusion[truth].entry(place_of_largest(posterior)).or_default() += weight;
        self.log_loss -= weight * posterior[truth].max(f64::EPSILON).ln();
        let likeliest = place_of_largest(posterior);
        let of_others: f64 =
            posterior.iter().enumerate().filter(|entry| entry.0 != likeliest).map(|entry| entry.1).sum();
        for (outcome, probability) in posterior.iter().enumerate() {
            let odds = probability / if outcome == likeliest { of_others + 0.0 } else { 1.0 - probability };
            self.by_odds[outcome].entry(odds.to_bits()).or_default()[usize::from(outcome == truth)] += weight;
        }
    }

    /// Adds those of other cases, for the same query.
    pub fn join(&mut self, other: Self) {
        self.weight += other.weight;
        self.log_loss += other.log_loss;
        self.errors.join(other.errors);
        self.log_evidence += other.log_evidence;
        self.possible_weight += other.possible_weight;
        for (ours, more) in self.confusion.iter_mut().zip(other.confusion) {
            for (predicted, weight) in more {
                *ours.entry(predicted).or_default() += weight;
            }
        }
        for (ours, more) in self.by_odds.iter_mut().zip(other.by_odds) {
            for (bits, [when_false, when_true]) in more {
                let weights = ours.entry(bits).or_default();
                weights[0] += when_false;
                weights[1] += when_true;
            }
        }
        let (ours, more) = (&mut self.rows, other.rows);
        ours.all += more.all;
        ours.unlabelled += more.unlabelled;
        ours.bad += more.bad;
        ours.impossible += more.impossible;
        ours.unanswered += more.unanswered;
        ours.estimated += more.estimated;
        self.warn(other.warnings);
    }
}
