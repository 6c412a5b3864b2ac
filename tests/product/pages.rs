//! The served pages and the report.

use crate::support::http::{Browser, WEB, login, token};
use crate::support::mail::only;
use crate::support::*;

fn with_episode(settings: &str) -> Site {
    let site = Site::with_history(settings);
    site.deliver("new.csv", &week_with(104, &[('A', 20)]));
    site
}

#[test]
fn pages_and_downloads_show_the_episode_and_actions_are_recorded() {
    let site = with_episode(WEB);
    let daemon = site.start();
    let browser = Browser::new(&daemon);
    assert_has(&browser.get("/"), &["Alder", "/episodes/1"]);
    assert_has(&browser.get("/diseases/measles"), &["<svg", "type=\"range\""]);
    assert_eq!(browser.get("/diseases/measles/counts.csv"), site.ok("export"));
    let json = |file: &str| {
        serde_json::from_str::<serde_json::Value>(&browser.get(&format!("/diseases/measles/{file}")))
    };
    assert_eq!(json("areas.geojson").unwrap()["features"].as_array().unwrap().len(), 9);
    assert_eq!(json("episodes.json").unwrap()[0]["observed"], 20);
    assert_eq!(browser.ask("/episodes/2", &[], None).0, 404);

    let signed = format!("token={}&who=duty", token(&browser.get("/episodes/1")));
    let post = |path, fields: &str| browser.ask(path, &[], Some(&format!("{signed}&{fields}"))).0;
    assert_eq!(post("/episodes/1/review", "review=confirmed&note=%3Cb%3Etyped"), 303);
    assert_has(&browser.get("/episodes/1"), &["onfirmed", "duty", "&lt;b&gt;typed"]);
    assert_eq!(post("/mutes", "disease=measles&until=2200-01-01"), 303);
    assert_has(&site.ok("status"), &["2200"]);
}

#[test]
fn a_request_without_credentials_changes_and_reveals_nothing() {
    let site = with_episode(&format!("{WEB}password_file = \"secret\""));
    let daemon = site.write("secret", "right\n").start();
    let browser = Browser::new(&daemon);
    let (right, wrong) = (login("duty:right"), login("duty:wrong"));
    let form =
        format!("token={}&who=x&review=dismissed", token(&browser.ask("/episodes/1", &[&right], None).1));
    for path in ["/", "/episodes/1", "/episodes/9", "/diseases/measles/counts.csv", "/metrics", "/healthz"] {
        for headers in [&[][..], &[&*wrong]] {
            let (status, response) = browser.ask(path, headers, None);
            assert!(
                status == 401 && !response.contains("easles") && !response.contains("Alder"),
                "{response}"
            );
        }
    }
    let post = |headers: &[&str], form: &str| browser.ask("/episodes/1/review", headers, Some(form)).0;
    assert_eq!(post(&[], &form), 401);
    assert_eq!(post(&[&right], "who=x&review=dismissed"), 403);
    assert_eq!(post(&[&right, "Origin: http://elsewhere.example"], &form), 403);
    assert_eq!(post(&[&right, "Host: elsewhere.example"], &form), 403);
    assert!(site.json("alerts")[0]["review"].is_null());
    assert_eq!(post(&[&right], &form), 303);
    assert_eq!(site.json("alerts")[0]["review"], "dismissed");
}

#[test]
fn pages_beyond_loopback_need_a_login() {
    let site = Site::new("[web]\nlisten = \"0.0.0.0:8750\"\nurl = \"https://example.org\"");
    assert_has(&site.fails("check"), &["password_file", "proxy_user_header"]);
}

#[test]
fn hostile_names_stay_text_everywhere() {
    let site = Site::with_history(WEB);
    let areas = AREAS.replace("Alder", "<b>X</b></script>").replace("Birch", "=1+1");
    site.write(
        "areas.csv",
        areas.replace("Elm", "\"Y\r\nBcc: a@example.org\"").replace("Fir", "'); DROP TABLE cells;--"),
    );
    let mail = only(site.deliver("new.csv", &week_with(104, &[('A', 38), ('B', 28), ('E', 40), ('F', 26)])));
    assert_has(&mail.subject, &["Y Bcc: a@example.org"]);
    assert!(!mail.header_names.contains(&"bcc".into()));
    assert_has(&mail.text, &["<b>X</b>", "DROP TABLE"]);
    let daemon = site.start();
    let browser = Browser::new(&daemon);
    for csv in [mail.csv, browser.get("/episodes/1/areas.csv")] {
        assert_has(&csv, &["'=1+1"]);
    }
    let pages = ["/diseases/measles", "/episodes/1"].map(|path| browser.get(path));
    assert_has(&browser.get("/"), &["Y Bcc: a@example.org"]);
    for page in pages.into_iter().chain([mail.html, site.ok("report --output -")]) {
        assert_has(&page, &["&lt;b&gt;X&lt;/b&gt;"]);
        assert!(!page.contains("<b>X") && !page.contains("</b></script>"));
    }
}

#[test]
fn the_report_loads_nothing_from_outside() {
    let report = with_episode("").ok("report --output -");
    assert_has(&report, &["<svg", "Alder", "@media print"]);
    assert!(!["src=\"http", "href=\"http", "url(http", "@import"].iter().any(|link| report.contains(link)));
}
