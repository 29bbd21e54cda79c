//! Very wide inputs. Their times are in the benchmark; here they must be right, and heed a cancellation.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bnquery::{Error, Evidence, Method, Network, Options, Status};
use rand::{RngExt, SeedableRng};

use crate::studies::{column, rows};
use crate::support::assert_close;
use crate::support::command::Folder;
use crate::support::networks::{Case, Finding, Random};

/// A fair coin with children that mirror it a little.
fn hub(children: usize) -> Case {
    let mut case = Case::default();
    case.add(&[], |_| vec![1.0, 1.0]);
    for _ in 0..children {
        case.add(&[0], |states| if states[0] == 0 { vec![0.6, 0.4] } else { vec![0.4, 0.6] });
    }
    case
}

#[test]
fn a_variable_of_60_000_states_is_answered_by_every_method() {
    let mut case = Case::default();
    case.add(&[], |_| (1..=60_000).map(f64::from).collect());
    let network = case.network();
    let answer = bnquery::query("v0", &Evidence::new(&network), &Options::default().time_limit(None)).unwrap();
    for result in answer.results {
        assert_close(&result.posterior.unwrap(), &case.tables[0][0], 1e-12, result.method);
    }
}

#[test]
fn ordering_a_huge_tangle_can_be_cancelled() {
    let random = &mut Random::seed_from_u64(1);
    let mut case = Case::default();
    for var in 0..20_000 {
        let mut parents: Vec<usize> = (0..var.min(3)).map(|_| random.random_range(0..var)).collect();
        parents.sort_unstable();
        parents.dedup();
        case.add(&parents, |_| vec![random.random_range(0.1..1.0), 0.5]);
    }
    case.findings.extend((18_000..20_000).map(|var| (var, Finding::State(0))));
    let network = case.network();
    let cancel = Arc::new(AtomicBool::new(false));
    let options = Options::default().methods([Method::Exact]).cancel_on(cancel.clone());
    let options = options.on_progress(move |_| cancel.store(true, std::sync::atomic::Ordering::Relaxed));
    assert!(matches!(
        bnquery::query("v0", &case.evidence(&network), &options),
        Err(Error::Stopped(Status::Interrupted))
    ));
}

#[test]
fn a_hub_with_very_many_findings_stays_small() {
    let mut case = hub(100_001);
    case.findings.extend((1..=100_001).map(|var| (var, Finding::State(1 - var % 2))));
    case.add(&[0], |states| (0..256).map(|state| if states[0] == 0 { 1.0 } else { f64::from(state) }).collect());
    let folder = Folder::new();
    folder.write("n.bif", case.bif());
    folder.write("e.json", case.evidence_json());
    // Offsets for each table would take 400 MB more than loading does.
    let line = "ulimit -d 400000; bnquery --net n.bif --evidence e.json --query v100002=s0 --method exact --threads 1";
    let answer = folder.run(&format!("{line} --max-memory 1M --format json")).exits(0).json();
    assert_close(&[answer["posterior"]["s0"].as_f64().unwrap()], &[0.6 / 256.0], 1e-9, "one finding is left over");
    let scored = folder.run("bnquery batch --net n.bif --query v0 --cases e.json --format csv").exits(0);
    assert_close(&column(&rows(&scored.out), "P(v0=s0)"), &[0.6], 1e-7, "one JSON line");
    let network = Network::from_bytes(case.bif()).unwrap();
    let marginals = bnquery::marginals(&Evidence::new(&network), &Options::default().time_limit(None)).unwrap();
    assert_close(marginals.estimates[7].posterior.as_ref().unwrap(), &[0.5, 0.5], 1e-9, "a child");
}

#[test]
fn a_spreadsheet_of_3000_columns_is_read() {
    let folder = Folder::new();
    folder.write("n.bif", hub(3001).bif());
    let header: Vec<String> = (1..=3001).map(|var| format!("V{var}")).collect();
    let row: Vec<String> = (1..=3001).map(|var| format!("s{}", var % 2)).collect();
    folder.write("c.csv", header.join(",") + "\n" + &(row.join(",") + "\n").repeat(30));
    let scored = folder.run("bnquery batch --net n.bif --query v0 --cases c.csv").exits(0);
    assert_close(&column(&rows(&scored.out), "P(v0=s0)"), &[0.4; 30], 1e-9, "one finding is left over");
}

#[test]
fn a_refusal_for_memory_names_more_than_was_allowed() {
    // Entries this small send elimination into logarithms, which take twice the room.
    let mut case = Case::default();
    let roots: Vec<usize> = (0..8).map(|_| case.add(&[], |_| vec![1e-120, 1.0])).collect();
    case.weigh(&roots, |states| 1e-100 * (1 + states.iter().sum::<usize>()) as f64);
    let folder = Folder::new();
    folder.write("n.bif", case.bif());
    folder.write("e.json", case.evidence_json());
    let line = "bnquery --net n.bif --evidence e.json --query v0 --method exact --max-memory";
    folder.run(&format!("{line} 2K")).exits(4).says("needs 3.0 KiB and may use 2.0 KiB");
    folder.run(&format!("{line} 3071")).exits(4).says("needs 3072 bytes and may use 3071");
    folder.run(&format!("{line} 3K")).exits(0);
}
