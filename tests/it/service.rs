mod commands;
mod dark;
mod exchange;
mod fixture;
mod process;
mod socket;
mod sources;
