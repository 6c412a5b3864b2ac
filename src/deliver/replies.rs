//! Judges what a mail server answered by the stage that it answered: the same code can mean that one
//! address must wait, or that nothing can be sent.

use super::failure::Reach;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// The connection, the greeting, EHLO and encryption.
    Greeting,
    Password,
    Token,
    Sender,
    Recipient,
    Content,
}

/// The server ends the connection after this code.
pub const CLOSING: u16 = 421;
const TRY_LATER: &str = "the server asks to try again later";
const NO_PASSWORDS: &str = "the server takes no password logins; set up OAuth under [email.oauth]";
const FULL_NAME: &str = "the server wants this machine's full name; set `hello_name`";
const LOGIN_NEEDED: &str = "the server wants a login; set `username` with `password_file`, or [email.oauth]";

/// How far a failure reaches, and the remedy. `code` is `None` where no reply came.
pub fn judge(stage: Stage, code: Option<u16>, text: &str) -> (Reach, &'static str) {
    let text = text.to_lowercase();
    let Some(code) = code else { return without_reply(stage, &text) };
    let is_passing = code < 500;
    match stage {
        _ if code == CLOSING => (reach(stage, true), "the server is not taking mail just now"),
        // Postfix keeps its objection to EHLO until it hears the recipient.
        _ if text.contains("helo") || text.contains("ehlo") => (reach(stage, is_passing), FULL_NAME),
        Stage::Greeting if !is_passing && text.contains("qualified") => (Reach::Server, FULL_NAME),
        Stage::Greeting if !is_passing => {
            (Reach::Server, "the server turned this machine away; check `host` and `hello_name`")
        }
        Stage::Password if text.contains("5.7.30") || text.contains("basic auth") => {
            (Reach::Server, NO_PASSWORDS)
        }
        Stage::Password => {
            (Reach::Server, "the login was refused; check `username`, `password_file` and `tls`")
        }
        Stage::Token => (
            Reach::Server,
            "the OAuth token was refused; check `username`, `scope` and the application's rights to the mailbox",
        ),
        _ if code == 530 => (reach(stage, true), LOGIN_NEEDED),
        _ if is_passing => (reach(stage, true), TRY_LATER),
        Stage::Recipient => {
            (Reach::Message, "the server refused the address; check it, and that `from` may send to it")
        }
        Stage::Content => {
            (Reach::Message, "the server refused the message; check that this login may send as `from`")
        }
        _ => (Reach::Server, "the server refused the sender; check `from`"),
    }
}

fn reach(stage: Stage, is_passing: bool) -> Reach {
    match stage {
        Stage::Recipient | Stage::Content if is_passing => Reach::Recipient,
        Stage::Recipient | Stage::Content => Reach::Message,
        _ => Reach::Server,
    }
}

fn without_reply(stage: Stage, text: &str) -> (Reach, &'static str) {
    let advice = match stage {
        Stage::Greeting if text.contains("causedasendentity") => {
            "its certificate is marked as an authority's, and so cannot be a server's own; make it again with \
             `-addext basicConstraints=CA:FALSE` and a subjectAltName"
        }
        Stage::Greeting if text.contains("not valid for name") || text.contains("notvalidforname") => {
            "its certificate is not for this name; set `host` to a name in the certificate's subjectAltName"
        }
        Stage::Greeting if text.contains("expired") => {
            "its certificate has expired, or this machine's clock is wrong"
        }
        Stage::Greeting if text.contains("certificate") => {
            "its certificate is not trusted; check `host`, or set `ca_file`"
        }
        Stage::Greeting if text.contains("tls") || text.contains("corrupt message") => {
            "encryption could not be set up; check `tls` and `port`"
        }
        Stage::Password if text.contains("mechanism") => {
            "it offers no password login; check `tls`, set up [email.oauth], or remove `username`"
        }
        Stage::Token if text.contains("compatible") => "it offers no OAuth login; check `tls` and `host`",
        _ if text.contains("did not answer") => "check `host`, `port` and `tls`",
        _ => "it cannot be reached, or hung up; check `host` and `port`",
    };
    (reach(stage, true), advice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_code_reaches_as_far_as_its_stage() {
        for (stage, code, wanted) in [
            (Stage::Recipient, Some(454), Reach::Recipient),
            (Stage::Password, Some(454), Reach::Server),
            (Stage::Recipient, Some(550), Reach::Message),
            (Stage::Password, Some(550), Reach::Server),
            (Stage::Sender, Some(550), Reach::Server),
            (Stage::Content, Some(554), Reach::Message),
            (Stage::Recipient, Some(421), Reach::Recipient),
            (Stage::Recipient, Some(530), Reach::Recipient),
            (Stage::Sender, Some(530), Reach::Server),
            (Stage::Recipient, None, Reach::Recipient),
            (Stage::Greeting, None, Reach::Server),
        ] {
            assert_eq!(judge(stage, code, "").0, wanted, "{stage:?} {code:?}");
        }
    }
}
