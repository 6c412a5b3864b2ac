//! The client for the two web addresses that outbreakd calls: the webhook and the token server.

use std::time::Duration;

use anyhow::{Context, Result};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

const TIMEOUT: Duration = Duration::from_secs(30);

/// Case data and secrets go where the settings say and nowhere else: no redirect is followed, and no
/// proxy is taken from the environment.
pub fn agent(proxy: Option<&str>) -> Result<Agent> {
    let proxy = proxy.map(Proxy::new).transpose().context("`proxy` cannot be used")?;
    let settings = Agent::config_builder()
        .timeout_global(Some(TIMEOUT))
        .max_redirects(0)
        .http_status_as_error(false)
        .proxy(proxy)
        .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build());
    Ok(settings.build().new_agent())
}
