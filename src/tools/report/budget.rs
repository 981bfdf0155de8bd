//! A profile's time, bus and power budget, in words and numbers.

use super::leds;
use super::slow::slow_cells;
use crate::Result;
use crate::bus::hertz;
use crate::panel::Link;
use crate::profile::Profile;
use crate::sequencer::{Mode, OutputConfig};
use crate::tools::ms;

/// A heading, and its rows of name and value.
pub type Section = (&'static str, Vec<(String, String)>);

/// Checks everything that can be checked without hardware.
pub fn budget(profile: &Profile) -> Result<Vec<Section>> {
    let hardware = profile.output_config()?;
    let slow = hardware.schedule.slow.map(|_| slow_cells(profile).map(|rows| ("Slow cells", rows)));
    let mut sections = vec![
        ("Time", time(profile, &hardware)),
        ("Bus", bus(profile, &hardware)?),
        ("Light and power", light(profile, &hardware)?),
        ("Pins", pins(profile)?),
        ("Boot files", boot_files(profile)?),
    ];
    sections.splice(1..1, slow.transpose()?);
    if let Some(wiring) = profile.panel.matrix() {
        sections[2].1.extend(leds::current_rows(profile, &wiring)?);
        sections.splice(..2, [("Bus", leds::bus_rows(profile, &wiring))]);
    }
    Ok(sections)
}

fn time(profile: &Profile, hardware: &OutputConfig) -> Vec<(String, String)> {
    let schedule = &hardware.schedule;
    let frame =
        format!("{} at {} frames a second", ms(schedule.frame_time()), profile.timing.frame_rate);
    let mut rows = vec![("frame".to_owned(), frame)];
    let spare = schedule.period.saturating_sub(schedule.flash_start + schedule.flash);
    let steps = match schedule.mode {
        Mode::Steady => format!("lit throughout, {}", ms(schedule.flash)),
        Mode::Cycle => format!(
            "control {}, flash {}, spare {}",
            ms(schedule.control),
            ms(schedule.flash),
            ms(spare)
        ),
        Mode::Sequential if schedule.slow.is_some() => format!(
            "scan {}, flash {} from {}",
            ms(schedule.scan),
            ms(schedule.flash),
            ms(schedule.flash_start)
        ),
        Mode::Sequential => format!(
            "scan {}, liquid crystal {}, flash {}, spare {}",
            ms(schedule.scan),
            ms(schedule.response),
            ms(schedule.flash),
            ms(spare)
        ),
    };
    for (i, emitters) in profile.timing.subframes.iter().enumerate() {
        let named = |name: &String| match profile
            .timing
            .levels
            .get(i)
            .and_then(|levels| levels.get(name))
        {
            Some(level) => format!("{name} {level}"),
            None => name.clone(),
        };
        let emitters: Vec<_> = emitters.iter().map(named).collect();
        rows.push((
            format!("sub-frame {}", i + 1),
            format!("{}: {steps} ({})", ms(schedule.period), emitters.join(" + ")),
        ));
    }
    if schedule.mode != Mode::Steady {
        let timer = if profile.backlight.gate.is_some() {
            "an SPI transfer's length"
        } else {
            "software, with its error carried forward"
        };
        rows.push(("flash timed by".into(), timer.into()));
    }
    if schedule.mode == Mode::Sequential {
        rows.push((
            "control interval".into(),
            format!("{}, during the scan", ms(schedule.control)),
        ));
    }
    rows
}

fn bus(profile: &Profile, hardware: &OutputConfig) -> Result<Vec<(String, String)>> {
    let (panel, board, wire) = (&profile.panel, &profile.board, hardware.panel.wire);
    let clock = |mhz: f64| format!("{:.2} MHz ({mhz} asked)", board.spi_hz(hertz(mhz)) / 1e6);
    let mut rows = vec![("board".to_owned(), board.model().to_string())];
    let picture = format!(
        "{} {} pixels as {} link pixels",
        wire.pixels,
        panel.cells.to_uppercase(),
        wire.link()
    );
    rows.push(("panel".into(), picture));
    if panel.link.flips() {
        let mode = hardware.panel.video_mode()?;
        let ([width, hfp, hsync, hbp], [height, vfp, vsync, vbp]) =
            (mode.horizontal, mode.vertical);
        let mhz = f64::from(mode.clock_khz) / 1e3;
        let timing = format!("h {width} {hfp} {hsync} {hbp}, v {height} {vfp} {vsync} {vbp}");
        rows.push((
            "video mode".into(),
            format!("{:.0} Hz, {mhz:.3} MHz; {timing}", hardware.panel.rate),
        ));
    } else {
        let (device, mhz) = match panel.link {
            Link::Dbi => (panel.dbi.spi, panel.dbi.speed_mhz),
            _ => (panel.glass.spi, panel.glass.speed_mhz),
        };
        let (scan, bytes) = (hardware.schedule.scan, wire.row_bytes() * wire.link().height);
        rows.push((device.to_string(), clock(mhz)));
        rows.push((
            "full scan".into(),
            format!(
                "{bytes} bytes in {}: at most {:.1} a second",
                ms(scan),
                1.0 / scan.as_secs_f64()
            ),
        ));
    }
    let light = &profile.backlight;
    rows.extend(
        light
            .chip
            .iter()
            .map(|chip| (chip.spi.to_string(), format!("{}, for the LEDs", clock(chip.speed_mhz)))),
    );
    let flash = (hardware.schedule.mode != Mode::Steady).then_some(hardware.schedule.flash);
    let caveat = light.chip.as_ref().and_then(|chip| (chip.spec().caveat)(chip, board, flash));
    rows.extend(caveat.map(|caveat| ("LED chip".to_owned(), caveat)));
    rows.extend(
        light
            .supply
            .iter()
            .map(|dac| (dac.spi.to_string(), format!("{}, for the rails", clock(dac.speed_mhz)))),
    );
    Ok(rows)
}

fn light(profile: &Profile, hardware: &OutputConfig) -> Result<Vec<(String, String)>> {
    let (optics, white) = (profile.optical_model()?, profile.converter()?.white());
    let origin = if profile.is_modelled() && optics.dies.is_some() {
        "assumed, not measured; see `primux calibrate`"
    } else if profile.is_modelled() {
        "the modelled reference, not measured; see `primux calibrate`"
    } else {
        "the profile's"
    };
    let mut rows = vec![
        ("optics".to_owned(), origin.to_owned()),
        (
            "white".into(),
            format!(
                "{white:.1} cd/m² with {}; peak {:.1}",
                profile.color.method,
                profile.peak_white()?
            ),
        ),
        (
            "power".into(),
            format!("{:.3} W with every emitter at its most", optics.watts(&optics.full_light)),
        ),
    ];
    if let Some((stepped, fixed)) = supply_watts(profile, hardware, &optics.full_light)? {
        let saved = 100.0 * (1.0 - stepped / fixed);
        rows.push((
            "rails".into(),
            format!("{stepped:.3} W, against {fixed:.3} W on one fixed supply: {saved:.0}% less"),
        ));
    }
    for (i, (name, string)) in profile.backlight.strings.iter().enumerate() {
        let lit = hardware.schedule.lit_share();
        let duty: f64 =
            (0..optics.subframes).map(|s| f64::from(hardware.levels.ceiling(s, i)) * lit).sum();
        let volts = string
            .volts
            .zip(string.safe_volts())
            .map_or(String::new(), |(v, max)| format!(", {v} V of {max} V"));
        let strip = string
            .band
            .zip(string.channel)
            .map_or(String::new(), |(band, channel)| format!("; band {band}, channel {channel}"));
        rows.push((
            format!("string {name}"),
            format!("duty up to {duty:.3} of {}{volts}{strip}", string.max_duty),
        ));
    }
    Ok(rows)
}

/// The watts that `light` takes with the rails as they are stepped, and with one supply fixed at
/// their highest voltage. A string's current is the same either way. `None` with no rails.
pub fn supply_watts(
    profile: &Profile,
    hardware: &OutputConfig,
    light: &crate::frame::Light,
) -> Result<Option<(f64, f64)>> {
    let rails = &hardware.levels.rails;
    let Some(highest) = rails.iter().flatten().flatten().copied().reduce(f64::max) else {
        return Ok(None);
    };
    let (mut stepped, mut fixed) = (0.0, 0.0);
    for (e, emitter) in profile.optical_model()?.emitters.iter().enumerate() {
        let strings =
            || profile.backlight.strings.iter().filter(|(name, s)| s.emitter(name) == emitter.name);
        for ((_, string), (shares, rails)) in
            strings().flat_map(|string| light.iter().zip(rails).map(move |s| (string, s)))
        {
            let watts = f64::from(shares[e]) * emitter.watts / strings().count() as f64;
            let at = |volts: Option<f64>| {
                volts.zip(string.volts).map_or(watts, |(rail, own)| watts * rail / own)
            };
            stepped += at(string.rail.and_then(|rail| rails[rail]));
            fixed += at(Some(highest));
        }
    }
    Ok(Some((stepped, fixed)))
}

fn pins(profile: &Profile) -> Result<Vec<(String, String)>> {
    let pins = profile.pins()?;
    let rows = pins
        .chunk_by(|a, b| a.key == b.key && a.signal == b.signal && a.gpio + 1 == b.gpio)
        .map(|run| {
            let (first, last) = (&run[0], &run[run.len() - 1]);
            let range = if run.len() > 1 { format!(" to {}", last.gpio) } else { String::new() };
            let signal = first.signal.map_or(String::new(), |signal| format!(" ({signal})"));
            (format!("GPIO {}{range}", first.gpio), format!("{}{signal}", first.key))
        });
    Ok(rows.collect())
}

fn boot_files(profile: &Profile) -> Result<Vec<(String, String)>> {
    let lines = profile.boot_lines()?;
    let own = lines
        .own_overlays()
        .map(|name| ("overlays/", format!("{name}.dtbo, which comes with primux")));
    let config = lines.config.iter().map(|line| ("config.txt", line.clone()));
    let cmdline = lines.cmdline.iter().map(|word| ("cmdline.txt", word.clone()));
    Ok(config.chain(cmdline).chain(own).map(|(file, text)| (file.to_owned(), text)).collect())
}
