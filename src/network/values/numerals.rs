//! Numbers as people and spreadsheets write them.

use serde::{Deserialize, Serialize};

/// What may stand between groups of three digits, each with the decimal marks that go with it.
const GROUPINGS: [(char, &[char]); 6] = [
    (',', &['.']),
    ('.', &[',']),
    ('\'', &['.', ',']),
    (' ', &['.', ',']),
    ('\u{a0}', &['.', ',']),
    ('\u{202f}', &['.', ',']),
];

/// What the point in `2.500` may be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Points {
    #[default]
    Decimal,
    /// The file has semicolons, and no number that tells.
    ProbablyDecimal,
    /// Other numbers of the file have decimal commas.
    Unclear,
}

/// What stands before the decimals of a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Numeral {
    Clear(f64),
    /// As in `2.500` and `1,000`, where the mark may be a decimal one or stand between thousands.
    Either {
        mark: char,
        decimal: f64,
        thousands: f64,
    },
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Such as `1,250.5` or `12 000`.
fn grouped(text: &str, separator: char, decimal_marks: &[char]) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal_marks).unwrap_or((text, ""));
    let (first, rest) = whole.trim_start_matches(['-', '+']).split_once(separator)?;
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let starts_well = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    let goes_on_in_threes = rest.split(separator).all(|group| group.len() == 3 && is_digits(group));
    if !starts_well || !goes_on_in_threes || !is_digits(fraction) {
        return None;
    }
    finite(&format!("{}.{fraction}", whole.replace(separator, "")))
}

impl Numeral {
    /// Where no states can tell the two readings apart, the file's other numbers decide.
    pub fn likeliest(self, points: Points) -> f64 {
        match self {
            Self::Clear(number) => number,
            Self::Either { mark: '.', thousands, .. } if points == Points::Unclear => thousands,
            Self::Either { mark: ',', thousands, .. } if points == Points::Decimal => thousands,
            Self::Either { decimal, .. } => decimal,
        }
    }

    /// As a decimal, and with the mark between thousands.
    pub fn readings(self) -> [f64; 2] {
        match self {
            Self::Clear(number) => [number; 2],
            Self::Either { decimal, thousands, .. } => [decimal, thousands],
        }
    }

    pub fn with_decimal_mark(self, decimal_mark: DecimalMark) -> f64 {
        match self {
            Self::Clear(number) => number,
            Self::Either { mark, decimal, .. } if (mark == ',') == (decimal_mark == DecimalMark::Comma) => decimal,
            Self::Either { thousands, .. } => thousands,
        }
    }

    /// Returns the mark that `text`, from which this was parsed, shows that it uses.
    pub fn decimal_mark(self, text: &str) -> Option<DecimalMark> {
        let last = text.chars().rfind(|c| ['.', ','].contains(c)).filter(|_| matches!(self, Self::Clear(_)))?;
        let groups_thousands = text.matches(last).count() > 1;
        Some(if (last == ',') != groups_thousands { DecimalMark::Comma } else { DecimalMark::Point })
    }

    pub fn times(self, factor: f64) -> Self {
        // Rounded to 15 digits, so that 1.1 thousand is 1100.
        let times = |number: f64| match factor.abs() {
            1.0 => number * factor,
            _ => format!("{:.14e}", number * factor).parse().unwrap_or(f64::INFINITY),
        };
        match self {
            Self::Clear(number) => Self::Clear(times(number)),
            Self::Either { mark, decimal, thousands } => {
                Self::Either { mark, decimal: times(decimal), thousands: times(thousands) }
            }
        }
    }

    pub fn is_finite(self) -> bool {
        self.likeliest(Points::Decimal).is_finite() && self.likeliest(Points::Unclear).is_finite()
    }

    pub fn parse(text: &str) -> Option<Self> {
        if text.contains('−') {
            return Self::parse(&text.replace('−', "-"));
        }
        let decimal = finite(text).or_else(|| finite(&text.replace(',', ".")));
        for (mark, decimal_marks) in GROUPINGS {
            if let Some(thousands) = grouped(text, mark, decimal_marks) {
                return Some(decimal.map_or(Self::Clear(thousands), |decimal| Self::Either {
                    mark,
                    decimal,
                    thousands,
                }));
            }
        }
        decimal.map(Self::Clear)
    }
}

/// Exact in decimals, as a division is not.
pub(crate) fn hundredth(number: f64) -> f64 {
    finite(&format!("{number}e-2")).unwrap_or(number / 100.0)
}

/// Whether `number` is what a short decimal, such as 0.7, has become in a 32-bit float, to the 15 digits that
/// spreadsheets and R print.
pub(crate) fn is_float32_of(number: f64, short: f64) -> bool {
    let single = short as f32;
    (number - f64::from(single)).abs() <= 1e-14 * number.abs() && single.to_string().parse() == Ok(short)
}
