//! Finds the output to capture, and follows it through changes of mode.

use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use drm::control::{Device, connector};

use super::card::Card;
use super::planes::{Plane, Planes};
use crate::bus::linux::{DRM_CLASS, connectors};
use crate::frame::Size;
use crate::source::{Rect, Settings};
use crate::{Error, Result};

const DISCONNECTED: u32 = 2;

/// Holds no card open. The kernel gives an output back to the console only when the card's last
/// descriptor closes (`drm_lastclose`), so ours would leave the screen black after a program died.
///
/// Nor does it open one idly: that makes us master for an instant, which could trip a compositor.
pub(super) struct Finder {
    settings: Settings,
    /// Cards that `source.card` has ruled out, by the identity of their node, and why.
    unwanted: Vec<(u64, String)>,
}

impl Finder {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), unwanted: Vec::new() }
    }

    /// The first output that fits the settings and is on.
    pub fn find(&mut self) -> Result<Output> {
        let is_card = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"card"))
        };
        let entries = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).filter(is_card).collect();
        paths.sort();
        let mut reasons = Vec::new();
        for path in &paths {
            if let Some(why) = self.pass_over_unopened(path) {
                reasons.push(why);
                continue;
            }
            match Card::open(path).and_then(|card| self.search(card, &mut reasons)) {
                Ok(Some(output)) => return Ok(output),
                Ok(None) => {}
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                    reasons
                        .push(format!("{}: {error}; it needs the group `video`", path.display()));
                }
                Err(error) => reasons.push(format!("{}: {error}", path.display())),
            }
        }
        if paths.is_empty() {
            reasons.push(
                "/dev/dri has no card; on a Pi, config.txt needs dtoverlay=vc4-kms-v3d".into(),
            );
        }
        Err(Error::failure(format!(
            "no output to capture. {}. With no monitor, force one on: add \
             video=HDMI-A-1:1280x720@60D to cmdline.txt",
            reasons.join(". ")
        )))
    }

    fn rules_out(&self, name: &str) -> Option<&'static str> {
        let is =
            |other: &Option<String>| other.as_ref().map(|other| other.eq_ignore_ascii_case(name));
        match (is(&self.settings.connector), is(&self.settings.own_connector)) {
            (Some(false), _) => Some("is not the one in source.connector"),
            (_, Some(true)) => Some("drives our own panel"),
            _ => None,
        }
    }

    /// Why a card is of no use, where that is known without opening it.
    fn pass_over_unopened(&self, path: &Path) -> Option<String> {
        if let Some((_, why)) = self.unwanted.iter().find(|(node, _)| inode(path) == Some(*node)) {
            return Some(why.clone());
        }
        let (drm, card) = (Path::new(DRM_CLASS), path.file_name()?.to_str()?);
        drm.join(card).exists().then_some(())?;
        let reasons = connectors(drm).into_iter().filter(|other| other.card == card).map(|other| {
            let why = self.rules_out(&other.name).or_else(|| other.why_dark())?;
            Some(format!("{} {why}", other.name))
        });
        let reasons = reasons.collect::<Option<Vec<_>>>()?.join(", ");
        Some(format!(
            "{}: {}",
            path.display(),
            if reasons.is_empty() { "has no outputs" } else { &reasons }
        ))
    }

    fn search(&mut self, card: Card, reasons: &mut Vec<String>) -> io::Result<Option<Output>> {
        let about = format!("{} ({})", card.path.display(), card.driver);
        let mut pass_over = |why: &str| reasons.push(format!("{about}: {why}"));
        if let Some(wanted) = &self.settings.card
            && !wanted.eq_ignore_ascii_case(&card.driver)
            && !card.is_at(Path::new(wanted))
        {
            pass_over(&format!("source.card asks for {wanted:?}"));
            self.unwanted.extend(inode(&card.path).zip(reasons.last().cloned()));
            return Ok(None);
        }
        let Settings { connector, own_connector, .. } = &self.settings;
        if connector.is_none() && own_connector.is_none() && card.drives_a_panel() {
            pass_over(
                "drives our own panel; to capture another of its outputs, set source.connector",
            );
            return Ok(None);
        }
        let Some(resources) =
            card.resource_handles().ok().filter(|all| !all.connectors().is_empty())
        else {
            pass_over("has no outputs");
            return Ok(None);
        };
        let card = Arc::new(card);
        for &handle in resources.connectors() {
            let info = card.get_connector(handle, false)?;
            let name = format!("{}-{}", info.interface().as_str(), info.interface_id());
            let crtc = crtc_of(&card, handle.into());
            let pipe = resources.crtcs().iter().position(|&other| Some(other.into()) == crtc);
            let why = match (self.rules_out(&name), crtc, pipe) {
                (Some(why), ..) => why,
                _ if info.state() == connector::State::Disconnected => "is not connected",
                (None, Some(crtc), Some(pipe)) => {
                    let mut output = Output {
                        card: Arc::clone(&card),
                        name: name.clone(),
                        connector: handle.into(),
                        crtc,
                        pipe: pipe as u32,
                        planes: Planes::new(&card, crtc, pipe)?,
                        screen: Rect::default(),
                        size: Size::default(),
                        refresh_hz: 0,
                    };
                    if output.follow(true)? {
                        return Ok(Some(output));
                    }
                    "is blanked, or shows no plane"
                }
                _ => "is off: no program has set a mode",
            };
            pass_over(&format!("{name} {why}"));
        }
        Ok(None)
    }
}

fn inode(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|node| node.ino())
}

/// The CRTC that feeds a connector, unless it is unplugged.
fn crtc_of(card: &Card, connector: u32) -> Option<u32> {
    let info = drm_ffi::mode::get_connector(card.as_fd(), connector, None, None, None, None, false)
        .ok()?;
    let encoder = drm_ffi::mode::get_encoder(card.as_fd(), info.encoder_id).ok()?;
    (info.connection != DISCONNECTED).then_some(encoder.crtc_id)
}

pub(super) struct Output {
    pub card: Arc<Card>,
    name: String,
    connector: u32,
    crtc: u32,
    /// The CRTC's index, by which vblank requests name it.
    pub pipe: u32,
    planes: Planes,
    screen: Rect,
    pub size: Size,
    pub refresh_hz: u32,
}

impl Output {
    /// Reads the planes again, and returns whether the output still shows anything. The mode and the
    /// connector are read if `recheck` is set, or if the bottom plane has changed its place.
    pub fn follow(&mut self, recheck: bool) -> io::Result<bool> {
        let place = |planes: &Planes| planes.shown.first().map(|plane| plane.placement.to);
        if !recheck {
            let before = place(&self.planes);
            self.planes.update(&self.card, self.screen)?;
            if place(&self.planes) == before {
                return Ok(true);
            }
        }
        let crtc = drm_ffi::mode::get_crtc(self.card.as_fd(), self.crtc)?;
        let size = Size::new(crtc.mode.hdisplay.into(), crtc.mode.vdisplay.into());
        if crtc.mode_valid == 0 || size.area() == 0 {
            return Ok(false);
        }
        self.size = size;
        self.refresh_hz = crtc.mode.vrefresh;
        self.screen = Rect { start: [crtc.x.into(), crtc.y.into()], ..Rect::of(size) };
        self.planes.update(&self.card, self.screen)?;
        let plugged_in = crtc_of(&self.card, self.connector) == Some(self.crtc);
        Ok(plugged_in && !self.planes.shown.is_empty() && self.planes.crtc_is_active(&self.card)?)
    }

    /// The planes on show, bottom first.
    pub fn planes(&self) -> &[Plane] {
        &self.planes.shown
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, card, size, refresh_hz, .. } = self;
        write!(f, "{name} of {} ({}), {size} at {refresh_hz} Hz", card.path.display(), card.driver)
    }
}
