//! The colours that every row of filterless glass can show in three sub-frames.
//!
//! A row reaches a solid around the grey axis. Near black it is the cone of what one open sub-frame
//! shows, in each of the three places; near white, that of one closed sub-frame. The rows that are
//! flashed early and those that are flashed late have their cones turned opposite ways, so the
//! extreme row of each kind bounds them all.

use std::array::from_fn;

use super::kernel::{Pale, weighted};
use crate::color::algebra::{Vector, coordinates_in, dot, least};
use crate::color::exact::kernel::SLACK;
use crate::color::slow::{Row, SlowCells};
use crate::frame::MAX_SUBFRAMES;
use crate::simd::{Floats, each};

/// Unless told, rows share their gamut if it leaves them this much of their own saturation.
const AFFORDABLE: f64 = 0.88;

/// A face is `Σ face[j] × t[s + j]`, for each s: much like a drive, and in range inside the gamut.
#[derive(Debug, Clone, Copy)]
pub struct SharedGamut {
    floors: [[f32; 3]; 2],
    roofs: [[f32; 3]; 2],
}

impl SharedGamut {
    /// `None` if it is not `wanted`, or by default if it would cost too much.
    pub fn new(cells: &SlowCells, wanted: Option<bool>) -> Option<Self> {
        let faces =
            |open: f64| cells.rows(64).map(|row| face(&row, open)).collect::<Option<Vec<_>>>();
        let (floors, roofs) = (faces(1.0)?, faces(0.0)?);
        // Just off a secondary colour on either side, where the turned cones cut deepest.
        let probes = [[0.0, 1.0, 0.1], [0.0, 0.1, 1.0]];
        let tightest = |faces: &[Vector]| {
            probes.map(|probe| {
                let by_room = |a: &Vector, b: &Vector| {
                    saturation(*a, probe).total_cmp(&saturation(*b, probe))
                };
                faces.iter().copied().min_by(by_room).unwrap_or([1.0, 0.0, 0.0])
            })
        };
        let shared = tightest(&floors);
        let reach = |faces: &[Vector]| {
            let of = |probe| faces.iter().map(|&face| saturation(face, probe)).fold(1.0, f64::min);
            probes.map(of).iter().sum::<f64>()
        };
        let own = floors.iter().map(|&face| reach(&[face])).sum::<f64>() / floors.len() as f64;
        let single = |faces: [Vector; 2]| faces.map(crate::color::algebra::single);
        if std::env::var("DBG").is_ok() {
            eprintln!("ratio {}", reach(&shared) / own);
        }
        (wanted.unwrap_or(reach(&shared) >= AFFORDABLE * own))
            .then(|| Self { floors: single(shared), roofs: single(tightest(&roofs)) })
    }

    /// Changes only what lies outside. `N` is 3.
    #[inline(always)]
    pub fn bring_inside<F: Floats, const N: usize>(
        &self,
        wanted: &mut [F; N],
        luma: &[f32; MAX_SUBFRAMES],
    ) {
        let t = each!(s in 3 => wanted[s % N]);
        let low = each!(s in 3 => at(&self.floors[0], t, s).min(at(&self.floors[1], t, s)));
        let high =
            F::greatest(each!(s in 3 => at(&self.roofs[0], t, s).max(at(&self.roofs[1], t, s))));
        if !high.max(F::from(1.0) - F::least(low)).any_above(1.0 + SLACK) {
            return;
        }
        // Most of a lack is made up by the colour that is lacking, which the eye minds least.
        let t = each!(s in 3 => low[s].min(0.0).mul_add(-LACK, t[s]));
        let low =
            F::least(each!(s in 3 => at(&self.floors[0], t, s).min(at(&self.floors[1], t, s))));
        let pale = Pale::new(low, high, weighted(wanted, luma));
        each!(s in 3 => wanted[s % N] = pale.apply(t[s]));
    }
}
const LACK: f32 = 0.4;

#[inline(always)]
fn at<F: Floats>(face: &[f32; 3], t: [F; 3], s: usize) -> F {
    F::dot(each!(j in 3 => t[(s + j) % 3]), *face)
}

/// The share of its chroma that `colour` keeps inside `face`, at the same mean.
fn saturation(face: Vector, colour: Vector) -> f64 {
    let mean = colour.iter().sum::<f64>() / 3.0;
    let lowest = least(from_fn(|s| (0..3).map(|j| face[j] * colour[(s + j) % 3]).sum()));
    mean / (mean - lowest).max(1e-9)
}

/// The row's floor if `open` is 1, and its roof if 0: the three-sided cone inside its own, which
/// has six sides when the time constants differ. `None` for a row with no modulation.
fn face(row: &Row, open: f64) -> Option<Vector> {
    // How far the row moves from the corner, for the sub-frames that are driven away from it.
    let moved = |driven: [bool; 3]| -> Vector {
        let shown = row.shown(&from_fn(|s| if driven[s % 3] { open } else { 1.0 - open }));
        from_fn(|s| (shown[s] - (1.0 - open)).abs())
    };
    let (one, two) = (moved([true, false, false]), moved([false, true, true]));
    let amounts = coordinates_in(from_fn(|k| from_fn(|s| one[(s + 3 - k) % 3])))?;
    let planes = amounts.map(|plane| plane.map(|v| v / plane.iter().sum::<f64>()));
    // If two driven sub-frames fall short of the first's plane, the planes move in to meet them.
    let short = dot(planes[0], two).max(0.0) / two.iter().sum::<f64>();
    // The last rows may show each drive a sub-frame late. Face s is the one that guards flash s.
    let plane = planes.into_iter().max_by(|a, b| a[0].total_cmp(&b[0]))?;
    Some(plane.map(|v| (v - short) / (1.0 - 3.0 * short)))
}
