//! The control socket's messages: one line of JSON each way.

use serde::{Deserialize, Serialize};

use super::Status;
use crate::color::{Method, WhitePoint, WhiteRule};
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "kebab-case")]
pub enum Request {
    Status,
    /// From 0 to 1.
    Brightness {
        value: f32,
    },
    /// Adds -1 to 1 to the brightness, as far as it goes.
    BrightnessStep {
        value: f32,
    },
    Method {
        value: Method,
    },
    White {
        value: WhiteRule,
    },
    /// Kelvin, or `[x, y]`.
    WhitePoint {
        value: WhitePoint,
    },
    Blank {
        value: bool,
    },
    Redraw,
    Reload,
    Snapshot,
}

impl Request {
    /// The longest request, with its line end.
    pub const MAX_BYTES: usize = 4096;

    pub fn parse(line: &[u8]) -> Result<Self> {
        if line.len() > Self::MAX_BYTES {
            return Err(Error::input(format!(
                "a request may have at most {} bytes",
                Self::MAX_BYTES
            )));
        }
        serde_json::from_slice(line).map_err(|e| {
            Error::input(format!("{e}; send one line like {{\"command\":\"status\"}}")).caused_by(e)
        })
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The request or the profile was wrong, so trying again cannot help.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bad_input: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
    /// A PNG file, in base64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub png: Option<String>,
}

impl From<Error> for Reply {
    fn from(error: Error) -> Self {
        Self { error: Some(error.to_string()), bad_input: error.is_bad_input(), ..Self::default() }
    }
}

impl Reply {
    pub fn into_result(self) -> Result<Self> {
        match self.error {
            Some(error) if self.bad_input => Err(Error::input(error)),
            Some(error) => Err(Error::failure(error)),
            None => Ok(self),
        }
    }
}
