//! report.html.

use maud::{Markup, html};

use super::budget::{budget, supply_watts};
use super::chart::{Series, line_chart};
use super::page::{MODELLED, emitter_swatch, error_map, page, picture, table};
use super::reach::Reach;
use super::{Errors, Point, Reference, Study, chromaticity, contrast, leds, slow, timing, zoom};
use crate::Result;
use crate::color::{Method, Space, Xyz, gamut};
use crate::frame::Cells;
use crate::perceive::named_light;
use crate::profile::Profile;
use crate::sim::{Drive, Inversion, Twin, checker_flicker};

/// All that one run of the virtual rig has to show.
pub struct Run<'a> {
    pub profile: &'a Profile,
    /// What was shown: a file's name, or a description.
    pub input_name: &'a str,
    /// Unknown for a recording.
    pub input: Option<&'a Reference>,
    pub errors: Option<&'a Errors>,
    pub study: &'a Study,
    /// On slow cells, the picture if they were not solved for.
    pub uncompensated: Option<&'a [Xyz]>,
    pub drive: Option<&'a Drive>,
    pub twin: &'a Twin,
    /// Empty for a still picture.
    pub video: &'a [Point],
}

impl Run<'_> {
    /// Says why extra sub-frames show nothing, if that is for want of wide input.
    pub fn idle_note(&self) -> Option<&'static str> {
        let (frame, color) = (&self.study.frame, &self.profile.color);
        let is_idle = |s: usize| frame.plane(s).iter().all(|&code| code == 0);
        let is_narrow =
            color.method == Method::Exact && color.input == Space::Srgb && color.vivid == 0.0;
        (is_narrow && frame.cells != Cells::W && !is_idle(0) && (1..frame.subframes).any(is_idle)).then_some(
            "sRGB leaves a sub-frame dark; `--set color.vivid=1` puts it to use, and `primux tune` \
             trades it for more white",
        )
    }
}

pub fn simulation_page(run: &Run) -> Result<String> {
    let Run { profile, study, twin, .. } = *run;
    let (size, optics) = (study.frame.size, &study.optics);
    let break_up = (optics.subframes > 1).then(|| study.break_up());
    let body = html! {
        p { (profile.description) }
        p { (run.input_name) ", by " (profile.color.method) ", as the virtual chips decoded it from the bus. " @if profile.is_modelled() { (MODELLED) } }
        @for fault in twin.faults.lines() { p.fault { (fault) } }
        div.grid {
            @if let Some(input) = run.input { (picture("Input, scaled to the panel", input.size, |i| input.pixels[i])?) }
            (picture("Perceived: all sub-frames added up, shown in sRGB", size, |i| study.perceived(i))?)
        }
        div.grid.tiles { @for (value, name) in figures(run, break_up.as_ref().map(|(mean, _)| *mean))? { div { b { (value) } span { (name) } } } }
        @if let Some(wiring) = profile.panel.matrix() { (leds::section(run, &wiring)) } @else {
        h2 { "Sub-frames" }
        p { "Each under its own light, at its true share of the picture. The numbers are each emitter's share of its full continuous output." }
        div.grid.small {
            @for (s, light) in named_light(optics, &study.frame.light).iter().enumerate() {
                @let shares: Vec<_> = light.iter().map(|(name, share)| format!("{name} {share:.3}")).collect();
                @let closed = if study.frame.plane(s).iter().all(|&code| code == 0) { "; every cell is closed" } else { "" };
                (picture(&format!("{}: {}{closed}", s + 1, shares.join(", ")), size, |i| study.pictures[s][i])?)
            }
        }
        @if let Some(note) = run.idle_note() { p { (note) "." } }
        h2 { "Timing" }
        @if profile.backlight.bands > 1 { p { "The emitters are those of the first band." } }
        (timing::diagram(twin.timeline(), optics, profile.frame_time()))
        }
        @if !run.video.is_empty() { h2 { "Over time" } div.grid { (over_time(run)) } }
        (slow::section(run)?)
        h2 { "Colour" }
        div.grid {
            @if let Some(errors) = run.errors { (error_map(size, errors)?) }
            @if let Some((_, seen)) = &break_up { (picture("Colour break-up: to an eye that follows motion of 12 pixels a frame", size, |i| seen[i])?) }
        }
        div.grid {
            (chromaticity::diagram(optics, profile.color.input))
            @if optics.dies.is_none() { (zoom::cells(study, &profile.panel)) }
            @if profile.color.method == Method::Pair { (contrast::chart(profile)?) }
        }
        @if let Some(drive) = run.drive { h2 { "Zigzag" } (inversion(drive, profile.panel.zigzag.period)) }
        h2 { "Budget" }
        div.grid { @for (heading, rows) in budget(profile)? { div.card { h3 { (heading) } (table(&rows)) } } }
    };
    Ok(page(&format!("primux: {}", profile.name()), body))
}

fn figures(run: &Run, break_up: Option<f64>) -> Result<Vec<(String, String)>> {
    let (study, optics) = (run.study, &run.study.optics);
    let mut figures = Vec::new();
    figures.extend(
        run.errors.map(|e| (format!("{:.2}", e.mean), format!("mean ΔE00; at most {:.2}", e.max))),
    );
    figures.push((
        format!("{:.0} cd/m²", study.white),
        format!("white; the rig's peak is {:.0}", run.profile.peak_white()?),
    ));
    figures.push(match optics.slow {
        None => (
            format!("{:.1}%", 100.0 * gamut::coverage(optics, study.white)),
            "of Pointer's colours in the gamut".into(),
        ),
        Some(_) => (
            format!("{:.1}%", 100.0 * Reach::of(run.profile)?.mean().pointer),
            "of Pointer's colours within ΔE00 1".into(),
        ),
    });
    figures.push((
        format!("{:.2} W", study.watts()),
        format!(
            "{}; {:.2} W at most",
            if optics.dies.is_some() { "LEDs" } else { "backlight" },
            optics.watts(&optics.full_light)
        ),
    ));
    if let Some((stepped, fixed)) =
        supply_watts(run.profile, &run.profile.output_config()?, &study.frame.light)?
    {
        figures.push((
            format!("{fixed:.2} W"),
            format!("on one fixed supply, against {stepped:.2} W on stepped rails"),
        ));
    }
    figures
        .extend(break_up.map(|mean| (format!("{mean:.2}"), "colour break-up, mean ΔE00".into())));
    Ok(figures)
}

fn over_time(run: &Run) -> Markup {
    let start = run.video[0].seconds;
    let series = |name: &str, colour: String, value: &dyn Fn(&Point) -> f64| {
        let points = run.video.iter().map(|point| [point.seconds - start, value(point)]).collect();
        Series { name: name.into(), colour, points }
    };
    let emitters = run.study.optics.emitters.iter().enumerate();
    let levels: Vec<_> = emitters
        .map(|(e, emitter)| series(&emitter.name, emitter_swatch(emitter), &|p| p.levels[e]))
        .collect();
    html! {
        @if run.study.optics.dies.is_none() { (line_chart("Each emitter's level", "seconds", &levels)) }
        (line_chart("Watts", "seconds", &[series("watts", "#f2b84b".into(), &|p| p.watts)]))
        (line_chart("Mean ΔE00, of 2000 pixels a frame", "seconds", &[series("error", "#ff6b6b".into(), &|p| p.error)]))
    }
}

fn inversion(drive: &Drive, period: usize) -> Markup {
    let Inversion { line_swing, flicker } = Inversion::of(drive);
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    table(&[
        (
            "Line swing".into(),
            format!("{} of what true dot inversion needs for this picture", percent(line_swing)),
        ),
        (
            "Flicker".into(),
            format!(
                "{} of this picture is unbalanced in each scan, at period {period}",
                percent(flicker)
            ),
        ),
        (
            "One-dot checker".into(),
            format!(
                "{} unbalanced at period 1, {} at period 2",
                percent(checker_flicker(1)),
                percent(checker_flicker(2))
            ),
        ),
    ])
}
