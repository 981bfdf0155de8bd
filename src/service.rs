//! The running driver.
//!
//! ```text
//! Profile ──▶ Plan ──▶ prepare ──▶ commit
//!            no side    opens, but    swaps between two frames;
//!            effects    changes nothing   cannot fail
//! ```
//!
//! A [`Runtime`] owns the rig and applies each [`Plan`]. A [`Service`] steers one by commands, keys,
//! idleness and heat, and the [`EventLoop`] sleeps until either has something to do.
//!
//! # The failure contract
//!
//! - **Dark comes first.** The LEDs are darkened before the rig is solved or the source opened, and
//!   on a stop, Ctrl-Z, a bus error or a panic before anything else is done, the panel's sleep
//!   included. A process that is killed cannot act: its GPIO lines fall to their pull resistors,
//!   and systemd then runs `primux blank`.
//! - **A failure to darken is loud.** It is retried, logged as an error, given to whoever asked,
//!   and at a stop it is the exit status.
//! - **No string is driven over its voltage or duty.** Rails move only while every string is off,
//!   and no command reaches past the limits in the profile. A flash that the kernel lets run over
//!   is counted, and the string then rests until its duty is back within the limit.
//! - **Faults are retried for ever,** with back-off. After a bus error every device is opened anew,
//!   the panel set up again and the whole picture sent. While the source fails, its last picture
//!   stays. A device that is missing at the start is an error, and the process ends.
//! - **The watchdog is fed only while the sequencer's threads make progress,** or are stopped on
//!   purpose because the display is blanked.
//! - **A refused change changes nothing.** Only new wiring cannot be tried beside the old, so it
//!   costs a moment of dark even if it is refused.

mod client;
mod commands;
mod control;
mod dark;
mod deadline;
mod events;
mod folders;
mod frames;
mod heat;
mod keys;
mod plan;
mod protocol;
mod render;
mod retry;
mod runtime;
mod saved;
mod signals;
mod status;
mod steering;
mod systemd;

pub use client::{Connection, request};
pub use control::Server;
pub use dark::{Wiring, force_dark};
pub use events::EventLoop;
pub use folders::Folders;
pub use plan::Plan;
pub use protocol::{Reply, Request};
pub use render::Renderer;
pub use runtime::Runtime;
pub use signals::{Signal, Signals};
pub use status::Status;
pub use steering::{Environment, Service};
#[cfg(feature = "internals")]
pub use systemd::Systemd;
