//! Mappings of the dma-bufs that were on show lately.
//!
//! Mapping a buffer costs about as much as reading it, and programs flip among a few. A
//! framebuffer's number is reused at once and is no key; a dma-buf's inode is, for as long as we
//! hold it. Holding it also keeps its memory from being freed, so the store is small and forgets.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;

use memmap2::{Mmap, MmapOptions};

/// Limits on the buffers that are not on show.
const SPARE_BUFFERS: usize = 24;
const SPARE_BYTES: usize = 64 << 20;
const SPARE_FRAMES: u32 = 64;

nix::ioctl_write_ptr!(dma_buf_sync, b'b', 0, u64);
const SYNC_READ: u64 = 1;
const SYNC_END: u64 = 4;

struct Buffer {
    inode: u64,
    file: File,
    map: Mmap,
    frames_unused: u32,
}

#[derive(Default)]
pub(super) struct Buffers(Vec<Buffer>);

impl Buffers {
    /// Marks every buffer as not on show, until it is added again.
    pub fn begin(&mut self) {
        self.0.iter_mut().for_each(|buffer| buffer.frames_unused = buffer.frames_unused.max(1));
    }

    /// Maps a dma-buf unless it is known, and returns its key.
    pub fn add(&mut self, fd: OwnedFd) -> io::Result<u64> {
        let mut file = File::from(fd);
        let inode = file.metadata()?.ino();
        if let Some(known) = self.0.iter_mut().find(|buffer| buffer.inode == inode) {
            known.frames_unused = 0;
            return Ok(inode);
        }
        let len = file.seek(SeekFrom::End(0))? as usize;
        // SAFETY: a dma-buf never changes size. Its owner may draw while we read, which can tear
        // the picture and nothing more: the bytes are only ever samples.
        let map = unsafe { MmapOptions::new().len(len).map(&file) }?;
        self.0.push(Buffer { inode, file, map, frames_unused: 0 });
        Ok(inode)
    }

    pub fn bytes(&self, key: u64) -> &[u8] {
        self.0.iter().find(|buffer| buffer.inode == key).map_or(&[], |buffer| &buffer.map)
    }

    /// Counts a frame, and lets go of the spare buffers that are past the limits, oldest first.
    pub fn age(&mut self) {
        self.0.sort_unstable_by_key(|buffer| buffer.frames_unused);
        let (mut count, mut bytes) = (0, 0);
        self.0.retain_mut(|buffer| {
            if buffer.frames_unused > 0 {
                buffer.frames_unused += 1;
                count += 1;
                bytes += buffer.map.len();
            }
            count <= SPARE_BUFFERS && bytes <= SPARE_BYTES && buffer.frames_unused <= SPARE_FRAMES
        });
    }

    /// Runs `read` once the GPU has finished the buffers on show and the caches are right.
    pub fn reading<T>(&self, read: impl FnOnce() -> T) -> T {
        self.sync(SYNC_READ);
        let result = read();
        self.sync(SYNC_READ | SYNC_END);
        result
    }

    /// A failure leaves nothing better to do than to read all the same.
    fn sync(&self, flags: u64) {
        for buffer in self.0.iter().filter(|buffer| buffer.frames_unused == 0) {
            // SAFETY: DMA_BUF_IOCTL_SYNC reads one u64.
            while unsafe { dma_buf_sync(buffer.file.as_raw_fd(), &flags) } == Err(nix::Error::EINTR)
            {
            }
        }
    }
}
