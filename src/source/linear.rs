//! Scaling by area in linear light, for panels with so few pixels that each covers much detail.
//!
//! Half white and half black is then half of the light, code 188, and not code 128.

use std::sync::LazyLock;

use super::resample::Axis;
use crate::frame::Depth;

/// sRGB's curve, from IEC 61966-2-1. Other inputs' are near enough to it for weighing.
fn decode(level: f32) -> f32 {
    if level <= 0.04045 { level / 12.92 } else { ((level + 0.055) / 1.055).powf(2.4) }
}

fn encode(light: f32) -> f32 {
    if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

/// The light of each 8-bit code, and of each 10-bit one.
static LIGHT: LazyLock<[[f32; 1024]; 2]> = LazyLock::new(|| {
    [255.0, 1023.0].map(|top| std::array::from_fn(|code| decode(code as f32 / top)))
});

#[derive(Debug, Default)]
pub(super) struct LinearScaler {
    axes: [Axis; 2],
    row: Vec<u32>,
    /// Red, green, blue and alpha of each source column.
    sums: Vec<[f32; 4]>,
}

impl LinearScaler {
    pub fn begin(&mut self, axes: [Axis; 2]) {
        self.row.resize(axes[0].source.len(), 0);
        self.sums.resize(axes[0].source.len(), [0.0; 4]);
        self.axes = axes;
    }

    /// Makes output row `y`. `read` gives the source columns of a source row, as RGB.
    pub fn row(
        &mut self,
        y: usize,
        depth: Depth,
        out: &mut [u32],
        mut read: impl FnMut(usize, &mut [u32]),
    ) {
        let (light, alpha_at) = (&LIGHT[usize::from(depth == Depth::Ten)], 3 * depth.bits());
        self.sums.fill([0.0; 4]);
        for (row, share) in self.axes[1].shares(y) {
            read(self.axes[1].source.start + row, &mut self.row);
            for (sum, &word) in self.sums.iter_mut().zip(&self.row) {
                let [r, g, b] = depth.split(word).map(|code| light[code as usize % 1024]);
                let pixel = [r, g, b, (word >> alpha_at) as f32];
                *sum = std::array::from_fn(|c| sum[c] + pixel[c] * share);
            }
        }
        for (x, word) in out.iter_mut().enumerate() {
            let add = |sum: [f32; 4], (column, share): (usize, f32)| {
                std::array::from_fn(|c| sum[c] + self.sums[column][c] * share)
            };
            let [r, g, b, alpha] = self.axes[0].shares(x).fold([0.0; 4], add);
            let codes =
                [r, g, b].map(|light| (encode(light.min(1.0)) * depth.max() as f32 + 0.5) as u32);
            *word = depth.join(codes) | ((alpha + 0.5) as u32) << alpha_at;
        }
    }
}
