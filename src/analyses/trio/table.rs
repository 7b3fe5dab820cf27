//! Reads the `time,item` rows of a CSV file, as people and spreadsheets write it.

use crate::source::{Diagnostic, Source, Span, grouped};

/// Every instant of a window is looked at.
const LATEST_TIME: i64 = 10_000_000;
/// A comma loses a tie, since it is also a decimal sign.
const DELIMITERS: [u8; 4] = [b',', b'|', b'\t', b';'];
const TIME_HEADINGS: [&str; 4] = ["time", "t", "instant", "timestamp"];
const ITEM_HEADINGS: [&str; 3] = ["item", "event", "predicate"];

pub struct Row {
    pub time: i64,
    /// Empty in a row that only makes the window longer.
    pub item: Span,
}

#[derive(Clone, Copy)]
struct Columns {
    time: usize,
    item: usize,
}

/// `is_item` tells a row with a mistyped time from a title.
pub fn rows(source: &Source, is_item: &dyn Fn(&Span) -> bool) -> Result<Vec<Row>, Diagnostic> {
    let fit = |records: &Vec<Vec<Span>>| {
        let split = || records.iter().filter(|cells| cells.len() > 1);
        (split().filter(|cells| cells.iter().any(|cell| is_number(cell.text()))).count(), split().count())
    };
    let records = DELIMITERS.iter().map(|&delimiter| records(source, delimiter)).max_by_key(fit).unwrap_or_default();
    let (mut columns, mut rows) = (None, Vec::<Row>::new());
    for cells in &records {
        if let Some(named) = heading(cells).filter(|_| !cells.iter().any(|cell| is_number(cell.text()))) {
            columns = Some(named);
            continue;
        }
        let first = cells.iter().position(|cell| !cell.text().is_empty()).unwrap_or(0);
        let starts_data = is_number(cells[first].text()) || cells[first + 1..].iter().any(is_item);
        if rows.is_empty() && !starts_data && columns.is_none_or(|columns| !has_entry(cells, columns, is_item)) {
            continue;
        }
        let Columns { time: time_column, item } = *columns.get_or_insert(Columns { time: first, item: first + 1 });
        let cell = |column: usize| cells.get(column).cloned().unwrap_or_else(|| source.span(0..0));
        let time = match (cell(time_column), rows.last()) {
            (blank, Some(above)) if blank.text().is_empty() => above.time,
            (blank, None) if blank.text().is_empty() => {
                return Err(Diagnostic::error("this row has no time").at(&cells[first]));
            }
            (written, _) => time(&written)?,
        };
        rows.push(Row { time, item: cell(item) });
    }
    if rows.is_empty() {
        let error = Diagnostic::error("this file holds no history").at(&source.span(0..0));
        return Err(error.note("a history has rows of a time and an item, such as `3,gate.Down`"));
    }
    Ok(rows)
}

fn has_entry(cells: &[Span], columns: Columns, is_item: &dyn Fn(&Span) -> bool) -> bool {
    cells.get(columns.time).is_some_and(|time| is_number(time.text())) || cells.get(columns.item).is_some_and(is_item)
}

/// The cells of each row that has any, without their quotes and margins.
fn records(source: &Source, delimiter: u8) -> Vec<Vec<Span>> {
    let text = source.text();
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut records = Vec::new();
    for record in reader.records().flatten() {
        let mut next = record.position().map_or(0, |position| position.byte() as usize);
        let mut cells: Vec<Span> = Vec::new();
        for cell in
            record.iter().map(|cell| cell.trim().trim_matches(['"', '\'']).split('"').next().unwrap_or_default().trim())
        {
            let start = next + text[next..].find(cell).unwrap_or(0);
            next = if text[start..].starts_with(cell) { start + cell.len() } else { start };
            let cell = source.span(start..next);
            match cells.last_mut() {
                // Nobody quotes the comma between two arguments.
                Some(open) if open.text().matches('(').count() > open.text().matches(')').count() => {
                    *open = open.to(&cell)
                }
                _ => cells.push(cell),
            }
        }
        let first = cells.iter().map(Span::text).find(|cell| !cell.is_empty());
        records.extend(first.is_some_and(|first| !first.starts_with('#')).then_some(cells));
    }
    records
}

fn heading(cells: &[Span]) -> Option<Columns> {
    let first_word =
        |cell: &Span| cell.text().split(|letter: char| !letter.is_alphabetic()).next().map(str::to_lowercase);
    let column = |names: &[&str]| {
        cells.iter().position(|cell| first_word(cell).is_some_and(|word| names.contains(&word.as_str())))
    };
    Some(Columns { time: column(&TIME_HEADINGS)?, item: column(&ITEM_HEADINGS)? })
}

fn is_number(text: &str) -> bool {
    text.contains(|letter: char| letter.is_ascii_digit())
        && text.chars().all(|letter| "0123456789.,+- eE".contains(letter))
}

/// `3.0`, `3,00` and `0.3E+1` are 3. `3.000` could be that or three thousand.
fn time(cell: &Span) -> Result<i64, Diagnostic> {
    let refusal = |why: String| Err(Diagnostic::error(why).at(cell));
    let text = cell.text().replace(' ', "");
    let scientific = text.replace(',', ".").parse::<f64>().ok().filter(|_| text.contains(['e', 'E']));
    let text = scientific.map_or(text, |number| format!("{number:.6}"));
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((&text, ""));
    match whole.parse::<i128>() {
        Ok(_) if fraction.len() == 3 && fraction.bytes().all(|digit| digit.is_ascii_digit()) => refusal(format!(
            "`{text}` could be a fraction or have its thousands marked: write the time in plain digits"
        )),
        Ok(time) if time >= 0 && fraction.bytes().all(|digit| digit == b'0') => match i64::try_from(time) {
            Ok(time) if time <= LATEST_TIME => Ok(time),
            _ => refusal(format!("a history starts at 0 and ends by {}", grouped(LATEST_TIME))),
        },
        _ => refusal(format!("expected a time, which is a whole number from 0 on, found `{}`", cell.text())),
    }
}
