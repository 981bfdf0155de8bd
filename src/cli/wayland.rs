use std::env;
use std::path::PathBuf;

use super::args::{FolderArgs, Instance};
use super::{one_line, say};
use crate::wayland::{Options, Use, mirror, set_up};
use crate::{Error, Result};

/// Hands a Wayland desktop to the service
///
/// Runs as the desktop's user, who must be in the group primux. The service's profile needs
/// source.kind = "ring". It waits for the compositor and the service, and outlives both.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux wayland --setup extra\n  primux wayland --output HDMI-A-1"
)]
pub struct Args {
    /// The output to capture. Unset: one with no connector, or else the first
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// Leaves the pointer out
    #[arg(long)]
    no_pointer: bool,
    /// Leaves an output with no connector at the size that it has
    #[arg(long)]
    keep_size: bool,
    /// Sets this user's desktop up to do it from the next start
    #[arg(long, value_name = "USE", conflicts_with_all = ["output", "no_pointer", "keep_size"])]
    setup: Option<Use>,
    #[command(flatten)]
    folders: FolderArgs,
    #[command(flatten)]
    instance: Instance,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let Some(wanted) = self.setup else {
            let options =
                Options { output: self.output, pointer: !self.no_pointer, resize: !self.keep_size };
            return mirror(&self.folders.folders().run.join("frames"), &options);
        };
        let config =
            env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let config = config.or(env::home_dir().map(|home| home.join(".config")));
        let config = config.filter(|_| env::var_os("SUDO_USER").is_none());
        let config = config.ok_or_else(|| {
            Error::input(
                "--setup writes to the desktop user's home; run it as that user, without sudo",
            )
        })?;
        set_up(&config, self.instance.0.as_deref(), wanted)?
            .iter()
            .for_each(|line| say(one_line(line)));
        Ok(())
    }
}
