//! What the reports say about addressable LEDs.

use maud::{Markup, html};

use super::Run;
use super::chart::{Series, line_chart, svg_points};
use super::page::css_colour;
use crate::Result;
use crate::bus::DEFAULT_BUFSIZ;
use crate::frame::{PictureBuf, Size};
use crate::panel::LedWiring;
use crate::profile::Profile;

/// More would make the page slow, and each too small to see.
const MOST_DRAWN: usize = 8192;

pub fn section(run: &Run, wiring: &LedWiring) -> Markup {
    let (currents, max_ma) = (run.twin.currents(), wiring.settings.max_ma);
    let end = currents.last().map_or(0.0, |point| point[0]);
    let series = [
        Series { name: "drawn".into(), colour: "#f2b84b".into(), points: currents.to_vec() },
        Series {
            name: "limit".into(),
            colour: "#ff6b6b".into(),
            points: vec![[0.0, max_ma], [end, max_ma]],
        },
    ];
    html! {
        h2 { "LEDs" }
        div.grid {
            @if wiring.size().area() <= MOST_DRAWN { (matrix(run, wiring)) }
            (line_chart("Current at each refresh, in mA", "seconds", &series))
        }
    }
}

fn matrix(run: &Run, wiring: &LedWiring) -> Markup {
    let (size, turns) = (run.study.frame.size, run.profile.panel.quarter_turns());
    let centre =
        |pixel: usize| [pixel % size.width, pixel / size.width].map(|at| at as f64 * 10.0 + 5.0);
    let upright = |led: usize| {
        let (x, y) = size.turned_point((4 - turns) % 4, led % wiring.width, led / wiring.width);
        y * size.width + x
    };
    let chain: Vec<_> = wiring.pixels().map(upright).collect();
    html! {
        figure {
            svg viewBox={ "0 0 " (size.width * 10) " " (size.height * 10) } role="img" aria-label="LEDs" {
                rect width="100%" height="100%" fill="#000" {}
                @for part in chain.chunks(wiring.leds_a_bus()) {
                    polyline fill="none" stroke="#555" stroke-width="0.6" points=(svg_points(part.iter().map(|&led| centre(led)))) {}
                    circle cx=(centre(part[0])[0]) cy=(centre(part[0])[1]) r="4.6" fill="none" stroke="#fff" stroke-width="0.6" {}
                }
                @for pixel in 0..size.area() {
                    circle cx=(centre(pixel)[0]) cy=(centre(pixel)[1]) r="3.6" fill=(css_colour(run.study.perceived(pixel))) {}
                }
            }
            figcaption { "Each LED, over eight refreshes. The line is the chain, and a ring marks where it starts." }
        }
    }
}

pub fn bus_rows(profile: &Profile, wiring: &LedWiring) -> Vec<(String, String)> {
    let (settings, board) = (&wiring.settings, &profile.board);
    let time = wiring.refresh_time(board).as_secs_f64();
    let each =
        format!("{} LEDs at {:.3} MHz", wiring.leds_a_bus(), board.spi_hz(settings.hz()) / 1e6);
    let bufsiz = match wiring.bufsiz() {
        ..=DEFAULT_BUFSIZ => format!("the default of {DEFAULT_BUFSIZ} is enough"),
        needed => format!("at least {needed}"),
    };
    let mut rows = vec![
        ("board".to_owned(), board.model().to_string()),
        (
            "panel".into(),
            format!("{} LEDs, sent as {}", wiring.size(), settings.order().to_uppercase()),
        ),
    ];
    rows.extend(settings.buses().iter().map(|device| (device.to_string(), each.clone())));
    rows.extend([
        (
            "refresh".into(),
            format!(
                "{} bytes in {:.3} ms: {:.1} frames a second",
                wiring.frame_bytes(),
                time * 1e3,
                1.0 / time
            ),
        ),
        ("spidev.bufsiz".into(), bufsiz),
    ]);
    rows
}

pub fn current_rows(profile: &Profile, wiring: &LedWiring) -> Result<Vec<(String, String)>> {
    let (settings, count) = (&wiring.settings, wiring.size().area() as f64);
    let (mut converter, white) =
        (profile.converter()?, PictureBuf::from_fn(Size::new(1, 1), |_, _| [255; 3]));
    converter.settle(white.view());
    let codes = converter.convert(white.view()).codes;
    let for_white: f64 = codes
        .iter()
        .zip(settings.cell_ma())
        .map(|(&code, ma)| f64::from(code) / 255.0 * ma * count)
        .sum();
    let (idle, all) = (wiring.idle_ma(), settings.cell_ma().iter().sum::<f64>() * count);
    let effect = match (settings.max_ma - idle) / for_white {
        1.0.. => "a white picture is within it".into(),
        share => format!("it dims a white picture to {:.0}%", 100.0 * share),
    };
    Ok(vec![
        (
            "current".into(),
            format!(
                "{idle:.0} mA when black, {:.0} for white, {:.0} with every die full on",
                idle + for_white,
                idle + all
            ),
        ),
        ("limit".into(), format!("{} mA; {effect}", settings.max_ma)),
    ])
}
