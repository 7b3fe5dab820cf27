fn main() -> std::process::ExitCode {
    turnout::run_command_line()
}
