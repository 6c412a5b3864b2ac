//! Which column is which, and strata that agree. Each fault comes twice, in another size and spelling.

use crate::support::mail::assert_quiet;
use crate::support::*;

#[track_caller]
fn read(site: &Site, text: &str) -> String {
    rows(&site.write("in.csv", text).ok("check in.csv"))
}

#[test]
fn a_case_without_an_onset_is_dated_by_the_next_best_column() {
    for (header, blank, cases, undated) in
        [("onset_date,report_date", "", 7, 3), ("Erkrankungsbeginn,Meldedatum", "NA", 40, 39)]
    {
        let row = |n| format!("A,{},2024-03-12\n", if n < undated { blank } else { "2024-03-05" });
        let text = format!("area,{header}\n") + &(0..cases).map(row).collect::<String>();
        let outcome = Site::new("").write("in.csv", text).run("check in.csv");
        assert_eq!(rows(&outcome.out), format!("2024-W10,A,{} 2024-W11,A,{undated}", cases - undated));
        assert_has(&outcome.err, &[&format!("for want of a better date: {undated}\n"), "0 set aside"]);
    }
}

#[test]
fn dates_are_tried_from_onset_to_report_or_as_listed() {
    let rows = "A,2024-03-19,2024-03-12,2024-03-05\nB,2024-03-19,2024-03-12,\nC,2024-03-19,,\n";
    for header in [
        "report_date,collection_date,onset_date",
        "date_report,Specimen Date,date_of_onset",
        "reporting_date,sampled,symptom_onset",
        "dateOfReporting,dateOfSampling,onset",
        "Meldedatum,Entnahmedatum,Erkrankungsdatum",
    ] {
        assert_eq!(
            read(&Site::new(""), &format!("area,{header}\n{rows}")),
            "2024-W10,A,1 2024-W11,B,1 2024-W12,C,1"
        );
    }
    let site = Site::with_source("columns = { period = [\"seen\", \"told\"] }");
    assert_eq!(
        read(&site, &format!("area,told,seen,onset\n{rows}")),
        "2024-W11,A,1 2024-W11,B,1 2024-W12,C,1"
    );
}

#[test]
fn the_area_column_is_the_one_that_matches_the_map() {
    let site = Site::with_areas("area\n0101\n0102\n", "");
    for header in ["county_id,community_id", "Kreis,Ortsteil"] {
        let text = format!("date,{header}\n2024-03-05,01,0101\n2024-03-05,01,0102\n");
        assert_eq!(read(&site, &text), "2024-W10,0101,1 2024-W10,0102,1");
    }
    let site = Site::with_areas("area\nTown\n", "");
    assert_eq!(read(&site, "case_id,date\n1,2024-03-05\n2,2024-03-06\n"), "2024-W10,Town,2");
    assert_eq!(read(&site, "Wochenbericht\nWoche;Fälle\n2024-KW10;7\nSumme;7\n"), "2024-W10,Town,7");
}

#[test]
fn a_note_may_run_over_lines_but_a_stray_quote_may_not_swallow_rows() {
    let site = Site::new("");
    for text in [
        "case_id,area,date,note\nk1,A,2024-03-05,\"fever, cramps, nausea\nate eggs, ham\"\nk2,A,2024-03-05,\n",
        "Notiz;Kreis;Datum\r\n\"3 Tage; Fieber; 39,5\r\nReise; Hotel; Pool\r\nsonst; nichts\";A;05.03.2024\r\n;A;05.03.2024\r\n",
    ] {
        assert_eq!(read(&site, text), "2024-W10,A,2");
    }
    let stray =
        "case_id,area,date,note\nk1,A,2024-03-05,\"tall\nk2,A,2024-03-05,\nk3,B,2024-03-06,6 ft 2\"\n";
    assert_has(&site.write("in.csv", stray).fails("check in.csv"), &["line 2", "not closed"]);
}

#[test]
fn an_unnamed_column_is_ignored() {
    let site = Site::new("");
    assert_eq!(
        read(&site, "week,area,cases,\n2024-W10,A,3,\n2024-W10,B,4,ask again\n"),
        "2024-W10,A,3 2024-W10,B,4"
    );
    assert_eq!(read(&site, "Datum;Kreis;;\n05.03.2024;A;;Schule\n"), "2024-W10,A,1");
    assert_has(
        &site.write("in.csv", "week,area,cases,\n2024-W10,A,1,200,\n").fails("check in.csv"),
        &["line 2"],
    );
}

#[test]
fn either_of_two_header_rows_can_be_named_and_none_is_guessed() {
    for (text, names) in [
        (
            ",,Cholera,,Measles,\nweek,area,new,total,new,total\n2024-W10,A,1,10,2,20\n",
            ["Cholera new", "Measles total", "new"],
        ),
        (
            "Bericht\nWoche;Kreis;Ruhr;;Masern;\n;;neu;kum;neu;kum\n2024-W10;A;1;10;2;20\n",
            ["Ruhr / neu", "masern_kum", "Masern"],
        ),
    ] {
        let site = |name| Site::with_source(&format!("columns = {{ cases = {name:?} }}"));
        assert_eq!(
            [read(&site(names[0]), text), read(&site(names[1]), text)],
            ["2024-W10,A,1", "2024-W10,A,20"]
        );
        assert_has(&site(names[2]).write("in.csv", text).fails("check in.csv"), &["refused"]);
        assert_has(&Site::new("").write("in.csv", text).fails("check in.csv"), &["columns.cases"]);
    }
    let site = Site::with_source("columns = { cases = \"new\" }");
    assert_has(
        &site.write("in.csv", "week,area,new,new\n2024-W10,A,1,2\n").fails("check in.csv"),
        &["several of its columns"],
    );
}

#[test]
fn diseases_across_all_load_with_their_flags() {
    for (settings, text) in [
        ("", "week,area,measles,measles flag,mumps,mumps flag\n2024-W10,A,3,,,-\n2024-W10,B,,N,4,\n"),
        (
            "diseases = { \"Masern neu\" = \"measles\", \"Ziegenpeter neu\" = \"mumps\" }",
            ";;Ziegenpeter;;Masern;;Pest;\nWoche;Kreis;neu;flag;neu;flag;neu;flag\n2024-W10;A;;-;3;;;-\n2024-W10;B;4;;;U;;-\n",
        ),
    ] {
        let site = Site::with_source(&format!("{settings}\n[diseases.mumps]\nperiod = \"week\""));
        site.import(text);
        let stored = ["measles", "mumps"].map(|disease| rows(&site.ok(&format!("export -d {disease}"))));
        assert_eq!(stored, ["2024-W10,A,3 2024-W10,B,", "2024-W10,B,4"]);
    }
}

#[test]
fn totals_for_some_diseases_are_right_or_draw_a_warning() {
    for (heading, word, weeks) in [("subtype", "total", 1), ("Typ", "Gesamt", 8)] {
        let rows = ["flu,TOTAL,7", "flu,H1,3", "flu,H3,4", "rsv,rsv,3", "rsv,a,1", "rsv,b,2"];
        let lines = (0..weeks).flat_map(|number| {
            rows.map(|row| format!("{},A,{}\n", week(number), row.replace("TOTAL", word)))
        });
        let text = format!("week,area,disease,{heading},cases\n{}", lines.collect::<String>());
        let import = |filter: &str| {
            let site = Site::with_source(&format!(
                "{filter}\n[diseases.flu]\nperiod = \"week\"\n[diseases.rsv]\nperiod = \"week\""
            ));
            let said = site.write("in.csv", &text).run("import in.csv").err;
            (said, ["flu", "rsv"].map(|disease| total(&site.ok(&format!("export -d {disease}"))) / weeks))
        };
        let (refusal, _) = import("");
        let advice = &refusal[refusal.find("only = ").unwrap()..=refusal.find('}').unwrap()];
        assert_eq!([import(advice).1, import(&advice.replace("only", "skip")).1], [[7, 3]; 2]);
        assert_has(
            &import(&format!("only = {{ {heading} = {word:?} }}")).0,
            &["warning", "every row of rsv"],
        );
        assert_has(&import(&format!("skip = {{ {heading} = {word:?} }}")).0, &["refused", "\"rsv\" total"]);
    }
}

#[test]
fn one_date_off_the_grid_does_not_make_a_feed_daily() {
    for (dates, period) in [
        ("2024-01-07 2024-01-14 2024-01-21 2024-01-31 2024-02-04 2024-02-11", "by week"),
        ("01.01.2024 01.02.2024 04.03.2024 01.04.2024 01.05.2024", "by month"),
        ("2024-01-07 2024-01-08 2024-01-09 2024-01-14", "by day"),
    ] {
        let site = Site::empty();
        let rows: String = dates.split(' ').map(|date| format!("{date},A,3\n")).collect();
        site.write("areas.csv", AREAS).write("flu.csv", format!("date,area,cases\n{rows}"));
        assert_has(&site.ok("init --areas areas.csv --cases flu.csv"), &[period]);
    }
}

#[test]
fn satscans_short_years_come_first() {
    let site = Site::new("");
    site.edit("\"week\"", "\"day\"").write("in.cas", "A 1 12/03/05\nB 2 12/1/2\nC 3 3/5/2012\n");
    assert_eq!(rows(&site.ok("check in.cas")), "2012-01-02,B,2 2012-03-05,A,1 2012-03-05,C,3");
}

#[test]
fn too_many_unknown_areas_are_refused_early() {
    for (header, row) in [("week,area,cases", "2024-W01,x#,1\n"), ("Datum;Kreis", "05.03.2024;Ort #\n")] {
        let rows: String = (0..130_000).map(|n| row.replace('#', &n.to_string())).collect();
        let said = Site::new("").write("in.csv", format!("{header}\n{rows}")).fails("check in.csv");
        assert_has(&said, &["line 100002", "not on the map"]);
    }
}

/// A is young and B to D are old, and the old have ten times the rate. `ages` spell the cases' two strata.
fn standardised(people: &str, heading: &str, ages: [&str; 2]) -> Site {
    let site = Site::with_areas("area,x,y\nA,0,0\nB,1,0\nC,2,0\nD,3,0\n", "baseline = \"population\"");
    site.edit("[areas]", "[areas]\npopulation = \"people.csv\"").write("people.csv", people);
    let cells = [("A", 9, 10), ("B", 1, 90), ("C", 1, 90), ("D", 1, 90)];
    let rows = |number| {
        cells
            .map(|(area, young, old)| {
                format!("{0},{area},{1},{young}\n{0},{area},{2},{old}\n", week(number), ages[0], ages[1])
            })
            .concat()
    };
    site.import(&format!("week,area,{heading},cases\n{}", (0..10).map(rows).collect::<String>()));
    site.write("inbox/new.csv", format!("week,area,{heading},cases\n{}", rows(10)));
    site
}

fn people(heading: &str, [young, old]: [&str; 2]) -> String {
    let area = |(area, a, b)| format!("{area},{young},{a}\n{area},{old},{b}\n");
    format!("area,{heading},population\n")
        + &[("A", 9000, 1000), ("B", 1000, 9000), ("C", 1000, 9000), ("D", 1000, 9000)].map(area).concat()
}

#[track_caller]
fn expected(site: &Site, area: &str) -> f64 {
    let explained = site.ok(&format!("explain --area {area}"));
    let row = explained.lines().find(|line| line.starts_with(&week(10))).unwrap();
    row.split_whitespace().nth(2).unwrap().parse().unwrap()
}

#[test]
fn ages_are_banded_as_the_population_is() {
    for (theirs, bands, ours, ages) in [
        ("age", ["0-64", "65+"], "age", ["30", "70"]),
        ("age", ["0-64", "65+"], "age_group", ["00-64", "65 and over"]),
        ("Altersgruppe", ["10-19", "20-99"], "Alter", ["19-Oct", "A20..99"]),
        ("age", ["19-Oct", "20+"], "age", ["12", "81"]),
        ("sex", ["female", "male"], "Gender", ["F", "M"]),
    ] {
        let site = standardised(&people(theirs, bands), ours, ages);
        assert_quiet(site.pass());
        assert!((expected(&site, "A") - 19.0).abs() < 1.0, "{ages:?}: {}", expected(&site, "A"));
    }
}

#[test]
fn a_stratum_that_matches_nothing_is_named() {
    let whole = people("age", ["0-64", "65+"]);
    for (row, flawed, cause) in [
        ("C,65+,9000", "C,65+,", "line 7 is blank"),
        ("C,65+,9000", "C,56+,9000", "age=56+ instead"),
        ("C,65+,9000\n", "", "it has no row"),
    ] {
        let site = standardised(&whole.replace(row, flawed), "age", ["30", "70"]);
        assert_has(&site.ok("check"), &["area C has no population for age=65+", cause]);
        assert_has(&crate::habits::notice(site.pass()), &[cause]);
        assert!((expected(&site, "C") - 91.0).abs() < 2.0, "{}", expected(&site, "C"));
    }
    let site = standardised(&whole, "age", ["30", "70"]);
    site.write("in.csv", "week,area,age,cases\n2024-W01,A,adult,1\n2024-W01,A,unknown,1\n");
    assert_has(&site.run("check in.csv").err, &["no stratum for \"adult\" in column \"age\""]);
}

#[test]
fn a_note_beside_populations_is_ignored() {
    for (heading, note) in [("note", "revised"), ("Quelle", "Zensus")] {
        let whole = people("age", ["0-64", "65+"]);
        let row = |year, line: &str| {
            format!("{year},{line},{}\n", if year == 2021 && line.starts_with('A') { note } else { "" })
        };
        let rows: String = [2020, 2021]
            .iter()
            .flat_map(|&year| whole.lines().skip(1).map(move |line| row(year, line)))
            .collect();
        let site = standardised(&format!("year,area,age,population,{heading}\n{rows}"), "age", ["30", "70"]);
        assert_has(&site.ok("check"), &["divided by: age\n"]);
        assert_quiet(site.pass());
        assert!((expected(&site, "A") - 19.0).abs() < 1.0);
    }
}

/// The table with its columns reversed, with empty rows, under a title, and with other separators.
fn resaved(table: &str) -> Vec<String> {
    let reversed = table.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n");
    let titled = format!("Figures for the region\n\n{table}");
    let all =
        reversed.clone().fold("Figures\n".to_string(), |text, line| text + &line + ",,\n").replace(',', ";");
    vec![reversed.collect(), table.replace('\n', "\n\n,,\n"), titled, table.replace(',', "\t"), all]
}

#[test]
fn order_empty_rows_a_title_and_the_separator_change_no_result() {
    let site = standardised(&people("age", ["0-64", "65+"]), "age", ["30", "70"]);
    site.write("list.csv", "case_id,area,onset,age\n1,A,2024-03-05,4\n2,B,2024-03-12,70\n").pass();
    let results = || {
        ["check", "explain --area A", "check inbox/new.csv", "check list.csv"].map(|command| site.ok(command))
    };
    let expected = results();
    for name in ["areas.csv", "people.csv", "inbox/new.csv", "list.csv"] {
        let table = site.read(name);
        for text in resaved(&table) {
            site.write(name, &text);
            assert_eq!(results(), expected, "{text}");
        }
        site.write(name, table);
    }
}
