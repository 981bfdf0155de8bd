//! A reading's three numbers, as instruments and people write them.

use crate::color::{D65, Xyz};
use crate::{Error, Result};

/// What the three numbers are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Xyz,
    /// Luminance, and CIE 1931 x and y.
    Yxy,
    /// Luminance, and CIE 1976 u′ and v′.
    Yuv,
}

/// In cd/m²: under this, a typed reading may be all noise.
pub const NOISE: f64 = 0.5;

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
            let form = if is_yxy { Form::Yxy } else { Form::Xyz };
            to_xyz([a, b, c], decimal_mark([a, b, c].into_iter())?, form, NOISE)
        }
        _ => Err(Error::input(format!(
            "give three numbers: {}",
            if is_yxy { "Y x y" } else { "X Y Z" }
        ))),
    }
}

/// `mark` is the decimal one. The other may group thousands.
pub fn number(word: &str, mark: char) -> Option<f64> {
    let digits =
        word.chars().filter(|&c| c == mark || !matches!(c, '.' | ',' | ' ' | '\'' | '\u{202f}'));
    let plain = |c| match c {
        '−' => '-',
        _ if c == mark => '.',
        _ => c,
    };
    digits.map(plain).collect::<String>().parse().ok().filter(|value: &f64| value.abs() < 1e9)
}

/// What an instrument prints where it has no value.
pub fn is_blank(word: &str) -> bool {
    word.chars().all(|c| matches!(c, '-' | '–' | '—' | '.' | '*' | '?' | ' '))
        || ["n/a", "na", "nan", "-nan"].contains(&word.to_lowercase().as_str())
}

/// Up to a luminance of `dark`, a reading may come with no chromaticity, and is then taken as grey.
pub fn to_xyz(words: [&str; 3], mark: char, form: Form, dark: f64) -> Result<Xyz> {
    let value = |word: &str| {
        number(word, mark).ok_or_else(|| {
            Error::input(format!("{word:?} is not a number; give three for each patch"))
        })
    };
    let first = value(words[0])?;
    let has_no_colour =
        words[1..].iter().all(|word| is_blank(word) || number(word, mark) == Some(0.0));
    if form != Form::Xyz && (first == 0.0 || has_no_colour && first <= dark) {
        return Ok(D65.map(|share| share * first));
    }
    let [second, third] = [value(words[1])?, value(words[2])?];
    let [x, y] = match form {
        Form::Xyz => return Ok([first, second, third]),
        Form::Yxy => [second, third],
        Form::Yuv => [9.0 * second, 4.0 * third].map(|v| v / (6.0 * second - 16.0 * third + 12.0)),
    };
    if (0.0..=1.0).contains(&x) && (1e-4..=1.0).contains(&y) {
        return Ok([first * x / y, first, first * (1.0 - x - y) / y]);
    }
    Err(Error::input(format!("x {x}, y {y} is no chromaticity; both lie between 0 and 1")))
}

/// Readings have decimals, so a mark that is alone in a file is the decimal one. Of two, it is the
/// one that cannot be grouping thousands.
pub fn decimal_mark<'a>(words: impl Iterator<Item = &'a str> + Clone) -> Result<char> {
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
