//! States and labels in messages, in a form that depends on no layout.

use crate::engines::explicit::observation::Class;
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Datum, Label, State, Value};
use crate::host::cluster::{Wire, Words};

impl Wire for Datum {
    fn write(&self, message: &mut Vec<u64>) {
        match self {
            Self::Scalar(value) => (false, *value).write(message),
            Self::Array(items) => (true, items.to_vec()).write(message),
        }
    }

    fn read(words: &mut Words) -> Self {
        if bool::read(words) { Self::array(Vec::<Self>::read(words)) } else { Self::Scalar(Wire::read(words)) }
    }
}

impl Wire for State {
    fn write(&self, message: &mut Vec<u64>) {
        self.to_vec().write(message);
    }

    fn read(words: &mut Words) -> Self {
        Vec::<Datum>::read(words).into_iter().collect()
    }
}

impl Wire for Value {
    fn write(&self, message: &mut Vec<u64>) {
        match self {
            Self::Int(number) => (0u32, *number).write(message),
            Self::Bool(truth) => (1u32, *truth).write(message),
            Self::Symbol(name) => (2u32, name.to_string()).write(message),
            Self::List(items) => (3u32, items.clone()).write(message),
            Self::Message(label) => (4u32, label.clone()).write(message),
        }
    }

    fn read(words: &mut Words) -> Self {
        match u32::read(words) {
            0 => Self::Int(Wire::read(words)),
            1 => Self::Bool(Wire::read(words)),
            2 => Self::Symbol(String::read(words).into()),
            3 => Self::List(Wire::read(words)),
            _ => Self::Message(Wire::read(words)),
        }
    }
}

impl Wire for Label {
    fn write(&self, message: &mut Vec<u64>) {
        self.name.to_string().write(message);
        self.arguments.write(message);
    }

    fn read(words: &mut Words) -> Self {
        Self { name: String::read(words).into(), arguments: Wire::read(words) }
    }
}

impl Wire for Class {
    fn write(&self, message: &mut Vec<u64>) {
        self.labels.write(message);
        Vec::from_iter(self.movers.iter().map(|mover| mover.index())).write(message);
    }

    fn read(words: &mut Words) -> Self {
        let (labels, movers): (_, Vec<usize>) = Wire::read(words);
        Self { labels, movers: movers.into_iter().map(ComponentId::from_index).collect() }
    }
}
