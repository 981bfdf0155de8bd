//! The limits and the counters of a scanning backlight whose thread is held up.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::bus::Bus;
use primux::internals::profile::Profile;
use primux::internals::sim::{Event, Traffic};

use crate::support::probe::{Probe, flashes};
use crate::support::profile;
use crate::support::tap::{Op, Tap, Verdict};

/// Red, green and blue of the first band, which are all on rail 0.
const CHANNELS: [usize; 3] = [0, 1, 2];

fn banded(keys: &[&str]) -> Profile {
    let glass = [
        "panel={width=3,height=48,lighter_ms=6,darker_ms=6}",
        "panel.scanout={scan_share=0.92,vertical=[1,1,1]}",
        "backlight.bands=8",
    ];
    profile("fsc-rgb", &[&glass, keys].concat())
}

/// Holds up one message in `one_in` on `bus`.
fn stall(tap: &Tap, bus: u8, one_in: u8, us: u64) {
    let mut random = fastrand::Rng::with_seed(1);
    tap.judge(move |op| match op {
        Op::Spi(on, _) if on == bus && random.u8(..one_in) == 0 => {
            Verdict::Delay(Duration::from_micros(us))
        }
        _ => Verdict::Pass,
    });
}

#[test]
fn a_band_waits_for_a_rail_that_has_moved_late() {
    let mut probe = Probe::new(&banded(&[]), 1.0);
    stall(&probe.tap, 1, 3, 2000);
    let events = probe.run_ms(500);
    let moves_rail_0 = |event: &&Event| match &event.traffic {
        Traffic::Spi { device, bytes, .. } => device.bus == 1 && bytes[0] & 0x80 == 0,
        _ => false,
    };
    let lit = CHANNELS.map(|channel| flashes(&events, channel)).concat();
    let mut waited = 0;
    for moved in events.iter().filter(moves_rail_0).map(|event| event.at) {
        for flash in lit.iter().filter(|flash| flash.start + flash.length > moved) {
            let wait = flash.start.saturating_sub(moved).as_micros();
            assert!(wait >= 500, "{flash:?} after {moved:?}");
            waited += usize::from(wait < 550);
        }
    }
    assert!(waited > 5, "{waited}");
}

#[test]
fn late_edges_are_counted_and_repaid_by_no_more_than_a_quarter_of_a_flash() {
    let mut probe = Probe::new(&banded(&[]), 0.5);
    let counted = |probe: &Probe| {
        let counters = probe.runtime.counters();
        [&counters.subframes, &counters.late, &counters.overruns].map(|n| n.load(Relaxed))
    };
    let before = counted(&probe)[0];
    probe.run_ms(500);
    assert_eq!(counted(&probe), [before + 90, 0, 0]);

    stall(&probe.tap, 0, 12, 1000);
    let green = flashes(&probe.run_ms(2000), 1);
    let levels = || green.iter().map(|flash| flash.level);
    let (least, most) = (levels().fold(1.0, f64::min), levels().fold(0.0, f64::max));
    assert!((most / least - 1.25 / 0.75).abs() < 0.001, "{least} to {most}");
    let [_, late, overruns] = counted(&probe);
    assert!((10..180).contains(&late) && (10..180).contains(&overruns), "{late}, {overruns}");
}

#[test]
fn a_strip_that_was_stuck_on_rests_until_its_duty_is_repaid() {
    let mut probe = Probe::new(&banded(&["backlight.strings.green-1.max_duty=0.05"]), 1.0);
    let mut events = probe.run_ms(30);
    let last = *flashes(&events, 1).last().unwrap();
    // The bus sticks for 100 ms at the first message after the middle of a later flash.
    let (clock, frame) = (probe.tap.clock(), Duration::from_secs(1) / 60);
    let mut stuck_from = Some(last.start + frame * 3 + last.length / 2);
    probe.tap.judge(move |op| {
        match stuck_from.take_if(|from| matches!(op, Op::Spi(0, _)) && clock.now() > *from) {
            Some(_) => Verdict::Delay(Duration::from_millis(100)),
            None => Verdict::Pass,
        }
    });
    events.extend(probe.run_ms(1970));
    let green = flashes(&events, 1);
    let duty = green.iter().map(|f| f.level * f.length.as_secs_f64()).sum::<f64>() / 2.0;
    assert!(
        green.iter().any(|flash| flash.length > frame) && (0.048..0.051).contains(&duty),
        "{duty}"
    );
}
