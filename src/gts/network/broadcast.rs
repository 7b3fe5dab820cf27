//! The offers that one vector stands for.

use super::compose::{Catalogue, Composer, too_many};
use super::offer::{Offer, Part};
use super::{EventId, Preference, Vector};
use crate::gts::{Condition, ConditionKind, Expr};
use crate::source::Diagnostic;

/// How many sets of optional members a vector may have, where they must be listed.
const MAX_SUBSETS: usize = 2048;

/// The offers of a vector in which just these optional members take part.
struct Instance {
    chosen: Vec<EventId>,
    offers: Vec<Offer>,
    possible: Expr,
}

impl Composer<'_> {
    /// `idling_matters` if an optional member that stays out could do something else meanwhile.
    pub fn instances(
        &mut self,
        vector: &Vector,
        catalogue: &Catalogue,
        idling_matters: bool,
    ) -> Result<Vec<Offer>, Diagnostic> {
        let first = vector.members[0].event;
        let handles = match self.network.events[first].component == vector.component {
            true => vec![first],
            false => vector.members.iter().map(|member| member.event).collect(),
        };
        let start = vec![Offer { handles, ..Offer::empty(&vector.origin) }];
        let mandatory = vector.members.iter().filter(|member| !member.optional).map(|member| member.event);
        let cores = self.joined(start, mandatory, vector, catalogue)?;
        let optional: Vec<EventId> = vector.optional().filter(|event| catalogue.contains_key(event)).collect();
        if cores.is_empty() || optional.len() < *vector.quorum.start() {
            return Ok(Vec::new());
        }
        let candidates: Vec<&Offer> = optional.iter().flat_map(|event| &catalogue[event]).copied().collect();
        let parts: Vec<Part> =
            cores.iter().chain(candidates.iter().copied()).flat_map(|offer| offer.parts.clone()).collect();
        let guards_decide = vector.preference == Preference::Most
            && *vector.quorum.end() >= optional.len()
            && candidates.len() == optional.len()
            && !idling_matters
            && (optional.is_empty() || self.at_stake(&parts, vector.component).is_true());
        let mut offers = match guards_decide {
            true => self.all_that_can(vector, cores, &candidates),
            false => self.preferred_subsets(vector, &cores, &optional, catalogue)?,
        };
        offers.retain(|offer| !offer.parts.is_empty());
        Ok(offers)
    }

    fn joined(
        &mut self,
        offers: Vec<Offer>,
        mut members: impl Iterator<Item = EventId>,
        vector: &Vector,
        catalogue: &Catalogue,
    ) -> Result<Vec<Offer>, Diagnostic> {
        members.try_fold(offers, |offers, member| {
            self.product(offers, catalogue.get(&member).map_or(&[], Vec::as_slice), &vector.origin)
        })
    }

    /// Where guards alone say who takes part, one offer covers every subset.
    fn all_that_can(&mut self, vector: &Vector, cores: Vec<Offer>, candidates: &[&Offer]) -> Vec<Offer> {
        let mut guests = Offer::empty(&vector.origin);
        let mut present = Vec::new();
        for candidate in candidates {
            let name = format!("{} is ready", self.network.events[candidate.parts[0].event].name);
            let ready = self.share(name, self.ready(candidate), &candidate.origin);
            guests.parts.extend(candidate.parts.iter().map(|part| Part {
                event: part.event,
                only_if: Some(Expr::all([ready.clone()].into_iter().chain(part.only_if.clone()))),
            }));
            present.push(ready);
        }
        let all_optional = vector.members.iter().all(|member| member.optional);
        let least = (*vector.quorum.start()).max(all_optional.into());
        if least > 0 {
            let enough = match least {
                1 => Expr::any(present),
                _ => present.into_iter().fold(Expr::from(0), |count, ready| count + ready).at_least(least as i64),
            };
            let names = self.network.show_members(vector.members.iter().copied().filter(|member| member.optional));
            guests.conditions.push(Condition::new(
                ConditionKind::Member,
                format!("at least {least} of {names}"),
                enough,
            ));
        }
        cores.into_iter().map(|core| core.with(&guests)).collect()
    }

    /// Lists the subsets. Each yields to those that the vector prefers to it.
    fn preferred_subsets(
        &mut self,
        vector: &Vector,
        cores: &[Offer],
        optional: &[EventId],
        catalogue: &Catalogue,
    ) -> Result<Vec<Offer>, Diagnostic> {
        let mut instances = Vec::new();
        for chosen in subsets(optional, vector).ok_or_else(|| too_many(&vector.origin))? {
            let offers = self.joined(cores.to_vec(), chosen.iter().copied(), vector, catalogue)?;
            let possible = self.any_possible(offers.iter(), vector.component)?;
            let possible = self.share("a broadcast is possible".into(), possible, &vector.origin);
            instances.push(Instance { chosen, offers, possible });
        }
        let is_within = |inner: &Instance, outer: &Instance| {
            inner.chosen.len() < outer.chosen.len() && inner.chosen.iter().all(|event| outer.chosen.contains(event))
        };
        let mut offers = Vec::new();
        for instance in &instances {
            let rivals = instances.iter().filter(|rival| match vector.preference {
                Preference::Most => is_within(instance, rival),
                Preference::Fewest => is_within(rival, instance),
            });
            let unrivalled = !Expr::any(rivals.map(|rival| rival.possible.clone()));
            for mut offer in instance.offers.iter().cloned() {
                offer.schedule("no preferred set of members is ready", unrivalled.clone());
                offers.push(offer);
            }
        }
        Ok(offers)
    }
}

/// Those whose size meets the quorum, unless they are too many.
fn subsets(optional: &[EventId], vector: &Vector) -> Option<Vec<Vec<EventId>>> {
    let mut found = vec![Vec::new()];
    for (at, &event) in optional.iter().enumerate() {
        let open = found.iter().filter(|subset| subset.len() < *vector.quorum.end());
        let longer: Vec<Vec<EventId>> = open.map(|subset| [subset.as_slice(), &[event]].concat()).collect();
        found.extend(longer);
        found.retain(|subset| subset.len() + (optional.len() - at - 1) >= *vector.quorum.start());
        if found.len() > MAX_SUBSETS {
            return None;
        }
    }
    found.retain(|subset| vector.quorum.contains(&subset.len()));
    Some(found)
}
