mod commands;
mod dark;
mod exchange;
mod fixture;
mod process;
mod released;
mod socket;
mod sources;
