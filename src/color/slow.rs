//! Liquid crystal that does not settle within a sub-frame.
//!
//! Time is counted in sub-frames. A row is written when the scan reaches it, and from then on each
//! cell's transmission moves towards its drive `u` as a first-order lag, with one time constant for
//! getting lighter and one for getting darker. The eye sees `t`, the mean transmission during each
//! flash, once the frame has repeated for a while.
//!
//! It is simplest in terms of the *states* `x`: the transmission at each write. With the *steps*
//! `d[s] = x[s + 1] − x[s]`, a cell follows `x[s] + d[s]·φ(time)`, where φ rises from 0 to 1 along
//! the curve for the sign of `d[s]`. So `t` and `u` are both linear in `x` and `|d|`, and with equal
//! constants `|d|` drops out.
//!
//! Say that a step is 80% done after one sub-frame, and that a row is flashed when φ is 0.5. The
//! states (0.9, 0.3, 0.3) show (0.6, 0.3, 0.6), and take the drives (0.15, 0.3, 1.05): just out of
//! reach. Equal drives show themselves on every row, whatever the constants are.

mod inverse;
mod light;

pub use self::inverse::{Inverse, blur};
pub use self::light::{blurred, input_error, trimmed};
use crate::frame::MAX_SUBFRAMES;

/// A value for each sub-frame of one cell.
pub type Series = [f64; MAX_SUBFRAMES];

/// The time from 10% to 90% of a first-order step, in time constants: ln 9.
pub const TEN_TO_NINETY: f64 = 2.197_224_577_336_22;

/// The cells' response, and where the flashes fall in it. Times are shares of a sub-frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SlowCells {
    pub subframes: usize,
    /// The time constants for getting lighter and darker.
    pub lighter: f64,
    pub darker: f64,
    pub scan: f64,
    /// Of the first band, from the start of the scan. Each band follows by its share of the scan.
    pub flash_start: f64,
    pub flash: f64,
    pub bands: usize,
    /// The distance past a band's edge over which its light falls by e, in band heights.
    pub spill: f64,
}

/// What one row shows: `t[s] = Σ state[j]·x[s + j] + skew[j]·|d[s + j]|`, round the frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Row {
    subframes: usize,
    state: Series,
    skew: Series,
    /// The share of its way to the drive that a cell goes in a sub-frame: lighter, darker.
    travel: [f64; 2],
}

impl SlowCells {
    /// Row `y` of `height`.
    pub fn row(&self, y: usize, height: usize) -> Row {
        let position = (y as f64 + 0.5) / height as f64;
        self.row_at(position, (position * self.bands as f64) as usize)
    }

    /// The row at `position`, from 0 at the top to 1. On a band's edge, `band` says which side.
    pub fn row_at(&self, position: f64, band: usize) -> Row {
        let (count, constants) = (self.subframes, [self.lighter, self.darker]);
        let travel = constants.map(|constant| -(-1.0 / constant).exp_m1());
        let mut row = Row { subframes: count, state: [0.0; _], skew: [0.0; _], travel };
        for other in 0..self.bands {
            let weight = self.share_from(other, position, band) / self.flash;
            if weight < 1e-6 {
                continue;
            }
            let start =
                self.flash_start + self.scan * (other as f64 / self.bands as f64 - position);
            // A flash is at most a sub-frame long, so it meets at most two of the row's writes.
            for write in [start.floor(), start.floor() + 1.0] {
                let [from, to] = [start, start + self.flash].map(|t| (t - write).clamp(0.0, 1.0));
                let [up, down] = [0, 1].map(|i| {
                    let left = |time: f64| constants[i] * (-time / constants[i]).exp();
                    weight * (to - from - left(from) + left(to)) / travel[i]
                });
                let j = (write as isize).rem_euclid(count as isize) as usize;
                row.state[j] += weight * (to - from) - (up + down) / 2.0;
                row.state[(j + 1) % count] += (up + down) / 2.0;
                row.skew[j] += (up - down) / 2.0;
            }
        }
        row
    }

    /// The share of a row's light that comes from band `other`. The shares add up to 1.
    fn share_from(&self, other: usize, position: f64, band: usize) -> f64 {
        let from_below_edge = |edge: usize| {
            let distance = (position * self.bands as f64 - edge as f64).abs();
            let spilt = if self.spill > 0.0 { 0.5 * (-distance / self.spill).exp() } else { 0.0 };
            match edge {
                0 => 1.0,
                _ if edge == self.bands => 0.0,
                _ if edge <= band => 1.0 - spilt,
                _ => spilt,
            }
        };
        from_below_edge(other) - from_below_edge(other + 1)
    }

    /// About `count` rows from top to bottom, with both edges of every band.
    pub fn rows(self, count: usize) -> impl Iterator<Item = Row> + Clone {
        let steps = count.div_ceil(self.bands);
        (0..self.bands * (steps + 1)).map(move |i| {
            let (band, step) = (i / (steps + 1), i % (steps + 1));
            self.row_at((band as f64 + step as f64 / steps as f64) / self.bands as f64, band)
        })
    }

    /// The rows' [depth](Row::depth), as a mean in which the poor rows count most.
    pub fn typical_depth(&self) -> f64 {
        let rows = self.rows(24);
        let total: f64 = rows.clone().map(|row| row.depth().max(1e-6).powi(-4)).sum();
        (total / rows.count() as f64).powf(-0.25)
    }

    pub fn mean_depth(&self) -> f64 {
        let rows = self.rows(24);
        rows.clone().map(|row| row.depth()).sum::<f64>() / rows.count() as f64
    }

    /// The greatest share of their contrast at which every row can show every pattern of open and
    /// closed sub-frames.
    pub fn shared_depth(&self) -> f64 {
        let count = self.subframes;
        let of_row = |row: Row| {
            let inverse = Inverse::new(&row, None, 1.0);
            let of_pattern = |bits: usize| {
                let wanted: Series = std::array::from_fn(|s| (bits >> s & 1) as f64);
                let mean = f64::from(bits.count_ones()) / count as f64;
                let drives = inverse.drives(&wanted);
                let shown = row.shown(&drives);
                // Near a row that cannot tell two sub-frames apart, the inverse is no true one.
                let is_true = (0..count).all(|s| (shown[s] - wanted[s]).abs() < 0.05);
                let room = |u: &f64| (mean / (mean - u)).max((1.0 - mean) / (u - mean));
                drives[..count].iter().map(room).fold(f64::from(is_true), f64::min)
            };
            (1..1 << (count - 1))
                .flat_map(|bits| [bits, bits ^ ((1 << count) - 1)])
                .map(of_pattern)
                .fold(1.0, f64::min)
        };
        self.rows(48).map(of_row).fold(1.0, f64::min)
    }
}

impl Row {
    /// The transmission at each write, once `drives` have repeated for a while.
    pub fn states(&self, drives: &Series) -> Series {
        let count = self.subframes;
        let mut states = [drives[..count].iter().sum::<f64>() / count as f64; MAX_SUBFRAMES];
        // Newton's method on the state that a whole frame leads back to. Each round settles at
        // least one of the steps' signs.
        for _ in 0..=count + 1 {
            let (mut state, mut kept) = (states[0], 1.0);
            for s in 0..count {
                states[s] = state;
                let travel = self.travel[usize::from(drives[s] < state)];
                state += (drives[s] - state) * travel;
                kept *= 1.0 - travel;
            }
            if (state - states[0]).abs() < 1e-9 {
                break;
            }
            states[0] += (state - states[0]) / (1.0 - kept);
        }
        states
    }

    /// The mean transmission during each flash.
    pub fn shown(&self, drives: &Series) -> Series {
        let (count, x) = (self.subframes, self.states(drives));
        let mut shown = [0.0; MAX_SUBFRAMES];
        for k in 0..count {
            let step = (x[(k + 1) % count] - x[k]).abs();
            for (s, shown) in shown[..count].iter_mut().enumerate() {
                let j = if k < s { k + count - s } else { k - s };
                *shown += self.state[j] * x[k] + self.skew[j] * step;
            }
        }
        shown
    }

    /// The depth of modulation: how pure the flashes keep one open sub-frame, and one closed one.
    /// It is 1 for cells that settle at once, and 0 if every flash sees the same.
    pub fn depth(&self) -> f64 {
        let count = self.subframes as f64;
        let shares = |first: f64| {
            let shown =
                self.shown(&std::array::from_fn(|s| if s == 0 { first } else { 1.0 - first }));
            let total: f64 = shown.iter().sum();
            shown.into_iter().take(self.subframes).map(move |value| count * value / total)
        };
        let open = (shares(1.0).fold(0.0, f64::max) - 1.0) / (count - 1.0);
        (open + 1.0 - shares(0.0).fold(1.0, f64::min)) / 2.0
    }
}
