//! Shows patches. They go past the colour core, straight to the cells and the light.

use std::sync::Arc;

use super::Patch;
use crate::bus::Bus;
use crate::profile::Profile;
use crate::sequencer::Sequencer;
use crate::wire::{Packer, WireFormat};
use crate::{Error, Result};

/// Of a patch that is read at one height, as a share of the glass.
const HALF_STRIPE: f64 = 0.1;

/// Dark when dropped.
pub struct Lightbox {
    output: Sequencer,
    wire: WireFormat,
}

impl Lightbox {
    pub fn open(profile: &Profile, bus: &dyn Bus) -> Result<Self> {
        let config = profile.output_config()?;
        let output = Sequencer::start(&config, bus, Arc::default())?;
        output.set_brightness(1.0);
        // Dithered, a field's mean level is the one asked for, however few bits the link has.
        Ok(Self { output, wire: WireFormat { dither: true, ..config.panel.wire } })
    }

    /// Fails if the patch before was not shown to the end, since its reading is then worthless.
    pub fn check(&mut self) -> Result<()> {
        if self.output.has_failed() { self.output.stop().1.map_or(Ok(()), Err) } else { Ok(()) }
    }

    pub fn show(&mut self, patch: &Patch) -> Result<()> {
        let mut slot =
            self.output.claim().ok_or_else(|| Error::failure("the output holds every frame"))?;
        let (mut packer, size) = (Packer::new(self.wire), self.wire.pixels);
        let closed = vec![0; size.width * patch.codes.len()];
        for (subframe, phases) in slot.buffers.chunks_mut(self.wire.phases()).enumerate() {
            let (stride, lit) = (phases[0].stride, patch.codes_in(subframe).repeat(size.width));
            let mut out: Vec<_> = phases.iter_mut().map(|buffer| &mut buffer.bytes[..]).collect();
            for y in 0..size.height {
                let place = (y as f64 + 0.5) / size.height as f64;
                let is_lit =
                    patch.height.is_none_or(|height| (place - height).abs() <= HALF_STRIPE);
                let row = if is_lit { &lit } else { &closed };
                packer.pack(y, row, &mut out, y * stride * self.wire.layout.rows(), stride);
            }
        }
        slot.light = patch.light;
        self.output.publish(slot);
        Ok(())
    }
}
