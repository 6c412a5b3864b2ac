//! What the operator relies on: systemd, reloads, notices and the care of the data.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::http::{Browser, WEB};
use crate::support::mail::{Server, assert_quiet, only};
use crate::support::*;

#[test]
fn systemd_hears_of_readiness_progress_and_the_end() {
    let site = Site::new("");
    let socket = UnixDatagram::bind(site.path("notify")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let hear = |wanted: &str| {
        let mut buffer = [0; 1000];
        let mut next = || socket.recv(&mut buffer).map(|size| buffer[..size].starts_with(wanted.as_bytes()));
        while !next().unwrap() {}
    };
    let daemon = site
        .spawn(site.command("run").env("NOTIFY_SOCKET", site.path("notify")).env("WATCHDOG_USEC", "300000"));
    ["READY=1", "STATUS=0 open episodes; all is well", "WATCHDOG=1", "WATCHDOG=1"].into_iter().for_each(hear);

    // A worker that waits on the database makes no progress, so the pings must stop.
    let other = site.database();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    site.write("inbox/new.csv", week_with(0, &[]));
    socket.set_read_timeout(Some(Duration::from_secs(1))).unwrap();
    wait_until("the pings stop", || socket.recv(&mut [0; 1000]).is_err());
    drop(other);
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    hear("WATCHDOG=1");
    daemon.signal(Signal::TERM);
    hear("STOPPING=1");
    assert!(daemon.stop().success());
}

#[test]
fn a_reload_takes_good_settings_and_keeps_the_old_over_bad_ones() {
    let server = Server::start();
    let site = Site::with_history(&server.settings());
    let daemon = site.start();
    site.wait_for_a_pass();
    site.edit("duty@", "night@").edit("period =", "perod =");
    daemon.signal(Signal::HUP);
    server.wait_for("it", "the new settings were not loaded");
    assert_has(&only(server.mail_for("it")).text, &["perod", "line 12"]);
    site.write("inbox/104.csv", week_with(104, &[('A', 20)]));
    server.wait_for("duty", "Alder");
    site.edit("perod =", "period =");
    daemon.signal(Signal::HUP);
    server.wait_for("it", "has recovered");
    site.write("inbox/105.csv", week_with(105, &[('Z', 20)]));
    server.wait_for("night", "New");
}

#[test]
fn an_overdue_feed_is_told_once_and_its_recovery_once() {
    let site = Site::with_history("");
    site.database().execute("UPDATE diseases SET fed_at = fed_at - 30 * 86400", []).unwrap();
    assert_has(&only(site.pass()).subject, &["needs attention: the measles feed is overdue"]);
    assert_quiet(site.pass());
    assert_has(&site.fails("status --json"), &["feed-overdue"]);
    assert_has(&only(site.deliver("new.csv", &week_with(104, &[]))).subject, &["has recovered"]);
    site.ok("status");
}

#[test]
fn a_refused_file_shows_in_every_monitor_and_stops_nothing() {
    let site = Site::with_history(WEB);
    let daemon = site.start();
    let browser = Browser::new(&daemon);
    assert_eq!(browser.get("/healthz"), "ok\n");
    site.write("inbox/bad.csv", "nothing of use");
    site.write("inbox/good.csv", week_with(104, &[('A', 20)])).settle_at("2023-W01");
    assert_eq!(browser.ask("/healthz", &[], None).0, 503);
    let metrics = browser.get("/metrics");
    assert_has(&metrics, &["outbreakd_healthy 0", "{kind=\"file-refused\"} 1", "{disease=\"measles\"} 1\n"]);
    let rules = fs::read_to_string(project_file("deploy/prometheus-rules.yml")).unwrap();
    let words = rules.split(|c: char| !c.is_alphanumeric() && c != '_');
    assert_has(&metrics, &words.filter(|word| word.starts_with("outbreakd_")).collect::<Vec<_>>());
    fs::remove_file(site.path("inbox/bad.csv")).unwrap();
    wait_until("it is healthy again", || browser.ask("/healthz", &[], None).0 == 200);
}

#[test]
fn one_failing_disease_is_told_and_the_others_go_on() {
    let site = Site::with_history("");
    site.edit("\"week\"", "\"week\"\n[diseases.cholera]\nperiod = \"month\"");
    site.write("inbox/cholera/1.csv", format!("{HEADER}2023-01,A,1\n")).pass();
    site.edit("\"month\"", "\"day\"").write("inbox/cholera/2.csv", format!("{HEADER}2023-02-01,A,1\n"));
    site.write("inbox/measles/new.csv", week_with(104, &[('A', 20)])).fails("run --once");
    let subjects = mail::subjects(&site.take_mail()).join("\n");
    assert_has(&subjects, &["New: measles in Alder", "the analysis of cholera failed"]);
}

#[test]
fn one_daemon_runs_while_commands_work_beside_it_and_a_backup_restores() {
    let site = Site::with_history("");
    let daemon = site.start();
    daemon.wait_for_log("watching");
    assert_has(&site.fails("run --once"), &["already running"]);
    site.import(&week_with(104, &[]));
    site.ok("backup copy.db");
    let before = site.stored();
    site.write("inbox/new.csv", week_with(105, &[('A', 20)])).settle_at("2023-W02");
    let after = site.stored();
    assert_has(&site.fails("restore copy.db"), &["already running"]);
    assert!(daemon.stop().success());

    let mut bytes = fs::read(site.path("state.db")).unwrap();
    bytes[8192..40_000].fill(0xa5);
    site.write("state.db", bytes).take_mail();
    for command in ["run --once", "run"] {
        assert_has(&site.fails(command), &["damaged", "outbreakd restore"]);
    }
    assert_has(&only(site.take_mail()).subject, &["cannot use its database"]);
    site.ok("restore copy.db");
    assert_eq!(site.stored(), before);
    assert!(site.pass().iter().any(|mail| mail.subject.contains("has recovered")));
    assert_eq!(site.stored(), after);
}

#[test]
fn a_newer_database_is_refused_untouched() {
    let site = Site::with_history("");
    site.database().pragma_update(None, "user_version", 999).unwrap();
    let before = fs::read(site.path("state.db")).unwrap();
    assert_has(&site.fails("run --once"), &["newer outbreakd"]);
    assert!(fs::read(site.path("state.db")).unwrap() == before);
}

#[test]
fn undo_takes_a_file_out_and_withdraws_its_alert() {
    let site = Site::with_history("");
    site.deliver("right.csv", &week_with(104, &[]));
    let before = site.stored();
    only(site.deliver("wrong.csv", &week_with(104, &[('A', 20)])));
    site.ok("undo wrong.csv");
    assert_has(&only(site.pass()).subject, &["Withdrawn"]);
    assert_eq!(site.stored(), before);
    assert_has(&site.ok("files"), &["wrong.csv (undone)"]);
}

#[test]
fn old_fits_are_dropped() {
    let site = Site::with_history("");
    site.edit("inbox =", "keep_fits = \"2 weeks\"\ninbox =").deliver("new.csv", &counts(104..114, |_, _| 2));
    let periods =
        site.database().query_row("SELECT count(DISTINCT day) FROM fits", [], |row| row.get::<_, i64>(0));
    assert_eq!(periods.unwrap(), 3);
}

#[test]
fn the_example_settings_are_valid_with_every_option_switched_on() {
    let site = Site::new("");
    let example = fs::read_to_string(project_file("config/outbreakd.toml")).unwrap();
    let example = example.replace("/var/lib/outbreakd/", "");
    site.write("outbreakd.toml", &example).ok("check");
    // Options are commented out with no space after the mark.
    let lines = example
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line));
    site.write("outbreakd.toml", lines.collect::<Vec<_>>().join("\n")).write("smtp-password", "secret");
    assert_has(&site.ok("check"), &["Mail: through", "Pages:"]);
}

#[test]
fn memory_and_open_files_stay_flat_over_2000_periods() {
    let site = Site::new("");
    // Left to adapt this threshold, glibc keeps or returns the 4 MB of an alert's picture by chance.
    let daemon = site.spawn(site.command("run").env("MALLOC_MMAP_THRESHOLD_", "131072"));
    let process = format!("/proc/{}", daemon.pid().as_raw_nonzero());
    let day =
        |number: u64| chrono::NaiveDate::from_ymd_opt(1985, 1, 7).unwrap() + chrono::Days::new(7 * number);
    let mut usage = Vec::new();
    for batch in 0..100 {
        for number in 20 * batch..20 * (batch + 1) {
            let file = week_with(0, &[('A', if number % 100 == 50 { 25 } else { 1 + number as u32 % 3 })]);
            site.write(&format!("inbox/{number:04}.csv"), file.replace(&week(0), &day(number).to_string()));
        }
        site.settle_at(&day(20 * batch + 19).format("%G-W%V").to_string());
        (20 * batch..20 * (batch + 1))
            .for_each(|n| fs::remove_file(site.path(&format!("inbox/{n:04}.csv"))).unwrap());
        let status = fs::read_to_string(format!("{process}/status")).unwrap();
        let kilobytes: usize =
            status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
        usage.push([kilobytes, fs::read_dir(format!("{process}/fd")).unwrap().count()]);
    }
    assert!(site.json("alerts").len() >= 19);
    // The first five years fill the history that an analysis reads, and SQLite's caches fill later still.
    let least =
        |part: &[[usize; 2]]| [0, 1].map(|kind| part.iter().map(|sample| sample[kind]).min().unwrap());
    let (early, late) = (least(&usage[40..50]), least(&usage[90..]));
    println!("kilobytes and open files: {early:?} at 1,000 periods, {late:?} at 2,000");
    assert!(late[0] <= early[0] + 3000 && late[1] <= early[1], "{early:?} then {late:?}");
}
