//! The size of a variable's box. SVG cannot measure text, so widths are estimated generously.

use console::measure_text_width;

use crate::network::Variable;
use crate::report::escape::printable;

pub(super) const HEADING_HEIGHT: f64 = 22.0;
pub(super) const ROW_HEIGHT: f64 = 16.0;
pub(super) const PADDING: f64 = 6.0;
pub(super) const NUMBER_WIDTH: f64 = 46.0;
pub(super) const BAR_WIDTH: f64 = 54.0;
pub(super) const DENSITY_HEIGHT: f64 = 32.0;
pub(super) const AXIS_HEIGHT: f64 = 10.0;
const DENSITY_WIDTH: f64 = 140.0;
const HEADING_SIZE: f64 = 12.0 * 1.13;
const STATE_SIZE: f64 = 11.0;
const WIDEST_HEADING: f64 = 250.0;
const WIDEST_STATE: f64 = 150.0;
const MOST_ROWS: usize = 100;
pub(super) const MOST_ROWS_ON_A_PAGE: usize = 24;
const FIRST_ROWS: usize = 5;

/// In ems of a wide sans-serif face.
fn char_width(c: char) -> f64 {
    match c {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | '\'' | ' ' | ':' | ';' | '|' => 0.34,
        'f' | 'r' | 't' | '(' | ')' | '[' | ']' | '-' | '/' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' => 1.0,
        'A'..='Z' | '<' | '>' | '=' | '+' | '&' | '#' => 0.78,
        _ if c.is_ascii() => 0.64,
        _ => [0.0, 0.8, 1.05][measure_text_width(c.encode_utf8(&mut [0; 4])).min(2)],
    }
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(char_width).sum::<f64>()
}

/// Cut in the middle, since long names tend to differ at their ends.
fn shortened(text: &str, size: f64, widest: f64) -> String {
    let text = printable(text);
    if text_width(&text, size) <= widest {
        return text.into_owned();
    }
    let fitting = |chars: &mut dyn Iterator<Item = char>, room: f64| -> Vec<char> {
        let mut used = 0.0;
        let fits = |&c: &char| {
            used += size * char_width(c);
            used <= room
        };
        chars.take_while(fits).collect()
    };
    let room = widest - size;
    let start = fitting(&mut text.chars(), 0.65 * room);
    let end = fitting(&mut text.chars().rev(), 0.35 * room);
    start.into_iter().chain(['…']).chain(end.into_iter().rev()).collect()
}

/// What a box says, and how large that makes it.
pub(super) struct Card {
    pub heading: String,
    /// The labels of the first states; if there are more, a last row says so.
    pub labels: Vec<String>,
    /// By label, the whole text of one that is cut short.
    pub tips: Vec<Option<String>>,
    pub width: f64,
    pub height: f64,
}

impl Card {
    pub fn heading_alone(heading: &str) -> Self {
        let heading = shortened(heading, HEADING_SIZE, WIDEST_HEADING);
        let width = (text_width(&heading, HEADING_SIZE) + 4.0 * PADDING).ceil();
        Self { heading, labels: Vec::new(), tips: Vec::new(), width, height: HEADING_HEIGHT }
    }

    pub fn new(variable: &Variable) -> Self {
        Self::with_rows(variable, MOST_ROWS)
    }

    /// The page lists the states of a very tall box beside the picture.
    pub fn for_page(variable: &Variable) -> Self {
        Self::with_rows(variable, if variable.states().len() > MOST_ROWS_ON_A_PAGE { FIRST_ROWS } else { MOST_ROWS })
    }

    fn with_rows(variable: &Variable, most_rows: usize) -> Self {
        let heading = shortened(variable.title().unwrap_or(variable.name()), HEADING_SIZE, WIDEST_HEADING);
        if variable.is_continuous() {
            let width = (text_width(&heading, HEADING_SIZE).max(DENSITY_WIDTH) + 2.0 * PADDING).ceil();
            let height = HEADING_HEIGHT + DENSITY_HEIGHT + AXIS_HEIGHT + ROW_HEIGHT + PADDING;
            return Self { heading, labels: Vec::new(), tips: Vec::new(), width, height };
        }
        let (mut labels, mut tips) = (Vec::new(), Vec::new());
        for (index, state) in variable.states().iter().take(most_rows).enumerate() {
            let whole = variable.details().state_titles.get(index).filter(|title| !title.is_empty()).unwrap_or(state);
            let label = shortened(whole, STATE_SIZE, WIDEST_STATE);
            tips.push((label != *whole).then(|| whole.clone()));
            labels.push(label);
        }
        let label_width = labels.iter().map(|label| text_width(label, STATE_SIZE)).fold(0.0, f64::max);
        let rows = labels.len() + usize::from(variable.states().len() > most_rows);
        let content = f64::max(text_width(&heading, HEADING_SIZE), label_width + NUMBER_WIDTH + BAR_WIDTH);
        Self {
            heading,
            labels,
            tips,
            width: (content + 2.0 * PADDING).ceil(),
            height: HEADING_HEIGHT + ROW_HEIGHT * rows as f64 + PADDING,
        }
    }
}
