//! What the codes of an input picture mean.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Xyz;
use super::algebra::{Matrix, Vector, apply, cross, dot, scaled, sum};
use crate::frame::Depth;

/// The white of every input space, at Y = 1.
pub const D65: Xyz = [0.3127 / 0.3290, 1.0, (1.0 - 0.3127 - 0.3290) / 0.3290];

/// The slope of the sRGB curve's straight foot.
pub const SRGB_FOOT: f64 = 1.0 / 12.92;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Space {
    #[default]
    Srgb,
    DisplayP3,
    Bt2020,
}

impl Space {
    /// As a profile spells it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Srgb => "srgb",
            Self::DisplayP3 => "display-p3",
            Self::Bt2020 => "bt2020",
        }
    }

    /// The chromaticities of red, green and blue.
    pub const fn primaries_xy(self) -> [[f64; 2]; 3] {
        match self {
            Self::Srgb => [[0.640, 0.330], [0.300, 0.600], [0.150, 0.060]],
            Self::DisplayP3 => [[0.680, 0.320], [0.265, 0.690], [0.150, 0.060]],
            Self::Bt2020 => [[0.708, 0.292], [0.170, 0.797], [0.131, 0.046]],
        }
    }

    /// A pixel's colour, with white at Y = 1.
    pub fn to_xyz(self, pixel: u32, depth: Depth) -> Xyz {
        let level = |code| f64::from(code) / f64::from(depth.max());
        self.rgb_to_xyz(depth.split(pixel).map(|code| self.linear(level(code))))
    }

    /// The light of a channel at `level`, both from 0 to 1.
    pub fn linear(self, level: f64) -> f64 {
        match self {
            Self::Bt2020 => level.powf(2.4),
            _ if level <= 0.04045 => level * SRGB_FOOT,
            _ => ((level + 0.055) / 1.055).powf(2.4),
        }
    }

    /// From linear red, green and blue.
    pub fn rgb_to_xyz(self, rgb: Vector) -> Xyz {
        let primaries = self.primaries();
        sum((0..3).map(|c| scaled(primaries[c], rgb[c])))
    }

    /// To linear red, green and blue, which are negative for a colour outside the space.
    pub fn xyz_to_rgb(self, xyz: Xyz) -> Vector {
        apply(&self.xyz_matrix(), xyz)
    }

    /// The luminances of red, green and blue.
    pub fn luma(self) -> Vector {
        self.primaries().map(|primary| primary[1])
    }

    /// Each channel is blind to the other two primaries, and reads 1 for white.
    fn xyz_matrix(self) -> Matrix {
        let [r, g, b] = self.chromaticities();
        [cross(g, b), cross(b, r), cross(r, g)].map(|row| scaled(row, 1.0 / dot(row, D65)))
    }

    fn primaries(self) -> [Xyz; 3] {
        let (rows, chromaticities) = (self.xyz_matrix(), self.chromaticities());
        [0, 1, 2].map(|c| scaled(chromaticities[c], 1.0 / dot(rows[c], chromaticities[c])))
    }

    fn chromaticities(self) -> [Xyz; 3] {
        self.primaries_xy().map(|[x, y]| [x, y, 1.0 - x - y])
    }
}
