//! A method set up for one rig.

use std::ops::Range;
use std::time::Duration;

use super::adaptive::Adaptive;
use super::dies::Dies;
use super::exact::Exact;
use super::published::Published;
use super::remix::Remix;
use super::{Method, OpticalModel, Settings, WhiteRule};
use crate::frame::{CellFrame, Depth, Light, Picture, Size};
use crate::simd::Isa;
use crate::{Error, Result};

/// Turns pictures into cell codes and light. Once a frame: [`plan`](Self::plan), then
/// [`convert_rows`](Self::convert_rows) from any number of threads. Neither allocates.
#[derive(Debug, Clone)]
pub struct Converter {
    optics: OpticalModel,
    planes: usize,
    source_columns: usize,
    isa: Isa,
    engine: Engine,
    light: Light,
    has_planned: bool,
}

#[derive(Debug, Clone)]
enum Engine {
    Published(Box<Published>),
    Exact(Box<Exact>, Lighting),
    Dies(Box<Dies>),
}

#[derive(Debug, Clone)]
enum Lighting {
    Fixed,
    Adaptive(Box<Adaptive>),
    Remix(Box<Remix>),
}

/// What planning a frame changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Replanned {
    /// Pixels map to other codes now, so every row must be converted again.
    pub cells: bool,
    pub light: bool,
}

impl Converter {
    pub fn new(optics: &OpticalModel, settings: &Settings, adaptive: bool) -> Result<Self> {
        optics.check()?;
        let Settings { method, white, .. } = *settings;
        if !WhiteRule::of(method).contains(&white) {
            let rules: Vec<_> =
                WhiteRule::of(method).iter().map(|rule| format!("`{rule}`")).collect();
            return Err(Error::key(
                "color.white",
                format!("method `{method}` has no rule `{white}`; use {}", rules.join(" or ")),
            ));
        }
        let (engine, light) = if optics.dies.is_some() {
            if adaptive {
                return Err(Error::key(
                    "backlight.adaptive",
                    "LEDs have no backlight; turn it off",
                ));
            }
            (Engine::Dies(Box::new(Dies::new(optics, settings)?)), optics.full_light)
        } else if method == Method::Exact {
            let exact = Box::new(Exact::new(optics, settings)?);
            let lighting = match optics.remix {
                _ if !adaptive => Lighting::Fixed,
                None => Lighting::Adaptive(Box::new(Adaptive::new(&exact, settings.clip_share))),
                Some(most) => Lighting::Remix(Box::new(Remix::new(&exact, most)?)),
            };
            (Engine::Exact(exact, lighting), optics.full_light)
        } else if adaptive {
            return Err(Error::key(
                "backlight.adaptive",
                format!(
                    "method `{method}` cannot make up for a dimmed light; set \
                 color.method to `exact`, or turn adaptive light off"
                ),
            ));
        } else {
            let published = Box::new(Published::new(optics, settings)?);
            let light = published.light(optics);
            (Engine::Published(published), light)
        };
        Ok(Self {
            optics: optics.clone(),
            planes: if settings.repeats() { 1 } else { optics.subframes },
            source_columns: settings.source_columns(),
            isa: Isa::best(),
            engine,
            light,
            has_planned: false,
        })
    }

    /// The same converter on the scalar reference code.
    #[cfg(feature = "internals")]
    pub fn scalar(self) -> Self {
        Self { isa: Isa::Scalar, ..self }
    }

    pub(super) fn optics(&self) -> &OpticalModel {
        &self.optics
    }

    pub(super) fn exact(&self) -> Option<&Exact> {
        if let Engine::Exact(exact, _) = &self.engine { Some(exact) } else { None }
    }

    /// For LEDs, what gives their drives unrounded.
    pub fn dies(&self) -> Option<&Dies> {
        if let Engine::Dies(dies) = &self.engine { Some(dies) } else { None }
    }

    /// How many different planes of cells a frame has.
    pub fn planes(&self) -> usize {
        self.planes
    }

    /// The panel pixels that a picture of `size` becomes.
    pub fn panel_size(&self, size: Size) -> Size {
        Size::new(size.width.div_ceil(self.source_columns), size.height)
    }

    /// Moves the light towards what `picture` needs, `elapsed` after the last call. The first
    /// picture gets its light at once.
    pub fn plan(&mut self, picture: Picture, elapsed: Duration) -> Replanned {
        // A clock that stands still must not keep the levels from ever settling.
        self.follow(picture, self.has_planned.then_some(elapsed.max(Duration::from_millis(1))))
    }

    /// Goes straight to where [`plan`](Self::plan) ends up if `picture` stays.
    pub fn settle(&mut self, picture: Picture) -> Replanned {
        self.follow(picture, None)
    }

    fn follow(&mut self, picture: Picture, elapsed: Option<Duration>) -> Replanned {
        let (light, cells) = match &mut self.engine {
            Engine::Published(published) => {
                published.plan(self.isa, picture, elapsed);
                (published.light(&self.optics), false)
            }
            Engine::Dies(dies) => (self.light, dies.glass.follow(picture, elapsed).cells),
            Engine::Exact(exact, lighting) => {
                let light = match lighting {
                    Lighting::Fixed => None,
                    Lighting::Adaptive(adaptive) => {
                        adaptive.plan(self.isa, exact, picture, elapsed)
                    }
                    Lighting::Remix(remix) => remix.plan(self.isa, exact, picture, elapsed),
                };
                (light.unwrap_or(self.light), light.is_some())
            }
        };
        self.has_planned = true;
        Replanned { cells, light: std::mem::replace(&mut self.light, light) != light }
    }

    /// Whether planning the last picture again would change nothing, now or later.
    pub fn is_settled(&self) -> bool {
        match &self.engine {
            Engine::Published(published) => published.is_settled(),
            Engine::Dies(dies) => dies.glass.is_settled(),
            Engine::Exact(_, Lighting::Fixed) => true,
            Engine::Exact(_, Lighting::Adaptive(adaptive)) => adaptive.is_settled(),
            Engine::Exact(_, Lighting::Remix(remix)) => remix.is_settled(),
        }
    }

    /// Whether every row shows the same gamut.
    pub fn is_uniform(&self) -> bool {
        !matches!(&self.engine, Engine::Exact(exact, _) if !exact.is_uniform())
    }

    /// The light that the cells are meant for.
    pub fn light(&self) -> &Light {
        &self.light
    }

    /// The luminance of input white under the present light, in cd/m².
    pub fn white(&self) -> f64 {
        if let Some(exact) = self.dies().map_or(self, |dies| &dies.glass).exact() {
            return exact.model.white;
        }
        let size = Size::new(1, 1);
        let white = Picture { pixels: &[u32::MAX], size, stride: 1, depth: Depth::Eight };
        let mut codes = [[0; 5]; crate::frame::MAX_SUBFRAMES];
        self.convert_rows(white, 0..1, &mut codes.each_mut().map(|plane| &mut plane[..]));
        let cells = self.optics.cells.count();
        let luminance = |(s, c): (usize, usize)| {
            let level = f64::from(codes[s % self.planes][c]) / 255.0;
            self.optics.response.transmission(c, level) * self.optics.primary(&self.light, s, c)[1]
        };
        (0..self.optics.subframes * cells).map(|i| luminance((i / cells, i % cells))).sum()
    }

    /// Writes the cells of `rows`, tightly packed, to the start of each of [`planes`](Self::planes).
    pub fn convert_rows(&self, picture: Picture, rows: Range<usize>, planes: &mut [&mut [u8]]) {
        let planes = &mut planes[..self.planes];
        match &self.engine {
            Engine::Published(published) => published.convert(self.isa, picture, rows, planes),
            Engine::Exact(exact, _) => exact.convert(self.isa, picture, rows, planes),
            Engine::Dies(dies) => {
                let mut codes = planes[0].iter_mut();
                dies.drives(picture, rows, |drives| {
                    let pairs = drives.iter().zip(&mut codes);
                    pairs.for_each(|(drive, code)| *code = (drive * 255.0).round() as u8);
                });
            }
        }
    }

    /// A whole frame, with a plane for every sub-frame.
    pub fn convert(&self, picture: Picture) -> CellFrame {
        let size = self.panel_size(picture.size);
        let mut frame = CellFrame::dark(size, self.optics.cells, self.optics.subframes);
        frame.light = self.light;
        let length = frame.plane_len();
        if length > 0 {
            let mut planes: Vec<_> = frame.codes.chunks_mut(length).collect();
            self.convert_rows(picture, 0..size.height, &mut planes);
            for subframe in self.planes..frame.subframes {
                frame.codes.copy_within(..length, subframe * length);
            }
        }
        frame
    }
}
