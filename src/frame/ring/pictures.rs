//! The ring that another program draws into.
//!
//! Of three slots, one holds the newest frame, one may be in use by us, and so one is always free.
//! Each side writes one word: the producer `latest`, we `held`. Neither ever waits for the other,
//! and a frame that was never finished is never named.

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use super::mapping::Mapping;
use super::{LATEST, PAGE, SLOTS, header};
use crate::frame::Size;
use crate::{Error, Result};

/// Where we put the value of `latest` whose slot we are reading.
const HELD: usize = 128;

#[derive(Debug)]
pub struct PictureRing {
    mapping: Mapping,
    frame_bytes: usize,
    held: u32,
}

impl PictureRing {
    /// Makes the ring that will be [at `path`](Self::publish), for frames of `frame_bytes` in the DRM format `fourcc`.
    pub fn create(
        path: &Path,
        size: Size,
        fourcc: u32,
        pitch: usize,
        frame_bytes: usize,
    ) -> Result<Self> {
        let slot_bytes = frame_bytes.next_multiple_of(PAGE);
        let fields = [size.width, size.height, fourcc as usize, pitch, frame_bytes];
        let header = header(b"PRIMUXIN", slot_bytes, &fields);
        let mapping = Mapping::create(path, 0o660, header, PAGE + SLOTS * slot_bytes)?;
        Ok(Self { mapping, frame_bytes, held: 0 })
    }

    /// Gives the file its name, in place of any other ring's.
    pub fn publish(&mut self) -> Result<()> {
        self.mapping.publish()
    }

    /// Takes hold of the newest frame, and returns whether it is a new one.
    pub fn advance(&mut self) -> Result<bool> {
        let mended = self.mapping.mend()?;
        let (latest, held) = (self.mapping.word(LATEST), self.mapping.word(HELD));
        let mut newest = latest.load(SeqCst);
        if mended || newest as usize % 4 >= SLOTS {
            latest.store(0, SeqCst);
            held.store(self.held, SeqCst);
            return Err(Error::failure(
                "a program cut the frame ring short or spoiled its header; the ring was reset",
            ));
        }
        if newest == 0 || newest == self.held {
            return Ok(false);
        }
        // The slot is safe once it is still the newest after we have claimed it. A producer that
        // outruns every attempt risks a torn frame, and cannot keep us here.
        for _ in 0..8 {
            self.held = newest;
            held.store(newest, SeqCst);
            newest = latest.load(SeqCst);
            if newest == self.held || newest == 0 || newest as usize % 4 >= SLOTS {
                break;
            }
        }
        Ok(true)
    }

    /// The frame that is held, in place; none before the first.
    pub fn frame(&self) -> Option<&[u8]> {
        let offset = PAGE + self.held as usize % 4 * self.frame_bytes.next_multiple_of(PAGE);
        (self.held != 0).then(|| self.mapping.bytes(offset, self.frame_bytes))
    }
}
