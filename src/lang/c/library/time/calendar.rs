//! Calendar time, in UTC and the "C" locale.

use crate::lang::c::library::errno::{EINVAL, EOVERFLOW};
use crate::lang::c::library::string::{text, write_string};
use crate::lang::c::library::{Body, Call, Owned};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::Address;

const DAY: i64 = 86_400;
/// The calendar repeats itself after 400 years.
const DAYS_IN_CYCLE: i64 = 146_097;

const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
];

/// Where a `struct tm` has `tm_gmtoff` and `tm_zone`, after its nine `int`s.
const OFFSET: u64 = 40;
const ZONE: u64 = 48;

pub fn find(name: &str) -> Option<Body> {
    Some(match name {
        "gmtime" | "localtime" => |call| split(call, call.owned(Owned::BrokenDownTime)),
        "gmtime_r" | "localtime_r" => |call| split(call, call.word(1)),
        "mktime" | "timelocal" | "timegm" => join,
        "asctime" => |call| spell(call, call.word(0), call.owned(Owned::TimeText)),
        "asctime_r" => |call| spell(call, call.word(0), call.word(1)),
        "ctime" => |call| {
            let parts = split(call, call.owned(Owned::BrokenDownTime))?;
            spell(call, parts, call.owned(Owned::TimeText))
        },
        "ctime_r" => |call| match Parts::of(call.load(call.word(0), 8)? as i64) {
            Some(parts) => write_line(call, parts, call.word(1)),
            None => null_with(call, EOVERFLOW),
        },
        "strftime" => strftime,
        "tzset" => |_| Ok(0),
        _ => return None,
    })
}

/// As in a `struct tm`, but the year is the real one.
#[derive(Clone, Copy)]
struct Parts {
    second: i64,
    minute: i64,
    hour: i64,
    day: i64,
    month: i64,
    year: i64,
    weekday: i64,
    day_of_year: i64,
}

fn days_in_year(year: i64) -> i64 {
    365 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0))
}

/// The days from 1970 to the start of a month, which counts from 0 and may be out of range.
fn days_before(year: i64, month: i64) -> i64 {
    const BEFORE: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let (year, month) = (year + month.div_euclid(12), month.rem_euclid(12));
    let leap_years = |last: i64| last.div_euclid(4) - last.div_euclid(100) + last.div_euclid(400);
    let leap_day = if month > 1 { days_in_year(year) - 365 } else { 0 };
    365 * (year - 1970) + leap_years(year - 1) - leap_years(1969)
        + BEFORE[month as usize]
        + leap_day
}

impl Parts {
    /// `None` if the year does not fit.
    fn of(time: i64) -> Option<Parts> {
        let (days, seconds) = (time.div_euclid(DAY), time.rem_euclid(DAY));
        let guess = 1970 + (days * 400).div_euclid(DAYS_IN_CYCLE);
        let year = (guess - 1..=guess + 1).rfind(|&year| days_before(year, 0) <= days)?;
        let month = (0..12).rfind(|&month| days_before(year, month) <= days)?;
        i32::try_from(year - 1900).ok()?;
        Some(Parts {
            second: seconds % 60,
            minute: seconds / 60 % 60,
            hour: seconds / 3600,
            day: days - days_before(year, month) + 1,
            month,
            year,
            weekday: (days + 4).rem_euclid(7),
            day_of_year: days - days_before(year, 0),
        })
    }

    fn time(self) -> i64 {
        let days = days_before(self.year, self.month) + self.day - 1;
        days * DAY + self.hour * 3600 + self.minute * 60 + self.second
    }

    fn load(call: &mut Call, address: Address) -> Executed<Parts> {
        let bytes = call.read(address, 32)?;
        let ints = bytes.as_chunks().0;
        let [second, minute, hour, day, month, year, weekday, day_of_year] =
            std::array::from_fn(|index| i32::from_le_bytes(ints[index]).into());
        Ok(Parts { second, minute, hour, day, month, year: year + 1900, weekday, day_of_year })
    }

    fn store(self, call: &mut Call, address: Address) -> Executed<()> {
        let Parts { second, minute, hour, day, month, year, weekday, day_of_year } = self;
        let ints = [second, minute, hour, day, month, year - 1900, weekday, day_of_year, 0];
        call.write(address, ints.map(|it| (it as i32).to_le_bytes()).as_flattened())?;
        call.store(address + OFFSET, 8, 0)?;
        let is_universal = call.name.contains("gm");
        call.store(address + ZONE, 8, call.owned(Owned::Zones) + if is_universal { 4 } else { 0 })
    }

    /// The year and the week, by ISO 8601: a week belongs to the year that its Thursday is in.
    fn week(self) -> (i64, i64) {
        let thursday = self.day_of_year - (self.weekday + 6).rem_euclid(7) + 3;
        match thursday {
            ..0 => (self.year - 1, (thursday + days_in_year(self.year - 1)) / 7 + 1),
            _ if thursday >= days_in_year(self.year) => (self.year + 1, 1),
            _ => (self.year, thursday / 7 + 1),
        }
    }

    /// A conversion's number, its usual width, and what it is padded with.
    fn number(self, letter: u8) -> Option<(i64, usize, u8)> {
        let twelve = (self.hour + 11) % 12 + 1;
        Some(match letter {
            b'C' => (self.year.div_euclid(100), 1, b'0'),
            b'd' => (self.day, 2, b'0'),
            b'e' => (self.day, 2, b'_'),
            b'G' => (self.week().0, 1, b'0'),
            b'g' => (self.week().0.rem_euclid(100), 2, b'0'),
            b'H' => (self.hour, 2, b'0'),
            b'I' => (twelve, 2, b'0'),
            b'j' => (self.day_of_year + 1, 3, b'0'),
            b'k' => (self.hour, 2, b'_'),
            b'l' => (twelve, 2, b'_'),
            b'M' => (self.minute, 2, b'0'),
            b'm' => (self.month + 1, 2, b'0'),
            b'S' => (self.second, 2, b'0'),
            b's' => (self.time(), 1, b'_'),
            b'U' => ((self.day_of_year + 7 - self.weekday) / 7, 2, b'0'),
            b'u' => ((self.weekday + 6) % 7 + 1, 1, b'0'),
            b'V' => (self.week().1, 2, b'0'),
            b'W' => ((self.day_of_year + 7 - (self.weekday + 6) % 7) / 7, 2, b'0'),
            b'w' => (self.weekday, 1, b'0'),
            b'Y' => (self.year, 1, b'0'),
            b'y' => (self.year.rem_euclid(100), 2, b'0'),
            _ => return None,
        })
    }

    fn words(self, letter: u8, zone: &str) -> Option<String> {
        let name = |names: &[&'static str], index: i64| *names.get(index as usize).unwrap_or(&"?");
        let short = |name: &str| name.chars().take(3).collect();
        let like =
            |format: &str| String::from_utf8(self.format(format.as_bytes(), zone).ok()?).ok();
        Some(match letter {
            b'A' => name(&WEEKDAYS, self.weekday).to_owned(),
            b'a' => short(name(&WEEKDAYS, self.weekday)),
            b'B' => name(&MONTHS, self.month).to_owned(),
            b'b' | b'h' => short(name(&MONTHS, self.month)),
            b'c' => like("%a %b %e %T %Y")?,
            b'D' | b'x' => like("%m/%d/%y")?,
            b'F' => like("%Y-%m-%d")?,
            b'n' => "\n".to_owned(),
            b'P' => like("%p")?.to_lowercase(),
            b'p' => if self.hour < 12 { "AM" } else { "PM" }.to_owned(),
            b'R' => like("%H:%M")?,
            b'r' => like("%I:%M:%S %p")?,
            b'T' | b'X' => like("%H:%M:%S")?,
            b't' => "\t".to_owned(),
            b'Z' => zone.to_owned(),
            b'z' => "+0000".to_owned(),
            b'%' => "%".to_owned(),
            _ => return None,
        })
    }

    /// The error is a conversion that is not modelled.
    fn format(self, mut format: &[u8], zone: &str) -> Result<Vec<u8>, String> {
        let mut out = Vec::new();
        while let Some((&byte, rest)) = format.split_first() {
            format = rest;
            if byte != b'%' || rest.is_empty() {
                out.push(byte);
                continue;
            }
            let (flags, rest) =
                rest.split_at(rest.iter().take_while(|it| b"-_0^EO".contains(it)).count());
            let letter = rest.first().copied().unwrap_or(b' ');
            format = rest.get(1..).unwrap_or_default();
            let asked = flags.iter().rfind(|flag| b"-_0".contains(flag));
            let piece = match self.number(letter) {
                Some((number, width, padding)) => match asked.unwrap_or(&padding) {
                    b'-' => number.to_string(),
                    b'_' => format!("{number:width$}"),
                    _ => format!("{number:0width$}"),
                },
                None => {
                    self.words(letter, zone).ok_or_else(|| format!("%{}", letter.escape_ascii()))?
                }
            };
            out.extend(if flags.contains(&b'^') { piece.to_uppercase() } else { piece }.bytes());
        }
        Ok(out)
    }
}

fn null_with(call: &mut Call, error: i32) -> Executed {
    call.set_errno(error);
    Ok(0)
}

/// Breaks down the time that the first argument points to.
fn split(call: &mut Call, result: Address) -> Executed {
    match Parts::of(call.load(call.word(0), 8)? as i64) {
        Some(parts) => parts.store(call, result).map(|()| result),
        None => null_with(call, EOVERFLOW),
    }
}

fn join(call: &mut Call) -> Executed {
    const IS_SUMMER: u64 = 32;
    let address = call.word(0);
    let mut time = Parts::load(call, address)?.time();
    // As in glibc, a time that claims to be in summer is taken to be an hour ahead.
    if call.name != "timegm" && call.load(address + IS_SUMMER, 4)? as i32 > 0 {
        time -= 3600;
    }
    match Parts::of(time) {
        Some(parts) => parts.store(call, address).map(|()| time as u64),
        None => call.refuse(EOVERFLOW),
    }
}

fn spell(call: &mut Call, parts: Address, result: Address) -> Executed {
    if parts == 0 {
        return null_with(call, EINVAL);
    }
    let parts = Parts::load(call, parts)?;
    write_line(call, parts, result)
}

fn write_line(call: &mut Call, parts: Parts, result: Address) -> Executed {
    let line = parts.format(b"%c\n", "").unwrap_or_default();
    if line.len() > 25 && call.name.ends_with("_r") {
        return null_with(call, EOVERFLOW);
    }
    write_string(call, result, &line).map(|()| result)
}

fn strftime(call: &mut Call) -> Executed {
    let [result, room, _, address] = call.words();
    let format = text(call, 2)?;
    let parts = Parts::load(call, address)?;
    let zone = if format.contains(&b'Z') { call.load(address + ZONE, 8)? } else { 0 };
    let zone = if zone == 0 { b"UTC".to_vec() } else { call.string(zone)? };
    let bytes = parts
        .format(&format, &String::from_utf8_lossy(&zone))
        .map_err(|conversion| call.not_modelled(&format!("`{conversion}` in `strftime`")))?;
    if bytes.len() as u64 >= room {
        return Ok(0);
    }
    write_string(call, result, &bytes).map(|()| bytes.len() as u64)
}
