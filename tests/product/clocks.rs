//! Clocks that are wrong, and files that end the process.

use std::process::Command;
use std::time::{Duration, Instant};

use chrono::{Days, Utc};

use crate::formats::zipped;
use crate::support::*;

/// A file that has lain there for a while looks like one on a share whose clock is behind.
#[test]
fn a_file_is_watched_for_the_whole_settling_time_however_old_it_seems() {
    for milliseconds in [300, 700] {
        let (site, settle) = (Site::new(""), Duration::from_millis(milliseconds));
        site.edit("0 seconds", &format!("{milliseconds} ms")).write("inbox/new.csv", week_with(0, &[]));
        std::thread::sleep(settle);
        let start = Instant::now();
        site.pass();
        assert!(start.elapsed() >= settle);
        assert_eq!(total(&site.ok("export")), 18);
    }
}

/// No time zone is a whole day off, but two of them are a day and two hours apart.
#[test]
fn rows_in_the_future_load_when_their_day_has_come() {
    let (behind, ahead) = ("Etc/GMT+12", "Etc/GMT-14");
    for (header, row, cases) in [("date,area,cases", ",A,3\n", 3), ("Datum,Kreis", ",Alder\n", 1)] {
        let site = Site::new("");
        site.edit("\"week\"", "\"day\"").edit("inbox = ", &format!("timezone = {behind:?}\ninbox = "));
        let day = (Utc::now() - chrono::Duration::hours(12)).date_naive() + Days::new(2);
        site.write("inbox/early.csv", format!("{header}\n{}", format!("{day}{row}").repeat(4)));
        site.fails("run --once");
        assert_has(&site.ok("files"), &["in the future", "clock"]);
        assert_eq!(site.stored(), "");
        site.edit(behind, ahead).pass();
        assert_eq!(site.stored(), format!("{day},A,{}", 4 * cases));
    }
}

#[test]
fn a_mistyped_date_in_the_future_is_replaced_by_its_correction() {
    let (site, today) = (Site::new(""), Utc::now().date_naive());
    let file = |date| format!("case_id,area,date\n1,A,{today}\n2,A,{date}\n");
    site.write("1.csv", file(today + Days::new(30))).fails("import 1.csv");
    assert_eq!(total(&site.ok("export")), 1);
    site.import(&file(today));
    assert_eq!(total(&site.ok("export")), 2);
    let awaited = "SELECT count(*) FROM deliveries WHERE first_awaited_day IS NOT NULL";
    assert_eq!(site.database().query_row(awaited, [], |row| row.get(0)), Ok(0));
}

#[test]
fn a_file_that_kills_a_pass_is_skipped_by_the_next_and_reported() {
    for (name, member, filler, megabytes) in
        [("huge.zip", "cases.csv", b'\n', 260), ("Export.ZIP", "a.json", b' ', 300)]
    {
        let site = Site::new("");
        site.write(&format!("inbox/{name}"), zipped(&[(member, &vec![filler; megabytes << 20])]));
        site.write("inbox/later.csv", week_with(0, &[]));
        let pass_with_little_memory = || {
            let mut shell = Command::new("sh");
            shell.args(["-c", "ulimit -c 0; ulimit -d 250000; exec \"$0\" run --once", BINARY]);
            shell.current_dir(site.path("")).output().unwrap().status.code()
        };
        assert_eq!(pass_with_little_memory(), None);
        assert_eq!(pass_with_little_memory(), Some(1));
        assert_has(&site.fails("status"), &[name, "ended the program"]);
        assert_eq!(total(&site.ok("export")), 18);
    }
}
