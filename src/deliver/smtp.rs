//! One connection to the mail server, kept for as long as there is mail to send.

use std::time::Duration;

use anyhow::{Context, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::Address;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt, Rset};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};

use super::failure::{Failure, Reach};
use super::replies::{CLOSING, Stage, judge};
use crate::config::{Email, Tls};
use crate::report::words::plain;

/// The mail has been taken by then, so the answer to QUIT is a mere courtesy.
const QUIT_WAIT: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub struct Refusal {
    pub stage: Stage,
    /// Whether the connection is still of use.
    pub is_open: bool,
    pub failure: Failure,
}

pub struct Session {
    connection: AsyncSmtpConnection,
    /// Whether a refused message has left its sender or recipient behind.
    needs_reset: bool,
}

impl Session {
    pub async fn open(email: &Email) -> Result<Self, Refusal> {
        let parameters =
            || tls_parameters(email).map_err(|error| own_fault(Stage::Greeting, Reach::Server, &error));
        let (name, server) = (hello_name(email), (email.host.as_str(), email.port()));
        let implicit = (email.tls == Tls::Implicit).then(parameters).transpose()?;
        let connecting = AsyncSmtpConnection::connect_tokio1(server, None, &name, implicit, None);
        let mut connection = step(email, Stage::Greeting, connecting).await?;
        if email.tls == Tls::Starttls {
            step(email, Stage::Greeting, connection.starttls(parameters()?, &name)).await?;
        }
        Ok(Self { connection, needs_reset: false })
    }

    pub async fn log_in(&mut self, email: &Email, password: String) -> Result<(), Refusal> {
        let credentials = Credentials::new(email.login().to_string(), password);
        let login = self.connection.auth(&[Mechanism::Plain, Mechanism::Login], &credentials);
        step(email, Stage::Password, login).await.map(drop)
    }

    /// XOAUTH2. Google explains a refusal in a challenge, and gives its verdict after an empty line.
    pub async fn show_token(&mut self, email: &Email, token: &str) -> Result<(), Refusal> {
        let proof = STANDARD.encode(format!("user={}\x01auth=Bearer {token}\x01\x01", email.login()));
        let command = format!("AUTH XOAUTH2 {proof}\r\n");
        if step(email, Stage::Token, self.connection.command(command)).await?.has_code(334) {
            step(email, Stage::Token, self.connection.command("\r\n")).await?;
        }
        Ok(())
    }

    pub async fn send(&mut self, email: &Email, recipient: &str, message: &[u8]) -> Result<(), Refusal> {
        let (from, to, options) = self.envelope(email, recipient, message)?;
        let connection = &mut self.connection;
        if std::mem::replace(&mut self.needs_reset, true) {
            step(email, Stage::Sender, connection.command(Rset)).await?;
        }
        step(email, Stage::Sender, connection.command(Mail::new(Some(from), options))).await?;
        step(email, Stage::Recipient, connection.command(Rcpt::new(to, Vec::new()))).await?;
        if !step(email, Stage::Content, connection.command(Data)).await?.has_code(354) {
            return Err(refusal(email, Stage::Content, None, "it did not ask for the message"));
        }
        step(email, Stage::Content, connection.message(message)).await?;
        self.needs_reset = false;
        Ok(())
    }

    fn envelope(
        &self,
        email: &Email,
        recipient: &str,
        message: &[u8],
    ) -> Result<(Address, Address, Vec<MailParameter>), Refusal> {
        let parse =
            |text: &str| text.parse().map_err(|error| own_fault(Stage::Recipient, Reach::Message, &error));
        let (server, mut options) = (self.connection.server_info(), Vec::new());
        if !(recipient.is_ascii() && email.from.is_ascii()) {
            if !server.supports_feature(Extension::SmtpUtfEight) {
                let text =
                    "the server takes only ASCII addresses, since it lacks SMTPUTF8; give another address";
                return Err(own_fault(Stage::Recipient, Reach::Message, &text));
            }
            options.push(MailParameter::SmtpUtfEight);
        }
        if !message.is_ascii() && server.supports_feature(Extension::EightBitMime) {
            options.push(MailParameter::Body(MailBodyParameter::EightBitMime));
        }
        Ok((parse(&email.from)?, parse(recipient)?, options))
    }

    pub async fn close(mut self) {
        let _ = tokio::time::timeout(QUIT_WAIT, self.connection.abort()).await;
    }
}

/// One exchange with the server, within the time allowed.
async fn step<T>(
    email: &Email,
    stage: Stage,
    exchange: impl Future<Output = Result<T, lettre::transport::smtp::Error>>,
) -> Result<T, Refusal> {
    match tokio::time::timeout(email.timeout.duration(), exchange).await {
        Ok(Ok(answer)) => Ok(answer),
        Ok(Err(error)) => Err(refusal(email, stage, error.status().map(u16::from), &error.to_string())),
        Err(_) => {
            let text = format!("it did not answer within {} seconds", email.timeout.as_seconds());
            Err(refusal(email, stage, None, &text))
        }
    }
}

fn refusal(email: &Email, stage: Stage, code: Option<u16>, text: &str) -> Refusal {
    let (reach, advice) = judge(stage, code, text);
    let explanation = format!("{}:{}: {}: {advice}", email.host, email.port(), plain(text));
    Refusal {
        stage,
        is_open: code.is_some_and(|code| code != CLOSING),
        failure: Failure::new(reach, explanation),
    }
}

/// A failure that the server had no part in.
fn own_fault(stage: Stage, reach: Reach, error: &dyn std::fmt::Display) -> Refusal {
    Refusal { stage, is_open: true, failure: Failure::new(reach, format!("{error:#}")) }
}

/// Many servers refuse a name without a dot, so a short one takes the sender's domain.
fn hello_name(email: &Email) -> ClientId {
    let domain = email.from.rsplit('@').next().filter(|domain| domain.is_ascii()).unwrap_or("localdomain");
    match (&email.hello_name, ClientId::default()) {
        (Some(name), _) => ClientId::Domain(name.clone()),
        (None, ClientId::Domain(host)) if !host.contains('.') => ClientId::Domain(format!("{host}.{domain}")),
        (None, full) => full,
    }
}

fn tls_parameters(email: &Email) -> Result<TlsParameters> {
    let mut builder = TlsParameters::builder(email.host.clone());
    if let Some(path) = &email.ca_file {
        let context = || format!("cannot read the certificate {}", path.display());
        let pem = std::fs::read(path).with_context(context)?;
        builder = builder.add_root_certificate(Certificate::from_pem(&pem).with_context(context)?);
    }
    Ok(builder.build()?)
}
