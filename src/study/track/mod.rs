//! `track` as a run that writes text, and can be resumed and split by sequence.

mod figure;
mod records;

use std::io::Write;
use std::path::Path;

use super::journal::Journal;
use super::state::{Kind, Shard, State, Tally, fingerprint};
use crate::evidence::Evidence;
use crate::formats::cases::Cases;
use crate::method::Options;
use crate::network::Network;
use crate::question::Tracking;
use crate::question::data::track::{Block, Share, Tracker};
use crate::sequence::Model;
use crate::support::Warning;
use crate::support::{Result, replace_file};
use figure::Figure;
use records::Records;

pub use records::path_json;

pub struct TrackRun<'a> {
    pub tracking: &'a Tracking,
    pub cases: &'a Cases,
    /// Whether to write JSON Lines rather than CSV; by default, what the cases are in. Paths are always JSON Lines.
    pub json: Option<bool>,
    pub out: Option<&'a Path>,
    pub plot: Option<&'a Path>,
    pub resume: bool,
    pub shard: Shard,
}

impl TrackRun<'_> {
    /// Results go to `stdout` unless there is a file for them.
    pub fn run(
        &self,
        network: &Network,
        options: &Options,
        stdout: impl Write,
        warn: impl Fn(&Warning),
    ) -> Result<Tally> {
        let model = Model::new(network, "`track`")?;
        let may_be_live = self.tracking.is_online() && self.tracking.ahead == 0;
        let (cases, tracking) =
            &Tracker::prepared((network, &model), (self.cases, self.tracking), may_be_live, options)?;
        let mut tracker = Tracker::new(&model, cases, tracking, options)?;
        let is_from_json = tracker.reader.coder.columns.has_json_cells;
        let as_json = self.tracking.paths.is_some() || self.json.unwrap_or(is_from_json);
        let records = Records::new(&tracker, &model.nodes, tracking, as_json);

        let kind = if as_json { Kind::TrackJson } else { Kind::TrackCsv };
        let state = State::new(kind, self.fingerprint(network, options)?, self.shard);
        let mut journal = match self.out {
            Some(out) => Journal::open(out, state, &records.header(), self.resume)?,
            None => Journal::stream(Path::new("standard output"), Box::new(stdout), state, &records.header())?,
        };
        if let Some(warning) = &journal.warning {
            warn(warning);
        }
        let mut figure = self.plot.map(|_| Figure::new(tracker.targets(), &model.nodes, self.tracking));
        if journal.state.finished && figure.is_none() {
            return journal.finish();
        }
        // The figure needs the lines that are done as well.
        let done = journal.state.tally.cases;
        let (skipped, mut repeated) = if figure.is_some() { (0, done) } else { (done, 0) };
        let holds = |sequence| self.shard.holds(sequence);
        let save = |block: &mut Block| {
            let (mut text, mut tally) = (String::new(), Tally::default());
            for line in block.lines() {
                if let Some(figure) = &mut figure {
                    figure.add(&line);
                }
                if repeated > 0 {
                    repeated -= 1;
                    continue;
                }
                text += &records.line(&line, block);
                tally += line.failure.map_or_else(Tally::of_answer, |failure| Tally::of_failure(failure.status));
            }
            for (paths, failures) in block.take_paths() {
                text.extend(paths.iter().map(|path| format!("{}\n", path_json(path))));
                tally += failures.into_iter().min().map_or_else(Tally::of_answer, Tally::of_failure);
            }
            journal.append(text.as_bytes(), tally)
        };
        let outcome = tracker.run(Share { holds: Some(&holds), done: skipped, passes_cells: true }, save);
        for warning in tracker.warnings() {
            warn(&warning);
        }
        outcome?;
        let tally = journal.finish()?;
        if let Some((path, figure)) = self.plot.zip(figure) {
            replace_file(path, figure.svg().as_bytes())?;
        }
        Ok(tally)
    }

    /// Returns `None` for a run that cannot be resumed.
    fn fingerprint(&self, network: &Network, options: &Options) -> Result<Option<String>> {
        let Some(path) = self.cases.path().filter(|path| self.out.is_some() && path.is_file()) else { return Ok(None) };
        let Tracking { queries, id, time, smooths, ahead, paths } = self.tracking;
        let reading = &self.cases.reading;
        let asked = serde_json::json!(["track", queries, id, time, smooths, ahead, paths, reading]);
        fingerprint(&Evidence::new(network), options, &asked.to_string(), Some(path)).map(Some)
    }
}
