//! A rig in the solver's terms: a generator for each slot, in units of input white.

use super::basis::{Basis, Solver};
use crate::color::algebra::{Vector, length, scaled};
use crate::color::{Rig, Settings, Space, gamut};
use crate::frame::{Light, MAX_SUBFRAMES};
use crate::{Error, Result};

/// Slot 4s + c is cell c of sub-frame s.
pub const SLOTS: usize = 4 * MAX_SUBFRAMES;

#[derive(Debug, Clone)]
pub struct Model {
    /// The rig, with the light of its emitters as input red, green and blue.
    pub rig: Rig,
    pub space: Space,
    /// The luminance of input white, in cd/m².
    pub white: f64,
    /// The generators under full light.
    pub full: [Vector; SLOTS],
    pub basis: Basis,
    /// The basis under full light, with cells that do not leak.
    pub solver: Solver,
}

impl Model {
    pub fn new(rig: &Rig, settings: &Settings) -> Result<Self> {
        let no_white = || {
            Error::input(
                "color.method: `exact` needs three colours that surround D65 white, and this rig's \
                 emitters, cells and sub-frames give none; look in the optics for an emitter that \
                 is dead, never lit or the same as another",
            )
        };
        let peak = gamut::peak_white(rig);
        if !(peak.is_finite() && peak > 0.0) {
            return Err(no_white());
        }
        let white = match settings.white_level {
            None => gamut::default_white(rig),
            // The peak may have been rounded up for print.
            Some(level) if level <= peak * 1.005 => level.min(peak),
            Some(level) => {
                return Err(Error::input(format!(
                    "color.white_level: {level} cd/m² is more than this rig can show; its \
                     brightest white is {peak:.1} cd/m²"
                )));
            }
        };
        let (mut rig, space) = (rig.clone(), settings.input);
        let to_units = (1.0 - rig.response.leak) / white;
        for through in rig.emitters.iter_mut().flat_map(|emitter| &mut emitter.through) {
            *through = space.xyz_to_rgb(scaled(*through, to_units));
        }
        let full = generators(&rig, &rig.full_light);
        let basis = Basis::choose(&full).ok_or_else(no_white)?;
        let solver = basis.solver(&full, [0.0; 3]).ok_or_else(no_white)?;
        Ok(Self { rig, space, white, full, basis, solver })
    }

    pub fn generators(&self, light: &Light) -> [Vector; SLOTS] {
        generators(&self.rig, light)
    }

    /// The basis, and the slots that give enough light to be worth a pixel's time.
    pub fn useful_slots(&self) -> impl Iterator<Item = usize> {
        let in_basis = |slot| self.basis.slots().any(|own| own == slot);
        (0..SLOTS).filter(move |&slot| in_basis(slot) || length(self.full[slot]) > 0.003)
    }

    /// What leaks through closed cells whose generators add up to `total`.
    pub fn black(&self, total: Vector) -> Vector {
        scaled(total, self.rig.response.leak / (1.0 - self.rig.response.leak))
    }
}

fn generators(rig: &Rig, light: &Light) -> [Vector; SLOTS] {
    std::array::from_fn(|slot| match (slot / 4, slot % 4) {
        (s, c) if s < rig.subframes && c < rig.cells.count() => rig.primary(light, s, c),
        _ => [0.0; 3],
    })
}
