//! How wide to make the next band. A guess affects only speed, never the ranking.

/// Aim past the goal: a band that falls short costs a whole proof, one a little too wide hardly more.
const AIM: f64 = 1.5;
const LEAST_GROWTH: f64 = 0.5;
/// Where a proof is cheap, aim short instead: what does not fit in a batch has to be listed again.
const SHORT_AIM: f64 = 0.5;

pub(super) struct Width {
    optimum: i128,
    step: f64,
    first_step: f64,
    /// The last band that ended with new answers: its reach from the optimum, and the count by then.
    known: Option<(f64, f64)>,
    misses: i32,
}

impl Width {
    /// The first band is the optimum alone, which settles every program with many optimal answer sets.
    pub fn new(optimum: i128, typical_gap: i64) -> Self {
        Self { optimum, step: 1.0, first_step: typical_gap as f64, known: None, misses: 0 }
    }

    pub fn top(&self, floor: i128) -> i128 {
        floor.saturating_add(self.step.ceil() as i128)
    }

    /// Everything up to `floor` is known: `count` answer sets, with `wanted` more to come.
    pub fn exhausted(&mut self, floor: i128, count: u64, wanted: u64, is_proof_cheap: bool) {
        let reach = (floor - self.optimum + 1) as f64;
        let count = count as f64;
        let Some((last_reach, last_count)) = self.known.filter(|&(last_reach, _)| last_reach < reach) else {
            self.known = Some((reach, count));
            self.step = self.first_step;
            return;
        };
        if count <= last_count {
            self.misses += 1;
            self.step = self.step.max(reach.min(self.first_step)) * 2_f64.powi(self.misses.min(16));
            return;
        }
        let share = wanted as f64 / count;
        let growth = if is_proof_cheap { SHORT_AIM * share } else { (AIM * share).max(LEAST_GROWTH) };
        // Counts grow more slowly than an exponential in the reach and faster than a power of it.
        let growths_needed = (1.0 + growth).ln() / (count / last_count).ln();
        let if_exponential = (reach - last_reach) * growths_needed;
        let if_power = reach * ((reach / last_reach).powf(growths_needed) - 1.0);
        self.step = (if_exponential * if_power).sqrt().clamp(1.0, 2.0 * reach);
        self.known = Some((reach, count));
        self.misses = 0;
    }

    /// Far too many lie above `floor`, and enough of them by `position`.
    pub fn overflowed(&mut self, floor: i128, position: i128) {
        self.step = 0.5 * (position - floor) as f64;
    }
}
