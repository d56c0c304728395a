//! Any text as LaTeX that `pdflatex` takes with its standard fonts.

use crate::base::text::escape;

/// Signs that are set as mathematics.
const SIGNS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta
    ι\iota κ\kappa λ\lambda μ\mu ν\nu ξ\xi π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi
    χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi
    Ω\Omega ⊤\top ⊥\bot →\rightarrow ←\leftarrow ↪\hookrightarrow ▷\triangleright
    ⋫\not\triangleright ≤\leq ≥\geq ≠\neq ∞\infty ×\times ·\cdot …\ldots ∅\emptyset ¬\neg ∧\wedge
    ∨\vee ⟨\langle ⟩\rangle \\backslash {\{ }\} $\$ |\mid <{<} >{>}";
/// Letters that LaTeX builds from an accent and a letter of its standard fonts.
const ACCENTED: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ\
    ĆćČčĎĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŤŮůŰűŹźŻżŽž";

fn as_mathematics(c: char) -> Option<&'static str> {
    SIGNS.split_whitespace().find_map(|entry| entry.strip_prefix(c))
}

/// A character that has no glyph is spelled by its code point, so different names stay different.
pub fn latex(text: &str) -> String {
    let text = escape(text);
    let mut out = String::new();
    let mut rest = &*text;
    let mut is_in_word = false;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            'A'..='Z' | 'a'..='z' | '0'..='9' | ' ' => out.push(c),
            '#' | '%' | '&' | '_' => out.extend(['\\', c]),
            ',' => out.push_str(r",\penalty50{}"),
            '"' | '~' | '^' => out.push_str(&format!(r"\texttt{{\char{}}}", c as u32)),
            '`' => out.push_str(r"\texttt{\char18}"),
            _ => match as_mathematics(c) {
                Some(sign) => {
                    // `γverify` and `δ0` are the paper's, with an index.
                    let has_index = matches!(c, 'γ' | 'δ') && !is_in_word;
                    let length = rest.bytes().take_while(u8::is_ascii_alphanumeric).count();
                    let index;
                    (index, rest) = rest.split_at(if has_index { length } else { 0 });
                    out.push_str(&match index {
                        "" => format!("${sign}$"),
                        _ => format!(r"${sign}_{{\mathrm{{{index}}}}}$"),
                    });
                }
                // Braces keep a sign from joining the next into a ligature, or being an option.
                None if c.is_ascii() || ACCENTED.contains(c) => out.extend(['{', c, '}']),
                None => out.push_str(&format!(r"\codepoint{{{:04X}}}", c as u32)),
            },
        }
        is_in_word = c.is_alphanumeric();
    }
    // Two formulas in a row would open a display.
    out.replace("$$", "${}$")
}

#[cfg(test)]
mod tests {
    use super::latex;

    #[test]
    fn commands_stay_text() {
        assert_eq!(latex(r"\end{a}%"), r"$\backslash$end$\{$a$\}$\%");
        assert_eq!(latex("γdorm世"), r"$\gamma_{\mathrm{dorm}}$\codepoint{4E16}");
    }
}
