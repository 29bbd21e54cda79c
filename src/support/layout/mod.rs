//! Where the boxes and arcs go: where the file has them, moved apart.

mod layers;

pub(crate) use layers::in_layers;

pub(crate) type Point = [f64; 2];

/// The least room between two boxes.
pub(crate) const GAP: Point = [18.0, 26.0];
/// Saved positions are stretched by up to this, and any boxes that still collide are moved one by one.
const MOST_STRETCH: f64 = 3.0;
/// Among more boxes than this, arcs stay straight.
const MOST_AVOIDED: usize = 100;
/// A bend is tried at so many distances on each side, so far apart.
const BENDS: (usize, f64) = (8, 30.0);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub centre: Point,
    pub size: Point,
}

pub(crate) struct Layout {
    pub frames: Vec<Frame>,
    /// For each link, from the edge of one box to the edge of the other.
    pub routes: Vec<Vec<Point>>,
}

impl Frame {
    pub fn overlaps(&self, other: &Self) -> bool {
        (0..2).all(|axis| (self.centre[axis] - other.centre[axis]).abs() < self.reach(other, axis) - GAP[axis])
    }

    fn collides_with(&self, other: &Self) -> bool {
        (0..2).all(|axis| (self.centre[axis] - other.centre[axis]).abs() < self.reach(other, axis) - 0.01)
    }

    /// How far apart the centres must be along an axis.
    fn reach(&self, other: &Self, axis: usize) -> f64 {
        (self.size[axis] + other.size[axis]) / 2.0 + GAP[axis]
    }

    /// Whether the line between two points passes through the box or close by it.
    fn is_crossed(&self, from: Point, to: Point) -> bool {
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for axis in 0..2 {
            let reach = (self.size[axis] + GAP[axis]) / 2.0;
            let [one, other] =
                [-reach, reach].map(|side| (self.centre[axis] + side - from[axis]) / (to[axis] - from[axis]));
            (enters, leaves) = (enters.max(one.min(other)), leaves.min(one.max(other)));
        }
        enters < leaves
    }

    /// Where the line from the centre to `target` leaves the box.
    fn exit_towards(&self, target: Point) -> Point {
        let way = [0, 1].map(|axis| target[axis] - self.centre[axis]);
        let share = (0..2).map(|axis| self.size[axis] / 2.0 / way[axis].abs().max(1e-9)).fold(1.0, f64::min);
        [0, 1].map(|axis| self.centre[axis] + share * way[axis])
    }
}

impl Layout {
    /// `links` are pairs of places in `sizes`.
    pub fn from_saved(sizes: &[Point], saved: &[Point], links: &[(usize, usize)]) -> Self {
        Self::at_places(sizes, &stretched(sizes, saved), links)
    }

    /// Only a box that would collide with an earlier one is moved.
    pub fn at_places(sizes: &[Point], places: &[Point], links: &[(usize, usize)]) -> Self {
        let mut frames: Vec<Frame> = Vec::with_capacity(sizes.len());
        for (&centre, &size) in places.iter().zip(sizes) {
            frames.push(nearest_free_place(Frame { centre, size }, &frames));
        }
        let route = |&(from, to): &(usize, usize)| {
            let (start, end) = (frames[from], frames[to]);
            match (frames.len() <= MOST_AVOIDED).then(|| detour([from, to], &frames)).flatten() {
                Some(bend) => vec![start.exit_towards(bend), bend, end.exit_towards(bend)],
                None => vec![start.exit_towards(end.centre), end.exit_towards(start.centre)],
            }
        };
        Self { routes: links.iter().map(route).collect(), frames }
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

/// Returns a point by which an arc gets round the boxes in its way, since it would seem to start at them.
fn detour(ends: [usize; 2], frames: &[Frame]) -> Option<Point> {
    let [from, to] = ends.map(|end| frames[end].centre);
    let others = || (0..frames.len()).filter(|place| !ends.contains(place)).map(|place| &frames[place]);
    let is_clear = |from: Point, to: Point| !others().any(|frame| frame.is_crossed(from, to));
    if is_clear(from, to) {
        return None;
    }
    let across = [to[1] - from[1], from[0] - to[0]];
    let bend = |offset: f64| {
        [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0 + offset * across[axis] / across[0].hypot(across[1]))
    };
    let offsets = (1..=BENDS.0).flat_map(|step| [1.0, -1.0].map(|side| side * step as f64 * BENDS.1));
    offsets.map(bend).find(|&bend| is_clear(from, bend) && is_clear(bend, to))
}

/// Programs that save no layout put all boxes in one place, or in a row.
pub(crate) fn is_a_picture(saved: &[Point]) -> bool {
    let mut places: Vec<[i64; 2]> = saved.iter().map(|point| point.map(|value| value as i64)).collect();
    places.sort_unstable();
    places.dedup();
    let is_in_line = saved.len() > 5 && (0..2).any(|axis| places.iter().all(|place| place[axis] == places[0][axis]));
    4 * places.len() > 3 * saved.len() && !is_in_line
}

/// Returns the saved positions, stretched until few boxes collide.
fn stretched(sizes: &[Point], saved: &[Point]) -> Vec<Point> {
    let stretched = |by: Point| -> Vec<Frame> {
        saved
            .iter()
            .zip(sizes)
            .map(|(place, &size)| Frame { centre: [place[0] * by[0], place[1] * by[1]], size })
            .collect()
    };
    let collisions = |frames: &[Frame]| {
        (0..frames.len())
            .filter(|&index| frames[..index].iter().any(|other| other.collides_with(&frames[index])))
            .count()
    };
    let steps = [1.0, 1.2, 1.4, 1.7, 2.0, 2.4, MOST_STRETCH];
    let mut stretches: Vec<Point> = steps.iter().flat_map(|&x| steps.map(|y| [x, y])).collect();
    stretches.sort_by(|a, b| (a[0] * a[1]).total_cmp(&(b[0] * b[1])));
    let least = stretches.into_iter().find(|&by| collisions(&stretched(by)) <= sizes.len() / 10);
    stretched(least.unwrap_or([MOST_STRETCH; 2])).iter().map(|frame| frame.centre).collect()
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

#[cfg(test)]
mod tests {
    use super::Layout;

    #[test]
    fn an_arc_goes_round_a_box_in_its_way() {
        let layout =
            Layout::at_places(&[[150.0, 60.0]; 3], &[[0.0, 0.0], [210.0, 0.0], [420.0, 0.0]], &[(0, 2), (0, 1)]);
        assert!(layout.routes[0][1][1].abs() > 30.0);
        assert_eq!(layout.routes[1].len(), 2);
    }
}
