//! Sources through a reload, and with nothing to do.

use std::os::unix::fs::MetadataExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::bus::Clock;
use primux::internals::color::Method;
use primux::internals::service::Request;

use super::fixture::{Fixture, write_profile};
use crate::ring::example::animate;
use crate::support::tap::{Op, Verdict};

#[test]
fn the_ring_is_replaced_only_by_an_accepted_change_of_its_frames() {
    let folder = tempfile::tempdir().unwrap();
    let (ring, keys) =
        (folder.path().join("frames"), "source.kind = 'ring'\nbacklight.adaptive = true");
    let mut fixture = Fixture::start(folder.path(), "rgbw", keys);
    let inode = ring.metadata().unwrap().ino();
    let mut frames = 0;
    let mut assert_is_served = |fixture: &mut Fixture| {
        assert_eq!(ring.metadata().unwrap().ino(), inode);
        let before = fixture.run_ms(2500).frame.codes;
        frames += 3;
        animate(ring.to_str().unwrap(), frames).unwrap();
        assert!(fixture.run_ms(100).frame.codes != before);
    };
    assert!(fixture.ask(Request::Method { value: Method::Pair }).is_err());
    assert_is_served(&mut fixture);

    // This one is refused last of all, by its device.
    let keys = "source = { kind = 'ring', size = '8x8' }";
    write_profile(folder.path(), "rgbw", &format!("{keys}\nbacklight.chip.spi = '/dev/spidev1.0'"));
    fixture.tap.judge(|op| if matches!(op, Op::Spi(1, _)) { Verdict::Fail } else { Verdict::Pass });
    assert!(!fixture.ask(Request::Reload).unwrap_err().is_bad_input());
    assert_is_served(&mut fixture);

    write_profile(folder.path(), "rgbw", "source.kind = 'ring'");
    for request in [Request::Reload, Request::Method { value: Method::Pair }, Request::Reload] {
        fixture.ask(request).unwrap();
        assert_is_served(&mut fixture);
    }
    write_profile(folder.path(), "rgbw", keys);
    fixture.ask(Request::Reload).unwrap();
    assert_ne!(ring.metadata().unwrap().ino(), inode);
    write_profile(folder.path(), "rgbw", "source.kind = 'ring'");
    fixture.ask(Request::Reload).unwrap();
    write_profile(folder.path(), "rgbw", "source = { kind = 'ring', rotate = 90 }");
    fixture.ask(Request::Reload).unwrap();
    assert_eq!(fixture.service.runtime.source().geometry().source.to_string(), "16x24");
    let left: Vec<_> =
        folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(left.len(), 4, "the profile, the state, the ring and its bell: {left:?}");
}

#[test]
fn a_reload_opens_the_source_anew_if_its_keys_or_its_target_have_changed() {
    let folder = tempfile::tempdir().unwrap();
    let keys = |pattern, method| {
        format!("source = {{ kind = 'pattern', pattern = '{pattern}' }}\ncolor.method = '{method}'")
    };
    let mut fixture = Fixture::start(folder.path(), "rgbw", &keys("red", "subtract"));
    let mut reload = |pattern, method| {
        write_profile(folder.path(), "rgbw", &keys(pattern, method));
        fixture.ask(Request::Reload).unwrap();
        let codes = fixture.run_ms(100).frame.codes;
        (codes[..4].to_vec(), fixture.service.runtime.source().picture().size.width)
    };
    assert_eq!(reload("red", "subtract"), (vec![255, 0, 0, 0], 24));
    assert_eq!(reload("blue", "subtract"), (vec![0, 0, 255, 0], 24));
    assert_eq!(reload("blue", "pair").1, 48);
}

#[test]
fn a_change_that_leaves_the_source_alone_does_not_open_it_again() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("picture.png");
    image::RgbImage::from_pixel(24, 16, [255, 130, 65].into()).save(&file).unwrap();
    let keys = format!("source = {{ kind = 'image', path = '{}' }}", file.display());
    let mut fixture = Fixture::start(folder.path(), "rgbw", &keys);
    std::fs::remove_file(file).unwrap();
    fixture.ask(Request::Method { value: Method::Subtract }).unwrap();
    assert_eq!(fixture.run_ms(100).frame.codes[..4], [190, 65, 0, 65]);
}

#[test]
fn with_nothing_to_do_all_threads_together_wake_under_five_times_a_second() {
    for (base, source, blanked) in
        [("st7789", "pattern", false), ("rgbw", "pattern", false), ("rgbw-5", "ring", true)]
    {
        let folder = tempfile::tempdir().unwrap();
        let mut fixture = Fixture::start(folder.path(), base, &format!("source.kind = '{source}'"));
        fixture.run_ms(1000);
        fixture.ask(Request::Blank { value: blanked }).unwrap();
        let heartbeats = |fixture: &Fixture| {
            let counters = fixture.service.runtime.counters();
            counters.panel_heartbeat.load(Relaxed) + counters.light_heartbeat.load(Relaxed)
        };
        let (clock, before, mut rounds) = (fixture.rig.clock.clone(), heartbeats(&fixture), 0);
        let end = clock.now() + Duration::from_secs(10);
        while clock.now() < end {
            clock.sleep_until(fixture.service.due(clock.now()).at);
            fixture.service.advance();
            rounds += 1;
        }
        // The fifth is the input thread's, which looks for new devices.
        assert!(rounds + heartbeats(&fixture) - before <= 40, "{base}: {rounds}");
    }
}
