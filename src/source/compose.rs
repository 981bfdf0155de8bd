//! From a stack of layers to the delivered picture, and the rows of it that changed.

use std::ops::Range;

use super::layer::Painter;
use super::stillness::Stillness;
use super::{Geometry, Layer, Settings, Surface, Target, Update};
use crate::frame::{Depth, Picture, PictureBuf, Size};

#[derive(Debug)]
pub struct Compositor {
    settings: Settings,
    target: Target,
    geometry: Geometry,
    painters: Vec<Painter>,
    layer_count: usize,
    line: Vec<u32>,
    picture: PictureBuf,
    /// The picture before it is turned; empty if it is not.
    canvas: Vec<u32>,
    stillness: Stillness,
    started: bool,
}

impl Compositor {
    pub fn new(settings: &Settings, target: Target) -> Self {
        let (size, turns) = (target.delivered(), settings.quarter_turns(target));
        Self {
            settings: settings.clone(),
            target,
            geometry: Geometry::new(size.turned(turns), settings, target),
            painters: Vec::new(),
            layer_count: 0,
            line: vec![0; size.turned(turns).width],
            picture: PictureBuf { pixels: vec![0; size.area()], size, depth: Depth::Eight },
            canvas: vec![0; if turns == 0 { 0 } else { size.area() }],
            stillness: Stillness::MOVING,
            started: false,
        }
    }

    pub fn picture(&self) -> Picture<'_> {
        self.picture.view()
    }

    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// Sets the size of the source in which the layers are placed.
    pub fn resize(&mut self, source: Size) {
        if source != self.geometry.source {
            self.geometry = Geometry::new(source, &self.settings, self.target);
            self.wake();
        }
    }

    /// Has the next frame read in full: call when a layer has another buffer.
    pub fn wake(&mut self) {
        self.stillness = Stillness::MOVING;
    }

    /// Whether only a sample of each frame is being read.
    pub fn is_still(&self) -> bool {
        self.stillness.is_still()
    }

    /// Takes a new frame that is one surface.
    pub fn show(&mut self, surface: Surface) -> Update {
        self.resize(surface.layout.size);
        self.wake();
        self.compose(&[Layer::whole(surface)])
    }

    /// Takes a new frame that is one layer. If that lies where the last frame's did, only `rows` of
    /// its surface have changed.
    pub fn show_layer(&mut self, layer: Layer, rows: Range<usize>) -> Update {
        self.wake();
        let in_place = self.started && self.layer_count == 1;
        let painter = self.painters.first().filter(|_| in_place);
        let lines = painter.and_then(|painter| painter.lines_showing(&layer, &self.geometry, rows));
        self.paint(&[layer], false, lines.unwrap_or(0..usize::MAX))
            .map_or(Update::Unchanged, Update::Changed)
    }

    /// Takes a frame of `layers`, bottom first, over black.
    pub fn compose(&mut self, layers: &[Layer]) -> Update {
        if self.is_still() {
            if self.sample_matches(layers) {
                self.stillness.count_unchanged();
                return Update::Unchanged;
            }
            self.wake();
        }
        let settling = self.stillness.is_settling();
        let Some(rows) = self.paint(layers, settling, 0..usize::MAX) else {
            self.stillness.count_unchanged();
            if settling {
                let watched: usize =
                    self.painters.iter().take(layers.len()).map(Painter::pixels_watched).sum();
                self.stillness.watch(watched);
            }
            return Update::Unchanged;
        };
        self.wake();
        Update::Changed(rows)
    }

    fn sample_matches(&mut self, layers: &[Layer]) -> bool {
        let (first, stride) = (self.stillness.first_row(), self.stillness.stride);
        let mut pairs = self.painters.iter_mut().zip(layers);
        layers.len() == self.layer_count
            && pairs.all(|(painter, layer)| painter.still_shows(layer, first, stride))
    }

    /// Paints `lines` of the canvas, and returns the rows of the delivered picture that changed.
    fn paint(
        &mut self,
        layers: &[Layer],
        fingerprint: bool,
        lines: Range<usize>,
    ) -> Option<Range<usize>> {
        let deep = layers.iter().any(|layer| layer.depth() == Depth::Ten);
        let depth = if deep { Depth::Ten } else { Depth::Eight };
        let all_new = !self.started || depth != self.picture.depth;
        self.started = true;
        self.picture.depth = depth;
        self.layer_count = layers.len();
        let painter = || Painter::new(self.settings.linear_light);
        self.painters.resize_with(self.painters.len().max(layers.len()), painter);
        for (painter, layer) in self.painters.iter_mut().zip(layers) {
            painter.begin(layer, &self.geometry, fingerprint);
        }

        let (Size { width, height }, turns) = (self.geometry.canvas, self.geometry.quarter_turns);
        let mut changed: Option<Range<usize>> = None;
        for y in lines.start..lines.end.min(height) {
            self.paint_line(layers, y);
            if self.geometry.mirror {
                self.line.reverse();
            }
            let canvas = if turns == 0 { &mut self.picture.pixels } else { &mut self.canvas };
            let old = &mut canvas[y * width..][..width];
            if *old == *self.line {
                continue;
            }
            let rows = match turns {
                0 => y..y + 1,
                2 => height - 1 - y..height - y,
                1 => differing(old, &self.line),
                _ => {
                    let columns = differing(old, &self.line);
                    width - columns.end..width - columns.start
                }
            };
            old.copy_from_slice(&self.line);
            let known = changed.unwrap_or(rows.clone());
            changed = Some(known.start.min(rows.start)..known.end.max(rows.end));
        }
        if let Some(rows) = &changed {
            self.turn(rows.clone());
        }
        if all_new { Some(0..self.picture.size.height) } else { changed }
    }

    fn paint_line(&mut self, layers: &[Layer], y: usize) {
        self.line.fill(0);
        let mut on_black = true;
        for (index, layer) in layers.iter().enumerate() {
            let columns = self.painters[index].columns_covered();
            let mut above = self.painters.iter().zip(layers).skip(index + 1);
            if !above.any(|(painter, layer)| painter.hides(layer, columns, y)) {
                let depth = self.picture.depth;
                on_black &= !self.painters[index].paint(layer, y, &mut self.line, depth, on_black);
            }
        }
    }

    /// Brings `rows` of the picture up to date with the canvas.
    fn turn(&mut self, rows: Range<usize>) {
        let (width, picture_width) = (self.geometry.canvas.width, self.picture.size.width);
        let lines = self.canvas.chunks_exact(width);
        for y in rows {
            let row = self.picture.pixels[y * picture_width..][..picture_width].iter_mut();
            match self.geometry.quarter_turns {
                0 => return,
                1 => row.zip(lines.clone().rev()).for_each(|(to, line)| *to = line[y]),
                2 => row
                    .zip(self.canvas[..self.canvas.len() - y * width].iter().rev())
                    .for_each(|(to, from)| *to = *from),
                _ => row.zip(lines.clone()).for_each(|(to, line)| *to = line[width - 1 - y]),
            }
        }
    }
}

/// From the first pixel that differs to the last.
fn differing(old: &[u32], new: &[u32]) -> Range<usize> {
    let differs = |(old, new): (&u32, &u32)| old != new;
    let first = old.iter().zip(new).position(differs).unwrap_or(0);
    first..old.iter().zip(new).rposition(differs).map_or(first, |last| last + 1)
}
