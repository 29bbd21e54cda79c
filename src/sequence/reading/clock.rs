//! From the cells of a time column to steps, and back.

use std::num::NonZeroU64;

use chrono::{DateTime, Datelike, FixedOffset, Months, NaiveDate, NaiveDateTime};

use super::told::{Offset, Style, Told};
use crate::network::{DateOrder, Moment, Period, date_text, time_text};
use crate::support::InputError;

const HOUR: u64 = 3_600_000;
pub(super) const DAY: u64 = 24 * HOUR;
/// The ticks in 1, where time is a number.
pub(super) const MILLION: u64 = 1_000_000;
pub(super) const UNITS: [(u64, &str); 5] =
    [(DAY, "day"), (HOUR, "hour"), (60_000, "minute"), (1000, "second"), (1, "millisecond")];
/// A time may be off by one part in so many of a step.
pub(super) const JITTER: u64 = 10;
/// A spreadsheet's numbers for the days from 1927 to 2119.
const SERIAL_DATES: std::ops::Range<f64> = 10_000.0..80_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Number,
    Date,
    /// Such as 20240131.
    CompactDate,
    /// Such as 202401.
    CompactMonth,
    Duration,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Time {
    /// Millionths of a number, or milliseconds in UTC.
    ticks: i128,
    offset: Offset,
}

#[derive(Clone, Default)]
pub(crate) struct Clock {
    /// The kind of the first row, which all must share.
    kind: Option<Kind>,
    style: Option<Style>,
    pub(super) order: Option<DateOrder>,
    /// Whether a number is just that, even if it looks like a date.
    pub(super) is_literal: bool,
    /// Where it is not known beforehand, the first two rows of a sequence set it.
    pub(super) period: Option<Period>,
    /// Whether the network's steps are longer than a day, and the times look like a spreadsheet's numbers for days.
    pub(super) has_serial_dates: bool,
}

fn compact_date(number: f64) -> Option<(Kind, Time)> {
    let whole = Some(number as u32).filter(|&whole| f64::from(whole) == number)?;
    let (kind, digits) =
        if whole < 1_000_000 { (Kind::CompactMonth, 100 * whole + 1) } else { (Kind::CompactDate, whole) };
    let day = NaiveDate::from_ymd_opt((digits / 10_000) as i32, digits / 100 % 100, digits % 100)?;
    (1900..2100).contains(&day.year()).then(|| (kind, Time::of_local(day.into(), None)))
}

impl Time {
    fn of_local(local: NaiveDateTime, offset: Offset) -> Self {
        Self { ticks: i128::from(local.and_utc().timestamp_millis()) - 1000 * i128::from(offset.unwrap_or(0)), offset }
    }

    fn local(self) -> NaiveDateTime {
        let ticks = self.ticks + 1000 * i128::from(self.offset.unwrap_or(0));
        ticks.try_into().ok().and_then(DateTime::from_timestamp_millis).unwrap_or_default().naive_utc()
    }

    fn plus(self, ticks: i128) -> Self {
        Self { ticks: self.ticks + ticks, ..self }
    }

    fn ends_month(self) -> bool {
        self.plus(DAY.into()).local().day() == 1
    }

    /// Its number among all days from Monday to Friday, if it is one.
    pub(super) fn working_day(self) -> Option<i32> {
        // The first day of the era was a Monday.
        let day = self.local().num_days_from_ce() - 1;
        (day.rem_euclid(7) < 5).then(|| 5 * day.div_euclid(7) + day.rem_euclid(7))
    }

    /// Returns `None` unless both stand at the same place in their months.
    fn months_until(self, later: Self) -> Option<u64> {
        let (from, to) = (self.local(), later.local());
        let is_clipped = (self.ends_month() && from.day() < to.day()) || (later.ends_month() && to.day() < from.day());
        let months = 12 * i64::from(to.year() - from.year()) + i64::from(to.month()) - i64::from(from.month());
        // The first or the last working day of a month lies up to four days from its end.
        let are_near_ends =
            [self, later].iter().all(|time| time.plus((4 * DAY).into()).local().month() != time.local().month());
        let are_near = months > 0 && (are_near_ends || from.day().max(to.day()) <= 4);
        (from.time() == to.time() && (from.day() == to.day() || is_clipped || are_near))
            .then_some(months.try_into().ok()?)
    }
}

fn number_text(millionths: i128) -> String {
    let million = i128::from(MILLION);
    if millionths % million == 0 { (millionths / million).to_string() } else { (millionths as f64 / 1e6).to_string() }
}

fn period_in_words(period: Period) -> String {
    let (count, unit) = match period {
        Period::Millionths(length) => return number_text(length.get().into()),
        Period::WorkingDay => (1, "working day"),
        Period::Months(months) => (months.get(), "month"),
        Period::Milliseconds(length) => {
            let (size, unit) = UNITS.into_iter().find(|(size, _)| length.get() % size == 0).unwrap_or(UNITS[4]);
            (length.get() / size, unit)
        }
    };
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

/// Returns how many steps make the distance, give or take some jitter.
#[inline]
fn whole_steps(distance: i128, length: NonZeroU64, jitter: u64) -> Option<u64> {
    let (length, jitter) = (i128::from(length.get()), i128::from(jitter));
    if distance == length {
        return Some(1);
    }
    let steps = (distance + length / 2) / length;
    (steps > 0 && (distance - steps * length).abs() <= jitter).then(|| steps.try_into().unwrap_or(u64::MAX))
}

impl Clock {
    pub(super) fn new(order: Option<DateOrder>, period: Option<Period>) -> Self {
        Self { order, period, ..Self::default() }
    }

    /// Returns `None` if there is no time, or if it just counts the steps.
    pub fn period(&self) -> Option<Period> {
        let is_one = |period: &Period| matches!(period, Period::Millionths(length) if length.get() == MILLION);
        self.period.filter(|period| self.kind.is_some() && !is_one(period))
    }

    pub(super) fn counts(&self) -> bool {
        self.kind == Some(Kind::Number)
    }

    pub(super) fn has_dates(&self) -> bool {
        matches!(self.kind, Some(Kind::Date | Kind::CompactDate))
    }

    fn seconds_of(&self, moment: Moment) -> Result<f64, InputError> {
        let Moment::Numeric { day_first, month_first } = moment else { return Ok(moment.seconds(DateOrder::DayFirst)) };
        let seconds = match (self.order, day_first.zip(month_first)) {
            (Some(DateOrder::DayFirst), _) => day_first,
            (Some(DateOrder::MonthFirst), _) => month_first,
            (None, Some((one, other))) if one != other => None,
            (None, _) => day_first.or(month_first),
        };
        let unclear = "it is not clear whether the day or the month comes first; name the order with --dates, or write \
                       dates as 2024-03-31";
        seconds.ok_or_else(|| InputError::new(unclear))
    }

    #[inline]
    pub(super) fn time_of(&mut self, told: Told) -> Result<Time, InputError> {
        let (kind, time) = match told {
            Told::Number(number) => {
                let whole = number as i64;
                let ticks = i128::from(whole) * i128::from(MILLION)
                    + i128::from(((number - whole as f64) * 1e6).round() as i64);
                let date = if self.is_literal || self.counts() { None } else { compact_date(number) };
                date.unwrap_or((Kind::Number, Time { ticks, offset: None }))
            }
            Told::Moment(moment, style, offset) => {
                self.style = Some(style);
                let kind = if matches!(moment, Moment::Time(_)) { Kind::Duration } else { Kind::Date };
                (kind, Time { ticks: (1000.0 * self.seconds_of(moment)?).round() as i128, offset })
            }
        };
        if self.kind.is_none() {
            self.kind = Some(kind);
            let is_long = |period| match period {
                Period::Milliseconds(length) => length.get() > DAY,
                other => !matches!(other, Period::Millionths(_)),
            };
            self.has_serial_dates |= self.period.is_some_and(is_long)
                && matches!(told, Told::Number(number) if SERIAL_DATES.contains(&number));
            // A network's step in days says nothing of a column that counts them, nor the other way round.
            self.period =
                self.period.filter(|period| matches!(period, Period::Millionths(_)) == (kind == Kind::Number));
        } else if self.kind != Some(kind) {
            return Err(InputError::new(
                "the time is not of the same kind as in the first row: a number, a date or a duration",
            ));
        }
        Ok(time)
    }

    /// Returns the period that makes one step of these two times, if they rise.
    #[inline]
    pub(super) fn period_between(&self, earlier: Time, later: Time) -> Option<Period> {
        let length = NonZeroU64::new((later.ticks - earlier.ticks).try_into().ok()?)?;
        if self.counts() {
            return Some(Period::Millionths(length));
        }
        let months =
            earlier.months_until(later).filter(|_| self.kind != Some(Kind::Duration)).and_then(NonZeroU64::new);
        Some(months.map_or(Period::Milliseconds(length), Period::Months))
    }

    /// The error goes between the two times in a sentence.
    #[inline]
    pub(super) fn steps_between(&mut self, earlier: Time, later: Time, most: u64) -> Result<u64, String> {
        let distance = later.ticks - earlier.ticks;
        if distance <= 0 {
            return Err(if distance == 0 { "repeats the time" } else { "is out of order: it comes before" }.to_owned());
        }
        if self.period.is_none() {
            let are_whole = self.counts() && distance % i128::from(MILLION) == 0;
            self.period = if are_whole {
                NonZeroU64::new(MILLION).map(Period::Millionths)
            } else {
                self.period_between(earlier, later)
            };
        }
        let period = self.period.ok_or("is too far from")?;
        let steps = match period {
            Period::Months(length) => {
                earlier.months_until(later).and_then(|months| whole_steps(months.into(), length, 0))
            }
            Period::WorkingDay => {
                let days = later.working_day().zip(earlier.working_day()).map(|(later, earlier)| later - earlier);
                days.and_then(|days| whole_steps(days.into(), NonZeroU64::MIN, 0))
            }
            Period::Milliseconds(length) | Period::Millionths(length) => {
                whole_steps(distance, length, length.get() / JITTER)
            }
        };
        match steps {
            None => {
                Err(format!("is unevenly spaced: it is no whole number of steps of {} after", period_in_words(period)))
            }
            Some(steps) if steps > 1 && self.has_serial_dates => Err(format!(
                "looks like a spreadsheet's number for a date, and should be saved as one: it lies {steps} steps after"
            )),
            Some(steps) if steps > most => Err(format!("looks like a typing error: it jumps {steps} steps from")),
            Some(steps) => Ok(steps),
        }
    }

    /// So many steps later, if the length of a step is known.
    pub fn after(&self, time: Time, steps: u64) -> Option<Time> {
        let ticks = match self.period {
            None if self.counts() => MILLION.checked_mul(steps)?,
            Some(Period::Milliseconds(length) | Period::Millionths(length)) => length.get().checked_mul(steps)?,
            Some(Period::WorkingDay) => {
                let weekends = (time.working_day()?.rem_euclid(5) as u64 + steps) / 5;
                DAY.checked_mul(steps + 2 * weekends)?
            }
            Some(Period::Months(length)) => {
                // From the first of the next month, the end of a month stays one.
                let shift = i128::from(if time.ends_month() { DAY } else { 0 });
                let months = Months::new(length.get().checked_mul(steps)?.try_into().ok()?);
                let later = time.plus(shift).local().checked_add_months(months)?;
                return Some(Time::of_local(later, time.offset).plus(-shift));
            }
            None => return None,
        };
        Some(time.plus(ticks.into()))
    }

    /// Writes a time as the column does. A later one keeps the last offset, since that tells nothing of summer time.
    pub fn text(&self, time: Time) -> String {
        let local = time.local();
        let date = || date_text(local.and_utc().timestamp_millis() as f64 / 1000.0);
        match (self.kind, self.style) {
            (None | Some(Kind::Number), _) => number_text(time.ticks),
            (Some(Kind::Duration), _) => time_text(time.ticks as f64 / 1000.0),
            (Some(Kind::CompactDate), _) => date().replace('-', ""),
            (Some(Kind::CompactMonth), _) => format!("{}{:02}", local.year(), local.month()),
            (_, Some(Style::Month)) => format!("{}-{:02}", local.year(), local.month()),
            (_, Some(Style::Quarter(separator))) => format!("{}{separator}Q{}", local.year(), local.month0() / 3 + 1),
            (_, Some(Style::Full(separator))) if let Some(zone) = time.offset.and_then(FixedOffset::east_opt) => {
                format!("{}{separator}{}{zone}", local.date(), local.time())
            }
            (_, Some(Style::Full(separator))) => date().replace(' ', &separator.to_string()),
            (_, None) => date(),
        }
    }
}
