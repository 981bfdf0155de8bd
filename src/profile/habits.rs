//! What people write that is not TOML, or not the schema's type, and has only one meaning.

use serde_json::Value as Schema;
use toml::{Table, Value};

use super::schema::{choices, has_type};
use crate::color::WhitePoint;
use crate::{Error, Result};

/// More bare words than this are no slip of the pen.
const MOST_REPAIRS: usize = 64;

/// `text`, with quotes around each value that is a bare word, such as `GPIO25`, `True` or `320x240`.
/// Every line stays where it was.
pub fn with_quotes(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..MOST_REPAIRS {
        let Some(at) =
            text.parse::<Table>().err().and_then(|error| error.span()).map(|span| span.start)
        else {
            break;
        };
        let ends_word = |c: char| c.is_whitespace() || "=,[]{}#\"'\\".contains(c);
        let (Some(before), Some(after)) = (text.get(..at), text.get(at..)) else { break };
        let start = before.trim_end_matches(|c| !ends_word(c)).len();
        let end = at + after.find(ends_word).unwrap_or(after.len());
        let is_value = text[..start].trim_end_matches([' ', '\t']).ends_with(['=', '[', ','])
            && text[..start].rsplit('\n').next().is_some_and(|line| line.contains('='));
        let is_alone = text[end..]
            .trim_start_matches([' ', '\t'])
            .chars()
            .next()
            .is_none_or(|c| "\n,]}#".contains(c));
        if !(is_value && is_alone && text[start..end].contains(char::is_alphabetic)) {
            break;
        }
        text = format!("{}\"{}\"{}", &text[..start], &text[start..end], &text[end..]);
    }
    text
}

/// Turns `panel.size` into the width and the height. It is done in each layer, so that a later one
/// can set either.
pub fn split_size(table: &mut Table) -> Result<()> {
    let Some(Value::Table(panel)) = table.get_mut("panel") else { return Ok(()) };
    let sides: Option<Vec<Value>> = match panel.remove("size") {
        None => return Ok(()),
        Some(Value::Array(sides)) => Some(sides),
        Some(Value::String(text)) => text
            .split(['x', 'X', '×', '*'])
            .map(|side| side.trim().parse().ok().map(Value::Integer))
            .collect(),
        Some(_) => None,
    };
    let Some(Ok(sides)) = sides.map(<[Value; 2]>::try_from) else {
        return Err(Error::key(
            "panel.size",
            "write it like \"320x240\": the width and the height, before rotation",
        ));
    };
    for (key, side) in ["width", "height"].into_iter().zip(sides) {
        if panel.insert(key.into(), side.clone()).is_some_and(|other| other != side) {
            return Err(Error::key("panel.size", format!("panel.{key} says otherwise; keep one")));
        }
    }
    Ok(())
}

/// A `panel.size` that is the SPI screen's own with its sides exchanged means that screen, turned.
pub fn turn_for_size(base: &Table, layer: &mut Table) -> Option<()> {
    let (screen, panel) = (base.get("panel")?, layer.get_mut("panel")?.as_table_mut()?);
    let is_upright = |rotation: &Value| rotation.as_integer().is_some_and(|r| r % 180 == 0);
    let is_turned = screen.get("link")?.as_str() == Some("dbi")
        && screen.get("width") != screen.get("height")
        && (panel.get("width"), panel.get("height")) == (screen.get("height"), screen.get("width"))
        && panel.get("dbi").and_then(|dbi| dbi.get("memory")).is_none()
        && !panel.get("rotation").is_some_and(is_upright);
    is_turned.then(|| {
        panel.retain(|key, _| key != "width" && key != "height");
        if screen.get("rotation").is_none_or(is_upright) {
            panel.entry("rotation").or_insert(Value::Integer(90));
        }
    })
}

/// Whether a key of this `schema` takes GPIO numbers.
pub fn is_pin(schema: &Schema) -> bool {
    schema["description"].as_str().is_some_and(|text| text.contains("GPIO"))
        && choices(schema).is_empty()
}

/// Whether `value` unsets a key that may be unset.
pub fn means_unset(value: &Value, schema: &Schema, is_pin: bool) -> bool {
    match value {
        Value::Boolean(set) => !set && !has_type(schema, "boolean"),
        // As fbcp and the Arduino libraries say "no pin".
        Value::Integer(number) => *number == -1 && is_pin,
        Value::String(word) if !has_type(schema, "string") => {
            let word = word.trim().to_lowercase();
            ["none", "null", "unset", "nc"].contains(&&*word)
                || truth(&word) == Some(false) && !has_type(schema, "boolean")
        }
        _ => false,
    }
}

fn truth(word: &str) -> Option<bool> {
    match word {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

/// `value` as the schema's own type, if it is another way to write that.
pub fn plain(value: &Value, schema: &Schema, path: &str, is_pin: bool) -> Option<Value> {
    let is = |name| has_type(schema, name);
    match value {
        Value::Integer(degrees)
            if ["panel.rotation", "source.rotate"].contains(&path) && degrees % 90 == 0 =>
        {
            (!(0..360).contains(degrees)).then(|| degrees.rem_euclid(360).into())
        }
        Value::Integer(bit @ (0 | 1)) if is("boolean") && !is("integer") => {
            Some((*bit == 1).into())
        }
        Value::String(word) if path == "color.white_point" => {
            Value::try_from(word.parse::<WhitePoint>().ok()?).ok()
        }
        Value::String(word) if !is("string") => {
            let word = word.trim().to_lowercase();
            let bare = ["gpio", "bcm", "gp"]
                .iter()
                .find_map(|name| word.strip_prefix(name))
                .filter(|_| is_pin);
            let number = bare.map_or(&*word, |bare| bare.trim_start_matches([' ', '_']));
            let whole = number
                .parse::<i64>()
                .ok()
                .map(Value::from)
                .filter(|_| is("integer") || is("number"));
            let fraction = || number.parse::<f64>().ok().map(Value::from).filter(|_| is("number"));
            whole.or_else(fraction).or(truth(&word).map(Value::from).filter(|_| is("boolean")))
        }
        _ => None,
    }
}
