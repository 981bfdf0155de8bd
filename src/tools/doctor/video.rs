//! The output that is captured, and the one that drives the panel.

use super::{AS_SERVICE, Finding, Machine, fine, problem, warning};
use crate::bus::Interface;
use crate::bus::linux::{DRM_CLASS, connectors};
use crate::profile::Profile;
use crate::source::Kind;

const CAP_SYS_ADMIN: u64 = 1 << 21;

impl Machine {
    pub(super) fn capture(&self, profile: &Profile) -> Vec<Finding> {
        if profile.source.kind != Kind::Kms {
            return Vec::new();
        }
        let headless = self.kernel_argument("video=HDMI-A-1:1280x720@60D");
        let mut findings = vec![match &self.capture {
            Ok(output) => fine(format!("capture: {output}")),
            Err(why) => problem(why, format!("with no monitor: {headless}")),
        }];
        let status = self.read("/proc/self/status").unwrap_or_default();
        let capabilities = status
            .lines()
            .find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
        if capabilities.is_some_and(|capabilities| capabilities & CAP_SYS_ADMIN == 0) {
            findings
                .push(warning("capture needs CAP_SYS_ADMIN, which this user lacks", AS_SERVICE));
        }
        findings
    }

    pub(super) fn scan_out(&self, profile: &Profile) -> Vec<Finding> {
        if !profile.panel.link.flips() {
            return Vec::new();
        }
        let (scanout, drm) = (&profile.panel.scanout, self.path(DRM_CLASS));
        let fits = |card: &str, name: &str| match &scanout.connector {
            Some(wanted) => wanted.eq_ignore_ascii_case(name),
            None => name.starts_with(scanout.interface.name()) || profile.owns_card(&drm, card),
        };
        let found =
            connectors(&drm).into_iter().find(|c| c.is_connected() && fits(&c.card, &c.name));
        let Some(connector) = found else {
            let fix = match scanout.interface {
                Interface::Hdmi => "plug it in, or set panel.scanout.connector".into(),
                Interface::Dsi => "plug it in, and load its maker's overlay".into(),
                _ => self.boot_fix(profile),
            };
            return vec![problem("the panel's video output is not connected", fix)];
        };
        let (card, name) = (&connector.card, &connector.name);
        let owner = match self.master_of(card) {
            None => warning(
                format!("only root can see which program is the master of {card}"),
                "sudo primux doctor",
            ),
            Some(None) => fine(format!("{card} has no master")),
            Some(Some((program, pid))) if program == "primux" => {
                fine(format!("primux (process {pid}) is the master of {card}"))
            }
            Some(Some((program, pid))) => problem(
                format!(
                    "{program} (process {pid}) is the master of {card}, so primux cannot drive {name}"
                ),
                match profile.owns_card(&drm, card) {
                    true => {
                        "install the profile as /etc/primux/profile.toml and reboot: udev then keeps compositors off this card"
                    }
                    false => {
                        "a card has one master, so stop that program; to boot with no desktop: sudo systemctl set-default multi-user.target"
                    }
                },
            ),
        };
        vec![fine(format!("{name} of {card} is connected")), owner]
    }

    /// The program and its process, from the table in debugfs; `None` if that cannot be read.
    fn master_of(&self, card: &str) -> Option<Option<(String, u32)>> {
        let table =
            self.read(&format!("/sys/kernel/debug/dri/{}/clients", card.strip_prefix("card")?))?;
        // The columns start: command, which may hold spaces, process, minor, master.
        let master = |row: &str| {
            let words: Vec<_> = row.split_whitespace().collect();
            words.windows(4).enumerate().skip(1).find_map(|(at, cells)| match cells {
                [pid, minor, "y", "y" | "n"] if minor.parse::<u32>().is_ok() => {
                    Some((words[..at].join(" "), pid.parse().ok()?))
                }
                _ => None,
            })
        };
        Some(table.lines().skip(1).find_map(master))
    }
}
