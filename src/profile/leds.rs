//! What the link `leds` means for the rest of a profile.

use super::{Optics, Profile, built_in};
use crate::color::algebra::scaled;
use crate::color::{DIES, DiePower, Emitter, Xyz, black_body};
use crate::frame::Cells;
use crate::{Error, Result, backlight, panel, sequencer};

/// The colour temperatures that are assumed for two whites.
const WARM_AND_COOL: [f64; 2] = [3000.0, 6500.0];

impl Profile {
    /// Sets what a die has no choice in: it is linear, quick, and its own light.
    pub(super) fn complete_leds(&mut self) -> Result<()> {
        let adaptive = self.backlight.adaptive;
        if self.backlight != (backlight::Settings { adaptive, ..Default::default() }) {
            return Err(Error::key(
                "backlight",
                "LEDs have none; leave it out, or extend `sk6812-rgbw`",
            ));
        }
        if self.timing.subframes != sequencer::Settings::default().subframes {
            return Err(Error::key("timing.subframes", "LEDs have no sub-frames; leave it out"));
        }
        self.panel.leds.order.iter_mut().for_each(|order| *order = order.trim().to_lowercase());
        self.panel.led_wiring().check()?;
        self.timing.subframes = vec![vec![DIES.into()]];
        self.source.linear_light = true;
        let panel::Settings { link, width, height, rotation, dither, .. } = self.panel;
        self.panel = panel::Settings {
            cells: self.panel.leds.cells().name().into(),
            leds: self.panel.leds.clone(),
            format: crate::wire::PixelFormat::Rgb888,
            gamma: 1.0,
            response_us: 0.0,
            ..panel::Settings { link, width, height, rotation, dither, ..Default::default() }
        };
        Ok(())
    }

    pub(super) fn die_power(&self) -> Option<DiePower> {
        let leds = self.panel.matrix()?.settings;
        let watts = |ma: f64| ma * leds.volts / 1000.0;
        Some(DiePower {
            idle: watts(leds.idle_ma),
            full: leds.cell_ma().into_iter().map(watts).collect(),
        })
    }

    /// The dies, as one emitter. Any that is not given is like `sk6812-rgbw`'s.
    pub(super) fn dies(&self, cells: Cells) -> Result<Emitter> {
        let (given, leds) = (self.optics.get(DIES), &self.panel.leds);
        let usual = usual_dies().ok_or_else(|| Error::failure("sk6812-rgbw has no dies"))?;
        let die = |cell: char| -> Xyz {
            let two_whites = "wc".find(cell).filter(|_| cells == Cells::Rgbwc);
            let assumed = match two_whites {
                Some(i) => scaled(black_body(WARM_AND_COOL[i]), usual.w.unwrap_or_default()[1]),
                None => usual.through(cell).unwrap_or_default(),
            };
            given.and_then(|given| given.through(cell)).unwrap_or(assumed)
        };
        let most =
            (leds.idle_ma + leds.cell_ma().iter().sum::<f64>()) * self.panel.size().area() as f64;
        let watts = most.min(leds.max_ma) * leds.volts / 1000.0;
        Ok(Emitter { name: DIES.into(), watts, through: cells.name().chars().map(die).collect() })
    }
}

fn usual_dies() -> Option<Optics> {
    let table: toml::Table = built_in("sk6812-rgbw").ok()?.parse().ok()?;
    table.get("optics")?.get(DIES)?.clone().try_into().ok()
}
