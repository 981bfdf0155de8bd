//! The rig's gamut beside the input space and the colours of real surfaces, in CIE 1931 xy.

use maud::{Markup, html};

use super::chart::svg_points;
use super::page::{key, swatch};
use crate::color::gamut::pointer_colours;
use crate::color::{OpticalModel, Space};
use crate::perceive::{LOCUS, xy};

fn place([x, y]: [f64; 2]) -> [f64; 2] {
    [36.0 + 450.0 * x, 400.0 - 450.0 * y]
}

/// The convex outline, by Andrew's monotone chain.
fn outline(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let half = |points: &mut dyn Iterator<Item = &[f64; 2]>| {
        let mut chain: Vec<[f64; 2]> = Vec::new();
        for &p in points {
            while matches!(chain[..], [.., a, b] if (b[0] - a[0]) * (p[1] - a[1]) <= (b[1] - a[1]) * (p[0] - a[0]))
            {
                chain.pop();
            }
            chain.push(p);
        }
        chain
    };
    [half(&mut points.iter()), half(&mut points.iter().rev())].concat()
}

pub fn diagram(optics: &OpticalModel, space: Space) -> Markup {
    let primaries: Vec<_> = optics
        .primaries(&optics.full_light)
        .concat()
        .into_iter()
        .filter(|xyz| xyz[1] > 0.0)
        .collect();
    let shapes = [
        (
            "Pointer's surface colours",
            "#f2b84b",
            outline(pointer_colours().into_iter().map(xy).collect()),
        ),
        (space.name(), "#5cb8ff", space.primaries_xy().to_vec()),
        ("this rig", "#ffffff", outline(primaries.iter().copied().map(xy).collect())),
    ];
    html! {
        figure {
            svg viewBox="0 0 400 426" role="img" aria-label="Chromaticity diagram" {
                polygon fill="#20242d" stroke="#4a5160" points=(svg_points(LOCUS.into_iter().map(place))) {}
                @for tick in [0.0, 0.2, 0.4, 0.6, 0.8] {
                    @let [x, y] = place([tick, tick]);
                    text x=(x.min(388.0)) y="420" text-anchor="middle" { (format!("{tick:.1}")) }
                    text x="26" y=(y + 4.0) text-anchor="end" { (format!("{tick:.1}")) }
                }
                @for (_, colour, points) in &shapes {
                    polygon fill="none" stroke=(colour) stroke-width="1.6" points=(svg_points(points.iter().copied().map(place))) {}
                }
                @for &primary in &primaries {
                    @let [x, y] = place(xy(primary));
                    circle cx=(x) cy=(y) r="4" fill=(swatch(primary)) stroke="#111318" {}
                }
            }
            figcaption {
                "CIE 1931 xy. Each dot is one cell in one sub-frame." br;
                @for (name, colour, _) in &shapes { (key(colour, name)) }
            }
        }
    }
}
