fn main() -> std::process::ExitCode {
    smpt::check_main()
}
