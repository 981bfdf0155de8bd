//! A KMS output of our own: one connector, one CRTC, and page flips.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use drm::Device as _;
use drm::control::{self, Device as _, Event, Mode, PageFlipFlags, connector, crtc};

use super::scanout_memory;
use crate::bus::{Buffer, Port, ScanOut, Time, VideoMode};
use crate::{Error, Result};

/// This driver's engine takes the next display list as the last row ends (`vc4_crtc_handle_page_flip`).
const LATCHES_BEFORE_BLANKING: &str = "vc4";

pub struct Card(File);

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl control::Device for Card {}

/// Closing the card frees its framebuffers and handles.
pub struct KmsOutput {
    card: Card,
    name: String,
    connector: connector::Handle,
    crtc: crtc::Handle,
    mode: Mode,
    driver: String,
}

impl KmsOutput {
    pub fn open(port: &Port, mode: &VideoMode, count: usize) -> Result<(Self, Vec<Buffer>)> {
        let mut cards: Vec<_> = (std::fs::read_dir("/dev/dri").into_iter().flatten().flatten())
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("card"))
            .map(|entry| entry.path())
            .collect();
        cards.sort();
        let mut reasons = Vec::new();
        for path in cards {
            match Self::probe(&path, port, mode) {
                Ok(output) => {
                    let buffers = scanout_memory::allocate(&output.card, mode, count, port.gbm)
                        .map_err(|e| output.error("cannot allocate buffers", &e))?;
                    return Ok((output, buffers));
                }
                Err(reason) => reasons.push(format!("{}: {reason}", path.display())),
            }
        }
        let reasons = if reasons.is_empty() {
            "there is no /dev/dri/card*".into()
        } else {
            reasons.join("; ")
        };
        Err(Error::failure(format!(
            "no video output to drive ({reasons}); check panel.scanout.card and \
             panel.scanout.connector, and the overlay that `primux check` prints"
        )))
    }

    fn probe(path: &Path, port: &Port, mode: &VideoMode) -> io::Result<Self> {
        let card = Card(File::options().read(true).write(true).open(path)?);
        let driver = card.get_driver()?.name().to_string_lossy().into_owned();
        let is_this = |card: &String| {
            *card == driver || Path::new(card).canonicalize().is_ok_and(|card| card == path)
        };
        if !port.card.as_ref().is_none_or(is_this) {
            return Err(io::Error::other(format!("it is {driver}")));
        }
        card.acquire_master_lock().map_err(|e| {
            io::Error::other(format!("another program, such as a compositor, owns it ({e})"))
        })?;
        // Tells capture that this card shows our own sub-frames.
        card.0.try_lock().ok();
        let resources = card.resource_handles()?;
        let mut seen = Vec::new();
        for &handle in resources.connectors() {
            let connector = card.get_connector(handle, true)?;
            let name = connector.to_string();
            let fits = match &port.connector {
                Some(wanted) => wanted.eq_ignore_ascii_case(&name),
                None => connector.state() == connector::State::Connected,
            };
            let crtc = (connector.encoders().iter())
                .filter_map(|&encoder| card.get_encoder(encoder).ok())
                .find_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()).pop());
            if let (true, Some(crtc)) = (fits, crtc) {
                use_full_range(&card, handle)?;
                let mode = choose_mode(&connector, mode, port.native_mode);
                return Ok(Self { card, name, connector: handle, crtc, mode, driver });
            }
            seen.push(format!("{name} ({:?})", connector.state()));
        }
        Err(io::Error::other(format!("{driver} has only [{}]", seen.join(", "))))
    }

    fn error(&self, what: &str, error: &io::Error) -> Error {
        Error::failure(format!("{}: {what}: {error}", self.name))
    }

    fn next_event(&self) -> io::Result<Time> {
        loop {
            if !super::wait_readable(&self.card, std::time::Duration::from_secs(2)) {
                return Err(io::ErrorKind::TimedOut.into());
            }
            for event in self.card.receive_events()? {
                if let Event::PageFlip(flip) = event {
                    return Ok(flip.duration);
                }
            }
        }
    }
}

/// Left to itself, HDMI squeezes a television mode's codes into 16 to 235, and they are cells here.
fn use_full_range(card: &Card, connector: connector::Handle) -> io::Result<()> {
    for (&id, _) in &card.get_properties(connector)? {
        let property = card.get_property(id)?;
        if let (true, control::property::ValueType::Enum(choices)) =
            (property.name() == c"Broadcast RGB", property.value_type())
            && let Some(full) = choices.values().1.iter().find(|choice| choice.name() == c"Full")
        {
            card.set_property(connector, id, full.value())?;
        }
    }
    Ok(())
}

fn choose_mode(connector: &connector::Info, ours: &VideoMode, prefer_native: bool) -> Mode {
    let size = (ours.width() as u16, ours.height() as u16);
    let native = connector.modes().iter().find(|mode| mode.size() == size);
    if let (true, Some(&native)) = (prefer_native, native) {
        return native;
    }
    let edges = |[active, front, sync, back]: [usize; 4]| {
        [active, active + front, active + front + sync, active + front + sync + back]
            .map(|edge| edge as u16)
    };
    let [hdisplay, hsync_start, hsync_end, htotal] = edges(ours.horizontal);
    let [vdisplay, vsync_start, vsync_end, vtotal] = edges(ours.vertical);
    Mode::from(drm_ffi::drm_mode_modeinfo {
        clock: ours.clock_khz,
        hdisplay,
        hsync_start,
        hsync_end,
        htotal,
        vdisplay,
        vsync_start,
        vsync_end,
        vtotal,
        // The sync polarities are the panel's.
        flags: native.map_or(0, |mode| mode.flags().bits()),
        ..Default::default()
    })
}

impl ScanOut for KmsOutput {
    fn enable(&mut self, buffer: Option<u32>) -> Result<()> {
        let connectors = buffer.map(|_| self.connector);
        let (framebuffer, mode) = (buffer.and_then(control::from_u32), buffer.map(|_| self.mode));
        (self.card.set_crtc(self.crtc, framebuffer, (0, 0), connectors.as_slice(), mode))
            .map_err(|e| {
            let what = "cannot set the mode that `primux check` prints (if the panel was plugged \
                        in after the start, reload, so that its clock limit is read)";
            self.error(what, &e)
        })
    }

    fn mode(&self) -> VideoMode {
        let lengths = |active: u16, (start, end, total): (u16, u16, u16)| {
            let edges = [0, active, start, end, total];
            std::array::from_fn(|i| edges[i + 1].saturating_sub(edges[i]).into())
        };
        let (width, height) = self.mode.size();
        VideoMode {
            clock_khz: self.mode.clock().max(1),
            horizontal: lengths(width, self.mode.hsync()),
            vertical: lengths(height, self.mode.vsync()),
        }
    }

    fn latches_before_blanking(&self) -> bool {
        self.driver == LATCHES_BEFORE_BLANKING
    }

    fn request_flip(&mut self, buffer: u32) -> Result<()> {
        (control::from_u32(buffer).ok_or(io::ErrorKind::InvalidInput.into()))
            .and_then(|buffer| self.card.page_flip(self.crtc, buffer, PageFlipFlags::EVENT, None))
            .map_err(|e| self.error("page flip failed", &e))
    }

    fn await_flip(&mut self) -> Result<Time> {
        self.next_event().map_err(|e| self.error("page flip failed", &e))
    }
}
