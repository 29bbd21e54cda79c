//! A network, with a method for each command.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use bnquery::internal::{self, Evaluation, Metrics, Shard, Task};
use bnquery::{Error, Evidence, LoadOptions, Model, Options, Report as _, Viewer};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{Failure, Fallible, sentences};
use crate::evidence::evidence_of;
use crate::keywords::from_keywords;
use crate::questions::answer;
use crate::report::{Kind, Report};
use crate::settings::{Settings, names};
use crate::tables::{self, Answers, Cases, Column, Drawn};
use crate::tracking::{self, Asked, Followed};
use crate::work::patiently;

#[pyclass(frozen, module = "bnquery._native")]
pub struct Network(Arc<bnquery::Network>);

impl Network {
    /// Returns the network that a question with these settings is about.
    fn asked(&self, py: Python, settings: &Settings) -> Fallible<Arc<bnquery::Network>> {
        if !settings.best_policy {
            return Ok(self.0.clone());
        }
        patiently(py, settings, |options| bnquery::with_best_policy(&self.0, options)).map(Arc::new)
    }

    /// For a result that is no report. Also returns the evidence's warnings.
    fn run<T: Send>(
        &self,
        keywords: &Bound<PyDict>,
        work: impl FnOnce(&Evidence, &Options) -> Result<T, Error> + Send,
    ) -> Fallible<(T, Vec<String>)> {
        let settings = Settings::read(keywords)?;
        let network = self.asked(keywords.py(), &settings)?;
        let evidence = evidence_of(keywords.py(), &settings, &network)?;
        Ok((patiently(keywords.py(), &settings, |options| work(&evidence, options))?, sentences(evidence.warnings())))
    }

    /// For a report that takes a while.
    fn report<R: bnquery::Report + 'static>(
        &self,
        keywords: &Bound<PyDict>,
        work: impl FnOnce(&Evidence, &Options) -> Result<R, Error> + Send,
    ) -> Fallible<Report> {
        let settings = Settings::read(keywords)?;
        Report::new(&self.asked(keywords.py(), &settings)?, |network| {
            let evidence = evidence_of(keywords.py(), &settings, network)?;
            let report = patiently(keywords.py(), &settings, |options| work(&evidence, options))?;
            Ok((evidence, Kind::Other(Box::new(report))))
        })
    }
}

#[pymethods]
impl Network {
    /// From `content` if there is any, and else from the file.
    #[staticmethod]
    #[pyo3(signature = (path, content, slices, encoding, object=None))]
    fn load(
        py: Python,
        path: PathBuf,
        content: Option<&[u8]>,
        slices: Option<usize>,
        encoding: Option<&str>,
        object: Option<&str>,
    ) -> Fallible<Self> {
        let options = LoadOptions::default().slices(slices).encoding(encoding).object(object);
        let network = py.detach(|| content.map_or_else(|| options.load(path), |bytes| options.parse(bytes)))?;
        Ok(Self(Arc::new(network)))
    }

    /// From a `Model` as JSON.
    #[staticmethod]
    fn build(model: &str) -> Fallible<Self> {
        let model: Model = serde_json::from_str(model).map_err(|error| Failure::WrongType(error.to_string()))?;
        Ok(Self(Arc::new(model.build()?)))
    }

    /// From the cases alone, or with the arcs of `given`.
    #[staticmethod]
    fn learn(
        given: Option<&Self>,
        cases: &Cases,
        learning: &Bound<PyDict>,
        keywords: &Bound<PyDict>,
    ) -> Fallible<(Self, Report)> {
        let learning = from_keywords(learning)?;
        let learned = patiently(keywords.py(), &Settings::read(keywords)?, |options| match given {
            Some(given) => bnquery::fit(&given.0, &cases.0, &learning, options),
            None => bnquery::learn(&cases.0, &learning, options),
        })?;
        let network = Arc::new(learned.network.clone());
        let report = Report::new(&network, |network| Ok((Evidence::new(network), Kind::Other(Box::new(learned)))))?;
        Ok((Self(network), report))
    }

    fn with_table(&self, variable: &str, table: Vec<f64>) -> Fallible<Self> {
        Ok(Self(Arc::new(self.0.with_table(variable, table)?)))
    }

    /// The one state that each JSON value means, if there is one.
    fn states_by_cell(&self, variable: usize, cells: Vec<String>) -> Vec<Option<usize>> {
        internal::states_by_cell(&self.0, variable, &cells)
    }

    /// In our own file format.
    fn to_json(&self, py: Python) -> String {
        py.detach(|| self.0.to_model().to_json())
    }

    fn warnings(&self) -> Vec<String> {
        sentences(self.0.warnings())
    }

    fn saved_findings(&self) -> Vec<String> {
        self.0.saved_findings()
    }

    fn chosen_variables(&self, path: PathBuf) -> Fallible<Vec<&str>> {
        Ok(internal::chosen_variables(&self.0, &path)?)
    }

    fn variable(&self, name: &str) -> Fallible<usize> {
        Ok(internal::position(&self.0, name)?)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.0.position(name)
    }

    /// Its shape and its numbers.
    fn table(&self, variable: usize) -> Option<(Vec<usize>, Vec<f64>)> {
        let variable = self.0.variables().get(variable)?;
        let table = self.0.table(variable).or(self.0.regressions(variable))?;
        Some((table.shape().to_vec(), table.iter().copied().collect()))
    }

    /// As JSON and as text.
    fn info(&self) -> PyResult<(String, String)> {
        let evidence = Evidence::new(&self.0);
        let mut json = Vec::new();
        self.0.write_json(&evidence, &self.0.envelope(), &mut json)?;
        Ok((
            String::from_utf8_lossy(&json).into_owned(),
            console::strip_ansi_codes(&self.0.to_text(&evidence)).into_owned(),
        ))
    }

    /// Any question that has one answer. `variables` are those that it names.
    fn ask(&self, py: Python, question: &str, variables: Vec<String>, keywords: &Bound<PyDict>) -> Fallible<Report> {
        let settings = Settings::read(keywords)?;
        Report::new(&self.asked(py, &settings)?, |network| {
            let evidence = evidence_of(py, &settings, network)?;
            let kind = answer(py, question, &names(&variables), &settings, &evidence)?;
            Ok((evidence, kind))
        })
    }

    fn effect(
        &self,
        cause: &str,
        query: &str,
        cases: Option<&Cases>,
        comparison: &Bound<PyDict>,
        keywords: &Bound<PyDict>,
    ) -> Fallible<Report> {
        let (cases, comparison) = (cases.map(|cases| &cases.0), from_keywords(comparison)?);
        self.report(keywords, |evidence, options| {
            bnquery::effect_with(cause, query, cases, &comparison, evidence, options)
        })
    }

    /// The columns that `mentions` begin with, without arcs.
    #[staticmethod]
    fn of_columns(py: Python, cases: &Cases, mentions: Vec<String>) -> Fallible<Self> {
        let mentions: Vec<&str> = mentions.iter().map(String::as_str).collect();
        let (network, _) = py.detach(|| bnquery::variables_of(&cases.0, &mentions, &bnquery::Options::default()))?;
        Ok(Self(Arc::new(network)))
    }

    fn sensitivity(&self, target: &str, spread: f64, keywords: &Bound<PyDict>) -> Fallible<Report> {
        self.report(keywords, |evidence, options| bnquery::sensitivity(target, spread, evidence, options))
    }

    fn encode(&self, target: Option<&str>, keywords: &Bound<PyDict>) -> Fallible<(String, Vec<String>)> {
        self.run(keywords, |evidence, options| bnquery::encode(target, evidence, options))
    }

    fn draw(&self, query: Option<&str>, keywords: &Bound<PyDict>) -> Fallible<(String, Vec<String>)> {
        let (picture, warnings) = self.run(keywords, |evidence, options| bnquery::draw(query, evidence, options))?;
        Ok((picture.svg, [warnings, sentences(&picture.marginals.warnings)].concat()))
    }

    /// Calls `on_listening` with the address, and serves until it is interrupted.
    fn view(&self, port: u16, on_listening: &Bound<PyAny>, keywords: &Bound<PyDict>) -> Fallible<()> {
        let settings = Settings::read(keywords)?;
        let network = self.asked(keywords.py(), &settings)?;
        let evidence = evidence_of(keywords.py(), &settings, &network)?;
        let viewer = Viewer::bind(port)?;
        on_listening.call1((viewer.url(),))?;
        patiently(keywords.py(), &settings, |options| viewer.serve(&evidence, options))
    }

    fn convert(&self, py: Python, path: PathBuf, lossy: bool) -> Fallible<Vec<String>> {
        Ok(sentences(&py.detach(|| if lossy { self.0.save_lossy(path) } else { self.0.save(path) })?))
    }

    fn discretise(&self, bins: usize, keywords: &Bound<PyDict>) -> Fallible<Self> {
        Ok(Self(Arc::new(self.run(keywords, |_, options| bnquery::discretise(&self.0, bins, options))?.0)))
    }

    fn evaluate(
        &self,
        out: PathBuf,
        name: &str,
        queries: u64,
        sweep: bool,
        resume: bool,
        keywords: &Bound<PyDict>,
    ) -> Fallible<(String, Vec<String>)> {
        let evaluation = Evaluation { name, queries, sweep, out: &out, resume, shard: Shard::WHOLE };
        let warnings = Mutex::new(Vec::new());
        let warn =
            |warning: &bnquery::Warning| warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning.clone());
        let (summary, _) = self.run(keywords, |_, options| evaluation.run(&self.0, options, warn))?;
        Ok((summary, sentences(&warnings.into_inner().unwrap_or_default())))
    }

    fn sample(&self, count: u64, keywords: &Bound<PyDict>) -> Fallible<(Drawn, Vec<String>)> {
        self.run(keywords, |evidence, options| tables::sample(&self.0, evidence, count, options))
    }

    fn read(&self, cases: &Cases, keywords: &Bound<PyDict>) -> Fallible<(Cases, Vec<Column>, bool)> {
        Ok(self.run(keywords, |_, options| tables::read(cases, &self.0, options))?.0)
    }

    /// `task` is `batch`, `predict` or `joint`. `is_detailed` adds P(evidence) to the first, and confidence to the others.
    fn answer_rows(
        &self,
        task: &str,
        is_detailed: bool,
        queries: Vec<String>,
        cases: &Cases,
        keywords: &Bound<PyDict>,
    ) -> Fallible<(Answers, Vec<String>)> {
        let keywords = &keywords.copy()?;
        let reasons = keywords.call_method1("pop", ("reasons", 0))?.extract()?;
        let task = match task {
            "batch" => Task::Posteriors { probability: is_detailed },
            _ => Task::Predict { joint: task == "joint", confidence: is_detailed, reasons },
        };
        self.run(keywords, |evidence, options| tables::answers(task, &names(&queries), cases, evidence, options))
    }

    fn transition(&self) -> Option<Self> {
        Some(Self(Arc::new(self.0.transition()?.clone())))
    }

    fn has_sequences(&self) -> bool {
        self.0.transition().is_some_and(|step| !step.variables().iter().any(bnquery::Variable::is_decision))
    }

    /// The variables by which sequences are read.
    fn nodes(&self) -> Fallible<Self> {
        Ok(Self(Arc::new(internal::nodes_of(&self.0)?)))
    }

    fn track<'py>(&self, asked: Asked, cases: &Cases, keywords: &Bound<'py, PyDict>) -> Fallible<Followed<'py>> {
        let (.., (_, ahead, _)) = asked;
        let tracked = self.run(keywords, |_, options| tracking::track(&self.0, asked, &cases.0, options))?.0;
        Ok(tracking::as_columns(keywords.py(), tracked, ahead > 0)?)
    }

    fn score(&self, query: Option<&str>, cases: &Cases, keywords: &Bound<PyDict>) -> Fallible<Report> {
        self.report(keywords, |evidence, options| bnquery::score(query, &cases.0, evidence, options))
    }

    fn cross_validate(
        &self,
        query: Option<&str>,
        cases: &Cases,
        folds: usize,
        learning: &Bound<PyDict>,
        keywords: &Bound<PyDict>,
    ) -> Fallible<Report> {
        let learning = from_keywords(learning)?;
        self.report(keywords, |shared, options| {
            bnquery::cross_validate(query, &cases.0, shared, folds, &learning, options)
        })
    }

    /// The sums of some of the cases, for `score_parts` in any process.
    fn score_part(&self, query: Option<&str>, cases: &Cases, keywords: &Bound<PyDict>) -> Fallible<String> {
        let work = |evidence: &Evidence, options: &Options| {
            let mut metrics = Metrics::new(query, evidence)?;
            metrics.add_cases(&cases.0, evidence, options)?;
            Ok(serde_json::json!(metrics).to_string())
        };
        Ok(self.run(keywords, work)?.0)
    }

    fn score_parts(
        &self,
        query: Option<&str>,
        parts: Vec<String>,
        seconds: f64,
        keywords: &Bound<PyDict>,
    ) -> Fallible<Report> {
        self.report(keywords, |evidence, _| {
            let mut metrics = Metrics::new(query, evidence)?;
            for part in parts {
                metrics.join(serde_json::from_str(&part).map_err(|error| Error::Options(error.to_string()))?);
            }
            metrics.performance(seconds)
        })
    }
}
