//! Which parts of a frame to send: all that changed, or, when the bus is behind, one field of it.
//!
//! A 480x320 frame takes 79 ms at 31 MHz, so whole frames come 13 times a second. A field is every
//! other band of rows, and the next frame gets the other bands; that makes 21 updates a second. Bands
//! are single rows where that pays. But each costs four system calls to address, about a third of a
//! 320-pixel row's time, so there they are two rows high.
//!
//! A frame is split only if it had to wait for the bus and would itself take longer than a frame.
//! If no frame follows, the other field does.

use std::time::Duration;

use crate::bus::Time;
use crate::frame::Size;
use crate::wire::{Damage, Rect};

/// Higher bands would look like blinds.
const MOST_BAND_ROWS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    FirstField,
    SecondField,
}

pub struct Updates {
    damage: Damage,
    /// A frame's time, and the bytes that the bus carries in it; `None` if we never interlace.
    frame: Option<(Duration, usize)>,
    band_rows: usize,
    /// The cost of addressing a band, whose columns are those of the one before.
    band_cost: usize,
    bytes_a_pixel: usize,
    part: Part,
    /// Which bands the last field had: 0 for the first, third and so on.
    parity: usize,
    free_since: Time,
}

impl Updates {
    pub fn new(
        size: Size,
        bytes_a_pixel: usize,
        window_cost: usize,
        frame: Option<(Duration, usize)>,
    ) -> Self {
        let band_cost = window_cost * 2 / 3;
        Self {
            damage: Damage::new(size, bytes_a_pixel, window_cost),
            frame,
            // Addressing adds at most a quarter.
            band_rows: (4 * band_cost)
                .div_ceil(size.width * bytes_a_pixel)
                .clamp(1, MOST_BAND_ROWS),
            band_cost,
            bytes_a_pixel,
            part: Part::Whole,
            parity: 0,
            free_since: Time::ZERO,
        }
    }

    /// Plans the way from `shown`, if that is known, to `wanted`, which came at `arrived`.
    pub fn plan(&mut self, shown: Option<&[u8]>, wanted: &[u8], arrived: Time) {
        self.damage.between(shown, wanted);
        let is_behind = |(time, bytes): (Duration, usize)| {
            arrived < self.free_since + time / 8 && self.damage.total_cost() > bytes
        };
        self.part = Part::Whole;
        if shown.is_some() && self.frame.is_some_and(is_behind) {
            self.part = Part::FirstField;
            self.parity ^= 1;
        }
    }

    /// Plans the rest of the last frame. False if it is complete.
    pub fn plan_other_field(&mut self) -> bool {
        let is_owed = self.part == Part::FirstField;
        if is_owed {
            self.part = Part::SecondField;
            self.parity ^= 1;
        }
        is_owed
    }

    pub fn sent_by(&mut self, now: Time) {
        self.free_since = now;
    }

    /// What was planned, from the top down.
    pub fn windows(&self) -> impl Iterator<Item = Rect> {
        self.damage.rects().iter().flat_map(move |&rect| {
            // A narrow rectangle is quicker whole, and goes with the first field.
            let band_bytes = self.band_rows * rect.width() * self.bytes_a_pixel;
            let splits = self.part != Part::Whole && band_bytes > self.band_cost * 3 / 2;
            let whole = (!splits && self.part != Part::SecondField).then_some(rect);
            let bands = (rect.top / self.band_rows..rect.bottom.div_ceil(self.band_rows))
                .filter(move |band| splits && band % 2 == self.parity)
                .map(move |band| Rect {
                    top: rect.top.max(band * self.band_rows),
                    bottom: rect.bottom.min((band + 1) * self.band_rows),
                    ..rect
                });
            whole.into_iter().chain(bands)
        })
    }
}
