//! A scanning backlight.

use std::time::Duration;

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::sim::{CellModel, Conditions, VirtualRig};

use super::fixtures::{BANDED, Glass, glass, rig, shown};
use crate::color::fixtures::{mean_and_max, scene};
use crate::support::{Bench, tap::Tap};

const SIZE: Size = Size::new(8, 48);

#[test]
fn strings_are_cut_into_strips_that_keep_their_rails() {
    let backlight = BANDED.load(SIZE, &[]).unwrap().backlight;
    let place = |name: &str| {
        let strip = &backlight.strings[name];
        [strip.band, strip.channel, strip.rail].map(Option::unwrap)
    };
    assert_eq!((backlight.strings.len(), backlight.chip.as_ref().unwrap().count), (24, 2));
    assert_eq!(
        ["red-1/0", "red-1/3", "red-2/4", "blue-2/7"].map(place),
        [[0, 0, 0], [3, 18, 0], [4, 3, 1], [7, 23, 1]]
    );
}

#[test]
fn any_number_of_bands_works_and_a_wrong_spill_shows() {
    let picture = scene(SIZE, 3);
    for bands in [2, 5, 12, 16] {
        let profile = glass("fsc-rgb", [4.0, 3.0], 0.92, bands).load(SIZE, &[]).unwrap();
        let error = mean_and_max(&shown(&profile, rig(&profile, CellModel::Plain), &picture).1).0;
        assert!(error < 0.7, "{bands} bands: {error}");
    }
    let [spilling, sharp] =
        [&["backlight.spill=1.5"][..], &[]].map(|keys| BANDED.load(SIZE, keys).unwrap());
    let [known, unknown] = [&spilling, &sharp].map(|profile| {
        mean_and_max(&shown(profile, rig(&spilling, CellModel::Plain), &picture).1).0
    });
    assert!(known < 0.4 && unknown > 2.0 * known, "{known}, {unknown}");
}

#[test]
fn late_wake_ups_never_put_a_string_on_the_wrong_voltage() {
    let profile = BANDED.load(SIZE, &["backlight.strings.green-1.max_duty=0.1"]).unwrap();
    for (seed, jitter_us) in [(1, 100), (2, 700), (3, 4000)] {
        let wake_jitter = Duration::from_micros(jitter_us);
        let rig =
            VirtualRig::under(&profile, Conditions { wake_jitter, seed, ..Conditions::default() })
                .unwrap();
        let tap = Tap::new(rig.bus.clone());
        let mut bench =
            Bench::start(&profile, rig, tap, scene(SIZE, 1)).map_err(|(e, _)| e).unwrap();
        bench.run_ms(500);
        assert_eq!(bench.faults(), [], "{jitter_us} µs");
        assert!(bench.seen().frame.light.as_flattened().iter().any(|&share| share > 0.0));
        assert!(bench.stop().look().twin.is_dark());
    }
}

#[test]
fn bands_that_cannot_work_are_refused() {
    let one_rail =
        ["red-2", "green-2", "blue-2"].map(|name| format!("backlight.strings.{name}.rail=0"));
    let cases: [(Glass, &[&str], &str); 6] = [
        (
            Glass { bands: 16, ..BANDED },
            &one_rail.each_ref().map(String::as_str),
            "each half of the bands",
        ),
        (BANDED, &["backlight.chip.model=tlc5947"], "TLC59711"),
        (BANDED, &["backlight.strings.red-1.band=8"], "count from 0"),
        (
            BANDED,
            &["backlight.strings.red-1.band=0", "backlight.strings.red-2.band=1"],
            "band 2 has no string of red",
        ),
        (Glass { profile: "rgbw-5", bands: 10, ..BANDED }, &[], "50 strips"),
        (Glass { profile: "rgbw-5", ..BANDED }, &["color.method=boost"], "`exact`"),
    ];
    for (glass, keys, why) in cases {
        let refusal =
            glass.load(SIZE, keys).and_then(|profile| profile.output_config()).unwrap_err();
        assert!(refusal.to_string().contains(why), "{refusal}");
    }
}

/// With so many bands, one must come on while the chips are being written for another.
#[test]
fn white_is_the_same_in_bands_whose_edges_collide() {
    let white = PictureBuf::from_fn(SIZE, |_, _| [255; 3]);
    for bands in 13..=16 {
        let profile = Glass { bands, ..BANDED }.load(SIZE, &[]).unwrap();
        let (_, most) = mean_and_max(&shown(&profile, rig(&profile, CellModel::Plain), &white).1);
        assert!(most < 0.5, "{bands} bands: {most}");
    }
}
