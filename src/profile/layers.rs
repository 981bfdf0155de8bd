//! The texts that make up a profile: merging them, and finding which one set a key.

use std::path::Path;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::habits::{split_size, turn_for_size, with_quotes};
use super::{built_in, check_version};
use crate::{Error, Result, text};

const MAX_LAYERS: usize = 8;
/// Keys whose values are files, relative to the profile that names them.
const PATH_KEYS: [&[&str]; 2] = [&["panel", "dbi", "init_file"], &["source", "path"]];

#[derive(Debug, Clone)]
struct Layer {
    name: String,
    text: String,
    table: Table,
    is_built_in: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Layers {
    /// The profile itself, then what it extends, and so on.
    files: Vec<Layer>,
    overridden: Vec<String>,
    overrides: Table,
}

impl Layers {
    pub fn open(name_or_file: &str) -> Result<Self> {
        let mut layers = Self::default();
        layers.add(name_or_file, Path::new("")).map(|()| layers)
    }

    pub fn from_text(text: &str, path: &Path) -> Result<Self> {
        let mut layers = Self::default();
        layers.add_text(text, path).map(|()| layers)
    }

    /// A built-in name wins over a file of that name, which `./name` still reaches.
    fn add(&mut self, name_or_file: &str, folder: &Path) -> Result<()> {
        let path = folder.join(name_or_file);
        match built_in(name_or_file) {
            Ok(text) => self.add_text(text, Path::new(&name_or_file.to_lowercase())),
            Err(_) if name_or_file.contains(['/', '.']) || path.is_file() => {
                self.add_text(&text::read(&path).map_err(|e| self.in_extends(e))?, &path)
            }
            Err(unknown) => Err(self.in_extends(unknown)),
        }
    }

    fn in_extends(&self, error: Error) -> Error {
        match self.files.last() {
            Some(layer) => layer.locate(error.at_key("extends")),
            None => error,
        }
    }

    fn add_text(&mut self, text: &str, path: &Path) -> Result<()> {
        if self.files.len() == MAX_LAYERS {
            let why =
                format!("over {MAX_LAYERS} profiles extend one another; is one extending itself?");
            return Err(self.in_extends(Error::input(why)));
        }
        let (name, text) = (path.display().to_string(), &with_quotes(text));
        let table = text.parse::<Table>().map_err(|e| {
            let line = line_at(text, e.span().map_or(0, |span| span.start));
            let shown: String =
                text.lines().nth(line - 1).unwrap_or("").trim().chars().take(60).collect();
            Error::input(format!(
                "{name}:{line}: `{shown}` is not valid TOML: {}{}",
                e.message(),
                if shown.to_lowercase().contains("gpio ") {
                    "; write a pin as its number, like 25"
                } else {
                    ""
                }
            ))
        })?;
        let is_built_in = built_in(&name).is_ok_and(|own| own == *text);
        let mut layer = Layer { name, text: text.clone(), table: Table::new(), is_built_in };
        layer.table = tidied(table).map_err(|e| layer.locate(e))?;
        let number = |value: &Value| value.as_integer().or_else(|| value.as_str()?.parse().ok());
        let version = layer.table.get("version").and_then(number);
        check_version(version.unwrap_or(0)).map_err(|e| layer.locate(e))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        for key in PATH_KEYS {
            let first = layer.table.get_mut(key[0]);
            if let Some(Value::String(file)) =
                key[1..].iter().fold(first, |v, part| v?.get_mut(part))
            {
                *file = folder.join(&*file).display().to_string();
            }
        }
        let base = layer.table.get("extends").and_then(Value::as_str).map(str::to_owned);
        self.files.push(layer);
        base.map_or(Ok(()), |base| self.add(base.trim(), folder))
    }

    /// One table from all the layers, with each `key=value` of `overrides` on top.
    pub fn merge(&mut self, overrides: &[impl AsRef<str>]) -> Result<Table> {
        let mut merged = Table::new();
        for layer in self.files.iter().rev() {
            let mut table = layer.table.clone();
            if layer.line_of("panel.size").is_some_and(|(_, is_whole)| is_whole) {
                turn_for_size(&merged, &mut table);
            }
            merge(&mut merged, table);
        }
        for setting in overrides {
            let (key, mut table) =
                parse_override(setting.as_ref()).map_err(|e| e.about("--set"))?;
            if key == "panel.size" {
                turn_for_size(&merged, &mut table);
                self.overridden.extend(["panel.width", "panel.height"].map(String::from));
            }
            merge(&mut self.overrides, table.clone());
            merge(&mut merged, table);
            self.overridden.push(key);
        }
        Ok(merged)
    }

    /// Whether `key` is set by one of the user's files or by `--set`, and not by a built-in profile.
    pub fn is_users(&self, key: &str) -> bool {
        let has_it = |table: &Table| {
            let (first, rest) = key.split_once('.').unwrap_or((key, ""));
            rest.split_terminator('.')
                .try_fold(table.get(first)?, |value, part| value.get(part))
                .map(drop)
        };
        let files = self.files.iter().filter(|layer| !layer.is_built_in).map(|layer| &layer.table);
        files.chain([&self.overrides]).any(|table| has_it(table).is_some())
    }

    /// The built-in profile that the user's layers rest on.
    pub fn base(&self) -> Option<&str> {
        self.files.iter().find(|layer| layer.is_built_in).map(|layer| &*layer.name)
    }

    pub fn name(&self) -> &str {
        self.files.first().map_or("", |layer| &layer.name)
    }

    pub fn locate(&self, mut error: Error) -> Error {
        let key = error.take_key().unwrap_or_default();
        let within = |outer: &str, inner: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        if self.overridden.iter().any(|set| within(set, &key) || within(&key, set)) {
            return error.about(format_args!("{}, --set", self.name()));
        }
        // The nearest layer that has the very key, or else the profile itself.
        let has_it = |layer: &&Layer| layer.line_of(&key).is_some_and(|(_, exact)| exact);
        match self.files.iter().position(|layer| has_it(&layer)).unwrap_or(0) {
            0 if self.files.is_empty() => error,
            0 => self.files[0].locate_key(&key, error),
            base => self.files[base].locate_key(&key, error).about(self.name()),
        }
    }
}

impl Layer {
    fn locate(&self, mut error: Error) -> Error {
        self.locate_key(&error.take_key().unwrap_or_default(), error)
    }

    fn locate_key(&self, key: &str, error: Error) -> Error {
        match self.line_of(key) {
            Some((line, _)) => error.about(format_args!("{}:{line}", self.name)),
            None => error.about(&self.name),
        }
    }

    /// The line of as much of `key` as this text has, and whether that is all of it.
    fn line_of(&self, key: &str) -> Option<(usize, bool)> {
        let root = DeTable::parse(&self.text).ok()?;
        let (mut table, mut line) = (Some(root.get_ref()), None);
        for part in key.split('.') {
            let entry =
                table.and_then(|t| t.iter().find(|(k, _)| k.get_ref().to_lowercase() == part));
            let Some((name, value)) = entry else { return line.map(|line| (line, false)) };
            line = Some(line_at(&self.text, name.span().start));
            table = if let DeValue::Table(inner) = value.get_ref() { Some(inner) } else { None };
        }
        line.map(|line| (line, true))
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

fn tidied(table: Table) -> Result<Table> {
    let mut table = lower_case_keys(table, "")?;
    split_size(&mut table).map(|()| table)
}

fn lower_case_keys(table: Table, prefix: &str) -> Result<Table> {
    let mut lowered = Table::new();
    for (key, value) in table {
        let key = key.to_lowercase();
        let value = match value {
            Value::Table(inner) => lower_case_keys(inner, &format!("{prefix}{key}."))?.into(),
            other => other,
        };
        if lowered.insert(key.clone(), value).is_some() {
            return Err(Error::key(
                format!("{prefix}{key}"),
                "it is given twice; keep one".to_string(),
            ));
        }
    }
    Ok(lowered)
}

/// Tables merge key by key; anything else is replaced.
fn merge(base: &mut Table, over: Table) {
    for (key, value) in over {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => merge(base, over),
            (_, value) => _ = base.insert(key, value),
        }
    }
}

fn parse_override(setting: &str) -> Result<(String, Table)> {
    let parts =
        setting.split_once('=').map(|(key, value)| (key.trim().to_lowercase(), value.trim()));
    let is_key = |key: &str| key.split('.').all(|p| !p.is_empty()) && key.split('.').count() <= 8;
    let Some((key, value)) = parts.filter(|(key, _)| is_key(key)) else {
        return Err(Error::input(format!("{setting:?} is not key=value, like color.method=exact")));
    };
    if key == "extends" {
        return Err(Error::key("extends", "it cannot be overridden; choose the profile with -p"));
    }
    let mut table = Table::new();
    let listed = || {
        with_quotes(&format!("v = {value}"))
            .parse::<Table>()
            .ok()?
            .remove("v")
            .filter(|v| !v.is_str())
    };
    let mut value = value.parse().ok().or_else(listed).unwrap_or_else(|| Value::from(value));
    for part in key.rsplit('.') {
        table = Table::from_iter([(part.to_owned(), value)]);
        value = table.clone().into();
    }
    Ok((key, tidied(table)?))
}
