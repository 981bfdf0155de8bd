//! The one integration-test binary: a module for each area.

mod boards;
mod calibrate;
mod cli;
mod color;
mod doctor;
mod drivers;
mod habits;
mod input;
mod leds;
mod manual;
mod profile;
mod readings;
mod rig;
mod ring;
mod screens;
mod service;
mod slow;
mod source;
mod support;
mod wayland;
