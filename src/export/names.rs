//! Makes the model's names and text safe in another language.

use rustc_hash::FxHashMap;

use super::Target;

/// Enough to recognise a name by, and within every tool's limit.
const MAX_NAME: usize = 60;
const MAX_COMMENT: usize = 300;

/// Hands out distinct identifiers. A prefix for each kind of name keeps them clear of keywords.
/// Each identifier in use has the last number that was tried after it.
#[derive(Default)]
pub struct Names(FxHashMap<String, usize>);

impl Names {
    pub fn fresh(&mut self, prefix: &str, name: &str) -> String {
        let words = name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut base = words.fold(prefix.to_owned(), |base, word| base + "_" + word);
        base.truncate(MAX_NAME);
        if base == prefix {
            base += "_unnamed";
        }
        let mut unused = base.clone();
        while self.0.contains_key(&unused) {
            let number = self.0.get_mut(&base).expect("only a name in use gets a number");
            *number += 1;
            unused = format!("{base}_{number}");
        }
        self.0.insert(unused.clone(), 1);
        unused
    }
}

impl Target {
    /// A comment on one line, which no text can break out of.
    pub(super) fn comment(self, text: &str) -> String {
        let is_gap = |letter: char| letter.is_whitespace() || letter.is_control();
        let mut text = text.split(is_gap).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        if let Some((cut, _)) = text.char_indices().nth(MAX_COMMENT) {
            text.replace_range(cut.., "...");
        }
        match self {
            Self::Promela => format!("/* {} */", text.replace("*/", "* /").replace("/*", "/ *")),
            Self::Nusmv => format!("-- {text}"),
            Self::Mcrl2 => format!("% {text}"),
        }
    }

    pub(super) fn comments(self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
        lines.into_iter().map(|line| self.comment(line.as_ref()) + "\n").collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_look_alike_stay_distinct() {
        let mut names = Names::default();
        let given = ["a.b", "a_b", "a_b_2", "città", "→", "init"].map(|name| names.fresh("v", name));
        assert_eq!(given, ["v_a_b", "v_a_b_2", "v_a_b_2_2", "v_citt", "v_unnamed", "v_init"]);
    }

    #[test]
    fn text_cannot_end_a_comment() {
        assert_eq!(Target::Promela.comment("a */ b\n#include /*/"), "/* a * / b #include / * / */");
        assert_eq!(Target::Nusmv.comment("a\r\nINIT FALSE"), "-- a INIT FALSE");
    }
}
