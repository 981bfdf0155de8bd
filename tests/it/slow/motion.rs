//! What a scene cut and a missed flip do on slow cells.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::color::{Space, metrics::delta_e};
use primux::internals::frame::{Depth, PictureBuf, Size};
use primux::internals::perceive::relative;
use primux::internals::sim::{Conditions, VirtualRig};

use super::fixtures::{BANDED, QUICK_TN, TARGETS};
use crate::support::{Bench, tap::Tap};

const SIZE: Size = Size::new(4, 24);

fn flat(rgb: [u8; 3]) -> PictureBuf {
    PictureBuf::from_fn(SIZE, |_, _| rgb)
}

#[test]
fn a_scene_cut_is_over_in_two_frames_and_never_brighter_than_either_side() {
    for glass in [QUICK_TN, TARGETS[1].0, BANDED] {
        let (light, dark) = (flat([230, 220, 250]), flat([90, 50, 30]));
        let mut bench = Bench::new(&glass.load(SIZE, &[]).unwrap(), light.clone());
        for next in [&dark, &light] {
            bench.screen.show(next.clone());
            let (frames, white) = (bench.frames(8), bench.runtime.converter().white());
            let errors: Vec<f64> = frames.iter().map(|seen| bench.error_of(seen)).collect();
            let on_the_way = errors.iter().filter(|&&error| error > 1.2 && error < errors[0] - 1.2);
            assert!(errors[0] > 30.0 && errors[errors.len() - 1] < 1.2, "{glass:?}: {errors:?}");
            assert!(on_the_way.count() <= 2, "{glass:?}: {errors:?}");
            let most = Space::Srgb.to_xyz(light.pixels[0], Depth::Eight)[1] * white * 1.03;
            assert!(
                frames.iter().all(|seen| (0..SIZE.area()).all(|i| seen.perceived(i)[1] < most))
            );
        }
    }
}

#[test]
fn a_missed_flip_leaves_a_refresh_dark_and_no_colour_in_anothers_light() {
    let green = [60, 200, 60];
    for glass in [QUICK_TN, BANDED] {
        let profile = glass.load(SIZE, &[]).unwrap();
        let conditions =
            Conditions { commit_delay: Duration::from_micros(6000), ..Conditions::default() };
        let rig = VirtualRig::under(&profile, conditions).unwrap();
        let tap = Tap::new(rig.bus.clone());
        let mut bench = Bench::start(&profile, rig, tap, flat(green)).map_err(|(e, _)| e).unwrap();
        bench.run_ms(200);
        let (frames, white) = (bench.frames(60), bench.runtime.converter().white());
        assert!(bench.runtime.counters().dropped.load(Relaxed) > 3, "{glass:?}");
        // Red and blue should pass under a quarter. With green's cells they would pass over half.
        let optics = profile.optical_model().unwrap();
        for (seen, s) in frames.iter().flat_map(|seen| [(seen, 0), (seen, 2)]) {
            let open = optics.primaries(&optics.full_light)[s][0][1];
            assert!(seen.pictures[s].iter().all(|xyz| f64::from(xyz[1]) < 0.3 * open), "{glass:?}");
        }
        let wanted = relative(Bench::new(&profile, flat(green)).seen().perceived(0), white);
        assert!(
            frames.iter().any(|seen| delta_e(relative(seen.perceived(0), white), wanted) < 1.0)
        );
        assert_eq!(bench.faults(), []);
    }
}
