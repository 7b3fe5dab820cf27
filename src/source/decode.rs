//! Turns the bytes that editors save into one plain form of text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a file, or gives `None` if it is not text.
///
/// Without a byte-order mark or an XML declaration, what is not UTF-8 or UTF-16 is read as
/// Windows-1252. A wrong guess there garbles accented letters but keeps them distinct.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let encoding = unmarked_utf16(bytes).unwrap_or_else(|| match std::str::from_utf8(bytes) {
        Ok(_) => UTF_8,
        Err(_) => declared_in_xml(bytes).unwrap_or(WINDOWS_1252),
    });
    let (text, _, _) = encoding.decode(bytes);
    (!text.contains('\0')).then(|| text.into_owned())
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(first, _)| zeros(first) > bytes.len() / 4)
        .map(|(_, encoding)| encoding)
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}

/// Gives every line ending and every kind of space one spelling, and drops invisible marks.
pub fn normalise(text: &str) -> String {
    text.trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .chars()
        .filter(|&letter| !matches!(letter, '\u{feff}' | '\u{200b}'))
        .map(|letter| match letter {
            '\r' | '\u{2028}' | '\u{2029}' => '\n',
            '\n' | '\t' => letter,
            _ if letter.is_whitespace() => ' ',
            _ => letter,
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: &str = "node café\nedon\n";

    fn read(bytes: &[u8]) -> String {
        normalise(&decode(bytes).expect("it is text"))
    }

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let little: Vec<u8> = PLAIN.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = PLAIN.encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(read(&little), PLAIN);
        assert_eq!(read(&big), PLAIN);
        assert_eq!(read(&[b"\xff\xfe", &little[..]].concat()), PLAIN);
        assert_eq!(read(b"\xef\xbb\xbfnode caf\xc3\xa9\r\nedon\r\n"), PLAIN);
        assert_eq!(read(b"node\xa0caf\xe9\redon\r"), PLAIN);
    }

    #[test]
    fn an_xml_declaration_names_the_code_page() {
        assert!(read(b"<?xml version='1.0' encoding='ISO-8859-7'?><a n='\xe1'/>").contains('α'));
    }

    #[test]
    fn a_binary_file_is_not_text() {
        assert_eq!(decode(b"\x7fELF\x02\x01\x01\0 and more"), None);
    }
}
