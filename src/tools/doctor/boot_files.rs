//! Holds config.txt and the kernel's parameters against the profile's [`BootLines`].

use std::path::{Path, PathBuf};

use super::{Finding, Machine, fine, problem, warning};
use crate::profile::{AMPLE_BUFSIZ, BootLines, Profile};
use crate::text;
use crate::tools::boot::{self, ConfigTxt, OVERLAYS_INSTALLED, Rival};

impl Machine {
    /// The path of a file in the boot partition, as the user would type it.
    fn boot_path(&self, name: &str) -> PathBuf {
        let folder = boot::folder(&self.root);
        Path::new("/").join(folder.strip_prefix(&self.root).unwrap_or(&folder)).join(name)
    }

    /// The lines of config.txt that this board obeys.
    pub fn config_txt(&self, profile: &Profile) -> ConfigTxt {
        let folder = boot::folder(&self.root);
        let text = text::read_ascii(&folder.join("config.txt")).unwrap_or_default();
        ConfigTxt::parse(&text, profile.board.model(), &folder)
    }

    pub(super) fn kernel_argument(&self, argument: &str) -> String {
        let file = self.boot_path("cmdline.txt");
        format!("sudo sed -i '1s/\\r\\?$/ {argument}/' {}  # then reboot", file.display())
    }

    /// The command that adds what config.txt lacks. `[all]` ends whatever filter came last.
    pub(super) fn boot_fix(&self, profile: &Profile) -> String {
        let config = self.config_txt(profile);
        match &config.lacks(&boot::wanted(profile, &config).unwrap_or_default().config)[..] {
            [] => "config.txt has every line that it needs: reboot, and see `sudo vclog -m`".into(),
            lines => format!(
                "printf '%s\\n' '' '[all]' {} | sudo tee -a {}  # then reboot; or let `primux setup` do it",
                lines.join(" "),
                self.boot_path("config.txt").display()
            ),
        }
    }

    pub(super) fn boot_files(&self, profile: &Profile) -> Vec<Finding> {
        let config = self.config_txt(profile);
        // A profile that cannot be wired has had its finding.
        let Ok(wanted) = boot::wanted(profile, &config) else { return Vec::new() };
        let mut findings = vec![match &config.lacks(&wanted.config)[..] {
            [] => fine("config.txt has the profile's lines"),
            lines => {
                warning(format!("config.txt lacks {}", lines.join(" ")), self.boot_fix(profile))
            }
        }];
        for Rival { setting, why, .. } in boot::rivals(&config, profile).unwrap_or_default() {
            let what = format!("config.txt has `{}`, but {why}", setting.text);
            findings.push(problem(what, "put a # in front of that line, and reboot"));
        }
        for name in wanted.own_overlays() {
            if !boot::folder(&self.root).join(format!("overlays/{name}.dtbo")).exists() {
                let to = self.boot_path("overlays/");
                let fix = format!("sudo cp {OVERLAYS_INSTALLED}/{name}.dtbo {}", to.display());
                findings.push(warning(format!("the overlay {name} is not installed"), fix));
            }
        }
        let core = config.value("core_freq").and_then(|mhz| mhz.parse::<f64>().ok());
        let matters = profile.board.soc().spi_follows_core && !profile.spi_devices().is_empty();
        if let Some(core) = core.filter(|&core| matters && core != profile.board.core_mhz()) {
            findings.push(warning(
                format!("config.txt sets the core clock, and so the SPI clock, to {core} MHz"),
                format!("put board.core_mhz = {core} in the profile"),
            ));
        }
        findings.extend(self.kernel_parameters(profile, &wanted));
        findings
    }

    fn kernel_parameters(&self, profile: &Profile, wanted: &BootLines) -> Vec<Finding> {
        let needed = profile.panel.matrix().map(|leds| leds.bufsiz());
        let check = |argument: &String| {
            let (module, parameter) = argument.split('=').next()?.split_once('.')?;
            let what = match parameter {
                "bufsiz" if self.bufsiz >= needed.unwrap_or(AMPLE_BUFSIZ) => {
                    return Some(fine(format!("spidev's bufsiz is {}", self.bufsiz)));
                }
                "bufsiz" if needed.is_some() => {
                    let what = format!(
                        "spidev's bufsiz is {}, which would split the LEDs' frame",
                        self.bufsiz
                    );
                    return Some(problem(what, self.kernel_argument(argument)));
                }
                "bufsiz" => format!(
                    "spidev's bufsiz is {}, so a frame takes many system calls",
                    self.bufsiz
                ),
                _ => {
                    self.read(&format!("/sys/module/{module}/parameters/{parameter}"))
                        .filter(|value| value.trim() == "Y")?;
                    "GPIO lines keep their level when primux is killed, until `primux blank` runs"
                        .into()
                }
            };
            Some(warning(what, self.kernel_argument(argument)))
        };
        wanted.cmdline.iter().filter_map(check).collect()
    }
}
