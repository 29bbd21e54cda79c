//! A first pass over the ids and times: where each sequence ends, and how long a step is.

use std::num::NonZeroU64;

use rustc_hash::FxHashMap;

use super::clock::{Clock, DAY, JITTER, MILLION, Time, UNITS};
use super::keys::{KeyNames, Keys};
use super::told::Told;
use crate::formats::cases::{Cases, Coder};
use crate::network::{DateOrder, Network, Period};
use crate::support::{Budget, Error, Result};

/// Further distances between times are uneven in any case.
const MOST_DISTANCES: usize = 1000;
/// A distance that divides the commonest one is the step, if it makes up one in so many.
const RAREST_STEP: u64 = 5;
/// Days are working days if none of so many falls on a weekend.
const LEAST_WORKING_DAYS: u64 = 10;

pub(super) enum Grouping {
    /// Each sequence's rows stand together.
    Contiguous,
    /// By id.
    LastRows(FxHashMap<String, u64>),
    Unknown,
}

pub(super) struct Survey {
    pub clock: Clock,
    pub grouping: Grouping,
}

/// The distances between the times of neighbouring rows, under one way to read dates.
struct Spacing {
    clock: Clock,
    counts: FxHashMap<Period, u64>,
    /// Times that cannot be read so, or do not rise.
    faults: u64,
    has_weekends: bool,
}

fn length(period: Period) -> (bool, NonZeroU64) {
    match period {
        Period::Months(length) => (true, length),
        Period::Milliseconds(length) | Period::Millionths(length) => (false, length),
        Period::WorkingDay => (false, NonZeroU64::MIN),
    }
}

fn divides(step: Period, distance: Period) -> bool {
    let ((is_in_months, step), (is_too, distance)) = (length(step), length(distance));
    is_in_months == is_too && distance.get() % step == 0
}

impl Spacing {
    fn add(&mut self, told: Told, latest: &mut Option<Time>) {
        let time = self.clock.time_of(told).ok();
        self.has_weekends =
            self.has_weekends || !self.clock.has_dates() || time.is_some_and(|time| time.working_day().is_none());
        match (std::mem::replace(latest, time), time) {
            (None, Some(_)) => {}
            (Some(earlier), Some(time)) if let Some(distance) = self.clock.period_between(earlier, time) => {
                if self.counts.len() < MOST_DISTANCES || self.counts.contains_key(&distance) {
                    *self.counts.entry(distance).or_default() += 1;
                }
            }
            _ => self.faults += 1,
        }
    }

    fn step(&self) -> Option<Period> {
        let by_count = |(&period, &count): (&Period, &u64)| (count, std::cmp::Reverse(length(period)));
        let commonest = *self.counts.iter().max_by_key(|&entry| by_count(entry))?.0;
        let total: u64 = self.counts.values().sum();
        let finer =
            self.counts.iter().filter(|&(&step, &count)| divides(step, commonest) && RAREST_STEP * count >= total);
        Some(match finer.map(|(&step, _)| step).min_by_key(|&step| length(step)).unwrap_or(commonest) {
            Period::Milliseconds(step) if step.get() == DAY && !self.has_weekends && total >= LEAST_WORKING_DAYS => {
                Period::WorkingDay
            }
            Period::Milliseconds(step) => Period::Milliseconds(self.without_jitter(step, &UNITS.map(|unit| unit.0))),
            Period::Millionths(step) => Period::Millionths(self.without_jitter(step, &[MILLION, 1])),
            step => step,
        })
    }

    /// Returns the mean of the distances near this one, in the largest of the `units` that it is about a multiple of.
    fn without_jitter(&self, step: NonZeroU64, units: &[u64]) -> NonZeroU64 {
        let distances = self.counts.iter().map(|(&period, &count)| (length(period).1.get(), u128::from(count)));
        let near: Vec<_> = distances.filter(|(own, _)| own.abs_diff(step.get()) <= 2 * (step.get() / JITTER)).collect();
        let sum: u128 = near.iter().map(|&(own, count)| u128::from(own) * count).sum();
        let mean = (sum / near.iter().map(|(_, count)| count).sum::<u128>().max(1)) as u64;
        let mut rounded = units.iter().map(|unit| mean.saturating_add(unit / 2) / unit * unit);
        let roundest = rounded.find(|rounded| rounded.abs_diff(mean) <= mean / (3 * JITTER));
        roundest.filter(|_| near.len() > 1).and_then(NonZeroU64::new).unwrap_or(step)
    }

    /// Whole numbers count the steps, unless the network is yet to be learned and they all keep a stride.
    fn chosen_step(&self, finds_stride: bool) -> Option<Period> {
        self.step().filter(|&step| {
            let Period::Millionths(own) = step else { return true };
            let fits = |&distance: &Period| {
                let (distance, own) = (length(distance).1.get(), own.get());
                distance >= own - own / JITTER && (distance % own).min(own - distance % own) <= own / JITTER
            };
            let whole = self.counts.iter().filter(|(distance, _)| length(**distance).1.get().is_multiple_of(MILLION));
            let are_fractions = 2 * whole.map(|(_, count)| count).sum::<u64>() < self.counts.values().sum();
            are_fractions || (finds_stride && own.get() % MILLION == 0 && self.counts.keys().all(fits))
        })
    }

    /// Twelve months are far likelier than just the first twelve days of a month.
    fn is_a_year_of_months(&self) -> bool {
        self.counts.iter().any(|(&step, &count)| length(step) == (true, NonZeroU64::MIN) && count >= 11)
    }

    /// The faults, and then the distances that are not just one step.
    fn misfit(&self, given: Option<Period>) -> (u64, u64) {
        let step = given.or_else(|| self.step());
        (self.faults, self.counts.iter().filter(|(distance, _)| Some(**distance) != step).map(|entry| entry.1).sum())
    }
}

impl Survey {
    pub fn of(
        cases: &Cases,
        nodes: &Network,
        names: KeyNames,
        period: Option<Period>,
        budget: &Budget,
    ) -> Result<Self> {
        let clock = Clock::new(cases.reading.dates, period);
        if names.id.is_none() && (names.time.is_none() || cases.is_live) {
            return Ok(Self { clock, grouping: Grouping::Contiguous });
        } else if cases.is_live {
            return Ok(Self { clock, grouping: Grouping::Unknown });
        }
        // While the ids rise, none can come again, and nothing need be remembered of them.
        match Self::pass(true, Coder::open(cases, nodes, usize::MAX)?, names, period, budget)? {
            Some(survey) => Ok(survey),
            None => Ok(Self::pass(false, Coder::open(cases, nodes, usize::MAX)?, names, period, budget)?
                .expect("any order will do")),
        }
    }

    /// Returns `None` if the ids were to rise and do not. A fault ends the pass, and is left for the second one to report.
    fn pass(
        must_rise: bool,
        mut coder: Coder,
        names: KeyNames,
        period: Option<Period>,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let spacing = |(order, is_literal)| {
            let mut clock = Clock::new(Some(order), period);
            clock.is_literal = is_literal;
            Spacing { clock, counts: FxHashMap::default(), faults: 0, has_weekends: false }
        };
        // Numbers have no order of day and month, so for them the two differ in whether 202401 may be a month.
        let mut spacings = [(DateOrder::MonthFirst, false), (DateOrder::DayFirst, true)].map(spacing);
        let mut keys = Keys::new(names);
        // A sequence's latest row, and its time by each spacing.
        let mut latest = (0, [None; 2]);
        let mut others: FxHashMap<String, (u64, [Option<Time>; 2])> = FxHashMap::default();
        for number in 1.. {
            if coder.is_due_to_forget() && !coder.forget_long_columns().is_empty() {
                keys.forget();
            }
            match coder.next_row_or_fault(budget) {
                Ok(Some(_)) => {}
                Err(error @ Error::Stopped(_)) => return Err(error),
                _ => break,
            }
            let Ok(previous_id) = keys.read_id(&coder) else { break };
            if let Some(previous_id) = previous_id.filter(|_| number > 1) {
                if !must_rise {
                    others.insert(previous_id, latest);
                } else if (previous_id.len(), &previous_id) > (keys.id.len(), &keys.id) {
                    return Ok(None);
                }
                latest = others.remove(&keys.id).unwrap_or_default();
            }
            latest.0 = number;
            let counts_steps = spacings[0].clock.counts()
                && !names.finds_stride
                && spacings[0].counts.len() == 1
                && number > RAREST_STEP * RAREST_STEP;
            if !counts_steps {
                let Ok(told) = keys.read_time(&coder) else { break };
                for (spacing, time) in spacings.iter_mut().zip(&mut latest.1) {
                    told.inspect(|&told| spacing.add(told, time));
                }
            } else if names.id.is_none() {
                break;
            }
        }
        others.insert(keys.id, latest);
        let last_rows = others.into_iter().map(|(id, (row, _))| (id, row));
        let grouping = if must_rise { Grouping::Contiguous } else { Grouping::LastRows(last_rows.collect()) };
        let are_numbers = spacings[1].clock.counts();
        if are_numbers {
            let best = &spacings[usize::from(spacings[0].faults > spacings[1].faults)];
            let mut clock = Clock::new(None, best.clock.period.or_else(|| best.chosen_step(names.finds_stride)));
            clock.is_literal = best.clock.is_literal;
            clock.has_serial_dates = best.clock.has_serial_dates;
            return Ok(Some(Self { clock, grouping }));
        }
        let given = coder.columns.notation.date_order;
        spacings.sort_by_key(|spacing| {
            (spacing.clock.order != given, spacing.misfit(period), !spacing.is_a_year_of_months())
        });
        let [best, other] = &spacings;
        // Without an order, the clock refuses the first date that has two readings.
        let is_shown = given.is_some() || best.misfit(period) < other.misfit(period) || best.is_a_year_of_months();
        let order = best.clock.order.filter(|_| is_shown);
        Ok(Some(Self { clock: Clock::new(order, best.clock.period.or_else(|| best.step())), grouping }))
    }
}
