//! The number of words in a state, as a constant where that is worth it.

/// The words in a state. The hot loops are compiled once for each of the commonest widths.
pub trait Width: Copy + Send + Sync {
    fn words(self) -> usize;

    /// Whether two states of this width are equal.
    fn same(self, one: &[u64], other: &[u64]) -> bool;
}

#[derive(Clone, Copy)]
pub struct Exactly<const WORDS: usize>;

impl<const WORDS: usize> Width for Exactly<WORDS> {
    #[inline(always)]
    fn words(self) -> usize {
        WORDS
    }

    /// With no call and no branch, so that the loads of several comparisons can overlap.
    #[inline(always)]
    fn same(self, one: &[u64], other: &[u64]) -> bool {
        one[..WORDS].iter().zip(&other[..WORDS]).fold(0, |differing, (one, other)| differing | (one ^ other)) == 0
    }
}

impl Width for usize {
    #[inline(always)]
    fn words(self) -> usize {
        self
    }

    #[inline(always)]
    fn same(self, one: &[u64], other: &[u64]) -> bool {
        one == other
    }
}

/// Evaluates an expression with a name bound to the best [`Width`] for so many words.
macro_rules! with_width {
    ($words:expr, |$width:ident| $work:expr) => {
        $crate::engines::explicit::width::with_width!($words, |$width| $work, among 1 2 3 4 5 6 7 8)
    };
    ($words:expr, |$width:ident| $work:expr, among $($common:literal)*) => {
        match $words {
            $($common => {
                let $width = $crate::engines::explicit::width::Exactly::<$common>;
                $work
            })*
            $width => $work,
        }
    };
}
pub(super) use with_width;
