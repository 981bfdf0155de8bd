//! What users get wrong on a Pi, each with the line that fixes it.

mod boot_files;
mod machine;
mod measure;
mod video;

use std::fmt;

use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

pub use machine::Machine;
pub use measure::{Measurement, measure_capture, measure_rig};

use crate::backlight::Pwm;
use crate::bus::Bus;
use crate::bus::linux::LinuxBus;
use crate::profile::Profile;

const AS_SERVICE: &str = "sudo systemctl enable --now primux, or start primux with sudo";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fine,
    /// It will work, but not as well as it could.
    Warning,
    Problem,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub verdict: Verdict,
    pub what: String,
    pub fix: String,
}

fn fine(what: impl Into<String>) -> Finding {
    Finding { verdict: Verdict::Fine, what: what.into(), fix: String::new() }
}

fn warning(what: impl fmt::Display, fix: impl Into<String>) -> Finding {
    Finding { verdict: Verdict::Warning, what: what.to_string(), fix: fix.into() }
}

fn problem(what: impl fmt::Display, fix: impl Into<String>) -> Finding {
    Finding { verdict: Verdict::Problem, ..warning(what, fix) }
}

impl Machine {
    pub fn examine(&self, profile: &Profile) -> Vec<Finding> {
        let mut findings = vec![match profile.output_config().and(profile.converter()) {
            Ok(_) => fine(format!("the profile {} can work", profile.name())),
            Err(error) => problem(error, "mend the profile, and run `primux check`"),
        }];
        findings.extend(self.boot_files(profile));
        findings.extend(self.devices(profile));
        findings.extend(self.gpio());
        findings.extend(self.capture(profile));
        findings.extend(self.scan_out(profile));
        findings.push(match &self.priority {
            Ok(()) => fine("real-time priority is allowed"),
            Err(why) => warning(why, AS_SERVICE),
        });
        findings.extend(self.power());
        findings
    }

    fn devices(&self, profile: &Profile) -> Vec<Finding> {
        let boot = self.boot_fix(profile);
        let writable =
            |path: String, if_missing: &str| match access(&self.path(&path), AccessFlags::W_OK) {
                Ok(()) => fine(format!("{path} is there and can be written")),
                Err(Errno::ENOENT) => problem(format!("{path} is not there"), if_missing),
                Err(why) => problem(format!("this user may not write {path}: {why}"), AS_SERVICE),
            };
        let spis =
            profile.spi_devices().into_iter().map(|device| writable(device.to_string(), &boot));
        let sysfs = LinuxBus { classes: self.path("/sys/class") };
        let export = |chip| format!("/sys/class/pwm/pwmchip{chip}/export");
        let dimmers = profile.backlight.strings.values().filter_map(|string| {
            Some(match (string.pwm, &string.class) {
                (Some(Pwm::Gpio(gpio)), _) => match sysfs.pwm_chip(&profile.board) {
                    Ok(chip) => writable(export(chip), &boot),
                    Err(_) => problem(format!("GPIO {gpio} has no PWM yet"), &boot),
                },
                (Some(Pwm::Channel([chip, _])), _) => {
                    let fix = "give the pin in its place, as in `pwm = 18`: chip and channel \
                               numbers differ between boards and kernels";
                    let others = sysfs.pwm_chip(&profile.board).is_ok();
                    writable(export(chip), if others { fix } else { &boot })
                }
                (None, class) => {
                    let known: Vec<_> = self
                        .each("backlight", "brightness")
                        .into_iter()
                        .map(|(name, _)| name)
                        .collect();
                    let fix = format!(
                        "load the overlay of the panel that it belongs to, or name one of {known:?}"
                    );
                    writable(format!("/sys/class/backlight/{}/brightness", class.as_ref()?), &fix)
                }
            })
        });
        spis.chain(dimmers).collect()
    }

    fn gpio(&self) -> Vec<Finding> {
        let held = match &self.held_lines {
            Ok(held) => held,
            Err(why) => return vec![problem(why, "sudo gpiodetect")],
        };
        let fix = "stop that program or take its overlay out of config.txt; or move the wire, and \
                   change the profile";
        let others: Vec<_> = (held.iter().filter(|(_, holder)| holder != "primux"))
            .map(|(line, holder)| problem(format!("GPIO {line} is held by {holder:?}"), fix))
            .collect();
        if others.is_empty() { vec![fine("nothing else holds the GPIO lines")] } else { others }
    }

    fn power(&self) -> Option<Finding> {
        let (sensor, _) =
            self.each("hwmon", "name").into_iter().find(|(_, name)| name == "rpi_volt")?;
        Some(match self.read(&format!("/sys/class/hwmon/{sensor}/in0_lcrit_alarm"))?.trim() {
            "0" => fine("the supply voltage is good"),
            _ => problem(
                "the Pi reports undervoltage",
                "use a 5.1 V supply of 3 A or more, and feed the LEDs from their own",
            ),
        })
    }
}
