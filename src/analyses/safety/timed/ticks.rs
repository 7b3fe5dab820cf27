//! Dates as whole numbers, so that 0.1 + 0.2 and 0.3 are the same date.

/// The longest time that matters has this many digits.
const DIGITS: i32 = 15;

/// Sums of a few such numbers do not overflow.
const NEVER: i64 = i64::MAX / 8;

#[derive(Clone, Copy)]
pub struct Ticks {
    per_unit: f64,
}

impl Ticks {
    pub fn up_to(longest: f64) -> Self {
        let digits = if longest > 0.0 { longest.log10().ceil() as i32 } else { 0 };
        Self { per_unit: 10f64.powi((DIGITS - digits).min(f64::MAX_10_EXP)) }
    }

    /// A time that is not zero takes at least one tick.
    #[inline]
    pub fn of(self, time: f64) -> i64 {
        ((time * self.per_unit + 0.5) as i64).clamp((time > 0.0).into(), NEVER)
    }

    #[inline]
    pub fn time(self, ticks: i64) -> f64 {
        ticks as f64 / self.per_unit
    }
}
