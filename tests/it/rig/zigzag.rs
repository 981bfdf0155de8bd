use primux::internals::frame::{PictureBuf, Size};
use primux::internals::sim::{Inversion, checker_flicker};

use super::FIELD_GLASS;
use crate::support::{Bench, noise_for, small};

#[test]
fn every_wiring_shows_the_picture_with_i_dot_polarity() {
    let mut wirings = Vec::new();
    for (period, first) in [(1, "left"), (2, "right"), (3, "left")] {
        for (shift, buses) in [("host", 3), ("host", 6), ("driver", 3), ("driver", 6)] {
            wirings
                .extend(["zigzag", "zigzag-dpi"].map(|name| (name, period, first, shift, buses)));
        }
    }
    for (name, period, first, shift, buses) in wirings {
        let zigzag = format!(
            "panel.zigzag={{period={period},first='{first}',shift='{shift}',buses={buses}}}"
        );
        let format = if (name, shift) == ("zigzag-dpi", "driver") {
            "panel.format=rgb565"
        } else {
            "panel.gamma=2.2"
        };
        let profile = small(
            name,
            &[&zigzag, format, "panel.width=5", "panel.height=8", "color.method=subtract"],
        );
        let mut bench = Bench::new(&profile, noise_for(&profile, 5));
        let (seen, made) =
            (bench.seen(), bench.runtime.converter().convert(bench.runtime.source().picture()));
        let step = if name == "zigzag" { 0 } else { 8 };
        assert!(
            made.codes.iter().zip(&seen.frame.codes).all(|(a, b)| a.abs_diff(*b) <= step),
            "{name} {zigzag}"
        );
        let drive = &seen.drives[0];
        for (y, lines) in drive.lines.chunks(21).enumerate() {
            let cells = &seen.frame.codes[y * 20..][..20];
            let right = (y / period % 2 == 1) != (first == "right");
            assert_eq!(
                lines,
                if right { [&[0], cells].concat() } else { [cells, &[0]].concat() },
                "{name} {zigzag}"
            );
            for x in 0..20 {
                assert_eq!(
                    drive.positive[y * 20 + x] == drive.positive[0],
                    (x + y / period) % 2 == 0,
                    "{name} {zigzag}"
                );
            }
        }
        assert_eq!(bench.faults(), []);
    }
}

#[test]
fn each_subframe_sees_both_polarities_within_two_frames() {
    let three = "timing.subframes=[['red'],['green'],['blue']]";
    for name in ["zigzag", "zigzag-dpi"] {
        for keys in [
            &[][..],
            &FIELD_GLASS,
            &[&FIELD_GLASS[..], &[three]].concat(),
            &[&FIELD_GLASS[..], &["timing.shuffle=true"]].concat(),
        ] {
            let profile = small(name, keys);
            let frames = Bench::new(&profile, noise_for(&profile, 6)).frames(6);
            assert!(frames.len() >= 5);
            for (before, after) in
                frames.windows(2).flat_map(|pair| pair[0].drives.iter().zip(&pair[1].drives))
            {
                assert!(
                    before.positive.iter().zip(&after.positive).all(|(a, b)| a != b),
                    "{name} {keys:?}"
                );
            }
        }
    }
}

fn inversion(period: usize, shade: fn(usize, usize) -> u8) -> Inversion {
    let keys = ["panel.cells=rgb", "color.method=direct", &format!("panel.zigzag.period={period}")];
    let picture =
        PictureBuf::from_fn(Size::new(24, 16), |x, y| [0, 1, 2].map(|cell| shade(3 * x + cell, y)));
    Inversion::of(&Bench::new(&small("zigzag", &keys), picture).seen().drives[0])
}

#[test]
fn period_two_removes_the_checker_patterns_flicker() {
    for (period, flicker) in [(1, 1.0), (2, 0.0)] {
        assert_eq!(
            inversion(period, |cell, y| if (cell + y) % 2 == 0 { 200 } else { 0 }).flicker,
            flicker
        );
        assert_eq!(checker_flicker(period), flicker);
    }
}

#[test]
fn on_flat_grey_only_the_two_outer_lines_swing() {
    // Two lines move by one level a row; dot inversion would move all 72 by two.
    assert!((inversion(1, |_, _| 128).line_swing - 2.0 / 144.0).abs() < 1e-9);
}
