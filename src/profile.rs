//! Profiles: TOML in, the other modules' checked settings out.
//!
//! A profile is built up in layers: the one that it extends, its own text, then `--set`. The merged
//! table is checked against the schema that the settings' types give, and only then turned into
//! them. Any error that carries a key is traced back to the layer and line that set it.

mod boot;
mod builtin;
mod doubts;
mod habits;
mod hardware;
mod idle;
mod init_file;
mod layers;
mod leds;
mod light;
mod machine;
mod optics;
mod pins;
mod schema;
mod service;
mod spi;
mod validate;

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use boot::{AMPLE_BUFSIZ, BootLines};
#[cfg(feature = "internals")]
pub use builtin::BUILT_IN;
pub use builtin::{GROUPS, built_in};
pub use habits::with_quotes;
use layers::Layers;
pub use optics::{Optics, REFERENCE_EMITTERS, reference_optics};
pub use schema::json_schema;
pub use service::{ServiceSettings, Thermal};
pub use spi::UNUSED_SELECT;

use crate::bus::Board;
use crate::bus::linux::{DRM_CLASS, DeviceTree};
use crate::{Error, Result, backlight, color, input, panel, sequencer, source};

/// The newest profile format that this build reads.
pub const VERSION: u32 = 1;

/// A primux profile: a panel, its backlight, and how to drive them.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    /// The profile format: 1. Every profile must have it.
    pub version: u32,
    /// The profile to start from: a built-in one's name, or a file relative to this one.
    pub extends: Option<String>,
    /// One line about the rig.
    pub description: String,
    pub board: Board,
    pub source: source::Settings,
    pub color: color::Settings,
    pub panel: panel::Settings,
    pub backlight: backlight::Settings,
    pub timing: sequencer::Settings,
    pub optics: BTreeMap<String, Optics>,
    pub input: input::Settings,
    pub thermal: Thermal,
    pub service: ServiceSettings,
    #[serde(skip)]
    layers: Layers,
}

impl Profile {
    /// Loads a built-in profile or a file, and applies each `key=value` of `overrides`.
    pub fn load(name_or_file: &str, overrides: &[impl AsRef<str>]) -> Result<Self> {
        Self::from_layers(Layers::open(name_or_file)?, overrides)
    }

    /// Reads a profile's text as if it were the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        Self::from_layers(Layers::from_text(text, path)?, &[""; 0])
    }

    fn from_layers(mut layers: Layers, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let mut table = layers.merge(overrides)?;
        let read = || {
            validate::against_schema(&mut table)?;
            let profile: Self = table.try_into().map_err(with_key_first)?;
            profile.completed(&layers)
        };
        let profile = read().map_err(|e| layers.locate(e))?;
        Ok(Self { layers, ..profile })
    }

    /// Fills in what follows from other keys, and checks all that does not depend on a bus.
    fn completed(mut self, layers: &Layers) -> Result<Self> {
        check_version(self.version.into())?;
        if self.extends.is_none()
            && self.backlight.strings.is_empty()
            && !layers.is_users("timing.subframes")
            && layers.is_users("version")
        {
            return Err(Error::key(
                "extends",
                "the profile starts from nothing, so it has no backlight and no controller set-up; \
                 add a line such as `extends = \"st7789\"` under the version (`primux profiles` lists \
                 them), or describe the whole rig, with [backlight.strings.white]",
            ));
        }
        let strings = self.backlight.strings.values_mut().filter_map(|s| s.emitter.as_mut());
        let names = self.timing.subframes.iter_mut().flatten().chain(strings);
        names.chain([&mut self.panel.cells]).for_each(|name| *name = name.trim().to_lowercase());
        if self.panel.link == panel::Link::Dbi {
            self.panel.dbi.load_script()?;
            self.follow_script(layers);
            self.keep_glass_in_place(layers)?;
        }
        if self.panel.link == panel::Link::Leds {
            self.complete_leds()?;
        }
        self.adapt_to_machine(&DeviceTree::default(), Path::new(DRM_CLASS));
        self.source.space = Some(self.color.input.name().into());
        if self.panel.link.flips() {
            self.source.own_connector = self.panel.scanout.connector.clone();
        }
        self.source.check()?;
        self.backlight.cut_into_bands()?;
        self.backlight.check()?;
        self.input.check()?;
        self.subframe_emitters()?;
        self.mix_levels()?;
        self.panel_config()?;
        Ok(self)
    }

    /// The built-in name or the path that it was loaded from.
    pub fn name(&self) -> &str {
        self.layers.name()
    }

    /// Adds the file and line to an error that carries a key.
    pub fn locate(&self, error: Error) -> Error {
        self.layers.locate(error)
    }
}

/// `toml` gives the key only in its message, last and in backquotes.
fn with_key_first(error: toml::de::Error) -> Error {
    Error::key(error.to_string().rsplit('`').nth(1).unwrap_or_default(), error.message())
}

fn check_version(version: i64) -> Result<()> {
    match version {
        1 => Ok(()),
        2.. => Err(Error::key(
            "version",
            format!(
                "format {version} is newer than this primux, which reads up to {VERSION}; \
             upgrade primux, or go back to the profile that this one worked with"
            ),
        )),
        _ => Err(Error::key(
            "version",
            format!(
                "a profile must say which format it is in; put `version = {VERSION}` on its \
             first line"
            ),
        )),
    }
}
