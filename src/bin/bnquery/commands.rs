//! Each command: arguments in, a library call, output out.

use std::path::Path;

use bnquery::internal::{self, Batch, Evaluation, Tally, json, plot, text, uai};
use bnquery::{Error, Evidence, Network, Options};
use clap::CommandFactory;

use crate::arguments::{Arguments, Case, Command, Format, RowFormat, Settings, Single};
use crate::terminal::Terminal;

const NAMES_IN_A_HINT: usize = 12;

/// The rows that a run could not answer decide its exit code.
pub type Outcome = Result<Tally, Error>;

fn options(settings: &Settings) -> Options {
    let mut options = Options::default()
        .engine(settings.engine)
        .pruning(settings.prune)
        .time_limit(Some(settings.time_limit).filter(|limit| !limit.is_zero()))
        .max_memory(settings.max_memory)
        .max_table(settings.max_table.map_or(u64::MAX, u64::from))
        .tolerance(settings.tolerance)
        .seed(settings.seed);
    if !settings.method.is_empty() {
        options = options.methods(settings.method.iter().copied());
    }
    settings.k.into_iter().fold(options, |options, k| options.k(k.get()))
}

impl Terminal {
    fn warn_all<'a>(&self, warnings: impl IntoIterator<Item = &'a String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    fn load(&self, path: &Path) -> Result<Network, Error> {
        Network::load(path).inspect(|network| self.warn_all(network.warnings()))
    }

    fn with_evidence<T>(
        &self,
        case: &Case,
        run: impl FnOnce(&Network, Evidence) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let network = self.load(&case.net)?;
        let mut evidence = Evidence::new(&network);
        if let Some(path) = &case.evidence {
            evidence.load(path)?;
        }
        case.given.iter().try_for_each(|given| internal::add_given(&mut evidence, given))?;
        self.warn_all(&evidence.warnings());
        run(&network, evidence)
    }

    /// `answer` prints, and returns the figure if one is wanted.
    fn single(
        &self,
        case: &Case,
        single: &Single,
        answer: impl FnOnce(&Network, &Evidence, &Options) -> Result<Option<String>, Error>,
    ) -> Outcome {
        self.with_evidence(case, |network, mut evidence| {
            let options = self.watch(options(&single.settings));
            if let Some(rules) = &single.rules {
                self.warn_all(&internal::load_rules(&mut evidence, rules, &options)?);
            }
            if let (Some(figure), Some(path)) = (answer(network, &evidence, &options)?, &single.plot) {
                internal::replace_file(path, figure.as_bytes())?;
            }
            Ok(Tally::default())
        })
    }

    fn show<J: serde::Serialize>(
        &self,
        format: Format,
        json: impl FnOnce() -> J,
        text: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        match format {
            Format::Json => self.print_json(&json()),
            Format::Text | Format::Uai => self.print(&text()),
        }
    }

    pub fn run(&self, command: &Command) -> Outcome {
        command.protect_inputs()?;
        let done = |()| Tally::default();
        match command {
            Command::Query { single: Single { format: Format::Uai, .. }, .. }
            | Command::Info { format: Format::Uai, .. } => {
                Err(Error::Options("--format uai is for `probability`, `marginals` and `explain`".to_owned()))
            }
            Command::Probability { single: Single { plot: Some(_), .. }, .. } => {
                Err(Error::Options("one number makes no picture; leave out --plot".to_owned()))
            }
            Command::Query { case, query, single } => self.single(case, single, |network, evidence, options| {
                let target = query.as_ref().ok_or_else(|| missing_query(network))?;
                let answer = internal::query_with_figures(target, evidence, options)?;
                self.show(single.format, || json::answer(&answer), || text::answer(&answer, evidence))?;
                self.warn_all(answer.results.iter().flat_map(|result| &result.warnings));
                Ok(single.plot.is_some().then(|| plot::answer(&answer)))
            }),
            Command::Explain { single, .. }
            | Command::Marginals { single, .. }
            | Command::Probability { single, .. }
                if !single.settings.method.is_empty() =>
            {
                Err(Error::Options(
                    "--method is for `query`, `batch` and `evaluate`; this command chooses its own".to_owned(),
                ))
            }
            Command::Explain { case, over, single } => self.single(case, single, |_, evidence, options| {
                let explanation = if over.is_empty() {
                    bnquery::explain(evidence, options)?
                } else {
                    bnquery::explain_over(&names(over), evidence, options)?
                };
                self.show(
                    single.format,
                    || json::explanation(&explanation),
                    || match single.format {
                        Format::Uai => uai::explanation(&explanation, evidence, !over.is_empty()),
                        _ => text::explanation(&explanation, evidence),
                    },
                )?;
                self.warn_all(&explanation.warnings);
                Ok(single.plot.is_some().then(|| plot::explanation(&explanation)))
            }),
            Command::Marginals { case, single } => self.single(case, single, |network, evidence, options| {
                let marginals = bnquery::marginals(evidence, options)?;
                match single.format {
                    Format::Text => self.print(&text::marginals(&marginals, evidence))?,
                    Format::Json => self.print_json(&json::marginals(&marginals, network))?,
                    Format::Uai => self.print(&uai::marginals(&marginals)?)?,
                }
                self.warn_all(&marginals.warnings);
                Ok(single.plot.is_some().then(|| plot::marginals(&marginals, network)))
            }),
            Command::Probability { case, single } => self.single(case, single, |_, evidence, options| {
                let probability = bnquery::probability(evidence, options)?;
                match single.format {
                    Format::Text => self.print(&text::probability(&probability, evidence))?,
                    Format::Json => self.print_json(&json::probability(&probability))?,
                    Format::Uai => self.print(&uai::probability(&probability))?,
                }
                self.warn_all(&probability.warnings);
                Ok(None)
            }),
            Command::Batch { case, query, cases, out, format, warnings, long_run } => {
                self.with_evidence(case, |_, evidence| {
                    let json =
                        format.or_else(|| format_by_name(out.as_deref()?)).map(|format| format == RowFormat::Jsonl);
                    let batch = Batch {
                        query,
                        cases,
                        json,
                        warnings: *warnings,
                        out: out.as_deref(),
                        resume: long_run.resume,
                        shard: long_run.shard,
                    };
                    batch.run(
                        &evidence,
                        &self.watch(options(&long_run.settings)),
                        internal::Inert::on_terminal(std::io::stdout()),
                        |warning| self.warn(warning),
                    )
                })
            }
            Command::Evaluate { net, out, queries, sweep, long_run } => {
                let (network, name) = (self.load(net)?, network_name(net));
                let evaluation = Evaluation {
                    name: &name,
                    queries: queries.get(),
                    sweep: *sweep,
                    out,
                    resume: long_run.resume,
                    shard: long_run.shard,
                };
                self.print(
                    &evaluation
                        .run(&network, &self.watch(options(&long_run.settings)), |warning| self.warn(warning))?,
                )
                .map(done)
            }
            Command::Merge { shards, out } => internal::merge(shards, out),
            Command::Encode { case, query, prune } => self.with_evidence(case, |_, evidence| {
                self.print_data(&internal::encode(query.as_deref(), &evidence, &Options::default().pruning(*prune))?)
                    .map(done)
            }),
            Command::Info { net, format } => {
                let network = self.load(net)?;
                self.show(*format, || json::network(&network), || text::network(&network)).map(done)
            }
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Arguments::command(), "bnquery", &mut script);
                self.print(&String::from_utf8_lossy(&script)).map(done)
            }
        }
    }
}

fn names(owned: &[String]) -> Vec<&str> {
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

fn format_by_name(path: &Path) -> Option<RowFormat> {
    match path.extension()?.to_str()? {
        "csv" => Some(RowFormat::Csv),
        "jsonl" | "ndjson" | "json" => Some(RowFormat::Jsonl),
        _ => None,
    }
}

/// `andes` for `networks/andes.bif.gz`.
fn network_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Path::new(name.trim_end_matches(".gz")).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
