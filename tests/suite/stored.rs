//! Stored runs: those of earlier releases, damaged ones, and two runs at once.

use crate::faults::garden_by_pyagrum;
use crate::studies::{ALARM, GARDEN, column, rows, with_slow_cases};
use crate::support::assert_close;
use crate::support::command::{Folder, Output};

fn with_stored(name: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("cp -r '{}'/* .", std::path::absolute("tests/stored").unwrap().join(name).display())).exits(0);
    folder
}

#[test]
fn state_of_version_2_resumes() {
    let folder = with_stored("2");
    let line = format!("{GARDEN} --cases cases.csv");
    let saved = folder.read("out.csv.partial");
    assert!(folder.run(&format!("{line} --out out.csv --resume")).exits(0).err.is_empty());
    let [resumed, whole] =
        [folder.read("out.csv"), folder.run(&line).out].map(|text| column(&rows(&text), "P(Crop=good)"));
    assert_close(&resumed, &whole, 1e-12, "resumed");
    assert!(folder.read("out.csv").starts_with(&saved[..400]));
}

#[test]
fn an_evaluation_of_version_1_resumes() {
    let folder = with_stored("1-evaluate");
    let saved = rows(folder.read("study/scatter.csv.partial")[..800].rsplit_once('\n').unwrap().0);
    assert!(
        folder
            .run("bnquery evaluate --net networks/garden.xml --queries 30 --out study --resume")
            .exits(0)
            .err
            .is_empty()
    );
    let found = rows(&folder.read("study/scatter.csv"));
    assert!(found.len() == 60 && found.starts_with(&saved));
}

#[test]
fn a_run_of_version_1_on_a_misread_network_is_done_again() {
    let folder = with_stored("1");
    folder.write("n.xdsl", garden_by_pyagrum().replace("0.7 0.3", "0.6 0.4"));
    let line = "bnquery batch --net n.xdsl --query Crop=good --cases cases.csv";
    folder.run(&format!("{line} --out out.csv --resume")).exits(0).says("out.csv.old");
    assert_eq!(folder.read("out.csv"), folder.run(line).out);
}

#[test]
fn damaged_results_are_done_again() {
    let line = format!("{GARDEN} --cases cases.csv");
    let zeroed = |at, count| format!("dd if=/dev/zero of=out.csv.partial bs=1 seek={at} count={count} conv=notrunc");
    let cases = ["1", "2"].map(|version| {
        [zeroed(200, 100), zeroed(90, 3), zeroed(0, 9), "truncate -s 150 out.csv.partial".into()]
            .map(|damage| (version, damage))
    });
    for (version, damage) in
        cases.into_iter().flatten().chain([("2", "sed -i 's/^2,0.6/2,0.7/' out.csv.partial".into())])
    {
        let folder = with_stored(version);
        folder.run(&format!("{damage}; {line} --out out.csv --resume")).exits(0).says("damaged");
        let [resumed, whole] =
            [folder.read("out.csv"), folder.run(&line).out].map(|text| column(&rows(&text), "P(Crop=good)"));
        assert_close(&resumed, &whole, 1e-12, (version, damage));
    }
}

#[test]
fn a_second_run_is_turned_away_and_cannot_take_the_firsts_place() {
    let folder = with_slow_cases(100_000);
    let first = folder.start(&format!("{ALARM} --out out.csv --threads 1"));
    while !folder.path("out.csv.state.json").exists() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let second = format!("{GARDEN} --cases - --out out.csv");
    let refused = folder.pipe("Season\ndry\n", &second).exits(1).says("another run");
    assert!(!refused.err.contains("delete"));
    folder.run("rm out.csv.partial").exits(0);
    Output::of(first).exits(1).says("deleted or replaced");
    folder.pipe("Season\ndry\n", &second).exits(0);
}

#[test]
fn a_run_interrupted_before_its_first_case_resumes() {
    let folder = with_slow_cases(5);
    let line = format!("{ALARM} --out out.csv");
    folder.run(&line).exits(0);
    for options in ["", "--seed 3"] {
        // All that such a run leaves behind.
        folder.run("head -n 1 out.csv > out.csv.partial").exits(0);
        folder.run(&format!("{line} {options} --resume")).exits(0);
        assert_eq!(folder.read("out.csv"), folder.run(&format!("{ALARM} {options}")).out);
        assert!(!folder.path("out.csv.partial").exists());
    }
}

const LUNG: &str = "bnquery batch --net networks/asia.bif --query lung --cases";

#[test]
fn rows_that_version_2_misread_are_never_joined_with_right_ones() {
    let folder = with_stored("2-misread");
    let right = folder.run(&format!("{LUNG} cases.cas")).out;
    assert_ne!(folder.read("out.csv.partial"), right);
    folder.run(&format!("{LUNG} cases.cas --out out.csv --resume")).exits(0).says("out.csv.old");
    assert_eq!(folder.read("out.csv"), right);

    folder.run(&format!("{LUNG} cases.cas --out 2.csv --shard 2/2")).exits(0);
    folder.run("bnquery merge 1.csv 2.csv --out merged.csv").exits(1);
    folder.run(&format!("{LUNG} cases.cas --out 1.csv --shard 1/2 --resume")).exits(0);
    folder.run("bnquery merge 1.csv 2.csv --out merged.csv").exits(0);
    assert_eq!(folder.read("merged.csv"), right);
}

#[test]
fn a_shard_of_version_2_is_joined_with_a_new_one() {
    let folder = with_stored("2-shard");
    folder.run(&format!("{LUNG} cases.csv --out 2.csv --shard 2/2")).exits(0);
    folder.run("bnquery merge 1.csv 2.csv --out merged.csv").exits(0);
    let [merged, whole] = [folder.read("merged.csv"), folder.run(&format!("{LUNG} cases.csv")).out]
        .map(|text| column(&rows(&text), "P(lung=yes)"));
    assert_close(&merged, &whole, 1e-12, "merged");
}

/// The same text in each cell, or the same number but for its last digits.
fn assert_same_table(found: &str, expected: &str) {
    let [found, expected] = [found, expected].map(|text| text.split([',', '\n']).collect::<Vec<_>>());
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        match (found.parse(), expected.parse()) {
            (Ok(found), Ok(expected)) => assert_close(&[found], &[expected], 1e-12, "a cell"),
            _ => assert_eq!(found, expected),
        }
    }
}

#[test]
fn runs_of_the_third_release_resume_and_merge() {
    let folder = with_stored("3");
    let inputs = "--net net.xml --cases cases.csv";
    for (command, out) in [("predict --confidence", "filled.csv"), ("batch --query flowered", "out.csv")] {
        let saved = folder.read(&format!("{out}.partial"));
        folder.run(&format!("bnquery {command} {inputs} --out {out} --resume")).exits(0);
        assert!(folder.read(out).starts_with(&saved[..500]) && !folder.path(&format!("{out}.old")).exists());
        assert_same_table(&folder.read(out), &folder.run(&format!("bnquery {command} {inputs}")).out);
    }
    let line = format!("bnquery predict {inputs} --query flowered");
    folder.run(&format!("{line} --shard 2/2 --out 2.csv && bnquery merge 1.csv 2.csv --out merged.csv")).exits(0);
    assert_eq!(folder.read("merged.csv"), folder.run(&line).out);
}

#[test]
fn what_the_third_release_learned_answers_as_it_did() {
    let folder = with_stored("3-learned");
    let cases = std::path::absolute("tests/stored/3/cases.csv").unwrap();
    for ending in ["xml", "net", "xdsl", "bif"] {
        let line = format!("bnquery batch --net seedlings.{ending} --cases '{}' --query flowered", cases.display());
        assert_same_table(&folder.run(&line).exits(0).out, &folder.read("answers.csv"));
    }
    let entries =
        |name: &str| folder.run(&format!("bnquery info --net {name} --format json")).json()["entries"].clone();
    assert_eq!(entries("seedlings.uai"), entries("seedlings.xml"));
}
