use super::args::ProfileArgs;
use super::{one_line, say, say_rows};
use crate::Result;
use crate::service::Plan;
use crate::tools::report::budget;

/// Validates a profile and prints its time, bus and power budget
///
/// Needs no hardware. With no -p it checks /etc/primux/profile.toml, or rgbw-5 if there is none.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux check my.toml\n  primux check -p rgbw-5-spi --set board.model=pi5"
)]
pub struct Args {
    /// The profile, as with -p
    #[arg(value_name = "NAME|FILE", conflicts_with = "profile")]
    name: Option<String>,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(mut self) -> Result<()> {
        self.profile.profile = self.profile.profile.take().or(self.name);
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
