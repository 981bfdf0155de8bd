//! The profile's `[panel]` section.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DbiSettings, GlassSettings, LedSettings, LedWiring, ScanoutSettings};
use crate::bus::micros;
use crate::color::slow::TEN_TO_NINETY;
use crate::frame::{Cells, Size};
use crate::wire::{Arrangement, Encoding, Layout, PixelFormat, Shift, WireFormat, Zigzag};
use crate::{Error, Result};

/// 1920x1200 fits; the buffers for six sub-frames of more would not fit a Pi's video memory.
const MAX_PIXELS: usize = 2_400_000;

/// The glass and the link to it.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A MIPI DBI controller on SPI; a KMS output (DPI, DSI, HDMI); bare glass, on SPI and GPIO
    /// or on DPI; or addressable LEDs.
    pub link: Link,
    /// Pixels across the glass, before rotation.
    #[schemars(range(min = 1, max = 4096))]
    pub width: usize,
    /// Pixels down the glass, before rotation.
    #[schemars(range(min = 1, max = 4096))]
    pub height: usize,
    /// A pixel's cells as they lie on the glass: `rgb` or `rgbw` in any order, or `w` for glass
    /// with no filters. On LEDs it follows from `panel.leds.order`.
    pub cells: String,
    /// How four cells lie: in a row, or the first two over the last two.
    pub layout: Arrangement,
    /// Turns the picture clockwise on the glass, in degrees: 0, 90, 180 or 270.
    pub rotation: u16,
    /// The bits of the three cells in each pixel of the link.
    pub format: PixelFormat,
    /// Ordered dither for cells of under 8 bits. Unset: on, except with the `direct` method.
    /// On LEDs it is dither over time, and `false` holds a still picture still, for cameras.
    pub dither: Option<bool>,
    /// A cell passes (code ÷ highest code) to this power.
    #[schemars(range(min = 0.2, max = 5))]
    pub gamma: f64,
    pub curves: Curves,
    /// An open cell's light over a closed one's. Unset: a closed cell passes nothing.
    #[schemars(range(min = 2, max = 1e9))]
    pub contrast: Option<f64>,
    /// The liquid crystal's time to come within 0.1% of a new level, in µs. Each flash waits for
    /// it. `lighter_ms` or `darker_ms` replaces it.
    #[schemars(range(min = 0, max = 1e6))]
    pub response_us: f64,
    /// A cell's time from 10% to 90% of a step towards more light, in ms. With it, `exact` on a
    /// video link solves for cells that are still moving. Unset: `darker_ms`.
    #[schemars(range(min = 0.01, max = 200))]
    pub lighter_ms: Option<f64>,
    /// The same for a step towards less light. Unset: `lighter_ms`.
    #[schemars(range(min = 0.01, max = 200))]
    pub darker_ms: Option<f64>,
    pub dbi: DbiSettings,
    pub scanout: ScanoutSettings,
    pub glass: GlassSettings,
    pub zigzag: Zigzag,
    pub leds: LedSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            link: Link::Dbi,
            width: 240,
            height: 320,
            cells: "rgb".into(),
            layout: Arrangement::Stripe,
            rotation: 0,
            format: PixelFormat::Rgb666,
            dither: None,
            gamma: 2.2,
            curves: Curves::default(),
            contrast: None,
            response_us: 1000.0,
            lighter_ms: None,
            darker_ms: None,
            dbi: DbiSettings::default(),
            scanout: ScanoutSettings::default(),
            glass: GlassSettings::default(),
            zigzag: Zigzag::default(),
            leds: LedSettings::default(),
        }
    }
}

/// Measured responses, which replace `panel.gamma`: what a cell passes at evenly spaced codes,
/// rising from 0 to 1.
#[derive(Debug, Clone, PartialEq, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Curves {
    /// The red cell's response.
    pub r: Option<Vec<f64>>,
    /// The green cell's response.
    pub g: Option<Vec<f64>>,
    /// The blue cell's response.
    pub b: Option<Vec<f64>>,
    /// The unfiltered cell's response.
    pub w: Option<Vec<f64>>,
}

impl Curves {
    pub fn of(&self, cell: char) -> Option<&[f64]> {
        [&self.r, &self.g, &self.b, &self.w]["rgbw".find(cell)?].as_deref()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Link {
    Dbi,
    Scanout,
    GlassSpi,
    GlassDpi,
    Leds,
}

impl Link {
    /// The display engine scans on its own, and we choose the buffer.
    pub fn flips(self) -> bool {
        matches!(self, Self::Scanout | Self::GlassDpi)
    }

    /// We drive the gates and sources, so every scan is ours to make, still picture or not.
    pub fn is_bare(self) -> bool {
        matches!(self, Self::GlassSpi | Self::GlassDpi)
    }
}

impl Settings {
    pub fn size(&self) -> Size {
        Size::new(self.width, self.height)
    }

    /// An SPI screen's glass in its controller's own columns and rows.
    pub fn glass_in_memory(&self) -> Size {
        self.size().turned(self.dbi.swaps_axes().into())
    }

    pub fn led_wiring(&self) -> LedWiring {
        LedWiring { settings: self.leds.clone(), width: self.width, height: self.height }
    }

    /// `None` on any other link.
    pub fn matrix(&self) -> Option<LedWiring> {
        (self.link == Link::Leds).then(|| self.led_wiring())
    }

    /// Whether the cells' two times are given.
    pub fn is_slow(&self) -> bool {
        self.lighter_ms.or(self.darker_ms).is_some()
    }

    /// For getting lighter and darker.
    pub fn time_constants(&self) -> [Duration; 2] {
        let times = [self.lighter_ms.or(self.darker_ms), self.darker_ms.or(self.lighter_ms)];
        times.map(|ms| {
            micros(ms.map_or(self.response_us / 1000f64.ln(), |ms| ms * 1e3 / TEN_TO_NINETY))
        })
    }

    /// The time in which any cell comes within 0.1% of a new level.
    pub fn settling_time(&self) -> Duration {
        let [lighter, darker] = self.time_constants();
        if self.is_slow() {
            lighter.max(darker).mul_f64(1000f64.ln())
        } else {
            micros(self.response_us)
        }
    }

    pub fn quarter_turns(&self) -> u8 {
        (self.rotation / 90) as u8
    }

    /// The part of the rotation that the controller makes. It moves whole link pixels, so it can
    /// only turn a glass whose pixels those are.
    pub fn controller_turns(&self) -> u8 {
        let whole_pixels = self.cells.len() == Cells::Rgb.count();
        if self.link == Link::Dbi && whole_pixels { self.quarter_turns() } else { 0 }
    }

    /// Checks the section; `dither` is the default for the colour method.
    pub fn wire_format(&self, dither: bool) -> Result<WireFormat> {
        let refuse = |key: &str, why: String| Err(Error::key(key, why));
        let (layout, dither) = match self.link {
            Link::Leds => (Some(Layout::plain(self.leds.cells())), self.leds.chip.spec().bits == 8),
            _ => (Layout::new(&self.cells, self.layout), dither),
        };
        let Some(layout) = layout else {
            return refuse(
                "panel.cells",
                format!(
                    "{:?} is no set of cells; write the letters of rgb or of rgbw in the \
                 glass's order, or w (a quad layout needs all four)",
                    self.cells
                ),
            );
        };
        if !matches!(self.rotation, 0 | 90 | 180 | 270) {
            return refuse("panel.rotation", format!("{} is not 0, 90, 180 or 270", self.rotation));
        }
        if self.size().area() > MAX_PIXELS {
            let size = self.size();
            return refuse(
                "panel.width",
                format!("{size} is over the limit of {MAX_PIXELS} pixels"),
            );
        }
        if !matches!(self.zigzag.buses, 3 | 6) {
            return refuse("panel.zigzag.buses", format!("{} is not 3 or 6", self.zigzag.buses));
        }
        if self.link == Link::GlassDpi {
            let spare: u8 = self.format.bits().iter().map(|bits| 8 - bits).sum();
            let (needed, enough) = match self.zigzag.shift {
                Shift::Host => (6, "rgb666"),
                Shift::Driver => (7, "rgb565"),
            };
            if spare < needed {
                return refuse(
                    "panel.format",
                    format!(
                        "it leaves {spare} bits of the DPI word for {needed} control \
                     signals; use {enough}"
                    ),
                );
            }
        }
        let encoding = match self.link {
            Link::Dbi => Encoding::Dbi,
            Link::Scanout => Encoding::Video,
            Link::GlassSpi => Encoding::GlassBytes(self.zigzag),
            Link::GlassDpi => Encoding::GlassWords(self.zigzag),
            Link::Leds => Encoding::Drives,
        };
        let pixels = self.size().turned(self.controller_turns());
        let dither = self.dither.unwrap_or(dither);
        Ok(WireFormat { pixels, layout, format: self.format, dither, encoding })
    }
}
