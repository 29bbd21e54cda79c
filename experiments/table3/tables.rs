//! Tables 2 and 3 and the scatter figure, from the stored results of each network.

use std::path::Path;

use bnquery::internal::plot::{Panel, figure};
use bnquery::internal::{Series, read_series};

use crate::{COLLAPSED_TABLE, RESULTS, Result, SUBJECTS, Subject, TINY_MEMORY};

const TABLE_2: &str = "## Table 2: the networks\n
| Network | Nodes | Arcs | Mean degree | k |\n|---|---|---|---|---|\n";
const TABLE_3: &str = "\n## Table 3: distance from the exact posterior\n
| Network | Method | Queries | Mean error | Paper | Largest error | Paper | Seconds per query | Hit a limit |
|---|---|---|---|---|---|---|---|---|\n";

fn error_row(subject: &Subject, label: &str, series: &Series, papers: Option<[f64; 2]>) -> String {
    let errors = series.errors();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let largest = errors.iter().copied().fold(0.0, f64::max);
    let seconds = series.mean_seconds();
    let [papers_mean, papers_largest] = [0, 1].map(|index| papers.map_or(String::new(), |own| own[index].to_string()));
    let name = subject.name;
    let queries = errors.len();
    let stopped = series.stopped_short();
    format!(
        "| {name} | {label} | {queries} | {mean:.4} | {papers_mean} | {largest:.4} | {papers_largest} | {seconds:.4} | {stopped} |\n"
    )
}

fn pair(folder: &Path) -> Result<[Series; 2]> {
    Ok(read_series(folder)?.try_into().map_err(|_| format!("{} should hold two methods", folder.display()))?)
}

pub fn write() -> Result<()> {
    let mut sizes = TABLE_2.to_owned();
    let mut errors = TABLE_3.to_owned();
    let mut panels = [Vec::new(), Vec::new(), Vec::new()];
    for subject in SUBJECTS.iter().filter(|subject| subject.path("size.json").exists()) {
        let Subject { name, k, .. } = subject;
        let [nodes, arcs]: [f64; 2] = serde_json::from_slice(&std::fs::read(subject.path("size.json"))?)?;
        sizes += &format!("| {name} | {nodes} | {arcs} | {:.2} | {k} |\n", 2.0 * arcs / nodes);

        let [aseo, gibbs] = pair(&subject.path(""))?;
        for (colour, (label, series, papers)) in
            [("ASEO", &aseo, subject.papers_aseo), ("Gibbs", &gibbs, subject.papers_gibbs)].into_iter().enumerate()
        {
            errors += &error_row(subject, label, series, Some(papers));
            panels[colour].push(Panel::Scatter {
                title: format!("{label} on {name}"),
                colour,
                points: series.points(),
            });
        }
        for collapsed in read_series(&subject.path("collapsed"))? {
            let trivial = 100 * collapsed.trivial() / collapsed.rows.len();
            let label = format!("collapsed to {COLLAPSED_TABLE} entries; only the query is left on {trivial} %");
            errors += &error_row(subject, &label, &collapsed, None);
            let title = format!("Collapsed ASEO on {name}");
            panels[2].push(Panel::Scatter { title, colour: 2, points: collapsed.points() });
        }
        if subject.path("pyagrum").exists() {
            for peer in read_series(&subject.path("pyagrum"))? {
                errors += &error_row(subject, "pyAgrum's Gibbs", &peer, Some(subject.papers_gibbs));
            }
        }
        let [bounded, exact] = pair(&subject.path("tiny-memory"))?;
        let label = format!("bounded in {TINY_MEMORY} bytes, where exact fails on {}", exact.stopped_short());
        errors += &error_row(subject, &label, &bounded, None);
    }
    let columns = panels[0].len();
    let panels: Vec<Panel> = panels.into_iter().flatten().collect();
    std::fs::write(Path::new(RESULTS).join("scatter.svg"), figure(&panels, columns))?;
    print!("{sizes}{errors}");
    Ok(std::fs::write(Path::new(RESULTS).join("tables.md"), format!("# Results of `make table3`\n\n{sizes}{errors}"))?)
}
