//! The one way from a value to a state. Every source hands in its value as text: a cell, a JSON scalar, a word of
//! the command line, or a Python object.

use super::names::{Match, plain_letters};
use super::values::intervals::{Holder, Scale};
use super::values::numerals::hundredth;
use super::{
    DateOrder, DecimalMark, Moment, Numeral, Points, Quantity, StateId, USUAL_LAST_YEAR, Unit, Variable,
    is_marked_missing,
};
use crate::support::{InputError, Warning};

/// These say nothing, unless a state has that name.
const UNOBSERVED: [&str; 10] = ["", "NA", "N/A", "#N/A", "NaN", "?", "*", "NULL", "None", "<NA>"];
/// Among numbers, these say nothing either. They are compared by their letters alone.
const NO_NUMBER: [&str; 19] = [
    "",
    "unknown",
    "unk",
    "missing",
    "na",
    "nk",
    "ka",
    "nan",
    "tbd",
    "tba",
    "pending",
    "refused",
    "dontknow",
    "nodata",
    "noanswer",
    "notavailable",
    "notknown",
    "notmeasured",
    "notrecorded",
];
/// What a spreadsheet shows for a formula that failed.
const ERROR_CELLS: [&str; 9] =
    ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"];
/// Midnight on 1899-12-31, from which Excel counts. Other tools export its times as moments of that day.
const EXCEL_DAY_ZERO: f64 = -2_209_075_200.0;
/// The names of false and of true, in the order in which they are looked for.
const TRUTH_NAMES: [[&str; 2]; 2] = [["false", "no"], ["true", "yes"]];
/// What settles a number with two readings, beside writing it otherwise.
pub(super) const NAME_THE_MARK: &str = ", or name the decimal mark with --decimal";
/// Intervals that reach this far are taken to count percent, and those that stay within 1 to count shares.
const LEAST_PERCENT_SCALE: f64 = 10.0;

/// How a file writes its values, where that changes what they mean.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Notation {
    pub points: Points,
    /// As in Netica's case files, a number may count the states from 0.
    pub has_indices: bool,
    /// The decimal mark that the user has named.
    pub given_mark: Option<DecimalMark>,
    /// The decimal mark that the file's clear numbers have, if they agree.
    pub shown_mark: Option<DecimalMark>,
    /// Whether the cells stand between commas, as they do where the decimal mark is a point.
    pub is_comma_separated: bool,
    /// The order that the user has named.
    pub date_order: Option<DateOrder>,
    /// Whether text is in quotes and `NA` is not, as R writes a gap.
    pub has_bare_gaps: bool,
}

impl Notation {
    /// Which reading of `1,250` or `1.250` is meant, if that is known. `learned` is the mark that the network remembers.
    pub fn settle(self, numeral: Numeral, learned: Option<DecimalMark>) -> Option<f64> {
        let known = self.given_mark.or(learned.map(|learned| self.shown_mark.unwrap_or(learned)));
        match (numeral, known) {
            (Numeral::Clear(number), _) => Some(number),
            (_, Some(mark)) => Some(numeral.with_decimal_mark(mark)),
            (Numeral::Either { mark: '.', decimal, .. }, None) if self.points == Points::Decimal => Some(decimal),
            (Numeral::Either { .. }, None) => None,
        }
    }
}

/// Whether a word among numbers, such as `unknown` or a dash, says that there is none.
pub(crate) fn is_no_number(text: &str) -> bool {
    let letters: String = text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    NO_NUMBER.contains(&letters.as_str()) && !text.contains(['+', '<', '>']) && Quantity::parse(text).is_none()
}

/// The truth value that `yes`, `N` or `TRUE` stands for.
pub(crate) fn truth_of_word(word: &str) -> Option<bool> {
    match plain_letters(word).as_str() {
        "true" | "yes" | "y" => Some(true),
        "false" | "no" | "n" => Some(false),
        _ => None,
    }
}

pub(crate) fn is_unobserved(text: &str) -> bool {
    UNOBSERVED.iter().any(|mark| mark.eq_ignore_ascii_case(text.trim()))
}

pub(crate) fn is_error_cell(text: &str) -> bool {
    ERROR_CELLS.contains(&text.trim())
}

impl Variable {
    /// Like `read`, for a cell of a table. Only there does an empty value say that a box was not ticked.
    #[inline]
    pub(crate) fn read_cell(
        &self,
        text: &str,
        notation: Notation,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<StateId>, InputError> {
        if self.details().cells.is_tick_box && text.trim().is_empty() {
            return Ok(Some(StateId(0)));
        }
        self.read(text, notation, warnings)
    }

    /// The state that a value means, or `None` for a missing value. A failed formula is noted in `warnings`.
    pub(crate) fn read(
        &self,
        text: &str,
        notation: Notation,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<StateId>, InputError> {
        let named = self.named(text);
        if let Match::One(index) = named {
            return Ok(Some(StateId::new(index)));
        }
        if named == Match::None && (is_unobserved(text) || is_marked_missing(text, &self.details().cells.missing)) {
            return Ok(None);
        }
        if is_error_cell(text) {
            warnings.push(Warning::ErrorCell { variable: self.name().to_owned(), text: text.trim().to_owned() });
            return Ok(None);
        }
        // An apostrophe keeps a spreadsheet from running a cell as a formula.
        let bare = text.trim().strip_prefix('\'').unwrap_or(text.trim());
        if let Match::One(index) = self.named(bare) {
            return Ok(Some(StateId::new(index)));
        }
        if is_no_number(bare) && !self.scale().is_empty() {
            return Ok(None);
        }
        let state = Reading { variable: self, text: bare, notation }.state()?.or_else(|| self.spelt_alike(bare));
        let problem = if named == Match::Several { "several states like" } else { "no state" };
        state.map(Some).ok_or_else(|| self.refusal(problem, text))
    }

    /// Like `read`, where a missing value will not do.
    pub(crate) fn state(
        &self,
        text: &str,
        notation: Notation,
        warnings: &mut Vec<Warning>,
    ) -> Result<StateId, InputError> {
        self.read(text, notation, warnings)?.ok_or_else(|| self.refusal("no state", text))
    }

    fn refusal(&self, problem: &str, text: &str) -> InputError {
        InputError::new(format!("`{}` has {problem} `{text}`; {}", self.name(), self.state_hint(text)))
    }

    pub(crate) fn has_bound_below(&self, number: f64) -> bool {
        let mut bounds = self.scale().0.iter().flat_map(|(_, interval)| [interval.low.0, interval.high.0]);
        bounds.any(|bound| bound.is_finite() && bound < number)
    }

    /// The one state that differs from the text only in spaces or a final full stop, or that has the same truth value.
    fn spelt_alike(&self, text: &str) -> Option<StateId> {
        let letters = plain_letters(text);
        let alike = Match::among(self.states().iter().map(String::as_str), |state| plain_letters(state) == letters);
        alike.unique().map(StateId::new).or_else(|| {
            let truth = truth_of_word(text)?;
            self.truth_named(!truth).and(self.truth_named(truth))
        })
    }

    pub(super) fn unclear(&self, text: &str, [one, other]: [f64; 2], remedy: &str) -> InputError {
        InputError::new(format!(
            "`{text}` is unclear for `{}`: it may be {one} or {other}; write it as one of those{remedy}",
            self.name()
        ))
    }

    /// The one state called true or yes, or false or no.
    pub(super) fn truth_named(&self, truth: bool) -> Option<StateId> {
        if self.details().cells.is_tick_box {
            return self.state_ids().nth(usize::from(truth));
        }
        let fits = |state: &str| TRUTH_NAMES[usize::from(truth)].iter().any(|name| name.eq_ignore_ascii_case(state));
        Match::among(self.states().iter().map(|state| state.trim()), fits).unique().map(StateId::new)
    }
}

/// A value that is no state's name.
struct Reading<'a> {
    variable: &'a Variable,
    text: &'a str,
    notation: Notation,
}

impl Reading<'_> {
    /// Returns `None` if the value is not even of a kind that the states have.
    fn state(&self) -> Result<Option<StateId>, InputError> {
        let text = self.text;
        if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
            return self.by_truth(text.eq_ignore_ascii_case("true")).map(Some);
        }
        if let Some(index) = text.strip_prefix('#').filter(|_| self.notation.has_indices) {
            return Ok(index.parse().ok().and_then(|index| self.by_index(index)));
        }
        if let Some(percent) = text.strip_suffix('%') {
            let Some(numeral) = Numeral::parse(percent.trim_end()) else { return Ok(None) };
            return self.by_numeral(numeral, Self::by_percent);
        }
        let unit = &self.variable.scale().1;
        if matches!(unit, Unit::Date | Unit::Time) {
            let last_year = self.variable.details().cells.last_year.map_or(USUAL_LAST_YEAR, i32::from);
            let duration = || text.strip_suffix(" s")?.parse().ok().map(Moment::Time);
            let Some(moment) = Moment::parse_until(text, last_year).or_else(duration) else { return Ok(None) };
            return self.by_moment(moment, *unit == Unit::Date);
        }
        match Quantity::parse(text) {
            Some(quantity) if quantity.unit == Unit::Plain || quantity.unit == *unit => {
                self.by_numeral(quantity.numeral, Self::by_number)
            }
            Some(quantity) if *unit != Unit::Plain => Err(InputError::new(format!(
                "`{text}` is in {}, and `{}` in {}",
                quantity.unit.name(),
                self.variable.name(),
                unit.name()
            ))),
            _ => Ok(None),
        }
    }

    fn by_moment(&self, moment: Moment, wants_date: bool) -> Result<Option<StateId>, InputError> {
        let variable = self.variable;
        let scale = variable.scale();
        let seconds = match (moment, self.notation.date_order.or(variable.details().cells.date_order)) {
            (Moment::Time(time), _) if !wants_date => time,
            (Moment::Time(time), _) => return Ok(scale.point_at(EXCEL_DAY_ZERO + time)),
            (Moment::Date(date), _) if !wants_date => return Ok(scale.point_at(date - EXCEL_DAY_ZERO)),
            _ if !wants_date => return Ok(None),
            (date, Some(order)) => date.seconds(order),
            (date, None) => {
                let [day_first, month_first] =
                    [DateOrder::DayFirst, DateOrder::MonthFirst].map(|date_order| date.seconds(date_order));
                if self.holding(scale, day_first).ok() != self.holding(scale, month_first).ok() {
                    return Err(InputError::new(format!(
                        "`{}` is unclear for `{}`: it may be {} or {}; write it as one of those, or name the order with --dates",
                        self.text,
                        variable.name(),
                        Unit::Date.text(day_first),
                        Unit::Date.text(month_first)
                    )));
                }
                day_first
            }
        };
        self.holding(scale, seconds).map(Some)
    }

    /// A numeral with two readings is an error only if they lead to different states.
    fn by_numeral(
        &self,
        numeral: Numeral,
        by_number: fn(&Self, f64) -> Result<Option<StateId>, InputError>,
    ) -> Result<Option<StateId>, InputError> {
        if let Some(number) = self.notation.settle(numeral, self.variable.details().cells.decimal_mark) {
            return by_number(self, number);
        }
        let readings = numeral.readings();
        let [state, other] = readings.map(|number| by_number(self, number));
        if state.as_ref().ok() == other.as_ref().ok() {
            return state;
        }
        Err(self.variable.unclear(self.text, readings, NAME_THE_MARK))
    }

    fn by_truth(&self, truth: bool) -> Result<StateId, InputError> {
        let variable = self.variable;
        let as_bit = || match [0.0, 1.0].map(|bit| variable.scale().point_at(bit)) {
            [Some(zero), Some(one)] if variable.states().len() == 2 => Some(if truth { one } else { zero }),
            _ => None,
        };
        variable.truth_named(truth).or_else(as_bit).ok_or_else(|| self.no_single_state())
    }

    fn by_index(&self, index: usize) -> Option<StateId> {
        self.variable.state_ids().nth(index)
    }

    fn by_number(&self, number: f64) -> Result<Option<StateId>, InputError> {
        let variable = self.variable;
        if !variable.scale().is_empty() {
            return self.holding(variable.scale(), number).map(Some);
        }
        if number < 0.0 || number.fract() != 0.0 {
            return Ok(None);
        }
        if self.notation.has_indices {
            return Ok(self.by_index(number as usize));
        }
        // 1 for yes and 0 for no, where those are the only states.
        Ok(match [false, true].map(|truth| variable.truth_named(truth)) {
            [Some(no), Some(yes)] if variable.states().len() == 2 => [no, yes].get(number as usize).copied(),
            _ => None,
        })
    }

    /// `60%` is 60 to a variable that counts percent, and 0.6 to one that counts shares.
    fn by_percent(&self, percent: f64) -> Result<Option<StateId>, InputError> {
        let variable = self.variable;
        let scale = variable.scale();
        let names = || variable.states().iter().chain(&variable.details().state_titles);
        let speaks_of_percent = names().any(|name| name.contains('%'));
        if speaks_of_percent && variable.details().intervals.is_empty() {
            let in_percent = variable.scale_of_names(|name| name.replace('%', ""));
            return if in_percent.is_empty() { Ok(None) } else { self.holding(&in_percent, percent).map(Some) };
        }
        if scale.is_empty() {
            return Ok(None);
        }
        let share = hundredth(percent);
        if scale.reach() <= 1.0 {
            return self.holding(scale, share).map(Some);
        }
        let counts_percent = speaks_of_percent || scale.reach() >= LEAST_PERCENT_SCALE;
        let (number, other) = if counts_percent { (percent, share) } else { (share, percent) };
        let state = self.holding(scale, number)?;
        if !counts_percent && self.holding(scale, other).is_ok_and(|other| other != state) {
            return Err(variable.unclear(self.text, [number, other], ""));
        }
        Ok(Some(state))
    }

    fn holding(&self, scale: &Scale, number: f64) -> Result<StateId, InputError> {
        let variable = self.variable;
        let name = variable.name();
        let holder = scale.holder(number);
        if let Holder::One(state) = holder {
            return Ok(state);
        }
        let shown = if scale.1 == Unit::Plain { number.to_string() } else { scale.1.text(number) };
        Err(match holder {
            Holder::None if scale.has_only_points() => self.no_single_state(),
            Holder::None | Holder::One(_) => InputError::new(format!(
                "{shown} is outside all intervals of `{name}`; {}",
                variable.state_hint(self.text)
            )),
            Holder::Unclear(first, second) => InputError::new(format!(
                "{shown} is on an unclear boundary of `{name}`, between `{}` and `{}`; name the state instead",
                variable.state_name(first),
                variable.state_name(second)
            )),
        })
    }

    fn no_single_state(&self) -> InputError {
        let Self { variable, text, .. } = self;
        let hint = variable.state_hint(text);
        InputError::new(format!("`{}` has no single state that `{text}` can mean; {hint}", variable.name()))
    }
}
