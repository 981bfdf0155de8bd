//! What a header's columns hold, and in what unit.

use super::Drive;
use super::layouts::Record;
use crate::tools::calibrate::numbers::Form;

/// Units of luminance, in cd/m².
const UNITS: [(&[&str], f64); 3] = [
    (
        &[
            "fl",
            "ftl",
            "ft-l",
            "ft-lambert",
            "footlambert",
            "footlamberts",
            "foot-lambert",
            "foot-lamberts",
        ],
        3.426_259,
    ),
    (&["mcd"], 1e-3),
    (&["kcd"], 1e3),
];
const LUMINANCE: [&str; 8] = ["y", "lv", "l", "luminance", "lum", "nits", "capy", "brightness"];
const CELLS: [&str; 5] = ["red", "green", "blue", "white", "cool"];

pub struct Columns {
    pub values: [usize; 3],
    pub form: Form,
    /// From the values to cd/m².
    pub scale: f64,
    pub patch: Option<usize>,
    pub drives: Vec<(usize, Drive)>,
}

/// A header's words, in their own case. `XYZ_Y (cd/m²)` is `Y`, `cd`, `m²`.
fn words(field: &str) -> impl Iterator<Item = &str> {
    let all = field.split(|c: char| !c.is_alphanumeric() && !matches!(c, '-' | '\'' | '′'));
    let is_prefix = |word: &&str| {
        ["xyz", "xyy", "rgb", "rgbw", "cie", "measured", "drive"]
            .iter()
            .any(|p| p.eq_ignore_ascii_case(word))
    };
    all.filter(|word| !word.is_empty()).skip_while(is_prefix)
}

fn unit(field: &str) -> Option<f64> {
    let of_word =
        |word: &str| UNITS.iter().find(|(names, _)| names.contains(&word.to_lowercase().as_str()));
    words(field).find_map(of_word).map(|(_, scale)| *scale)
}

/// Whether `field` is a unit of luminance, with no value beside it.
pub fn names_unit(field: &str) -> bool {
    let is_ours = |word: &str| ["cd", "nit", "nits"].contains(&word.to_lowercase().as_str());
    !field.starts_with(char::is_numeric) && (unit(field).is_some() || words(field).any(is_ours))
}

/// The value of a fully open cell, in a header like `R (%)` or `R 0-1023`.
fn full_drive(field: &str) -> Option<f64> {
    let lower = field.to_lowercase();
    if lower.contains('%') || words(&lower).any(|word| ["percent", "pct"].contains(&word)) {
        return Some(100.0);
    }
    words(&lower).find_map(|word| word.strip_prefix("0-")?.parse().ok()).filter(|&full| full > 0.0)
}

impl Columns {
    /// `None` if `header` does not name three values of a colour.
    pub fn find(header: &[String]) -> Option<Self> {
        // A title may begin with any letter, but a column has at most a unit after its name.
        let name = |field: &'_ String| {
            words(field).next().filter(|_| words(field).count() <= 4).unwrap_or_default().to_owned()
        };
        let exact: Vec<String> = header.iter().map(name).collect();
        let names: Vec<String> = exact.iter().map(|name| name.to_lowercase()).collect();
        let (mut values, mut form) = value_columns(&exact, &names)?;
        // Where only the luminance has a unit, it is not known whether X, Y and Z share it.
        if let Some(yxy) = with_luminance(&names).filter(|(yxy, _)| {
            unit(&header[yxy[0]]).is_some() && unit(&header[values[1]]).is_none()
        }) {
            (values, form) = yxy;
        }
        let whole = |field: &String| field.trim().to_lowercase().replace(' ', "_");
        let patch = ["patch", "name", "sample_id", "sampleid", "id", "sample"];
        let drive = |cell: &str| {
            let i = names.iter().position(|name| name == cell || *name == cell[..1])?;
            Some((i, Drive { cell: cell.chars().next()?, full: full_drive(&header[i]) }))
        };
        Some(Self {
            values,
            form,
            scale: 1.0,
            patch: patch
                .iter()
                .find_map(|name| header.iter().position(|field| whole(field) == *name)),
            drives: CELLS.into_iter().filter_map(drive).collect(),
        })
    }

    /// A unit may be in the header, in a row under it, in a title, or beside each reading.
    pub fn read_units<'a>(
        &mut self,
        headings: impl Iterator<Item = &'a Record> + Clone,
        body: &[&'a Record],
    ) {
        let luminance = self.values[usize::from(self.form == Form::Xyz)];
        let own = headings.clone().filter_map(|record| unit(record.fields.get(luminance)?)).next();
        let mentions_unit = |record: &&Record| {
            record.fields.concat().to_lowercase().contains("unit")
                && Self::find(&record.fields).is_none()
        };
        let titled = headings
            .clone()
            .filter(mentions_unit)
            .flat_map(|record| &record.fields)
            .find_map(|field| unit(field));
        let beside = body
            .iter()
            .take(8)
            .flat_map(|record| &record.fields)
            .filter(|field| words(field).count() <= 2)
            .find_map(|field| unit(field));
        self.scale = own.or(titled).or(beside).unwrap_or(1.0);
        for (i, drive) in &mut self.drives {
            let fields = headings
                .clone()
                .chain(body.iter().copied())
                .filter_map(|record| record.fields.get(*i));
            drive.full =
                drive.full.or(fields.filter(|field| field.ends_with('%')).map(|_| 100.0).next());
        }
    }
}

fn value_columns(exact: &[String], names: &[String]) -> Option<([usize; 3], Form)> {
    // A table may have x and y as well. X and Y are then the nearest ones to Z.
    let around_z = |names: &[String], [x, y, z]: [&str; 3]| {
        let z = names.iter().rposition(|name| name == z)?;
        let nearest = |wanted: &str| {
            (0..names.len()).filter(|&i| names[i] == wanted).min_by_key(|&i| (i > z, i.abs_diff(z)))
        };
        Some(([nearest(x)?, nearest(y)?, z], Form::Xyz))
    };
    let has_two = |wanted: &str| names.iter().filter(|name| *name == wanted).count() > 1;
    // With a luminance beside them, a single x, y and z are chromaticities.
    let in_any_case = around_z(names, ["x", "y", "z"]);
    around_z(exact, ["X", "Y", "Z"])
        .or(in_any_case.filter(|_| has_two("x")))
        .or(with_luminance(names))
        .or(in_any_case)
}

/// Letter case may be lost, but in both Yxy and xyY the small y comes straight after x.
fn with_luminance(names: &[String]) -> Option<([usize; 3], Form)> {
    let pair = |first: &[&str], second: &[&str]| {
        names.windows(2).position(|two| first.contains(&&*two[0]) && second.contains(&&*two[1]))
    };
    let uv = || pair(&["u'", "u′"], &["v'", "v′"]).map(|u| (u, Form::Yuv));
    let (first, form) = pair(&["x"], &["y"]).map(|x| (x, Form::Yxy)).or_else(uv)?;
    let is_luminance = |&i: &usize| i != first + 1 && LUMINANCE.contains(&names[i].as_str());
    Some(([(0..names.len()).find(is_luminance)?, first, first + 1], form))
}
