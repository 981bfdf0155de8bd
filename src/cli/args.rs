//! Arguments that several commands share.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::de::{DeserializeOwned, IntoDeserializer};

use crate::bus::Bus;
use crate::bus::linux::{LinuxBus, RealClock};
use crate::frame::{PictureBuf, Size};
use crate::profile::Profile;
use crate::service::{Connection, Folders};
use crate::sim::VirtualBus;
use crate::source::{self, Context, Input, Kind, Pattern, RawLayout, Source};
use crate::{Error, Result};

/// The profile of the installed service.
pub const INSTALLED: &str = "/etc/primux/profile.toml";
const RUN_DIR: &str = "/run/primux";
const STATE_DIR: &str = "/var/lib/primux";
/// The rig of commands that need no hardware, where none is chosen.
pub const DEFAULT_RIG: &str = "rgbw-5";

#[derive(clap::Args, Clone)]
pub struct ProfileArgs {
    /// A built-in profile's name, or a profile file
    #[arg(short, long, value_name = "NAME|FILE")]
    pub profile: Option<String>,
    /// Overrides one key with a TOML value; a bare word is a string
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    #[command(flatten)]
    instance: Instance,
}

/// The global `--instance`. clap's `from_global` removes the value as it reads it, so only a command's
/// first group of arguments would get it.
#[derive(Clone)]
pub struct Instance(pub Option<String>);

impl clap::FromArgMatches for Instance {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.get_one("instance").cloned()))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl clap::Args for Instance {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}

/// It becomes part of a unit's name and of paths.
pub fn instance_name(text: &str) -> Result<String, &'static str> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    match is_plain && (1..=32).contains(&text.len()) && text != "profile" {
        true => Ok(text.into()),
        false => Err("use up to 32 letters, digits, - and _, and not the word `profile`"),
    }
}

/// Says it once, however often the same profile is loaded.
pub fn warn_of_keys(profile: &Profile) {
    static SAID: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let (warnings, Ok(mut said)) = (profile.warnings(), SAID.lock()) else { return };
    warnings
        .iter()
        .filter(|warning| !said.contains(warning))
        .for_each(|warning| log::warn!("{warning}"));
    *said = warnings;
}

impl ProfileArgs {
    /// The chosen profile, or else the default virtual rig.
    pub fn load(&self) -> Result<Profile> {
        self.named(self.profile.as_deref().unwrap_or(DEFAULT_RIG))
    }

    fn named(&self, name: &str) -> Result<Profile> {
        Profile::load(name, &self.set).inspect(warn_of_keys)
    }

    /// The chosen profile, or else the service's, if it has one.
    pub fn installed(&self) -> Option<Result<Profile>> {
        let own = self.instance.0.as_ref().map(|name| format!("/etc/primux/{name}.toml"));
        let main = Path::new(INSTALLED).exists().then_some(INSTALLED);
        self.profile.as_deref().or(own.as_deref()).or(main).map(|name| self.named(name))
    }

    /// For commands that drive pins, which must never guess the rig.
    pub fn required(&self) -> Result<Profile> {
        self.installed().unwrap_or_else(|| {
            Err(Error::input(format!("no profile is chosen; give one with -p, or write {INSTALLED}. `primux profiles` lists the built-in ones")))
        })
    }
}

#[derive(clap::Args)]
pub struct OutputArgs {
    /// The folder to write to
    #[arg(short = 'o', long = "output", value_name = "DIR", default_value = "primux-out")]
    pub folder: PathBuf,
}

#[derive(clap::Args)]
pub struct FolderArgs {
    /// The folder of the control socket and the frame rings
    #[arg(
        long,
        value_name = "DIR",
        global = true,
        env = "RUNTIME_DIRECTORY",
        default_value = RUN_DIR
    )]
    run_dir: PathBuf,
    /// The folder of what outlasts a restart
    #[arg(
        long,
        value_name = "DIR",
        global = true,
        env = "STATE_DIRECTORY",
        default_value = STATE_DIR
    )]
    state_dir: PathBuf,
    #[command(flatten)]
    instance: Instance,
}

impl FolderArgs {
    pub fn folders(&self) -> Folders {
        let own = |folder: &Path, usual: &str| match &self.instance.0 {
            Some(name) if folder == Path::new(usual) => format!("{usual}-{name}").into(),
            _ => folder.into(),
        };
        Folders { run: own(&self.run_dir, RUN_DIR), state: own(&self.state_dir, STATE_DIR) }
    }
}

#[derive(clap::Args)]
pub struct BusArgs {
    #[command(flatten)]
    pub folders: FolderArgs,
    /// Drives a virtual bus in real time, to try the command with no hardware
    #[arg(long = "virtual")]
    pub no_hardware: bool,
}

impl BusArgs {
    /// Refuses while the service has the rig.
    pub fn bus(&self) -> Result<Arc<dyn Bus>> {
        if Connection::open(&self.folders.folders().socket()).is_ok() {
            return Err(Error::failure(
                "primux is running already; stop it first with `sudo systemctl stop primux`",
            ));
        }
        Ok(match self.no_hardware {
            true => Arc::new(VirtualBus::unobserved(Arc::new(RealClock))),
            false => Arc::new(LinuxBus::default()),
        })
    }
}

#[derive(clap::Args, Clone)]
pub struct ImageArgs {
    /// A picture (PNG, JPEG, WebP, GIF, TIFF, BMP, PNM), a y4m video, or with --raw, raw pixels. `-`
    /// is standard input
    #[arg(value_name = "IMAGE")]
    pub image: Option<PathBuf>,
    /// A test pattern in place of IMAGE: card, bars, ramps, hues, checker, lines, white, red, …
    #[arg(long, value_parser = word::<Pattern>, conflicts_with = "image")]
    pattern: Option<Pattern>,
    /// IMAGE holds raw pixels of this size
    #[arg(long, value_name = "WxH", value_parser = size, requires = "image")]
    raw: Option<Size>,
    /// The raw pixels' format: DRM's code or name, or ffmpeg's name
    #[arg(long, default_value = "XR24", requires = "raw")]
    fourcc: String,
    /// Bytes from one raw row to the next
    #[arg(long, value_name = "N", requires = "raw")]
    pitch: Option<usize>,
    /// The raw pixels' DRM format modifier
    #[arg(long, value_name = "0x…", value_parser = modifier, default_value = "0", requires = "raw")]
    modifier: u64,
}

impl ImageArgs {
    pub fn is_unset(&self) -> bool {
        self.image.is_none() && self.pattern.is_none()
    }

    fn is_stdin(&self) -> bool {
        self.image.as_deref() == Some(Path::new("-"))
    }

    fn raw_layout(&self) -> Option<RawLayout> {
        let Self { fourcc, pitch, modifier, .. } = self.clone();
        self.raw.map(|size| RawLayout { size, fourcc, pitch, modifier })
    }

    /// The one picture that was named, or a video's first, at its own size; a pattern has the panel's.
    pub fn picture(&self, profile: &Profile) -> Result<PictureBuf> {
        let pattern =
            self.pattern.map(|pattern| Ok(source::pattern(pattern, profile.target().size)));
        let read = |path: &PathBuf| {
            Input::open(path)?.picture(self.raw_layout().as_ref(), profile.color.input.name())
        };
        (self.image.as_ref().map(read).or(pattern)).unwrap_or_else(|| {
            Err(Error::input("give an IMAGE file, or --pattern card for the test card"))
        })
    }

    /// Points the profile's source at what was named, if anything was.
    pub fn steer(&self, profile: &mut Profile) -> Result<()> {
        let settings = &mut profile.source;
        if let Some(pattern) = self.pattern {
            settings.kind = Kind::Pattern;
            settings.pattern = pattern;
        } else if self.is_stdin() {
            settings.kind = Kind::Stdin;
            if self.pitch.is_some() || self.modifier != 0 {
                return Err(Error::input(
                    "video on standard input is packed and linear; leave out --pitch and --modifier",
                ));
            }
            if let Some(size) = self.raw {
                settings.size = Some(size.to_string());
                settings.format = Some(self.fourcc.clone());
            }
        } else if self.image.is_some() {
            settings.kind = Kind::Image;
            settings.path = self.image.clone();
        }
        Ok(())
    }

    /// Opens the source of a profile that has been [steered](Self::steer).
    pub fn open(&self, profile: &Profile, context: &Context) -> Result<Box<dyn Source>> {
        match self.image.as_ref().filter(|_| !self.is_stdin()) {
            Some(path) => Input::open(path)?.source(
                self.raw_layout().as_ref(),
                &profile.source,
                profile.target(),
            ),
            None => source::open(&profile.source, profile.target(), context)
                .map_err(|e| profile.locate(e)),
        }
    }

    /// What a report calls it.
    pub fn name(&self, profile: &Profile) -> String {
        let path = self.image.as_ref().or(profile
            .source
            .path
            .as_ref()
            .filter(|_| profile.source.kind == Kind::Image));
        match (profile.source.kind, path.and_then(|path| path.file_name())) {
            (Kind::Stdin, _) => "The last frame of the video".into(),
            (_, Some(name)) => name.to_string_lossy().into(),
            (Kind::Pattern, _) if profile.source.pattern == Pattern::Surfaces => {
                "The most saturated colours of real surfaces (Pointer's), many of them beyond sRGB"
                    .into()
            }
            _ => "A test pattern".into(),
        }
    }
}

/// Parses one of a profile's words.
pub fn word<T: DeserializeOwned>(text: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(text.to_lowercase().into_deserializer())
}

fn size(text: &str) -> Result<Size, &'static str> {
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(w, h)| Some(Size::new(w.parse().ok()?, h.parse().ok()?)));
    sides.ok_or("write it like 1280x720")
}

fn modifier(text: &str) -> Result<u64, std::num::ParseIntError> {
    match text.to_lowercase().strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16),
        None => text.parse(),
    }
}
