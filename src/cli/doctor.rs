use super::args::{INSTALLED, ProfileArgs};
use super::{one_line, say};
use crate::profile::Profile;
use crate::tools::doctor::{Machine, Verdict};
use crate::{Error, Result};

/// Checks this Pi's set-up, and gives the line that fixes each fault
///
/// It drives no pin. Exits with 1 if something would keep primux from working.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo primux doctor -p st7789")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.installed().unwrap_or_else(|| {
            say(format_args!(
                "There is no {INSTALLED} and no -p, so this checks for an ordinary SPI screen."
            ));
            Profile::load("st7789", &self.profile.set)
        })?;
        let findings = Machine::this_one(&profile).examine(&profile);
        for finding in &findings {
            let (what, fix) = (one_line(&finding.what), one_line(&finding.fix));
            match finding.verdict {
                Verdict::Fine => say(format_args!("ok       {what}")),
                Verdict::Warning => say(format_args!("warning  {what}\n    fix: {fix}")),
                Verdict::Problem => say(format_args!("PROBLEM  {what}\n    fix: {fix}")),
            }
        }
        match findings.iter().filter(|finding| finding.verdict == Verdict::Problem).count() {
            0 => Ok(()),
            count => Err(Error::failure(format!("problems to fix: {count}"))),
        }
    }
}
