use std::io::{IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};

use super::args::{ImageArgs, OutputArgs, ProfileArgs};
use super::interrupt::until_signal;
use super::say;
use crate::profile::Profile;
use crate::service::Signals;
use crate::sim::{CellModel, Conditions, Inversion, Seen, Simulation, VirtualRig, write_vcd};
use crate::source::{Context, Kind, Pattern};
use crate::tools::report::{Folder, Point, Reference, Run, Study, simulation_page, uncompensated};
use crate::{Error, Result};

/// What a first run shows.
const TOUR: [&str; 3] = ["color.input=bt2020", "source.kind=pattern", "source.pattern=surfaces"];

/// Runs the driver against the virtual rig
///
/// A video is played to its end, or until Ctrl-C. Writes report.html, perceived.png, cells.npy, frame.json and bus.vcd from what the virtual chips
/// decoded. With no IMAGE it shows the test card; with no -p it uses rgbw-5. With neither, nor any
/// --set, it shows colours beyond sRGB, which need that rig's extra sub-frames.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  primux simulate photo.jpg -p rgbw-5-spi -o out\n  \
    ffmpeg -i film.mp4 -pix_fmt yuv420p -f yuv4mpegpipe - | primux simulate -")]
pub struct Args {
    #[command(flatten)]
    image: ImageArgs,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Builds the virtual rig from this profile instead, to see what a wrong profile does to it
    #[arg(long, value_name = "NAME|FILE")]
    hardware: Option<String>,
    /// How the virtual cells follow their codes
    #[arg(long, value_enum, default_value_t)]
    cell: CellModel,
    /// Exits with 1 if the virtual rig finds a fault
    #[arg(long)]
    strict: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut profile = self.profile.load()?;
        if self.profile.profile.is_none() && self.profile.set.is_empty() && self.image.is_unset() {
            profile = Profile::load(profile.name(), &TOUR)?;
        }
        if matches!(profile.source.kind, Kind::Kms | Kind::Ring) {
            profile.source.kind = Kind::Pattern;
            profile.source.pattern = Pattern::Card;
        }
        self.image.steer(&mut profile)?;
        let hardware = self
            .hardware
            .as_ref()
            .map_or(Ok(profile.clone()), |name| Profile::load(name, &[""; 0]))?;
        // Before the source starts a thread. A picture gives them back.
        let signals = Signals::catch()?;
        let source = self.image.open(&profile, &Context::default())?;
        let is_video = source.is_video();
        let source = if is_video {
            until_signal(source, signals)
        } else {
            signals.release();
            source
        };
        let rig =
            VirtualRig::under(&hardware, Conditions { cell: self.cell, ..Conditions::default() })?;
        let mut simulation = Simulation::on(rig, &profile, source)?;
        let (optics, mut video) = (hardware.optical_model()?, Vec::new());
        let seen = if is_video {
            let white = simulation.runtime.converter().white();
            let seen = simulation.video(|seen, inputs| {
                video.push(Point::new(
                    seen,
                    &profile,
                    &optics,
                    white,
                    inputs.iter().map(|input| input.view()),
                ));
                show_progress(video.len(), false);
            });
            show_progress(video.len(), true);
            seen?
        } else {
            simulation.still()?
        };
        let runtime = &simulation.runtime;
        let input =
            Reference::new(&profile, runtime.source().picture(), profile.target().quarter_turns);
        let study = Study::seen(&seen, optics, simulation.white());
        let uncompensated = uncompensated(&profile, runtime.source().picture())?;
        let counters = runtime.counters();
        let [late, overrun, dropped] =
            [&counters.late, &counters.overruns, &counters.dropped].map(|n| n.load(Relaxed));
        let virtual_rig = simulation.stop();
        let (observer, errors) = (virtual_rig.look(), study.errors(&input));

        let folder = Folder::create(&self.output.folder)?;
        let roles = profile.pins()?.into_iter().filter(|pin| pin.signal.is_none());
        let roles = roles.map(|pin| (pin.gpio, role(&pin.key))).collect();
        folder.write("bus.vcd", |file| write_vcd(file, &observer.trace, &roles))?;
        let (input_name, twin) = (&self.image.name(&profile), &observer.twin);
        let (input, errors, drive) = (Some(&input), errors.as_ref(), seen.drives.first());
        let run = Run {
            profile: &profile,
            input_name,
            input,
            errors,
            study: &study,
            uncompensated: uncompensated.as_deref(),
            drive,
            twin,
            video: &video,
        };
        write_run(
            &folder,
            &run,
            &seen,
            json!({ "frames": video.len().max(1), "late_subframes": late, "overrun_subframes": overrun, "dropped_subframes": dropped }),
        )?;
        match twin.faults.0.keys().map(|fault| fault.name()).collect::<Vec<_>>().join(", ") {
            faults if self.strict && !faults.is_empty() => {
                Err(Error::failure(format!("the virtual rig found faults: {faults}")))
            }
            _ => Ok(()),
        }
    }
}

/// The last telling part of a pin's key.
fn role(key: &str) -> String {
    key.rsplit('.').find(|&part| part != "line").unwrap_or_default().into()
}

fn show_progress(frames: usize, done: bool) {
    let mut out = std::io::stderr();
    let _ = match (out.is_terminal(), done) {
        (true, _) => write!(out, "\r{frames} frames{}", if done { "\n" } else { "" }),
        (false, _) if done || frames.is_multiple_of(100) => writeln!(out, "{frames} frames"),
        _ => Ok(()),
    };
}

/// Writes what a virtual rig saw, and sums it up. frame.json also gets the keys of `more`.
pub fn write_run(folder: &Folder, run: &Run, seen: &Seen, mut more: Value) -> Result<()> {
    let (study, faults) = (run.study, run.twin.faults.lines());
    more["faults"] = json!(faults);
    if let Some(tearing) = run.twin.tearing() {
        more["tearing"] = json!(tearing);
    }
    more["dark_at_end"] = json!(run.twin.is_dark());
    if let Some(errors) = run.errors {
        more["delta_e"] = json!({ "mean": errors.mean, "max": errors.max });
    }
    if let Some(drive) = run.drive {
        let Inversion { line_swing, flicker } = Inversion::of(drive);
        more["zigzag"] = json!({ "line_swing": line_swing, "flicker": flicker });
        let lines: Vec<u8> =
            seen.drives.iter().flat_map(|drive| drive.lines.iter().copied()).collect();
        folder.write_npy(
            "lines.npy",
            &[seen.drives.len(), drive.size.height, drive.size.width + 1],
            &lines,
        )?;
    }
    folder.write_frame(
        (run.profile, &study.optics),
        (&study.frame, study.white),
        |i| study.perceived(i),
        more,
    )?;
    folder.write_bytes("report.html", simulation_page(run)?)?;
    faults.iter().for_each(|fault| log::warn!("{fault}"));
    let error =
        run.errors.map_or(String::new(), |errors| format!("mean ΔE00 {:.2}, ", errors.mean));
    let optics = if run.profile.is_modelled() { "modelled optics, " } else { "" };
    say(format_args!(
        "{error}white {:.0} cd/m², {:.2} W ({optics}{} kernels)",
        study.white,
        study.watts(),
        crate::simd::isa()
    ));
    if let Some(note) = run.idle_note() {
        say(note);
    }
    say(format_args!("see {}", super::one_line(&folder.path("report.html").to_string_lossy())));
    Ok(())
}
