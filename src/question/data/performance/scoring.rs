//! What one case adds to a score.

use super::errors::Compared;
use crate::evidence::Evidence;
use crate::factor::Elimination;
use crate::formats::cases::{Cases, Columns, weights};
use crate::formats::json_text::unquoted;
use crate::method::{Compiled, Method, Options};
use crate::network::{End, Finding, Measurement, VarId};
use crate::question::data::rows::{Failure, Row, RowJob};
use crate::question::inference::probability::total;
use crate::question::{Scorer, Target, ask, with_conflict};
use crate::support::{InputError, Result, Warning, unless_impossible};

pub(super) enum Outcome {
    Scored {
        weight: f64,
        log_evidence: f64,
        truth: usize,
        posterior: Vec<f64>,
        /// For a continuous variable, in place of those two.
        number: Option<Compared>,
        is_estimate: bool,
    },
    Unlabelled,
    /// With its status.
    Failed(&'static str),
}

enum Task<'n> {
    /// How well the other cells predict this variable.
    Query(Target, Box<Scorer<'n>>),
    /// Only how probable each case is.
    Evidence(Option<Box<Compiled<'n>>>),
}

pub(super) struct Scoring<'a, 'n> {
    cases: &'a Cases,
    columns: &'a Columns<'n>,
    options: Options,
    task: Task<'n>,
}

impl<'a, 'n> Scoring<'a, 'n> {
    pub fn new(
        target: Option<Target>,
        cases: &'a Cases,
        columns: &'a Columns<'n>,
        shared: &Evidence<'n>,
        options: &'a Options,
    ) -> Result<Self> {
        let network = shared.network;
        let task = match target {
            Some(target) => {
                let scorer = Scorer::new(&[network[target.variable].name()], &columns.observable(), shared, options)?;
                Task::Query(target, Box::new(scorer.with_probability(true)))
            }
            None => {
                let all: Vec<VarId> = network.ids().collect();
                Task::Evidence(Compiled::new(shared, None, &all, &options.start()?)?.map(Box::new))
            }
        };
        Ok(Self { cases, columns, options: Options { is_for_rows: true, ..options.clone() }, task })
    }

    /// What the query's own cell says.
    fn label(&self, id: VarId, row: &mut Row) -> Result<Evidence<'n>, InputError> {
        let mut label = Evidence { warnings: Vec::new(), ..Evidence::new(self.columns.naming.network) };
        for (_, value) in row.passed.iter().filter(|(name, _)| self.columns.naming.variable(name) == Some(id)) {
            let cell = if self.columns.has_json_cells { value.to_string() } else { unquoted(value) };
            self.columns.read_value(id, &cell, &mut label)?;
        }
        row.warnings.append(&mut label.warnings);
        Ok(label)
    }

    /// `truth` is the value of the target, which is continuous.
    fn of_number(
        &self,
        target: &Target,
        truth: f64,
        weight: f64,
        row: &mut Row,
        evidence: &Evidence<'n>,
    ) -> Result<Outcome> {
        let answer = ask(target, evidence, &self.options, &self.options.for_one_case())?;
        if answer.method != Method::Exact {
            row.warnings.push(Warning::EstimatedCase { status: answer.best().status });
        }
        let mut whole = evidence.clone();
        whole.add_measurement(target.variable, Measurement::Exact(truth))?;
        let (log_evidence, is_estimate) =
            unless_impossible(self.log_evidence(None, row, &whole))?.unwrap_or((f64::NEG_INFINITY, false));
        let is_outside = target.range.as_ref().is_some_and(|(range, _)| range.holds(truth) == End::Excluded);
        Ok(Outcome::Scored {
            weight,
            log_evidence,
            truth: is_outside.into(),
            number: answer.mixture().filter(|_| target.range.is_none()).map(|mixture| Compared::new(truth, mixture)),
            is_estimate: is_estimate || answer.method != Method::Exact,
            posterior: answer.posterior,
        })
    }

    /// Also returns whether it is an estimate.
    fn log_evidence(&self, compiled: Option<&Compiled>, row: &mut Row, evidence: &Evidence) -> Result<(f64, bool)> {
        if let Some(propagated) = compiled.and_then(|compiled| compiled.propagate(evidence, Elimination::Sum)) {
            return Ok((propagated.log_evidence, false));
        }
        let budget = self.options.for_one_case();
        let probability = with_conflict(total(evidence, &self.options, &budget), evidence, &budget)?;
        if probability.method != Method::Exact {
            row.warnings.push(Warning::EstimatedCase { status: probability.status });
        }
        Ok((probability.log_evidence, probability.method != Method::Exact))
    }
}

impl<'n> RowJob<'n> for Scoring<'_, 'n> {
    type Answer = Outcome;
    /// With the row's number.
    type Output = (u64, Outcome);

    fn answer(&self, row: &mut Row, evidence: &Evidence<'n>) -> Result<Outcome> {
        let line = row.line;
        let weight =
            weights::among(&row.passed, self.cases, self.columns.notation).map_err(|error| self.locate(error, line))?;
        let (target, scorer) = match &self.task {
            Task::Query(target, scorer) => (target, scorer),
            Task::Evidence(compiled) => {
                let (log_evidence, is_estimate) = self.log_evidence(compiled.as_deref(), row, evidence)?;
                return Ok(Outcome::Scored {
                    weight,
                    log_evidence,
                    truth: 0,
                    posterior: Vec::new(),
                    number: None,
                    is_estimate,
                });
            }
        };
        let label = self.label(target.variable, row).map_err(|error| self.locate(error, line))?;
        if let Some(truth) = label.value_of(target.variable) {
            return self.of_number(target, truth, weight, row, evidence);
        }
        let Some(&Finding::State(label)) = label.findings.get(&target.variable) else { return Ok(Outcome::Unlabelled) };
        let mut score = scorer.score(evidence)?;
        let (method, status) = score.verdict();
        let is_estimate = method != Method::Exact;
        if is_estimate {
            row.warnings.push(Warning::EstimatedCase { status });
        }
        let answer = score.answers.remove(0);
        let of_label = answer.posterior[label.index()];
        if of_label == 0.0 {
            let finding = format!("{}={}", answer.variable, answer.outcomes[label.index()]);
            row.warnings.push(Warning::RuledOut { finding });
        }
        let log_evidence = score.probability.map_or(0.0, |probability| probability.log_evidence) + of_label.ln();
        let posterior = target.by_outcome(answer.posterior);
        Ok(Outcome::Scored {
            weight,
            log_evidence,
            truth: target.outcome_of(label),
            posterior,
            number: None,
            is_estimate,
        })
    }

    fn output(&self, row: &mut Row, outcome: Result<Outcome, Failure>) -> Self::Output {
        let outcome = outcome.unwrap_or_else(|Failure { status, message }| {
            row.warnings.push(match status {
                "bad_input" => Warning::BadCase(message),
                "impossible" => Warning::ImpossibleCase(message),
                _ => Warning::UnansweredCase(message),
            });
            Outcome::Failed(status)
        });
        (row.number, outcome)
    }

    fn locate(&self, error: InputError, line: usize) -> InputError {
        self.cases.locate(error, line)
    }
}
