//! Converts between offsets in a [`Source`] and the editor's lines and UTF-16 columns.
//!
//! A source's text is normalised: it has one kind of line ending and of space, and no invisible marks.
//! So the two texts are walked side by side, and the places are noted where they cease to run in step.

use lsp_types::{Position, Range};

use crate::source::Span;

pub struct Positions {
    /// From each of these to the next, a byte is a column. The last is the end of the text.
    anchors: Vec<Anchor>,
}

#[derive(Clone, Copy)]
struct Anchor {
    offset: usize,
    position: Position,
}

impl Positions {
    /// `normalised` is what became of `written`, or the same text.
    pub fn new(written: &str, normalised: &str) -> Self {
        let mut here = Anchor { offset: 0, position: Position::default() };
        let (mut anchors, mut letters) = (vec![here], written.chars().peekable());
        while let Some(letter) = letters.next() {
            let next = normalised[here.offset..].chars().next();
            let kept = next.filter(|&kept| kept == letter || (letter.is_whitespace() && kept.is_whitespace()));
            let ending = if letter == '\r' { letters.next_if_eq(&'\n') } else { None };
            here.offset += match kept {
                Some('\r') => 1 + ending.map_or(0, char::len_utf8),
                other => other.map_or(0, char::len_utf8),
            };
            let ends_line = matches!(letter, '\n' | '\r');
            here.position = match ends_line {
                true => Position::new(here.position.line + 1, 0),
                false => Position::new(here.position.line, here.position.character + letter.len_utf16() as u32),
            };
            if ends_line || !letter.is_ascii() || kept.is_none() {
                anchors.push(here);
            }
        }
        anchors.push(here);
        Self { anchors }
    }

    pub fn position(&self, offset: usize) -> Position {
        let anchor = self.anchors[self.anchors.partition_point(|anchor| anchor.offset <= offset) - 1];
        Position::new(anchor.position.line, anchor.position.character + (offset - anchor.offset) as u32)
    }

    pub fn range(&self, span: &Span) -> Range {
        Range::new(self.position(span.bytes().start), self.position(span.bytes().end))
    }

    /// A position beyond its line means the end of that line, and one within a letter means its start.
    pub fn offset(&self, position: Position, normalised: &str) -> usize {
        let anchor = self.anchors[self.anchors.partition_point(|anchor| anchor.position <= position) - 1];
        let rest = &normalised[anchor.offset..];
        let line = rest.find(['\n', '\r']).unwrap_or(rest.len());
        let columns = position.character.saturating_sub(anchor.position.character) as usize;
        anchor.offset + rest.floor_char_boundary(columns.min(line))
    }
}

#[test]
fn every_letter_is_where_counting_puts_it() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = ["a", "é", "𝄞", " ", "\u{a0}", "\n", "\r\n", "\r", "\u{feff}", "\u{200b}", "\u{2028}", "\t"];
    for _ in 0..500 {
        let mut piece = || (0..random.usize(..8)).map(|_| random.choice(pieces).unwrap()).collect::<String>();
        let (before, after) = (piece(), piece());
        let written = format!("{before}X{after}");
        let lines: Vec<String> = before.replace("\r\n", "\n").split(['\n', '\r']).map(String::from).collect();
        let counted = Position::new(lines.len() as u32 - 1, lines[lines.len() - 1].encode_utf16().count() as u32);
        for text in [crate::source::Source::new("", &written).text(), &written] {
            let (positions, offset) = (Positions::new(&written, text), text.find('X').unwrap());
            assert_eq!(positions.position(offset), counted, "{written:?}");
            assert_eq!(positions.offset(counted, text), offset, "{written:?}");
            assert!(text.is_char_boundary(positions.offset(Position::new(random.u32(..4), random.u32(..9)), text)));
        }
    }
}
