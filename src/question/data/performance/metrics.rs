//! What scored cases add up to. The sums of separate runs can be joined.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::evidence::Evidence;
use crate::factor::{Elimination, place_of_largest};
use crate::formats::cases::{
    CaseReader, Cases, Columns, Naming, Passed, RawCase, WarningSummary, about_columns, weights,
};
use crate::method::{Compiled, Method, Options};
use crate::network::{Finding, StateId};
use crate::question::inference::probability::total;
use crate::question::{Scorer, Target, with_conflict};
use crate::support::{Error, InputError, Result, Status, Warning, in_order, in_words};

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
    /// Over the cases that are possible.
    pub(super) log_evidence: f64,
    pub(super) possible_weight: f64,
    pub(super) rows: Rows,
    pub(super) warnings: Vec<String>,
    #[serde(skip)]
    pub(super) stopped: Option<Status>,
    /// What to call each of the next rows, if they do not come in their own order. A row that counts many cases may then
    /// come once in each fold.
    #[serde(skip)]
    pub(super) row_numbers: VecDeque<u64>,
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

enum Outcome {
    Scored { weight: f64, log_evidence: f64, truth: usize, posterior: Vec<f64> },
    Unlabelled,
    Failed,
}

struct Worker<'a> {
    cases: &'a Cases,
    shared: Evidence<'a>,
    options: &'a Options,
    columns: Columns<'a>,
    query: Option<(Target, Scorer<'a>)>,
    /// Without a query.
    compiled: Option<Compiled<'a>>,
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Worker<'_> {
    fn weight(&self, passed: &Passed) -> Result<f64, InputError> {
        let Some(name) = &self.cases.weight else { return Ok(1.0) };
        let cell = passed.iter().find(|(column, _)| weights::is_named(column, name));
        weights::read(&cell.map_or(String::new(), |(_, value)| text(value)), self.columns.notation)
    }

    /// The state that the query's own cell names, if it names one.
    fn label(
        &self,
        question: &Target,
        passed: &Passed,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<StateId>, InputError> {
        let id = question.variable;
        let mut label = Evidence { doubts: Vec::new(), ..Evidence::new(self.shared.network) };
        for (_, value) in passed.iter().filter(|(name, _)| self.columns.naming.variable(name) == Some(id)) {
            let cell = if self.columns.has_json_cells { value.to_string() } else { text(value) };
            self.columns.read_value(id, &cell, &mut label)?;
        }
        warnings.append(&mut label.doubts);
        Ok(if let Some(&Finding::State(state)) = label.findings.get(&id) { Some(state) } else { None })
    }

    fn score(&self, line: usize, case: &RawCase, warnings: &mut Vec<Warning>) -> Result<Outcome> {
        let located = |error| self.cases.locate(error, line);
        let mut evidence = self.shared.clone();
        let (passed, read) = self.columns.read(case, &mut evidence);
        let weight = read.and_then(|()| self.weight(&passed)).map_err(located)?;
        warnings.append(&mut evidence.doubts);
        let Some((question, scorer)) = &self.query else {
            let log_evidence = self.log_evidence(&evidence, warnings)?;
            return Ok(Outcome::Scored { weight, log_evidence, truth: 0, posterior: Vec::new() });
        };
        let Some(label) = self.label(question, &passed, warnings).map_err(located)? else {
            return Ok(Outcome::Unlabelled);
        };
        let mut score = scorer.score(&evidence)?;
        let (method, status) = score.verdict();
        if method != Method::Exact {
            warnings.push(Warning::EstimatedCase { status });
        }
        let answer = score.answers.remove(0);
        if answer.posterior[label.index()] == 0.0 {
            let finding = format!("{}={}", answer.variable, answer.outcomes[label.index()]);
            warnings.push(Warning::RuledOut { finding });
        }
        let log_evidence = score.probability.map_or(0.0, |own| own.log_evidence) + answer.posterior[label.index()].ln();
        let posterior = question.by_outcome(answer.posterior);
        Ok(Outcome::Scored { weight, log_evidence, truth: question.outcome_of(label), posterior })
    }

    fn log_evidence(&self, evidence: &Evidence, warnings: &mut Vec<Warning>) -> Result<f64> {
        if let Some(propagated) =
            self.compiled.as_ref().and_then(|compiled| compiled.propagate(evidence, Elimination::Sum))
        {
            return Ok(propagated.log_evidence);
        }
        let budget = self.options.for_one_case();
        let probability = with_conflict(total(evidence, self.options, &budget), evidence, &budget)?;
        if probability.method != Method::Exact {
            warnings.push(Warning::EstimatedCase { status: probability.status });
        }
        Ok(probability.log_evidence)
    }
}

impl Metrics {
    /// Of no cases yet.
    pub fn new(query: Option<&str>, shared: &Evidence) -> Result<Self> {
        let Some(query) = query else { return Ok(Self::default()) };
        let question = Target::parse(shared.network, query)?;
        let outcomes = question.outcome_names(shared.network);
        Ok(Self {
            query: Some(query.to_owned()),
            variable: Some(shared.network[question.variable].name().to_owned()),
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
        let question = self.query.as_ref().map(|query| Target::parse(network, query)).transpose()?;
        let naming = Naming::plain(network, question.iter().map(|own| own.variable).collect());
        let (mut reader, columns) = CaseReader::of(cases, naming)?;
        let mut warnings = self.check_columns(cases, &columns, question)?;
        let shared = Evidence { doubts: Vec::new(), ..shared.clone() };
        let mut worker = Worker { cases, shared, options, columns, query: None, compiled: None };
        if let Some(question) = question {
            let scorer = Scorer::new(
                &[network[question.variable].name()],
                &worker.columns.observable(),
                &worker.shared,
                options,
            )?;
            worker.query = Some((question, scorer.with_probability(true)));
        } else {
            worker.compiled = Compiled::new(&worker.shared, None, &network.ids().collect::<Vec<_>>(), &budget)?;
        }
        let work = |(line, case): &(usize, RawCase)| {
            let mut warnings = Vec::new();
            let outcome = worker.score(*line, case, &mut warnings).or_else(|error| {
                warnings.push(WarningSummary::failure(error)?);
                Ok::<_, Error>(Outcome::Failed)
            })?;
            Ok((outcome, warnings))
        };
        let mut remarks = WarningSummary::default();
        let save = |results: &[&(Outcome, Vec<Warning>)]| {
            for (outcome, warnings) in results {
                self.add(outcome);
                let number = self.row_numbers.pop_front();
                if number.is_some_and(|number| !self.counted_rows.insert(number)) {
                    continue;
                }
                self.count(outcome, warnings);
                let number = number.unwrap_or(self.rows.all);
                for warning in warnings {
                    remarks.note(number, warning);
                }
            }
            budget.report(|| format!("{} cases", self.rows.all));
            Ok(())
        };
        match in_order(|| reader.next_case(), work, save, &budget) {
            Err(Error::Stopped(status)) => self.stopped = Some(status),
            outcome => outcome?,
        }
        warnings.extend(reader.all_warnings(&worker.columns));
        self.warn([in_words(&warnings), remarks.in_words(network)].concat());
        Ok(())
    }

    fn check_columns(&self, cases: &Cases, columns: &Columns, question: Option<Target>) -> Result<Vec<Warning>> {
        let mut passed: Vec<&str> = columns.passed().collect();
        let has_label = |own: Target| passed.iter().any(|name| columns.naming.variable(name) == Some(own.variable));
        if !columns.is_json() && question.is_some_and(|question| !has_label(question)) {
            let cause =
                format!("the cases have no column `{}` to compare with", self.variable.as_deref().unwrap_or_default());
            return Err(InputError::new(cause).into());
        }
        let mut warnings = Vec::new();
        match &cases.weight {
            Some(name) if !columns.is_json() => drop(passed.remove(weights::place(name, passed.iter().copied())?)),
            Some(_) => {}
            None => warnings.extend(weights::unused(passed.iter().copied())),
        }
        warnings.extend(about_columns(passed.into_iter(), columns.naming.network));
        Ok(warnings)
    }

    pub(crate) fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    fn count(&mut self, outcome: &Outcome, warnings: &[Warning]) {
        self.rows.all += 1;
        self.rows.unlabelled += u64::from(matches!(outcome, Outcome::Unlabelled));
        for warning in warnings {
            match warning {
                Warning::BadCase(_) => self.rows.bad += 1,
                Warning::ImpossibleCase(_) => self.rows.impossible += 1,
                Warning::UnansweredCase(_) => self.rows.unanswered += 1,
                Warning::EstimatedCase { .. } => self.rows.estimated += 1,
                _ => {}
            }
        }
    }

    fn add(&mut self, outcome: &Outcome) {
        let &Outcome::Scored { weight, log_evidence, truth, ref posterior } = outcome else { return };
        self.weight += weight;
        if log_evidence.is_finite() {
            self.log_evidence += weight * log_evidence;
            self.possible_weight += weight;
        }
        if posterior.is_empty() || weight == 0.0 {
            return;
        }
        *self.confusion[truth].entry(place_of_largest(posterior)).or_default() += weight;
        self.log_loss -= weight * posterior[truth].max(f64::EPSILON).ln();
        let likeliest = place_of_largest(posterior);
        let of_others: f64 = posterior.iter().enumerate().filter(|own| own.0 != likeliest).map(|own| own.1).sum();
        for (outcome, probability) in posterior.iter().enumerate() {
            let odds = probability / if outcome == likeliest { of_others + 0.0 } else { 1.0 - probability };
            self.by_odds[outcome].entry(odds.to_bits()).or_default()[usize::from(outcome == truth)] += weight;
        }
    }

    /// Adds those of other cases, for the same query.
    pub fn join(&mut self, other: Self) {
        self.weight += other.weight;
        self.log_loss += other.log_loss;
        self.log_evidence += other.log_evidence;
        self.possible_weight += other.possible_weight;
        for (own, more) in self.confusion.iter_mut().zip(other.confusion) {
            for (predicted, weight) in more {
                *own.entry(predicted).or_default() += weight;
            }
        }
        for (own, more) in self.by_odds.iter_mut().zip(other.by_odds) {
            for (bits, [when_false, when_true]) in more {
                let weights = own.entry(bits).or_default();
                weights[0] += when_false;
                weights[1] += when_true;
            }
        }
        let (own, more) = (&mut self.rows, other.rows);
        own.all += more.all;
        own.unlabelled += more.unlabelled;
        own.bad += more.bad;
        own.impossible += more.impossible;
        own.unanswered += more.unanswered;
        own.estimated += more.estimated;
        self.warn(other.warnings);
    }
}
