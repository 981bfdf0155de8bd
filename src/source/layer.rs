//! One plane of a picture: scaled straight from its buffer to the canvas, and blended there.
//!
//! Colour conversion and blending come after scaling, so they cost the panel's pixels and not the
//! source's. A plane's content lands at its exact place; only its outline snaps to whole pixels.

use std::ops::Range;

use super::linear::LinearScaler;
use super::resample::{Axis, Resampler};
use super::unpack::Unpacker;
use super::{Geometry, Layout, Rect, Surface};
use crate::frame::Depth;
use crate::simd::vectorised;

/// A surface, and where it is shown.
#[derive(Debug, Clone, Copy)]
pub struct Layer<'a> {
    pub surface: Surface<'a>,
    pub placement: Placement,
}

impl<'a> Layer<'a> {
    /// A surface that is the whole source. Alpha is ignored.
    pub fn whole(surface: Surface<'a>) -> Self {
        let all = Rect::of(surface.layout.size);
        Self { surface, placement: Placement { blend: Blend::None, ..Placement::new(all, all) } }
    }

    pub(super) fn depth(&self) -> Depth {
        self.surface.layout.encoding.format.depth()
    }

    fn blend(&self) -> Blend {
        let has_alpha = self.surface.layout.encoding.format.has_alpha();
        if has_alpha { self.placement.blend } else { Blend::None }
    }
}

/// The properties of a KMS plane.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    /// In the surface.
    pub from: Rect,
    /// In the source as a whole; it may stick out.
    pub to: Rect,
    /// Mirrored along x, along y.
    pub mirror: [bool; 2],
    /// Of the whole plane; `u16::MAX` is opaque.
    pub alpha: u16,
    pub blend: Blend,
}

impl Placement {
    pub fn new(from: Rect, to: Rect) -> Self {
        Self { from, to, mirror: [false; 2], alpha: u16::MAX, blend: Blend::Premultiplied }
    }
}

/// What a pixel's own alpha means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blend {
    /// Nothing.
    None,
    Premultiplied,
    /// The colour has yet to be multiplied by it.
    Coverage,
}

/// Paints one layer, a row at a time, and remembers what it read.
#[derive(Debug, Default)]
pub(super) struct Painter {
    /// What was painted last.
    painted: Option<(Layout, Placement)>,
    /// The canvas's columns and rows that the layer covers.
    covers: [Range<usize>; 2],
    /// The surface's columns that are read.
    columns: Range<usize>,
    resampler: Resampler,
    /// Takes its place, for a source that is scaled in linear light.
    linear: Option<LinearScaler>,
    unpacker: Unpacker,
    words: Vec<u32>,
    /// Of each row of the surface that was read, if asked for.
    fingerprints: Vec<Option<u64>>,
}

impl Painter {
    pub fn new(linear_light: bool) -> Self {
        Self { linear: linear_light.then(LinearScaler::default), ..Self::default() }
    }

    pub fn begin(&mut self, layer: &Layer, geometry: &Geometry, fingerprint: bool) {
        let layout = layer.surface.layout;
        self.painted = Some((layout, layer.placement));
        self.fingerprints.clear();
        self.fingerprints.resize(if fingerprint { layout.size.height } else { 0 }, None);
        self.unpacker.forget();
        self.covers = [0..0, 0..0];
        if let [Some((across, x)), Some((down, y))] = [0, 1].map(|i| map_axis(layer, geometry, i)) {
            self.covers = [across, down];
            self.columns = x.source.clone();
            match &mut self.linear {
                Some(linear) => linear.begin([x, y]),
                None => self.resampler.begin([x, y]),
            }
        }
    }

    /// Whether the layer hides everything below it in `columns` of row `y`.
    pub fn hides(&self, layer: &Layer, columns: &Range<usize>, y: usize) -> bool {
        let [across, down] = &self.covers;
        let opaque = layer.blend() == Blend::None && layer.placement.alpha == u16::MAX;
        opaque && down.contains(&y) && across.start <= columns.start && columns.end <= across.end
    }

    /// The canvas's rows that draw on `rows` of the surface, if the layer is what was painted last.
    pub fn lines_showing(
        &self,
        layer: &Layer,
        geometry: &Geometry,
        rows: Range<usize>,
    ) -> Option<Range<usize>> {
        let (down, axis) = map_axis(layer, geometry, 1)?;
        // A row of chroma is shared by two.
        let rows = rows.start.saturating_sub(1)..rows.end + 1;
        let line =
            |row: usize| ((row as f64 - axis.origin) / axis.step).clamp(0.0, down.len() as f64);
        let (first, end) = (line(rows.start) as usize, line(rows.end).ceil() as usize);
        let is_same =
            self.painted == Some((layer.surface.layout, layer.placement)) && down == self.covers[1];
        is_same.then(|| match layer.placement.mirror[1] {
            true => down.end - end..down.end - first,
            false => down.start + first..down.start + end,
        })
    }

    pub fn columns_covered(&self) -> &Range<usize> {
        &self.covers[0]
    }

    /// Paints over `line`, row `y` of the canvas. Returns whether the layer reaches that row.
    pub fn paint(
        &mut self,
        layer: &Layer,
        y: usize,
        line: &mut [u32],
        depth: Depth,
        on_black: bool,
    ) -> bool {
        let [across, down] = self.covers.clone();
        if !down.contains(&y) {
            return false;
        }
        let (Placement { mirror, alpha, .. }, blend) = (layer.placement, layer.blend());
        let y = if mirror[1] { down.end - 1 - y } else { y - down.start };
        self.words.resize(across.len(), 0);
        let as_it_lies = self.fingerprints.is_empty() && blend != Blend::Coverage;
        let borrow = |y| layer.surface.words(self.columns.clone(), y).filter(|_| as_it_lies);
        let mut read = |y, row: &mut [u32]| {
            self.unpacker.read(&layer.surface, self.columns.start, y, row);
            if let Some(slot) = self.fingerprints.get_mut(y) {
                *slot = Some(fingerprint(row));
            }
            if blend == Blend::Coverage {
                premultiply(row, layer.depth());
            }
        };
        let to_rgb = |words: &mut [u32]| vectorised(|| layer.surface.layout.encoding.to_rgb(words));
        if let Some(linear) = &mut self.linear {
            linear.row(y, layer.depth(), &mut self.words, |y, row| {
                read(y, row);
                to_rgb(row);
            });
        } else {
            self.resampler.row(y, layer.depth(), &mut self.words, read, borrow);
            to_rgb(&mut self.words);
        }
        if mirror[0] {
            self.words.reverse();
        }
        let pixels = line[across].iter_mut().zip(&self.words);
        if alpha == u16::MAX && layer.depth() == depth && (on_black || blend == Blend::None) {
            let colour = depth.join([depth.max(); 3]);
            pixels.for_each(|(below, word)| *below = word & colour);
        } else {
            let (own, alpha) = (layer.depth(), f32::from(alpha) / f32::from(u16::MAX));
            let gain = alpha * depth.max() as f32 / own.max() as f32;
            for (below, &word) in pixels {
                let left =
                    1.0 - alpha * if blend == Blend::None { 1.0 } else { opacity(word, own) };
                let (over, under) = (own.split(word), depth.split(*below));
                let mix = |i: usize| (over[i] as f32 * gain + under[i] as f32 * left + 0.5) as u32;
                *below = depth.join([mix(0), mix(1), mix(2)].map(|code| code.min(depth.max())));
            }
        }
        true
    }

    /// Whether the layer is what was painted, judged by every `stride`th row from `first` on.
    pub fn still_shows(&mut self, layer: &Layer, first: usize, stride: usize) -> bool {
        if self.painted != Some((layer.surface.layout, layer.placement)) {
            return false;
        }
        self.unpacker.forget();
        self.words.resize(self.columns.len(), 0);
        self.fingerprints.iter().enumerate().skip(first).step_by(stride).all(|(y, known)| {
            known.is_none_or(|known| {
                let row = layer.surface.words(self.columns.clone(), y).unwrap_or_else(|| {
                    self.unpacker.read(&layer.surface, self.columns.start, y, &mut self.words);
                    &self.words
                });
                fingerprint(row) == known
            })
        })
    }

    /// How many of the surface's pixels were fingerprinted.
    pub fn pixels_watched(&self) -> usize {
        self.fingerprints.iter().flatten().count() * self.columns.len()
    }
}

/// The canvas pixels that a layer covers along one axis, and their places in its surface.
fn map_axis(layer: &Layer, geometry: &Geometry, i: usize) -> Option<(Range<usize>, Axis)> {
    let (Placement { from, to, mirror, .. }, Geometry { visible, shown, .. }) =
        (layer.placement, *geometry);
    let on_canvas =
        |x: f64| shown.start[i] + (x - visible.start[i]) * shown.extent[i] / visible.extent[i];
    let (start, end) = (on_canvas(to.start[i]), on_canvas(to.end(i)));
    let snap = |x: f64| x.clamp(shown.start[i], shown.end(i)).round();
    let covers = snap(start) as usize..snap(end) as usize;
    let step = from.extent[i] / (end - start);
    let origin =
        from.start[i] + step * if mirror[i] { end - snap(end) } else { snap(start) - start };
    let limit = from.end(i).min(Rect::of(layer.surface.layout.size).end(i));
    let reach = (origin + step * covers.len() as f64).min(limit);
    let source = (origin.max(from.start[i]) + 1e-6) as usize..(reach - 1e-6).ceil() as usize;
    let axis = Axis { origin, step, source, outputs: covers.len() };
    (!covers.is_empty() && !axis.source.is_empty()).then_some((covers, axis))
}

fn opacity(word: u32, depth: Depth) -> f32 {
    let shift = 3 * depth.bits();
    (word >> shift) as f32 / (u32::MAX >> shift) as f32
}

fn premultiply(row: &mut [u32], depth: Depth) {
    for word in row {
        let colour =
            depth.split(*word).map(|code| (code as f32 * opacity(*word, depth) + 0.5) as u32);
        *word = *word & !depth.join([depth.max(); 3]) | depth.join(colour);
    }
}

/// A hash in independent lanes, so that it vectorises. Each step is a bijection, so a change to one
/// pixel always changes it.
fn fingerprint(row: &[u32]) -> u64 {
    let mix = |hash: u64, word: &u32| (hash ^ u64::from(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let (blocks, rest) = row.as_chunks::<32>();
    let lanes = vectorised(|| {
        let mut lanes = [0u32; 32];
        for block in blocks {
            for (lane, word) in lanes.iter_mut().zip(block) {
                *lane = (*lane ^ word).wrapping_mul(0x9e37_79b1).rotate_left(16);
            }
        }
        lanes
    });
    lanes.iter().chain(rest).fold(0, mix)
}
