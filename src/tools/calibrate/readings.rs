//! Readings: typed, in a spreadsheet's CSV, or in an ArgyllCMS .ti3 file.

use super::Patches;
use crate::color::Xyz;
use crate::{Error, Result};

/// For each patch, its XYZ in cd/m² if it has been read.
#[derive(Debug, Clone, PartialEq)]
pub struct Readings(pub Vec<Option<Xyz>>);

/// A row's line number, patch and three values, as they were written.
struct Row {
    line: u64,
    patch: Option<String>,
    values: [String; 3],
}

struct Table {
    rows: Vec<Row>,
    is_yxy: bool,
    scale: f64,
}

impl Readings {
    pub fn none(patches: &Patches) -> Self {
        Self(vec![None; patches.all.len()])
    }

    /// Rows that name no patch are taken in the patches' order.
    pub fn parse(text: &str, patches: &Patches) -> Result<Self> {
        let is_ti3 = text.to_uppercase().contains("BEGIN_DATA_FORMAT");
        let Table { rows, is_yxy, scale } = if is_ti3 { ti3(text)? } else { csv(text)? };
        let mark = decimal_mark(rows.iter().flat_map(|row| &row.values).map(String::as_str))?;
        let mut readings = Self::none(patches);
        for (position, row) in rows.iter().enumerate() {
            let mut take = || {
                let patch =
                    patches.find(row.patch.as_ref().unwrap_or(&(position + 1).to_string()))?;
                if row.values.iter().all(String::is_empty) {
                    return Ok(());
                }
                let xyz = to_xyz(row.values.each_ref().map(String::as_str), mark, is_yxy)?
                    .map(|v| v * scale);
                match readings.0[patch].replace(xyz) {
                    Some(other) if other != xyz => Err(Error::input(format!(
                        "{} is read twice; keep one",
                        patches.all[patch].name
                    ))),
                    _ => Ok(()),
                }
            };
            take().map_err(|e| e.about(format_args!("line {}", row.line)))?;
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

/// Three numbers as typed, or a whole line pasted from ArgyllCMS's `spotread`.
pub fn parse_typed(line: &str, is_yxy: bool) -> Result<Xyz> {
    let lower = line.to_lowercase();
    let labelled = [("xyz", false), ("yxy", true)]
        .into_iter()
        .find_map(|(label, yxy)| Some((lower.split_once(label)?.1, yxy)));
    let (numbers, is_yxy) = labelled.unwrap_or((&lower, is_yxy));
    let mut words: Vec<_> = numbers
        .split([' ', '\t', ';', ':', '\n'])
        .map(|word| word.trim_end_matches(','))
        .filter(|w| !w.is_empty())
        .collect();
    if let [only] = words[..] {
        words = only.split(',').collect();
    }
    match words[..] {
        [a, b, c, ref rest @ ..] if rest.is_empty() || labelled.is_some() => {
            to_xyz([a, b, c], decimal_mark([a, b, c].into_iter())?, is_yxy)
        }
        _ => Err(Error::input(format!(
            "give three numbers: {}",
            if is_yxy { "Y x y" } else { "X Y Z" }
        ))),
    }
}

fn to_xyz(words: [&str; 3], mark: char, is_yxy: bool) -> Result<Xyz> {
    let number = |word: &str| {
        let digits = word
            .chars()
            .filter(|&c| c == mark || !matches!(c, '.' | ',' | ' ' | '\'' | '\u{202f}'));
        let plain: String = digits
            .map(|c| {
                if c == mark {
                    '.'
                } else if c == '−' {
                    '-'
                } else {
                    c
                }
            })
            .collect();
        (plain.parse::<f64>().ok().filter(|value| value.abs() < 1e9)).ok_or_else(|| {
            Error::input(format!("{word:?} is not a number; give three for each patch"))
        })
    };
    match [number(words[0])?, number(words[1])?, number(words[2])?] {
        xyz if !is_yxy => Ok(xyz),
        [0.0, ..] => Ok([0.0; 3]),
        [luminance, x @ 0.0..=1.0, y @ 1e-4..=1.0] => {
            Ok([luminance * x / y, luminance, luminance * (1.0 - x - y) / y])
        }
        [_, x, y] => {
            Err(Error::input(format!("x {x}, y {y} is no chromaticity; both lie between 0 and 1")))
        }
    }
}

/// Readings have decimals, so a mark that is alone in a file is the decimal one. Of two, it is the
/// one that cannot be grouping thousands.
fn decimal_mark<'a>(words: impl Iterator<Item = &'a str> + Clone) -> Result<char> {
    let decides = |mark: char| {
        let last =
            |word: &'a str| word.rsplit_once(mark).filter(|(_, after)| !after.contains(['.', ',']));
        let no_group = |(before, after): (&str, &str)| {
            after.len() != 3 || before.contains(['.', ',']) || before.trim_start_matches('-') == "0"
        };
        words.clone().filter_map(last).any(no_group)
    };
    let [points, commas] = ['.', ','].map(|mark| words.clone().find(|word| word.contains(mark)));
    match (points, commas) {
        (_, None) => Ok('.'),
        (None, _) => Ok(','),
        _ if decides('.') != decides(',') => Ok(if decides('.') { '.' } else { ',' }),
        (Some(point), Some(comma)) => Err(Error::input(format!(
            "{point:?} and {comma:?} use different decimal marks; use one throughout"
        ))),
    }
}

/// The columns of X, Y and Z, or of Y, x and y; and whether they are the latter.
fn value_columns(header: &[String]) -> Option<([usize; 3], bool)> {
    let column = |names: &[&str]| header.iter().position(|name| names.contains(&name.as_str()));
    if let [Some(x), Some(y), Some(z)] =
        [["x", "xyz_x"], ["y", "xyz_y"], ["z", "xyz_z"]].map(|names| column(&names))
    {
        return Some(([x, y, z], false));
    }
    // Letter case may be lost, but in both Yxy and xyY the small y comes straight after x.
    let x = column(&["x"]).filter(|&x| header.get(x + 1).is_some_and(|name| name == "y"))?;
    let is_luminance =
        |&i: &usize| i != x + 1 && ["y", "lv", "luminance"].contains(&header[i].as_str());
    Some(([(0..header.len()).find(is_luminance)?, x, x + 1], true))
}

fn table(mut records: impl Iterator<Item = (u64, Vec<String>)>) -> Option<Table> {
    let (header, (columns, is_yxy)) = records.find_map(|(_, fields)| {
        // "Y (cd/m²)" is Y.
        let name = |field: &String| {
            field.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
        };
        let header: Vec<_> = fields.iter().map(name).collect();
        value_columns(&header).map(|columns| (header, columns))
    })?;
    let patch = ["patch", "name", "sample_id", "id", "sample"]
        .iter()
        .find_map(|name| header.iter().position(|h| h == name));
    let row = |(line, fields): (u64, Vec<String>)| {
        let field = |i: usize| {
            fields.get(i).map_or(String::new(), |field| field.trim_matches(['\'', '"']).into())
        };
        Row {
            line,
            patch: patch.map(field).filter(|name| !name.is_empty()),
            values: columns.map(field),
        }
    };
    let has_content = |(_, fields): &(u64, Vec<String>)| {
        fields.iter().any(|f| !f.is_empty()) && !fields[0].starts_with('#')
    };
    // A row of units may follow the header.
    let is_units = |row: &Row| {
        row.values.iter().all(|value| value.contains(char::is_alphabetic)) && row.patch.is_none()
    };
    Some(Table {
        rows: records.filter(has_content).map(row).skip_while(is_units).collect(),
        is_yxy,
        scale: 1.0,
    })
}

fn csv(text: &str) -> Result<Table> {
    let with = |delimiter: u8| {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let numbered = |record: csv::StringRecord| {
            (record.position().map_or(0, |at| at.line()), record.iter().map(String::from).collect())
        };
        table(reader.into_records().flatten().map(numbered))
    };
    b",;\t|".iter().copied().find_map(with).ok_or_else(|| {
        Error::input("no row names the columns X, Y, Z or Y, x, y; `primux calibrate --list` prints a file to fill in")
    })
}

fn ti3(text: &str) -> Result<Table> {
    let lines: Vec<(u64, Vec<String>)> = (1..)
        .zip(text.lines().map(|line| {
            line.replace('"', " ").to_uppercase().split_whitespace().map(String::from).collect()
        }))
        .collect();
    let starts =
        |words: &[String], keyword: &str| words.first().is_some_and(|word| word == keyword);
    let block = |name: &str| {
        let (begin, end) = (format!("BEGIN_{name}"), format!("END_{name}"));
        let from_begin = lines.iter().skip_while(move |(_, words)| !starts(words, &begin));
        from_begin.skip(1).take_while(move |(_, words)| !starts(words, &end)).cloned()
    };
    let value = |keyword: &str, at: usize| {
        lines.iter().find(|(_, words)| starts(words, keyword)).and_then(|(_, words)| words.get(at))
    };
    let header = (0, block("DATA_FORMAT").flat_map(|(_, words)| words).collect());
    let table = table(std::iter::once(header).chain(block("DATA"))).ok_or_else(|| {
        Error::input("its data format has no XYZ_X, XYZ_Y and XYZ_Z; measure in XYZ")
    })?;
    // Argyll scales a display's readings to a white of 100 unless it says that it has not.
    let white = value("LUMINANCE_XYZ_CDM2", 2)
        .and_then(|y| y.parse::<f64>().ok())
        .filter(|y| (0.0..1e9).contains(y));
    let normalised = value("NORMALIZED_TO_Y_100", 1).is_none_or(|answer| answer != "NO");
    Ok(Table { scale: white.filter(|_| normalised).map_or(1.0, |white| white / 100.0), ..table })
}
