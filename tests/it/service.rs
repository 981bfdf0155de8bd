mod commands;
mod dark;
mod exchange;
pub mod fixture;
mod process;
mod released;
mod socket;
mod sources;
