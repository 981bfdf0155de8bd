//! Keys that a user has set and that nothing reads, given the rest of the profile.

use super::Profile;
use crate::Error;
use crate::color::Method;

impl Profile {
    /// A warning for each, with its file and line.
    pub fn idle_keys(&self) -> Vec<String> {
        let (color, light, method) = (&self.color, &self.backlight, self.color.method);
        let under = |methods: &[Method]| {
            let names: Vec<_> = methods.iter().map(|method| format!("`{method}`")).collect();
            (!methods.contains(&method)).then(|| {
                format!("under the `{method}` method; set color.method to {}", names.join(" or "))
            })
        };
        let unless = |is_read: bool, why: &str| (!is_read).then(|| why.to_owned());
        let (exact, published) =
            (under(&[Method::Exact]), [Method::Subtract, Method::Boost, Method::Pair]);
        let adaptive = unless(light.adaptive, "without backlight.adaptive = true");
        let has_curve = |cell| self.panel.curves.of(cell).is_some();
        let keys = [
            ("color.white", under(&published[..2])),
            ("color.gain", under(&[Method::Subtract])),
            ("color.alpha", under(&[Method::Boost])),
            (
                "color.gamma",
                under(&published[1..]).or(unless(
                    method != Method::Pair || color.linear,
                    "without color.linear = true",
                )),
            ),
            ("color.linear", under(&[Method::Pair])),
            (
                "color.arrange",
                under(&published).or(unless(self.timing.subframes.len() > 1, "with one sub-frame")),
            ),
            ("color.input", exact.clone()),
            ("color.vivid", exact.clone()),
            ("color.white_level", exact.clone()),
            ("color.white_point", exact.clone()),
            (
                "color.clip_share",
                exact.clone().or(adaptive.clone()).or(unless(!light.remix, "with backlight.remix")),
            ),
            (
                "color.uniform",
                exact.clone().or(unless(
                    self.solves_for_cells()
                        && self.panel.cells == "w"
                        && self.timing.subframes.len() == 3,
                    "except on slow filterless glass with three sub-frames",
                )),
            ),
            // Dimming by the pixels goes by the gamma under any method.
            (
                "panel.gamma",
                exact
                    .clone()
                    .or(unless(!self.panel.cells.chars().all(has_curve), "beside panel.curves"))
                    .filter(|_| !light.dims_pixels()),
            ),
            ("panel.curves", exact.clone()),
            ("panel.contrast", exact.clone()),
            (
                "panel.response_us",
                unless(!self.panel.is_slow(), "beside panel.lighter_ms or panel.darker_ms"),
            ),
            ("optics", exact),
            ("backlight.remix", adaptive.filter(|_| light.remix)),
            ("backlight.spill", unless(light.bands > 1, "without backlight.bands")),
        ];
        let warning = |(key, why): (&str, Option<String>)| {
            let why = why.filter(|_| self.layers.is_users(key))?;
            Some(
                self.locate(Error::key(key, format!("it has no effect on the screen {why}")))
                    .to_string(),
            )
        };
        keys.into_iter().filter_map(warning).collect()
    }
}
