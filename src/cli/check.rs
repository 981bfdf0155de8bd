use super::args::ProfileArgs;
use super::{one_line, say, say_rows};
use crate::Result;
use crate::service::Plan;
use crate::tools::report::budget;

/// Validates a profile and prints its time, bus and power budget
///
/// Needs no hardware. With no -p it checks /etc/primux/profile.toml, or rgbw-5 if there is none.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux check -p rgbw-5-spi --set board.model=pi5")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.installed().unwrap_or_else(|| self.profile.load())?;
        Plan::new(&profile)?;
        let sections = budget(&profile)?;
        say(one_line(&format!("{} can work. {}", profile.name(), profile.description)));
        for (heading, rows) in sections {
            say(format_args!("\n{heading}"));
            say_rows("  ", &rows);
        }
        Ok(())
    }
}
