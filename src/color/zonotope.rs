//! The set of colours that a rig can show.
//!
//! Each cell of each sub-frame adds anything from none to all of one vector, its generator. The
//! sums form a zonotope: a convex solid, each of whose faces is spanned by two generators. The face
//! with normal n lies where every generator that points along n is fully on. With generators
//! (1,0,0), (0,1,0), (0,0,1) and (1,1,1), for one, the last two span the normal (1,−1,0), only the
//! first points along it, and so x − y ≤ 1. Faces through black bound chromaticity (the cone); the
//! others bound brightness.

use super::algebra::{Vector, cross, dot, length, plus, scaled, sum};

#[derive(Debug, Clone)]
pub struct Zonotope {
    /// Outward normals of the faces through black.
    cone: Vec<Vector>,
    /// Outward normals of the other faces, each with its distance from no light at all.
    roof: Vec<(Vector, f64)>,
}

impl Zonotope {
    /// `black` is what closed cells leak. It lifts the roof; the cone is that of perfect cells.
    pub fn new(generators: &[Vector], black: Vector) -> Self {
        let size = length(sum(generators.iter().copied()));
        let (mut cone, mut roof) = (Vec::new(), Vec::new());
        for (i, &a) in generators.iter().enumerate() {
            for &b in &generators[..i] {
                let across = cross(a, b);
                if length(across) <= 1e-9 * length(a) * length(b) {
                    continue;
                }
                for side in [1.0, -1.0] {
                    let normal = scaled(across, side / length(across));
                    let height: f64 = generators.iter().map(|&g| dot(normal, g).max(0.0)).sum();
                    if height <= 1e-9 * size {
                        cone.push(normal);
                    } else {
                        roof.push((normal, height + dot(normal, black).max(0.0)));
                    }
                }
            }
        }
        Self { cone, roof }
    }

    /// The largest multiple of `colour` that is not too bright.
    pub fn headroom(&self, colour: Vector) -> f64 {
        first_hit(self.roof.iter().copied(), [0.0; 3], colour)
    }

    /// The largest multiple of `direction` that can be added to `from` without leaving the solid.
    pub fn reach(&self, from: Vector, direction: Vector) -> f64 {
        let cone = self.cone.iter().map(|&normal| (normal, 0.0));
        first_hit(cone.chain(self.roof.iter().copied()), from, direction)
    }

    /// Whether a dim enough `colour` can be shown.
    pub fn has_chromaticity(&self, colour: Vector) -> bool {
        !self.roof.is_empty() && self.cone.iter().all(|&normal| dot(normal, colour) <= 0.0)
    }

    /// `colour` with as much `white` added as brings it into the cone, which must hold `white`.
    pub fn whitened(&self, colour: Vector, white: Vector) -> Vector {
        let needs = self.cone.iter().map(|&normal| -dot(normal, colour) / dot(normal, white));
        plus(colour, needs.fold(0.0, f64::max), white)
    }
}

fn first_hit(faces: impl Iterator<Item = (Vector, f64)>, from: Vector, direction: Vector) -> f64 {
    faces
        .filter(|&(normal, _)| dot(normal, direction) > 0.0)
        .map(|(normal, height)| (height - dot(normal, from)) / dot(normal, direction))
        .fold(f64::INFINITY, f64::min)
}
