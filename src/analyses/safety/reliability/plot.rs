//! Draws curves over time as SVG. The figures differ by powers of ten, so their axis is logarithmic.

use crate::analyses::safety::xml_text;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 440.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 32.0;
const TOP: f64 = 68.0;
const BOTTOM: f64 = HEIGHT - 52.0;

/// Values further than this below the largest lie on the time axis, and so does 0.
const MOST_DECADES: i32 = 12;
const TIME_MARKS: i32 = 4;
const LONGEST_TITLE: usize = 90;

/// Told apart by their dashes as well, for print and for the colour-blind.
const STYLES: [(&str, &str); 3] = [("#d55e00", "none"), ("#0072b2", "8 3"), ("#009e73", "2 3")];

/// Each curve has a name, and values at evenly spaced times from 0 to `end`.
pub fn plot(title: &str, end: f64, curves: [(&str, &[f64]); 3]) -> String {
    let exponents = || curves.iter().flat_map(|curve| curve.1).filter(|value| **value > 0.0).map(|value| value.log10());
    let highest = exponents().reduce(f64::max).map_or(0, |most| most.ceil() as i32);
    let lowest =
        exponents().reduce(f64::min).map_or(0, |least| least.floor() as i32).clamp(highest - MOST_DECADES, highest - 1);
    let height =
        |exponent: f64| BOTTOM - (BOTTOM - TOP) * ((exponent - lowest as f64) / (highest - lowest) as f64).max(0.0);
    let across = |share: f64| LEFT + (RIGHT - LEFT) * share;

    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" width=\"{WIDTH}\" height=\"{HEIGHT}\" \
         font-family=\"sans-serif\" font-size=\"13\">\n<rect width=\"{WIDTH}\" height=\"{HEIGHT}\" fill=\"white\"/>\n"
    );
    let shortened: String = title.chars().take(LONGEST_TITLE).collect();
    svg += &text((LEFT, 24.0), "start", &if shortened == title { shortened } else { shortened + "..." });
    for exponent in lowest..=highest {
        let y = height(exponent.into());
        svg += &line(&[(LEFT, y), (RIGHT, y)], ("#ddd", "none"), 1);
        svg += &text((LEFT - 8.0, y + 4.0), "end", &format!("1e{exponent}"));
    }
    for share in (0..=TIME_MARKS).map(|mark| f64::from(mark) / f64::from(TIME_MARKS)) {
        svg += &line(&[(across(share), TOP), (across(share), BOTTOM)], ("#ddd", "none"), 1);
        svg += &text((across(share), BOTTOM + 18.0), "middle", &((end * share) as f32).to_string());
    }
    svg += &text((across(0.5), HEIGHT - 12.0), "middle", "time");
    for (at, ((name, values), style)) in curves.into_iter().zip(STYLES).enumerate() {
        let point = |(at, value): (usize, &f64)| (across(at as f64 / (values.len() - 1) as f64), height(value.log10()));
        svg += &line(&values.iter().enumerate().map(point).collect::<Vec<_>>(), style, 2);
        let x = across(at as f64 / 3.0);
        svg += &line(&[(x, 46.0), (x + 28.0, 46.0)], style, 2);
        svg += &text((x + 36.0, 50.0), "start", name);
    }
    svg + "</svg>\n"
}

fn line(points: &[(f64, f64)], (colour, dashes): (&str, &str), width: u8) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    let style = format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\"");
    format!("<polyline points=\"{}\" {style}/>\n", points.join(" "))
}

fn text((x, y): (f64, f64), anchor: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", xml_text(content))
}
