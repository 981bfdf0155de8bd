//! What runs beside the service. Nothing in the service imports these.

pub mod boot;
pub mod calibrate;
pub mod doctor;
pub mod report;
pub mod setup;
pub mod touch_targets;
pub mod tune;
