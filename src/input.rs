//! Keys, buttons and touch, from evdev.

mod devices;
mod idle;
mod settings;
mod taps;
mod touch;

use std::io::{self, PipeWriter};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

pub use idle::Idle;
pub use settings::{Action, Settings};
pub use taps::Taps;
#[cfg(feature = "internals")]
pub use touch::Tracker;
pub use touch::View;

use crate::source::Geometry;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// Someone pressed, moved or touched something. It comes before the action of a mapped key.
    Activity,
    Action(Action),
}

/// Takes each event, on the watcher's thread.
pub type Report = Box<dyn Fn(Event) + Send>;

/// Watches the input devices, as they come and go, until it is dropped.
#[derive(Debug)]
pub struct Inputs {
    view: Arc<Mutex<Option<View>>>,
    /// Closing the pipe ends the thread.
    watcher: Option<(PipeWriter, JoinHandle<()>)>,
}

impl Inputs {
    /// Opens no device and starts no thread unless `settings` ask for something.
    pub fn start(settings: &Settings, report: Report) -> Result<Self> {
        let view = Arc::default();
        if settings.keys.is_empty() && settings.touch.is_none() && !settings.watches_idle() {
            return Ok(Self { view, watcher: None });
        }
        let devices = devices::Devices::new(settings, report, Arc::clone(&view))?;
        let watcher = io::pipe().and_then(|(stopped, stop)| {
            Ok((
                stop,
                thread::Builder::new().name("input".into()).spawn(|| devices.watch(stopped))?,
            ))
        });
        let watcher = watcher.map_err(|error| {
            Error::failure(format!("cannot watch input: {error}")).caused_by(error)
        })?;
        Ok(Self { view, watcher: Some(watcher) })
    }

    /// Says what the glass shows. `panel_quarter_turns` is the clockwise turn that the panel's
    /// controller gives the delivered picture. Until the first call, touches pass through unmoved.
    pub fn set_geometry(&self, geometry: Geometry, panel_quarter_turns: u8) {
        let view = View { geometry, panel_quarter_turns };
        *self.view.lock().unwrap_or_else(PoisonError::into_inner) = Some(view);
    }
}

impl Drop for Inputs {
    /// Waits for the thread, so that the touch screen is free for whoever grabs it next.
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.watcher.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
