//! `threads.h`: C11's threads, which are POSIX's with other results.

use super::errno::{EBUSY, ETIMEDOUT};
use super::pthread::attributes::Attributes;
use super::pthread::{Patience, condition, keys, life, mutex, once};
use super::time::REALTIME;
use super::{Call, Entry};
use crate::lang::c::vm::machine::Executed;

pub fn find(name: &str) -> Option<Entry> {
    let like = |posix: &str| super::pthread::find(posix);
    Some(match name {
        "thrd_create" => Entry::shared(|call| {
            let [handle, function, argument] = call.words();
            life::create(call, handle, Attributes::default(), function, argument)
        }),
        "thrd_join" => Entry::shared(|call| translate(life::join(call, Patience::Endless, 4))),
        "thrd_detach" => Entry::shared(|call| translate(life::detach(call))),
        "thrd_exit" => like("pthread_exit")?,
        "thrd_current" => like("pthread_self")?,
        "thrd_equal" => like("pthread_equal")?,
        "mtx_init" => Entry::shared(init_mutex),
        "mtx_destroy" => like("pthread_mutex_destroy")?,
        "mtx_lock" => Entry::waiting(|call| lock(call, Patience::Endless)).polling(),
        "mtx_trylock" => Entry::shared(|call| lock(call, Patience::None)),
        "mtx_timedlock" => {
            Entry::shared(|call| lock(call, Patience::Until(REALTIME, call.word(1))))
        }
        "mtx_unlock" => {
            Entry::shared(|call| translate(mutex::unlock(call, call.word(0)))).polling()
        }
        "cnd_init" => Entry::shared(|call| condition::init(call, 0)),
        "cnd_destroy" => like("pthread_cond_destroy")?,
        "cnd_signal" => like("pthread_cond_signal")?,
        "cnd_broadcast" => like("pthread_cond_broadcast")?,
        "cnd_wait" => Entry::waiting(|call| translate(condition::wait(call, Patience::Endless))),
        "cnd_timedwait" => Entry::waiting(|call| translate(condition::timed_wait(call))),
        "call_once" => Entry::shared(once),
        "tss_create" => Entry::shared(|call| translate(keys::create(call))),
        "tss_delete" => like("pthread_key_delete")?,
        "tss_get" => like("pthread_getspecific")?,
        "tss_set" => Entry::shared(|call| translate(keys::set(call))),
        _ => return None,
    })
}

/// `thrd_success`, `thrd_busy`, `thrd_timedout` or `thrd_error`, for a POSIX result.
fn translate(result: Executed) -> Executed {
    Ok(match result? as i32 {
        0 => 0,
        EBUSY => 1,
        ETIMEDOUT => 4,
        _ => 2,
    })
}

fn init_mutex(call: &mut Call) -> Executed {
    // `mtx_recursive` is the same bit as `PTHREAD_MUTEX_RECURSIVE`.
    mutex::init(call, call.word(1) & mutex::RECURSIVE)
}

fn lock(call: &mut Call, patience: Patience) -> Executed {
    translate(mutex::lock(call, call.word(0), patience))
}
