//! The picture, read back as XML.

use std::collections::HashMap;

use bnquery::{Evidence, Network, NetworkBuilder, Options};
use quick_xml::events::Event;

use crate::support::assert_close;
use crate::support::command::Folder;
use crate::support::networks::Case;

/// A variable's box.
#[derive(Debug, Default)]
pub struct Drawn {
    tip: String,
    corner: [f64; 2],
    size: [f64; 2],
    shares: Vec<f64>,
}

fn boxes(svg: &str) -> Vec<Drawn> {
    let mut reader = quick_xml::Reader::from_str(svg);
    let mut found: Vec<Drawn> = Vec::new();
    loop {
        let tag = match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return found,
            _ => continue,
        };
        let attributes: HashMap<String, String> =
            tag.attributes().map(Result::unwrap).map(|own| (own.key.0.to_owned(), own.value.into_owned())).collect();
        let number = |key: &str| attributes[key].parse::<f64>().unwrap();
        match attributes.get("class").map(String::as_str) {
            Some("node") => {
                let (left, top) = attributes["transform"]["translate(".len()..].split_once(' ').unwrap();
                let corner = [left, top.trim_end_matches(')')].map(|own| own.parse().unwrap());
                found.push(Drawn { corner, ..Drawn::default() });
            }
            Some("box") => found.last_mut().unwrap().size = [number("width"), number("height")],
            Some("share") => found.last_mut().unwrap().shares.push(number("data-share")),
            _ if tag.name().0 == "title" => {
                let tip = reader.read_text(tag.name()).unwrap();
                found.last_mut().unwrap().tip = quick_xml::escape::unescape(&tip).unwrap().into_owned();
            }
            _ => {}
        }
    }
}

fn picture(query: Option<&str>, evidence: &Evidence) -> String {
    bnquery::draw(query, evidence, &Options::default()).unwrap().svg
}

#[track_caller]
pub fn assert_no_boxes_overlap(network: &Network) -> Vec<Drawn> {
    let boxes = boxes(&picture(None, &Evidence::new(network)));
    assert_eq!(boxes.len(), network.variables().len());
    for (index, a) in boxes.iter().enumerate() {
        for b in &boxes[..index] {
            let is_apart = |axis: usize| {
                a.corner[axis] >= b.corner[axis] + b.size[axis] || b.corner[axis] >= a.corner[axis] + a.size[axis]
            };
            assert!(is_apart(0) || is_apart(1), "{a:?} and {b:?}");
        }
    }
    boxes
}

/// Unconnected variables, each at its place.
fn placed(places: &[[i32; 2]]) -> Network {
    let mut text = "net {}\n".to_owned();
    for (index, [x, y]) in places.iter().enumerate() {
        text += &format!("node v{index} {{ states = (\"a\" \"b\"); position = ({x} {y}); }}\n");
        text += &format!("potential (v{index}) {{ data = (0.5 0.5); }}\n");
    }
    Network::from_bytes(text.as_bytes()).unwrap()
}

#[test]
fn no_boxes_overlap_in_the_shipped_networks_and_random_ones() {
    for name in ["asia", "alarm", "win95pts", "andes"] {
        assert_no_boxes_overlap(&Network::load(format!("networks/{name}.bif")).unwrap());
    }
    for name in ["garden.dne", "garden.xdsl", "garden.uai"] {
        assert_no_boxes_overlap(&Network::load(format!("tests/samples/{name}")).unwrap());
    }
    let unrolling = bnquery::LoadOptions::default().slices(Some(3));
    assert_no_boxes_overlap(&unrolling.load("tests/samples/weather.xdsl").unwrap());
    for seed in 0..100 {
        assert_no_boxes_overlap(&Case::small(seed).network());
    }
}

#[test]
fn long_foreign_and_marked_up_names_stay_text_and_apart() {
    let long = "W".repeat(400);
    let names = [
        &long,
        "降水量と土壌の水分の関係について",
        "Вероятность осадков",
        "احتمال المطر",
        "<b a=\"1\">&amp;</svg>",
        "🌧🌧🌧",
    ];
    let mut builder = NetworkBuilder::new();
    builder.add("root", &names, &[], vec![1.0 / 6.0; 6]);
    for name in names {
        builder.add(name, &[name, "no"], &["root"], vec![0.5; 12]);
    }
    let boxes = assert_no_boxes_overlap(&builder.build().unwrap());
    assert_eq!(Vec::from_iter(boxes[1..].iter().map(|own| own.tip.as_str())), names);
    assert!(boxes[2].size[0] > 12.0 * names[1].chars().count() as f64, "each of these letters is an em wide");
}

#[test]
fn saved_positions_are_kept_or_moved_apart() {
    let roomy = assert_no_boxes_overlap(&placed(&[[700, 0], [0, 0], [300, 0]]));
    assert_close(&[0, 2].map(|own| roomy[own].corner[0] - roomy[1].corner[0]), &[700.0, 300.0], 0.1, "as saved");
    let crowded = Vec::from_iter((0..40).map(|index| [index * 7 % 50, index * 3]));
    assert_no_boxes_overlap(&placed(&crowded));
    assert_no_boxes_overlap(&placed(&[[5, 5]; 10]));
}

#[test]
fn the_bars_are_the_posteriors_and_findings_are_marked() {
    let folder = Folder::new();
    let case = "--net networks/asia.bif --evidence examples/asia.json --do tub=no";
    folder.run(&format!("bnquery draw {case} --out asia.svg")).exits(0);
    let expected = folder.run(&format!("bnquery marginals {case} --format json")).json();
    let boxes = boxes(&folder.read("asia.svg"));
    for (drawn, (name, posterior)) in boxes.iter().zip(expected["posteriors"].as_object().unwrap()) {
        let shares = Vec::from_iter(posterior.as_object().unwrap().values().map(|share| share.as_f64().unwrap()));
        assert_close(&drawn.shares, &shares, 1e-12, name);
    }
    let tips = Vec::from_iter(boxes.iter().map(|own| own.tip.as_str()));
    assert_eq!(tips[..3], ["asia", "tub – set from outside", "smoke – observed"]);
    assert_eq!(tips[6], "xray – soft finding");
}

#[test]
fn a_query_keeps_what_is_nearest_and_says_what_is_left_out() {
    let mut builder = NetworkBuilder::new();
    builder.add("v0", &["a", "b"], &[], vec![0.5, 0.5]);
    for index in 1..100 {
        builder.add(&format!("v{index}"), &["a", "b"], &[&format!("v{}", index - 1)], vec![0.9, 0.1, 0.2, 0.8]);
    }
    let chain = builder.build().unwrap();
    let svg = picture(Some("v59"), &Evidence::new(&chain));
    let shown = Vec::from_iter(boxes(&svg).into_iter().map(|own| own.tip));
    assert_eq!(shown, Vec::from_iter((30..60).map(|index| format!("v{index}"))));
    assert!(svg.contains("30 that bear on v59 from further away, and 40 that have no bearing"), "{svg}");
}

#[test]
fn the_picture_in_the_docs_is_what_draw_writes() {
    let folder = Folder::new();
    folder.run("bnquery draw --net networks/asia.bif --given smoke=yes --given xray=yes --out asia.svg").exits(0);
    let [drawn, shown] =
        [folder.read("asia.svg"), std::fs::read_to_string("docs/asia.svg").unwrap()].map(|svg| boxes(&svg));
    assert_eq!(drawn.len(), shown.len());
    for (drawn, shown) in drawn.iter().zip(&shown) {
        assert_eq!((drawn.corner, drawn.size), (shown.corner, shown.size), "run `make picture`");
        assert_close(&drawn.shares, &shown.shares, 1e-12, &drawn.tip);
    }
}
