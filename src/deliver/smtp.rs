//! Sends one message to one recipient over SMTP.

use anyhow::{Context, Result};
use lettre::address::Envelope;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{self, Certificate, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};

use super::{Failure, Reach};
use crate::config::{Email, Tls, read_secret};

pub async fn send(email: &Email, recipient: &str, message: &[u8]) -> Result<(), Failure> {
    let server = format!("{}:{}", email.host, email.port());
    let failure = |reach, explanation| Failure { reach, explanation };
    let prepared = prepare(email, recipient).map_err(|error| failure(Reach::Server, format!("{error:#}")));
    let (transport, envelope) = prepared?;
    // The transport's own timeout covers only connecting.
    let Ok(result) =
        tokio::time::timeout(email.timeout.duration(), transport.send_raw(&envelope, message)).await
    else {
        let seconds = email.timeout.as_seconds();
        return Err(failure(
            Reach::Server,
            format!("{server} did not answer within {seconds} seconds; check `host`, `port` and `tls`"),
        ));
    };
    result.map(drop).map_err(|error| {
        let text = crate::report::words::plain(&error.to_string());
        let (reach, advice) = match error.status().map(u16::from) {
            Some(530 | 534 | 535 | 538 | 454) => (
                Reach::Server,
                "the login was refused or is needed; check `username`, `password_file` and `tls`",
            ),
            Some(421) => (Reach::Server, "the server is not taking mail just now"),
            Some(400..500) => (Reach::Recipient, "the server asks to try again later"),
            Some(_) => {
                (Reach::Message, "the server refused it; check the address, and that `from` may send to it")
            }
            None if text.contains("certificate") => {
                (Reach::Server, "its certificate is not trusted; check `host`, or set `ca_file`")
            }
            None if error.is_tls() || text.contains("TLS") || text.contains("corrupt message") => {
                (Reach::Server, "encryption could not be set up; check `tls` and `port`")
            }
            None if text.contains("authentication") => {
                (Reach::Server, "it offers no login; check `tls`, or remove `username`")
            }
            None => (Reach::Server, "it cannot be reached, or hung up; check `host` and `port`"),
        };
        failure(reach, format!("{server}: {text}: {advice}"))
    })
}

fn prepare(email: &Email, recipient: &str) -> Result<(AsyncSmtpTransport<Tokio1Executor>, Envelope)> {
    let parameters = || -> Result<TlsParameters> {
        let mut builder = TlsParameters::builder(email.host.clone());
        if let Some(path) = &email.ca_file {
            let context = || format!("cannot read the certificate {}", path.display());
            builder = builder.add_root_certificate(
                Certificate::from_pem(&std::fs::read(path).with_context(context)?).with_context(context)?,
            );
        }
        Ok(builder.build()?)
    };
    let tls = match email.tls {
        Tls::Starttls => client::Tls::Required(parameters()?),
        Tls::Implicit => client::Tls::Wrapper(parameters()?),
        Tls::None => client::Tls::None,
    };
    let mut builder =
        AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&email.host).port(email.port()).tls(tls);
    if let Some((username, path)) = email.username.as_ref().zip(email.password_file.as_ref()) {
        builder = builder.credentials(Credentials::new(username.clone(), read_secret(path)?));
    }
    Ok((builder.build(), Envelope::new(Some(email.from.parse()?), vec![recipient.parse()?])?))
}
