//! The usual names of columns.
//!
//! Each role lists its names in tiers, folded to lower-case letters and digits. The first tier that
//! matches decides, and two matches within a tier are ambiguous.

use anyhow::{Result, anyhow, bail};

use crate::calendar::Unit;
use crate::geography::fold;

pub struct Role {
    /// The name that always works, which is also its key under `columns`.
    pub name: &'static str,
    tiers: &'static [&'static str],
}

macro_rules! roles {
    ($($role:ident $name:literal: $($tier:literal),+;)*) => {
        $(pub const $role: Role = Role { name: $name, tiers: &[$name, $($tier),+] };)*
    };
}

roles! {
    AREA "area":
        "areacode areaid districtcode districtid countycode countyid countyfips locationid locationcode \
         municipalitycode fips geoid ags nis5 idlandkreis kreisschlussel geocode nuts3 nutsid",
        "district county municipality location areaname districtname countyname kreis landkreis gemeinde \
         commune municipio comune ward tract place city town",
        "regioncode regionid statecode provincecode code",
        "region state province bundesland provincia departement canton";
    PERIOD "period":
        "yearweek isoweek epiweek mmwrweek yearmonth",
        "date datum fecha data day time",
        "week weeknumber weekno wk kw woche meldewoche kalenderwoche semana semaine settimana \
         weekofnotification weekending weekstarting weekstart weekend",
        "month monat mes mois quarter quartal",
        "onset onsetdate dateofonset dateonset eventdate diagnosisdate dateofdiagnosis specimendate sampledate",
        "reportdate datereported dateofreport notificationdate dateofnotification meldedatum";
    YEAR "year": "isoyear epiyear mmwryear jahr meldejahr ano annee anno";
    MONTH "month": "monat mes mois";
    WEEK "week": "weeknumber weekno wk kw woche semana semaine";
    CASES "cases":
        "count counts casecount newcases numberofcases ncases numcases nocases observed falle faelle fallzahl \
         anzahl anzahlfall casos cas casi",
        "n number value confirmed notifications";
    DISEASE "disease": "condition pathogen krankheit erreger enfermedad maladie";
    CASE_ID "id": "caseid casenumber caseno recordid notificationid fallid";
    REPORTED "reported": "reportdate datereported dateofreport reporteddate notificationdate dateofnotification";
    EXPECTED "expected": "expectedcases expectedcount erwartet";
    POPULATION "population": "pop inhabitants residents einwohner ewz bevolkerung poblacion popolazione";
    NAME "name": "areaname districtname countyname label gen nom nombre nome naam";
    LONGITUDE "lon": "longitude long lng";
    LATITUDE "lat": "latitude";
    X "x": "easting xcoord";
    Y "y": "northing ycoord";
    NEIGHBOUR "neighbour": "neighbor neighbours neighbors adjacent";
    RATE "rate": "incidence referencerate";
}

impl Role {
    /// The columns of the first tier that has any.
    pub fn candidates(&self, header: &[String]) -> Vec<usize> {
        let folded: Vec<String> = header.iter().map(|name| fold(name)).collect();
        let matching = |tier: &&str| -> Vec<usize> {
            (0..header.len()).filter(|&i| tier.split_whitespace().any(|name| name == folded[i])).collect()
        };
        self.tiers.iter().map(matching).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The column that a setting names, or else the one with a usual name. `remedy` settles a doubt.
    pub fn find(&self, header: &[String], named: Option<&str>, remedy: &str) -> Result<Option<usize>> {
        if let Some(name) = named {
            return column(header, name).map(Some);
        }
        match self.candidates(header)[..] {
            [a, b, ..] => {
                bail!(
                    "both \"{}\" and \"{}\" could be the {} column; {remedy}",
                    header[a],
                    header[b],
                    self.name
                )
            }
            ref found => Ok(found.first().copied()),
        }
    }
}

pub fn column(header: &[String], name: &str) -> Result<usize> {
    let folded = fold(name);
    (header.iter().position(|other| other == name))
        .or_else(|| header.iter().position(|other| fold(other) == folded))
        .ok_or_else(|| anyhow!("it has no column \"{name}\"; its columns are {}", list(header)))
}

pub fn list(header: &[String]) -> String {
    let shown: Vec<String> = header.iter().take(12).map(|name| super::quote(name)).collect();
    shown.join(", ") + if header.len() > shown.len() { " and more" } else { "" }
}

/// What bare numbers under this heading count.
pub fn unit(heading: &str) -> Option<Unit> {
    let folded = fold(heading);
    let has = |words: &[&str]| words.iter().any(|word| folded.contains(word));
    if has(&["week", "woche", "semana", "semaine", "settimana"]) || ["kw", "wk"].contains(&&*folded) {
        Some(Unit::Week)
    } else if has(&["month", "monat", "mois"]) || folded == "mes" {
        Some(Unit::Month)
    } else {
        has(&["quarter", "quartal"]).then_some(Unit::Quarter)
    }
}

/// Whether a label marks a total of other rows or columns.
pub fn is_total(label: &str) -> bool {
    const WORDS: [&str; 19] = [
        "total",
        "totals",
        "totale",
        "totaal",
        "subtotal",
        "grandtotal",
        "sum",
        "summe",
        "gesamt",
        "insgesamt",
        "gesamtergebnis",
        "all",
        "overall",
        "allareas",
        "allages",
        "allagegroups",
        "both",
        "bothsexes",
        "alle",
    ];
    let first_word = label.split_whitespace().next().map(fold);
    WORDS.contains(&&*fold(label)) || first_word.is_some_and(|word| WORDS[..5].contains(&&*word))
}
