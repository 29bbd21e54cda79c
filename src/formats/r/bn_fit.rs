//! bnlearn's `bn.fit`: a list of nodes, each with its parents and its parameters.

use rustc_hash::FxHashMap;

use super::object::Object;
use crate::formats::properties;
use crate::network::{Builder, Declaration, Entries, Fault, Layout, Table};

/// The attribute of a node that holds our properties.
pub(super) const PROPERTIES: &str = "bnquery";

/// An axis of one of R's arrays: the variable's name, if it is given, and the labels of its states.
type Axis<'o> = (&'o str, Vec<&'o str>);
type States<'o> = FxHashMap<&'o str, Vec<&'o str>>;

struct Node<'o> {
    name: &'o str,
    object: &'o Object,
    parents: Vec<&'o str>,
}

impl<'o> Node<'o> {
    fn fault(&self, cause: impl std::fmt::Display) -> String {
        format!("the node `{}` {cause}", self.name)
    }

    fn part(&self, name: &str) -> Result<&'o Object, String> {
        self.object.member(name).ok_or_else(|| self.fault(format_args!("has no `{name}`")))
    }

    /// Returns the axes of its table, the fastest first. An axis without a name stands for the node, or a parent in its order.
    fn axes(&self) -> Result<Vec<Axis<'o>>, String> {
        let table = self.part("prob")?;
        let mut axes: Vec<Axis> = match table.attribute("dimnames") {
            Some(labels) => labels.members().into_iter().map(|(name, states)| (name, states.strings())).collect(),
            None => vec![("", table.strings_of("names"))],
        };
        if axes.len() != 1 + self.parents.len() || axes.iter().any(|axis| axis.1.is_empty()) {
            return Err(self.fault("needs a table with the names of its own states and of each parent's"));
        }
        let family = [self.name].into_iter().chain(self.parents.iter().copied());
        for (axis, member) in axes.iter_mut().zip(family) {
            if axis.0.is_empty() || self.parents.is_empty() {
                axis.0 = member;
            }
        }
        Ok(axes)
    }

    /// For each joint state of `members`, the last fastest, its place in an array over `axes`, the first fastest.
    fn places(&self, members: &[&str], axes: &[Axis], states: &States) -> Result<Vec<usize>, String> {
        let mut places = vec![0];
        for member in members {
            let axis = axes.iter().position(|axis| axis.0 == *member);
            let axis = axis.ok_or_else(|| self.fault(format_args!("has a table that leaves out `{member}`")))?;
            let stride: usize = axes[..axis].iter().map(|axis| axis.1.len()).product();
            let expected = states.get(member);
            let expected = expected
                .ok_or_else(|| self.fault(format_args!("has the parent `{member}`, which is no discrete node")))?;
            let labels: FxHashMap<&str, usize> = axes[axis].1.iter().copied().zip(0..).collect();
            let offsets: Option<Vec<usize>> = expected.iter().map(|state| Some(labels.get(state)? * stride)).collect();
            let offsets = offsets.filter(|offsets| offsets.len() == axes[axis].1.len()).ok_or_else(|| {
                let (listed, expected) = (axes[axis].1.join(", "), expected.join(", "));
                self.fault(format_args!("gives `{member}` the states {listed}, but it has {expected}"))
            })?;
            places = places.iter().flat_map(|place| offsets.iter().map(move |offset| place + offset)).collect();
        }
        Ok(places)
    }

    /// Also returns how many rows were NaN, which is what bnlearn writes for parent states that no case showed.
    fn table(&self, states: &States) -> Result<(Vec<f64>, usize), String> {
        let axes = self.axes()?;
        let table = self.part("prob")?;
        let numbers = table.numbers().unwrap_or_default();
        let sizes = axes.iter().map(|axis| axis.1.len());
        let shape = table.attribute("dim").and_then(Object::numbers);
        let has_shape = shape.is_none_or(|shape| sizes.clone().map(|size| size as f64).eq(shape.iter().copied()));
        if !has_shape || numbers.len() != sizes.fold(1, usize::saturating_mul) {
            return Err(self.fault("has a table whose size does not fit the names of its states"));
        }
        let family = [&self.parents[..], &[self.name]].concat();
        if (1..family.len()).any(|place| family[..place].contains(&family[place])) {
            return Err(self.fault("has a parent twice, or is its own parent"));
        }
        let mut entries: Vec<f64> = self.places(&family, &axes, states)?.iter().map(|&place| numbers[place]).collect();
        let mut empty_rows = 0;
        let width = states[self.name].len();
        for row in entries.chunks_mut(width) {
            if row.iter().all(|entry| entry.is_nan()) {
                row.fill(1.0 / width as f64);
                empty_rows += 1;
            } else if !row.iter().all(|entry| entry.is_finite()) {
                return Err(self.fault("has a row with both numbers and NaN, NA or Inf"));
            }
        }
        Ok((entries, empty_rows))
    }

    /// The rows of a `LinearGaussian`.
    fn regressions(&self, states: &States) -> Result<Vec<f64>, String> {
        let (discrete, continuous): (Vec<&str>, Vec<&str>) =
            self.parents.iter().partition(|parent| states.contains_key(**parent));
        let levels = self.object.member("dlevels").map(Object::members).unwrap_or_default();
        let mut axes: Vec<Axis> = levels.into_iter().map(|(name, states)| (name, states.strings())).collect();
        for (axis, parent) in axes.iter_mut().zip(&discrete).filter(|(axis, _)| axis.0.is_empty()) {
            axis.0 = parent;
        }
        let part = self.part("coefficients")?;
        let (coefficients, sds) = (part.numbers().unwrap_or_default(), self.part("sd")?.numbers().unwrap_or_default());
        let width = continuous.len() + 1;
        let height = axes.iter().map(|axis| axis.1.len()).fold(1, usize::saturating_mul);
        let has_repeat = (1..discrete.len()).any(|place| discrete[..place].contains(&discrete[place]));
        if axes.len() != discrete.len() || has_repeat || sds.len() != height || coefficients.len() != width * height {
            return Err(self.fault("has coefficients or standard deviations that do not fit its parents"));
        }
        let labels = part.attribute("dimnames").and_then(|axes| Some(axes.members().first()?.1.strings()));
        let labels = labels.unwrap_or_else(|| part.strings_of("names"));
        let by_label: Option<Vec<usize>> =
            continuous.iter().map(|parent| labels.iter().position(|label| label == parent)).collect();
        let slopes = by_label.filter(|_| labels.len() == width).unwrap_or_else(|| (1..width).collect());
        let intercept = (0..width).find(|place| !slopes.contains(place)).unwrap_or(0);
        let mut rows = Vec::new();
        for place in self.places(&discrete, &axes, states)? {
            let column = &coefficients[place * width..][..width];
            // R leaves out a collinear parent by giving it the coefficient NA.
            let slopes = slopes.iter().map(|&slope| if column[slope].is_nan() { 0.0 } else { column[slope] });
            rows.extend([column[intercept]].into_iter().chain(slopes).chain([sds[place]]));
        }
        if rows.iter().any(|number| number.is_nan()) {
            return Err(self.fault(
                "has NaN for its mean or its standard deviation, for parent states that too few cases showed; give \
                 it numbers in R, or `learn` the network from the cases with --continuous and --arcs",
            ));
        }
        Ok(rows)
    }

    /// Without states, it is continuous.
    fn declaration(&self, states: Option<&Vec<&str>>) -> Declaration<'static> {
        let names = states.into_iter().flatten().map(|&state| state.to_owned().into()).collect();
        let mut declaration = Declaration::new(0, self.name.to_owned().into(), names);
        declaration.is_continuous = states.is_none();
        if let Some(kept) = self.object.attribute(PROPERTIES) {
            for (key, value) in kept.strings_of("names").into_iter().zip(kept.strings()) {
                properties::read(key, value, &mut declaration);
            }
        }
        if self.object.kind() == "bn.fit.onode" {
            declaration.details().is_ordinal = true;
        }
        declaration.fit_details_to_states();
        declaration
    }
}

pub(super) fn read(network: &Object) -> Result<Builder<'static>, String> {
    let mut nodes = Vec::new();
    let mut states = States::default();
    for (name, object) in network.members() {
        let node = Node { name, object, parents: object.member("parents").map(Object::strings).unwrap_or_default() };
        match object.kind() {
            "bn.fit.dnode" | "bn.fit.onode" => {
                let axis = node.axes()?.into_iter().find(|axis| axis.0 == name);
                states.insert(name, axis.ok_or_else(|| node.fault("has a table that leaves out the node itself"))?.1);
            }
            "bn.fit.gnode" | "bn.fit.cgnode" => {}
            kind => return Err(node.fault(format_args!("is a `{kind}`, which is not read"))),
        }
        nodes.push(node);
    }
    let mut builder = Builder::default();
    let mut with_empty_rows = Vec::new();
    for node in &nodes {
        let is_discrete = states.contains_key(node.name);
        let (entries, empty_rows) = if is_discrete { node.table(&states)? } else { (node.regressions(&states)?, 0) };
        with_empty_rows.extend((empty_rows > 0).then_some(node.name));
        let entries = match is_discrete {
            true => Entries { keeps_digits: true, ..Entries::flat(Layout::ChildFastest, entries) },
            false => Entries::gaussian(entries),
        };
        let parents = node.parents.iter().map(|&parent| parent.to_owned().into()).collect();
        builder.tables.push(Table { at: 0, child: node.name.to_owned().into(), parents, entries });
        builder.declarations.push(node.declaration(states.get(node.name)));
    }
    if !with_empty_rows.is_empty() {
        let names = crate::network::listed(with_empty_rows.into_iter());
        let remark =
            format!("{names} had rows of NaN, for parent states that no case showed; they are uniform, as in bnlearn");
        builder.remarks.push(Fault::new(0, remark));
    }
    Ok(builder)
}
