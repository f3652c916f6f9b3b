//! Hurdles, displacements and saturation, against actual firing.

use fastrand::Rng;
use proptest::prelude::*;

use super::cube::Cube;
use super::saturate;
use crate::certificate::Step;
use crate::prove::logic::literal::Literal;
use crate::prove::logic::sequence;
use crate::testing::{Marking, RandomNet, read, seeded};

struct Scenario {
    rng: Rng,
    net: RandomNet,
    firings: Vec<usize>,
    effects: Vec<crate::model::Effect>,
}

impl Scenario {
    fn new(seed: u64) -> Option<Self> {
        let mut rng = Rng::with_seed(seed);
        let net = Some(RandomNet::new(&mut rng)).filter(|net| !net.transitions.is_empty())?;
        let (mut steps, mut firings) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..=2) {
            let body: Vec<_> =
                (0..rng.usize(1..=2)).map(|_| rng.usize(..net.transitions.len())).collect();
            let count = [1, 1, 2, 3][rng.usize(..4)];
            firings.extend(body.repeat(count));
            steps.extend(sequence::repeat(
                count as u64,
                &body.into_iter().map(Step::Fire).collect::<Vec<_>>(),
            ));
        }
        let effects =
            sequence::effects(&read(&net.tina()).net.additive(), &sequence::compress(&steps))
                .unwrap();
        Some(Self { rng, net, firings, effects })
    }

    fn fire(&self, marking: &[i64]) -> Option<Marking> {
        self.firings
            .iter()
            .try_fold(marking.to_vec(), |marking, &transition| self.net.fire(transition, &marking))
    }

    fn markings(&mut self) -> Vec<Marking> {
        (0..300).map(|_| self.net.initial.iter().map(|_| self.rng.i64(0..16)).collect()).collect()
    }

    /// Some inequalities, equalities and congruences that hold at `marking`.
    fn cube_around(&mut self, marking: &[i64]) -> Cube {
        let mut conjuncts = Vec::new();
        for _ in 0..self.rng.usize(1..=3) {
            let terms: Vec<_> =
                (0..marking.len()).map(|place| (place, self.rng.i128(-2..=2))).collect();
            let value: i128 =
                terms.iter().map(|&(place, factor)| factor * i128::from(marking[place])).sum();
            let opposite = terms.iter().map(|&(place, factor)| (place, -factor));
            match self.rng.u8(..5) {
                0 => conjuncts.push(Literal::congruent(terms, value, self.rng.i128(2..=4), true)),
                1 => conjuncts.push(Literal::congruent(
                    terms,
                    value + 1,
                    self.rng.i128(2..=4),
                    false,
                )),
                2 => conjuncts
                    .extend([Literal::at_least(opposite, -value), Literal::at_least(terms, value)]),
                _ => conjuncts.push(Literal::at_least(terms, value - self.rng.i128(0..6))),
            }
        }
        Cube::of(conjuncts.into_iter().map(Result::unwrap)).unwrap()
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_hurdle_and_a_displacement_say_exactly_what_a_sequence_does(seed: u64) {
        let Some(mut scenario) = Scenario::new(seed) else { return Ok(()) };
        let target = scenario.cube_around(&scenario.net.initial.clone());
        let preimage = target.preimage(&scenario.effects).unwrap();
        for marking in scenario.markings() {
            let (fired, mut computed) = (scenario.fire(&marking), marking.clone());
            prop_assert_eq!(&sequence::fire(&scenario.effects, &mut computed).unwrap().then_some(computed), &fired);
            let leads_in = fired.is_some_and(|end| target.holds(&end).unwrap());
            prop_assert_eq!(preimage.as_ref().is_some_and(|cube| cube.holds(&marking).unwrap()), leads_in);
        }
    }

    #[test]
    fn every_marking_of_a_saturated_cube_reaches_the_target(seed: u64) {
        let Some(mut scenario) = Scenario::new(seed) else { return Ok(()) };
        let (markings, rounds) = (scenario.markings(), scenario.rng.usize(1..=2));
        let repeated = |scenario: &Scenario, start: &Marking, rounds| (0..rounds).try_fold(start.clone(), |marking, _| scenario.fire(&marking));
        let Some((start, end)) = markings.iter().find_map(|start| Some((start, repeated(&scenario, start, rounds)?))) else { return Ok(()) };
        let target = scenario.cube_around(&end);
        let cube = saturate::preimage(&target, &scenario.effects, start, rounds as i128 - 1).unwrap().unwrap();
        prop_assert!(cube.holds(start).unwrap());
        for marking in markings.iter().filter(|marking| cube.holds(marking).unwrap()) {
            let rounds = saturate::rounds(&target, &scenario.effects, marking).unwrap().unwrap();
            prop_assert!(target.holds(&repeated(&scenario, marking, rounds as usize).unwrap()).unwrap());
        }
    }
}
