//! Turns any bytes into a program of `asm` statements.

use super::grammar::{Grammar, Writer};

const INSTRUCTIONS: &str = "movω~α,α ιω~α,α ιω~α,α ιω~α,%0 lock;ιω~%1,%0 lock~υω~%0 υω~α setκ~α
    cmpxchg8b~α lock~cmpxchg16b~α movzbl~α,α movslq~α,α rdtsc mfence rep;nop lock ι~α α: {ι|ι}~α,α";

const GRAMMAR: Grammar = &[
    (
        '#',
        r#"asm("ζ":"+m"(g),"+r"(y):"r"(&t),"a"(1)); asm("ζ;ζ":"=χ"(ε),"+χ"(ε):"χ"(ε),[n]"χ"(ε)); asm("ζ");"#,
    ),
    ('ζ', INSTRUCTIONS),
    ('ι', "add sub and or xor xchg xadd cmpxchg cmp test bts btr bt shl sar bsf bsr lea"),
    ('υ', "inc dec neg not bswap shr"),
    ('ω', "q l w b ~"),
    ('κ', "z nz c le a o p"),
    ('α', "%1 %0 %3 %1 %b1 %k3 (%2) -8(%2) $1 $-0x80 %%rax %%r9d %[n] %%fs:0 (%%rsp) %9 $ (%0,%1)"),
    ('χ', "r m a d rm g i 0 1 @ccz q x &r"),
    ('ε', "y g t[y] s.b s d t 7 &g wide f *p"),
];

const GLOBALS: &str = "long g, t[4]; struct { int b:3; } s; double d; __int128 wide; void *p, f();";

/// Gives the steps that the program took.
pub fn interpret(bytes: &[u8]) -> Option<usize> {
    let mut writer = Writer::new(GRAMMAR, bytes);
    writer.write(&format!("{GLOBALS} int main(void) {{ char y = 1;\n#\n#\n#\n}}\n"));
    super::c::run(&writer.text, false)
}
