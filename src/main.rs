fn main() -> std::process::ExitCode {
    primux::main()
}
