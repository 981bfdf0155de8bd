//! Shares the rows of a frame among threads, without allocating.

use std::ops::Range;

use super::MAX_SUBFRAMES;

/// Cuts `rows` into one band for each of `workers` and calls `work(worker, band, planes)` for each,
/// in parallel on the current `rayon_core` pool. With one worker no pool is touched.
///
/// Each of `planes` starts at the first of `rows` and has `stride` bytes a row; `work` gets the
/// parts that start at its band.
pub fn in_bands<W: Send>(
    workers: &mut [W],
    rows: Range<usize>,
    stride: usize,
    planes: &mut [&mut [u8]],
    work: &(impl Fn(&mut W, Range<usize>, &mut [&mut [u8]]) + Sync),
) {
    if workers.len() == 1 || rows.len() < workers.len() {
        return work(&mut workers[0], rows, planes);
    }
    let upper_rows = rows.len() * (workers.len() / 2) / workers.len();
    let (upper_workers, lower_workers) = workers.split_at_mut(workers.len() / 2);
    let mut upper: [&mut [u8]; 2 * MAX_SUBFRAMES] = Default::default();
    let mut lower: [&mut [u8]; 2 * MAX_SUBFRAMES] = Default::default();
    let count = planes.len();
    for (i, plane) in planes.iter_mut().enumerate() {
        (upper[i], lower[i]) = plane.split_at_mut(upper_rows * stride);
    }
    let middle = rows.start + upper_rows;
    rayon_core::join(
        || in_bands(upper_workers, rows.start..middle, stride, &mut upper[..count], work),
        || in_bands(lower_workers, middle..rows.end, stride, &mut lower[..count], work),
    );
}
