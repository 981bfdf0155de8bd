//! How a virtual cell follows its code.

use std::time::Duration;

use crate::panel;

/// Which cell the virtual glass has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
pub enum CellModel {
    /// The first-order lag that the solver assumes
    #[default]
    Plain,
    /// Starts 0.3 ms late; the smallest steps take 30% longer, and the largest 30% less
    Uneven,
}

/// Real cells do nothing for a moment, and the weak field of a small step moves them slowly.
const UNEVEN_DELAY_S: f64 = 0.3e-3;
const UNEVENNESS: f32 = 0.3;

#[derive(Debug, Clone, Copy)]
pub struct Crystal {
    model: CellModel,
    /// In seconds.
    lighter: f32,
    darker: f32,
}

impl Crystal {
    pub fn of(panel: &panel::Settings, model: CellModel) -> Self {
        // From 10% to 90% is ln 9 time constants; to within 0.1%, ln 1000.
        let constant = |own: Option<f64>, other: Option<f64>| match own.or(other) {
            Some(ms) => ms * 1e-3 / 9f64.ln(),
            None => (panel.response_us * 1e-6 / 1000f64.ln()).max(1e-12),
        };
        Self {
            model,
            lighter: constant(panel.lighter_ms, panel.darker_ms) as f32,
            darker: constant(panel.darker_ms, panel.lighter_ms) as f32,
        }
    }

    /// The time in which a plain cell comes within 0.1% of a new level.
    pub fn settling_time(&self) -> Duration {
        Duration::from_secs_f64(f64::from(self.lighter.max(self.darker)) * 1000f64.ln())
    }

    /// From a write until the cell starts to move, in seconds.
    pub fn delay(&self) -> f64 {
        if self.model == CellModel::Uneven { UNEVEN_DELAY_S } else { 0.0 }
    }

    /// Of a cell whose code goes from `old` to `new`, in seconds.
    pub fn time_constant(&self, [old, new]: [u8; 2], gets_lighter: bool) -> f32 {
        let plain = if gets_lighter { self.lighter } else { self.darker };
        match self.model {
            CellModel::Plain => plain,
            CellModel::Uneven => {
                plain * (1.0 + UNEVENNESS * (1.0 - f32::from(old.abs_diff(new)) / 127.5))
            }
        }
    }
}
