//! The key reference and the JSON Schema are made from the settings' types. `PRIMUX_BLESS=1 cargo
//! test reference` writes them again.

use primux::internals::profile::json_schema;
use serde_json::Value;

fn assert_current(name: &str, expected: &str) {
    let path = format!("{}/{name}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("PRIMUX_BLESS").is_some() {
        std::fs::write(&path, expected).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == expected, "{name} is out of date");
}

/// A node with its alternatives' keywords folded in, but for the `false` that unsets it.
fn nodes(schema: &Value) -> Vec<&Value> {
    let others = ["anyOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    std::iter::once(schema).chain(others.flat_map(nodes)).collect()
}

fn keyword<'a>(schema: &'a Value, name: &str) -> Option<&'a Value> {
    nodes(schema).into_iter().find_map(|node| node.get(name))
}

fn values(schema: &Value) -> String {
    let words = nodes(schema)
        .into_iter()
        .flat_map(|node| node["enum"].as_array().into_iter().flatten().chain([&node["const"]]));
    let words: Vec<_> = words.filter_map(Value::as_str).map(|word| format!("`{word}`")).collect();
    let kind =
        keyword(schema, "type").map(|kind| kind.get(0).unwrap_or(kind)).and_then(Value::as_str);
    let number = |name| keyword(schema, name).and_then(Value::as_f64);
    match (kind, number("minimum").zip(number("maximum"))) {
        _ if !words.is_empty() => words.join(", "),
        (Some("array"), _) => {
            let count =
                number("maxItems").map_or("list".into(), |count| format!("list of {count}"));
            format!("{count}: {}", values(keyword(schema, "items").unwrap()))
        }
        (Some("object"), _) => {
            format!("table: {}", values(keyword(schema, "additionalProperties").unwrap()))
        }
        (_, Some((low, high))) => format!("{low} to {high}"),
        (Some("boolean"), _) => "true, false".into(),
        (Some("string"), _) => "text".into(),
        (kind, _) => kind.unwrap().replace("integer", "whole number"),
    }
}

fn section(path: &str, schema: &Value, page: &mut String) {
    let about = |path: &str, schema| {
        keyword(schema, "description")
            .and_then(Value::as_str)
            .unwrap_or_else(|| panic!("{path} has no description"))
    };
    let heading = if path.is_empty() { "Top level".into() } else { format!("[{path}]") };
    *page += &format!(
        "\n## {heading}\n\n{}\n\n| Key | Values | Default | Meaning |\n|---|---|---|---|\n",
        about(path, schema)
    );
    let mut tables = Vec::new();
    for (key, schema) in keyword(schema, "properties").unwrap().as_object().unwrap() {
        let path = format!("{path}.{key}").trim_start_matches('.').to_owned();
        match (keyword(schema, "properties"), keyword(schema, "additionalProperties")) {
            (Some(_), _) => tables.push((path, schema)),
            (_, Some(entry)) if keyword(entry, "properties").is_some() => {
                tables.push((format!("{path}.NAME"), entry))
            }
            _ => {
                let default =
                    keyword(schema, "default").map_or("unset".into(), |value| format!("`{value}`"));
                *page += &format!(
                    "| `{key}` | {} | {default} | {} |\n",
                    values(schema),
                    about(&path, schema)
                );
            }
        }
    }
    tables.into_iter().for_each(|(path, schema)| section(&path, schema, page));
}

#[test]
fn the_key_reference_describes_every_key_as_it_is() {
    let mut page = "# Profile keys\n\nEvery key, with the default that holds where neither a profile nor one that it extends sets it.\n\
                    [Profiles](profiles.md) explains how to write one. This page is made from the source.\n"
        .to_owned();
    section("", &json_schema(), &mut page);
    assert_current("docs/profile-keys.md", &page);
}

#[test]
fn the_shipped_schema_is_the_programs() {
    assert_current("profiles/primux.schema.json", &format!("{:#}\n", json_schema()));
}
