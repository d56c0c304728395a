//! Each construct and each error, through the interpreter.
