use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;

use serde_json::json;

use super::args::{OutputArgs, ProfileArgs};
use super::simulate::write_run;
use crate::sim::{Seen, Twin, read_recording};
use crate::tools::report::{Folder, Run, Study};
use crate::{Error, Result};

/// A frame with fewer flashes replaces a whole one only after so many like it.
const PATIENCE: usize = 30;
const MOST_FLASHES: usize = 100_000;

/// Plays bus traffic that a real kernel recorded into the virtual rig
///
/// Writes the files of `simulate` for the last whole frame in the recording.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux replay bus.log -p st7789 -o out")]
pub struct Args {
    /// The kernel lab's recording
    log: PathBuf,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.load()?;
        // A recorded scan takes no time, so the liquid crystal must take none either.
        let mut hardware = profile.clone();
        hardware.panel.response_us = 0.0;
        let (mut twin, optics) = (Twin::new(&hardware)?, profile.optical_model()?);
        let (mut best, mut passed_over, mut flashes, mut end): (Option<Seen>, _, _, _) =
            (None, 0, Vec::new(), Default::default());
        let file = File::open(&self.log)
            .map_err(|e| Error::input(format!("cannot read it: {e}; check the path")).caused_by(e));
        let read = read_recording(
            BufReader::new(file.map_err(|e| e.about(self.log.display()))?),
            |event| {
                twin.feed(event);
                end = event.at;
                let Some(seen) = twin.take_frame() else { return };
                for &s in seen.order.iter().take(MOST_FLASHES - flashes.len()) {
                    let lit = optics
                        .emitters
                        .iter()
                        .zip(seen.frame.light[s])
                        .filter(|(_, share)| *share > 0.0);
                    flashes.push(lit.map(|(emitter, _)| emitter.name.as_str()).collect::<Vec<_>>());
                }
                passed_over += 1;
                if best.as_ref().is_none_or(|best| {
                    seen.order.len() >= best.order.len() || passed_over > PATIENCE
                }) {
                    best = Some(seen);
                    passed_over = 0;
                }
            },
        );
        read.map_err(|e| e.about(self.log.display()))?;
        let seen = best.unwrap_or_else(|| twin.unlit_frame(end));
        let study = Study::seen(&seen, optics.clone(), profile.converter()?.white());
        let (input_name, drive) = ("A recording", seen.drives.first());
        let run = Run {
            profile: &profile,
            input_name,
            input: None,
            errors: None,
            study: &study,
            uncompensated: None,
            drive,
            twin: &twin,
            video: &[],
        };
        write_run(&Folder::create(&self.output.folder)?, &run, &seen, json!({ "flashes": flashes }))
    }
}
