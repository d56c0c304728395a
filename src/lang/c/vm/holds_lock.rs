//! Which objects may hold a lock that zero bytes initialise, as far as their types tell.

use rustc_hash::{FxHashMap, FxHashSet};

use super::image::Purpose;
use super::names::Special;
use crate::lang::c::ir::Executable;
use crate::lang::c::types::{Type, TypeId, Types};

const USES: [&str; 5] = ["pthread_mutex_", "pthread_cond_", "pthread_rwlock_", "mtx_", "cnd_"];

pub fn purposes_with_locks(
    program: &Executable,
    purposes: impl Iterator<Item = Purpose>,
) -> FxHashSet<Purpose> {
    let is_use = |name: &str| USES.iter().any(|stem| name.starts_with(stem));
    if !program.externals.iter().any(|external| is_use(&external.name)) {
        return FxHashSet::default();
    }
    let types = &program.types;
    let mut known = FxHashMap::default();
    let may_hold = |purpose: &Purpose| match *purpose {
        Purpose::Local(function, index) => {
            let local = program.functions[function as usize].locals.get(index as usize);
            local.is_some_and(|local| holds_lock(types, local.ty, &mut known))
        }
        Purpose::Heap { element: Some(ty), .. } if types.size(ty).is_some_and(|it| it > 1) => {
            holds_lock(types, ty, &mut known)
        }
        _ => true,
    };
    purposes.filter(may_hold).collect()
}

fn holds_lock(types: &Types, ty: TypeId, known: &mut FxHashMap<TypeId, bool>) -> bool {
    if let Some(&answer) = known.get(&ty) {
        return answer;
    }
    let answer = match (Special::of(types, ty), types.kind(ty), types.record_of(ty)) {
        (Some(special), ..) => matches!(special, Special::Lock | Special::Sleepers),
        (_, &Type::Array(element, _), _) => holds_lock(types, element, known),
        (.., Some(record)) => record.fields.iter().any(|it| holds_lock(types, it.ty, known)),
        _ => false,
    };
    known.insert(ty, answer);
    answer
}
