use super::args::{OutputArgs, ProfileArgs};
use super::say;
use crate::Result;
use crate::source::{self, Broker, Context};

/// Saves the planes that Linux is showing, as they lie in memory, for a bug report
///
/// Prints the commands that read them. The files show whatever was on the screen.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo primux dump -o dump")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let context = Context { broker: Some(Broker::spawn()?), ..Context::default() };
        let profile = self.profile.installed().unwrap_or_else(|| self.profile.load())?;
        source::dump(&profile.source, &context, &self.output.folder)?.into_iter().for_each(say);
        Ok(())
    }
}
