//! The liquid crystal: rows that are written one by one, and cells that take time to follow.

use crate::bus::Time;
use crate::color::{OpticalModel, Xyz};
use crate::frame::Size;
use crate::panel;
use crate::wire::Arrangement;

pub struct Glass {
    /// In cells.
    size: Size,
    pixels: Size,
    /// For each row of a pixel, which kind of cell lies in each column of the glass.
    kinds: Vec<Vec<u8>>,
    /// What each kind of cell passes at each code.
    passes: Vec<[f32; 256]>,
    time_constant: f64,
    codes: Vec<u8>,
    /// What each cell passed when its row last changed, and when that was.
    was: Vec<f32>,
    changed: Vec<f64>,
}

impl Glass {
    pub fn new(panel: &panel::Settings, optics: &OpticalModel) -> Self {
        let rows = if panel.layout == Arrangement::Quad { 2 } else { 1 };
        let kinds: Vec<u8> = panel
            .cells
            .chars()
            .filter_map(|c| optics.cells.name().find(c))
            .map(|i| i as u8)
            .collect();
        let size = Size::new(panel.width * kinds.len() / rows, panel.height * rows);
        let passes = |kind| {
            std::array::from_fn(|code| {
                optics.response.transmission(kind, code as f64 / 255.0) as f32
            })
        };
        Self {
            size,
            pixels: panel.size(),
            passes: (0..kinds.len()).map(passes).collect(),
            kinds: kinds.chunks(kinds.len() / rows).map(|row| row.repeat(panel.width)).collect(),
            time_constant: (panel.response_us * 1e-6 / 1000f64.ln()).max(1e-12),
            codes: vec![0; size.area()],
            was: vec![0.0; size.area()],
            changed: vec![0.0; size.height],
        }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// When a cell last got a new level.
    pub fn last_change(&self) -> Time {
        Time::from_secs_f64(self.changed.iter().copied().fold(0.0, f64::max))
    }

    /// Codes beyond the row's end are not bonded to anything.
    pub fn write_row(&mut self, row: usize, at: Time, codes: &[u8]) {
        let cells = row * self.size.width..(row + 1) * self.size.width;
        let (old, at) = (&mut self.codes[cells.clone()], at.as_secs_f64());
        if old.iter().zip(codes).all(|(old, new)| old == new) {
            return;
        }
        let left = ((self.changed[row] - at).min(0.0) / self.time_constant).exp() as f32;
        let kinds = &self.kinds[row % self.kinds.len()];
        for (((old, was), &new), &kind) in
            old.iter_mut().zip(&mut self.was[cells]).zip(codes).zip(kinds)
        {
            let target = self.passes[usize::from(kind)][usize::from(*old)];
            *was = target + (*was - target) * left;
            *old = new;
        }
        self.changed[row] = at;
    }

    /// The codes, in the core's order, and the XYZ of each pixel under a light that gives
    /// `primaries` through the open cells and is on from `from` to `to`.
    pub fn expose(&self, primaries: &[Xyz], from: Time, to: Time) -> (Vec<u8>, Vec<[f32; 3]>) {
        let (from, to, count) = (from.as_secs_f64(), to.as_secs_f64(), primaries.len());
        let primaries: Vec<_> = primaries.iter().map(|xyz| xyz.map(|value| value as f32)).collect();
        let mut codes = vec![0; self.pixels.area() * count];
        let mut picture = vec![[0.0; 3]; self.pixels.area()];
        let columns = count / self.kinds.len();
        for (row, &changed) in self.changed.iter().enumerate() {
            // The mean, over the flash, of how much of its way a cell has still to go.
            let decay = |moment: f64| ((changed - moment).min(0.0) / self.time_constant).exp();
            let unmoved =
                changed.clamp(from, to) - from + self.time_constant * (decay(from) - decay(to));
            let lag = if to > from { (unmoved / (to - from)) as f32 } else { 0.0 };
            let first = row / self.kinds.len() * self.pixels.width;
            for (x, kinds) in self.kinds[row % self.kinds.len()].chunks(columns).enumerate() {
                for (i, &kind) in kinds.iter().enumerate() {
                    let (cell, kind) = (row * self.size.width + x * columns + i, usize::from(kind));
                    let target = self.passes[kind][usize::from(self.codes[cell])];
                    let passed = target + (self.was[cell] - target) * lag;
                    codes[(first + x) * count + kind] = self.codes[cell];
                    for (sum, primary) in picture[first + x].iter_mut().zip(primaries[kind]) {
                        *sum += passed * primary;
                    }
                }
            }
        }
        (codes, picture)
    }
}
