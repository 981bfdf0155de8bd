//! What slow filterless glass makes of three wanted transmissions, for those who plan its light.

use super::pale::{Pale, extremes, weighted};
use super::shared_gamut::Faces;
use super::{Glass, Knot, Overdrive};
use crate::frame::MAX_SUBFRAMES;
use crate::simd::{Floats, each};

/// Rows that stand for the glass.
const ROWS: usize = 32;

#[derive(Debug, Clone)]
pub struct RowReach {
    shared: Option<Faces>,
    knots: Vec<Knot<3>>,
}

impl Overdrive {
    /// `None` on other glass, and with more sub-frames, where it depends on the light.
    pub fn reach(&self) -> Option<RowReach> {
        let Glass::Filterless { shared, .. } = self.glass else { return None };
        let shared = shared.and_then(|gamut| gamut.everywhere);
        let knots = || (0..ROWS).map(|y| self.knot(y, ROWS)).collect();
        (self.cells.subframes == 3).then(|| RowReach { shared, knots: knots() })
    }
}

impl RowReach {
    /// About what row `y` of `height` shows. `luma` is each sub-frame's share of the luminance.
    #[inline(always)]
    pub fn shown<F: Floats>(
        &self,
        mut wanted: [F; 3],
        luma: &[f32; MAX_SUBFRAMES],
        [y, height]: [usize; 2],
    ) -> [F; 3] {
        if let Some(shared) = &self.shared {
            shared.bring_inside(&mut wanted, luma);
            return wanted;
        }
        let knot = &self.knots[y * ROWS / height];
        let [least, greatest] = extremes(&knot.drives(&wanted, knot.even_drives(&wanted)));
        let pale = Pale::new(least, greatest, weighted(&wanted, luma));
        each!(s in 3 => pale.apply(wanted[s]))
    }
}
