//! The best choices in an influence diagram, and what it is worth to know more.

mod outlook;
mod simulated;

pub(crate) use outlook::{Outlook, Worth};

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::evidence::{Evidence, Timeline};
use crate::method::Options;
use crate::method::strategy::{self, Policy};
use crate::network::{MAX_ENTRIES, Network, VarId};
use crate::question::answered;
use crate::support::{Budget, Error, InputError, Result, Shortage, Status, Warning, schedule, some_of};

/// What to do in an influence diagram. Variables and states are given by their places.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Strategy {
    /// What following these policies earns, given the evidence, even if they are not the best.
    pub expected_utility: f64,
    /// Its 99 % interval, if it and the options' utilities had to be estimated. Otherwise they are exact.
    pub likely: Option<[f64; 2]>,
    /// The decisions that are still open, in their order.
    pub decisions: Vec<Decision>,
    /// One for each variable that was asked about.
    pub information: Vec<Information>,
    /// [`Status::Complete`] if no strategy earns more and the values of information are exact; else the limit that
    /// left either unproven.
    pub status: Status,
    /// The time taken.
    pub seconds: f64,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    /// No strategy earns more.
    pub(crate) is_proven: bool,
    /// If a policy depends on a number: the variables, with intervals as the states of that number.
    pub binned: Option<Arc<Network>>,
}

/// One decision of a [`Strategy`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Decision {
    /// Its place in [`Network::variables`].
    pub decision: usize,
    /// The variables that change the choice.
    pub depends_on: Vec<usize>,
    /// Just one of these applies to whatever can happen.
    pub policy: Vec<Choice>,
}

/// One row of a policy.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Choice {
    /// Variables and their states; the others may be in any.
    pub when: Vec<(usize, usize)>,
    /// The option to take.
    pub choose: usize,
    /// Each option with its expected utility in that case, if the later policies are followed. It is minus
    /// infinity if the option risks an outcome that is marked as impossible.
    pub options: Vec<(usize, f64)>,
}

/// The gain from knowing a variable.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Information {
    /// Its place in [`Network::variables`].
    pub variable: usize,
    /// The first decision that it does not depend on, from which on it is taken as known.
    pub decision: usize,
    /// In units of utility.
    pub value: f64,
}

impl Decision {
    fn new(policy: &Policy, risk_threshold: Option<f64>) -> Self {
        let shown = |utility: f64| match risk_threshold {
            Some(threshold) if utility < threshold => f64::NEG_INFINITY,
            _ => utility,
        };
        let mut rows = Vec::new();
        let mut used = FxHashSet::default();
        for row in policy.rows() {
            used.extend(row.when.iter().map(|(id, _)| id.0));
            rows.push(Choice {
                when: row.when.iter().map(|(id, state)| (id.0, state.index())).collect(),
                choose: row.choice.index(),
                options: row.options.iter().map(|(option, utility)| (option.index(), shown(*utility))).collect(),
            });
        }
        let depends_on = policy.family.iter().rev().map(|id| id.0).filter(|variable| used.contains(variable)).collect();
        Self { decision: policy.family[0].0, depends_on, policy: rows }
    }

    /// For each joint state of `depends_on`. Where nothing can happen, the first row's.
    fn choices(&self, network: &Network) -> Result<Vec<usize>> {
        let card = |&variable: &usize| network.variables()[variable].states().len();
        if self.depends_on.iter().chain([&self.decision]).map(card).fold(1, usize::saturating_mul) > MAX_ENTRIES {
            return Err(Error::OutOfMemory(Shortage::Table));
        }
        let mut choices =
            vec![self.policy.first().map_or(0, |row| row.choose); self.depends_on.iter().map(card).product()];
        for row in &self.policy {
            let mut places = vec![0];
            for variable in &self.depends_on {
                let count = card(variable);
                let states = row
                    .when
                    .iter()
                    .find(|condition| condition.0 == *variable)
                    .map_or(0..count, |condition| condition.1..condition.1 + 1);
                places =
                    places.iter().flat_map(|place| states.clone().map(move |state| place * count + state)).collect();
            }
            for place in places {
                choices[place] = row.choose;
            }
        }
        Ok(choices)
    }
}

fn doubt(status: Status, is_estimate: bool) -> Option<Warning> {
    if is_estimate {
        return Some(Warning::SimulatedStrategy { status });
    }
    (!status.is_finished()).then_some(Warning::UnprovenStrategy { status })
}

fn decisions_of(strategy: &strategy::Strategy, network: &Network) -> Vec<Decision> {
    let risk_threshold = network.diagram.risk_threshold();
    strategy.policies.iter().map(|policy| Decision::new(policy, risk_threshold)).collect()
}

/// Whether the policies are needed to tell if a strategy remembers what the diagram forgets.
fn may_forget(network: &Network) -> bool {
    let decisions = || network.variables().iter().filter(|variable| variable.is_decision());
    decisions().count() > 1 && decisions().any(|decision| decision.details().forgets)
}

/// The solver forgets nothing. Its best strategy is also the best of a diagram that forgets, if it uses only that
/// diagram's links. `told` is a variable that is taken as known besides.
fn require_links(decisions: &[Decision], told: Option<VarId>, network: &Network) -> Result<()> {
    let mut links = Vec::new();
    for Decision { decision, depends_on, .. } in decisions {
        let decision = VarId(*decision);
        if !network[decision].details().forgets {
            continue;
        }
        for known in depends_on.iter().copied().map(VarId) {
            if !network.known_at(decision).chain(told).any(|linked| linked == known) {
                links.push(format!("{} -> {}", network[known].name(), network[decision].name()));
            }
        }
    }
    if links.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "the best strategy uses links that the file lacks: {}. In this file a decision knows only its parents, as in \
         Hugin and pyAgrum, and a strategy that forgets is not solved; add those links, if nothing is forgotten",
        some_of(links.into_iter(), ", ")
    );
    Err(InputError::new(cause).into())
}

/// The same findings about the diagram in which the decisions have no policies.
fn unsolved<'n>(evidence: &Evidence<'n>) -> Result<Evidence<'n>> {
    let diagram = &evidence.network.diagram;
    if let Some(obstacle) = &diagram.obstacle {
        return Err(InputError::new(format!("this diagram cannot be solved: {obstacle}")).into());
    }
    if evidence.network.utility_inputs().next().is_none() && diagram.utilities.is_empty() {
        let cause = "the network has no utilities, so no choice is better than another; add some, or ask `query` \
                     with --do what a choice does";
        return Err(InputError::new(cause).into());
    }
    Ok(evidence.about(diagram.unsolved.as_ref().map_or(evidence.network, |(network, _)| network)))
}

/// The best expected utility and the policies that earn it, nothing being forgotten. A decision with a finding is
/// already taken. Each variable of `information` also gets the value of knowing it.
///
/// ```
/// # use bnquery::{Evidence, Network, Options};
/// let network = Network::load("examples/oil.xdsl")?;
/// let strategy = bnquery::decide(&["Oil"], &Evidence::new(&network), &Options::default())?;
/// assert!((strategy.expected_utility - 22.5).abs() < 1e-9 && (strategy.information[0].value - 32.5).abs() < 1e-9);
/// # Ok::<(), bnquery::Error>(())
/// ```
///
/// # Errors
/// As for [`query`](crate::query); and [`Error::Input`] for a network without utilities or with ones that are no sum
/// of tables, for unordered decisions, for a finding that depends on an open decision, and where the best strategy
/// would have to remember what the file's own tool forgets.
pub fn decide(information: &[&str], evidence: &Evidence, options: &Options) -> Result<Strategy> {
    let evidence = &unsolved(evidence)?;
    let solve = if needs_simulation(information, evidence) { simulated::decide } else { of_tables };
    let (strategy, seconds) = answered(evidence, options, |budget| solve(information, evidence, options, budget))?;
    Ok(Strategy { seconds, ..strategy })
}

fn needs_simulation(information: &[&str], evidence: &Evidence) -> bool {
    let network = evidence.network;
    let known = network.diagram.information.iter().map(|arc| arc.0);
    let told = information.iter().filter_map(|name| network.find_titled(name));
    let mut involved = network.utility_inputs().chain(known).chain(told).chain(evidence.mentioned());
    network.has_simulated || involved.any(|id| network[id].is_continuous())
}

fn of_tables(information: &[&str], evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Strategy> {
    let timeline = Timeline::new(evidence)?;
    let mut better_informed = Vec::new();
    for name in information {
        let id = evidence.network.variable(name)?;
        let late = || InputError::new(format!("no open decision comes after `{name}`, so knowing it changes nothing"));
        better_informed.push((id, timeline.knowing(id).ok_or_else(late)?));
    }
    let share = |done: usize| budget.time_share(schedule::one_of(1 + better_informed.len() - done));
    let best = strategy::solve_or_simulate(evidence, &timeline, true, options, &share(0))?;
    let network = evidence.network;
    let decisions = decisions_of(&best, network);
    require_links(&decisions, None, network)?;
    // A cancellation shows up as whichever limit the next step would have met.
    let reason =
        |status: Status| if !status.is_finished() && budget.is_cancelled() { Status::Interrupted } else { status };
    let mut status = reason(best.status);
    let mut warnings = Vec::from_iter(doubt(status, best.likely.is_some()));
    let mut information = Vec::new();
    for (id, (timeline, decision)) in &better_informed {
        let budget = share(1 + information.len());
        let other = strategy::solve_or_simulate(evidence, timeline, may_forget(network), options, &budget)?;
        if may_forget(network) {
            require_links(&decisions_of(&other, network), Some(*id), network)?;
        }
        if status.is_finished() {
            status = reason(other.status);
        }
        let gain = other.expected_utility - best.expected_utility;
        let value = if gain > 1e-12 * best.expected_utility.abs() { gain } else { 0.0 };
        information.push(Information { variable: id.0, decision: decision.0, value });
    }
    if !information.is_empty() && !status.is_finished() {
        warnings.push(Warning::UnprovenInformation);
    }
    Ok(Strategy {
        expected_utility: best.expected_utility,
        likely: best.likely,
        decisions,
        information,
        status,
        is_proven: best.status.is_finished(),
        seconds: 0.0,
        warnings,
        binned: None,
    })
}

/// The diagram as a network for any other question: a decision without a finding follows the policy that [`decide`]
/// finds without evidence. A network without decisions stays as it is.
///
/// # Errors
/// As for [`decide`].
pub fn with_best_policy(network: &Network, options: &Options) -> Result<Network> {
    if !network.has_decisions || network.diagram.unsolved.is_some() {
        return Ok(network.clone());
    }
    let strategy = decide(&[], &Evidence::new(network), options)?;
    let mut policies = Vec::new();
    for solved in &strategy.decisions {
        let known = solved.depends_on.iter().copied().map(VarId);
        network.require_discrete(known, "following a policy", "write the policy that `decide` finds as an equation")?;
        policies.push((
            VarId(solved.decision),
            solved.depends_on.iter().copied().map(VarId).collect(),
            solved.choices(network)?,
        ));
    }
    Ok(network.with_policies(policies, doubt(strategy.status, strategy.likely.is_some() && !network.is_mixed())))
}
