//! The ring that offers each frame's cells and light to other programs.
//!
//! Readers cannot write to it, so they cannot hold a slot. Each slot has a stamp instead, which is
//! 0 while the slot is being written: a copy is whole if the stamp is the same before and after.

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::fence;

use super::mapping::Mapping;
use super::{LATEST, PAGE, SLOTS, header};
use crate::Result;
use crate::frame::{Cells, Light, MAX_EMITTERS, MAX_SUBFRAMES, Size};

/// Offsets in a slot, after its stamp.
const LIGHT: usize = 64;
const NAMES: usize = 256;
const PLANES: usize = 512;
const NAME_BYTES: usize = 32;

#[derive(Debug)]
pub struct SubframeRing {
    mapping: Mapping,
    plane_bytes: usize,
    subframes: usize,
    slot_bytes: usize,
    latest: u32,
}

impl SubframeRing {
    pub fn create(
        path: impl AsRef<Path>,
        size: Size,
        cells: Cells,
        subframes: usize,
    ) -> Result<Self> {
        let plane_bytes = size.area() * cells.count();
        let slot_bytes = (PLANES + subframes * plane_bytes).next_multiple_of(PAGE);
        let fields = [size.width, size.height, cells.count(), subframes];
        let header = header(b"PRIMUXSF", slot_bytes, &fields);
        let mut mapping = Mapping::create(path.as_ref(), 0o640, header, PAGE + SLOTS * slot_bytes)?;
        mapping.publish()?;
        let latest = mapping.word(LATEST).load(SeqCst);
        Ok(Self { mapping, plane_bytes, subframes, slot_bytes, latest })
    }

    /// Lends `fill` the planes of the oldest slot, one for each sub-frame, and then publishes them.
    /// They hold an older frame, so `fill` must write every row.
    pub fn write<T>(
        &mut self,
        light: &Light,
        emitters: &[impl AsRef<str>],
        fill: impl FnOnce(&mut [&mut [u8]]) -> T,
    ) -> T {
        // If it cannot be mended, the frame goes to private memory, and the next one tries again.
        self.mapping.mend().ok();
        let slot = (self.latest % 4 + 1) % SLOTS as u32;
        self.latest = (self.latest & !3).checked_add(4).unwrap_or(4) | slot;
        let start = PAGE + slot as usize * self.slot_bytes;
        self.mapping.word(start).store(0, SeqCst);
        fence(SeqCst);

        let body = self.mapping.bytes_mut(start + LIGHT, self.slot_bytes - LIGHT);
        let (shares, rest) = body.split_at_mut(NAMES - LIGHT);
        let (names, codes) = rest.split_at_mut(PLANES - NAMES);
        shares.copy_from_slice(bytemuck::cast_slice::<[f32; MAX_EMITTERS], u8>(light));
        names.fill(0);
        for (field, name) in names.chunks_exact_mut(NAME_BYTES).zip(emitters) {
            let name = name.as_ref();
            let len = (0..NAME_BYTES).rfind(|&len| name.is_char_boundary(len)).unwrap_or(0);
            field[..len].copy_from_slice(&name.as_bytes()[..len]);
        }
        let mut planes: [&mut [u8]; MAX_SUBFRAMES] = Default::default();
        planes
            .iter_mut()
            .zip(codes.chunks_exact_mut(self.plane_bytes))
            .for_each(|(to, plane)| *to = plane);
        let result = fill(&mut planes[..self.subframes]);

        self.mapping.word(start).store(self.latest, SeqCst);
        self.mapping.word(LATEST).store(self.latest, SeqCst);
        result
    }
}
