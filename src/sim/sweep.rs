//! Light on glass that is being scanned: flashes that run into the next scan, and bands.
//!
//! A flash shows the last scan that had written all of its band when it began. Its light is added to
//! that scan's exposure, which is complete once no band can still be lit for it.

use std::collections::VecDeque;

use super::Drive;
use super::frames::Exposure;
use super::glass::Glass;
use super::lights::Energy;
use crate::backlight;
use crate::bus::Time;
use crate::color::OpticalModel;
use crate::frame::Light;

struct Scan {
    from: Time,
    to: Time,
    exposure: Exposure,
}

pub struct Sweep {
    spill: f64,
    frame_seconds: f64,
    /// For each band, when the light that is on came on.
    lit_since: Vec<Option<Time>>,
    scans: VecDeque<Scan>,
    has_been_lit: bool,
}

impl Sweep {
    pub fn new(settings: &backlight::Settings, frame_time: Time) -> Self {
        Self {
            spill: settings.spill,
            frame_seconds: frame_time.as_secs_f64(),
            lit_since: vec![None; settings.bands],
            scans: VecDeque::new(),
            has_been_lit: false,
        }
    }

    pub fn bands(&self) -> usize {
        self.lit_since.len()
    }

    /// Takes the start of a scan, before it is written; `drive` is of the one before. Gives an
    /// exposure that this completes.
    pub fn scan(
        &mut self,
        (from, to): (Time, Time),
        glass: &Glass,
        drive: Option<Drive>,
    ) -> Option<Exposure> {
        if let Some(last) = self.scans.back_mut() {
            last.exposure.drive = drive;
        }
        let picture = glass.unlit();
        let exposure =
            Exposure { codes: Vec::new(), picture, drive: None, light: [0.0; _], ended: to };
        self.scans.push_back(Scan { from, to, exposure });
        let open = if self.bands() == 1 { 2 } else { 3 };
        let Scan { to, mut exposure, .. } =
            (self.scans.len() > open).then(|| self.scans.pop_front())??;
        self.has_been_lit |= exposure.light.iter().any(|&share| share > 0.0);
        exposure.codes = glass.codes(to);
        self.has_been_lit.then_some(exposure)
    }

    /// Takes whether `band` is lit at a moment. If a flash ends with that, gives its start.
    pub fn follow(&mut self, band: usize, is_lit: bool, at: Time) -> Option<Time> {
        if is_lit {
            self.lit_since[band].get_or_insert(at);
            return None;
        }
        self.lit_since[band].take()
    }

    /// Exposes `glass` under a flash of `band`.
    pub fn flash(
        &mut self,
        band: usize,
        (from, to): (Time, Time),
        energy: Energy,
        glass: &Glass,
        optics: &OpticalModel,
    ) {
        let (bands, spill) = (self.bands(), self.spill);
        let written = |scan: &&mut Scan| {
            scan.from + (scan.to - scan.from) * (band as u32 + 1) / bands as u32 <= from
        };
        let Some(Scan { exposure, .. }) = self.scans.iter_mut().rfind(written) else { return };
        let mut light = Light::default();
        light[0] = energy.map(|seconds| (seconds / self.frame_seconds) as f32);
        // What a diffuser passes of the light that comes from below `edge`. The glass's ends reflect.
        let from_below = |edge: usize, height: f64| {
            let past = (height * bands as f64 - edge as f64) / spill.max(1e-9);
            match edge {
                0 => 1.0,
                _ if edge == bands => 0.0,
                _ => 0.5 - 0.5 * past.signum() * (-past.abs()).exp_m1(),
            }
        };
        let reach = |height| from_below(band, height) - from_below(band + 1, height);
        glass.expose(&mut exposure.picture, &optics.primaries(&light)[0], (from, to), reach);
        exposure
            .light
            .iter_mut()
            .zip(light[0])
            .for_each(|(total, share)| *total += share / bands as f32);
        exposure.ended = to;
    }
}
