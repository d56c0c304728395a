//! A file or a folder that is open.

use super::descriptors::Channel;
use super::inodes::{Field, Inode};
use super::kernel::View;
use super::{Tried, refused};
use crate::base::limits;
use crate::base::text::counted;
use crate::lang::c::library::Call;
use crate::lang::c::library::errno::EISDIR;
use crate::lang::c::vm::mappings::{READ, WRITE};

pub struct File(pub Inode);

impl File {
    /// A mapping is a copy, so the two must not come to differ where the program could see it.
    pub fn refuse_if_mapped(&self, call: &mut Call, allowing: u64) -> Tried<()> {
        if self.0.get(call, Field::Mapped) & allowing != 0 {
            let what = format!("`{}` of a file that has had a shared mapping", call.name);
            return Err(call.not_modelled(&what).into());
        }
        Ok(())
    }

    fn prepare_to_change(&self, call: &mut Call, end: u64) -> Tried<()> {
        if end > limits::C_FILE_BYTES {
            let limit = limits::C_FILE_BYTES >> 20;
            return Err(call
                .at_limit(format!("a file grows past the limit of {limit} MiB"))
                .into());
        }
        self.refuse_if_mapped(call, READ | WRITE)
    }

    pub fn truncate(&self, call: &mut Call, size: u64) -> Tried {
        if self.0.is_folder(call) {
            return refused(EISDIR);
        }
        self.prepare_to_change(call, size)?;
        self.0.resize(call, size);
        Ok(0)
    }
}

impl Channel for File {
    fn read(&self, call: &mut Call, offset: u64, most: u64) -> Tried<Vec<u8>> {
        if self.0.is_folder(call) {
            return refused(EISDIR);
        }
        self.refuse_if_mapped(call, WRITE)?;
        Ok(self.0.read(call, offset, most))
    }

    fn write(&self, call: &mut Call, offset: u64, bytes: &[u8]) -> Tried {
        if !bytes.is_empty() {
            self.prepare_to_change(call, offset.saturating_add(bytes.len() as u64))?;
            self.0.write(call, offset, bytes);
        }
        Ok(bytes.len() as u64)
    }

    fn size(&self, view: &mut dyn View) -> Option<u64> {
        Some(self.0.get(view, Field::Size))
    }

    fn close(&self, call: &mut Call) {
        self.0.count_open(call, -1);
    }

    fn describe(&self, view: &mut dyn View) -> String {
        let label = self.0.label(view);
        if self.0.is_folder(view) {
            return format!("the folder {label}");
        }
        format!("{label}, of {}", counted(self.0.get(view, Field::Size) as usize, "byte"))
    }
}
