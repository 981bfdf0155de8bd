//! `exact` against a linear programme for each pixel, on reference and random rigs.

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use primux::internals::color::metrics::delta_e;
use primux::internals::color::{Converter, Curve, OpticalModel, Settings, Space, Xyz};
use primux::internals::frame::{Cells, Depth, PictureBuf, Size};

use super::fixtures::{
    errors, mean_and_max, noise, perceived, rig, rig_of, scene, subframe_pictures,
};

/// The least luminance outside the first sub-frame with which the rig shows `colour`, in cd/m²,
/// or `None` if it cannot.
fn least_later_light(rig: &OpticalModel, colour: Xyz) -> Option<f64> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut cells = Vec::new();
    for (s, primaries) in rig.primaries(&rig.full_light).into_iter().enumerate() {
        let price = |primary: Xyz| if s == 0 { 0.0 } else { primary[1] };
        cells.extend(primaries.into_iter().map(|p| (problem.add_var(price(p), (0.0, 1.0)), p)));
    }
    for (i, wanted) in colour.into_iter().enumerate() {
        problem.add_constraint(cells.iter().map(|&(t, p)| (t, p[i])), ComparisonOp::Eq, wanted);
    }
    Some(problem.solve().ok()?.into_solution().ok()?.objective())
}

/// ΔE00 for each of `count` random colours that the linear programme can show.
fn reachable_errors(
    rig: &OpticalModel,
    converter: &Converter,
    space: Space,
    count: usize,
) -> Vec<f64> {
    let picture = noise(Size::new(count, 1), 4);
    let wanted = picture.pixels.iter().map(|&pixel| space.to_xyz(pixel, Depth::Eight));
    let shown = wanted.zip(perceived(rig, converter, &picture));
    let reachable = |xyz: Xyz| least_later_light(rig, xyz.map(|v| v * converter.white())).is_some();
    shown.filter(|&(wanted, _)| reachable(wanted)).map(|(a, b)| delta_e(a, b)).collect()
}

#[test]
fn wide_colours_are_shown_wherever_the_programme_can() {
    for name in ["rgbw", "rgbw-5", "rgbw-6", "lamp-cym", "fsc-rgbw"] {
        for input in [Space::DisplayP3, Space::Bt2020] {
            let (rig, settings) = (rig(name), Settings { input, ..Settings::default() });
            let converter = Converter::new(&rig, &settings, false).unwrap();
            let errors = reachable_errors(&rig, &converter, input, 300);
            let (mean, max) = mean_and_max(&errors);
            assert!(errors.len() > 100, "{name} {input:?}: {} within reach", errors.len());
            // On the very surface of the gamut, the grid may miss a crease.
            let missed = errors.iter().filter(|&&error| error > 1.5).count();
            assert!(
                mean <= 0.3 && missed <= 1 && max < 3.0,
                "{name} {input:?}: {mean:.2}, {max:.2}"
            );
        }
    }
}

#[test]
fn later_sub_frames_give_no_more_than_they_must_at_the_corners() {
    let corner = |x: usize, _| [4, 2, 1].map(|bit| if x & bit > 0 { 255 } else { 0 });
    let picture = PictureBuf::from_fn(Size::new(8, 1), corner);
    for name in ["rgbw-5", "rgbw-6", "lamp-cym"] {
        let rig = rig(name);
        let converter = Converter::new(&rig, &Settings::default(), false).unwrap();
        let white = 0.999_999 * converter.white();
        let pictures = subframe_pictures(&rig, &converter.convert(picture.view()), 1.0);
        for (x, &pixel) in picture.pixels.iter().enumerate() {
            let later: f64 = pictures[1..].iter().map(|picture| picture[x][1]).sum();
            let wanted = Space::Srgb.to_xyz(pixel, Depth::Eight).map(|v| v * white);
            let least = least_later_light(&rig, wanted).unwrap();
            assert!(later < least + 0.02 * white, "{name} {pixel:06x}: {later:.1} for {least:.1}");
        }
    }
}

/// Any emitters in any sub-frames, at any strength. Some are dead, and some are twins.
fn random_rig(random: &mut fastrand::Rng) -> OpticalModel {
    const NAMES: [&str; 8] = ["red", "green", "blue", "cyan", "yellow", "magenta", "white", "lamp"];
    let cells = [Cells::Rgbw, Cells::Rgb, Cells::W][random.usize(..3)];
    let subframes: Vec<String> = (0..random.usize(1..=6))
        .map(|_| {
            (0..random.usize(1..=3)).map(|_| NAMES[random.usize(..8)]).collect::<Vec<_>>().join("+")
        })
        .collect();
    let mut rig = rig_of(cells, &subframes.join(" "));
    for e in 0..rig.emitters.len() {
        let strength = if random.usize(..10) == 0 { 0.0 } else { 0.4 + random.f64() };
        let like = if random.usize(..10) == 0 { 0 } else { e };
        let through = rig.emitters[like].through.iter().map(|xyz| xyz.map(|v| v * strength));
        rig.emitters[e].through = through.collect();
    }
    rig.response.curves.fill(Curve::Gamma(2.0 + 0.5 * random.f64()));
    rig
}

#[test]
fn a_random_rig_is_solved_or_refused_with_the_reason() {
    let (mut solved, mut refused) = (0, 0);
    for seed in 0..32 {
        let rig = random_rig(&mut fastrand::Rng::with_seed(seed));
        let converter = match Converter::new(&rig, &Settings::default(), true) {
            Ok(converter) => converter,
            Err(error) => {
                assert!(error.to_string().contains("surround D65 white"), "seed {seed}: {error}");
                let dim_white = Space::Srgb.to_xyz(0xffffff, Depth::Eight).map(|v| v * 0.5);
                assert_eq!(least_later_light(&rig, dim_white), None, "seed {seed} can show white");
                refused += 1;
                continue;
            }
        };
        let (mean, max) = mean_and_max(&reachable_errors(&rig, &converter, Space::Srgb, 100));
        assert!(mean <= 0.4 && max <= 2.0, "seed {seed}: mean {mean:.2}, max {max:.2}");

        let (picture, mut adapted) = (scene(Size::new(32, 24), seed), converter.clone());
        adapted.settle(picture.view());
        let [fixed, dimmed] =
            [&converter, &adapted].map(|c| mean_and_max(&errors(&rig, c, &picture, Space::Srgb)).0);
        assert!(dimmed < fixed + 0.3, "seed {seed}: adaptive {dimmed:.2}, fixed {fixed:.2}");
        assert!(rig.watts(adapted.light()) <= rig.watts(&rig.full_light));
        solved += 1;
    }
    assert!(solved > 15 && refused > 5, "{solved} solved, {refused} refused");
}

#[test]
fn a_rig_that_is_not_physical_is_refused() {
    let faults: [fn(&mut OpticalModel); 6] = [
        |rig| rig.subframes = 7,
        |rig| rig.emitters[0].through[1][2] = f64::NAN,
        |rig| rig.emitters[1].through.clear(),
        |rig| rig.full_light[0][0] = -1.0,
        |rig| rig.response.leak = 1.0,
        |rig| rig.response.curves[0] = Curve::Measured(vec![0.0, 0.6, 0.5, 1.0]),
    ];
    for fault in faults {
        let mut rig = rig("rgbw");
        fault(&mut rig);
        let error = Converter::new(&rig, &Settings::default(), false).unwrap_err();
        assert!(error.to_string().starts_with("optics: "), "{error}");
    }
}
