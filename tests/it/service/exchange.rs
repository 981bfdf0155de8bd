//! The exchange under loom, which tries every order in which two threads can interleave. A call
//! that waited for the other thread would never end here.

#[path = "../../../src/sequencer/exchange.rs"]
mod under_test;

mod sync {
    pub use loom::sync::Mutex;
    pub use loom::sync::atomic::AtomicUsize;
}

use std::sync::Arc;

use under_test::{Exchange, SLOTS};

#[test]
fn the_producer_always_gets_a_slot_and_the_newest_frame_always_arrives() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let exchange = Arc::new(Exchange::new(|| 0));
        let mut shown = exchange.claim().unwrap();
        let producer = exchange.clone();
        let producer = loom::thread::spawn(move || {
            for frame in 1..=3 {
                let mut slot = producer.claim().expect("a slot is free");
                *slot = frame;
                producer.publish(slot);
            }
        });
        let mut show_newest = || {
            if let Some(newest) = exchange.take_newest() {
                assert!(*newest > *shown && newest.index != shown.index);
                exchange.release(std::mem::replace(&mut shown, newest));
            }
        };
        show_newest();
        show_newest();
        producer.join().unwrap();
        show_newest();
        assert_eq!(*shown, 3);
        assert_eq!(std::iter::from_fn(|| exchange.claim()).count(), SLOTS - 1, "none is lost");
    });
}
