//! Finding the cells' times, and living with cells that are not the solver's.

use primux::internals::calibrate::Patches;
use primux::internals::frame::Size;
use primux::internals::profile::Profile;
use primux::internals::sim::CellModel;

use super::fixtures::{BANDED, Glass, QUICK_TN, RGB_5, measured_times, readings, rig, shown};
use crate::color::fixtures::{mean_and_max, scene};
use crate::support::program::{refusal, stdout};

const SIZE: Size = Size::new(8, 40);

#[test]
fn readings_at_three_heights_give_both_times() {
    for truth in
        [QUICK_TN, Glass { times: [4.0, 7.0], ..BANDED }, Glass { times: [5.0, 2.5], ..RGB_5 }]
    {
        let guess = Glass { times: [3.0, 3.0], ..truth }.load(SIZE, &[]).unwrap();
        let found = measured_times(&guess, &rig(&truth.load(SIZE, &[]).unwrap(), CellModel::Plain));
        assert!(
            (0..2).all(|i| (found[i] / truth.times[i] - 1.0).abs() < 0.06),
            "{truth:?}: {found:?}"
        );
    }
}

#[test]
fn a_cell_that_the_solver_does_not_know_is_good_enough_once_measured() {
    let (hardware, picture) = (QUICK_TN.load(SIZE, &[]).unwrap(), scene(SIZE, 2));
    let error =
        |profile: &Profile, cell| mean_and_max(&shown(profile, rig(&hardware, cell), &picture).1).0;
    let times = measured_times(&hardware, &rig(&hardware, CellModel::Uneven));
    let calibrated =
        error(&Glass { times, ..QUICK_TN }.load(SIZE, &[]).unwrap(), CellModel::Uneven);
    let [plain, uneven] = [CellModel::Plain, CellModel::Uneven].map(|cell| error(&hardware, cell));
    assert!(
        uneven > 1.5 * plain && calibrated < uneven && calibrated <= 2.0,
        "{plain}, {uneven}, {calibrated}"
    );
}

#[test]
fn calibrate_writes_the_times_alone_or_with_the_optics() {
    let folder = tempfile::tempdir().unwrap();
    let text = "version = 1\nextends = 'fsc-rgb'\npanel = { width = 8, height = 40, scanout.scan_share = 0.45 }\n";
    let path = folder.path().join("rig.toml");
    let load = |keys: &[&str]| Profile::load(path.to_str().unwrap(), keys).unwrap();
    std::fs::write(&path, text).unwrap();
    let truth = load(&["panel.lighter_ms=4.5", "panel.darker_ms=1.5", "panel.gamma=2.0"]);
    for (flag, times) in
        [("--response --set panel.gamma=2", 0.06), ("--set panel.lighter_ms=3", 0.1)]
    {
        std::fs::write(&path, text).unwrap();
        let guess = load(&["panel.lighter_ms=3"]);
        let all = Patches::of(&guess).unwrap();
        let patches = if flag.contains("response") { all.only_response() } else { all };
        let mut read = readings(&guess, &patches, &rig(&truth, CellModel::Plain), 0.002);
        let listed = stdout(folder.path(), &format!("calibrate -p rig.toml {flag} --list"));
        assert!(listed.contains("bottom/pulse") && listed.lines().count() == patches.all.len() + 1);
        let line = format!("calibrate -p rig.toml {flag} --readings in.csv");

        std::fs::write(folder.path().join("in.csv"), read.to_csv(&patches)).unwrap();
        assert!(stdout(folder.path(), &line).contains("to get lighter"));
        let panel = load(&[]).panel;
        let found = [panel.lighter_ms.unwrap() / 4.5, panel.darker_ms.unwrap() / 1.5];
        assert!(found.iter().all(|ratio| (ratio - 1.0).abs() < times), "{found:?}");

        std::fs::write(&path, text).unwrap();
        read.0[patches.response()].rotate_left(1);
        std::fs::write(folder.path().join("in.csv"), read.to_csv(&patches)).unwrap();
        assert!(refusal(folder.path(), &line, 2).contains("no two times explain"));
    }
}
