//! The desktop user's two files: the compositor's environment, and the link that enables the unit.

use std::path::Path;
use std::{fs, io};

use crate::{Error, Result, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Use {
    /// The panel is the only screen, and the compositor keeps off every card
    Only,
    /// The panel is a second monitor
    Extra,
    /// The panel shows what the monitor does
    Mirror,
    /// Undoes the others
    Off,
}

impl Use {
    /// wlroots's headless back end has one output.
    fn backends(self) -> Option<&'static str> {
        match self {
            Self::Only => Some("headless,libinput"),
            Self::Extra => Some("drm,headless,libinput"),
            Self::Mirror | Self::Off => None,
        }
    }
}

/// Sets up `wanted` under the user's `config` folder, for the service or an `instance` of it, and says
/// what it did.
pub fn set_up(config: &Path, instance: Option<&str>, wanted: Use) -> Result<Vec<String>> {
    let (own, at) = instance.map_or((String::new(), ""), |name| (format!("@{name}"), "@"));
    let unit = format!("primux-wayland{own}.service");
    let environment = config.join(format!("labwc/environment.d/primux{own}.env"));
    let link = config.join("systemd/user/default.target.wants").join(&unit);
    let mut said = Vec::new();
    for path in [&environment, &link] {
        match fs::remove_file(path) {
            Err(e) if e.kind() != io::ErrorKind::NotFound => return Err(unwritable(path, e)),
            removed => said.extend(
                removed
                    .ok()
                    .filter(|()| wanted == Use::Off)
                    .map(|()| format!("removed {}", path.display())),
            ),
        }
    }
    let make_folder = |path: &Path| path.parent().map_or(Ok(()), fs::create_dir_all);
    if let Some(backends) = wanted.backends() {
        make_folder(&environment).map_err(|e| unwritable(&environment, e))?;
        text::write_atomically(
            &environment,
            format!("# Written by `primux wayland --setup`.\nWLR_BACKENDS={backends}\n"),
        )?;
        said.push(format!(
            "wrote {}; start a compositor other than labwc with WLR_BACKENDS={backends}",
            environment.display()
        ));
    }
    if wanted != Use::Off {
        let file = format!("/usr/lib/systemd/user/primux-wayland{at}.service");
        make_folder(&link)
            .and_then(|()| std::os::unix::fs::symlink(file, &link))
            .map_err(|e| unwritable(&link, e))?;
        said.push(format!(
            "enabled {unit}. The profile needs source.kind = \"ring\", and you the group primux"
        ));
    }
    if wanted == Use::Extra {
        said.push(touch_advice("HEADLESS-1"));
    }
    said.push("It takes effect when the Pi is restarted.".into());
    Ok(said)
}

/// A compositor spreads a touch screen over all its outputs, and no protocol lets a client say
/// otherwise.
pub(super) fn touch_advice(output: &str) -> String {
    format!(
        "for touch, map it to {output}: <touch deviceName=\"primux touch\" \
         mapToOutput=\"{output}\"/> in labwc's rc.xml, or `input type:touch map_to_output \
         {output}` in sway"
    )
}

fn unwritable(path: &Path, e: io::Error) -> Error {
    Error::failure(format!("cannot write {}: {e}", path.display())).caused_by(e)
}
