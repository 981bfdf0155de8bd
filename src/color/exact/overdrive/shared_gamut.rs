//! The colours that every row of filterless glass can show in three sub-frames.
//!
//! A row reaches a solid around the grey axis. Near black it is the cone of what one open sub-frame
//! shows, in each of the three places; near white, that of one closed sub-frame. The rows that are
//! flashed early and those that are flashed late have their cones turned opposite ways, so the
//! extreme row of each kind bounds them all.

use std::array::from_fn;

use super::pale::{Pale, weighted};
use crate::color::algebra::{Vector, cross, dot, least, scaled, single};
use crate::color::exact::kernel::SLACK;
use crate::color::slow::{Row, SlowCells};
use crate::frame::MAX_SUBFRAMES;
use crate::simd::{Floats, each};

/// Unless told, rows share their gamut if it leaves them this much of their own saturation.
const AFFORDABLE: f64 = 0.88;
/// With bands, a difference would repeat down the glass.
const AFFORDABLE_WITH_BANDS: f64 = 0.8;
/// Rows that keep their own gamuts ease into the shared one over this share of a band, towards each
/// edge between two bands. It would otherwise be a seam.
const FEATHER: f64 = 0.35;
/// The share of a lack that is made up by the colour that is lacking, which the eye minds least.
const LACK: f32 = 0.4;

/// A face is `Σ face[j] × t[s + j]`, for each s: much like a drive, and in range inside the gamut.
#[derive(Debug, Clone, Copy)]
pub struct SharedGamut {
    floors: [[f32; 3]; 2],
    /// With equal time constants they are the floors.
    roofs: Option<[[f32; 3]; 2]>,
    /// Whether every row keeps to it, and not just those where two bands meet.
    pub is_everywhere: bool,
}

impl SharedGamut {
    /// It holds everywhere if that is `wanted`, or by default if it costs little. `None` if nowhere.
    pub fn new(cells: &SlowCells, wanted: Option<bool>) -> Option<Self> {
        let faces =
            |open: f64| cells.rows(64).map(|row| faces(&row, open)).collect::<Option<Vec<_>>>();
        let (floors, roofs) = (faces(1.0)?, faces(0.0)?);
        // Just off a primary on either side, where the turned cones cut deepest.
        let probes = [[0.0, 1.0, 0.1], [0.0, 0.1, 1.0]];
        let tightest = |faces: &[Vector]| {
            probes.map(|probe| {
                let by_room = |a: &Vector, b: &Vector| {
                    saturation(*a, probe).total_cmp(&saturation(*b, probe))
                };
                faces.iter().copied().min_by(by_room).unwrap_or([1.0, 0.0, 0.0])
            })
        };
        let shared = tightest(floors.as_flattened());
        let reach = |faces: &[Vector; 2]| {
            let of = |probe| faces.iter().map(|&face| saturation(face, probe)).fold(1.0, f64::min);
            probes.map(of).iter().sum::<f64>()
        };
        let own = floors.iter().map(reach).sum::<f64>() / floors.len() as f64;
        let affordable = if cells.bands > 1 { AFFORDABLE_WITH_BANDS } else { AFFORDABLE };
        let gamut = Self {
            floors: shared.map(single),
            roofs: (cells.lighter != cells.darker)
                .then(|| tightest(roofs.as_flattened()).map(single)),
            is_everywhere: wanted.unwrap_or(reach(&shared) >= affordable * own),
        };
        (gamut.is_everywhere || cells.bands > 1).then_some(gamut)
    }

    /// How far row `y` of `height` keeps to it, from 0 to 1.
    pub fn weight(&self, bands: usize, y: usize, height: usize) -> f32 {
        if self.is_everywhere {
            return 1.0;
        }
        let row = bands as f64 / height as f64;
        let place = (y as f64 + 0.5) * row;
        let edge = place.round().clamp(1.0, bands as f64 - 1.0);
        (1.0 - ((place - edge).abs() - row / 2.0) / FEATHER).clamp(0.0, 1.0) as f32
    }

    /// Changes only what lies outside. `N` is 3.
    #[inline(always)]
    pub fn bring_inside<F: Floats, const N: usize>(
        &self,
        wanted: &mut [F; N],
        luma: &[f32; MAX_SUBFRAMES],
    ) {
        let t = each!(s in 3 => wanted[s % N]);
        let floors = reaches(&self.floors, t);
        let low = each!(s in 3 => floors[s][0].min(floors[s][1]));
        let roofs = if let Some(roofs) = &self.roofs { reaches(roofs, t) } else { floors };
        let high = F::greatest(each!(s in 3 => roofs[s][0].max(roofs[s][1])));
        if !(high.any_above(1.0 + SLACK) | F::least(low).any_below(-SLACK)) {
            return;
        }
        let t = each!(s in 3 => low[s].min(0.0).mul_add(-LACK, t[s]));
        let floors = reaches(&self.floors, t);
        let low = F::least(each!(s in 3 => floors[s][0].min(floors[s][1])));
        let pale = Pale::new(low, high, weighted(wanted, luma));
        each!(s in 3 => wanted[s % N] = pale.apply(t[s]));
    }
}

/// Both faces, for each sub-frame. A face's terms add up to 1, which spares a multiplication.
#[inline(always)]
fn reaches<F: Floats>(faces: &[[f32; 3]; 2], t: [F; 3]) -> [[F; 2]; 3] {
    let steps = each!(s in 3 => t[(s + 1) % 3] - t[s]);
    each!(s in 3 => each!(k in 2 => {
        steps[s].mul_add(faces[k][1], steps[(s + 2) % 3].mul_add(-faces[k][2], t[s]))
    }))
}

/// The share of its chroma that `colour` keeps inside `face`, at the same mean.
fn saturation(face: Vector, colour: Vector) -> f64 {
    let mean = colour.iter().sum::<f64>() / 3.0;
    let lowest = least(from_fn(|s| (0..3).map(|j| face[j] * colour[(s + j) % 3]).sum()));
    mean / (mean - lowest).max(1e-9)
}

/// The row's floor if `open` is 1, and its roof if 0. With unequal time constants the cone has six
/// sides, so it takes two faces. `None` for a row with no modulation.
fn faces(row: &Row, open: f64) -> Option<[Vector; 2]> {
    // How far the row moves from the corner, for the sub-frames that are driven away from it.
    let moved = |driven: [u8; 3]| -> Vector {
        let shown = row.shown(&from_fn(|s| if driven[s % 3] == 1 { open } else { 1.0 - open }));
        from_fn(|s| (shown[s] - (1.0 - open)).abs())
    };
    let [second, both, third] = [[0, 1, 0], [0, 1, 1], [0, 0, 1]].map(moved);
    let through = |a: Vector, b: Vector| {
        let normal = cross(a, b);
        let total: f64 = normal.iter().sum();
        (total.abs() > 1e-6).then(|| scaled(normal, 1.0 / total))
    };
    let flat = through(second, third)?;
    let faces = match dot(flat, both) / both.iter().sum::<f64>() {
        ..0.0 => [through(second, both)?, through(both, third)?],
        // A side that is dented is replaced by a flat one through the dent.
        dent => [flat.map(|v| (v - dent) / (1.0 - 3.0 * dent)); 2],
    };
    // The last rows may show each drive a sub-frame late. Face s is the one that guards flash s.
    let turn = (0..3).max_by(|&a, &b| flat[a].total_cmp(&flat[b]))?;
    Some(faces.map(|face| from_fn(|j| face[(j + turn) % 3])))
}
