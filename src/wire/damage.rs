//! Which rectangles to send, so that a controller's memory matches a new frame soonest.
//!
//! Sending only changed pixels is not the quickest way. Each rectangle costs a dozen system calls
//! to address, worth about 900 bytes at 62.5 MHz, so two changes 100 bytes apart are cheaper as
//! one. But merging within a row is short-sighted: a pointer that jumps across the screen leaves
//! two changes 500 bytes apart in each of 24 rows, and those are cheaper as two.
//!
//! So there are two passes. The first grows a rectangle around each cluster of changes, row by
//! row. The second merges any two rectangles that cost no more together than apart. Last, one
//! rectangle around everything wins if it is cheaper still, which bounds a full change at its
//! pixels and one address.
//!
//! On a turned screen, lines of text run down the rows, too close together for the first pass to
//! tell apart. So a large change is also cut into upright strips, which win if they are much cheaper.

use crate::frame::Size;

/// More clusters than this are merged early, which bounds the time and the memory.
const MAX_RECTS: usize = 48;
/// Changes closer than this in a row are one cluster.
const NEAR_PIXELS: usize = 16;

/// Strips cross the controller's scan, so they must save a fifth.
const STRIPS_AT_MOST_PERCENT: usize = 80;
/// A change that costs fewer addresses than this is not worth cutting into strips.
const LARGE_WINDOWS: usize = 16;

/// In link pixels; `right` and `bottom` are just outside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rect {
    pub left: usize,
    pub top: usize,
    pub right: usize,
    pub bottom: usize,
}

impl Rect {
    pub fn whole(size: Size) -> Self {
        Self { left: 0, top: 0, right: size.width, bottom: size.height }
    }

    pub fn width(self) -> usize {
        self.right - self.left
    }

    pub fn height(self) -> usize {
        self.bottom - self.top
    }

    pub fn moved(self, [x, y]: [usize; 2]) -> Self {
        Self {
            left: self.left + x,
            top: self.top + y,
            right: self.right + x,
            bottom: self.bottom + y,
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    fn is_near_columns(self, other: Self) -> bool {
        self.left < other.right + NEAR_PIXELS && other.left < self.right + NEAR_PIXELS
    }
}

pub struct Damage {
    size: Size,
    bytes_a_pixel: usize,
    /// The time to address a rectangle, as the bytes that the bus could have sent in it.
    window_cost: usize,
    rects: Vec<Rect>,
    strips: Vec<Rect>,
    /// For each column, its first changed row and the one past its last.
    extents: Vec<[Option<usize>; 2]>,
}

impl Damage {
    pub fn new(size: Size, bytes_a_pixel: usize, window_cost: usize) -> Self {
        let [rects, strips] = [(); 2].map(|()| Vec::with_capacity(MAX_RECTS));
        Self {
            size,
            bytes_a_pixel,
            window_cost,
            rects,
            strips,
            extents: vec![[None; 2]; size.width],
        }
    }

    /// Rectangles that cover every pixel in which `new` differs from `old`, or all with no `old`.
    pub fn between(&mut self, old: Option<&[u8]>, new: &[u8]) -> &[Rect] {
        self.rects.clear();
        let Some(old) = old else {
            self.rects.push(Rect::whole(self.size));
            return &self.rects;
        };
        let stride = self.size.width * self.bytes_a_pixel;
        for (y, (old, new)) in old.chunks(stride).zip(new.chunks(stride)).enumerate() {
            if old != new {
                self.add_row(y, old, new);
            }
        }
        while self.merge_pass() {}
        if let Some(all) = self.rects.iter().copied().reduce(Rect::union) {
            if self.cost(all) <= self.total_cost() {
                self.rects.clear();
                self.rects.push(all);
            }
            if self.total_cost() > LARGE_WINDOWS * self.window_cost {
                self.find_extents(all, old, new);
                self.try_strips(all);
            }
        }
        self.rects.sort_unstable_by_key(|rect| rect.top);
        &self.rects
    }

    /// What [`Self::between`] gave last.
    pub fn rects(&self) -> &[Rect] {
        &self.rects
    }

    /// The time that those take, as bytes.
    pub fn total_cost(&self) -> usize {
        self.rects.iter().map(|&rect| self.cost(rect)).sum()
    }

    fn add_row(&mut self, y: usize, old: &[u8], new: &[u8]) {
        let bytes = self.bytes_a_pixel;
        let differs = |(old, new): (&u8, &u8)| old != new;
        let mut from = 0;
        while let Some(first) = old[from..].iter().zip(&new[from..]).position(differs) {
            let left = (from + first) / bytes;
            from = (left + 1) * bytes;
            // Searching each stretch from its far end makes a run of changes quick to cross.
            loop {
                let near = from..(from + NEAR_PIXELS * bytes).min(old.len());
                match old[near.clone()].iter().zip(&new[near]).rposition(differs) {
                    Some(last) => from = (from + last + 1).next_multiple_of(bytes),
                    None => break,
                }
            }
            self.add(Rect { left, top: y, right: from / bytes, bottom: y + 1 });
        }
    }

    fn add(&mut self, span: Rect) {
        let full = self.rects.len() == MAX_RECTS;
        let best = (self.rects.iter().enumerate())
            .filter(|(_, rect)| full || rect.is_near_columns(span))
            .map(|(i, &rect)| (self.saving(rect, span), i))
            .max();
        match best {
            Some((saving, i)) if saving >= 0 || full => self.rects[i] = self.rects[i].union(span),
            _ => self.rects.push(span),
        }
    }

    /// Searches from the top and from the bottom, which in a video takes a row or two of each.
    fn find_extents(&mut self, within: Rect, old: &[u8], new: &[u8]) {
        let (bytes, width) = (self.bytes_a_pixel, self.size.width);
        let extents = &mut self.extents[within.left..within.right];
        extents.fill([None; 2]);
        let mut missing = extents.len();
        for end in 0..2 {
            for step in 0..within.height() {
                if missing == 0 {
                    break;
                }
                let y = [within.top + step, within.bottom - 1 - step][end];
                let row = (y * width + within.left) * bytes..(y * width + within.right) * bytes;
                let pixels = old[row.clone()].chunks_exact(bytes).zip(new[row].chunks_exact(bytes));
                for (extent, (old, new)) in extents.iter_mut().zip(pixels) {
                    if extent[end].is_none() && old.iter().zip(new).any(|(old, new)| old != new) {
                        extent[end] = Some(y + end);
                        missing -= 1;
                    }
                }
            }
            missing = extents.len() - missing;
        }
    }

    fn try_strips(&mut self, within: Rect) {
        self.strips.clear();
        for left in within.left..within.right {
            let [Some(top), Some(bottom)] = self.extents[left] else { continue };
            let (column, count) = (Rect { left, top, right: left + 1, bottom }, self.strips.len());
            match self.strips.last() {
                Some(&strip) if count == MAX_RECTS || self.saving(strip, column) >= 0 => {
                    self.strips[count - 1] = strip.union(column);
                }
                _ => self.strips.push(column),
            }
        }
        let cost: usize = self.strips.iter().map(|&strip| self.cost(strip)).sum();
        if cost * 100 <= self.total_cost() * STRIPS_AT_MOST_PERCENT {
            std::mem::swap(&mut self.rects, &mut self.strips);
        }
    }

    fn merge_pass(&mut self) -> bool {
        let before = self.rects.len();
        for i in (1..before).rev() {
            let rect = self.rects[i];
            let best = (0..i).map(|j| (self.saving(self.rects[j], rect), j)).max();
            if let Some((0.., j)) = best {
                self.rects[j] = self.rects[j].union(rect);
                self.rects.swap_remove(i);
            }
        }
        self.rects.len() < before
    }

    fn saving(&self, a: Rect, b: Rect) -> isize {
        (self.cost(a) + self.cost(b)) as isize - self.cost(a.union(b)) as isize
    }

    fn cost(&self, rect: Rect) -> usize {
        self.window_cost + rect.width() * rect.height() * self.bytes_a_pixel
    }
}
