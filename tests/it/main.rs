//! The one integration-test binary: a module for each area.

mod cli;
mod color;
mod drivers;
mod input;
mod profile;
mod rig;
mod ring;
mod service;
mod source;
mod support;
