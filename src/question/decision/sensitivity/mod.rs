//! Which entries of the tables a posterior hangs on.
//!
//! As one entry moves, and the rest of its row in proportion, the mass of each state of the query is linear in it
//! (Coupé and van der Gaag, 2002). Two propagations give the slopes for all entries. Where an entry makes another state
//! the most probable takes one propagation for each state of the query, or two for each entry, whichever is fewer.

mod tornado;

use crate::evidence::Evidence;
use crate::factor::{log_sum, place_of_largest};
use crate::method::{Families, Method, Options, check_possible, log_joint};
use crate::network::{Finding, Network, StateId, VarId};
use crate::prune;
use crate::question::{Target, answered};
use crate::support::{Budget, Error, Result, Status, unless_impossible};
use tornado::tornado;

/// Stands in for a 0, whose slope could not be told from its posterior otherwise.
const NEARLY_ZERO: f64 = 1e-300;
/// An entry that moves the posterior less than this, for each unit, is left out.
const LEAST_EFFECT: f64 = 1e-12;
const BYTES_PER_EFFECT: f64 = 200.0;

/// How a posterior depends on the entries of the tables.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The query's place in [`Network::variables`].
    pub variable: usize,
    /// The place of its state.
    pub state: usize,
    /// That state's, or the mean of a number.
    pub posterior: f64,
    /// How far each entry is moved.
    pub spread: f64,
    /// The entries that have any effect, the largest swing first.
    pub entries: Vec<Effect>,
    /// In place of the entries, for a number or in a network with numbers or equations. The largest swing comes first.
    pub inputs: Option<Vec<Input>>,
    /// Exact, unless some figure is an estimate.
    pub method: Method,
    /// Why the work stopped.
    pub status: Status,
    /// With `inputs`: the query's name, and the event in words unless the figure is a mean.
    pub(crate) subject: (String, Option<String>),
    /// The time taken.
    pub seconds: f64,
}

/// What one ancestor of the query does to its mean or its probability.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Input {
    /// Its place in [`Network::variables`].
    pub variable: usize,
    /// The figure with a number at its 10th percentile, or with a variable in the state that makes it least.
    pub low: f64,
    /// The figure at the 90th percentile, or in the state that makes it greatest.
    pub high: f64,
    /// Those two values or states.
    pub at: [String; 2],
}

/// What one entry does to a posterior. Variables and states are given by their places.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Effect {
    /// Whose table it is in.
    pub variable: usize,
    /// Its state.
    pub state: usize,
    /// Each parent with its state.
    pub parents: Vec<(usize, usize)>,
    /// As it is now.
    pub value: f64,
    /// The slope of the posterior, there.
    pub slope: f64,
    /// The least posterior as the entry moves by up to the spread, within 0 and 1.
    pub low: f64,
    /// The greatest.
    pub high: f64,
    /// The nearest value at which another state of the query becomes the most probable.
    pub flips_at: Option<f64>,
}

/// An entry of a variable's table, by its place there.
#[derive(Clone, Copy)]
struct Entry {
    id: VarId,
    place: usize,
}

/// An entry's effect, before it is put into the public form.
struct Swing {
    entry: Entry,
    slope: f64,
    low: f64,
    high: f64,
}

/// The evidence, about a network that has `NEARLY_ZERO` for each 0. All masses are shares of P(evidence).
struct Analysis<'a> {
    query: VarId,
    evidence: Evidence<'a>,
    log_evidence: f64,
    /// The mass of each state of the query.
    masses: Vec<f64>,
    budget: &'a Budget,
}

fn without_zeros(network: &Network) -> Network {
    let mut positive = network.clone();
    for id in network.ids().filter(|&id| network[id].factor().has_zeros && !network[id].is_decision()) {
        positive.set_entries(id, &network[id].entries().iter().map(|entry| entry.max(NEARLY_ZERO)).collect::<Vec<_>>());
    }
    positive
}

/// The evidence with only some states left to a variable. Nothing, if it allows none of them.
fn restricted<'n>(evidence: &Evidence<'n>, id: VarId, is_kept: impl Fn(usize) -> bool) -> Option<Evidence<'n>> {
    let earlier = |state| evidence.findings.get(&id).map_or(1.0, |finding| finding.weight_of(state));
    let weight = |state: StateId| if is_kept(state.index()) { earlier(state) } else { 0.0 };
    let weights: Vec<f64> = evidence.network[id].state_ids().map(weight).collect();
    let mut restricted = weights.iter().any(|&weight| weight > 0.0).then(|| evidence.clone())?;
    if !evidence.is_observed(id) {
        restricted.findings.insert(id, Finding::Likelihood(weights));
    }
    Some(restricted)
}

/// ln P(state, evidence) for each state of the query.
fn log_masses(query: VarId, evidence: Option<Evidence>, states: usize, budget: &Budget) -> Result<Vec<f64>> {
    let logs = evidence.as_ref().map(|evidence| unless_impossible(log_joint(evidence, query, budget)));
    Ok(logs.transpose()?.flatten().unwrap_or_else(|| vec![f64::NEG_INFINITY; states]))
}

impl<'a> Analysis<'a> {
    fn new(query: VarId, evidence: Evidence<'a>, budget: &'a Budget) -> Result<Self> {
        let logs = log_masses(query, Some(evidence.clone()), evidence.network[query].states().len(), budget)?;
        let log_evidence = log_sum(logs.iter().copied());
        let masses = logs.iter().map(|log| (log - log_evidence).exp()).collect();
        Ok(Self { query, evidence, log_evidence, masses, budget })
    }

    /// By variable and entry, how fast the mass of some states of the query changes as that entry rises and the rest of
    /// its row makes room. A table that plays no part has no entries.
    fn rates(&self, is_counted: impl Fn(usize) -> bool) -> Result<Vec<Vec<f64>>> {
        let network = self.evidence.network;
        let mut by_variable = vec![Vec::new(); network.size()];
        let Some(side) = restricted(&self.evidence, self.query, is_counted) else { return Ok(by_variable) };
        let Some(families) = unless_impossible(Families::new(&side, &[], self.budget))? else { return Ok(by_variable) };
        for (id, logs) in families.entries {
            let entries = network[id].entries();
            let mut masses = vec![0.0; entries.len()];
            for (place, log) in logs {
                masses[place] = (log + families.log_evidence - self.log_evidence).exp();
            }
            let width = network[id].states().len();
            for (row, masses) in entries.chunks(width).zip(masses.chunks(width)) {
                let rest = sums_of_others(row).into_iter().zip(sums_of_others(masses));
                for ((entry, mass), (other_entries, other_masses)) in row.iter().zip(masses).zip(rest) {
                    by_variable[id.0].push(mass / entry - other_masses / other_entries);
                }
            }
        }
        Ok(by_variable)
    }

    /// The same for one entry, and each state of the query.
    fn rates_of(&self, Entry { id, place }: Entry) -> Result<Vec<f64>> {
        let network = self.evidence.network;
        let width = network[id].states().len();
        let mut in_row = Some(self.evidence.clone());
        for (parent, state) in network.row_states(&network[id].factor().parents, place / width) {
            in_row = in_row.and_then(|evidence| restricted(&evidence, parent, |candidate| candidate == state.index()));
        }
        let row = &network[id].entries()[place - place % width..][..width];
        let mut rates = vec![0.0; self.masses.len()];
        for (is_entry, divisor) in [(true, row[place % width]), (false, -sums_of_others(row)[place % width])] {
            let side = in_row.as_ref().and_then(|restricted_row| {
                restricted(restricted_row, id, |state| (state == place % width) == is_entry)
            });
            let logs = log_masses(self.query, side, rates.len(), self.budget)?;
            for (rate, log) in rates.iter_mut().zip(logs) {
                *rate += (log - self.log_evidence).exp() / divisor;
            }
        }
        Ok(rates)
    }

    /// The `most` entries with the largest swings, the largest first.
    fn swings(&self, asked: usize, spread: f64, most: usize) -> Result<Vec<Swing>> {
        let network = self.evidence.network;
        let mass = self.masses[asked];
        let of_asked = self.rates(|state| state == asked)?;
        let of_others = self.rates(|state| state != asked)?;
        let mut swings = Vec::new();
        let keep_largest = |swings: &mut Vec<Swing>| {
            // Rounded, so that the two entries of a row with two states stay in their order.
            swings.sort_by(|a, b| ((b.high - b.low) as f32).total_cmp(&((a.high - a.low) as f32)));
            swings.truncate(most);
        };
        for id in network.ids().filter(|&id| network[id].states().len() > 1 && !network[id].is_decision()) {
            self.budget.check()?;
            for (place, &value) in network[id].entries().iter().enumerate() {
                let rate = rate_at(&of_asked, Entry { id, place });
                let total_rate = rate + rate_at(&of_others, Entry { id, place });
                let slope = rate - mass * total_rate;
                if slope.abs() <= LEAST_EFFECT * rate.abs().max(mass) {
                    continue;
                }
                let changes = [-spread.min(value), spread.min(1.0 - value)];
                let [down, up] = changes.map(|change| posterior_after(change, mass, rate, total_rate));
                swings.push(Swing { entry: Entry { id, place }, slope, low: down.min(up), high: down.max(up) });
                if swings.len() > most.saturating_mul(2).max(1024) {
                    keep_largest(&mut swings);
                }
            }
            self.budget.admit(BYTES_PER_EFFECT * swings.len() as f64)?;
        }
        keep_largest(&mut swings);
        Ok(swings)
    }

    /// For each entry, the least change that makes another state of the query the most probable.
    fn flips(&self, entries: &[Entry]) -> Result<Vec<Option<f64>>> {
        let leader = place_of_largest(&self.masses);
        let mut nearest: Vec<Option<f64>> = vec![None; entries.len()];
        let mut compare = |place: usize, state: usize, gain: f64| {
            let Entry { id, place: in_table } = entries[place];
            let change = (self.masses[leader] - self.masses[state]) / gain;
            let value = self.evidence.network[id].entries()[in_table] + change;
            // At an end of the range the other state could only draw level.
            let goes_on = if gain > 0.0 { value < 1.0 - 1e-9 } else { value > 1e-9 };
            if gain.abs() > LEAST_EFFECT && goes_on && nearest[place].is_none_or(|closest| change.abs() < closest.abs())
            {
                nearest[place] = Some(change);
            }
        };
        if 2 * entries.len() < self.masses.len() {
            for (place, &entry) in entries.iter().enumerate() {
                let rates = self.rates_of(entry)?;
                for (state, rate) in rates.iter().enumerate() {
                    compare(place, state, rate - rates[leader]);
                }
            }
            return Ok(nearest);
        }
        let of_leader = self.rates(|state| state == leader)?;
        for state in (0..self.masses.len()).filter(|&state| state != leader) {
            self.budget.check()?;
            let rates = self.rates(|candidate| candidate == state)?;
            for (place, &entry) in entries.iter().enumerate() {
                compare(place, state, rate_at(&rates, entry) - rate_at(&of_leader, entry));
            }
        }
        Ok(nearest)
    }
}

fn rate_at(rates: &[Vec<f64>], Entry { id, place }: Entry) -> f64 {
    rates[id.0].get(place).copied().unwrap_or(0.0)
}

/// For each number, the sum of all others. Subtracting it from the total would lose the tiny ones.
fn sums_of_others(numbers: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; numbers.len()];
    let mut before = 0.0;
    let mut after = 0.0;
    for place in 0..numbers.len() {
        let mirrored = numbers.len() - 1 - place;
        sums[place] += before;
        sums[mirrored] += after;
        before += numbers[place];
        after += numbers[mirrored];
    }
    sums
}

/// Where the change rules the evidence out, the limit.
fn posterior_after(change: f64, mass: f64, rate: f64, total_rate: f64) -> f64 {
    let total = 1.0 + change * total_rate;
    if total <= 1e-9 {
        return mass;
    }
    let changed = mass + change * rate;
    // All that is left of a mass that cancels is rounding.
    if changed < LEAST_EFFECT * mass { 0.0 } else { (changed / total).min(1.0) }
}

/// What each entry of the tables does to the posterior of `VAR=STATE`, or of the most probable state of `VAR`, when it
/// moves by up to `spread` and the rest of its row in proportion. With [`Options::k`], only so many are listed.
/// For a number, or in a network with numbers or equations, it lists what each input does instead.
///
/// # Errors
/// As for [`query`](crate::query) by exact inference; [`Error::Options`] unless the spread is above 0 and at most 1.
pub fn sensitivity(target: &str, spread: f64, evidence: &Evidence, options: &Options) -> Result<Sensitivity> {
    if !(spread > 0.0 && spread <= 1.0) {
        return Err(Error::Options("the spread must be above 0 and at most 1".to_owned()));
    }
    evidence.network.require_arcs("a sensitivity analysis")?;
    if let Some(extended) = evidence.network.with_utilities_as_numbers(&[target])? {
        return sensitivity(target, spread, &evidence.about(&extended), options);
    }
    if evidence.network.is_mixed() {
        let target = Target::parse(evidence.network, target)?;
        let (tornado, seconds) = answered(evidence, options, |budget| tornado(target, evidence, options, budget))?;
        return Ok(Sensitivity { seconds, ..tornado });
    }
    let Target { variable, state, .. } =
        Target::parse(evidence.network, target)?.without_range("a sensitivity analysis")?;
    evidence.require_directions_for_evidence(&[variable])?;
    prune::require_decisions_before(evidence, Some(variable))?;
    let network = evidence.network.with_full_tables()?;
    let (sensitivity, seconds) = answered(evidence, options, |budget| {
        check_possible(&prune::for_evidence(evidence, budget)?, budget)?;
        let positive = without_zeros(&network);
        let analysis = Analysis::new(variable, evidence.about(&positive), budget)?;
        let state = state.map_or_else(|| place_of_largest(&analysis.masses), |state| state.index());
        let swings = analysis.swings(state, spread, options.sensitive_entries())?;
        let flips = analysis.flips(&swings.iter().map(|swing| swing.entry).collect::<Vec<_>>())?;
        let mut entries = Vec::new();
        for (Swing { entry: Entry { id, place }, slope, low, high }, change) in swings.into_iter().zip(flips) {
            let width = network[id].states().len();
            let given = network.row_states(&network[id].factor().parents, place / width);
            let parents = given.iter().map(|(id, state)| (id.0, state.index())).collect();
            let value = network[id].entries()[place];
            let flips_at = change.map(|change| value + change);
            entries.push(Effect { variable: id.0, state: place % width, parents, value, slope, low, high, flips_at });
        }
        let posterior = if analysis.masses[state] < 1e10 * NEARLY_ZERO { 0.0 } else { analysis.masses[state] };
        Ok(Sensitivity {
            variable: variable.0,
            state,
            posterior,
            spread,
            entries,
            inputs: None,
            method: Method::Exact,
            status: Status::Complete,
            subject: Default::default(),
            seconds: 0.0,
        })
    })?;
    Ok(Sensitivity { seconds, ..sensitivity })
}
