//! The liquid crystal: rows that are written one by one, and cells that take time to follow.

use std::collections::VecDeque;

use super::crystal::{CellModel, Crystal};
use crate::bus::Time;
use crate::color::{OpticalModel, Xyz};
use crate::frame::Size;
use crate::panel;
use crate::wire::Arrangement;

/// A scan is written whole when it starts, so a flash that runs across scans looks this far back.
const WRITES_KEPT: usize = 4;

/// A row's new codes.
#[derive(Clone)]
struct Write {
    at: f64,
    codes: Vec<u8>,
    /// What each cell passed when it began to follow them, and its time constant from there.
    from: Vec<(f32, f32)>,
}

pub struct Glass {
    /// In cells.
    size: Size,
    pixels: Size,
    /// For each row of a pixel, which kind of cell lies in each column of the glass.
    kinds: Vec<Vec<u8>>,
    /// What each kind of cell passes at each code.
    passes: Vec<[f32; 256]>,
    crystal: Crystal,
    /// For each row, oldest first.
    writes: Vec<VecDeque<Write>>,
    writes_kept: usize,
}

/// `of(constant)`, remembered for the last constant: along a row there are usually just two.
fn remembering(of: impl Fn(f64) -> f64) -> impl FnMut(f32, bool) -> f32 {
    let mut known = [(0.0, 0.0); 2];
    move |constant, lighter| {
        let known = &mut known[usize::from(lighter)];
        if known.0 != constant {
            *known = (constant, of(constant.into()) as f32);
        }
        known.1
    }
}

impl Glass {
    pub fn new(panel: &panel::Settings, optics: &OpticalModel, model: CellModel) -> Self {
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
        let crystal = Crystal::of(panel, model);
        let from = vec![(0.0, crystal.time_constant([0, 0], true)); size.width];
        let closed = Write { at: 0.0, codes: vec![0; size.width], from };
        Self {
            size,
            pixels: panel.size(),
            passes: (0..kinds.len()).map(passes).collect(),
            kinds: kinds.chunks(kinds.len() / rows).map(|row| row.repeat(panel.width)).collect(),
            crystal,
            writes: vec![[closed].into(); size.height],
            writes_kept: if optics.slow.is_some() { WRITES_KEPT } else { 1 },
        }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Whether flashes are meant to fall on rows that are being written.
    pub fn is_lit_while_scanned(&self) -> bool {
        self.writes_kept > 1
    }

    /// When a cell last got a new level.
    pub fn last_change(&self) -> Time {
        let newest = self.writes.iter().filter_map(|writes| Some(writes.back()?.at));
        Time::from_secs_f64(newest.fold(0.0, f64::max))
    }

    /// Codes beyond the row's end are not bonded to anything.
    pub fn write_row(&mut self, row: usize, at: Time, codes: &[u8]) {
        let (writes, at) = (&mut self.writes[row], at.as_secs_f64());
        let Some(last) =
            writes.back().filter(|last| last.codes.iter().zip(codes).any(|(old, new)| old != new))
        else {
            return;
        };
        let (mut write, since) = (Write { at, ..last.clone() }, (at - last.at).max(0.0));
        let mut left = remembering(|constant| (-since / constant).exp());
        let cells = write.codes.iter_mut().zip(&mut write.from);
        for (((code, (was, constant)), &new), &kind) in
            cells.zip(codes).zip(&self.kinds[row % self.kinds.len()])
        {
            let passes = &self.passes[usize::from(kind)];
            let target = passes[usize::from(*code)];
            *was = target + (*was - target) * left(*constant, target > *was);
            *constant = self.crystal.time_constant([*code, new], passes[usize::from(new)] > *was);
            *code = new;
        }
        if writes.len() == self.writes_kept {
            writes.pop_front();
        }
        writes.push_back(write);
    }

    /// Each cell of `row`: its place among the pixels, and its kind.
    fn cells(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let (first, kinds) =
            (row / self.kinds.len() * self.pixels.width, &self.kinds[row % self.kinds.len()]);
        let pixels = kinds.chunks(self.size.width / self.pixels.width).enumerate();
        pixels.flat_map(move |(x, kinds)| {
            kinds.iter().map(move |&kind| (first + x, usize::from(kind)))
        })
    }

    /// The codes that had been written by `moment`, in the core's order.
    pub fn codes(&self, moment: Time) -> Vec<u8> {
        let count = self.passes.len();
        let mut codes = vec![0; self.pixels.area() * count];
        for (row, writes) in self.writes.iter().enumerate() {
            let write =
                writes.iter().rfind(|write| write.at <= moment.as_secs_f64()).unwrap_or(&writes[0]);
            for ((pixel, kind), &code) in self.cells(row).zip(&write.codes) {
                codes[pixel * count + kind] = code;
            }
        }
        codes
    }

    /// A picture with no light.
    pub fn unlit(&self) -> Vec<[f32; 3]> {
        vec![[0.0; 3]; self.pixels.area()]
    }

    /// Adds to `picture` each pixel's XYZ under a light that gives `primaries` through the open cells
    /// and is on from `from` to `to`. `reach` is its share at a height, from 0 at the top to 1.
    pub fn expose(
        &self,
        picture: &mut [[f32; 3]],
        primaries: &[Xyz],
        (from, to): (Time, Time),
        reach: impl Fn(f64) -> f64,
    ) {
        // The cells follow late, which is as if the light came early.
        let [from, to] = [from, to].map(|time| time.as_secs_f64() - self.crystal.delay());
        for (row, writes) in self.writes.iter().enumerate() {
            let reach = reach(((row / self.kinds.len()) as f64 + 0.5) / self.pixels.height as f64);
            let primaries: Vec<_> =
                primaries.iter().map(|xyz| xyz.map(|value| (value * reach) as f32)).collect();
            for (i, write) in writes.iter().enumerate().filter(|_| reach > 1e-6) {
                let begin = if i == 0 { from } else { write.at.max(from) };
                let end = writes.get(i + 1).map_or(to, |next| next.at.min(to));
                if end <= begin {
                    continue;
                }
                let share = ((end - begin) / (to - from)) as f32;
                // The mean, over the flash, of how much of its way a cell has still to go.
                let mut lag = remembering(|constant| {
                    let decay = |moment: f64| ((write.at - moment).min(0.0) / constant).exp();
                    (write.at.clamp(begin, end) - begin + constant * (decay(begin) - decay(end)))
                        / (to - from)
                });
                let cells = write.codes.iter().zip(&write.from);
                for ((pixel, kind), (&code, &(was, constant))) in self.cells(row).zip(cells) {
                    let target = self.passes[kind][usize::from(code)];
                    let passed = target * share + (was - target) * lag(constant, target > was);
                    for (sum, primary) in picture[pixel].iter_mut().zip(primaries[kind]) {
                        *sum += passed * primary;
                    }
                }
            }
        }
    }
}
