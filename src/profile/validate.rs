//! Holds a profile's table against the schema: keys, types, ranges and choices.

use serde_json::Value as Schema;
use toml::{Table, Value};

use super::schema::{SCHEMA, choices, has_type, variants};
use crate::text::suggest;
use crate::{Error, Result};

/// Also tidies: choices go to lower case, `240.0` becomes `240`, and unset keys are removed.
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
        let Some(schema) = properties.get(key).or(entries.is_object().then_some(entries)) else {
            return Err(Error::key(path, format!("unknown key; {}", hint(key, properties))));
        };
        let optional = entries.is_object() || has_type(schema, "null");
        if optional && value.as_bool() == Some(false) && !has_type(schema, "boolean") {
            unset.push(key.clone());
        } else {
            check(value, schema, &path)?;
        }
    }
    table.retain(|key, _| !unset.iter().any(|unset| unset == key));
    Ok(())
}

/// The right key in the wrong section is as common a slip as a wrong spelling.
fn hint(key: &str, siblings: &Schema) -> String {
    fn homes(key: &str, schema: &Schema, prefix: &str) -> Vec<String> {
        let properties = field(schema, "properties").as_object().into_iter().flatten();
        let within = |(name, schema): (&String, _)| match name == key {
            true => vec![format!("{prefix}{name}")],
            false => homes(key, schema, &format!("{prefix}{name}.")),
        };
        properties.flat_map(within).collect()
    }
    match &homes(key, &SCHEMA, "")[..] {
        [only] => format!("did you mean `{only}`?"),
        _ => {
            suggest(key, siblings.as_object().into_iter().flatten().map(|(name, _)| name.as_str()))
        }
    }
}

fn check(value: &mut Value, schema: &Schema, path: &str) -> Result<()> {
    let refuse = |why: String| Err(Error::key(path, why.to_string()));
    let is = |name| has_type(schema, name);
    match value {
        Value::Table(table) if is("object") => check_table(table, schema, &format!("{path}.")),
        Value::Array(items) if is("array") => {
            let [fewest, most] = ["minItems", "maxItems"].map(|key| field(schema, key).as_u64());
            if let Some(count) = fewest.filter(|&n| most == Some(n) && n != items.len() as u64) {
                return refuse(format!("it has {} values; give {count}", items.len()));
            }
            items.iter_mut().try_for_each(|item| check(item, field(schema, "items"), path))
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
            check(value, schema, path)
        }
        Value::Integer(number) if is("integer") || is("number") => {
            check_range(*number as f64, schema, path)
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
