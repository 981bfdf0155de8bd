//! The rigs under the worst that the datasheets and a busy kernel allow.

use std::time::Duration;

use primux::internals::bus::{Bus, SpiDevice, hertz};
use primux::internals::profile::{BUILT_IN, Profile};
use primux::internals::report::budget;
use primux::internals::sim::{Conditions, Fault, Oscillator, VirtualRig};

use super::{MODELS, on};
use crate::support::tap::Tap;
use crate::support::{Bench, SMALL, noise_for};

pub fn bench_under(profile: &Profile, conditions: Conditions) -> Bench {
    let rig = VirtualRig::under(profile, conditions).unwrap();
    let tap = Tap::new(rig.bus.clone());
    let mut bench =
        Bench::start(profile, rig, tap, noise_for(profile, 1)).map_err(|(e, _)| e).unwrap();
    bench.run_ms(crate::support::own_delays_ms(profile) + 500);
    bench
}

/// Each emitter's mean share of light over twelve frames.
fn light(bench: &mut Bench) -> Vec<f32> {
    let frames = bench.frames(12);
    assert!(frames.len() >= 11);
    let total = |e: usize| {
        frames.iter().flat_map(|seen| &seen.frame.light).map(|light| light[e]).sum::<f32>()
    };
    (0..bench.profile.emitters().len()).map(|e| total(e) / frames.len() as f32).collect()
}

#[test]
fn every_built_in_rig_does_no_harm_and_keeps_its_light_on_every_board_at_both_extremes() {
    let rigs = BUILT_IN
        .iter()
        // The makers' screens differ from these only in their pins and registers.
        .filter(|(_, text)| !text.contains("(untried)"))
        .flat_map(|(name, _)| ["zero", "pi3", "pi4", "pi5"].map(|model| (*name, model)));
    for (seed, (name, model)) in rigs.enumerate() {
        // On a video link the rows decide the mode, so those stay.
        let keys =
            if on(model, name, &[]).panel.link.flips() { &["panel.width=3"][..] } else { &SMALL };
        let profile = on(model, name, keys);
        let wanted = light(&mut bench_under(&profile, Conditions::default()));
        for oscillator in [Oscillator::Slowest, Oscillator::Fastest] {
            let (wake_jitter, commit_delay) =
                (Duration::from_micros(50), Duration::from_micros(500));
            let conditions = Conditions {
                oscillator,
                wake_jitter,
                commit_delay,
                seed: seed as u64,
                ..Conditions::default()
            };
            let mut bench = bench_under(&profile, conditions);
            let about = format!("{name} on {model}, {oscillator:?}");
            // A flashed TLC5947 has a test of its own below.
            let limit = if name == "rgbw-5-spi" { 0.31 } else { 0.03 };
            for (seen, wanted) in light(&mut bench).into_iter().zip(&wanted) {
                assert!((seen / wanted - 1.0).abs() < limit, "{about}: {seen} for {wanted}");
            }
            let rig = bench.stop();
            assert_eq!(rig.look().twin.faults.lines(), [""; 0], "{about}");
            assert!(rig.look().twin.is_dark() || profile.backlight.is_always_lit(), "{about}");
        }
    }
}

#[test]
fn the_budget_allows_for_every_boards_calls_and_clocks() {
    for model in MODELS {
        let profile = on(model, "st7789", &[]);
        let (board, bus) = (&profile.board, VirtualRig::new(&profile).unwrap().bus);
        for (number, mhz, bytes) in [(0, 62.5, 4096), (0, 10.0, 28), (1, 10.0, 960), (0, 0.7, 96)] {
            let (device, began) = (SpiDevice { bus: number, select: 1 }, bus.clock().now());
            bus.spi(board, device, 0).unwrap().write(hertz(mhz), &[&vec![0; bytes]]).unwrap();
            let beyond = bus.clock().now() - began - board.wire_time(device, hertz(mhz), bytes);
            assert!(
                beyond > board.call_time() / 2 && beyond <= board.call_time(),
                "{model} at {mhz}"
            );
        }
    }
}

/// By how much red, at a level of 0.01, is too bright.
fn dim_error(keys: &[&str], oscillator: Oscillator) -> f32 {
    let profile =
        on("pi4", "rgbw-5-spi", &[&SMALL, keys, &["backlight.strings.red.trim=0.01"]].concat());
    let share = profile.output_config().unwrap().schedule.lit_share() as f32;
    light(&mut bench_under(&profile, Conditions { oscillator, ..Conditions::default() }))[0]
        / (0.01 * share)
        - 1.0
}

#[test]
fn a_tlc5947_of_known_frequency_gives_the_right_mix_at_low_levels() {
    for mhz in [2.4, 3.3, 4.0, 5.6] {
        let key = format!("backlight.chip.oscillator_mhz={mhz}");
        for drift in [0.985, 1.0, 1.01, 1.015] {
            // One count in the 41 of this level is 2.4%.
            let error = dim_error(&[&key], Oscillator::Drifted(drift));
            assert!(error.abs() < 0.025, "{mhz} MHz times {drift}: {error}");
        }
    }
}

#[test]
fn check_says_how_far_an_unmeasured_tlc5947_can_be_off() {
    let rows = budget(&on("pi4", "rgbw-5-spi", &[])).unwrap().remove(1).1;
    let said = &rows.iter().find(|(name, _)| name == "LED chip").unwrap().1;
    let bound: f32 = said.split(['+', '%']).nth(2).unwrap().parse().unwrap();
    // Worst is a fourth pulse that only just begins: 3 periods in the 5.018 ms are 2.45 MHz.
    let worst = 100.0 * dim_error(&[], Oscillator::Drifted(2.49 / 4.0));
    assert!(worst <= bound && worst > bound - 4.0, "{worst}: {said}");
    assert!(said.contains("oscillator_mhz"));
}

#[test]
fn a_tlc59711_packet_cannot_be_cut_by_a_pause() {
    // 0.58 is 0x947b, whose first six bits are the write command.
    let trim = "backlight.strings.red.trim=0.58";
    for spi in ["backlight.chip.spi=/dev/spidev0.0", "backlight.chip.spi=/dev/spidev1.0"] {
        let profile = on("pi4", "rgbw", &[&SMALL[..], &[trim, spi]].concat());
        let mut bench = bench_under(&profile, Conditions::default());
        assert!((light(&mut bench)[0] / 0.58 - 1.0).abs() < 0.014);
        assert_eq!(bench.stop().look().twin.faults.lines(), [""; 0], "{spi}");
    }
    // The bare packet is one that the rig objects to.
    let profile = on("pi4", "rgbw", &SMALL);
    let rig = VirtualRig::new(&profile).unwrap();
    let packet = [&[0x96, 0xff, 0xff, 0xff][..], &[0; 22], &[0x94, 0x7b]].concat();
    let mut spi = rig.bus.spi(&profile.board, SpiDevice::default(), 0).unwrap();
    (0..2).for_each(|_| spi.write(10_000_000, &[&packet]).unwrap());
    assert!(rig.look().twin.faults.0[&Fault::Protocol].1.contains("pause"));
}

#[test]
fn a_kernel_pwm_is_found_on_every_board_and_gives_pulses() {
    for model in ["pi4", "pi5"] {
        let lamp = |hz: &str| {
            let keys = [
                "backlight.strings.lamp={trim=0.2,rise_us=0,decay_us=0}",
                "timing.flash_us=1024",
                hz,
            ];
            let mut bench = bench_under(
                &on(model, "lamp-cy", &[&SMALL[..], &keys].concat()),
                Conditions::default(),
            );
            let mut flashes: Vec<_> =
                bench.frames(30).iter().map(|seen| seen.frame.light[0][0] / 60.0 * 1e6).collect();
            flashes.sort_by(f32::total_cmp);
            (flashes[0], flashes[flashes.len() - 1])
        };
        // In µs of light. 5.5 periods of 186 µs catch five pulses of 37 µs, or six.
        let (least, most) = lamp("backlight.strings.lamp.pwm_hz=5371");
        assert!(
            (least - 186.2).abs() < 2.0 && (most - 223.4).abs() < 2.0,
            "{model}: {least} to {most}"
        );
    }
}

#[test]
fn a_module_with_no_chip_select_starts_and_so_does_one_with_no_reset_line() {
    let usual = bench_under(&on("pi4", "st7789", &SMALL), Conditions::default()).seen().frame.codes;
    for key in ["panel.dbi.mode=3", "panel.dbi.reset=false"] {
        let mut bench = bench_under(
            &on("pi4", "st7789", &[&SMALL[..], &[key]].concat()),
            Conditions::default(),
        );
        assert!(bench.seen().frame.codes == usual, "{key}");
        assert_eq!(bench.faults(), [], "{key}");
    }
}

#[test]
fn without_a_byte_before_its_reset_such_a_module_misreads_every_command() {
    let wakes = |no_operation_first: bool| {
        let profile = on("pi4", "st7789", &["panel.dbi.mode=3"]);
        let (rig, board) = (VirtualRig::new(&profile).unwrap(), &profile.board);
        let mut spi = rig.bus.spi(board, SpiDevice::default(), 3).unwrap();
        let mut lines = rig.bus.outputs(board, &[25, 27, 18], 0b010).unwrap();
        let mut send = |command: u8| {
            rig.bus.clock().sleep(Duration::from_millis(121));
            spi.write(8_000_000, &[&[command]]).unwrap();
        };
        no_operation_first.then(|| send(0x00));
        [0, 0b010].into_iter().for_each(|level| lines.set(0b010, level).unwrap());
        [0x11, 0x29].into_iter().for_each(send);
        lines.set(0b100, 0b100).unwrap();
        !rig.look().twin.faults.0.contains_key(&Fault::LightWithoutPicture)
    };
    assert!(wakes(true) && !wakes(false));
}
