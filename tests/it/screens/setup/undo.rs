//! What `--undo` gives back.

use primux::internals::bus::Model;

use super::{CMDLINE, CONFIG, Card};

const PATH: &str = "boot/firmware/config.txt";

#[test]
fn keys_set_in_the_users_own_profile_are_taken_back() {
    for is_link in [false, true] {
        let card = Card::stock();
        card.write("etc/primux/own/mine.toml", b"version = 1\r\nextends = 'st7789' # mine\r\n");
        let [mine, path] = ["own/mine.toml", "profile.toml"]
            .map(|name| card.0.path().join("etc/primux").join(name));
        let put = if is_link { std::os::unix::fs::symlink } else { std::fs::rename };
        put(mine, path).unwrap();
        let before = card.files();
        card.setup("st7789 --set panel.rotation=90");
        card.setup("--set service.brightness=0.5");
        assert!(card.text("etc/primux/profile.toml").contains("rotation = 90"));
        card.setup("--undo");
        assert!(card.files() == before, "{}", card.text("etc/primux/profile.toml"));
    }
}

#[test]
fn a_line_can_be_appended_to_a_file_that_had_no_last_line_end() {
    // As 0.2.0 left it.
    let old_block = "\n# primux begin: `sudo primux setup --undo` takes this block out\n\
        # profiles in /etc/primux: profile\n[all]\ndtparam=spi=on\n# primux end";
    for (block, is_set_up) in [("", true), (old_block, true), (old_block, false)] {
        for (line, restored) in
            [("", CONFIG.trim_end().into()), ("hat=1\n", format!("{CONFIG}hat=1\n"))]
        {
            let card =
                Card::new([CONFIG.trim_end(), block].concat().as_bytes(), CMDLINE.as_bytes());
            if is_set_up {
                card.setup("st7789");
            }
            card.write(PATH, (card.text(PATH) + line).as_bytes());
            let is_obeyed = card.in_force(Model::Pi4).contains(&"hat=1".into());
            assert_eq!(is_obeyed, is_set_up && !line.is_empty());
            card.setup("--undo");
            assert_eq!(card.text(PATH), restored);
        }
    }
}
