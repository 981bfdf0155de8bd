//! What a key's action asks of the service.

use super::Request;
use crate::color::{Method, Settings, WhiteRule};
use crate::input::Action;

/// A key's step in brightness, and the dimmest that a key goes.
const STEP: f32 = 1.25;
const DIMMEST: f32 = 0.01;
const METHODS: [Method; 5] =
    [Method::Direct, Method::Subtract, Method::Boost, Method::Pair, Method::Exact];

/// The requests to try in turn, until one suits the rig. `dark` is what the user sees, so that on
/// a display that idleness has blanked, the blank key wakes it.
pub fn requests(action: Action, color: &Settings, brightness: f32, dark: bool) -> Vec<Request> {
    let dim_to = |value: f32| vec![Request::Brightness { value: value.clamp(DIMMEST, 1.0) }];
    match action {
        Action::BrightnessUp => dim_to(brightness * STEP),
        Action::BrightnessDown => dim_to(brightness / STEP),
        Action::Blank => vec![Request::Blank { value: !dark }],
        Action::NextWhite => after(WhiteRule::of(color.method), color.white)
            .map(|value| Request::White { value })
            .collect(),
        Action::NextMethod => {
            after(&METHODS, color.method).map(|value| Request::Method { value }).collect()
        }
    }
}

/// The others of `all`, in turn from `current`.
fn after<T: Copy + PartialEq>(all: &[T], current: T) -> impl Iterator<Item = T> {
    let at = all.iter().position(|&item| item == current).unwrap_or(0);
    all.iter().copied().cycle().skip(at + 1).take(all.len() - 1)
}
