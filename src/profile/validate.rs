//! Holds a profile's table against the schema: keys, types, ranges and choices.

use serde_json::Value as Schema;
use toml::{Table, Value};

use super::habits::{is_pin, means_unset, plain};
use super::schema::{SCHEMA, choices, has_type, variants};
use crate::color::WhitePoint;
use crate::text::suggest;
use crate::{Error, Result};

/// Also tidies: choices go to lower case, [habits](super::habits) become the schema's own types, and
/// unset keys are removed.
pub fn against_schema(table: &mut Table) -> Result<()> {
    check_table(table, &SCHEMA, "")
}

fn field<'a>(schema: &'a Schema, name: &str) -> &'a Schema {
    variants(schema).into_iter().find_map(|variant| variant.get(name)).unwrap_or(&Schema::Null)
}

fn check_table(table: &mut Table, schema: &Schema, prefix: &str) -> Result<()> {
    let (properties, entries) =
        (field(schema, "properties"), field(schema, "additionalProperties"));
    let mut unset = Vec::new();
    for (key, value) in table.iter_mut() {
        let path = format!("{prefix}{key}");
        let is_pin = is_pin(properties.get(key).unwrap_or(schema));
        let Some(schema) = properties.get(key).or(entries.is_object().then_some(entries)) else {
            return Err(Error::key(
                path,
                format!("unknown key; {}", hint(key, properties, prefix)),
            ));
        };
        let optional = entries.is_object() || has_type(schema, "null");
        if optional && means_unset(value, schema, is_pin) {
            unset.push(key.clone());
        } else {
            check(value, schema, &path, is_pin)?;
        }
    }
    table.retain(|key, _| !unset.iter().any(|unset| unset == key));
    Ok(())
}

/// The right key in the wrong section is as common a slip as a wrong spelling.
fn hint(key: &str, siblings: &Schema, prefix: &str) -> String {
    fn homes(key: &str, schema: &Schema, prefix: &str) -> Vec<String> {
        let properties = field(schema, "properties").as_object().into_iter().flatten();
        let within = |(name, schema): (&String, _)| match name == key {
            true => vec![format!("{prefix}{name}")],
            false => homes(key, schema, &format!("{prefix}{name}.")),
        };
        properties.flat_map(within).collect()
    }
    let names = siblings.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
    let (near, mut homes) = (suggest(key, names), homes(key, &SCHEMA, ""));
    let section = prefix.split_inclusive('.').next().unwrap_or_default();
    if homes.iter().any(|home| home.starts_with(section)) {
        homes.retain(|home| home.starts_with(section));
    }
    let listed = homes.iter().map(|home| format!("`{home}`")).collect::<Vec<_>>().join(" or ");
    match homes.first() {
        None => near,
        Some(home) if home.starts_with(section) => format!("did you mean {listed}?"),
        // A key of the same name in another section may well mean something else.
        Some(_) if near.ends_with('?') => format!("{near} There is also {listed}"),
        Some(_) => format!("did you mean {listed}? Here, {near}"),
    }
}

fn check(value: &mut Value, schema: &Schema, path: &str, is_pin: bool) -> Result<()> {
    // A number in quotes may be a rotation of -90 too.
    while let Some(plain) = plain(value, schema, path, is_pin) {
        *value = plain;
    }
    let refuse = |why: String| Err(Error::key(path, why.to_string()));
    let is = |name| has_type(schema, name);
    match value {
        Value::Table(table) if is("object") => check_table(table, schema, &format!("{path}.")),
        Value::Array(items) if is("array") => {
            let [fewest, most] = ["minItems", "maxItems"].map(|key| field(schema, key).as_u64());
            if let Some(count) = fewest.filter(|&n| most == Some(n) && n != items.len() as u64) {
                return refuse(format!("it has {} values; give {count}", items.len()));
            }
            items.iter_mut().try_for_each(|item| check(item, field(schema, "items"), path, is_pin))
        }
        Value::String(word) if is("string") => {
            let (known, lower) = (choices(schema), word.trim().to_lowercase());
            if known.contains(&lower.as_str()) {
                *word = lower;
            } else if !known.is_empty() {
                return refuse(format!("{word:?} is not known; {}", suggest(&lower, known)));
            }
            Ok(())
        }
        Value::Boolean(_) if is("boolean") => Ok(()),
        Value::Float(number) if !number.is_finite() => {
            refuse(format!("{number} is not a usable number; give a finite one"))
        }
        Value::Float(number) if is("number") => check_range(*number, schema, path),
        Value::Float(number) if is("integer") && number.fract() == 0.0 => {
            *value = Value::Integer(*number as i64);
            check(value, schema, path, is_pin)
        }
        Value::Integer(number) if is("integer") || is("number") => {
            check_range(*number as f64, schema, path)
        }
        Value::String(word) if path == "color.white_point" => {
            refuse(word.parse::<WhitePoint>().err().unwrap_or_default())
        }
        Value::String(_) | Value::Boolean(_) if is_pin && is("integer") => {
            let none = if is("null") { ", or none" } else { ", since this line is needed" };
            refuse(format!(
                "{value} is no pin; give its GPIO (BCM) number, like 25 or GPIO25{none}"
            ))
        }
        _ => {
            let kinds = [
                ("object", "a [section] of keys"),
                ("array", "a list in [brackets]"),
                ("string", "text in \"quotes\""),
                ("integer", "a whole number"),
                ("number", "a number, with a point for decimals"),
            ];
            let wanted =
                kinds.iter().find(|(name, _)| is(name)).map_or("true or false", |kind| kind.1);
            refuse(format!("the value is of type {}; give {wanted}", value.type_str()))
        }
    }
}

fn check_range(number: f64, schema: &Schema, path: &str) -> Result<()> {
    let [low, high] = ["minimum", "maximum"].map(|key| field(schema, key).as_f64());
    if low.is_none_or(|low| number >= low) && high.is_none_or(|high| number <= high) {
        return Ok(());
    }
    let range = match (low, high) {
        (Some(low), Some(high)) => format!("{low} to {high}"),
        (Some(low), None) => format!("{low} or more"),
        _ => format!("at most {}", high.unwrap_or_default()),
    };
    Err(Error::key(path, format!("{number} is out of range; give {range}")))
}
