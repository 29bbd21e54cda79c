//! A layered layout by dagre, turned and squeezed to suit a page.

use std::collections::BTreeMap;

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, Ranker};

use super::{Frame, GAP, Layout, Point};

/// Beyond so many boxes, the best layers are too slow to find.
const MOST_FOR_SIMPLEX: usize = 300;
/// An arc gets a bend in each layer that it passes. dagre's time goes by the bends and the boxes, so beyond so many
/// bends, less some for each box, the longest arcs are drawn straight.
const MOST_BENDS: usize = 2900;
const BENDS_PER_BOX: usize = 2;
/// dagre recurses along paths.
const STACK_BYTES: usize = 256 << 20;
const BEND_ROOM: f64 = 8.0;
/// Layers follow each other downwards, unless that makes the picture this many times as wide as it is high.
const WIDEST_SHAPE: f64 = 2.5;
/// dagre keeps long arcs straight at any cost in room. A picture with less of its area in boxes is squeezed.
const LEAST_FILL: f64 = 0.2;

/// Layers run along x, and follow each other along y.
struct Layers {
    centres: Vec<Point>,
    /// For each link.
    bends: Vec<Vec<Point>>,
}

pub(crate) fn in_layers(sizes: &[Point], links: &[(usize, usize)]) -> Option<Layout> {
    let layers = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, || by_dagre(sizes, links)).ok()?.join().ok()
    })?;
    let downwards = layers.fitted(sizes, 2.0 * GAP[1], links);
    let [low, high] = downwards.bounds();
    if high[0] - low[0] <= WIDEST_SHAPE * (high[1] - low[1]).max(500.0) {
        return Some(downwards);
    }
    let turned_sizes: Vec<Point> = sizes.iter().map(|&[width, height]| [height, width]).collect();
    let mut sideways = layers.fitted(&turned_sizes, 4.0 * GAP[1], links);
    for frame in &mut sideways.frames {
        frame.centre.reverse();
        frame.size.reverse();
    }
    for point in sideways.routes.iter_mut().flatten() {
        point.reverse();
    }
    Some(sideways)
}

/// For each link, how many layers it passes if every box stands as low as its children allow.
fn spans(count: usize, links: &[(usize, usize)]) -> Vec<usize> {
    let mut parents = vec![Vec::new(); count];
    let mut waiting = vec![0_usize; count];
    for &(from, to) in links {
        parents[to].push(from);
        waiting[from] += 1;
    }
    let mut heights = vec![0; count];
    let mut ready: Vec<usize> = (0..count).filter(|&vertex| waiting[vertex] == 0).collect();
    while let Some(child) = ready.pop() {
        for &parent in &parents[child] {
            heights[parent] = heights[parent].max(heights[child] + 1);
            waiting[parent] -= 1;
            if waiting[parent] == 0 {
                ready.push(parent);
            }
        }
    }
    links.iter().map(|&(from, to)| heights[from] - heights[to] - 1).collect()
}

fn by_dagre(sizes: &[Point], links: &[(usize, usize)]) -> Layers {
    let mut graph = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for (index, &[width, height]) in sizes.iter().enumerate() {
        graph.set_node(index.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
    let mut shortest_first: Vec<_> = spans(sizes.len(), links).into_iter().zip(links).collect();
    shortest_first.sort_by_key(|&(span, _)| span);
    let room = MOST_BENDS.saturating_sub(BENDS_PER_BOX * sizes.len());
    let mut bends = 0;
    for (span, (from, to)) in shortest_first {
        bends += span;
        if bends > room {
            break;
        }
        graph.set_edge(from.to_string(), to.to_string(), Some(EdgeLabel::default()), None);
    }
    let ranker = if sizes.len() <= MOST_FOR_SIMPLEX { Ranker::NetworkSimplex } else { Ranker::TightTree };
    let options = LayoutOptions { nodesep: GAP[0], edgesep: BEND_ROOM, ranker, ..LayoutOptions::default() };
    dagre::layout(&mut graph, Some(options));

    let centre =
        |index: usize| graph.node(&index.to_string()).and_then(|node| Some([node.x?, node.y?])).unwrap_or_default();
    let bends_of = |(from, to): &(usize, usize)| match graph
        .edge(&from.to_string(), &to.to_string(), None)
        .map(|edge| &edge.points[..])
    {
        Some([_, bends @ .., _]) => bends.iter().map(|point| [point.x, point.y]).collect(),
        _ => Vec::new(),
    };
    Layers { centres: (0..sizes.len()).map(centre).collect(), bends: links.iter().map(bends_of).collect() }
}

/// A box or a bend in its layer.
struct Item<'a> {
    place: &'a mut Point,
    size: Point,
}

/// Moves the items as little as keeps them apart and in order, by pooling neighbours that collide.
fn spread(layer: &mut [Item], squeeze: f64) {
    layer.sort_by(|a, b| a.place[0].total_cmp(&b.place[0]));
    // Each item's offset if all were packed tight. A run of items is then placed by one number, its mean shift.
    let mut packed = Vec::with_capacity(layer.len());
    let mut end = 0.0;
    let mut runs: Vec<(f64, usize)> = Vec::new();
    for item in layer.iter() {
        packed.push(end + item.size[0] / 2.0);
        let mut run = (squeeze * item.place[0] - (end + item.size[0] / 2.0), 1);
        end += item.size[0];
        while let Some((shift, count)) = runs.pop_if(|earlier| earlier.0 > run.0) {
            run = ((shift * count as f64 + run.0 * run.1 as f64) / (count + run.1) as f64, count + run.1);
        }
        runs.push(run);
    }
    let shifts = runs.into_iter().flat_map(|(shift, count)| std::iter::repeat_n(shift, count));
    for ((item, packed), shift) in layer.iter_mut().zip(packed).zip(shifts) {
        item.place[0] = packed + shift;
    }
}

impl Layers {
    /// The same layers in the same order, for boxes of these sizes and with so much room between two layers.
    fn fitted(&self, sizes: &[Point], room: f64, links: &[(usize, usize)]) -> Layout {
        let mut centres = self.centres.clone();
        let key = |point: &Point| point[1].round() as i64;
        let mut layers: BTreeMap<i64, Vec<Item>> = BTreeMap::new();
        for (place, &[width, height]) in centres.iter_mut().zip(sizes) {
            layers.entry(key(place)).or_default().push(Item { place, size: [width + GAP[0], height] });
        }
        // Bends between two layers are dropped: the curves are made from the layers' edges.
        let mut bends = self.bends.clone();
        for bend_points in &mut bends {
            bend_points.retain(|bend| layers.contains_key(&key(bend)));
        }
        for place in bends.iter_mut().flatten() {
            layers.entry(key(place)).or_default().push(Item { place, size: [BEND_ROOM, 0.0] });
        }
        let thickness = |layer: &[Item]| layer.iter().map(|item| item.size[1]).fold(0.0, f64::max);
        let sides = || self.centres.iter().map(|centre| centre[0]);
        let width = sides().fold(0.0, f64::max) - sides().fold(f64::INFINITY, f64::min);
        let height: f64 = layers.values().map(|layer| thickness(layer) + room).sum();
        let fill = sizes.iter().map(|size| size[0] * size[1]).sum::<f64>() / (width * height).max(1.0);
        let mut edge = 0.0;
        let mut thicknesses = BTreeMap::new();
        for layer in layers.values_mut() {
            spread(layer, (fill / LEAST_FILL).min(1.0));
            let extent = thickness(layer);
            for item in layer.iter_mut() {
                item.place[1] = edge + extent / 2.0;
            }
            thicknesses.insert(key(&[0.0, edge + extent / 2.0]), extent);
            edge += extent + room;
        }
        let frames: Vec<Frame> = centres.into_iter().zip(sizes).map(|(centre, &size)| Frame { centre, size }).collect();
        let half_thickness = |point: &Point| thicknesses[&key(point)] / 2.0;
        let route = |(&(from, to), bends): (&(usize, usize), Vec<Point>)| {
            route([frames[from], frames[to]], &bends, &half_thickness)
        };
        Layout { routes: links.iter().zip(bends).map(route).collect(), frames }
    }
}

/// An arc crosses each layer straight, and changes sides only between layers, so that it passes behind no box.
fn route([from, to]: [Frame; 2], bends: &[Point], half_thickness: &dyn Fn(&Point) -> f64) -> Vec<Point> {
    const STUB: f64 = 16.0;
    let sign = if to.centre[1] < from.centre[1] { -1.0 } else { 1.0 };
    // Arcs fan out along the side of a box, towards where they go.
    let port = |frame: Frame, towards: Point, side: f64| {
        let lean = (towards[0] - frame.centre[0]) / ((towards[0] - frame.centre[0]).abs() + 250.0);
        let across = frame.centre[0] + 0.45 * frame.size[0] * lean;
        [frame.size[1] / 2.0, half_thickness(&frame.centre) + STUB]
            .map(|reach| [across, frame.centre[1] + side * reach])
    };
    let mut route = port(from, bends.first().copied().unwrap_or(to.centre), sign).to_vec();
    for bend in bends {
        route.extend([-sign, sign].map(|side| [bend[0], bend[1] + side * (half_thickness(bend) + STUB / 2.0)]));
    }
    route.extend(port(to, bends.last().copied().unwrap_or(from.centre), -sign).into_iter().rev());
    route
}
