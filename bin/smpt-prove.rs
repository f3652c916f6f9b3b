fn main() -> std::process::ExitCode {
    smpt::prove_main()
}
