//! Makes a junction of points and crossings.
//!
//! A three-way point is two points in a row, and a double slip two points toe to toe. A single slip is
//! a crossing with a point on either side, whose reverse legs are joined.

use super::Read;
use super::cut::{Cutter, Leg};
use super::network::{End, Junction, Way};
use crate::analyses::interlocking::plan::Side::{self, Left, Right};
use crate::analyses::interlocking::plan::{ElementId, Kind};
use crate::source::Diagnostic;

/// The ends on the near side of a junction, and on the far one.
type Sides = [Vec<End>; 2];

impl Cutter<'_> {
    /// Leaves each end of the junction with the leg that it meets.
    pub(super) fn junction(&mut self, junction: &Junction, name: &str) -> Read<()> {
        let mut ways = junction.ways.clone();
        ways.sort_by_key(|way| !way.is_straight);
        let (ways, [near, far]) = directed(&ways).ok_or_else(|| unknown(junction))?;
        let mut parts = 0;
        let mut add = |cutter: &mut Self, kind| {
            parts += 1;
            let is_whole = ways.len() == 2;
            cutter.add(if is_whole { junction.label.clone() } else { junction.label.part(name, parts) }, kind)
        };
        match (near.as_slice(), far.as_slice(), ways.as_slice()) {
            (&[one], &[other], _) => self.joints.extend([(one, other), (other, one)]),
            ([_, _], [_, _], &[main, diagonal]) => {
                let crossing = add(self, Kind::Crossing)?;
                for (ends, diverges) in [(main, false), (diagonal, true)] {
                    self.legs
                        .extend([(ends[0], leg(crossing, Left, diverges)), (ends[1], leg(crossing, Right, diverges))]);
                }
            }
            ([_, _], [_, _], [_, _, _]) => {
                let is_shared = |at: usize, end| ways.iter().filter(|way| way[at] == end).count() == 2;
                let turn = ways.iter().find(|way| is_shared(0, way[0]) && is_shared(1, way[1])).expect("three of four");
                let other = |ends: &[End], end| if ends[0] == end { ends[1] } else { ends[0] };
                let (near_only, far_only) = (other(&near, turn[0]), other(&far, turn[1]));
                let (first, crossing, second) =
                    (add(self, Kind::Point)?, add(self, Kind::Crossing)?, add(self, Kind::Point)?);
                self.link(leg(first, Right, false), leg(crossing, Left, false));
                self.link(leg(crossing, Right, true), leg(second, Left, false));
                self.link(leg(first, Right, true), leg(second, Left, true));
                self.legs.extend([(turn[0], leg(first, Left, false)), (far_only, leg(crossing, Right, false))]);
                self.legs.extend([(near_only, leg(crossing, Left, true)), (turn[1], leg(second, Right, false))]);
                self.settings.extend([(far_only, vec![(first, false)]), (turn[1], vec![(first, true)])]);
                self.settings.extend([(near_only, vec![(second, false)]), (turn[0], vec![(second, true)])]);
            }
            _ if ways.len() == near.len() * far.len() => {
                let left = self.fan(&near, Left, &mut add)?;
                let right = self.fan(&far, Right, &mut add)?;
                match (left, right) {
                    (Some(left), Some(right)) => self.link(left, right),
                    (Some(stem), None) | (None, Some(stem)) => {
                        self.plan.elements[stem.element].hand = junction.hand.filter(|_| ways.len() == 2);
                        self.legs.insert(if near.len() == 1 { near[0] } else { far[0] }, stem);
                    }
                    (None, None) => unreachable!("a plain joint is matched above"),
                }
            }
            _ => return Err(unknown(junction)),
        }
        Ok(())
    }

    /// A row of points that leads to the first end when all are normal, and its stem. `None` for one end.
    fn fan(
        &mut self,
        ends: &[End],
        side: Side,
        add: &mut impl FnMut(&mut Self, Kind) -> Read<ElementId>,
    ) -> Read<Option<Leg>> {
        let mut passed: Vec<(ElementId, bool)> = Vec::new();
        for &end in &ends[1..] {
            let point = add(self, Kind::Point)?;
            if let Some(&(last, _)) = passed.last() {
                self.link(leg(last, side, false), leg(point, side.opposite(), false));
            }
            self.legs.insert(end, leg(point, side, true));
            self.settings.insert(end, passed.iter().copied().chain([(point, true)]).collect());
            passed.push((point, false));
        }
        let Some((&(first, _), &(last, _))) = passed.first().zip(passed.last()) else { return Ok(None) };
        self.legs.insert(ends[0], leg(last, side, false));
        self.settings.insert(ends[0], passed);
        Ok(Some(leg(first, side.opposite(), false)))
    }
}

fn leg(element: ElementId, side: Side, diverges: bool) -> Leg {
    Leg { element, side, diverges }
}

/// Each way once, from the near side to the far one, and the ends on those sides. `None` if there are no such sides.
fn directed(ways: &[Way]) -> Option<(Vec<[End; 2]>, Sides)> {
    /// More than any real junction has.
    const MOST_WAYS: usize = 32;
    if ways.len() > MOST_WAYS {
        return None;
    }
    let (mut rest, mut directed): (Vec<[End; 2]>, Vec<[End; 2]>) =
        (ways.iter().map(|way| way.ends).collect(), Vec::new());
    let mut sides = Sides::default();
    while !rest.is_empty() {
        let touches = |way: &[End; 2]| sides.iter().flatten().any(|end| way.contains(end));
        let mut way = rest.remove(rest.iter().position(touches).unwrap_or(0));
        if sides[0].contains(&way[1]) || sides[1].contains(&way[0]) {
            way.reverse();
        }
        for (side, end) in sides.iter_mut().zip(way) {
            side.extend(Some(end).filter(|end| !side.contains(end)));
        }
        directed.extend(Some(way).filter(|way| !directed.contains(way)));
    }
    sides[0].iter().all(|end| !sides[1].contains(end)).then_some((directed, sides))
}

fn unknown(junction: &Junction) -> Diagnostic {
    Diagnostic::error("the tracks that meet here form no point, crossing or slip").at(&junction.label.origin)
}
