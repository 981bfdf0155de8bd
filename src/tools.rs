//! What runs beside the service. Nothing in the service imports these.

pub mod boot;
pub mod calibrate;
pub mod doctor;
pub mod report;
pub mod setup;
pub mod touch_targets;
pub mod tune;

fn ms(time: std::time::Duration) -> String {
    format!("{:.3} ms", time.as_secs_f64() * 1e3)
}
