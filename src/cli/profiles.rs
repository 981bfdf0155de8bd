use std::io::IsTerminal;

use super::{say, say_rows};
use crate::Result;
use crate::profile::{GROUPS, Profile, built_in};

/// Lists the built-in profiles, finds some by a word, or prints one as TOML
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux profiles waveshare 3.5\n  primux profiles st7789 > my-screen.toml"
)]
pub struct Args {
    /// The name of the profile to print; or words that a name, a description or a controller must have
    #[arg(value_name = "NAME|WORD")]
    words: Vec<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (named, words) = (built_in(&self.words.join("-")), self.words.join(" ").to_lowercase());
        if let (Ok(text), 1) = (&named, self.words.len()) {
            say(text.trim_end());
            // A controller's name is also the word by which its boards are found.
            let all = GROUPS.iter().flat_map(|(_, profiles)| *profiles);
            let rows = matching(all.filter(|(name, _)| *name != words), &words)?;
            if !rows.is_empty() {
                let names: Vec<_> = rows.iter().map(|(name, _)| *name).collect();
                log::info!("other profiles that match {words}: {}", names.join(", "));
            }
            return Ok(());
        }
        let mut found = 0;
        for (heading, profiles) in GROUPS {
            let rows = matching(profiles.iter(), &words)?;
            // A script gets nothing but the rows.
            if !rows.is_empty() && std::io::stdout().is_terminal() {
                say(format_args!("{}{heading}:", if found > 0 { "\n" } else { "" }));
            }
            found += rows.len();
            say_rows("", &rows);
        }
        if found == 0 { named.map(drop) } else { Ok(()) }
    }
}

/// The name and description of each of `profiles` that has all of `words`.
fn matching<'a>(
    profiles: impl Iterator<Item = &'a (&'a str, &'a str)>,
    words: &str,
) -> Result<Vec<(&'a str, String)>> {
    let mut rows = Vec::new();
    for (name, _) in profiles {
        let profile = Profile::load(name, &[""; 0])?;
        let about =
            format!("{name} {} {}", profile.description, controller_of(&profile)?).to_lowercase();
        if words.split_whitespace().all(|word| about.contains(word)) {
            rows.push((*name, profile.description));
        }
    }
    Ok(rows)
}

/// The name of the last profile before `dbi` that it is built on.
fn controller_of(profile: &Profile) -> Result<String> {
    match profile.extends.as_deref().filter(|&base| base != "dbi") {
        Some(base) => controller_of(&Profile::load(base, &[""; 0])?),
        None => Ok(profile.name().into()),
    }
}
