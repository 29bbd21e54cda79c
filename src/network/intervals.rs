//! States that stand for ranges of a number.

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
pub(super) enum Holder {
    One(usize),
    Unclear(usize, usize),
    None,
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse::<f64>().ok().filter(|number| !number.is_nan())
}

impl Interval {
    pub fn point(value: f64) -> Self {
        Self { low: (value, End::Included), high: (value, End::Included) }
    }

    /// From each bound to the next. Ascending intervals include their lower ends, and the last its upper one too.
    pub fn between(bounds: &[f64]) -> Vec<Self> {
        let mut intervals = Vec::new();
        for (index, &[first, second]) in bounds.array_windows().enumerate() {
            let upper_end = if index + 2 == bounds.len() { End::Included } else { End::Excluded };
            intervals.push(if first < second {
                Self { low: (first, End::Included), high: (second, upper_end) }
            } else if first == second {
                Self::point(first)
            } else {
                Self { low: (second, End::Unclear), high: (first, End::Unclear) }
            });
        }
        intervals
    }

    /// From a name such as `30-40`, `(0,5]`, `<5`, `65+` or `Low (<5)`.
    pub fn of_name(name: &str) -> Option<Self> {
        let name = name.trim().to_lowercase().replace(['–', '−'], "-").replace('≤', "<=").replace('≥', ">=");
        let bare = |text: &str| {
            let point = || number(text).filter(|value| value.is_finite()).map(Self::point);
            point().or_else(|| Self::bracketed(text)).or_else(|| Self::one_sided(text)).or_else(|| Self::ranged(text))
        };
        bare(&name).or_else(|| bare(name.strip_suffix(')')?.split_once(" (")?.1))
    }

    fn bracketed(name: &str) -> Option<Self> {
        let end = |is_included: bool| if is_included { End::Included } else { End::Excluded };
        let inside = name.strip_prefix(['[', '(', ']'])?.strip_suffix([']', ')', '['])?;
        let (low, high) = inside.split_once(';').or(inside.split_once(','))?;
        Some(Self { low: (number(low)?, end(name.starts_with('['))), high: (number(high)?, end(name.ends_with(']'))) })
    }

    fn one_sided(name: &str) -> Option<Self> {
        let after = |words: &[&str]| words.iter().find_map(|word| number(name.strip_prefix(word)?));
        let before = |words: &[&str]| words.iter().find_map(|word| number(name.strip_suffix(word)?));
        let below = |high: f64, end| Self { low: (f64::NEG_INFINITY, End::Excluded), high: (high, end) };
        let above = |low: f64, end| Self { low: (low, end), high: (f64::INFINITY, End::Excluded) };
        if let Some(high) = after(&["<=", "=<"]) {
            Some(below(high, End::Included))
        } else if let Some(high) = after(&["<", "under ", "below ", "less than "]) {
            Some(below(high, End::Excluded))
        } else if let Some(low) = after(&[">=", "=>"]) {
            Some(above(low, End::Included))
        } else if let Some(low) = after(&[">", "over ", "above ", "more than "]) {
            Some(above(low, End::Excluded))
        } else {
            before(&["+", " or more"]).map(|low| above(low, End::Unclear))
        }
    }

    fn ranged(name: &str) -> Option<Self> {
        let mut places = [" to ", "_to_", "..", "-"].into_iter().flat_map(|mark| name.match_indices(mark));
        places.find_map(|(at, mark)| {
            let low = number(&name[..at])?;
            let high = number(&name[at + mark.len()..])?;
            (low < high).then_some(Self { low: (low, End::Unclear), high: (high, End::Unclear) })
        })
    }

    pub fn holds(&self, value: f64) -> End {
        match (self.low, self.high) {
            ((low, _), (high, _)) if low < value && value < high => End::Included,
            ((bound, end), _) | (_, (bound, end)) if bound == value => end,
            _ => End::Excluded,
        }
    }
}

/// An unclear end holds a number unless another interval does, or may.
pub(super) fn holder(intervals: &[Option<Interval>], value: f64) -> Holder {
    let with = |end: End| -> Vec<usize> {
        (0..intervals.len()).filter(|&index| intervals[index].is_some_and(|own| own.holds(value) == end)).collect()
    };
    let mut holders = with(End::Included);
    if holders.is_empty() {
        holders = with(End::Unclear);
    }
    match holders[..] {
        [] => Holder::None,
        [only] => Holder::One(only),
        [first, second, ..] => Holder::Unclear(first, second),
    }
}
