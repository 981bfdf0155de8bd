//! Memory and descriptors over a long run. They are the whole process's, so each test here runs
//! again in a process of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use primux::internals::frame::{Picture, PictureBuf};
use primux::internals::profile::Profile;
use primux::internals::service::{Folders, Request, Service};
use primux::internals::sim::VirtualRig;
use primux::internals::sim::{VirtualBus, VirtualClock};
use primux::internals::source::{Geometry, Source, Update};

use super::{FAST_DBI, FIELD_GLASS};
use crate::support::program::on_target;
use crate::support::service::{environment, step};
use crate::support::tap::{IN_RIG, Op, Tap, Verdict};
use crate::support::{frame_time, noise_for, small};

struct Counting;

static LIVE_BYTES: AtomicIsize = AtomicIsize::new(0);
static DRIVER_ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size() as isize, Relaxed);
        DRIVER_ALLOCATIONS.fetch_add(usize::from(!IN_RIG.get()), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size() as isize, Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// True in the process that is to do the work.
fn is_alone(test: &str) -> bool {
    if std::env::var_os("PRIMUX_TEST_ALONE").is_some() {
        return true;
    }
    let mut command = on_target(std::env::current_exe().unwrap());
    let output = command
        .args(["--exact", &format!("rig::soak::{test}")])
        .env("PRIMUX_TEST_ALONE", "1")
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(said.contains("1 passed"), "{said}");
    false
}

/// Two pictures by turns.
struct Flicker([PictureBuf; 2], Geometry);

impl Source for Flicker {
    fn next(&mut self, _: Duration) -> primux::Result<Update> {
        self.0.swap(0, 1);
        Ok(Update::Changed(0..self.0[0].size.height))
    }

    fn picture(&self) -> Picture<'_> {
        self.0[0].view()
    }

    fn geometry(&self) -> Geometry {
        self.1
    }
}

fn start(profile: &Profile, folder: &tempfile::TempDir) -> (Service, Tap, VirtualClock) {
    let (rig, profile) = (VirtualRig::new(profile).unwrap(), profile.clone());
    let clock: VirtualClock = rig.clock.clone();
    let tap = Tap::new(VirtualBus::unobserved(Arc::new(clock.clone())));
    *tap.temperature.lock().unwrap() = Some(40_000);
    let open = move |profile: &Profile| {
        let geometry = Geometry::new(profile.panel.size(), &profile.source, profile.target());
        Ok(rig.paced(
            Box::new(Flicker([1, 2].map(|seed| noise_for(profile, seed)), geometry)),
            frame_time(profile),
        ))
    };
    let folders = Folders { run: folder.path().into(), state: folder.path().into() };
    let environment =
        environment(Arc::new(tap.clone()), folders, move || Ok(profile.clone()), open);
    (Service::start(environment).unwrap(), tap, clock)
}

#[test]
fn the_frame_path_does_not_allocate() {
    if !is_alone("the_frame_path_does_not_allocate") {
        return;
    }
    let rigs: [(&str, &[&str]); 7] = [
        ("st7789", &[]),
        ("rgbw-5-spi", &["service.export=true"]),
        ("rgbw-5-spi", &FAST_DBI),
        ("rgbw-6", &["backlight.adaptive=true", "timing.shuffle=true"]),
        ("fsc-rgbw", &["backlight.adaptive=true"]),
        ("zigzag", &FIELD_GLASS),
        ("zigzag-dpi", &[]),
    ];
    for (name, keys) in rigs {
        let folder = tempfile::tempdir().unwrap();
        let (mut service, _, clock) = start(&small(name, keys), &folder);
        (0..60).for_each(|_| step(&mut service, &clock));
        // The saver's thread is a real one, and may still be starting.
        std::thread::sleep(Duration::from_millis(200));
        let before = DRIVER_ALLOCATIONS.load(Relaxed);
        (0..100).for_each(|_| step(&mut service, &clock));
        assert_eq!(DRIVER_ALLOCATIONS.load(Relaxed) - before, 0, "{name} {keys:?}");
        assert!(service.runtime.counters().frames.load(Relaxed) > 100);
    }
}

#[test]
fn a_million_subframes_leave_memory_and_descriptors_flat() {
    if !is_alone("a_million_subframes_leave_memory_and_descriptors_flat") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (mut service, tap, clock) =
        start(&small("rgbw-6", &["panel.width=3", "panel.height=2"]), &folder);
    let mut flips = 0;
    tap.judge(move |op| {
        flips += u64::from(op == Op::Flip);
        if op == Op::Flip && flips % 9973 == 0 { Verdict::Fail } else { Verdict::Pass }
    });
    let mut run_to = |subframes: u64| {
        while service.runtime.counters().subframes.load(Relaxed) < subframes {
            (0..2000).for_each(|_| step(&mut service, &clock));
            for request in
                [Request::Blank { value: true }, Request::Blank { value: false }, Request::Snapshot]
            {
                service.answer(request).unwrap();
            }
        }
        (0..20).for_each(|_| step(&mut service, &clock));
        assert_eq!(service.answer(Request::Status).unwrap().status.state, "running");
        let mappings =
            std::fs::read_to_string("/proc/self/maps").unwrap().matches("primux-frames").count();
        (LIVE_BYTES.load(Relaxed), std::fs::read_dir("/proc/self/fd").unwrap().count(), mappings)
    };
    let (early, late) = (run_to(20_000), run_to(1_020_000));
    assert!(
        (late.0 - early.0).abs() < 512 && (late.1, late.2) == (early.1, early.2),
        "{early:?} became {late:?}"
    );
}
