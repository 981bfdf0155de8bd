use std::io::{BufRead, Write};
use std::path::PathBuf;
use std::process::Command;

use super::{one_line, say};
use crate::tools::setup::{Setup, Steps, apply};
use crate::{Error, Result};

/// Sets this Pi up for a screen: config.txt, cmdline.txt, overlays, the profile and the service
///
/// It shows the changes and asks first, keeps a backup of each file, and can be run again.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sudo primux setup waveshare-35a\n  sudo primux setup st7789 --set panel.rotation=90\n  \
    sudo primux setup --undo"
)]
pub struct Args {
    /// A built-in profile's name, or a profile file. With none, the installed profile
    #[arg(value_name = "NAME|FILE")]
    profile: Option<String>,
    /// Writes one key into the profile, as a TOML value; a bare word is a string
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Takes back what set-up did
    #[arg(long, conflicts_with = "set")]
    undo: bool,
    /// Does not ask
    #[arg(short, long)]
    yes: bool,
    /// Only shows the changes
    #[arg(short = 'n', long, conflicts_with = "yes")]
    dry_run: bool,
    /// Whether to force HDMI on, in a mode that suits the screen. Unset: as last given, or else if no monitor is plugged in
    #[arg(long, value_name = "true|false", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    headless: Option<bool>,
    /// Works on a system that is mounted here, and not on this one
    #[arg(long, value_name = "DIR", default_value = "/")]
    root: PathBuf,
    #[arg(from_global)]
    instance: Option<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let setup = Setup {
            root: self.root.clone(),
            instance: self.instance.clone(),
            headless: self.headless,
        };
        let steps = match self.undo {
            true => setup.undo()?,
            false => setup.install(self.profile.as_deref(), &self.set)?,
        };
        let mut service = self.service_commands(&setup, &steps);
        if steps.changes.is_empty() && (self.undo || service.is_empty()) {
            service.clear();
            say("Nothing needs to change.");
        }
        steps
            .changes
            .iter()
            .flat_map(|change| change.describe())
            .for_each(|line| say(one_line(&line)));
        service
            .iter()
            .for_each(|words| say(format_args!("run systemctl {}", one_line(&words.join(" ")))));
        steps
            .warnings
            .iter()
            .for_each(|warning| say(format_args!("warning: {}", one_line(warning))));
        if self.dry_run || (steps.changes.is_empty() && service.is_empty()) {
            return Ok(());
        }
        if !self.yes && !agrees()? {
            say("Nothing was changed.");
            return Ok(());
        }
        apply(&steps.changes)?;
        for words in service {
            if !Command::new("systemctl").args(&words).status().is_ok_and(|status| status.success())
            {
                return Err(Error::failure(format!(
                    "the files are written, but `systemctl {}` failed",
                    words.join(" ")
                )));
            }
        }
        say(if steps.needs_reboot {
            "Done. It takes effect after `sudo reboot`."
        } else {
            "Done."
        });
        if steps.has_touch {
            say(
                "To line touch up with the picture, stop the service and run `sudo primux calibrate --touch`.",
            );
        }
        Ok(())
    }

    fn service_commands(&self, setup: &Setup, steps: &Steps) -> Vec<Vec<String>> {
        let (unit, is_live) = (setup.unit(), setup.is_live());
        let has_unit =
            |folder: &&str| self.root.join(folder).join("systemd/system/primux.service").exists();
        if !["lib", "usr/lib", "etc"].iter().any(has_unit) {
            log::warn!(
                "the service is not installed; install the package, or start `sudo primux run` yourself"
            );
            return Vec::new();
        }
        let link = self.root.join("etc/systemd/system/multi-user.target.wants").join(&unit);
        let verbs = match steps.has_profile {
            true => [
                (!link.is_symlink(), "enable"),
                (is_live && !steps.needs_reboot && !steps.changes.is_empty(), "restart"),
            ],
            // The package's own unit stays enabled, and does nothing without a profile.
            false => [(is_live, "stop"), (self.instance.is_some() && link.is_symlink(), "disable")],
        };
        let root = (!is_live).then(|| format!("--root={}", self.root.display()));
        let command = |(_, verb): (bool, &str)| {
            root.iter().cloned().chain([verb.into(), unit.clone()]).collect()
        };
        verbs.into_iter().filter(|(is_needed, _)| *is_needed).map(command).collect()
    }
}

fn agrees() -> Result<bool> {
    let _ = write!(std::io::stdout(), "Go ahead? [y/N] ").and_then(|()| std::io::stdout().flush());
    match std::io::stdin().lock().lines().next() {
        Some(Ok(answer)) => Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")),
        _ => Err(Error::input(
            "no answer came, so nothing was changed; --yes goes ahead without one",
        )),
    }
}
