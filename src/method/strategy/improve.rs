//! Where the best strategy is out of reach: decisions look at a few things, and their policies are improved one at a
//! time (Lauritzen and Nilsson, 2001). What each strategy earns is exact.

use super::Strategy;
use super::part::Part;
use crate::evidence::Evidence;
use crate::factor::best_choices;
use crate::network::{StateId, VarId};
use crate::support::{Budget, Error, Result, Status, unless_stopped};

/// In table entries. Beyond the first figure, each utility is tried by itself, which needs only its own ancestors.
const EASY_WORK: f64 = 1e6;
const MOST_WORK: f64 = 3e8;
const MOST_ROWS: f64 = (1 << 14) as f64;
/// A change must gain this share of the expected utility.
const LEAST_GAIN: f64 = 1e-10;

pub(super) struct Improver<'a> {
    evidence: &'a Evidence<'a>,
    /// Each decision with all that it may need.
    families: &'a [Vec<VarId>],
    pub best: Option<Strategy>,
}

fn work(parts: &[Part]) -> f64 {
    parts.iter().map(|part| part.route.work).sum()
}

fn evaluate(parts: &mut [Part], choices: &[Vec<StateId>], budget: &Budget) -> Result<Strategy> {
    let (mut expected_utility, mut policies) = parts[0].evaluate(choices, budget)?;
    for part in &mut parts[1..] {
        let (more, added) = part.evaluate(choices, budget)?;
        expected_utility += more;
        for (policy, added) in policies.iter_mut().zip(added) {
            for (utility, added) in policy.utilities.iter_mut().zip(added.utilities) {
                *utility += added;
            }
        }
    }
    Ok(Strategy { expected_utility, likely: None, policies, status: Status::WorkLimit })
}

impl<'a> Improver<'a> {
    pub fn new(evidence: &'a Evidence<'a>, families: &'a [Vec<VarId>]) -> Self {
        Self { evidence, families, best: None }
    }

    fn parts(&self, families: &[Vec<VarId>], budget: &Budget) -> Result<Vec<Part>> {
        let utilities = &self.evidence.network.diagram.utilities;
        let in_groups = |size: usize| -> Result<Vec<Part>> {
            utilities.chunks(size).map(|group| Part::new(self.evidence, group, families, None, budget)).collect()
        };
        let whole = in_groups(utilities.len());
        if whole.as_ref().is_ok_and(|whole| work(whole) <= EASY_WORK) {
            return whole;
        }
        match (whole, in_groups(1)) {
            (Ok(whole), Ok(apart)) => Ok(if work(&apart) < work(&whole) { apart } else { whole }),
            (whole, apart) => whole.or(apart),
        }
    }

    /// Lets each decision look at up to so many variables, and improves the policies until none can be.
    pub fn look_at(&mut self, count: usize, budget: &Budget) -> Result<()> {
        let states = |id: &VarId| self.evidence.network[*id].states().len() as f64;
        let mut families = self.families.to_vec();
        for family in &mut families {
            family.truncate(1 + count);
            while family[1..].iter().map(states).product::<f64>() > MOST_ROWS {
                family.pop();
            }
        }
        if self.best.as_ref().is_some_and(|best| best.policies.iter().map(|policy| &policy.family).eq(&families)) {
            return Err(Error::Stopped(Status::WorkLimit));
        }
        let mut parts = self.parts(&families, budget)?;
        if count > 0 && work(&parts) > MOST_WORK {
            return Err(Error::Stopped(Status::WorkLimit));
        }
        // What is newly looked at is fastest, and at first changes no choice.
        let mut choices: Vec<Vec<StateId>> = parts[0].heights().iter().map(|&rows| vec![StateId(0); rows]).collect();
        for (choices, earlier) in choices.iter_mut().zip(self.best.iter().flat_map(|best| &best.policies)) {
            let run = choices.len() / earlier.choices.len();
            *choices = earlier.choices.iter().flat_map(|&choice| std::iter::repeat_n(choice, run)).collect();
        }
        let best = self.best.insert(evaluate(&mut parts, &choices, budget)?);
        let mut is_gaining = true;
        while is_gaining {
            let before = best.expected_utility;
            for place in (0..choices.len()).rev() {
                let policy = &best.policies[place];
                let better = best_choices(&policy.utilities, policy.states[0].len());
                if better != choices[place] {
                    choices[place] = better;
                    *best = evaluate(&mut parts, &choices, budget)?;
                    budget.report(|| format!("improving policies: expected utility {:.6}", best.expected_utility));
                }
            }
            is_gaining = best.expected_utility - before > LEAST_GAIN * before.abs();
        }
        Ok(())
    }

    /// Lets the decisions look at more and more. Returns the limit that ended that.
    pub fn look_further(&mut self, budget: &Budget) -> Result<Status> {
        let mut count = 1;
        loop {
            if let Err(status) = unless_stopped(self.look_at(count, budget))? {
                return Ok(status);
            }
            count += count.div_ceil(2);
        }
    }
}
