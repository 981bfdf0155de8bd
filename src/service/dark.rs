//! Reaching the safe state from outside the sequencer: the record of the wiring, and `blank`.

use std::path::PathBuf;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};

use super::folders::{Folders, save};
use super::{Connection, Request};
use crate::backlight::{self, Backlight};
use crate::bus::{Board, Bus, Clock};
use crate::panel::{LedWiring, Matrix};
use crate::profile::Profile;
use crate::{Error, Result, text};

/// A lasting failure takes a quarter of a second to give up on.
const TRIES: u32 = 6;
const BETWEEN_TRIES: Duration = Duration::from_millis(50);
/// `blank` waits this long for the service twice, and is still done within 2 s.
const PATIENCE: Duration = Duration::from_millis(600);

/// What can light up, and how it is wired. `blank` goes by the record of this, since the profile
/// may have been edited or broken since.
#[derive(Serialize, Deserialize)]
pub struct Wiring {
    board: Board,
    backlight: backlight::Settings,
    leds: Option<LedWiring>,
}

impl Wiring {
    pub fn of(profile: &Profile) -> Self {
        Self {
            board: profile.board.clone(),
            backlight: profile.backlight.clone(),
            leds: profile.panel.matrix(),
        }
    }

    fn file(folders: &Folders) -> PathBuf {
        folders.state.join("backlight.toml")
    }

    pub fn recorded(folders: &Folders) -> Option<Self> {
        let table: toml::Table = text::read(&Self::file(folders)).ok()?.parse().ok()?;
        let wiring: Self = table.try_into().ok()?;
        let leds = wiring.leds.as_ref().map_or(Ok(()), LedWiring::check);
        wiring.backlight.check().and(leds).is_ok().then_some(wiring)
    }

    pub fn record(&self, folders: &Folders) {
        let (path, text) = (Self::file(folders), toml::to_string(self).unwrap_or_default());
        // An SD card is spared the write at every start.
        if text::read(&path).ok().as_ref() != Some(&text) {
            save(&path, &text);
        }
    }

    /// Darkens the LEDs. Their lines stay driven for as long as the result is kept.
    pub fn darken(&self, bus: &dyn Bus) -> Result<Box<dyn Send>> {
        if let Some(leds) = &self.leds {
            return Ok(Box::new(Matrix::open(leds, &self.board, bus, false)?));
        }
        let mut backlight = Backlight::open(&self.backlight, &self.board, bus, None)?;
        backlight.darken().map(|()| Box::new(backlight) as _)
    }
}

/// Words a failure to darken.
pub(super) fn failure(cause: Error) -> Error {
    let message = format!("the LEDs may still be on; cut their power. Darkening failed: {cause}");
    Error::failure(message).caused_by(cause)
}

/// Tries a few times, since a device may be away or a dying process may still hold its lines.
pub(super) fn persist(clock: &dyn Clock, mut darken: impl FnMut() -> Result<()>) -> Result<()> {
    (1..TRIES).fold(darken(), |outcome, _| {
        outcome.or_else(|_| {
            clock.sleep(BETWEEN_TRIES);
            darken()
        })
    })
}

/// Darkens the rig whatever state the service is in: through the service if that answers, and else
/// by `wirings`. One that is stopped is continued if it holds the lines; one that hangs is killed.
pub fn force_dark(folders: &Folders, wirings: &[Wiring], bus: &dyn Bus) -> Result<()> {
    let directly = || {
        let each = wirings.iter().map(|wiring| wiring.darken(bus).map(drop));
        each.fold(Ok(()), Result::and).map_err(failure)
    };
    let Ok(mut service) = Connection::open(&folders.socket()) else {
        return persist(&*bus.clock(), directly);
    };
    service.send(&Request::Blank { value: true });
    let mut reply = service.reply(PATIENCE);
    if reply.is_err() {
        // A stopped process lights nothing, and finds our request when it is continued.
        if directly().is_ok() && !wirings.is_empty() && service.is_stopped() {
            return Ok(());
        }
        let _ = service.signal(Signal::SIGCONT);
        reply = service.reply(PATIENCE);
    }
    if reply.is_ok_and(|reply| reply.ok) {
        return Ok(());
    }
    log::warn!("the service has not darkened the LEDs, and is killed");
    let killed = service.signal(Signal::SIGKILL).map_err(failure);
    persist(&*bus.clock(), directly).and(killed)
}
