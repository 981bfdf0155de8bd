//! What the source and the output need of a profile, checked against what the buses can do.

use std::time::Duration;

use super::Profile;
use crate::backlight::chops_a_frame;
use crate::color::Method;
use crate::frame::{MAX_EMITTERS, MAX_SUBFRAMES};
use crate::sequencer::{Mode, OutputConfig};
use crate::source::Target;
use crate::{Error, Result, panel};

impl Profile {
    /// The emitters, in the order in which the sub-frames first name them.
    pub fn emitters(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.timing.subframes.iter().flatten().map(String::as_str) {
            if !names.contains(&name) && names.len() <= MAX_EMITTERS {
                names.push(name);
            }
        }
        names
    }

    /// Each sub-frame's emitters, as indices into [`Self::emitters`].
    pub fn subframe_emitters(&self) -> Result<Vec<Vec<usize>>> {
        let (subframes, names) = (&self.timing.subframes, self.emitters());
        let sizes_fit =
            (1..=MAX_SUBFRAMES).contains(&subframes.len()) && names.len() <= MAX_EMITTERS;
        if !sizes_fit || subframes.iter().any(Vec::is_empty) {
            return Err(Error::key(
                "timing.subframes",
                format!(
                    "give 1 to {MAX_SUBFRAMES} lists, none empty, that name at most \
                 {MAX_EMITTERS} emitters in all"
                ),
            ));
        }
        let indices = |members: &Vec<String>| {
            (0..names.len()).filter(|&e| members.iter().any(|name| name == names[e])).collect()
        };
        Ok(subframes.iter().map(indices).collect())
    }

    pub fn panel_config(&self) -> Result<panel::Config> {
        let subframes = self.timing.subframes.len();
        let strobed = subframes > 1 && !self.color.repeats();
        Ok(panel::Config {
            settings: self.panel.clone(),
            board: self.board.clone(),
            wire: self.panel.wire_format(self.color.method != Method::Direct)?,
            strobed,
            always_lit: self.backlight.is_always_lit(),
            rate: self.timing.frame_rate * if strobed { subframes as f64 } else { 1.0 },
        })
    }

    /// Refuses a rig that cannot be wired or cannot keep time.
    pub fn output_config(&self) -> Result<OutputConfig> {
        let check = || {
            self.pins()?;
            self.panel.matrix().map_or(Ok(()), |leds| leds.check_on(&self.board))?;
            let schedule = self.schedule()?;
            if self.backlight.gate.is_some() && schedule.mode == Mode::Steady {
                return Err(Error::key(
                    "backlight.gate",
                    "one sub-frame is lit throughout, so there is no flash to \
                     time; set it to false",
                ));
            }
            if schedule.mode != Mode::Steady {
                self.backlight.check_flash(schedule.flash)?;
            }
            let rate = self.timing.frame_rate;
            self.backlight.check_duty(&self.board, |emitter| {
                let lights = |members: &&Vec<String>| members.iter().any(|name| name == emitter);
                let pieces = if schedule.mode == Mode::Steady { chops_a_frame(rate) } else { 1 };
                self.timing.subframes.iter().filter(lights).count() as f64
                    * rate
                    * f64::from(pieces)
            })?;
            Ok(OutputConfig {
                panel: self.panel_config()?,
                backlight: self.backlight.clone(),
                levels: self.levels(schedule.lit_share())?,
                schedule,
            })
        };
        check().map_err(|e| self.locate(e))
    }

    pub fn frame_time(&self) -> Duration {
        Duration::from_secs_f64(1.0 / self.timing.frame_rate)
    }

    /// The picture that the source must deliver.
    pub fn target(&self) -> Target {
        let by_controller = self.panel.controller_turns();
        Target {
            size: self.panel.size().turned(by_controller),
            columns: self.color.source_columns(),
            quarter_turns: self.panel.quarter_turns() - by_controller,
            frame_rate: self.timing.frame_rate,
        }
    }
}
