//! The ring that another program draws into.
//!
//! Of three slots, one holds the newest frame, one may be in use by us, and so one is always free.
//! Each side writes one word: the producer `latest`, we `held`. Neither ever waits for the other,
//! and a frame that was never finished is never named.

use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use super::doorbell::Doorbell;
use super::mapping::Mapping;
use super::{
    ADVICE, CONTENT, DAMAGE_RECORDS, HELD, LATEST, PAGE, SLOTS, content_record, damage_record,
    header,
};
use crate::frame::Size;
use crate::{Error, Result};

/// How a producer that scales a picture for the ring should do it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Advice {
    /// A frame's shape in square pixels.
    pub shape: Size,
    /// 0 to fit, 1 to fill, 2 to stretch.
    pub scale: u32,
    pub linear_light: bool,
}

#[derive(Debug)]
pub struct PictureRing {
    mapping: Mapping,
    /// `None` until the ring is published, or if it cannot be made.
    doorbell: Option<Doorbell>,
    rows: usize,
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
        Ok(Self { mapping, doorbell: None, rows: size.height, frame_bytes, held: 0 })
    }

    /// Gives the file its name, in place of any other ring's.
    pub fn publish(&mut self, advice: Advice) -> Result<()> {
        let Advice { shape, scale, linear_light } = advice;
        let words = [shape.width as u32, shape.height as u32, scale, linear_light.into()];
        for (at, word) in (ADVICE..).step_by(4).zip(words) {
            self.mapping.word(at).store(word, SeqCst);
        }
        let doorbell = Doorbell::listen(self.mapping.path());
        self.doorbell =
            doorbell.inspect_err(|e| log::warn!("the frame ring has no doorbell: {e}")).ok();
        self.mapping.publish()
    }

    /// What to sleep on, if there is no new frame and the producer will ring for the next.
    pub fn doorbell(&self) -> Option<BorrowedFd<'_>> {
        let doorbell = self.doorbell.as_ref().filter(|doorbell| doorbell.will_ring())?;
        let latest = self.mapping.word(LATEST).load(SeqCst);
        (latest == self.held || latest == 0).then(|| doorbell.as_fd())
    }

    /// Takes hold of the newest frame, and returns the rows in which it may differ from the one
    /// before: none, if it is not a new one.
    pub fn advance(&mut self) -> Result<Range<usize>> {
        let mended = self.mapping.mend()?;
        let (latest, held) = (self.mapping.word(LATEST), self.mapping.word(HELD));
        let mut newest = latest.load(SeqCst);
        if mended || newest as usize % 4 >= SLOTS {
            latest.store(0, SeqCst);
            self.mapping.word(CONTENT).store(0, SeqCst);
            (0..DAMAGE_RECORDS)
                .for_each(|n| self.mapping.word(damage_record(n)[0]).store(0, SeqCst));
            held.store(self.held, SeqCst);
            return Err(Error::failure(
                "a program cut the frame ring short or spoiled its header; the ring was reset",
            ));
        }
        if newest == 0 || newest == self.held {
            return Ok(0..0);
        }
        let before = self.held / 4;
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
        Ok(self.damage(before, self.held / 4).unwrap_or(0..self.rows))
    }

    /// The rows that changed after frame `before`, if each frame up to `newest` has its record.
    fn damage(&self, before: u32, newest: u32) -> Option<Range<usize>> {
        // A record is safe until the producer has gone round once more.
        if before == 0 || !(1..=DAMAGE_RECORDS / 2).contains(&newest.wrapping_sub(before)) {
            return None;
        }
        let (mut top, mut bottom) = (self.rows, 0);
        for number in before + 1..=newest {
            let [stamp, first, end] =
                damage_record(number).map(|at| self.mapping.word(at).load(SeqCst));
            if stamp != number || end as usize > self.rows {
                return None;
            }
            if first < end {
                top = top.min(first as usize);
                bottom = bottom.max(end as usize);
            }
        }
        Some(top.min(bottom)..bottom)
    }

    /// Where the producer's picture lies in its frames, if it says: x, y, width and height, as shares.
    pub fn content(&self) -> Option<[f32; 4]> {
        let [latest, stamp] = [LATEST, CONTENT].map(|at| self.mapping.word(at).load(SeqCst));
        let shares = content_record().map(|at| f32::from_bits(self.mapping.word(at).load(SeqCst)));
        // The stamp runs ahead of `latest`. One that is behind was left by an earlier producer.
        let is_current = stamp != 0 && stamp.wrapping_sub(latest / 4) < DAMAGE_RECORDS;
        let is_usable =
            shares.iter().all(|share| share.is_finite()) && shares[2].min(shares[3]) > 0.0;
        (is_current && is_usable).then_some(shares)
    }

    /// The frame that is held, in place; none before the first.
    pub fn frame(&self) -> Option<&[u8]> {
        let offset = PAGE + self.held as usize % 4 * self.frame_bytes.next_multiple_of(PAGE);
        (self.held != 0).then(|| self.mapping.bytes(offset, self.frame_bytes))
    }
}
