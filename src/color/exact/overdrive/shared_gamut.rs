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
/// Rows ease into one gamut over this share of a band, on each side of an edge between two bands.
const FEATHER: f64 = 0.35;
/// The share of a lack that is made up by the colour that is lacking, which the eye minds least.
const LACK: f32 = 0.4;
/// Just off a primary on either side, where the turned cones cut deepest.
const PROBES: [Vector; 2] = [[0.0, 1.0, 0.1], [0.0, 0.1, 1.0]];
/// How far a row at a band's edge may cut into the shared gamut: a step of about ΔE00 1.
const UNSEEN_CUT: f64 = 0.07;

/// A face is `Σ face[j] × t[s + j]`, for each s: much like a drive, and in range inside the gamut.
#[derive(Debug, Clone, Copy)]
pub struct Faces {
    floors: [[f32; 3]; 2],
    /// With equal time constants they are the floors.
    roofs: Option<[[f32; 3]; 2]>,
}

#[derive(Debug, Clone, Copy)]
pub struct SharedGamut {
    /// What every row keeps to, if the glass is uniform. A shallow cut may be left out of it.
    pub everywhere: Option<Faces>,
    /// What the rows keep to where two bands meet.
    at_edges: Faces,
    bands: usize,
}

impl SharedGamut {
    /// It holds everywhere if that is `wanted`, or by default if it costs little.
    pub fn new(cells: &SlowCells, wanted: Option<bool>) -> Option<Self> {
        let faces =
            |open: f64| cells.rows(64).map(|row| faces(&row, open)).collect::<Option<Vec<_>>>();
        let (floors, roofs) = (faces(1.0)?, faces(0.0)?);
        let chosen = |choose: fn(&[Vector], Vector) -> Vector| {
            let of = |all: &[[Vector; 2]]| PROBES.map(|at| single(choose(all.as_flattened(), at)));
            Faces {
                floors: of(&floors),
                roofs: (cells.lighter != cells.darker).then(|| of(&roofs)),
            }
        };
        let reach = |faces: &[Vector; 2]| {
            let of = |probe| faces.iter().map(|&face| saturation(face, probe)).fold(1.0, f64::min);
            PROBES.map(of).iter().sum::<f64>()
        };
        let own = floors.iter().map(reach).sum::<f64>() / floors.len() as f64;
        let shared = reach(&PROBES.map(|probe| tightest(floors.as_flattened(), probe)));
        let affordable = if cells.bands > 1 { AFFORDABLE_WITH_BANDS } else { AFFORDABLE };
        let everywhere = wanted.unwrap_or(shared >= affordable * own).then(|| chosen(tightest));
        Some(Self { everywhere, at_edges: chosen(seamless), bands: cells.bands })
    }

    /// What row `y` of `height` keeps to, and how far, up to 1.
    pub fn of_row(&self, y: usize, height: usize) -> Option<(Faces, f32)> {
        let row = self.bands as f64 / height as f64;
        let place = (y as f64 + 0.5) * row;
        let edges = (1..self.bands).map(|edge| (place - edge as f64).abs() - row / 2.0);
        let near = (1.0 - edges.fold(FEATHER, f64::min) / FEATHER).min(1.0) as f32;
        let Some(own) = self.everywhere else {
            return (near > 0.0).then_some((self.at_edges, near));
        };
        let eased = |from: [[f32; 3]; 2], to: [[f32; 3]; 2]| {
            from_fn(|k| from_fn(|j| from[k][j] + near * (to[k][j] - from[k][j])))
        };
        let roofs = own.roofs.zip(self.at_edges.roofs).map(|(from, to)| eased(from, to));
        Some((Faces { floors: eased(own.floors, self.at_edges.floors), roofs }, 1.0))
    }
}

/// The face that leaves `probe` least saturation. One deep cut may be that for both probes.
fn tightest(faces: &[Vector], probe: Vector) -> Vector {
    let by_room = |a: &Vector, b: &Vector| saturation(*a, probe).total_cmp(&saturation(*b, probe));
    faces.iter().copied().min_by(by_room).unwrap_or([1.0, 0.0, 0.0])
}

/// The tightest face, turned until no other cuts visibly deeper on `probe`'s own side.
fn seamless(faces: &[Vector], probe: Vector) -> Vector {
    let face = tightest(faces, probe);
    let by_cut = |a: &Vector, b: &Vector| dot(*a, probe).total_cmp(&dot(*b, probe));
    let deepest = faces.iter().copied().min_by(by_cut).unwrap_or(face);
    let part = (1.0 - UNSEEN_CUT / (dot(face, probe) - dot(deepest, probe))).max(0.0);
    from_fn(|j| face[j] + part * (deepest[j] - face[j]))
}

impl Faces {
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
