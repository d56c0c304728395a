//! The exact digits of a floating number, for `printf`. Rust's own formatting has no `long double`.

/// `significand` × 2^`exponent`, unless it is `special`.
pub struct Real {
    pub is_negative: bool,
    /// "inf" or "nan".
    pub special: Option<&'static str>,
    significand: u64,
    exponent: i32,
    /// The bits that `%a` shows after the point.
    fraction_bits: u32,
}

/// Decimal digits, with the point after `point` of them. That may lie outside them.
struct Digits {
    digits: Vec<u8>,
    point: i64,
}

impl Digits {
    fn at(&self, index: i64) -> char {
        let digit = usize::try_from(index).ok().and_then(|index| self.digits.get(index));
        digit.map_or('0', |&digit| digit.into())
    }

    /// Keeps `count` digits. A tie goes to the even one.
    fn round(&mut self, count: i64) {
        let Ok(kept) = usize::try_from(count) else { return self.digits.clear() };
        let Some([next, later @ ..]) = self.digits.get(kept..) else { return };
        let is_odd = self.at(count - 1) as u8 % 2 == 1;
        let goes_up = *next > b'5' || *next == b'5' && (is_odd || later.iter().any(|&d| d != b'0'));
        self.digits.truncate(kept);
        if !goes_up {
            return;
        }
        while self.digits.pop_if(|digit| *digit == b'9').is_some() {}
        match self.digits.last_mut() {
            Some(digit) => *digit += 1,
            None => {
                self.digits.push(b'1');
                self.point += 1;
            }
        }
    }

    /// The digits before index `point`, at least one, and `places` after it.
    fn text(&self, point: i64, places: usize, keeps_point: bool) -> String {
        let mut text: String = (0..point).map(|index| self.at(index)).collect();
        if text.is_empty() {
            text.push('0');
        }
        if places > 0 || keeps_point {
            text.push('.');
        }
        text.extend((point..point + places as i64).map(|index| self.at(index)));
        text
    }
}

impl Real {
    pub fn from_double(value: f64) -> Real {
        let bits = value.to_bits();
        let biased = (bits >> 52 & 0x7ff) as i32;
        Real {
            is_negative: value.is_sign_negative(),
            special: (biased == 0x7ff).then_some(if value.is_nan() { "nan" } else { "inf" }),
            significand: bits & ((1 << 52) - 1) | u64::from(biased != 0) << 52,
            exponent: biased.max(1) - 1075,
            fraction_bits: 52,
        }
    }

    pub fn from_extended(bits: u128) -> Real {
        let biased = (bits >> 64 & 0x7fff) as i32;
        let significand = bits as u64;
        Real {
            is_negative: bits >> 79 & 1 == 1,
            special: (biased == 0x7fff).then_some(if significand << 1 == 0 {
                "inf"
            } else {
                "nan"
            }),
            significand,
            exponent: biased.max(1) - 16_446,
            fraction_bits: 60,
        }
    }

    /// With a negative exponent, 2^-n is 5^n / 10^n: so there is only ever multiplication.
    fn digits(&self) -> Digits {
        const BASE: u64 = 1_000_000_000;
        if self.significand == 0 {
            return Digits { digits: Vec::new(), point: 1 };
        }
        let whole = self.significand;
        let mut limbs = vec![whole % BASE, whole / BASE % BASE, whole / BASE / BASE];
        let factor: u64 = if self.exponent < 0 { 5 } else { 2 };
        let mut left = self.exponent.unsigned_abs();
        while left > 0 {
            let power = left.min(12);
            left -= power;
            let mut carry = 0;
            for limb in &mut limbs {
                carry += *limb * factor.pow(power);
                *limb = carry % BASE;
                carry /= BASE;
            }
            limbs.extend((carry > 0).then_some(carry));
        }
        let text: String = limbs.iter().rev().map(|limb| format!("{limb:09}")).collect();
        let digits = text.trim_start_matches('0').as_bytes().to_vec();
        Digits { point: digits.len() as i64 + i64::from(self.exponent.min(0)), digits }
    }

    pub fn fixed(&self, places: usize, keeps_point: bool) -> String {
        let mut digits = self.digits();
        digits.round(digits.point + places as i64);
        digits.text(digits.point, places, keeps_point)
    }

    pub fn scientific(&self, places: usize, keeps_point: bool) -> String {
        let mut digits = self.digits();
        digits.round(places as i64 + 1);
        format!("{}e{:+03}", digits.text(1, places, keeps_point), digits.point - 1)
    }

    pub fn general(&self, precision: usize, keeps_zeros: bool) -> String {
        let precision = precision.max(1) as i64;
        let mut digits = self.digits();
        digits.round(precision);
        let exponent = digits.point - 1;
        let is_fixed = (-4..precision).contains(&exponent);
        let point = if is_fixed { digits.point } else { 1 };
        let text = digits.text(point, (precision - point) as usize, true);
        let text =
            if keeps_zeros { &text } else { text.trim_end_matches('0').trim_end_matches('.') };
        if is_fixed { text.to_owned() } else { format!("{text}e{exponent:+03}") }
    }

    /// Without its `0x`.
    pub fn hexadecimal(&self, places: Option<usize>, keeps_point: bool) -> String {
        let all = self.fraction_bits as usize / 4;
        let kept = places.unwrap_or(all).min(all);
        let unit = 1u128 << (4 * (all - kept));
        let mut value = u128::from(self.significand) / unit;
        let twice_dropped = u128::from(self.significand) % unit * 2;
        value += u128::from(twice_dropped > unit || twice_dropped == unit && value % 2 == 1);
        let text = format!("{value:0width$x}", width = kept + 1);
        let (whole, fraction) = text.split_at(text.len() - kept);
        let fraction = match places {
            Some(places) => fraction.to_owned() + &"0".repeat(places - kept),
            None => fraction.trim_end_matches('0').to_owned(),
        };
        let point = if fraction.is_empty() && !keeps_point { "" } else { "." };
        let exponent =
            if self.significand == 0 { 0 } else { self.exponent + self.fraction_bits as i32 };
        format!("{whole}{point}{fraction}p{exponent:+}")
    }
}
