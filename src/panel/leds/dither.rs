//! Dither over time. A level of 3⅜ is sent as code 4 in three refreshes of every eight, and as 3 in
//! the others, so any eight in a row average to it exactly.

use super::LedWiring;

pub const PHASES: usize = 8;
/// In bit-reversed order, so that a half alternates at every refresh and a quarter at every other.
const THRESHOLDS: [u32; PHASES] = [0, 4, 2, 6, 1, 5, 3, 7];

pub struct Dither {
    cells: usize,
    top: u32,
    /// Levels are multiples of this: 1, or a whole code if nothing may move.
    step: u32,
    /// In eighths of a code.
    levels: Vec<u32>,
    /// Each pixel's phase. It differs by an odd number from its neighbours', across and down.
    offsets: Vec<u8>,
    refresh: usize,
}

impl Dither {
    pub fn new(wiring: &LedWiring, dithers: bool) -> Self {
        let (cells, area) = (wiring.settings.cells().count(), wiring.size().area());
        Self {
            cells,
            top: (1 << wiring.settings.chip.spec().bits) - 1,
            step: if dithers { 1 } else { PHASES as u32 },
            levels: vec![0; area * cells],
            offsets: (0..area)
                .map(|i| ((i % wiring.width + i / wiring.width * 3) % PHASES) as u8)
                .collect(),
            refresh: 0,
        }
    }

    /// Drives outside 0 to 1 are clamped, and NaN is dark.
    pub fn load(&mut self, drives: &[f32], gain: f32) {
        let steps = self.top * PHASES as u32 / self.step;
        let full = gain * steps as f32;
        for (levels, drives) in self.levels.chunks_mut(self.cells).zip(drives.chunks(self.cells)) {
            // With no W die, a dark grey's tint is set by its weakest die. So the others follow
            // that one's rounding, by up to a level.
            let weakest = drives.iter().fold(1.0, |least: f32, &drive| least.min(drive)) * full;
            let follows = self.cells == 3 && self.step == 1 && weakest >= 1.0;
            let error = if follows { weakest.round() / weakest - 1.0 } else { 0.0 };
            for (level, drive) in levels.iter_mut().zip(drives) {
                let wanted = drive * full + (drive * full * error).clamp(-1.0, 1.0);
                *level = ((wanted + 0.5) as u32).min(steps) * self.step;
            }
        }
    }

    pub fn is_moving(&self) -> bool {
        self.levels.iter().any(|level| level % PHASES as u32 != 0)
    }

    /// Each cell's index in its pixel, and its code in `refresh`.
    fn codes(&self, refresh: usize) -> impl Iterator<Item = (usize, u16)> {
        self.levels.chunks(self.cells).zip(&self.offsets).flat_map(move |(levels, &offset)| {
            let threshold = THRESHOLDS[(refresh + usize::from(offset)) % PHASES];
            levels.iter().map(move |level| ((level + threshold) / PHASES as u32) as u16).enumerate()
        })
    }

    /// The sum of the codes of `refresh`, as shares of full drive, each times its cell's weight.
    pub fn weigh(&self, refresh: usize, weights: &[f64]) -> f64 {
        let mut sums = [0u64; 5];
        self.codes(refresh).for_each(|(cell, code)| sums[cell] += u64::from(code));
        sums.iter().zip(weights).map(|(&sum, weight)| sum as f64 * weight).sum::<f64>()
            / f64::from(self.top)
    }

    pub fn next_codes(&mut self, out: &mut [u16]) {
        self.refresh = (self.refresh + 1) % PHASES;
        out.iter_mut().zip(self.codes(self.refresh)).for_each(|(out, (_, code))| *out = code);
    }
}
