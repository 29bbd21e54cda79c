//! The output of `score`.

use std::io::{self, Write};

use console::style;
use serde_json::json;

use crate::evidence::Evidence;
use crate::question::{Horizon, Performance};
use crate::report::Envelope;
use crate::report::escape::printable;
use crate::report::plot::{Panel, figure};
use crate::report::words::{given, share, table, verdict};
use crate::report::{Report, by_name, count};
use crate::support::format_seconds;

/// Tables and figures show the commonest outcomes, up to so many.
const MOST_IN_A_TABLE: usize = 12;
const MOST_CURVES: usize = 6;

impl Performance {
    fn commonest(&self, most: usize) -> Vec<usize> {
        let weight = |&outcome: &usize| self.confusion[outcome].values().sum::<f64>();
        let mut outcomes: Vec<usize> = (0..self.outcomes.len()).collect();
        outcomes.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        outcomes.truncate(most);
        outcomes.sort_unstable();
        outcomes
    }

    fn figure_of_numbers(&self, variable: &str) -> String {
        let ends = [f64::min, f64::max].map(|end| self.points.iter().map(|point| point.0).reduce(end).unwrap_or(0.0));
        let panels = [
            Panel::Lines {
                title: format!("Predicting {variable}"),
                labels: ["true", "predicted"].map(str::to_owned),
                curves: vec![(String::new(), ends.map(|end| (end, end)).into())],
                points: self.points.clone(),
            },
            Panel::Shares {
                title: "Do the intervals hold?".to_owned(),
                labels: ["what a central interval claims", "share of true values in it"],
                curves: self.calibration.iter().map(|curve| (variable.to_owned(), curve.clone())).collect(),
            },
        ];
        figure(&panels, 2)
    }

    fn horizon_measure(&self) -> &'static str {
        if self.rmse.is_some() { "rmse" } else { "accuracy" }
    }

    fn horizon_rows(&self) -> Vec<Vec<String>> {
        let headings = ["ahead", self.horizon_measure(), "baseline", if self.rmse.is_some() { "coverage" } else { "" }];
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).to_vec()];
        let stride = self.horizons.len().div_ceil(MOST_IN_A_TABLE);
        for Horizon { ahead, figure, baseline, coverage, .. } in &self.horizons {
            if *ahead == 1 || ahead % stride == 0 {
                let coverage = coverage.map_or(String::new(), share);
                rows.push(vec![ahead.to_string(), format!("{figure:.4}"), format!("{baseline:.4}"), coverage]);
            }
        }
        rows
    }

    fn confusion_row(&self, truth: usize, predicted: &[usize]) -> Vec<f64> {
        predicted.iter().map(|state| self.confusion[truth].get(state).copied().unwrap_or(0.0)).collect()
    }

    fn confusion_rows(&self) -> Vec<Vec<String>> {
        let shown = self.commonest(MOST_IN_A_TABLE);
        let name = |outcome: usize| printable(&self.outcomes[outcome]).into_owned();
        let headings = ["true \\ predicted".to_owned()]
            .into_iter()
            .chain(shown.iter().copied().map(name))
            .chain(["AUC".to_owned()]);
        let mut rows = vec![headings.map(|heading| style(heading).dim().to_string()).collect()];
        for &truth in &shown {
            let mut row = vec![name(truth)];
            row.extend(self.confusion_row(truth, &shown).into_iter().map(|weight| (weight as f32).to_string()));
            row.push(self.auc[truth].map_or("-".to_owned(), share));
            rows.push(row);
        }
        rows
    }
}

impl Report for Performance {
    fn to_text(&self, evidence: &Evidence) -> String {
        let what =
            self.variable.as_ref().map_or("The fit to".to_owned(), |name| format!("Predicting {} in", printable(name)));
        let title = style(format!("{what} {} cases{}", self.cases as f32, given(evidence))).bold();
        let by = |plain: &'static str| self.baseline.as_deref().unwrap_or(plain);
        let baseline = self
            .baseline_accuracy
            .map(|accuracy| format!("{} by {}", share(accuracy), by("always naming the commonest state")));
        let figures = [
            ("accuracy", self.accuracy, baseline.unwrap_or_default()),
            ("log loss", self.log_loss, String::new()),
            ("Brier score", self.brier, String::new()),
            (
                "RMSE",
                self.rmse,
                self.baseline_rmse
                    .map_or(String::new(), |rmse| format!("{rmse:.4} by {}", by("always naming the mean"))),
            ),
            ("mean absolute error", self.mae, String::new()),
            ("R²", self.r2, self.baseline.as_ref().map_or(String::new(), |words| format!("against {words}"))),
            ("coverage", self.coverage, "of the 90 % intervals".to_owned()),
            ("mean ln P(case)", self.mean_log_evidence, String::new()),
        ];
        let row = |(name, value, remark): (&str, Option<f64>, String)| {
            Some(vec![name.to_owned(), format!("{:.4}", value?), remark])
        };
        let mut lines = vec![format!("{title}  {}\n", verdict(self.method, self.status))];
        lines.extend(table(&figures.into_iter().filter_map(row).collect::<Vec<_>>()));
        if !self.outcomes.is_empty() {
            lines.push(String::new());
            lines.extend(table(&self.confusion_rows()));
        }
        if !self.horizons.is_empty() {
            lines.push(String::new());
            lines.extend(table(&self.horizon_rows()));
        }
        lines.push(format!("\n{}; {}", self.status, format_seconds(self.seconds)));
        lines.join("\n")
    }

    fn write_json(&self, _: &Evidence, envelope: &Envelope, out: &mut dyn Write) -> io::Result<()> {
        let mut object = json!({"cases": count(self.cases), "mean_log_evidence": self.mean_log_evidence});
        if self.rmse.is_some() {
            object["query"] = json!(self.variable);
            object["rmse"] = json!(self.rmse);
            object["mae"] = json!(self.mae);
            object["r2"] = json!(self.r2);
            object["baseline_rmse"] = json!(self.baseline_rmse);
            object["coverage"] = json!(self.coverage);
        } else if let Some(variable) = &self.variable {
            let all: Vec<usize> = (0..self.outcomes.len()).collect();
            let row = |&truth: &usize| {
                by_name(&self.outcomes, &self.confusion_row(truth, &all).into_iter().map(count).collect::<Vec<_>>())
            };
            object["query"] = json!(variable);
            object["accuracy"] = json!(self.accuracy);
            object["baseline_accuracy"] = json!(self.baseline_accuracy);
            object["log_loss"] = json!(self.log_loss);
            object["brier"] = json!(self.brier);
            object["auc"] = by_name(&self.outcomes, &self.auc);
            object["confusion"] = by_name(&self.outcomes, &all.iter().map(row).collect::<Vec<_>>());
        }
        if let Some(baseline) = &self.baseline {
            let measure = self.horizon_measure();
            let horizon = |Horizon { ahead, cases, figure, baseline, coverage }: &Horizon| json!({"ahead": ahead, "cases": count(*cases), measure: figure, format!("baseline_{measure}"): baseline, "coverage": coverage});
            object["baseline"] = json!(baseline);
            object["horizons"] = self.horizons.iter().map(horizon).collect();
        }
        let [bad, impossible, unanswered] = self.failed;
        object["left_out"] =
            json!({"unlabelled": self.unlabelled, "bad": bad, "impossible": impossible, "unanswered": unanswered});
        envelope.write_around(&object, out)
    }

    fn to_svg(&self, _: &Evidence) -> Option<String> {
        let variable = self.variable.as_ref()?;
        if self.rmse.is_some() {
            return Some(self.figure_of_numbers(variable));
        }
        let shown = self.commonest(MOST_CURVES);
        let names = shown.iter().map(|&state| self.outcomes[state].clone()).collect();
        let cells = shown.iter().map(|&truth| self.confusion_row(truth, &shown)).collect();
        let against_diagonal = |title: &str, labels: [&'static str; 2], curves: &[Vec<(f64, f64)>]| {
            let named = shown.iter().map(|&state| (self.outcomes[state].clone(), curves[state].clone()));
            Panel::Shares {
                title: title.to_owned(),
                labels,
                curves: named.filter(|curve| !curve.1.is_empty()).collect(),
            }
        };
        let panels = [
            Panel::Confusion { title: format!("Predicting {variable}"), names, cells },
            against_diagonal("ROC", ["false positive rate", "true positive rate"], &self.roc),
            against_diagonal("Calibration", ["predicted probability", "share that came true"], &self.calibration),
        ];
        Some(figure(&panels, 3))
    }

    fn envelope(&self) -> Envelope {
        Envelope::new(self.method.name(), self.status, self.seconds, &self.warnings)
    }
}
