//! The running driver.
//!
//! # The failure contract
//!
//! - **Dark comes first.** The LEDs are darkened before anything else is set up, and on a stop, a
//!   bus error or a panic before anything else is done, the panel's sleep included. A process that
//!   is killed cannot act: its GPIO lines fall to their pull resistors, and systemd then runs
//!   `primux blank`.
//! - **No string is ever over its voltage or duty.** Rails move only while every string is off, and
//!   no command reaches past the limits in the profile.
//! - **Faults are retried for ever,** with back-off. After a bus error every device is opened anew,
//!   the panel set up again and the whole picture sent. While the source fails, its last picture
//!   stays. A device that is missing at the start is an error, and the process ends.
//! - **The watchdog is fed only while the output's threads make progress,** or are stopped on
//!   purpose because the display is blanked.
//! - **A bad reload changes nothing.**

mod control;
mod daemon;
mod heat;
mod keys;
mod pipeline;
mod protocol;
mod render;
mod retry;
mod state;
mod status;
mod supervisor;
mod systemd;

pub use control::{Server, request};
pub use daemon::{Daemon, Surroundings};
pub use pipeline::Pipeline;
pub use protocol::{Reply, Request};
pub use render::Renderer;
pub use state::{Folders, Wiring};
pub use status::Status;
pub use systemd::Systemd;
