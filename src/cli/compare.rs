use super::args::{DEFAULT_RIG, ImageArgs, OutputArgs};
use super::{say, say_rows};
use crate::Result;
use crate::color::{self, DIES, Method, black_body};
use crate::frame::{Cells, PictureBuf, Size};
use crate::profile::Profile;
use crate::source::{self, Target};
use crate::tools::report::{Entry, Folder, Reference, compare_page};

/// The picture is shrunk to this many pixels along its longer side.
const LONGEST_SIDE: usize = 400;

const WARM_KELVIN: f64 = 3000.0;

/// A way to drive a rig: its label, and the keys that choose it.
type Way = (&'static str, &'static [&'static str]);

const WAYS: [Way; 7] = [
    ("direct", &["color.method=direct", "color.white=min", "backlight.adaptive=false"]),
    ("subtract", &["color.method=subtract", "color.white=min", "backlight.adaptive=false"]),
    ("boost", &["color.method=boost", "color.arrange=repeat", "backlight.adaptive=false"]),
    ("boost, split", &["color.method=boost", "color.arrange=split", "backlight.adaptive=false"]),
    ("pair", &["color.method=pair", "color.white=min", "backlight.adaptive=false"]),
    ("exact", &["color.method=exact", "color.white=min", "backlight.adaptive=false"]),
    ("exact, adaptive", &["color.method=exact", "color.white=min", "backlight.adaptive=true"]),
];

/// With no -p: each rig, and the ways worth showing on it.
const TOUR: [(&str, &[&str]); 8] = [
    ("rgbw", &["subtract", "boost", "pair", "exact", "exact, adaptive"]),
    ("rgbw-5", &["boost", "boost, split", "exact", "exact, adaptive"]),
    ("rgbw-6", &["exact"]),
    ("lamp-cy", &["exact"]),
    ("lamp-cym", &["exact"]),
    ("fsc-rgb", &["exact"]),
    ("fsc-rgbw", &["exact", "exact, adaptive"]),
    ("sk6812-rgbw", &["subtract", "exact"]),
];

/// Puts rigs and methods side by side on one page, compare.html
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux compare photo.jpg\n  primux compare photo.jpg -p rgbw-5 -p my-rig.toml --set color.input=bt2020"
)]
pub struct Args {
    #[command(flatten)]
    image: ImageArgs,
    /// A rig to show with every method that it can do; may be repeated. Default: the built-in rigs
    #[arg(short, long, value_name = "NAME|FILE")]
    profile: Vec<String>,
    /// Overrides one key of every rig
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let first =
            Profile::load(self.profile.first().map_or(DEFAULT_RIG, String::as_str), &self.set)?;
        let original = self.image.picture(&first)?;
        let by_columns = [shrink(&original, 1)?, shrink(&original, 2)?];
        let all = WAYS.map(|(label, _)| label);
        let chosen = self.profile.iter().map(|name| (name.as_str(), &all[..]));
        let mut entries = Vec::new();
        for (name, labels) in if self.profile.is_empty() { TOUR.to_vec() } else { chosen.collect() }
        {
            // A mistake in the profile is an error; a method that does not suit it is left out.
            let rig = Profile::load(name, &self.set)?;
            rig.converter()?;
            let suits = |label: &str| {
                labels.contains(&label)
                    && (!label.contains("split") || rig.timing.subframes.len() > 1)
            };
            for (label, keys) in WAYS.into_iter().filter(|(label, _)| suits(label)) {
                let keys: Vec<_> =
                    self.set.iter().map(String::as_str).chain(keys.iter().copied()).collect();
                let profile = Profile::load(name, &keys)?;
                let picture = &by_columns[profile.color.source_columns() - 1];
                let entry = match profile.panel.matrix() {
                    Some(_) => Entry::simulated(format!("{name}: {label}"), profile, &original),
                    None => Entry::new(format!("{name}: {label}"), profile, picture),
                };
                entries.extend(entry.inspect_err(|e| log::debug!("{name} cannot do {label}: {e}")));
            }
            entries.extend(with_warm_die(&rig, &original)?);
        }
        let input = Reference::new(&first, by_columns[first.color.source_columns() - 1].view(), 0);
        let folder = Folder::create(&self.output.folder)?;
        folder.write_bytes(
            "compare.html",
            compare_page(&self.image.name(&first), &input, &entries)?,
        )?;
        let line = |e: &Entry| {
            format!("mean ΔE00 {:5.2}, white {:4.0} cd/m², {:.2} W", e.mean_error, e.white, e.watts)
        };
        say_rows("", &entries.iter().map(|entry| (&entry.label, line(entry))).collect::<Vec<_>>());
        say(format_args!(
            "see {}",
            super::one_line(&folder.path("compare.html").to_string_lossy())
        ));
        Ok(())
    }
}

/// For RGBW LEDs: `subtract` and `exact` as they would be if the W die were warm.
fn with_warm_die(rig: &Profile, picture: &PictureBuf) -> Result<Vec<Entry>> {
    let optics = rig.optical_model()?;
    if optics.dies.is_none() || optics.cells != Cells::Rgbw {
        return Ok(Vec::new());
    }
    let warm = black_body(WARM_KELVIN).map(|value| value * optics.emitters[0].through[3][1]);
    let entry = |method: Method| {
        let mut profile = rig.clone();
        profile.optics.entry(DIES.into()).or_default().w = Some(warm);
        profile.color = color::Settings { method, input: rig.color.input, ..Default::default() };
        Entry::simulated(
            format!("{}, W at {WARM_KELVIN} K: {method}", rig.name()),
            profile,
            picture,
        )
    };
    [Method::Subtract, Method::Exact].into_iter().map(entry).collect()
}

fn shrink(picture: &PictureBuf, columns: usize) -> Result<PictureBuf> {
    let Size { width, height } = picture.size;
    let side = |side: usize| (side * LONGEST_SIDE / width.max(height).max(LONGEST_SIDE)).max(1);
    let target = Target {
        size: Size::new(side(width), side(height)),
        columns,
        quarter_turns: 0,
        frame_rate: 60.0,
    };
    source::stretched(picture, target)
}
