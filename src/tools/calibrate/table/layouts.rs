//! The ways in which a file can be cut into records: CGATS, saved `spotread` output, and delimited
//! text with its readings in rows or in columns.

pub struct Record {
    pub place: String,
    pub fields: Vec<String>,
}

pub struct Layout {
    pub records: Vec<Record>,
    /// From the file's values to cd/m².
    pub scale: f64,
    /// The drive of a fully open cell, if the format fixes it.
    pub full_drive: Option<f64>,
}

impl Record {
    fn on_line<'a>(line: u64, fields: impl Iterator<Item = &'a str>) -> Self {
        // The prime of u' is no quote.
        let unquoted = |field: &'a str| match field.starts_with('\'') {
            true => field.trim_matches('\''),
            false => field.trim_matches('"'),
        };
        let fields = fields.map(|field| unquoted(field).trim().into());
        Self { place: format!("line {line}"), fields: fields.collect() }
    }

    pub fn has_content(&self) -> bool {
        self.fields.iter().any(|field| !field.is_empty()) && !self.fields[0].starts_with('#')
    }

    /// The same but for its digits, as a heading is that holds the time.
    pub fn is_like(&self, other: &Self) -> bool {
        let letters =
            |record: &Self| record.fields.concat().replace(|c: char| !c.is_alphabetic(), "");
        !letters(self).is_empty() && letters(self) == letters(other)
    }
}

fn plain(records: Vec<Record>) -> Layout {
    Layout { records, scale: 1.0, full_drive: None }
}

pub fn is_cgats(text: &str) -> bool {
    text.to_uppercase().contains("BEGIN_DATA_FORMAT")
}

/// The likeliest first.
pub fn candidates(text: &str) -> Box<dyn Iterator<Item = Layout>> {
    if is_cgats(text) {
        return Box::new([cgats(text)].into_iter());
    }
    if let Some(layout) = spotread(text) {
        return Box::new([layout].into_iter());
    }
    let text = text.to_owned();
    let ways =
        [false, true].into_iter().flat_map(|turn| b",;\t| ".map(|delimiter| (delimiter, turn)));
    Box::new(ways.map(move |(delimiter, turn)| {
        let records =
            if delimiter == b' ' { spaced(&text).collect() } else { delimited(&text, delimiter) };
        plain(if turn { transposed(&records) } else { records })
    }))
}

fn delimited(text: &str, delimiter: u8) -> Vec<Record> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let record = |record: csv::StringRecord| {
        Record::on_line(record.position().map_or(0, |at| at.line()), record.iter())
    };
    reader.from_reader(text.as_bytes()).into_records().flatten().map(record).collect()
}

/// Words between spaces; quotes hold one together.
fn spaced(text: &str) -> impl Iterator<Item = Record> {
    (1..).zip(text.lines()).map(|(line, text)| {
        let parts = text.split('"').enumerate();
        let words =
            parts.flat_map(
                |(i, part)| if i % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
            );
        Record::on_line(line, words)
    })
}

fn transposed(records: &[Record]) -> Vec<Record> {
    /// Each record is one quantity. More are a long table in another layout.
    const MOST_QUANTITIES: usize = 64;
    let records: Vec<_> =
        records.iter().filter(|record| record.has_content()).take(MOST_QUANTITIES).collect();
    let width = records.iter().map(|record| record.fields.len()).max().unwrap_or(0);
    let column = |i: usize| Record {
        place: format!("column {}", i + 1),
        fields: records
            .iter()
            .map(|record| record.fields.get(i).cloned().unwrap_or_default())
            .collect(),
    };
    (0..width.min(100_000)).map(column).collect()
}

/// Lines like `Result is XYZ: 20.1 21.3 23.9, D50 Lab: …`, among its prompts.
fn spotread(text: &str) -> Option<Layout> {
    let result = |(line, text): (u64, &str)| {
        let lower = text.to_lowercase();
        let numbers = lower.split_once("result is xyz:")?.1.split_whitespace().take(3);
        Some(Record::on_line(line, numbers.map(|word| word.trim_end_matches(','))))
    };
    let header = Record::on_line(0, ["X", "Y", "Z"].into_iter());
    let records: Vec<_> =
        [header].into_iter().chain((1..).zip(text.lines()).filter_map(result)).collect();
    (records.len() > 1).then(|| plain(records))
}

/// Its first table. A .ti3 may have calibration curves in a second.
fn cgats(text: &str) -> Layout {
    let starts = |record: &Record, keyword: &str| {
        record.fields.first().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    };
    let block = |name: &str| {
        let (begin, end) = (format!("BEGIN_{name}"), format!("END_{name}"));
        let from_begin = spaced(text).skip_while(move |record| !starts(record, &begin));
        from_begin.skip(1).take_while(move |record| !starts(record, &end))
    };
    let words = |keyword: &str| {
        let record = spaced(text).find(|record| starts(record, keyword))?;
        Some(record.fields[1..].join(" ").to_uppercase())
    };
    let header = Record {
        place: String::new(),
        fields: block("DATA_FORMAT").flat_map(|record| record.fields).collect(),
    };
    // Argyll scales a display's readings to a white of 100 unless it says that it has not.
    let white =
        words("LUMINANCE_XYZ_CDM2").and_then(|xyz| xyz.split_whitespace().nth(1)?.parse().ok());
    let is_normalised = words("NORMALIZED_TO_Y_100").is_none_or(|answer| answer != "NO");
    Layout {
        records: [header].into_iter().chain(block("DATA")).collect(),
        scale: white
            .filter(|y| is_normalised && (1e-6..1e9).contains(y))
            .map_or(1.0, |white: f64| white / 100.0),
        // Argyll's drives are in percent, and other programs' in codes.
        full_drive: spaced(text).any(|record| starts(&record, "CTI3")).then_some(100.0),
    }
}
