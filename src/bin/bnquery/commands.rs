//! Each command: arguments in, a library call, output out.

use std::path::Path;

use bnquery::internal::{self, Evaluation, Tally, uai};
use bnquery::{Error, Evidence, LoadOptions, Network, Options, Report, Viewer};
use clap::CommandFactory;

use super::arguments::{Arguments, Case, Command, Format, Net, Single};
use super::terminal::Terminal;

const NAMES_IN_A_HINT: usize = 12;

/// The rows that a run could not answer decide its exit code.
pub type Outcome = Result<Tally, Error>;

impl Terminal {
    pub fn load(&self, net: &Net) -> Result<Network, Error> {
        let network = LoadOptions::default().slices(net.slices).encoding(net.encoding.as_deref()).load(&net.path)?;
        self.warn_all(network.warnings());
        Ok(network)
    }

    fn mention_saved_findings(&self, network: &Network) {
        let mut saved = network.saved_findings();
        if saved.len() > NAMES_IN_A_HINT {
            saved.splice(NAMES_IN_A_HINT.., ["...".to_owned()]);
        }
        if !saved.is_empty() {
            self.warn(&format!(
                "the network's file has saved findings, which only --saved-findings applies: {}",
                saved.join(", ")
            ));
        }
    }

    pub fn with_evidence(
        &self,
        case: &Case,
        options: Options,
        run: impl FnOnce(&Network, &Evidence, &Options) -> Outcome,
    ) -> Outcome {
        let network = self.load(&case.net)?;
        let mut evidence = Evidence::new(&network);
        for intervention in &case.interventions {
            internal::add_intervention(&mut evidence, intervention)?;
        }
        if let Some(path) = &case.evidence {
            evidence.load(path)?;
        }
        for given in &case.given {
            internal::add_given(&mut evidence, given)?;
        }
        if case.saved_findings {
            evidence.add_saved_findings();
        } else {
            self.mention_saved_findings(&network);
        }
        let options = self.watch(options);
        if let Some(rules) = &case.rules {
            evidence.load_rules_within(rules, &options)?;
        }
        self.warn_all(&evidence.warnings());
        run(&network, &evidence, &options)
    }

    /// `in_uai_form` is the result as the competitions write it, if that was asked for.
    fn show(&self, report: &dyn Report, evidence: &Evidence, single: &Single, in_uai_form: Option<String>) -> Outcome {
        match single.format {
            Format::Json => self.print_json(|out| report.write_json(evidence, out))?,
            Format::Text | Format::Uai => self.print(&in_uai_form.unwrap_or_else(|| report.to_text(evidence)))?,
        }
        self.warn_all(&report.all_warnings());
        if let Some(path) = &single.plot
            && let Some(figure) = report.to_svg(evidence)
        {
            internal::replace_file(path, figure.as_bytes())?;
        }
        Ok(Tally::default())
    }

    fn answer(
        &self,
        command: &Command,
        single: &Single,
        network: &Network,
        evidence: &Evidence,
        options: &Options,
    ) -> Outcome {
        let is_uai = single.format == Format::Uai;
        match command {
            Command::Query { query, .. } => {
                let target = query.as_ref().ok_or_else(|| missing_query(network))?;
                self.show(&internal::query_with_figures(target, evidence, options)?, evidence, single, None)
            }
            Command::Explain { over, .. } => {
                let explanation = if over.is_empty() {
                    bnquery::explain(evidence, options)?
                } else {
                    bnquery::explain_over(&names(over), evidence, options)?
                };
                let form = is_uai.then(|| uai::explanation(&explanation, evidence, !over.is_empty()));
                self.show(&explanation, evidence, single, form)
            }
            Command::Marginals { query, .. } => {
                let marginals = if query.is_empty() {
                    bnquery::marginals(evidence, options)?
                } else {
                    bnquery::marginals_of(&names(query), evidence, options)?
                };
                self.show(&marginals, evidence, single, is_uai.then(|| uai::marginals(&marginals)).transpose()?)
            }
            Command::Joint { query, .. } => {
                self.show(&bnquery::joint(&names(query), evidence, options)?, evidence, single, None)
            }
            Command::Advise { query, .. } => {
                self.show(&bnquery::advise(query, evidence, options)?, evidence, single, None)
            }
            _ => {
                let probability = bnquery::probability(evidence, options)?;
                self.show(&probability, evidence, single, is_uai.then(|| uai::probability(&probability)))
            }
        }
    }

    pub fn run(&self, command: &Command) -> Outcome {
        command.protect_inputs()?;
        match command {
            Command::Query { case, single, .. }
            | Command::Explain { case, single, .. }
            | Command::Marginals { case, single, .. }
            | Command::Probability { case, single }
            | Command::Joint { case, single, .. }
            | Command::Advise { case, single, .. } => {
                refuse_what_does_not_apply(command, single)?;
                return self.with_evidence(case, single.settings.options(), |network, evidence, options| {
                    self.answer(command, single, network, evidence, options)
                });
            }
            Command::Sample(arguments) => return self.sample(arguments),
            Command::Batch(arguments) => return self.batch(arguments),
            Command::Merge { shards, out } => return internal::merge(shards, out),
            Command::Evaluate { net, out, queries, sweep, long_run } => {
                let network = self.load(net)?;
                let evaluation = Evaluation {
                    name: &network_name(&net.path),
                    queries: queries.get(),
                    sweep: *sweep,
                    out,
                    resume: long_run.resume,
                    shard: long_run.shard,
                };
                let options = self.watch(long_run.settings.options());
                self.print(&evaluation.run(&network, &options, |warning| self.warn(warning))?)?;
            }
            Command::Encode { case, query, prune, limits } => {
                self.with_evidence(case, limits.options().pruning(*prune), |_, evidence, options| {
                    self.print_data(&bnquery::encode(query.as_deref(), evidence, options)?)?;
                    Ok(Tally::default())
                })?;
            }
            Command::Info { format: Format::Uai, .. } => return Err(Error::Options(NOT_IN_UAI_FORM.to_owned())),
            Command::Info { net, format } => {
                let network = self.load(net)?;
                let evidence = Evidence::new(&network);
                match format {
                    Format::Json => self.print_json(|out| network.write_json(&evidence, out))?,
                    _ => self.print(&network.to_text(&evidence))?,
                }
            }
            Command::Draw { case, query, out, limits } => {
                self.with_evidence(case, limits.options(), |_, evidence, options| {
                    let picture = bnquery::draw(query.as_deref(), evidence, options)?;
                    match out {
                        Some(path) => internal::replace_file(path, picture.svg.as_bytes())?,
                        None => self.print_data(&picture.svg)?,
                    }
                    self.warn_all(&picture.marginals.warnings);
                    Ok(Tally::default())
                })?;
            }
            Command::View { case, port, limits } => {
                self.with_evidence(case, limits.options(), |_, evidence, options| {
                    let viewer = Viewer::bind(*port)?;
                    self.print(&format!("Open {} in a browser. Ctrl-C stops the server.", viewer.url()))?;
                    viewer.serve(evidence, options)?;
                    Ok(Tally::default())
                })?;
            }
            Command::Convert { net, out } => self.warn_all(&self.load(net)?.save(out)?),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Arguments::command(), "bnquery", &mut script);
                self.print(&String::from_utf8_lossy(&script))?;
            }
        }
        Ok(Tally::default())
    }
}

const NOT_IN_UAI_FORM: &str = "--format uai is for `probability`, `marginals` of all variables, and `explain`";

fn refuse_what_does_not_apply(command: &Command, single: &Single) -> Result<(), Error> {
    let has_uai_form = match command {
        Command::Marginals { query, .. } => query.is_empty(),
        _ => matches!(command, Command::Probability { .. } | Command::Explain { .. }),
    };
    let refusal = if single.format == Format::Uai && !has_uai_form {
        NOT_IN_UAI_FORM
    } else if single.plot.is_some() && matches!(command, Command::Probability { .. }) {
        "one number makes no picture; leave out --plot"
    } else if !single.settings.method.is_empty() && !matches!(command, Command::Query { .. }) {
        "--method is for `query`, `batch` and `evaluate`; this command chooses its own"
    } else {
        return Ok(());
    };
    Err(Error::Options(refusal.to_owned()))
}

pub fn names(owned: &[String]) -> Vec<&str> {
    owned.iter().map(String::as_str).collect()
}

fn missing_query(network: &Network) -> Error {
    let names: Vec<&str> = network.variables().iter().take(NAMES_IN_A_HINT).map(|variable| variable.name()).collect();
    let more = if network.variables().len() > names.len() { ", ..." } else { "" };
    Error::Options(format!(
        "--query is missing. The variables are {}{more}\n`bnquery info` lists them with their states, and `bnquery marginals` answers for all.",
        names.join(", ")
    ))
}

/// `andes` for `networks/andes.bif.gz`.
fn network_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Path::new(name.trim_end_matches(".gz")).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
