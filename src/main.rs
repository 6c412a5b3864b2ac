fn main() -> std::process::ExitCode {
    outbreakd::run()
}
