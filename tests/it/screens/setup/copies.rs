//! Files that a profile names, in a home folder, which the service cannot read.

use super::Card;
use crate::support::program::{refusal, stdout};

const SCRIPT: &str = "command 0x11\ndelay 120\ncommand 0x3A 0x55\ncommand 0x29\n";

/// What the service would make of the installed profile.
fn check_without_home(card: &Card) {
    let [home, hidden] = ["home", "hidden"].map(|name| card.0.path().join(name));
    std::fs::rename(&home, &hidden).unwrap();
    stdout(card.0.path(), "check -p etc/primux/profile.toml");
    std::fs::rename(&hidden, &home).unwrap();
}

#[test]
fn an_init_file_is_copied_refreshed_and_taken_away() {
    for is_absolute in [true, false] {
        let card = Card::stock();
        card.write("home/pi/panel.txt", SCRIPT.as_bytes());
        let before = card.files();
        let folder = if is_absolute { card.0.path() } else { "".as_ref() };
        let set =
            format!("--set panel.dbi.init_file={}", folder.join("home/pi/panel.txt").display());
        card.setup(&format!("dbi {set}"));
        assert!(card.text("etc/primux/profile.toml").contains("init_file = \"profile.init.txt\""));
        check_without_home(&card);
        for words in [format!("dbi {set}"), String::new()] {
            assert!(card.setup(&words).contains("Nothing needs to change"));
        }

        let inverted = format!("{SCRIPT}command 0x21\n");
        card.write("home/pi/panel.txt", inverted.as_bytes());
        card.setup(&set);
        assert_eq!(card.text("etc/primux/profile.init.txt"), inverted);
        card.write("home/pi/panel.txt", SCRIPT.as_bytes());
        card.setup("st7789");
        card.setup("--undo");
        assert!(card.files() == before);
    }
}

#[test]
fn so_is_a_base_profile_with_the_files_that_it_names() {
    let card = Card::stock();
    card.write("home/pi/rigs/panel.txt", SCRIPT.as_bytes());
    card.write(
        "home/pi/rigs/base.toml",
        b"version = 1\nextends = 'dbi'\nPanel.dbi.Init_File = 'panel.txt'\n",
    );
    card.write("home/pi/logo.ppm", b"P3 1 1 255 1 2 3\n");
    card.write(
        "home/pi/my.toml",
        b"version = 1\nextends = 'rigs/base.toml'\nsource.path = 'logo.ppm'\n",
    );
    // As `calibrate -o` writes it.
    let installed = card.0.path().join("etc/primux/profile.toml");
    card.write("home/pi/top.toml", format!("version = 1\nextends = {installed:?}\n").as_bytes());
    let before = card.files();
    card.setup("home/pi/my.toml");
    assert_eq!(card.text("etc/primux/profile.base.init.txt"), SCRIPT);
    assert!(card.text("etc/primux/profile.toml").contains("path = \"profile.source.ppm\""));
    check_without_home(&card);
    assert!(card.setup("").contains("Nothing needs to change"));

    card.setup("home/pi/top.toml");
    assert_eq!(card.text("etc/primux/profile.base.base.init.txt"), SCRIPT);
    check_without_home(&card);
    card.setup("--undo");
    assert!(card.files() == before);
}

#[test]
fn a_file_that_the_user_has_put_beside_the_profile_stays_theirs() {
    let card = Card::stock();
    card.write("etc/primux/panel.txt", SCRIPT.as_bytes());
    let before = card.files();
    card.setup("dbi");
    let absolute = card.0.path().join("etc/primux/panel.txt");
    for name in ["panel.txt", absolute.to_str().unwrap()] {
        card.setup(&format!("--set panel.dbi.init_file={name}"));
        assert!(card.text("etc/primux/profile.toml").contains("init_file = \"panel.txt\""));
    }
    card.setup("--undo");
    assert!(card.files() == before);
}

#[test]
fn one_that_is_too_large_to_copy_is_refused_with_the_remedy() {
    let card = Card::stock();
    card.write("home/pi/film.y4m", &vec![0; 2 << 20]);
    let said =
        refusal(card.0.path(), "setup --root . -y st7789 --set source.path=home/pi/film.y4m", 2);
    assert!(
        said.contains("source.path") && said.contains("etc/primux and name it there"),
        "{said}"
    );
}
