//! What the virtual rig found wrong.

use std::collections::BTreeMap;

use crate::bus::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Overvoltage,
    OverDuty,
    OverCurrent,
    DcImbalance,
    LightDuringScan,
    LightBeforeSettling,
    LightWithoutPicture,
    Protocol,
}

impl Fault {
    pub fn name(self) -> &'static str {
        match self {
            Self::Overvoltage => "overvoltage",
            Self::OverDuty => "over duty",
            Self::OverCurrent => "over current",
            Self::DcImbalance => "DC imbalance",
            Self::LightDuringScan => "light during a scan",
            Self::LightBeforeSettling => "light before the liquid crystal settled",
            Self::LightWithoutPicture => "light while the panel is off",
            Self::Protocol => "protocol error",
        }
    }
}

/// For each kind: how often, and the first instance.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Faults(pub BTreeMap<Fault, (u64, String)>);

impl Faults {
    pub(super) fn note(&mut self, fault: Fault, at: Time, detail: impl std::fmt::Display) {
        let first = || (0, format!("at {:.3} ms, {detail}", at.as_secs_f64() * 1e3));
        self.0.entry(fault).or_insert_with(first).0 += 1;
    }

    /// One line for each kind.
    pub fn lines(&self) -> Vec<String> {
        let line = |(fault, (count, first)): (&Fault, &(u64, String))| {
            format!("{} ({count} times): first {first}", fault.name())
        };
        self.0.iter().map(line).collect()
    }
}
