//! The list of commands, and the small ones among them.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use crate::internal::{self, Evaluation, Tally, protect_inputs};
use crate::{Error, Evidence, Pruning, Viewer};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use super::arguments::{Case, Format, Limits, LongRun, Net};
use super::learning::{Learn, Score};
use super::questions::{NOT_IN_UAI_FORM, Question};
use super::rows::{Batch, Predict, Sample};
use super::terminal::Terminal;
use super::tracking::Track;

const GROUPS: [(&str, &[&str]); 6] = [
    ("Ask a network", &["query", "marginals", "explain", "probability", "joint", "sample"]),
    ("Decide what to do, observe or check", &["decide", "effect", "advise", "sensitivity"]),
    ("Work from a spreadsheet", &["learn", "predict", "score", "batch", "track"]),
    ("Look at a network, or hand it on", &["info", "draw", "view", "convert", "encode"]),
    ("Run long studies", &["evaluate", "merge"]),
    ("Set up", &["completions"]),
];

/// No argument can be this.
const NO_NETWORK: &str = "\0";

const EXAMPLES: &str = "\
Examples:
  bnquery learn --cases cases.csv --out net.xml           a network from a spreadsheet
  bnquery predict --net net.xml --cases new.csv           the rows, with their gaps filled
  bnquery --net asia.bif --query lung --given smoke=yes   a posterior, by three methods
  bnquery explain --net asia.bif --evidence e.json -k 5   the five likeliest scenarios
  bnquery decide --net oil.xdsl                           the best policy

Without a command, `query` is meant. `bnquery COMMAND --help` lists the options.

Exit codes: 0 answered, 1 bad input, 2 bad usage, 3 impossible evidence, 4 no answer within the limits, 130 Ctrl-C.";

/// Learns Bayesian networks, answers questions about them, and says how far off the answer can be.
#[derive(Parser)]
#[command(name = "bnquery", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 90)]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub enum Command {
    #[command(flatten)]
    Question(Question),
    /// Cases drawn given the evidence
    Sample(Sample),
    /// One answer for each row of a spreadsheet
    Batch(Batch),
    /// Filter, smooth or forecast sequences, or rank their paths
    Track(Track),
    /// Fill the gaps of each row with the most probable states
    Predict(Predict),
    /// How well the network predicts a column of cases from the others
    Score(Score),
    /// Learn a network from cases, or just its tables
    Learn(Learn),
    /// Each method's error on random queries
    Evaluate {
        #[command(flatten)]
        net: Net,
        /// The folder for scatter.csv, scatter.svg and summary.md
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// How many queries
        #[arg(long, default_value = "100", value_name = "N")]
        queries: NonZeroU64,
        /// Also report ASEO at k = 1, 2, 5, 10 and so on, and draw by-k.svg
        #[arg(long)]
        sweep: bool,
        #[command(flatten)]
        long_run: LongRun,
    },
    /// Join the shards of a batch or an evaluation
    Merge {
        /// The --out of every shard
        #[arg(required = true)]
        shards: Vec<PathBuf>,
        /// The merged file, or folder
        #[arg(long, value_name = "PATH")]
        out: PathBuf,
    },
    /// Print the ASP program, for stock clingo
    Encode {
        #[command(flatten)]
        case: Case,
        /// Prune for this query; with a state, require that state
        #[arg(long, value_name = "VAR[=STATE]")]
        query: Option<String>,
        /// How much of the network to set aside
        #[arg(long, default_value = "full")]
        prune: Pruning,
        #[command(flatten)]
        limits: Limits,
    },
    /// The network's variables, states, parents and size
    Info {
        #[command(flatten)]
        net: Net,
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
    },
    /// The graph as SVG, with each variable's posterior
    Draw {
        #[command(flatten)]
        case: Case,
        /// Cut a large network down to what bears on this variable
        #[arg(long, value_name = "VAR")]
        query: Option<String>,
        /// Write here instead of to standard output
        #[arg(long, value_name = "FILE.svg")]
        out: Option<PathBuf>,
        #[command(flatten)]
        limits: Limits,
    },
    /// The graph in a browser, to click through and to edit; without --net it starts empty
    #[command(mut_arg("path", |net| net.required(false).default_value(NO_NETWORK).hide_default_value(true)))]
    View {
        #[command(flatten)]
        case: Case,
        /// The port on 127.0.0.1 [default: any that is free]
        #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
        port: u16,
        #[command(flatten)]
        limits: Limits,
    },
    /// Write the network in another format
    Convert {
        #[command(flatten)]
        net: Net,
        /// A name that ends in .json, .rds, .bif, .xml, .net, .xdsl or .uai
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Write it even if the format loses something on which an answer depends
        #[arg(long)]
        lossy: bool,
        /// Cut every number into so many intervals, so that any format can hold the network
        #[arg(long, value_name = "N")]
        bins: Option<usize>,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// What clap cannot say. One `--object` serves both the network and the cases.
    fn complete(&mut self) {
        match self {
            Self::Batch(Batch { rows, .. }) | Self::Predict(Predict { rows, .. }) => {
                rows.table.claim_object(&mut rows.case.net.object, Some(&rows.case.net.path));
            }
            Self::Score(Score { case, data, .. }) => {
                data.table.claim_object(&mut case.net.object, Some(&case.net.path))
            }
            Self::View { case, .. } => case.drops_bad_findings = true,
            Self::Track(Track { net, table, .. }) => table.claim_object(&mut net.object, Some(&net.path)),
            Self::Learn(Learn { data, object, net, .. }) => data.table.claim_object(object, net.as_deref()),
            _ => {}
        }
    }

    /// Refuses to write over a file that the command reads.
    pub fn protect_inputs(&self) -> Result<(), Error> {
        match self {
            Self::Sample(Sample { case, out: Some(out), .. }) | Self::Draw { case, out: Some(out), .. } => {
                protect_inputs("--out", out, case.inputs())
            }
            Self::Convert { net, out, .. } => protect_inputs("--out", out, [net.path.as_path()]),
            Self::Evaluate { net, out, .. } => Evaluation::FILES
                .iter()
                .try_for_each(|name| protect_inputs("--out", &out.join(name), [net.path.as_path()])),
            _ => Ok(()),
        }
    }
}

impl Arguments {
    /// A line that starts with an option other than `--threads` is a `query`.
    pub fn from_words(mut words: Vec<OsString>) -> Self {
        let is_own = |word: &OsString| ["-h", "--help", "-V", "--version"].iter().any(|flag| word == flag);
        let first = match words.get(1).map(|word| word.as_encoded_bytes()) {
            Some(b"--threads") => words.get(3),
            Some(word) if word.starts_with(b"--threads=") => words.get(2),
            _ => words.get(1),
        };
        if first.is_some_and(|first| first.as_encoded_bytes().starts_with(b"-") && !is_own(first)) {
            words.insert(1, "query".into());
        }
        let matches = Self::with_groups().get_matches_from(words);
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        arguments.command.complete();
        arguments
    }

    /// clap would list the commands under one heading.
    fn with_groups() -> clap::Command {
        let command = Self::command();
        let styles = command.get_styles();
        let (heading, literal) = (styles.get_header(), styles.get_literal());
        let mut template = "{about}\n\n{usage-heading} {usage}\n".to_owned();
        for (title, names) in GROUPS {
            template += &format!("\n{heading}{title}:{heading:#}\n");
            for subcommand in names.iter().filter_map(|name| command.find_subcommand(name)) {
                let about = subcommand.get_about().map(ToString::to_string).unwrap_or_default();
                template += &format!("  {literal}{:12}{literal:#} {about}\n", subcommand.get_name());
            }
        }
        template += &format!("\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
        command.help_template(template)
    }
}

impl Terminal {
    /// The rows that a run could not answer decide its exit code.
    pub fn run(&self, command: &Command) -> Result<Tally, Error> {
        command.protect_inputs()?;
        match command {
            Command::Question(question) => self.answer(question)?,
            Command::Sample(arguments) => return self.sample(arguments),
            Command::Batch(arguments) => return self.batch(arguments),
            Command::Predict(arguments) => return self.predict(arguments),
            Command::Track(arguments) => return self.track(arguments),
            Command::Score(arguments) => return self.score(arguments),
            Command::Learn(arguments) => self.learn(arguments)?,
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
                self.with_evidence(case, limits.options().pruning(*prune), |evidence, options| {
                    self.print_data(&crate::encode(query.as_deref(), evidence, options)?)
                })?;
            }
            Command::Info { format: Format::Uai, .. } => return Err(Error::Options(NOT_IN_UAI_FORM.to_owned())),
            Command::Info { net, format } => {
                let network = self.load(net)?;
                self.show(&network, &Evidence::new(&network), *format)?;
            }
            Command::Draw { case, query, out, limits } => {
                self.with_evidence(case, limits.options(), |evidence, options| {
                    let picture = crate::draw(query.as_deref(), evidence, options)?;
                    match out {
                        Some(path) => internal::replace_file(path, picture.svg.as_bytes())?,
                        None => self.print_data(&picture.svg)?,
                    }
                    self.warn_all(&picture.marginals.warnings);
                    Ok(())
                })?;
            }
            Command::View { case, port, limits } => {
                let is_new = case.net.path == Path::new(NO_NETWORK);
                let network = if is_new { crate::Network::empty() } else { self.load(&case.net)? };
                self.with_evidence_about(network, case, limits.options(), |evidence, options| {
                    let viewer = Viewer::bind(*port)?;
                    self.print(&format!("Open {} in a browser. Ctrl-C stops the server.", viewer.url()))?;
                    viewer.serve(evidence, options)
                })?;
            }
            Command::Convert { net, out, lossy, bins } => {
                let mut network = self.load(net)?;
                if let Some(bins) = *bins {
                    network =
                        crate::discretise(&network, bins, &self.watch(crate::Options::default().time_limit(None)))?;
                }
                self.warn_all(&network.save_as(out, *lossy)?);
            }
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Arguments::command(), "bnquery", &mut script);
                self.print(&String::from_utf8_lossy(&script))?;
            }
        }
        Ok(Tally::default())
    }
}

/// `andes` for `networks/andes.bif.gz`.
fn network_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Path::new(name.trim_end_matches(".gz")).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
