//! The modelled figures of docs/glass.md, through the bus of the virtual rig.

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::report::Reach;
use primux::internals::sim::CellModel;

use crate::fixtures::{break_up, errors, mean_and_max};
use crate::quality::over;
use crate::slow_fixtures::{Glass, RGB_5, TARGETS, glass, measured_times, rig, shown};

/// Every fourth pixel each way, which keeps the photo's own colours.
fn thinned(photo: &PictureBuf) -> PictureBuf {
    let size = Size::new(photo.size.width / 4, photo.size.height / 4);
    let pixel = |i: usize| photo.pixels[i / size.width * 4 * photo.size.width + i % size.width * 4];
    PictureBuf { pixels: (0..size.area()).map(pixel).collect(), size, depth: photo.depth }
}

/// When glass that is really `truth` is driven as if it were `told`.
fn error(told: Glass, truth: Glass, cell: CellModel, photo: &PictureBuf) -> f64 {
    let [profile, hardware] = [told, truth].map(|glass| glass.load(photo.size, &[]).unwrap());
    mean_and_max(&shown(&profile, rig(&hardware, cell), photo).1).0
}

pub fn report(photos: &[PictureBuf]) {
    let (small, size) = (photos.iter().map(thinned).collect::<Vec<_>>(), Size::new(16, 480));
    let speeds = [1.0, 3.2, 6.0, 12.0, 25.0].into_iter().flat_map(|ms| {
        let of = |profile, scan, bands| glass(profile, [ms, ms], scan, bands);
        [
            of("fsc-rgb", 0.45, 1),
            of("fsc-rgb", 0.92, 1),
            of("fsc-rgb", 0.92, 8),
            of("rgb-5", 0.5, 1),
        ]
    });
    println!(
        "\n| Rig | Times | Scan | Bands | White | Mean ΔE00 | Pointer: mean, worst row |\n|---|---|--:|--:|--:|--:|--:|"
    );
    for glass in TARGETS
        .map(|target| target.0)
        .into_iter()
        .chain(speeds)
        .chain([Glass { scan: 0.92, ..RGB_5 }])
    {
        let (Glass { profile: name, times, scan, bands }, profile) =
            (glass, glass.load(size, &[]).unwrap());
        let (white, reach) = (profile.converter().unwrap().white(), Reach::of(&profile).unwrap());
        let error = over(&small, |photo| error(glass, glass, CellModel::Plain, photo));
        let [mean, least] = [reach.mean(), reach.least()].map(|shares| 100.0 * shares.pointer);
        println!(
            "| `{name}` | {times:?} | {scan} | {bands} | {white:.0} | {error} | {mean:.1}%, {least:.1}% |"
        );
    }

    println!(
        "\n| Rig | Cells 20% quicker | 20% slower | Uneven | Its measured times | After `calibrate` |\n|---|--:|--:|--:|--:|--:|"
    );
    for (told, ..) in TARGETS {
        let [quicker, slower] = [0.8, 1.2].map(|factor| {
            let truth = Glass { times: told.times.map(|ms| ms * factor), ..told };
            over(&small, |photo| error(told, truth, CellModel::Plain, photo))
        });
        let profile = told.load(size, &[]).unwrap();
        let times = measured_times(&profile, &rig(&profile, CellModel::Uneven));
        let [before, after] = [told, Glass { times, ..told }]
            .map(|glass| over(&small, |photo| error(glass, told, CellModel::Uneven, photo)));
        println!("| {told:?} | {quicker} | {slower} | {before} | {times:.2?} | {after} |");
    }

    let seen = |name: &str, photo: &PictureBuf| {
        let profile = Profile::load(name, &[""; 0]).unwrap();
        let (optics, mut converter) =
            (profile.optical_model().unwrap(), profile.converter().unwrap());
        converter.settle(photo.view());
        let error = mean_and_max(&errors(&optics, &converter, photo, profile.color.input)).0;
        (break_up(&optics, &converter, photo), error)
    };
    println!(
        "\n`fsc-mix`: break-up {}, of `fsc-rgb`'s {}, mean ΔE00 {}",
        over(photos, |photo| seen("fsc-mix", photo).0),
        over(photos, |photo| seen("fsc-mix", photo).0 / seen("fsc-rgb", photo).0),
        over(photos, |photo| seen("fsc-mix", photo).1),
    );
}
