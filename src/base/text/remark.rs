//! One sentence of an explanation.

/// A sentence of an explanation, with the step that it names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    pub text: String,
    pub step: Option<usize>,
}

impl From<String> for Remark {
    fn from(text: String) -> Self {
        Remark { text, step: None }
    }
}
