//! HTML pages. The report is the same views in one file, without the links and forms.

pub mod atlas;
pub mod disease;
pub mod episode;
pub mod mutes;
pub mod overview;
mod scales;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::alert::Mask;
use crate::installation::Installation;
use crate::store::Store;

pub const STYLE: &str = include_str!("../assets/style.css");
pub const SCRIPT: &str = include_str!("../assets/atlas.js");

/// What every page is drawn from.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub installation: &'a Installation,
    pub store: &'a Store,
    pub now: i64,
    /// `None` in a report.
    pub visitor: Option<&'a Visitor>,
}

/// Someone looking at the live pages.
pub struct Visitor {
    /// Where a password or a proxy has said who it is.
    pub name: Option<String>,
    /// Proves that a form came from these pages.
    pub token: String,
    /// The path under which a proxy shows the pages; usually empty.
    pub base: String,
}

impl Site<'_> {
    fn mask(&self) -> Mask {
        self.installation.general_audience().mask
    }

    fn link(&self, path: &str) -> Option<String> {
        self.visitor.map(|visitor| format!("{}{path}", visitor.base))
    }

    fn disease_link(&self, name: &str, rest: &str) -> Option<String> {
        let encode = |byte: u8| {
            if byte.is_ascii_alphanumeric() || byte == b'-' {
                (byte as char).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        self.link(&format!("/diseases/{}{rest}", name.bytes().map(encode).collect::<String>()))
    }

    fn page(&self, title: &str, content: Markup) -> String {
        let made = format!(
            "{} {}",
            if self.visitor.is_some() { "As of" } else { "Report of" },
            self.installation.time_at(self.now)
        );
        document(title, self.link("/").as_deref(), &made, content)
    }

    /// The hidden token and, where nothing else tells, a field for the person's name.
    fn form_fields(&self) -> Markup {
        html! {
            @if let Some(visitor) = self.visitor {
                input type="hidden" name="token" value=(visitor.token);
                @if visitor.name.is_none() { label { "Your name" input name="who" required maxlength="100" autocomplete="name"; } }
                label.wide { "Note" input name="note" maxlength="2000"; }
            }
        }
    }
}

pub fn document(title: &str, home: Option<&str>, aside: &str, content: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · outbreakd" }
                link rel="icon" href="data:,";
                style { (PreEscaped(STYLE)) }
            }
            body {
                header { div { a.brand href=[home] { "outbreakd" } span { (aside) } } }
                main { (content) }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    page.0
}

/// A table whose first row is its heading, and whose columns from `numeric` on are numbers.
pub fn table(rows: &[Vec<String>], numeric: usize) -> Markup {
    html! {
        div.scroll { table {
            @for (index, row) in rows.iter().enumerate() {
                tr { @for (column, text) in row.iter().enumerate() {
                    @if index == 0 { th.number[column >= numeric] { (text) } } @else { td.number[column >= numeric] { (text) } }
                } }
            }
        } }
    }
}
