//! What is shown to the instrument, in order.

use super::response;
use crate::Result;
use crate::color::slow::SlowCells;
use crate::frame::{Cells, Light};
use crate::profile::Profile;

/// A ramp's steps, after the closed cell and up to the open one.
pub const STEPS: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct Patch {
    pub name: String,
    /// The codes of a pixel's cells.
    pub codes: Vec<u8>,
    /// The codes in the first sub-frame, if they differ.
    pub first_codes: Option<Vec<u8>>,
    /// Where it must be read, from 0 at the start of the scan to 1. Only a stripe there is lit.
    pub height: Option<f64>,
    pub light: Light,
}

impl Patch {
    /// The same all over, and in every sub-frame.
    pub fn flat(name: String, codes: Vec<u8>, light: Light) -> Self {
        Self { name, codes, first_codes: None, height: None, light }
    }

    pub fn codes_in(&self, subframe: usize) -> &[u8] {
        self.first_codes.as_ref().filter(|_| subframe == 0).unwrap_or(&self.codes)
    }
}

/// First `dark` (no light: the room, and the instrument's zero) and `black` (closed cells under all
/// of the light); then each emitter through each cell; then each cell's ramp. Slow cells then have
/// the patches that give their times. Addressable LEDs have no ramps.
pub struct Patches {
    pub all: Vec<Patch>,
    pub cells: Cells,
    pub emitters: Vec<String>,
    pub full_light: Light,
    pub has_dies: bool,
    /// For slow cells: where the flashes fall, and a sub-frame's length in ms.
    pub timing: Option<(SlowCells, f64)>,
}

impl Patches {
    pub fn of(profile: &Profile) -> Result<Self> {
        let hardware = profile.output_config()?;
        let (cells, full_light) = (hardware.panel.layout().cells, hardware.levels.full_light);
        let emitters: Vec<_> = profile.emitters().into_iter().map(String::from).collect();
        let patch = |name: String, cell: usize, code: u8, light: Light| {
            Patch::flat(
                name,
                (0..cells.count()).map(|c| if c == cell { code } else { 0 }).collect(),
                light,
            )
        };
        let mut all = vec![
            patch("dark".into(), 0, 0, Light::default()),
            patch("black".into(), 0, 0, full_light),
        ];
        for (e, emitter) in emitters.iter().enumerate() {
            let alone = full_light
                .map(|shares| std::array::from_fn(|i| if i == e { shares[e] } else { 0.0 }));
            all.extend(
                cells
                    .name()
                    .char_indices()
                    .map(|(c, cell)| patch(format!("{emitter}/{cell}"), c, 255, alone)),
            );
        }
        let has_dies = profile.panel.matrix().is_some();
        for (c, cell) in cells.name().char_indices().filter(|_| !has_dies) {
            let codes = (1..=STEPS).map(|step| ((step * 255 + STEPS / 2) / STEPS) as u8);
            all.extend(codes.map(|code| patch(format!("ramp/{cell}/{code}"), c, code, full_light)));
        }
        let timing = hardware
            .schedule
            .slow
            .map(|cells| (cells, hardware.schedule.period.as_secs_f64() * 1e3));
        if let Some((slow, _)) = timing {
            all.extend(response::patches(cells.count(), slow.bands, full_light));
        }
        Ok(Self { all, cells, emitters, full_light, has_dies, timing })
    }

    /// Only those that give the cells' times.
    pub fn only_response(mut self) -> Self {
        self.all.retain(|patch| patch.height.is_some());
        self
    }

    /// The indices of those that give the cells' times. The rest come before them.
    pub fn response(&self) -> std::ops::Range<usize> {
        self.all.partition_point(|patch| patch.height.is_none())..self.all.len()
    }

    pub const DARK: usize = 0;
    pub const BLACK: usize = 1;

    /// The index of `emitter` through `cell`.
    pub fn through(&self, emitter: usize, cell: usize) -> usize {
        2 + emitter * self.cells.count() + cell
    }

    /// The indices of `cell`'s ramp.
    pub fn ramp(&self, cell: usize) -> std::ops::Range<usize> {
        let first = self.through(self.emitters.len(), 0) + cell * STEPS;
        first..first + STEPS
    }

    /// The share of its full output that `emitter` gives in any patch that lights it.
    pub fn share(&self, emitter: usize) -> f64 {
        self.full_light.iter().map(|shares| f64::from(shares[emitter])).sum()
    }

    /// By name, or by number from 1.
    pub fn find(&self, name: &str) -> Result<usize> {
        let name = name.trim().to_lowercase();
        let by_number = name
            .trim_start_matches("patch")
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|n| n.fract() == 0.0 && (1.0..=self.all.len() as f64).contains(n));
        (self.all.iter().position(|patch| patch.name == name).or(by_number.map(|n| n as usize - 1)))
            .ok_or_else(|| {
                crate::Error::input(format!(
                    "this rig has no patch {name:?}; `primux calibrate --list` names its {}",
                    self.all.len()
                ))
            })
    }
}
