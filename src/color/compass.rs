//! A compass search, in steps that can be spread over frames: turn each knob down and up for as
//! long as that pays, then take finer strides.

/// What is searched for its least cost.
pub trait Landscape {
    type Point: Copy;
    /// The sizes of a turn, coarsest first.
    const STRIDES: &'static [f32];

    fn knobs(&self) -> usize;
    /// `point` with a knob turned `up` or down by `stride`, or `None` if it is at its end.
    fn turned(
        &self,
        point: &Self::Point,
        knob: usize,
        stride: f32,
        up: bool,
    ) -> Option<Self::Point>;
    fn cost(&mut self, point: &Self::Point) -> f32;
}

#[derive(Debug, Clone)]
pub struct Search<P> {
    best: P,
    cost: Option<f32>,
    stride: usize,
    /// Twice the knob, plus 1 for up.
    turn: usize,
    failures: usize,
    is_done: bool,
}

impl<P: Copy> Search<P> {
    pub fn from(start: P) -> Self {
        Self { best: start, cost: None, stride: 0, turn: 0, failures: 0, is_done: false }
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    pub fn best(&self) -> P {
        self.best
    }

    /// Rates at most `steps` points.
    pub fn advance<L: Landscape<Point = P>>(&mut self, mut steps: usize, landscape: &mut L) {
        let turns = 2 * landscape.knobs();
        while steps > 0 && !self.is_done {
            if self.failures >= turns {
                self.stride += 1;
                self.failures = 0;
                self.is_done = self.stride == L::STRIDES.len();
                continue;
            }
            let cost = *self.cost.get_or_insert_with(|| landscape.cost(&self.best));
            let (knob, up) = (self.turn / 2, self.turn % 2 == 1);
            if let Some(point) = landscape.turned(&self.best, knob, L::STRIDES[self.stride], up) {
                steps -= 1;
                let new_cost = landscape.cost(&point);
                if new_cost < 0.999 * cost {
                    self.best = point;
                    self.cost = Some(new_cost);
                    self.failures = 0;
                    continue;
                }
            }
            self.turn = (self.turn + 1) % turns;
            self.failures += 1;
        }
    }
}
