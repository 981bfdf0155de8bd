use super::{say, say_rows};
use crate::Result;
use crate::profile::{BUILT_IN, Profile, built_in};

/// Lists the built-in profiles, or prints one as TOML
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux profiles st7789 > my-screen.toml")]
pub struct Args {
    /// The profile to print
    name: Option<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        if let Some(name) = self.name {
            return built_in(&name).map(|text| say(text.trim_end()));
        }
        let row = |&(name, _): &(&'static str, &str)| {
            Ok((name, Profile::load(name, &[""; 0])?.description))
        };
        say_rows("", &BUILT_IN.iter().map(row).collect::<Result<Vec<_>>>()?);
        Ok(())
    }
}
