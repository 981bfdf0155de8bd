//! A few pixels of the glass under a magnifier.

use maud::{Markup, html};

use super::Study;
use super::page::css_colour;
use crate::color::algebra::sum;
use crate::frame::Size;
use crate::panel;
use crate::perceive::{Eye, relative};
use crate::wire::Arrangement;

const PATCH: Size = Size::new(14, 14);

/// The corner of the patch in which the picture varies most.
fn busiest(study: &Study, patch: Size) -> (usize, usize) {
    let size = study.frame.size;
    let detail = |&(left, top): &(usize, usize)| {
        let at = |x: usize, y: usize| study.perceived((top + y) * size.width + left + x);
        let step = |x: usize, y: usize| {
            (0..3).map(|axis| (at(x, y)[axis] - at(x - 1, y - 1)[axis]).abs().sqrt()).sum::<f64>()
        };
        (1..patch.height).flat_map(|y| (1..patch.width).map(move |x| step(x, y))).sum::<f64>()
    };
    let lefts = (0..=size.width - patch.width).step_by(patch.width);
    let corners = (0..=size.height - patch.height)
        .step_by(patch.height)
        .flat_map(|top| lefts.clone().map(move |left| (left, top)));
    corners
        .map(|corner| (detail(&corner), corner))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
        .1
}

pub fn cells(study: &Study, panel: &panel::Settings) -> Markup {
    let (frame, eye) = (&study.frame, Eye::new(&study.frame, &study.optics));
    let patch = Size::new(PATCH.width.min(frame.size.width), PATCH.height.min(frame.size.height));
    let (left, top) = busiest(study, patch);
    let kinds: Vec<_> =
        panel.cells.chars().filter_map(|letter| frame.cells.name().find(letter)).collect();
    let columns = if panel.layout == Arrangement::Quad { 2 } else { kinds.len() };
    let (width, height) = (24 / columns, 24 * columns / kinds.len());
    html! {
        figure {
            svg viewBox={ "0 0 " (patch.width * 24) " " (patch.height * 24) } role="img" aria-label="Cells" {
                rect width="100%" height="100%" fill="#000" {}
                @for (x, y) in (0..patch.area()).map(|i| (i % patch.width, i / patch.width)) {
                    @let pixel = (top + y) * frame.size.width + left + x;
                    g transform=(format!("translate({} {}) rotate(-{} 12 12)", x * 24, y * 24, panel.rotation)) {
                        @for (place, &kind) in kinds.iter().enumerate() {
                            @let light = sum((0..frame.subframes).map(|s| eye.cell(s, pixel, kind)));
                            rect x=(place % columns * width) y=(place / columns * height) width=(width - 1) height=(height - 1)
                                fill=(css_colour(relative(light, study.white))) {}
                        }
                    }
                }
            }
            figcaption { "The cells of " (patch) " pixels at " (left) ", " (top) ", over a whole frame" }
        }
    }
}
