//! The one integration-test binary: a module for each area.

mod color;

mod input;

mod ring;

mod source;
