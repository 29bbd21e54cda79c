//! Noisy-MAX: each parent and a leak propose a state on their own, and the most severe one wins.

/// All distributions run from the mildest state to the most severe.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NoisyMax {
    /// For each parent and each of its states, what that cause alone proposes.
    pub causes: Vec<Vec<Vec<f64>>>,
    pub leak: Vec<f64>,
    /// Whether the variable lists its states the other way round.
    pub severe_first: bool,
    /// If the model was given by Henrion's parameters: what each cause proposes together with the leak.
    pub with_leak: Option<Vec<Vec<Vec<f64>>>>,
}

fn cumulative(distribution: &[f64]) -> Vec<f64> {
    let total: f64 = distribution.iter().sum();
    let mut sum = 0.0;
    let mut sums = Vec::with_capacity(distribution.len());
    for probability in distribution {
        sum += probability;
        sums.push(sum / total);
    }
    sums
}

/// A difference of sums near 1 loses a tiny probability. It stands wherever it has nine digits right,
/// because the fingerprints of stored runs hash those very bits.
fn most_precise(difference: f64, precise: f64) -> f64 {
    let error = (difference - precise).abs();
    if error <= 1e-9 * precise || error > 1e-12 { difference } else { precise }
}

/// P(at most y) and P(y) for each state y, of the most severe of some proposals.
struct Severest {
    at_most: Vec<f64>,
    exactly: Vec<f64>,
}

impl Severest {
    fn of(distribution: &[f64]) -> Self {
        let total: f64 = distribution.iter().sum();
        Self { at_most: cumulative(distribution), exactly: distribution.iter().map(|p| p / total).collect() }
    }

    /// Each row of this table together with each of the proposals.
    fn with(&self, proposals: &[Self], width: usize) -> Self {
        let mut joined = Self { at_most: Vec::new(), exactly: Vec::new() };
        for (at_most, exactly) in self.at_most.chunks(width).zip(self.exactly.chunks(width)) {
            for proposal in proposals {
                let mut below = 0.0;
                for state in 0..width {
                    joined.at_most.push(at_most[state] * proposal.at_most[state]);
                    joined.exactly.push(exactly[state] * proposal.at_most[state] + below * proposal.exactly[state]);
                    below = at_most[state];
                }
            }
        }
        joined
    }
}

impl NoisyMax {
    pub fn new(causes: Vec<Vec<Vec<f64>>>, leak: Vec<f64>, severe_first: bool) -> Self {
        Self { causes, leak, severe_first, with_leak: None }
    }

    /// From Henrion's parameters, in which the first state of each parent has the leak alone.
    pub fn of_henrion(with_leak: Vec<Vec<Vec<f64>>>, leak: Vec<f64>) -> Self {
        let alone =
            |parent: &Vec<Vec<f64>>| parent.iter().map(|together| Self::without_leak(together, &leak)).collect();
        Self { causes: with_leak.iter().map(alone).collect(), leak, severe_first: false, with_leak: Some(with_leak) }
    }

    pub(in crate::network) fn distributions(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.causes.iter().flatten().chain([&self.leak])
    }

    /// What a cause proposes alone, from what it gives together with the leak.
    fn without_leak(together: &[f64], leak: &[f64]) -> Vec<f64> {
        let mut alone = Vec::with_capacity(leak.len());
        let mut with = 0.0;
        let mut leaked = 0.0;
        let mut below = 0.0;
        let mut above = 1.0;
        let mut excess_beyond = vec![0.0; leak.len()];
        for state in (1..leak.len()).rev() {
            excess_beyond[state - 1] = excess_beyond[state] + (together[state] - leak[state]);
        }
        for state in 0..leak.len() {
            with += together[state];
            leaked += leak[state];
            let at_most = if leaked > 0.0 { f64::clamp(with / leaked, below, 1.0) } else { below };
            let beyond = if leaked > 0.0 { f64::clamp(excess_beyond[state] / leaked, 0.0, above) } else { above };
            // Each way of counting is precise at its own end.
            let is_near_one = below > 0.5;
            alone.push(if is_near_one { most_precise(at_most - below, above - beyond) } else { at_most - below });
            (below, above) = (at_most, beyond);
        }
        alone
    }

    /// The full table: P(at most y) is the product of every proposal's P(at most y).
    pub(in crate::network) fn expand(&self) -> Vec<f64> {
        let width = self.leak.len();
        let mut severest = Severest::of(&self.leak);
        for parent in &self.causes {
            let proposals: Vec<Severest> = parent.iter().map(|cause| Severest::of(cause)).collect();
            severest = severest.with(&proposals, width);
        }
        let Severest { at_most: mut table, exactly } = severest;
        for (row, exactly) in table.chunks_mut(width).zip(exactly.chunks(width)) {
            for state in (1..width).rev() {
                row[state] = most_precise((row[state] - row[state - 1]).max(0.0), exactly[state]);
            }
            if self.severe_first {
                row.reverse();
            }
        }
        // The rows that were given keep their digits.
        let mut stride = table.len();
        for parent in self.with_leak.iter().flatten() {
            stride /= parent.len();
            for (state, row) in parent.iter().enumerate() {
                table[state * stride..][..width].copy_from_slice(row);
            }
        }
        table
    }
}
