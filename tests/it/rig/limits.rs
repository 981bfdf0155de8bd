//! Duty and voltage, over whatever profiles are accepted.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use primux::internals::profile::Profile;
use primux::internals::service::Plan;
use primux::internals::sim::Fault;

use super::{GATED, SELECTED};
use crate::support::tap::{Op, Verdict};
use crate::support::{Bench, noise_for, small};

fn random_keys(random: &mut fastrand::Rng) -> (&'static str, Vec<String>) {
    let rigs: [(&str, &[&str]); 9] = [
        ("st7789", &[]),
        ("rgbw", &[]),
        ("rgbw-5", &[]),
        ("rgbw-5", &[GATED]),
        ("rgbw-5-spi", &[]),
        ("lamp-cy", &[]),
        ("fsc-rgb", &[]),
        ("fsc-rgb", &SELECTED),
        ("fsc-rgbw", &[]),
    ];
    let (name, base) = random.choice(rigs).unwrap();
    let mut keys: Vec<_> = base.iter().map(ToString::to_string).collect();
    let mut free_lines = [26, 27, 12, 13].into_iter();
    for (string, wiring) in small(name, base).backlight.strings {
        let mut set = |key: &str, value: String| {
            keys.push(format!("backlight.strings.{string}.{key}={value}"))
        };
        for _ in 0..random.u8(..3) {
            match random.u8(..8) {
                0 | 1 => set("max_duty", 10f64.powf(-2.3 * random.f64()).to_string()),
                2 => set("trim", (0.2 + 0.8 * random.f64()).to_string()),
                3 => set("rise_us", random.u32(..1500).to_string()),
                4 => set("decay_us", random.u32(..600).to_string()),
                5 => wiring
                    .volts
                    .into_iter()
                    .for_each(|volts| set("max_volts", (volts + 0.3 * random.f64()).to_string())),
                6 if wiring.select.is_none() => free_lines.next().into_iter().for_each(|line| {
                    set("line", line.to_string());
                    if random.bool() {
                        set("channel", "false".into());
                    }
                }),
                _ => {}
            }
        }
    }
    let more = [
        "timing.shuffle=true",
        "backlight.adaptive=true",
        "timing.frame_rate=50",
        "timing.flash_us=1100",
    ];
    keys.extend(more.into_iter().filter(|_| random.u8(..4) == 0).map(String::from));
    keys.extend(["board.model=pi4", "panel.width=3", "panel.height=2"].map(String::from));
    (name, keys)
}

#[test]
fn no_accepted_profile_passes_a_strings_duty_or_voltage() {
    let cases = std::env::var("PRIMUX_CASES").map_or(120, |cases| cases.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed);
        let (name, keys) = random_keys(&mut random);
        let Ok(Plan { profile, .. }) =
            Profile::load(name, &keys).and_then(|profile| Plan::new(&profile))
        else {
            continue;
        };
        accepted += 1;
        let mut bench = Bench::new(&profile, noise_for(&profile, seed));
        for brightness in [1.0, random.f32(), 1.0] {
            bench.runtime.set_brightness(brightness);
            bench.run_ms(400);
        }
        let faults = bench.stop().look().twin.faults.clone();
        let is_harmed =
            [Fault::OverDuty, Fault::Overvoltage].iter().any(|fault| faults.0.contains_key(fault));
        assert!(!is_harmed, "seed {seed}, {name} {keys:?}: {faults:?}");
    }
    assert!(accepted > cases / 2, "{accepted}");
}

#[test]
fn a_slow_lamp_gives_its_light_and_keeps_no_other_string_on() {
    let (frail, slow) =
        ("backlight.strings.green.max_duty=0.05", "backlight.strings.red.rise_us=1500");
    let own_line = "backlight.strings.red={channel=false,line=26}";
    for keys in [&[frail, slow][..], &[frail, slow, own_line]] {
        let profile = small("rgbw-5", keys);
        let mut bench = Bench::new(&profile, noise_for(&profile, 1));
        let (seen, planned) = (bench.seen(), bench.runtime.converter().light()[0]);
        let [red, green, ..] = seen.frame.light[0];
        assert!(
            green < 0.0501 && (red / planned[0] - 1.0).abs() < 0.005,
            "{keys:?}: {green}, {red} of {planned:?}"
        );
        assert!(bench.error_of(&seen) < 0.5, "{keys:?}: {}", bench.error_of(&seen));
        assert_eq!(bench.faults(), []);
    }
}

#[test]
fn a_late_switch_off_is_counted_and_the_string_rests_until_its_duty_is_repaid() {
    let profile = small("rgbw-5-spi", &["backlight.strings.green.max_duty=0.05"]);
    let mut bench = Bench::new(&profile, noise_for(&profile, 1));
    bench.run_ms(300);
    assert_eq!(bench.runtime.counters().overruns.load(Relaxed), 0);
    // The blanking line sticks for 100 ms, at the end of a flash of the first sub-frame.
    while bench.rig.look().twin.is_dark()
        || bench.runtime.counters().subframes.load(Relaxed) % 3 != 1
    {
        primux::internals::bus::Clock::sleep(&bench.rig.clock, Duration::from_micros(300));
    }
    let mut stall = Some(Verdict::Delay(Duration::from_millis(100)));
    bench.tap.judge(move |op| stall.take_if(|_| op == Op::Lines(22)).unwrap_or(Verdict::Pass));
    let greens: Vec<_> = bench.frames(60).iter().map(|seen| seen.frame.light[0][1]).collect();
    let mean = greens.iter().sum::<f32>() / 60.0;
    assert!(
        greens.iter().any(|&green| green > 0.9) && (0.04..0.052).contains(&mean),
        "{mean}: {greens:?}"
    );
    assert_eq!(bench.runtime.counters().overruns.load(Relaxed), 1);
}
