use std::time::Duration;

use super::*;
use crate::testing::Dice;

fn random_net(dice: &mut Dice) -> Net {
    let places = 2 + dice.below(5);
    let mut marking = |least: usize, most: usize, omega: bool| -> Marking {
        (0..least + dice.below(most - least + 1))
            .map(|_| {
                (
                    dice.below(places) as Place,
                    if omega && dice.below(12) == 0 { OMEGA } else { 1 + dice.below(5) as u32 / 4 },
                )
            })
            .collect()
    };
    let transitions = (0..places + 1).map(|at| Transition {
        pre: marking(usize::from(at > 0), 3, false),
        post: marking(0, 3, true),
    });
    let transitions = transitions.collect();
    Net {
        places,
        control: Vec::new(),
        transitions,
        initial: marking(1, 3, true),
        targets: vec![marking(2, 4, false), marking(3, 4, false)],
    }
}

/// The same net under a control token, with a few places of its own.
fn with_control(mut net: Net, dice: &mut Dice) -> Net {
    net.control = (0..4).map(|_| net.add_place()).collect();
    let markings = net
        .transitions
        .iter_mut()
        .flat_map(|transition| [&mut transition.pre, &mut transition.post]);
    for marking in markings.chain(&mut net.targets).chain([&mut net.initial]) {
        *marking = marking.plus(&Marking::of([net.control[dice.below(6).saturating_sub(2)]]));
    }
    net
}

/// The textbook algorithm, on dense vectors.
fn plain_backward(net: &Net) -> bool {
    let dense = |marking: &Marking| {
        (0..net.places as Place).map(|p| i64::from(marking.get(p))).collect::<Vec<_>>()
    };
    let below = |a: &Vec<i64>, b: &Vec<i64>| a.iter().zip(b).all(|(a, b)| a <= b);
    let mut basis: Vec<Vec<i64>> = Vec::new();
    let mut work: std::collections::VecDeque<_> = net.targets.iter().map(dense).collect();
    while let Some(marking) = work.pop_front() {
        if basis.iter().any(|old| below(old, &marking)) {
            continue;
        }
        for transition in &net.transitions {
            let pre = dense(&transition.pre);
            let post = dense(&transition.post);
            work.push_back(
                (0..net.places).map(|p| pre[p] + (marking[p] - post[p]).max(0)).collect(),
            );
        }
        basis.retain(|old| !below(&marking, old));
        basis.push(marking);
    }
    basis.iter().any(|marking| below(marking, &dense(&net.initial)))
}

#[test]
fn every_search_agrees_with_a_plain_backward_search() {
    let mut coverable = 0;
    for seed in 0..3000 {
        let mut dice = Dice::new(seed);
        let net = random_net(&mut dice);
        let net = if seed % 2 == 0 { net } else { with_control(net, &mut dice) };
        let expected = plain_backward(&net);
        coverable += usize::from(expected);
        let budget = Budget::lasting(Duration::from_secs(60));
        for answer in [
            cover(&net, &budget),
            forward::search(&net, usize::MAX, &budget),
            backward::search(&net, &budget),
        ] {
            match answer.unwrap() {
                Cover::Run(firing) => assert!(expected && net.accepts(&firing), "seed {seed}"),
                Cover::Never(why) => assert!(!expected, "seed {seed}: {why}"),
            }
        }
    }
    assert!((400..2600).contains(&coverable), "{coverable} of 3000 are coverable");
}

#[test]
fn a_count_that_overflows_gives_no_verdict() {
    let huge = Transition { pre: Marking::of([0]), post: [(1, OMEGA - 1)].into_iter().collect() };
    assert_eq!(Marking::of([0, 1]).after(&huge), Err(Limit::Size));
}
