//! How to learn.

use clap::{Args, FromArgMatches, ValueEnum};
use derive_setters::Setters;
use serde::{Deserialize, Serialize};

use crate::network::equation::Likelihood;
use crate::network::{MOST_LAGS, Variable};
use crate::sequence::reading::KeyNames;
use crate::support::{Error, Result};

/// The most steps of EM, for a network that is only compared or counted.
const MOST_QUICK_STEPS: usize = 25;

/// Where a column must be cut and no number is given.
pub(crate) const USUAL_BINS: usize = 5;

/// The most steps of a season, and of a forecast that is validated.
const MAX_STEPS: usize = 100_000;

/// The most states of a column, and so the most intervals.
pub(super) const MOST_STATES: usize = 256;

/// What makes one graph better than another.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ValueEnum, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// BDeu for tables and BIC for regressions, less a price for each arc that grows with the number of columns.
    #[default]
    Sparse,
    /// ln P(cases | graph), under the prior.
    Bdeu,
    /// The best log-likelihood, less half of ln(cases) for each free parameter.
    Bic,
    /// The quotient normalised maximum likelihood (Silander et al., 2018), which needs no prior.
    Qnml,
}

impl Criterion {
    /// Returns the name used on the command line and in JSON.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How the user wants a column read, whatever it looks like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Override<'a> {
    Ignore,
    Category,
    Number,
    Cuts(&'a [String]),
}

/// The number of states of a hidden variable. Without a number, BIC chooses it.
pub type Classes = Option<usize>;

/// Settings for [`learn`](crate::learn) and [`fit`](crate::fit). Each field is also an option of the command, a
/// keyword of Python, and a method that sets it.
#[derive(Debug, Clone, Args, Serialize, Deserialize, Setters)]
#[command(about = None, long_about = None)]
#[serde(default, deny_unknown_fields)]
#[setters(strip_option)]
#[non_exhaustive]
#[must_use]
pub struct Learning {
    /// Insist that measurements stay numbers, whatever the format of the network
    #[arg(long, help_heading = "Columns")]
    pub continuous: bool,
    /// Leave this column out; may be repeated, like the next three
    #[arg(long, value_name = "COLUMN", help_heading = "Columns")]
    pub ignore: Vec<String>,
    /// Make a state of each distinct value of this column
    #[arg(long, value_name = "COLUMN", help_heading = "Columns")]
    pub category: Vec<String>,
    /// Take this column for measurements
    #[arg(long, value_name = "COLUMN", help_heading = "Columns")]
    pub number: Vec<String>,
    /// Cut this column at these numbers or dates
    #[arg(long, value_name = "COLUMN=10,20,50", value_parser = parse_cuts, help_heading = "Columns")]
    pub cuts: Vec<(String, Vec<String>)>,
    /// Cut every column of measurements into so many intervals [default: they stay numbers]
    #[arg(long, value_name = "N", help_heading = "Columns")]
    pub bins: Option<usize>,
    /// The distribution of a number: normal, positive or count; may be repeated
    #[arg(long, value_name = "COLUMN=FAMILY", value_parser = parse_family, help_heading = "Columns")]
    pub family: Vec<(String, Likelihood)>,

    /// The Dirichlet prior's equivalent sample size: as if so many more cases filled each table evenly; 0 is plain counting
    #[arg(long, default_value_t = 1.0, value_name = "N", help_heading = "Tables")]
    pub prior: f64,
    /// Centre that prior on the given network's own probabilities instead
    #[arg(long, help_heading = "Tables")]
    pub update: bool,
    /// Leave this variable's numbers as the given network has them, or with X:mean all but its spread; may be repeated
    #[arg(long, value_name = "VAR[:mean]", help_heading = "Tables")]
    pub keep: Vec<String>,
    /// The most steps of EM from one start
    #[arg(long, default_value_t = 1000, value_name = "N", help_heading = "Tables")]
    pub max_iterations: usize,

    /// What graphs are ranked by [default: sparse, or bic with --bootstrap]
    #[arg(long, help_heading = "Arcs")]
    pub score: Option<Criterion>,
    /// The most parents of a variable [default: 3, or with numbers as many as can be searched]
    #[arg(long, value_name = "N", help_heading = "Arcs")]
    pub max_parents: Option<usize>,
    /// Add a latent class with K states, or as many as fit best; it clusters the rows
    #[arg(long, value_name = "NAME=K|auto", value_parser = parse_hidden, help_heading = "Arcs")]
    pub hidden: Vec<(String, Classes)>,
    /// An arc that must be there; `*` is any variable; may be repeated
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], help_heading = "Arcs")]
    #[setters(skip)]
    pub require: Vec<String>,
    /// An arc that must not be there, in the same way
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], help_heading = "Arcs")]
    #[setters(skip)]
    pub forbid: Vec<String>,
    /// Lists of variables, the earliest first. No arc goes from a later tier to an earlier one.
    #[arg(skip)]
    pub tier: Vec<Vec<String>>,
    /// The whole graph, as pairs of a parent and a child. Only the states and the tables are then learned.
    #[arg(skip)]
    pub arcs: Option<Vec<[String; 2]>>,

    /// Learn a dynamic network, whose arcs reach back up to so many steps; X[-1] is X one step back
    #[arg(long, value_name = "N", help_heading = "Sequences")]
    pub lags: Option<usize>,
    /// The length of a season in steps, in place of --lags; may be repeated [default: by the calendar or the cases]
    #[arg(long, value_name = "N", help_heading = "Sequences")]
    pub season: Vec<usize>,
    /// The column of evenly spaced numbers or dates; alone, it has the lags chosen, a season among them
    #[arg(long, value_name = "COLUMN", help_heading = "Sequences")]
    #[setters(into)]
    pub time: Option<String>,
    /// The column that separates sequences; without time, its rows stay in one fold and in one draw of the bootstrap
    #[arg(long, value_name = "COLUMN", help_heading = "Sequences")]
    #[setters(into)]
    pub id: Option<String>,
    /// A hidden Markov model, whose hidden variable `state` has K states, or as many as fit best
    #[arg(long, value_name = "K|auto", help_heading = "Sequences")]
    #[setters(into)]
    pub hmm: Option<String>,

    /// Learn for predicting this column, or with `*` any column; cross-validation chooses the kind of network
    #[arg(long, value_name = "COLUMN", help_heading = "Predicting and validating")]
    #[setters(into)]
    pub query: Option<String>,
    /// Also validate the whole procedure, in so many folds
    #[arg(long, value_name = "N", help_heading = "Predicting and validating")]
    pub folds: Option<usize>,
    /// With --folds and sequences, also validate forecasts up to so many steps ahead
    #[arg(long, value_name = "N", help_heading = "Predicting and validating")]
    pub ahead: Option<usize>,
    /// Give each arc's strength in so many resamples, and save their consensus
    #[arg(long, value_name = "N", help_heading = "Predicting and validating")]
    pub bootstrap: Option<usize>,

    /// Whether a good graph will do, from one start and without a proof.
    #[arg(skip)]
    #[serde(skip)]
    #[setters(skip)]
    pub(crate) is_quick: bool,
    /// Whether the network may have only tables and Gaussians, as some formats need.
    #[arg(skip)]
    #[serde(skip)]
    #[setters(skip)]
    pub(crate) is_plain: bool,
    /// Whether the zeros of a given network are the user's knowledge.
    #[arg(skip)]
    #[serde(skip)]
    #[setters(skip)]
    pub(crate) keeps_zeros: bool,
    /// Their columns are read by these variables, rather than guessed.
    #[arg(skip)]
    #[serde(skip)]
    #[setters(skip)]
    pub(crate) fixed_variables: Vec<Variable>,
}

/// The options that also apply where a network is given.
const FOR_GIVEN_ARCS: [&str; 6] = ["prior", "update", "keep", "max_iterations", "id", "time"];

fn parse_hidden(text: &str) -> Result<(String, Classes), &'static str> {
    const EXPECTED: &str = "expected a number of states or `auto`, as in --hidden kind=3 or --hmm auto";
    let (name, states) = text.rsplit_once('=').ok_or(EXPECTED)?;
    Ok((name.to_owned(), if states == "auto" { None } else { Some(states.parse().map_err(|_| EXPECTED)?) }))
}

fn parse_family(text: &str) -> Result<(String, Likelihood), &'static str> {
    let named = text.rsplit_once('=').and_then(|(column, family)| Some((column.to_owned(), family.parse().ok()?)));
    named.ok_or("expected a column and `normal`, `positive` or `count`, such as income=positive")
}

fn parse_cuts(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (column, points) = text.rsplit_once('=').ok_or("expected a column and its cut points, such as age=18,65")?;
    Ok((column.to_owned(), points.split(',').filter(|point| !point.trim().is_empty()).map(str::to_owned).collect()))
}

/// The defaults are those of a command line without options.
impl Default for Learning {
    fn default() -> Self {
        let matches = Self::augment_args(clap::Command::new("learn")).get_matches_from(["learn"]);
        Self::from_arg_matches(&matches).expect("no option is required")
    }
}

impl Learning {
    /// Adds an arc that must be there. `*` is any variable, and gives way to a rule that names the variable.
    pub fn require(mut self, from: &str, to: &str) -> Self {
        self.require.extend([from, to].map(str::to_owned));
        self
    }

    /// Adds an arc that must not be there. `*` is any variable.
    pub fn forbid(mut self, from: &str, to: &str) -> Self {
        self.forbid.extend([from, to].map(str::to_owned));
        self
    }

    pub(crate) fn criterion(&self) -> Criterion {
        // BDeu takes the repeated rows of a resample for a dependence.
        self.score.unwrap_or(if self.bootstrap.is_some() { Criterion::Bic } else { Criterion::default() })
    }

    pub(crate) fn keeps_numbers(&self) -> bool {
        self.continuous || self.bins.is_none()
    }

    pub(crate) fn steps_of_em(&self) -> usize {
        if self.is_quick { self.max_iterations.min(MOST_QUICK_STEPS) } else { self.max_iterations }
    }

    fn has_rules(&self) -> bool {
        !(self.require.is_empty() && self.forbid.is_empty() && self.tier.is_empty())
    }

    pub(crate) fn leaves_arcs_free(&self) -> bool {
        !self.has_rules() && self.arcs.is_none() && self.max_parents.is_none()
    }

    pub(crate) fn key_names(&self) -> KeyNames<'_> {
        KeyNames { id: self.id.as_deref(), time: self.time.as_deref(), finds_stride: false }
    }

    /// Returns `None` unless the network is to be dynamic.
    pub(crate) fn steps_back(&self) -> Option<usize> {
        self.lags.or((self.time.is_some() || self.hmm.is_some() || !self.season.is_empty()).then_some(1))
    }

    /// Returns each column that is not to be guessed, with how it is read.
    pub(crate) fn overrides(&self) -> impl Iterator<Item = (&String, Override<'_>)> {
        let kinds =
            [(&self.ignore, Override::Ignore), (&self.category, Override::Category), (&self.number, Override::Number)];
        let plain = kinds.into_iter().flat_map(|(columns, wish)| columns.iter().map(move |column| (column, wish)));
        let numbers = self.family.iter().map(|(column, _)| (column, Override::Number));
        plain.chain(numbers).chain(self.cuts.iter().map(|(column, points)| (column, Override::Cuts(points))))
    }

    /// Returns these settings with `hmm` spelt out as the options that it stands for.
    pub(crate) fn spelt_out(&self) -> Result<Self> {
        let mut plain = Self { hmm: None, ..self.clone() };
        let Some(states) = &self.hmm else { return Ok(plain) };
        plain.hidden.push(parse_hidden(&format!("state={states}")).map_err(|cause| Error::Options(cause.into()))?);
        plain.lags.get_or_insert(1);
        plain.max_parents.get_or_insert(1);
        Ok(plain.require("state", "*"))
    }

    /// Fails for an option that a given network leaves no room for.
    pub(crate) fn check_for_given_arcs(&self) -> Result<()> {
        let [given, usual] = [self, &Self::default()].map(|learning| serde_json::json!(learning));
        let mut keys = given.as_object().into_iter().flat_map(serde_json::Map::keys);
        match keys.find(|key| given[key] != usual[key] && !FOR_GIVEN_ARCS.contains(&key.as_str())) {
            Some(key) => Err(Error::Options(format!(
                "--{} is for learning arcs, and cannot be used with a given network",
                key.replace('_', "-")
            ))),
            None => self.check(),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.arcs.is_some() && self.has_rules() {
            return Err(Error::Options(
                "the arcs are given, so none can be required, forbidden or put in tiers".into(),
            ));
        }
        if let Some((column, _)) = self.cuts.iter().find(|(_, points)| points.is_empty()) {
            return Err(Error::Options(format!("`{column}` needs at least one cut point")));
        }
        if self.prior != 0.0 && !(1e-9..=1e15).contains(&self.prior) {
            return Err(Error::Options("the prior is 0, or a number of cases from 1e-9 to 1e15".to_owned()));
        }
        if let Some((name, _)) =
            self.hidden.iter().find(|(_, states)| !(1..=MOST_STATES).contains(&states.unwrap_or(1)))
        {
            return Err(Error::Options(format!("the hidden variable `{name}` may have 1 to {MOST_STATES} states")));
        }
        if self.hidden.iter().filter(|(_, states)| states.is_none()).count() > 1 {
            return Err(Error::Options("only one hidden variable can have its number of states chosen".to_owned()));
        }
        if self.bootstrap.is_some_and(|count| !(1..=1_000_000).contains(&count)) {
            return Err(Error::Options("the bootstrap takes 1 to 1000000 resamples".to_owned()));
        }
        if self.lags.is_some_and(|lags| !(1..=MOST_LAGS).contains(&lags)) {
            return Err(Error::Options(format!("arcs may reach back 1 to {MOST_LAGS} steps")));
        }
        if self.season.iter().any(|season| self.lags.is_some() || !(2..=MAX_STEPS).contains(season)) {
            return Err(Error::Options(format!(
                "a season has 2 to {MAX_STEPS} steps, and goes with neither --lags nor --hmm"
            )));
        }
        let validates_sequences = self.folds.is_some() && self.steps_back().is_some();
        if self.ahead.is_some_and(|steps| !validates_sequences || !(1..=MAX_STEPS).contains(&steps)) {
            return Err(Error::Options(format!(
                "--ahead takes 1 to {MAX_STEPS} steps, and needs sequences and --folds"
            )));
        }
        if self.steps_back().is_some() && self.bootstrap.is_some() {
            return Err(Error::Options(
                "the bootstrap is for independent cases; of sequences, list the best graphs with k".to_owned(),
            ));
        }
        if self.folds.is_some_and(|count| count < 2) {
            return Err(Error::Options("a validation needs at least 2 folds".to_owned()));
        }
        if self.bins.is_some_and(|bins| !(2..=MOST_STATES).contains(&bins)) {
            return Err(Error::Options(format!("a column is cut into 2 to {MOST_STATES} intervals")));
        }
        Ok(())
    }
}
