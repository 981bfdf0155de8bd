//! The virtual rig: a bus with no hardware behind it, and chips that turn its traffic into light.
//!
//! The [`Twin`] is told how the rig is wired and then sees nothing but [`Event`]s. Its chips are
//! written from the chips' protocols and share no encoder with the drivers, so a wrong byte or an
//! early flash shows as a wrong picture, and as a [`Fault`] where it would do harm.

mod bus;
mod chips;
mod clock;
mod conditions;
mod crystal;
mod event;
mod faults;
mod frames;
mod glass;
mod inversion;
mod leds;
mod lights;
mod limits;
mod link;
mod recording;
mod runner;
mod scanout;
mod seen;
mod sweep;
mod timeline;
mod twin;
mod vcd;

pub use bus::VirtualBus;
pub use clock::VirtualClock;
pub use conditions::{Conditions, Oscillator};
pub use crystal::CellModel;
pub use event::{Event, Traffic};
pub use faults::{Fault, Faults};
pub use inversion::{Inversion, checker_flicker};
pub use recording::read_recording;
pub use runner::Simulation;
pub use runner::VirtualRig;
pub use seen::{Drive, Seen};
pub use timeline::{Lane, Span};
pub use twin::Twin;
pub use vcd::write_vcd;
