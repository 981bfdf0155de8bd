mod commands;
mod dark;
mod exchange;
pub mod fixture;
mod process;
mod recovery;
mod released;
mod socket;
mod sources;
