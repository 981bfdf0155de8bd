//! The profile's JSON Schema. The settings' types and their doc comments are its only source.

use std::sync::LazyLock;

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::Profile;

/// As the types give it: an optional key is one that may be null.
pub static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<Profile>().to_value()
});

/// For editors. TOML has no null, so `false` unsets a key that an extended profile has set.
pub fn json_schema() -> Value {
    let mut schema = SCHEMA.clone();
    for_toml(&mut schema);
    schema["required"] = json!(["version"]);
    schema["properties"]["version"]["minimum"] = json!(1);
    schema["properties"]["version"]["maximum"] = json!(super::VERSION);
    schema["properties"]["version"]["default"] = json!(super::VERSION);
    schema
}

fn for_toml(schema: &mut Value) {
    let is_table = has_type(schema, "object");
    let Some(node) = schema.as_object_mut() else { return };
    // Editors would show the doc comments' line breaks.
    if let Some(Value::String(text)) = node.get_mut("description") {
        *text = text.replace('\n', " ");
    }
    if is_table || node.get("default").is_some_and(Value::is_null) {
        node.shift_remove("default");
    }
    for (_, property) in
        node.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten()
    {
        for_toml(property);
        if has_type(property, "null") && !has_type(property, "boolean") {
            or_false(property);
        }
    }
    if let Some(entry) = node.get_mut("additionalProperties").filter(|entry| entry.is_object()) {
        for_toml(entry);
        or_false(entry);
    }
}

fn or_false(schema: &mut Value) {
    let description = schema.as_object_mut().and_then(|node| node.shift_remove("description"));
    *schema = json!({ "anyOf": [schema.take(), { "const": false }] });
    if let Some(description) = description {
        schema["description"] = description;
    }
}

/// A node and all of its alternatives.
pub fn variants(schema: &Value) -> Vec<&Value> {
    let others = ["anyOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    std::iter::once(schema).chain(others.flat_map(variants)).collect()
}

pub fn has_type(schema: &Value, name: &str) -> bool {
    let is_it = |types: &Value| {
        types == name || types.as_array().is_some_and(|t| t.iter().any(|t| t == name))
    };
    variants(schema).iter().any(|variant| is_it(&variant["type"]))
}

/// The words that a key takes, if it takes only certain ones.
pub fn choices(schema: &Value) -> Vec<&str> {
    (variants(schema).into_iter())
        .flat_map(|variant| {
            variant["enum"].as_array().into_iter().flatten().chain([&variant["const"]])
        })
        .filter_map(Value::as_str)
        .collect()
}
