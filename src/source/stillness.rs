//! When a picture counts as still, and which of its rows are then watched.
//!
//! Nothing tells us when a program draws into a buffer that is on show, and reading a whole 1080p
//! frame is most of a Pi's frame time. So once the picture stands still, only one row in `stride`
//! is read and compared with its fingerprint, a different set each frame. The sets come in
//! bit-reversed order (0, 8, 4, 12, 2, … of 16), so a change 16 rows high is seen on the next
//! frame, one 8 rows high within two, and a single pixel within 16. A new buffer, a moved plane and
//! any change to a small source are always seen at once.

/// Unchanged frames after which the picture counts as still.
const SETTLE_FRAMES: usize = 3;
/// How many pixels of a still picture are read each frame, where `MAX_STRIDE` allows so few.
const WATCH_PIXELS: usize = 1 << 17;
const MAX_STRIDE: usize = 16;

#[derive(Debug)]
pub(super) struct Stillness {
    unchanged_frames: usize,
    pub stride: usize,
}

impl Stillness {
    pub const MOVING: Self = Self { unchanged_frames: 0, stride: 1 };

    pub fn is_still(&self) -> bool {
        self.unchanged_frames >= SETTLE_FRAMES
    }

    /// Whether one more unchanged frame makes it still, so that fingerprints are needed.
    pub fn is_settling(&self) -> bool {
        self.unchanged_frames + 1 == SETTLE_FRAMES
    }

    pub fn count_unchanged(&mut self) {
        self.unchanged_frames += 1;
        // The counter wraps, since it also picks the row to sample.
        if self.unchanged_frames == SETTLE_FRAMES + MAX_STRIDE {
            self.unchanged_frames = SETTLE_FRAMES;
        }
    }

    /// Chooses the stride for a source of so many pixels.
    pub fn watch(&mut self, pixels: usize) {
        self.stride = pixels.div_ceil(WATCH_PIXELS).next_power_of_two().min(MAX_STRIDE);
    }

    /// The first row of this frame's sample.
    pub fn first_row(&self) -> usize {
        let phase = (self.unchanged_frames % self.stride) as u8;
        (usize::from(phase.reverse_bits()) * self.stride) >> 8
    }
}
