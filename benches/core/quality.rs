//! The modelled figures of docs/methods.md.

use primux::internals::color::{Converter, Method, OpticalModel, Settings, Space, gamut, metrics};
use primux::internals::frame::{Depth, PictureBuf, Size};

use crate::fixtures::{self, RGBW_RIGS, break_up, errors, mean_and_max, rig};

fn settled(
    rig: &OpticalModel,
    settings: &Settings,
    adaptive: bool,
    picture: &PictureBuf,
) -> Converter {
    let mut converter = Converter::new(rig, settings, adaptive).unwrap();
    converter.settle(picture.view());
    converter
}

/// The mean of a figure over the photos, then its value for each.
pub fn over(photos: &[PictureBuf], figure: impl Fn(&PictureBuf) -> f64) -> String {
    let values: Vec<f64> = photos.iter().map(figure).collect();
    let each: Vec<_> = values.iter().map(|value| format!("{value:.2}")).collect();
    format!("{:.2} ({})", mean_and_max(&values).0, each.join(", "))
}

pub fn report(photos: &[PictureBuf]) {
    exact(photos);
    published(photos);
    adaptive(photos);
}

fn exact(photos: &[PictureBuf]) {
    let slice = |red| PictureBuf::from_fn(Size::new(256, 256), |g, b| [red, g as u8, b as u8]);
    let pointer = fixtures::pointer_picture(Depth::Ten);
    println!(
        "\n| Rig | Peak white | Default white | Pointer inside | Pointer within ΔE00 1 | Photos: mean, max | All colours: mean, max |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for name in RGBW_RIGS.into_iter().chain(["rgb", "fsc-rgb", "fsc-rgbw"]) {
        let rig = rig(name);
        let converter = settled(&rig, &Settings::default(), false, &pointer);
        let of = |picture: &_| errors(&rig, &converter, picture, Space::Srgb);
        let (mean, max) = mean_and_max(&photos.iter().flat_map(of).collect::<Vec<_>>());
        let (cube_mean, cube_max) =
            mean_and_max(&(0..=255).flat_map(|red| of(&slice(red))).collect::<Vec<_>>());
        let wide = Settings { input: Space::Bt2020, ..Settings::default() };
        let shown = fixtures::perceived(&rig, &settled(&rig, &wide, false, &pointer), &pointer);
        let near = shown.iter().zip(gamut::pointer_colours());
        let near = near.filter(|&(&a, b)| metrics::delta_e(a, b) <= 1.0).count();
        println!(
            "| `{name}` | {:.0} | {:.0} | {:.1}% | {:.1}% | {mean:.2}, {max:.2} | {cube_mean:.2}, {cube_max:.2} |",
            gamut::peak_white(&rig),
            converter.white(),
            100.0 * gamut::coverage(&rig, converter.white()),
            100.0 * near as f64 / shown.len() as f64,
        );
    }
}

fn published(photos: &[PictureBuf]) {
    println!("\n| Method | Rig | White | Mean ΔE00 |\n|---|---|--:|--:|");
    for method in [Method::Subtract, Method::Boost] {
        for (name, rig) in ["rgbw", "rgbw-5"].map(|name| (name, rig(name))) {
            let converter = |photo: &_| {
                settled(&rig, &Settings { method, ..Settings::default() }, false, photo)
            };
            let error =
                |photo: &_| mean_and_max(&errors(&rig, &converter(photo), photo, Space::Srgb)).0;
            let white = over(photos, |photo| converter(photo).white());
            println!("| `{method}` | `{name}` | {white} | {} |", over(photos, error));
        }
    }
}

fn adaptive(photos: &[PictureBuf]) {
    let plain = Settings::default();
    println!(
        "\n| Adaptive light | Share of the watts | Mean ΔE00 | % over ΔE00 2 |\n|---|--:|--:|--:|"
    );
    for name in RGBW_RIGS.into_iter().chain(["rgb-white", "fsc-rgb", "fsc-rgbw"]) {
        let rig = rig(name);
        let converter = |photo: &_| settled(&rig, &plain, true, photo);
        let errors = |photo: &_| errors(&rig, &converter(photo), photo, Space::Srgb);
        let wrong = |photo: &PictureBuf| {
            100.0 * errors(photo).iter().filter(|&&e| e > 2.0).count() as f64
                / photo.size.area() as f64
        };
        println!(
            "| `{name}` | {} | {} | {} |",
            over(photos, |photo| rig.watts(converter(photo).light()) / rig.watts(&rig.full_light)),
            over(photos, |photo| mean_and_max(&errors(photo)).0),
            over(photos, wrong),
        );
    }
    let seen = |name, adaptive, photo: &_| {
        break_up(&rig(name), &settled(&rig(name), &plain, adaptive, photo), photo)
    };
    println!("\n| Rig | Adaptive | Break-up | Of `fsc-rgb`'s |\n|---|---|--:|--:|");
    for (name, adaptive) in
        [("fsc-rgb", false), ("fsc-rgbw", false), ("fsc-rgbw", true), ("rgbw-5", false)]
    {
        let share =
            over(photos, |photo| seen(name, adaptive, photo) / seen("fsc-rgb", false, photo));
        println!(
            "| `{name}` | {adaptive} | {} | {share} |",
            over(photos, |photo| seen(name, adaptive, photo))
        );
    }
}
