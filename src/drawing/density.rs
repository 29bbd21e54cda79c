//! A number's box: its density over an axis, and its moments.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::boxes::{AXIS_HEIGHT, DENSITY_HEIGHT, HEADING_HEIGHT, PADDING, ROW_HEIGHT};
use crate::method::Mixture;
use crate::network::VarId;
use crate::question::Marginals;
use crate::report::words::amount;

const BINS: usize = 49;
/// A density that would be narrower than this share of the usual axis gets one of its own.
const LEAST_SHARE: f64 = 0.08;

/// The ends of the axis that each number usually has.
#[derive(Default)]
pub(crate) struct Axes(FxHashMap<VarId, [f64; 2]>);

impl Axes {
    pub fn of(marginals: &Marginals) -> Self {
        let axes = marginals.by_variable().filter_map(|(id, estimate)| Some((id, estimate.mixture.as_ref()?.extent())));
        Self(axes.collect())
    }

    /// Returns round ends that hold the mixture.
    fn around(&self, id: VarId, mixture: &Mixture) -> [f64; 2] {
        let [mut low, mut high] = mixture.extent();
        let fits =
            |[from, to]: &&[f64; 2]| mixture.sd == 0.0 || high - low >= LEAST_SHARE * (to.max(high) - from.min(low));
        if let Some(&[from, to]) = self.0.get(&id).filter(fits) {
            let [least, most] = if mixture.sd == 0.0 { [mixture.mean; 2] } else { mixture.interval() };
            (low, high) = (if least > from { from } else { low }, if most < to { to } else { high });
        }
        let unit = 10_f64.powf(((high - low) / 5.0).log10().floor());
        [(low / unit).floor(), (high / unit).ceil()]
            .map(|count| format!("{count}e{}", unit.log10().round()).parse().unwrap_or(low))
    }

    /// Writes the outline, the ends of its axis, and under them the mean and the standard deviation.
    pub(super) fn write(
        &self,
        out: &mut String,
        (id, mixture): (VarId, &Mixture),
        width: f64,
        colour: &str,
        sign: &str,
    ) {
        let [low, high] = self.around(id, mixture);
        let bins = mixture.histogram_over([low, high], BINS);
        let peak = bins.iter().map(|bin| bin.1).fold(f64::MIN_POSITIVE, f64::max);
        let (ground, right) = (HEADING_HEIGHT + DENSITY_HEIGHT, width - PADDING);
        let _ = write!(out, r#"<path class="density" fill="{colour}" d="M{PADDING} {ground}"#);
        for (place, (_, density)) in bins.iter().enumerate() {
            let x = PADDING + (right - PADDING) * (place as f64 + 0.5) / BINS as f64;
            let _ = write!(out, "L{x:.1} {:.1}", ground - (DENSITY_HEIGHT - 4.0) * density / peak);
        }
        let spread = if mixture.sd > 0.0 { format!(" ± {}", mixture.in_words(mixture.sd)) } else { String::new() };
        let _ = write!(
            out,
            r##"L{right} {ground}Z"/><path d="M{PADDING} {ground}H{right}" stroke="#8794a1"/><g class="axis" font-size="9" fill="#5a6570"><text x="{PADDING}" y="{axis}">{}</text><text x="{right}" y="{axis}" text-anchor="end">{}</text></g><text class="moments" data-mean="{:?}" x="{}" y="{}" text-anchor="middle">{sign}{}{spread}</text>"##,
            amount(low + 0.0),
            amount(high + 0.0),
            mixture.mean,
            width / 2.0,
            ground + AXIS_HEIGHT + ROW_HEIGHT - 2.0,
            mixture.in_words(mixture.mean),
            axis = ground + AXIS_HEIGHT,
        );
    }
}
