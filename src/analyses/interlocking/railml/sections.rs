//! Divides plain track into sections, at its detectors and signals.

use super::network::{End, Label, MarkKind, Network, TrackId};
use crate::analyses::interlocking::plan::Side;

/// In metres. A signal this near to a detector or to another signal's back stands at the same joint.
const SAME_JOINT: f64 = 25.0;
/// In metres. Detectors this near are one, such as the two borders of a joint.
const SAME_DETECTOR: f64 = 1.0;

/// The track between two neighbouring joints, or between one and an end.
pub struct Section<'a> {
    pub track: TrackId,
    /// Those for trains that leave it to the left, and to the right.
    pub signals: [Option<&'a Label>; 2],
}

/// A place where sections meet.
struct Joint<'a> {
    position: f64,
    detector: Option<f64>,
    /// Those that face left, and right.
    signals: [Option<&'a Label>; 2],
}

/// From left to right, the sections of stretches in a row. Each stretch is given by the end that comes first.
pub fn along<'a>(network: &'a Network, row: &[End]) -> Vec<Section<'a>> {
    let (mut joints, mut starts, mut offset) = (Vec::<Joint>::new(), Vec::new(), 0.0);
    for end in row {
        let (stretch, is_turned) = (&network.stretches[end.stretch], end.side == Side::Right);
        let mut marks: Vec<_> = stretch.marks.iter().collect();
        if is_turned {
            marks.reverse();
        }
        for mark in marks {
            let position = offset + if is_turned { stretch.length - mark.position } else { mark.position };
            let mut joint = Joint { position, detector: None, signals: [None; 2] };
            match &mark.kind {
                MarkKind::Detector => joint.detector = Some(position),
                MarkKind::Signal { label, facing } => {
                    joint.signals[usize::from((*facing == Side::Right) != is_turned)] = Some(label);
                }
            }
            if !joints.last_mut().is_some_and(|last| last.absorbs(&joint)) {
                joints.push(joint);
            }
        }
        starts.extend((stretch.length > 0.0 || starts.is_empty()).then_some((offset, stretch.track)));
        offset += stretch.length;
    }
    let section = |at: usize| {
        let (left, right) = (at.checked_sub(1).map(|at| &joints[at]), joints.get(at));
        let middle = (left.map_or(0.0, |it| it.position) + right.map_or(offset, |it| it.position)) / 2.0;
        let (_, track) = starts[starts.partition_point(|&(start, _)| start <= middle).saturating_sub(1)];
        Section { track, signals: [left.and_then(|it| it.signals[0]), right.and_then(|it| it.signals[1])] }
    };
    (0..=joints.len()).map(section).collect()
}

impl Joint<'_> {
    fn absorbs(&mut self, next: &Self) -> bool {
        let has_room = (0..2).all(|side| self.signals[side].is_none() || next.signals[side].is_none())
            && self.detector.zip(next.detector).is_none_or(|(own, other)| other - own <= SAME_DETECTOR);
        let is_same = has_room && next.position - self.position <= SAME_JOINT;
        if is_same {
            self.detector = self.detector.or(next.detector);
            self.signals = [0, 1].map(|side| self.signals[side].or(next.signals[side]));
        }
        is_same
    }
}
