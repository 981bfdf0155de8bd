//! The profile's own model of a flat field, fitted to any readings.
//!
//! XYZ = Σ through[c] × (leak + (1 − leak) × curve[c](drive[c])). A curve is a line of straight pieces
//! in log-log, and its bends are penalised, so where readings are few it is a power law. The fit is
//! Gauss-Newton on about the ΔE00 of each reading, reweighted so that it minimises the errors' mean,
//! and so that a reading far from the rest counts for nothing.

use std::array::from_fn;

use super::samples::Sample;
use crate::color::algebra::{
    Matrix, Vector, apply, dot, length, plus, scaled, solve_in_place, sum,
};
use crate::color::metrics::{delta_e, lab};
use crate::color::{D65, Xyz};

/// The drives at which a curve has a value of its own. At 1 it is 1.
const KNOTS: [f64; 16] =
    [0.02, 0.045, 0.08, 0.12, 0.17, 0.23, 0.3, 0.38, 0.46, 0.55, 0.64, 0.73, 0.81, 0.88, 0.94, 1.0];
const FREE: usize = KNOTS.len() - 1;
/// A cell's parameters: its XYZ, and then the logarithm of its curve at each free knot.
const EACH: usize = 3 + FREE;
/// The ΔE00 of one reading that is as bad as a change of 1 in a curve's exponent.
const STIFFNESS: f64 = 1.2;
/// The error from which a reading loses its say.
const OUTLYING: f64 = 4.0;
const ROUNDS: usize = 30;

#[derive(Debug, Clone)]
pub struct Model {
    /// [`EACH`] for each cell, and then the leak. XYZ is in shares of `white`.
    parameters: Vec<f64>,
    /// About what all cells give together: the eye's white for these readings.
    white: Xyz,
}

/// The two knots around `drive`, and the weight of the second. Below the first, the line goes on.
fn between(drive: f64) -> (usize, f64) {
    let below = KNOTS.partition_point(|&knot| knot < drive).clamp(1, FREE) - 1;
    (below, (drive / KNOTS[below]).ln() / (KNOTS[below + 1] / KNOTS[below]).ln())
}

impl Model {
    pub fn fit(samples: &[&Sample]) -> Self {
        // LEDs are linear, and liquid crystal has a gamma of about 2.2.
        let [linear, bent] = [1.0, 2.2].map(|gamma| Self::power_law(samples, gamma));
        let mut model = if linear.cost(samples) < bent.cost(samples) { linear } else { bent };
        let (mut damping, mut cost) = (1e-3, model.cost(samples));
        for _ in 0..ROUNDS {
            let tried = model.step(samples, damping);
            match tried.cost(samples) {
                new if new < cost => (model, cost, damping) = (tried, new, damping / 4.0),
                _ => damping *= 10.0,
            }
        }
        model
    }

    /// The best with one exponent for all curves, by least absolute errors in XYZ.
    fn power_law(samples: &[&Sample], gamma: f64) -> Self {
        let count = samples[0].drives.len();
        let mut through = vec![[0.0; 3]; count];
        for round in 0..12 {
            let (mut left, mut right) = (vec![vec![0.0; count]; count], vec![[0.0; 3]; count]);
            for sample in samples {
                let opened: Vec<_> = sample.drives.iter().map(|drive| drive.powf(gamma)).collect();
                let off = plus(
                    sample.xyz,
                    -1.0,
                    sum(through.iter().zip(&opened).map(|(&xyz, &t)| scaled(xyz, t))),
                );
                let scale = length(sum(through.iter().copied()));
                let weight =
                    if round == 0 { 1.0 } else { scale / (length(off) + 1e-3 * scale + 1e-12) };
                for (a, &t) in opened.iter().enumerate() {
                    left[a]
                        .iter_mut()
                        .zip(&opened)
                        .for_each(|(sum, other)| *sum += weight * t * other);
                    right[a] = plus(right[a], weight * t, sample.xyz);
                }
            }
            (0..count).for_each(|a| left[a][a] += 1e-9);
            solve_in_place(&mut left, &mut right);
            through = right;
        }
        let total = sum(through.iter().copied());
        let white = total.map(|value| value.max(0.05 * length(total)).max(1e-9));
        let cell = |xyz: &Xyz| {
            let shares: Xyz = from_fn(|i| (xyz[i] / white[i]).max(0.0));
            shares.into_iter().chain(KNOTS[..FREE].iter().map(|knot| gamma * knot.ln()))
        };
        Self { parameters: through.iter().flat_map(cell).chain([5e-4]).collect(), white }
    }

    fn cells(&self) -> usize {
        self.parameters.len() / EACH
    }

    pub fn leak(&self) -> f64 {
        self.parameters[self.cells() * EACH]
    }

    fn share(&self, cell: usize) -> Vector {
        from_fn(|i| self.parameters[cell * EACH + i])
    }

    /// The light through `cell` when it is open, in the readings' unit.
    pub fn through(&self, cell: usize) -> Xyz {
        from_fn(|i| self.share(cell)[i] * self.white[i])
    }

    fn log_at(&self, cell: usize, knot: usize) -> f64 {
        if knot < FREE { self.parameters[cell * EACH + 3 + knot] } else { 0.0 }
    }

    pub fn curve(&self, cell: usize, drive: f64) -> f64 {
        if drive <= 0.0 {
            return 0.0;
        }
        let (knot, part) = between(drive);
        (self.log_at(cell, knot) * (1.0 - part) + self.log_at(cell, knot + 1) * part).exp()
    }

    /// Relative to D65, as [`lab`] wants it.
    fn predict(&self, drives: &[f64]) -> Xyz {
        let lit = |(cell, &drive): (usize, &f64)| {
            scaled(self.share(cell), self.leak() + (1.0 - self.leak()) * self.curve(cell, drive))
        };
        let total = sum(drives.iter().enumerate().map(lit));
        from_fn(|i| total[i] * D65[i])
    }

    fn read(&self, sample: &Sample) -> Xyz {
        from_fn(|i| sample.xyz[i] / self.white[i] * D65[i])
    }

    /// The ΔE00 between a reading and what the model expects, against the display's own white.
    pub fn error(&self, sample: &Sample) -> f64 {
        delta_e(self.read(sample), self.predict(&sample.drives))
    }

    /// Each change of a curve's exponent, as weights on its parameters.
    fn bends(&self) -> impl Iterator<Item = [(usize, f64); 3]> {
        let bend = |cell: usize, knot: usize| {
            let [low, high] = [knot - 1, knot].map(|k| STIFFNESS / (KNOTS[k + 1] / KNOTS[k]).ln());
            let at = cell * EACH + 3 + knot;
            [(at - 1, low), (at, -low - high), (at + 1, if knot + 1 < FREE { high } else { 0.0 })]
        };
        (0..self.cells()).flat_map(move |cell| (1..FREE).map(move |knot| bend(cell, knot)))
    }

    fn value(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(i, weight)| weight * self.parameters[i]).sum()
    }

    /// Its slope, over the error, is the weight in [`Self::step`].
    fn cost(&self, samples: &[&Sample]) -> f64 {
        let of = |sample: &&Sample| {
            let error = length(residual(self.read(sample))(self.predict(&sample.drives)));
            OUTLYING * (error.hypot(0.2) / OUTLYING).atan()
        };
        samples.iter().map(of).sum::<f64>()
            + self.bends().map(|bend| self.value(&bend).powi(2) / 2.0).sum::<f64>()
    }

    /// One step of Levenberg-Marquardt.
    fn step(&self, samples: &[&Sample], damping: f64) -> Self {
        let count = self.parameters.len();
        let (mut left, mut right) = (vec![vec![0.0; count]; count], vec![[0.0]; count]);
        for sample in samples {
            let (of, predicted) = (residual(self.read(sample)), self.predict(&sample.drives));
            let off = of(predicted);
            let by_axis: Matrix = from_fn(|i| {
                scaled(
                    plus(of(from_fn(|j| predicted[j] + 1e-6 * f64::from(i == j))), -1.0, off),
                    1e6 * D65[i],
                )
            });
            let slopes: Matrix = from_fn(|row| from_fn(|i| by_axis[i][row]));
            let error = length(off).hypot(0.2);
            let weight = 1.0 / (error * (1.0 + (error / OUTLYING).powi(2)));
            let terms: Vec<_> = self
                .slopes(&sample.drives)
                .map(|(i, change)| (i, apply(&slopes, change)))
                .collect();
            for &(i, a) in &terms {
                right[i][0] -= weight * dot(a, off);
                terms.iter().for_each(|&(j, b)| left[i][j] += weight * dot(a, b));
            }
        }
        for bend in self.bends() {
            for (i, a) in bend {
                right[i][0] -= a * self.value(&bend);
                bend.iter().for_each(|&(j, b)| left[i][j] += a * b);
            }
        }
        for i in 0..count {
            // Light and leak that are at 0 and want to be less stay out of the step.
            let is_pinned = i % EACH < 3 && self.parameters[i] == 0.0 && right[i][0] < 0.0;
            left[i][i] = left[i][i] * (1.0 + damping) + if is_pinned { 1e15 } else { 1e-6 };
        }
        solve_in_place(&mut left, &mut right);
        let mut parameters: Vec<_> =
            self.parameters.iter().zip(right).map(|(old, [change])| old + change).collect();
        for cell in parameters.chunks_mut(EACH) {
            let (light, logs) = cell.split_at_mut(cell.len().min(3));
            light.iter_mut().for_each(|value| *value = value.max(0.0));
            // A curve never falls, and it does reach 0.
            let mut above: f64 = 0.0;
            for (knot, log) in logs.iter_mut().enumerate().rev() {
                above = log.min(above - if knot == 0 { 0.3 } else { 0.0 });
                *log = above;
            }
        }
        parameters[count - 1] = parameters[count - 1].min(0.5);
        Self { parameters, white: self.white }
    }

    /// What each parameter does to the prediction for `drives`, in shares of white.
    fn slopes(&self, drives: &[f64]) -> impl Iterator<Item = (usize, Vector)> {
        let leak = self.leak();
        let of_cell = move |(cell, &drive): (usize, &f64)| {
            let (curve, (knot, part)) = (self.curve(cell, drive), between(drive.max(1e-9)));
            let axis = move |i: usize| {
                (cell * EACH + i, from_fn(|j| f64::from(i == j) * (leak + (1.0 - leak) * curve)))
            };
            let log = move |(knot, weight): (usize, f64)| {
                (cell * EACH + 3 + knot, scaled(self.share(cell), (1.0 - leak) * curve * weight))
            };
            let knots =
                [(knot, 1.0 - part), (knot + 1, part)].into_iter().filter(|&(knot, _)| knot < FREE);
            (0..3)
                .map(axis)
                .chain(knots.map(log))
                .chain([(self.cells() * EACH, scaled(self.share(cell), 1.0 - curve))])
        };
        drives.iter().enumerate().flat_map(of_cell)
    }
}

/// A colour's difference from `read` in lightness, chroma and hue, weighted as ΔE00 weighs them there.
fn residual(read: Xyz) -> impl Fn(Xyz) -> Vector {
    let own @ [l, a, b] = lab(read);
    let stretch = 1.5 - 0.5 * (1.0 + (25.0 / a.hypot(b).max(1e-3)).powi(7)).powf(-0.5);
    let (chroma, (sin, cos)) = ((a * stretch).hypot(b), b.atan2(a * stretch).sin_cos());
    let for_lightness = 1.0 + 0.015 * (l - 50.0).powi(2) / (20.0 + (l - 50.0).powi(2)).sqrt();
    move |xyz| {
        let [l, a, b] = plus(lab(xyz), -1.0, own);
        let a = a * stretch;
        [
            l / for_lightness,
            (a * cos + b * sin) / (1.0 + 0.045 * chroma),
            (b * cos - a * sin) / (1.0 + 0.015 * chroma),
        ]
    }
}
