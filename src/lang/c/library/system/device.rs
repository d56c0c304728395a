//! The standard streams as the program is given them, and what lies in `/dev`.

use super::Tried;
use super::descriptors::Channel;
use super::kernel::View;
use crate::lang::c::library::Call;
use crate::system::program::{Note, Stream};

/// By its descriptor at the start.
pub struct Standard(pub u16);

impl Channel for Standard {
    fn read(&self, call: &mut Call, _: u64, most: u64) -> Tried<Vec<u8>> {
        let input = if self.0 == 0 { call.input() } else { &[] };
        let bytes = &input[..input.len().min(most as usize)];
        call.consume_input(bytes.len());
        Ok(bytes.to_vec())
    }

    fn write(&self, call: &mut Call, _: u64, bytes: &[u8]) -> Tried {
        call.print(if self.0 == 2 { Stream::Error } else { Stream::Output }, bytes);
        Ok(bytes.len() as u64)
    }

    fn describe(&self, _: &mut dyn View) -> String {
        format!("standard {}", ["input", "output", "error"][usize::from(self.0) % 3])
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Device {
    Null,
    Zero,
    Random,
}

impl Device {
    pub const NAMES: [&str; 4] = ["null", "zero", "random", "urandom"];

    /// By the index of its name.
    pub fn numbered(number: u16) -> Device {
        match number {
            0 => Device::Null,
            1 => Device::Zero,
            _ => Device::Random,
        }
    }
}

impl Channel for Device {
    fn read(&self, call: &mut Call, _: u64, most: u64) -> Tried<Vec<u8>> {
        Ok(match self {
            Device::Null => Vec::new(),
            Device::Zero => vec![0; most as usize],
            Device::Random => random_bytes(call, most),
        })
    }

    fn write(&self, _: &mut Call, _: u64, bytes: &[u8]) -> Tried {
        Ok(bytes.len() as u64)
    }

    fn describe(&self, _: &mut dyn View) -> String {
        format!("/dev/{}", Device::NAMES[*self as usize])
    }
}

/// One sequence stands for all, so nothing is proved of a program that asks for it.
pub fn random_bytes(call: &mut Call, count: u64) -> Vec<u8> {
    let location = call.location();
    call.context.note(Note::Samples(location, "only one sequence of random bytes is tried"));
    let state = super::harmless::Setting::Randomness.word().at_first(1);
    let mut number = state.get(call);
    // Knuth's generator, of which the high bits are good.
    let mut next = || {
        number = number.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (number >> 56) as u8
    };
    let bytes = (0..count).map(|_| next()).collect();
    state.set(call, number);
    bytes
}
