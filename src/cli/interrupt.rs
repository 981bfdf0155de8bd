//! Ends a video at Ctrl-C, so that what has been played can still be reported.

use std::os::fd::AsFd;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::Result;
use crate::bus::Time;
use crate::frame::Picture;
use crate::service::{Signal, Signals};
use crate::source::{Geometry, Source, Update};

/// For a virtual clock: it waits for each frame, and gives them as fast as they come.
pub fn until_signal(video: Box<dyn Source>, signals: Signals) -> Box<dyn Source> {
    Box::new(UntilSignal { video, signals, is_stopped: false })
}

struct UntilSignal {
    video: Box<dyn Source>,
    signals: Signals,
    is_stopped: bool,
}

impl UntilSignal {
    fn is_stopped(&mut self) -> bool {
        match self.signals.take() {
            Some(Signal::Suspend) => Signals::suspend(),
            signal => self.is_stopped |= signal.is_some(),
        }
        self.is_stopped
    }
}

impl Source for UntilSignal {
    fn start(&mut self) -> Result<()> {
        self.video.start()
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        while !self.is_stopped() {
            let Some(arrival) = self.video.due(Time::MAX).or_readable else {
                // The same Ctrl-C stops the program before us, perhaps in the middle of a frame.
                return self
                    .video
                    .next(now)
                    .or_else(|e| if self.is_stopped() { Ok(Update::Ended) } else { Err(e) });
            };
            let mut both =
                [arrival, self.signals.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            let _ = poll(&mut both, PollTimeout::NONE);
        }
        Ok(Update::Ended)
    }

    fn picture(&self) -> Picture<'_> {
        self.video.picture()
    }

    fn geometry(&self) -> Geometry {
        self.video.geometry()
    }
}
