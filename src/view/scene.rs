//! What the server keeps about one network: its own, or the draft that the page is editing.

use std::sync::OnceLock;
use std::time::Duration;

use serde_json::{Value, json};

use super::description;
use super::findings::Changes;
use super::scenarios::{Explainer, without_findings};
use crate::drawing::{Axes, Drawing};
use crate::evidence::Evidence;
use crate::method::{Estimate, Method, Options};
use crate::question::{Marginals, Outlook, marginals_where_possible};
use crate::report::words::amount;
use crate::support::Result;

const TIME_FOR_AXES: Duration = Duration::from_secs(1);

pub(super) struct Scene {
    /// What the page needs once.
    pub description: Value,
    pub explainer: Explainer,
    drawing: Drawing,
    /// Those without findings, on which a density can be seen to move.
    axes: OnceLock<Axes>,
}

/// Returns a variable's answer for the lists beside the picture.
fn figures(estimate: &Estimate) -> Value {
    let is_estimate = estimate.method != Method::Exact;
    let Some(mixture) = &estimate.mixture else {
        return json!({"posterior": estimate.posterior, "estimate": is_estimate});
    };
    let [mean, sd, low, high] = mixture.figures().map(|figure| mixture.in_words(figure));
    let (words, summary) = match mixture.sd {
        0.0 => (mean.clone(), format!("It is {mean}.")),
        _ => {
            let lead = if is_estimate { "Estimated mean" } else { "Mean" };
            (format!("{mean} ± {sd}"), format!("{lead} {mean}, sd {sd}. With 90 % it lies between {low} and {high}."))
        }
    };
    json!({"mean": mixture.mean, "sd": mixture.sd, "words": words, "summary": summary, "estimate": is_estimate})
}

impl Scene {
    /// `start` is the evidence that the page opens with, and `fixed` the part of it that no click changes.
    pub fn new(start: &Evidence, fixed: &Evidence, is_draft: bool) -> Self {
        let drawing = Drawing::for_page(start.network, is_draft);
        let description = description::network(start, fixed, &drawing);
        Self { description, explainer: Explainer::default(), drawing, axes: OnceLock::new() }
    }

    fn axes(&self, evidence: &Evidence, marginals: &Marginals, options: &Options) -> Result<&Axes> {
        if let Some(axes) = self.axes.get() {
            return Ok(axes);
        }
        let (network, before) = (evidence.network, without_findings(evidence));
        let numbers: Vec<_> =
            self.drawing.focus.shown.iter().copied().filter(|&id| network[id].is_continuous()).collect();
        let axes = if numbers.is_empty() || before.describe() == evidence.describe() {
            Axes::of(marginals)
        } else {
            let brief = options.clone().time_limit(Some(TIME_FOR_AXES));
            marginals_where_possible(&numbers, &before, &brief).map(|priors| Axes::of(&priors)).unwrap_or_default()
        };
        options.budget.check_cancelled()?;
        Ok(self.axes.get_or_init(|| axes))
    }

    pub fn marginals(&self, mut changes: Changes, options: &Options) -> Result<Value> {
        let (evidence, marginals) =
            changes.settle(|evidence| marginals_where_possible(&self.drawing.focus.shown, evidence, options))?;
        let outlook = Outlook::new(&evidence, &options.start()?);
        let best = outlook.as_ref().and_then(|outlook| outlook.best.as_ref().ok());
        let utility = best.map(|best| format!("{}{}", if best.is_best { "" } else { "≥" }, amount(best.utility)));
        let axes = self.axes(&evidence, &marginals, options)?;
        let (svg, caption) = self.drawing.with_caption_apart(&evidence, &marginals, outlook, axes);
        let mut by_variable = vec![Value::Null; evidence.network.variables().len()];
        marginals.by_variable().for_each(|(id, estimate)| by_variable[id.0] = figures(estimate));
        let dropped =
            changes.dropped.iter().map(|dropped| json!({"reason": dropped.reason, "variables": dropped.variables}));
        Ok(json!({
            "svg": if by_variable.is_empty() && evidence.network.diagram.utilities.is_empty() { "" } else { &svg },
            "figures": by_variable,
            "utility": utility,
            "key": caption.key(),
            "remarks": caption.remarks,
            "findings": changes.to_json(&evidence),
            "dropped": dropped.collect::<Value>(),
            "method": marginals.method().name(),
            "log_evidence": marginals.log_evidence,
            "warnings": marginals.warnings,
        }))
    }
}
