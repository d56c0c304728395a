//! The displayed expressions, the globals and the heap; and the calls of a thread with its locals.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::tree::{Folds, Level, Tree};
use super::values::{Comparer, Item};
use crate::base::text::thousands;
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::rows::{Rows, Subject};
use crate::front::tui::scene::ProgramScene;
use crate::front::tui::session::Session;
use crate::session::debugger;
use crate::system::narrate;
use crate::system::program::{Change, Datum, Frame, Object, Parts, Variable, World};
use crate::system::table::ThreadId;

/// Blocks of the heap, and shared locals, that are listed. Pointers lead to the others.
const MOST_BLOCKS: usize = 100;
const MOST_UNLISTED: usize = 4;
/// A deeper stack has its depth in the title.
const SHALLOW: usize = 4;
/// Getting to a call means passing all those above it, so calls are fetched so many at a time. Only
/// the first of these pages is compared with the step before.
const CALLS_A_PAGE: usize = 32;

fn tree<'a>(context: Context<'a>, scene: &'a ProgramScene, folds: &'a Folds) -> Tree<'a> {
    let before = scene.before.as_ref();
    let comparer = Comparer { world: &scene.world, before, touched: &scene.touched };
    Tree { context, comparer, folds, suspects: scene.suspects(), current_call: None }
}

/// The value of a displayed expression in a thread's call, where 0 is the innermost.
pub fn evaluate(text: &str, world: &World, thread: ThreadId, frame: usize) -> Option<Variable> {
    let expression = world.program().expression(text).ok()?;
    let value = debugger::evaluate(&*expression, world, thread, frame);
    Some(Variable { name: text.to_owned(), ..value.ok()? })
}

#[derive(Default)]
pub struct Globals {
    folds: Folds,
    /// The displays, the globals, the shared locals, then the heap.
    items: Vec<Item>,
    /// Those that changed, or that a fault is about.
    notable: Vec<usize>,
    display_count: usize,
    /// The thread and the call that the displays were evaluated in.
    scope: (ThreadId, usize),
}

impl Globals {
    fn gather(&mut self, context: Context<'_>, session: &Session, scene: &ProgramScene) {
        let (thread, frame) = self.scope;
        let before = scene.before.as_ref();
        self.items.clear();
        for text in &session.debugger().recording.displays {
            let unknown = || Variable::plain(text, Datum::Text("has no value here".to_owned()));
            let now = evaluate(text, &scene.world, thread, frame).unwrap_or_else(unknown);
            let old = before.and_then(|world| evaluate(text, world, thread, frame));
            let item = Item::named(format!("display {text}"), now, old);
            self.items.push(Item { note: "display", ..item });
        }
        self.display_count = self.items.len();
        let is_displayed = |global: &Variable| {
            let mut displays = self.items[..self.display_count].iter();
            displays.any(|it| it.now.name == global.name && it.now.place == global.place)
        };
        let mut globals = Vec::new();
        for (index, now) in scene.globals.iter().enumerate().filter(|(_, it)| !is_displayed(it)) {
            let old = scene.globals_before.get(index).filter(|old| old.name == now.name);
            globals.push(Item::named(index.to_string(), now.clone(), old.cloned()));
        }
        self.items.extend(globals);
        self.items.extend(other_values(&scene.world));
        self.items.extend(shared_locals(scene));
        self.items.extend(descriptors(scene));
        self.items.extend(heap(scene));
        let tree = tree(context, scene, &self.folds);
        let failing_line = scene.fault_location().map(|it| narrate::source_line(&scene.world, it));
        let is_name = |c: char| c.is_alphanumeric() || c == '_';
        let failing_names: Vec<&str> =
            failing_line.unwrap_or_default().split(|c| !is_name(c)).collect();
        let is_notable = |item: &Item| {
            item.holds_any(&tree.suspects)
                || failing_names.contains(&item.now.name.as_str())
                || tree.comparer.has_changed(item)
        };
        self.notable = (0..self.items.len()).filter(|&at| is_notable(&self.items[at])).collect();
    }

    /// If not all fit, the displays and the notable ones come first.
    fn top(&self, height: usize) -> Level<'_> {
        let mut order: Vec<usize> = (0..self.items.len()).collect();
        let is_notable = |at: &usize| self.notable.binary_search(at).is_ok();
        if self.items.len() > height {
            order.sort_by_key(|at| *at >= self.display_count && !is_notable(at));
        }
        let notable = (0..order.len()).filter(|&row| is_notable(&order[row])).take(height + 1);
        Level::top(order.len(), notable.collect(), move |row| {
            self.items.get(*order.get(row)?).cloned()
        })
    }
}

/// A row for each variable that some thread can still read an older value of, and for each store in
/// a buffer.
fn other_values(world: &World) -> impl Iterator<Item = Item> {
    let older = narrate::older_values(world, MOST_BLOCKS).into_iter().map(|it| ("older", it));
    let buffered =
        narrate::buffered_values(world, MOST_BLOCKS).into_iter().map(|it| ("buffer", it));
    older.chain(buffered).enumerate().map(|(index, (note, (name, values)))| {
        let shown = Variable::plain(name, Datum::Text(values));
        Item { expression: None, note, ..Item::named(format!("{note} {index}"), shown, None) }
    })
}

fn shared_locals(scene: &ProgramScene) -> Vec<Item> {
    let locals = |world: &World| world.program().shared_locals(world, MOST_BLOCKS);
    let earlier = scene.before.as_ref().map(locals).unwrap_or_default();
    let item = |now: Variable| {
        let old = earlier.iter().find(|old| old.place == now.place).cloned();
        let key = format!("local {}", now.place.as_ref().map_or(0, |place| place.start));
        Item { expression: None, note: "shared", ..Item::named(key, now, old) }
    };
    locals(&scene.world).into_iter().map(item).collect()
}

fn descriptors(scene: &ProgramScene) -> Vec<Item> {
    let open = |world: &World| world.program().descriptors(world);
    let earlier = scene.before.as_ref().map(open).unwrap_or_default();
    let item = |now: Variable| {
        let old = earlier.iter().find(|old| old.name == now.name).cloned();
        Item { expression: None, ..Item::named(now.name.clone(), now, old) }
    };
    open(&scene.world).into_iter().map(item).collect()
}

/// The first blocks. If there are more, what the last step wrote in those has a row of its own.
fn heap(scene: &ProgramScene) -> Vec<Item> {
    let blocks = |world: &World| world.program().heap(world, MOST_BLOCKS + 1);
    let on_heap = |now: Variable, old: Option<Variable>| {
        let item = Item::named(format!("heap {}", now.name), now, old);
        Item { expression: None, note: "heap", ..item }
    };
    let earlier = scene.before.as_ref().map(blocks).unwrap_or_default().into_iter();
    let mut earlier: FxHashMap<String, Variable> =
        earlier.map(|it| (it.name.clone(), it)).collect();
    let mut items = Vec::new();
    for block in blocks(&scene.world) {
        let old = earlier.remove(&block.name);
        items.push(on_heap(block, old));
    }
    if items.len() <= MOST_BLOCKS {
        return items;
    }
    items.truncate(MOST_BLOCKS);
    let text = |name: &str, text: &str| Variable::plain(name, Datum::Text(text.to_owned()));
    if let (Some(before), Some(effects)) = (&scene.before, &scene.effects) {
        let changes = before.program().changes(before, &scene.world, &effects.accesses);
        for Change { name, place, old, new } in changes.into_iter().take(MOST_UNLISTED) {
            let is_listed = items.iter().any(|item| item.holds_any(&[place.start]));
            if let Some(new) = new.filter(|_| !is_listed && Object::of(place.start).is_allocated())
            {
                items
                    .push(Item { note: "", ..on_heap(text(&name, &new), Some(text(&name, &old))) });
            }
        }
    }
    items.push(on_heap(text("more blocks", "not listed; pointers lead to them"), None));
    items
}

impl Content for Globals {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (_, scene) = context.program()?;
        if self.items.is_empty() {
            return Some(Rows::none("Global state", "no globals"));
        }
        let tree = tree(context, scene, &self.folds);
        Some(tree.rows("Global state".to_owned(), &self.top(context.height)))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (session, scene) = context.program()?;
        let scope = (session.shown_thread(), session.shown_frame());
        if std::mem::replace(&mut self.scope, scope) == scope && !is_new {
            return None;
        }
        self.gather(context, session, scene);
        let change = tree(context, scene, &self.folds).notable_row(&self.top(context.height));
        change.or((!self.notable.is_empty()).then_some(0))
    }

    fn toggle(&mut self, _: Context<'_>, subject: &Subject) {
        if let Subject::Value(value) = subject {
            self.folds.toggle(value);
        }
    }
}

struct Locals(Vec<Variable>);

impl Parts for Locals {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn get(&self, index: usize) -> Option<Variable> {
        self.0.get(index).cloned()
    }
}

/// Some of a thread's calls, where 0 is the innermost.
fn calls(world: &World, thread: ThreadId, wanted: Range<usize>) -> Vec<Frame> {
    let local = world.thread(thread).and_then(|thread| thread.local.as_ref());
    local.map(|local| world.program().frames(world, local, wanted)).unwrap_or_default()
}

/// A thread's call, counted from its outermost one, which stays the same as it calls and returns.
fn call_from_bottom(world: &World, thread: ThreadId, from_bottom: usize) -> Option<Frame> {
    let index = world.depth(world.thread(thread)?).checked_sub(from_bottom + 1)?;
    calls(world, thread, index..index + 1).pop()
}

fn as_variable(frame: Frame) -> Variable {
    let name = format!("{}:{}", frame.function, frame.location.line);
    Variable {
        parts: Some(Arc::new(Locals(frame.variables))),
        ..Variable::plain(name, Datum::Record)
    }
}

#[derive(Default)]
pub struct Stack {
    folds: Folds,
    /// The thread and the call that were last brought into view.
    shown: (ThreadId, usize),
    /// Its calls, by the index of the first on each page.
    pages: RefCell<FxHashMap<usize, Vec<Frame>>>,
}

impl Stack {
    fn tree<'a>(&'a self, context: Context<'a>, scene: &'a ProgramScene) -> Tree<'a> {
        let current_call = Some(self.shown.1).filter(|&frame| frame > 0);
        Tree { current_call, ..tree(context, scene, &self.folds) }
    }

    fn call(&self, world: &World, index: usize) -> Option<Frame> {
        let mut pages = self.pages.borrow_mut();
        let start = index - index % CALLS_A_PAGE;
        let page = pages
            .entry(start)
            .or_insert_with(|| calls(world, self.shown.0, start..start + CALLS_A_PAGE));
        page.get(index - start).cloned()
    }

    fn top<'a>(&'a self, scene: &'a ProgramScene, depth: usize) -> Level<'a> {
        let (thread, frame) = self.shown;
        Level::top(depth, vec![0, frame], move |index| {
            let from_bottom = depth - 1 - index;
            let now = self.call(&scene.world, index)?;
            let before = scene.before.as_ref().filter(|_| index < CALLS_A_PAGE);
            let before = before.and_then(|world| call_from_bottom(world, thread, from_bottom));
            let before = before.filter(|before| before.function == now.function);
            Some(Item {
                key: format!("{from_bottom} {}", now.function),
                expression: None,
                frame: Some(index),
                now: as_variable(now),
                before: before.map(as_variable),
                is_call: true,
                note: "",
            })
        })
    }
}

impl Content for Stack {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (_, scene) = context.program()?;
        let world = &scene.world;
        let id = self.shown.0;
        let depth = world.thread(id).map_or(0, |thread| world.depth(thread));
        let mut title = match id == world.active().id {
            true => format!("Active stack · {id}"),
            false => format!("Stack of {id}"),
        };
        if depth > SHALLOW {
            title += &format!(" · {} calls", thousands(depth));
        }
        if depth == 0 {
            return Some(Rows::none(title, "empty: it has finished"));
        }
        Some(self.tree(context, scene).rows(title, &self.top(scene, depth)))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let (session, scene) = context.program()?;
        let shown = (session.shown_thread(), session.shown_frame());
        if std::mem::replace(&mut self.shown, shown) == shown && !is_new {
            return None;
        }
        self.pages.get_mut().clear();
        let depth = scene.world.depth(scene.world.thread(shown.0)?);
        let notable = self.tree(context, scene).notable_row(&self.top(scene, depth));
        // The call's own row says where the thread is, so it stays in view if it can.
        Some(notable.filter(|&row| row >= context.height || shown.1 > 0).unwrap_or(0))
    }

    fn toggle(&mut self, _: Context<'_>, subject: &Subject) {
        if let Subject::Value(value) = subject {
            self.folds.toggle(value);
        }
    }
}
