//! GeNIe's `equation` nodes in our own language. Only functions whose conventions have been confirmed are read.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::formats::Parsed;
use crate::formats::read::xml::Element;
use crate::network::equation::{Mistake, Syntax, Term};
use crate::network::{Declaration, Fault, Interval, Table};

/// These mean the same in both, whatever their case.
const SHARED: [&str; 19] = [
    "Normal",
    "Lognormal",
    "Uniform",
    "Beta",
    "Bernoulli",
    "Binomial",
    "Poisson",
    "Triangular",
    "if",
    "min",
    "max",
    "abs",
    "sqrt",
    "exp",
    "log10",
    "round",
    "sin",
    "cos",
    "tan",
];

fn bound(definition: &Element, key: &str, default: f64) -> Parsed<f64> {
    let Some(text) = definition.attribute(key) else { return Ok(default) };
    let bound = text.trim().parse().ok().filter(|bound: &f64| !bound.is_nan());
    bound.ok_or_else(|| Fault::new(definition.at, format!("the bound `{text}` is no number")))
}

/// With `rejectoutliers`, GeNIe drops each sample in which some node falls outside its bounds.
pub(super) fn standing_range(root: &Element, node: &Element) -> Parsed<Option<Interval>> {
    let rejects = root.attribute("rejectoutliers").is_some_and(|flag| flag.eq_ignore_ascii_case("true") || flag == "1");
    let Some(definition) = node.optional("definition")?.filter(|_| rejects) else { return Ok(None) };
    let (low, high) = (bound(definition, "lower", f64::NEG_INFINITY)?, bound(definition, "upper", f64::INFINITY)?);
    Ok((low.is_finite() || high.is_finite()).then(|| Interval::closed(low, high)))
}

/// What an equation must know of a node that it names.
pub(super) struct Parent {
    pub states: Vec<String>,
    /// Whether it has intervals or point values, which it then stands for in place of its state's index.
    has_numbers: bool,
    has_intervals: bool,
    /// For an equation, the upper ends of the intervals by which its children's tables go.
    cuts: Vec<f64>,
}

impl Parent {
    pub fn new(node: &Element, declaration: &Declaration) -> Parsed<Self> {
        let has_intervals = node.optional("intervals")?.is_some();
        let has_values = |child: &Element| child.name.ends_with("values") || child.attribute("value").is_some();
        let intervals = node.all("discretization").flat_map(|discretization| discretization.all("interval"));
        Ok(Self {
            states: declaration.states.iter().map(ToString::to_string).collect(),
            has_numbers: has_intervals || node.children.iter().any(has_values),
            has_intervals,
            cuts: intervals.map(|interval| bound(interval, "upper", f64::INFINITY)).collect::<Parsed<_>>()?,
        })
    }
}

pub(super) type Parents = FxHashMap<Cow<'static, str>, Parent>;

pub(super) fn of_definition(node: &Element, name: &str, nodes: &Parents) -> Parsed<Table<'static>> {
    let definition = node.one("definition")?;
    let formula = definition.text().split_once('=').filter(|(left, _)| left.trim() == name);
    let (_, text) = formula
        .ok_or_else(|| Fault::new(definition.at, format!("the equation of `{name}` does not start with `{name}=`")))?;
    let syntax = Syntax::parse(text).and_then(|syntax| translate(&syntax, nodes));
    let syntax = syntax.map_err(|mistake| Fault::new(definition.at, mistake.in_words(name, text)))?;
    Table::of_equation(definition.at, name.to_owned().into(), &syntax.to_string())
}

/// A table below an equation has rows for that equation's intervals.
pub(super) fn of_table(node: &Element, name: &str, parents: &[&str], nodes: &Parents) -> Parsed<Table<'static>> {
    let fault = || {
        Fault::new(node.at, format!("the table of `{name}` needs a row for each interval of its parents' equations"))
    };
    let (width, numbers) = (nodes[name].states.len().max(1), node.one("probabilities")?.numbers()?);
    let row = |row: &[f64]| Syntax::call("Categorical", row.iter().copied().map(Syntax::number));
    let mut options: Vec<Syntax> = numbers.chunks(width).map(row).collect();
    for &parent in parents.iter().rev() {
        let Parent { states, cuts, .. } = nodes.get(parent).ok_or_else(fault)?;
        let count = if states.is_empty() { cuts.len() } else { states.len() };
        if count == 0 || !options.len().is_multiple_of(count) {
            return Err(fault());
        }
        let passed =
            cuts.iter().take(count - 1).map(|&cut| Syntax::call(">=", [Syntax::name(parent), Syntax::number(cut)]));
        let selector = if states.is_empty() {
            Syntax::call("+", passed.chain([Syntax::number(0.0)]))
        } else {
            Syntax::name(parent)
        };
        options = options
            .chunks(count)
            .map(|options| Syntax::call("choose", [std::slice::from_ref(&selector), options].concat()))
            .collect();
    }
    let [only] = &options[..] else { return Err(fault()) };
    Table::of_equation(node.at, name.to_owned().into(), &only.to_string())
}

fn discrete<'n>(syntax: &Syntax, nodes: &'n Parents) -> Option<&'n Parent> {
    let Term::Name(name) = &syntax.term else { return None };
    nodes.get(name.as_str()).filter(|parent| !parent.states.is_empty())
}

fn translate(syntax: &Syntax, nodes: &Parents) -> Result<Syntax, Mistake> {
    let refuse = |cause: String| Err(Mistake::new(syntax.span.start, cause));
    let (name, arguments) = match (&syntax.term, discrete(syntax, nodes)) {
        (Term::Call(name, arguments), _) => (name.as_str(), &arguments[..]),
        (_, Some(parent)) if !parent.has_numbers => {
            let indices = (0..parent.states.len()).map(|index| Syntax::number(index as f64));
            return Ok(Syntax::call("choose", [syntax.clone()].into_iter().chain(indices)));
        }
        (_, Some(parent)) if !parent.has_intervals => {
            return refuse("the point values of a node are not read".to_owned());
        }
        _ => return Ok(syntax.clone()),
    };
    let all = |arguments: &[Syntax]| {
        arguments.iter().map(|argument| translate(argument, nodes)).collect::<Result<Vec<_>, _>>()
    };
    let is_state = |argument: &Syntax| matches!(argument.term, Term::State(_));
    let lower_case = name.to_ascii_lowercase();
    Ok(match (lower_case.as_str(), arguments) {
        ("==" | "!=", _) if arguments.iter().any(is_state) => syntax.clone(),
        ("choose", [selector, options @ ..]) => {
            let selector = match discrete(selector, nodes) {
                Some(parent) if parent.has_numbers => {
                    return refuse("`Choose` on a node with intervals is not read".to_owned());
                }
                Some(parent) if parent.states.len() == options.len() => selector.clone(),
                _ => translate(selector, nodes)?,
            };
            Syntax::call("choose", [vec![selector], all(options)?].concat())
        }
        ("switch", [subject @ Syntax { term: Term::Name(_), .. }, cases @ ..]) if cases.len() >= 2 => {
            let (pairs, default) = cases.as_chunks();
            // The first case that matches counts. Without a default, no match is an error of `choose`.
            let mut place = Syntax::number(pairs.len() as f64);
            for (index, [case, _]) in pairs.iter().enumerate().rev() {
                let matches = translate(&Syntax::call("==", [subject.clone(), case.clone()]), nodes)?;
                place = Syntax::call("if", [matches, Syntax::number(index as f64), place]);
            }
            let values: Vec<Syntax> = pairs.iter().map(|pair| pair[1].clone()).chain(default.iter().cloned()).collect();
            Syntax::call("choose", [vec![place], all(&values)?].concat())
        }
        ("truncnormal", [_, _, _]) => {
            Syntax::call("TruncatedNormal", [all(arguments)?, vec![Syntax::number(1e100)]].concat())
        }
        ("truncnormal", _) => Syntax::call("TruncatedNormal", all(arguments)?),
        ("ln", _) => Syntax::call("log", all(arguments)?),
        ("pow", [_, _]) => Syntax::call("^", all(arguments)?),
        ("sum", [_, _, ..]) => Syntax::call("+", all(arguments)?),
        ("pi", []) => Syntax::number(std::f64::consts::PI),
        _ if syntax.is_operator() => Syntax::call(name, all(arguments)?),
        _ => match SHARED.iter().find(|shared| shared.eq_ignore_ascii_case(name)) {
            Some(shared) => Syntax::call(shared, all(arguments)?),
            None => {
                return refuse(format!(
                    "GeNIe's `{name}` is not read like this, since its convention is not confirmed"
                ));
            }
        },
    })
}
