//! Adaptive light, on still and on moving pictures.

use std::time::Duration;

use primux::internals::color::{Converter, OpticalModel, Replanned, Settings, Space};
use primux::internals::frame::{Depth, PictureBuf, Size};

use super::fixtures::{break_up, errors, mean_and_max, noise, rig, scene};

const SIZE: Size = Size::new(96, 64);
const FRAME: Duration = Duration::from_micros(16_667);

fn settled(rig: &OpticalModel, settings: &Settings, picture: &PictureBuf) -> Converter {
    let mut converter = Converter::new(rig, settings, true).unwrap();
    converter.settle(picture.view());
    converter
}

fn share_of_watts(rig: &OpticalModel, converter: &Converter) -> f64 {
    rig.watts(converter.light()) / rig.watts(&rig.full_light)
}

fn flat(rgb: [u8; 3]) -> PictureBuf {
    PictureBuf::from_fn(Size::new(4, 4), |_, _| rgb)
}

fn faded(picture: &PictureBuf, percent: u32) -> PictureBuf {
    let fade = |&pixel| Depth::Eight.join(Depth::Eight.split(pixel).map(|v| v * percent / 100));
    PictureBuf { pixels: picture.pixels.iter().map(fade).collect(), ..picture.clone() }
}

#[test]
fn scenes_take_less_power_at_the_same_white_and_colour() {
    for (name, most) in [("rgbw", 0.55), ("rgbw-5", 0.28), ("lamp-cym", 0.4), ("rgb-white", 0.7)] {
        let (rig, picture) = (rig(name), scene(SIZE, 1));
        let converter = settled(&rig, &Settings::default(), &picture);
        let errors = errors(&rig, &converter, &picture, Space::Srgb);
        let wrong = errors.iter().filter(|&&error| error > 1.5).count();
        let (watts, mean) = (share_of_watts(&rig, &converter), mean_and_max(&errors).0);
        assert!(watts <= most && mean <= 0.5, "{name}: {watts:.2} of the watts, mean {mean:.2}");
        assert!(wrong * 100 <= SIZE.area(), "{name}: {wrong} pixels are wrong");
        assert_eq!(
            converter.white(),
            Converter::new(&rig, &Settings::default(), false).unwrap().white()
        );
    }
}

#[test]
fn one_white_backlight_follows_the_brightest_pixels_that_count() {
    let rig = rig("rgb-white");
    let with_highlights = |x, y| if y == 0 && x < 30 { [255; 3] } else { [137; 3] };
    let picture = PictureBuf::from_fn(SIZE, with_highlights);
    let watts = |clip_share, picture: &_| {
        share_of_watts(
            &rig,
            &settled(&rig, &Settings { clip_share, ..Settings::default() }, picture),
        )
    };
    let for_white = watts(0.01, &flat([255; 3]));
    // Code 137 is a quarter of white, and the highlights are 0.5% of the picture.
    assert!((watts(0.01, &picture) / for_white - 0.25).abs() < 0.005);
    assert_eq!(watts(0.0, &picture), for_white);
}

#[test]
fn saturated_and_wide_pictures_keep_the_light_that_they_need() {
    let mut pictures =
        [[0, 255, 0], [0, 0, 255], [255, 255, 0], [0; 3], [255; 3]].map(flat).to_vec();
    pictures.push(noise(Size::new(40, 30), 1));
    for name in ["rgbw-5", "lamp-cy", "fsc-rgbw"] {
        for input in [Space::Srgb, Space::Bt2020] {
            let rig = rig(name);
            let fixed =
                Converter::new(&rig, &Settings { input, ..Settings::default() }, true).unwrap();
            for (i, picture) in pictures.iter().enumerate() {
                let mut adapted = fixed.clone();
                adapted.settle(picture.view());
                let [before, after] =
                    [&fixed, &adapted].map(|c| mean_and_max(&errors(&rig, c, picture, input)).0);
                assert!(
                    after < before + 0.5,
                    "{name} {input:?} {i}: {before:.2} became {after:.2}"
                );
                let mut shares =
                    adapted.light().iter().flatten().zip(rig.full_light.iter().flatten());
                assert!(shares.all(|(share, full)| (0.0..=*full).contains(share)));
            }
        }
    }
}

#[test]
fn a_mix_from_the_picture_cuts_colour_break_up() {
    let (three, four) = (rig("fsc-rgb"), rig("fsc-rgbw"));
    let picture = scene(SIZE, 2);
    let fixed =
        |rig| break_up(rig, &Converter::new(rig, &Settings::default(), false).unwrap(), &picture);
    let adapted = break_up(&four, &settled(&four, &Settings::default(), &picture), &picture);
    assert!(adapted < 0.65 * fixed(&three) && adapted < fixed(&four), "{adapted:.2}");
}

#[test]
fn a_cut_is_right_within_a_few_frames_and_ends_where_settle_does() {
    let dark_red = PictureBuf::from_fn(Size::new(32, 24), |x, _| [60 + x as u8, 5, 5]);
    let pictures = [dark_red, scene(Size::new(32, 24), 3), flat([0, 255, 255]), flat([30; 3])];
    for name in ["rgbw-6", "fsc-rgbw"] {
        let rig = rig(name);
        let mut converter = settled(&rig, &Settings::default(), &pictures[0]);
        for (i, picture) in pictures.iter().enumerate().skip(1) {
            for frame in 1.. {
                let before = (*converter.light(), converter.convert(picture.view()).codes);
                let replanned =
                    converter.plan(picture.view(), if frame <= 3 { FRAME } else { 4 * FRAME });
                assert_eq!(replanned.light, *converter.light() != before.0);
                assert!(replanned.cells || converter.convert(picture.view()).codes == before.1);
                if frame == 3 || frame % 16 == 0 {
                    let mean = mean_and_max(&errors(&rig, &converter, picture, Space::Srgb)).0;
                    assert!(mean < 0.7, "{name}, picture {i}, frame {frame}: {mean:.2}");
                }
                assert!(frame < 100, "{name} never settles");
                if converter.is_settled() {
                    break;
                }
            }
            let direct = settled(&rig, &Settings::default(), picture);
            assert_eq!(converter.convert(picture.view()), direct.convert(picture.view()));
            assert_eq!(converter.plan(picture.view(), FRAME), Replanned::default());
        }
    }
}

#[test]
fn a_slow_fade_does_not_pump() {
    let picture = scene(Size::new(48, 32), 0);
    for name in ["rgbw-5", "fsc-rgbw"] {
        for rising in [false, true] {
            let rig = rig(name);
            let at = |frame: u32| faded(&picture, if rising { 50 + frame } else { 100 - frame });
            let mut converter = settled(&rig, &Settings::default(), &at(0));
            let mut watts = vec![share_of_watts(&rig, &converter)];
            for frame in 1..=50 {
                converter.plan(at(frame).view(), FRAME);
                watts.push(share_of_watts(&rig, &converter));
            }
            let travel: f64 = watts.windows(2).map(|two| (two[1] - two[0]).abs()).sum();
            let net = (watts[50] - watts[0]) * if rising { 1.0 } else { -1.0 };
            assert!(travel < 1.05 * net, "{name}, rising {rising}: moved {travel:.3} for {net:.3}");
        }
    }
}
