//! Why a message could not be sent.

/// How far a failure reaches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// This message was refused for this recipient; their others may pass.
    Message,
    /// The recipient cannot take mail just now.
    Recipient,
    /// Nothing can be sent.
    Server,
}

#[derive(Debug, Clone)]
pub struct Failure {
    pub reach: Reach,
    /// With the remedy.
    pub explanation: String,
    /// How long the other side has asked us to wait, in seconds.
    pub retry_after: Option<f64>,
}

impl Failure {
    pub fn new(reach: Reach, explanation: String) -> Self {
        Self { reach, explanation, retry_after: None }
    }
}
