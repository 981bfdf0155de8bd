//! Planes, damage and still pictures.

use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::source::{
    Blend, Compositor, Layer, Placement, Rect, Settings, Surface, Target, Update,
};

use super::{assert_near, noise, rgb, target};

fn flat(width: usize, height: usize, word: u32) -> PictureBuf {
    PictureBuf {
        pixels: vec![word; width * height],
        size: Size::new(width, height),
        depth: Depth::Eight,
    }
}

fn layer(picture: &PictureBuf, to: Rect) -> Layer<'_> {
    Layer {
        surface: Surface::of(picture.view()),
        placement: Placement::new(Rect::of(picture.size), to),
    }
}

fn whole(picture: &PictureBuf) -> Layer<'_> {
    layer(picture, Rect::of(picture.size))
}

fn compositor(source: Size, target: Target) -> Compositor {
    let mut compositor = Compositor::new(&Settings::default(), target);
    compositor.resize(source);
    compositor
}

fn compose(layers: &[Layer], source: Size, target: Target) -> PictureBuf {
    let mut compositor = compositor(source, target);
    compositor.compose(layers);
    compositor.picture().to_buf()
}

#[test]
fn planes_are_cropped_placed_scaled_and_stacked() {
    let (desktop, video, pointer) = (noise(40, 30, 1), noise(12, 12, 2), noise(4, 4, 3));
    let mut doubled = layer(&video, Rect::new(10.0, 6.0, 16.0, 12.0));
    doubled.placement.from = Rect::new(2.0, 3.0, 8.0, 6.0);
    let [over_video, off_the_edge] =
        [(24.0, 16.0), (-2.0, 27.0)].map(|(x, y)| layer(&pointer, Rect::new(x, y, 4.0, 4.0)));
    let out = compose(
        &[whole(&desktop), doubled, over_video, off_the_edge],
        desktop.size,
        target(40, 30),
    );
    for (x, y) in (0..1200).map(|i| (i % 40, i / 40)) {
        let expected = match (x, y) {
            (24..28, 16..20) => rgb(&pointer, x - 24, y - 16),
            (0..2, 27..) => rgb(&pointer, x + 2, y - 27),
            (10..26, 6..18) => rgb(&video, 2 + (x - 10) / 2, 3 + (y - 6) / 2),
            _ => rgb(&desktop, x, y),
        };
        assert_eq!(rgb(&out, x, y), expected, "at {x},{y}");
    }
}

#[test]
fn a_mirrored_plane_is_cut_on_the_right_side() {
    let picture = noise(6, 4, 4);
    let mut mirrored = layer(&picture, Rect::new(-2.0, 1.0, 6.0, 4.0));
    mirrored.placement.mirror = [true, true];
    let out = compose(&[mirrored], Size::new(4, 4), target(4, 4));
    assert!((4..16).all(|i| rgb(&out, i % 4, i / 4) == rgb(&picture, 3 - i % 4, 4 - i / 4)));
}

/// The formulas are those of the kernel's "pixel blend mode" property.
#[test]
fn alpha_follows_the_blend_mode() {
    let (below, above) = ([200.0, 100.0, 0.0], [40.0, 60.0, 80.0]);
    let (ground, pane) = (flat(4, 4, 0xc8_64_00), [80, 60, 40, 102].repeat(16));
    let layout = Settings { format: Some("AR24".into()), ..Settings::default() }
        .frame_layout(ground.size)
        .unwrap();
    let pixel = 0.4;
    for plane in [1.0, 0.6] {
        for (blend, own, left) in [
            (Blend::None, plane, 1.0 - plane),
            (Blend::Premultiplied, plane, 1.0 - plane * pixel),
            (Blend::Coverage, plane * pixel, 1.0 - plane * pixel),
        ] {
            let placement =
                Placement { blend, alpha: (plane * 65535.0) as u16, ..whole(&ground).placement };
            let top = Layer { surface: Surface::new(layout, [&pane; 3]).unwrap(), placement };
            let out = compose(&[whole(&ground), top], ground.size, target(2, 2));
            assert_near(rgb(&out, 1, 1), [0, 1, 2].map(|c| own * above[c] + left * below[c]), 1.0);
        }
    }
}

#[test]
fn a_ten_bit_plane_keeps_its_bits_beside_an_eight_bit_one() {
    let deep = PictureBuf { depth: Depth::Ten, ..flat(1, 1, Depth::Ten.join([1, 514, 1022])) };
    let out =
        compose(&[whole(&flat(2, 1, 0xff_80_00)), whole(&deep)], Size::new(2, 1), target(2, 1));
    assert_eq!([rgb(&out, 0, 0), rgb(&out, 1, 0)], [[1, 514, 1022], [1023, 514, 0]]);
}

#[test]
fn any_placement_stays_inside_its_buffer() {
    let (mut rng, picture) = (fastrand::Rng::with_seed(5), flat(33, 17, 0x10_20_30));
    let mut compositor = compositor(Size::new(100, 60), target(31, 23));
    for _ in 0..3000 {
        let mut rect = |reach: f64, unit: f64| {
            let [x, y, width, height] = [0; 4].map(|_| (rng.f64() * reach / unit).round() * unit);
            Rect::new(x - reach / 2.0, y - reach / 2.0, width, height)
        };
        let mut placement = Placement::new(rect(50.0, 1.0 / 65536.0), rect(300.0, 1.0));
        placement.from.start = placement.from.start.map(f64::abs);
        placement.mirror = [rng.bool(), rng.bool()];
        compositor.compose(&[Layer { placement, ..whole(&picture) }]);
        assert!(compositor.picture().pixels.iter().all(|pixel| [0, 0x10_20_30].contains(pixel)));
    }
}

#[test]
fn damage_is_the_rows_that_changed_after_turning() {
    for (quarter_turns, rows) in [(0, 2..3), (1, 5..6), (2, 3..4), (3, 4..5)] {
        let mut picture = noise(10, 6, 6);
        let target =
            Target { size: picture.size.turned(quarter_turns), quarter_turns, ..target(0, 0) };
        let mut compositor = compositor(picture.size, target);
        compositor.compose(&[whole(&picture)]);
        picture.pixels[25] ^= 1;
        assert_eq!(compositor.compose(&[whole(&picture)]), Update::Changed(rows));
        assert_eq!(
            compositor.picture().to_buf(),
            compose(&[whole(&picture)], picture.size, target)
        );
    }
}

/// Lets the picture come to rest, makes `change`, and counts the frames until it is delivered.
fn frames_to_notice(
    compositor: &mut Compositor,
    picture: &mut PictureBuf,
    rest: usize,
    change: impl Fn(&mut [u32]),
) -> usize {
    (0..4 + rest).for_each(|_| _ = compositor.compose(&[whole(picture)]));
    assert!(compositor.is_still());
    change(&mut picture.pixels);
    (1..100).find(|_| compositor.compose(&[whole(picture)]) != Update::Unchanged).unwrap()
}

#[test]
fn a_still_picture_wakes_as_soon_as_promised() {
    let mut small = flat(320, 240, 0);
    let mut on_small = compositor(small.size, target(320, 240));
    for y in [0, 77, 239] {
        assert_eq!(
            frames_to_notice(&mut on_small, &mut small, y, |pixels| pixels[y * 320 + 319] ^= 1),
            1
        );
    }
    let mut large = flat(1920, 1080, 0);
    let mut on_large = compositor(large.size, target(320, 180));
    for (rows, limit, top) in [(16, 1, 501), (8, 2, 77), (8, 2, 85), (1, 16, 1079), (1, 16, 6)] {
        let stroke = |pixels: &mut [u32]| {
            (top..top + rows).for_each(|y| pixels[y * 1920 + 900] ^= 0xff_ffff)
        };
        assert!(frames_to_notice(&mut on_large, &mut large, top % 7, stroke) <= limit);
    }
}

#[test]
fn a_moved_or_removed_plane_wakes_a_still_picture_at_once() {
    let (desktop, pointer) = (flat(64, 64, 0), flat(4, 4, 0xff_ffff));
    let mut compositor = compositor(desktop.size, target(32, 32));
    let at = |y| [whole(&desktop), layer(&pointer, Rect::new(8.0, y, 4.0, 4.0))];
    (0..9).for_each(|_| _ = compositor.compose(&at(8.0)));
    assert_eq!(compositor.compose(&at(10.0)), Update::Changed(4..7));
    (0..9).for_each(|_| _ = compositor.compose(&at(10.0)));
    assert_eq!(compositor.compose(&[whole(&desktop)]), Update::Changed(5..7));
}
