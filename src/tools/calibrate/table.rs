//! A file of readings, in whatever layout it was saved: rows of XYZ, with what each row says of its
//! patch.

mod columns;
mod layouts;

use self::columns::Columns;
use self::layouts::Record;
use super::numbers::{Form, decimal_mark, is_blank, number, to_xyz};
use crate::color::Xyz;
use crate::{Error, Result};

/// A reading under this share of the brightest may have no chromaticity.
const DARK: f64 = 0.01;

pub struct Row {
    /// Where it is in the file, such as `line 7`.
    pub place: String,
    pub patch: Option<String>,
    /// In cd/m²; `None` if it is left empty.
    pub xyz: Option<Xyz>,
    /// One for each of [`Table::drives`], as it is written.
    pub drives: Vec<Option<f64>>,
}

/// A column that says how a cell was driven.
pub struct Drive {
    pub cell: char,
    /// The value for a fully open cell, if the file says.
    pub full: Option<f64>,
}

pub struct Table {
    pub rows: Vec<Row>,
    pub drives: Vec<Drive>,
}

impl Table {
    pub fn parse(text: &str) -> Result<Self> {
        let found = layouts::candidates(text).find_map(|layout| {
            let header =
                layout.records.iter().position(|record| Columns::find(&record.fields).is_some())?;
            Some((Columns::find(&layout.records[header].fields)?, header, layout))
        });
        let (mut columns, header, layout) = found.ok_or_else(|| {
            Error::input(match layouts::is_cgats(text) {
                true => "its data format has no XYZ_X, XYZ_Y and XYZ_Z; measure in XYZ",
                false => "no row names the columns X, Y, Z or Y, x, y; `primux calibrate --list` prints a file to fill in",
            })
        })?;
        let (heading, body) = layout.records.split_at(header + 1);
        let field =
            |record: &'_ Record, i: usize| record.fields.get(i).cloned().unwrap_or_default();
        let values = columns.values;
        let patch = columns.patch;
        // A log repeats its heading each time that it is started again.
        let is_heading = |record: &Record| {
            let is_text = |i| {
                field(record, i).contains(char::is_alphabetic)
                    && !is_blank(&field(record, i))
                    && number(&field(record, i), '.').is_none()
            };
            let has_one_unit = values.into_iter().any(|i| columns::names_unit(&field(record, i)))
                && values.into_iter().all(|i| is_text(i) || is_blank(&field(record, i)));
            let is_units = (has_one_unit || values.into_iter().all(is_text))
                && patch.is_none_or(|i| is_blank(&field(record, i)));
            is_units || heading.iter().any(|known| known.is_like(record))
        };
        let (headings, body): (Vec<_>, Vec<_>) = body.iter().partition(|record| is_heading(record));
        columns.read_units(heading.iter().chain(headings), &body);
        let body: Vec<_> = body.into_iter().filter(|record| record.has_content()).collect();

        let words: Vec<_> = body.iter().map(|record| values.map(|i| field(record, i))).collect();
        let mark = decimal_mark(
            words.iter().flatten().map(String::as_str).filter(|word| !is_blank(word)),
        )?;
        let luminance = usize::from(columns.form == Form::Xyz);
        let brightest =
            words.iter().filter_map(|words| number(&words[luminance], mark)).fold(0.0, f64::max);
        let row = |(record, words): (&&Record, &[String; 3])| {
            let xyz = match words.iter().all(|word| word.is_empty()) {
                true => None,
                false if columns.form != Form::Xyz && words.iter().all(|word| is_blank(word)) => {
                    Some([0.0; 3])
                }
                false => Some(
                    to_xyz(
                        words.each_ref().map(String::as_str),
                        mark,
                        columns.form,
                        DARK * brightest,
                    )
                    .map_err(|e| e.about(&record.place))?,
                ),
            };
            let drive =
                |&(i, _): &(usize, Drive)| number(field(record, i).trim_end_matches('%'), mark);
            Ok(Row {
                place: record.place.clone(),
                patch: patch.map(|i| field(record, i)).filter(|name| !name.is_empty()),
                xyz: xyz.map(|xyz| xyz.map(|value| value * columns.scale * layout.scale)),
                drives: columns.drives.iter().map(drive).collect(),
            })
        };
        let rows = body.iter().zip(&words).map(row).collect::<Result<_>>()?;
        let drives = columns
            .drives
            .into_iter()
            .map(|(_, drive)| Drive { full: drive.full.or(layout.full_drive), ..drive });
        Ok(Self { rows, drives: drives.collect() })
    }
}
