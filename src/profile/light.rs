//! The light that a profile gives each sub-frame: its schedule, its mixes and its strings' limits.

use std::array::from_fn;

use super::Profile;
use crate::backlight::DriveTable;
use crate::color::slow::{SlowCells, blurred, input_error, trimmed};
use crate::color::{Method, OpticalModel, WhitePoint, gamut};
use crate::frame::{Cells, Light};
use crate::sequencer::Schedule;
use crate::text::suggest;
use crate::{Error, Result};

/// What [`input_error`] and a loss of depth count for, if 1 can just be seen.
const LOSS_PER_ERROR: f64 = 1000.0;
const LOSS_PER_DEPTH: f64 = 300.0;

impl Profile {
    pub fn schedule(&self) -> Result<Schedule> {
        let loss = |cells: &SlowCells| {
            // Without optics, as before a calibration, there is only the depth to go by.
            let optics = self.lit_for(cells.flash / cells.subframes as f64, Some(*cells));
            match optics.ok().filter(|optics| optics.cells != Cells::W) {
                Some(optics) => {
                    let light = blurred(&optics.full_light, cells.subframes, optics.solved_depth());
                    LOSS_PER_ERROR * input_error(&optics, &light, self.color.input)
                }
                None => LOSS_PER_DEPTH * (1.0 - cells.mean_depth()),
            }
        };
        let loss = (self.color.method == Method::Exact).then_some(&loss as _);
        Schedule::new(&self.timing, &self.panel_config()?, &self.backlight, loss)
    }

    /// The rig with the light that its schedule allows. Where the bus could not keep any schedule,
    /// each sub-frame is lit throughout, so that the colour can be studied before the hardware is.
    pub fn optical_model(&self) -> Result<OpticalModel> {
        let optics = match self.schedule() {
            Ok(schedule) => self.lit_for(schedule.lit_share(), schedule.slow),
            // The colour of slow cells depends on the schedule.
            Err(error) if self.solves_for_cells() || self.backlight.bands > 1 => Err(error),
            Err(_) => self.lit_for(1.0 / self.timing.subframes.len() as f64, None),
        };
        optics.map_err(|e| self.locate(e))
    }

    /// The rig as `exact` sees it: its white point is D65.
    pub fn adapted_optics(&self) -> Result<OpticalModel> {
        Ok(self.optical_model()?.adapted_to(self.white_point()))
    }

    /// `color.white_point`, if the method has one.
    pub fn white_point(&self) -> Option<WhitePoint> {
        self.color.white_point.filter(|_| self.color.method == Method::Exact)
    }

    /// The most that input white could be, in cd/m². Only `exact` keeps it at the white point.
    pub fn peak_white(&self) -> Result<f64> {
        let optics = self.adapted_optics()?;
        Ok(match self.color.method {
            Method::Exact => gamut::peak_white(&optics),
            _ => optics.primaries(&optics.full_light).concat().iter().map(|xyz| xyz[1]).sum(),
        })
    }

    /// Whether the flashes fall on cells that are still moving, by design.
    pub fn solves_for_cells(&self) -> bool {
        let is_sequential = self.color.method == Method::Exact && self.timing.subframes.len() > 1;
        is_sequential
            && self.panel.link.flips()
            && (self.panel.is_slow() || self.backlight.bands > 1)
    }

    /// The rig when each sub-frame is lit for the share `lit` of a frame.
    fn lit_for(&self, lit: f64, slow: Option<SlowCells>) -> Result<OpticalModel> {
        let (most, levels) = (self.levels(lit)?.full_light, self.mix_levels()?);
        let full_light = from_fn(|s| from_fn(|e| most[s][e] * levels[s][e]));
        let remix = self.remixes().then_some(most);
        let mut optics = OpticalModel { slow, remix, ..self.optics_under(full_light)? };
        if slow.is_some() {
            optics.full_light = trimmed(
                &optics.clone().adapted_to(self.color.white_point),
                self.color.input,
                optics.solved_depth(),
            );
        }
        Ok(optics)
    }

    fn remixes(&self) -> bool {
        self.backlight.remix && self.backlight.adaptive
    }

    pub(super) fn levels(&self, lit: f64) -> Result<DriveTable> {
        self.drive_table(&self.lit_emitters()?, lit)
    }

    /// The limits of the strings, if each of `subframes` lights those emitters for `lit` of a frame.
    pub fn drive_table(&self, subframes: &[Vec<usize>], lit: f64) -> Result<DriveTable> {
        DriveTable::new(&self.backlight, &self.emitters(), subframes, lit, self.timing.frame_rate)
    }

    /// The emitters that each sub-frame may light.
    pub fn lit_emitters(&self) -> Result<Vec<Vec<usize>>> {
        let own = self.subframe_emitters()?;
        if !self.remixes() {
            return Ok(own);
        }
        let mixable = self.mixable_emitters()?;
        if mixable == own {
            return Err(Error::key(
                "backlight.remix",
                "no sub-frame can light another emitter beside its own; give strings of unlike \
                 voltage a rail each, and enable lines in place of select codes, as `fsc-mix` does",
            ));
        }
        Ok(mixable)
    }

    /// Each sub-frame's emitters, and all others that its rails and switches let it light as well.
    pub fn mixable_emitters(&self) -> Result<Vec<Vec<usize>>> {
        // So short a flash meets no duty limit, which leaves only the rails to dim an emitter.
        const BRIEF: f64 = 1e-4;
        let mut subframes = self.subframe_emitters()?;
        let alone = self.drive_table(&subframes, BRIEF)?.full_light;
        for s in 0..subframes.len() {
            for emitter in (0..self.emitters().len()).filter(|&e| alone[s][e] == 0.0) {
                subframes[s].push(emitter);
                let table = self.drive_table(&subframes, BRIEF);
                let dims = |table: DriveTable| {
                    (table.full_light[s].iter().zip(alone[s]))
                        .any(|(&with, alone)| with < 0.99 * alone)
                };
                if table.map_or(true, dims) {
                    subframes[s].pop();
                }
            }
            subframes[s].sort_unstable();
        }
        Ok(subframes)
    }

    /// `timing.levels`, with 0 for an emitter that a sub-frame does not name.
    pub(super) fn mix_levels(&self) -> Result<Light> {
        let (names, given, mut levels) = (self.emitters(), &self.timing.levels, Light::default());
        let refuse = |why: String| Err(Error::key("timing.levels", why));
        let subframes = self.subframe_emitters()?;
        if !given.is_empty() && given.len() != subframes.len() {
            return refuse(format!(
                "it has {} tables for {} sub-frames; give one for each, or [] for full light",
                given.len(),
                subframes.len()
            ));
        }
        for (s, members) in subframes.iter().enumerate() {
            members.iter().for_each(|&e| levels[s][e] = 1.0);
            for (name, &level) in given.get(s).into_iter().flatten() {
                let name = name.trim().to_lowercase();
                let Some(&e) = members.iter().find(|&&e| names[e] == name) else {
                    let hint = suggest(&name, members.iter().map(|&e| names[e]));
                    return refuse(format!("sub-frame {} does not light {name:?}; {hint}", s + 1));
                };
                if !(0.0..=1.0).contains(&level) {
                    return refuse(format!("{level} for {name} is out of range; give 0 to 1"));
                }
                levels[s][e] = level as f32;
            }
        }
        Ok(levels)
    }
}
