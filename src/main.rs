fn main() -> std::process::ExitCode {
    dcps::main()
}
