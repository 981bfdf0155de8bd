//! Touch calibration: where the targets are, and the matrix that five taps on them give.

use crate::frame::{PictureBuf, Size};
use crate::{Error, Result};

/// As shares of the unrotated glass. They are far enough in to be on a round screen too.
pub const TARGETS: [[f64; 2]; 5] = [[0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8], [0.5, 0.5]];
/// Three taps would fix the matrix. With five, one that misses by a finger's width leaves this much.
const MOST_RESIDUAL: f64 = 0.04;

/// A white cross on black, centred on `target`.
pub fn target_picture(size: Size, target: [f64; 2]) -> PictureBuf {
    let arm = size.width.min(size.height) as f64 / 12.0;
    PictureBuf::from_fn(size, |x, y| {
        let across = (x as f64 + 0.5 - target[0] * size.width as f64).abs();
        let down = (y as f64 + 0.5 - target[1] * size.height as f64).abs();
        [if across.max(down) <= arm.max(1.0) && across.min(down) <= 1.0 { 255 } else { 0 }; 3]
    })
}

/// The `input.touch_matrix` that takes each tap nearest to its target, by least squares.
pub fn touch_matrix(taps: [[f64; 2]; 5]) -> Result<[f64; 6]> {
    let mean =
        |points: [[f64; 2]; 5]| [0, 1].map(|i| points.iter().map(|p| p[i]).sum::<f64>() / 5.0);
    let (tap_mean, target_mean) = (mean(taps), mean(TARGETS));
    let with = |axis: usize, other: &dyn Fn(usize) -> f64| {
        (0..5).map(|n| (taps[n][axis] - tap_mean[axis]) * other(n)).sum::<f64>()
    };
    let [xx, xy, yy] =
        [(0, 0), (0, 1), (1, 1)].map(|(a, b)| with(a, &|n| taps[n][b] - tap_mean[b]));
    let determinant = xx * yy - xy * xy;
    let rows = [0, 1].map(|i| {
        let [u, v] = [0, 1].map(|axis| with(axis, &|n| TARGETS[n][i] - target_mean[i]));
        let (a, b) = ((u * yy - v * xy) / determinant, (v * xx - u * xy) / determinant);
        [a, b, target_mean[i] - a * tap_mean[0] - b * tap_mean[1]]
    });
    let fits = |(tap, target): (&[f64; 2], [f64; 2])| {
        let [x, y] = rows.map(|[a, b, c]| a * tap[0] + b * tap[1] + c);
        (x - target[0]).hypot(y - target[1]) <= MOST_RESIDUAL
    };
    if !taps.iter().zip(TARGETS).all(fits) {
        return Err(Error::failure(
            "the taps do not lie as the crosses do, so one must have missed; nothing was written. Try \
             again, with a stylus if you have one",
        ));
    }
    Ok(std::array::from_fn(|i| (rows[i / 3][i % 3] * 1e4).round() / 1e4 + 0.0))
}
