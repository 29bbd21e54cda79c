//! The output of `sensitivity`.

use std::io::{self, Write};

use console::style;
use serde_json::{Value, json};

use crate::evidence::Evidence;
use crate::network::Network;
use crate::question::{Effect, Sensitivity};
use crate::report::plot::{Panel, figure};
use crate::report::words::{amount, assignment, condition, counted, share, table};
use crate::report::{Report, named, pretty};
use crate::support::format_seconds;

const MOST_SHOWN: usize = 12;

fn label(effect: &Effect, network: &Network) -> String {
    let own = assignment(&named(network, &[(effect.variable, effect.state)]));
    if effect.parents.is_empty() { own } else { format!("{own} | {}", assignment(&named(network, &effect.parents))) }
}

impl Sensitivity {
    /// Of a row with two entries, one says it all.
    fn distinct(&self, network: &Network) -> Vec<&Effect> {
        self.entries
            .iter()
            .filter(|own| own.state == 0 || network.variables()[own.variable].states().len() > 2)
            .collect()
    }

    fn query(&self, evidence: &Evidence) -> String {
        format!("P({}{})", assignment(&named(evidence.network, &[(self.variable, self.state)])), condition(evidence))
    }
}

impl Report for Sensitivity {
    fn to_text(&self, evidence: &Evidence) -> String {
        let title = style(format!("{} = {}", self.query(evidence), share(self.posterior))).bold();
        let mut lines = vec![format!("{title}  exact, as each entry moves by up to {}\n", self.spread)];
        let headings = ["entry", "value", "low", "high", "slope", "flips at"];
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).to_vec()];
        let distinct = self.distinct(evidence.network);
        for own in distinct.iter().take(MOST_SHOWN) {
            let slope = amount(format!("{:.3e}", own.slope).parse().unwrap_or(own.slope));
            let flip = own.flips_at.map_or(String::new(), share);
            rows.push(vec![
                label(own, evidence.network),
                share(own.value),
                share(own.low),
                share(own.high),
                slope,
                flip,
            ]);
        }
        lines.extend(if distinct.is_empty() { vec!["  No entry moves it.".to_owned()] } else { table(&rows) });
        if distinct.len() > MOST_SHOWN {
            lines.push(format!(
                "  ... and {}, which the JSON lists",
                counted(distinct.len() - MOST_SHOWN, "smaller effect")
            ));
        }
        lines.push(format!("\ncomplete; {}", format_seconds(self.seconds)));
        lines.join("\n")
    }

    fn write_json(&self, evidence: &Evidence, out: &mut dyn Write) -> io::Result<()> {
        let network = evidence.network;
        let entry = |own: &Effect| {
            let (variable, state) = named(network, &[(own.variable, own.state)])[0];
            let parents = Value::from_iter(named(network, &own.parents));
            let Effect { value, slope, low, high, .. } = *own;
            let mut object = json!({
                "variable": variable, "state": state, "parents": parents,
                "value": value, "slope": slope, "low": low, "high": high,
            });
            if let Some(value) = own.flips_at {
                object["flips_at"] = json!(value);
            }
            object
        };
        let (query, state) = named(network, &[(self.variable, self.state)])[0];
        let object = json!({
            "query": query,
            "state": state,
            "posterior": self.posterior,
            "spread": self.spread,
            "entries": self.entries.iter().map(entry).collect::<Value>(),
            "method": "exact",
            "status": "complete",
            "seconds": self.seconds,
            "warnings": [],
        });
        pretty(out, &object)
    }

    fn to_svg(&self, evidence: &Evidence) -> Option<String> {
        let row = |own: &&Effect| {
            (label(own, evidence.network), [own.low, own.high], format!("{} to {}", share(own.low), share(own.high)))
        };
        let rows = self.distinct(evidence.network).iter().take(MOST_SHOWN).map(row).collect();
        Some(figure(&[Panel::Ranges { title: self.query(evidence), centre: self.posterior, rows }], 1))
    }

    fn all_warnings(&self) -> Vec<String> {
        Vec::new()
    }
}
