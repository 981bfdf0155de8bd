//! What the boot partition must hold for every screen that has been set up.

use super::block::{Block, Cmdline, Cut};
use super::change::{Change, read};
use super::{Setup, Steps};
use crate::bus::Interface;
use crate::bus::linux::{DRM_CLASS, connectors};
use crate::frame::Size;
use crate::profile::{AMPLE_BUFSIZ, BootLines, Profile, UNUSED_SELECT};
use crate::source::Kind;
use crate::tools::boot::{self, ConfigTxt, OVERLAYS, Rival};
use crate::{Error, Result};

const VIDEO: &str = "video=HDMI-A-1:";
/// The least that a console or a desktop can work in, on its longer and its shorter side.
const LEAST_MODE: [usize; 2] = [320, 240];

/// The smallest whole multiple of what the screen shows that is enough to work in. The kernel rounds
/// a mode's width to a multiple of 8.
pub fn headless_mode(profile: &Profile) -> Size {
    let turns = profile.panel.quarter_turns() + (profile.source.rotate / 90) as u8;
    let Size { width, height } = profile.panel.size().turned(turns % 4);
    let least =
        LEAST_MODE[0].div_ceil(width.max(height)).max(LEAST_MODE[1].div_ceil(width.min(height)));
    let times = (least..least + 2).find(|times| (width * times).is_multiple_of(8)).unwrap_or(least);
    Size::new((width * times).next_multiple_of(8), height * times)
}

impl Setup {
    /// With `profile` as this screen's, or with this screen gone.
    pub(super) fn boot_files(&self, profile: Option<Profile>) -> Result<Steps> {
        let folder = boot::folder(&self.root);
        let path = folder.join("config.txt");
        let needed = |path: &std::path::Path| {
            let missing = || {
                Error::input(format!("there is no {}; is this Raspberry Pi OS?", path.display()))
            };
            read(path)?.ok_or_else(missing)
        };
        let bytes = needed(&path)?;
        let cut = Cut::of(&bytes).map_err(|e| e.about(path.display()))?;
        let screens = self.screens(&cut.block, profile)?;
        let model = screens.first().map(|(_, profile)| profile.board.model());
        let model = model.unwrap_or_else(|| self.adapted(Profile::default()).board.model());
        let config = ConfigTxt::parse(&String::from_utf8_lossy(&cut.without()), model, &folder);
        let file = |key, usual| {
            format!(
                "{}{}",
                config.value("os_prefix").unwrap_or(""),
                config.value(key).unwrap_or(usual)
            )
        };
        let cmdline_path = folder.join(file("cmdline", "cmdline.txt"));
        let cmdline_bytes = needed(&cmdline_path)?;
        let cmdline = Cmdline::of(&cmdline_bytes, &cut.block.words)
            .map_err(|e| e.about(cmdline_path.display()))?;

        let mut steps = Steps::default();
        let wanted = together(&screens, &config)?;
        for (_, profile) in &screens {
            let warn = |Rival { setting, why, key }| {
                let or = key.map_or(String::new(), |key| format!(", or rewire and --set {key}"));
                format!("config.txt has `{}`, but {why}; put a # in front of it{or}", setting.text)
            };
            steps.warnings.extend(boot::rivals(&config, profile)?.into_iter().map(warn));
        }
        if screens.iter().any(|(_, profile)| profile.source.kind == Kind::Kms) {
            steps.warnings.extend(cmdline.moves_console().map(|word| {
                format!(
                    "cmdline.txt has `{word}`, which sends the console to a kernel driver's \
                     screen, where primux cannot capture it; take that word out"
                )
            }));
        }
        let headless = self.headless.or(cut.block.headless);
        let block = Block {
            headless,
            screens: screens.iter().map(|(name, _)| name.clone()).collect(),
            words: self.words(&wanted, &screens, &cmdline, &cut.block, headless),
            lines: lines(&wanted, &config, model.filters()[0]),
        };
        // First the overlays, so that config.txt never names one that is not there.
        for (name, compiled) in OVERLAYS {
            let path =
                folder.join(file("overlay_prefix", "overlays/")).join(format!("{name}.dtbo"));
            let is_used = wanted.own_overlays().any(|own| own == *name)
                || config.0.iter().any(|line| line.loads() == Some(name));
            let change = Change::to(&path, is_used.then(|| compiled.to_vec()))?;
            steps.changes.extend(change.map(|change| Change { backup: None, ..change }));
        }
        let new = if screens.is_empty() { cut.without() } else { cut.with(&block) };
        steps.changes.extend(Change::to(&path, Some(new))?);
        steps.changes.extend(Change::to(&cmdline_path, Some(cmdline.with(&block.words)))?);
        steps.changes.sort_by_key(|change| change.new.is_none());
        steps.needs_reboot = !steps.changes.is_empty();
        Ok(steps)
    }

    /// The screens of `block` that are still there, with this one put in or taken out.
    fn screens(&self, block: &Block, profile: Option<Profile>) -> Result<Vec<(String, Profile)>> {
        let mut screens =
            Vec::from_iter(profile.map(|profile| (self.screen().to_owned(), profile)));
        for name in block.screens.iter().filter(|name| *name != self.screen()) {
            let path = self.profile_path(name);
            if path.exists() {
                screens.push((
                    name.clone(),
                    self.adapted(Profile::load(&path.to_string_lossy(), &[""; 0])?),
                ));
            }
        }
        screens.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(screens)
    }

    fn words(
        &self,
        wanted: &BootLines,
        screens: &[(String, Profile)],
        cmdline: &Cmdline,
        old: &Block,
        headless: Option<bool>,
    ) -> Vec<String> {
        let has_room = cmdline
            .value("spidev.bufsiz=")
            .and_then(|bytes| bytes.parse().ok())
            .is_some_and(|bytes: usize| bytes >= AMPLE_BUFSIZ);
        let lacks = |word: &&String| {
            cmdline.value(word).as_deref() != Some("")
                && !(has_room && word.starts_with("spidev.bufsiz="))
        };
        let mut words: Vec<_> = wanted.cmdline.iter().filter(lacks).cloned().collect();
        let on_hdmi = |profile: &Profile| {
            profile.panel.link.flips() && profile.panel.scanout.interface == Interface::Hdmi
        };
        let captures = screens
            .iter()
            .map(|(_, profile)| profile)
            .find(|profile| profile.source.kind == Kind::Kms && !on_hdmi(profile));
        // An output that we have forced on says that it is connected.
        let was_forced = old.words.iter().any(|word| word.starts_with(VIDEO));
        let has_monitor = connectors(&self.path(DRM_CLASS))
            .iter()
            .any(|c| c.name.starts_with("HDMI") && c.is_connected());
        let is_headless =
            headless.unwrap_or(was_forced || !has_monitor) && cmdline.value(VIDEO).is_none();
        words.extend(
            captures
                .filter(|_| is_headless)
                .map(|profile| format!("{VIDEO}{}@60D", headless_mode(profile))),
        );
        words
    }
}

/// One set of lines for all of `screens`, which may share only a bus's clock and data.
fn together(screens: &[(String, Profile)], config: &ConfigTxt) -> Result<BootLines> {
    let mut all = BootLines::default();
    for (i, (name, profile)) in screens.iter().enumerate() {
        let pins = profile.pins()?;
        for (other_name, other) in &screens[..i] {
            for theirs in other.pins()? {
                let is_shared = |signal: Option<&str>| {
                    signal.is_some_and(|s| {
                        ["MOSI", "SCLK", "MISO", "I²C", UNUSED_SELECT].contains(&s)
                    })
                };
                let clash = pins.iter().find(|pin| {
                    pin.gpio == theirs.gpio
                        && !(is_shared(pin.signal) && is_shared(theirs.signal))
                        && !is_spare_select([pin.signal, theirs.signal])
                });
                if let Some(pin) = clash {
                    return Err(Error::input(format!(
                        "GPIO {} is {} of {name}.toml and {} of {other_name}.toml; move one with --set",
                        pin.gpio, pin.key, theirs.key
                    )));
                }
            }
        }
        let lines = boot::wanted(profile, config)?;
        let is_pwm = |line: &String| line.starts_with("dtoverlay=pwm");
        // The PWM overlay loads once. A second screen dims in software.
        let has_pwm = all.config.iter().any(is_pwm);
        let new: Vec<_> = lines
            .config
            .into_iter()
            .filter(|line| !(all.config.contains(line) || has_pwm && is_pwm(line)))
            .collect();
        all.config.extend(new);
        all.cmdline.extend(
            lines
                .cmdline
                .into_iter()
                .filter(|word| !all.cmdline.contains(word))
                .collect::<Vec<_>>(),
        );
    }
    if screens
        .iter()
        .flat_map(|(_, profile)| profile.spi_devices())
        .any(|device| (device.bus, device.select) == (0, 1))
    {
        all.config.iter_mut().for_each(|line| *line = line.replace("=spi0-1cs", "=spi0-2cs"));
    }
    // A base parameter must not follow an overlay, whose own it would seem to be.
    all.config.sort_by_key(|line| line != "dtparam=spi=on");
    Ok(all)
}

/// One screen's chip select is the one that the other leaves unused.
fn is_spare_select(signals: [Option<&str>; 2]) -> bool {
    signals.contains(&Some("CS")) && signals.contains(&Some(UNUSED_SELECT))
}

/// Those of `wanted` that `config` lacks. `filter` is this board's.
fn lines(wanted: &BootLines, config: &ConfigTxt, filter: &str) -> Vec<String> {
    let mut lines = config.lacks(&wanted.config);
    // With both loaded there would be no picture at all. The user has been warned.
    if config.0.iter().any(|line| line.loads() == Some("vc4-fkms-v3d")) {
        lines.retain(|line| line != "dtoverlay=vc4-kms-v3d");
    }
    // A clock is for this board only: the card may be moved to a slower one.
    if let Some(at) = lines.iter().position(|line| line.starts_with("core_freq_min=")) {
        let usual = lines.remove(at);
        let line = config.value("core_freq").map_or(usual, |mhz| format!("core_freq_min={mhz}"));
        lines.extend([format!("[{filter}]"), line, "[all]".into()]);
    }
    lines
}
