//! Readings of our own list of patches.

use super::Patches;
use super::table::Table;
use crate::color::Xyz;
use crate::{Error, Result};

/// For each patch, its XYZ in cd/m² if it has been read.
#[derive(Debug, Clone, PartialEq)]
pub struct Readings(pub Vec<Option<Xyz>>);

impl Readings {
    pub fn none(patches: &Patches) -> Self {
        Self(vec![None; patches.all.len()])
    }

    pub fn parse(text: &str, patches: &Patches) -> Result<Self> {
        Self::of(&Table::parse(text)?, patches)
    }

    /// Rows that name no patch are taken in the patches' order.
    pub(super) fn of(table: &Table, patches: &Patches) -> Result<Self> {
        let counts_from_zero = table.rows.iter().any(|row| row.patch.as_deref() == Some("0"));
        let mut readings = Self::none(patches);
        for (position, row) in table.rows.iter().enumerate() {
            let mut take = || {
                let name = match &row.patch {
                    Some(name) if counts_from_zero => {
                        name.parse().map_or(name.clone(), |n: u32| (u64::from(n) + 1).to_string())
                    }
                    Some(name) => name.clone(),
                    None => (position + 1).to_string(),
                };
                let (patch, Some(xyz)) = (patches.find(&name)?, row.xyz) else { return Ok(()) };
                match readings.0[patch].replace(xyz) {
                    Some(other) if other != xyz => Err(Error::input(format!(
                        "{} is read twice; keep one",
                        patches.all[patch].name
                    ))),
                    _ => Ok(()),
                }
            };
            take().map_err(|e| e.about(&row.place))?;
        }
        Ok(readings)
    }

    /// The readings of the patches in `range`, or an error that names those that are missing.
    pub fn all_of(&self, patches: &Patches, range: std::ops::Range<usize>) -> Result<Vec<Xyz>> {
        let missing: Vec<_> =
            range.clone().filter(|&i| self.0[i].is_none()).map(|i| &*patches.all[i].name).collect();
        match missing.len() {
            0 => Ok(self.0[range].iter().flatten().copied().collect()),
            count => Err(Error::input(format!(
                "{count} patches have no reading; measure {}",
                missing.join(", ")
            ))),
        }
    }

    /// Every patch, with the readings so far. [`Self::parse`] reads it back.
    pub fn to_csv(&self, patches: &Patches) -> String {
        let mut file = csv::Writer::from_writer(Vec::new());
        let rows = patches.all.iter().zip(&self.0).map(|(patch, xyz)| {
            let [x, y, z] =
                xyz.map_or(Default::default(), |xyz| xyz.map(|value| value.to_string()));
            // A spreadsheet would run a name that starts like a formula.
            let guard = if patch.name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            [format!("{guard}{}", patch.name), x, y, z]
        });
        // Writing to memory cannot fail.
        std::iter::once(["patch", "X", "Y", "Z"].map(String::from))
            .chain(rows)
            .for_each(|row| _ = file.write_record(row));
        String::from_utf8_lossy(&file.into_inner().unwrap_or_default()).into()
    }
}
