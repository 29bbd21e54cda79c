//! Keywords as options.

use std::path::PathBuf;
use std::time::Duration;

use bnquery::{Error, Method, Options, parse_size};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::de::DeserializeOwned;

use crate::errors::{Failure, Fallible};

#[derive(Default)]
pub struct Settings {
    pub options: Options,
    /// 0 for all cores.
    pub threads: usize,
    pub time_limit: Option<Duration>,
    pub methods: Vec<Method>,
    pub findings: Option<String>,
    pub evidence_file: Option<PathBuf>,
    pub interventions: Option<String>,
    pub rules: Option<String>,
    pub rules_file: Option<PathBuf>,
    pub saved_findings: bool,
    pub best_policy: bool,
    pub trust_arcs: bool,
}

pub fn named<T: DeserializeOwned>(name: &str) -> Result<T, Error> {
    serde_json::from_value(name.trim().into()).map_err(|error| Error::Options(error.to_string()))
}

pub fn names(owned: &[String]) -> Vec<&str> {
    owned.iter().map(String::as_str).collect()
}

/// Returns `None` for 0, which means no limit.
pub fn duration(seconds: f64) -> Result<Option<Duration>, Error> {
    let duration = Duration::try_from_secs_f64(seconds)
        .map_err(|_| Error::Options("a time limit is a number of seconds, 0 or more".to_owned()))?;
    Ok((!duration.is_zero()).then_some(duration))
}

/// For a value that Python could not convert.
pub fn naming_the_key(key: &str, value: &Bound<PyAny>) -> impl FnOnce(Failure) -> Failure {
    move |failure| match failure {
        Failure::Python(_) => Failure::WrongType(format!("`{key}` cannot be {value:?}")),
        other => other,
    }
}

impl Settings {
    pub fn read(keywords: &Bound<PyDict>) -> Fallible<Self> {
        let mut settings = Self::default();
        for (key, value) in keywords {
            let key: String = key.extract()?;
            if !value.is_none() || key == "time_limit" {
                settings.set(&key, &value).map_err(naming_the_key(&key, &value))?;
            }
        }
        Ok(settings)
    }

    fn set(&mut self, key: &str, value: &Bound<PyAny>) -> Fallible<()> {
        let text = || value.extract::<String>();
        let options = self.options.clone();
        match key {
            "findings" => self.findings = Some(text()?),
            "evidence_file" => self.evidence_file = Some(value.extract()?),
            "do" => self.interventions = Some(text()?),
            "rules" => self.rules = Some(text()?),
            "rules_file" => self.rules_file = Some(value.extract()?),
            "saved_findings" => self.saved_findings = value.extract()?,
            "best_policy" => self.best_policy = value.extract()?,
            "trust_arcs" => self.trust_arcs = value.extract()?,
            "threads" => self.threads = value.extract::<u16>()?.into(),
            "method" => {
                let names = text()
                    .map(|names| names.split(',').map(str::to_owned).collect())
                    .or_else(|_| value.extract::<Vec<String>>())?;
                self.methods = names.iter().map(|name| named(name)).collect::<Result<_, _>>()?;
                self.options = options.methods(self.methods.iter().copied());
            }
            "time_limit" => {
                self.time_limit = duration(value.extract::<Option<f64>>()?.unwrap_or(0.0))?;
                self.options = options.time_limit(self.time_limit);
            }
            "max_memory" => {
                self.options = options.max_memory(parse_size(&value.str()?.to_string()).map_err(Error::Options)?)
            }
            "max_table" => self.options = options.max_table(value.extract()?),
            "k" => self.options = options.k(value.extract()?),
            "engine" => self.options = options.engine(named(&text()?)?),
            "prune" => self.options = options.pruning(named(&text()?)?),
            "tolerance" => self.options = options.tolerance(value.extract()?),
            "seed" => self.options = options.seed(value.extract()?),
            _ => return Err(Failure::WrongType(format!("there is no option `{key}`"))),
        }
        Ok(())
    }
}
