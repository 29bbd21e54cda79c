//! What setting one variable does to another, beside what is seen when it is merely observed.

mod adjustment;
mod averaging;
mod equivalent;
mod from_cases;
mod modelled;
mod study;

use std::time::Instant;

use clap::Args;
use derive_setters::Setters;
pub use from_cases::variables_of;
use serde::{Deserialize, Serialize};

use crate::evidence::Evidence;
use crate::formats::cases::Cases;
use crate::method::{Method, Options};
use crate::network::{Network, Notation, Variable};
use crate::question::Target;
use crate::support::{Error, InputError, Result, Status, Warning};

/// The query under one state of the cause: a probability for each outcome, or a single mean or slope.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Response {
    /// It is `None` if the cause is continuous. The figures are then slopes.
    pub state: Option<String>,
    /// When the cause is set.
    pub set: Vec<f64>,
    /// When it is merely observed. Nothing, if it never is.
    pub seen: Option<Vec<f64>>,
    /// The ends of the 90 % interval of `set`, if it comes from cases.
    pub interval: Option<[Vec<f64>; 2]>,
}

/// One state of the cause against the reference, or one more unit of a continuous cause. Each figure is by outcome.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Contrast {
    /// The state and the reference, unless the cause is continuous.
    pub states: Option<[String; 2]>,
    /// When the cause is set.
    pub difference: Vec<f64>,
    /// The same as a ratio, for probabilities.
    pub ratio: Option<Vec<f64>>,
    /// The difference when the cause is merely observed.
    pub seen: Option<Vec<f64>>,
    /// The ends of the 90 % interval of `difference`, if it comes from cases. It spans those of all equivalent graphs.
    pub interval: Option<[Vec<f64>; 2]>,
    /// The least and the greatest `difference`, if equivalent graphs disagree.
    pub range: Option<[Vec<f64>; 2]>,
}

impl Contrast {
    fn all(responses: &[Response], reference: usize, are_probabilities: bool) -> Vec<Self> {
        let base = &responses[reference];
        let combined = |own: &[f64], base: &[f64], combine: fn(f64, f64) -> f64| -> Vec<f64> {
            own.iter().zip(base).map(|(&own, &base)| combine(own, base)).collect()
        };
        let against = |own: &Response| {
            let states = own.state.clone().zip(base.state.clone()).map(<[String; 2]>::from);
            let subtract: fn(f64, f64) -> f64 = if states.is_some() { |own, base| own - base } else { |own, _| own };
            let has_ratio = are_probabilities && states.is_some() && base.set.iter().all(|&share| share > 0.0);
            Self {
                difference: combined(&own.set, &base.set, subtract),
                ratio: has_ratio.then(|| combined(&own.set, &base.set, |own, base| own / base)),
                seen: own.seen.as_ref().zip(base.seen.as_ref()).map(|(own, base)| combined(own, base, subtract)),
                states,
                interval: None,
                range: None,
            }
        };
        responses.iter().filter(|own| own.state.is_none() || own.state != base.state).map(against).collect()
    }
}

/// What [`effect_with`] compares, and in whom. Each field is also an option of the command, and a method that sets it.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize, Setters)]
#[command(about = None, long_about = None)]
#[serde(default, deny_unknown_fields)]
#[setters(strip_option, into)]
#[non_exhaustive]
#[must_use]
pub struct Comparison {
    /// A column that came before the cause, in place of --net; may be repeated; `*` is all other columns
    #[arg(long, value_name = "COLUMN")]
    pub adjust: Vec<String>,
    /// The effect on those whose cause has this state, such as the treated
    #[arg(long, value_name = "STATE")]
    pub among: Option<String>,
    /// The state that the others are compared with [default: the first]
    #[arg(long, value_name = "STATE")]
    pub reference: Option<String>,
    /// The column that names the individual or the cluster of each row
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
}

impl Comparison {
    /// Returns the places of `among` and of `reference`.
    fn states(&self, cause: &Variable) -> Result<[Option<usize>; 2]> {
        let place = |state: &Option<String>| match state {
            Some(_) if cause.is_continuous() => Err(Error::Options(format!(
                "`{}` is a number, and has no state for --among or --reference",
                cause.name()
            ))),
            Some(state) => Ok(Some(cause.state(state, Notation::default(), &mut Vec::new())?.index())),
            None => Ok(None),
        };
        Ok([place(&self.among)?, place(&self.reference)?])
    }
}

/// What [`effect`] found. It assumes that no common cause is missing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CausalEffect {
    /// The variable that is set.
    pub cause: String,
    /// As it was asked.
    pub query: String,
    /// The query's. A continuous one has none.
    pub outcomes: Vec<String>,
    /// Under the network's own arcs.
    pub effects: Vec<Response>,
    /// The differences between those.
    pub contrasts: Vec<Contrast>,
    /// The state of the cause in those whom the effect is about, unless it is about all.
    pub among: Option<String>,
    /// How many cases it was estimated from, if from cases.
    pub cases: Option<f64>,
    /// The columns that were held equal.
    pub adjusted_for: Vec<String>,
    /// The share of those cases that almost never get one of the cause's states.
    pub outside_overlap: Option<f64>,
    /// If not, the effect is 0 by the arcs alone.
    pub has_path: bool,
    /// Under Markov equivalent graphs that disagree with those, each with the parents that it gives the cause.
    pub alternatives: Vec<(Vec<String>, Vec<Response>)>,
    /// The arcs, from parent to child, whose directions would settle that.
    pub unsettled: Vec<[String; 2]>,
    /// Exact, unless some figure is an estimate.
    pub method: Method,
    /// Why the work stopped.
    pub status: Status,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
}

impl CausalEffect {
    /// Takes in the contrasts of an equivalent graph.
    fn widen(&mut self, others: &[Contrast]) {
        let spanning = |[lows, highs]: &mut [Vec<f64>; 2], [low, high]: [&Vec<f64>; 2]| {
            lows.iter_mut().zip(low).for_each(|(own, other)| *own = own.min(*other));
            highs.iter_mut().zip(high).for_each(|(own, other)| *own = own.max(*other));
        };
        for (own, other) in self.contrasts.iter_mut().zip(others) {
            let (point, other_point) = ([(); 2].map(|()| own.difference.clone()), [&other.difference; 2]);
            spanning(own.range.get_or_insert(point.clone()), other_point);
            if self.outside_overlap.is_some() {
                spanning(
                    own.interval.get_or_insert(point),
                    other.interval.as_ref().map_or(other_point, <[_; 2]>::each_ref),
                );
            }
        }
    }
}

/// Whether its arcs were chosen to predict one column, with no regard to causes.
fn is_for_predicting(network: &Network) -> bool {
    let options = network.provenance.as_ref().map(|own| &own.options);
    let has = |key: &&str| options.is_some_and(|options| options.contains_key(*key));
    has(&"query") && !["tier", "require", "forbid", "arcs", "max_parents", "hidden", "bootstrap"].iter().any(has)
}

/// The causal effect of `cause` on `query`, which is as in [`query`](crate::query). With `cases` it is estimated from
/// them, and the network only says what to adjust for.
///
/// # Errors
/// As for [`effect_with`].
pub fn effect(
    cause: &str,
    query: &str,
    cases: Option<&Cases>,
    evidence: &Evidence,
    options: &Options,
) -> Result<CausalEffect> {
    effect_with(cause, query, cases, &Comparison::default(), evidence, options)
}

/// The same as [`effect`], for another comparison than the usual one.
///
/// # Errors
/// As for [`query`](crate::query). [`Error::Input`] for a cause that is the query or has a finding, and for cases that
/// cannot be read or cannot show the effect. [`Error::Options`] if the arcs do not say what came first.
pub fn effect_with(
    cause: &str,
    query: &str,
    cases: Option<&Cases>,
    comparison: &Comparison,
    evidence: &Evidence,
    options: &Options,
) -> Result<CausalEffect> {
    let started = Instant::now();
    let budget = options.start()?;
    let network = evidence.network;
    network.require_arcs("an effect")?;
    let (cause, target) = (network.variable(cause)?, Target::parse(network, query)?);
    let name = network[cause].name();
    if cause == target.variable || evidence.findings.contains_key(&cause) || evidence.measurements.contains_key(&cause)
    {
        return Err(InputError::new(format!("the cause `{name}` cannot also be the query, or have a finding")).into());
    }
    if comparison.adjust.is_empty() && is_for_predicting(network) {
        return Err(Error::Options(
            "this network was learned for predicting, so its arcs show no causes; learn one with --tier, or name what \
             came before the cause with --adjust"
                .to_owned(),
        ));
    }
    let [among, reference] = comparison.states(&network[cause])?;
    let mut found = CausalEffect {
        cause: name.to_owned(),
        query: query.to_owned(),
        outcomes: target.outcome_names(network),
        effects: Vec::new(),
        contrasts: Vec::new(),
        among: among.map(|state| network[cause].states()[state].clone()),
        cases: None,
        adjusted_for: Vec::new(),
        outside_overlap: None,
        has_path: true,
        alternatives: Vec::new(),
        unsettled: Vec::new(),
        method: Method::Exact,
        status: Status::Complete,
        seconds: 0.0,
        warnings: Vec::new(),
    };
    match cases {
        Some(cases) => {
            from_cases::estimate(&mut found, (cause, &target), (cases, comparison), evidence, options.seed, &budget)?
        }
        None if among.is_some() || comparison.id.is_some() || !comparison.adjust.is_empty() => {
            return Err(Error::Options("--adjust, --among and --id need --cases".to_owned()));
        }
        None => modelled::compute(&mut found, (cause, target), reference.unwrap_or(0), evidence, options, &budget)?,
    }
    Ok(CausalEffect { seconds: started.elapsed().as_secs_f64(), ..found })
}
