//! Shows patches. They go past the colour core, straight to the cells and the light.

use std::sync::Arc;

use super::Patch;
use crate::bus::Bus;
use crate::profile::Profile;
use crate::sequencer::Sequencer;
use crate::wire::{Packer, WireFormat};
use crate::{Error, Result};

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
        let (mut packer, row) =
            (Packer::new(self.wire), patch.codes.repeat(self.wire.pixels.width));
        for phases in slot.buffers.chunks_mut(self.wire.phases()) {
            let stride = phases[0].stride;
            let mut out: Vec<_> = phases.iter_mut().map(|buffer| &mut buffer.bytes[..]).collect();
            for y in 0..self.wire.pixels.height {
                packer.pack(y, &row, &mut out, y * stride * self.wire.layout.rows(), stride);
            }
        }
        slot.light = patch.light;
        self.output.publish(slot);
        Ok(())
    }
}
