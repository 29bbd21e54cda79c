//! Where not even the worth of one strategy can be computed: policies are chosen on some simulated cases, and what
//! they earn is estimated on others.

use std::ops::ControlFlow;
use std::time::Instant;

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Policy, Strategy, Timeline};
use crate::evidence::Evidence;
use crate::factor::best_choices;
use crate::method::Options;
use crate::method::sample::sample_within;
use crate::network::{Network, StateId, VarId};
use crate::prune::States;
use crate::support::{Budget, Error, Result, Status, Z_99, random_stream, schedule, unless_stopped};

/// For choosing, and as many again for measuring. Each round takes up to so many times as many as the last.
const FIRST_CASES: usize = 128;
const GROWTH: f64 = 4.0;
/// A round is planned to take no more than this share of the time that is left.
const CAUTION: f64 = 0.85;
const MOST_CASES: usize = 1 << 15;
/// A decision looks at no more than leaves so many cases to each row, on average.
const CASES_PER_ROW: usize = 64;
/// An outcome that n cases never showed is rarer than this over n, with 99 % confidence.
const UNSEEN: f64 = 4.6;

/// Drawn given the evidence, with every decision taken at random.
#[derive(Clone)]
struct Case {
    world: Vec<StateId>,
    weight: f64,
    random: Xoshiro256PlusPlus,
}

fn draw_cases(evidence: &Evidence, options: &Options, budget: &Budget) -> Result<Vec<Case>> {
    let network = evidence.network;
    let bytes = size_of::<Case>() + network.size() * size_of::<StateId>();
    let count = (budget.memory as usize / (2 * bytes)).clamp(2 * FIRST_CASES, 2 * MOST_CASES);
    let mut cases = Vec::new();
    sample_within(evidence, count as u64, options, budget, &mut |draws| {
        for row in 0..draws.count() {
            cases.push(Case {
                world: network.ids().map(|id| draws.state(row, id)).collect(),
                weight: draws.weights().map_or(1.0, |weights| weights[row]),
                random: random_stream(options.seed, &[0, cases.len() as u64]),
            });
        }
        ControlFlow::Continue(())
    })?;
    Ok(cases)
}

fn row_of(policy: &Policy, world: &[StateId]) -> usize {
    let mut row = 0;
    for (id, states) in policy.family.iter().zip(&policy.states).skip(1) {
        let place = states.binary_search(&world[id.0]).expect("a case agrees with the findings");
        row = row * states.len() + place;
    }
    row
}

/// With the first option in every row, and as much of `family` as keeps the rows within the limit.
fn blank_policy(evidence: &Evidence, family: &[VarId], most_rows: usize) -> Policy {
    let allowed = |id: VarId| -> States {
        let finding = evidence.findings.get(&id);
        evidence.network[id]
            .state_ids()
            .filter(|&state| finding.is_none_or(|known| known.weight_of(state) > 0.0))
            .collect()
    };
    let mut states = vec![allowed(family[0])];
    let mut rows = 1;
    for options in family[1..].iter().map(|&id| allowed(id)) {
        if rows * options.len() > most_rows {
            break;
        }
        rows *= options.len();
        states.push(options);
    }
    let family = family[..states.len()].to_vec();
    Policy { family, states, choices: vec![StateId(0); rows], masses: Vec::new(), utilities: Vec::new() }
}

struct Simulation<'a> {
    network: &'a Network,
    /// For each decision, what has to be drawn again between it and the next.
    consequences: Vec<Vec<VarId>>,
    policies: Vec<Policy>,
    budget: &'a Budget,
}

impl Simulation<'_> {
    fn take(&self, place: usize, choice: StateId, case: &mut Case) {
        let policy = &self.policies[place];
        case.world[policy.family[0].0] = policy.states[0][choice.index()];
        self.network.sample_forward(&self.consequences[place], &mut case.world, &mut case.random);
    }

    fn follow(&self, places: std::ops::Range<usize>, case: &mut Case) {
        for place in places {
            let policy = &self.policies[place];
            self.take(place, policy.choices[row_of(policy, &case.world)], case);
        }
    }

    fn utility(&self, world: &[StateId]) -> f64 {
        let mut total = 0.0;
        for utility in &self.network.diagram.utilities {
            total += utility.values[self.network.row_at(&utility.parents, world)];
        }
        total
    }

    /// Fills in what each option of one decision earns. All options meet the same luck, which keeps their differences
    /// sharp. A row that no case reaches gets the mean of all. Exploring leaves the earlier decisions random in every
    /// other case, so that this one also learns what to do after choices that are not made yet.
    fn weigh(&mut self, place: usize, cases: &[Case], is_exploring: bool) -> Result<()> {
        let policy = &self.policies[place];
        let (height, options) = (policy.choices.len(), policy.states[0].len());
        let mut masses = vec![0.0; height];
        let mut sums = vec![0.0; height * options];
        let mut pacer = self.budget.pacer();
        for (index, case) in cases.iter().enumerate() {
            let mut before = case.clone();
            if !is_exploring || index % 2 == 0 {
                self.follow(0..place, &mut before);
            }
            let row = row_of(policy, &before.world);
            masses[row] += case.weight;
            for option in StateId::all(options) {
                pacer.advance(case.world.len())?;
                let mut after = before.clone();
                self.take(place, option, &mut after);
                self.follow(place + 1..self.policies.len(), &mut after);
                sums[option.index() * height + row] += case.weight * self.utility(&after.world);
            }
        }
        let total: f64 = masses.iter().sum();
        for sums in sums.chunks_mut(height) {
            let mean = sums.iter().sum::<f64>() / total;
            for (sum, &mass) in sums.iter_mut().zip(&masses) {
                *sum = if mass > 0.0 { *sum / mass } else { mean };
            }
        }
        let shares: Vec<f64> = masses.iter().map(|mass| (mass / total).max(f64::EPSILON)).collect();
        self.policies[place].masses = shares.repeat(options);
        self.policies[place].utilities = sums;
        Ok(())
    }

    /// What the policies earn, and its 99 % interval.
    fn estimate(&self, cases: &[Case]) -> Result<(f64, [f64; 2])> {
        let total: f64 = cases.iter().map(|case| case.weight).sum();
        let mut pacer = self.budget.pacer();
        let mut outcomes = Vec::new();
        for case in cases {
            pacer.advance(case.world.len())?;
            let mut after = case.clone();
            self.follow(0..self.policies.len(), &mut after);
            outcomes.push((case.weight / total, self.utility(&after.world)));
        }
        let mean: f64 = outcomes.iter().map(|(share, utility)| share * utility).sum();
        let variance: f64 = outcomes.iter().map(|(share, utility)| (share * (utility - mean)).powi(2)).sum();
        let unseen = UNSEEN * outcomes.iter().map(|(share, _)| share * share).sum::<f64>();
        let utilities = &self.network.diagram.utilities;
        let least: f64 = utilities.iter().map(|utility| utility.values.iter().copied().fold(f64::MAX, f64::min)).sum();
        let most: f64 = utilities.iter().map(|utility| utility.values.iter().copied().fold(f64::MIN, f64::max)).sum();
        let margin = Z_99 * variance.sqrt();
        let low = mean - margin - unseen * (mean - least);
        let high = mean + margin + unseen * (most - mean);
        Ok((mean, [low.max(least), high.min(most)]))
    }

    /// Chooses each policy anew, the last first. The cases that measure them have no part in that, so no luck is counted.
    fn round(&mut self, blanks: Vec<Policy>, choosing: &[Case], measuring: &[Case]) -> Result<Strategy> {
        for (place, blank) in blanks.into_iter().enumerate().rev() {
            self.policies[place] = blank;
            self.weigh(place, choosing, true)?;
            let policy = &mut self.policies[place];
            policy.choices = best_choices(&policy.utilities, policy.states[0].len());
        }
        for place in 0..self.policies.len() {
            self.weigh(place, measuring, false)?;
        }
        let (expected_utility, likely) = self.estimate(measuring)?;
        self.budget.report(|| format!("simulating policies: expected utility about {expected_utility:.4}"));
        let policies = self.policies.clone();
        Ok(Strategy { expected_utility, likely: Some(likely), policies, status: Status::WorkLimit })
    }
}

/// `reason` is the limit that ruled out the exact ways.
pub(super) fn simulate(
    evidence: &Evidence,
    timeline: &Timeline,
    reason: Status,
    options: &Options,
    budget: &Budget,
) -> Result<Strategy> {
    let grace_budget = &budget.with_grace();
    let families = timeline.families(evidence, grace_budget)?;
    let blanks = |most_rows| families.iter().map(|family| blank_policy(evidence, family, most_rows)).collect();
    let cases = draw_cases(evidence, options, &grace_budget.time_share(schedule::DECIDE_CASES))?;
    let (choosing, measuring) = cases.split_at(cases.len() / 2);
    let consequences = timeline.consequences(evidence);
    let mut simulation =
        Simulation { network: evidence.network, consequences, policies: blanks(1), budget: grace_budget };
    let mut latest = None;
    let mut count = FIRST_CASES;
    while count <= choosing.len() {
        let started = Instant::now();
        let round = simulation.round(blanks(count / CASES_PER_ROW), &choosing[..count], &measuring[..count]);
        let Ok(strategy) = unless_stopped(round)? else { break };
        latest = Some(strategy);
        let affordable = CAUTION * grace_budget.seconds_left() / started.elapsed().as_secs_f64();
        let next = choosing.len().min((count as f64 * GROWTH.min(affordable)) as usize);
        if next <= count {
            break;
        }
        count = next;
    }
    let status = if budget.is_cancelled() { Status::Interrupted } else { reason };
    latest.map(|strategy| Strategy { status, ..strategy }).ok_or(Error::Stopped(grace_budget.stop().unwrap_or(status)))
}
