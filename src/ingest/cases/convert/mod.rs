//! Turns the rows of a planned table into deliveries.

mod counts;
mod dates;
mod profiles;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::hash::BuildHasher;
use std::ops::ControlFlow;

use anyhow::{Result, bail, ensure};
use chrono::Datelike;
use foldhash::quality::RandomState;
use sha2::{Digest, Sha256};

use self::profiles::Profiles;
use super::plan::{Place, Plan};
use super::{Account, Context, merge};
use crate::calendar::{Calendar, DateOrder, Day, PeriodError, Reading, Span, date};
use crate::config::Source;
use crate::geography::{Lookup, Stratum, fold};
use crate::groups::ProfileId;
use crate::ingest::formats::workbook::UNCALCULATED;
use crate::ingest::headers::is_total;
use crate::ingest::number::{Numbers, is_missing};
use crate::ingest::table::{Row, Table};
use crate::ingest::{limits, quote};
use crate::ledger::{self, CaseKey, Category, Delivery, Value};

/// Several of these are searched for every row.
type HashMap<K, V> = std::collections::HashMap<K, V, RandomState>;

const NEVER_CALCULATED: &str = "a formula has no value, since the workbook was never calculated; open it in a spreadsheet program and save it";

/// Why a row is not stored.
enum Refusal {
    Skip(&'static str),
    SetAside(String),
    /// The whole file is in doubt.
    Fatal(String),
}

/// An area as a file writes it.
enum Label {
    Known(String),
    Skipped(&'static str),
    Unknown(String),
}

/// One disease's rows, and the means to read its periods.
struct Collector {
    delivery: Delivery,
    calendar: Calendar,
    reading: Reading,
    spans: HashMap<String, Result<Span, PeriodError>>,
    categories: HashMap<(u32, Stratum, i32), u32>,
    /// Without strata, each label's last length of span and its category.
    latest: Vec<(i32, u32)>,
    profiles: Profiles,
}

impl Collector {
    fn push(&mut self, row: ledger::Row, id: Option<CaseKey>) {
        self.delivery.rows.push(row);
        self.delivery.ids.extend(id);
    }
}

pub struct Converter<'a> {
    plan: &'a Plan<'a>,
    source: &'a Source,
    context: Context<'a>,
    /// Each distinct period in the file, from which the date order is learnt.
    periods: HashSet<String>,
    counts: Numbers,
    expected: Numbers,
    collectors: Vec<Collector>,
    diseases: HashMap<String, Option<&'a str>>,
    label_numbers: HashMap<String, u32>,
    codes: HashMap<String, u32>,
    labels: Vec<Label>,
    hasher: RandomState,
    /// In a table of counts, a hash of each line.
    hashes: Vec<u32>,
    rows_by_span: BTreeMap<Span, usize>,
    /// Rows from this day on are taken for typos.
    pub horizon: Option<Day>,
    /// The ids of the cases that it retracts, or that its filters leave out.
    pub taken_back: HashSet<CaseKey>,
    suppressed: usize,
    account: Account,
}

impl<'a> Converter<'a> {
    /// Reads the table once to learn how its dates and numbers are written.
    pub fn new(table: &Table, plan: &'a Plan<'a>, source: &'a Source, context: Context<'a>) -> Result<Self> {
        let decimal = source.decimal.filter(|_| !table.is_typed());
        let (mut counts, mut expected) =
            (Numbers::new(decimal, !table.is_typed()), Numbers::new(decimal, false));
        let mut periods = HashSet::new();
        let mut values = 0;
        if plan.period == Place::Heading {
            periods.extend(plan.counts.iter().map(|&column| plan.header.get(column).to_string()));
        }
        let period = if let Place::Column(column) = plan.period { Some(column) } else { None };
        table.each(|row| {
            if row.line > plan.header.line {
                plan.counts
                    .iter()
                    .take_while(|&&column| column < row.len())
                    .for_each(|&c| counts.learn(row.get(c)));
                plan.expected.iter().for_each(|&column| expected.learn(row.get(column)));
                for text in period.iter().chain(&plan.reported).map(|&column| row.get(column)) {
                    if periods.len() < 100_000 && !periods.contains(text) {
                        periods.insert(text.to_string());
                    }
                }
                values += plan.counts.len();
                ensure!(
                    values <= limits::ROWS,
                    "it has more than the limit of {} values; split it",
                    limits::ROWS
                );
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Self {
            plan,
            source,
            context,
            periods,
            counts,
            expected,
            collectors: Vec::new(),
            diseases: HashMap::default(),
            label_numbers: HashMap::default(),
            codes: HashMap::default(),
            labels: Vec::new(),
            hasher: RandomState::default(),
            hashes: Vec::new(),
            rows_by_span: BTreeMap::new(),
            horizon: None,
            taken_back: HashSet::new(),
            suppressed: 0,
            account: Account::default(),
        })
    }

    pub fn convert(&mut self, table: &Table) -> Result<()> {
        let plan = self.plan;
        table.each(|row| {
            if let Some(reason) = self.frame(row) {
                self.account.read += usize::from(row.line > plan.header.line);
                (row.line > plan.header.line).then(|| self.account.skip(reason));
                return Ok(ControlFlow::Continue(()));
            }
            if !plan.is_line_list() {
                self.hashes.resize(self.hashes.len().max(row.line + 1), 0);
                self.hashes[row.line] =
                    row.iter().fold(0, |hash, text| self.hasher.hash_one((hash, text))) as u32;
            }
            for column in plan.counts.iter().copied().map(Some).chain(plan.is_line_list().then_some(None)) {
                self.account.read += 1;
                match self.take(row, column) {
                    Ok(()) => {}
                    Err(Refusal::Skip(reason)) => self.account.skip(reason),
                    Err(Refusal::SetAside(message)) if message.contains(UNCALCULATED) => {
                        self.account.put_aside(row.line, NEVER_CALCULATED.into(), None)
                    }
                    Err(Refusal::SetAside(message)) => self.account.put_aside(row.line, message, None),
                    Err(Refusal::Fatal(message)) => bail!("line {}: {message}", row.line),
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// The columns that are read as groups.
    pub fn group_columns(&self) -> BTreeSet<usize> {
        self.collectors.iter().flat_map(|collector| collector.profiles.positions()).collect()
    }

    /// The day of a few rows that lie so far ahead that analysis would follow them and pass over the rest.
    pub fn stray_day(&self) -> Option<Day> {
        merge::stray_day(&self.rows_by_span, if self.plan.is_line_list() { 300 } else { 60 })
    }

    /// What a row is, if it is not data.
    fn frame(&mut self, row: &Row<'_>) -> Option<&'static str> {
        let header = &self.plan.header;
        let first = row.get(0);
        let is_data = |text: &str| {
            let is_period = Reading::new(Calendar::Week).parse(text) != Err(PeriodError::Unreadable);
            is_period || self.context.map.names.find(text).area().is_some()
        };
        if row.line <= header.line {
            Some("titles")
        } else if first == header.get(0) && row.iter().take(row.width()).eq(&header.fields) {
            Some("repeated headers")
        } else if first.starts_with('#')
            && !is_data(first)
            && !(row.len() == header.fields.len() && row.iter().any(is_data))
            && self.plan.id != Some(0)
        {
            Some("notes")
        } else if row.width() < header.fields.len() || row.width() > 2 && row.get(1).is_empty() {
            // Words where no date and no area is found are a note, not a damaged row.
            let is_short =
                row.len() < header.fields.len() || row.iter().filter(|text| !text.is_empty()).count() == 1;
            let is_prose = row.iter().any(|text| text.contains(char::is_alphabetic)) || row.width() == 1;
            let is_id = |text: &str| text.contains(char::is_numeric) && !text.contains(' ');
            let has_id =
                self.plan.id.is_some_and(|column| is_id(row.get(column)) || self.plan.is_retracted(row));
            let has_other_delimiter =
                first.split([';', '\t', '|', ',']).filter(|part| is_data(part)).count() > 1;
            (is_short && is_prose && !has_id && !has_other_delimiter && !row.iter().any(is_data))
                .then_some("notes")
        } else {
            None
        }
    }

    fn take(&mut self, row: &Row<'_>, column: Option<usize>) -> Result<(), Refusal> {
        let plan = self.plan;
        let at = |place| match place {
            Place::Column(column) => row.get(column),
            Place::Heading => plan.header.get(column.unwrap_or(0)),
            Place::FileName => "",
        };
        let (area, period) = (at(plan.area), at(plan.period));
        let id = plan
            .id
            .map(|column| row.get(column))
            .map(|id| (!id.is_empty()).then(|| case_key(self.context.secret, id)));
        if plan.is_filtered(row) {
            self.taken_back.extend(id.flatten());
            return Err(Refusal::Skip("filtered"));
        }
        if column.is_some_and(|column| row.is_continued(column)) {
            return Err(Refusal::Skip("under a merged count"));
        }
        let label = self.label(area);
        if self.labels.len() > self.codes.len() + limits::UNKNOWN_AREAS {
            let most = limits::UNKNOWN_AREAS;
            return Err(Refusal::Fatal(format!(
                "over {most} of its areas are not on the map; check columns.area"
            )));
        }
        if let Label::Skipped(reason) = self.labels[label as usize] {
            return Err(Refusal::Skip(reason));
        }
        let is_worded = period.starts_with(char::is_alphabetic);
        let is_unlabelled =
            area.is_empty() && period.is_empty() && !plan.is_line_list() && !plan.is_retracted(row);
        if (is_worded && is_total(period))
            || is_unlabelled
            || plan.year.is_some_and(|c| period.is_empty() && is_total(row.get(c)))
        {
            return Err(Refusal::Skip("totals"));
        }
        let collector = self.collector(row)?;
        if row.width() > plan.header.fields.len() && !plan.is_typed {
            let advice = "put quotation marks around a value that holds the delimiter";
            let (found, wanted) = (row.width(), plan.header.fields.len());
            return Err(Refusal::SetAside(format!("{found} fields where the header has {wanted}; {advice}")));
        }
        let id = id
            .map(|key| key.ok_or_else(|| Refusal::SetAside("the case id is empty; fill it in".into())))
            .transpose()?;
        let line = u32::try_from(row.line).unwrap_or(u32::MAX);
        let mut own = ledger::Row {
            day: Day(0),
            category: 0,
            value: Value::Removed,
            delay: None,
            expected: f64::NAN,
            line,
            profile: ProfileId::BLANK,
        };
        if plan.is_retracted(row) {
            self.taken_back.extend(id);
            self.collectors[collector].push(own, id);
            self.account.stored += 1;
            return Ok(());
        }
        let cases = column.map_or(Ok(Value::Cases(1)), |column| self.count(row, column));
        own.value = *cases.as_ref().unwrap_or(&Value::Unreadable);
        let known_cases = own.value.cases().map_or(0, |cases| u64::from(cases.unsigned_abs()));
        self.account.cases_set_aside += known_cases;
        let span = self.span(collector, row, period, cases.is_ok() && known_cases == 0)?;
        if let Some(text) =
            plan.reported.map(|column| row.get(column)).filter(|t| !t.is_empty() && !is_missing(t))
        {
            let reported = self.parse(collector, text, "report date")?.first.min(self.context.today);
            own.delay = Some(ledger::Row::delay(span.first, reported));
        }
        own.expected = plan.expected.map_or(Ok(f64::NAN), |column| self.expected(row.get(column)))?;
        (own.day, own.category) = (span.first, self.category(collector, label, row, span)?);
        if known_cases > 0 {
            let Collector { profiles, reading, .. } = &mut self.collectors[collector];
            own.profile = profiles.read(row, span.first, reading);
        }
        self.collectors[collector].push(own, id);
        match self.rows_by_span.last_entry().filter(|last| *last.key() == span) {
            Some(mut last) => *last.get_mut() += 1,
            None => *self.rows_by_span.entry(span).or_default() += 1,
        }
        cases?;
        match &self.labels[label as usize] {
            Label::Unknown(text) => {
                let complaint = match self.context.map.names.find(text) {
                    _ if text.is_empty() => "is empty; fill it in, or list \"\" in skip_areas",
                    Lookup::Ambiguous => {
                        "matches several areas; write its full code, or add it to [areas.aliases]"
                    }
                    _ => "is not in the areas file; add it there, to [areas.aliases] or to skip_areas",
                };
                self.account.put_aside(row.line, format!("area {} {complaint}", quote(text)), Some(text));
            }
            _ => {
                self.account.stored += 1;
                self.account.cases_set_aside -= known_cases;
                self.account.cases_stored += known_cases;
            }
        }
        Ok(())
    }

    fn label(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.label_numbers.get(text) {
            return number;
        }
        let map = self.context.map;
        let label = match map.names.find(text) {
            _ if self.source.skip_areas.matches(text) => Label::Skipped("in skip_areas"),
            Lookup::Found(area) => Label::Known(map.areas[area].code.clone()),
            Lookup::Merged(code, _) => Label::Known(code),
            _ if is_total(text) => Label::Skipped("totals"),
            _ => Label::Unknown(text.chars().take(200).collect()),
        };
        let next = self.labels.len() as u32;
        // Different spellings of one area share a number.
        let number = if let Label::Known(code) = &label {
            *self.codes.entry(code.clone()).or_insert(next)
        } else {
            next
        };
        self.labels.extend((number == next).then_some(label));
        self.label_numbers.insert(text.to_string(), number);
        number
    }

    fn collector(&mut self, row: &Row<'_>) -> Result<usize, Refusal> {
        let config = self.context.config;
        let text = self.plan.disease.map_or("", |column| row.get(column));
        let name = if text.is_empty() {
            self.plan.default_disease
        } else if let Some(&known) = self.diseases.get(text) {
            known
        } else {
            let alias = self.source.diseases.iter().find(|(alias, _)| fold(alias) == fold(text));
            let titled = config
                .diseases
                .iter()
                .find(|(_, disease)| disease.title.as_deref().map(fold) == Some(fold(text)));
            let name = alias
                .map(|(_, name)| &**name)
                .or(config.find_disease(text))
                .or(titled.map(|(name, _)| &**name));
            *self.diseases.entry(text.to_string()).or_insert(name)
        };
        let advice =
            "add it under [diseases], or map it with `diseases` or leave it out with `skip` for its source";
        let name =
            name.ok_or_else(|| Refusal::SetAside(format!("disease {} is not known; {advice}", quote(text))))?;
        if self.context.disease.is_some_and(|wanted| wanted != name) {
            return Err(Refusal::Skip("of other diseases"));
        }
        Ok(self.collector_for(name))
    }

    fn collector_for(&mut self, disease: &str) -> usize {
        if let Some(index) =
            self.collectors.iter().rposition(|collector| collector.delivery.disease == disease)
        {
            return index;
        }
        let (source, config) = (self.source, self.context.config);
        let calendar = config.diseases[disease].period;
        let mut reading = Reading::new(calendar);
        reading.weeks = source.weeks.or(self.plan.weeks()).unwrap_or(reading.weeks);
        reading.unit = self.plan.unit;
        // SaTScan's files, which alone have no header, put the month first.
        reading.order = source.date_order.or(self.plan.is_satscan.then_some(DateOrder::MonthFirst));
        reading.zone = source.timezone.as_ref().or(config.timezone.as_ref()).map(|zone| zone.0.clone());
        reading.year = source.year.or(self.plan.named.map(|span| date(span.middle()).year() as u32));
        reading.learn(self.periods.iter().map(String::as_str));
        self.collectors.push(Collector {
            delivery: Delivery { disease: disease.to_string(), ..Delivery::default() },
            calendar,
            reading,
            spans: HashMap::default(),
            categories: HashMap::default(),
            latest: Vec::new(),
            profiles: Profiles::new(&config.diseases[disease].groups, self.plan, source),
        });
        self.collectors.len() - 1
    }

    fn category(&mut self, collector: usize, label: u32, row: &Row<'_>, span: Span) -> Result<u32, Refusal> {
        let (plan, days) = (self.plan, span.last - span.first + 1);
        let Collector { delivery, categories, latest, .. } = &mut self.collectors[collector];
        if let Some(&(_, category)) = latest.get(label as usize).filter(|latest| latest.0 == days) {
            return Ok(category);
        }
        let stratum =
            Stratum::new(plan.strata.iter().map(|&column| (plan.header.get(column), row.get(column))));
        if delivery.categories.len() >= limits::CATEGORIES {
            let message = format!(
                "it has more than the limit of {} areas and strata; check `columns`",
                limits::CATEGORIES
            );
            return Err(Refusal::Fatal(message));
        }
        let category = *categories.entry((label, stratum, days)).or_insert_with_key(|(_, stratum, days)| {
            let label = match &self.labels[label as usize] {
                Label::Known(text) | Label::Unknown(text) => text.clone(),
                Label::Skipped(_) => String::new(),
            };
            delivery.categories.push(Category {
                area: label,
                stratum: stratum.clone(),
                days: *days,
                measure: plan.measure,
            });
            delivery.categories.len() as u32 - 1
        });
        if plan.strata.is_empty() {
            latest.resize(latest.len().max(label as usize + 1), (0, 0));
            latest[label as usize] = (days, category);
        }
        Ok(category)
    }

    pub fn finish(mut self) -> Result<(Vec<Delivery>, Option<Span>, Account)> {
        if self.account.is_mostly_bad() {
            let Account { set_aside, stored, .. } = self.account;
            let problems = self.account.list_problems(5).join("\n  ");
            bail!("{set_aside} of its {} rows are bad, so none is stored:\n  {problems}", set_aside + stored);
        }
        // A file with no rows still says that its disease had no cases.
        if let Some(disease) = self.plan.default_disease.filter(|_| self.collectors.is_empty()) {
            self.collector_for(disease);
        }
        let named =
            self.plan.named.filter(|_| self.plan.period == Place::FileName || self.rows_by_span.is_empty());
        let span = merge::covered(&self.rows_by_span, &mut self.account).or(named);
        if self.suppressed > 0 && self.source.suppressed.is_none() {
            self.account.warnings.push(format!(
                "{} counts are suppressed (such as <5) and stored as missing; set `suppressed` for the source to \
                 give them a value",
                self.suppressed
            ));
        }
        let mut deliveries = Vec::new();
        for Collector { mut delivery, calendar, profiles, .. } in self.collectors {
            if !delivery.rows.is_empty() {
                self.account.warnings.extend(profiles.check(self.plan, &delivery.disease)?);
            }
            delivery.profiles = profiles.found;
            let periods =
                span.map_or(0, |span| calendar.period_of(span.last) - calendar.period_of(span.first));
            ensure!(
                periods as usize * self.context.map.len() <= limits::CELLS,
                "its dates run from {}, more than the limit of {} periods times areas; check the earliest",
                span.map(Span::dates).unwrap_or_default(),
                limits::CELLS
            );
            if self.plan.id.is_some() {
                merge::merge_cases(&mut delivery, &mut self.account);
            } else {
                merge::merge_counts(&mut delivery, self.plan, &self.hashes, &mut self.account)?;
            }
            deliveries.push(delivery);
        }
        Ok((deliveries, span, self.account))
    }
}

pub fn case_key(secret: &[u8], id: &str) -> CaseKey {
    // Spreadsheets drop the leading zeros of a number.
    let id = if id.bytes().all(|byte| byte.is_ascii_digit()) { id.trim_start_matches('0') } else { id };
    let hash = Sha256::new().chain_update(secret).chain_update(id).finalize();
    CaseKey(hash.iter().take(8).fold(0, |key, &byte| key << 8 | i64::from(byte)))
}
