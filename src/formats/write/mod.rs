//! Networks as text, with every digit of their tables.

mod braces;
mod dynamic;
mod names;
mod xml;

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::{json, r};
use crate::network::{Network, VarId, Variable};
use crate::support::{Error, InputError, Result, replace_file};
use dynamic::Plate;
use names::{Names, Rule};

/// Never with an exponent, which some readers do not know, and always with a point.
fn numbers(values: &[f64], separator: &str) -> String {
    let text = |value: &f64| if value.fract() == 0.0 { format!("{value}.0") } else { value.to_string() };
    values.iter().map(text).collect::<Vec<_>>().join(separator)
}

fn rows(variable: &Variable) -> impl Iterator<Item = &[f64]> {
    variable.entries().chunks(variable.states().len())
}

/// What to display for a variable, so that a name that had to be changed can still be used.
fn title<'a>(variable: &'a Variable, written: &str) -> &'a str {
    if variable.name() == written { variable.title().unwrap_or(variable.name()) } else { variable.name() }
}

impl Names {
    fn of(&self, ids: &[VarId]) -> Vec<&str> {
        ids.iter().map(|id| self.variables[id.0].as_str()).collect()
    }
}

fn uai(network: &Network) -> String {
    let family =
        |id: VarId| (network[id].factor().parents.iter().copied().chain([id]).collect(), network[id].entries());
    let tables: Vec<(Vec<VarId>, &[f64])> = match &network.potentials {
        Some(potentials) => {
            potentials.iter().map(|potential| (potential.scope.clone(), &potential.values[..])).collect()
        }
        None => network.ids().map(family).collect(),
    };
    let sizes: Vec<String> = network.variables().iter().map(|variable| variable.states().len().to_string()).collect();
    let kind = if network.is_markov() { "MARKOV" } else { "BAYES" };
    let mut text = format!("{kind}\n{}\n{}\n{}\n", sizes.len(), sizes.join(" "), tables.len());
    for (scope, _) in &tables {
        text += &scope.len().to_string();
        text.extend(scope.iter().map(|id| format!(" {}", id.0)));
        text.push('\n');
    }
    for (_, values) in &tables {
        text += &format!("\n{}\n{}\n", values.len(), numbers(values, " "));
    }
    text
}

const ENDINGS: [&str; 9] = ["json", "rds", "bif", "xml", "xmlbif", "bifxml", "net", "xdsl", "uai"];

/// Also whether `.gz` follows it.
fn ending_of(path: &Path) -> (String, bool) {
    let name = path.to_string_lossy().to_lowercase();
    let plain_name = name.strip_suffix(".gz").unwrap_or(&name);
    (plain_name.rsplit_once('.').map_or("", |(_, ending)| ending).to_owned(), plain_name != name)
}

fn check_ending(ending: &str) -> Result<()> {
    if ENDINGS.contains(&ending) {
        return Ok(());
    }
    Err(Error::Options("the file's name must end in .json, .rds, .bif, .xml, .net, .xdsl or .uai".to_owned()))
}

/// For a format that one of the usual tools reads wrongly.
pub fn advice_on_format(path: &Path, network: &Network) -> Option<String> {
    let has_two_parents = network.variables().iter().any(|variable| variable.parents().len() > 1);
    let cause = match ending_of(path).0.as_str() {
        "xdsl" => "pyAgrum reads the tables of .xdsl files in another order, and gets wrong numbers; give it .xml",
        "uai" => "pyAgrum misreads the tables of .uai files, and pgmpy cannot open them; give those .xml",
        _ => return None,
    };
    has_two_parents.then(|| cause.to_owned())
}

/// Fails now, rather than after long work, if a network could not be saved there.
pub fn check_destination(path: &Path) -> Result<()> {
    check_ending(&ending_of(path).0)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.map_or(Ok(()), |folder| folder.metadata().map(drop).map_err(Error::io(path)))
}

impl Network {
    /// Writes the network in the format that the path ends in, with or without `.gz`: `.json`, which loses nothing,
    /// `.rds`, `.bif`, `.xml`, `.net`, `.xdsl` or `.uai`. Returns warnings about what the format cannot hold.
    ///
    /// # Errors
    /// [`Error::Options`] for another ending, [`Error::Input`] for a network that the format cannot hold, and
    /// [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let path = path.as_ref();
        let (ending, is_gzipped) = ending_of(path);
        check_ending(&ending)?;
        let (mut bytes, warning) = self.written_as(&ending)?;
        let has_no_place = ["bif", "uai", "rds"].contains(&ending.as_str()) && !self.diagram.utilities.is_empty();
        let lost = (has_no_place || (self.diagram.obstacle.is_some() && ending != "json"))
            .then(|| "the utilities are not written".to_owned());
        if is_gzipped || ending == "rds" {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            bytes = encoder.write_all(&bytes).and_then(|()| encoder.finish()).map_err(Error::io(path))?;
        }
        replace_file(path, &bytes)?;
        Ok(warning.into_iter().chain(lost).collect())
    }

    fn written_as(&self, ending: &str) -> Result<(Vec<u8>, Vec<String>)> {
        if ending == "json" {
            return Ok((json::write(self).into_bytes(), Vec::new()));
        }
        if ending != "uai" && self.is_markov() {
            let cause = format!("the format .{ending} cannot hold a Markov network; use .json or .uai");
            return Err(InputError::new(cause).into());
        }
        if let Some(decision) =
            self.variables().iter().find(|variable| variable.is_decision() && ["bif", "uai", "rds"].contains(&ending))
        {
            let cause = format!(
                "this format cannot hold the decision `{}` without inventing a prior; use .json, .xml, .net or .xdsl",
                decision.name()
            );
            return Err(InputError::new(cause).into());
        }
        if !["rds", "net"].contains(&ending) {
            self.require_discrete(self.ids(), &format!("the format .{ending}"), "use .json, .rds or .net")?;
        }
        let mut loss = None;
        match self
            .template
            .as_deref()
            .filter(|_| ending == "xdsl")
            .map(|template| (&template.steps[0], Plate::new(template)))
        {
            Some((first, Ok(plate))) => {
                let names = Names::new(first, Rule::Identifier, Rule::Identifier);
                return Ok((xml::xdsl(first, &names, Some(&plate)).into_bytes(), Vec::from_iter(names.warning())));
            }
            Some((_, Err(obstacle))) => loss = Some(format!("GeNIe's format cannot hold {obstacle}")),
            None if self.template.is_some() => loss = Some("the format has no time".to_owned()),
            None => {}
        }
        let loss = loss.map(|cause| format!("{cause}, so the network is written unrolled; .json keeps it dynamic"));
        let keeps_chains = ending == "xdsl" && xml::holds_noisy_tables(self);
        let network = if keeps_chains { Cow::Borrowed(self) } else { self.with_full_tables()? };
        let with_names = |for_variables, for_states, write: fn(&Self, &Names) -> String| {
            let names = Names::new(self, for_variables, for_states);
            (write(&network, &names).into_bytes(), names.warning())
        };
        let (bytes, warning) = match ending {
            "rds" => (r::write(&network), None),
            "uai" => (uai(&network).into_bytes(), self.names_lost_in_uai()),
            "bif" => with_names(Rule::Word, Rule::Word, braces::bif),
            "net" => with_names(Rule::Identifier, Rule::Label, braces::hugin),
            "xdsl" => with_names(Rule::Identifier, Rule::Identifier, |network, names| xml::xdsl(network, names, None)),
            _ => with_names(Rule::Text, Rule::Text, xml::xmlbif),
        };
        Ok((bytes, loss.into_iter().chain(warning).collect()))
    }

    fn names_lost_in_uai(&self) -> Option<String> {
        let is_index = |(index, name): (usize, &str)| name == index.to_string();
        let keeps_states = |variable: &Variable| variable.states().iter().map(String::as_str).enumerate().all(is_index);
        let keeps_names = self.variables().iter().map(Variable::name).enumerate().all(is_index)
            && self.variables().iter().all(keeps_states);
        (!keeps_names).then(|| "UAI has no names: variables and states are numbered from 0, in their order".to_owned())
    }
}
