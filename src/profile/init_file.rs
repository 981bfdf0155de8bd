//! An init script of the user's rules over the built-in profile that it is put on.
//!
//! That profile's inversion, orientation and format were for its own glass. They give way to the
//! script, and only a key that the user has written overrides it.

use super::{Layers, Profile};
use crate::Result;
use crate::panel::{Commands, DbiSettings, sizes};

impl Profile {
    pub(super) fn follow_script(&mut self, layers: &Layers) {
        let is_inherited = |key: &str| !layers.is_users(&format!("panel.{key}"));
        let (panel, defaults) = (&mut self.panel, DbiSettings::default());
        let dbi = &mut panel.dbi;
        // A file is the whole set-up, so what it leaves out is as after a reset. `init` is often
        // just a register or two on top of the profile's keys.
        let is_file = dbi.init_file.is_some();
        if !is_file && is_inherited("dbi.init") {
            return;
        }
        let sets_mode = is_file || dbi.script_address_mode().is_some();
        let sets_inversion = is_file || dbi.script_inversion().is_some();
        for (key, value, gives_way) in [
            ("dbi.invert", &mut dbi.invert, sets_inversion),
            ("dbi.bgr", &mut dbi.bgr, sets_mode),
            ("dbi.mirror_x", &mut dbi.mirror_x, sets_mode),
            ("dbi.mirror_y", &mut dbi.mirror_y, sets_mode),
            ("dbi.swap_axes", &mut dbi.swap_axes, sets_mode),
        ] {
            value.take_if(|_| gives_way && is_inherited(key));
        }
        if let Some(format) = dbi.script_format() {
            if is_inherited("format") {
                panel.format = format;
            }
            if is_inherited("dbi.formats") {
                dbi.formats = defaults.formats;
            }
        }
        if dbi.swap_axes.is_some() || !dbi.swaps_axes() || panel.cells.len() != 3 {
            return;
        }
        // A landscape script. A size from before it was turned, or a turn on top, is not meant.
        let has_own_size = !is_inherited("width") || !is_inherited("height");
        let is_portrait = panel.width < panel.height;
        if is_portrait && (!has_own_size || sizes::is_sold_portrait(panel.size(), panel.dbi.memory))
        {
            std::mem::swap(&mut panel.width, &mut panel.height);
            if has_own_size || is_inherited("dbi.offset") {
                panel.dbi.offset.reverse();
            }
            if panel.rotation % 180 == 90 {
                panel.rotation -= 90;
            }
        }
        if is_inherited("rotation") {
            panel.rotation = 0;
        }
    }

    /// An inherited offset counts from the ends that the built-in profile starts at. Where the user's
    /// script or keys start at the other end, it must count from there.
    pub(super) fn keep_glass_in_place(&mut self, layers: &Layers) -> Result<()> {
        let is_users = |key: &str| layers.is_users(&format!("panel.dbi.{key}"));
        let turns_it = ["init", "init_file", "mirror_x", "mirror_y"].into_iter().any(is_users);
        let is_mipi = self.panel.dbi.commands == Commands::Mipi;
        let Some(name) = layers.base().filter(|_| turns_it && is_mipi && !is_users("offset"))
        else {
            return Ok(());
        };
        let base = Self::load(name, &[""; 0])?.panel;
        // Other cells make the size differ from the controller's own pixels.
        if base.cells.len() != 3 || self.panel.cells.len() != 3 {
            return Ok(());
        }
        let (glass, dbi) = (self.panel.glass_in_memory(), &mut self.panel.dbi);
        let is_known = glass == base.glass_in_memory()
            || sizes::sold_offset(glass, dbi.memory) == Some(base.dbi.offset);
        let Some(memory) = dbi.memory.filter(|_| is_known && dbi.memory == base.dbi.memory) else {
            return Ok(());
        };
        dbi.offset = [0, 1].map(|axis| {
            let (near, length) = (base.dbi.offset[axis], [glass.width, glass.height][axis]);
            let is_flipped = dbi.reversed_axes()[axis] != base.dbi.reversed_axes()[axis];
            if is_flipped { memory[axis] - length - near } else { near }
        });
        if dbi.swaps_axes() {
            dbi.offset.reverse();
        }
        Ok(())
    }
}
