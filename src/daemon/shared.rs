//! What the daemon's threads have in common.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::installation::Installation;
use crate::report::pages::Cache;
use crate::web::Service;

/// A worker that has made no step for this long, beyond its wait between scans, is taken to hang.
const HANG: Duration = Duration::from_secs(600);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes a thread. Any number of rings before it looks count as one.
#[derive(Clone, Default)]
pub struct Bell(Arc<(Mutex<bool>, Condvar)>);

impl Bell {
    pub fn ring(&self) {
        *lock(&self.0.0) = true;
        self.0.1.notify_one();
    }

    /// Whether it rang within the time.
    pub fn wait(&self, longest: Duration) -> bool {
        let waited = self.0.1.wait_timeout_while(lock(&self.0.0), longest, |rung| !*rung);
        std::mem::take(&mut *waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}

pub struct Shared {
    cache: Mutex<Arc<Cache>>,
    /// When the worker last got a step further, and why its last pass failed, if it did.
    pulse: Mutex<(Instant, Option<String>)>,
    stopping: AtomicBool,
    pub reload: AtomicBool,
    pub worker: Bell,
    pub sampler: Bell,
    pub courier: Bell,
}

impl Shared {
    pub fn new(installation: Installation) -> Arc<Self> {
        Arc::new(Self {
            cache: Mutex::new(Arc::new(Cache::new(Arc::new(installation)))),
            pulse: Mutex::new((Instant::now(), None)),
            stopping: AtomicBool::new(false),
            reload: AtomicBool::new(false),
            worker: Bell::default(),
            sampler: Bell::default(),
            courier: Bell::default(),
        })
    }

    pub fn replace_installation(&self, installation: Installation) {
        *lock(&self.cache) = Arc::new(Cache::new(Arc::new(installation)));
    }

    pub fn is_running(&self) -> bool {
        !self.stopping.load(Ordering::Relaxed)
    }

    pub fn stop(&self) {
        self.stopping.store(true, Ordering::Relaxed);
        [&self.worker, &self.sampler, &self.courier].into_iter().for_each(Bell::ring);
    }

    /// Notes that the worker has got a step further, and says whether it should go on.
    pub fn step(&self) -> bool {
        lock(&self.pulse).0 = Instant::now();
        self.is_running()
    }

    pub fn last_step(&self) -> Instant {
        lock(&self.pulse).0
    }

    pub fn failure(&self) -> Option<String> {
        lock(&self.pulse).1.clone()
    }

    pub fn set_failure(&self, failure: Option<String>) {
        lock(&self.pulse).1 = failure;
    }
}

impl Service for Shared {
    fn cache(&self) -> Arc<Cache> {
        lock(&self.cache).clone()
    }

    fn wake(&self) {
        self.worker.ring();
    }

    fn fault(&self) -> Option<String> {
        let hangs = self.last_step().elapsed() > HANG + self.installation().config.watch.scan.duration();
        self.failure().or(hangs.then(|| "the worker hangs".into()))
    }
}
