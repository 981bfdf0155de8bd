//! The page of `primux tune`: white against gamut.

use maud::html;

use super::chart::{Series, chart_from};
use super::page::{MODELLED, page, table};
use super::reach::Reach;
use super::{budget, chromaticity};
use crate::Result;
use crate::profile::Profile;
use crate::tools::tune::{Tuner, Tuning};

/// `tuned` is the profile that gives `best`.
pub fn tuning_page(tuner: &Tuner, best: &Tuning, tuned: &Profile) -> Result<String> {
    let series = |name: &str, colour: &str, tunings: &[Tuning]| Series {
        name: name.into(),
        colour: colour.into(),
        points: tunings.iter().map(|tuning| [100.0 * tuning.gamut, tuning.white]).collect(),
    };
    let lines = [
        series("the best mixes", "#5cb8ff", &tuner.curve),
        series("before", "#9aa1ad", &[tuner.before]),
        series("chosen", "#f2b84b", &[*best]),
    ];
    let (optics, reach) = (tuned.optical_model()?, Reach::of(tuned)?);
    let subframe = |(s, names): (usize, &Vec<String>)| {
        let level = |name: &String| {
            tuned.timing.levels.get(s).and_then(|levels| levels.get(name)).unwrap_or(&1.0)
        };
        let levels: Vec<_> =
            names.iter().map(|name| format!("{name} {:.2}", level(name))).collect();
        (format!("sub-frame {}", s + 1), levels.join(", "))
    };
    let levels: Vec<_> = tuned.timing.subframes.iter().enumerate().map(subframe).collect();
    let figures = [
        (
            format!("{:.0} cd/m²", tuned.converter()?.white()),
            format!("white; {:.0} before", tuner.before.white),
        ),
        (
            format!("{:.1}%", 100.0 * best.gamut),
            "of Pointer's colours, as the search estimates it".into(),
        ),
        (
            format!("{:.1}%", 100.0 * reach.mean().pointer),
            "shown within ΔE00 1 by the converter".into(),
        ),
        (format!("{:.2} W", optics.watts(&optics.full_light)), "backlight".into()),
    ];
    let body = html! {
        p { "Mixed sub-frames keep each LED lit for longer, and differ less from each other: more white, and less gamut. " @if tuned.is_modelled() { (MODELLED) } }
        div.grid.tiles { @for (value, name) in figures { div { b { (value) } span { (name) } } } }
        div.grid {
            (chart_from([100.0, 0.0], "White, in cd/m², against gamut", "% of Pointer's colours within about ΔE00 1", &lines))
            (chromaticity::diagram(&optics, tuned.color.input))
        }
        h2 { "Levels" }
        (table(&levels))
        h2 { "Budget" }
        div.grid { @for (heading, rows) in budget(tuned)? { div.card { h3 { (heading) } (table(&rows)) } } }
    };
    Ok(page(&format!("primux tune: {}", tuned.name()), body))
}
