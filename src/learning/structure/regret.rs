//! The regret of the multinomial's normalised maximum likelihood, which is what the qNML score charges for a table.

use statrs::function::factorial::ln_binomial;

const MOST_EXACT_CASES: f64 = 1e5;
const MOST_EXACT_SIZE: usize = 1 << 12;

#[derive(Clone, Default)]
pub(super) struct Regret {
    cases: f64,
    /// By the size of the table.
    exact: Vec<f64>,
}

impl Regret {
    /// By the recurrence of Kontkanen and Myllymäki (2007), on the ratios of neighbouring sums.
    pub fn new(cases: f64) -> Self {
        let cases = cases.round().max(1.0);
        let mut exact = vec![0.0, 0.0];
        if cases <= MOST_EXACT_CASES {
            let log_share = |count: f64| if count > 0.0 { count * (count / cases).ln() } else { 0.0 };
            let term = |heads: u64| {
                (ln_binomial(cases as u64, heads) + log_share(heads as f64) + log_share(cases - heads as f64)).exp()
            };
            let mut ratio: f64 = (0..=cases as u64).map(term).sum();
            for size in 2..=MOST_EXACT_SIZE {
                exact.push(exact[size - 1] + ratio.ln());
                ratio = 1.0 + cases / (size - 1) as f64 / ratio;
            }
        }
        Self { cases, exact }
    }

    /// Beyond the exact ones, by the approximation of Szpankowski and Weinberger (2012).
    pub fn of(&self, size: usize) -> f64 {
        if let Some(&regret) = self.exact.get(size) {
            return regret;
        }
        let alpha = size as f64 / self.cases;
        let c = 0.5 + 0.5 * (1.0 + 4.0 / alpha).sqrt();
        self.cases * (alpha.ln() + (alpha + 2.0) * c.ln() - 1.0 / c) - 0.5 * (c + 2.0 / alpha).ln()
    }
}
