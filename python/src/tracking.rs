//! What `track` finds, as columns.

use bnquery::{Cases, Error, Network, Options, TrackedRow, Tracking, internal};
use pyo3::prelude::*;

/// The queries, the columns of the ids and of the time, and then `smooth`, `ahead` and `paths`.
pub type Asked = (Vec<String>, Option<String>, Option<String>, (bool, usize, Option<usize>));

/// A column's distinct texts, and each row's place among them as a 32-bit number, which is -1 where it has none.
type Texts = (Vec<String>, Vec<u8>);

#[derive(IntoPyObject)]
pub struct Followed {
    /// 64-bit floats, by name.
    values: Vec<(String, Vec<u8>)>,
    margin: Vec<u8>,
    log_evidence: Vec<u8>,
    method: Texts,
    status: Texts,
    error: Texts,
    failures: usize,
    /// With forecasts, for each row: the place of the case that it is or follows, its steps ahead, and its time.
    places: Vec<(u64, usize, Option<String>)>,
    /// As JSON.
    paths: Vec<String>,
    warnings: Vec<String>,
}

fn floats(numbers: impl ExactSizeIterator<Item = f64>) -> Vec<u8> {
    numbers.map(f64::to_ne_bytes).collect::<Vec<_>>().into_flattened()
}

/// Rows that follow each other mostly have the same text, and only those share a place.
fn texts<'r>(rows: &'r [TrackedRow], text_of: impl Fn(&'r TrackedRow) -> &'r str) -> Texts {
    let mut labels: Vec<String> = Vec::new();
    let mut latest = "";
    let mut codes = Vec::with_capacity(rows.len());
    for text in rows.iter().map(text_of) {
        if !text.is_empty() && !std::ptr::eq(text, latest) && text != latest {
            labels.push(text.to_owned());
            latest = text;
        }
        codes.push(if text.is_empty() { internal::NO_CELL } else { labels.len() as u32 - 1 }.to_ne_bytes());
    }
    (labels, codes.into_flattened())
}

pub fn track(network: &Network, asked: Asked, cases: &Cases, options: &Options) -> Result<Followed, Error> {
    let (queries, id, time, (smooth, ahead, paths)) = asked;
    let mut tracking = Tracking::default().smooth(smooth).ahead(ahead);
    for query in &queries {
        tracking = tracking.query(query);
    }
    if let Some(id) = id {
        tracking = tracking.id(&id);
    }
    if let Some(time) = time {
        tracking = tracking.time(&time);
    }
    if let Some(count) = paths {
        tracking = tracking.paths(count);
    }
    let tracked = bnquery::track(network, cases, &tracking, options)?;
    let rows = &tracked.rows;
    let columns = tracked.values.columns().into_iter().map(|column| floats(column.into_iter().copied()));
    Ok(Followed {
        values: tracked.columns.into_iter().zip(columns).collect(),
        margin: floats(rows.iter().map(|row| if row.method == "exact" { 0.0 } else { f64::NAN })),
        log_evidence: floats(rows.iter().map(|row| row.log_evidence)),
        method: texts(rows, |row| row.method),
        status: texts(rows, |row| row.status),
        error: texts(rows, |row| row.error.as_deref().unwrap_or_default()),
        failures: rows.iter().filter(|row| row.error.is_some()).count(),
        places: rows.iter().take_while(|_| ahead > 0).map(|row| (row.row - 1, row.ahead, row.time.clone())).collect(),
        paths: tracked.paths.iter().map(|path| internal::path_json(path).to_string()).collect(),
        warnings: tracked.warnings,
    })
}
