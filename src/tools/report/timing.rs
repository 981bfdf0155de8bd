//! The timing diagram: what the virtual chips saw around the first light.

use std::collections::BTreeSet;
use std::time::Duration;

use maud::{Markup, html};

use super::chart::ticks;
use super::page::emitter_swatch;
use crate::color::OpticalModel;
use crate::sim::{Lane, Span};

const LEFT: f64 = 120.0;
const WIDTH: f64 = 860.0;
const ROW: f64 = 30.0;
const BAR: f64 = 22.0;

pub fn diagram(spans: &[Span], optics: &OpticalModel, frame_time: Duration) -> Markup {
    let Some(first_light) =
        spans.iter().filter(|s| matches!(s.lane, Lane::Emitter(_))).map(|s| s.from).min()
    else {
        return html! { p { "The light never came on." } };
    };
    // From the scan that the first light shows.
    let scans = spans.iter().filter(|span| span.lane == Lane::Scan && span.from <= first_light);
    let start = scans.map(|span| span.from).next_back().unwrap_or(first_light);
    let ms = |time: Duration| (time.as_secs_f64() - start.as_secs_f64()) * 1e3;
    let length = ms(first_light + frame_time * 2);
    let x = |ms: f64| LEFT + WIDTH * (ms / length).clamp(0.0, 1.0);
    let shown: Vec<_> =
        spans.iter().filter(|span| span.to > start && ms(span.from) < length).collect();
    let emitters = (0..optics.emitters.len()).map(Lane::Emitter);
    let lanes: BTreeSet<_> = shown.iter().map(|span| span.lane).chain(emitters).collect();
    let highest_volts = shown.iter().map(|span| span.value).fold(1.0, f64::max);
    let bottom = ROW * lanes.len() as f64;
    html! {
        div.scroll {
            svg viewBox={ "0 0 1000 " (bottom + 26.0) } role="img" aria-label="Timing diagram" {
                @for (tick, label) in ticks(0.0, length).into_iter().filter(|(tick, _)| *tick <= length) {
                    line.rule x1=(x(tick)) x2=(x(tick)) y1="0" y2=(bottom) {}
                    text x=(x(tick)) y=(bottom + 18.0) text-anchor="middle" { (label) " ms" }
                }
                @for (row, &lane) in lanes.iter().enumerate() {
                    @let base = ROW * (row + 1) as f64 - 4.0;
                    @let (name, colour, full) = match lane {
                        Lane::Scan => ("scan".to_owned(), "#8791a3".to_owned(), 1.0),
                        Lane::Spi(device) => (format!("SPI {}.{}", device.bus, device.select), "#5cb8ff".into(), 1.0),
                        Lane::Rail(rail) => (format!("rail {rail}"), "#b59a5b".into(), highest_volts),
                        Lane::Emitter(e) => (optics.emitters[e].name.clone(), emitter_swatch(&optics.emitters[e]), 1.0),
                    };
                    text x=(LEFT - 8.0) y=(base - 5.0) text-anchor="end" { (name) }
                    line.rule x1=(LEFT) x2=(LEFT + WIDTH) y1=(base) y2=(base) {}
                    @for span in shown.iter().filter(|span| span.lane == lane) {
                        @let (from, to) = (ms(span.from), ms(span.to));
                        @let height = (BAR * span.value / full).clamp(1.0, BAR);
                        rect x=(x(from)) width=((x(to) - x(from)).max(1.0)) y=(base - height) height=(height) fill=(colour) {
                            title { (format!("{from:.3} to {to:.3} ms, at {:.3}", span.value)) }
                        }
                    }
                }
            }
        }
        p { "The height of an emitter's bar is its level, and of a rail's its voltage during the flash." }
    }
}
