//! Networks as text, with every digit of their tables.

mod braces;
mod dynamic;
mod equations;
mod losses;
mod names;
mod xml;

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::r;
use crate::network::{Network, VarId, Variable};
use crate::support::Warning;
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
const WITHOUT_DIAGRAMS: [&str; 3] = ["bif", "uai", "rds"];

/// Also returns whether `.gz` follows it.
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

/// Fails now, rather than after long work, if no network could be saved there.
pub fn check_destination(path: &Path) -> Result<()> {
    check_ending(&ending_of(path).0)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.map_or(Ok(()), |folder| folder.metadata().map(drop).map_err(Error::io(path)))
}

/// Fails if saving a network like this one there would be refused.
pub(crate) fn check_format(path: &Path, network: &Network, is_lossy: bool) -> Result<()> {
    network.written_as(&ending_of(path).0, is_lossy).map(drop)
}

/// Fails if the format is known to lose part of a network that is yet to be learned. Its arcs reach back `lags` steps.
pub(crate) fn check_format_for_learning(path: &Path, lags: usize, learns_arcs: bool) -> Result<()> {
    let (ending, _) = ending_of(path);
    let loss = match ending.as_str() {
        "json" => None,
        "xdsl" => (lags > 1).then_some("arcs that reach back more than one step"),
        _ if lags > 0 => Some(losses::TIME),
        "uai" => learns_arcs.then_some("the marks on learned arcs whose direction is unknown"),
        _ => None,
    };
    loss.map_or(Ok(()), |loss| Err(losses::refusal(&ending, &[loss.to_owned()]).into()))
}

/// A file's content before any compression.
struct Written {
    bytes: Vec<u8>,
    warnings: Vec<String>,
    /// What the file lacks, and an answer could depend on.
    losses: Vec<String>,
}

impl Network {
    /// Writes the network in the format that the path ends in, with or without `.gz`: `.json`, `.rds`, `.bif`, `.xml`,
    /// `.net`, `.xdsl` or `.uai`. Returns warnings about names that the format cannot hold.
    ///
    /// # Errors
    /// [`Error::Options`] for another ending, [`Error::Input`] if the format would lose something on which an answer
    /// can depend, and [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Warning>> {
        self.save_as(path.as_ref(), false)
    }

    /// Like [`save`](Self::save), but leaves out what the format has no place for, and names it in a warning.
    ///
    /// # Errors
    /// The same, but [`Error::Input`] only if the format cannot hold the variables or their distributions.
    pub fn save_lossy(&self, path: impl AsRef<Path>) -> Result<Vec<Warning>> {
        self.save_as(path.as_ref(), true)
    }

    pub(crate) fn save_as(&self, path: &Path, is_lossy: bool) -> Result<Vec<Warning>> {
        let (ending, is_gzipped) = ending_of(path);
        check_ending(&ending)?;
        let (mut bytes, warnings) = self.written_as(&ending, is_lossy)?;
        if is_gzipped || ending == "rds" {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            bytes = encoder.write_all(&bytes).and_then(|()| encoder.finish()).map_err(Error::io(path))?;
        }
        replace_file(path, &bytes)?;
        Ok(warnings)
    }

    /// Returns the content and the warnings.
    pub(crate) fn written_as(&self, ending: &str, is_lossy: bool) -> Result<(Vec<u8>, Vec<Warning>)> {
        let network = self.diagram.unsolved.as_ref().map_or(self, |(unsolved, _)| unsolved);
        let Written { bytes, mut warnings, mut losses } = match ending {
            "json" => {
                Written { bytes: network.to_model().to_json().into_bytes(), warnings: Vec::new(), losses: Vec::new() }
            }
            _ => network.in_foreign_format(ending)?,
        };
        losses.extend(losses::of_utilities(network, ending));
        if !losses.is_empty() {
            if !is_lossy {
                return Err(losses::refusal(ending, &losses).into());
            }
            warnings.insert(0, format!("the file lacks {}", losses.join("; ")));
        }
        Ok((bytes, warnings.into_iter().map(Warning::Remark).collect()))
    }

    fn require_kinds_of(&self, ending: &str) -> Result<()> {
        if ending != "uai" && self.is_markov() {
            let cause = format!("the format .{ending} cannot hold a Markov network; use .json or .uai");
            return Err(InputError::new(cause).into());
        }
        if let Some(decision) =
            self.variables().iter().find(|variable| variable.is_decision() && WITHOUT_DIAGRAMS.contains(&ending))
        {
            let cause = format!(
                "this format cannot hold the decision `{}` without inventing a prior; use .json, .xml, .net or .xdsl",
                decision.name()
            );
            return Err(InputError::new(cause).into());
        }
        let (what, instead) =
            (format!("the format .{ending}"), "use .json, or cut the numbers into intervals with --bins");
        if let Some(id) = self.utility_variables().next() {
            return Err(InputError::new(format!(
                "{what} cannot hold the equation of the utility `{}`; {instead}",
                self[id].name()
            ))
            .into());
        }
        let holds_equations = ending == "xdsl" && self.template.is_none();
        if !holds_equations {
            self.require_exact_equations(&what, instead)?;
        }
        if !holds_equations && !["rds", "net"].contains(&ending) {
            self.require_discrete(self.ids(), &what, instead)?;
        }
        Ok(())
    }

    fn in_foreign_format(&self, ending: &str) -> Result<Written> {
        self.require_kinds_of(ending)?;
        let Some(template) = self.template.as_deref() else { return self.without_time(ending) };
        let obstacle = match (ending == "xdsl").then(|| Plate::new(template)) {
            Some(Ok(plate)) => {
                let first = &template.steps[0];
                let names = Names::new(first, Rule::Identifier, Rule::Identifier);
                let bytes = xml::xdsl(first, &names, Some(&plate))?.into_bytes();
                let losses = losses::on_reading_back(template.network_at(usize::MAX), &names.variables, &bytes)?;
                return Ok(Written { bytes, warnings: Vec::from_iter(names.warning()), losses });
            }
            Some(Err(obstacle)) => obstacle,
            None => losses::TIME,
        };
        let mut written = self.without_time(ending)?;
        // Whoever names a number of slices asks for the unrolled network.
        if !template.is_sliced_by_user {
            written.losses.insert(0, format!("{obstacle}, so that the network is unrolled"));
        }
        Ok(written)
    }

    fn without_time(&self, ending: &str) -> Result<Written> {
        let keeps_chains = ending == "xdsl" && xml::holds_noisy_tables(self);
        let network = if keeps_chains { Cow::Borrowed(self) } else { self.with_full_tables()? };
        let with_names = |for_variables, for_states, write: &dyn Fn(&Self, &Names) -> Result<String, InputError>| {
            let names = Names::new(self, for_variables, for_states);
            let bytes = write(&network, &names)?.into_bytes();
            let losses = losses::on_reading_back(self, &names.variables, &bytes)?;
            Ok(Written { bytes, warnings: Vec::from_iter(names.warning()), losses })
        };
        match ending {
            "rds" => {
                let names: Vec<String> = self.variables().iter().map(|variable| variable.name().to_owned()).collect();
                let bytes = r::write(&network);
                Ok(Written { losses: losses::on_reading_back(self, &names, &bytes)?, bytes, warnings: Vec::new() })
            }
            "uai" => Ok(Written {
                bytes: uai(&network).into_bytes(),
                warnings: Vec::from_iter(self.names_lost_in_uai()),
                losses: losses::in_uai(self),
            }),
            "bif" => with_names(Rule::Word, Rule::Word, &|network, names| Ok(braces::bif(network, names))),
            "net" => with_names(Rule::Identifier, Rule::Label, &|network, names| Ok(braces::hugin(network, names))),
            "xdsl" => with_names(Rule::Identifier, Rule::Identifier, &|network, names| xml::xdsl(network, names, None)),
            _ => with_names(Rule::Text, Rule::Text, &|network, names| Ok(xml::xmlbif(network, names))),
        }
    }

    fn names_lost_in_uai(&self) -> Option<String> {
        let is_index = |(index, name): (usize, &str)| name == index.to_string();
        let keeps_states = |variable: &Variable| variable.states().iter().map(String::as_str).enumerate().all(is_index);
        let keeps_names = self.variables().iter().map(Variable::name).enumerate().all(is_index)
            && self.variables().iter().all(keeps_states);
        (!keeps_names).then(|| "UAI has no names: variables and states are numbered from 0, in their order".to_owned())
    }
}
