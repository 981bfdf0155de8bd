//! What each request does to the service.

use super::{Plan, Request, Service, Status};
use crate::color::{Method, WhiteRule};
use crate::input::Idle;
use crate::perceive::Snapshot;
use crate::profile::Profile;
use crate::source::Kind;
use crate::{Error, Result};

pub struct Answer {
    pub status: Status,
    pub snapshot: Option<Snapshot>,
}

impl Service {
    /// Called between frames, so a change is atomic.
    pub fn answer(&mut self, request: Request) -> Result<Answer> {
        match request {
            Request::Status | Request::Snapshot => {}
            Request::Brightness { value } if (0.0..=1.0).contains(&value) => self.saved.set(value),
            Request::BrightnessStep { value } if (-1.0..=1.0).contains(&value) => {
                // Rounded, so that ten steps of 10% end at 0 and not just above it.
                let stepped = ((self.brightness() + value) * 1e5).round() / 1e5;
                self.saved.set(stepped.clamp(0.0, 1.0) + 0.0);
            }
            Request::Brightness { value } | Request::BrightnessStep { value } => {
                return Err(Error::input(format!(
                    "brightness {value} is out of range; give 0 to 1, or a percentage"
                )));
            }
            Request::Blank { value } => {
                if !value && self.runtime.is_blanked() {
                    self.idle.note_input(self.clock.now());
                }
                self.blanked = value;
            }
            Request::Method { value } => {
                let mut profile = self.profile().clone();
                profile.color.method = value;
                if !WhiteRule::of(value).contains(&profile.color.white) {
                    profile.color.white = WhiteRule::default();
                }
                self.change(&profile)?;
            }
            Request::White { value } => {
                let mut profile = self.profile().clone();
                profile.color.white = value;
                self.change(&profile)?;
            }
            Request::WhitePoint { .. } if self.profile().color.method != Method::Exact => {
                return Err(Error::input(
                    "only the `exact` method has a white point; run `primux ctl method exact` first",
                ));
            }
            Request::WhitePoint { value } => {
                let mut profile = self.profile().clone();
                profile.color.white_point = Some(value);
                self.change(&profile)?;
            }
            Request::Redraw => self.runtime.redraw(),
            Request::Reload => {
                let reloaded = (self.environment.load)().and_then(|profile| self.change(&profile));
                reloaded.inspect_err(|e| log::error!("the old profile stays: {e}"))?;
                log::info!("reloaded {}", self.profile().name());
            }
        }
        self.apply_light();
        if request == (Request::Blank { value: true }) {
            self.runtime.confirm_dark()?;
        }
        let snapshot = (request == Request::Snapshot).then(|| self.snapshot());
        Ok(Answer { status: self.status(), snapshot })
    }

    fn change(&mut self, profile: &Profile) -> Result<()> {
        let (plan, old) = (Plan::new(profile)?, self.profile().clone());
        let source = (!plan.shares_source_with(self.runtime.plan()))
            .then(|| (self.environment.open_source)(&self.keeping_frame_size(profile)))
            .transpose()?;
        self.runtime.apply(plan, source)?;
        self.follow_profile();
        if profile.input != old.input {
            self.watch_input();
        }
        // A change is worth waking the display for.
        if serde_json::to_value(profile).ok() != serde_json::to_value(&old).ok() {
            self.idle = Idle::new(&profile.input);
            self.idle.note_input(self.clock.now());
        }
        if profile.service.brightness != old.service.brightness && self.saved.value.is_some() {
            self.saved.set(profile.service.brightness);
        }
        Ok(())
    }

    /// With no `source.size`, frames have the size that the core takes, which `pair` doubles. The
    /// program that sends them is not cut off for that; and a pipe cannot be told of any new size.
    fn keeping_frame_size(&self, profile: &Profile) -> Profile {
        let (old, mut new) = (self.profile(), profile.clone());
        let shape = |profile: &Profile| {
            let target = profile.target();
            (target.size, target.quarter_turns, profile.source.rotate)
        };
        let is_kept = new.source.kind == Kind::Stdin
            || (new.source.kind == Kind::Ring && shape(old) == shape(&new));
        if is_kept && (old.source.kind, &old.source.size) == (new.source.kind, &new.source.size) {
            new.source.size = Some(self.runtime.source().geometry().source.to_string());
        }
        new
    }

    fn snapshot(&self) -> Snapshot {
        let (profile, converter) = (self.profile(), self.runtime.converter());
        let mut frame = converter.convert(self.runtime.source().picture());
        frame.light = self.light_at(self.share_seen());
        let quarter_turns = profile.target().quarter_turns;
        Snapshot {
            frame,
            optics: self.runtime.plan().optics.clone(),
            white: converter.white(),
            quarter_turns,
        }
    }
}
