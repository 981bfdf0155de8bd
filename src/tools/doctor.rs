//! What users get wrong on a Pi, each with the line that fixes it.

use std::path::PathBuf;

use nix::unistd::{AccessFlags, access};

use crate::Result;
use crate::bus::linux::{bufsiz, find_chip, take_priority};
use crate::bus::{Model, Priority};
use crate::panel::Link;
use crate::profile::Profile;
use crate::source::{self, Kind};

const CONFIG: &str = "/boot/firmware/config.txt";
const ENOUGH_BUFSIZ: usize = 65_536;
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

fn finding(verdict: Verdict, what: impl Into<String>, fix: impl Into<String>) -> Finding {
    Finding { verdict, what: what.into(), fix: fix.into() }
}

fn fine(what: impl Into<String>) -> Finding {
    finding(Verdict::Fine, what, "")
}

fn config_line(line: &str) -> String {
    format!("echo {line} | sudo tee -a {CONFIG}  # then reboot")
}

fn kernel_argument(argument: &str) -> String {
    format!("sudo sed -i '1s/$/ {argument}/' /boot/firmware/cmdline.txt  # then reboot")
}

/// The machine's files, and what its kernel answered. Looking drives no pin.
pub struct Machine {
    pub root: PathBuf,
    pub bufsiz: usize,
    /// The profile's GPIO lines that are in use, and by whom.
    pub held_lines: Result<Vec<(u32, String)>>,
    pub capture: Result<String>,
    pub priority: Result<()>,
}

impl Machine {
    pub fn this_one(profile: &Profile) -> Self {
        let lines: Vec<_> =
            profile.pins().into_iter().flatten().filter(|pin| pin.signal.is_none()).collect();
        let held = || {
            let chip = find_chip(&profile.board)?;
            let used = lines
                .iter()
                .filter_map(|pin| chip.line_info(pin.gpio).ok())
                .filter(|line| line.used);
            Ok(used.map(|line| (line.offset, line.consumer)).collect())
        };
        let priority = Priority { level: profile.timing.priority, cpu: profile.timing.cpu };
        Self {
            root: "/".into(),
            bufsiz: bufsiz(),
            held_lines: if lines.is_empty() { Ok(Vec::new()) } else { held() },
            capture: source::probe(&profile.source),
            priority: std::thread::spawn(move || take_priority(priority)).join().unwrap_or(Ok(())),
        }
    }

    fn path(&self, path: &str) -> PathBuf {
        self.root.join(path.trim_start_matches('/'))
    }

    fn read(&self, path: &str) -> Option<String> {
        std::fs::read_to_string(self.path(path)).ok()
    }

    /// The text of `file` in each folder under `/sys/class/{class}`, with the folder's name.
    fn each(&self, class: &str, file: &str) -> Vec<(String, String)> {
        let folders = std::fs::read_dir(self.path(&format!("/sys/class/{class}")))
            .into_iter()
            .flatten()
            .flatten();
        let read = |name: String| {
            Some((self.read(&format!("/sys/class/{class}/{name}/{file}"))?.trim().into(), name))
        };
        folders
            .filter_map(|folder| read(folder.file_name().to_string_lossy().into()))
            .map(|(text, name)| (name, text))
            .collect()
    }

    pub fn examine(&self, profile: &Profile) -> Vec<Finding> {
        let mut findings = vec![match profile.output_config().and(profile.converter()) {
            Ok(_) => fine(format!("the profile {} can work", profile.name())),
            Err(error) => finding(
                Verdict::Problem,
                error.to_string(),
                "mend the profile, and run `primux check`",
            ),
        }];
        findings.extend(self.devices(profile));
        findings.extend(self.spi_speed(profile));
        findings.extend(self.gpio());
        // An ordinary screen that stays lit for a moment comes to no harm.
        findings.extend(self.released_lines().filter(|_| profile.backlight.strings.len() > 1));
        findings.extend(self.video(profile));
        findings.push(match &self.priority {
            Ok(()) => fine("real-time priority is allowed"),
            Err(why) => finding(Verdict::Warning, why.to_string(), AS_SERVICE),
        });
        findings.extend(self.power());
        findings
    }

    fn devices(&self, profile: &Profile) -> Vec<Finding> {
        let spis = profile.spi_devices().into_iter().map(|device| {
            (
                device.to_string(),
                profile
                    .boot_lines()
                    .into_iter()
                    .flat_map(|lines| lines.config)
                    .find(|line| line.contains(&format!("spi{}", device.bus)))
                    .unwrap_or("dtparam=spi=on".into()),
            )
        });
        let dimmers = profile.backlight.strings.values().filter_map(|string| {
            match (string.pwm, &string.class) {
                (Some(crate::backlight::Pwm::Channel([chip, _])), _) => Some((
                    format!("/sys/class/pwm/pwmchip{chip}/export"),
                    "dtoverlay=pwm-2chan".into(),
                )),
                (_, class) => Some((
                    format!("/sys/class/backlight/{}/brightness", class.as_ref()?),
                    "dtoverlay=gpio-backlight".into(),
                )),
            }
        });
        let check = |(path, overlay): (String, String)| match access(
            &self.path(&path),
            AccessFlags::W_OK,
        ) {
            Ok(()) => fine(format!("{path} is there and can be written")),
            Err(nix::Error::ENOENT) => {
                finding(Verdict::Problem, format!("{path} is not there"), config_line(&overlay))
            }
            Err(why) => finding(
                Verdict::Problem,
                format!("this user may not write {path}: {}", why.desc()),
                AS_SERVICE,
            ),
        };
        spis.chain(dimmers).map(check).collect()
    }

    fn spi_speed(&self, profile: &Profile) -> Vec<Finding> {
        let mut findings = Vec::new();
        if profile.panel.link == Link::Dbi {
            findings.push(match self.bufsiz {
                ENOUGH_BUFSIZ.. => fine(format!("spidev's bufsiz is {}", self.bufsiz)),
                small => finding(
                    Verdict::Warning,
                    format!("spidev's bufsiz is {small}, so a frame takes many system calls"),
                    kernel_argument(&format!("spidev.bufsiz={ENOUGH_BUFSIZ}")),
                ),
            });
        }
        // A Pi 5's SPI has a clock of its own.
        let config = self.read(CONFIG).or_else(|| self.read("/boot/config.txt"));
        let Some(config) = config
            .filter(|_| profile.board.model() != Model::Pi5 && !profile.spi_devices().is_empty())
        else {
            return findings;
        };
        let setting = |key: &str| {
            config.lines().rev().find_map(|line| {
                line.trim().strip_prefix(key)?.strip_prefix('=')?.trim().parse::<f64>().ok()
            })
        };
        let core = setting("core_freq").unwrap_or(profile.board.core_mhz());
        findings.push(
            if setting("force_turbo") != Some(1.0)
                && setting("core_freq_min").is_none_or(|least| least < core)
            {
                let what =
                    "the SPI clock follows the core clock, which slows down when the Pi is idle";
                finding(Verdict::Warning, what, config_line(&format!("core_freq_min={core}")))
            } else if core != profile.board.core_mhz() {
                finding(
                    Verdict::Warning,
                    format!("config.txt sets the core clock to {core} MHz"),
                    format!("put board.core_mhz = {core} in the profile"),
                )
            } else {
                fine(format!("the core clock is fixed at {core} MHz"))
            },
        );
        findings
    }

    fn gpio(&self) -> Vec<Finding> {
        let held = match &self.held_lines {
            Ok(held) => held,
            Err(why) => return vec![finding(Verdict::Problem, why.to_string(), "sudo gpiodetect")],
        };
        let others = held.iter().filter(|(_, holder)| holder != "primux").map(|(line, holder)| {
            let fix = format!("stop that program or take its overlay out of {CONFIG}; or move the wire, and change the profile");
            finding(Verdict::Problem, format!("GPIO {line} is held by {holder:?}"), fix)
        });
        let others: Vec<_> = others.collect();
        if others.is_empty() { vec![fine("nothing else holds the GPIO lines")] } else { others }
    }

    /// A line that keeps its level when primux is killed defeats its pull resistor.
    fn released_lines(&self) -> Option<Finding> {
        let persists = |driver: &&str| {
            self.read(&format!("/sys/module/{driver}/parameters/persist_gpio_outputs"))
                .is_some_and(|value| value.trim() == "Y")
        };
        let driver = ["pinctrl_rp1", "pinctrl_bcm2835"].into_iter().find(persists)?;
        let what = "GPIO lines keep their level when primux is killed, until `primux blank` runs";
        Some(finding(
            Verdict::Warning,
            what,
            kernel_argument(&format!("{driver}.persist_gpio_outputs=n")),
        ))
    }

    fn video(&self, profile: &Profile) -> Vec<Finding> {
        let mut findings = Vec::new();
        if profile.source.kind == Kind::Kms {
            let headless =
                format!("with no monitor: {}", kernel_argument("video=HDMI-A-1:1280x720@60D"));
            findings.push(match &self.capture {
                Ok(output) => fine(format!("capture: {output}")),
                Err(why) => finding(Verdict::Problem, why.to_string(), headless),
            });
            let status = self.read("/proc/self/status").unwrap_or_default();
            let capabilities = status.lines().find_map(|line| {
                u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok()
            });
            const SYS_ADMIN: u64 = 1 << 21;
            if capabilities.is_some_and(|capabilities| capabilities & SYS_ADMIN == 0) {
                findings.push(finding(
                    Verdict::Warning,
                    "capture needs CAP_SYS_ADMIN, which this user lacks",
                    AS_SERVICE,
                ));
            }
        }
        if profile.panel.link.flips() {
            let wanted = profile.panel.scanout.connector.as_deref().unwrap_or("").to_lowercase();
            let fits = |(name, status): &(String, String)| {
                status == "connected" && name.to_lowercase().ends_with(&wanted)
            };
            findings.push(match self.each("drm", "status").into_iter().find(fits) {
                Some((name, _)) => fine(format!("{name} is connected")),
                None => finding(
                    Verdict::Problem,
                    "the panel's video output is not connected",
                    format!("plug it in, or put the lines that `primux check` prints in {CONFIG}"),
                ),
            });
        }
        findings
    }

    fn power(&self) -> Option<Finding> {
        let (sensor, _) =
            self.each("hwmon", "name").into_iter().find(|(_, name)| name == "rpi_volt")?;
        Some(match self.read(&format!("/sys/class/hwmon/{sensor}/in0_lcrit_alarm"))?.trim() {
            "0" => fine("the supply voltage is good"),
            _ => finding(
                Verdict::Problem,
                "the Pi reports undervoltage",
                "use a 5.1 V supply of 3 A or more, and feed the LEDs from their own",
            ),
        })
    }
}
