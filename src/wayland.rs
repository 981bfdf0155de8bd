//! Hands a Wayland desktop to the service, through the frame ring.
//!
//! A card has one master, so no compositor can use KMS while primux scans out. This client runs as
//! the desktop's user and asks the compositor for each frame that has changed, by
//! ext-image-copy-capture or else by wlr-screencopy. A [`Session`] lasts while the compositor, the
//! output and the ring stay what they were. Whatever ends one, the remedy is to start another.

mod capture;
mod compositor;
mod deliver;
mod resize;
mod session;
mod setup;
mod stop;

use std::path::Path;
use std::time::Duration;

use session::Session;
pub use setup::{Use, set_up};
use stop::Stop;

use crate::Result;
use crate::frame::ring::Producer;

const FIRST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub struct Options {
    /// Unset: an output with no connector if there is one, and else the first.
    pub output: Option<String>,
    pub pointer: bool,
    /// Give an output with no connector the size of the ring's frames.
    pub resize: bool,
}

/// Returns at a signal, with the panel black, or if the compositor can never be captured.
pub fn mirror(ring: &Path, options: &Options) -> Result<()> {
    let (mut wait, mut logged) = (FIRST_WAIT, None);
    let stop = Stop::at_signal()?;
    while !stop.is_asked() {
        let mut frames = 0;
        let ended = Producer::open(ring).and_then(|mut ring| {
            let ended = Session::open(&mut ring, options, &stop)
                .and_then(|session| session.run(&mut frames));
            stop.watch(None);
            // A desktop that has gone must not stay on show. A mode change is over at the next try.
            if frames == 0 {
                deliver::show_black(&mut ring);
            }
            ended
        });
        if frames > 0 {
            wait = FIRST_WAIT;
            logged = None;
        }
        match ended {
            _ if stop.is_asked() => break,
            Err(error) if error.is_bad_input() => return Err(error),
            Err(error) if logged.as_ref() != Some(&error) => log::warn!("{}", logged.insert(error)),
            _ => {}
        }
        stop.sleep(wait);
        wait = (wait * 2).min(LONGEST_WAIT);
    }
    // If this fails, the ring has gone or is another program's.
    if let Ok(mut ring) = Producer::open(ring) {
        deliver::show_black(&mut ring);
    }
    Ok(())
}
