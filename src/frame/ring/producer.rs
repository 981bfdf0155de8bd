//! The producer's end of the picture ring, with its doorbell and its records of changed rows.

use std::fs::File;
use std::io::ErrorKind;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use super::doorbell::Doorbell;
use super::mapping::Mapping;
use super::{
    ADVICE, Advice, CONTENT, HELD, LATEST, PAGE, SLOTS, VERSION, content_record, damage_record,
};
use crate::frame::{MAX_SIDE, Size};
use crate::{Error, Result};

/// For a ring of `XR24` frames.
pub struct Producer {
    mapping: Mapping,
    doorbell: Option<Doorbell>,
    pub size: Size,
    pub advice: Advice,
    /// Where the picture lies in the frames that follow: x, y, width and height, as shares.
    pub content: [f32; 4],
    slot_bytes: usize,
    /// What we last stored in `latest`.
    published: Option<u32>,
}

impl Producer {
    pub const WHOLE: [f32; 4] = [0.0, 0.0, 1.0, 1.0];

    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |why: &str| Error::failure(why).about(path.display());
        let file = File::options().read(true).write(true).open(path).map_err(|e| {
            let remedy = match e.kind() {
                ErrorKind::PermissionDenied => {
                    "run `sudo adduser $USER primux`, and restart the Pi"
                }
                _ => "is primux running, with source.kind = \"ring\"?",
            };
            refuse(&format!("{e}; {remedy}")).caused_by(e)
        })?;
        file.try_lock().map_err(|e| refuse("another program is drawing into it").caused_by(e))?;
        let mapping = Mapping::join(path, file).ok().filter(|mapping| mapping.size() >= PAGE);
        let mapping = mapping.ok_or_else(|| refuse("it is not a frame ring"))?;
        let word = |at| mapping.word(at).load(SeqCst);
        let [first_slot, slot_bytes, width, height, pitch] =
            [12, 20, 24, 28, 36].map(|at| word(at) as usize);
        let is_ring = [word(0), word(4), word(8)]
            == [u32::from_le_bytes(*b"PRIM"), u32::from_le_bytes(*b"UXIN"), VERSION];
        if is_ring && word(32).to_le_bytes() != *b"XR24" {
            return Err(refuse("a desktop needs XR24 frames; leave source.format unset"));
        }
        let size = Size::new(width, height);
        let fits = is_usable(size)
            && (first_slot, pitch) == (PAGE, width * 4)
            && slot_bytes % PAGE == 0
            && (size.area() * 4..=(mapping.size() - PAGE) / SLOTS).contains(&slot_bytes);
        if !is_ring || !fits {
            return Err(refuse("it is not a frame ring of version 1"));
        }
        let (doorbell, advice) = (Doorbell::reach(path).ok(), advice(&mapping, size));
        Ok(Self {
            mapping,
            doorbell,
            size,
            advice,
            content: Self::WHOLE,
            slot_bytes,
            published: None,
        })
    }

    /// False once the service has put another file in its place, reset it or changed its advice.
    pub fn is_current(&self) -> bool {
        let identity = |found: std::fs::Metadata| (found.dev(), found.ino());
        self.mapping.path().metadata().map(identity).ok()
            == self.mapping.file().metadata().map(identity).ok()
            && self.published.is_none_or(|ours| ours == self.mapping.word(LATEST).load(SeqCst))
            && self.advice == advice(&self.mapping, self.size)
    }

    /// The file and its length, for a compositor to map.
    pub fn memory(&self) -> (BorrowedFd<'_>, usize) {
        (self.mapping.file().as_fd(), self.mapping.size())
    }

    pub fn slot_offsets(&self) -> [usize; SLOTS] {
        std::array::from_fn(|slot| PAGE + slot * self.slot_bytes)
    }

    /// It stays free until the next frame is published: the service only ever moves to `latest`.
    pub fn free_slot(&self) -> usize {
        let busy = [LATEST, HELD].map(|at| self.mapping.word(at).load(SeqCst) as usize % 4);
        (0..SLOTS).find(|slot| !busy.contains(slot)).unwrap_or(0)
    }

    pub fn pixels(&mut self, slot: usize) -> &mut [u32] {
        bytemuck::cast_slice_mut(
            self.mapping.bytes_mut(self.slot_offsets()[slot], self.size.area() * 4),
        )
    }

    /// Names `slot` as the newest frame, which differs from the one before only in `rows`.
    pub fn publish(&mut self, slot: usize, rows: Range<usize>) {
        let latest = self.mapping.word(LATEST);
        let number = latest.load(SeqCst) / 4 % ((1 << 30) - 1) + 1;
        // What another producer left is unknown.
        let rows = if self.published.is_some() { rows } else { 0..self.size.height };
        for (at, value) in
            damage_record(number).into_iter().zip([number, rows.start as u32, rows.end as u32])
        {
            self.mapping.word(at).store(value, SeqCst);
        }
        for (at, share) in content_record().into_iter().zip(self.content) {
            self.mapping.word(at).store(share.to_bits(), SeqCst);
        }
        self.mapping.word(CONTENT).store(number, SeqCst);
        latest.store(*self.published.insert(number * 4 + slot as u32), SeqCst);
        self.doorbell.iter().for_each(Doorbell::ring);
    }
}

fn is_usable(size: Size) -> bool {
    [size.width, size.height].iter().all(|side| (1..=MAX_SIDE).contains(side))
}

impl Drop for Producer {
    /// A compositor may still hold the file, and closing it would then leave it locked.
    fn drop(&mut self) {
        let _ = self.mapping.file().unlock();
    }
}

/// A service that gives none leaves zeros.
fn advice(mapping: &Mapping, size: Size) -> Advice {
    let [width, height, scale, linear] =
        [0, 4, 8, 12].map(|at| mapping.word(ADVICE + at).load(SeqCst));
    let shape = Some(Size::new(width as usize, height as usize)).filter(|&shape| is_usable(shape));
    Advice { shape: shape.unwrap_or(size), scale, linear_light: linear == 1 }
}
