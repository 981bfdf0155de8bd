//! Sorts flashes into frames. Nothing on the bus says which sub-frame a flash is, so it is told by
//! the emitters that it lit.

use super::{Drive, Seen};
use crate::bus::Time;
use crate::frame::{CellFrame, Cells, Light, MAX_EMITTERS, Size};

/// The glass under one flash, or through one scan that got none.
pub struct Exposure {
    pub codes: Vec<u8>,
    pub picture: Vec<[f32; 3]>,
    pub drive: Option<Drive>,
    pub light: [f32; MAX_EMITTERS],
    pub ended: Time,
}

pub struct Sorter {
    /// Each sub-frame's emitters.
    subframes: Vec<Vec<usize>>,
    shuffled: bool,
    size: Size,
    cells: Cells,
    lit: Vec<(usize, Exposure)>,
    dark: Vec<Exposure>,
}

impl Sorter {
    pub fn new(subframes: Vec<Vec<usize>>, shuffled: bool, size: Size, cells: Cells) -> Self {
        Self { subframes, shuffled, size, cells, lit: Vec::new(), dark: Vec::new() }
    }

    /// Gives a frame if this completes one, or shows that the one before is over.
    pub fn add(&mut self, exposure: Exposure) -> Option<Seen> {
        let mut finished = None;
        if exposure.light.iter().all(|&share| share == 0.0) {
            self.dark.push(exposure);
        } else {
            let label = self.label(&exposure).unwrap_or_else(|| {
                finished = self.finish();
                self.label(&exposure).unwrap_or(0)
            });
            // Whatever came before the first sub-frame is the tail of a frame that we joined late.
            if label == 0 && !self.shuffled {
                self.lit = Vec::new();
                self.dark = Vec::new();
            }
            self.lit.push((label, exposure));
        }
        if self.lit.len() + self.dark.len() == self.subframes.len() {
            self.finish()
        } else {
            finished
        }
    }

    /// The free sub-frame that has all the lit emitters: the next in turn, or else the closest fit.
    /// If no sub-frame has them all, the wiring is wrong and any free one will do.
    fn label(&self, exposure: &Exposure) -> Option<usize> {
        let lit = (0..MAX_EMITTERS).filter(|&emitter| exposure.light[emitter] > 0.0);
        let fits = |&s: &usize| lit.clone().all(|emitter| self.subframes[s].contains(&emitter));
        let any_fits = (0..self.subframes.len()).any(|s| fits(&s));
        let in_turn = (!self.shuffled).then_some(self.lit.len() + self.dark.len());
        (0..self.subframes.len())
            .filter(|s| self.lit.iter().all(|(taken, _)| taken != s) && (fits(s) || !any_fits))
            .min_by_key(|&s| (Some(s) != in_turn, self.subframes[s].len()))
    }

    fn finish(&mut self) -> Option<Seen> {
        let (lit, dark) = (std::mem::take(&mut self.lit), std::mem::take(&mut self.dark));
        (lit.len() + dark.len() > 0).then(|| self.frame_of(lit, dark))
    }

    /// A frame of one dark exposure.
    pub fn only(&self, dark: Exposure) -> Seen {
        self.frame_of(Vec::new(), vec![dark])
    }

    /// A sub-frame that was never seen gets no light, and the cells of the one before.
    fn frame_of(&self, lit: Vec<(usize, Exposure)>, dark: Vec<Exposure>) -> Seen {
        let order: Vec<_> = lit.iter().map(|(label, _)| *label).collect();
        let unlit = (0..self.subframes.len()).filter(|s| !order.contains(s));
        let mut all: Vec<_> = lit.into_iter().chain(unlit.zip(dark)).collect();
        all.sort_by_key(|(label, _)| *label);
        let ended = all.iter().map(|(_, exposure)| exposure.ended).max().unwrap_or_default();
        let Self { size, cells, .. } = *self;
        let (subframes, light) = (self.subframes.len(), Light::default());
        let frame = CellFrame { size, cells, subframes, codes: Vec::new(), light };
        let mut seen = Seen { frame, pictures: Vec::new(), drives: Vec::new(), order, ended };
        for subframe in 0..self.subframes.len() {
            let nearest = all.iter().rposition(|(label, _)| *label <= subframe).unwrap_or(0);
            let (label, exposure) = &mut all[nearest];
            seen.frame.codes.extend(&exposure.codes);
            seen.drives.extend(exposure.drive.clone());
            if *label == subframe {
                seen.frame.light[subframe] = exposure.light;
                seen.pictures.push(std::mem::take(&mut exposure.picture));
            } else {
                seen.pictures.push(vec![[0.0; 3]; self.size.area()]);
            }
        }
        seen
    }
}
