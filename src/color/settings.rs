//! The profile's `[color]` section.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Space, WhitePoint};

/// How input pixels become cell codes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// `exact` solves for the input's true colour on any rig. `subtract`, `boost` and `pair` are
    /// the published methods for RGBW cells. `direct` passes codes unchanged to RGB cells.
    pub method: Method,
    /// The rule for the W cell: `min`, `range` or `mean` for `subtract`; `off`, `min`, `square`,
    /// `cubic` or `max` for `boost`.
    pub white: WhiteRule,
    /// `subtract`: the factor on the input codes.
    #[schemars(range(min = 0.0, max = 16.0))]
    pub gain: f64,
    /// `boost`: the weight of W for red, green and blue.
    #[schemars(inner(range(min = 0.0, max = 4.0)))]
    pub alpha: [f64; 3],
    /// `boost`, and `pair` in linear light: the exponent from code to light.
    #[schemars(range(min = 1.0, max = 3.0))]
    pub gamma: f64,
    /// `pair`: work in linear light, which keeps flat areas at their right brightness.
    pub linear: bool,
    /// The published methods on several sub-frames: `repeat` shows the same cells in each;
    /// `split` opens only W after the first.
    pub arrange: Arrange,
    /// The colour space of the input.
    pub input: Space,
    /// `exact`: how far to stretch colours towards the rig's gamut. Greys and skin stay.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub vivid: f64,
    /// `exact`: the luminance of input white, in cd/m². The default is the highest at which
    /// brightness limits no sRGB colour; more than that pales saturated highlights.
    #[schemars(range(min = 0.01, max = 100_000.0))]
    pub white_level: Option<f64>,
    /// `exact`: the colour of input white, in kelvin (1700 to 25000) or as CIE 1931 `[x, y]`. Other
    /// colours follow by the Bradford transform. Unset: D65.
    pub white_point: Option<WhitePoint>,
    /// Adaptive light: the share of a picture's pixels that may be out of reach.
    #[schemars(range(min = 0.0, max = 0.5))]
    pub clip_share: f64,
    /// Slow filterless glass with three sub-frames: keep to the gamut that every row can show.
    /// Otherwise a colour that some rows cannot reach pales towards them. Unset: if it costs little.
    pub uniform: Option<bool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            white: WhiteRule::default(),
            gain: 1.0,
            alpha: [1.0; 3],
            gamma: 2.2,
            linear: false,
            arrange: Arrange::default(),
            input: Space::default(),
            vivid: 0.0,
            white_level: None,
            white_point: None,
            clip_share: 0.01,
            uniform: None,
        }
    }
}

impl Settings {
    /// Whether the cells are the same in every sub-frame.
    pub fn repeats(&self) -> bool {
        match self.method {
            Method::Direct => true,
            Method::Exact => false,
            _ => self.arrange == Arrange::Repeat,
        }
    }

    /// Input pixels to a panel pixel.
    pub fn source_columns(&self) -> usize {
        if self.method == Method::Pair { 2 } else { 1 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Direct,
    Subtract,
    Boost,
    Pair,
    #[default]
    Exact,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WhiteRule {
    Off,
    #[default]
    Min,
    Square,
    Cubic,
    Max,
    Range,
    Mean,
}

impl WhiteRule {
    /// The rules that `method` has. One with no choice has the default alone.
    pub fn of(method: Method) -> &'static [Self] {
        match method {
            Method::Subtract => &[Self::Min, Self::Range, Self::Mean],
            Method::Boost => &[Self::Off, Self::Min, Self::Square, Self::Cubic, Self::Max],
            _ => &[Self::Min],
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Arrange {
    #[default]
    Repeat,
    Split,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for WhiteRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
