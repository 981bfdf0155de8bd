//! From a picture to wire-ready bytes, a strip at a time, so that the cells never leave the cache.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::bus::Buffer;
use crate::color::Converter;
use crate::frame::{MAX_SUBFRAMES, Picture, in_bands};
use crate::wire::{Packer, WireFormat};
use crate::{Error, Result};

/// Half of the smallest first-level cache of any 64-bit Pi.
const STRIP_BYTES: usize = 16 * 1024;

#[derive(Clone)]
struct Worker {
    packer: Packer,
    strip: Vec<u8>,
}

pub struct Renderer {
    wire: WireFormat,
    strip_rows: usize,
    workers: Vec<Worker>,
    pool: Option<ThreadPool>,
    /// The share of light that the cells are dimmed to, and what that makes of each code.
    gain: f32,
    dimmed: [u8; 256],
}

impl Renderer {
    pub fn new(wire: WireFormat, planes: usize, threads: usize) -> Result<Self> {
        let row = wire.pixels.width * wire.layout.cells.count() * planes;
        let strip_rows = (STRIP_BYTES / row).max(1);
        let worker = Worker { packer: Packer::new(wire), strip: vec![0; strip_rows * row] };
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool
            .transpose()
            .map_err(|e| Error::failure(format!("timing.threads: {e}")).caused_by(e))?;
        Ok(Self {
            wire,
            strip_rows,
            workers: vec![worker; threads],
            pool,
            gain: 1.0,
            dimmed: [0; 256],
        })
    }

    /// Dims the cells to `gain` of their light. True if that is a change.
    pub fn dim(&mut self, gain: f32, gamma: f64) -> bool {
        let gain = if gain > 0.0 { gain.min(1.0) } else { 0.0 };
        if std::mem::replace(&mut self.gain, gain) == gain {
            return false;
        }
        let scale = f64::from(gain).powf(gamma.recip());
        self.dimmed = std::array::from_fn(|code| (code as f64 * scale).round() as u8);
        true
    }

    /// Writes `rows` of `picture` into a slot's `buffers`.
    pub fn render(
        &mut self,
        converter: &Converter,
        picture: Picture,
        rows: Range<usize>,
        buffers: &mut [Buffer],
    ) {
        let Self { wire, strip_rows, gain, dimmed, .. } = *self;
        if let Some(dies) = converter.dies() {
            let mut out =
                buffers[0].bytes[rows.start * wire.row_bytes()..].as_chunks_mut().0.iter_mut();
            return dies.drives(picture, rows, |drives| {
                drives.iter().zip(&mut out).for_each(|(drive, out)| *out = drive.to_ne_bytes());
            });
        }
        let (stride, count) = (buffers[0].stride, buffers.len());
        let (cell_row, wire_row) =
            (wire.pixels.width * wire.layout.cells.count(), stride * wire.layout.rows());
        let mut outputs: [&mut [u8]; 2 * MAX_SUBFRAMES] = Default::default();
        let mut black_rows: [&[AtomicU64]; 2 * MAX_SUBFRAMES] = Default::default();
        for ((output, black), buffer) in outputs.iter_mut().zip(&mut black_rows).zip(buffers) {
            *output = &mut buffer.bytes[rows.start * wire_row..];
            *black = &buffer.black_spans;
        }
        let work = |worker: &mut Worker, band: Range<usize>, outputs: &mut [&mut [u8]]| {
            for top in band.clone().step_by(strip_rows) {
                let strip = top..(top + strip_rows).min(band.end);
                let mut planes: [&mut [u8]; MAX_SUBFRAMES] = Default::default();
                for (plane, cells) in
                    planes.iter_mut().zip(worker.strip.chunks_mut(strip_rows * cell_row))
                {
                    *plane = cells;
                }
                converter.convert_rows(picture, strip.clone(), &mut planes);
                if gain < 1.0 {
                    let codes = planes.iter_mut().flat_map(|plane| plane.iter_mut());
                    codes.for_each(|code| *code = dimmed[usize::from(*code)]);
                }
                let outputs =
                    outputs.chunks_mut(wire.phases()).zip(black_rows.chunks(wire.phases()));
                for (plane, (phases, black)) in planes.iter().zip(outputs) {
                    for (y, cells) in strip.clone().zip(plane.chunks(cell_row)) {
                        let (at, black) = ((y - band.start) * wire_row, &black[0][y]);
                        let now =
                            worker.packer.repack(y, cells, phases, at, stride, black.load(Relaxed));
                        black.store(now, Relaxed);
                    }
                }
            }
        };
        let all = || in_bands(&mut self.workers, rows, wire_row, &mut outputs[..count], &work);
        match &self.pool {
            Some(pool) => pool.install(all),
            None => all(),
        }
    }
}
