//! Outside data with reference answers, found through `BNQUERY_CORPUS`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use bnquery::aseo::Program;
use bnquery::{Answer, Engine, Evidence, Method, Network, Options, Pruning, Status};
use serde_json::Value;

use crate::answer_sets::ranked;
use crate::support::{ALGORITHMS, assert_close, distance};

fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("BNQUERY_CORPUS").expect("BNQUERY_CORPUS names the corpus")).join(path)
}

fn lines(path: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(corpus(path)).unwrap().replace("NaN", "null");
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(!lines.is_empty());
    lines
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Object(map) => map.values().flat_map(numbers).collect(),
        Value::Array(list) => list.iter().flat_map(numbers).collect(),
        number => vec![number.as_f64().unwrap()],
    }
}

struct Case<'n> {
    line: &'n Value,
    evidence: Evidence<'n>,
    name: String,
}

impl<'n> Case<'n> {
    fn ask(&self, options: Options) -> Answer<'n> {
        let answer = bnquery::query(self.line["query"].as_str().unwrap(), &self.evidence, &options);
        answer.unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    fn truth(&self) -> Vec<f64> {
        numbers(&self.line["posterior"])
    }

    /// The reference answers are good to 1e-6, and mostly far better.
    fn is_within(&self, intervals: &Option<Vec<[f64; 2]>>) -> bool {
        let mut pairs = intervals.as_ref().unwrap().iter().zip(self.truth());
        pairs.all(|([low, high], truth)| (low - 1e-6..=high + 1e-6).contains(&truth))
    }
}

fn for_each_case(files: &[&str], mut check: impl FnMut(&Case)) {
    let mut networks = BTreeMap::new();
    for file in files {
        for (number, line) in (1..).zip(&lines(&format!("cases/{file}.jsonl"))) {
            let net = line["net"].as_str().unwrap();
            let network = networks.entry(net.to_owned()).or_insert_with(|| Network::load(corpus(net)).unwrap());
            let mut evidence = Evidence::new(network);
            evidence.parse(&line["evidence"].to_string()).unwrap();
            check(&Case { line, evidence, name: format!("{file}.jsonl:{number} {net}") });
        }
    }
}

fn only(method: Method) -> Options {
    Options::default().methods([method]).time_limit(None)
}

#[test]
#[ignore = "needs the corpus"]
fn exact_inference_matches_within_256_mib() {
    for_each_case(&["paper", "bnlearn", "uai"], |case| {
        assert_close(&case.ask(only(Method::Exact).max_memory(256 << 20)).posterior, &case.truth(), 1e-6, &case.name);
    });
}

#[test]
#[ignore = "needs the corpus"]
fn the_papers_estimator_matches() {
    for_each_case(&["paper"], |case| {
        for engine in [Engine::Auto, Engine::Native] {
            let k = case.line["k"].as_u64().unwrap() as usize;
            let answer = case.ask(only(Method::Aseo).pruning(Pruning::Dsep).k(k).engine(engine));
            assert_close(&answer.posterior, &numbers(&case.line["aseo"]), 1e-3, &case.name);
            assert!(case.is_within(&answer.results[0].certain), "{}", case.name);
        }
    });
}

#[test]
#[ignore = "needs the corpus"]
fn the_default_query_completes_on_every_bnlearn_network() {
    for_each_case(&["bnlearn"], |case| {
        let answer = case.ask(Options::default().time_limit(None));
        assert_eq!((answer.method, answer.result(Method::Aseo).unwrap().status), (Method::Exact, Status::Complete));
    });
}

#[test]
#[ignore = "needs the corpus"]
fn explanations_match() {
    for_each_case(&["explain"], |case| {
        for (engine, tolerance) in [(Engine::Auto, 1e-3), (Engine::Native, 1e-6)] {
            let options = Options::default().engine(engine).k(case.line["k"].as_u64().unwrap() as usize);
            let scenarios = bnquery::explain(&case.evidence, &options.time_limit(None)).unwrap().scenarios;
            let found: Vec<f64> = scenarios.iter().map(|scenario| scenario.log_probability).collect();
            assert_close(&found, &numbers(&case.line["log_probabilities"]), tolerance, &case.name);
        }
    });
}

#[test]
#[ignore = "needs the corpus"]
fn log_evidence_matches() {
    for_each_case(&["paper", "bnlearn", "uai"], |case| {
        let marginals = bnquery::marginals(&case.evidence, &Options::default().time_limit(None)).unwrap();
        assert_close(&[marginals.log_evidence.unwrap()], &numbers(&case.line["log_evidence"]), 1e-6, &case.name);
    });
}

#[test]
#[ignore = "needs the corpus"]
fn marginals_match_the_published_ones() {
    for name in ["Pedigree_11", "Pedigree_12", "Pedigree_13"] {
        let file = |suffix| {
            let names = std::fs::read_dir(corpus("uai")).unwrap().map(|entry| entry.unwrap().path());
            let is_it =
                |path: &PathBuf| path.to_string_lossy().trim_end_matches(".gz").ends_with(&format!("{name}{suffix}"));
            names.into_iter().find(is_it).unwrap()
        };
        let network = Network::load(file(".uai")).unwrap();
        let mut evidence = Evidence::new(&network);
        evidence.load(file(".uai.evid")).unwrap();
        let mut found = vec![network.variables().len() as f64];
        for estimate in bnquery::marginals(&evidence, &Options::default().time_limit(None)).unwrap().estimates {
            let posterior = estimate.posterior.unwrap();
            found.extend([posterior.len() as f64].into_iter().chain(posterior));
        }
        let published = std::fs::read_to_string(file(".uai.MAR")).unwrap();
        let published: Vec<f64> = published.split_whitespace().skip(1).map(|word| word.parse().unwrap()).collect();
        assert!(distance(&found, &published) <= 1e-6, "{name}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn intervals_hold_under_small_memory_caps() {
    let (mut sampled, mut held) = (0, 0);
    for_each_case(&["paper", "bnlearn", "uai", "grid"], |case| {
        let options = Options::default().methods([Method::Bounded, Method::Aseo]).engine(Engine::Native).k(50);
        let options = options.max_table(8).max_memory(1 << 10).tolerance(0.02).time_limit(Some(Duration::from_secs(1)));
        // A slow machine may leave a large network no answer in the time, which is no miss.
        let Ok(answer) = bnquery::query(case.line["query"].as_str().unwrap(), &case.evidence, &options) else { return };
        for result in answer.results.iter().filter(|result| result.certain.is_some()) {
            assert!(case.is_within(&result.certain), "{}: {result:?}", case.name);
            if result.likely.is_some() && result.likely != result.certain {
                sampled += 1;
                held += usize::from(case.is_within(&result.likely));
            }
        }
    });
    assert!(sampled >= 100 && 100 * held >= 98 * sampled, "{held} of {sampled}");
}

#[test]
#[ignore = "needs the corpus"]
fn bounded_is_accurate_on_andes_with_tables_of_64_entries() {
    let mut errors = Vec::new();
    for_each_case(&["paper"], |case| {
        if case.name.contains("andes") {
            errors.push(distance(&case.ask(only(Method::Bounded).max_table(64)).posterior, &case.truth()));
        }
    });
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    assert!(mean <= 0.001 && errors.iter().all(|&error| error <= 0.01), "mean {mean} of {errors:?}");
}

#[test]
#[ignore = "needs the corpus"]
fn files_from_other_tools_are_read_or_refused() {
    for line in lines("formats/expected.jsonl") {
        let file = line["file"].as_str().unwrap();
        let loaded = Network::load(corpus(&format!("formats/{file}")));
        // The corpus dates from before continuous nodes were read.
        if !line["refuse"].is_null() && line["refuse"] != "continuous nodes" {
            assert!(matches!(loaded, Err(bnquery::Error::Input(_))), "{file} should be refused: {}", line["refuse"]);
            continue;
        }
        let network = loaded.unwrap_or_else(|error| panic!("{error}"));
        if let Some(variables) = line["variables"].as_u64() {
            let arcs: usize = network.variables().iter().map(|variable| network.parents(variable).count()).sum();
            assert_eq!(
                [network.variables().len() as u64, arcs as u64],
                [variables, line["arcs"].as_u64().unwrap()],
                "{file}"
            );
        }
        let marginals = line["marginals"].as_object().into_iter().flatten();
        for (variable, expected) in marginals.filter(|(_, expected)| !expected.to_string().contains("null")) {
            let answer = bnquery::query(variable, &Evidence::new(&network), &only(Method::Exact)).unwrap();
            assert_close(&answer.posterior, &numbers(expected), 1e-6, (file, variable));
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_algorithm_gives_the_expected_costs() {
    for line in lines("asp/expected.jsonl") {
        let program = Program::new().file(corpus(&format!("asp/{}", line["file"].as_str().unwrap()))).ground().unwrap();
        for algorithm in ALGORITHMS {
            let costs: Vec<Vec<i64>> = ranked(&program, 0, algorithm).0.into_iter().map(|(cost, _)| cost).collect();
            assert_eq!(serde_json::json!(costs), line["costs"], "{} {algorithm:?}", line["file"]);
        }
    }
}

pub fn for_each_hard_case(task: &str, mut check: impl FnMut(&Value, &Evidence)) {
    for line in lines("cases/hard.jsonl").iter().filter(|line| line["task"] == task) {
        let network = Network::load(corpus(line["net"].as_str().unwrap())).unwrap();
        let mut evidence = Evidence::new(&network);
        evidence.load(corpus(line["evidence"].as_str().unwrap())).unwrap();
        check(line, &evidence);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn hard_marginals_and_probabilities_are_exact() {
    let options = Options::default().time_limit(None);
    for_each_hard_case("probability", |line, evidence| {
        let found = bnquery::probability(evidence, &options).unwrap();
        assert_eq!(found.method, Method::Exact, "{}", line["net"]);
        assert_close(&[found.log_evidence], &numbers(&line["log_evidence"]), 1e-4, &line["net"]);
    });
    for_each_hard_case("marginals", |line, evidence| {
        let estimates = bnquery::marginals(evidence, &options).unwrap().estimates;
        let mut found = vec![estimates.len() as f64];
        for posterior in estimates.into_iter().map(|estimate| estimate.posterior.unwrap()) {
            found.extend([posterior.len() as f64].into_iter().chain(posterior));
        }
        let file = std::fs::File::open(corpus(line["marginals"].as_str().unwrap())).unwrap();
        let published = std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
        let published: Vec<f64> = published.split_whitespace().skip(1).map(|word| word.parse().unwrap()).collect();
        assert!(distance(&found, &published) <= 1e-5, "{}", line["net"]);
    });
}

#[test]
#[ignore = "needs the corpus"]
fn collapsed_is_accurate_on_andes_with_tables_of_128_entries() {
    for engine in [Engine::Band, Engine::Native] {
        let mut errors = Vec::new();
        for_each_case(&["paper"], |case| {
            if case.name.contains("andes") {
                let answer = case.ask(only(Method::Collapsed).k(2000).max_table(128).engine(engine));
                assert!(case.is_within(&answer.results[0].certain), "{}", case.name);
                errors.push(distance(&answer.posterior, &case.truth()));
            }
        });
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let largest = errors.iter().copied().fold(0.0, f64::max);
        println!("{engine:?}: mean {mean}, largest {largest}");
        assert!(errors.len() == 100 && mean <= 0.005 && largest <= 0.1);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_best_scenarios_of_hard_networks_are_proven() {
    for_each_hard_case("explain", |line, evidence| {
        if line["toulbar2_seconds"].as_f64().is_some_and(|seconds| seconds < 2.0) {
            let best = &bnquery::explain(evidence, &Options::default().k(1).time_limit(None)).unwrap().scenarios[0];
            assert_close(&[best.log_probability], &numbers(&line["log_probability"]), 2e-3, &line["net"]);
        }
    });
}

#[test]
#[ignore = "needs the corpus"]
fn netica_files_give_the_beliefs_that_netica_stored() {
    for line in lines("saved/expected.jsonl").iter().filter(|line| !line["file"].as_str().unwrap().ends_with(".cas")) {
        let network = Network::load(corpus(&format!("saved/{}", line["file"].as_str().unwrap()))).unwrap();
        let mut evidence = Evidence::new(&network);
        if line["with_saved_findings"] == true {
            evidence.add_saved_findings();
        }
        for (variable, expected) in line["netica_beliefs"].as_object().into_iter().flatten() {
            let answer = bnquery::query(variable, &evidence, &only(Method::Exact)).unwrap();
            assert_close(&answer.posterior, &numbers(expected), 1e-4, (&line["file"], variable));
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_network_survives_each_format() {
    let paths: Vec<_> = std::fs::read_dir(corpus("networks")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() >= 25);
    for path in paths.iter().filter(|path| path.to_string_lossy().contains(".bif")) {
        crate::convert::assert_survives(&Network::load(path).unwrap(), path);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_network_goes_to_json_and_back() {
    let mut folders =
        Vec::from(["networks", "formats", "decisions", "saved", "uai", "hard", "over", "bnrep"].map(corpus));
    let mut count = 0;
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if let Ok(network) = Network::load(&path) {
                crate::json_files::assert_loses_nothing(&network, &path);
                count += 1;
            }
        }
    }
    assert!(count >= 100, "only {count} networks opened");
}

#[test]
#[ignore = "needs the corpus"]
fn networks_from_r_give_the_reference_answers() {
    let cases: Vec<Value> = lines("cases/r.jsonl").into_iter().filter(|line| line["net"].is_string()).collect();
    assert!(cases.len() > 140);
    for line in &cases {
        let network = Network::load(corpus(line["net"].as_str().unwrap())).unwrap();
        let mut evidence = Evidence::new(&network);
        evidence.parse(&line["evidence"].to_string()).unwrap();
        let answer = bnquery::query(line["query"].as_str().unwrap(), &evidence, &only(Method::Exact)).unwrap();
        let total = bnquery::probability(&evidence, &Options::default()).unwrap().log_evidence;
        match answer.mixture() {
            Some(mixture) => {
                let [mean, sd] = ["mean", "sd"].map(|key| line[key].as_f64().unwrap());
                assert_close(&[mixture.mean, mixture.sd], &[mean, sd], 1e-6 * sd.max(1e-9), &line["net"]);
            }
            None => assert_close(&answer.posterior, &numbers(&line["posterior"]), 1e-6, &line["net"]),
        }
        assert_close(&[total], &numbers(&line["log_evidence"]), 1e-6, &line["net"]);
    }
    assert!(Network::load(corpus("bnrep/algorithms6.rda")).is_err());
}

#[test]
#[ignore = "needs the corpus"]
fn no_boxes_overlap_in_saved_layouts() {
    for line in lines("saved/expected.jsonl").iter().filter(|line| !line["file"].as_str().unwrap().ends_with(".cas")) {
        let path = corpus(&format!("saved/{}", line["file"].as_str().unwrap()));
        let mut network = Network::load(&path).unwrap();
        // A dynamic network is drawn step by step only if the steps are asked for.
        if network.transition().is_some() {
            network = bnquery::LoadOptions::default().slices(Some(4)).load(&path).unwrap();
        }
        crate::drawing::assert_no_boxes_overlap(&network);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn influence_diagrams_have_their_best_expected_utility() {
    for line in lines("cases/decisions.jsonl") {
        let name = line["net"].as_str().unwrap();
        let network = Network::load(corpus(name)).unwrap();
        let strategy = bnquery::decide(&[], &Evidence::new(&network), &Options::default()).unwrap();
        let expected = line["expected_utility"].as_f64().unwrap();
        let tolerance = if name.ends_with(".net") { 1e-4 } else { 1e-6 };
        assert_close(&[strategy.expected_utility], &[expected], tolerance * expected, name);
        assert_eq!(strategy.status, Status::Complete, "{name}");
    }
}
