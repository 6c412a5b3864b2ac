//! Plain HTTP to a daemon's pages.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::Daemon;

pub const WEB: &str = "[web]\nlisten = \"127.0.0.1:0\"\n";

pub struct Browser {
    address: String,
}

impl Browser {
    pub fn new(daemon: &Daemon) -> Self {
        const START: &str = "serving pages on http://";
        daemon.wait_for_log(START);
        let log = daemon.log();
        Self { address: log.split(START).nth(1).unwrap().split_whitespace().next().unwrap().into() }
    }

    /// The status, and the response with its headers. A form makes it a POST.
    pub fn ask(&self, path: &str, headers: &[&str], form: Option<&str>) -> (u16, String) {
        let method = if form.is_some() { "POST" } else { "GET" };
        let mut lines = vec![format!("{method} {path} HTTP/1.0")];
        lines.extend(headers.iter().map(|header| header.to_string()));
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            lines.push(format!("Host: {}", self.address));
        }
        let form = form.unwrap_or("");
        lines.push(format!(
            "Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {}",
            form.len()
        ));
        let (mut stream, mut response) = (TcpStream::connect(&self.address).unwrap(), String::new());
        stream.write_all(format!("{}\r\n\r\n{form}", lines.join("\r\n")).as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response)
    }

    /// The body of a page that must be there.
    #[track_caller]
    pub fn get(&self, path: &str) -> String {
        let (status, response) = self.ask(path, &[], None);
        assert_eq!(status, 200, "{path}: {response}");
        response.split_once("\r\n\r\n").unwrap().1.into()
    }
}

/// The token in a page's forms.
pub fn token(page: &str) -> &str {
    page.split("name=\"token\" value=\"").nth(1).unwrap().split('"').next().unwrap()
}
