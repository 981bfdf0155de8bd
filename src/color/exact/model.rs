//! A rig in the solver's terms: a generator for each primary, in units of input white.

use super::basis::{Basis, Solver};
use crate::color::algebra::{Vector, length, scaled};
use crate::color::slow::blurred;
use crate::color::{OpticalModel, Settings, Space, gamut};
use crate::frame::{Light, MAX_SUBFRAMES};
use crate::{Error, Result};

/// Primary 4s + c is cell c of sub-frame s.
pub const MAX_PRIMARIES: usize = 4 * MAX_SUBFRAMES;

#[derive(Debug, Clone)]
pub struct Model {
    /// The rig, with the light of its emitters as input red, green and blue.
    pub optics: OpticalModel,
    pub space: Space,
    /// The luminance of input white, in cd/m².
    pub white: f64,
    /// The generators under full light.
    pub full: [Vector; MAX_PRIMARIES],
    pub basis: Basis,
    /// The basis under full light, with cells that do not leak.
    pub solver: Solver,
    /// The depth of modulation that the generators assume: under 1 for slow cells behind filters.
    pub depth: f64,
}

impl Model {
    pub fn new(optics: &OpticalModel, settings: &Settings) -> Result<Self> {
        if let Some(why) = settings.white_point.and_then(|white| white.fault()) {
            return Err(Error::key("color.white_point", why));
        }
        let (native, optics) = (optics, &optics.clone().adapted_to(settings.white_point));
        let no_white = || {
            if settings.white_point.is_some() && gamut::peak_white(native) > 0.0 {
                return Error::key(
                    "color.white_point",
                    "this rig's colours cannot make that white; choose one nearer to 6500",
                );
            }
            Error::key(
                "color.method",
                "`exact` needs three colours that surround D65 white, and this rig's \
                 emitters, cells and sub-frames give none; look in the optics for an emitter that \
                 is dead, never lit or the same as another",
            )
        };
        let depth = optics.solved_depth();
        let instant = optics.at_depth(depth);
        let peak = gamut::peak_white(&instant);
        if !(peak.is_finite() && peak > 0.0) {
            return Err(no_white());
        }
        let white = match settings.white_level {
            None => gamut::default_white(optics, depth),
            // The peak may have been rounded up for print.
            Some(level) if level <= peak * 1.005 => level.min(peak),
            Some(level) => {
                return Err(Error::key(
                    "color.white_level",
                    format!(
                        "{level} cd/m² is more than this rig can show; its \
                     brightest white is {peak:.1} cd/m²"
                    ),
                ));
            }
        };
        let (mut optics, space) = (optics.clone(), settings.input);
        let to_units = (1.0 - optics.response.leak) / white;
        for through in optics.emitters.iter_mut().flat_map(|emitter| &mut emitter.through) {
            *through = space.xyz_to_rgb(scaled(*through, to_units));
        }
        let full = generators(&optics, &optics.full_light, depth);
        let basis = Basis::choose(&full).ok_or_else(no_white)?;
        let solver = basis.solver(&full, [0.0; 3]).ok_or_else(no_white)?;
        Ok(Self { optics, space, white, full, basis, solver, depth })
    }

    pub fn generators(&self, light: &Light) -> [Vector; MAX_PRIMARIES] {
        generators(&self.optics, light, self.depth)
    }

    /// The basis, and the primaries that give enough light to be worth a pixel's time.
    pub fn useful_primaries(&self) -> impl Iterator<Item = usize> {
        let in_basis = |primary| self.basis.primaries().any(|own| own == primary);
        (0..MAX_PRIMARIES)
            .filter(move |&primary| in_basis(primary) || length(self.full[primary]) > 0.003)
    }

    /// What leaks through closed cells whose generators add up to `total`.
    pub fn black(&self, total: Vector) -> Vector {
        scaled(total, self.optics.response.leak / (1.0 - self.optics.response.leak))
    }
}

fn generators(optics: &OpticalModel, light: &Light, depth: f64) -> [Vector; MAX_PRIMARIES] {
    let light = &blurred(light, optics.subframes, depth);
    std::array::from_fn(|primary| match (primary / 4, primary % 4) {
        (s, c) if s < optics.subframes && c < optics.cells.count() => optics.primary(light, s, c),
        _ => [0.0; 3],
    })
}
