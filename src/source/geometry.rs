//! Which part of the source lands where in the delivered picture.

use super::{Scale, Settings};
use crate::frame::Size;

/// The picture that a source must deliver.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    /// In square pixels.
    pub size: Size,
    /// Samples across each pixel: 2 doubles the delivered width and keeps the aspect.
    pub columns: usize,
    /// Clockwise, on top of `source.rotate`.
    pub quarter_turns: u8,
    pub frame_rate: f64,
}

impl Target {
    pub(super) fn delivered(self) -> Size {
        Size::new(self.size.width * self.columns, self.size.height)
    }
}

/// A rectangle in pixels, whose edges may lie inside a pixel. Arrays are `[x, y]`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Rect {
    pub start: [f64; 2],
    pub extent: [f64; 2],
}

impl Rect {
    /// All of something, in shares of it.
    const WHOLE: Self = Self { start: [0.0; 2], extent: [1.0; 2] };

    pub fn new(x: f64, y: f64, width: f64, height: f64) -> Self {
        Self { start: [x, y], extent: [width, height] }
    }

    pub fn of(size: Size) -> Self {
        Self::new(0.0, 0.0, size.width as f64, size.height as f64)
    }

    pub(super) fn end(self, axis: usize) -> f64 {
        self.start[axis] + self.extent[axis]
    }

    /// The whole pixels in the middle that make up `shares` of each side.
    fn middle(self, shares: [f64; 2]) -> Self {
        let extent = [0, 1].map(|i| (self.extent[i] * shares[i].min(1.0)).round().max(1.0));
        let start = [0, 1].map(|i| self.start[i] + ((self.extent[i] - extent[i]) / 2.0).floor());
        Self { start, extent }
    }
}

/// `visible`, a part of the source, is scaled to `shown`, a part of the canvas. The canvas, turned,
/// is the delivered picture.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry {
    pub source: Size,
    pub visible: Rect,
    pub canvas: Size,
    pub shown: Rect,
    /// The canvas is mirrored left to right before it is turned.
    pub mirror: bool,
    /// Clockwise.
    pub quarter_turns: u8,
    /// Where the picture that the source was made from lies in it, in shares. Only touch heeds it.
    pub content: Rect,
}

impl Geometry {
    pub fn new(source: Size, settings: &Settings, target: Target) -> Self {
        let quarter_turns = settings.quarter_turns(target);
        let canvas = target.delivered().turned(quarter_turns);
        let (mut visible, mut shown) = (Rect::of(source), Rect::of(canvas));
        if let Some(crop) = settings.crop {
            // The source's size can change at any time, so a crop that sticks out is cut to fit.
            for axis in 0..2 {
                let side = visible.extent[axis];
                visible.start[axis] = f64::from(crop[axis]).min(side - 1.0);
                visible.extent[axis] =
                    f64::from(crop[axis + 2]).clamp(1.0, side - visible.start[axis]);
            }
        }
        let aspect = |rect: Rect| rect.extent[0] / rect.extent[1];
        let wider = aspect(visible) / aspect(Rect::of(target.size.turned(quarter_turns)));
        // A frame of the canvas's own size is meant for it, even where its samples are not square.
        match settings.scale {
            _ if visible.extent == shown.extent => {}
            Scale::Fit => shown = shown.middle([wider, 1.0 / wider]),
            Scale::Fill => visible = visible.middle([1.0 / wider, wider]),
            Scale::Stretch => {}
        }
        Self {
            source,
            visible,
            canvas,
            shown,
            mirror: settings.mirror,
            quarter_turns,
            content: Rect::WHOLE,
        }
    }

    /// Whether the delivered picture is the source, pixel for pixel.
    pub(super) fn is_identity(&self) -> bool {
        let whole = Rect::of(self.source);
        (self.source, self.visible, self.shown, self.mirror, self.quarter_turns)
            == (self.canvas, whole, whole, false, 0)
    }

    /// The point of the source that is seen at `point`, once the delivered picture has been given
    /// `later_turns` more. Both are shares of the width and height. A point on a black bar gives
    /// the nearest edge.
    pub fn source_point(&self, point: [f64; 2], later_turns: u8) -> [f64; 2] {
        let point = (0..self.quarter_turns + later_turns % 4).fold(point, |[x, y], _| [y, 1.0 - x]);
        let point = if self.mirror { [1.0 - point[0], point[1]] } else { point };
        let (canvas, source) = (Rect::of(self.canvas), Rect::of(self.source));
        [0, 1].map(|i| {
            let share = (point[i] * canvas.extent[i] - self.shown.start[i]) / self.shown.extent[i];
            let share = (self.visible.start[i] + share.clamp(0.0, 1.0) * self.visible.extent[i])
                / source.extent[i];
            ((share - self.content.start[i]) / self.content.extent[i]).clamp(0.0, 1.0)
        })
    }

    /// Where the whole source lies in the delivered picture, mirroring aside: x, y, width and height,
    /// as shares. It sticks out where the source is cut.
    pub fn source_shares(&self) -> [f64; 4] {
        let (canvas, source) = (Rect::of(self.canvas), Rect::of(self.source));
        let [[x, width], [y, height]] = [0, 1].map(|i| {
            let scale = self.shown.extent[i] / self.visible.extent[i];
            [self.shown.start[i] - self.visible.start[i] * scale, source.extent[i] * scale]
                .map(|pixels| pixels / canvas.extent[i])
        });
        let turn = |[x, y, width, height]: [f64; 4], _| [1.0 - y - height, x, height, width];
        (0..self.quarter_turns).fold([x, y, width, height], turn)
    }
}
