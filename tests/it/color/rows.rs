//! Any width, stride and alignment, and the vector code against the scalar reference.

use primux::internals::color::{Arrange, Converter, Curve, Method, OpticalModel, Settings, Space};
use primux::internals::frame::{Depth, Picture, PictureBuf, Size};

use super::fixtures::{rig, scene};

/// A converter for each kernel, each way to store cells and each kind of curve.
fn converters() -> Vec<(OpticalModel, Converter)> {
    let of = |method| Settings { method, ..Settings::default() };
    let mut measured = rig("rgbw");
    measured.response.curves[1] = Curve::Measured(vec![0.0, 0.1, 0.6, 1.0]);
    let wide = Settings { input: Space::Bt2020, ..Settings::default() };
    let cases = [
        (rig("rgb"), of(Method::Direct), false),
        (rig("rgbw"), of(Method::Subtract), false),
        (rig("rgbw-5"), Settings { arrange: Arrange::Split, ..of(Method::Boost) }, false),
        (rig("rgbw"), of(Method::Pair), false),
        (rig("rgbw"), Settings { linear: true, ..of(Method::Pair) }, false),
        (measured, Settings::default(), false),
        (rig("rgb-white"), Settings::default(), true),
        (rig("fsc-rgbw"), Settings::default(), true),
        (rig("fsc-rgb"), Settings::default(), false),
        (rig("rgbw-5"), Settings::default(), false),
        (rig("lamp-cym"), Settings::default(), false),
        (rig("rgbw-5"), Settings { vivid: 1.0, ..Settings::default() }, false),
        (rig("rgbw-6"), wide, false),
    ];
    let settled = |(rig, settings, adaptive)| {
        let mut converter = Converter::new(&rig, &settings, adaptive).unwrap();
        converter.settle(scene(Size::new(40, 30), 1).view());
        (rig, converter)
    };
    cases.into_iter().map(settled).collect()
}

/// Random words, so that the unused top bits are set too.
fn words(size: Size, depth: Depth) -> PictureBuf {
    let mut random = fastrand::Rng::with_seed(2);
    PictureBuf { pixels: (0..size.area()).map(|_| random.u32(..)).collect(), size, depth }
}

#[test]
fn vector_code_is_in_use() {
    #[cfg(target_arch = "x86_64")]
    let wanted = if is_x86_feature_detected!("avx2") { "avx2" } else { "scalar" };
    #[cfg(not(target_arch = "x86_64"))]
    let wanted = if cfg!(target_arch = "aarch64") { "neon" } else { "scalar" };
    assert_eq!(primux::internals::simd::isa(), wanted);
}

#[test]
fn vector_code_is_within_a_code_of_scalar_code() {
    for (i, (_, converter)) in converters().into_iter().enumerate() {
        for depth in [Depth::Eight, Depth::Ten] {
            let picture = words(Size::new(333, 30), depth);
            let vector = converter.convert(picture.view()).codes;
            let scalar = converter.clone().scalar().convert(picture.view()).codes;
            // Codes 1 and 2 are less light than rounding in a sum of floats can make.
            let far = |&(&a, &b): &(&u8, &u8)| a.abs_diff(b) > 1 && a.max(b) > 2;
            assert_eq!(vector.iter().zip(&scalar).find(far), None, "converter {i}, {depth:?}");
        }
    }
}

#[test]
fn strips_of_any_width_and_alignment_match_the_whole() {
    const GUARD: u8 = 0xa5;
    let source = words(Size::new(140, 5), Depth::Eight);
    for (i, (rig, converter)) in converters().into_iter().enumerate() {
        for width in [1, 2, 15, 31, 32, 33, 64, 65, 131] {
            let size = Size::new(width, 5);
            let window = Picture { pixels: &source.pixels[3..], size, ..source.view() };
            let whole = converter.convert(window.to_buf().view());
            let row = whole.size.width * rig.cells.count();
            let mut buffers = vec![vec![GUARD; 1 + 3 * row + 200]; converter.planes()];
            let mut planes: Vec<_> = buffers.iter_mut().map(|buffer| &mut buffer[1..]).collect();
            converter.convert_rows(window, 1..4, &mut planes);
            for (s, buffer) in buffers.iter().enumerate() {
                let wanted = [&[GUARD], &whole.plane(s)[row..4 * row], &[GUARD; 200]].concat();
                assert_eq!(buffer, &wanted, "converter {i}, width {width}");
            }
        }
    }
}
