//! Rigs of slow cells, and ways to look at them through the bus. The benchmarks use them too.

use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::calibrate::{Lightbox, Patches, Readings, Times};
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::profile::Profile;
use primux::internals::report::{Reference, Study};
use primux::internals::sim::{CellModel, Conditions, Simulation, VirtualRig};
use primux::internals::source;

/// A built-in profile on other glass.
#[derive(Debug, Clone, Copy)]
pub struct Glass {
    pub profile: &'static str,
    /// Lighter and darker, in ms.
    pub times: [f64; 2],
    pub scan: f64,
    pub bands: usize,
}

pub const fn glass(profile: &'static str, times: [f64; 2], scan: f64, bands: usize) -> Glass {
    Glass { profile, times, scan, bands }
}

/// A gaming TN panel that takes a long blanking.
pub const QUICK_TN: Glass = glass("fsc-rgb", [4.5, 1.5], 0.45, 1);
pub const BANDED: Glass = glass("fsc-rgb", [6.0, 6.0], 0.92, 8);
pub const RGB_5: Glass = glass("rgb-5", [3.2, 3.2], 0.5, 1);

/// Each with the most mean ΔE00 on a photo, and the least white in cd/m², that it should give.
pub const TARGETS: [(Glass, f64, f64); 5] = [
    (QUICK_TN, 0.5, 50.0),
    (glass("fsc-rgb", [4.5, 1.5], 0.92, 1), 1.0, 40.0),
    (BANDED, 0.8, 60.0),
    (glass("rgbw-5", [12.0, 12.0], 0.92, 1), 0.5, 45.0),
    (RGB_5, 0.5, 200.0),
];

impl Glass {
    pub fn load(&self, size: Size, more: &[&str]) -> primux::Result<Profile> {
        let own = [
            "board.model=pi4".into(),
            format!("panel.width={}", size.width),
            format!("panel.height={}", size.height),
            format!("panel.lighter_ms={}", self.times[0]),
            format!("panel.darker_ms={}", self.times[1]),
            format!("panel.scanout.scan_share={}", self.scan),
            // So that a few rows can still take most of a refresh.
            "panel.scanout.vertical=[1, 1, 1]".into(),
            format!("backlight.bands={}", self.bands),
        ];
        let keys: Vec<String> = own.into_iter().chain(more.iter().map(|&key| key.into())).collect();
        Profile::load(self.profile, &keys)
    }
}

pub fn rig(hardware: &Profile, cell: CellModel) -> VirtualRig {
    VirtualRig::under(hardware, Conditions { cell, ..Conditions::default() }).unwrap()
}

/// What the rig shows of `picture` when it is driven as `profile` says, and each pixel's ΔE00.
pub fn shown(profile: &Profile, rig: VirtualRig, picture: &PictureBuf) -> (Study, Vec<f64>) {
    let source = source::still(picture.clone(), &profile.source, profile.target());
    let mut simulation = Simulation::on(rig, profile, source).unwrap();
    let seen = simulation.still().unwrap();
    let white = simulation.runtime.converter().white();
    assert_eq!(simulation.stop().look().twin.faults.lines(), [""; 0]);
    let study = Study::seen(&seen, profile.optical_model().unwrap(), white);
    let errors = study.errors(&Reference::new(profile, picture.view(), 0)).unwrap().each;
    (study, errors)
}

/// What an instrument reads of each patch, with gains that are off by up to `noise`.
pub fn readings(profile: &Profile, patches: &Patches, rig: &VirtualRig, noise: f64) -> Readings {
    let (mut lightbox, size) = (Lightbox::open(profile, &rig.bus).unwrap(), profile.panel.size());
    let mut random = fastrand::Rng::with_seed(1);
    rig.clock.sleep(Duration::from_millis(100));
    let read = |patch| {
        lightbox.show(patch).unwrap();
        rig.clock.sleep(Duration::from_millis(120));
        let row = patch.height.unwrap_or(0.5) * size.height as f64 - 0.5;
        let (seen, part) = (rig.frame(), row.fract());
        let [above, below] = [0, 1].map(|i| seen.perceived((row as usize + i) * size.width));
        let gain = |_| 1.0 + noise * (2.0 * random.f64() - 1.0);
        let gains = [0; 3].map(gain);
        Some([0, 1, 2].map(|c| gains[c] * (above[c] + part * (below[c] - above[c]))))
    };
    Readings(patches.all.iter().map(read).collect())
}

/// The times that `calibrate --response` finds on `rig`.
pub fn measured_times(profile: &Profile, rig: &VirtualRig) -> [f64; 2] {
    let patches = Patches::of(profile).unwrap().only_response();
    let readings = readings(profile, &patches, rig, 0.003);
    let times = Times::fit(&patches, &readings, &profile.optical_model().unwrap());
    times.map(|times| times.map(|t| [t.lighter_ms, t.darker_ms])).unwrap().unwrap()
}
