//! What earlier releases offered still works. `tests/stored/N-commands.jsonl` has what release N printed.

use bnquery::{Evidence, Network, Options};
use serde_json::Value;

use crate::support::assert_close;
use crate::support::command::Folder;

/// Keys may have been added, times differ, and estimates need only be there. So does the AUC, in which rounding broke ties.
pub fn assert_keeps(now: &Value, then: &Value, path: &str) {
    match then {
        Value::Object(members) => members.iter().for_each(|(key, own)| {
            let found = now.get(key).unwrap_or_else(|| panic!("{path}/{key} is gone"));
            assert_keeps(found, own, &format!("{path}/{key}"));
        }),
        _ if ["seconds", "Time", "gibbs", "bounded", "Solver", "engine", "warning", "auc"]
            .iter()
            .any(|word| path.contains(&format!("/{word}"))) => {}
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
            items.iter().enumerate().for_each(|(index, own)| assert_keeps(&now[index], own, path));
        }
        Value::Number(number) => assert_close(&[now.as_f64().unwrap()], &[number.as_f64().unwrap()], 1e-9, path),
        _ => assert_eq!(now, then, "{path}"),
    }
}

/// Takes the changelog's steps for the defaults of `learn`.
fn upgraded(line: &str) -> String {
    let options = match line {
        _ if line.contains("--net") || line.contains("--help") || line.contains("--score") => "",
        _ if line.contains("--continuous") => " --score bic",
        _ if line.contains("--bootstrap") => " --bins 5",
        _ => " --score bdeu --bins 5",
    };
    let without_zeros = "learn --net <(sed 's/\\b0\\.0\\b/1e-99/g' networks/asia.bif)";
    let line = if line.contains("--update") {
        line.into()
    } else {
        line.replace("learn --net networks/asia.bif", without_zeros)
    };
    line.replace("bnquery learn", &format!("bnquery learn{options}"))
}

#[test]
fn the_commands_of_all_releases_keep_their_flags_keys_columns_and_exit_codes() {
    for release in [1, 2, 3] {
        let (folder, lines) =
            (Folder::new(), std::fs::read_to_string(format!("tests/stored/{release}-commands.jsonl")).unwrap());
        assert!(lines.lines().count() > 20);
        for then in lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
            let line = then["line"].as_str().unwrap();
            let now = folder.run(&upgraded(line)).exits(then["code"].as_i64().unwrap() as i32);
            if let Some(json) = then.get("json") {
                assert_keeps(&now.json(), json, line);
            }
            if let Some(header) = then["header"].as_str() {
                assert!(now.out.starts_with(header), "{line}: {now:?}");
            }
            for flag in then["flags"].as_array().into_iter().flatten() {
                assert!(now.out.split([' ', ',', '\n', '=', '[']).any(|word| word == flag), "{line} has lost {flag}");
            }
        }
    }
}

#[test]
fn what_convert_wrote_opens() {
    let original = Network::load("networks/garden.xml").unwrap();
    for ending in ["bif", "xml", "net", "xdsl", "uai"] {
        let stored = Network::load(format!("tests/stored/2-convert/garden.{ending}")).unwrap();
        assert_eq!(stored.variables().len(), 3);
        for (then, now) in stored.variables().iter().zip(original.variables()) {
            let entries = |network: &Network, own| network.table(own).unwrap().iter().copied().collect::<Vec<f64>>();
            assert_close(&entries(&stored, then), &entries(&original, now), 1e-15, ending);
        }
    }
    for ending in ["xml", "net", "xdsl"] {
        let stored = Network::load(format!("tests/stored/2-convert/oil.{ending}")).unwrap();
        let mut evidence = Evidence::new(&stored);
        let answer = bnquery::query("Result=closed", evidence.observe("Test", "yes").unwrap(), &Options::default());
        assert_close(&answer.unwrap().posterior, &[0.24, 0.76], 1e-12, ending);
    }
}
