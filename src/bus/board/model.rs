//! The boards by the names that they are sold under.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::table::{ARM11, BCM283X, BCM2711, BCM2712, CORTEX_A53, CORTEX_A72, Costs, Soc};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Zero,
    ZeroW,
    Pi0,
    Pi0w,
    Pi1,
    Pi2,
    Zero2,
    Zero2w,
    Pi02,
    Pi3,
    Cm3,
    Pi4,
    Pi400,
    Cm4,
    Pi5,
    Pi500,
    Cm5,
}

impl Model {
    /// The model that a device tree's `compatible` list names: by board, else by chip.
    pub fn from_compatible(compatible: &str) -> Option<Self> {
        let marks = [
            ("raspberrypi,500", Self::Pi500),
            ("raspberrypi,5-compute-module", Self::Cm5),
            ("bcm2712", Self::Pi5),
            ("raspberrypi,400", Self::Pi400),
            ("raspberrypi,4-compute-module", Self::Cm4),
            ("bcm2711", Self::Pi4),
            ("raspberrypi,model-zero-2", Self::Zero2),
            ("raspberrypi,model-zero-w", Self::ZeroW),
            ("raspberrypi,model-zero", Self::Zero),
            ("raspberrypi,3-compute-module", Self::Cm3),
            ("raspberrypi,2-model-b", Self::Pi2),
            ("bcm2837", Self::Pi3),
            ("bcm2836", Self::Pi2),
            ("bcm2835", Self::Pi1),
        ];
        marks.into_iter().find_map(|(mark, model)| compatible.contains(mark).then_some(model))
    }

    /// Its chip, what a system call costs on it, its default core clock in MHz, and the
    /// `[filters]` of config.txt that it obeys. The last two are from Raspberry Pi's documentation
    /// of config.txt ("Overclocking options" and "Model filters"); a Pi 5's SPI has RP1's clock.
    fn row(self) -> (&'static Soc, &'static Costs, f64, &'static [&'static str]) {
        match self {
            Self::Zero | Self::Pi0 => (&BCM283X, &ARM11, 400.0, &["pi0"]),
            Self::ZeroW | Self::Pi0w => (&BCM283X, &ARM11, 400.0, &["pi0w", "pi0"]),
            Self::Pi1 => (&BCM283X, &ARM11, 250.0, &["pi1"]),
            Self::Pi2 => (&BCM283X, &CORTEX_A53, 250.0, &["pi2"]),
            Self::Zero2 | Self::Zero2w | Self::Pi02 => {
                (&BCM283X, &CORTEX_A53, 400.0, &["pi02", "pi0w", "pi0"])
            }
            Self::Pi3 => (&BCM283X, &CORTEX_A53, 400.0, &["pi3"]),
            Self::Cm3 => (&BCM283X, &CORTEX_A53, 400.0, &["cm3", "pi3"]),
            Self::Pi4 => (&BCM2711, &CORTEX_A72, 500.0, &["pi4"]),
            Self::Pi400 => (&BCM2711, &CORTEX_A72, 500.0, &["pi400", "pi4"]),
            Self::Cm4 => (&BCM2711, &CORTEX_A72, 500.0, &["cm4", "pi4"]),
            Self::Pi5 => (&BCM2712, &CORTEX_A72, 200.0, &["pi5"]),
            Self::Pi500 => (&BCM2712, &CORTEX_A72, 200.0, &["pi500", "pi5"]),
            Self::Cm5 => (&BCM2712, &CORTEX_A72, 200.0, &["cm5", "pi5"]),
        }
    }

    pub fn soc(self) -> &'static Soc {
        self.row().0
    }

    pub(super) fn costs(self) -> &'static Costs {
        self.row().1
    }

    pub fn core_mhz(self) -> f64 {
        self.row().2
    }

    /// The `[filters]` of config.txt that it obeys, the narrowest first.
    pub fn filters(self) -> &'static [&'static str] {
        self.row().3
    }

    /// GPIO lines that can be wired to, from 0. Only a Compute Module 3 brings out the second bank.
    pub fn gpio_count(self) -> u32 {
        if self == Self::Cm3 { 46 } else { 28 }
    }
}

impl fmt::Display for Model {
    /// As a profile spells it.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
