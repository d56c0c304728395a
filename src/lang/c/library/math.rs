//! `math.h`, for `double` and `float`. The functions leave `errno` alone.

use super::{Body, Call, Entry};
use crate::lang::c::vm::machine::Executed;

pub fn find(name: &str) -> Option<Entry> {
    one_argument(name).or_else(|| two_arguments(name)).or_else(|| other(name))
}

/// For each pair of `libm`'s functions, a match on their names that passes them `$arguments`.
macro_rules! by_name {
    ($name:expr, $wrapper:ident, $($double:ident $single:ident),* $(,)?) => {{
        let body: Body = match $name {
            $(stringify!($double) => |call| Ok($wrapper(call, libm::$double, |x| x).to_bits()),
              stringify!($single) => {
                  |call| Ok($wrapper(call, libm::$single, |x| x as f32).to_bits().into())
              })*
            _ => return None,
        };
        Some(Entry::private(body))
    }};
}

fn unary<T>(call: &Call, function: fn(T) -> T, narrow: fn(f64) -> T) -> T {
    function(narrow(call.double(0)))
}

fn binary<T>(call: &Call, function: fn(T, T) -> T, narrow: fn(f64) -> T) -> T {
    function(narrow(call.double(0)), narrow(call.double(1)))
}

fn one_argument(name: &str) -> Option<Entry> {
    let name = match name {
        "nearbyint" => "rint",
        "nearbyintf" => "rintf",
        other => other,
    };
    by_name! {
        name, unary,
        fabs fabsf, sqrt sqrtf, cbrt cbrtf, floor floorf, ceil ceilf, round roundf, trunc truncf,
        rint rintf, exp expf, exp2 exp2f, exp10 exp10f, expm1 expm1f, log logf, log2 log2f,
        log10 log10f, log1p log1pf, sin sinf, cos cosf, tan tanf, asin asinf, acos acosf,
        atan atanf, sinh sinhf, cosh coshf, tanh tanhf, asinh asinhf, acosh acoshf, atanh atanhf,
        erf erff, erfc erfcf, tgamma tgammaf, lgamma lgammaf,
    }
}

fn two_arguments(name: &str) -> Option<Entry> {
    by_name! {
        name, binary,
        pow powf, atan2 atan2f, hypot hypotf, fmod fmodf, remainder remainderf, fmin fminf,
        fmax fmaxf, fdim fdimf, copysign copysignf, nextafter nextafterf,
    }
}

fn other(name: &str) -> Option<Entry> {
    Some(match name {
        "lround" | "llround" | "lroundf" | "llroundf" => {
            Entry::private(|call| Ok(to_long(libm::round(call.double(0)))))
        }
        "lrint" | "llrint" | "lrintf" | "llrintf" => {
            Entry::private(|call| Ok(to_long(libm::rint(call.double(0)))))
        }
        "ldexp" | "scalbn" => Entry::private(|call| Ok(scaled(call).to_bits())),
        "ldexpf" | "scalbnf" => Entry::private(|call| Ok(single(scaled(call)))),
        "ilogb" | "ilogbf" => Entry::private(|call| Ok(libm::ilogb(call.double(0)) as u64)),
        "fma" => Entry::private(|call| {
            Ok(libm::fma(call.double(0), call.double(1), call.double(2)).to_bits())
        }),
        "fmaf" => Entry::private(|call| {
            let [x, y, z] = [0, 1, 2].map(|index| call.double(index) as f32);
            Ok(libm::fmaf(x, y, z).to_bits().into())
        }),
        "nan" => Entry::private(|_| Ok(f64::NAN.to_bits())),
        "nanf" => Entry::private(|_| Ok(f32::NAN.to_bits().into())),
        "fabsl" => Entry::private(|call| {
            call.high_result = call.arguments.first().map_or(0, |value| value.high & 0x7fff);
            Ok(call.word(0))
        }),
        "frexp" => Entry::shared(|call| frexp(call).map(f64::to_bits)),
        "frexpf" => Entry::shared(|call| frexp(call).map(single)),
        "modf" => Entry::shared(|call| {
            let (fraction, whole) = libm::modf(call.double(0));
            let address = call.word(1);
            call.store(address, 8, whole.to_bits())?;
            Ok(fraction.to_bits())
        }),
        "modff" => Entry::shared(|call| {
            let (fraction, whole) = libm::modf(call.double(0));
            let address = call.word(1);
            call.store(address, 4, single(whole))?;
            Ok(single(fraction))
        }),
        _ => return None,
    })
}

fn single(value: f64) -> u64 {
    (value as f32).to_bits().into()
}

fn to_long(value: f64) -> u64 {
    crate::lang::c::arith::UnaryOp::F64ToI64.apply(value.to_bits())
}

fn scaled(call: &Call) -> f64 {
    libm::ldexp(call.double(0), call.int(1))
}

fn frexp(call: &mut Call) -> Executed<f64> {
    let (fraction, exponent) = libm::frexp(call.double(0));
    let address = call.word(1);
    call.store(address, 4, exponent as u64)?;
    Ok(fraction)
}
