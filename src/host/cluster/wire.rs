//! Values as the words of a message. Both ends run the same program, so a message needs no version or check.

use std::time::Duration;

use crate::host::budget::Limit;

pub type Words<'a> = std::slice::Iter<'a, u64>;

pub trait Wire: Sized {
    fn write(&self, message: &mut Vec<u64>);
    fn read(words: &mut Words) -> Self;
}

/// Eight to a word.
#[derive(Clone)]
pub struct Bytes(pub Vec<u8>);

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Wire for $number {
            fn write(&self, message: &mut Vec<u64>) {
                message.push(*self as u64);
            }

            fn read(words: &mut Words) -> Self {
                *words.next().expect("the message is whole") as Self
            }
        }
    )*};
}
numbers!(u32, u64, usize, i64);

impl Wire for bool {
    fn write(&self, message: &mut Vec<u64>) {
        message.push((*self).into());
    }

    fn read(words: &mut Words) -> Self {
        u64::read(words) != 0
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn write(&self, message: &mut Vec<u64>) {
        self.0.write(message);
        self.1.write(message);
    }

    fn read(words: &mut Words) -> Self {
        (A::read(words), B::read(words))
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, message: &mut Vec<u64>) {
        self.is_some().write(message);
        self.iter().for_each(|value| value.write(message));
    }

    fn read(words: &mut Words) -> Self {
        bool::read(words).then(|| T::read(words))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, message: &mut Vec<u64>) {
        self.len().write(message);
        self.iter().for_each(|item| item.write(message));
    }

    fn read(words: &mut Words) -> Self {
        (0..usize::read(words)).map(|_| T::read(words)).collect()
    }
}

impl Wire for Bytes {
    fn write(&self, message: &mut Vec<u64>) {
        self.0.len().write(message);
        message.extend(self.0.chunks(8).map(|bytes| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))));
    }

    fn read(words: &mut Words) -> Self {
        let length = usize::read(words);
        Self(words.take(length.div_ceil(8)).flat_map(|word| word.to_le_bytes()).take(length).collect())
    }
}

impl Wire for String {
    fn write(&self, message: &mut Vec<u64>) {
        Bytes(self.as_bytes().to_vec()).write(message);
    }

    fn read(words: &mut Words) -> Self {
        Self::from_utf8(Bytes::read(words).0).expect("it was a string")
    }
}

impl Wire for Limit {
    fn write(&self, message: &mut Vec<u64>) {
        match self {
            Self::Time(timeout) => (0u32, (timeout.as_secs(), timeout.subsec_nanos())).write(message),
            Self::Memory(bytes) => (1u32, *bytes).write(message),
            Self::Interrupted => 2u32.write(message),
            Self::Other(reason) => (3u32, reason.clone()).write(message),
        }
    }

    fn read(words: &mut Words) -> Self {
        match u32::read(words) {
            0 => Self::Time(Duration::new(Wire::read(words), Wire::read(words))),
            1 => Self::Memory(Wire::read(words)),
            2 => Self::Interrupted,
            _ => Self::Other(Wire::read(words)),
        }
    }
}
