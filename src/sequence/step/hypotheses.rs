//! Weighted joint states of a step's discrete variables, of which only so many are kept.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::factor::log_sum;
use crate::network::StateId;

/// The most weights that are compared at once.
const MOST_CANDIDATES: usize = 1 << 22;

pub(super) enum Thinning {
    Resample(Xoshiro256PlusPlus),
    KeepHeaviest,
}

#[derive(Default)]
pub(super) struct Hypotheses {
    width: usize,
    worlds: Vec<StateId>,
    pub logs: Vec<f64>,
    /// The entry of the incoming message that each comes from.
    pub sources: Vec<usize>,
    pub were_thinned: bool,
    spare_worlds: Vec<StateId>,
    spare_sources: Vec<usize>,
    candidates: Vec<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    parent: usize,
    choice: usize,
    log: f64,
}

/// Optimal resampling (Fearnhead and Clifford, 2003): the heavy ones stay as they are, and the others share the
/// remaining places by a stratified draw.
fn resample(candidates: &mut Vec<Candidate>, most: usize, random: &mut Xoshiro256PlusPlus) {
    let log_total = log_sum(candidates.iter().map(|candidate| candidate.log));
    let weights: Vec<f64> = candidates.iter().map(|candidate| (candidate.log - log_total).exp()).collect();
    let mut threshold = 1.0 / most as f64;
    loop {
        let heavy = weights.iter().filter(|&&weight| weight > threshold).count();
        let light: f64 = weights.iter().filter(|&&weight| weight <= threshold).sum();
        let lower = light / most.saturating_sub(heavy).max(1) as f64;
        if lower >= 0.99 * threshold || lower == 0.0 {
            break;
        }
        threshold = lower;
    }
    let mut weights = weights.into_iter();
    let (mut passed, mut stratum) = (0.0, 0.0);
    let mut point: f64 = random.random();
    candidates.retain_mut(|candidate| {
        let weight = weights.next().unwrap_or_default();
        if weight > threshold {
            return true;
        }
        passed += weight / threshold;
        let mut draws = 0.0;
        while point < passed {
            draws += 1.0;
            stratum += 1.0;
            point = stratum + random.random::<f64>();
        }
        candidate.log = log_total + (draws * threshold).ln();
        draws > 0.0
    });
}

impl Hypotheses {
    /// Just one, with what is observed.
    pub fn reset(&mut self, observed: &[StateId]) {
        self.width = observed.len();
        self.worlds.clear();
        self.worlds.extend_from_slice(observed);
        self.logs.clear();
        self.logs.push(0.0);
        self.sources.clear();
        self.sources.push(0);
        self.were_thinned = false;
    }

    pub fn len(&self) -> usize {
        self.logs.len()
    }

    pub fn world(&self, place: usize) -> &[StateId] {
        &self.worlds[place * self.width..][..self.width]
    }

    pub fn weigh(&mut self, log_of: impl Fn(&[StateId]) -> f64) {
        for (log, world) in self.logs.iter_mut().zip(self.worlds.chunks_exact(self.width)) {
            *log += log_of(world);
        }
    }

    /// Replaces each by its possible ones among `count` continuations, and keeps about `most` in all. `assign` writes
    /// a choice into a world and its source.
    pub fn branch(
        &mut self,
        count: usize,
        (most, thinning): (usize, &mut Thinning),
        log_of: impl Fn(&[StateId], usize) -> f64,
        assign: impl Fn(&mut [StateId], &mut usize, usize),
    ) {
        self.thin((MOST_CANDIDATES / count).max(1), thinning);
        self.list(count, log_of);
        self.choose(most, thinning);
        self.replace(assign);
    }

    pub fn thin(&mut self, most: usize, thinning: &mut Thinning) {
        if self.len() > most {
            self.list(1, |_, _| 0.0);
            self.choose(most, thinning);
            self.replace(|_, _, _| {});
        }
    }

    fn list(&mut self, count: usize, log_of: impl Fn(&[StateId], usize) -> f64) {
        self.candidates.clear();
        for (parent, (so_far, world)) in self.logs.iter().zip(self.worlds.chunks_exact(self.width)).enumerate() {
            for choice in 0..count {
                let log = so_far + log_of(world, choice);
                if log.is_finite() {
                    self.candidates.push(Candidate { parent, choice, log });
                }
            }
        }
    }

    fn choose(&mut self, most: usize, thinning: &mut Thinning) {
        if self.candidates.len() <= most {
            return;
        }
        self.were_thinned = true;
        match thinning {
            Thinning::Resample(random) => resample(&mut self.candidates, most, random),
            Thinning::KeepHeaviest => {
                self.candidates.select_nth_unstable_by(most, |a, b| b.log.total_cmp(&a.log));
                self.candidates.truncate(most);
            }
        }
    }

    fn replace(&mut self, assign: impl Fn(&mut [StateId], &mut usize, usize)) {
        std::mem::swap(&mut self.worlds, &mut self.spare_worlds);
        std::mem::swap(&mut self.sources, &mut self.spare_sources);
        self.worlds.clear();
        self.sources.clear();
        self.logs.clear();
        for &Candidate { parent, choice, log } in &self.candidates {
            let start = self.worlds.len();
            self.worlds.extend_from_slice(&self.spare_worlds[parent * self.width..][..self.width]);
            let mut source = self.spare_sources[parent];
            assign(&mut self.worlds[start..], &mut source, choice);
            self.sources.push(source);
            self.logs.push(log);
        }
    }
}
