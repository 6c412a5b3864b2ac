//! Turns signals into episodes, and decides what staff should hear about.

use serde::{Deserialize, Serialize};

use crate::calendar::Period;
use crate::detect::{Analysis, Kind, Signal};
use crate::model::Count;
use crate::model::numeric::{argmax, count_tail};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Open,
    Ended,
    Withdrawn,
}

/// In order of urgency.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Change {
    New,
    Grown,
    Withdrawn,
    Ended,
    /// Nothing that staff need to hear.
    Unchanged,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Grown => "grown",
            Self::Withdrawn => "withdrawn",
            Self::Ended => "ended",
            Self::Unchanged => "unchanged",
        }
    }
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Ended => "ended",
            Self::Withdrawn => "withdrawn",
        }
    }
}

/// A run of signals that overlap in place and time.
#[derive(Debug, Clone, PartialEq)]
pub struct Episode {
    /// 0 until it is stored.
    pub id: i64,
    pub state: State,
    /// The period of its first signal.
    pub opened: Period,
    pub since: Period,
    /// The areas that staff have been told of, in the map's order.
    pub areas: Vec<usize>,
    /// The one with the largest excess, by which the episode is named.
    pub centre: usize,
    /// Their cases from `since` to the latest signal.
    pub count: Count,
    /// What `count` was when staff were last told.
    pub told: Count,
    pub latest: Signal,
    /// The signal with the largest excess.
    pub peak: Signal,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Decision {
    /// An index into the episodes that were tracked.
    pub episode: usize,
    pub period: Period,
    pub change: Change,
    /// In words without counts, so that it can be shown where small counts are masked.
    pub reason: &'static str,
}

impl Episode {
    pub fn kind(&self) -> Kind {
        if self.latest.kind.is_local() && self.areas.len() > 1 { Kind::Cluster } else { self.latest.kind }
    }

    fn touches(&self, signal: &Signal, analysis: &Analysis<'_>) -> bool {
        match (self.latest.kind, signal.kind) {
            (Kind::Region, Kind::Region) => true,
            (Kind::Rule, Kind::Rule) => self.areas == signal.areas,
            (own, other) => {
                own.is_local() && other.is_local() && analysis.context.map.touch(&signal.areas, &self.areas)
            }
        }
    }

    fn take(&mut self, signal: &Signal, analysis: &Analysis<'_>) -> (Change, &'static str) {
        let (kind, now) = (signal.kind, signal.period);
        self.since = if kind == Kind::Rule { self.since.min(signal.since) } else { self.since };
        let mut areas: Vec<usize> =
            signal.areas.iter().copied().filter(|area| !self.areas.contains(area)).collect();
        // A cluster's edge wavers from period to period; only areas with an excess of their own are news.
        let added = analysis.count(&areas, signal.since, now);
        let has_spread = kind.is_local()
            && (is_striking(added, 1e-6)
                || (is_striking(added, 1e-3) && added.0.excess() >= 0.2 * self.told.excess()));
        let has_returned = now - self.latest.period >= analysis.context.rules.patience()
            && is_striking(analysis.count_for(kind, &self.areas, now, now), 1e-6);
        areas.retain(|&area| has_spread && analysis.count(&[area], signal.since, now).0.excess() > 0.0);
        self.areas.extend(areas);
        self.areas.sort_unstable();
        self.centre = centre(&self.areas, self.since, analysis);
        self.count = analysis.count_for(kind, &self.areas, self.since, now).0;
        if self.latest.period <= now {
            self.latest = signal.clone();
        }
        if signal.count.excess() > self.peak.count.excess() || self.peak.period == now {
            self.peak = signal.clone();
        }
        let outcome = if has_spread {
            (Change::Grown, "it has spread to more areas")
        } else if kind == Kind::Rule && self.count.observed > self.told.observed {
            (Change::Grown, "more cases have been reported")
        } else if self.count.excess() >= (2.0 * self.told.excess()).max(self.told.excess() + 4.0) {
            (Change::Grown, "its excess cases have at least doubled since the last message")
        } else if has_returned {
            (Change::Grown, "cases have risen again after a lull")
        } else {
            if kind == Kind::Rule {
                // After a correction downwards, a further case is news again.
                self.told.observed = self.told.observed.min(self.count.observed);
            }
            return (Change::Unchanged, "it signals still, with no new area and no clear rise in cases");
        };
        self.told = self.count;
        outcome
    }

    /// What becomes of an episode that has no signal in this period. The `clustered` areas have episodes
    /// of their own, and do not keep the region's open.
    fn without_signal(
        &mut self,
        analysis: &Analysis<'_>,
        clustered: &[usize],
    ) -> Option<(Change, &'static str)> {
        let (now, rules, kind) = (analysis.period, analysis.context.rules, self.latest.kind);
        let rule = rules.case_rule.filter(|_| kind == Kind::Rule);
        let patience = rules.patience().max(rule.map_or(0, |rule| rule.periods as i32));
        if self.state != State::Withdrawn
            && is_undone(&self.peak, analysis)
            && is_undone(&self.latest, analysis)
        {
            self.state = State::Withdrawn;
            self.count = analysis.count_for(kind, &self.areas, self.since, self.latest.period).0;
            return Some((Change::Withdrawn, "corrected or completed counts no longer show the excess"));
        }
        if self.state != State::Open || now <= self.latest.period {
            return None;
        }
        let mut areas = self.areas.clone();
        areas.retain(|area| kind != Kind::Region || !clustered.contains(area));
        let (recent, variance) = analysis.count_for(kind, &areas, now + 1 - patience, now);
        Some(if now - self.latest.period < patience {
            (Change::Unchanged, "it has no signal, but it is too soon to call it over")
        } else if recent.expected <= 0.0 && kind != Kind::Rule && !areas.is_empty() {
            (Change::Unchanged, "its areas have not reported")
        } else if kind != Kind::Rule && count_tail(recent.observed, recent.expected, variance) < 0.02 {
            (Change::Unchanged, "it has no signal, but its areas are still above what is expected")
        } else {
            self.state = State::Ended;
            self.count = analysis.count_for(kind, &self.areas, self.since, self.latest.period).0;
            (
                Change::Ended,
                if kind == Kind::Rule {
                    "the rule is no longer met"
                } else {
                    "cases are back to what is expected"
                },
            )
        })
    }
}

/// Whether a count, given with its variance, has an excess that chance gives less often than this.
fn is_striking((count, variance): (Count, f64), chance: f64) -> bool {
    count.excess() >= 2.5 && count_tail(count.observed, count.expected.max(1e-9), variance) < chance
}

/// A signal less the periods of episodes that have ended there; `None` if it rests on those alone.
fn afresh(signal: &Signal, episodes: &[Episode], analysis: &Analysis<'_>) -> Option<Signal> {
    let ended = episodes.iter().filter(|old| old.state == State::Ended && old.touches(signal, analysis));
    let since = ended.map(|old| old.latest.period + 1).fold(signal.since, Period::max);
    if since == signal.since || since > signal.period || signal.kind == Kind::Rule {
        return Some(signal.clone());
    }
    let count = |since| analysis.count_for(signal.kind, &signal.areas, since, signal.period);
    let since = since.through(signal.period).find(|&start| is_striking(count(start), 1e-3))?;
    Some(Signal { since, count: count(since).0, ..signal.clone() })
}

fn centre(areas: &[usize], since: Period, analysis: &Analysis<'_>) -> usize {
    let excesses = areas.iter().map(|&area| analysis.count(&[area], since, analysis.period).0.excess());
    argmax(excesses).map_or(0, |rank| areas[rank])
}

/// Whether a signal's cells have lost so much of their excess that they would not signal now.
fn is_undone(signal: &Signal, analysis: &Analysis<'_>) -> bool {
    let rules = analysis.context.rules;
    if signal.since < analysis.baseline.first + rules.window as i32
        && analysis.baseline.first > analysis.series.first
    {
        return false;
    }
    let (count, variance) = analysis.count_for(signal.kind, &signal.areas, signal.since, signal.period);
    if let (Kind::Rule, Some(rule)) = (signal.kind, rules.case_rule) {
        return count.observed < signal.count.observed.min(rule.cases.into());
    }
    let places = if signal.kind == Kind::Region { 1.0 } else { analysis.series.areas as f64 };
    let chance = places * count_tail(count.observed, count.expected.max(1e-9), variance);
    let is_ordinary = rules.recurrence_days(Kind::Cluster, chance)
        < rules.min_recurrence_days.max(4.0 * rules.calendar.days());
    count.excess() < 0.7 * signal.count.excess() && (is_ordinary || count.observed < rules.min_cases)
}

/// Brings `episodes` up to date with one period's signals. Running it twice changes nothing more.
pub fn track(episodes: &mut Vec<Episode>, signals: &[Signal], analysis: &Analysis<'_>) -> Vec<Decision> {
    let period = analysis.period;
    let mut decisions = Vec::new();
    let mut signalled = vec![false; episodes.len()];
    for signal in signals {
        let is_match = |&i: &usize| episodes[i].state == State::Open && episodes[i].touches(signal, analysis);
        let matching: Vec<usize> = (0..episodes.len()).filter(is_match).collect();
        matching.iter().for_each(|&episode| signalled[episode] = true);
        let shared = |&episode: &usize| {
            episodes[episode].areas.iter().filter(|area| signal.areas.contains(area)).count()
        };
        let (episode, (change, reason)) = match matching.into_iter().rev().max_by_key(shared) {
            Some(episode) => (episode, episodes[episode].take(signal, analysis)),
            None => {
                let Some(signal) = afresh(signal, episodes, analysis) else { continue };
                episodes.push(Episode {
                    id: 0,
                    state: State::Open,
                    opened: period,
                    since: signal.since,
                    areas: signal.areas.clone(),
                    centre: centre(&signal.areas, signal.since, analysis),
                    count: signal.count,
                    told: signal.count,
                    latest: signal.clone(),
                    peak: signal.clone(),
                });
                signalled.push(true);
                let reason = match signal.kind {
                    Kind::Rule => "the fixed rule for this disease is met",
                    _ => "it passed the thresholds of exceedance, recurrence and cases",
                };
                (episodes.len() - 1, (Change::New, reason))
            }
        };
        decisions.push(Decision { episode, period, change, reason });
    }
    let local = episodes.iter().filter(|episode| episode.state == State::Open && episode.kind().is_local());
    let clustered: Vec<usize> = local.flat_map(|episode| &episode.areas).copied().collect();
    for (index, episode) in episodes.iter_mut().enumerate().filter(|(index, _)| !signalled[*index]) {
        // An episode long over is history, whatever is corrected later.
        let is_recent = episode.state == State::Open
            || period - episode.latest.period <= memory(analysis.context.rules.window);
        let outcome = is_recent.then(|| episode.without_signal(analysis, &clustered)).flatten();
        decisions.extend(outcome.map(|(change, reason)| Decision { episode: index, period, change, reason }));
    }
    decisions
}

/// For how many periods after its last signal an ended episode can still be withdrawn.
pub fn memory(window: usize) -> i32 {
    2 * window as i32
}

/// One decision for each episode that has news, from those of periods that were analysed together.
pub fn news(decisions: &[Decision]) -> Vec<Decision> {
    let mut news: Vec<Decision> = Vec::new();
    for decision in decisions.iter().filter(|decision| decision.change != Change::Unchanged) {
        match news.iter_mut().find(|earlier| earlier.episode == decision.episode) {
            // Staff who never heard of an episode hear of it as new, even if it has since ended.
            Some(earlier) if earlier.change == Change::New && decision.change != Change::Withdrawn => {}
            Some(earlier) => *earlier = decision.clone(),
            None => news.push(decision.clone()),
        }
    }
    news.sort_by_key(|decision| decision.change);
    news
}
