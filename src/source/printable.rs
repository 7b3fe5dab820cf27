//! Keeps a model's names and text from sending commands to a terminal.

use std::borrow::Cow;

/// A control character other than a line break or a tab, or one that reorders the text around it.
fn is_command(letter: char) -> bool {
    (letter.is_control() && !matches!(letter, '\n' | '\t'))
        || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells each such character as `\u001b`. Within a JSON string that means the same.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_command) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len());
    text.chars().for_each(|letter| {
        if is_command(letter) { safe += &format!("\\u{:04x}", u32::from(letter)) } else { safe.push(letter) }
    });
    safe.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "é\u{1b}[2J\u{9b}\u{7f}\u{202e}\tend\n";

    #[test]
    fn commands_are_spelt_out_and_json_keeps_its_meaning() {
        assert_eq!(printable(HOSTILE), "é\\u001b[2J\\u009b\\u007f\\u202e\tend\n");
        let json = serde_json::to_string(HOSTILE).unwrap();
        assert_eq!(serde_json::from_str::<String>(&printable(&json)).unwrap(), HOSTILE);
    }
}
