//! Line charts, as SVG.

use maud::{Markup, html};

use super::page::key;

const LEFT: f64 = 46.0;
const TOP: f64 = 10.0;
const WIDTH: f64 = 420.0;
const HEIGHT: f64 = 220.0;
/// More points than this in a line could not be told apart.
const MOST_POINTS: usize = 2000;

pub struct Series {
    pub name: String,
    pub colour: String,
    pub points: Vec<[f64; 2]>,
}

/// Round values from at most `low` to at least `high`, with their labels.
pub fn ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let rough = (high - low).max(1e-3) / 5.0;
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|m| m * decade)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * decade);
    let (first, last) = ((low / step + 1e-6).floor() as i64, (high / step - 1e-6).ceil() as i64);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    (first..=last.max(first + 1))
        .map(|i| i as f64 * step)
        .map(|v| (v, format!("{v:.decimals$}")))
        .collect()
}

pub fn svg_points(points: impl Iterator<Item = [f64; 2]>) -> String {
    points.map(|[x, y]| format!("{x:.1},{y:.1} ")).collect()
}

/// Both axes include zero.
pub fn line_chart(caption: &str, x_label: &str, series: &[Series]) -> Markup {
    chart_from([0.0; 2], caption, x_label, series)
}

/// The axes include `origin`. A series of one point is a dot.
pub fn chart_from(origin: [f64; 2], caption: &str, x_label: &str, series: &[Series]) -> Markup {
    let axis = |axis: usize| {
        let values = series
            .iter()
            .flat_map(|series| &series.points)
            .map(|point| point[axis])
            .filter(|v| v.is_finite());
        ticks(values.clone().fold(origin[axis], f64::min), values.fold(origin[axis], f64::max))
    };
    let (xs, ys) = (axis(0), axis(1));
    let share = |ticks: &[(f64, String)], value: f64| {
        (value - ticks[0].0) / (ticks[ticks.len() - 1].0 - ticks[0].0)
    };
    let place =
        |[x, y]: [f64; 2]| [LEFT + WIDTH * share(&xs, x), TOP + HEIGHT * (1.0 - share(&ys, y))];
    html! {
        figure {
            svg viewBox="0 0 484 274" role="img" aria-label=(caption) {
                @for (value, label) in &ys {
                    @let y = place([0.0, *value])[1];
                    line.rule x1=(LEFT) x2=(LEFT + WIDTH) y1=(y) y2=(y) {}
                    text x=(LEFT - 6.0) y=(y + 4.0) text-anchor="end" { (label) }
                }
                @for (value, label) in &xs {
                    text x=(place([*value, 0.0])[0]) y=(TOP + HEIGHT + 18.0) text-anchor="middle" { (label) }
                }
                text x=(LEFT + WIDTH / 2.0) y=(TOP + HEIGHT + 38.0) text-anchor="middle" { (x_label) }
                @for line in series {
                    @if let [point] = line.points[..] { circle cx=(place(point)[0]) cy=(place(point)[1]) r="5" fill=(line.colour) {} }
                    @let points = line.points.iter().step_by(line.points.len() / MOST_POINTS + 1);
                    polyline fill="none" stroke=(line.colour) stroke-width="2" points=(svg_points(points.copied().map(place))) {}
                }
            }
            figcaption { (caption) br; @if series.len() > 1 { @for line in series { (key(&line.colour, &line.name)) } } }
        }
    }
}
