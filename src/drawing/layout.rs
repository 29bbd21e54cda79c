//! Where the boxes and arcs go: where the file has them, moved apart, or else in layers.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, Ranker};

pub(super) type Point = [f64; 2];

/// The least room between two boxes.
const GAP: Point = [18.0, 26.0];
/// Saved positions are stretched by up to this, and any boxes that still collide are moved one by one.
const MOST_STRETCH: f64 = 3.0;
/// Beyond so many boxes, the best layers are too slow to find.
const MOST_FOR_SIMPLEX: usize = 300;
/// An arc gets a bend in each layer that it passes. Beyond so many bends, the longest arcs are drawn straight.
const MOST_BENDS: usize = 2500;
/// The layout recurses along paths.
const STACK_BYTES: usize = 256 << 20;

#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub centre: Point,
    pub size: Point,
}

pub(super) struct Layout {
    pub frames: Vec<Frame>,
    /// For each link, from the edge of one box to the edge of the other.
    pub routes: Vec<Vec<Point>>,
}

impl Frame {
    fn collides_with(&self, other: &Self) -> bool {
        (0..2).all(|axis| (self.centre[axis] - other.centre[axis]).abs() < self.reach(other, axis) - 0.01)
    }

    /// How far apart the centres must be along an axis.
    fn reach(&self, other: &Self, axis: usize) -> f64 {
        (self.size[axis] + other.size[axis]) / 2.0 + GAP[axis]
    }

    /// Where the line from the centre to `target` leaves the box.
    fn exit_towards(&self, target: Point) -> Point {
        let way = [0, 1].map(|axis| target[axis] - self.centre[axis]);
        let share = (0..2).map(|axis| self.size[axis] / 2.0 / way[axis].abs().max(1e-9)).fold(1.0, f64::min);
        [0, 1].map(|axis| self.centre[axis] + share * way[axis])
    }
}

impl Layout {
    /// `links` are pairs of places in `sizes`, and form no cycle.
    pub fn new(sizes: &[Point], saved: Option<Vec<Point>>, links: &[(usize, usize)]) -> Self {
        let (frames, bends) = match saved.filter(|saved| is_a_picture(saved)) {
            Some(saved) => (moved_apart(sizes, &saved), vec![Vec::new(); links.len()]),
            None => in_layers(sizes, links),
        };
        let route = |(&(from, to), bends): (&(usize, usize), Vec<Point>)| {
            let start = frames[from].exit_towards(bends.first().copied().unwrap_or(frames[to].centre));
            let end = frames[to].exit_towards(bends.last().copied().unwrap_or(frames[from].centre));
            [start].into_iter().chain(bends).chain([end]).collect()
        };
        Self { routes: links.iter().zip(bends).map(route).collect(), frames }
    }

    /// The corners of the least rectangle around everything.
    pub fn bounds(&self) -> [Point; 2] {
        let corners =
            |frame: &Frame| [-0.5, 0.5].map(|side| [0, 1].map(|axis| frame.centre[axis] + side * frame.size[axis]));
        let mut low = [f64::INFINITY; 2];
        let mut high = [f64::NEG_INFINITY; 2];
        for point in self.frames.iter().flat_map(corners).chain(self.routes.iter().flatten().copied()) {
            for axis in 0..2 {
                low[axis] = low[axis].min(point[axis]);
                high[axis] = high[axis].max(point[axis]);
            }
        }
        [low, high]
    }
}

/// Programs that save no layout put all boxes in one place, or in a row.
fn is_a_picture(saved: &[Point]) -> bool {
    let mut places: Vec<[i64; 2]> = saved.iter().map(|point| point.map(|value| value as i64)).collect();
    places.sort_unstable();
    places.dedup();
    let is_in_line = saved.len() > 5 && (0..2).any(|axis| places.iter().all(|place| place[axis] == places[0][axis]));
    4 * places.len() > 3 * saved.len() && !is_in_line
}

fn moved_apart(sizes: &[Point], saved: &[Point]) -> Vec<Frame> {
    let stretched = |by: Point| -> Vec<Frame> {
        saved
            .iter()
            .zip(sizes)
            .map(|(place, &size)| Frame { centre: [place[0] * by[0], place[1] * by[1]], size })
            .collect()
    };
    let collisions = |frames: &[Frame]| {
        (0..frames.len()).filter(|&own| frames[..own].iter().any(|other| other.collides_with(&frames[own]))).count()
    };
    let steps = [1.0, 1.2, 1.4, 1.7, 2.0, 2.4, MOST_STRETCH];
    let mut stretches: Vec<Point> = steps.iter().flat_map(|&x| steps.map(|y| [x, y])).collect();
    stretches.sort_by(|a, b| (a[0] * a[1]).total_cmp(&(b[0] * b[1])));
    let least = stretches.into_iter().find(|&by| collisions(&stretched(by)) <= sizes.len() / 10);
    let mut placed: Vec<Frame> = Vec::with_capacity(sizes.len());
    for frame in stretched(least.unwrap_or([MOST_STRETCH; 2])) {
        placed.push(nearest_free_place(frame, &placed));
    }
    placed
}

/// Slides the box in each of four directions until it is clear, and takes the shortest slide.
fn nearest_free_place(frame: Frame, placed: &[Frame]) -> Frame {
    let slide = |(axis, sign): (usize, f64)| {
        let mut moved = frame;
        while let Some(other) = placed.iter().find(|other| other.collides_with(&moved)) {
            moved.centre[axis] = other.centre[axis] + sign * moved.reach(other, axis);
        }
        moved
    };
    let distance = |moved: &Frame| (0..2).map(|axis| (moved.centre[axis] - frame.centre[axis]).abs()).sum::<f64>();
    let slides = [(0, 1.0), (1, 1.0), (0, -1.0), (1, -1.0)].map(slide);
    slides.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(frame)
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
    let mut ready: Vec<usize> = (0..count).filter(|&own| waiting[own] == 0).collect();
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

/// The boxes, and each link's bends.
fn in_layers(sizes: &[Point], links: &[(usize, usize)]) -> (Vec<Frame>, Vec<Vec<Point>>) {
    let laid_out = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, || by_dagre(sizes, links)).ok()?.join().ok()
    });
    // Failing that, the boxes all start in one place.
    let (centres, bends) = laid_out.unwrap_or_else(|| (vec![[0.0; 2]; sizes.len()], vec![Vec::new(); links.len()]));
    let mut frames: Vec<Frame> = Vec::with_capacity(sizes.len());
    for (centre, &size) in centres.into_iter().zip(sizes) {
        frames.push(nearest_free_place(Frame { centre, size }, &frames));
    }
    (frames, bends)
}

fn by_dagre(sizes: &[Point], links: &[(usize, usize)]) -> (Vec<Point>, Vec<Vec<Point>>) {
    let mut graph = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for (index, &[width, height]) in sizes.iter().enumerate() {
        graph.set_node(index.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
    let mut shortest_first: Vec<_> = spans(sizes.len(), links).into_iter().zip(links).collect();
    shortest_first.sort_by_key(|&(span, _)| span);
    let mut bends = 0;
    for (span, (from, to)) in shortest_first {
        bends += span;
        if bends > MOST_BENDS {
            break;
        }
        graph.set_edge(from.to_string(), to.to_string(), Some(EdgeLabel::default()), None);
    }
    let ranker = if sizes.len() <= MOST_FOR_SIMPLEX { Ranker::NetworkSimplex } else { Ranker::TightTree };
    let options =
        LayoutOptions { nodesep: GAP[0], edgesep: 8.0, ranksep: 2.0 * GAP[1], ranker, ..LayoutOptions::default() };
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
    ((0..sizes.len()).map(centre).collect(), links.iter().map(bends_of).collect())
}
