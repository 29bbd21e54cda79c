//! A column's distinct cells, sorted into numbers, words and missing values.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::bins::Weighted;
use crate::network::{
    CellFormat, DateOrder, DecimalMark, Moment, Numeral, Points, Quantity, Unit, is_error_cell, is_marked_missing,
    is_unobserved,
};
use crate::support::Warning;

/// A distinct number, date or time, with one of its spellings.
pub(super) struct Number<'a> {
    pub value: f64,
    pub weight: f64,
    pub text: &'a str,
}

/// A cell that is more than a word, before the column has settled how to read it.
enum Parsed {
    Quantity(Quantity),
    Moment(Moment),
}

impl Parsed {
    fn of(text: &str) -> Option<Self> {
        if let Some(percent) = text.strip_suffix('%') {
            let quantity =
                Quantity::parse(percent.trim_end()).filter(|parsed_value| parsed_value.unit == Unit::Plain)?;
            return Some(Self::Quantity(Quantity { unit: Unit::Named("%".to_owned()), ..quantity }));
        }
        let quantity = Quantity::parse(text);
        if quantity.as_ref().is_some_and(|parsed_value| parsed_value.unit == Unit::Plain) {
            return quantity.map(Self::Quantity);
        }
        Moment::parse(text).map(Self::Moment).or(quantity.map(Self::Quantity))
    }

    fn unit(&self) -> &Unit {
        match self {
            Self::Quantity(quantity) => &quantity.unit,
            Self::Moment(Moment::Time(_)) => &Unit::Time,
            Self::Moment(_) => &Unit::Date,
        }
    }

    fn value(&self, format: &CellFormat, points: Points) -> f64 {
        match (self, format.decimal_mark) {
            (Self::Quantity(quantity), Some(mark)) => quantity.numeral.with_decimal_mark(mark) + 0.0,
            (Self::Quantity(quantity), None) => quantity.numeral.likeliest(points) + 0.0,
            (Self::Moment(moment), _) => moment.seconds(format.date_order.unwrap_or(DateOrder::MonthFirst)),
        }
    }
}

type Cell<'a> = (Parsed, &'a str, f64);

#[derive(Default)]
pub(super) struct Values<'a> {
    /// Ascending.
    pub numbers: Vec<Number<'a>>,
    pub unit: Unit,
    /// With their weights.
    pub words: BTreeMap<String, f64>,
    /// Whether some cells are missing values, other than empty ones.
    pub has_gaps: bool,
    /// Why its numbers cannot be put on one scale. They are then among the words.
    pub mixture: Option<String>,
    pub format: CellFormat,
    /// What had to be guessed to read the numbers.
    pub guess: Option<Warning>,
}

/// The unit of most cases, if any have one. Plain numbers fit a currency or a named unit, but not percentages.
fn commonest_unit(cells: &[Cell]) -> Unit {
    const MOST_COMPARED: usize = 20;
    let mut units: Vec<(&Unit, f64)> = Vec::new();
    for (parsed, _, weight) in cells {
        match units.iter().position(|(unit, _)| *unit == parsed.unit()) {
            Some(place) => units[place].1 += weight,
            None if units.len() < MOST_COMPARED => units.push((parsed.unit(), *weight)),
            None => {}
        }
    }
    if units.len() == 2 && units.iter().all(|(unit, _)| takes_plain_numbers(unit)) {
        let total: f64 = units.iter().map(|unit| unit.1).sum();
        // One `5a` among plain numbers is a stray word.
        let has_support = |&(unit, weight): &(&Unit, f64)| matches!(unit, Unit::Currency(_)) || 10.0 * weight > total;
        if let Some((unit, _)) = units.iter().find(|tally| *tally.0 != Unit::Plain && has_support(tally)) {
            return (*unit).clone();
        }
    }
    units.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Unit::Plain, |(unit, _)| (*unit).clone())
}

fn takes_plain_numbers(unit: &Unit) -> bool {
    match unit {
        Unit::Plain | Unit::Currency(_) => true,
        Unit::Named(name) => name != "%",
        Unit::Date | Unit::Time => false,
    }
}

impl<'a> Values<'a> {
    /// `cells` has each one's weight, and `points` is what the file as a whole says about decimal marks.
    pub fn new(name: &str, cells: &[(&'a str, f64)], missing: &[String], points: Points) -> Self {
        let mut values = Self::default();
        let mut parsed = Vec::new();
        for &(cell, weight) in cells.iter().filter(|cell| cell.1 > 0.0) {
            let text = cell.trim();
            let is_gap = is_unobserved(text) && !text.eq_ignore_ascii_case("none");
            if is_gap || is_error_cell(text) || is_marked_missing(text, missing) {
                values.has_gaps |= !text.is_empty();
            } else if let Some(parsed_value) = Parsed::of(text) {
                parsed.push((parsed_value, text, weight));
            } else {
                values.add_word(text, weight);
            }
        }
        values.unit = commonest_unit(&parsed);
        let unit = values.unit.clone();
        let fits = |candidate: &Unit| *candidate == unit || (*candidate == Unit::Plain && takes_plain_numbers(&unit));
        for (other, text, weight) in parsed.extract_if(.., |cell| !fits(cell.0.unit())) {
            let is_quantity = matches!(other.unit(), Unit::Currency(_)) || text.ends_with('%') || unit != Unit::Plain;
            if is_quantity && values.mixture.is_none() {
                values.mixture = Some(format!("it mixes {} with {}, as in `{text}`", unit.name(), other.unit().name()));
            }
            values.add_word(text, weight);
        }
        values.settle_decimal_mark(name, &parsed, points);
        values.settle_date_order(name, &parsed, points);
        for (parsed_value, text, weight) in parsed {
            values.numbers.push(Number { value: parsed_value.value(&values.format, points), weight, text });
        }
        values.numbers.sort_by(|a, b| a.value.total_cmp(&b.value).then(a.text.len().cmp(&b.text.len())));
        values.numbers.dedup_by(|later, kept| {
            kept.weight += if later.value == kept.value { later.weight } else { 0.0 };
            later.value == kept.value
        });
        values
    }

    fn add_word(&mut self, text: &str, weight: f64) {
        *self.words.entry(text.nfc().collect()).or_default() += weight;
    }

    /// A number that can be read in only one way, such as `2,500,000`, settles the others of its column.
    fn settle_decimal_mark(&mut self, name: &str, cells: &[Cell], points: Points) {
        let mut shown = Vec::new();
        let mut unclear = None;
        for (parsed, text, _) in cells {
            let Parsed::Quantity(quantity) = parsed else { return };
            if let Some(mark) = quantity.decimal_mark.filter(|mark| !shown.contains(mark)) {
                shown.push(mark);
            }
            if let Numeral::Either { mark, decimal, thousands } = quantity.numeral {
                unclear.get_or_insert((*text, mark, decimal, thousands));
            }
        }
        let is_money = matches!(self.unit, Unit::Currency(_));
        self.format.decimal_mark = match (&shown[..], unclear) {
            ([DecimalMark::Point], _) if !is_money && !cells.iter().any(|cell| cell.1.contains(',')) => None,
            (&[mark], _) => Some(mark),
            ([], Some((_, '.', ..))) if points == Points::Decimal && !is_money => None,
            ([], Some((text, mark, decimal, thousands))) => {
                let numeral = Numeral::Either { mark, decimal, thousands };
                let is_dollars = is_money && mark == ',' && points == Points::Decimal;
                let is_thousands = is_dollars || numeral.likeliest(points) == thousands;
                let (read_as, other) = if is_thousands { (thousands, decimal) } else { (decimal, thousands) };
                if !is_dollars {
                    self.guess =
                        Some(Warning::UnclearNumber { variable: name.into(), text: text.into(), read_as, other });
                }
                Some(if is_thousands == (mark == ',') { DecimalMark::Point } else { DecimalMark::Comma })
            }
            _ => None,
        };
    }

    /// Likewise, `25/03/2024` shows that the day comes first.
    fn settle_date_order(&mut self, name: &str, cells: &[Cell], points: Points) {
        let mut day_first_only = None;
        let mut month_first_only = None;
        let mut unclear = None;
        for &(ref parsed, text, _) in cells {
            match parsed {
                Parsed::Moment(Moment::Numeric { month_first: None, .. }) => day_first_only = Some(text),
                Parsed::Moment(Moment::Numeric { day_first: None, .. }) => month_first_only = Some(text),
                Parsed::Moment(Moment::Numeric { day_first, month_first }) if day_first != month_first => {
                    unclear.get_or_insert(text);
                }
                _ => {}
            }
        }
        self.format.date_order = match (day_first_only, month_first_only, unclear) {
            (Some(one), Some(other), _) => {
                self.mixture = Some(format!("the day comes first in `{one}` and the month in `{other}`"));
                None
            }
            (Some(_), None, _) => Some(DateOrder::DayFirst),
            (None, Some(_), _) => Some(DateOrder::MonthFirst),
            (None, None, Some(text)) => {
                // Semicolons and decimal commas are European, and so is the day first.
                let is_day_first = points != Points::Decimal;
                self.guess = Some(Warning::UnclearDates { column: name.into(), text: text.into(), is_day_first });
                Some(if is_day_first { DateOrder::DayFirst } else { DateOrder::MonthFirst })
            }
            (None, None, None) => None,
        };
    }

    /// A user's cut point, on this column's scale.
    pub fn cut_point(&self, text: &str) -> Option<f64> {
        let parsed = Parsed::of(text.trim())?;
        let is_time = matches!(self.unit, Unit::Date | Unit::Time);
        let fits = *parsed.unit() == self.unit || (*parsed.unit() == Unit::Plain && !is_time);
        let format = CellFormat { decimal_mark: Some(DecimalMark::Point), ..self.format.clone() };
        fits.then(|| parsed.value(&format, Points::Decimal))
    }

    pub fn weighted(&self) -> Vec<Weighted> {
        self.numbers.iter().map(|number| (number.value, number.weight)).collect()
    }

    pub fn are_whole(&self) -> bool {
        self.numbers.iter().all(|number| number.value.fract() == 0.0)
    }

    /// A number at either end that looks like a code for a missing value, such as -999 among ages.
    pub fn sentinel(&self) -> Option<&'a str> {
        let is_nines = |value: f64| (1..=9).any(|digits| value.abs() == 10_f64.powi(digits) - 1.0);
        let [lowest, second, .., last_but_one, highest] = &self.numbers[..] else { return None };
        let spread = last_but_one.value - second.value;
        let is_only_negative = lowest.value < 0.0 && second.value >= 0.0;
        let is_far_below = second.value - lowest.value > spread;
        if lowest.value < 0.0 && is_nines(lowest.value) && (is_only_negative || is_far_below) {
            return Some(lowest.text);
        }
        let is_far_above = highest.value - last_but_one.value > (last_but_one.value - lowest.value) / 2.0;
        (highest.value > 9.0 && is_nines(highest.value) && is_far_above).then_some(highest.text)
    }
}
