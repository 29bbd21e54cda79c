//! GeNIe's `equation` nodes, where they are linear with normal noise.

use crate::formats::Parsed;
use crate::formats::read::equation::{Condition, Equation, Spread};
use crate::formats::read::xml::Element;
use crate::network::{Declaration, Entries, Fault};

/// The definition is read once for each joint state of the discrete parents, up to so many characters in all.
const MOST_CHARACTERS: usize = 1 << 26;

pub(super) fn entries(node: &Element, name: &str, parents: &[&Declaration]) -> Parsed<Entries<'static>> {
    let definition = node.one("definition")?;
    let refusal = |cause: String| {
        Fault::new(
            definition.at,
            format!("the equation of `{name}` {cause}; only linear equations with normal noise are read"),
        )
    };
    let formula = definition.text().split_once('=').filter(|(left, _)| left.trim() == name);
    let (_, formula) = formula.ok_or_else(|| refusal(format!("does not start with `{name}=`")))?;
    let (continuous, discrete): (Vec<&Declaration>, Vec<&Declaration>) =
        parents.iter().partition(|parent| parent.is_continuous);
    let continuous: Vec<&str> = continuous.iter().map(|parent| &*parent.name).collect();
    let height = discrete.iter().map(|parent| parent.states.len()).fold(1, usize::saturating_mul);
    if height.saturating_mul((formula.len() + 1) * (continuous.len() + 1)) > MOST_CHARACTERS {
        return Err(Fault::new(definition.at, format!("the equation of `{name}` has too many parents for its length")));
    }
    let mut entries = Vec::new();
    for mut row in 0..height {
        let mut conditions = Vec::new();
        for parent in discrete.iter().rev() {
            let index = row % parent.states.len();
            conditions.push(Condition { name: &parent.name, state: &parent.states[index], index });
            row /= parent.states.len();
        }
        let mut equation =
            Equation { text: formula, continuous: &continuous, conditions: &conditions, spread: Spread::Sd };
        entries.extend(equation.row().map_err(refusal)?);
        if !equation.text.trim().is_empty() {
            return Err(refusal(equation.unexpected()));
        }
    }
    Ok(Entries::gaussian(entries))
}
