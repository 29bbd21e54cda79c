//! The commands that give one answer: their options, and the library's function for each.

use std::path::{Path, PathBuf};

use crate::internal::{self, protect_inputs, uai};
use crate::support::keep_outputs_apart;
use crate::{Cases, Comparison};
use crate::{Error, Evidence, Options, Reading, Report};
use clap::{Args, Subcommand};

use super::arguments::{Case, Format, Settings};
use super::inputs::{missing_query, names};
use super::terminal::Terminal;

pub const NOT_IN_UAI_FORM: &str = "--format uai is for `probability`, `marginals` of all variables, and `explain`";

const QUERY_EXAMPLES: &str = r#"Examples:
  bnquery --net asia.bif --query lung --given smoke=yes --given xray=yes
  bnquery --net andes.bif --query SNode_151=true --evidence e.json --method aseo -k 2000 --format json

An evidence file:
  {"smoke": "yes", "xray": true, "age": ["30-40", "40-50"], "test": {"pos": 0.9, "neg": 0.2}, "asia": null}"#;

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant)] // A run has only one.
pub enum Question {
    /// How likely is a variable's state, given the evidence?
    #[command(after_help = QUERY_EXAMPLES)]
    Query {
        /// VAR for its whole posterior, or VAR=STATE or a range such as 'VAR>40' for that against the rest
        #[arg(long, value_name = "VAR[=STATE]")]
        query: Option<String>,
        #[command(flatten)]
        single: Single,
    },
    /// The k most probable scenarios
    Explain {
        /// Rank the joint states of just these variables, with the others summed out; may be repeated
        #[arg(long, value_name = "VAR")]
        over: Vec<String>,
        /// The same for the variables in a file: a UAI .query file, or a name on each line
        #[arg(long, value_name = "FILE")]
        over_file: Option<PathBuf>,
        #[command(flatten)]
        single: Single,
    },
    /// Every variable's posterior, and the probability of the evidence
    Marginals {
        /// Answer for just this variable; may be repeated
        #[arg(long, value_name = "VAR")]
        query: Vec<String>,
        #[command(flatten)]
        single: Single,
    },
    /// The probability of the evidence
    Probability {
        #[command(flatten)]
        single: Single,
    },
    /// The joint posterior of a few variables
    Joint {
        /// One of the variables; together they may have up to 1,048,576 joint states
        #[arg(long, value_name = "VAR", required = true)]
        query: Vec<String>,
        #[command(flatten)]
        single: Single,
    },
    /// What to observe next, and which findings drive the answer
    Advise {
        /// VAR for all its states, or VAR=STATE for that state against the others
        #[arg(long, value_name = "VAR[=STATE]")]
        query: String,
        #[command(flatten)]
        single: Single,
    },
    /// The best choices in an influence diagram
    Decide {
        /// Also the gain from knowing this variable in time; may be repeated
        #[arg(long, value_name = "VAR")]
        information: Vec<String>,
        #[command(flatten)]
        single: Single,
    },
    /// What setting one variable does to another, beside what is merely observed
    #[command(mut_arg("path", optional_with_cases))]
    Effect {
        /// The variable that is set
        #[arg(long, value_name = "VAR")]
        cause: String,
        /// The variable that responds
        #[arg(long, value_name = "VAR[=STATE]")]
        query: String,
        /// Estimate from these cases, with a 90 % interval; the network then only says what to adjust for
        #[arg(long, value_name = "FILE")]
        cases: Option<PathBuf>,
        #[command(flatten)]
        reading: Reading,
        /// The column that says how much each row counts
        #[arg(long, value_name = "COLUMN", requires = "cases")]
        weight: Option<String>,
        #[command(flatten)]
        comparison: Comparison,
        #[command(flatten)]
        single: Single,
    },
    /// The table entries that move a posterior most, or the inputs that move a number
    Sensitivity {
        /// The posterior; VAR alone means its most probable state
        #[arg(long, value_name = "VAR[=STATE]")]
        query: String,
        /// How far each entry is moved, the rest of its row in proportion
        #[arg(long, default_value_t = 0.1, value_name = "P")]
        spread: f64,
        #[command(flatten)]
        single: Single,
    },
}

#[derive(Args)]
pub struct Single {
    #[command(flatten)]
    case: Case,
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Also draw the answer
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

/// It only satisfies the parser, and is never loaded.
const NO_NET: &str = "(none)";

fn optional_with_cases(net: clap::Arg) -> clap::Arg {
    let net = net.required(false).required_unless_present_any(["adjust", "cases"]).conflicts_with("adjust");
    net.default_value_ifs(["adjust", "cases"].map(|other| (other, clap::builder::ArgPredicate::IsPresent, NO_NET)))
}

/// A report, and the same as the competitions write it, if that was asked for.
type Answered<'n> = (Box<dyn Report + 'n>, Option<String>);

impl Question {
    fn single(&self) -> &Single {
        match self {
            Self::Query { single, .. }
            | Self::Explain { single, .. }
            | Self::Marginals { single, .. }
            | Self::Probability { single }
            | Self::Joint { single, .. }
            | Self::Decide { single, .. }
            | Self::Sensitivity { single, .. }
            | Self::Effect { single, .. }
            | Self::Advise { single, .. } => single,
        }
    }

    fn ask<'n>(
        &self,
        cases: Option<&Cases>,
        evidence: &Evidence<'n>,
        options: &Options,
    ) -> Result<Answered<'n>, Error> {
        let is_uai = self.single().format == Format::Uai;
        let mut form = None;
        let report: Box<dyn Report> = match self {
            Self::Query { query, .. } => {
                let target = query.as_ref().ok_or_else(|| missing_query(internal::network_of(evidence)))?;
                Box::new(crate::query(target, evidence, options)?)
            }
            Self::Explain { over, over_file, .. } => {
                let mut over = names(over);
                if let Some(path) = over_file {
                    over.extend(internal::chosen_variables(internal::network_of(evidence), path)?);
                }
                let explanation = crate::explain(evidence, &options.clone().over(&over))?;
                form = is_uai.then(|| uai::explanation(&explanation, evidence, !over.is_empty()));
                Box::new(explanation)
            }
            Self::Marginals { query, .. } => {
                let marginals = crate::marginals(evidence, &options.clone().over(query))?;
                form = is_uai.then(|| uai::marginals(&marginals)).transpose()?;
                Box::new(marginals)
            }
            Self::Probability { .. } => {
                let probability = crate::probability(evidence, options)?;
                form = is_uai.then(|| uai::probability(&probability));
                Box::new(probability)
            }
            Self::Joint { query, .. } => Box::new(crate::joint(&names(query), evidence, options)?),
            Self::Effect { cause, query, comparison, .. } => {
                Box::new(crate::effect_with(cause, query, cases, comparison, evidence, options)?)
            }
            Self::Advise { query, .. } => Box::new(crate::advise(query, evidence, options)?),
            Self::Decide { information, .. } => Box::new(crate::decide(&names(information), evidence, options)?),
            Self::Sensitivity { query, spread, .. } => Box::new(crate::sensitivity(query, *spread, evidence, options)?),
        };
        Ok((report, form))
    }

    fn refuse_what_does_not_apply(&self) -> Result<(), Error> {
        let single = self.single();
        let has_uai_form = match self {
            Self::Marginals { query, .. } => query.is_empty(),
            _ => matches!(self, Self::Probability { .. } | Self::Explain { .. }),
        };
        let refusal = if single.format == Format::Uai && !has_uai_form {
            NOT_IN_UAI_FORM
        } else if single.plot.is_some() && matches!(self, Self::Probability { .. }) {
            "one number makes no picture; leave out --plot"
        } else if matches!(self, Self::Query { .. }) {
            return Ok(());
        } else {
            return single.settings.refuse_method();
        };
        Err(Error::Options(refusal.to_owned()))
    }
}

impl Terminal {
    pub fn answer(&self, question: &Question) -> Result<(), Error> {
        let Single { case, format, plot, settings } = question.single();
        if let Some(plot) = plot {
            let further_input = match question {
                Question::Explain { over_file: path, .. } | Question::Effect { cases: path, .. } => path.as_deref(),
                _ => None,
            };
            protect_inputs("--plot", plot, case.inputs().into_iter().chain(further_input))?;
        }
        keep_outputs_apart(None, plot.as_deref(), true)?;
        question.refuse_what_does_not_apply()?;
        let (mut network, mut loaded) = (None, None);
        if let Question::Effect { cause, query, cases, reading, weight, comparison, .. } = question {
            loaded = cases.as_ref().map(|path| Cases::file(path).reading(reading.clone()).weight(weight.as_deref()));
            if !comparison.adjust.is_empty() {
                let cases = loaded.as_ref().ok_or_else(|| Error::Options("--adjust needs --cases".to_owned()))?;
                let mentions = [names(&comparison.adjust), names(&case.given), vec![cause, query]].concat();
                (network, loaded) = Some(crate::variables_of(cases, &mentions, &settings.options())?).unzip();
            } else if case.net.path.as_os_str() == NO_NET {
                let advice =
                    "name what came before the cause with --adjust or --net; a randomised trial takes --adjust none";
                return Err(Error::Options(advice.to_owned()));
            }
        }
        let network = network.map_or_else(|| self.load(&case.net), Ok)?;
        self.with_evidence_about(network, case, settings.options(), |evidence, options| {
            let (report, form) = question.ask(loaded.as_ref(), evidence, options)?;
            match form {
                Some(form) => self.print(&form)?,
                None => self.show(&*report, evidence, *format)?,
            }
            self.conclude(&*report, evidence, plot.as_deref())
        })
    }

    pub fn show(&self, report: &dyn Report, evidence: &Evidence, format: Format) -> Result<(), Error> {
        match format {
            Format::Json => {
                let (mut envelope, told) = (report.envelope(), self.warnings());
                envelope.warnings.retain(|warning| !told.contains(warning));
                envelope.warnings.splice(..0, told);
                self.print_json(|out| report.write_json(evidence, &envelope, out))
            }
            Format::Text | Format::Uai => self.print(&report.to_text(evidence)),
        }
    }

    pub fn conclude(&self, report: &dyn Report, evidence: &Evidence, plot: Option<&Path>) -> Result<(), Error> {
        self.warn_all(&report.envelope().warnings);
        if let Some(path) = plot
            && let Some(figure) = report.to_svg(evidence)
        {
            internal::replace_file(path, figure.as_bytes())?;
        }
        Ok(())
    }
}
