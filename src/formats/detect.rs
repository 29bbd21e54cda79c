//! Which format a text is in, by its first words.

use super::scanner::{Comments, Scanner, excerpt};
use super::{Parsed, bif, dsc, elvira, hugin, uai, xdsl, xml, xmlbif};
use crate::network::{Fault, Network};

const KNOWN: &str = "bnquery reads BIF, XMLBIF, Hugin .net, GeNIe .xdsl, UAI, DSC and Elvira";

/// The network, and its warnings.
pub(super) fn read(text: &str) -> Parsed<(Network, Vec<Fault>)> {
    let mut scanner = Scanner::new(text, Comments(&["//", "%", "#"]));
    let at = scanner.position();
    let refuse = |what: &str| Err(Fault::new(at, format!("{what}; {KNOWN}")));
    if scanner.peek() == Some(b'<') {
        let root = xml::parse(text)?;
        let mut builder = match root.name.as_str() {
            "bif" | "network" => xmlbif::read(&root),
            "smile" => xdsl::read(&root),
            other => refuse(&format!("unknown format: XML with the root element `{}`", excerpt(other))),
        }?;
        // Release 0.1 also took declarations from comments and quotes.
        builder.was_misread |= text[..root.at].matches("<!ENTITY").count() > 1;
        return builder.build();
    }
    let builder = match scanner.word().to_ascii_lowercase().as_str() {
        "network" | "variable" | "probability" => bif::read(text),
        "net" | "node" | "discrete" | "continuous" | "class" | "potential" | "decision" | "utility" => {
            hugin::read(text)
        }
        "bayes" | "markov" => return uai::read(text),
        "belief" => dsc::read(text),
        "bnet" if text[..at].contains("DNET") => {
            refuse("this is Netica's .dne format, which Netica can save as Hugin .net")
        }
        "bnet" | "idiagram" | "id-with-svnodes" => elvira::read(text),
        "" if scanner.peek().is_none() => refuse("the file is empty"),
        _ => refuse(&format!(
            "unknown format: the file starts with `{}`",
            excerpt(text[at..].lines().next().unwrap_or_default())
        )),
    };
    builder?.build()
}
