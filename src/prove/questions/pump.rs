//! Stretches of a trace that can repeat for ever.

use crate::certificate::Step;
use crate::model::{Net, PlaceId};
use crate::prove::logic::predicate::displacement;
use crate::prove::logic::sequence;

/// How many steps at the end of a trace are searched. The search is quadratic in this.
const PUMP_WINDOW: usize = 200;

/// A stretch of the steps, and where it starts, that loses no token anywhere and adds to `places`.
pub fn find(net: &Net, steps: &[Step], places: &[PlaceId]) -> Option<(usize, Vec<Step>)> {
    let first = steps.len().saturating_sub(PUMP_WINDOW);
    let effects: Vec<_> = steps[first..]
        .iter()
        .map(|step| sequence::step_effects(net, step).ok())
        .collect::<Option<_>>()?;
    let is_pump = |stretch: &[Step]| {
        sequence::effects(net, stretch).is_ok_and(|effects| {
            let mut growing = effects.iter().filter(|effect| effect.delta > 0);
            growing.clone().all(|effect| effect.at_most().is_none())
                && growing.any(|effect| places.contains(&effect.place()))
        })
    };
    for start in 0..effects.len() {
        let (mut changes, mut losing) = (rustc_hash::FxHashMap::<_, i128>::default(), 0);
        for (end, step) in effects.iter().enumerate().skip(start) {
            for (place, delta) in displacement(step) {
                let change = changes.entry(place).or_default();
                losing -= i32::from(*change < 0);
                *change += i128::from(delta);
                losing += i32::from(*change < 0);
            }
            let stretch = &steps[first + start..=first + end];
            if losing == 0 && is_pump(stretch) {
                return Some((first + start, stretch.to_vec()));
            }
        }
    }
    None
}
