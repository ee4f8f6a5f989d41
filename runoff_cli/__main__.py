from runoff_cli.main import main

main()
