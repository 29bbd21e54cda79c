//! The score of a family, as the difference between two sets of variables: the family, and its parents.
//!
//! So each set is counted once for all its members, and graphs that the cases cannot tell apart tie exactly.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use statrs::function::gamma::ln_gamma;

use super::gaussian;
use super::regret::Regret;
use super::rows::Rows;
use super::{BYTES_PER_ENTRY, Constraints, Dag, MOST_ENTRIES, Set, with};
use crate::learning::{Criterion, Learning};
use crate::support::{Budget, Result};

/// A thread takes sets until they come to about so many cells.
const CELLS_IN_A_TASK: usize = 1 << 19;
const BYTES_PER_SET: f64 = 100.0;
const MOST_TERMS_REMEMBERED: usize = 1 << 15;
/// A larger table is counted by sorting the rows. It is chosen only if it has few entries for each row.
const LARGE_TABLE: usize = 1 << 20;
const MOST_ENTRIES_PER_ROW: f64 = 16.0;

/// A set as one number, with ten bits for each member, which no more columns than the limit need.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key(u128);

impl Key {
    pub fn of(set: &[u16]) -> Self {
        Self(set.iter().fold(0, |key, &member| key << 10 | (u128::from(member) + 1)))
    }

    fn of_family(child: u16, parents: &[u16]) -> Self {
        let (before, after) = parents.split_at(parents.partition_point(|&parent| parent < child));
        Self((Self::of(before).0 << 10 | (u128::from(child) + 1)) << (10 * after.len()) | Self::of(after).0)
    }

    fn set(self) -> Set {
        let count = (128 - self.0.leading_zeros()).div_ceil(10);
        (0..count).rev().map(|place| (self.0 >> (10 * place) & 1023) as u16 - 1).collect()
    }
}

pub(super) struct FamilyScores {
    rows: Rows,
    cases: f64,
    criterion: Criterion,
    /// For BDeu the equivalent sample size, and for BIC the cost of a parameter.
    parameter: f64,
    regret: Regret,
    /// Every score is a multiple of this power of two, so that sums are exact in any order.
    grain: f64,
    /// The entries of the largest table that is scored, and of the largest that a learned network may have.
    most_entries: f64,
    pub most_fitted: f64,
    /// What each arc costs beside its parameters (extended BIC; Foygel and Drton, 2010).
    arc_price: f64,
    by_set: FxHashMap<Key, f64>,
    /// The families that are scored as regressions of their own, by child and parents.
    by_family: FxHashMap<(u16, Key), f64>,
    /// Whether some family was passed over for its size.
    pub has_refused: bool,
}

/// What one thread needs for counting.
#[derive(Default)]
struct Counter {
    /// All but the last member of the latest set, and each row's joint state of those.
    prefix: Set,
    joint_states: Vec<u32>,
    /// All 0 between sets.
    counts: Vec<f64>,
    /// By the table's size and the bits of a count.
    terms: FxHashMap<(usize, u64), f64>,
    /// Whether the sets must have a score, however few cases some of their joint states have.
    is_required: bool,
}

impl Counter {
    /// NaN, if the cases are too few for it.
    fn score(&mut self, set: &[u16], scores: &FamilyScores) -> f64 {
        // BDeu favours large tables that are nearly empty, and so would find arcs in noise.
        if scores.criterion == Criterion::Sparse
            && set.len() > 2
            && scores.size(set) > scores.cases
            && !self.is_required
        {
            return f64::NAN;
        }
        // A family has one more member than its parents, and so pays for as many more pairs as it has arcs.
        self.fit(set, scores) - scores.arc_price * (set.len() * set.len().saturating_sub(1) / 2) as f64
    }

    fn fit(&mut self, set: &[u16], scores: &FamilyScores) -> f64 {
        let is_continuous = |member: &u16| scores.rows.measured[usize::from(*member)].is_some();
        if !set.iter().any(is_continuous) {
            return self.score_of_discrete(set, scores);
        }
        let (continuous, discrete): (Set, Set) = set.iter().copied().partition(is_continuous);
        let Some(fit) = gaussian::score(&scores.rows, &discrete, &continuous, self.is_required) else {
            return f64::NAN;
        };
        let parameters = scores.size(&discrete) * (continuous.len() * (continuous.len() + 3) / 2) as f64;
        let mut penalty = parameters * scores.cases.max(1.0).ln() / 2.0;
        if scores.criterion == Criterion::Sparse {
            // Few cases for each regression make its fit look better than BIC allows for.
            penalty /= (1.0 - scores.size(&discrete) * continuous.len() as f64 / scores.cases).max(0.1);
        }
        self.score_of_discrete(&discrete, scores) + ((fit - penalty) / scores.grain).round() * scores.grain
    }

    fn score_of_discrete(&mut self, set: &[u16], scores: &FamilyScores) -> f64 {
        let Rows { cards, columns, weights, .. } = &scores.rows;
        let Some((&last, prefix)) = set.split_last() else {
            return scores.rounded(scores.term(1, weights.iter().sum()), 1);
        };
        if self.joint_states.is_empty() || self.prefix[..] != *prefix {
            self.prefix = prefix.into();
            self.joint_states.clear();
            self.joint_states.resize(weights.len(), 0);
            for member in prefix.iter().map(|&member| usize::from(member)) {
                for (joint, &state) in self.joint_states.iter_mut().zip(&columns[member]) {
                    *joint = joint.wrapping_mul(cards[member] as u32).wrapping_add(state.into());
                }
            }
        }
        let size = scores.size(set) as usize;
        let card = cards[usize::from(last)] as u32;
        let entry = |(joint, &state): (&u32, &u8)| joint.wrapping_mul(card).wrapping_add(state.into()) as usize;
        let entries = self.joint_states.iter().zip(&columns[usize::from(last)]).map(entry);
        if size > LARGE_TABLE {
            let mut weighted: Vec<(usize, f64)> = entries.zip(weights.iter().copied()).collect();
            weighted.sort_by_key(|row| row.0);
            let counts = weighted.chunk_by(|a, b| a.0 == b.0).map(|rows| rows.iter().map(|row| row.1).sum());
            return scores.rounded(counts.map(|count| scores.term(size, count)).sum(), size);
        }
        self.counts.resize(self.counts.len().max(size), 0.0);
        for (entry, weight) in entries.clone().zip(weights) {
            self.counts[entry] += weight;
        }
        if self.terms.len() > MOST_TERMS_REMEMBERED {
            self.terms.clear();
        }
        let mut sum = 0.0;
        let harvest = |entry: usize| {
            let count = std::mem::take(&mut self.counts[entry]);
            if count > 0.0 {
                sum += *self.terms.entry((size, count.to_bits())).or_insert_with(|| scores.term(size, count));
            }
        };
        if size <= weights.len() {
            (0..size).for_each(harvest)
        } else {
            entries.for_each(harvest)
        }
        scores.rounded(sum, size)
    }
}

impl FamilyScores {
    pub fn new(rows: Rows, learning: &Learning, budget: &Budget) -> Self {
        let cases: f64 = rows.weights.iter().sum();
        let parameter = match learning.criterion() {
            Criterion::Bic | Criterion::Qnml => cases.max(1.0).ln() / 2.0,
            Criterion::Sparse | Criterion::Bdeu if learning.prior == 0.0 => 1.0,
            Criterion::Sparse | Criterion::Bdeu => learning.prior,
        };
        // The logarithm of a density may be much further from 0 than that of a probability.
        let largest_term = if rows.measured.iter().any(Option::is_some) { 512.0 } else { 128.0 };
        let largest_sum = largest_term * (cases + 1.0) * rows.cards.len() as f64;
        let most_entries = MOST_ENTRIES.min(budget.table_entries as f64).min(budget.memory as f64 / 32.0);
        let for_the_rows = (MOST_ENTRIES_PER_ROW * rows.weights.len() as f64).max(LARGE_TABLE as f64);
        let for_the_memory = budget.memory as f64 / BYTES_PER_ENTRY / rows.cards.len() as f64;
        let grain = (largest_sum.log2().ceil() - 52.0).exp2();
        let arc_price = if learning.criterion() == Criterion::Sparse { (rows.cards.len() as f64).ln() } else { 0.0 };
        Self {
            cases,
            arc_price: (arc_price / grain).round() * grain,
            by_family: FxHashMap::default(),
            most_fitted: most_entries.min(for_the_rows).min(for_the_memory),
            rows,
            criterion: learning.criterion(),
            parameter,
            regret: if learning.criterion() == Criterion::Qnml { Regret::new(cases) } else { Regret::default() },
            grain,
            most_entries,
            by_set: FxHashMap::default(),
            has_refused: false,
        }
    }

    pub fn len(&self) -> usize {
        self.by_set.len()
    }

    fn size(&self, set: &[u16]) -> f64 {
        set.iter().map(|&member| self.rows.cards[usize::from(member)] as f64).product()
    }

    pub fn is_too_large(&self, child: u16, parents: &[u16]) -> bool {
        self.size(parents) * self.size(&[child]) > self.most_fitted
    }

    /// What one entry of a table of this size adds.
    fn term(&self, size: usize, count: f64) -> f64 {
        let pseudo_count = self.parameter / size as f64;
        match self.criterion {
            // The two logarithms below would cancel, and take the digits with them.
            Criterion::Sparse | Criterion::Bdeu if pseudo_count > 1e7 => {
                (pseudo_count + count - 0.5) * (count / pseudo_count).ln_1p() + count * (pseudo_count.ln() - 1.0)
            }
            Criterion::Sparse | Criterion::Bdeu => ln_gamma(pseudo_count + count) - ln_gamma(pseudo_count),
            Criterion::Bic | Criterion::Qnml => count * count.ln(),
        }
    }

    fn rounded(&self, terms: f64, size: usize) -> f64 {
        let penalty = match self.criterion {
            Criterion::Sparse | Criterion::Bdeu => 0.0,
            Criterion::Bic => self.parameter * size as f64,
            Criterion::Qnml => self.regret.of(size),
        };
        ((terms - penalty) / self.grain).round() * self.grain
    }

    /// Returns `None` if it has not been counted or has no score.
    pub fn family(&self, child: u16, parents: &Set) -> Option<f64> {
        if self.rows.regressed_family(child, parents).is_some() {
            return self.by_family.get(&(child, Key::of(parents))).copied().filter(|score| score.is_finite());
        }
        let score = self.by_set.get(&Key::of_family(child, parents))? - self.by_set.get(&Key::of(parents))?;
        (!score.is_nan()).then_some(score)
    }

    fn of_regression(&self, child: u16, parents: &[u16]) -> Option<f64> {
        let (log_likelihood, parameters) =
            self.rows.regression(child, parents, self.rows.regressed_family(child, parents)?);
        let score =
            log_likelihood - parameters * self.cases.max(1.0).ln() / 2.0 - self.arc_price * parents.len() as f64;
        Some((score / self.grain).round() * self.grain)
    }

    /// Counts what these families lack. At a limit, what was counted by then is kept.
    pub fn count<'s>(&mut self, families: impl Iterator<Item = (u16, &'s Set)>, budget: &Budget) -> Result<()> {
        let (mut sets, mut regressions) = (Vec::new(), Vec::new());
        for (child, parents) in families {
            if self.rows.regressed_family(child, parents).is_some() {
                regressions
                    .extend(Some((child, Key::of(parents))).filter(|family| !self.by_family.contains_key(family)));
                continue;
            }
            if self.size(parents) * self.size(&[child]) > self.most_entries {
                self.has_refused = true;
                continue;
            }
            let keys = [Key::of_family(child, parents), Key::of(parents)];
            sets.extend(keys.into_iter().filter(|key| !self.by_set.contains_key(key)));
        }
        // Sets with the same start then follow each other.
        sets.sort_unstable();
        sets.dedup();
        budget.admit(BYTES_PER_SET * (self.len() + sets.len()) as f64)?;
        let task = |counter: &mut Counter, sets: &[Key]| -> Result<Vec<f64>> {
            budget.check()?;
            Ok(sets.iter().map(|key| counter.score(&key.set(), self)).collect())
        };
        let size = (CELLS_IN_A_TASK / self.rows.weights.len()).max(4);
        let scored: Vec<_> = sets.par_chunks(size).map_init(Counter::default, task).collect();
        let mut outcome = Ok(());
        for (sets, scores) in sets.chunks(size).zip(scored) {
            match scores {
                Ok(scores) => self.by_set.extend(sets.iter().copied().zip(scores)),
                Err(error) => outcome = Err(error),
            }
        }
        let regress = |&(child, parents): &(u16, Key)| {
            Some(((child, parents), budget.stop().is_none().then(|| self.of_regression(child, &parents.set()))??))
        };
        let scored: Vec<_> = regressions.par_iter().filter_map(regress).collect();
        let is_all = scored.len() == regressions.len();
        self.by_family.extend(scored);
        if is_all { outcome } else { budget.check() }
    }

    /// The required arcs alone, which are scored whatever the limits, so that there is an answer. Also the part of
    /// every graph's score that is for copies from earlier steps.
    pub fn least_graph(&mut self, constraints: &Constraints) -> (Dag, f64) {
        let mut of_copies = 0.0;
        let mut counter = Counter { is_required: true, ..Counter::default() };
        let mut score = 0.0;
        for (child, parents) in constraints.variables().zip(&constraints.required) {
            if let Some(own) = self.of_regression(child, parents) {
                self.by_family.insert((child, Key::of(parents)), own);
                score += own;
                continue;
            }
            for (set, sign) in [(with(parents, child), 1.0), (parents.clone(), -1.0)] {
                let family_score = counter.score(&set, self);
                self.by_set.insert(Key::of(&set), family_score);
                score += sign * family_score;
                if usize::from(child) >= constraints.first_copy {
                    of_copies += sign * family_score;
                }
            }
        }
        (Dag { score, parents: constraints.required.clone() }, of_copies)
    }
}
