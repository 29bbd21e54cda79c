//! Dealing cases into the folds of a cross-validation.

use rand::seq::SliceRandom;

use crate::formats::cases::{Cases, Frame, weights};
use crate::learning::deal;
use crate::support::{Error, Result, random_stream};

/// Rows that count very many cases are dealt in lots, of which there are about this many in all.
const MOST_LOTS: usize = 1 << 20;

/// Some of one row's cases.
struct Lot {
    row: usize,
    fold: usize,
    /// It is `None` if it is the whole row.
    count: Option<u64>,
}

pub(crate) struct Folds<'a> {
    cases: &'a Cases,
    frame: &'a Frame,
    weight_column: Option<usize>,
    /// Sorted by row.
    lots: Vec<Lot>,
}

/// How many cases each row stands for, if all weights are whole numbers. Any other weight belongs to a single case.
fn counts(frame: &Frame, column: usize) -> Option<Vec<u64>> {
    let column = &frame.columns[column];
    let weight = |&code: &u32| weights::read(column.cells.get(code as usize)?, frame.notation).ok();
    column
        .codes
        .iter()
        .map(|code| weight(code).filter(|count| count.fract() == 0.0).map(|count| count as u64))
        .collect()
}

impl<'a> Folds<'a> {
    pub fn new(cases: &'a Cases, frame: &'a Frame, folds: usize, seed: u64) -> Result<Self> {
        let names = frame.columns.iter().map(|column| column.name.as_str());
        let weight_column = cases.weight_name(names.clone()).map(|name| weights::place(name, names)).transpose()?;
        let rows = frame.lines.len();
        let mut lots = Vec::new();
        match weight_column.and_then(|column| counts(frame, column)) {
            None => lots.extend((0..rows).map(|row| Lot { row, fold: 0, count: None })),
            Some(counts) => {
                let most = (MOST_LOTS / rows.max(1)).max(folds.min(MOST_LOTS)) as u64;
                for (row, count) in counts.into_iter().enumerate() {
                    let parts = count.min(most);
                    let size = |part: u64| count / parts + u64::from(part < count % parts);
                    lots.extend((0..parts).map(|part| Lot { row, fold: 0, count: Some(size(part)) }));
                }
            }
        }
        if !(2..=lots.len()).contains(&folds) {
            return Err(Error::Options(format!(
                "{} cases cannot be dealt into {folds} folds; 2 is the least",
                lots.len()
            )));
        }
        lots.shuffle(&mut random_stream(seed, &[]));
        for (place, lot) in lots.iter_mut().enumerate() {
            lot.fold = place % folds;
        }
        lots.sort_by_key(|lot| lot.row);
        Ok(Self { cases, frame, weight_column, lots })
    }

    /// With each row's stratum spread evenly, and the rows of a group together.
    pub fn stratified(
        cases: &'a Cases,
        frame: &'a Frame,
        folds: usize,
        strata: &[u16],
        groups: Option<&[u32]>,
        seed: u64,
    ) -> Result<Self> {
        let mut dealt = Self::new(cases, frame, folds, seed)?;
        let strata: Vec<u16> = dealt.lots.iter().map(|lot| strata[lot.row]).collect();
        let group = |(place, lot): (u32, &Lot)| groups.map_or(place, |groups| groups[lot.row]);
        let groups: Vec<u32> = (0..).zip(&dealt.lots).map(group).collect();
        for (lot, fold) in dealt.lots.iter_mut().zip(deal(&strata, &groups, folds, seed)) {
            lot.fold = fold;
        }
        if dealt.lots.iter().all(|lot| lot.fold != folds - 1) {
            return Err(Error::Options(format!("there are fewer ids than the {folds} folds")));
        }
        Ok(dealt)
    }

    /// Returns the cases of the wanted folds, and the rows that they come from.
    pub fn cases(&self, is_wanted: impl Fn(usize) -> bool) -> (Cases, Vec<usize>) {
        self.cases_with_columns(is_wanted, |_| true)
    }

    /// The same with just some columns, and the weights.
    pub fn cases_with_columns(
        &self,
        is_wanted: impl Fn(usize) -> bool,
        is_kept: impl Fn(&str) -> bool,
    ) -> (Cases, Vec<usize>) {
        let mut rows = Vec::new();
        let mut counts = Vec::new();
        for lots in self.lots.chunk_by(|a, b| a.row == b.row) {
            let mut wanted = lots.iter().filter(|lot| is_wanted(lot.fold)).peekable();
            if wanted.peek().is_some() {
                rows.push(lots[0].row);
                counts.extend(wanted.map(|lot| lot.count).sum::<Option<u64>>());
            }
        }
        let mut part = self.frame.part(&rows);
        if let Some(column) = self.weight_column.filter(|_| !counts.is_empty()) {
            part.columns[column].cells = counts.iter().map(u64::to_string).collect();
            part.columns[column].codes = (0..counts.len() as u32).collect();
        }
        let weight_name = self.weight_column.map(|column| &self.frame.columns[column].name);
        part.columns.retain(|column| is_kept(&column.name) || Some(&column.name) == weight_name);
        (self.cases.with_frame(part), rows)
    }
}
