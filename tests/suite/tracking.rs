//! The command `track`: time, faulty rows, streams and long runs.

use std::io::{BufRead, BufReader, Write};

use rand::RngExt;

use crate::studies::rows;
use crate::support::command::{Folder, Output};
use crate::support::tables::table;

const UMBRELLA: &str = r#"{"format": "bnquery", "version": 1, "slices": 2, "variables": [
  {"name": "rain", "states": ["yes", "no"], "parents": ["rain[-1]"], "table": [[0.7, 0.3], [0.3, 0.7]],
   "first_steps": [{"table": [0.5, 0.5]}]},
  {"name": "umbrella", "states": ["yes", "no", "two"], "parents": ["rain"], "table": [[0.9, 0.1, 0], [0.2, 0.8, 0]]}]}"#;
const TRACK: &str = "bnquery track --net net.json --cases rows.csv --query rain";

fn folder(cases: &str) -> Folder {
    let folder = Folder::new();
    folder.write("net.json", UMBRELLA);
    folder.write("rows.csv", cases);
    folder
}

fn track(cases: &str, options: &str) -> Output {
    folder(cases).run(&format!("{TRACK} {options}"))
}

fn cells(output: &Output, name: &str) -> Vec<String> {
    rows(&output.out).iter().map(|row| row[name].clone()).collect()
}

fn with_times(times: &[&str]) -> String {
    times.iter().fold("day,umbrella\n".to_owned(), |text, time| format!("{text}{time},yes\n"))
}

#[test]
fn bad_time_is_an_error_that_names_the_row() {
    let faults: [(&[&str], &str); 9] = [
        (&["1", "2", "2"], "repeats the time 2 of line 3"),
        (&["1", "3", "2"], "out of order"),
        (&["1", "2", "3000000"], "typing error"),
        (&["2024-01-01", "2024-01-02", "2204-01-03"], "typing error"),
        (&["2024-01-01", "2024-01-08", "2024-01-17", "2024-01-24"], "no whole number of steps of 7 days"),
        (&["2024-01-01", "2024-02-01", "2024-03-12", "2024-04-12"], "no whole number of steps of 1 month"),
        (&["1", "2", "2.5"], "no whole number of steps of 1"),
        (&["1", "2", ""], "no place in time"),
        (&["1", "2", "2024-01-03"], "not of the same kind"),
    ];
    for (times, words) in faults {
        let folder = folder(&with_times(times));
        let tracked = folder.run(&format!("{TRACK} --time day")).exits(1).says("rows.csv, line 4").says(words);
        assert_eq!(cells(&tracked, "row"), ["1", "2"]);
        folder.run("bnquery learn --cases rows.csv --time day").exits(1).says("rows.csv, line 4").says(words);
    }
    track("who,umbrella\na,yes\n,no\n", "--id who").exits(1).says("rows.csv, line 3").says("belongs to no sequence");
    track("umbrella\nyes\n", "--time day").exits(1).says("no column `day`");
}

#[test]
fn dates_of_any_spacing_are_steps_and_a_forecast_goes_on_with_them() {
    let counted = cells(&track(&with_times(&["1", "2", "4", "5"]), "--time day --ahead 1").exits(0), "P(rain=yes)");
    let with_gap = track("day,umbrella\n1,yes\n2,yes\n3,\n4,yes\n5,yes\n", "--ahead 1").exits(0);
    assert_eq!(counted[2..], cells(&with_gap, "P(rain=yes)")[3..]);
    for times in [
        ["2024-02-27", "2024-02-28", "2024-03-01", "2024-03-02", "2024-03-03"],
        ["2023-11-30", "2023-12-31", "2024-02-29", "2024-03-31", "2024-04-30"],
        ["2021-01-01", "2022-01-01", "2024-01-01", "2025-01-01", "2026-01-01"],
        ["2024-01-01 23:00", "2024-01-01 23:30", "2024-01-02 00:30", "2024-01-02 01:00", "2024-01-02 01:30:00"],
        ["11/03/2024", "12/03/2024", "14/03/2024", "15/03/2024", "2024-03-16"],
        ["20240130", "20240131", "20240202", "20240203", "20240204"],
    ] {
        let output = track(&with_times(&times[..4]), "--time day --ahead 1").exits(0);
        assert_eq!((cells(&output, "P(rain=yes)"), &*cells(&output, "day")[4]), (counted.clone(), times[4]));
        assert_eq!(cells(&output, "ahead"), ["0", "0", "0", "0", "1"]);
    }
}

#[test]
fn a_learned_network_remembers_how_long_a_step_is() {
    let folder =
        folder(&table("day,rain", 28, 1, |row, _| format!("2024-02-{:02},{}", row + 1, ["yes", "no"][row % 2])));
    folder.run("bnquery learn --cases rows.csv --time day --out net.json").exits(0);
    folder.write("rows.csv", "day,rain\n2024-05-01,yes\n2024-05-03,\n");
    let output = folder.run(&format!("{TRACK} --time day")).exits(0);
    assert!(cells(&output, "P(rain=yes)")[1].parse::<f64>().unwrap() > 0.9);
}

#[test]
fn months_that_a_spreadsheet_saved_as_numbers_are_not_taken_for_days() {
    let folder =
        folder(&table("day,rain", 12, 1, |row, _| format!("2024-{:02}-01,{}", row + 1, ["yes", "no"][row % 2])));
    folder.run("bnquery learn --cases rows.csv --time day --out net.json").exits(0);
    folder.write("rows.csv", "day,rain\n45292,yes\n45323,no\n45352,\n");
    folder.run(&format!("{TRACK} --time day")).exits(1).says("line 3").says("a spreadsheet's number for a date");
    folder.write("rows.csv", "day,rain\n1,yes\n3,\n");
    folder.run(&format!("{TRACK} --time day")).exits(0);
}

#[test]
fn a_faulty_row_is_reported_and_the_sequence_goes_on_without_it() {
    for options in ["", "--smooth"] {
        let expected = cells(&track("t,umbrella\n1,yes\n2,\n3,no\n", options).exits(0), "P(rain=yes)");
        for (cell, code, status, words) in [
            ("two", 3, "impossible", "umbrella=two"),
            ("wet", 1, "bad_input", "rows.csv, line 3"),
            ("no,no", 1, "bad_input", "3 cells"),
        ] {
            let output = track(&format!("t,umbrella\n1,yes\n2,{cell}\n3,no\n"), options).exits(code);
            // An impossible row takes the sequence to the general engine, which rounds otherwise.
            let digits = |cell: &str| cell.chars().take(14).collect::<String>();
            let found: Vec<String> = cells(&output, "P(rain=yes)").iter().map(|cell| digits(cell)).collect();
            assert_eq!(found, [&expected[0], "", &expected[2]].map(digits));
            assert_eq!(cells(&output, "status"), ["complete", status, "complete"]);
            assert!(cells(&output, "error")[1].contains(words), "{output:?}");
        }
    }
    let paths = track("umbrella\nyes\ntwo\n", "--paths 1").exits(3).says("row 2: the paths leave out").json();
    assert_eq!(paths["states"], serde_json::json!({"rain": ["yes", "yes"]}));
}

#[test]
fn each_line_of_standard_input_is_answered_as_it_arrives() {
    for lines in [
        ["who,umbrella\na,yes\n", "b,no\n", "a,yes\n"],
        ["{\"who\":1,\"umbrella\":\"yes\"}\n", "{\"who\":2}\n", "{\"who\":1,\"umbrella\":true}\n"],
    ] {
        let folder = folder("");
        let mut child = folder.start("bnquery track --net net.json --cases - --query rain --id who --format jsonl");
        let (mut input, mut output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let mut answer = String::new();
        for line in lines {
            input.write_all(line.as_bytes()).unwrap();
            answer.clear();
            output.read_line(&mut answer).unwrap();
        }
        drop(input);
        assert!(answer.contains(r#""posterior":{"yes":0.883"#), "{answer}");
        assert!(child.wait().unwrap().success());
    }
}

fn many(is_interleaved: bool, count: usize) -> String {
    table("who,umbrella", count, 3, |row, random| {
        let who = if is_interleaved { random.random_range(0..7) } else { row / 50 };
        format!("p{who},{}", if random.random_bool(0.5) { "yes" } else { "no" })
    })
}

#[test]
fn sequences_may_be_interleaved_and_their_shards_merge_into_the_whole() {
    for (is_interleaved, options) in
        [(true, "--ahead 2"), (true, "--smooth"), (false, "--smooth --ahead 1 --format jsonl"), (true, "--paths 2")]
    {
        let folder = folder(&many(is_interleaved, 700));
        let whole = folder.run(&format!("{TRACK} --id who {options} --threads 1")).exits(0).out;
        for shard in 1..=3 {
            folder.run(&format!("{TRACK} --id who {options} --shard {shard}/3 --out {shard}.part")).exits(0);
        }
        folder.run("bnquery merge 1.part 2.part 3.part --out all").exits(0);
        assert_eq!(folder.read("all"), whole, "{options}");
        assert_eq!(
            folder.run(&format!("{} --id who {options} < rows.csv", TRACK.replace("rows.csv", "-"))).exits(0).out,
            whole
        );
    }
    let text = many(true, 700);
    let own: Vec<&str> = text.lines().filter(|line| line.starts_with(['w']) || line.starts_with("p3")).collect();
    let all = track(&text, "--id who --smooth").exits(0);
    let of_all = cells(&all, "who").into_iter().zip(cells(&all, "P(rain=yes)")).filter(|(who, _)| who == "p3");
    assert_eq!(
        of_all.map(|pair| pair.1).collect::<Vec<_>>(),
        cells(&track(&own.join("\n"), "--smooth"), "P(rain=yes)")
    );
}

#[test]
fn an_interrupted_run_goes_on_to_the_same_bytes() {
    for options in ["", "--id who --smooth --ahead 1"] {
        let folder = folder(&many(false, 400_000));
        let line = format!("{TRACK} {options} --out out.csv");
        folder.interrupt(&line, "INT", || folder.path("out.csv.state.json").exists()).exits(130).says("--resume");
        folder.run(&format!("{line} --resume")).exits(0);
        assert!(folder.read("out.csv") == folder.run(&format!("{TRACK} {options}")).out, "{options}");
    }
}

#[test]
fn names_stay_text_in_the_rows_and_in_the_plot() {
    let folder = folder("who,status,umbrella\n<b>,=1+1,yes\n<b>,x,no\n");
    let output = folder.run(&format!("{TRACK} --id who --ahead 3 --plot over.svg")).exits(0);
    assert_eq!(cells(&output, "input_status")[0], "'=1+1");
    let svg = folder.read("over.svg");
    assert!(svg.contains("rain of &lt;b&gt;, filtered") && svg.contains("forecasts"));
    folder
        .run("bnquery track --net networks/asia.bif --cases rows.csv --query lung")
        .exits(1)
        .says("needs a dynamic network");
}
