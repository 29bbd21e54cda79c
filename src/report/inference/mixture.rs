//! The posterior of a continuous variable, as a part of several outputs.

use console::style;
use serde_json::{Value, json};

use crate::method::{Component, Mixture};
use crate::network::Network;
use crate::report::named;
use crate::report::plot::Panel;
use crate::report::words::{amount, assignment, share, table};

const MOST_SHOWN: usize = 8;
const MOST_IN_JSON: usize = 1000;
const BINS_IN_TEXT: usize = 40;
const BINS_IN_A_FIGURE: usize = 120;

fn sparkline(mixture: &Mixture) -> String {
    let bins = mixture.histogram(BINS_IN_TEXT);
    let peak = bins.iter().map(|bin| bin.1).fold(f64::MIN_POSITIVE, f64::max);
    let block = |&(_, density): &(f64, f64)| {
        ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][(7.0 * density / peak).round() as usize % 8]
    };
    let [left, right] = [bins[0].0, bins[bins.len() - 1].0].map(|end| mixture.in_words(end));
    format!("{left} {} {right}", style(bins.iter().map(block).collect::<String>()).cyan())
}

impl Mixture {
    /// With the digits that its spread makes meaningful.
    pub(crate) fn in_words(&self, value: f64) -> String {
        if self.sd == 0.0 || !(1e-6..1e12).contains(&self.sd) {
            return amount(value);
        }
        let decimals = (3.0 - self.sd.log10().floor()).max(0.0) as usize;
        format!("{value:.decimals$}")
    }

    pub(super) fn summary(&self) -> Vec<String> {
        if self.sd == 0.0 {
            return vec![format!("  {}", self.mean)];
        }
        let range = |[low, high]: [f64; 2]| format!("{} to {}", self.in_words(low), self.in_words(high));
        let likely = self.likely_mean.map_or(String::new(), |likely| format!("  likely {}", range(likely)));
        let rows = [
            ["mean".to_owned(), self.in_words(self.mean) + &likely],
            ["sd".to_owned(), self.in_words(self.sd)],
            ["median".to_owned(), self.in_words(self.median())],
            ["90 %".to_owned(), range(self.interval())],
            [String::new(), sparkline(self)],
        ];
        table(&rows.map(Vec::from))
    }

    /// Returns no lines for a single Gaussian.
    pub(super) fn component_lines(&self, network: &Network) -> Vec<String> {
        let (components, count) = self.heaviest(MOST_SHOWN);
        if count < 2 {
            return Vec::new();
        }
        let mut rows = vec![["weight", "mean", "sd", "when"].map(|heading| style(heading).dim().to_string()).to_vec()];
        for Component { weight, mean, sd, assignment: states } in components {
            rows.push(vec![
                share(weight),
                self.in_words(mean),
                self.in_words(sd),
                assignment(&named(network, &states)),
            ]);
        }
        let mut lines = [vec![String::new()], table(&rows)].concat();
        lines.extend((count > MOST_SHOWN).then(|| format!("  ... and {} lighter components", count - MOST_SHOWN)));
        lines
    }

    pub(crate) fn moments_json(&self) -> Value {
        let mut object =
            json!({"mean": self.mean, "sd": self.sd, "median": self.median(), "interval": self.interval()});
        if let Some(likely) = self.likely_mean {
            object["mean_likely"] = json!(likely);
        }
        object
    }

    pub(super) fn add_json(&self, object: &mut Value, network: &Network) {
        for (key, value) in self.moments_json().as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
        let (components, count) = self.heaviest(MOST_IN_JSON);
        let component = |Component { weight, mean, sd, assignment }: &Component| json!({"weight": weight, "mean": mean, "sd": sd, "assignment": Value::from_iter(named(network, assignment))});
        object["components"] = components.iter().map(component).collect();
        object["component_count"] = json!(count);
    }

    pub(super) fn panel(&self, name: &str) -> Panel {
        let remark = if self.likely_mean.is_some() { " (estimate)" } else { "" };
        let curves = vec![(String::new(), self.histogram(BINS_IN_A_FIGURE))];
        let labels = [name.to_owned(), "density".to_owned()];
        Panel::Lines { title: format!("Posterior of {name}{remark}"), labels, curves, points: Vec::new() }
    }
}
