//! Mapped memory that the core writes and an output sends or scans out.

use std::fs::File;
use std::io;
use std::sync::atomic::AtomicU64;

use memmap2::{MmapMut, MmapOptions};
use nix::sys::memfd::{MemFdCreateFlag, memfd_create};

use crate::{Error, Result};

/// One sub-frame's wire-ready bytes.
pub struct Buffer {
    pub bytes: MmapMut,
    /// Bytes from one row to the next.
    pub stride: usize,
    /// What a scan-out knows it by.
    pub id: u32,
    /// For each row of pixels, a bit for each span that is known to hold black.
    pub black_spans: Vec<AtomicU64>,
}

impl Buffer {
    pub fn new(bytes: MmapMut, stride: usize, id: u32) -> Self {
        let black_spans = (0..bytes.len() / stride.max(1)).map(|_| 0.into()).collect();
        Self { bytes, stride, id, black_spans }
    }
}

/// `count` zeroed buffers, back to back in one shared mapping's file, numbered from 0.
pub fn shared_buffers(count: usize, stride: usize, rows: usize) -> Result<(File, Vec<Buffer>)> {
    let len = stride * rows;
    let make = || -> io::Result<_> {
        let file = File::from(memfd_create(c"primux-frames", MemFdCreateFlag::MFD_CLOEXEC)?);
        file.set_len((count * len) as u64)?;
        let buffers = (0..count).map(|i| {
            // SAFETY: the file has no name, and the buffers' ranges in it do not overlap.
            let bytes =
                unsafe { MmapOptions::new().offset((i * len) as u64).len(len).map_mut(&file) };
            Ok(Buffer::new(bytes?, stride, i as u32))
        });
        let buffers = buffers.collect::<io::Result<_>>()?;
        Ok((file, buffers))
    };
    make().map_err(|e| {
        Error::failure(format!("cannot map {count} buffers of {len} bytes: {e}")).caused_by(e)
    })
}
