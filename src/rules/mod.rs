//! Logical evidence: a user's ASP rules over `is("Variable","state")`, grounded and checked.

mod names;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::aseo::{self, Ground, Grounding, Literal, Source, Statement, naming};
use crate::error::{Error, InputError, Result};
use crate::limits::Budget;
use crate::network::{Evidence, Network, VarId};
use crate::status::Status;

#[derive(Debug)]
pub(crate) struct Rules {
    pub source: String,
    pub text: String,
    /// The ground rules, in which nothing defines the `is` atoms yet.
    pub ground: Ground,
    /// The `is` atom of each state of each variable that the rules mention.
    pub atoms: BTreeMap<VarId, Vec<Literal>>,
    pub warnings: Vec<String>,
}

/// `text` as an ASP string, so that no name can become code.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\0', "\u{fffd}"))
}

impl Evidence<'_> {
    /// Adds a file of ASP rules over `is("Variable","state")`. The evidence is that they have an answer set.
    ///
    /// # Errors
    /// [`Error::Input`] if clingo rejects the rules, or they derive `is/2`, have an objective or name an
    /// unknown variable or state; [`Error::Options`] if the evidence has rules already.
    pub fn load_rules(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        self.load_rules_within(path.as_ref(), &Budget::default())
    }

    pub(crate) fn load_rules_within(&mut self, path: &Path, budget: &Budget) -> Result<&mut Self> {
        if self.rules.is_some() {
            return Err(Error::Options("evidence takes one file of rules; join them with #include".to_owned()));
        }
        let (source, text) = Source::read(path)?;
        let file = RulesFile { network: self.network, path, text: &text, source, budget };
        self.rules = Some(Arc::new(file.check()?));
        Ok(self)
    }
}

impl Rules {
    pub fn mentioned(&self) -> impl Iterator<Item = VarId> {
        self.atoms.keys().copied()
    }

    pub fn mentions(&self, id: VarId) -> bool {
        self.atoms.contains_key(&id)
    }
}

/// A variable and a state, as ASP terms.
type Pair = (String, String);

struct RulesFile<'a> {
    network: &'a Network,
    path: &'a Path,
    text: &'a str,
    source: Source,
    budget: &'a Budget,
}

impl RulesFile<'_> {
    /// Grounds the rules with `pairs` as the `is` atoms that may hold.
    fn ground(&self, pairs: impl Iterator<Item = Pair>) -> Result<Grounding> {
        let externals = pairs.map(|(variable, state)| format!("#external is({variable},{state}).\n")).collect();
        match aseo::ground(&[self.source.clone(), Source::Text(externals)], &[], true, self.budget) {
            Err(Error::Input(error)) => Err(InputError::new(naming(&error.cause, self.path)).into()),
            other => other,
        }
    }

    /// The error points at the first line, comments aside, that `suspect` picks.
    fn refuse(&self, cause: String, suspect: impl Fn(&str) -> bool) -> Error {
        let code = |line: &str| line.split('%').next().unwrap_or_default().split_whitespace().collect::<String>();
        let line = self.text.lines().position(|line| suspect(&code(line))).map(|index| index + 1);
        Error::Input(InputError { line, ..InputError::new(cause).in_file(self.path.display()) })
    }

    fn pairs(&self) -> impl Iterator<Item = Pair> {
        self.network
            .variables()
            .iter()
            .flat_map(|variable| variable.states().iter().map(|state| (quoted(variable.name()), quoted(state))))
    }

    fn check(&self) -> Result<Rules> {
        let grounding = self.ground(self.pairs())?;
        let is_atoms = is_atoms(&grounding);
        let statements = &grounding.ground.statements;
        let has_objective = |code: &str| [":~", "#minimi", "#maximi"].iter().any(|mark| code.starts_with(mark));
        if !grounding.ground.minimize.is_empty() || self.text.lines().any(|line| has_objective(line.trim_start())) {
            let cause = "rules cannot have an objective: they only say which assignments are possible".to_owned();
            return Err(self.refuse(cause, |code| [":~", "#minimi", "#maximi"].iter().any(|mark| code.contains(mark))));
        }
        if let Some((variable, state)) = statements.iter().flat_map(Statement::head).find_map(|atom| is_atoms.get(atom))
        {
            let cause = format!(
                "rules cannot derive is({variable},{state}); to require it, write `:- not is({variable},{state}).`"
            );
            return Err(self.refuse(cause, |code| code.split(":-").next().is_some_and(|head| head.contains("is("))));
        }
        self.check_names(&grounding)?;
        let read = read_atoms(&grounding);
        let literal_of: FxHashMap<&Pair, Literal> = is_atoms.iter().map(|(&literal, pair)| (pair, literal)).collect();
        let mut pairs = self.pairs();
        let mut atoms = BTreeMap::new();
        for id in self.network.ids() {
            let own = pairs.by_ref().take(self.network[id].states().len()).map(|pair| literal_of.get(&pair).copied());
            let own: Vec<Literal> = own.collect::<Option<_>>().ok_or(Error::Stopped(Status::Unsupported))?;
            if own.iter().any(|atom| read.contains(atom)) {
                atoms.insert(id, own);
            }
        }
        let Grounding { mut ground, warnings, .. } = grounding;
        ground
            .statements
            .retain(|statement| !matches!(statement, Statement::External { atom, .. } if is_atoms.contains_key(atom)));
        ground.shown.clear();
        let warnings = warnings.iter().map(|warning| naming(warning, self.path)).collect();
        Ok(Rules { source: self.path.display().to_string(), text: self.text.to_owned(), ground, atoms, warnings })
    }
}

fn is_atoms(grounding: &Grounding) -> FxHashMap<Literal, Pair> {
    let pairs = grounding.atoms.iter().filter_map(|atom| match &atom.arguments[..] {
        [variable, state] if atom.predicate == "is" => Some((atom.literal, (variable.clone(), state.clone()))),
        _ => None,
    });
    pairs.collect()
}

fn read_atoms(grounding: &Grounding) -> FxHashSet<Literal> {
    grounding.ground.statements.iter().flat_map(Statement::body_atoms).collect()
}
