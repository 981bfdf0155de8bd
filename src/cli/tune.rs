use std::path::PathBuf;

use super::args::ProfileArgs;
use super::{one_line, say, say_rows};
use crate::tools::calibrate::Destination;
use crate::tools::report::tuning_page;
use crate::tools::tune::{Tuner, Tuning};
use crate::{Result, text};

/// Finds the mixes of light and the flash that give the most white at a wanted gamut
///
/// Each emitter gets a level in each sub-frame, within its strings' limits. All of sRGB that the rig
/// reached stays within reach, unless --gamut is given for slow filterless glass. A profile file is changed in place, after a backup; a built-in
/// profile NAME gives NAME-tuned.toml. A page beside it charts white against gamut. Needs no
/// hardware.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux tune -p rgbw-5 --gamut 97 -o bright.toml")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
    /// The share of Pointer's surface colours to be shown within about ΔE00 1, in percent. Unset: as
    /// many as now, up to 97
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    gamut: Option<f64>,
    /// Writes a profile that extends the chosen one to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().trim_end_matches('%').parse::<f64>().ok();
    number
        .filter(|n| (1.5..=100.0).contains(n))
        .map(|n| n / 100.0)
        .ok_or("give a percentage up to 100, such as 97")
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.installed().unwrap_or_else(|| self.profile.load())?;
        let destination = Destination::new(&profile, self.output.as_deref(), "tuned")?;
        let tuner = Tuner::search(&profile, self.gamut)?;
        let best = tuner.best()?;
        let row = |name: String, tuning: &Tuning| {
            let (white, gamut, flash) =
                (tuning.white, 100.0 * tuning.gamut, tuner.flash_of(tuning));
            (
                name,
                format!(
                    "{white:6.1} cd/m², {gamut:5.1}% of Pointer's colours, flash {flash:.2} ms"
                ),
            )
        };
        let curve = tuner.curve.iter().map(|tuning| row(String::new(), tuning));
        let rows = [row("before".into(), &tuner.before)].into_iter().chain(curve);
        say_rows("", &rows.chain([row("chosen".into(), &best)]).collect::<Vec<_>>());
        if best == tuner.before {
            say("no brighter light has that gamut, so the light stays as it is");
        }
        let keys = tuner.keys(&best)?;
        let (tuned, backup) = destination.write(&keys, &self.profile.set)?;
        super::calibrate::say_written(&destination, backup);
        let page = destination.path.with_extension("html");
        text::write_atomically(&page, &tuning_page(&tuner, &best, &tuned)?)?;
        say(one_line(&format!("see {}", page.display())));
        Ok(())
    }
}
