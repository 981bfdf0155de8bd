//! The one error type: its kind, a message for the user, the profile key and the cause.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// A failure, worded for the user: what failed, why, and what to do about it.
#[derive(Debug, Clone)]
pub struct Error {
    kind: Kind,
    message: String,
    key: Option<String>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A wrong argument, profile or input file. A retry cannot help.
    Input,
    /// A device, the system or an output file. A retry may help.
    Failure,
}

/// The result of anything in primux that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A wrong argument or input file.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: Kind::Input, message: message.into(), key: None, source: None }
    }

    /// A wrong value of the profile's `key`. The profile adds the file and line that set it.
    pub(crate) fn key(key: impl Into<String>, why: impl Into<String>) -> Self {
        Self::input(why).at_key(key)
    }

    /// Any other failure: a device, the system, an output file.
    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { kind: Kind::Failure, ..Self::input(message) }
    }

    /// Keeps the lower-level error for [`std::error::Error::source`].
    pub(crate) fn caused_by(self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self { source: Some(Arc::new(source)), ..self }
    }

    /// Puts the file or device that the error is about in front of it.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// As [`Self::about`], for a profile key.
    pub(crate) fn at_key(self, key: impl Into<String>) -> Self {
        let key = key.into();
        Self { key: Some(key.clone()), ..self.about(key) }
    }

    /// Takes the profile key that is at fault, so that it is traced to its line only once.
    pub(crate) fn take_key(&mut self) -> Option<String> {
        self.key.take()
    }

    /// Whether an argument, profile or input file was wrong, so that trying again cannot help.
    pub fn is_bad_input(&self) -> bool {
        self.kind == Kind::Input
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.message == other.message
    }
}

impl Eq for Error {}

// The source is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl fmt::Display for Error {
    /// Messages quote users' text, so control characters are escaped before a terminal sees them.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.chars().try_for_each(|c| match c {
            c if c.is_control() && c != '\n' => write!(f, "{}", c.escape_default()),
            c => write!(f, "{c}"),
        })
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
