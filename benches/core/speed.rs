//! Times whole frames, planning included. Each figure is the best of many interleaved runs, in
//! processor time, which other programs disturb least; only two threads need the wall clock.

use std::hint::black_box;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use primux::internals::color::{
    Converter, Curve, Method, OpticalModel, Settings, Space, WhiteRule,
};
use primux::internals::frame::{Picture, PictureBuf, Size, in_bands};
use primux::internals::profile::Profile;
use rival_moxcms::InterpolationMethod;

use crate::engines;
use crate::fixtures::{noise, rig};
use crate::slow_fixtures::{Glass, RGB_5, TARGETS, glass};

const ROUNDS: usize = 10;
const FRAME: Duration = Duration::from_micros(16_667);
/// Room for a frame of the largest rig.
const MOST_VALUES: usize = 16;

/// One frame of some work, writing to a buffer.
type Work<'a> = Box<dyn FnMut(&mut [u8]) + 'a>;

pub struct Case {
    pub name: String,
    rig: OpticalModel,
    settings: Settings,
    pub adaptive: bool,
}

fn case(name: &str, rig_name: &str, settings: Settings) -> Case {
    Case { name: format!("{name}, `{rig_name}`"), rig: rig(rig_name), settings, adaptive: false }
}

fn exact(rig_name: &str) -> Case {
    case("`exact`", rig_name, Settings::default())
}

pub fn cases() -> Vec<Case> {
    let of = |method| Settings { method, ..Settings::default() };
    let mut cases = vec![case("`direct`", "rgb", of(Method::Direct))];
    for method in [Method::Subtract, Method::Boost] {
        for &white in WhiteRule::of(method) {
            cases.push(case(
                &format!("`{method}` {white}"),
                "rgbw",
                Settings { white, ..of(method) },
            ));
        }
    }
    let wide = Settings { input: Space::Bt2020, ..Settings::default() };
    let mut measured = case("`exact`, measured curves", "rgbw", Settings::default());
    let curve = (0..17).map(|i| (f64::from(i) / 16.0).powf(2.2)).collect();
    measured.rig.response.curves = vec![Curve::Measured(curve); 4];
    cases.extend([
        case("`subtract` min, gain 1.5", "rgbw", Settings { gain: 1.5, ..of(Method::Subtract) }),
        case("`subtract` min, repeat", "rgbw-5", of(Method::Subtract)),
        case("`boost` min, repeat", "rgbw-5", of(Method::Boost)),
        case("`pair`", "rgbw", of(Method::Pair)),
        case("`pair`, linear", "rgbw", Settings { linear: true, ..of(Method::Pair) }),
        measured,
        case("`exact`, BT.2020", "rgbw-6", wide),
    ]);
    for name in ["rgbw", "rgbw-5", "fsc-rgbw"] {
        let adaptive = case("`exact`, adaptive", name, Settings::default());
        cases.extend([exact(name), Case { adaptive: true, ..adaptive }]);
    }
    cases.extend(slow_cases());
    cases
}

/// Each rig of slow cells, and then the same rig and light on cells that settle.
fn slow_cases() -> impl Iterator<Item = Case> {
    let others = [glass("fsc-rgbw", [3.0, 1.5], 0.5, 1), glass("rgb-5", [4.5, 1.5], 0.5, 1)];
    let narrow =
        TARGETS.map(|target| target.0).into_iter().chain(others).map(|glass| (glass, "srgb"));
    let pairs = narrow.chain([(RGB_5, "bt2020")]).flat_map(|(glass, input)| {
        let profile = glass.load(Size::new(800, 480), &[&format!("color.input={input}")]).unwrap();
        let (rig, settings) = (profile.optical_model().unwrap(), profile.color.clone());
        let Glass { profile: name, times: [lighter, darker], scan, bands } = glass;
        let name =
            format!("slow `{name}` {input} {lighter}/{darker} ms, scan {scan}, {bands} bands");
        let settled = OpticalModel { slow: None, ..rig.clone() };
        let settled = Case {
            name: format!("{name}: settled"),
            rig: settled,
            settings: settings.clone(),
            adaptive: false,
        };
        [Case { name, rig, settings, adaptive: false }, settled]
    });
    let remix = Profile::load("fsc-mix", &[""; 0]).unwrap().optical_model().unwrap();
    pairs.chain([Case {
        rig: remix,
        adaptive: true,
        ..case("`exact`, remix", "fsc-rgb", Settings::default())
    }])
}

impl Case {
    pub fn converter(&self) -> Converter {
        Converter::new(&self.rig, &self.settings, self.adaptive).unwrap()
    }

    /// The picture moves by a row each frame, so that no plan can be reused.
    fn work<'a>(
        &self,
        mut converter: Converter,
        picture: &'a PictureBuf,
        threads: usize,
    ) -> Work<'a> {
        let pool = (threads > 1)
            .then(|| rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
        let (cells, mut frame) = (self.rig.cells.count(), 0);
        Box::new(move |out| {
            frame += 1;
            let mut size = picture.size;
            size.height -= 1;
            let pixels = &picture.pixels[frame % 2 * size.width..];
            let view = Picture { pixels, size, ..picture.view() };
            converter.plan(view, FRAME);
            let stride = converter.panel_size(size).width * cells;
            let mut planes: Vec<_> =
                out.chunks_mut(stride * size.height).take(converter.planes()).collect();
            let mut convert = || {
                let work = |_: &mut (), rows, planes: &mut [&mut [u8]]| {
                    converter.convert_rows(view, rows, planes);
                };
                in_bands(&mut vec![(); threads], 0..size.height, stride, &mut planes, &work);
            };
            match &pool {
                Some(pool) => pool.install(convert),
                None => convert(),
            }
        })
    }
}

fn memcpy(picture: &PictureBuf) -> Work<'_> {
    let bytes: &[u8] = bytemuck::cast_slice(&picture.pixels);
    Box::new(|out| out[..bytes.len()].copy_from_slice(black_box(bytes)))
}

fn engine(engine: engines::Engine, picture: &PictureBuf) -> Work<'static> {
    let three = |&pixel| picture.depth.split(pixel).map(|code| code as u8);
    let rgb: Vec<u8> = picture.pixels.iter().flat_map(three).collect();
    Box::new(move |out| engine(&rgb, &mut out[..rgb.len() / 3 * 4]))
}

/// Nanoseconds a pixel for each piece of work. Quick work runs several times in a row, so that each
/// is timed with the caches as it leaves them.
fn time(works: &mut [Work], clock: ClockId, pixels: usize, values: usize) -> Vec<f64> {
    let now = || Duration::from(clock_gettime(clock).unwrap());
    let mut out = vec![1u8; pixels * values];
    let mut best = vec![Duration::MAX; works.len()];
    for _ in 0..ROUNDS {
        for (work, best) in works.iter_mut().zip(&mut best) {
            let round = now();
            while now() - round < Duration::from_millis(15) {
                let start = now();
                work(black_box(&mut out));
                *best = (now() - start).min(*best);
            }
        }
    }
    best.iter().map(|time| time.as_secs_f64() * 1e9 / pixels as f64).collect()
}

/// Of the cases whose names hold one of `words`, or with none, of all.
pub fn methods(photo: &PictureBuf, words: &[String]) {
    let (mut cases, noise) = (cases(), noise(photo.size, 1));
    cases.retain(|case| words.is_empty() || words.iter().any(|word| case.name.contains(word)));
    let mut works = vec![
        memcpy(photo),
        engine(engines::moxcms(InterpolationMethod::Linear), photo),
        engine(engines::moxcms(InterpolationMethod::Tetrahedral), photo),
        engine(engines::lcms2(), photo),
    ];
    for case in &cases {
        works.push(case.work(case.converter(), photo, 1));
        works.push(case.work(case.converter(), &noise, 1));
        works.push(case.work(case.converter().scalar(), photo, 1));
    }
    let times = time(&mut works, ClockId::CLOCK_THREAD_CPUTIME_ID, photo.size.area(), MOST_VALUES);
    let (&[memcpy, trilinear, tetrahedral, lcms2], ours) = times.split_first_chunk().unwrap();
    println!("\n{} on {}, in ns an input pixel", primux::internals::simd::isa(), photo.size);
    println!(
        "memcpy {memcpy:.2}; moxcms {trilinear:.2} (tetrahedral {tetrahedral:.2}); lcms2 {lcms2:.2}\n"
    );
    println!(
        "| Work | ns | × memcpy's time | × moxcms's speed | Noise ÷ photo | Scalar ns | Set-up ms |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (case, &[photo, noise, scalar]) in cases.iter().zip(ours.as_chunks().0) {
        let set_up = time(
            &mut [Box::new(|_| drop(black_box(case.converter())))],
            ClockId::CLOCK_THREAD_CPUTIME_ID,
            1_000_000,
            0,
        )[0];
        println!(
            "| {} | {photo:.2} | {:.2} | {:.1} | {:.2} | {scalar:.1} | {set_up:.1} |",
            case.name,
            photo / memcpy,
            trilinear.min(tetrahedral) / photo,
            noise / photo,
        );
    }
}

/// Each of `photos` has ten times the pixels of the one before.
pub fn scaling(photos: &[PictureBuf; 3]) {
    let cases = [exact("rgbw"), exact("rgbw-5")];
    println!("\n| Size | memcpy ns | `rgbw` ns | Two threads | `rgbw-5` ns | Two threads |");
    println!("|---|--:|--:|--:|--:|--:|");
    for photo in photos {
        let mut works = vec![memcpy(photo)];
        for case in &cases {
            works.extend([1, 2].map(|threads| case.work(case.converter(), photo, threads)));
        }
        let mut times = |clock| time(&mut works, clock, photo.size.area(), 12);
        let (processor, wall) =
            (times(ClockId::CLOCK_PROCESS_CPUTIME_ID), times(ClockId::CLOCK_MONOTONIC));
        print!("| {} | {:.2} |", photo.size, processor[0]);
        for one in [1, 3] {
            print!(" {:.2} | {:.2}× |", processor[one], wall[one] / wall[one + 1]);
        }
        println!();
    }
}

/// The quickest methods on a frame that no cache holds, as none on a Pi does.
pub fn uncached(photo: &PictureBuf) {
    let mut cases = cases();
    cases.retain(|case| ["`subtract` mean, `rgbw`", "`pair`, `rgbw`"].contains(&&*case.name));
    let mut works = vec![memcpy(photo)];
    works.extend(cases.iter().map(|case| case.work(case.converter(), photo, 1)));
    let times = time(&mut works, ClockId::CLOCK_THREAD_CPUTIME_ID, photo.size.area(), 4);
    for (case, time) in cases.iter().zip(&times[1..]) {
        println!("{} at {}: {:.2} times memcpy's time", case.name, photo.size, time / times[0]);
    }
}
