//! The linear programme for one node: its colour, with the least light from the extras.
//!
//! From node to node only the colour changes. An optimum has three primaries partly open and the rest
//! closed or fully open, and the same *pattern* is optimal for every colour that it can make. So
//! the solver is called only when no known pattern fits, for about one node in ten.

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::{MAX_PRIMARIES, Model};
use crate::color::algebra::{
    Matrix, Vector, apply, coordinates_in, dot, length, plus, scaled, sum,
};
use crate::color::zonotope::Zonotope;
use crate::{Error, Result};

/// The price of missing the colour, which leaking cells can make unavoidable.
const MISS: f64 = 1e4;
/// The loss of brightness that is as bad as a unit of added white.
const PALENESS: f64 = 50.0;
/// How far inside the gamut a node is solved. On the surface fewer than three primaries are partly open.
const INSET: f64 = 1e-5;

pub struct Programme<'a> {
    solid: &'a Zonotope,
    black: Vector,
    variables: Vec<Variable>,
    patterns: Vec<Pattern>,
}

struct Variable {
    /// The primary, if it is an extra.
    extra: Option<usize>,
    colour: Vector,
    price: f64,
}

struct Pattern {
    values: Vec<f64>,
    /// The variables that are partly open, and how much of each makes a colour.
    partial: [usize; 3],
    matrix: Matrix,
    /// The colour of the others.
    fixed: Vector,
}

impl<'a> Programme<'a> {
    pub fn new(model: &Model, solid: &'a Zonotope) -> Self {
        let primary = |primary: usize| {
            let colour = model.full[primary];
            let extra = model.basis.primaries().all(|own| own != primary).then_some(primary);
            // Deep blue has little luminance, yet breaks up visibly. The primary's number breaks ties.
            let light = dot(model.space.luma(), colour) + 0.1 * length(colour);
            let price = extra.map_or(0.0, |primary| light * (1.0 + 1e-3 * primary as f64));
            Variable { extra, colour, price }
        };
        let miss = |i: usize| {
            let mut colour = [0.0; 3];
            colour[i / 2] = [1.0, -1.0][i % 2];
            Variable { extra: None, colour, price: MISS }
        };
        let live = model.useful_primaries().map(primary);
        let variables = live.chain((0..6).map(miss)).collect();
        Self { solid, black: model.black(sum(model.full)), variables, patterns: Vec::new() }
    }

    /// The transmission of each extra. A colour out of the cone is whitened, as the kernel will do
    /// it. One that is too bright is solved as bright as it can be and scaled up, so that its
    /// darker shades come out right.
    pub fn least_extras(&mut self, colour: Vector) -> Result<[f32; MAX_PRIMARIES]> {
        let mut extras = [0.0; MAX_PRIMARIES];
        if self.variables.iter().all(|variable| variable.extra.is_none()) {
            return Ok(extras);
        }
        // The edge of the cone may be a sliver that only feeble cells reach, with bright colours
        // a shade paler. Then it is better to solve for those.
        let edge = self.solid.whitened(colour, [1.0; 3]);
        let (mut colour, mut dimming, mut best) = (edge, 0.0, f64::MIN);
        for white in [INSET, 0.001, 0.002, 0.004, 0.008] {
            let paler = plus(edge, white, [1.0; 3]);
            let room = (self.solid.headroom(paler) * (1.0 - INSET)).clamp(0.05, 1.0);
            if room - PALENESS * white > best {
                colour = paler;
                dimming = room;
                best = room - PALENESS * white;
            }
            if room > 0.99 {
                break;
            }
        }
        let target = plus(scaled(colour, dimming), -1.0, self.black);
        let values = match self.patterns.iter().rev().find_map(|pattern| pattern.fit(target)) {
            Some(values) => values,
            None => self.solve(target)?,
        };
        for (variable, value) in self.variables.iter().zip(values) {
            if let Some(primary) = variable.extra.filter(|_| value > 1e-4) {
                extras[primary] = (value / dimming) as f32;
            }
        }
        Ok(extras)
    }

    fn solve(&mut self, target: Vector) -> Result<Vec<f64>> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let ids: Vec<_> =
            self.variables.iter().map(|v| problem.add_var(v.price, (0.0, 1.0))).collect();
        for (c, wanted) in target.into_iter().enumerate() {
            let terms = ids.iter().zip(&self.variables).map(|(&id, v)| (id, v.colour[c]));
            problem.add_constraint(terms, ComparisonOp::Eq, wanted);
        }
        let solution = problem.solve().ok().and_then(|outcome| outcome.into_solution().ok());
        let solution = solution.ok_or_else(|| {
            Error::key(
                "color.method",
                "`exact` cannot solve these optics; look for two emitters that are \
                 nearly the same, or one that is nearly dead",
            )
        })?;
        let values: Vec<f64> = ids.iter().map(|&id| solution.var_value(id)).collect();
        self.patterns.extend(Pattern::of(&self.variables, &values));
        Ok(values)
    }
}

impl Pattern {
    fn of(variables: &[Variable], values: &[f64]) -> Option<Self> {
        let all = 0..values.len();
        let partial = all.clone().filter(|&i| (1e-9..1.0 - 1e-9).contains(&values[i]));
        let partial: [usize; 3] = partial.collect::<Vec<_>>().try_into().ok()?;
        let others = all.filter(|i| !partial.contains(i));
        Some(Self {
            values: values.to_vec(),
            partial,
            matrix: coordinates_in(partial.map(|i| variables[i].colour))?,
            fixed: sum(others.map(|i| scaled(variables[i].colour, values[i]))),
        })
    }

    fn fit(&self, target: Vector) -> Option<Vec<f64>> {
        let amounts = apply(&self.matrix, plus(target, -1.0, self.fixed));
        amounts.iter().all(|amount| (0.0..=1.0).contains(amount)).then(|| {
            let mut values = self.values.clone();
            self.partial.iter().zip(amounts).for_each(|(&i, amount)| values[i] = amount);
            values
        })
    }
}
