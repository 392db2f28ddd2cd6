//! The emulator, on a screen of 8 by 4.

use parley_engine::*;
use proptest::prelude::*;

use crate::matching::seeded;

fn played(output: &str) -> Player {
    let mut player = Player::new(8, 4, false);
    player.feed(output.as_bytes());
    player
}

/// Each case is the output, and the rows that it leaves, joined by `|`.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (output, rows) in cases {
        assert_eq!(
            played(output).screen().text.replace('\n', "|"),
            *rows,
            "{output:?}"
        );
    }
}

#[test]
fn the_last_column() {
    check(&[
        ("12345678\r\nx", "12345678|x"),
        ("12345678\x08x", "123456x8"),
        ("12345678\x1b[Kx", "12345678|x"),
        ("12345678\tx", "12345678|x"),
        ("12345678\nx", "12345678|       x"),
        ("12345678\x1b[Px", "1234567x"),
        ("12345678\x1b7\x1b[H\x1b8x", "12345678|x"),
        ("\x1b[?7l123456789", "12345679"),
        ("1234567漢", "1234567|漢"),
        ("\x1b[?45h123456789\x08\x08x", "1234567x|9"),
        ("\x1b[4h1234567\x1b[Hab", "ab123456"),
    ]);
}

#[test]
fn tabs() {
    check(&[
        ("a\tb", "a      b"),
        ("  \x1bH  \x1bH\r\ta\tb\tc", "  a b  c"),
        ("  \x1bH  \x1bH\r\x1b[2Ia\x1b[2Zb", "  b a"),
        ("  \x1bH\x1b[g\r\ta", "       a"),
    ]);
}

#[test]
fn margins() {
    let filled = |rest: &str| format!("abcd\r\nefgh\r\nijkl\r\nmnop{rest}");
    check(&[
        (&filled("\x1b[2;3r\x1b[3H\nx"), "abcd|ijkl|x|mnop"),
        (&filled("\x1b[2;3r\x1b[2H\x1bMx"), "abcd|x|efgh|mnop"),
        (&filled("\x1b[2;3r\x1b[4H\nx"), "abcd|efgh|ijkl|xnop"),
        (&filled("\x1b[2;3r\x1b[;2H\x1b[Lx"), "axcd|efgh|ijkl|mnop"),
        (&filled("\x1b[2;3r\x1b[2;3H\x1b[Mx"), "abcd|xjkl||mnop"),
        (&filled("\x1b[2;3r\x1b[9Bx\x1b[9Ay"), "abcd|eygh|xjkl|mnop"),
        (
            &filled("\x1b[2;3r\x1b[?6h\x1b[9;2Hx"),
            "abcd|efgh|ixkl|mnop",
        ),
        (&filled("\x1b[3;3r\x1b[S"), "efgh|ijkl|mnop"),
        (&filled("\x1b[2;3r\x1b[2H\x1b[2 @"), "abcd|gh|kl|mnop"),
        (
            &filled("\x1b[2;3r\x1b[2;2H\x1b['}"),
            "abcd|e fgh|i jkl|mnop",
        ),
        (&filled("\x1b[?69h\x1b[2;3s\x1b[S"), "afgd|ejkh|inol|m  p"),
        ("\x1b[?69h\x1b[2;3s\x1b[;2Habc", " ab| c"),
    ]);
}

#[test]
fn screens_and_saved_cursors() {
    check(&[
        ("a\x1b[?1049hb\x1b[3H\x1b7\x1b[?1049lc", "ac"),
        ("a\x1b[?47hb\x1b[?47l\x1b[?47h", " b"),
        ("a\x1b[?1047hb\x1b[?1047l\x1b[?47h", ""),
        ("\x1b(0\x1b7\x1b(Bq\x1b8\x1b[Cq", "q─"),
        ("\x1b*0\x1bNqq", "─q"),
        ("a\x1b[1\"qb\x1b[\"qc\x1b[?2K", " b"),
        ("a\x1b[2b\r\n\x1b[2b", "aaa"),
        ("a\x1b[?3l", "a"),
        ("a\x1b[?3hb", "b"),
    ]);
}

#[test]
fn erased_cells_keep_only_the_background() {
    for erase in ["K", "J", "2X", "2@", "8P", "L", "M", "4S", "T"] {
        let display = played(&format!("ab\r\x1b[1;4;7;31;44m\x1b[{erase}")).display();
        assert_eq!(
            display.cells[0][1].style.to_string(),
            match erase {
                "M" => "plain",
                _ => "bg=blue",
            },
            "{erase}"
        );
    }
}

#[test]
fn styles() {
    for (parameters, words) in [
        ("1;2;8", "bold faint concealed"),
        ("8;28;4:3", "underline"),
        ("4;4:0", "plain"),
        ("58;2;1;3;9;58:5:1", "plain"),
        ("38:2::1:2:3;48:2:4:5:6", "fg=#010203 bg=#040506"),
        ("38;5;196;101;3", "fg=196 bg=bright-red italic"),
        (">4;2", "plain"),
    ] {
        let display = played(&format!("\x1b[{parameters}mx")).display();
        assert_eq!(display.cells[0][0].style.to_string(), words, "{parameters}");
    }
}

#[test]
fn an_emoji_takes_two_cells_however_it_is_made() {
    for emoji in ["⚠️", "1️⃣", "👍🏽", "☝🏽", "👨‍👩‍👧", "🏃‍♀️", "❤️‍🔥", "🏳️‍🌈", "👩🏽‍🤝‍👨🏿", "🐈‍⬛"]
    {
        let display = played(&format!("{emoji}x")).display();
        let texts: Vec<&str> = display.cells[0][..3]
            .iter()
            .map(|cell| &*cell.text)
            .collect();
        assert_eq!(texts, [emoji, "", "x"]);
    }
    assert_eq!(played("🇳🇱a\u{200d}👍⚠").screen().column, 6);
    check(&[("1234567⚠️", "1234567|⚠️"), ("⚠️\x08x", " x")]);
}

#[test]
fn titles_are_long_and_stacked() {
    let long = "x".repeat(2000);
    let output = format!("\x1b]0;{long}\x07\x1b[22;0t\x1b]2;vim\x1b\\");
    assert_eq!(played(&output).display().title, "vim");
    assert_eq!(played(&(output + "\x1b[23;0t")).display().title, long);
}

#[test]
fn the_main_screen_is_wrapped_anew_on_a_resize() {
    for (columns, rows, text) in [
        (12, 4, "0123456789\n$ x"),
        (4, 5, "0123\n4567\n89\n$ x"),
        (8, 2, "89\n$ x"),
    ] {
        let mut player = played("0123456789\r\n$ ");
        player.resize(columns, rows);
        player.feed(b"x");
        assert_eq!(player.screen().text, text);
    }
}

fn any_command() -> impl Strategy<Value = String> {
    let whole = [
        "abc",
        "漢",
        "⚠",
        "\u{fe0f}",
        "\u{200d}",
        "👍",
        "\r",
        "\n",
        "\t",
        "\x08",
        "\x1b7",
        "\x1b8",
        "\x1bM",
        "\x1bH",
        "\x1b#8",
        "\x1b[!p",
        "\x1b[4h",
        "\x1b[1\"q",
        "\x1b[?1J",
        "\x1b[44m",
    ];
    let finals = [
        "@", "A", "B", "C", "D", "H", "I", "J", "K", "L", "M", "P", "S", "T", "X", "Z", "b", "r",
        "s", " @", " A", "'}", "'~",
    ];
    prop_oneof![
        prop::sample::select(whole.to_vec()).prop_map(String::from),
        (0..10, 0..10, prop::sample::select(finals.to_vec()))
            .prop_map(|(a, b, last)| format!("\x1b[{a};{b}{last}")),
        (
            prop::sample::select(vec![6, 7, 45, 47, 69, 1049, 2026]),
            "[hlsr]"
        )
            .prop_map(|(mode, last)| format!("\x1b[?{mode}{last}")),
    ]
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_output_or_resize_breaks_the_grid(parts in prop::collection::vec((prop::collection::vec(any_command(), 0..40), 1..10usize, 1..6usize), 1..4)) {
        let mut player = played("");
        for (commands, columns, rows) in parts {
            player.feed(commands.concat().as_bytes());
            player.resize(columns, rows);
            let screen = player.screen();
            prop_assert!(usize::from(screen.row) < rows && usize::from(screen.column) < columns);
            for row in player.display().cells {
                prop_assert_eq!(row.len(), columns);
                prop_assert!(!row[0].text.is_empty());
                prop_assert!(row.windows(2).all(|pair| pair[0].text != "漢" || pair[1].text.is_empty()));
            }
        }
    }

    /// Snapshots that avt drew for earlier releases must still hold.
    #[test]
    fn a_resized_shell_looks_as_it_does_on_avt(lines in prop::collection::vec("[a-z]{0,20}", 1..6), columns in 3..14usize, rows in 2..7usize) {
        let output = lines.join("\r\n") + "$";
        let mut theirs = avt::Terminal::new(8, 4).unwrap();
        theirs.feed(output.as_str());
        theirs.resize(columns, rows);
        let mut ours = played(&output);
        ours.resize(columns, rows);
        let rows: Vec<String> = theirs.screen().visible_rows().map(|row| row.text().trim_end().to_owned()).collect();
        let text = rows.join("\n");
        prop_assert_eq!(ours.screen().text, text.trim_end());
    }
}
