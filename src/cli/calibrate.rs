mod dispread;
mod keyboard;

use std::path::{Path, PathBuf};

use self::keyboard::Keyboard;
use super::args::{BusArgs, ProfileArgs, warn_of_keys};
use super::{one_line, say};
use crate::color::Method;
use crate::profile::Profile;
use crate::service::{Signal, Signals, Wiring};
use crate::tools::calibrate::{
    Chromaticity, Destination, Fit, Keys, Lightbox, Measured, NOISE, Patches, Readings, Times,
    argyll, dies_from_datasheets, from_datasheets, implausible, keep_aside, parse_typed, solve,
};
use crate::{Error, Result, text};

/// Places the flash for measuring cells of which nothing is known.
const FIRST_GUESS_MS: f64 = 3.0;

/// Measures a rig's optics and cell curves into its profile
///
/// Shows each emitter through each cell, then a ramp for each cell, and asks for a reading of each.
/// Slow cells then get stripes at three heights, whose colours give the cells' two times.
/// A run that is interrupted goes on where it stopped. A profile file is changed in place, after a
/// backup; a built-in profile NAME gives NAME-calibrated.toml.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sudo primux calibrate -p my-rig.toml\n  sudo primux calibrate -p my-rig.toml --dispread\n  \
    primux calibrate -p my-rig.toml --readings measured.ti3\n  \
    primux calibrate -p rgbw-5 --datasheet cyan=0.08,0.50 --datasheet yellow=0.57,0.43"
)]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
    /// Writes a profile that extends the chosen one to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Takes readings from a file, and drives no hardware: a .ti3 or CSV file of any patches that says
    /// what was shown, or readings of those of --list
    #[arg(long, value_name = "FILE", group = "way")]
    readings: Option<PathBuf>,
    /// With no instrument: the CIE 1931 chromaticity, and perhaps cd/m², of an emitter, of a cell
    /// (r, g, b, w) or of `all` cells together; may be repeated. A colour temperature can stand
    /// for x,y, as in w=3000K
    #[arg(long, value_name = "NAME=x,y[,Y]", group = "way")]
    datasheet: Vec<Chromaticity>,
    /// Prints the patches as a CSV file to fill in
    #[arg(long, group = "way")]
    list: bool,
    /// Prints the patches as a .ti1 file, for ArgyllCMS
    #[arg(long, group = "way", conflicts_with = "response")]
    ti1: bool,
    /// Has ArgyllCMS's dispread read every patch. Options for it go after `--`
    #[arg(long, group = "way", conflicts_with = "response")]
    dispread: bool,
    /// Options for dispread, such as `-y r`
    #[arg(last = true, value_name = "OPTION", requires = "dispread")]
    options: Vec<String>,
    /// What dispread runs for each patch: a socket, and then the colour
    #[arg(long, hide = true, num_args = 4.., group = "way")]
    send: Vec<String>,
    /// Shows one patch, by name or number, until Enter is pressed or standard input ends
    #[arg(long, value_name = "PATCH", group = "way")]
    show: Option<String>,
    /// Measures only the two times of slow cells, at three heights on the screen
    #[arg(long, conflicts_with = "datasheet")]
    response: bool,
    /// Calibrates touch and not colour: shows five crosses to tap, and writes input.touch_matrix
    #[arg(long, group = "way")]
    touch: bool,
    /// Typed readings are Y x y, not X Y Z
    #[arg(long)]
    yxy: bool,
    #[command(flatten)]
    bus: BusArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        if self.touch {
            let profile = self.profile.required()?;
            let destination = Destination::new(&profile, self.output.as_deref(), "calibrated")?;
            let keys = super::calibrate_touch::measure(&profile, self.bus.bus()?)?;
            say_written(&destination, destination.write(&keys, &self.profile.set)?.1);
            return Ok(());
        }
        if let Some((socket, colour)) = self.send.split_first() {
            return dispread::send(Path::new(socket), colour);
        }
        let (profile, patches) = self.patches()?;
        let destination = Destination::new(&profile, self.output.as_deref(), "calibrated")?;
        let store = |keys: Keys| self.store(&profile, keys, &destination);
        let solve = |readings: &Readings| self.solve(&profile, &patches, readings, &destination);
        let take = |text: &str| match Measured::parse(text, &patches)? {
            Measured::OurPatches(readings) => solve(&readings),
            Measured::Samples(samples) => {
                let fit = Fit::new(&patches, &samples, profile.optical_model().ok().as_ref())?;
                say(&fit);
                fit.calibration.keys(&profile)
            }
        };
        if self.list {
            say(Readings::none(&patches).to_csv(&patches).trim_end());
            Ok(())
        } else if self.ti1 {
            say(argyll::ti1(&patches));
            Ok(())
        } else if self.dispread {
            let signals = Signals::catch()?;
            let ti3 = dispread::measure(
                &mut self.lightbox(&profile)?,
                &patches,
                &self.options,
                &signals,
            )?;
            let kept = destination.path.with_extension("ti3");
            kept.exists().then(|| keep_aside(&kept)).transpose()?;
            text::write_atomically(&kept, &ti3)?;
            say(one_line(&format!("the readings are in {}", kept.display())));
            store(take(&ti3).map_err(|e| e.about(kept.display()))?)
        } else if let Some(name) = &self.show {
            let patch = &patches.all[patches.find(name)?];
            let (keyboard, mut lightbox) = (Keyboard::open()?, self.lightbox(&profile)?);
            lightbox.show(patch)?;
            let _ = keyboard.ask(&format!("showing {}; Enter ends", patch.name));
            lightbox.check()
        } else if !self.datasheet.is_empty() {
            let calibration = match patches.has_dies {
                true => dies_from_datasheets(&profile, &self.datasheet),
                false => from_datasheets(&patches, &self.datasheet),
            };
            store(calibration?.keys(&profile)?)
        } else if let Some(path) = &self.readings {
            store(take(&text::read_ascii(path)?).map_err(|e| e.about(path.display()))?)
        } else {
            let progress =
                destination.progress(if self.response { "response" } else { "readings" });
            let readings = self.measure(&profile, &patches, &progress)?;
            let hint = |e| {
                Error::input(format!(
                    "{e}\nEmpty those rows of {}, and run this again.",
                    progress.display()
                ))
                .caused_by(e)
            };
            store(solve(&readings).map_err(hint)?)?;
            // The next run starts afresh.
            say(one_line(&format!("the readings are in {}", keep_aside(&progress)?.display())));
            std::fs::remove_file(&progress).map_err(|e| {
                Error::failure(format!("cannot remove {}: {e}", progress.display())).caused_by(e)
            })
        }
    }

    fn store(&self, profile: &Profile, mut keys: Keys, destination: &Destination) -> Result<()> {
        // It is the method of a screen that nobody has measured. The others were chosen.
        let turns_exact = profile.color.method == Method::Direct;
        if turns_exact {
            keys.set(&["color", "method"], "exact");
        }
        let (calibrated, backup) = destination.write(&keys, &self.profile.set)?;
        say_written(destination, backup);
        if turns_exact {
            say("its color.method is now `exact`, since `direct` takes no notice of a calibration");
        }
        warn_of_keys(&calibrated);
        Ok(())
    }

    /// The profile to measure by, and its patches.
    fn patches(&self) -> Result<(Profile, Patches)> {
        let mut profile = self.profile.required()?;
        if !self.response {
            return Patches::of(&profile).map(|patches| (profile, patches));
        }
        if !profile.panel.is_slow() {
            profile.panel.lighter_ms = Some(FIRST_GUESS_MS);
        }
        if !profile.solves_for_cells() {
            return Err(Error::input(
                "--response needs several sub-frames on a video link, and the `exact` method; \
                 elsewhere, set panel.response_us from the datasheet",
            ));
        }
        Patches::of(&profile).map(|patches| (profile, patches.only_response()))
    }

    /// The keys that `readings` give.
    fn solve(
        &self,
        profile: &Profile,
        patches: &Patches,
        readings: &Readings,
        to: &Destination,
    ) -> Result<Keys> {
        let mut keys = match self.response {
            true => Keys::default(),
            false => {
                solve(patches, readings, profile.optical_model().ok().as_ref())?.keys(profile)?
            }
        };
        if patches.timing.is_some() {
            let optics = match self.response {
                true => profile.optical_model()?,
                false => to.preview(&keys, &self.profile.set)?.0.optical_model()?,
            };
            match Times::fit(patches, readings, &optics)? {
                Some(times @ Times { lighter_ms, darker_ms, error }) => {
                    say(format_args!(
                        "the cells take {lighter_ms:.2} ms to get lighter and {darker_ms:.2} ms to \
                         get darker, which fits the readings at a mean ΔE00 of {error:.2}"
                    ));
                    times.add_to(&mut keys);
                }
                None if self.response => {
                    return Err(Error::input("it holds no reading of these patches"));
                }
                None => log::warn!(
                    "the cells' times stay as they were; `primux calibrate --response` measures them"
                ),
            }
        }
        Ok(keys)
    }

    fn lightbox(&self, profile: &Profile) -> Result<Lightbox> {
        let bus = self.bus.bus()?;
        if !self.bus.no_hardware {
            Wiring::of(profile).record(&self.bus.folders.folders());
        }
        Lightbox::open(profile, &*bus)
    }

    /// Asks for each reading that `progress` lacks, and saves it there at once.
    fn measure(&self, profile: &Profile, patches: &Patches, progress: &Path) -> Result<Readings> {
        let mut readings =
            if progress.exists() { read(progress, patches)? } else { Readings::none(patches) };
        let (keyboard, mut lightbox) = (Keyboard::open()?, self.lightbox(profile)?);
        let form = if self.yxy { "Y x y" } else { "X Y Z" };
        say(format_args!(
            "Let the rig warm up. Type each reading as {form}, in cd/m²; `b` goes back, `q` stops for now."
        ));
        while let Some(i) = readings.0.iter().position(Option::is_none) {
            lightbox.show(&patches.all[i])?;
            let place =
                if patches.all[i].height.is_some() { ", in the middle of the stripe" } else { "" };
            let answer = keyboard.ask(&format!(
                "{}/{} {}{place}",
                i + 1,
                patches.all.len(),
                patches.all[i].name
            ));
            lightbox.check()?;
            match answer.as_deref().map(str::trim) {
                Err(Signal::Suspend) => {
                    drop(lightbox);
                    Signals::suspend();
                    lightbox = self.lightbox(profile)?;
                }
                Err(_) | Ok("q") => {
                    return Err(Error::failure(format!(
                        "stopped at patch {}; run the same command to go on",
                        i + 1
                    )));
                }
                Ok("b") => readings.0[i.saturating_sub(1)] = None,
                Ok(line) => {
                    match parse_typed(line, self.yxy).map(|xyz| (xyz, implausible(xyz, NOISE))) {
                        Ok((xyz, None)) => readings.0[i] = Some(xyz),
                        Ok((_, Some(why))) => say(format_args!("That cannot be right: {why}.")),
                        Err(error) => say(error),
                    }
                }
            }
            text::write_atomically(progress, readings.to_csv(patches))?;
        }
        Ok(readings)
    }
}

pub fn say_written(destination: &Destination, backup: Option<PathBuf>) {
    let backup =
        backup.map_or(String::new(), |path| format!("; what it held is in {}", path.display()));
    say(one_line(&format!("wrote {}{backup}", destination.path.display())));
}

fn read(path: &Path, patches: &Patches) -> Result<Readings> {
    Readings::parse(&text::read_ascii(path)?, patches).map_err(|e| e.about(path.display()))
}
