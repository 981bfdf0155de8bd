//! fbcp-ili9341's way of updating a screen, written from its README and the figures in its source.
//!
//! Changed pixels in a row are a span; spans that are close merge, across and then down; a frame with
//! too much change is interlaced. It drives the SPI registers itself, so its cost is counted in bytes
//! on the wire, with none for system calls.

/// `SPAN_MERGE_THRESHOLD` in diff.h: a new span costs as much as this many pixels.
const MERGE_PIXELS: usize = 4;
/// `timesliceToUseForScreenUpdates` for its 480x320 screens: it interlaces past this share of a frame.
const TIME_SLICE: f64 = 0.75;

#[derive(Clone, Copy)]
struct Span {
    left: usize,
    right: usize,
    top: usize,
    bottom: usize,
}

impl Span {
    fn pixels(self) -> usize {
        (self.right - self.left) * (self.bottom - self.top)
    }
}

pub struct Fbcp {
    width: usize,
    shown: Vec<u16>,
    parity: usize,
    pub owes_a_field: bool,
}

impl Fbcp {
    pub fn new(width: usize, first: Vec<u16>) -> Self {
        Self { width, shown: first, parity: 0, owes_a_field: false }
    }

    /// Gives the bytes sent, and the idle byte times in which its FIFO drains. `frame_bytes` is what
    /// the bus carries in a frame's time.
    pub fn update(&mut self, wanted: &[u16], frame_bytes: f64, is_new: bool) -> (usize, usize) {
        let changed = self.shown.iter().zip(wanted).filter(|(old, new)| old != new).count();
        self.owes_a_field = is_new && (changed * 2) as f64 > frame_bytes * TIME_SLICE;
        self.parity ^= usize::from(self.owes_a_field);
        let (mut bytes, mut commands, mut last) = (0, 0, None::<Span>);
        for span in self.spans(wanted) {
            // It moves the cursor with two bytes, and sets a window's far edge only when it must.
            if last.is_none_or(|last| last.top != span.top) {
                bytes += 3;
                commands += 1;
            }
            if last.is_none_or(|last| (last.left, last.right) != (span.left, span.right)) {
                bytes += if span.bottom - span.top > 1 { 5 } else { 3 };
                commands += 1;
            }
            bytes += 1 + 2 * span.pixels();
            commands += 1;
            last = Some(span);
            for row in (span.top..span.bottom).map(|y| y * self.width) {
                let part = row + span.left..row + span.right;
                self.shown[part.clone()].copy_from_slice(&wanted[part]);
            }
        }
        (bytes, 2 * commands)
    }

    fn spans(&self, wanted: &[u16]) -> Vec<Span> {
        let (mut spans, mut above) = (Vec::<Span>::new(), Vec::<usize>::new());
        let rows = self.shown.chunks(self.width).zip(wanted.chunks(self.width)).enumerate();
        for (top, (old, new)) in rows.filter(|(y, _)| !self.owes_a_field || y % 2 == self.parity) {
            let mut in_row = Vec::<Span>::new();
            for x in (0..self.width).filter(|&x| old[x] != new[x]) {
                match in_row.last_mut().filter(|span| x <= span.right + MERGE_PIXELS) {
                    Some(span) => span.right = x + 1,
                    None => in_row.push(Span { left: x, right: x + 1, top, bottom: top + 1 }),
                }
            }
            let place = |span: Span| {
                let with = |other: Span| Span {
                    left: other.left.min(span.left),
                    right: other.right.max(span.right),
                    bottom: span.bottom,
                    ..other
                };
                let fits = |&&i: &&usize| {
                    spans[i].bottom == top
                        && with(spans[i]).pixels()
                            <= spans[i].pixels() + span.pixels() + MERGE_PIXELS
                };
                match above.iter().find(fits) {
                    Some(&i) => {
                        spans[i] = with(spans[i]);
                        i
                    }
                    None => {
                        spans.push(span);
                        spans.len() - 1
                    }
                }
            };
            above = in_row.into_iter().map(place).collect();
        }
        spans
    }
}
