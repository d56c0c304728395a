//! How C programs are asked about and stepped.

use super::loaded::Loaded;
use crate::base::question::Question;
use crate::system::program::Conventions;
use crate::system::table::Bound;

impl Conventions for Loaded {
    fn bound(&self) -> Bound {
        Bound::Unbounded
    }

    fn default_questions(&self) -> Vec<Question> {
        vec![Question::Failure, Question::Deadlock, Question::Race]
    }

    fn is_process(&self) -> bool {
        true
    }

    fn splits_lines(&self) -> bool {
        true
    }
}
