//! Test patterns, drawn for any size.

mod card;
mod draw;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::color::{Space, gamut};
use crate::frame::{PictureBuf, Size};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// The test card: shows a wrong offset, rotation, colour order or cell order at a glance.
    #[default]
    Card,
    /// Bars of white, yellow, cyan, green, magenta, red, blue and black.
    Bars,
    /// Ramps from black to white, red, green, blue, cyan, magenta and yellow.
    Ramps,
    /// Every hue, from white at the top to black at the bottom.
    Hues,
    /// Pointer's most saturated surface colours, coded as BT.2020, for rigs with extra primaries.
    Surfaces,
    /// Black and white pixels by turns, which provokes inversion flicker.
    Checker,
    /// Black and white columns by turns, one pixel wide.
    Lines,
    /// For LEDs: a white dot at the top left, and steps of red, green, blue and white that rise to
    /// the right. A wrong layout breaks or turns the steps, and a wrong order changes their colours.
    Steps,
    White,
    Grey,
    Black,
    Red,
    Green,
    Blue,
}

/// Draws a pattern.
pub fn pattern(pattern: Pattern, size: Size) -> PictureBuf {
    let primaries =
        |bits: u8, code: u8| [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { code });
    let share = |i: usize, of: usize| i as f32 / (of.max(2) - 1) as f32;
    let flat = |rgb| PictureBuf::from_fn(size, |_, _| rgb);
    match pattern {
        Pattern::Card => card::draw(size),
        Pattern::Bars => PictureBuf::from_fn(size, |x, _| {
            primaries([7, 6, 3, 2, 5, 4, 1, 0][x * 8 / size.width], 255)
        }),
        Pattern::Ramps => PictureBuf::from_fn(size, |x, y| {
            primaries([7, 4, 2, 1, 3, 5, 6][y * 7 / size.height], draw::code(share(x, size.width)))
        }),
        Pattern::Hues => PictureBuf::from_fn(size, |x, y| {
            let down = 2.0 * share(y, size.height);
            let shade = |c: f32| if down < 1.0 { 1.0 - down * (1.0 - c) } else { c * (2.0 - down) };
            draw::hue(x as f32 / size.width as f32).map(shade).map(draw::code)
        }),
        Pattern::Surfaces => surfaces(size),
        Pattern::Checker => PictureBuf::from_fn(size, |x, y| [255 * ((x + y + 1) % 2) as u8; 3]),
        Pattern::Lines => PictureBuf::from_fn(size, |x, _| [255 * ((x + 1) % 2) as u8; 3]),
        Pattern::Steps => PictureBuf::from_fn(size, |x, y| {
            let step = x * 4 / size.width;
            match y >= size.height * (3 - step) / 4 {
                true => primaries([4, 2, 1, 7][step], 160),
                false => [255 * u8::from(x + y == 0); 3],
            }
        }),
        Pattern::White => flat([255; 3]),
        Pattern::Grey => flat([128; 3]),
        Pattern::Black => flat([0; 3]),
        Pattern::Red => flat([255, 0, 0]),
        Pattern::Green => flat([0, 255, 0]),
        Pattern::Blue => flat([0, 0, 255]),
    }
}

/// Hue runs across, and lightness up.
fn surfaces(size: Size) -> PictureBuf {
    const HUES: usize = 36;
    let code = |light: f64| draw::code(light.clamp(0.0, 1.0).powf(1.0 / 2.4) as f32);
    let colours: Vec<_> = gamut::pointer_colours()
        .into_iter()
        .map(|xyz| Space::Bt2020.xyz_to_rgb(xyz).map(code))
        .collect();
    let levels = colours.len() / HUES;
    PictureBuf::from_fn(size, |x, y| {
        colours[(levels - 1 - y * levels / size.height) * HUES + x * HUES / size.width]
    })
}
