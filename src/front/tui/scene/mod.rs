//! What the panes need to know about one configuration, worked out once for each.

mod offer;
mod program;
mod survey;
mod table;

pub use offer::Offer;
pub use program::ProgramScene;
pub use survey::{Group, Survey, Way};
pub use table::TableScene;

use crate::session::debugger::Debugger;
use crate::system::stepper::Stepper;
use crate::system::table::Status;

pub enum Scene {
    Table(TableScene),
    Program(Box<ProgramScene>),
}

impl Scene {
    pub fn new(debugger: &Debugger) -> Option<Self> {
        Some(match debugger.history().stepper() {
            Stepper::Table(_) => Scene::Table(TableScene::new(debugger.table()?)),
            Stepper::Program(world) => {
                Scene::Program(Box::new(ProgramScene::new(debugger.history(), world)))
            }
        })
    }

    /// The moves that the user chooses from.
    pub fn offers(&self) -> &[Offer] {
        match self {
            Scene::Table(scene) => &scene.offers,
            Scene::Program(scene) => &scene.survey.offers,
        }
    }

    /// `None` while it is being worked out.
    pub fn status(&self) -> Option<Status> {
        match self {
            Scene::Table(scene) => Some(scene.status),
            Scene::Program(scene) => scene.survey.status,
        }
    }
}
