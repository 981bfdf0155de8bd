//! The daemon on the virtual clock, and the real program behind its socket.

mod daemon;
mod socket;
