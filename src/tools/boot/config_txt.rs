//! config.txt, read as the firmware reads it.
//!
//! A `[filter]` decides which boards obey the lines below it. A `dtparam` line gives parameters to
//! the overlay above it, or to the base tree where that has none of the name.

use std::path::Path;

use crate::bus::Model;

/// Files that include one another go no deeper.
const MAX_DEPTH: usize = 4;

#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    /// The line, less its comment and the space around it.
    pub text: String,
    /// Its index in config.txt; `None` in an included file.
    pub line: Option<usize>,
    /// The overlay that it loads or belongs to.
    pub overlay: Option<String>,
}

impl Setting {
    /// A line of our own, which no filter hides.
    fn of(text: &str) -> Self {
        let mut setting = Self { text: text.into(), line: None, overlay: None };
        setting.overlay = setting.loads().map(str::to_owned);
        setting
    }

    pub fn key(&self) -> &str {
        self.text.split('=').next().unwrap_or_default().trim()
    }

    pub fn value(&self) -> &str {
        self.text.split_once('=').map_or("", |(_, value)| value.trim())
    }

    /// The name, if this is a `dtoverlay` line.
    pub fn loads(&self) -> Option<&str> {
        (self.key() == "dtoverlay").then(|| self.value().split([',', ':']).next()).flatten()
    }

    /// Names and values. A name alone means `on`.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        let list = match (self.loads(), self.key()) {
            (Some(name), _) => self.value().get(name.len() + 1..).unwrap_or_default(),
            (None, "dtparam") => self.value(),
            (None, _) => "",
        };
        let words = list.split(',').map(str::trim).filter(|word| !word.is_empty());
        words.map(|word| match word.split_once('=') {
            Some((name, "on" | "true" | "yes" | "y")) => (name, "on"),
            pair => pair.unwrap_or((word, "on")),
        })
    }
}

/// The lines that one board obeys, in order.
#[derive(Debug, Default)]
pub struct ConfigTxt(pub Vec<Setting>);

/// Filters of different kinds add up, and `[all]` ends them all.
#[derive(Default)]
struct Filters {
    other_model: bool,
    /// On a pin, a monitor or a serial number, which we cannot judge; or `[none]`.
    other_kind: bool,
}

impl ConfigTxt {
    /// `folder` holds the files that `text` includes.
    pub fn parse(text: &str, model: Model, folder: &Path) -> Self {
        let mut config = Self::default();
        config.read(text, model, folder, &mut Filters::default(), 0);
        config
    }

    /// Lines of our own.
    pub(super) fn of(lines: &[String]) -> Self {
        Self(lines.iter().map(|line| Setting::of(line)).collect())
    }

    fn read(
        &mut self,
        text: &str,
        model: Model,
        folder: &Path,
        filters: &mut Filters,
        depth: usize,
    ) {
        for (index, line) in text.trim_start_matches('\u{feff}').lines().enumerate() {
            let line = line.split('#').next().unwrap_or_default().trim();
            if let Some(filter) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                match filter.to_lowercase().as_str() {
                    "all" => *filters = Filters::default(),
                    name if name.starts_with("pi") || name.starts_with("cm") => {
                        filters.other_model = !model.filters().contains(&name);
                    }
                    _ => filters.other_kind = true,
                }
            } else if line.is_empty() || filters.other_model || filters.other_kind {
                continue;
            } else if let Some(file) = line.strip_prefix("include ") {
                let included = crate::text::read_ascii(&folder.join(file.trim()));
                if let (Ok(text), true) = (included, depth < MAX_DEPTH) {
                    self.read(&text, model, folder, filters, depth + 1);
                }
            } else {
                let mut setting =
                    Setting { line: (depth == 0).then_some(index), ..Setting::of(line) };
                if setting.key() == "dtparam" {
                    let above = self.0.iter().rev().find_map(Setting::loads);
                    setting.overlay = above.map(str::to_owned);
                }
                self.0.push(setting);
            }
        }
    }

    /// The last value of a plain `key=value`.
    pub fn value(&self, key: &str) -> Option<&str> {
        self.0.iter().rfind(|setting| setting.key() == key).map(Setting::value)
    }

    /// The last `dtparam` line that gives the base tree's `name`, if it turns it on.
    pub fn turns_on(&self, name: &str) -> Option<&Setting> {
        let lines = self.0.iter().rev().filter(|setting| setting.key() == "dtparam");
        let mut values = lines.filter_map(|setting| {
            Some((setting, setting.parameters().filter(|(other, _)| *other == name).last()?.1))
        });
        values.next().filter(|(_, value)| matches!(*value, "on" | "1")).map(|(setting, _)| setting)
    }

    /// Those of `wanted` that are not in force. An overlay comes with its `dtparam` lines, or not
    /// at all.
    pub fn lacks(&self, wanted: &[String]) -> Vec<String> {
        let follows = |_: &String, line: &String| line.starts_with("dtparam=");
        let missing = |group: &&[String]| !self.has(&Self::of(group).0);
        wanted.chunk_by(follows).filter(missing).flatten().cloned().collect()
    }

    fn has(&self, group: &[Setting]) -> bool {
        let first = &group[0];
        let number = |key| self.value(key).and_then(|value| value.parse::<f64>().ok());
        match (first.loads(), first.key()) {
            // Each of these loads one more button.
            (Some("gpio-key"), _) => self.0.iter().any(|setting| setting.text == first.text),
            (Some(name), _) => {
                // The firmware maps the name to the board's own, which users also write.
                let is_it = |other: &str| {
                    other == name
                        || other
                            .strip_prefix(name)
                            .is_some_and(|end| matches!(end, "-pi4" | "-pi5"))
                };
                let own = || {
                    self.0.iter().filter(|setting| setting.overlay.as_deref().is_some_and(is_it))
                };
                let last = |wanted: &str| {
                    own().flat_map(Setting::parameters).filter(|(name, _)| *name == wanted).last()
                };
                let mut parameters = group.iter().flat_map(Setting::parameters);
                own().next().is_some() && parameters.all(|pair| last(pair.0) == Some(pair))
            }
            (None, "dtparam") => first.parameters().all(|(name, _)| self.turns_on(name).is_some()),
            (None, "gpio") => self.0.iter().any(|setting| setting.text == first.text),
            (None, "core_freq_min") => {
                let least = first.value().parse().unwrap_or(0.0);
                let core = number("core_freq").unwrap_or(least);
                number("force_turbo") == Some(1.0)
                    || number("core_freq_min").is_some_and(|min| min >= core)
            }
            (None, key) => self.value(key) == Some(first.value()),
        }
    }
}
