//! The one error type: a message for the user, and whose fault it was.

use std::fmt;

/// A failure, worded for the user: what failed, why, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
    bad_input: bool,
}

/// The result of anything in primux that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A wrong argument, profile or input file.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { message: message.into(), bad_input: true }
    }

    /// Any other failure: a device, the system, an output file.
    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { message: message.into(), bad_input: false }
    }

    /// Puts the file, key or device that the error is about in front of it.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Whether an argument, profile or input file was wrong, so that trying again cannot help.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

impl fmt::Display for Error {
    /// Messages quote users' text, so control characters are escaped before a terminal sees them.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.chars().try_for_each(|c| match c {
            c if c.is_control() && c != '\n' => write!(f, "{}", c.escape_default()),
            c => write!(f, "{c}"),
        })
    }
}

impl std::error::Error for Error {}
