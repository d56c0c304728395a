//! The one table of commands. It feeds the keys, the footer, the help, completion and the manual.
//! Each row is a [`Verb`] or a [`Control`], so one that nothing carries out does not compile.

#[derive(Debug)]
pub struct Spec {
    pub group: &'static str,
    pub verb: Verb,
    pub name: &'static str,
    /// Shorter names, as gdb has them.
    pub aliases: &'static [&'static str],
    pub arguments: &'static str,
    /// A key for a command that needs an argument opens the prompt.
    pub keys: &'static [&'static str],
    /// Its word in the footer, if it is shown there.
    pub brief: &'static str,
    pub help: &'static str,
}

impl Spec {
    pub fn find(name: &str) -> Option<&'static Spec> {
        COMMANDS.iter().find(|spec| spec.name == name || spec.aliases.contains(&name))
    }

    pub fn of(verb: Verb) -> &'static Spec {
        COMMANDS.iter().find(|spec| spec.verb == verb).unwrap_or(&COMMANDS[0])
    }

    pub fn takes_file(&self) -> bool {
        matches!(self.verb, Verb::Save | Verb::Write | Verb::Screen(Control::Open))
    }

    pub fn usage(&self) -> String {
        format!("{} {}", self.name, self.arguments).trim_end().to_owned()
    }

    pub fn needs_argument(&self) -> bool {
        !self.arguments.is_empty() && !self.arguments.starts_with('[')
    }
}

macro_rules! table {
    ({$($group:literal: $($verb:ident $name:literal $(or $alias:literal)* $a:literal $b:tt $c:tt $d:tt;)*)*}
     {$($screen:literal: $($control:ident $word:literal $e:tt $f:tt $g:tt $h:tt;)*)*}) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Verb { $($($verb,)*)* Screen(Control) }

        /// A command that only the screen understands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Control { $($($control,)*)* }

        pub const COMMANDS: &[Spec] = &[
            $($(table!($group, Verb::$verb, $name [$($alias)*] $a $b $c $d),)*)*
            $($(table!($screen, Verb::Screen(Control::$control), $word [] $e $f $g $h),)*)*
        ];
    };
    ($group:tt, $verb:expr, $name:tt [$($or:tt)*] $takes:tt [$($key:tt)*] $brief:tt $help:tt) => {
        Spec { group: $group, verb: $verb, name: $name, aliases: &[$($or),*], arguments: $takes,
               keys: &[$($key),*], brief: $brief, help: $help }
    };
}

table! {{
    "Schedule":
    Apply "apply" "RULE [on THREAD]" [] ""
        "Apply a rule, by number or label; `on` names a kill's victim";
    Switch "switch" "THREAD" [] "" "Switch context";
    Flush "flush" "THREAD" [] "" "Write the oldest store in a thread's buffer to memory";
    Run "run" "THREAD" ["u"] "run"
        "Step a thread until it waits, ends, has a choice or hits a breakpoint";
    Moves "moves" "" [] "" "List the moves of the chosen layer, numbered";
    Take "take" "N" [] "" "Take a move of that list, and carry it out below";
    Layer "layer" "[NAME|rules]" ["L"] "" "Choose the layer that moves go by, or the next one";
    Rules "rules" "" ["r"] "" "Show the rules underneath, or the layer again";
    Random "random" "N [SEED]" [] "" "Take seeded random steps";
    "Travel":
    Back "back" "[N]" ["Left"] "" "Go back along the run";
    Forward "forward" "[N]" ["Right"] "" "Go forward along the run";
    Start "start" "" ["Home"] "" "Go to the start";
    End "end" "" ["End"] "" "Go to the last step";
    Goto "goto" "N|start|end|MARK" ["'"] "" "Go to a step or a mark";
    Step "step" or "s" "" ["s"] "" "One step or statement; at the end, take the next move";
    Next "next" or "n" "" ["n"] "" "Step over a call";
    Finish "finish" or "fin" "" ["f"] "" "Run until this frame is popped";
    Until "until" or "u" "[LINE|FUNCTION]" [] ""
        "Run the thread to a later line, or to there, or until this frame is popped";
    Continue "continue" or "c" "" ["c"] "" "Run to the next breakpoint, or the end";
    ReverseStep "reverse-step" "" ["S"] "" "Step, backwards";
    ReverseNext "reverse-next" "" ["N"] "" "Step over a call, backwards";
    ReverseFinish "reverse-finish" "" ["F"] "" "Go back to where this frame was called";
    ReverseContinue "reverse-continue" or "rc" "" ["C"] ""
        "Run back to the previous breakpoint, or the start";
    NextSwitch "next-switch" "" ["]"] "" "Go to the next context switch";
    PreviousSwitch "previous-switch" "" ["["] "" "Go to the previous context switch";
    NextMove "next-move" "" ["}"] "" "Go to the next step of the layer above";
    PreviousMove "previous-move" "" ["{"] "" "Go to the previous step of the layer above";
    Break "break" or "b" "KIND [WHAT]" ["b"] ""
        "Stop at: line N [if COND], function F, when COND, change VAR, read VAR, access VAR, \
         thread T, switch, stuck, state G, symbol S, rule R";
    Tbreak "tbreak" or "tb" "KIND [WHAT]" [] "" "Set a breakpoint that is deleted when it is hit";
    Watch "watch" "VAR" [] "" "Stop where a variable changes";
    Rwatch "rwatch" "VAR" [] "" "Stop where a shared variable is read";
    Awatch "awatch" "VAR" [] "" "Stop where a shared variable is read or written";
    Breakpoints "breakpoints" "" ["B"] "" "List the breakpoints";
    Delete "delete" "[N …]" [] "" "Delete these breakpoints, or all of them";
    Disable "disable" "[N …]" [] "" "Pass over these breakpoints, or all of them";
    Enable "enable" "[N …]" [] "" "Stop at them again";
    Follow "follow" "THREAD|off" [] "" "Show one thread, and step by its steps only";
    Origin "origin" "VAR|THREAD [DEPTH]" [] ""
        "Go to the step that wrote or freed a variable, or made a thread or a symbol on it \
         (0 is the top)";
    "Look":
    Print "print" or "p" "[EXPR]" ["i"] ""
        "Show a value, or the configuration and its moves; `print/x` and its kin choose the base";
    Ptype "ptype" or "whatis" "EXPR|TYPE" [] "" "Show a type, with the members of a struct";
    Display "display" "[EXPR]" ["I"] "display" "Keep a value on the screen, and in the history";
    Undisplay "undisplay" "[N|EXPR]" [] "" "Stop displaying a value, or all of them";
    Backtrace "backtrace" or "bt" or "where" "[THREAD|all]" [] ""
        "Show a thread's calls, with lines and locals";
    Thread "thread" "[THREAD]" [] "" "Select the thread that `print` and `step` speak of";
    Frame "frame" "[N]" [] "" "Select one of its calls; 0 is the innermost";
    Up "up" "[N]" ["<"] "" "Select the caller";
    Down "down" "[N]" [">"] "" "Select the callee";
    Info "info" or "i" "threads|locals|globals|locks" [] "" "List them";
    List "list" or "l" "[LINE|FUNCTION]" [] "" "Show the source around here, or around there";
    Help "help" or "h" "[COMMAND]" ["?"] "help" "Show this table, or all about one command";
    "Ask":
    Why "why" "" ["w"] "why" "Explain the status, every thread, and why a target is lost";
    Legend "legend" "[NAME]" ["E"] "explain"
        "Explain a generated state or symbol part by part, or all that are here";
    Hints "hints" "[on|off]" [] "" "Say of each move whether what is asked for can still happen";
    Solve "solve" "" ["p"] "find path" "Extend the run to what is asked for";
    Find "find" "KIND" ["P"] "find…"
        "Extend the run to: failure, deadlock, race, hang, livelock [strong], \
         starvation [strong], reach COND, line N, end";
    Ask "ask" "[KIND]" ["A"] "ask" "Make that what `solve`, `hints`, `lost` and the marks speak of";
    Deadlock "deadlock" "" ["D"] "" "Extend the run to a deadlock";
    Lost "lost" "" ["l"] "" "Go to the step that threw away what is asked for";
    Doomed "doomed" "" ["d"] "doomed" "Go to the first step after which no run ends normally";
    Rescue "rescue" "" ["U"] "rescue"
        "Add a branch that keeps as much of this run as it can, and ends normally";
    Story "story" "" [] "" "Tell the run so far, with a column for each thread or in the moves of the layer";
    Minimize "minimize" "" [] "" "Shorten the run, as a branch with the same ending";
    "History":
    Branches "branches" "" ["t"] "tree" "Show the tree of runs";
    Branch "branch" "N|NAME" [] "" "Go to the end of a branch";
    Name "name" "TEXT" [] "" "Name the current branch";
    Drop "drop" "N|NAME" [] "" "Drop a branch and those that grow from it";
    Compare "compare" "BRANCH [BRANCH]" [] ""
        "Show two branches side by side, from where they part";
    Mark "mark" "NAME" ["m"] "" "Mark this step";
    Unmark "unmark" "NAME" [] "" "Remove a mark";
    Note "note" "[TEXT]" [] "" "Attach a note to this step, or remove it";
    "Model and files":
    Bound "bound" "K|unbounded" [] "" "Change the bound";
    Target "target" "TARGET" [] "" "Change the target";
    Revert "revert" "" [] "" "Bring back the source and run from before a change that cut the run";
    Save "save" "[FILE]" ["Ctrl-S"] "" "Write the trace; `save!` replaces any file";
    Write "write" "[FILE]" [] "" "Write the source, that of a trace too; `write!` replaces any file";
    Quit "quit" or "q" "" ["q"] "quit" "Quit; `quit!` does not ask";
} {
    "Screen":
    Open "open" "[FILE]" ["O"] "open" "Open another file, or the list of examples and kept runs";
    Edit "edit" "" ["e"] "edit" "Edit the source in place";
    Play "play" "" ["Space"] "" "Play or pause";
    Faster "faster" "" ["+" "="] "" "Play faster";
    Slower "slower" "" ["-"] "" "Play slower";
    ToggleHints "toggle-hints" "" ["h"] "" "Turn the marks on moves off or on";
    Jump "jump" "" ["o"] "origin" "Go to the step that Why names, or that made the selected row";
    NextThread "next-thread" "" ["v"] "stacks"
        "Show the stack and the line of a program's next thread";
    Annotate "annotate" "" ["a"] "" "Write a note for this step";
    Recover "recover" "[discard]" ["R"] "" "Restore the unsaved run from last time, or discard it";
    Prompt "prompt" "" [":"] "command" "Type a command; Tab completes, ↑ recalls";
    Cancel "cancel" "" ["Esc"] "" "Close, cancel, or clear the filter";
    Interrupt "interrupt" "" ["Ctrl-C"] ""
        "Stop what is running; else quit, keeping an unsaved run";
    Suspend "suspend" "" ["Ctrl-Z"] "" "Suspend";
    Redraw "redraw" "" ["Ctrl-L"] "" "Draw the screen again";
    "Lists":
    Select "select" "" ["Enter"] ""
        "Take the move, switch to the thread, open the value, or go to the step";
    NextRow "next-row" "" ["j" "Down"] "" "Next row";
    PreviousRow "previous-row" "" ["k" "Up"] "" "Previous row";
    Top "top" "" ["g"] "" "First row";
    Bottom "bottom" "" ["G"] "" "Last row";
    PageDown "page-down" "" ["PgDn"] "" "Next page";
    PageUp "page-up" "" ["PgUp"] "" "Previous page";
    Expand "expand" "" ["x"] ""
        "Open or close a value or a row of threads; in the source, the next file";
    Filter "filter" "" ["/"] "" "Filter the focused list; search the source, with n and N to go round the matches";
    NextPane "next-pane" "" ["Tab"] "" "Focus the next pane";
    PreviousPane "previous-pane" "" ["Shift-Tab"] "" "Focus the previous pane";
    Focus "focus" "[1-9]" ["1" "2" "3" "4" "5" "6" "7" "8" "9"] ""
        "Focus a pane: 6 is Why, 7 history, 8 source, 9 output or layers";
    Zoom "zoom" "" ["z"] "" "Give the focused pane the whole screen";
}}
