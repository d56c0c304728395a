//! Reads text in whatever encoding and with whatever line ends it was saved.

use std::string::FromUtf8Error;

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1253,
};

use super::{Error, escape};

/// Clean text: no byte-order mark, `\n` line ends.
#[derive(Debug)]
pub struct Decoded {
    pub text: String,
    /// Says so if the encoding had to be guessed.
    pub warning: Option<String>,
}

/// Bytes that are no text, or are damaged, are refused at their line. `name` is for messages.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Decoded, Error> {
    let mut decoded = Decoded { text: String::new(), warning: None };
    if let Some(text) = utf32(&bytes) {
        decoded.text = text;
    } else if let Some(encoding) = utf16(&bytes) {
        let (text, _, is_damaged) = encoding.decode(&bytes);
        if is_damaged {
            let line = line_at(text.as_bytes(), text.find('\u{fffd}').unwrap_or(0));
            return Err(fault(name, line, "the UTF-16 text is cut short or damaged here"));
        }
        decoded.text = text.into_owned();
    } else {
        match String::from_utf8(bytes) {
            Ok(text) => decoded.text = text,
            Err(error) => decoded = decode_code_page(name, &error)?,
        }
    }
    if let Some(at) = decoded.text.find('\0') {
        let line = line_at(decoded.text.as_bytes(), at);
        return Err(fault(name, line, "this is not a text file: it holds a NUL byte"));
    }
    Ok(Decoded { text: clean(decoded.text), ..decoded })
}

fn decode_code_page(name: &str, not_utf8: &FromUtf8Error) -> Result<Decoded, Error> {
    let bytes = not_utf8.as_bytes();
    let line = line_at(bytes, not_utf8.utf8_error().valid_up_to());
    let read = |encoding: &'static Encoding| encoding.decode_without_bom_handling(bytes).0.into();
    if let Some(declared) = declared_encoding(bytes) {
        return Ok(Decoded { text: read(declared), warning: None });
    }
    if mostly_utf8(bytes) {
        let cause = "the UTF-8 text is cut short or damaged here, or mixes two encodings";
        return Err(fault(name, line, cause));
    }
    let guess = legacy_encoding(bytes);
    let warning =
        format!("warning: {}:{line}: not UTF-8, so read as {}", escape(name), guess.name());
    Ok(Decoded { text: read(guess), warning: Some(warning) })
}

fn fault(name: &str, line: usize, cause: &str) -> Error {
    Error::new(format!("{name}:{line}: {cause}"))
}

fn clean(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() && text.contains(['\u{85}', '\u{2028}', '\u{2029}']) {
        text = text.replace(['\u{85}', '\u{2028}', '\u{2029}'], "\n");
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}

fn line_at(bytes: &[u8], at: usize) -> usize {
    let count = |end: u8| bytes[..at].iter().filter(|&&byte| byte == end).count();
    1 + count(b'\n').max(count(b'\r'))
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let word: fn([u8; 4]) -> u32 = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    bytes.chunks(4).map(|chunk| char::from_u32(word(chunk.try_into().ok()?))).collect()
}

/// Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |skip: usize| head.iter().skip(skip).step_by(2).filter(|&&byte| byte == 0).count();
    match (bytes, zeros(0), zeros(1)) {
        ([0xff, 0xfe, ..], ..) => Some(UTF_16LE),
        ([0xfe, 0xff, ..], ..) => Some(UTF_16BE),
        (_, even, odd) if odd * 8 > head.len() && even * 8 < odd => Some(UTF_16LE),
        (_, even, odd) if even * 8 > head.len() && odd * 8 < even => Some(UTF_16BE),
        _ => None,
    }
}

fn mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid >= invalid
}

/// The encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8)
}

/// A code page in which a lone `ε` appears, since misreading that would change a rule; else the
/// Western one.
fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let has_epsilon = |encoding: &&'static Encoding| {
        let epsilon = encoding.encode("ε").0;
        bytes
            .split(|byte| byte.is_ascii_whitespace() || b"|\"".contains(byte))
            .any(|word| word == &*epsilon)
    };
    [WINDOWS_1253, GBK, SHIFT_JIS, EUC_KR, EUC_JP, BIG5]
        .into_iter()
        .find(has_epsilon)
        .unwrap_or(WINDOWS_1252)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: impl Into<Vec<u8>>) -> String {
        decode("f", bytes.into()).unwrap().text
    }

    #[test]
    fn unicode_encodings_and_line_ends_read_the_same() {
        let clean = "g | a -> h | ε\nnext\n";
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}{}", clean.replace('\n', end));
                assert_eq!(read(text.as_bytes()), clean);
                assert_eq!(
                    read(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
                    clean
                );
                assert_eq!(
                    read(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>()),
                    clean
                );
            }
        }
    }

    #[test]
    fn legacy_code_pages_keep_epsilon_and_warn() {
        for encoding in [WINDOWS_1253, GBK, SHIFT_JIS, EUC_KR] {
            assert_eq!(read(encoding.encode("g | a -> h | ε\n").0), "g | a -> h | ε\n");
        }
        let decoded = decode("f", b"\ncaf\xe9".to_vec()).unwrap();
        assert_eq!(decoded.text, "\ncafé");
        assert_eq!(decoded.warning.unwrap(), "warning: f:2: not UTF-8, so read as windows-1252");
    }

    #[test]
    fn damage_is_reported_at_its_line() {
        let cause = |bytes: &[u8]| decode("f", bytes.to_vec()).unwrap_err().to_string();
        assert!(cause(b"\xce\xb5\n\xce").contains("f:2: the UTF-8 text is cut short"));
        assert!(cause(b"some text\n\0").contains("f:2: this is not a text file"));
        assert!(cause(b"\xff\xfea\0b").contains("UTF-16"));
    }
}
