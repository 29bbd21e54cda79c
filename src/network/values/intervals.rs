//! States that stand for ranges of a number.

use super::numerals::is_float32_of;
use crate::network::{DateOrder, DecimalMark, Moment, Numeral, Quantity, StateId, Unit};

/// Whether an end belongs to its interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Included,
    Excluded,
    /// As in `30-40`.
    Unclear,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Interval {
    pub low: (f64, End),
    pub high: (f64, End),
}

/// Which state holds a number.
pub(crate) enum Holder {
    One(StateId),
    Unclear(StateId, StateId),
    None,
}

const UP_TO: [&str; 8] =
    [" or less", " or fewer", " or younger", " or under", " or below", " and under", " and below", " or lower"];
const AND_UP: [&str; 9] =
    ["+", " or more", " or older", " or over", " or above", " and up", " and over", " and above", " or higher"];

/// One end of an interval, as a state's name has it.
fn bound(text: &str) -> Option<(f64, Unit)> {
    let text = text.trim();
    if let Ok(number) = text.parse::<f64>() {
        return (!number.is_nan()).then_some((number, Unit::Plain));
    }
    match Moment::parse(text) {
        Some(Moment::Time(seconds)) => return Some((seconds, Unit::Time)),
        Some(Moment::Numeric { day_first: Some(one), month_first: Some(other) }) if one != other => return None,
        Some(date) => return Some((date.seconds(DateOrder::DayFirst), Unit::Date)),
        None => {}
    }
    let Quantity { numeral, decimal_mark, unit } = Quantity::parse(text)?;
    // A name such as `1,2` or `1 000` may well be a list.
    let is_list =
        matches!(numeral, Numeral::Clear(_)) && decimal_mark == Some(DecimalMark::Comma) && unit == Unit::Plain;
    (!is_list).then_some((numeral.with_decimal_mark(DecimalMark::Point), unit))
}

/// Both ends. As in `18 to 24 years`, it will do if one has the unit.
fn bounds(first: &str, second: &str) -> Option<(f64, f64, Unit)> {
    let (first, unit) = bound(first)?;
    let (second, other_unit) = bound(second)?;
    match (unit, other_unit) {
        (Unit::Plain, unit @ (Unit::Currency(_) | Unit::Named(_))) | (unit @ Unit::Currency(_), Unit::Plain) => {
            Some((first, second, unit))
        }
        (unit, other_unit) => (unit == other_unit).then_some((first, second, unit)),
    }
}

impl Interval {
    pub fn point(value: f64) -> Self {
        Self { low: (value, End::Included), high: (value, End::Included) }
    }

    /// From each bound to the next, up or down. Each includes its lower end, and the highest its upper one too.
    pub fn between(bounds: &[f64]) -> Vec<Self> {
        let highest = bounds.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let ends_in_point = bounds.iter().filter(|&&bound| bound == highest).count() > 1;
        let mut intervals = Vec::new();
        for &[first, second] in bounds.array_windows() {
            let low = first.min(second);
            let high = first.max(second);
            let upper_end =
                if low == high || (high == highest && !ends_in_point) { End::Included } else { End::Excluded };
            intervals.push(Self { low: (low, End::Included), high: (high, upper_end) });
        }
        intervals
    }

    /// Returns the intervals into which these points cut the whole line.
    pub fn around(mut cuts: Vec<f64>) -> Vec<Self> {
        cuts.extend([f64::NEG_INFINITY, f64::INFINITY]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        Self::between(&cuts)
    }

    /// Returns the name of a state that stands for it, such as `<5` or `[5,8)`.
    pub fn name(&self) -> String {
        let [low, high] = [self.low.0, self.high.0].map(|bound| Unit::Plain.text(bound));
        let [from, to] = [(self.low.1, ['[', '(']), (self.high.1, [']', ')'])]
            .map(|(end, marks)| marks[usize::from(end == End::Excluded)]);
        match (self.low.0.is_finite(), self.high.0.is_finite()) {
            _ if self.is_point() => low,
            (false, false) => "any".to_owned(),
            (true, true) => format!("{from}{low},{high}{to}"),
            _ => self.describe(""),
        }
    }

    pub fn is_point(&self) -> bool {
        self.low.0 == self.high.0
    }

    /// From a name such as `30-40`, `(0,5]`, `<5 kg`, `65+`, `$10,000 to $24,999` or `Low (<5)`.
    pub fn of_name(name: &str) -> Option<(Self, Unit)> {
        let name = name.trim().to_lowercase().replace(['–', '−'], "-").replace('≤', "<=").replace('≥', ">=");
        let bare = |text: &str| {
            let point = bound(text).filter(|(value, _)| value.is_finite());
            let point = point.map(|(value, unit)| (Self::point(value), unit));
            // `5 or more` also looks like a number with a unit.
            if point.as_ref().is_some_and(|(_, unit)| !matches!(unit, Unit::Named(_))) {
                return point;
            }
            Self::bracketed(text).or_else(|| Self::one_sided(text)).or_else(|| Self::ranged(text)).or(point)
        };
        bare(&name).or_else(|| bare(name.strip_suffix(')')?.split_once(" (")?.1))
    }

    fn bracketed(name: &str) -> Option<(Self, Unit)> {
        let end = |is_included: bool| if is_included { End::Included } else { End::Excluded };
        let inside = name.strip_prefix(['[', '(', ']'])?.strip_suffix([']', ')', '['])?;
        let (low, high) = inside.split_once(';').or(inside.split_once(", ")).or(inside.split_once(','))?;
        let (low, high, unit) = bounds(low, high)?;
        Some((Self { low: (low, end(name.starts_with('['))), high: (high, end(name.ends_with(']'))) }, unit))
    }

    fn one_sided(name: &str) -> Option<(Self, Unit)> {
        let after = |words: &[&str]| words.iter().find_map(|word| bound(name.strip_prefix(word)?));
        let before = |words: &[&str]| words.iter().find_map(|word| bound(name.strip_suffix(word)?));
        let below = |high: f64, end| Self { low: (f64::NEG_INFINITY, End::Excluded), high: (high, end) };
        let above = |low: f64, end| Self { low: (low, end), high: (f64::INFINITY, End::Excluded) };
        if let Some((high, unit)) = after(&["<=", "=<", "up to ", "at most "]).or_else(|| before(&UP_TO)) {
            Some((below(high, End::Included), unit))
        } else if let Some((high, unit)) = after(&["<", "under ", "below ", "less than "]) {
            Some((below(high, End::Excluded), unit))
        } else if let Some((low, unit)) = after(&[">=", "=>", "at least "]) {
            Some((above(low, End::Included), unit))
        } else if let Some((low, unit)) = after(&[">", "over ", "above ", "more than "]) {
            Some((above(low, End::Excluded), unit))
        } else {
            before(&AND_UP).map(|(low, unit)| (above(low, End::Unclear), unit))
        }
    }

    fn ranged(name: &str) -> Option<(Self, Unit)> {
        let mut places = [" to ", "_to_", "..", "-"].into_iter().flat_map(|mark| name.match_indices(mark));
        places.find_map(|(at, mark)| {
            let (first, second, unit) = bounds(&name[..at], &name[at + mark.len()..])?;
            let range = Self { low: (first.min(second), End::Unclear), high: (first.max(second), End::Unclear) };
            // `2021-22` is a season, and no interval.
            (first <= second || mark != "-").then_some((range, unit))
        })
    }

    /// An unclear end counts as inside.
    pub fn contains(&self, value: f64) -> bool {
        self.holds(value) != End::Excluded
    }

    pub fn holds(&self, value: f64) -> End {
        match (self.low, self.high) {
            ((low, _), (high, _)) if low < value && value < high => End::Included,
            ((bound, end), _) | (_, (bound, end)) if bound == value => end,
            _ => End::Excluded,
        }
    }
}

/// The intervals of those states of a variable that have one, and what they count.
#[derive(Debug, Clone)]
pub(crate) struct Scale(pub Vec<(StateId, Interval)>, pub Unit);

impl Scale {
    /// Among states in different units, only those with plain numbers can be compared with a number.
    pub fn of_named(mut named: Vec<(StateId, Interval, Unit)>) -> Self {
        let mut unit =
            named.iter().map(|entry| &entry.2).find(|unit| **unit != Unit::Plain).cloned().unwrap_or_default();
        let has_plain_numbers = named.iter().any(|entry| entry.2 == Unit::Plain);
        let fits = |(_, interval, state_unit): &(StateId, Interval, Unit)| match state_unit {
            Unit::Plain => true,
            Unit::Currency(_) => *state_unit == unit,
            // Beside `3`, the state `3a` is no number.
            Unit::Named(_) => *state_unit == unit && !(has_plain_numbers && interval.is_point()),
            Unit::Date | Unit::Time => *state_unit == unit && !has_plain_numbers,
        };
        if !named.iter().all(fits) {
            named.retain(|entry| entry.2 == Unit::Plain);
            unit = Unit::Plain;
        }
        Self(named.into_iter().map(|(state, interval, _)| (state, interval)).collect(), unit)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_only_points(&self) -> bool {
        self.0.iter().all(|(_, interval)| interval.is_point())
    }

    pub fn point_at(&self, number: f64) -> Option<StateId> {
        self.0.iter().find(|(_, interval)| *interval == Interval::point(number)).map(|&(state, _)| state)
    }

    fn bounds(&self) -> impl Iterator<Item = f64> {
        self.0.iter().flat_map(|(_, interval)| [interval.low.0, interval.high.0])
    }

    /// The size of the largest finite bound.
    pub fn reach(&self) -> f64 {
        self.bounds().filter(|bound| bound.is_finite()).map(f64::abs).fold(0.0, f64::max)
    }

    /// The bound that `number` was before it went through a 32-bit float, if it was one.
    fn unrounded(&self, number: f64) -> f64 {
        if self.bounds().any(|bound| bound == number) {
            return number;
        }
        self.bounds().find(|&bound| is_float32_of(number, bound)).unwrap_or(number)
    }

    /// A state of zero width comes first, since it could hold nothing otherwise. An unclear end holds a number
    /// unless another interval does, or may.
    pub fn holder(&self, number: f64) -> Holder {
        // Seconds are too large for a 32-bit float to have held them.
        let number = if self.1 == Unit::Date { number } else { self.unrounded(number) };
        let claim = |interval: &Interval| match interval.holds(number) {
            End::Excluded => 0,
            _ if interval.is_point() => 3,
            End::Included => 2,
            End::Unclear => 1,
        };
        let strongest = self.0.iter().map(|(_, interval)| claim(interval)).max().unwrap_or(0).max(1);
        let mut holders = self.0.iter().filter(|(_, interval)| claim(interval) == strongest);
        match (holders.next(), holders.next()) {
            (Some(only), None) => Holder::One(only.0),
            (Some(first), Some(second)) => Holder::Unclear(first.0, second.0),
            (None, _) => Holder::None,
        }
    }
}
