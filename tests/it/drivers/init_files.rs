use primux::internals::panel::{InitScript, Step};

const TEXT: &str = "# A comment\ncommand 0x11\n\ndelay 120 # ms\ncommand 0xB1 0 0o33 0b11 255\n";
const BINARY: &[u8] = b"MIPI DBI\0\0\0\0\0\0\0\x01\x11\x00\x00\x01\x78\xb1\x04\x00\x1b\x03\xff";

#[test]
fn text_and_binary_give_the_same_steps_however_they_were_saved() {
    let steps = vec![
        Step::Command(0x11, vec![]),
        Step::Delay(120),
        Step::Command(0xb1, vec![0, 27, 3, 255]),
    ];
    let windows = format!("\u{feff}{}", TEXT.to_uppercase().replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        TEXT.as_bytes(),
        BINARY,
        windows.as_bytes(),
        &utf16,
        &[b"# 40 \xb0C\n", TEXT.as_bytes()].concat(),
    ] {
        assert_eq!(InitScript::parse(bytes).unwrap().0, steps);
    }
}

#[test]
fn a_bad_file_is_refused_with_the_place() {
    let cases: [(&[u8], &str); 7] = [
        (&BINARY[..BINARY.len() - 1], "byte 21"),
        (b"MIPI DBI\0\0\0\0\0\0\0\x02\x11\x00", "version 1"),
        (b"command 0x11\ncommand 0x100", "line 2"),
        (b"command 2C", "0x2C"),
        (b"sleep 5", "neither"),
        (b"# nothing", "no command"),
        (&b"delay 255\n".repeat(30), "5000 ms"),
    ];
    for (bytes, why) in cases {
        let error = InitScript::parse(bytes).unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
}

#[test]
fn any_script_survives_both_forms_and_no_damage_panics() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..300 {
        let (mut text, mut binary, mut steps) = (String::new(), BINARY[..16].to_vec(), Vec::new());
        for _ in 0..random.usize(1..9) {
            let (command, parameters) =
                (random.u8(1..), (0..random.u8(..6)).map(|_| random.u8(..)).collect::<Vec<_>>());
            text += &format!(
                "command {command} {}\n",
                parameters.iter().map(|p| format!("{p:#x} ")).collect::<String>()
            );
            binary.extend([command, parameters.len() as u8].iter().chain(&parameters));
            steps.push(Step::Command(command, parameters));
        }
        for mut bytes in [text.into_bytes(), binary] {
            assert_eq!(InitScript::parse(&bytes).unwrap().0, steps);
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
            bytes.truncate(random.usize(at..=bytes.len()));
            assert!(InitScript::parse(&bytes).err().is_none_or(|error| error.is_bad_input()));
        }
    }
}
