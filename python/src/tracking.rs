//! What `track` finds, as columns.

use std::collections::HashMap;

use bnquery::{Cases, Error, Network, Options, Tracked, TrackedRow, Tracking, internal};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The queries, the columns of the ids and of the time, and then `smooth`, `ahead` and `paths`.
pub type Asked = (Vec<String>, Option<String>, Option<String>, (bool, usize, Option<usize>));

/// A column's distinct texts, and each row's place among them as a 32-bit number, which is -1 where it has none.
type Texts = (Vec<String>, Vec<u8>);

/// 64-bit floats, which a frame can take over without a copy.
type Floats<'py> = Bound<'py, PyByteArray>;

/// So many rows stay in the cache while they are dealt to their columns.
const ROWS_AT_ONCE: usize = 256;

#[derive(IntoPyObject)]
pub struct Followed<'py> {
    columns: Vec<String>,
    values: Floats<'py>,
    margin: Floats<'py>,
    log_evidence: Floats<'py>,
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

fn floats(py: Python<'_>, numbers: impl ExactSizeIterator<Item = f64>) -> PyResult<Floats<'_>> {
    PyByteArray::new_with(py, size_of::<f64>() * numbers.len(), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(place, number)| *place = number.to_ne_bytes());
        Ok(())
    })
}

/// Returns all values, one column after another.
fn by_column<'py>(py: Python<'py>, tracked: &Tracked) -> PyResult<Floats<'py>> {
    let (values, (rows, width)) = (tracked.values.as_slice().unwrap_or_default(), tracked.values.dim());
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        let places = bytes.as_chunks_mut().0;
        for (block, part) in values.chunks(ROWS_AT_ONCE * width.max(1)).enumerate() {
            for column in 0..width {
                let places = &mut places[column * rows + block * ROWS_AT_ONCE..];
                places
                    .iter_mut()
                    .zip(part.chunks_exact(width))
                    .for_each(|(place, row)| *place = row[column].to_ne_bytes());
            }
        }
        Ok(())
    })
}

fn texts(rows: &[TrackedRow], text_of: impl Fn(&TrackedRow) -> &str) -> Texts {
    let mut labels: Vec<String> = Vec::new();
    let mut places: HashMap<&str, u32> = HashMap::from([("", internal::NO_CELL)]);
    let mut latest = ("", internal::NO_CELL);
    let mut codes = Vec::with_capacity(rows.len());
    for text in rows.iter().map(text_of) {
        // Nearly every row has the very text of the row before.
        if !std::ptr::eq(text, latest.0) {
            latest = (text, *places.entry(text).or_insert(labels.len() as u32));
            labels.extend((latest.1 as usize == labels.len()).then(|| text.to_owned()));
        }
        codes.push(latest.1.to_ne_bytes());
    }
    (labels, codes.into_flattened())
}

pub fn track(network: &Network, asked: Asked, cases: &Cases, options: &Options) -> Result<Tracked, Error> {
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
    bnquery::track(network, cases, &tracking, options)
}

pub fn as_columns(py: Python<'_>, tracked: Tracked, has_forecasts: bool) -> PyResult<Followed<'_>> {
    let rows = &tracked.rows;
    Ok(Followed {
        values: by_column(py, &tracked)?,
        columns: tracked.columns,
        margin: floats(py, rows.iter().map(|row| if row.method() == "exact" { 0.0 } else { f64::NAN }))?,
        log_evidence: floats(py, rows.iter().map(|row| row.log_evidence))?,
        method: texts(rows, |row| row.method()),
        status: texts(rows, |row| row.status()),
        error: texts(rows, |row| row.error().unwrap_or_default()),
        failures: rows.iter().filter(|row| row.error().is_some()).count(),
        places: rows
            .iter()
            .take_while(|_| has_forecasts)
            .map(|row| (row.row - 1, row.ahead, row.time().map(str::to_owned)))
            .collect(),
        paths: tracked.paths.iter().map(|path| internal::path_json(path).to_string()).collect(),
        warnings: crate::errors::sentences(&tracked.warnings),
    })
}
