//! What slow cells do to the picture, and what solving for them gives back.

use maud::{Markup, html};

use super::chart::{Series, line_chart};
use super::page::{picture, swatch};
use super::reach::{Reach, Shares};
use super::{Reference, Run};
use crate::Result;
use crate::color::algebra::sum;
use crate::color::metrics::delta_e;
use crate::color::slow::{SlowCells, TEN_TO_NINETY};
use crate::color::{Converter, OpticalModel, Xyz};
use crate::frame::{Picture, PictureBuf, Size, turn_back};
use crate::perceive::{Eye, relative};
use crate::profile::Profile;

/// A colour that makes any rig's cells move, in the input's codes.
const SAMPLE: [u8; 3] = [40, 170, 200];

/// The picture, upright, if the same light were solved for cells that settle. `None` if they do.
pub fn uncompensated(profile: &Profile, input: Picture) -> Result<Option<Vec<Xyz>>> {
    let optics = profile.optical_model()?;
    if optics.slow.is_none() {
        return Ok(None);
    }
    let instant = OpticalModel { slow: None, ..optics.clone() };
    let mut settings = profile.color.clone();
    settings.white_level = Some(profile.converter()?.white());
    let converter = Converter::new(&instant, &settings, false)?;
    let frame = converter.convert(input);
    let eye = Eye::new(&frame, &optics);
    let seen: Vec<_> =
        (0..frame.size.area()).map(|i| relative(eye.pixel(i), converter.white())).collect();
    Ok(Some(turn_back(&seen, frame.size, 1, profile.target().quarter_turns)))
}

/// The rows of the budget that say what the slowness costs.
pub fn slow_cells(profile: &Profile) -> Result<Vec<(String, String)>> {
    let (reach, instant, schedule) =
        (Reach::of(profile)?, Reach::if_instant(profile)?, profile.schedule()?);
    let [lighter, darker] =
        profile.panel.time_constants().map(|constant| constant.as_secs_f64() * 1e3 * TEN_TO_NINETY);
    let gamut = |of: fn(Shares) -> f64, within: u8| {
        let [mean, least, instant] =
            [reach.mean(), reach.least(), instant].map(|shares| 100.0 * of(shares));
        format!(
            "{mean:.1}% within ΔE00 {within} ({least:.1}% on the worst row); {instant:.1}% if the cells were instant"
        )
    };
    let across = match schedule.flash_start + schedule.flash > schedule.period {
        true => ", and runs into the next scan",
        false => "",
    };
    let lit = 100.0 * schedule.flash.div_duration_f64(schedule.period);
    let mut rows = vec![
        ("10% to 90%", format!("{lighter:.2} ms lighter, {darker:.2} ms darker")),
        ("flash", format!("takes {lit:.0}% of a sub-frame{across}")),
        ("gamut: Pointer's", gamut(|shares| shares.pointer, 1)),
        ("gamut: sRGB", gamut(|shares| shares.srgb, 2)),
        (
            "rows",
            match profile.converter()?.is_uniform() {
                true => "all keep to the gamut that they share".into(),
                false => {
                    "each shows what it can, so the most saturated colours pale towards some".into()
                }
            },
        ),
    ];
    if let (Some(chip), bands @ 2..) = (&profile.backlight.chip, profile.backlight.bands) {
        rows.push(("bands", format!("{bands}, on a chain of {} chips", chip.count)));
    }
    Ok(rows.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

pub fn section(run: &Run) -> Result<Markup> {
    let (profile, optics) = (run.profile, run.profile.optical_model()?);
    let Some(cells) = optics.slow else { return Ok(html! {}) };
    let reach = Reach::of(profile)?;
    let down = |i: usize, count: usize| 100.0 * (i as f64 + 0.5) / count as f64;
    let gamut = |name: &str, colour: &str, of: fn(&Shares) -> f64| {
        let points =
            reach.0.iter().enumerate().map(|(i, row)| [down(i, reach.0.len()), 100.0 * of(row)]);
        Series { name: name.into(), colour: colour.into(), points: points.collect() }
    };
    let gamuts = [
        gamut("Pointer's colours, within ΔE00 1", "#5cb8ff", |row| row.pointer),
        gamut("sRGB, within ΔE00 2", "#7bd88f", |row| row.srgb),
    ];
    let without =
        run.input.zip(run.uncompensated).filter(|(input, _)| input.size == run.study.frame.size);
    let mut errors = Vec::new();
    let mut by_row = |name: &str, colour: &str, size: Size, each: &[f64]| {
        let rows = row_means(each, size, profile.target().quarter_turns);
        let points =
            rows.iter().enumerate().map(|(i, &error)| [down(i, rows.len()), error]).collect();
        errors.push(Series { name: name.into(), colour: colour.into(), points });
    };
    let without = without.map(|(Reference { size, pixels }, seen)| {
        let each: Vec<_> = pixels.iter().zip(seen).map(|(&a, &b)| delta_e(a, b)).collect();
        by_row("without compensation", "#ff6b6b", *size, &each);
        (*size, seen, each.iter().sum::<f64>() / each.len() as f64)
    });
    run.errors.inspect(|errors| by_row("as shown", "#5cb8ff", run.study.frame.size, &errors.each));
    Ok(html! {
        h2 { "Slow cells" }
        p { "The cells are still moving when the light comes on, and each row is at a different point. The drives overshoot to make up for it, as far as their range allows." }
        @if let Some(((size, seen, mean), errors)) = without.zip(run.errors) {
            div.grid {
                (picture(&format!("Without compensation (modelled): mean ΔE00 {mean:.2}"), size, |i| seen[i])?)
                (picture(&format!("With it: mean ΔE00 {:.2}", errors.mean), size, |i| run.study.perceived(i))?)
            }
        }
        div.grid {
            @if !errors.is_empty() { (line_chart("Mean ΔE00 by row", "% of the way down the scan", &errors)) }
            (line_chart("Gamut by row, in % (modelled)", "% of the way down the scan", &gamuts))
        }
        div.grid { (cell_curves(profile, &optics, &cells)?) }
    })
}

/// The mean over each row of the glass, of a picture of `size` that is upright.
fn row_means(each: &[f64], size: Size, quarter_turns: u8) -> Vec<f64> {
    let glass = size.turned(quarter_turns);
    let mut rows = vec![0.0; glass.height];
    for (i, value) in each.iter().enumerate() {
        rows[glass.turned_point(quarter_turns, i % size.width, i / size.width).1] +=
            value / glass.width as f64;
    }
    rows
}

/// One cell through a frame of [`SAMPLE`], near the top, in the middle and near the bottom.
fn cell_curves(profile: &Profile, optics: &OpticalModel, cells: &SlowCells) -> Result<Markup> {
    const ROWS: usize = 21;
    const POINTS: usize = 40;
    let converter = Converter::new(optics, &profile.color, false)?;
    let frame = converter.convert(PictureBuf::from_fn(Size::new(1, ROWS), |_, _| SAMPLE).view());
    let (eye, count, ms) =
        (Eye::new(&frame, optics), cells.subframes, profile.schedule()?.period.as_secs_f64() * 1e3);
    // The green cell, where there are filters.
    let cell = usize::from(optics.cells.count() > 1);
    let chart = |y: usize, place: &str| {
        let (row, drives) = (cells.row(y, ROWS), eye.drives(y, cell));
        let (states, shown) = (row.states(&drives), row.shown(&drives));
        // Time runs from the write of the row's first sub-frame, for a frame and a half.
        let times = (0..=POINTS * count * 3 / 2).map(|i| {
            (i / POINTS % count, (i % POINTS) as f64 / POINTS as f64, i as f64 / POINTS as f64 * ms)
        });
        let passed = |s: usize, since: f64| {
            let constant = if drives[s] > states[s] { cells.lighter } else { cells.darker };
            drives[s] + (states[s] - drives[s]) * (-since / constant).exp()
        };
        let line =
            |name: &str, colour: String, points| Series { name: name.into(), colour, points };
        let position = (y as f64 + 0.5) / ROWS as f64;
        let band = (position * cells.bands as f64).floor() / cells.bands as f64;
        let mut series: Vec<_> = (0..count)
            .map(|s| {
                let start = (s as f64 + cells.flash_start + cells.scan * (band - position))
                    .rem_euclid(count as f64)
                    * ms;
                let end = start + cells.flash * ms;
                let colour = swatch(sum(optics.primaries(&frame.light)[s].iter().copied()));
                line(
                    &format!("flash {}", s + 1),
                    colour,
                    vec![[start, 0.0], [start, shown[s]], [end, shown[s]], [end, 0.0]],
                )
            })
            .collect();
        series.push(line(
            "drive",
            "#6b7280".into(),
            times.clone().map(|(s, _, at)| [at, drives[s]]).collect(),
        ));
        series.push(line(
            "transmission",
            "#e6e8ec".into(),
            times.map(|(s, since, at)| [at, passed(s, since)]).collect(),
        ));
        line_chart(
            &format!("A cell {place}, showing a cyan. A flash's height is what it sees."),
            "ms",
            &series,
        )
    };
    Ok(
        html! { (chart(1, "near the top")) (chart(ROWS / 2, "in the middle")) (chart(ROWS - 2, "near the bottom")) },
    )
}
