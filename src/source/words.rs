//! Small pieces of English that messages share.

/// The candidate that a slip of the hand could have turned into `written`.
pub fn closest<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = written.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= written.len() / 3)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `a, b or c`, with the given last conjunction.
pub fn listed(items: &[String], conjunction: &str) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [most @ .., last] => format!("{} {conjunction} {last}", most.join(", ")),
    }
}

/// A count with its thousands grouped: `1,636,537`.
pub fn grouped(count: impl std::fmt::Display) -> String {
    let mut digits = count.to_string();
    let first = usize::from(digits.starts_with('-'));
    for at in (first + 1..digits.len().saturating_sub(2)).rev().step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_grouped() {
        assert_eq!([7, 999, -100, 4096, -1636537].map(grouped), ["7", "999", "-100", "4,096", "-1,636,537"]);
    }
}
