//! The one table of commands. It feeds the keys, the footer, the help, completion and the manual.

#[derive(Debug)]
pub struct Spec {
    pub group: &'static str,
    pub name: &'static str,
    pub arguments: &'static str,
    /// A key for a command that needs an argument opens the prompt.
    pub keys: &'static [&'static str],
    /// Its word in the footer, if it is shown there.
    pub brief: &'static str,
    pub help: &'static str,
}

impl Spec {
    pub fn find(name: &str) -> Option<&'static Spec> {
        COMMANDS.iter().find(|spec| spec.name == name)
    }

    pub fn usage(&self) -> String {
        format!("{} {}", self.name, self.arguments).trim_end().to_owned()
    }

    pub fn needs_argument(&self) -> bool {
        !self.arguments.is_empty() && !self.arguments.starts_with('[')
    }
}

const MOVES: &str = "Schedule";
const TRAVEL: &str = "Travel";
const LOOK: &str = "Look";
const ASK: &str = "Ask";
const HISTORY: &str = "History";
const FILES: &str = "Model and files";
const SCREEN: &str = "Screen";
const LISTS: &str = "Lists";

macro_rules! table {
    ($(
        $group:ident $name:literal $arguments:literal [$($key:literal)*]
        $brief:literal $help:literal;
    )*) => {
        &[$(Spec {
            group: $group,
            name: $name,
            arguments: $arguments,
            keys: &[$($key),*],
            brief: $brief,
            help: $help,
        }),*]
    };
}

pub const COMMANDS: &[Spec] = table! {
    MOVES "apply" "RULE [on THREAD]" [] ""
        "Apply a rule, by number or label; `on` names a kill's victim";
    MOVES "switch" "THREAD" [] "" "Switch context";
    MOVES "run" "THREAD" ["u"] "run"
        "Step a thread until it waits, ends, has a choice or hits a breakpoint";
    MOVES "moves" "" [] "" "List the moves of the chosen layer, numbered";
    MOVES "take" "N" [] "" "Take a move of that list, and carry it out below";
    MOVES "layer" "[NAME|rules]" ["L"] "" "Choose the layer that moves go by, or the next one";
    MOVES "rules" "" ["r"] "" "Show the rules underneath, or the layer again";
    MOVES "random" "N [SEED]" [] "" "Take seeded random steps";
    TRAVEL "back" "[N]" ["Left"] "" "Go back along the run";
    TRAVEL "forward" "[N]" ["Right"] "" "Go forward along the run";
    TRAVEL "start" "" ["Home"] "" "Go to the start";
    TRAVEL "end" "" ["End"] "" "Go to the last step";
    TRAVEL "goto" "N|start|end|MARK" ["'"] "" "Go to a step or a mark";
    TRAVEL "step" "" ["s"] "" "One step or statement; at the end, take the next move";
    TRAVEL "next" "" ["n"] "" "Step over a call";
    TRAVEL "finish" "" ["f"] "" "Run until this frame is popped";
    TRAVEL "continue" "" ["c"] "" "Run to the next breakpoint, or the end";
    TRAVEL "reverse-step" "" ["S"] "" "Step, backwards";
    TRAVEL "reverse-next" "" ["N"] "" "Step over a call, backwards";
    TRAVEL "reverse-finish" "" ["F"] "" "Go back to where this frame was called";
    TRAVEL "reverse-continue" "" ["C"] "" "Run back to the previous breakpoint, or the start";
    TRAVEL "next-switch" "" ["]"] "" "Go to the next context switch";
    TRAVEL "previous-switch" "" ["["] "" "Go to the previous context switch";
    TRAVEL "next-move" "" ["}"] "" "Go to the next step of the layer above";
    TRAVEL "previous-move" "" ["{"] "" "Go to the previous step of the layer above";
    TRAVEL "break" "KIND [WHAT]" ["b"] ""
        "Stop at: line N [if COND], function F, when COND, change VAR, thread T, switch, stuck, \
         state G, symbol S, rule R";
    TRAVEL "watch" "VAR" [] "" "Stop where a variable changes";
    TRAVEL "breakpoints" "" ["B"] "" "List the breakpoints";
    TRAVEL "delete" "[N]" [] "" "Delete a breakpoint, or all of them";
    TRAVEL "follow" "THREAD|off" [] "" "Show one thread, and step by its steps only";
    TRAVEL "origin" "VAR|THREAD [DEPTH]" [] ""
        "Go to the step that wrote a variable, or made a thread or a symbol on it (0 is the top)";
    LOOK "print" "[EXPR]" ["i"] "" "Show a value, or the configuration and its moves";
    LOOK "display" "[EXPR]" ["I"] "display" "Keep a value on the screen, and in the history";
    LOOK "undisplay" "[N|EXPR]" [] "" "Stop displaying a value, or all of them";
    LOOK "backtrace" "[THREAD|all]" [] "" "Show a thread's calls, with lines and locals";
    LOOK "thread" "[THREAD]" [] "" "Select the thread that `print` and `step` speak of";
    LOOK "frame" "[N]" [] "" "Select one of its calls; 0 is the innermost";
    LOOK "up" "[N]" ["<"] "" "Select the caller";
    LOOK "down" "[N]" [">"] "" "Select the callee";
    LOOK "info" "threads|locals|globals" [] "" "List them";
    LOOK "list" "[LINE|FUNCTION]" [] "" "Show the source around here, or around there";
    ASK "why" "" ["w"] "why" "Explain the status and every thread";
    ASK "hints" "[on|off]" [] "" "Say of each move whether what is asked for can still happen";
    ASK "solve" "" ["p"] "find path" "Extend the run to what is asked for";
    ASK "find" "KIND" ["P"] "find…"
        "Extend the run to: failure, deadlock, race, hang, livelock [strong], \
         starvation [strong], reach COND, line N, end";
    ASK "ask" "[KIND]" ["A"] "ask" "Make that what `solve`, `hints`, `lost` and the marks speak of";
    ASK "deadlock" "" ["D"] "" "Extend the run to a deadlock";
    ASK "lost" "" ["l"] "" "Go to the step that threw away what is asked for";
    ASK "doomed" "" ["d"] "doomed" "Go to the first step after which no run ends normally";
    ASK "rescue" "" ["U"] "rescue"
        "Add a branch that keeps as much of this run as it can, and ends normally";
    ASK "story" "" [] "" "Tell the run so far, with a column for each thread";
    ASK "minimize" "" [] "" "Shorten the run, as a branch with the same ending";
    HISTORY "branches" "" ["t"] "tree" "Show the tree of runs";
    HISTORY "branch" "N|NAME" [] "" "Go to the end of a branch";
    HISTORY "name" "TEXT" [] "" "Name the current branch";
    HISTORY "drop" "N|NAME" [] "" "Drop a branch and those that grow from it";
    HISTORY "compare" "BRANCH [BRANCH]" [] ""
        "Show two branches side by side, from where they part";
    HISTORY "mark" "NAME" ["m"] "" "Mark this step";
    HISTORY "unmark" "NAME" [] "" "Remove a mark";
    HISTORY "note" "[TEXT]" [] "" "Attach a note to this step, or remove it";
    FILES "bound" "K|unbounded" [] "" "Change the bound";
    FILES "target" "TARGET" [] "" "Change the target";
    FILES "revert" "" [] "" "Bring back the source and run from before a change that cut the run";
    FILES "save" "[FILE]" ["Ctrl-S"] "" "Write the trace; `save!` replaces any file";
    FILES "write" "[FILE]" [] "" "Write the source; `write!` replaces any file";
    FILES "quit" "" ["q"] "quit" "Quit; `quit!` does not ask";
    SCREEN "edit" "" ["e"] "edit" "Edit the source in place";
    SCREEN "play" "" ["Space"] "" "Play or pause";
    SCREEN "faster" "" ["+" "="] "" "Play faster";
    SCREEN "slower" "" ["-"] "" "Play slower";
    SCREEN "toggle-hints" "" ["h"] "" "Turn the marks on moves off or on";
    SCREEN "jump" "" ["o"] "origin" "Go to the step that Why names, or that made the selected row";
    SCREEN "next-thread" "" ["v"] "stacks" "Show the stack and the line of a program's next thread";
    SCREEN "annotate" "" ["a"] "" "Write a note for this step";
    SCREEN "recover" "[discard]" ["R"] "" "Restore the unsaved run from last time, or discard it";
    SCREEN "prompt" "" [":"] "command" "Type a command; Tab completes, ↑ recalls";
    SCREEN "help" "" ["?"] "help" "Show this table";
    SCREEN "cancel" "" ["Esc"] "" "Close, cancel, or clear the filter";
    SCREEN "interrupt" "" ["Ctrl-C"] "" "Stop what is running; else quit, keeping an unsaved run";
    SCREEN "suspend" "" ["Ctrl-Z"] "" "Suspend";
    SCREEN "redraw" "" ["Ctrl-L"] "" "Draw the screen again";
    LISTS "select" "" ["Enter"] ""
        "Take the move, switch to the thread, open the value, or go to the step";
    LISTS "next-row" "" ["j" "Down"] "" "Next row";
    LISTS "previous-row" "" ["k" "Up"] "" "Previous row";
    LISTS "top" "" ["g"] "" "First row";
    LISTS "bottom" "" ["G"] "" "Last row";
    LISTS "page-down" "" ["PgDn"] "" "Next page";
    LISTS "page-up" "" ["PgUp"] "" "Previous page";
    LISTS "expand" "" ["x"] ""
        "Open or close a value or a row of threads; in the source, the next file";
    LISTS "filter" "" ["/"] "" "Filter the focused list";
    LISTS "next-pane" "" ["Tab"] "" "Focus the next pane";
    LISTS "previous-pane" "" ["Shift-Tab"] "" "Focus the previous pane";
    LISTS "focus" "[1-9]" ["1" "2" "3" "4" "5" "6" "7" "8" "9"] ""
        "Focus a pane: 6 is Why, 7 history, 8 source, 9 output or layers";
    LISTS "zoom" "" ["z"] "" "Give the focused pane the whole screen";
};
