//! Keys of an SPI screen that can be right, but are most often a mistake.

use super::Profile;
use crate::Error;
use crate::panel::{Link, sizes};

impl Profile {
    /// Each with its file and line, and after those of [`Self::idle_keys`].
    pub fn warnings(&self) -> Vec<String> {
        let is_screen = self.panel.link == Link::Dbi && self.panel.cells.len() == 3;
        let doubts = is_screen.then(|| [self.doubt_of_size(), self.doubt_of_format()]);
        let doubts = doubts.into_iter().flatten().flatten().map(|e| self.locate(e).to_string());
        self.idle_keys().into_iter().chain(doubts).collect()
    }

    fn doubt_of_size(&self) -> Option<Error> {
        let key = ["panel.width", "panel.height"].into_iter().find(|k| self.layers.is_users(k))?;
        let (glass, dbi) = (self.panel.glass_in_memory(), &self.panel.dbi);
        let (upright, size) = (glass.turned(1), self.panel.size());
        let is_sideways = sizes::is_sold_portrait(upright, dbi.memory)
            || dbi.memory.is_none() && upright == sizes::EITHER_WAY;
        let usual = sizes::sold_offset(glass, dbi.memory).filter(|offset| *offset != [0, 0]);
        let why = match (is_sideways, dbi.swaps_axes()) {
            (true, true) => format!(
                "the init script swaps the axes, which makes most screens landscape; unless the \
                 picture is right, write width = {}, height = {}",
                glass.width, glass.height
            ),
            (true, false) => format!(
                "{size} is how such a screen is sold, but its controller is portrait; unless the \
                 picture is right, write {}, with rotation = 90",
                sizes::keys_for(upright, dbi.memory)
            ),
            (false, false) if dbi.offset == [0, 0] && !self.layers.is_users("panel.dbi.offset") => {
                format!("{size} glass usually needs panel.dbi.offset = {:?}; set that key", usual?)
            }
            _ => return None,
        };
        Some(Error::key(key, why))
    }

    fn doubt_of_format(&self) -> Option<Error> {
        let (dbi, name) = (&self.panel.dbi, self.layers.base()?);
        let has_own = |key| self.layers.is_users(key);
        let key = ["panel.dbi.init_file", "panel.dbi.init"].into_iter().find(|key| has_own(key))?;
        if has_own("panel.format") || has_own("panel.dbi.framing") || has_own("panel.dbi.formats") {
            return None;
        }
        let base = Self::load(name, &[""; 0]).ok()?.panel.dbi;
        dbi.script_format().filter(|format| !base.formats.contains(format))?;
        let why = format!(
            "the script sets a pixel format that {name} does not take over SPI; if the picture is \
             noise, take out its command 0x3A"
        );
        Some(Error::key(key, why))
    }
}
