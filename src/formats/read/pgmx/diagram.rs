//! The utilities and the information of OpenMarkov's influence diagrams and decision analysis networks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Name, members, name, number, scope};
use crate::formats::Parsed;
use crate::formats::read::scanner::no_sum;
use crate::formats::read::xml::Element;
use crate::network::{Builder, Entries, Fault, Layout, Sum, Table};

pub(super) fn add(root: &Element, net: &Element, builder: &mut Builder<'static>) -> Parsed<()> {
    let decisions = builder.declarations.iter().filter(|node| node.is_decision);
    let decisions: FxHashSet<Name> = decisions.map(|node| node.name.clone()).collect();
    if decisions.is_empty() && builder.utilities.is_empty() {
        return Ok(());
    }
    let imposed = builder.tables.iter().find(|table| decisions.contains(&table.child)).map(|table| table.at);
    let imposed = imposed.or(members(root, "policies", "potential").next().map(|policy| policy.at));
    add_information(net, &decisions, builder)?;
    if let Some(at) = imposed {
        return Err(Fault::new(at, "the file imposes a policy on a decision"));
    }
    if net.attribute("type") == Some("LIMID") && decisions.len() > 1 {
        return Err(Fault::new(net.at, "a LIMID forgets what its decisions knew, and here nothing is forgotten"));
    }
    let scales = scales(root, net, builder)?;
    for potential in members(net, "potentials", "potential") {
        let mut parents = scope(potential)?;
        let utility = match potential.all("utilityvariable").next() {
            Some(utility) => name(utility)?,
            None if parents.first().is_some_and(|first| scales.contains_key(first)) => parents.remove(0),
            None => continue,
        };
        let at = potential.at;
        match (potential.required("type")?, potential.attribute("distribution")) {
            ("Sum", _) => builder.sums.push(Sum::unweighted(at, utility, parents.into_iter().collect())),
            ("Table" | "ProbTable", _) | ("UnivariateDistr", Some("Exact")) => {
                let scale = scales.get(&utility).unwrap_or(&1.0);
                let values = potential.one("values")?.numbers()?.iter().map(|value| value * scale).collect();
                let entries = Entries::flat(Layout::ParentsReversed, values);
                builder.tables.push(Table { at, child: utility, parents, entries });
            }
            (kind, _) => return Err(no_sum(at, &utility, kind)),
        }
    }
    Ok(())
}

fn add_information(net: &Element, decisions: &FxHashSet<Name>, builder: &mut Builder<'static>) -> Parsed<()> {
    for link in members(net, "links", "link") {
        let [from, to] = &link.all("variable").map(name).collect::<Parsed<Vec<_>>>()?[..] else { continue };
        if decisions.contains(to) {
            builder.tables.push(Table::of_information(link.at, to.clone(), vec![from.clone()]));
        }
        let Some(condition) = link.children.iter().find(|child| child.name.starts_with("reve")) else { continue };
        let is_listed =
            |state: &Name| condition.all("state").any(|listed_state| listed_state.attribute("name") == Some(state));
        let source = builder.declarations.iter().find(|node| node.name == *from && node.is_decision);
        if source.is_some_and(|decision| decision.states.iter().all(is_listed)) {
            builder.always_known.push(to.clone());
        } else {
            builder.obstacles.push(Fault::new(link.at, format!("`{to}` is revealed under only some conditions")));
        }
    }
    for variable in
        members(net, "variables", "variable").filter(|element| element.all("alwaysobserved").next().is_some())
    {
        builder.always_known.push(name(variable)?);
    }
    Ok(())
}

/// By utility, what its criterion is multiplied by: -1 for a cost that is to be minimised.
fn scales(root: &Element, net: &Element, builder: &mut Builder) -> Parsed<FxHashMap<Name, f64>> {
    let options = members(root, "inferenceoptions", "multicriteriaoptions").next();
    let analysis = options.and_then(|options| options.all("selectedanalysistype").next()).map(Element::text);
    let listed = options.into_iter().flat_map(|options| members(options, "unicriterion", "scales"));
    let listed = listed.flat_map(|scales| scales.all("scale"));
    let given: FxHashMap<&str, f64> =
        listed.filter_map(|element| element.attribute("criterion").zip(number(element, "value"))).collect();
    let first_criterion = members(net, "decisioncriteria", "criterion").next();
    let mut used = Vec::new();
    let mut scales = FxHashMap::default();
    for utility in members(net, "variables", "variable").filter(|element| element.attribute("role") == Some("utility"))
    {
        let criterion =
            utility.all("criterion").next().or(first_criterion).and_then(|element| element.attribute("name"));
        let scale = criterion.and_then(|criterion| given.get(criterion).copied());
        if let Some(criterion) = criterion.filter(|&chosen| used.iter().all(|&(other, _)| other != chosen)) {
            used.push((criterion, scale));
        }
        scales.insert(name(utility)?, scale.unwrap_or(1.0));
    }
    if used.len() > 1 {
        if analysis != Some("UNICRITERION") || used.iter().any(|(_, scale)| scale.is_none()) {
            let names: Vec<&str> = used.iter().map(|pair| pair.0).collect();
            let cause = format!("there are several criteria ({}), and no scales that make them one", names.join(", "));
            return Err(Fault::new(net.at, cause));
        }
        let terms: Vec<String> =
            used.iter().map(|(name, scale)| format!("{} × {name}", scale.unwrap_or(1.0))).collect();
        let remark = format!("by the file's own scales, the utility is {}", terms.join(" + "));
        builder.remarks.push(Fault::new(options.map_or(net.at, |options| options.at), remark));
    }
    Ok(scales)
}
