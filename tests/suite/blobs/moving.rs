//! `storage move` goes between stores while they are being served.

use std::process::Stdio;

use super::*;

on_both! {
    fn every_file_stays_readable_while_it_is_moved_there_and_back(on) {
        let fleet = on(fleet("database"));
        // So that each request reads from the store.
        fleet.write("config.toml", "cache.blobs = '1KiB'\nlog.access = false");
        let server = fleet.serve();
        let contents = ["a", "b", "c"].map(|letter| letter.repeat(600_000));
        let urls = contents.each_ref().map(|content| attach(&server, "a", &content[..1], content.as_bytes()));
        let answers = server.answers_during(&urls.each_ref().map(String::as_str), || {
            let report = server.run(&["storage", "move", FOLDER, "--json"]).json();
            assert_eq!([&report["files"], &report["bytes"]], [3, 1_800_000]);
            assert_eq!(objects(&server), [0, 3]);
            assert_has(&server.ok(&["storage", "move", "--to", FOLDER]), "Moved 0 files");
            assert_has(&server.ok(&["storage", "move", "--from", "file://var/other"]), "Moved 0 files");
            assert_has(&server.ok(&["storage", "list"]), "file://var/files: 3 files");
            assert_has(&server.ok(&["storage", "move"]), "Moved 3 files");
        });
        assert!(answers == contents.map(|content| vec![(200, content)]), "{}", server.complaints());
        assert_eq!(objects(&server), [3, 0]);
    }

    fn a_move_that_is_killed_is_finished_by_the_next(on) {
        let server = on(fleet("database")).serve();
        let urls: Vec<String> = (0..12).map(|seed| attach(&server, "a", &format!("n{seed}"), &large(seed))).collect();
        let mut first = server.command(&["storage", "move", FOLDER]).stdout(Stdio::null()).spawn().unwrap();
        eventually(|| if files_in(&server, "var/files").is_empty() { Err("nothing is moved".into()) } else { Ok(()) });
        first.kill().unwrap();
        first.wait().unwrap();
        urls.iter().zip(0..).for_each(|(url, seed)| assert_serves(&server, url, &large(seed)));

        server.ok(&["storage", "move", FOLDER]);
        // An hour passes.
        server.sql("UPDATE loose_objects SET delete_at = 1");
        await_objects(&server, [0, 12]);
        forget_local_copies(&server);
        urls.iter().zip(0..).for_each(|(url, seed)| assert_serves(&server, url, &large(seed)));
    }
}

#[test]
fn a_damaged_file_is_named_and_the_others_are_moved() {
    let server = fleet(FOLDER).serve();
    attach(&server, "a", "one", b"damaged");
    let damaged = files_in(&server, "var/files").remove(0);
    server.write(&format!("var/files/{damaged}"), "changed");
    let whole = attach(&server, "a", "two", b"whole");
    let printed = server.fails(&["storage", "move", "database"]);
    assert_has(&printed, "Moved 1 file ");
    assert_has(&printed, &format!("{} is damaged", &damaged[3..]));
    assert_eq!(objects(&server), [1, 1]);
    assert_serves(&server, &whole, b"whole");
}
