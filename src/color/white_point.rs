//! The colour that input white is shown as.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::algebra::{Matrix, apply, coordinates_in, smoothstep};
use super::{D65, Xyz, black_body};

const KELVIN: std::ops::RangeInclusive<f64> = 1700.0..=25_000.0;
/// From XYZ to the cone responses of the Bradford transform, as ICC profiles use it.
const BRADFORD: Matrix =
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum WhitePoint {
    Kelvin(f64),
    Xy([f64; 2]),
}

impl WhitePoint {
    /// Why it cannot be a white, if so.
    pub fn fault(self) -> Option<String> {
        match self {
            Self::Kelvin(kelvin) => (!KELVIN.contains(&kelvin)).then(|| {
                format!("{kelvin} K is out of range; give {} to {}", KELVIN.start(), KELVIN.end())
            }),
            Self::Xy([x, y]) => {
                let is_pale = (0.2..=0.6).contains(&x) && (0.2..=0.5).contains(&y) && x + y < 0.98;
                (!is_pale)
                    .then(|| format!("x {x}, y {y} is far from any white; D65 is [0.3127, 0.329]"))
            }
        }
    }

    /// CIE daylight from 4000 K up, where it is defined, and a black body below.
    pub fn xy(self) -> [f64; 2] {
        let kelvin = match self {
            Self::Xy(xy) => return xy,
            Self::Kelvin(kelvin) => kelvin,
        };
        let cubic = |[a, b, c, d]: [f64; 4], t: f64| a + t * (b + t * (c + t * d));
        // CIE 15:2004, 3.1.
        let terms = if kelvin <= 7000.0 {
            [0.244_063, 0.099_11, 2.9678, -4.6070]
        } else {
            [0.237_04, 0.247_48, 1.9018, -2.0064]
        };
        let x = cubic(terms, 1e3 / kelvin);
        let daylight = [x, cubic([-0.275, 2.87, -3.0, 0.0], x)];
        let xyz = black_body(kelvin);
        let body = [0, 1].map(|i| xyz[i] / xyz.iter().sum::<f64>());
        let part = smoothstep(3500.0, 4000.0, kelvin);
        [0, 1].map(|i| body[i] + part * (daylight[i] - body[i]))
    }

    fn xyz(self) -> Xyz {
        let [x, y] = self.xy();
        [x / y, 1.0, (1.0 - x - y) / y]
    }

    /// What `colour` looks like to an eye that takes this for white, as a colour under D65.
    pub fn to_d65(self, colour: Xyz) -> Xyz {
        adapt(colour, self.xyz(), D65)
    }

    /// The other way.
    pub fn of_d65(self, colour: Xyz) -> Xyz {
        adapt(colour, D65, self.xyz())
    }
}

fn adapt(colour: Xyz, from: Xyz, to: Xyz) -> Xyz {
    let [cones, from, to] = [colour, from, to].map(|xyz| apply(&BRADFORD, xyz));
    let back = coordinates_in([0, 1, 2].map(|column| BRADFORD.map(|row| row[column])));
    back.map_or(colour, |back| apply(&back, [0, 1, 2].map(|i| cones[i] * to[i] / from[i])))
}

impl FromStr for WhitePoint {
    type Err = String;

    /// `5000`, `5000K`, `D50` or `0.31,0.33`.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().trim_matches(['[', ']']).to_lowercase();
        let numbers: Option<Vec<f64>> = text
            .trim_end_matches('k')
            .split(',')
            .map(|number| number.trim().parse().ok())
            .collect();
        let white = match (text.as_str(), numbers.as_deref()) {
            ("d50", _) => Self::Xy([0.3457, 0.3585]),
            ("d55", _) => Self::Xy([0.3324, 0.3474]),
            ("d65", _) => Self::Xy([0.3127, 0.3290]),
            ("d75", _) => Self::Xy([0.2990, 0.3149]),
            (_, Some(&[kelvin])) => Self::Kelvin(kelvin),
            (_, Some(&[x, y])) => Self::Xy([x, y]),
            _ => {
                return Err(
                    "give kelvin such as 5000, D65, or a chromaticity such as [0.31, 0.33]".into(),
                );
            }
        };
        white.fault().map_or(Ok(white), Err)
    }
}
