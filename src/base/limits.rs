//! Every limit on input and output, in one place. `docs/limits.md` lists them for users.

/// Bytes in a model, a script or a side file.
pub const SOURCE_BYTES: usize = 64 << 20;
/// Bytes in a trace.
pub const TRACE_BYTES: usize = 2 << 30;
/// Characters in a name.
pub const NAME_CHARS: usize = 4096;
/// Depth of brackets, blocks, expressions and XML elements.
pub const NESTING: usize = 200;
/// Rules in a model, written or generated.
pub const RULES: usize = 2_000_000;
/// Steps in a run or a witness.
pub const STEPS: usize = 50_000_000;
/// Any number in a file or an option: a bound, a weight, a marking, the end of a range.
pub const NUMBER: u32 = 1_000_000_000;
/// Places, and transitions, in an explicit net that is written out.
pub const NET_NODES: usize = 1_000_000;
/// Nodes of a graph, unless `--max-nodes` says otherwise, and the most that it can say.
pub const GRAPH_NODES: u32 = 2000;
pub const MOST_GRAPH_NODES: u32 = 1_000_000;
/// Counter tracks for the elements and fields of one variable.
pub const COUNTER_TRACKS: usize = 256;
/// The exponent in `exp3(n)`, which makes a depth of 2ⁿ + 1.
pub const EXP3: u32 = 62;
/// Errors reported for one file.
pub const ERRORS_SHOWN: usize = 100;
/// Lines that the editor takes: tui-textarea misdraws beyond 65,535.
pub const EDITOR_LINES: usize = 60_000;
/// The default memory limit of a search, in MiB.
pub const SEARCH_MEMORY_MIB: usize = 2048;
/// Cores that the engines of one question use at once.
pub const JOBS: usize = 64;
/// The last K that `--min-bound` tries once it is clear that no proof for every K will come.
pub const BLIND_BOUNDS: u32 = 64;
/// Rules that a `.conc` program may compile to.
pub const PROGRAM_RULES: usize = 500_000;
/// Configurations, and pairs of a state and a frame, that are tried to write a C program as rules
/// before its table is grown on demand, and the bytes of the values in that.
pub const TABLE_CONFIGURATIONS: usize = 100_000;
pub const C_TABLE_BYTES: usize = 128 << 20;
/// Time for the engines to show that a table which has been grown for every K is whole.
pub const TABLE_CLOSING_SECONDS: u64 = 20;
/// Ways that one step of a program can go.
pub const WAYS: usize = 500_000;
/// Elements of an array of `.conc`, and of any array that is written as JSON.
pub const ELEMENTS: usize = 100_000;
/// Words of shared memory that a program may have written.
pub const MEMORY_WORDS: usize = 8 << 20;
/// Bytes of a program's output that are kept.
pub const OUTPUT_BYTES: usize = 4 << 20;
/// Bytes in one object of a C program: a variable, or a block of the heap.
pub const OBJECT_BYTES: u64 = 512 << 20;
/// Functions, globals and literals that a C program uses. Their addresses lie below the heap's.
pub const C_STATICS: usize = 60_000;
/// Calls that one thread of a C program may have under way.
pub const C_CALLS: usize = 100_000;
/// Bytes of the private variables in those calls.
pub const C_STACK_BYTES: usize = 8 << 20;
/// Reads and writes, of up to eight bytes each, that one step of a C program may make.
pub const STEP_ACCESSES: u64 = 2_000_000;
/// Statements that one atomic section of a C program may run.
pub const ATOMIC_STATEMENTS: u32 = 1_000_000;
/// Elements of all the global arrays of a `.conc` program, and of those of one procedure.
pub const CELLS: usize = 1_000_000;
/// Statements that one `atomic` block runs.
pub const BLOCK_STATEMENTS: usize = 1_000_000;
/// Values that the quantifiers of one `.conc` expression try, all together.
pub const QUANTIFIER_ROUNDS: usize = 1_000_000;
/// Words in the stack of a `.conc` thread: one for each call, and one for each of its locals.
pub const STACK_WORDS: usize = 64 << 20;
/// Bytes in a C source or header, and in what the preprocessor makes of one.
pub const C_SOURCE_BYTES: usize = 16 << 20;
/// Sources and own headers in a C program.
pub const C_FILES: usize = 2000;
/// The highest line number that a line marker can set.
pub const C_LINES: u32 = 2_000_000;
/// Time for the preprocessor, for each C file.
pub const C_PREPROCESSOR_SECONDS: u64 = 10;
/// Memory for the preprocessor.
pub const C_PREPROCESSOR_MIB: usize = 2048;
/// Depth of brackets, blocks and operators in C.
pub const C_NESTING: usize = 1000;
/// Operators in one chain in C, like `a + b + c`.
pub const C_OPERATORS: usize = 10_000;
/// Values that range designators like `[0 ... 9]` fill, in one C file.
pub const C_REPEATED_VALUES: usize = 1_100_000;
/// Bytes of static data in a C program, up to the last that each object's initialiser names.
pub const C_INITIAL_BYTES: u64 = 256 << 20;
/// Words in the frame of a C function: 1 MiB.
pub const C_FRAME_WORDS: u32 = 1 << 17;
/// Instructions in a C function.
pub const C_INSTRUCTIONS: usize = 4_000_000;
/// Bytes of the values in the states and symbols of a program's table.
pub const TABLE_BYTES: usize = 1 << 30;
/// Instructions in one `asm` statement.
pub const C_ASSEMBLY_INSTRUCTIONS: usize = 1000;
/// Files and folders that `--file` copies, and the bytes in all of them.
pub const C_COPIES: usize = 1000;
pub const C_COPIED_BYTES: usize = 16 << 20;
/// Files and folders that a C program can have, with those copies, and the bytes in one.
pub const C_INODES: usize = 2048;
pub const C_FILE_BYTES: u64 = 16 << 20;
/// Descriptors that it can have open, which is Linux's usual limit.
pub const C_DESCRIPTORS: usize = 1024;
/// Bytes that one call of `printf` or its kin may make.
pub const C_FORMAT_BYTES: usize = 16 << 20;
/// Stores of one atomic location that a load can choose among, under the model `c11`.
pub const STORES_KEPT: usize = 16;
/// Stores in one thread's buffer, under the model `tso`.
pub const BUFFERED_STORES: usize = 16;
