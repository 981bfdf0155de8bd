//! The one integration-test binary: a module for each area.

mod boards;
mod calibrate;
mod cli;
mod color;
mod doctor;
mod drivers;
mod input;
mod profile;
mod rig;
mod ring;
mod screens;
mod service;
mod slow;
mod source;
mod support;
