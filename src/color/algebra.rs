//! Vectors and matrices of three.

pub type Vector = [f64; 3];
/// Three rows.
pub type Matrix = [Vector; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

pub fn scaled(a: Vector, by: f64) -> Vector {
    a.map(|v| v * by)
}

/// `a + by × b`
pub fn plus(a: Vector, by: f64, b: Vector) -> Vector {
    [a[0] + by * b[0], a[1] + by * b[1], a[2] + by * b[2]]
}

pub fn sum(vectors: impl IntoIterator<Item = Vector>) -> Vector {
    vectors.into_iter().fold([0.0; 3], |total, v| plus(total, 1.0, v))
}

pub fn least(a: Vector) -> f64 {
    a[0].min(a[1]).min(a[2])
}

pub fn greatest(a: Vector) -> f64 {
    a[0].max(a[1]).max(a[2])
}

pub fn single(a: Vector) -> [f32; 3] {
    a.map(|v| v as f32)
}

pub fn apply(matrix: &Matrix, a: Vector) -> Vector {
    matrix.map(|row| dot(row, a))
}

/// The matrix that tells how much of each of three vectors makes up a fourth.
/// `None` if the three lie in one plane, or nearly.
pub fn coordinates_in([a, b, c]: [Vector; 3]) -> Option<Matrix> {
    let volume = dot(a, cross(b, c));
    (volume.abs() > 1e-4 * length(a) * length(b) * length(c))
        .then(|| [cross(b, c), cross(c, a), cross(a, b)].map(|row| scaled(row, 1.0 / volume)))
}

/// The S-curve from 0 at `from` to 1 at `to`.
pub fn smoothstep(from: f64, to: f64, x: f64) -> f64 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Solves `left × x = right` by Gauss-Jordan elimination, and leaves x in `right`. Each is a slice
/// of rows. `left` must be symmetric and positive definite, so that it needs no pivoting.
pub fn solve_in_place<A: AsMut<[f64]>, B: AsMut<[f64]>>(left: &mut [A], right: &mut [B]) {
    for pivot in 0..left.len() {
        let scale = left[pivot].as_mut()[pivot].recip();
        left[pivot].as_mut().iter_mut().chain(right[pivot].as_mut()).for_each(|v| *v *= scale);
        for row in (0..left.len()).filter(|&row| row != pivot) {
            let factor = left[row].as_mut()[pivot];
            subtract_row(left, [row, pivot], factor);
            subtract_row(right, [row, pivot], factor);
        }
    }
}

fn subtract_row<R: AsMut<[f64]>>(rows: &mut [R], to_and_from: [usize; 2], factor: f64) {
    if let Ok([to, from]) = rows.get_disjoint_mut(to_and_from) {
        to.as_mut().iter_mut().zip(from.as_mut()).for_each(|(to, from)| *to -= factor * *from);
    }
}
