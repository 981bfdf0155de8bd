//! The parts that every page shares. `maud` escapes all text, so users' names stay text.

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::Errors;
use crate::Result;
use crate::color::algebra::sum;
use crate::color::metrics::xyz_to_srgb;
use crate::color::{Emitter, Xyz};
use crate::frame::Size;
use crate::perceive::{png, relative};

pub const MODELLED: &str = "The optics are the modelled reference rig's, not measurements, and so is every figure that rests on them.";
/// The ΔE00 at which the error map turns white.
const MAP_TOP: f64 = 5.0;

/// One file, which loads nothing and runs nothing.
pub fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body { h1 { (title) } (body) }
        }
    };
    page.into_string()
}

fn figure(caption: &str, size: Size, rgb: impl Fn(usize) -> [u8; 3]) -> Result<Markup> {
    let source = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png(size, rgb)?));
    // Small panels are enlarged, and their pixels should be seen as they are.
    let style = (size.width <= 200).then_some("image-rendering: pixelated");
    Ok(html! { figure { img src=(source) alt=(caption) style=[style]; figcaption { (caption) } } })
}

/// `xyz` gives a pixel as a share of white.
pub fn picture(caption: &str, size: Size, xyz: impl Fn(usize) -> Xyz) -> Result<Markup> {
    figure(caption, size, |i| xyz_to_srgb(xyz(i)))
}

pub fn error_map(size: Size, errors: &Errors) -> Result<Markup> {
    let caption = format!(
        "ΔE00: black 0, red {:.1}, yellow {:.1}, white {MAP_TOP} or more",
        MAP_TOP / 3.0,
        MAP_TOP * 2.0 / 3.0
    );
    figure(&caption, size, |i| {
        [0.0, 1.0, 2.0].map(|from| ((errors.each[i] / MAP_TOP * 3.0 - from) * 255.0) as u8)
    })
}

pub fn css_colour(xyz: Xyz) -> String {
    let [r, g, b] = xyz_to_srgb(xyz);
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// A colour's hue, bright enough for a dark page.
pub fn swatch(xyz: Xyz) -> String {
    let strongest = xyz.into_iter().fold(0.0, f64::max);
    css_colour(relative(xyz, strongest * 1.1).map(|value| value + 0.06))
}

pub fn emitter_swatch(emitter: &Emitter) -> String {
    swatch(sum(emitter.through.iter().copied()))
}

pub fn key(colour: &str, label: &str) -> Markup {
    html! { span.key { i style={ "background:" (colour) } {} (label) } }
}

pub fn table(rows: &[(String, String)]) -> Markup {
    html! { table { @for (name, value) in rows { tr { th { (name) } td { (value) } } } } }
}
