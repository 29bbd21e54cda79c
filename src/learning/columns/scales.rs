//! The order in which a person would list some states.

use crate::network::Interval;

/// Words that have an order of their own.
const SCALES: [&str; 16] = [
    "no,n,false,f,off,absent,negative,maybe,yes,y,true,t,on,present,positive",
    "none,zero,very low,low,lo,medium,med,mid,moderate,normal,average,high,hi,very high",
    "none,no,mild,light,moderate,heavy,severe,very severe,critical",
    "never,almost never,very rarely,rarely,seldom,once in a while,occasionally,sometimes,about half the time,often,\
     frequently,very often,usually,most of the time,almost always,always",
    "never,former,current",
    "tiny,xs,small,s,short,medium,m,large,l,big,long,tall,xl,huge,xxl",
    "terrible,very bad,very poor,bad,poor,below average,fair,average,ok,above average,good,very good,excellent",
    "cold,cool,mild,warm,hot",
    "child,young,adult,middle,old,senior",
    "monday,mon,tuesday,tue,wednesday,wed,thursday,thu,friday,fri,saturday,sat,sunday,sun",
    "january,jan,february,feb,march,mar,april,apr,may,june,jun,july,jul,august,aug,september,sep,october,oct,\
     november,nov,december,dec",
    "none,not at all,a little,slightly,some,somewhat,moderately,quite a bit,a lot,very,very much,a great deal,extremely",
    "never,less often,once a year or less,once a year,yearly,once a month or less,once a month,monthly,\
     a few times a month,a few times per month,once a week,weekly,a few times a week,a few times per week,daily,every day",
    "none,never,zero,one,once,two,twice,three,three times,four,four times,five,five times,more than five times,six,\
     seven,eight,nine,ten",
    "less than high school,less than high school degree,primary,secondary,high school,high school degree,some college,\
     some college or associate degree,associate degree,bachelor,bachelors,bachelor's,bachelor degree,bachelor's degree,\
     master,masters,master's,master's degree,graduate degree,doctorate,phd",
    "rural,suburban,urban",
];

/// Answers that stand outside any scale, and come after it.
const NON_ANSWERS: [&str; 11] = [
    "n/a",
    "not applicable",
    "don't know",
    "do not know",
    "not sure",
    "unsure",
    "unknown",
    "no opinion",
    "prefer not",
    "refused",
    "other",
];

/// How strongly a rating such as `somewhat satisfied` is meant. Without any of these, it counts 3.
const DEGREES: [(&str, i32); 15] = [
    ("not at all", 0),
    ("not very", 1),
    ("not so", 1),
    ("not too", 1),
    ("not", 0),
    ("slightly", 1),
    ("a little", 1),
    ("somewhat", 2),
    ("moderately", 2),
    ("fairly", 2),
    ("mostly", 2),
    ("very", 4),
    ("strongly", 4),
    ("extremely", 5),
    ("completely", 5),
];

/// So that `s2` comes before `s10`.
fn alphabetical(name: &str) -> (String, usize, String) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.to_lowercase(), name.len() - stem.len(), name.to_owned())
}

fn plain(state: &str) -> String {
    state.to_lowercase().replace('_', " ").replace('’', "'")
}

/// By a state's range, or by the number that it starts with, as in `1 - Poor`.
fn place_by_number(state: &str) -> Option<[f64; 2]> {
    if let Some((interval, _)) = Interval::of_name(&state.replace('%', "")) {
        return Some([interval.low.0, interval.high.0]);
    }
    let (number, _) = state.split_once([' ', ')', '=', ':'])?;
    let number = number.trim_end_matches('.').parse::<u32>().ok()?;
    Some([number.into(); 2])
}

/// A rating on a Likert scale as its place there, and the word that it qualifies. The middle one has no such word.
fn rating(state: &str) -> (i32, Option<String>) {
    let words = plain(state).replace(',', "");
    if ["neither", "neutral", "undecided"].iter().any(|word| words.starts_with(word)) {
        return (0, None);
    }
    let words = words.strip_prefix("yes ").or(words.strip_prefix("no ")).unwrap_or(&words);
    let mut rest = format!(" {words} ");
    let mut degree = 3;
    if let Some((phrase, strength)) = DEGREES.iter().find(|(phrase, _)| rest.contains(&format!(" {phrase} "))) {
        rest = rest.replace(&format!(" {phrase} "), " ").replace(" at all ", " ");
        degree = *strength;
    }
    let word = rest.trim();
    match ["dis", "un"].iter().find_map(|prefix| word.strip_prefix(prefix)) {
        Some(opposite) => (-degree, Some(opposite.to_owned())),
        None => (degree, Some(word.to_owned())),
    }
}

/// Says whether they have an order other than the alphabet's. If not, they stay as they are.
fn sort_by_meaning(states: &mut [String]) -> bool {
    if states.iter().all(|state| place_by_number(state).is_some()) {
        states.sort_by(|a, b| place_by_number(a).partial_cmp(&place_by_number(b)).unwrap_or(std::cmp::Ordering::Equal));
        return true;
    }
    for scale in SCALES {
        let place = |state: &String| scale.split(',').position(|word| word == plain(state));
        if states.iter().all(|state| place(state).is_some()) {
            states.sort_by_key(place);
            return true;
        }
    }
    let qualified: Vec<String> = states.iter().filter_map(|state| rating(state).1).collect();
    let is_likert = qualified.len() > 1 && qualified.iter().all(|word| *word == qualified[0]);
    if is_likert {
        states.sort_by_key(|state| rating(state).0);
    }
    is_likert
}

/// By their numbers or ranges, by a scale that has them all, or else by the alphabet.
pub(super) fn put_in_order(states: &mut Vec<String>) {
    states.sort_by_cached_key(|state| alphabetical(state));
    let is_answer = |state: &String| !NON_ANSWERS.iter().any(|words| plain(state).contains(words));
    let (mut answers, non_answers): (Vec<String>, Vec<String>) = states.iter().cloned().partition(is_answer);
    if !sort_by_meaning(states) && answers.len() > 1 && sort_by_meaning(&mut answers) {
        *states = [answers, non_answers].concat();
    }
}
