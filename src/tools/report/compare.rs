//! compare.html: one picture on several rigs, by several methods.

use maud::{Markup, html};

use super::page::{MODELLED, error_map, page, picture};
use super::{Reference, Study, contrast};
use crate::Result;
use crate::color::{Method, gamut};
use crate::frame::PictureBuf;
use crate::profile::Profile;
use crate::sim::Simulation;
use crate::source::{self, Scale};

/// One rig and method, measured.
pub struct Entry {
    pub label: String,
    pub mean_error: f64,
    pub max_error: f64,
    pub white: f64,
    pub coverage: f64,
    pub watts: f64,
    pub break_up: f64,
    /// Why the rig's buses could not keep up, if so.
    pub refusal: Option<String>,
    profile: Profile,
    figures: Markup,
}

impl Entry {
    /// `picture` is as wide as the method needs.
    pub fn new(label: String, profile: Profile, picture_in: &PictureBuf) -> Result<Self> {
        let mut converter = profile.converter()?;
        converter.settle(picture_in.view());
        let study = Study::modelled(
            converter.convert(picture_in.view()),
            profile.optical_model()?,
            converter.white(),
        );
        let input = Reference::new(&profile, picture_in.view(), 0);
        Self::of(label, profile, &study, &input)
    }

    /// From the wire, at the rig's own size. Eight bits of a linear drive would misjudge LEDs.
    pub fn simulated(label: String, profile: Profile, picture: &PictureBuf) -> Result<Self> {
        let (target, settings) = (
            profile.target(),
            source::Settings { scale: Scale::Stretch, ..profile.source.clone() },
        );
        let mut simulation = Simulation::start(
            &profile,
            &profile,
            source::still(picture.clone(), &settings, target),
        )?;
        let study = Study::seen(&simulation.still()?, profile.optical_model()?, simulation.white());
        let input =
            Reference::new(&profile, simulation.runtime.source().picture(), target.quarter_turns);
        Self::of(label, profile, &study, &input)
    }

    fn of(label: String, profile: Profile, study: &Study, input: &Reference) -> Result<Self> {
        let (size, errors) = (study.frame.size, study.errors(input));
        Ok(Self {
            label,
            mean_error: errors.as_ref().map_or(0.0, |errors| errors.mean),
            max_error: errors.as_ref().map_or(0.0, |errors| errors.max),
            white: study.white,
            coverage: gamut::coverage(&study.optics, study.white),
            watts: study.watts(),
            break_up: study.break_up().0,
            refusal: profile.output_config().err().map(|e| e.to_string()),
            figures: html! {
                (picture("Perceived, at its own white", size, |i| study.perceived(i))?)
                @if let Some(errors) = &errors { (error_map(size, errors)?) }
            },
            profile,
        })
    }
}

pub fn compare_page(input_name: &str, input: &Reference, entries: &[Entry]) -> Result<String> {
    let body = html! {
        p {
            (input_name) ", by the colour core alone, with 8-bit cells and the flash that each rig's schedule allows. "
            @if entries.iter().any(|entry| entry.profile.panel.matrix().is_some()) { "LEDs are judged from the wire, at their own size and within their current limit. " }
            @if entries.iter().any(|entry| entry.profile.is_modelled()) { (MODELLED) }
        }
        div.scroll { table {
            tr { @for heading in ["Rig and method", "Mean ΔE00", "Max ΔE00", "White, cd/m²", "Watts", "Pointer's gamut", "Break-up"] { th { (heading) } } }
            @for entry in entries {
                tr {
                    td { (entry.label) @if entry.refusal.is_some() { " (cannot run)" } }
                    td { (format!("{:.2}", entry.mean_error)) }
                    td { (format!("{:.1}", entry.max_error)) }
                    td { (format!("{:.0}", entry.white)) }
                    td { (format!("{:.2}", entry.watts)) }
                    td { (format!("{:.1}%", 100.0 * entry.coverage)) }
                    td { (format!("{:.2}", entry.break_up)) }
                }
            }
        } }
        h2 { "Pictures" }
        div.grid.small {
            div.card { h3 { "Input" } (picture("As it should look", input.size, |i| input.pixels[i])?) }
            @for entry in entries {
                div.card { h3 { (entry.label) } (entry.figures) @if let Some(why) = &entry.refusal { p.fault { (why) } } }
            }
        }
        @if let Some(pair) = entries.iter().find(|entry| entry.profile.color.method == Method::Pair) {
            h2 { "What pair is for" }
            div.grid { (contrast::chart(&pair.profile)?) }
        }
    };
    Ok(page("primux: rigs and methods compared", body))
}
