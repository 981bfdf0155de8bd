//! The profile's `[source]` section.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::format::Encoding;
use super::{Layout, Pattern, Target};
use crate::frame::{MAX_PIXELS, MAX_SIDE, Size};
use crate::{Error, Result};

/// Where pictures come from, and how they are fitted to the panel.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Where pictures come from.
    pub kind: Kind,
    /// The file to show, for `image`: a picture, or a y4m video.
    pub path: Option<PathBuf>,
    /// What to draw, for `pattern`.
    pub pattern: Pattern,
    /// The card to capture, by its driver's name (`vc4`) or a path under /dev/dri/by-path.
    /// Unset, every card is tried.
    pub card: Option<String>,
    /// The output to capture, such as `HDMI-A-1`. Unset, the first that shows a picture.
    pub connector: Option<String>,
    /// Read every captured buffer through libgbm, not only those in a layout that primux does not
    /// know.
    pub force_gbm: bool,
    /// The part of the source to show: `[x, y, width, height]` in its pixels. Unset, all of it.
    pub crop: Option<[u32; 4]>,
    /// What to do when the source's shape is not the panel's.
    pub scale: Scale,
    /// Turns the picture clockwise: 0, 90, 180 or 270 degrees.
    #[schemars(range(min = 0, max = 270))]
    pub rotate: u16,
    /// Mirrors the picture left to right, before it is turned.
    pub mirror: bool,
    /// The size of the frames of `stdin`, `ring` and `pattern`, in pixels, such as `"1280x720"`.
    /// Unset, the size that the panel shows.
    pub size: Option<String>,
    /// The pixel format of `stdin` and `ring`: a DRM code (`XR24`) or ffmpeg's name (`rgb24`).
    /// YUV may add its encoding and range (`nv12:bt709:full`). Unset, `XR24`.
    pub format: Option<String>,
    /// The colour space that `image` is converted to; sRGB if unset. It follows `color.input`.
    #[serde(skip)]
    pub space: Option<String>,
    /// Scale in linear light, for a panel whose pixels are few and linear.
    #[serde(skip)]
    pub linear_light: bool,
    /// The connector that drives our own panel, which capture must pass over.
    #[serde(skip)]
    pub own_connector: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SourceKind")]
pub enum Kind {
    /// Capture what a DRM/KMS output shows.
    #[default]
    Kms,
    /// Frames that another program writes into the frame ring.
    Ring,
    /// Video on standard input: y4m, or raw.
    Stdin,
    /// A picture file.
    Image,
    /// A test pattern.
    Pattern,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scale {
    /// Show all of it, between black bars.
    #[default]
    Fit,
    /// Cover the panel, and cut off what sticks out.
    Fill,
    /// Cover the panel, and distort.
    Stretch,
}

impl Settings {
    /// Refuses what no source could do. Opens nothing.
    pub fn check(&self) -> Result<()> {
        let refuse = |key: &str, why: &str| Err(Error::key(key, why));
        if !self.rotate.is_multiple_of(90) {
            return refuse("source.rotate", "must be 0, 90, 180 or 270 degrees");
        }
        if self.crop.is_some_and(|[_, _, width, height]| width == 0 || height == 0) {
            return refuse(
                "source.crop",
                "is [x, y, width, height], and needs a width and a height",
            );
        }
        if self.force_gbm && !cfg!(feature = "gbm") {
            return refuse("source.force_gbm", "this build has no libgbm; use `--features gbm`");
        }
        self.frame_layout(Size::new(1, 1)).map(drop)
    }

    /// All the clockwise quarter turns between the source and the delivered picture.
    pub(super) fn quarter_turns(&self, target: Target) -> u8 {
        ((self.rotate / 90 + u16::from(target.quarter_turns)) % 4) as u8
    }

    pub(super) fn frame_size(&self, default: Size) -> Result<Size> {
        let Some(text) = &self.size else { return Ok(default) };
        let side = |side: &str| side.trim().parse().ok();
        text.split_once(['x', 'X', '×'])
            .and_then(|(width, height)| Some(Size::new(side(width)?, side(height)?)))
            .ok_or_else(|| Error::input(format!("{text:?} is not a size; write it like 1280x720")))
            .and_then(within_limits)
            .map_err(|error| error.at_key("source.size"))
    }

    /// The layout of the frames that another program sends.
    pub fn frame_layout(&self, default: Size) -> Result<Layout> {
        let encoding = Encoding::parse(self.format.as_deref().unwrap_or("XR24"))
            .map_err(|error| error.at_key("source.format"))?;
        Layout::packed(self.frame_size(default)?, encoding, None, 0)
    }
}

pub(super) fn within_limits(size: Size) -> Result<Size> {
    let sides = 1..=MAX_SIDE;
    if sides.contains(&size.width) && sides.contains(&size.height) && size.area() <= MAX_PIXELS {
        return Ok(size);
    }
    Err(Error::input(format!(
        "{size} is past the limit: a picture has 1 to {MAX_SIDE} pixels a side, and at most \
         {MAX_PIXELS} in all"
    )))
}
