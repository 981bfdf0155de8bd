//! What zigzag wiring saves and costs: line swing, and flicker.

use super::Drive;

/// Measures of one scan, with a cell's voltage taken as proportional to its code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Inversion {
    /// How far the data lines moved from row to row, over what true dot inversion would need.
    pub line_swing: f64,
    /// The positive cells' excess over the negative ones', as a share of all. The two polarities
    /// are never quite equally bright, so this much of the picture blinks at half the scan rate.
    pub flicker: f64,
}

fn signed(code: u8, positive: bool) -> f64 {
    if positive { f64::from(code) } else { -f64::from(code) }
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

impl Inversion {
    pub fn of(drive: &Drive) -> Self {
        let (width, height) = (drive.size.width, drive.size.height);
        let line = |y: usize, k: usize| {
            signed(drive.lines[y * (width + 1) + k], drive.line_positive[y] == k.is_multiple_of(2))
        };
        // A row whose first cell has the first line's polarity hangs on the left.
        let first_line =
            |y: usize| usize::from(drive.positive[y * width] != drive.line_positive[y]);
        let cell = |y: usize, x: usize| line(y, first_line(y) + x);
        let places = |from: usize, across: usize| {
            (from..height).flat_map(move |y| (0..across).map(move |x| (y, x)))
        };
        let zigzag: f64 =
            places(1, width + 1).map(|(y, k)| (line(y, k) - line(y - 1, k)).abs()).sum();
        let dot: f64 = places(1, width).map(|(y, x)| cell(y, x).abs() + cell(y - 1, x).abs()).sum();
        let excess: f64 = places(0, width).map(|(y, x)| cell(y, x)).sum();
        let total: f64 = places(0, width).map(|(y, x)| cell(y, x).abs()).sum();
        Self { line_swing: ratio(zigzag, dot), flicker: ratio(excess.abs(), total) }
    }
}

/// The flicker of a one-cell checker pattern on glass that changes side every `period` rows.
pub fn checker_flicker(period: usize) -> f64 {
    // The lit cells of a row all hang on lines of one polarity.
    let excess: f64 = (0..2 * period).map(|y| signed(1, (y + y / period).is_multiple_of(2))).sum();
    excess.abs() / (2 * period) as f64
}
