//! The test card. Each part gives one kind of mistake away:
//!
//! | Part | Reveals |
//! |---|---|
//! | A white line on the outermost pixels | offset, size |
//! | The name, and an arrow that points up | rotation, mirroring |
//! | Tiles R, G, B, W | colour order, cell order |
//! | Tiles C, M, Y | sub-frame order |
//! | Tile K, the dark ground and the grey ramp | inversion, gamma |
//! | Upright lines one pixel wide | zigzag phase |
//! | The wheel | seams between hues |

use std::f32::consts::TAU;

use super::draw::{Area, Rgb, code, hue, length, shape, text, tile};
use crate::frame::{PictureBuf, Size};

const WHITE: Rgb = [1.0; 3];
const INK: Rgb = [0.06, 0.07, 0.1];

pub(super) fn draw(size: Size) -> PictureBuf {
    let mut picture = PictureBuf::from_fn(size, |x, y| {
        let edge = x == 0 || y == 0 || x == size.width - 1 || y == size.height - 1;
        let glow = 1.0 - y as f32 / size.height as f32;
        if edge { [255; 3] } else { INK.map(|ink| code(ink * (0.8 + 0.9 * glow))) }
    });
    let whole = Area { x: 0.0, y: 0.0, width: size.width as f32, height: size.height as f32 };
    if whole.width.min(whole.height) < 16.0 {
        return picture;
    }
    let gap = (whole.width.min(whole.height) / 90.0).round().max(1.0);
    let page = whole.inset(4.0 * gap);
    let [title, disc, tiles, greys, lines] = if size.width > size.height {
        [
            page.part([0.5, 0.97], [0.05, 0.19]),
            page.part([0.01, 0.44], [0.01, 0.69]),
            page.part([0.47, 1.0], [0.28, 0.7]),
            page.part([0.0, 1.0], [0.72, 0.86]),
            page.part([0.0, 1.0], [0.86, 1.0]),
        ]
    } else {
        [
            page.part([0.14, 0.86], [0.025, 0.095]),
            page.part([0.02, 0.98], [0.145, 0.555]),
            page.part([0.0, 1.0], [0.58, 0.82]),
            page.part([0.0, 1.0], [0.82, 0.91]),
            page.part([0.0, 1.0], [0.91, 1.0]),
        ]
    };
    text(&mut picture, title, "primux", WHITE);
    wheel(&mut picture, disc.fitted(1.0));
    colour_tiles(&mut picture, tiles, gap);
    grey_ramp(&mut picture, greys.inset(gap), gap);
    gratings(&mut picture, lines, gap);
    picture
}

/// Hue runs clockwise from red at the top, and fades to white towards the arrow in the middle.
fn wheel(picture: &mut PictureBuf, area: Area) {
    let ([cx, cy], outer) = (area.centre(), area.width / 2.0);
    let (inner, radius) = (outer * 0.36, |[x, y]: [f32; 2]| length([x - cx, y - cy]));
    let colour = |[x, y]: [f32; 2]| {
        let saturation = ((radius([x, y]) - inner) / (outer - inner) * 1.15).clamp(0.0, 1.0);
        // Easing the channels rounds off the bright spokes that straight ramps have.
        let eased = hue((x - cx).atan2(cy - y) / TAU).map(|c| (c * TAU / 4.0).sin());
        eased.map(|c| 1.0 - saturation * (1.0 - c))
    };
    shape(picture, area, |point| (radius(point) - outer).max(inner - radius(point)), colour);
    text(picture, area.inset(outer - inner * 0.48), "^", WHITE);
}

fn colour_tiles(picture: &mut PictureBuf, area: Area, gap: f32) {
    let tiles = [
        ("R", [1.0, 0.0, 0.0], WHITE),
        ("G", [0.0, 1.0, 0.0], INK),
        ("B", [0.0, 0.0, 1.0], WHITE),
        ("W", WHITE, INK),
        ("C", [0.0, 1.0, 1.0], INK),
        ("M", [1.0, 0.0, 1.0], INK),
        ("Y", [1.0, 1.0, 0.0], INK),
        ("K", [0.0; 3], WHITE),
    ];
    for (i, (name, colour, ink)) in tiles.into_iter().enumerate() {
        let (across, down) = ((i % 4) as f32 / 4.0, (i / 4) as f32 / 2.0);
        let area = area.part([across, across + 0.25], [down, down + 0.5]).inset(gap);
        tile(picture, area, 2.0 * gap, |_| colour);
        text(picture, area.fitted(1.0).part([0.1, 0.9], [0.3, 0.7]), name, ink);
    }
}

/// Smooth above, in eleven steps below.
fn grey_ramp(picture: &mut PictureBuf, area: Area, gap: f32) {
    tile(picture, area, 2.0 * gap, |[x, y]| {
        let share = (x - area.x) / area.width;
        [if y < area.centre()[1] { share } else { (share * 11.0).floor() / 10.0 }; 3]
    });
}

/// One pixel wide: upright lines in white and in the primaries, level lines, and a checker.
fn gratings(picture: &mut PictureBuf, area: Area, gap: f32) {
    for i in 0..4 {
        let across = i as f32 / 4.0;
        let area = area.part([across, across + 0.25], [0.0, 1.0]).inset(gap);
        tile(picture, area, 2.0 * gap, |[x, y]| {
            let (x, y) = (x as usize, y as usize);
            let lit = [x % 4, x % 3, y % 2, (x + y) % 2][i] == 0;
            let colour = if i == 1 { hue((x / 3 % 3) as f32 / 3.0) } else { WHITE };
            if lit { colour } else { [0.0; 3] }
        });
    }
}
