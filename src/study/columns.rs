//! Cases that come and go as columns in memory, for the Python package.

use crate::evidence::Evidence;
use crate::formats::cases::{CaseReader, Cases, CodedColumn, Frame, Naming, RawCase, WarningSummary, about_columns};
use crate::method::{Method, Options};
use crate::network::{Finding, Network, VarId};
use crate::question::{Predictor, Scorer, Target};
use crate::study::batch::Task;
use crate::support::{Error, Result, Status, Warning, in_order, in_words};

/// Their cells are JSON values.
pub fn in_memory(rows: usize, columns: Vec<CodedColumn>) -> Cases {
    Cases::of_frame(Frame { columns, is_json: true, lines: (1..=rows).collect(), ..Frame::default() })
}

/// The same cases in memory, their columns, and whether the cells are JSON.
pub fn columns_of(cases: &Cases, network: &Network, options: &Options) -> Result<(Cases, Vec<CodedColumn>, bool)> {
    let frame = cases.load(network, usize::MAX, &options.start()?)?;
    Ok((cases.with_frame(Frame::clone(&frame)), frame.columns.clone(), frame.is_json))
}

/// The one state that each JSON value means, if there is one.
pub fn states_by_cell(network: &Network, variable: usize, cells: &[String]) -> Vec<Option<usize>> {
    let state = |cell: &String| {
        let mut evidence = Evidence::new(network);
        evidence.add_json_text(VarId(variable), cell).ok()?;
        if let Finding::State(state) = evidence.findings.get(&VarId(variable))? { Some(state.index()) } else { None }
    };
    cells.iter().map(state).collect()
}

/// What is worked out for one row.
#[derive(Clone)]
pub struct RowAnswer {
    /// For a prediction: each variable's state, or -1.
    pub states: Vec<i32>,
    /// Each prediction's probability; or each outcome's, the margin, and ln P(evidence). NaN is no answer.
    pub numbers: Vec<f64>,
    /// The method, the status, and the error.
    pub verdict: (&'static str, &'static str, String),
    warnings: Vec<Warning>,
}

pub struct Answers {
    /// The variables that were asked about, with their outcomes.
    pub outcomes: Vec<(usize, Vec<String>)>,
    /// How many numbers a row has.
    pub width: usize,
    pub warnings: Vec<String>,
}

enum Worker<'n> {
    Posteriors(Scorer<'n>),
    /// With each variable's place in a row.
    Predict(Box<Predictor<'n>>, Vec<usize>),
}

impl<'n> Worker<'n> {
    fn answer(&self, evidence: &Evidence<'n>, answer: &mut RowAnswer) -> Result<(Method, Status)> {
        match self {
            Self::Posteriors(scorer) => {
                let score = scorer.score(evidence)?;
                answer.numbers = score.answers.iter().flat_map(|own| own.posterior.iter().copied()).collect();
                answer.numbers.push(score.margin().unwrap_or(f64::NAN));
                answer.numbers.push(score.probability.as_ref().map_or(f64::NAN, |own| own.log_evidence));
                let results = score.answers.iter().flat_map(|own| &own.results);
                answer.warnings.extend(results.flat_map(|result| result.doubts.iter().cloned()));
                Ok(score.verdict())
            }
            Self::Predict(predictor, places) => {
                let prediction = predictor.predict(evidence)?;
                for own in &prediction.states {
                    answer.states[places[own.variable]] = own.state as i32;
                    answer.numbers[places[own.variable]] = own.probability;
                }
                answer.warnings.extend(prediction.doubt());
                Ok((prediction.method, prediction.status))
            }
        }
    }
}

/// Hands each row's answer to `receive`, in order.
pub fn answers_by_row(
    task: Task,
    queries: &[&str],
    cases: &Cases,
    shared: &Evidence,
    options: &Options,
    mut receive: impl FnMut(&RowAnswer),
) -> Result<Answers> {
    let network = shared.network;
    let shared = &Evidence { doubts: Vec::new(), ..shared.clone() };
    let open = |labels| CaseReader::of(cases, Naming::plain(network, labels));
    let (mut reader, columns, worker, outcomes, width): (_, _, _, Vec<_>, _) = match task {
        Task::Posteriors { probability } => {
            let labels = queries.iter().map(|query| Ok(Target::parse(network, query)?.variable));
            let (reader, columns) = open(labels.collect::<Result<_>>()?)?;
            let scorer = Scorer::new(queries, &columns.observable(), shared, options)?.with_probability(probability);
            let outcomes: Vec<_> =
                scorer.outcomes().map(|(variable, outcomes)| (variable, outcomes.to_vec())).collect();
            let width = outcomes.iter().map(|own| own.1.len()).sum::<usize>() + 2;
            (reader, columns, Worker::Posteriors(scorer), outcomes, width)
        }
        Task::Predict { joint, .. } => {
            let predictor = Predictor::new(queries, shared, options)?.joint(joint);
            let (reader, columns) = open(predictor.labels())?;
            let ids = if queries.is_empty() { network.ids().collect() } else { predictor.queries.clone() };
            let mut places = vec![0; network.size()];
            for (place, id) in ids.iter().enumerate() {
                places[id.0] = place;
            }
            let outcomes = ids.iter().map(|&id| (id.0, network[id].states().to_vec())).collect();
            (reader, columns, Worker::Predict(Box::new(predictor), places), outcomes, ids.len())
        }
    };
    let is_posteriors = matches!(worker, Worker::Posteriors(_));
    let work = |(_, case): &(usize, RawCase)| {
        let mut evidence = shared.clone();
        let (passed, read) = columns.read(case, &mut evidence);
        let warnings = std::mem::take(&mut evidence.doubts);
        let states = if is_posteriors { Vec::new() } else { vec![-1; width] };
        let mut answer = RowAnswer { states, numbers: vec![f64::NAN; width], verdict: Default::default(), warnings };

        if is_posteriors && columns.has_labels_and_gaps(&passed) {
            answer.warnings.push(Warning::LabelsAreNoEvidence);
        }
        match read.map_err(Error::from).and_then(|()| worker.answer(&evidence, &mut answer)) {
            Ok((method, status)) => answer.verdict = (method.name(), status.name(), String::new()),
            Err(error) => {
                let Some(status) = error.status_name() else { return Err(error) };
                if is_posteriors && matches!(error, Error::Impossible { .. }) {
                    answer.numbers[width - 1] = f64::NEG_INFINITY;
                }
                answer.verdict = ("", status, error.to_string());
            }
        }
        Ok(answer)
    };
    let mut remarks = WarningSummary::default();
    let mut number = 0;
    let save = |answers: &[&RowAnswer]| {
        for answer in answers {
            number += 1;
            for warning in &answer.warnings {
                remarks.note(number, warning);
            }
            receive(answer);
        }
        Ok(())
    };
    in_order(|| reader.next_case(), work, save, &options.start()?)?;
    let mut warnings = reader.all_warnings(&columns);
    warnings.extend(about_columns(columns.passed(), network));
    Ok(Answers { outcomes, width, warnings: [in_words(&warnings), remarks.in_words(network)].concat() })
}
