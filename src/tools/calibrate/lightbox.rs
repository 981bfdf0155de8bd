//! Shows patches. They go past the colour core, straight to the cells and the light.

use std::ops::Range;
use std::sync::Arc;

use super::Patch;
use crate::bus::Bus;
use crate::frame::Size;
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
    /// The pixels that may be lit. Of LEDs, as many as the current limit leaves undimmed.
    window: [Range<usize>; 2],
}

impl Lightbox {
    pub fn open(profile: &Profile, bus: &dyn Bus) -> Result<Self> {
        let config = profile.output_config()?;
        let window = window(profile, config.panel.wire.pixels)?;
        let output = Sequencer::start(&config, bus, Arc::default())?;
        output.set_brightness(1.0);
        // Dithered, a field's mean level is the one asked for, however few bits the link has.
        Ok(Self { output, window, wire: WireFormat { dither: true, ..config.panel.wire } })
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
            let ([columns, rows], stride) = (&self.window, phases[0].stride);
            let mut lit = closed.clone();
            lit[columns.start * patch.codes.len()..columns.end * patch.codes.len()]
                .copy_from_slice(&patch.codes_in(subframe).repeat(columns.len()));
            let mut out: Vec<_> = phases.iter_mut().map(|buffer| &mut buffer.bytes[..]).collect();
            for y in 0..size.height {
                let place = (y as f64 + 0.5) / size.height as f64;
                let is_lit =
                    patch.height.is_none_or(|height| (place - height).abs() <= HALF_STRIPE);
                let row = if is_lit && rows.contains(&y) { &lit } else { &closed };
                packer.pack(y, row, &mut out, y * stride * self.wire.layout.rows(), stride);
            }
        }
        slot.light = patch.light;
        self.output.publish(slot);
        Ok(())
    }
}

fn window(profile: &Profile, size: Size) -> Result<[Range<usize>; 2]> {
    let Some(leds) = profile.panel.matrix() else { return Ok([0..size.width, 0..size.height]) };
    let hungriest = leds.settings.cell_ma().into_iter().fold(0.0, f64::max);
    let most = (0.999 * (leds.settings.max_ma - leds.idle_ma()) / hungriest) as usize;
    let height = most.isqrt().min(size.height);
    let Some(width) = most.checked_div(height).map(|width| width.min(size.width)) else {
        return Err(Error::key(
            "panel.leds.max_ma",
            "it leaves too little for one die at full drive; raise it",
        ));
    };
    let middle = |length: usize, of: usize| (of - length) / 2..(of + length) / 2;
    Ok([middle(width, size.width), middle(height, size.height)])
}
