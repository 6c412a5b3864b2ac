//! Analyses what is new of one disease, and stores the results with their messages.

use anyhow::Result;

use super::post;
use crate::alert::{self, Episode};
use crate::calendar::Period;
use crate::detect::Analysis;
use crate::detect::fits::Fit;
use crate::installation::{Disease, Installation, now};
use crate::store::{Progress, Store, is_database_error};

/// Samplers run in a pass of their own, after the quick one has raised its alerts.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Quick,
    Samplers,
}

/// Returns the subjects of the alerts that it queued. A failure is recorded, not returned, unless it is
/// the database's: one disease must not stop the others.
pub fn refit(
    installation: &Installation,
    store: &Store,
    disease: Disease<'_>,
    pass: Pass,
    go_on: &dyn Fn() -> bool,
) -> Result<Vec<String>> {
    match crate::contain(|| analyse(installation, store, disease, pass, go_on)).flatten() {
        Err(error) if !is_database_error(&error) => store.write(|| {
            let (mut progress, failure) = (store.progress(disease.name)?, Some(format!("{error:#}")));
            if pass == Pass::Samplers {
                (progress.sampler_failure, progress.sampled_revision) = (failure, progress.analysed_revision);
            } else if std::mem::replace(&mut progress.failure, failure) != progress.failure {
                tracing::error!("the analysis of {} failed: {error:#}", disease.name);
            }
            store.save_progress(&progress).map(|()| Vec::new())
        }),
        result => result,
    }
}

fn analyse(
    installation: &Installation,
    store: &Store,
    disease: Disease<'_>,
    pass: Pass,
    go_on: &dyn Fn() -> bool,
) -> Result<Vec<String>> {
    let (grid, rules) = (disease.grid, disease.context.rules);
    let (progress, next, series, stored) = store.read(|| {
        let progress = store.progress(disease.name)?;
        let next = progress.analysed_day.map(|day| grid.calendar.period_of(day) + 1);
        let series = disease.series(store, next)?;
        let recent = series
            .as_ref()
            .map(|series| next.unwrap_or(Period::MAX).min(series.last()) - alert::memory(rules.window));
        Ok((progress, next, series, store.episodes(grid, recent)?))
    })?;
    let mut episodes: Vec<Episode> = stored.iter().map(|stored| stored.episode.clone()).collect();
    let (mut decisions, mut results, mut latest) = (Vec::new(), Vec::new(), None);
    if let Some(series) = &series {
        let last = series.last();
        for period in next
            .unwrap_or(last)
            .clamp(series.first, last)
            .through(last)
            .filter(|&period| period == last || series.has_data(period))
        {
            if !go_on() {
                return Ok(Vec::new());
            }
            let mut analysis = Analysis::new(series, disease.context, period, pass == Pass::Samplers);
            let signals = analysis.signals(rules);
            decisions.extend(alert::track(&mut episodes, &signals, &analysis));
            results.push((period, signals, std::mem::take(&mut analysis.fits)));
            latest = Some(analysis);
        }
    } else {
        // Every file has been undone.
        episodes
            .iter_mut()
            .filter(|episode| episode.state == alert::State::Open)
            .for_each(|episode| episode.state = alert::State::Withdrawn);
    }
    store.write(|| {
        let (now, mut current) = (now(), store.progress(disease.name)?);
        let marks =
            |progress: &Progress| [progress.revision, progress.analysed_revision, progress.sampled_revision];
        if marks(&current) != marks(&progress) {
            // The counts or episodes changed meanwhile. What is still due is taken up by the next pass.
            return Ok(Vec::new());
        }
        for (index, episode) in episodes.iter_mut().enumerate() {
            if stored.get(index).is_none_or(|stored| stored.episode != *episode) {
                store.save_episode(grid, episode)?;
            }
        }
        decisions.iter().try_for_each(|decision| {
            store.log_decision(grid, episodes[decision.episode].id, decision, now)
        })?;
        for (period, signals, fits) in &results {
            store.save_signals(grid, current.id, *period, signals)?;
            store.save_fits(grid, current.id, *period, fits)?;
        }
        let failure = |is_slow: bool| {
            let is_chosen = |fit: &&Fit| {
                rules.models.iter().any(|model| model.name() == fit.model && model.is_slow() == is_slow)
            };
            let mut fits = results.last().into_iter().flat_map(|(.., fits)| fits).filter(is_chosen);
            fits.find_map(|fit| Some(format!("{}: {}", fit.model, fit.failure()?)))
        };
        if pass == Pass::Samplers || !rules.models.iter().any(|model| model.is_slow()) {
            (current.sampled_revision, current.sampler_failure) = (current.revision, failure(true));
        }
        (current.analysed_revision, current.failure) = (current.revision, failure(false));
        current.analysed_day = latest.as_ref().map(|analysis| grid.calendar.span(analysis.period).last);
        current.obstacle = latest.as_ref().and_then(Analysis::obstacle);
        let silent = latest.iter().flat_map(|analysis| &analysis.baseline.silent);
        current.silent = silent.map(|&area| installation.map.areas[area].code.clone()).collect();
        store.save_progress(&current)?;
        let Some(analysis) = &latest else { return Ok(Vec::new()) };
        store.drop_fits_before(
            current.id,
            grid.calendar.first_day(analysis.period) - installation.config.keep_fits.as_days() as i32,
        )?;
        let signals = results.last().map_or(0, |(_, signals, _)| signals.len());
        let outcome =
            current.obstacle.clone().unwrap_or_else(|| crate::report::words::plural(signals, "signal"));
        tracing::info!("analysed {} up to {}: {outcome}", disease.name, grid.calendar.label(analysis.period));
        post::alerts(
            post::Round { installation, store, disease, analysis, before: &stored, episodes: &episodes, now },
            &decisions,
        )
    })
}
